"""Stock-recruit curves, as log recruits per spawner. They work on NumPy arrays and PyTensor tensors alike."""

from typing import Literal

from baranov.blocks.arrays import Value, array_library

Curve = Literal["ricker", "beverton-holt"]


def density_dependence(curve: Curve, b: Value, spawners: Value) -> Value:
    """What density takes off log recruits per spawner: R = S exp(a - density_dependence)."""
    return b * spawners if curve == "ricker" else array_library(b, spawners).log1p(b * spawners)
