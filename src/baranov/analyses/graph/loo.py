"""Leave-one-out cross-validation by Pareto-smoothed importance sampling (Vehtari, Gelman & Gabry 2017)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats
from scipy.special import logsumexp

from baranov.analyses.graph.points import points_of, thinned
from baranov.analyses.graph.sources import sources_of
from baranov.inference.program import FlatModel

MAX_DRAWS = 4000
MIN_DRAWS = 100
BLOCK = 50  # Draws evaluated at a time, which bounds the memory.


@dataclass(frozen=True)
class Loo:
    """For each point: its log predictive density when left out, its effective parameters, and Pareto's k."""

    elpd: np.ndarray
    parameters: np.ndarray
    pareto_k: np.ndarray
    weights: np.ndarray  # (draw, point): they turn the posterior into the one without that point.

    @property
    def unreliable(self) -> np.ndarray:
        return self.pareto_k > reliable_k(len(self.weights))

    def totals(self) -> dict[str, float]:
        return {
            "points": len(self.elpd),
            "elpd": self.elpd.sum(),
            "elpd_se": error_of_sum(self.elpd),
            "p_loo": self.parameters.sum(),
            "unreliable": int(self.unreliable.sum()),
            "max_pareto_k": self.pareto_k.max(),
        }


def error_of_sum(values: np.ndarray) -> np.ndarray:
    """The standard error of a sum over the last axis."""
    return np.sqrt(values.shape[-1] * values.var(axis=-1, ddof=int(values.shape[-1] > 1)))


def reliable_k(draws: int) -> float:
    """The largest Pareto k at which importance sampling can be trusted."""
    return min(1 - 1 / np.log10(draws), 0.7)


def log_likelihoods(flat: FlatModel, posterior: xr.Dataset) -> dict[str, np.ndarray]:
    """Each source's log likelihood as (draw, point). A point is a fitted cell, or a whole composition."""
    sources, points = sources_of(flat.model), points_of(flat.model, thinned(posterior, MAX_DRAWS))
    program = flat.compile(flat.log_terms([source.variable for source in sources]))
    blocks = [
        [source.by_point(x) for source, x in zip(sources, program.values(points[i : i + BLOCK]), strict=True)]
        for i in range(0, len(points), BLOCK)
    ]
    return {source.name: np.concatenate([block[i] for block in blocks]) for i, source in enumerate(sources)}


def smoothed(log_ratios: np.ndarray) -> tuple[np.ndarray, float]:
    """Normalised log weights, and Pareto's k. Ratios with no tail to speak of stay as they are."""
    top = np.sort(log_ratios)[-max(len(log_ratios) // 50, 5) :]
    if top[-1] - top[0] < 1e-9:
        return log_ratios - logsumexp(log_ratios), 0.0
    with np.errstate(all="ignore"):
        weights, k = array_stats.psislw(-log_ratios)  # ArviZ takes a log likelihood, and changes its sign.
    return weights, float(np.nan_to_num(k, nan=np.inf, posinf=np.inf))


def loo(log_likelihood: np.ndarray, weight: float = 1.0) -> Loo:
    """From the log likelihood (draw, point), which has been multiplied by a `weight`.

    A point leaves the fit with its weight, and is then scored by its density without it.
    """
    results = [smoothed(-column) for column in log_likelihood.T]
    log_likelihood = log_likelihood / weight
    weights = np.array([weights for weights, _ in results]).T
    elpd = logsumexp(weights + log_likelihood, axis=0)
    fitted = logsumexp(log_likelihood, axis=0) - np.log(len(log_likelihood))
    return Loo(elpd, fitted - elpd, np.array([k for _, k in results]), np.exp(weights).astype(np.float32))


def influence(points: pd.DataFrame, found: Loo, quantity: np.ndarray) -> pd.DataFrame:
    """The points with their scores. `shift` is how far leaving one out moves a quantity's mean, in its SDs."""
    shift = (quantity - quantity.mean()) @ found.weights / (quantity.std() or np.nan)
    columns = {"elpd": found.elpd, "p_loo": found.parameters, "pareto_k": found.pareto_k}
    return points.assign(**columns, reliable=~found.unreliable, shift=shift)
