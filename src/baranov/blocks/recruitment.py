"""Stock-recruit curves, as log recruits per spawner. They work on NumPy arrays and PyTensor tensors alike."""

from typing import Any, Literal

from baranov.blocks.mortality import array_library

Curve = Literal["ricker", "beverton-holt"]


def crowding(curve: Curve, b: Any, spawners: Any) -> Any:
    """What density takes off log recruits per spawner: R = S exp(a - crowding)."""
    return b * spawners if curve == "ricker" else array_library(b, spawners).log1p(b * spawners)
