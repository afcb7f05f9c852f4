"""PyTensor's own evaluation of a graph: for what a tape cannot express, and as the standard that a tape must meet."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from baranov.inference.autodiff import Tape, stabilised

UNCOMPILED = pytensor.Mode("py", "fast_run").excluding("fusion")  # All the rewrites, and no wait for a compiler.
TOLERANCE = 1e-6
STEP = 1e-5


class Compiled:
    """Graph outputs as a function of the vector: slower to start than a tape, but general."""

    def __init__(self, shapes: dict[Any, tuple[int, ...]], outputs: Sequence[TensorVariable], mode: Any = None) -> None:
        point = {variable.name: np.zeros(shape) for variable, shape in shapes.items()}
        self._outputs, self._x = pm.pytensorf.join_nonshared_inputs(point, list(outputs), list(shapes))
        self._options = {"mode": mode, "on_unused_input": "ignore", "random_seed": 0}

    @cached_property
    def _values(self) -> Any:
        return pm.compile([self._x], self._outputs, **self._options)

    @cached_property
    def _gradient(self) -> Any:
        (value,) = stabilised(self._outputs[:1])
        return pm.compile([self._x], [value, pt.grad(value, self._x, disconnected_inputs="ignore")], **self._options)

    def values(self, points: np.ndarray) -> list[np.ndarray]:
        return [np.array(column, dtype=float) for column in zip(*map(self._values, points), strict=True)]

    def gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = self._gradient(x)
        return float(value), slope


def difference(
    density: tuple[Any, Compiled], quantities: tuple[Any, Compiled], names: Sequence[str], points: np.ndarray
) -> str | None:
    """What a tape first gets wrong at these points. Each pair is a program, which may be no tape, and its standard."""
    for x in points:
        if isinstance(density[0], Tape) and (wrong := _density_difference(*density, x)):
            return wrong
        if isinstance(quantities[0], Tape) and np.isfinite(density[0].gradient(x)[0]):
            found, right = (program.values(x[None]) for program in quantities)
            for name, ours, theirs in zip(names, found, right, strict=True):
                if not _close(ours, theirs):
                    return name
    return None


def _density_difference(tape: Tape, standard: Compiled, x: np.ndarray) -> str | None:
    (value, ours), (right, theirs) = tape.gradient(x), standard.gradient(x)
    if np.isnan(right):  # The tape takes a missing value times a mask of 0 as 0.
        return None
    if not _close(np.array(value), np.array(right)):
        return "the log density"
    known = np.isfinite(theirs)  # PyTensor lets a NaN leak from a branch that is not taken.
    if not np.isfinite(value) or _close(ours[known], theirs[known]):
        return None
    # PyTensor counts a maximum once for each tie, so its own density settles the slope on which they differ most.
    worst = np.argmax(np.where(known, np.nan_to_num(np.abs(ours - theirs), nan=np.inf), 0))
    step = STEP * (np.arange(len(x)) == worst)
    slope = (standard.gradient(x + step)[0] - standard.gradient(x - step)[0]) / (2 * STEP)
    return None if abs(ours[worst] - slope) < abs(theirs[worst] - slope) else "the gradient"


def _close(ours: np.ndarray, theirs: np.ndarray) -> bool:
    """Rounding is allowed for in proportion to the largest value, since a small one may be a difference of those."""
    largest = np.abs(theirs[np.isfinite(theirs)]).max(initial=1.0)
    return ours.shape == theirs.shape and np.allclose(ours, theirs, TOLERANCE, 1e-10 * largest, equal_nan=True)
