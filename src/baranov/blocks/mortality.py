"""Survival and catch. These work on NumPy arrays and PyTensor tensors alike, so that fits and
projections run the same dynamics. Age is the last axis."""

import pytensor
import pytensor.tensor as pt

from baranov.blocks.arrays import Array, Tensor, Value, array_library


def grow_older(survivors: Tensor | Array, recruits: Tensor | Array, plus_group: bool = True) -> Tensor | Array:
    """Next year's numbers: recruits enter, and the oldest fish stay in a plus group or leave."""
    oldest = survivors[..., -2:-1] + survivors[..., -1:] if plus_group else survivors[..., -2:-1]
    return array_library(survivors).concatenate([recruits[..., None], survivors[..., :-2], oldest], axis=-1)


def cohorts(first: Tensor, recruits: Value, survival: Value, plus_group: bool = True) -> Tensor:
    """Numbers (year, age), from those of the first year, the later recruits, and survival through the earlier years."""
    rows = [pt.as_tensor(recruits), pt.as_tensor(survival)]
    later = pytensor.scan(lambda r, s, n: grow_older(n * s, r, plus_group), rows, [first], return_updates=False)
    return pt.concatenate([first[None], later])


def continuous_catch[Numbers](numbers: Numbers, fishing: Value, total: Value) -> Numbers:
    """Baranov's catch equation: the catch by mortality `fishing`, out of `total` mortality."""
    return numbers * (1 - array_library(total).exp(-total)) / total * fishing


def pulse_catch[Numbers](numbers: Numbers, share: Value, natural: Value) -> Numbers:
    """The catch of a short season at mid-year that takes a share of the fish then alive."""
    return numbers * array_library(natural).exp(-natural / 2) * share
