"""Latent states that the data inform well. The states themselves are the variables, and not their steps."""

from collections.abc import Callable

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from baranov.blocks.arrays import Array, Tensor, Value
from baranov.blocks.correlation import Form, correlate, given_earlier
from baranov.blocks.metadata import Innovations, PriorNote, attach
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


def gaussian_states(
    name: str,
    parameters: list[Value],
    dims: tuple[str, ...],
    standardise: Callable[..., tuple[Tensor, Tensor]],
    draw: Callable[..., Array],
    start: Value,
    form: str,
) -> Tensor:
    """As `latent`, for a path that `standardise(value, *parameters)` turns into independent standard normals.

    That function returns them, in the shape of the path, and the log Jacobian of the change.
    """

    def logp(value: Tensor, *values: Tensor) -> Tensor:
        shocks, log_jacobian = standardise(value, *values)
        return normal_logp(shocks, 0.0, 1.0).sum() + log_jacobian

    variable = latent(name, parameters, dims, logp=logp, draw=draw, start=start, form=form)
    return attach(variable, Innovations(standardise(variable, *map(pt.as_tensor, parameters))[0]))


def correlated_walk(
    name: str, first: Tensor, sd: Tensor, rho: Tensor, dims: tuple[str, str], form: Form = "ar1"
) -> Tensor:
    """Walks (year, age) on from `first`, which it includes.

    Steps are correlated as rho^(difference in age), or with the `uniform` form as rho at any distance.
    """
    shape = tuple(len(pm.modelcontext(None).coords[dim]) for dim in dims)

    def standardise(value: Tensor, first: Tensor, sd: Tensor, rho: Tensor) -> tuple[Tensor, Tensor]:
        z = (value - pt.concatenate([first[None], value[:-1]])) / sd
        mean, left = given_earlier(form, z, np.ones(shape[1]), rho * np.ones(shape[1]), shape[1])
        return (z - mean) / left, -shape[0] * pt.log(sd * left).sum()

    def draw(rng: np.random.Generator, first: Array, sd: Array, rho: float) -> Array:
        z = correlate(form, rng.standard_normal(shape), rho * np.ones(shape[1]))
        return first + np.cumsum(sd * z, axis=0)

    words = "random walks, with steps correlated across ages"
    later = gaussian_states(name, [first, sd, rho], dims, standardise, draw, start=first, form=words)
    return pt.concatenate([first[None], later])
