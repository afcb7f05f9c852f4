import numpy as np
import pytensor.tensor as pt
import pytest
from helpers import PLAIN

from baranov.blocks.growth_curves import Cessation, Richards

AGES = np.arange(1.0, 30.0)


def tensors(*values):
    return [pt.constant(value, dtype="float64") for value in values]


@pytest.mark.parametrize("power", [1.0, 0.4, -1.0])
def test_richards_is_schnutes_curve(power):
    lengths = Richards(*tensors(12, 80, 0.2), power, 1.0, 15.0).length(AGES).eval(mode=PLAIN)
    progress = (1 - np.exp(-0.2 * (AGES - 1))) / (1 - np.exp(-0.2 * 14))
    np.testing.assert_allclose(lengths, (12**power + (80**power - 12**power) * progress) ** (1 / power))


def test_growth_that_ceases_starts_at_its_rate_and_ends_at_its_asymptote():
    lengths = Cessation(*tensors(20, 120, 25, 3), 1.0).length(AGES).eval(mode=PLAIN)
    np.testing.assert_allclose([lengths[0], lengths[1], lengths[-1]], [20, 45, 120], atol=0.01)
