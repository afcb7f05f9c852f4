"""ICES reference points: as given, or estimated along the lines of its guidelines for category 1 stocks.

The F points come from long simulations with random recruitment and an error in the advised F, as in EqSim.
"""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from baranov.advice import reference_points
from baranov.advice.advise.outlook import Reference
from baranov.advice.recruitment.curves import MIN_PAIRS, fit_curve
from baranov.advice.recruitment.models import ar1
from baranov.advice.stock.ages import AgeStock
from baranov.advice.stock.future import Future, Population
from baranov.advice.stock.initial_state import InitialState
from baranov.errors import InputError

# Each point's argument, and whether it is a level of fishing or of the stock.
POINTS = {
    "Fmsy": ("fmsy", "fishing"),
    "Fmsy lower": ("fmsy_lower", "fishing"),
    "Fmsy upper": ("fmsy_upper", "fishing"),
    "Fpa": ("fpa", "fishing"),
    "Flim": ("flim", "fishing"),
    "MSY Btrigger": ("btrigger", "stock"),
    "Bpa": ("bpa", "stock"),
    "Blim": ("blim", "stock"),
}
NEEDED = ("Fmsy", "MSY Btrigger", "Blim")
ADVICE_SD, ADVICE_RHO = 0.212, 0.423  # ICES's usual error in log F, from WKMSYREF4.
DEFAULT_SD, Z95, RISK, NEAR_BEST = 0.2, 1.645, 0.05, 0.95
RUNS, SETTLING_YEARS, KEPT_YEARS, GRID, LEAST_F = 1000, 100, 50, 40, 0.01

Estimates = dict[str, tuple[float, str]]  # Each with its basis.


def ices_points(
    given: Mapping[str, float | None], initial: InitialState, fewer: Callable[[int], InitialState], seed: int
) -> tuple[dict[str, Reference], dict[str, pd.DataFrame], list[str]]:
    """The points by name, any table of the simulations, and notes. `fewer` gives the stock with so many draws."""
    known = {name: (value, "as given") for name, (key, _) in POINTS.items() if (value := given[key]) is not None}
    tables: dict[str, pd.DataFrame] = {}
    notes: list[str] = []
    if missing := [name for name in NEEDED if name not in known]:
        try:
            if not isinstance(initial.stock, AgeStock):
                known = _of_production(initial) | known
            else:
                known = _biomass_points(initial, known, seed, notes)
            if "Fmsy" not in known:
                initial = fewer(min(RUNS, initial.size))
                known, tables["ices_simulations"] = _fishing_points(initial, known, seed)
                notes.append(f"The F points rest on {initial.size:,} runs of {SETTLING_YEARS + KEPT_YEARS} years.")
        except InputError as error:
            flags = ", ".join(f"{name} (--{POINTS[name][0]})" for name in missing)
            raise InputError(f"give {flags}, since the estimate fails: {error}") from None
        notes.insert(0, f"ESTIMATED HERE, and not agreed by a benchmark: {', '.join(missing)}.")
    if known["MSY Btrigger"][0] < known["Blim"][0]:
        raise InputError(f"MSY Btrigger, {known['MSY Btrigger'][0]:,.6g}, is below Blim, {known['Blim'][0]:,.6g}")
    points = {
        name: Reference(name, known[name][0], of, known[name][1]) for name, (_, of) in POINTS.items() if name in known
    }
    return points, tables, notes


def _of_production(initial: InitialState) -> Estimates:
    points = reference_points.reference_points(initial)
    fmsy, bmsy = (float(np.median(points[name].values)) for name in ("fmsy", "bmsy"))
    return {"Fmsy": (fmsy, "the median"), "MSY Btrigger": (0.5 * bmsy, "0.5 Bmsy"), "Blim": (0.3 * bmsy, "0.3 Bmsy")}


def _biomass_points(initial: InitialState, known: Estimates, seed: int, notes: list[str]) -> Estimates:
    known = dict(known)
    if "Blim" not in known:
        known["Blim"] = _breakpoint(initial, seed, notes)
    if "Bpa" not in known:
        last = initial.history["spawners"][:, -1:]
        sd = float(np.log(last).std()) if last.size and np.ptp(last) else DEFAULT_SD
        known["Bpa"] = known["Blim"][0] * np.exp(Z95 * sd), f"Blim x exp({Z95} x {sd:.2f})"
    return {"MSY Btrigger": (known["Bpa"][0], "Bpa")} | known


def _breakpoint(initial: InitialState, seed: int, notes: list[str]) -> tuple[float, str]:
    recruits = initial.history.get("recruits", np.zeros((1, 0)))
    recruits = recruits[:, initial.lag : recruits.shape[1] - max(initial.missing - 1, 0)]
    parents = initial.history["parents"][:, : recruits.shape[1]]
    first = max(initial.first_recruits - initial.lag, 0)
    parents, recruits = parents[:, first:], recruits[:, first:]
    if recruits.shape[1] < MIN_PAIRS or not (parents > 0).all():
        raise InputError(f"Blim needs {MIN_PAIRS} year classes with known parents")
    years = np.arange(recruits.shape[1])
    bends = 1 / fit_curve("hockey-stick", parents, recruits, years, np.random.default_rng(seed)).b
    (low, blim, high), lowest = np.quantile(bends, [0.05, 0.5, 0.95]), np.median(parents.min(axis=1))
    notes.append(
        f"Recruitment bends between {low:,.0f} and {high:,.0f} (90%), and the lowest SSB with known recruits is "
        f"{lowest:,.0f}. Whether the bend is the right Blim for this type of stock is for a working group to judge."
    )
    return float(blim), "the bend of a hockey stick"


def _fishing_points(initial: InitialState, known: Estimates, seed: int) -> tuple[Estimates, pd.DataFrame]:
    from scipy.interpolate import CubicSpline, PchipInterpolator

    future_rng, error_rng = np.random.default_rng([seed, 2]).spawn(2)
    years = SETTLING_YEARS + KEPT_YEARS
    future, errors = Future(initial, years, future_rng), ar1(error_rng, (years, initial.size), ADVICE_SD, ADVICE_RHO)
    fs = np.geomspace(LEAST_F, np.median(initial.stock.f(initial.stock.max_intensity)) / 2, GRID)
    landings, _ = _settle(future, fs, np.exp(errors), trigger=None)
    _, spawners = _settle(future, fs, np.exp(errors), trigger=known["MSY Btrigger"][0])
    yields, risks = np.median(landings, axis=1), (spawners < known["Blim"][0]).mean(axis=1)
    table = pd.DataFrame({"f": fs, "median_landings": yields, "prob_below_blim_with_rule": risks})

    fine = np.geomspace(fs[0], fs[-1], 50 * GRID)
    smooth = CubicSpline(np.log(fs), yields)(np.log(fine))
    safe = fine[np.maximum.accumulate(PchipInterpolator(fs, risks)(fine)) <= RISK]
    if not safe.size:
        raise InputError(f"Fp.05 does not exist: even at F = {fs[0]:g}, P(SSB < Blim) is {risks[0]:.2f}")
    near = fine[smooth >= NEAR_BEST * smooth.max()]
    best, fp05 = fine[smooth.argmax()], known.get("Fpa", (safe[-1], ""))[0]
    if min(best, fp05) >= fs[-2]:
        raise InputError(f"landings still rise at F = {fs[-1]:.2g}, with no risk to Blim")
    found = {"Fpa": (safe[-1], "Fp.05: P(SSB < Blim) is 5% under the advice rule")} if safe[-1] < fine[-1] else {}
    if best <= fp05:
        found |= {"Fmsy": (best, "the most median landings"), "Fmsy lower": (near[0], "95% of those landings")}
    else:
        lower = fine[smooth >= NEAR_BEST * np.interp(fp05, fine, smooth)][0]
        found |= {"Fmsy": (fp05, f"Fpa; landings peak at {best:.3g}"), "Fmsy lower": (lower, "95% of those landings")}
    found["Fmsy upper"] = (near[-1], "95% of those landings") if near[-1] <= fp05 else (fp05, "Fpa")
    return found | known, table


def _settle(future: Future, fs: np.ndarray, errors: np.ndarray, trigger: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Landings and spawners (F, run and year) in the years that are kept."""
    population, kept = Population(future, len(fs)), []
    nominal = population.stock.intensity_for_f(fs[:, None] + population.intensity)[0]
    for step, error in enumerate(errors):
        stock, share = population.stock, 1.0 if trigger is None else np.minimum(population.spawners() / trigger, 1)
        intensity = np.minimum(nominal * share * error, stock.max_intensity)
        discards = np.zeros(())
        if step >= SETTLING_YEARS and trigger is None and isinstance(stock, AgeStock) and stock.fleets is not None:
            discards = stock.catches(population.state_under(intensity), intensity)[1].sum(axis=-1)
        catch, spawners = population.advance(intensity)
        if step >= SETTLING_YEARS:
            kept.append((catch - discards, spawners))
    landings, stocks = (np.concatenate(part, axis=1) for part in zip(*kept, strict=True))
    return landings, stocks
