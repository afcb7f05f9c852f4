"""Cut a tape's runs into steps, on the way to its `plan`.

A run whose arguments are neighbours becomes a step that needs no indices, and takes eight slots at once. Where they
are not, but could be, they are put side by side in further slots after the tape's own: constants once and for all,
and the lists of DOT and the like by steps of COPY.
"""

from typing import NamedTuple

import numpy as np

from baranov.inference.autodiff import operations as k
from baranov.inference.autodiff.lanes import WIDTH, part
from baranov.inference.autodiff.products import LEFT_ZEROS, RIGHT_VARIES, RIGHT_ZEROS
from baranov.inference.autodiff.wide import ARITHMETIC, CURVES, LEFT_REPEATS, NEIGHBOURS, RIGHT_REPEATS
from baranov.inference.jit import kernel

FORM = 64  # A step's code is its operation plus this times its form.
FEWEST, FEWEST_OF_CURVE = 8, 14  # Neighbours that are worth a step of their own.
STEPS, SLOTS = range(2)
PLACE, LENGTH, ZERO = range(3)


class Steps(NamedTuple):
    """Each row is (code, first slot, end slot, a, b), and `fixed` lists the further slots that hold constants.

    Where an argument was a list, it is now the first of its slots; then a is their number and b has `products`' flags.
    """

    rows: np.ndarray
    left: np.ndarray
    right: np.ndarray
    fixed: np.ndarray


def steps_of(runs: np.ndarray, left: np.ndarray, right: np.ndarray, constants: np.ndarray) -> Steps:
    zero = int(np.append(np.flatnonzero(constants == 0), -1)[0])
    room = np.array([len(runs) + len(left) // 16, 2 * len(left)])
    while True:  # What does not fit is counted, for the next try.
        rows, sides = np.zeros((room[STEPS] + 1, 5), np.int64), np.zeros((2, room[SLOTS] + 1), np.uint32)
        fixed, used = np.zeros(room[SLOTS] + 1, bool), np.array([0, len(left)])
        draft = _Draft(rows, sides[0], sides[1], fixed, used, len(constants), zero)
        draft.left[: len(left)], draft.right[: len(left)] = left, right
        _lay_out(runs, left, right, constants, draft, np.zeros((len(left), 3), np.uint32))
        if (draft.used <= room).all():
            steps, slots = draft.used
            return Steps(rows[:steps].copy(), sides[0, :slots].copy(), sides[1, :slots].copy(), np.flatnonzero(fixed))
        room = 2 * np.maximum(room, draft.used)


class _Draft(NamedTuple):
    """Steps in the making. The last row of each array takes whatever overflows."""

    steps: np.ndarray
    left: np.ndarray
    right: np.ndarray
    fixed: np.ndarray
    used: np.ndarray
    constants: int
    zero: int


@part
def _step(draft: _Draft, code: int, first: int, end: int, a: int, b: int) -> None:
    if end > first:
        row = draft.steps[min(draft.used[STEPS], len(draft.steps) - 1)]
        row[0], row[1], row[2], row[3], row[4] = code, first, end, a, b
        draft.used[STEPS] += 1


@part
def _align(draft: _Draft) -> int:
    draft.used[SLOTS] += -draft.used[SLOTS] % WIDTH
    return draft.used[SLOTS]


@part
def _further(draft: _Draft, source: int, fixed: bool) -> None:
    """One more slot, to hold the value of `source`."""
    at = min(draft.used[SLOTS], len(draft.left) - 1)
    draft.left[at], draft.right[at], draft.fixed[at] = source, source, fixed
    draft.used[SLOTS] += 1


@part
def _stretch(slots: np.ndarray, first: int, end: int) -> tuple[int, int]:
    """How far the slots from `first` on are neighbours (a stride of 1) or all one (a stride of 0); and which."""
    stride, i = 0 if first + 1 < end and slots[first + 1] == slots[first] else 1, first + 1
    while i < end and np.int64(slots[i]) == np.int64(slots[i - 1]) + stride:
        i += 1
    return i, stride


@kernel
def _split(draft: _Draft, op: int, first: int, end: int) -> None:
    """Make steps of a run: one for each stretch of neighbours, and scattered ones between."""
    # If just one side of the operation varies, the other is a constant or is not read.
    varying = draft.right if op == k.FLIP else draft.left
    other = draft.left if op in (k.FLIP, k.COPY) else draft.right
    by_constant, fewest = op in (k.SHIFT, k.SCALE, k.FLIP), FEWEST_OF_CURVE if op in CURVES else FEWEST
    done = i = first
    reach = other_reach = stride = other_stride = 0
    while i < end:
        if reach <= i + 1:
            reach, stride = _stretch(varying, i, end)
        if other_reach <= i + 1:
            other_reach, other_stride = _stretch(other, i, end)
        stop = reach if by_constant else min(reach, other_reach)
        mixed = by_constant and other_reach < stop
        if stop - i < fewest or not (stride or other_stride or mixed or op == k.COPY):
            i = max(i + 1, stop - 1)
            continue
        a, b = np.int64(varying[i]), np.int64(other[i])
        if mixed:
            b = _align(draft)
            for slot in range(i, stop):
                _further(draft, np.int64(other[slot]), True)
        repeats, other_repeats = not stride, not (other_stride or mixed)
        if op == k.FLIP:
            a, b, repeats, other_repeats = b, a, other_repeats, repeats
        _step(draft, op, done, i, 0, 0)
        _step(
            draft,
            op + FORM * (LEFT_REPEATS if repeats else RIGHT_REPEATS if other_repeats else NEIGHBOURS),
            i,
            stop,
            a,
            b,
        )
        done = i = stop
    _step(draft, op, done, end, 0, 0)


@kernel
def _place(draft: _Draft, head: int, left: np.ndarray, right: np.ndarray) -> tuple[int, int, bool]:
    """Where a list lies side by side, its length, and whether it holds a 0. It may be given further slots."""
    link, length, in_place, constant, has_zero = head, 0, left[head] >= draft.constants, True, False
    while right[link] != link:  # A list ends at a constant, which points to itself.
        in_place, constant = in_place and left[link] == left[head] + length, constant and left[link] < draft.constants
        link, length, has_zero = np.int64(right[link]), length + 1, has_zero or left[link] == draft.zero  # type: ignore[assignment]
    if in_place:
        return np.int64(left[head]), length, False  # type: ignore[return-value]
    start, link = _align(draft), head
    for _ in range(length):
        _further(draft, np.int64(left[link]), constant)
        link = np.int64(right[link])  # type: ignore[assignment]
    if not constant and draft.used[SLOTS] < len(draft.left):
        _split(draft, np.int64(k.COPY), start, start + length)
    return start, length, has_zero


@kernel
def _lay_out(
    runs: np.ndarray, left: np.ndarray, right: np.ndarray, constants: np.ndarray, draft: _Draft, lists: np.ndarray
) -> None:
    """`lists`, at first 0, has the result of `_place` for the slot at the head of each."""
    for run in range(len(runs)):
        op, first, end = runs[run, 0], runs[run, 1], runs[run, 2]
        if op in k.WITH_LISTS:
            flags, last = 0, len(draft.fixed) - 1
            for i in range(first, end):
                a, b = left[i], right[i] if op == k.DOT else left[i]
                for head in (a, b):
                    if not lists[head, LENGTH]:
                        lists[head, PLACE], lists[head, LENGTH], lists[head, ZERO] = _place(
                            draft, np.int64(head), left, right
                        )
                        if op == k.EXACT_RATES:  # Its list begins with the length of the room that must follow.
                            lists[head, LENGTH] += int(constants[left[head]])
                            draft.used[SLOTS] += int(constants[left[head]])
                if draft.fixed[min(lists[a, PLACE], last)]:
                    a, b = b, a
                draft.left[i], draft.right[i] = lists[a, PLACE], lists[b, PLACE] if op == k.DOT else right[i]
                flags |= LEFT_ZEROS * lists[a, ZERO] | RIGHT_ZEROS * lists[b, ZERO]
                flags |= 0 if draft.fixed[min(lists[b, PLACE], last)] else RIGHT_VARIES
            _step(draft, op, first, end, np.int64(lists[left[first], LENGTH]), flags)
        elif op in ARITHMETIC or op in CURVES:
            _split(draft, op, first, end)
        elif op != k.LINK:
            _step(draft, op, first, end, 0, 0)
