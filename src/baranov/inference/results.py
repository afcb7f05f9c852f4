"""Turn points in a model's parameter space into the groups of an ArviZ DataTree."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import xarray as xr

from baranov.blocks.metadata import Observation, read
from baranov.inference.program import FlatModel, label

FIT_SUFFIXES = ("_expected", "_residual", "_components")
FIT_DRAWS = 400
FIT_QUANTILES = (0.025, 0.5, 0.975)


def fit_names(model: pm.Model) -> list[str]:
    """The fitted values and residuals that stand beside the observed variables."""
    names = (rv.name + suffix for rv in model.observed_RVs for suffix in FIT_SUFFIXES)
    return [name for name in names if name in model.named_vars]


def posterior_variables(model: pm.Model, keep: Sequence[str] | None = None) -> list:
    """The free variables, and the reported quantities: all, or those in `keep`."""
    fits = fit_names(model)
    reported = [variable for variable in model.deterministics if variable.name not in fits]
    return [*model.free_RVs, *(variable for variable in reported if keep is None or variable.name in keep)]


def data_groups(flat: FlatModel, points: np.ndarray, mode: np.ndarray | None = None) -> dict[str, xr.Dataset]:
    """`observed_data` (NaN where masked), `constant_data`, `samples`, and `fits`.

    The last has quantiles of the fitted values and residuals. The values at a `mode` take the place of the median.
    """
    model = flat.model
    stored = {data.name: label(model, data, data.get_value()) for data in model.data_vars}
    observed = {}
    for rv in model.observed_RVs:
        value = model.rvs_to_values[rv]
        values = label(model, rv, value.get_value() if hasattr(value, "get_value") else value.eval())
        stored.pop(f"{rv.name}_observed", None)
        mask = stored.pop(f"{rv.name}_mask", None)
        observed[rv.name] = values if mask is None else values.where(mask > 0)
    groups = {"observed_data": xr.Dataset(observed), "constant_data": xr.Dataset(stored), "samples": _samples(model)}
    if names := fit_names(model):
        pooled = points.reshape(1, -1, points.shape[-1])
        fits = flat.evaluate([model[name] for name in names], pooled[:, :: max(1, pooled.shape[1] // FIT_DRAWS)])
        with np.errstate(invalid="ignore"):
            groups["fits"] = fits = fits.quantile(FIT_QUANTILES, ("chain", "draw"), skipna=False, keep_attrs=True)
        if mode is not None:
            for name, values in flat.evaluate([model[name] for name in names], mode[None, None]).items():
                fits.variables[name].values[FIT_QUANTILES.index(0.5)] = values.values[0, 0]
        for name, values in observed.items():
            if f"{name}_residual" in fits:
                fits[f"{name}_residual"] = fits[f"{name}_residual"].where(values.notnull())
    return {name: group for name, group in groups.items() if group.data_vars}


def _samples(model: pm.Model) -> xr.Dataset:
    """For each observation `x` that says what `kind` it is: its `x_values`, fitted or not, and their labels.

    A label such as the month is `x_label_month`, along the same dimension as in `observed_data`.
    """
    found = {}
    for rv in model.observed_RVs:
        cells = read(rv, Observation).cells
        if cells is not None and "kind" in cells.attrs:
            found[f"{rv.name}_values"] = cells.dims, cells.values
            found |= {f"{rv.name}_label_{key}": (x.dims, x.values) for key, x in cells.coords.items()}
    return xr.Dataset(found)
