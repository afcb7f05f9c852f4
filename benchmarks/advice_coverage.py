"""How often the intervals of Fmsy and of a three-year forecast hold the truth: python benchmarks/advice_coverage.py

Stocks are SIMULATED from a known curve, and their spawners and recruits are taken as exact. So this tests the
regression and the projection, and not an assessment: `baranov calibrate` does that.
"""

from dataclasses import replace

import numpy as np

from baranov.advice import reference_points
from baranov.advice.recruitment.curves import CURVES, average_curves, fit_curve
from baranov.advice.recruitment.models import StockRecruit
from baranov.advice.stock.ages import AgeStock
from baranov.advice.stock.future import Future, Population
from baranov.advice.stock.initial_state import InitialState

AGES, SD, RHO, FORECAST_F = np.arange(1, 7), 0.5, 0.4, 0.3
TRUTHS = {"ricker": (0.6, 1 / 1500), "beverton-holt": (1.0, 1 / 400), "hockey-stick": (0.3, 1 / 600)}  # a and b


def start(state: np.ndarray, parents: np.ndarray, curve: StockRecruit) -> InitialState:
    """Recruits of age 1 have yet to enter the state."""

    def each(values: np.ndarray | float) -> np.ndarray:
        return np.broadcast_to(values, state.shape)

    weight, mature, selected = each(0.3 * AGES**1.2), each(np.clip((AGES - 1) / 3, 0, 1)), each(np.clip(AGES / 3, 0, 1))
    fishing = (each(0.25), selected[..., None], weight[..., None])
    stock = AgeStock(0 * parents, "continuous", True, *fishing, weight, mature, each(0), each(0), each((AGES > 2) / 4))
    history = {"parents": parents[:, None], "catch": np.zeros((len(state), 1))}
    return InitialState(stock, state, 0, curve, 1, 1, history, (0 * parents, ""), {}, [])


def outcomes(initial: InitialState, population: Population) -> np.ndarray:
    """Fmsy, and the spawners after three years."""
    for _ in range(3):
        population.advance(FORECAST_F + 0 * population.intensity)
    return np.array([initial.stock.f(reference_points.intensity_at_msy(initial)), population.spawners()[0]])


def coverage(truth: str, fitted: str, years: int, stocks: int = 400, draws: int = 200, seed: int = 1) -> np.ndarray:
    """The shares of the stocks within their 80% and their 95% interval, as (interval, outcome)."""
    rng, ones = np.random.default_rng(seed), np.ones(stocks)
    curve = StockRecruit("", truth, *(x * ones for x in (*TRUTHS[truth], SD, RHO)), None)
    true = start(np.outer(ones, 600 * np.exp(-0.5 * AGES)), 1000 * ones, curve)
    population, spawners, recruits = Population(Future(true, 20 + years + 4, rng), 1), [], []
    for f in np.append(np.full(20, 0.2), np.interp(np.arange(years + 1), [0, 0.6 * years, years], [0.2, 0.9, 0.3])):
        recruits.append(population.state[0, :, 0].copy())
        spawners.append(population.advance(f + 0 * population.intensity)[1][0])

    def copies(values: np.ndarray) -> np.ndarray:
        return np.repeat(values, draws, axis=0)

    pairs = copies(np.transpose(spawners[-years - 1 : -1])), copies(np.transpose(recruits[-years:])), np.arange(years)
    model = average_curves(*pairs, rng) if fitted == "average" else fit_curve(fitted, *pairs, rng)
    believed = replace(start(copies(population.state[0]), copies(spawners[-1]), curve), recruitment=model)
    drawn = outcomes(believed, Population(Future(believed, 4, rng), 1)).reshape(2, stocks, draws)
    rank = (drawn < outcomes(true, population)[..., None]).mean(axis=2)
    return np.array([(np.abs(rank - 0.5) <= mass / 2).mean(axis=1) for mass in (0.8, 0.95)])


if __name__ == "__main__":
    print("| truth | fitted | years | Fmsy, 80% and 95% | forecast, 80% and 95% |")
    cases = [("ricker", "ricker", 15), ("ricker", "ricker", 40), ("beverton-holt", "ricker", 40)]
    for case in [*cases, *((truth, "average", 40) for truth in CURVES)]:
        fmsy, forecast = (", ".join(f"{x:.0%}" for x in shares) for shares in coverage(*case).T)
        print("|", " | ".join(map(str, (*case, fmsy, forecast))), "|", flush=True)
