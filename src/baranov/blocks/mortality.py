"""Survival and catch. These work on NumPy arrays and PyTensor tensors alike, so that fits and
projections run the same dynamics. Age is the last axis."""

from typing import Any

import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from baranov.blocks.arrays import array_library


def grow_older(survivors: Any, recruits: Any, plus_group: bool = True) -> Any:
    """Next year's numbers: recruits enter, and the oldest fish stay in a plus group or leave."""
    oldest = survivors[..., -2:-1] + survivors[..., -1:] if plus_group else survivors[..., -2:-1]
    return array_library(survivors).concatenate([recruits[..., None], survivors[..., :-2], oldest], axis=-1)


def cohorts(first: Any, recruits: Any, survival: Any, plus_group: bool = True) -> TensorVariable:
    """Numbers (year, age), from those of the first year, the later recruits, and survival through the earlier years."""
    rows = [pt.as_tensor(recruits), pt.as_tensor(survival)]
    later = pytensor.scan(lambda r, s, n: grow_older(n * s, r, plus_group), rows, [first], return_updates=False)
    return pt.concatenate([first[None], later])


def continuous_catch(numbers: Any, fishing: Any, total: Any) -> Any:
    """Baranov's catch equation: the catch by mortality `fishing`, out of `total` mortality."""
    return numbers * (1 - array_library(total).exp(-total)) / total * fishing


def pulse_catch(numbers: Any, share: Any, natural: Any) -> Any:
    """The catch of a short season at mid-year that takes a share of the fish then alive."""
    return numbers * array_library(natural).exp(-natural / 2) * share
