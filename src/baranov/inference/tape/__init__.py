"""Evaluate and differentiate a PyTensor graph without compiling it.

Every shape in an assessment is known, so its graph unrolls into a flat list of scalar operations:
a tape. Two Numba kernels, compiled once for all models, run a tape forwards and backwards.
"""

from baranov.inference.tape.recorder import Tape
from baranov.inference.tape.rewrites import stabilised
from baranov.inference.tape.tracer import UnsupportedOp, trace

__all__ = ["Tape", "UnsupportedOp", "stabilised", "trace"]
