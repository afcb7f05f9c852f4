"""The kernel for the rounds of `continuous_rates`, against PyTensor on the plain graph."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from helpers import PLAIN

from baranov.blocks.exact_catch import continuous_rates
from baranov.inference.autodiff import operations, trace


@pytest.mark.parametrize(
    ("solved", "cells", "steps"),
    [([True], 21, 5), ([True, False, True], 16, 3), ([True, True], 3, 1), ([True] * 9, 5, 2)],
)
def test_rates_and_their_slopes_match_the_plain_graph(solved, cells, steps):
    """The catches go from slight to more than the stock holds, where F levels off. One is 0."""
    rng, solved = np.random.default_rng(cells), np.array(solved)
    n = len(solved)
    x = pt.matrix("x", shape=(2 * n + 4, max(cells, n)))
    catch, others = x[0, :n] * solved * (np.arange(n) != 2), x[1, :n]
    arrays = x[2, :cells], x[3, :cells], x[4 : 4 + n, :cells], x[4 + n :, :cells]
    f = continuous_rates(catch, *arrays, others=others, solved=solved, steps=steps, most=2.9)
    loss = f @ rng.normal(size=n)
    standard = pytensor.function([x], [pt.grad(loss, x), f], mode=PLAIN)
    tape = trace({x: x.type.shape}, [loss, f], stable=True)
    assert operations.EXACT_RATES in tape.runs[:, 0]
    for scale in (1e-4, 0.05, 0.2, 0.3, 0.4, 0.6, 3):
        point = rng.uniform(0.2, 1, x.type.shape)
        point[0] *= scale * cells / n
        slope, right = standard(point)
        np.testing.assert_allclose(tape.values(point.reshape(1, -1))[1][0], right, rtol=1e-9, atol=1e-14)
        np.testing.assert_allclose(tape.gradient(point.ravel())[1], slope.ravel(), rtol=1e-7, atol=1e-11)


def test_the_rates_take_live_catches():
    numbers, catch = pt.vector("numbers", shape=(4,)), pt.vector("catch", shape=(1,))
    natural, ones = pt.full(4, 0.2), pt.ones((1, 4))
    f = continuous_rates(catch, numbers, natural, ones, ones, others=0.0, solved=np.array([True]), steps=9, most=3.0)
    taken = 4e6 * 0.3 / 0.5 * (1 - np.exp(-0.5))
    tape = trace({numbers: (4,), catch: (1,)}, [f], stable=True)
    assert tape.given(np.array([taken])).values(np.full((1, 4), 1e6))[0] == pytest.approx(0.3)
    assert tape.given(np.append(np.full(4, 1e6), taken)).values(np.empty((1, 0)))[0] == pytest.approx(0.3)
