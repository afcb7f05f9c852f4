"""The age-length key: how fish of each age, with normally distributed lengths, fall into bins of length."""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph

from baranov.blocks.arrays import Array, Tensor, Value


def upper_tail(z: Value) -> Tensor:
    """P(Z > z) for a standard normal Z."""
    return 0.5 * pt.erfc(z * np.sqrt(0.5))


def between_edges(above: Callable[[Array], Tensor], lower: Array, upper: Array) -> Tensor:
    """The amount in each bin, from the amount `above` any length. `upper` may be infinite."""
    closed = np.isfinite(upper)
    return above(lower) - closed * above(np.where(closed, upper, lower))


def bin_shares(mean: Value, sd: Value, lower: Array, upper: Array) -> Tensor:
    """The exact key: the share of N(mean, sd^2) in each bin, along a new last axis."""
    centre, spread = pt.as_tensor(mean)[..., None], pt.as_tensor(sd)[..., None]
    return between_edges(lambda edge: upper_tail((edge - centre) / spread), lower, upper)


def in_bins(
    numbers: Tensor, mean: Tensor, sd: Tensor, first_edge: float, width: float, count: int, widened: bool = True
) -> Tensor:
    """Numbers (sample, bin) in bins of equal width, from the numbers, mean length and SD of length by (sample, age).

    The share of an age in a bin is the normal density at the bin's middle, if `widened` by the bin's own variance.
    """
    # A plain graph. Its name lets the sampler run it as one operation.
    height, centre, tightness, grid = inputs = [pt.matrix(), pt.matrix(), pt.matrix(), pt.vector()]
    curves = height[..., None] * pt.exp(-0.5 * tightness[..., None] * (grid - centre[..., None]) ** 2)
    mixture = OpFromGraph(inputs, [curves.sum(axis=1)], name="normal_mixture", inline=True)
    precision, place = 1 / ((sd / width) ** 2 + widened / 12), (mean - first_edge) / width - 0.5
    return mixture(numbers * pt.sqrt(precision / (2 * np.pi)), place, precision, np.arange(float(count)))


def closed_shares(mean: Value, sd: Value, inner_edges: Array) -> Tensor:
    """The share of N(mean, sd^2) in each bin, along a new last axis. The first and last bins take the tails."""
    above = upper_tail((inner_edges - pt.as_tensor(mean)[..., None]) / pt.as_tensor(sd)[..., None])
    whole = pt.ones_like(above[..., :1])
    return pt.concatenate([whole, above], axis=-1) - pt.concatenate([above, 0 * whole], axis=-1)
