"""Coordinates for amounts that the data see mostly as a sum, as they do ages of much the same length.

On the log scale such a posterior is a banana. These coordinates change the speed of sampling, and not the model.
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from baranov.blocks.arrays import Tensor
from baranov.blocks.metadata import SamplerHint, attach


def blurred_tail(logs: Tensor, count: int, *, steps: bool = False) -> Tensor:
    """Have the last `count` amounts sampled as ratios to the one before them. `logs` may be the `steps` of the logs."""
    model = pm.modelcontext(None)
    if logs in model.free_RVs:
        size = len(model.coords[model.named_vars_to_dims[logs.name][0]])
        first = max(size - count, 1)
        model.rvs_to_transforms[logs] = _Ratios(first, steps)
        attach(logs, SamplerHint(summed=np.arange(size) >= first))
    return logs


class _Ratios(Transform):
    name = "ratios"

    def __init__(self, first: int, steps: bool) -> None:
        self.first, self.steps = first, steps

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        tail = value[..., self.first :]
        return tail.set(pt.cumsum(tail, axis=-1) if self.steps else tail - value[..., self.first - 1, None])

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        if self.steps:
            return value[..., self.first + 1 :].inc(-value[..., self.first : -1])
        return value[..., self.first :].inc(value[..., self.first - 1, None])

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.zeros_like(value)
