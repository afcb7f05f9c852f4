"""Latent states that the data inform well. The states themselves are the variables, and not their steps."""

from collections.abc import Callable

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from baranov.blocks.arrays import Array, Tensor, Value
from baranov.blocks.metadata import PriorNote, attach
from baranov.blocks.observations.independent import normal_logp


def latent(
    name: str,
    parameters: list[Value],
    dims: tuple[str, ...],
    logp: Callable[..., Tensor],
    draw: Callable[..., Array],
    start: Value,
    form: str,
) -> Tensor:
    """One variable for a whole path: `logp(value, *parameters)`, `draw(rng, *parameters)`. Fits begin at `start`."""
    model = pm.modelcontext(None)
    shape = tuple(len(model.coords[dim]) for dim in dims)
    tensors = [pt.broadcast_to(start, shape), *map(pt.as_tensor, parameters)]
    axes = [",".join(f"p{i}_{axis}" for axis in range(tensor.ndim)) for i, tensor in enumerate(tensors)]

    def random(start: Array, *values: Array, rng: np.random.Generator, size: object) -> Array:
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


def correlated_walk(name: str, first: Tensor, sd: Tensor, rho: Tensor, dims: tuple[str, str]) -> Tensor:
    """Walks (year, age) on from `first`, with steps correlated as rho^(difference in age). Includes `first`."""
    n_years = len(pm.modelcontext(None).coords[dims[0]])

    def logp(value: Tensor, first: Tensor, sd: Tensor, rho: Tensor) -> Tensor:
        z = (value - pt.concatenate([first[None], value[:-1]])) / sd
        given_younger = normal_logp(z[:, 1:], rho * z[:, :-1], pt.sqrt(1 - rho**2))
        return normal_logp(z[:, 0], 0.0, 1.0).sum() + given_younger.sum() - n_years * pt.log(sd).sum()

    def draw(rng: np.random.Generator, first: Array, sd: Array, rho: float) -> Array:
        z = rng.standard_normal((n_years, len(first)))
        for age in range(1, len(first)):
            z[:, age] = rho * z[:, age - 1] + np.sqrt(1 - rho**2) * z[:, age]
        return first + np.cumsum(sd * z, axis=0)

    form = "random walks, with steps correlated across ages"
    later = latent(name, [first, sd, rho], dims, logp=logp, draw=draw, start=first, form=form)
    return pt.concatenate([first[None], later])
