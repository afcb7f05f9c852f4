"""MULTIFAN-CL's present density for size compositions: a robust normal whose variance comes from the sample."""

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks.arrays import Array, Tensor, Value
from baranov.blocks.metadata import Observation, attach
from baranov.blocks.observations.compositions import draw_counts
from baranov.blocks.observations.independent import observe
from baranov.blocks.observations.robust import robust_cdf, robust_logp

FLOOR = 0.001


def robust_observed(name: str, counts: xr.DataArray, sizes: Array, expected: Tensor, tails: float | None) -> Tensor:
    """Proportions o as robust normals with variance (o (1 - o) + 1 / bins) / size.

    With `tails`, each sample ends at the first bins beyond that share of its fish, which take in all outside them.
    """
    shares = counts / counts.sum(counts.dims[-1:])
    first, last = _ends(shares.values, tails)
    place = np.arange(counts.shape[-1])
    inside, bins = (place >= first) & (place <= last), last - first + 1

    def pooled(p: Value) -> Value:
        below, above = ((p * side).sum(axis=-1, keepdims=True) for side in (place < first, place > last))  # type: ignore[union-attr]
        return p * inside + below * (place == first) + above * (place == last)

    def variance(o: Value, n: Value) -> Value:
        return (o * (1 - o) + 1 / bins) / n

    def draw(rng: np.random.Generator, p: Array, n: Array) -> Array:
        drawn = draw_counts(rng, p * inside, sizes)
        return drawn / drawn.sum(axis=-1, keepdims=True)

    observed = shares.copy(data=pooled(shares.values)).where(inside)
    observed.attrs = counts.attrs | {"units": "proportion", "composition": "robust"}
    variable = observe(
        name,
        observed,
        observed.notnull(),
        [pooled(expected) / expected.sum(axis=-1, keepdims=True), sizes[:, None]],
        lambda value, p, n: robust_logp(value - p, variance(value, n), FLOOR),
        draw,
        lambda value, p, n: (value - p) / pt.sqrt(variance(value, n)),
        lambda value, p, n: robust_cdf((value - p) / np.sqrt(variance(value, n)), FLOOR),
    )
    return attach(variable, Observation(sizes=sizes, quasi=True))


def _ends(shares: Array, tails: float | None) -> tuple[Array, Array]:
    """The first and last bin of each sample, as columns."""
    beyond = -1.0 if tails is None else tails
    first = (np.cumsum(shares, axis=1) > beyond).argmax(axis=1)
    last = shares.shape[1] - 1 - (np.cumsum(shares[:, ::-1], axis=1) > beyond).argmax(axis=1)
    return first[:, None], last[:, None]
