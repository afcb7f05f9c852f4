"""Scores of rival models of the same data: by their modes, or by their posteriors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats import compare
from arviz_stats.utils import ELPDDataLOO
from scipy import stats
from scipy.special import logsumexp, softmax

from baranov.analyses.graph.loo import error_of_sum, loo, reliable_k, smoothed

EVIDENCE = {0.001: "overwhelming", 0.01: "very strong", 0.05: "strong"}  # Aitkin's (1991) scale.
RATIO_COLUMNS = ("simpler", "richer", "deviance", "degrees_of_freedom", "p")


def aic(log_likelihood: Any, parameters: Any) -> Any:
    return 2 * parameters - 2 * log_likelihood


def log_mean_likelihood(log_likelihood: Any, parameters: Any) -> Any:
    """The log of the posterior mean likelihood, from its maximum. Differences are logs of Aitkin's factor.

    This is the large-sample form: equation 19 of Fournier, Hampton & Sibert (1998).
    """
    return log_likelihood - parameters * np.log(2) / 2


def likelihood_ratio(simpler: Sequence[float], richer: Sequence[float]) -> tuple[float, int, float]:
    """Deviance, degrees of freedom and p of two nested models, each as (log likelihood, parameters)."""
    deviance, freedom = 2 * (richer[0] - simpler[0]), int(richer[1] - simpler[1])
    return deviance, freedom, float(stats.chi2.sf(deviance, freedom)) if freedom > 0 else np.nan


def evidence(log10_factor: float) -> str:
    """Aitkin's word for the evidence against a model with this factor."""
    return next((word for limit, word in EVIDENCE.items() if log10_factor < np.log10(limit)), "")


def compare_modes(modes: Mapping[str, Sequence[float]]) -> pd.DataFrame:
    """A row for each model, given as (log likelihood, parameters): AIC, Akaike's weight and Aitkin's factor."""
    fit, size = np.array(list(modes.values()), dtype=float).T
    scores = aic(fit, size)
    columns = {"log_likelihood": fit, "parameters": size.astype(int), "aic": scores, "aic_diff": scores - scores.min()}
    factors = _aitkin(log_mean_likelihood(fit, size))
    return pd.DataFrame({"run": list(modes), **columns, **factors, "weight": softmax(-scores / 2)})


def likelihood_ratios(modes: Mapping[str, Sequence[float]]) -> pd.DataFrame:
    """A test of each model against each with more parameters. It holds only for those pairs that are nested."""
    pairs = [(a, b) for a, b in permutations(modes, 2) if modes[a][1] < modes[b][1]]
    return pd.DataFrame([(a, b, *likelihood_ratio(modes[a], modes[b])) for a, b in pairs], columns=RATIO_COLUMNS)


@dataclass(frozen=True)
class Score:
    """What a comparison needs of one posterior. It is small, so a worker can send it home."""

    elpd: dict[str, np.ndarray]  # Of each point, by source.
    p_loo: float
    unreliable: int
    log_mean_likelihood: float
    mean_is_reliable: bool


def score(log_likelihoods: Mapping[str, np.ndarray], weights: Mapping[str, float] | None = None) -> Score:
    """From each source's log likelihood (draw, point), as `loo.log_likelihoods` gives it, and any weights in that."""
    elpd, parameters, unreliable = {}, 0.0, 0
    for name in sorted(log_likelihoods):
        found = loo(log_likelihoods[name], (weights or {}).get(name, 1.0))
        elpd[name] = found.elpd
        parameters, unreliable = parameters + found.parameters.sum(), unreliable + int(found.unreliable.sum())
    total = np.sum([values.sum(axis=1) for values in log_likelihoods.values()], axis=0)
    reliable = smoothed(total)[1] <= reliable_k(len(total))
    return Score(elpd, parameters, unreliable, float(logsumexp(total) - np.log(len(total))), bool(reliable))


def compare_posteriors(scores: Mapping[str, Score]) -> pd.DataFrame:
    """A row for each model: LOO, its difference from the best, Aitkin's factor and the stacking weight.

    With many parameters a few draws decide the mean likelihood. Then `aitkin_reliable` is false.
    """
    each = list(scores.values())
    elpd = np.array([np.concatenate(list(one.elpd.values())) for one in each])
    gaps, count = elpd - elpd[elpd.sum(axis=1).argmax()], elpd.shape[1]
    means = np.array([one.log_mean_likelihood for one in each])
    reliable = np.array([one.mean_is_reliable and each[means.argmax()].mean_is_reliable for one in each])
    factors = _aitkin(means)
    return pd.DataFrame(
        {
            "run": list(scores),
            "points": count,
            "elpd": elpd.sum(axis=1),
            "elpd_se": error_of_sum(elpd),
            "elpd_diff": gaps.sum(axis=1),
            "elpd_diff_se": error_of_sum(gaps),
            "p_loo": [one.p_loo for one in each],
            "unreliable": [one.unreliable for one in each],
            "log10_aitkin": factors["log10_aitkin"],
            "evidence_against": np.where(reliable, factors["evidence_against"], ""),
            "aitkin_reliable": reliable,
            "weight": stacking(elpd),
        }
    )


def by_source(scores: Mapping[str, Score]) -> pd.DataFrame:
    """Where the models differ: each source's LOO, and its difference from that of the best model overall."""
    best = max(scores.values(), key=lambda one: sum(values.sum() for values in one.elpd.values()))
    rows = []
    for run, one in scores.items():
        for source, values in one.elpd.items():
            gaps = values - best.elpd[source]
            rows.append((run, source, len(values), values.sum(), gaps.sum(), error_of_sum(gaps)))
    return pd.DataFrame(rows, columns=["run", "source", "points", "elpd", "elpd_diff", "elpd_diff_se"])


def stacking(elpd: np.ndarray) -> np.ndarray:
    """The weights of the mixture that best predicts the points left out (Yao et al. 2018), from (model, point)."""
    if len(elpd) == 1:
        return np.ones(1)
    # ArviZ takes exponentials, which a whole composition's density can overflow. A shift of each point changes nothing.
    shifted = np.maximum(elpd - elpd.max(axis=0), -30.0)
    common: dict[str, Any] = {"se": 0.0, "p": 0.0, "n_samples": 0, "scale": "log", "warning": False, "good_k": None}
    results = {
        str(i): ELPDDataLOO(elpd=row.sum(), n_data_points=len(row), elpd_i=xr.DataArray(row), **common)
        for i, row in enumerate(shifted)
    }
    weights = compare(results, round_to="none").loc[list(results), "weight"].to_numpy(dtype=float).round(6)
    return np.abs(weights) / np.abs(weights).sum()


def _aitkin(log_means: np.ndarray) -> dict[str, Any]:
    """Each model's factor against the best, as its log to base 10."""
    factors = (log_means - log_means.max()) / np.log(10)
    return {"log10_aitkin": factors, "evidence_against": [evidence(factor) for factor in factors]}
