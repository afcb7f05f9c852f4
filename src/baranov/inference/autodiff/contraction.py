"""Record sums and sums of products: the long ones as DOT, and the rest as scalar operations."""

from math import prod

import numpy as np

from baranov.inference.autodiff import operations as k
from baranov.inference.autodiff.recorder import Recorder
from baranov.inference.autodiff.scalars import fold

SHORTEST = 12  # Of the sums that are worth a DOT.
SPARSE = 0.15  # With a smaller share of terms that are not a constant 0, it pays to list the others.


def sum_of(tape: Recorder, slots: np.ndarray, axes: tuple[int, ...] | None) -> np.ndarray:
    """Terms that are neighbours are summed along their rows. Otherwise whole rows are added to one another."""
    axes = tuple(range(slots.ndim)) if axes is None else axes
    rows = _as_rows(slots, axes, slots.shape)
    if rows.size and rows.shape[-1] >= SHORTEST and np.mean(np.diff(rows) == 1) > 0.5:
        return tape.record(k.DOT, tape.lists(rows), tape.lists(tape.constants(np.ones(rows.shape[-1]))))
    return fold(tape, "Add", slots, axes)


def sum_of_products(tape: Recorder, a: np.ndarray, b: np.ndarray, axes: tuple[int, ...] | None) -> np.ndarray:
    """The sum of a b over these axes. The two have the same number of axes, and are broadcast."""
    axes = tuple(range(a.ndim)) if axes is None else axes
    shape = np.broadcast(a, b).shape
    if 0 in shape or prod(shape[axis] for axis in axes) < SHORTEST:
        order = [*axes, *(axis for axis in range(a.ndim) if axis not in axes)]  # So that each term is a whole row.
        return fold(tape, "Add", tape.record(k.MUL, a.transpose(order), b.transpose(order)), tuple(range(len(axes))))
    a, b, zero = _as_rows(a, axes, shape), _as_rows(b, axes, shape), tape.zero
    if zero not in a and zero not in b:
        return tape.record(k.DOT, tape.lists(a), tape.lists(b))
    for sparse, other in ((a, b), (b, a)):
        if np.mean(sparse != zero) < SPARSE:
            return _sparse(tape, sparse, other, sparse != zero)
    used = (a != zero).reshape(-1, a.shape[-1]).any(axis=0) & (b != zero).reshape(-1, a.shape[-1]).any(axis=0)
    if not used.any():
        return tape.constants(np.zeros(np.broadcast_shapes(a.shape, b.shape)[:-1]))
    return tape.record(k.DOT, tape.lists(a[..., used]), tape.lists(b[..., used]))


def _sparse(tape: Recorder, sparse: np.ndarray, other: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Each row is cut down to as many terms as the fullest has, before the two are broadcast."""
    kept = np.argsort(~used, axis=-1, kind="stable")[..., : max(1, used.sum(axis=-1).max())]
    terms = tape.record(k.MUL, *(np.moveaxis(np.take_along_axis(x, kept, -1), -1, 0) for x in (sparse, other)))
    return fold(tape, "Add", terms, (0,))


def _as_rows(slots: np.ndarray, axes: tuple[int, ...], shape: tuple[int, ...]) -> np.ndarray:
    """With these axes broadcast as in `shape` and made into one, the last."""
    if any(slots.shape[axis] != shape[axis] for axis in axes):
        slots = np.broadcast_to(slots, [shape[axis] if axis in axes else n for axis, n in enumerate(slots.shape)])
    kept = [axis for axis in range(slots.ndim) if axis not in axes]
    rows = slots.transpose(*kept, *sorted(axes))
    return rows.reshape(*rows.shape[: len(kept)], prod(rows.shape[len(kept) :]))
