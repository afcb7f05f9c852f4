"""Values through time, held once for each period in which they stay the same, so that the graph works them out once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from baranov.blocks.arrays import Array, Tensor, Value, distinct


@dataclass(frozen=True)
class ByYear:
    """`values` has a first axis of periods, and `period` gives that of each year."""

    values: Tensor
    period: Array

    @classmethod
    def constant(cls, value: Value, years: int) -> "ByYear":
        return cls(pt.as_tensor(value).astype("float64")[None], np.zeros(years, int))

    @classmethod
    def known(cls, values: Array) -> "ByYear":
        """From data, whose first axis is the year."""
        rows, period = np.unique(values, axis=0, return_inverse=True)
        return cls(pt.as_tensor(rows.astype(float)), period.ravel())

    def __getitem__(self, years: int | slice | Array) -> Tensor:
        """The values in some years, by their places."""
        return self.values[self.period[years]]

    @property
    def varies(self) -> bool:
        return bool(np.ptp(self.period))

    @property
    def changes(self) -> Array:
        """The places of the first year, and of each that starts another period."""
        return np.flatnonzero(np.diff(self.period, prepend=-1))


def combine(formula: Callable[..., Value], *parts: ByYear) -> ByYear:
    """Apply a formula in every period in which none of its parts changes. Each argument has those periods first."""
    years, period = distinct(*(part.period for part in parts))
    return ByYear(pt.as_tensor(formula(*(part[years] for part in parts))), period)


def stacked(parts: list[ByYear]) -> ByYear:
    """Side by side, along a new axis after that of the periods."""
    return combine(lambda *values: pt.stack(values, axis=1), *parts)
