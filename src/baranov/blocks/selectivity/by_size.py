"""Selection by length from a cohort whose log length is normal (Sullivan, Parma & Clark 1999, Appendix 5).

All lengths here are logs. Selectivity at log length x is exp(-(x - full)^2 / (2 width)) below `full`,
1 above it, and 0 below a size limit.
"""

from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable


class Selected(NamedTuple):
    """The part of a cohort that a gear selects."""

    share: TensorVariable
    shift: TensorVariable  # its mean log length, less the cohort's
    variance: TensorVariable


def upper_tail(z: Any) -> TensorVariable:
    """P(Z > z) for a standard normal Z."""
    return 0.5 * pt.erfc(z * np.sqrt(0.5))


def _density(z: Any) -> TensorVariable:
    return pt.exp(-0.5 * z**2) / np.sqrt(2 * np.pi)


def selected(mean: Any, sd: Any, full: Any, width: Any, limit: Any = None) -> Selected:
    """Share, mean and variance of the fish selected from N(mean, sd^2), in closed form."""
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


def bin_shares(mean: Any, sd: Any, lower: np.ndarray, upper: np.ndarray) -> TensorVariable:
    """The share of N(mean, sd^2) in each bin, along a new last axis. `upper` may be infinite."""
    mean, sd = pt.as_tensor(mean)[..., None], pt.as_tensor(sd)[..., None]
    closed = np.isfinite(upper)
    beyond = upper_tail((np.where(closed, upper, lower) - mean) / sd)
    return upper_tail((lower - mean) / sd) - closed * beyond
