"""Evaluate and differentiate a PyTensor graph without compiling it.

Every shape in an assessment is known, so its graph unrolls into a flat list of scalar operations:
a tape. Two Numba kernels, compiled once for all models, run a tape forwards and backwards.
"""

from baranov.inference.autodiff.recorder import Tape
from baranov.inference.autodiff.rewrites import stabilised
from baranov.inference.autodiff.tracer import UnsupportedOp, trace

__all__ = ["Tape", "UnsupportedOp", "stabilised", "trace"]
