"""Each prior against its posterior: how much the data add, and whether the two disagree."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph.traversal import ancestors
from scipy import special

from baranov.analyses.diagnose.replay import normal_scores
from baranov.analyses.graph.points import PYTHON, evenly, pooled
from baranov.blocks.metadata import PriorNote, read

LEVELS = {"q025": 0.025, "median": 0.5, "q975": 0.975}
COLUMNS = (
    "parameter", "cell", "kind", *(f"prior_{key}" for key in LEVELS), "q025", "estimate", "q975", "prior_score",
    "contraction", "conflict", "p", "p_adjusted",
)  # fmt: skip
MAX_DRAWS = 1000
LEAST_CONTRACTION = 0.25  # Below this, the test would magnify Monte Carlo error and a posterior's skew.


def kind_of(model: pm.Model, variable: Any) -> str:
    """`penalty`; `process` for latent states and yearly deviations; or else `prior`."""
    if variable in model.potentials:
        return "penalty"
    yearly = any(str(dim).endswith("year") for dim in model.named_vars_to_dims.get(variable.name) or ())
    deviations = yearly and isinstance(variable.owner.op, pm.Normal)
    return "process" if deviations or _written_process(variable) or _has_parents(model, variable) else "prior"


def prior_against_posterior(model: pm.Model, posterior: xr.Dataset, prior: list[np.ndarray]) -> pd.DataFrame:
    """A row for each cell of each variable whose prior depends on no other.

    All is measured on the scale on which that prior is a standard normal. There `prior_score` is the posterior mean,
    and `contraction` is 1 less the posterior variance. Over data drawn from the prior, the mean varies by just that
    much. So their ratio, `conflict`, is a standard normal if the prior is right: Box's (1980) check.
    """
    tables = []
    for i, rv in enumerate(model.free_RVs):
        if _has_parents(model, rv) or _written_process(rv):
            continue
        draws = pooled(posterior[rv.name])
        scores = _scores(rv, evenly(draws, MAX_DRAWS))
        mean, contraction = scores.mean(axis=0), 1 - scores.var(axis=0)
        conflict = mean / np.sqrt(np.maximum(contraction, LEAST_CONTRACTION))
        before, after = _quantiles(prior[i] if prior else draws * np.nan), _quantiles(draws)
        if len(draws) == 1:  # A mode has no spread.
            contraction, after[[0, 2]] = contraction * np.nan, np.nan
        p = 2 * special.ndtr(-np.abs(conflict))
        values = rv.name, _cells(posterior[rv.name]), kind_of(model, rv), *before, *after, mean, contraction, conflict
        tables.append(pd.DataFrame(dict(zip(COLUMNS, (*values, p, p * len(p)), strict=True))))
    if not tables:
        return pd.DataFrame(columns=COLUMNS)
    table = pd.concat(tables, ignore_index=True)
    return table.assign(p_adjusted=np.minimum(table["p_adjusted"] * len(tables), 1.0))


def _written_process(variable: Any) -> bool:
    note = read(variable, PriorNote)
    return bool(note.form) and note.prior_cdf is None


def _has_parents(model: pm.Model, rv: Any) -> bool:
    return not set(model.free_RVs).isdisjoint(ancestors(rv.owner.inputs, blockers=model.free_RVs))


def _scores(rv: Any, draws: np.ndarray) -> np.ndarray:
    """Draws as (draw, cell) on the prior's normal scale. NaN if PyMC has no distribution function for it."""
    if cdf := read(rv, PriorNote).prior_cdf:
        return normal_scores(cdf(draws)).reshape(len(draws), -1)
    value = pt.tensor(dtype="float64", shape=(None,) * draws.ndim)
    try:
        below = np.exp(pytensor.function([value], pm.logcdf(rv, value), mode=PYTHON)(draws))
    except NotImplementedError:
        below = np.full(draws.shape, np.nan)
    return normal_scores(below).reshape(len(draws), -1)


def _quantiles(draws: np.ndarray) -> np.ndarray:
    return np.quantile(draws.reshape(len(draws), -1), list(LEVELS.values()), axis=0)


def _cells(values: xr.DataArray) -> list[str]:
    dims = [dim for dim in values.dims if dim not in ("chain", "draw")]
    places = np.ndindex(*(values.sizes[dim] for dim in dims))
    labels = [[f"{str(dim).rpartition('_')[2]} {x}" for x in values[dim].values] for dim in dims]
    return [", ".join(along[i] for along, i in zip(labels, place, strict=True)) for place in places]
