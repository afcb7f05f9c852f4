"""Latent states that the data inform well. The states themselves are the variables, and not their steps."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from baranov.blocks.metadata import PriorNote, attach
from baranov.blocks.observations.independent import normal_logp


def latent(
    name: str,
    parameters: list[Any],
    dims: tuple[str, ...],
    logp: Callable[..., Any],
    draw: Callable[..., np.ndarray],
    start: Any,
    form: str,
) -> TensorVariable:
    """One variable for a whole path: `logp(value, *parameters)`, `draw(rng, *parameters)`. Fits begin at `start`."""
    model = pm.modelcontext(None)
    shape = tuple(len(model.coords[dim]) for dim in dims)
    tensors = [pt.broadcast_to(start, shape), *map(pt.as_tensor, parameters)]
    axes = [",".join(f"p{i}_{axis}" for axis in range(tensor.ndim)) for i, tensor in enumerate(tensors)]

    def random(start: Any, *values: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
        return np.reshape(draw(rng, *values), shape)

    variable = pm.CustomDist(
        name,
        *tensors,
        logp=lambda value, start, *values: logp(value, *values).sum(),
        random=random,
        support_point=lambda rv, size, start, *values: start,
        signature=f"({'),('.join(axes)})->({axes[0]})",
        dims=dims,
    )
    return attach(variable, PriorNote("A latent process of the model.", form))


def correlated_walk(name: str, first: Any, sd: Any, rho: Any, dims: tuple[str, str]) -> TensorVariable:
    """Walks (year, age) on from `first`, with steps correlated as rho^(difference in age). Includes `first`."""
    n_years = len(pm.modelcontext(None).coords[dims[0]])

    def logp(value: Any, first: Any, sd: Any, rho: Any) -> Any:
        z = (value - pt.concatenate([first[None], value[:-1]])) / sd
        given_younger = normal_logp(z[:, 1:], rho * z[:, :-1], pt.sqrt(1 - rho**2))
        return normal_logp(z[:, 0], 0.0, 1.0).sum() + given_younger.sum() - n_years * pt.log(sd).sum()

    def draw(rng: np.random.Generator, first: np.ndarray, sd: np.ndarray, rho: float) -> np.ndarray:
        z = rng.standard_normal((n_years, len(first)))
        for age in range(1, len(first)):
            z[:, age] = rho * z[:, age - 1] + np.sqrt(1 - rho**2) * z[:, age]
        return first + np.cumsum(sd * z, axis=0)

    form = "random walks, with steps correlated across ages"
    later = latent(name, [first, sd, rho], dims, logp, draw, first, form)
    return pt.concatenate([first[None], later])
