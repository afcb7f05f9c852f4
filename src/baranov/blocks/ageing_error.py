"""Ageing error: the chance that a fish of each true age is read into each bin of age."""

import numpy as np
import pytensor.tensor as pt
from scipy import special

from baranov.blocks.age_length_key import closed_shares
from baranov.blocks.arrays import Array, Tensor, Value

NEGLIGIBLE = 1e-14  # Smaller chances are 0, which leaves a band.
EXACT = 1e-9  # Stands for an SD of 0.


def read_as(mean: Value, sd: Value, bins: Array) -> Tensor | Array:
    """(true age, bin), where the age that is read is normal. The first and last bins take the tails."""
    if not (isinstance(mean, np.ndarray) and isinstance(sd, np.ndarray)):
        return closed_shares(mean, sd + EXACT, bins[1:])
    chances = np.diff(special.ndtr((bins[1:] - mean[:, None]) / (sd[:, None] + EXACT)), prepend=0, append=1)
    return np.where(chances < NEGLIGIBLE, 0.0, chances)


def between_ages(ages: Array, first_age: Value, young: Value, old: Value, bend: float) -> Tensor:
    """A curve from `young` at the first age to `old` at the last, which is straight if `bend` is 0."""
    since, span = pt.as_tensor(ages - first_age), ages[-1] - first_age
    return young + (old - young) * (pt.expm1(-bend * since) / pt.expm1(-bend * span) if bend else since / span)
