"""Judge every program's draws alike: over Baranov's parameters and reported quantities, by its verdict."""

import numpy as np
import xarray as xr
from arviz_stats.base import array_stats
from helpers import PLAIN

from baranov.inference.program import FlatModel
from baranov.inference.results import posterior_variables
from baranov.inference.verdict import diagnose, judge
from benchmarks.speed.running import Record
from benchmarks.speed.stocks import Draws

COMPARED = ("biomass", "fishing_mortality")  # And every variable of at most three cells.


def unconstrained(flat: FlatModel, draws: Draws) -> np.ndarray:
    """Free variables (chain, draw, ...) as points (chain, draw, element)."""
    parts = []
    for rv in flat.model.free_RVs:
        x, transform = draws[rv.name], flat.model.rvs_to_transforms[rv]
        x = x if transform is None else transform.forward(x, *rv.owner.inputs).eval(mode=PLAIN)
        parts.append(x.reshape(*x.shape[:2], -1))
    return np.concatenate(parts, axis=2)


def score(flat: FlatModel, draws: Draws, divergences: int) -> Record:
    posterior = flat.evaluate(posterior_variables(flat.model), unconstrained(flat, draws))
    for name, values in draws.items():
        np.testing.assert_allclose(posterior[name], values, rtol=1e-6, atol=1e-9, err_msg=name)
    diagnostics = diagnose(posterior)
    verdict = judge(diagnostics, posterior.sizes["chain"], divergences)
    return {
        "converged": verdict.converged,
        "ess": verdict.min_ess_bulk,
        "rhat": verdict.max_rhat,
        "divergences": divergences,
        **describe(posterior, diagnostics),
    }


def describe(posterior: xr.Dataset, diagnostics: xr.Dataset) -> Record:
    """The slowest variable; and the mean, its Monte Carlo error and the SD of the cells that are compared."""
    ess = diagnostics.sel(statistic="ess_bulk", drop=True).fillna(np.inf).min()
    moments = {}
    for name, variable in posterior.items():
        cells = np.moveaxis(variable.values.reshape(*variable.shape[:2], -1), 2, 0)
        if name in COMPARED or len(cells) <= 3:
            cells = cells[cells.std(axis=(1, 2)) > 1e-9 * abs(cells.mean(axis=(1, 2)))]
            if len(cells):
                columns = cells.mean(axis=(1, 2)), array_stats.mcse(cells, method="mean"), cells.std(axis=(1, 2))
                moments[name] = np.column_stack(columns).tolist()
    return {"slowest": min(ess, key=lambda name: float(ess[name])), "moments": moments}
