"""Give a tape's steps their places in memory, as the plan that `kernels` runs.

A large tape is slow if its values and derivatives outgrow the processor's cache. But a derivative is in use only
between the step that makes a slot and the last that reads it, and so is a value that the backward pass does not need.
So places are used again and again. Slots that some step takes as neighbours stay together, as a block.
"""

from typing import NamedTuple

import numpy as np

from baranov.inference.autodiff import operations as k
from baranov.inference.autodiff.lanes import WIDTH
from baranov.inference.autodiff.steps import FORM, Steps
from baranov.inference.autodiff.wide import LEFT_REPEATS, RIGHT_REPEATS
from baranov.inference.jit import kernel

# The operations whose derivatives do without the value of their left argument, their right one, or their result.
_LINEAR = (k.ADD, k.SUB, k.SHIFT, k.FLIP, k.SCALE, k.COPY)
WITHOUT_LEFT, WITHOUT_RIGHT = (*_LINEAR, k.EXP, k.DIV), (*_LINEAR, k.EXP)
WITHOUT_RESULT = (*_LINEAR, k.MUL, k.SQR, *k.WITH_LISTS, k.LOG, k.LOG1P, k.ERFC, k.LGAMMA)


class Plan(NamedTuple):
    """Places in two arrays: v of values, and d of derivatives. Both begin with the constants and then the inputs.

    A row of `steps` is (code, size, result, a, b, result in d, a in d, b in d). If the step's arguments are scattered,
    they are listed in `left` and `right` from a on; the second halves of those give their places in d. If they are
    lists, b is their length, and b in d has the flags of `products`. An output has the same place in v and d.
    """

    steps: np.ndarray
    left: np.ndarray
    right: np.ndarray
    constants: np.ndarray
    outputs: np.ndarray


class _Ranges(NamedTuple):
    """Neighbouring slots that a step makes or reads, and whether the backward pass needs their values."""

    step: np.ndarray
    first: np.ndarray
    size: np.ndarray
    needed: np.ndarray


def room(steps: np.ndarray, given: int) -> int:
    """The length of v and of d, if there are this many constants and inputs."""
    after_list = steps[steps[:, 0] == k.EXACT_RATES, 4].max(initial=0)  # Room that no step makes.
    return int((steps[:, [2, 5]] + steps[:, [1]]).max(initial=given) + after_list)


def plan_of(steps: Steps, constants: np.ndarray, n_inputs: int, outputs: np.ndarray, *, backward: bool) -> Plan:
    """A plan that is not for running `backward` keeps no values but the outputs."""
    code, first, end, a, b = steps.rows.T
    size, listed = end - first, np.where(code < FORM, end - first, 0)
    offsets, step = np.cumsum(listed) - listed, np.repeat(np.arange(len(code)), listed)
    slot = np.arange(len(step)) + (first - offsets)[step]
    left, right = steps.left[slot], steps.right[slot]

    given = len(constants) + n_inputs
    places = _places(_ranges(steps.rows, step, left, right), steps, given, outputs, backward)
    of_v, of_d = places
    a, b, lengths, flags = *np.where(code < FORM, 0, [a, b]), a, b
    in_v = [of_v[first], np.where(code < FORM, offsets, of_v[a]), np.where(code < FORM, lengths, of_v[b])]
    rows = np.column_stack([code, size, *in_v, of_d[first], of_d[a], np.where(code < FORM, flags, of_d[b])])
    filled = np.zeros(of_v[0] + len(constants))
    filled[of_v[steps.fixed]], filled[of_v[0] :] = constants[steps.left[steps.fixed]], constants
    return Plan(rows.astype(np.uint32), places[:, left].ravel(), places[:, right].ravel(), filled, of_v[outputs])


def _ranges(rows: np.ndarray, step: np.ndarray, left: np.ndarray, right: np.ndarray) -> list[_Ranges]:
    """What the steps make; then what they read. `step` is that of each pair of scattered arguments."""
    code, first, end, a, b = rows.T
    (form, op), size = np.divmod(code, FORM), end - first
    needs_left = ~np.isin(op, WITHOUT_LEFT) & ~((op == k.DOT) & (b % 2 == 0))
    needs_right = ~np.isin(op, WITHOUT_RIGHT)
    on_left, on_right = np.where(np.isin(op, k.WITH_LISTS), a, 1), np.where(op == k.DOT, a, 1)
    wide = np.flatnonzero(form)
    return [
        _Ranges(np.arange(len(rows)), first, size, ~np.isin(op, WITHOUT_RESULT)),
        _Ranges(wide, a[wide], np.where(form == LEFT_REPEATS, 1, size)[wide], needs_left[wide]),
        _Ranges(wide, b[wide], np.where((form == RIGHT_REPEATS) | (op == k.COPY), 1, size)[wide], needs_right[wide]),
        _Ranges(step, left, on_left[step], needs_left[step]),
        _Ranges(step, right, on_right[step], needs_right[step]),
    ]


def _places(ranges: list[_Ranges], steps: Steps, given: int, outputs: np.ndarray, backward: bool) -> np.ndarray:
    """The place of each slot in v, and in d."""
    count, never = len(steps.left) + 1, len(steps.rows)
    reach = np.zeros(count, np.int64)
    reach[0] = max(given, 1)
    for some in ranges:
        np.maximum.at(reach, some.first, some.first + some.size)
    starts = np.flatnonzero((reach > 0) & (np.append(0, np.maximum.accumulate(reach)[:-1]) <= np.arange(count)))
    sizes, slots = np.maximum.reduceat(reach, starts) - starts, np.diff(starts, append=count)
    block = np.repeat(np.arange(len(starts), dtype=np.int32), slots)

    born, dies, needed = np.full(len(starts), never), np.zeros(len(starts), int), np.zeros(len(starts), bool)
    np.minimum.at(born, block[ranges[0].first], ranges[0].step)
    for some in ranges:
        np.maximum.at(dies, block[some.first], some.step)
        needed[block[some.first[some.needed]]] = backward
    # These come first, and stay: the further constants, the tape's own with its inputs, and the outputs.
    born[block[outputs]], born[0], born[block[steps.fixed]] = -1, -2, -3
    dies[born < 0] = never

    places, order = np.empty((2, count), np.uint32), np.argsort(born, kind="stable")
    for row, last in zip(places, (np.where(needed, never, dies), dies), strict=True):
        found = np.empty(len(starts), np.int64)
        _allocate(sizes, born, last, never, order, np.argsort(last, kind="stable"), found)
        row[:] = np.repeat(found - starts, slots) + np.arange(count)
    return places


@kernel
def _allocate(
    sizes: np.ndarray, born: np.ndarray, dies: np.ndarray, never: int, by_birth: np.ndarray, by_death: np.ndarray,
    places: np.ndarray,
) -> None:  # fmt: skip
    """A block takes the place of the last of its class of size to die, or else a new one."""
    free, below, classes = np.full(256, -1), np.empty(len(sizes), np.int64), np.empty(len(sizes), np.int64)
    end = dead = 0
    for block in by_birth:
        while dies[by_death[dead]] < born[block]:
            gone, dead = by_death[dead], dead + 1
            below[gone], free[classes[gone]] = free[classes[gone]], gone
        size, doublings = sizes[block], 0
        if dies[block] < never:
            while size > WIDTH:
                size, doublings = (size + 1) // 2, doublings + 1
            classes[block] = WIDTH * doublings + size
            if free[classes[block]] >= 0:
                places[block], free[classes[block]] = places[free[classes[block]]], below[free[classes[block]]]
                continue
        places[block] = end + -end % WIDTH * (sizes[block] >= WIDTH)
        end = places[block] + (size << doublings)
