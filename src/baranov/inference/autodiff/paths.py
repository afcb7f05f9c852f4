"""Follow a tape down from some of its slots, with the derivative along each path.

The inputs are of two kinds: those that vary, and those that are held. Only slots that depend on the first are visited.
"""

from typing import NamedTuple

import numpy as np

from baranov.inference.autodiff import nodes
from baranov.inference.autodiff import operations as k
from baranov.inference.autodiff.recorder import Recorder, Tape
from baranov.inference.autodiff.scalars import fold
from baranov.inference.jit import kernel

ALWAYS_LINEAR = (k.ADD, k.SUB, k.SHIFT, k.FLIP, k.SCALE, k.KEEP)
VISITS = 2000  # For each input that varies. A tape that needs more has no sparse Hessian.
TERMS = 2 * VISITS  # Likewise, in its sums of products.


class TooDense(Exception):
    """The paths are too many to follow."""


class Paths(NamedTuple):
    """Each path's origin, the slot at which it ends, and its derivative: a number times a `factor`."""

    origin: np.ndarray
    slot: np.ndarray
    factor: np.ndarray
    number: np.ndarray

    def where(self, kept: np.ndarray) -> "Paths":
        return Paths(*(part[kept] for part in self))


class Graph:
    """A tape's slots, with the edges to their left and right arguments. It may raise `TooDense`.

    Its own `tape` is the given one in scalar operations alone, and has other slots.
    """

    def __init__(self, tape: Tape, varying: np.ndarray) -> None:
        tape = _in_scalars(tape, TERMS * int(varying.sum()))
        self.tape, self.first_input = tape, len(tape.constants)
        self.ops = np.full(len(tape.left), k.INPUT)
        self.ops[: self.first_input] = k.CONSTANT
        self.ops[self.first_input + len(varying) :] = np.repeat(tape.runs[:, 0], tape.runs[:, 2] - tape.runs[:, 1])
        self.varies = np.zeros(len(self.ops), bool)
        self.varies[self.first_input : self.first_input + len(varying)] = varying
        _spread(self.ops, tape.left, tape.right, self.varies)
        self._most, self.arguments = VISITS * int(varying.sum()), np.array([tape.left, tape.right], dtype=np.int64)
        self._open = self.varies[self.arguments]
        self._open[1] &= self.ops != k.KEEP
        left, right = self._open
        self.scaling = ((self.ops == k.MUL) & (left != right)) | ((self.ops == k.DIV) & ~right)
        self.linear = np.isin(self.ops, ALWAYS_LINEAR) | self.scaling

    def follow(self, origins: np.ndarray, through: np.ndarray, slopes: "Slopes | None" = None) -> Paths:
        """The paths from each origin to the first slots that are not marked `through`, with like ones summed.

        Without `slopes` only their ends mean anything.
        """
        count, visits, through = len(origins), 0, through & (self.ops >= 0)
        paths = Paths(np.arange(count), origins, np.full(count, slopes.one if slopes else 0), np.ones(count))
        ended = []
        while len(paths.slot):
            visits += len(paths.slot)
            if visits > self._most:
                raise TooDense
            ended.append(paths.where(~through[paths.slot]))
            paths = _summed([self._step(paths.where(through[paths.slot]), side, slopes) for side in (0, 1)])
        return _summed(ended) if ended else paths

    def ancestors(self, slots: np.ndarray) -> np.ndarray:
        """Which operations these slots are computed by."""
        wanted = np.isin(np.arange(len(self.ops)), slots)
        nodes.needed(np.column_stack([self.ops, *self.arguments]).astype(np.int32), wanted)
        return wanted & (self.ops >= 0)

    def _step(self, paths: Paths, side: int, slopes: "Slopes | None") -> Paths:
        origin, slot, factor, number = paths.where(self._open[side, paths.slot])
        if slopes:
            factor = slopes.recorder.record(k.MUL, factor, slopes.factors[side, slot])
            number = number * slopes.numbers[side, slot]
        return Paths(origin, self.arguments[side, slot], factor, number).where(number != 0)


class Slopes:
    """The derivative along each edge at a point x, as a number times a slot of a second tape.

    That tape is a function of the held inputs alone. Where a slot multiplies or divides by such a function, the
    derivative is exact whatever their values. Elsewhere it is that at x. `slots` has each slot's own place on it,
    and `follows` marks those that depend on the held inputs.
    """

    def __init__(self, graph: Graph, x: np.ndarray, held: np.ndarray) -> None:
        tape, self.recorder = graph.tape, Recorder(int(held.sum()))
        inputs = self.recorder.constants(x)
        inputs[held] = np.arange(held.sum())
        self.slots, self.one = tape.replay(self.recorder, inputs), int(self.recorder.constants(1.0))
        self.numbers, self.factors = np.zeros(graph.arguments.shape), np.full(graph.arguments.shape, self.one)
        _local_slopes(graph.ops, tape.left, tape.right, tape.slots_at(x), self.numbers)

        self.follows = np.zeros(len(graph.ops), bool)
        self.follows[graph.first_input : graph.first_input + len(x)] = held
        _spread(graph.ops, tape.left, tape.right, self.follows)
        # So is that of a squared residual by its numerator, where its SD moves with the other inputs too.
        standardised = (graph.ops == k.DIV) & np.isin(np.arange(len(graph.ops)), tape.left[graph.ops == k.SQR])
        for side, scaling in enumerate([graph.scaling | standardised, graph.scaling]):
            other = graph.arguments[1 - side]
            at = np.flatnonzero(scaling & graph.varies[graph.arguments[side]] & self.follows[other])
            by = self.slots[other[at]]
            reciprocal = self.recorder.record(k.DIV, np.array(self.one), by)
            self.numbers[side, at], self.factors[side, at] = 1.0, np.where(graph.ops[at] == k.DIV, reciprocal, by)


def _in_scalars(tape: Tape, most: int) -> Tape:
    """The tape with each DOT written out as its products and sums, of which there may be `most`."""
    if np.isin(tape.runs[:, 0], (k.NORMAL_MIXTURE, k.EXACT_RATES)).any():
        raise TooDense
    dots, steps = np.flatnonzero(tape.runs[:, 0] == k.DOT), tape.plan.steps[tape.plan.steps[:, 0] == k.DOT]
    if not len(dots):
        return tape
    if steps[:, 1].astype(int) @ steps[:, 4] > most:
        raise TooDense
    recorder, slots, first, done = Recorder(tape.n_inputs), np.zeros(len(tape.left), int), len(tape.constants), 0
    slots[:first], slots[first : first + tape.n_inputs] = recorder.constants(tape.constants), np.arange(tape.n_inputs)
    for run, length in zip(dots.tolist(), steps[:, 4], strict=True):
        _, start, stop = tape.runs[run]
        recorder.record_runs(tape.runs[done:run], tape.left, tape.right, slots)
        links = [np.array([tape.left[start:stop], tape.right[start:stop]])]
        while len(links) < length:
            links.append(tape.right[links[-1]])
        a, b = slots[tape.left[np.stack(links, axis=1)]]
        slots[start:stop], done = fold(recorder, "Add", recorder.record(k.MUL, a, b), (0,)), run + 1
    recorder.record_runs(tape.runs[done:], tape.left, tape.right, slots)
    return recorder.finish(slots[tape.outputs], tape.shapes)


def _summed(parts: list[Paths]) -> Paths:
    paths = Paths(*map(np.concatenate, zip(*parts, strict=True)))
    paths = paths.where(np.lexsort(paths[:3]))
    firsts = np.flatnonzero(np.diff(paths[:3], axis=1, prepend=-1).any(axis=0))
    return paths.where(firsts)._replace(number=np.add.reduceat(paths.number, firsts))


@kernel
def _spread(ops: np.ndarray, left: np.ndarray, right: np.ndarray, marked: np.ndarray) -> None:
    """Mark the slots that have a derivative by any marked one."""
    for i in range(len(ops)):
        if ops[i] >= 0 and ops[i] not in (k.LT, k.LE, k.EQ, k.FLOOR):
            marked[i] = marked[left[i]] or (marked[right[i]] and ops[i] != k.KEEP)


@kernel
def _local_slopes(ops: np.ndarray, left: np.ndarray, right: np.ndarray, v: np.ndarray, slopes: np.ndarray) -> None:
    for i in range(len(ops)):
        slopes[0, i], slopes[1, i] = k.slopes(ops[i], v[left[i]], v[right[i]], v[i])
