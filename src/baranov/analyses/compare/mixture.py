"""A weighted mixture of posteriors, with the quantities that they all report."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from baranov.advice.stock.draws import DEFAULT_DRAWS, FORECAST_INPUTS
from baranov.errors import InputError
from baranov.survey_year import ATTRIBUTES, without_unknown_catch

COPIES_OF_MODES = 1000
# What advice takes these to be in a run that lacks them.
DEFAULTS = {"process_sd": 0.0, "survival_sd": 0.0, "recruitment_rho": 0.0, "production_shape": 2.0}
DEFAULTS |= {"survival_rho_year": 0.0, "survival_rho_age": 0.0, "survival_deviation": 0.0}
# Advice reads these quantities' attributes, so the members must agree on them.
STRUCTURE = ("biomass", "spawning_biomass", "exploitable_biomass", "numbers", "fishing_mortality", "seasonal_share")


def mixture(traces: Mapping[str, xr.DataTree], weights: np.ndarray, rng: np.random.Generator) -> xr.DataTree:
    """Each chain takes its share of whole draws from the same chain of each member, in a shuffled order.

    Inputs that differ between members, such as weights at age, travel with their draws. The group `ensemble` says
    which member each draw came from.
    """
    traces = {name: without_unknown_catch(trace) for name, trace in traces.items()}
    members = {name: _reported(trace) for name, trace in traces.items()}
    _require_alike(members)
    parts = list(members.values())
    chains = min(part.sizes["chain"] for part in parts)
    shortest = min((part.sizes["draw"] for part in parts if part.sizes["draw"] > 1), default=COPIES_OF_MODES)
    length = min(DEFAULT_DRAWS // chains, shortest)
    counts = np.diff(np.round(np.cumsum([0, *weights]) * length)).astype(int)
    order = rng.permutation(length)

    for name, default in DEFAULTS.items():
        if held := [part[name] for part in parts if name in part]:
            stand_in = xr.DataArray(default, attrs=held[0].attrs)
            parts = [part if name in part else part.assign({name: stand_in}) for part in parts]
    drawn, known = {}, {}
    for name in map(str, parts[0].data_vars):
        if not all(name in part and _attributes(part[name]) == _attributes(parts[0][name]) for part in parts):
            continue
        arrays: Any = xr.align(*(part[name] for part in parts), join="inner", exclude=("chain", "draw"))
        if not all(array.size for array in arrays) or _change_in_other_years([part[name] for part in parts]):
            continue
        if all("draw" not in array.dims and array.equals(arrays[0]) for array in arrays) and name not in DEFAULTS:
            known[name] = arrays[0]
        else:
            taken = xr.broadcast(*map(_take, arrays, [chains] * len(arrays), counts), exclude=("draw",))
            joined = xr.concat(taken, "draw").transpose("chain", "draw", ...).isel(draw=order)
            drawn[name] = joined.assign_attrs(arrays[0].attrs)
    coords = {"chain": np.arange(chains), "draw": np.arange(length)}
    member = xr.Dataset({"member": ("draw", np.repeat(list(members), counts)[order])}, {"draw": coords["draw"]})
    groups = {"posterior": xr.Dataset(drawn, coords), "constant_data": xr.Dataset(known), "ensemble": member}
    later = [trace[FORECAST_INPUTS].to_dataset() for trace in traces.values() if FORECAST_INPUTS in trace.children]
    if len(later) == len(traces) and all(inputs.equals(later[0]) for inputs in later):
        groups[FORECAST_INPUTS] = later[0]
    mixed = xr.DataTree.from_dict({name: group for name, group in groups.items() if group.data_vars})
    if all("survey_year" in trace.attrs for trace in traces.values()):
        mixed.attrs |= {key: min(trace.attrs[key] for trace in traces.values()) for key in ATTRIBUTES}
    return mixed


def _reported(trace: xr.DataTree) -> xr.Dataset:
    """The quantities, and the inputs that are taken as exact."""
    groups = [trace[name].to_dataset() for name in ("posterior", "constant_data") if name in trace.children]
    arrays = {name: x for group in groups for name, x in group.items() if "units" in x.attrs or name in DEFAULTS}
    return xr.Dataset(arrays, {dim: groups[0][dim] for dim in ("chain", "draw")})


def _take(array: xr.DataArray, chains: int, count: int) -> xr.DataArray:
    if "draw" not in array.dims:
        return array.expand_dims(chain=chains, draw=int(count))
    rows = np.arange(count) * array.sizes["draw"] // max(count, 1)
    return array.isel(chain=slice(chains), draw=rows).drop_vars(["chain", "draw"])


def _change_in_other_years(arrays: list[xr.DataArray]) -> bool:
    """Whether these are given for the first year of each period, and their periods differ."""
    years = {tuple(x[dim].values) if (dim := f"{x.name}_year") in x.coords else () for x in arrays}
    return len(years) > 1


def _attributes(array: xr.DataArray) -> dict[str, str]:
    return {key: str(value) for key, value in array.attrs.items()}


def _require_alike(members: Mapping[str, xr.Dataset]) -> None:
    (first, theirs), faults = next(iter(members.items())), []
    for name, own in members.items():
        for dim in ("year", "age"):
            spans = [f"{x[dim].values[0]}-{x[dim].values[-1]}" if dim in x.coords else "none" for x in (theirs, own)]
            if spans[0] != spans[1]:
                faults.append(f"the {dim}s are {spans[0]} in {first}, and {spans[1]} in {name}")
        if ("sex" in own.dims) != ("sex" in theirs.dims):
            faults.append(f"only one of {first} and {name} has two sexes")
        if "catch" in own and "catch" in theirs and own["catch"].isnull().any() != theirs["catch"].isnull().any():
            faults.append(f"only one of {first} and {name} has a catch in the last year")
        for quantity in STRUCTURE:
            if (quantity in own) != (quantity in theirs):
                faults.append(f"only one of {first} and {name} has {quantity}")
            elif quantity in own:
                a, b = _attributes(theirs[quantity]), _attributes(own[quantity])
                faults += [
                    f"{quantity} has {key} '{a.get(key, '')}' in {first}, and '{b.get(key, '')}' in {name}"
                    for key in sorted({*a, *b})
                    if a.get(key) != b.get(key)
                ]
    if not theirs.data_vars:
        faults.append(f"{first} reports no quantities")
    if faults:
        raise InputError(*(f"these runs cannot form one ensemble: {fault}" for fault in faults))
