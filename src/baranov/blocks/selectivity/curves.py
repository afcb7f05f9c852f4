"""The formulas of selectivity. Parameters broadcast against the sizes `x`, which are the last axis."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from baranov.blocks.arrays import Array, Tensor, Value

NEXT_TO_NONE = 1e-6


def logistic(x: Array, inflection: Value, width: Value) -> Tensor:
    """50% at the inflection, and 95% one width above it."""
    return pt.sigmoid(np.log(19) * (x - inflection) / width)


def peaking_at_one(logs: Tensor) -> Tensor:
    return pt.exp(logs - logs.max(axis=-1, keepdims=True))


class DoubleNormalCurve(NamedTuple):
    """`initial` and `final` are the selectivities at which the limbs are pinned, if they are."""

    peak: Tensor
    top: Tensor
    ascending: Tensor
    descending: Tensor
    initial: Tensor | None
    final: Tensor | None
    apex: Value

    def at(self, x: Array, step: float, first: int, last: int) -> Tensor:
        """The plateau is at least `step` wide. The curve is pinned at x[first], and is level from x[last]."""
        peak, apex = self.peak, self.apex
        shoulder = peak + step + (0.99 * x[last] - peak - step) * pt.sigmoid(self.top)
        up = pt.exp(-((x - peak) ** 2) / pt.exp(self.ascending))
        down = pt.exp(-((x - shoulder) ** 2) / pt.exp(self.descending))
        rising, falling = apex * up, apex * down
        if self.initial is not None:
            least = up[..., first, None]
            rising = self.initial + (apex - self.initial) * (up - least) / (1 - least)
        if self.final is not None:
            falling = apex + (self.final - apex) * (1 - down) / (1 - down[..., -1:])
        past_peak, past_shoulder = _past(x - peak), _past(x - shoulder)
        curve = rising * (1 - past_peak) + past_peak * (apex * (1 - past_shoulder) + falling * past_shoulder)
        taper = np.ones(len(x))
        taper[:first] = (x[:first] / x[first]) ** 2
        return curve[..., np.clip(np.arange(len(x)), first, last)] * taper


def _past(gap: Tensor) -> Tensor:
    """A smooth switch from 0 to 1."""
    return pt.sigmoid(20 * gap / (1 + abs(gap)))


def line_weights(x: Array, knots: Array | list[float]) -> Array:
    """(knot, x): what each knot's value counts in straight lines between them, which are level beyond the ends."""
    return np.array([np.interp(x, knots, unit) for unit in np.eye(len(knots))])


def spline_weights(x: Array, knots: Array | list[float], sloped: tuple[bool, bool]) -> Array:
    """The same for a cubic spline, with a further row for each end that has a given slope. The others are natural."""
    from scipy.interpolate import CubicSpline

    units = np.eye(len(knots) + sum(sloped))
    slopes = iter(units[len(knots) :])
    ends = [(1, next(slopes)) if given else (2, np.zeros(len(units))) for given in sloped]
    return CubicSpline(knots, units[: len(knots)], bc_type=tuple(ends))(x).T  # type: ignore[arg-type]
