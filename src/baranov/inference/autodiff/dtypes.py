"""A tape holds double precision numbers. This gives the result of an operation the range of its own type."""

import numpy as np

from baranov.inference.autodiff import operations as k
from baranov.inference.autodiff.recorder import Recorder
from baranov.inference.autodiff.scalars import UnsupportedOp, elementwise


def as_type(tape: Recorder, slots: np.ndarray, dtype: str) -> np.ndarray:
    """Truth values become 0 or 1, single precision is rounded, and short integers wrap round, as NumPy's do."""
    if dtype in ("float64", "int64"):
        return slots
    if dtype == "bool":
        return elementwise(tape, "NEQ", [slots, tape.constants(0.0)])
    if dtype == "float32":
        return tape.record(k.SINGLE, slots)
    if dtype not in ("int8", "int16", "int32", "uint8", "uint16", "uint32"):
        raise UnsupportedOp(f"arithmetic in {dtype}")
    limits = np.iinfo(dtype)
    lowest, span = tape.constants(limits.min), tape.constants(2.0**limits.bits)
    turns = tape.record(k.FLOOR, tape.record(k.DIV, tape.record(k.SUB, slots, lowest), span))
    return tape.record(k.SUB, slots, tape.record(k.MUL, turns, span))
