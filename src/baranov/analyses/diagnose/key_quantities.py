"""The figures that advice turns on, draw by draw."""

import numpy as np
import xarray as xr

from baranov.advice.project import projection
from baranov.advice.stock.ages import AgeStock
from baranov.advice.stock.future import Future
from baranov.advice.stock.initial_state import read_initial_state
from baranov.analyses.graph.points import pooled
from baranov.survey_year import without_unknown_catch

STOCK = ("spawning_biomass", "biomass", "exploitable_biomass")
MAX_PARAMETERS = 8


def stock_name(posterior: xr.Dataset) -> str | None:
    """The quantity by which the stock is judged."""
    return next((name for name in STOCK if name in posterior and "year" in posterior[name].dims), None)


def key_quantities(trace: xr.DataTree, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """The stock in the last year first; then its depletion, F, and the catch that the reference F would give.

    A graph that does not use the standard names gets its scalar quantities, or else its scalar parameters.
    """
    posterior, found = without_unknown_catch(trace)["posterior"].dataset, {}
    for name in (stock_name(posterior), "depletion", "fishing_mortality", "b_over_bmsy"):
        if name in posterior and "year" in posterior[name].dims and posterior[name].ndim == 3:
            series = posterior[name].dropna("year")
            years, draws = series["year"].values, pooled(series)
            found[f"{name} in {years[-1]}"] = draws[:, -1]
            if name in STOCK and "depletion" not in posterior:
                found[f"{name} in {years[-1]} / {years[0]}"] = draws[:, -1] / draws[:, 0]
    found |= _advice(trace, rng)
    if not found:
        scalars = [str(name) for name, values in posterior.items() if values.ndim == 2]
        scalars.sort(key=lambda name: "units" not in posterior[name].attrs)
        found = {name: pooled(posterior[name]) for name in scalars[:MAX_PARAMETERS]}
    return {name: draws for name, draws in found.items() if np.isfinite(draws).all() and np.ptp(draws) > 0}


def _advice(trace: xr.DataTree, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """As `project` has them by default."""
    sizes = trace["posterior"].sizes
    try:
        initial = read_initial_state(trace, None, "resample", draws=sizes["chain"] * sizes["draw"])
    except (ValueError, LookupError):  # The graph lacks some of what advice reads.
        return {}
    name, f = "F0.1" if isinstance(initial.stock, AgeStock) else "Fmsy", projection.f_reference(initial, None)[0]
    projector = projection.Projector(Future(initial, 3, rng), {}, initial.limit[0], f)
    return {name: f, f"catch in {initial.year} at {name}": projector.run("f", f[None], 1)["catch"][0, 0]}
