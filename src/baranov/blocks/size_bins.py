"""Fish of several ages, each with normally distributed lengths, counted into bins of equal width."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph
from pytensor.tensor import TensorVariable


def _normal_mixture(height: Any, centre: Any, precision: Any, grid: Any) -> TensorVariable:
    return (height[..., None] * pt.exp(-0.5 * precision[..., None] * (grid - centre[..., None]) ** 2)).sum(axis=1)


def in_bins(numbers: Any, mean: Any, sd: Any, first_edge: float, width: float, count: int) -> TensorVariable:
    """Numbers (sample, bin), from the numbers, mean length and SD of length by (sample, age).

    The share of an age in a bin is the normal density at the bin's middle, widened by the bin's own variance.
    """
    precision = 1 / ((sd / width) ** 2 + 1 / 12)
    arguments = [numbers * pt.sqrt(precision / (2 * np.pi)), (mean - first_edge) / width - 0.5, precision]
    inner = [pt.matrix(), pt.matrix(), pt.matrix(), pt.vector()]
    # A plain graph. Its name lets the sampler run it as one operation.
    curves = OpFromGraph(inner, [_normal_mixture(*inner)], name="normal_mixture", inline=True)
    return curves(*arguments, np.arange(float(count)))
