"""A growing list of scalar operations that simplifies as it goes. One that repeats another shares its slot."""

from typing import NamedTuple

import numpy as np

from baranov.inference.autodiff import operations as k
from baranov.inference.jit import kernel

OP, LEFT, RIGHT, BATCH = range(4)


class Nodes(NamedTuple):
    """Room for a power of two of nodes. A constant has the two halves of its bits as its left and right."""

    rows: np.ndarray  # (room, 4)
    values: np.ndarray  # Of the constants.
    table: np.ndarray  # Hashes each row to 1 + its slot.
    used: np.ndarray  # One element.

    @staticmethod
    def empty(room: int) -> "Nodes":
        return Nodes(np.zeros((room, 4), np.int32), np.zeros(room), np.zeros(2 * room, np.int32), np.zeros(1, np.int64))

    def with_room(self, extra: int) -> "Nodes":
        """These nodes, or a copy with room for `extra` more."""
        used = int(self.used[0])
        if used + extra <= len(self.rows):
            return self
        larger = Nodes.empty(1 << (used + extra).bit_length())
        larger.values[:used] = self.values[:used]
        _copy(self.rows[:used], larger)
        return larger


@kernel
def _find(nodes: Nodes, op: int, a: int, b: int, batch: int) -> int:
    rows, table = nodes.rows, nodes.table
    mixed = (a * 0x9E3779B97F4A7C1 + b) * 0x2545F4914F6CDD1D + op * 0x632BE59BD9B4E019
    place = (mixed >> 30) & (len(table) - 1)
    while table[place]:
        slot = table[place] - 1
        if rows[slot, OP] == op and rows[slot, LEFT] == a and rows[slot, RIGHT] == b:
            return slot
        place = (place + 1) & (len(table) - 1)
    slot = nodes.used[0]
    rows[slot, OP], rows[slot, LEFT], rows[slot, RIGHT], rows[slot, BATCH] = op, a, b, batch
    table[place] = nodes.used[0] = slot + 1
    return slot


@kernel
def _copy(rows: np.ndarray, nodes: Nodes) -> None:
    for row in rows:
        _find(nodes, np.int64(row[OP]), np.int64(row[LEFT]), np.int64(row[RIGHT]), np.int64(row[BATCH]))


@kernel
def _constant(nodes: Nodes, value: float) -> int:
    bits = np.float64(value + 0.0).view(np.int64)
    slot = _find(nodes, np.int64(k.CONSTANT), bits >> 32, (bits << 32) >> 32, np.int64(0))
    nodes.values[slot] = value + 0.0
    return slot


@kernel
def _constant_dot(nodes: Nodes, a: int, b: int) -> tuple[bool, float]:
    """Whether the sum of the products of two lists is a constant, and which."""
    rows, found = nodes.rows, 0.0
    while rows[a, OP] == k.LINK:
        x, y = rows[a, LEFT], rows[b, LEFT]
        x_known, y_known = rows[x, OP] == k.CONSTANT, rows[y, OP] == k.CONSTANT
        if not ((x_known and nodes.values[x] == 0) or (y_known and nodes.values[y] == 0)):
            if not (x_known and y_known):
                return False, 0.0
            found += nodes.values[x] * nodes.values[y]
        a, b = np.int64(rows[a, RIGHT]), np.int64(rows[b, RIGHT])  # type: ignore[assignment]
    return True, found


@kernel
def _negated(nodes: Nodes, slot: int) -> int:
    """The slot of which this is minus, or -1."""
    op, a, b = nodes.rows[slot, OP], nodes.rows[slot, LEFT], nodes.rows[slot, RIGHT]
    return b if op == k.FLIP and nodes.values[a] == 0 else a if op == k.SCALE and nodes.values[b] == -1 else -1


@kernel
def _is_share_lost(nodes: Nodes, slot: int, rate: int) -> bool:
    """Whether the slot is -expm1(-rate)."""
    inner = _negated(nodes, slot)
    return (
        inner >= 0 and nodes.rows[inner, OP] == k.EXPM1 and _negated(nodes, np.int64(nodes.rows[inner, LEFT])) == rate
    )


@kernel
def _add(nodes: Nodes, op: int, a: int, b: int, batch: int) -> int:
    """The slot that holds op(a, b). It takes up to two new nodes."""
    rows, values = nodes.rows, nodes.values
    if op < k.LINK:
        op = k.ADD if op == k.SHIFT else k.MUL if op == k.SCALE else k.SUB if op == k.FLIP else op
        a_known, b_known = rows[a, OP] == k.CONSTANT, rows[b, OP] == k.CONSTANT
        if a_known and b_known:
            return _constant(nodes, k.apply(op, values[a], values[b]))
        if op in (k.ADD, k.MUL) and (a_known or (a > b and not b_known)):
            a, b, a_known, b_known = b, a, b_known, a_known
        if b_known:
            c = values[b]
            if c == 0 and op in (k.MUL, k.KEEP):
                return b
            if op == k.KEEP or (c == 0 and op in (k.ADD, k.SUB)) or (c == 1 and op in (k.MUL, k.DIV, k.POW)):
                return a
            if op == k.POW and c == 2:
                op, b = k.SQR, a
            elif op in (k.ADD, k.SUB):
                op, b = k.SHIFT, _constant(nodes, c if op == k.ADD else -c)
            elif (op == k.MUL and np.isfinite(c)) or (op == k.DIV and abs(c) > 1e-300):
                op, b = k.SCALE, _constant(nodes, c if op == k.MUL else 1 / c)
        elif op == k.SUB and a_known:
            op = k.FLIP
        elif op == k.DIV and _is_share_lost(nodes, a, b):
            op, a = k.MEAN_DECAY, b
        elif op == k.LOG and rows[a, OP] == k.EXP:
            return np.int64(rows[a, LEFT])  # type: ignore[return-value]
    elif op == k.DOT:
        known, found = _constant_dot(nodes, a, b)
        if known:
            return _constant(nodes, found)
    return _find(nodes, op, a, b, batch)


@kernel
def add_inputs(nodes: Nodes, count: int) -> None:
    for i in range(count):
        _find(nodes, np.int64(k.INPUT), i, i, np.int64(0))


@kernel
def add_constants(nodes: Nodes, values: np.ndarray, slots: np.ndarray) -> None:
    for i in range(len(values)):
        slots[i] = _constant(nodes, values[i])


@kernel
def add_operations(nodes: Nodes, op: int, left: np.ndarray, right: np.ndarray, slots: np.ndarray) -> None:
    batch = nodes.used[0]
    for i in range(len(left)):
        slots[i] = _add(nodes, op, left[i], right[i], batch)


@kernel
def add_lists(nodes: Nodes, members: np.ndarray, heads: np.ndarray) -> None:
    batch, end = nodes.used[0], _constant(nodes, 0.0)
    for row in range(len(members)):
        heads[row] = end
        for i in range(members.shape[1] - 1, -1, -1):
            heads[row] = _find(nodes, np.int64(k.LINK), members[row, i], heads[row], batch)


@kernel
def add_runs(nodes: Nodes, runs: np.ndarray, left: np.ndarray, right: np.ndarray, slots: np.ndarray) -> None:
    """Record runs of a tape again. `slots` has the new place of each earlier slot, and is given theirs."""
    for run in range(len(runs)):
        batch = nodes.used[0]
        for i in range(runs[run, 1], runs[run, 2]):
            slots[i] = _add(nodes, runs[run, 0], slots[left[i]], slots[right[i]], batch)


@kernel
def needed(rows: np.ndarray, wanted: np.ndarray) -> None:
    """Mark in `wanted` whatever the marked slots are computed from."""
    for i in range(len(rows) - 1, -1, -1):
        if wanted[i] and rows[i, OP] >= 0:
            wanted[rows[i, LEFT]] = wanted[rows[i, RIGHT]] = True
