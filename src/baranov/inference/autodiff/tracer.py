"""Walk a PyTensor graph, and record on a tape the part that depends on the inputs.

Whatever does not depend on them (data, masks, shapes) is computed on the spot. Indexing and
reshaping leave no trace: they are applied to arrays of slot numbers.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from math import prod
from operator import is_
from typing import Any

import numpy as np
from pymc.logprob.utils import CheckParameterValue
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import DeepCopyOp, TypeCastingOp
from pytensor.conditional.op import IfElse
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.scan.op import Scan
from pytensor.tensor import basic, elemwise, extra_ops, math, special, subtensor
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.random.type import RandomType
from pytensor.tensor.reshape import JoinDims, SplitDims
from pytensor.tensor.shape import Reshape, Shape, Shape_i, SpecifyShape

from baranov.inference.autodiff import exact_rates, normal_mixture
from baranov.inference.autodiff import operations as k
from baranov.inference.autodiff.contraction import sum_of, sum_of_products
from baranov.inference.autodiff.dtypes import as_type
from baranov.inference.autodiff.recorder import Recorder, Tape
from baranov.inference.autodiff.rewrites import stabilised
from baranov.inference.autodiff.scalars import UnsupportedOp, elementwise, fold

__all__ = ["UnsupportedOp", "trace"]

PASS_THROUGH = (TypeCastingOp, DeepCopyOp, SpecifyShape, basic.TensorFromScalar, basic.ScalarFromTensor)
LARGEST = float(np.finfo(float).max)
ON_BITS = ("AND", "OR", "Invert")
WITHIN_TYPE = (*ON_BITS, "LT", "LE", "GT", "GE", "EQ", "NEQ", "IsNan", "IsInf", "Switch", "Second")
REARRANGE_FIRST = (
    elemwise.DimShuffle, Reshape, subtensor.Subtensor, subtensor.AdvancedSubtensor, basic.Alloc,
    basic.Split, basic.ExtractDiag, extra_ops.Repeat, JoinDims, SplitDims,
)  # fmt: skip


class Slots:
    """A tensor that depends on the inputs: the tape slot of each element."""

    def __init__(self, ids: np.ndarray) -> None:
        self.ids = ids


class Product(Slots):
    """A product of two tensors, recorded only when its elements are asked for. Its sum needs none of them."""

    def __init__(self, tape: Recorder, a: np.ndarray, b: np.ndarray) -> None:
        self.tape, self.factors = tape, (a, b)

    @cached_property
    def ids(self) -> np.ndarray:  # type: ignore[override]
        return self.tape.record(k.MUL, *self.factors)


def trace(inputs: dict[Variable, tuple[int, ...]], outputs: Sequence[Variable], *, stable: bool = False) -> Tape:
    """The outputs as a tape. Its one argument is the inputs, of these shapes, ravelled and joined.

    A graph that is known to be `stable` is spared PyTensor's rewrites, which take longer than the tracing.
    """
    sizes = [prod(size) for size in inputs.values()]
    known = {
        variable: Slots(np.arange(end - size, end).reshape(inputs[variable]))
        for variable, size, end in zip(inputs, sizes, accumulate(sizes), strict=True)
    }
    tracer = _Tracer(Recorder(sum(sizes)))
    try:
        with np.errstate(all="ignore"):
            slots = [tracer.ids(result) for result in tracer.run(known, outputs if stable else stabilised(outputs))]
    except (UnsupportedOp, MemoryError):
        raise
    except Exception as error:  # An operation with no Python form; or a fault, which PyTensor will then report.
        raise UnsupportedOp(f"{type(error).__name__}: {error}") from error
    return tracer.tape.finish(np.concatenate([ids.ravel() for ids in slots]), [ids.shape for ids in slots])


def _perform(node: Apply, args: list[Any]) -> list[Any]:
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.prepare_node(node, None, None, "py")  # Or else the reciprocal of a whole number may be a whole number.
    node.op.perform(node, args, storage)
    return [cell[0] for cell in storage]


class _Tracer:
    def __init__(self, tape: Recorder) -> None:
        self.tape = tape
        self._last: dict[Apply, tuple[list[Any], list[Any]]] = {}  # The arguments and results of each node.
        self._scans: dict[tuple[Any, ...], list[Any]] = {}
        self._orders: dict[tuple[Variable, ...], list[Apply]] = {}  # A scan runs one graph many times.

    def ids(self, value: Any) -> np.ndarray:
        return value.ids if isinstance(value, Slots) else self.tape.constants(value)

    def run(self, given: dict[Variable, Any], outputs: Sequence[Variable]) -> list[Any]:
        known = dict(given)

        def value(variable: Variable) -> Any:
            if variable in known:
                return known[variable]
            return variable.data if isinstance(variable, Constant) else variable.get_value()

        if tuple(outputs) not in self._orders:
            self._orders[tuple(outputs)] = list(toposort(outputs, blockers=list(given)))
        for node in self._orders[tuple(outputs)]:
            args, last = [value(variable) for variable in node.inputs], self._last.get(node)
            if not last or not all(map(is_, args, last[0])):  # In a loop, some nodes never change.
                last = self._last[node] = args, self.node(node, args)
            known.update(zip(node.outputs, last[1], strict=True))
        return [value(output) for output in outputs]

    def node(self, node: Apply, args: list[Any]) -> list[Any]:
        """The commonest operations come first: asking the kind of the others takes as long as recording them."""
        op, varies = node.op, any(isinstance(arg, Slots) for arg in args)
        if type(op) is elemwise.DimShuffle and varies:
            return [Slots(_perform(node, [args[0].ids])[0])]
        if (
            type(op) is elemwise.Elemwise
            and varies
            and all(x.dtype == "float64" for x in (*node.inputs, *node.outputs))
        ):
            name, ids = type(op.scalar_op).__name__, [self.ids(arg) for arg in args]
            if name == "Mul" and len(ids) == 2:
                return [Product(self.tape, *ids)]
            if name != "Cast":
                return [Slots(np.asarray(elementwise(self.tape, name, ids)))]
        if isinstance(op, CheckParameterValue):
            checked, *conditions = (self.ids(arg) for arg in args)
            valid = fold(self.tape, "AND", np.array(conditions), None)
            return [Slots(elementwise(self.tape, "Switch", [valid, checked, self.tape.constants(-np.inf)]))]
        if any(isinstance(variable.type, RandomType) for variable in node.inputs):
            raise UnsupportedOp("a random draw")
        if isinstance(op, CheckAndRaise) and any(isinstance(arg, Slots) or not arg for arg in args[1:]):
            raise UnsupportedOp("an assertion that can fail")
        if isinstance(op, (*PASS_THROUGH, CheckAndRaise)):
            return args[:1]
        if isinstance(op, IfElse) and not isinstance(args[0], Slots):
            return args[1 : 1 + op.n_outs] if args[0] else args[1 + op.n_outs :]
        if isinstance(op, special.LogSumExp | special.LogAddExp | special.Softmax | special.LogSoftmax):
            return [Slots(self.typed(node, self.log_sum_exp(op, [self.ids(arg) for arg in args])))]
        if isinstance(op, OpFromGraph) and op.name == normal_mixture.NAME:
            return [Slots(self.normal_mixture(*(self.ids(arg) for arg in args)))]
        if isinstance(op, OpFromGraph) and op.name == exact_rates.NAME and varies and not isinstance(args[0], Slots):
            return [Slots(self.exact_rates(args[0], [self.ids(arg) for arg in args[1:]]))]
        if isinstance(op, OpFromGraph):
            return self.run(dict(zip(op.inner_inputs, args, strict=True)), op.inner_outputs)
        if isinstance(op, Scan):
            key = (id(op), *(_contents(arg) for arg in args))  # PyMC copies a scan for each variable that needs it.
            if key not in self._scans:
                self._scans[key] = self.scan(op, args)
            return self._scans[key]
        if not varies:
            return _perform(node, args)
        if isinstance(op, Shape | Shape_i):
            return _perform(node, [args[0].ids])
        if isinstance(op, basic.MakeVector):
            return [Slots(np.array([self.ids(arg) for arg in args]))]
        if isinstance(op, basic.Join):
            return [Slots(np.concatenate([self.ids(arg) for arg in args], axis=op.axis))]
        if isinstance(op, REARRANGE_FIRST) and not any(isinstance(arg, Slots) for arg in args[1:]):
            return [Slots(np.asarray(ids, dtype=int)) for ids in _perform(node, [args[0].ids.astype(float), *args[1:]])]
        return [Slots(self.typed(node, np.asarray(self.arithmetic(node, args), dtype=int)))]

    def typed(self, node: Apply, ids: np.ndarray) -> np.ndarray:
        return ids if _scalar_name(node) in WITHIN_TYPE else as_type(self.tape, ids, node.outputs[0].dtype)

    def arithmetic(self, node: Apply, args: list[Any]) -> np.ndarray:
        op, tape, name = node.op, self.tape, _scalar_name(node)
        kinds, result = {np.dtype(variable.dtype).kind for variable in node.inputs}, np.dtype(node.outputs[0].dtype)
        if "c" in kinds or (name in ON_BITS and kinds != {"b"}) or (name == "Pow" and result.kind != "f"):
            raise UnsupportedOp(f"{name} of {result}")
        truths = sum(variable.dtype == "bool" for variable in node.inputs)
        if name == "Add" and result.kind != "b" and truths > 1:
            raise UnsupportedOp("a sum of truth values and numbers")  # PyTensor's back ends disagree on it.
        if name == "Cast":
            if kinds == {"f"} and result.kind in "iu":
                raise UnsupportedOp("a cast to whole numbers")
            return args[0].ids
        if isinstance(op, elemwise.Elemwise):
            return elementwise(tape, name, [self.ids(arg) for arg in args])
        if isinstance(op, elemwise.CAReduce) and name == "Add":
            if isinstance(args[0], Product):
                return sum_of_products(tape, *args[0].factors, op.axis)
            return sum_of(tape, args[0].ids, op.axis)
        if isinstance(op, elemwise.CAReduce):
            return fold(tape, name, args[0].ids, op.axis)
        if isinstance(op, extra_ops.CumOp) and result.itemsize == 8:  # On shorter types PyTensor's back ends disagree.
            rows = args[0].ids.ravel() if op.axis is None else np.moveaxis(args[0].ids, op.axis, 0)
            code = k.ADD if op.mode == "add" else k.MUL
            totals = np.array(list(accumulate(rows, lambda a, b: tape.record(code, a, b))), dtype=int)
            return np.moveaxis(totals.reshape(rows.shape), 0, op.axis or 0)
        if isinstance(op.core_op if isinstance(op, Blockwise) else op, math.Dot):
            a, b = (self.ids(arg) for arg in args)
            return sum_of_products(tape, a[..., :, :, None], b[..., None, :, :], (a.ndim - 1,))
        if isinstance(op, subtensor.IncSubtensor | subtensor.AdvancedIncSubtensor):
            if kinds >= {"f"} and result.kind != "f":
                raise UnsupportedOp("writing a fraction among whole numbers")
            return self.write(op, self.ids(args[0]), self.ids(args[1]), args[2:])
        raise UnsupportedOp(str(op))

    def write(self, op: Any, target: np.ndarray, update: np.ndarray, indices: list[Any]) -> np.ndarray:
        if any(isinstance(index, Slots) for index in indices):
            raise UnsupportedOp("an index that depends on a parameter")
        where = subtensor.indices_from_subtensor(indices, op.idx_list)
        cells = np.asarray(np.arange(target.size).reshape(target.shape)[where])
        cells, update = cells.ravel(), np.broadcast_to(update, cells.shape).ravel()
        result = target.flatten()
        if op.set_instead_of_inc:
            result[cells] = update
        elif getattr(op, "ignore_duplicates", False):
            result[cells] = self.tape.record(k.ADD, result[cells], update)
        else:
            while cells.size:
                once, first = np.unique(cells, return_index=True)
                result[once] = self.tape.record(k.ADD, result[once], update[first])
                cells, update = np.delete(cells, first), np.delete(update, first)
        return result.reshape(target.shape)

    def log_sum_exp(self, op: Any, args: list[np.ndarray]) -> np.ndarray:
        """The family of log-sum-exp, shifted by the largest term as PyTensor's rewrites would do."""
        record = self.tape.record
        axes: tuple[int, ...]
        if isinstance(op, special.LogAddExp):
            x, axes = np.stack(np.broadcast_arrays(*args)), (0,)
        else:
            x, axes = args[0], tuple(range(args[0].ndim)) if op.axis is None else tuple(np.ravel(op.axis))
        top = record(k.MAX, fold(self.tape, "Maximum", x, axes), self.tape.constants(-LARGEST))
        top = record(k.MIN, top, self.tape.constants(LARGEST))
        shifted = record(k.SUB, x, np.expand_dims(top, axes))
        total = record(k.LOG, fold(self.tape, "Add", record(k.EXP, shifted), axes))
        if isinstance(op, special.LogSumExp | special.LogAddExp):
            return record(k.ADD, top, total)
        shares = record(k.SUB, shifted, np.expand_dims(total, axes))
        return record(k.EXP, shares) if isinstance(op, special.Softmax) else shares

    def normal_mixture(self, height: np.ndarray, centre: np.ndarray, precision: np.ndarray, grid: np.ndarray) -> Any:
        links = self.tape.constants(0.0)
        for slots in np.stack([precision, centre, height], axis=-1).reshape(len(height), -1).T:
            links = self.tape.record(k.LINK, slots, links)
        return self.tape.record(k.NORMAL_MIXTURE, links[:, None], grid)

    def exact_rates(self, settings: np.ndarray, members: list[np.ndarray]) -> np.ndarray:
        listed = self.tape.lists(exact_rates.listed(self.tape.constants, settings, members))
        return self.tape.record(k.EXACT_RATES, listed, self.tape.constants(np.arange(len(members[0]))))

    def scan(self, op: Scan, args: list[Any]) -> list[Any]:
        """Unroll a loop of fixed length, whose states look back one step or more."""
        info = op.info
        if info.as_while or info.n_mit_mot or info.n_untraced_sit_sot or isinstance(args[0], Slots):
            raise UnsupportedOp("this kind of scan")
        taps = [*info.mit_sot_in_slices, *info.sit_sot_in_slices]
        starts = [*op.outer_mitsot(args), *op.outer_sitsot(args)]
        histories = [[_row(start, i) for i in range(-min(lags))] for start, lags in zip(starts, taps, strict=True)] + [
            [] for _ in range(info.n_nit_sot)
        ]
        sequences, others, inputs, outputs = (
            op.outer_seqs(args),
            op.outer_non_seqs(args),
            op.inner_inputs,
            op.inner_outputs,
        )
        for step in range(int(args[0])):
            now = [_row(sequence, step) for sequence in sequences]
            past = [history[lag] for history, lags in zip(histories, taps, strict=False) for lag in lags]
            given = dict(zip(inputs, [*now, *past, *others], strict=True))
            for history, result in zip(histories, self.run(given, outputs), strict=True):
                history.append(result)
        return [
            Slots(np.array([self.ids(row) for row in rows]))
            if any(isinstance(row, Slots) for row in rows)
            else np.array(rows)
            for rows in histories
        ]


def _scalar_name(node: Apply) -> str:
    return type(node.op.scalar_op).__name__ if isinstance(node.op, elemwise.Elemwise | elemwise.CAReduce) else ""


def _contents(value: Any) -> tuple[Any, ...]:
    array = value.ids if isinstance(value, Slots) else np.asarray(value)
    return isinstance(value, Slots), array.shape, array.dtype, array.tobytes()


def _row(value: Any, i: int) -> Any:
    return Slots(value.ids[i, ...]) if isinstance(value, Slots) else value[i, ...]
