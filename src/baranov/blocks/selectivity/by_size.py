"""Selectivity by length, and what it comes to at each age, whose lengths are normally distributed."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from baranov.blocks.age_length_key import upper_tail
from baranov.blocks.arrays import Array, Tensor, Value
from baranov.blocks.growth import Lengths, VonBertalanffy

OFFSETS = np.array([-1, -0.5, -0.25, 0, 0.25, 0.5, 1])  # In SDs of length.


class Selected(NamedTuple):
    """The part of a cohort that a gear selects."""

    share: Tensor
    shift: Tensor  # its mean length, less the cohort's
    variance: Tensor


def selected(mean: Value, sd: Value, full: Value, width: Value, limit: Value | None = None) -> Selected:
    """The fish selected from N(mean, sd^2), in closed form (Sullivan, Parma & Clark 1999, Appendix 5, in log length).

    Selectivity at x is exp(-(x - full)^2 / (2 width)) below `full`, 1 above it, and 0 below a size limit.
    """
    # Below `full`, selectivity times the density is `height` times a normal density N(mean + gap, eta^2).
    total = sd**2 + width
    eta = sd * pt.sqrt(width / total)
    gap = (full - mean) * (sd**2 / total)
    height = pt.sqrt(width / total) * pt.exp((full - mean) ** 2 * (-0.5 / total))

    knee = full if limit is None else pt.maximum(full, limit)
    u, z = (knee - mean - gap) / eta, (knee - mean) / sd
    if limit is None:
        p0, p1 = upper_tail(-u), -_density(u)
        p2 = p0 - u * _density(u)
    else:
        low = (limit - mean - gap) / eta
        p0, p1 = upper_tail(low) - upper_tail(u), _density(low) - _density(u)
        p2 = p0 + low * _density(low) - u * _density(u)

    share = height * p0 + upper_tail(z)
    shift = (height * (gap * p0 + eta * p1) + sd * _density(z)) / share
    second = height * (gap**2 * p0 + 2 * gap * eta * p1 + eta**2 * p2) + sd**2 * (upper_tail(z) + z * _density(z))
    return Selected(share, shift, second / share - shift**2)


def rising_steps(lengths: Lengths, knots: Array, rises: Tensor) -> Tensor:
    """The mean at each age of a selectivity that steps up by `rises` at the lengths `knots`."""
    return upper_tail((knots - lengths.mean[..., None]) / lengths.sd[..., None]) @ rises


def averaged_over_length(coefficients: Tensor, lengths: Lengths, growth: VonBertalanffy) -> Tensor:
    """Coefficients by age, made alike at ages of like length (Fournier, Hampton & Sibert 1998, equation A1)."""
    ages = pt.as_tensor(growth.age(lengths.mean[:, None] + OFFSETS * lengths.sd[:, None]))
    interpolated = pt.maximum(1 - abs(ages[..., None] - np.arange(growth.span + 1)), 0) @ coefficients
    return interpolated @ np.exp(-(OFFSETS**2) / 2)


def _density(z: Value) -> Tensor:
    return pt.exp(-0.5 * z**2) / np.sqrt(2 * np.pi)
