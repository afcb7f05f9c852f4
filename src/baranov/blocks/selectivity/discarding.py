"""The shares (period, sex, size) of the fish caught that are landed, and that die."""

import numpy as np
import pytensor.tensor as pt

from baranov.blocks.arrays import Tensor
from baranov.blocks.parameters.by_year import ByYear, combine
from baranov.blocks.parameters.named import Parameters
from baranov.blocks.selectivity.settings import Discarding
from baranov.blocks.selectivity.shapes import Axis

KNIFE_EDGE = 1e-12  # Stands for a width of 0.


def landed_and_dead(name: str, discarding: Discarding, p: Parameters, axis: Axis) -> tuple[ByYear, ByYear]:
    every = np.ones((len(axis.sexes), len(axis.sizes)))
    male = (np.array(axis.sexes) == "male")[:, None]

    def ogive(own: str) -> ByYear:
        def formula(*values: Tensor) -> Tensor:
            inflection, width, shift = (value[:, None, None] for value in values)
            return pt.sigmoid((axis.sizes - inflection - male * shift) / pt.where(pt.eq(width, 0), KNIFE_EDGE, width))

        return combine(formula, *(p(f"{name}_{own}_{key}") for key in ("inflection", "width", "male_shift")))

    retention = discarding.retention
    landed = ogive("retention") if retention else p.constant(0 * every)
    if retention and retention.logit_asymptote is not None:
        asymptote = p(f"{name}_retention_logit_asymptote")
        landed = combine(lambda share, logit: share * pt.sigmoid(logit)[:, None, None], landed, asymptote)
    if retention and retention.fall:
        landed = combine(lambda share, too_large: share * (1 - too_large), landed, ogive("retention_fall"))
    if not discarding.mortality:
        return landed, p.constant(every)

    def dead(landed: Tensor, hardy: Tensor, large: Tensor) -> Tensor:
        return 1 - (1 - landed) * hardy * (1 - large[:, None, None])

    return landed, combine(dead, landed, ogive("mortality"), p(f"{name}_mortality_large"))
