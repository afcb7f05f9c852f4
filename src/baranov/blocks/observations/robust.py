"""The robust normal density of Fournier, Hampton & Sibert (1998), made proper.

Theirs is exp(-z^2 / 2) + 0.01, whose area is infinite. Here a normal ten times as wide tapers the constant.
"""

import numpy as np
import pytensor.tensor as pt
import xarray as xr
from scipy import special

from baranov.blocks.arrays import Array, Tensor, Value
from baranov.blocks.metadata import Observation, attach
from baranov.blocks.observations.compositions import draw_counts
from baranov.blocks.observations.independent import LOG_ROOT_2PI, log_residual, observe

FLOOR, WIDTH = 0.01, 10.0


def robust_logp(gap: Value, variance: Value, floor: float = FLOOR) -> Tensor:
    wide = gap**2 / variance * (-0.5 / WIDTH**2)
    narrow = pt.exp(wide * (WIDTH**2 - 1))
    return wide + pt.log((floor + narrow) / pt.sqrt(variance)) - (LOG_ROOT_2PI + np.log1p(floor * WIDTH))


def robust_draw(rng: np.random.Generator, sd: Array) -> Array:
    wide = rng.random(sd.shape) < FLOOR * WIDTH / (1 + FLOOR * WIDTH)
    return sd * np.where(wide, WIDTH, 1.0) * rng.standard_normal(sd.shape)


def robust_cdf(z: Array, floor: float = FLOOR) -> Array:
    return (special.ndtr(z) + floor * WIDTH * special.ndtr(z / WIDTH)) / (1 + floor * WIDTH)


def robust_lognormal(name: str, observed: xr.DataArray, median: Value, sd: Value) -> Tensor:
    """Observations whose logs are robust normals. Missing cells and zeros are left out."""
    return observe(
        name,
        observed,
        observed > 0,
        [median, sd],
        lambda value, median, sd: robust_logp(pt.log(value / median), sd**2) - pt.log(value),
        lambda rng, median, sd: median * np.exp(robust_draw(rng, sd)),
        log_residual,
        lambda value, median, sd: robust_cdf(np.log(value / median) / sd),
    )


def robust_composition(name: str, counts: xr.DataArray, sizes: Array, expected: Tensor) -> Tensor:
    """Proportions as independent robust normals (their equation 14). Simulation draws multinomial samples."""
    shares = counts / counts.sum(counts.dims[-1:])
    shares = shares.assign_attrs(counts.attrs, units="proportion", composition="robust")

    def variance(p: Value, n: Value) -> Value:
        return (p * (1 - p) + 0.1 / counts.shape[-1]) / n

    def draw(rng: np.random.Generator, p: Array, n: Array) -> Array:
        drawn = draw_counts(rng, p, n[..., 0])
        return drawn / drawn.sum(axis=-1, keepdims=True)

    variable = observe(
        name,
        shares,
        shares.notnull(),
        [expected / expected.sum(axis=-1, keepdims=True), sizes[:, None]],
        lambda value, p, n: robust_logp(value - p, variance(p, n)),
        draw,
        lambda value, p, n: (value - p) / pt.sqrt(variance(p, n)),
        lambda value, p, n: robust_cdf((value - p) / np.sqrt(variance(p, n))),
    )
    return attach(variable, Observation(sizes=sizes))
