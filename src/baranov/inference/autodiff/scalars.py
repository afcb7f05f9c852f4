"""PyTensor's scalar operations, in terms of the tape's."""

from functools import reduce

import numpy as np

from baranov.inference.autodiff import operations as k
from baranov.inference.autodiff.recorder import Recorder

# By the name of the PyTensor class. Truth values are 0 and 1.
DIRECT = {
    "Add": k.ADD, "Sub": k.SUB, "Mul": k.MUL, "TrueDiv": k.DIV, "Sqr": k.SQR, "Sqrt": k.SQRT,
    "Exp": k.EXP, "Log": k.LOG, "Log1p": k.LOG1P, "Expm1": k.EXPM1, "Pow": k.POW,
    "Erf": k.ERF, "Erfc": k.ERFC, "Erfcx": k.ERFCX, "GammaLn": k.LGAMMA,
    "Sigmoid": k.SIGMOID, "Softplus": k.SOFTPLUS, "Tanh": k.TANH, "Sin": k.SIN, "Cos": k.COS,
    "Abs": k.ABS, "Maximum": k.MAX, "Minimum": k.MIN, "Floor": k.FLOOR, "Log1mexp": k.LOG1MEXP,
    "LT": k.LT, "LE": k.LE, "EQ": k.EQ, "AND": k.MUL, "OR": k.MAX,
}  # fmt: skip


class UnsupportedOp(NotImplementedError):
    """The graph holds an operation that a tape cannot express."""


def elementwise(tape: Recorder, name: str, args: list[np.ndarray]) -> np.ndarray:
    """Record the scalar operation of this name on arrays of slots."""
    op, x = tape.record, args[0]
    if name in DIRECT:
        code = DIRECT[name]
        return op(code, x) if len(args) == 1 else reduce(lambda a, b: op(code, a, b), args)
    zero, one = tape.zero, tape.one
    match name:
        case "Identity":
            return x
        case "Second":
            return np.broadcast_arrays(*args)[1]
        case "Neg":
            return op(k.SUB, zero, x)
        case "Reciprocal":
            return op(k.DIV, one, x)
        case "GT":
            return op(k.LT, args[1], x)
        case "GE":
            return op(k.LE, args[1], x)
        case "Invert":
            return op(k.EQ, x, zero)
        case "NEQ":
            return op(k.EQ, op(k.EQ, *args), zero)
        case "IsNan":
            return op(k.EQ, op(k.EQ, x, x), zero)
        case "IsInf":
            return op(k.EQ, op(k.ABS, x), tape.constants(np.inf))
        case "Sign":
            unknown = op(k.KEEP, x, elementwise(tape, "IsNan", args))
            return op(k.ADD, op(k.SUB, op(k.LT, zero, x), op(k.LT, x, zero)), unknown)
        case "Clip":
            capped = elementwise(tape, "Switch", [op(k.LT, args[2], x), args[2], x])
            return elementwise(tape, "Switch", [op(k.LT, x, args[1]), args[1], capped])
        case "Switch":
            return op(k.ADD, op(k.KEEP, args[1], x), op(k.KEEP, args[2], op(k.EQ, x, zero)))
    raise UnsupportedOp(name)


def fold(tape: Recorder, name: str, slots: np.ndarray, axes: tuple[int, ...] | None) -> np.ndarray:
    """Reduce over axes by halves, which keeps each level of the tape wide."""
    axes = tuple(range(slots.ndim)) if axes is None else axes
    slots = np.moveaxis(slots, axes, range(len(axes)))
    kept = slots.shape[len(axes) :]
    if slots.size == 0:
        return tape.constants(np.full(kept, float(name in ("Mul", "AND"))))
    slots = slots.reshape(-1, *kept)
    while len(slots) > 1:
        paired = len(slots) // 2 * 2
        halved = elementwise(tape, name, [slots[:paired:2], slots[1:paired:2]])
        slots = np.concatenate([halved, slots[paired:]])
    return slots[0, ...]
