"""Record scalar operations on arrays of slots, and pack them into a tape."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from baranov.inference.autodiff import kernels, nodes
from baranov.inference.autodiff.operations import CONSTANT, INPUT
from baranov.inference.autodiff.plan import Plan, plan_of, room
from baranov.inference.autodiff.steps import steps_of


@dataclass(frozen=True)
class Tape:
    """A function of one flat vector.

    Its slots hold its constants, then its inputs, then one result for each operation. Slot i is computed from slots
    left[i] and right[i]. The elements of one operation on arrays are neighbours: each row of `runs` is
    (operation, first slot, end slot).
    """

    runs: np.ndarray
    left: np.ndarray
    right: np.ndarray
    constants: np.ndarray
    outputs: np.ndarray
    shapes: list[tuple[int, ...]]

    @cached_property
    def plan(self) -> Plan:
        """The tape as the kernels run it, forwards and backwards."""
        return self._plan_for(self.outputs, backward=True)

    @cached_property
    def _forward_plan(self) -> Plan:
        return self._plan_for(self.outputs, backward=False)

    def _plan_for(self, outputs: np.ndarray, *, backward: bool) -> Plan:
        steps = steps_of(self.runs, self.left, self.right, self.constants)
        return plan_of(steps, self.constants, self.n_inputs, outputs, backward=backward)

    def _run(self, plan: Plan, points: np.ndarray) -> np.ndarray:
        points, result = np.ascontiguousarray(points, dtype=float), np.empty((len(points), len(plan.outputs)))
        kernels.values(*plan[:3], len(plan.constants), plan.outputs, self._room_for(plan), points, result)
        return result

    def _room_for(self, plan: Plan) -> np.ndarray:
        """Zeros that begin at a line of the processor's cache, and the constants in their place."""
        size = room(plan.steps, len(plan.constants) + self.n_inputs)
        spare = np.zeros(size + 8)
        aligned = spare[-spare.ctypes.data // 8 % 8 :][:size]
        aligned[: len(plan.constants)] = plan.constants
        return aligned

    @property
    def n_inputs(self) -> int:
        return (int(self.runs[0, 1]) if len(self.runs) else len(self.left)) - len(self.constants)

    def values(self, points: np.ndarray) -> list[np.ndarray]:
        """Each output at each row of `points`."""
        flat = self._run(self._forward_plan, points)
        parts = np.split(flat, np.cumsum([np.prod(shape, dtype=int) for shape in self.shapes])[:-1], axis=1)
        return [part.reshape(len(points), *shape) for part, shape in zip(parts, self.shapes, strict=True)]

    def gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The first output, a scalar, and its gradient. Not for use from two threads at once."""
        x = np.ascontiguousarray(x, dtype=float)
        slope = np.empty_like(x)
        layout = (*self.plan[:3], len(self.plan.constants), int(self.plan.outputs[0]))
        return kernels.gradient(*layout, *self._scratch, x, slope), slope

    def given(self, data: np.ndarray) -> "Tape":
        """The tape with these values for its last inputs, simplified as if they had always been constants."""
        count = self.n_inputs - len(data)
        recorder = Recorder(count)
        slots = self.replay(recorder, np.append(np.arange(count), recorder.constants(data)))
        return recorder.finish(slots[self.outputs], self.shapes)

    def replay(self, recorder: "Recorder", inputs: np.ndarray) -> np.ndarray:
        """Record this tape again, on these slots as its inputs. Returns the new place of each slot."""
        first, slots = len(self.constants), np.zeros(len(self.left), dtype=int)
        slots[:first], slots[first : first + len(inputs)] = recorder.constants(self.constants), inputs
        recorder.record_runs(self.runs, self.left, self.right, slots)
        return slots

    def slots_at(self, x: np.ndarray) -> np.ndarray:
        """The value of every slot, if there are no lists."""
        return self._run(self._plan_for(np.arange(len(self.left)), backward=False), x[None])[0]

    def new_scratch(self) -> tuple[np.ndarray, np.ndarray]:
        """Room for the `plan`'s values and derivatives."""
        return self._room_for(self.plan), self._room_for(self.plan)

    @cached_property
    def _scratch(self) -> tuple[np.ndarray, np.ndarray]:
        return self.new_scratch()


class Recorder:
    """Scalar operations on numbered slots, of which the first hold the inputs."""

    def __init__(self, n_inputs: int) -> None:
        self._nodes = nodes.Nodes.empty(1 << 14).with_room(n_inputs)
        nodes.add_inputs(self._nodes, n_inputs)
        self.zero, self.one = self.constants(0.0), self.constants(1.0)

    def constants(self, values: np.ndarray | float) -> np.ndarray:
        """Slots that hold these numbers."""
        array = np.array(values, dtype=float, order="C")
        self._nodes, slots = self._nodes.with_room(array.size), np.empty(array.shape, dtype=np.int64)
        nodes.add_constants(self._nodes, array.reshape(-1), slots.reshape(-1))
        return slots

    def record(self, op: int, left: np.ndarray, right: np.ndarray | None = None) -> np.ndarray:
        """Slots that hold `op` of the given slots, elementwise with broadcasting."""
        right = left if right is None else right
        pair = np.empty((2, *np.broadcast(left, right).shape), dtype=np.int64)
        pair[0], pair[1] = left, right
        a, b = pair.reshape(2, -1)
        self._nodes, slots = self._nodes.with_room(2 * len(a)), np.empty(len(a), dtype=np.int64)
        nodes.add_operations(self._nodes, op, a, b, slots)
        return slots.reshape(pair.shape[1:])

    def lists(self, members: np.ndarray) -> np.ndarray:
        """Slots that stand for lists of the given slots, along their last axis."""
        rows = np.array(members, dtype=np.int64, order="C").reshape(-1, members.shape[-1])
        self._nodes, heads = self._nodes.with_room(rows.size + 1), np.empty(len(rows), dtype=np.int64)
        nodes.add_lists(self._nodes, rows, heads)
        return heads.reshape(members.shape[:-1])

    def record_runs(self, runs: np.ndarray, left: np.ndarray, right: np.ndarray, slots: np.ndarray) -> None:
        """Record runs of a tape again. `slots` has the new place of each earlier slot, and is given theirs."""
        for some in np.array_split(runs, 1 + len(runs) // 256):  # So that room is made only as it is needed.
            self._nodes = self._nodes.with_room(2 * int((some[:, 2] - some[:, 1]).sum()))
            nodes.add_runs(self._nodes, some, left, right, slots)

    def finish(self, outputs: np.ndarray, shapes: list[tuple[int, ...]]) -> Tape:
        """The tape of what these slots need, sorted into runs of one operation."""
        rows = self._nodes.rows[: self._nodes.used[0]]
        wanted = rows[:, nodes.OP] == INPUT
        wanted[outputs] = True
        nodes.needed(rows, wanted)
        order = np.flatnonzero(wanted)
        order = order[np.lexsort((rows[order, nodes.OP], rows[order, nodes.BATCH]))]
        position = np.zeros(len(rows), dtype=np.uint32)
        position[order] = np.arange(len(order))
        ops, left, right, batches = rows[order].T
        starts = 1 + np.flatnonzero((np.diff(ops) != 0) | (np.diff(batches) != 0))
        runs = np.column_stack([ops[starts], starts, np.append(starts, len(ops))[1:]])
        return Tape(
            runs=np.ascontiguousarray(runs[runs[:, 0] >= 0], dtype=np.int64),
            left=position[np.where(ops >= 0, left, order)],
            right=position[np.where(ops >= 0, right, order)],
            constants=self._nodes.values[order[ops == CONSTANT]],
            outputs=position[outputs],
            shapes=shapes,
        )
