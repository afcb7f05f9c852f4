"""Record scalar operations, simplifying as they come, and pack them into a tape."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from baranov.inference.tape import kernels as k

CONSTANT, INPUT = -2, -1


@dataclass(frozen=True)
class Tape:
    """A function of one flat vector. `kernels` describes the layout."""

    runs: np.ndarray
    left: np.ndarray
    right: np.ndarray
    constants: np.ndarray
    outputs: np.ndarray
    shapes: list[tuple[int, ...]]

    def values(self, points: np.ndarray) -> list[np.ndarray]:
        """Each output at each row of `points`."""
        points = np.ascontiguousarray(points, dtype=float)
        flat = k.values(self.runs, self.left, self.right, self.constants, self.outputs, points)
        parts = np.split(flat, np.cumsum([np.prod(shape, dtype=int) for shape in self.shapes])[:-1], axis=1)
        return [part.reshape(len(points), *shape) for part, shape in zip(parts, self.shapes, strict=True)]

    def gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The first output, a scalar, and its gradient. Not for use from two threads at once."""
        x = np.ascontiguousarray(x, dtype=float)
        slope = np.empty_like(x)
        layout = (self.runs, self.left, self.right, len(self.constants), int(self.outputs[0]))
        return k.gradient(*layout, *self._scratch, x, slope), slope

    def new_scratch(self) -> tuple[np.ndarray, np.ndarray]:
        """Room for the slots, with the constants in place, and for their derivatives."""
        slots = np.zeros(len(self.left))
        slots[: len(self.constants)] = self.constants
        return slots, np.zeros_like(slots)

    @cached_property
    def _scratch(self) -> tuple[np.ndarray, np.ndarray]:
        return self.new_scratch()


class Recorder:
    """Scalar operations on numbered slots. An operation that repeats an earlier one shares its slot."""

    def __init__(self, n_inputs: int) -> None:
        self._nodes = [(INPUT, i, i) for i in range(n_inputs)]
        self._depths = [0] * n_inputs
        self._slot_of_node: dict[tuple[int, int, int], int] = {}
        self._slot_of_value: dict[float, int] = {}
        self._value_of_slot: dict[int, float] = {}
        self._zero, self._one, self._two = (self._constant(value) for value in (0.0, 1.0, 2.0))

    def constants(self, values: np.ndarray | float) -> np.ndarray:
        """Slots that hold these numbers."""
        array = np.asarray(values, dtype=float)
        return np.array([self._constant(x) for x in array.ravel().tolist()], dtype=int).reshape(array.shape)

    def record(self, op: int, left: np.ndarray, right: np.ndarray | None = None) -> np.ndarray:
        """Slots that hold `op` of the given slots, elementwise with broadcasting."""
        left, right = np.broadcast_arrays(left, left if right is None else right)
        pairs = zip(left.ravel().tolist(), right.ravel().tolist(), strict=True)
        return np.array([self._node(op, a, b) for a, b in pairs], dtype=int).reshape(left.shape)

    def _constant(self, value: float) -> int:
        if value not in self._slot_of_value:
            slot = self._slot_of_value[value] = len(self._nodes)
            self._value_of_slot[slot] = value
            self._nodes.append((CONSTANT, slot, slot))
            self._depths.append(0)
        return self._slot_of_value[value]

    def _node(self, op: int, a: int, b: int) -> int:
        known = self._value_of_slot
        if a in known and b in known:
            return self._constant(k.apply(op, known[a], known[b]))
        if op in (k.ADD, k.MUL) and (a in known or (a > b and b not in known)):
            a, b = b, a
        if b in known:
            if b == self._zero and op in (k.MUL, k.KEEP):
                return b
            if (b == self._zero and op in (k.ADD, k.SUB)) or op == k.KEEP:
                return a
            if b == self._one and op in (k.MUL, k.DIV, k.POW):
                return a
            if b == self._two and op == k.POW:
                op, b = k.SQR, a
            elif op == k.DIV and known[b] != 0:
                op, b = k.MUL, self._constant(1 / known[b])
        elif op == k.LOG and self._nodes[a][0] == k.EXP:
            return self._nodes[a][1]
        node = (op, a, b)
        slot = self._slot_of_node.get(node)
        if slot is None:
            slot = self._slot_of_node[node] = len(self._nodes)
            self._nodes.append(node)
            self._depths.append(1 + max(self._depths[a], self._depths[b]))
        return slot

    def finish(self, outputs: list[np.ndarray]) -> Tape:
        """The tape of what the outputs need, sorted into runs of one operation."""
        ops, left, right = np.array(self._nodes).T
        depths = np.array(self._depths)
        wanted = np.concatenate([output.ravel() for output in outputs])
        needed = ops == INPUT
        frontier = wanted
        while frontier.size:
            needed[frontier] = True
            parents = np.concatenate([left[frontier], right[frontier]])
            frontier = np.unique(parents[~needed[parents]])
        order = np.flatnonzero(needed)
        order = order[np.lexsort((ops[order], depths[order]))]
        position = np.zeros(len(ops), dtype=np.uint32)
        position[order] = np.arange(len(order))
        ops, depths = ops[order], depths[order]
        starts = 1 + np.flatnonzero((np.diff(ops) != 0) | (np.diff(depths) != 0))
        runs = np.column_stack([ops[starts], starts, np.append(starts, len(ops))[1:]])
        return Tape(
            runs=np.ascontiguousarray(runs[runs[:, 0] >= 0], dtype=np.int64),
            left=position[left[order]],
            right=position[right[order]],
            constants=np.array([self._value_of_slot[slot] for slot in order[ops == CONSTANT]], dtype=float),
            outputs=position[wanted],
            shapes=[output.shape for output in outputs],
        )
