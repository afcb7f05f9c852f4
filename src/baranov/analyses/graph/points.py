"""From a run's draws back to points of its model."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from pytensor.graph.replace import graph_replace

from baranov.errors import InputError
from baranov.inference.autodiff import UnsupportedOp, trace

PYTHON = pytensor.Mode(linker="py", optimizer="None")  # Nothing is compiled.


def thinned(posterior: xr.Dataset, most: int) -> xr.Dataset:
    """At most this many draws in all, evenly spaced within each chain."""
    draws = posterior.sizes["draw"]
    kept = int(np.clip(most // posterior.sizes["chain"], 1, draws))
    return posterior if kept == draws else posterior.isel(draw=np.arange(kept) * draws // kept)


def evenly(draws: np.ndarray, most: int) -> np.ndarray:
    """At most this many rows, evenly spaced."""
    return draws if len(draws) <= most else draws[np.arange(most) * len(draws) // most]


def pooled(values: xr.DataArray) -> np.ndarray:
    """A variable with chain and draw along one first axis. A mode is one draw."""
    if "draw" not in values.dims:
        return values.values[None]
    return values.values.reshape(-1, *values.shape[2:])


def points_of(model: pm.Model, posterior: xr.Dataset) -> np.ndarray:
    """A posterior's draws, or a mode, as rows of the vector that `FlatModel` takes."""
    if absent := [rv.name for rv in model.free_RVs if rv.name not in posterior]:
        raise InputError(f"the run has no draws of {', '.join(absent)}: its files are not those that were fitted")
    return unconstrained(model, [pooled(posterior[rv.name]) for rv in model.free_RVs])


def unconstrained(model: pm.Model, values: list[np.ndarray]) -> np.ndarray:
    """Draws (draw, ...) of each free variable, on the scale that NUTS samples and laid end to end."""
    stand_ins = {rv: rv.type() for rv in model.free_RVs}
    outputs: list[Any] = []
    for rv, stand_in in stand_ins.items():
        transform = model.rvs_to_transforms[rv]
        outputs.append(stand_in if transform is None else transform.forward(stand_in, *rv.owner.inputs))
    outputs = graph_replace(outputs, stand_ins, strict=False)  # A bound may depend on another variable.
    shapes = {stand_in: x.shape[1:] for stand_in, x in zip(stand_ins.values(), values, strict=True)}
    try:
        results = trace(shapes, outputs).values(_joined(values))
    except UnsupportedOp:
        forward = pytensor.function(list(shapes), outputs, mode=PYTHON, on_unused_input="ignore")
        results = [np.array(x) for x in zip(*(forward(*draw) for draw in zip(*values, strict=True)), strict=True)]
    return _joined(results)


def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([x.reshape(len(x), -1) for x in arrays], axis=1, dtype=float)
