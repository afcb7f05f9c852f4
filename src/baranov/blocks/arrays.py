"""The types of the values that blocks take and give."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from numpy.typing import NDArray

type Array = NDArray[Any]
type Tensor = pt.TensorVariable
type Value = Tensor | Array | float
"""Either of those, or a number. A formula that takes these serves both the fit and the projections."""


def array_library(*values: Value) -> Any:
    """PyTensor if any value is a tensor, and otherwise NumPy."""
    return pt if any(isinstance(value, pt.TensorVariable) for value in values) else np


def distinct(*columns: Array) -> tuple[Array, Array]:
    """The first row with each combination of values, and each row's combination."""
    _, first, combination = np.unique(np.column_stack(columns), axis=0, return_index=True, return_inverse=True)
    return first, combination.ravel()
