"""Fit a model of recruitment to each draw's own series. Arrays are (draw, year)."""

import numpy as np

from baranov.advice.recruitment.models import Regimes, StockRecruit
from baranov.blocks.recruitment import Curve, density_dependence

# Bounds on b x the largest spawning biomass. Below, a stock would grow without limit; above, it could never fail.
B_BOUNDS = {"ricker": (0.2, 20.0), "beverton-holt": (0.2, 100.0)}
RHOS = np.linspace(-0.5, 0.95, 59)
MIN_PAIRS = 6


def fit_curve(curve: Curve, spawners: np.ndarray, recruits: np.ndarray, years: np.ndarray) -> StockRecruit:
    """Maximum likelihood with AR(1) errors, the spawners taken as exact."""
    largest, ratio = spawners.max(axis=1), np.log(recruits / spawners)
    low, high = np.log(B_BOUNDS[curve])

    def residuals(log_b: np.ndarray) -> np.ndarray:
        return ratio + density_dependence(curve, (np.exp(log_b) / largest)[:, None], spawners)

    best, reach = np.full(len(ratio), (low + high) / 2), (high - low) / 2
    for _ in range(4):
        tried = np.clip(best + reach * np.linspace(-1, 1, 11)[:, None], low, high)
        scores = [_ar1(residuals(log_b))[0] for log_b in tried]
        best, reach = tried[np.argmin(scores, axis=0), np.arange(len(best))], reach / 5
    _, a, sd, rho = _ar1(residuals(best))
    bounded = np.mean((best < low + 0.01) | (best > high - 0.01))
    text = (
        f"{curve.title()} with AR(1) errors, fitted to each draw's recruits of {years[0]}-{years[-1]} "
        f"(median SD {np.median(sd):.2f}, correlation {np.median(rho):.2f})."
    )
    if bounded > 0.1:
        text += f" In {bounded:.0%} of draws the series does not determine the curve's bend, which lies on a bound."
    return StockRecruit(text, curve, a, np.exp(best) / largest, sd, rho, residuals(best)[:, -1] - a)


def _ar1(series: np.ndarray) -> tuple[np.ndarray, ...]:
    """Deviance, mean, stationary SD and correlation of the best AR(1) fit to each row."""
    n, centre = series.shape[1], series.mean(axis=1)
    x = series - centre[:, None]
    rho, ends = RHOS[:, None], x[:, 0] + x[:, -1]
    squares = (x**2).sum(axis=1) + rho**2 * (x[:, 1:-1] ** 2).sum(axis=1) - 2 * rho * (x[:, 1:] * x[:, :-1]).sum(axis=1)
    weight = (1 - rho**2) + (n - 1) * (1 - rho) ** 2
    mean = rho * (1 - rho) * ends / weight
    variance = np.maximum(squares - weight * mean**2, 1e-300) / n
    deviance = n * np.log(variance) - np.log(1 - rho**2)
    at = np.argmin(deviance, axis=0), np.arange(len(x))
    return deviance[at], centre + mean[at], np.sqrt(variance[at] / (1 - RHOS[at[0]] ** 2)), RHOS[at[0]]


def fit_regimes(recruits: np.ndarray, years: np.ndarray, slope: np.ndarray) -> Regimes:
    """Two levels, each the geometric mean of its period. The year of change best splits the median series."""
    logs = np.log(recruits)
    typical = np.median(logs, axis=0)
    split = min(range(3, len(years) - 2), key=lambda i: i * typical[:i].var() + (len(years) - i) * typical[i:].var())
    before, after = logs[:, :split], logs[:, split:]
    sd = np.sqrt((split * before.var(axis=1) + after.shape[1] * after.var(axis=1)) / (len(years) - 2))
    text = (
        f"Flat, alternating every 20-30 years between the levels of {years[0]}-{years[split - 1]} and "
        f"{years[split]}-{years[-1]}; it falls in proportion to spawners at the largest ratio seen."
    )
    return Regimes(text, slope, np.exp(after.mean(axis=1)), np.exp(before.mean(axis=1)), sd, after.shape[1])
