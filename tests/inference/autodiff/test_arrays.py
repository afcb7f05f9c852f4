"""Arrays long enough for the vector steps and for DOT, against PyTensor; and whatever else reads such a tape."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from helpers import PLAIN
from scipy import integrate

from baranov.inference.autodiff import operations, trace
from baranov.inference.autodiff.steps import FORM
from baranov.inference.sparse.hessian import Sparsity

ROWS = 5


def banded(rng, size, reach):
    return rng.uniform(0.5, 1, (size, size)) * (abs(np.subtract.outer(np.arange(size), np.arange(size))) <= reach)


def steps_of(rng, n):
    """Functions of two arrays (ROWS, n) of moderate size, which give another."""
    numbers, order, mask = rng.uniform(0.5, 1.5, (ROWS, n)), rng.permutation(n), rng.random((ROWS, n)) < 0.8
    wide, narrow, stack = banded(rng, n, n // 3), banded(rng, n, 1), rng.normal(size=(ROWS, n, n))
    return {
        "add": lambda x, y: x + y,
        "subtract": lambda x, y: x - y[0],
        "multiply": lambda x, y: x[:, :1] * y,
        "divide": lambda x, y: x / (1 + y**2) + x[0, 0] / (2 + y**2) + y / (1 + x[:, 1:2] ** 2),
        "overlap": lambda x, y: x * pt.roll(x, 1, axis=1) + (x - pt.roll(x, -3, axis=1)),
        "constants": lambda x, y: (numbers - x) * numbers + (y + numbers) * 0.3 - x[0, 0] * numbers,
        "over constants": lambda x, y: numbers / (1 + x**2) + (numbers - y[0, 0]),
        "mask": lambda x, y: x * mask + y * ~mask,
        "shuffle": lambda x, y: x[:, order] * y[::-1],
        "curves": lambda x, y: pt.exp(-(x**2)) + pt.erfc(y) * pt.sigmoid(x) + pt.log1p(y**2) + pt.sqrt(1 + x**2),
        "gamma": lambda x, y: pt.gammaln(0.1 + x**2) / 5 + pt.log(1 + y[:, order] ** 2),
        "mean alive": lambda x, y: -pt.expm1(-(0.1 + x**2)) / (0.1 + x**2) * y,
        "sum": lambda x, y: x + y.sum(axis=1, keepdims=True) / n + y.sum() / n - y.sum(axis=0),
        "sum of products": lambda x, y: x + (x * y).sum(axis=1, keepdims=True) / n + (x * y[:, :1]).sum() / n,
        "repeated terms": lambda x, y: x + (pt.concatenate([pt.repeat(y[0, 0], 9), y[1, 9:]]) * x).sum() / n,
        "sum of squares": lambda x, y: x + (y * y).sum(axis=1, keepdims=True) / n,
        "masked sum": lambda x, y: x + (mask * y).sum(axis=1, keepdims=True) / n,
        "wide band": lambda x, y: (x * y) @ wide / n,
        "narrow band": lambda x, y: (narrow @ x.T).T,
        "both vary": lambda x, y: (x @ y.T) @ y / n,
        "batched": lambda x, y: (x[:, None, :] @ (stack * y[:, :, None]))[:, 0] / n,
        "broadcast": lambda x, y: (x[:, :, None] * (wide * y[0])).sum(axis=1) / n,
        "einsum": lambda x, y: pt.einsum("ra,rab->rb", x, stack) / n,
    }


def compare(graph, n, rng):
    x = pt.tensor("x", shape=(2, ROWS, n))
    result = graph(x[0], x[1])
    loss = (result * rng.normal(size=(ROWS, n)))[1:, : n - 2].sum()  # The gradient needs only some of the elements.
    standard = pytensor.function([x], [pt.grad(loss, x), result], mode=PLAIN)
    density, values = (trace({x: (2, ROWS, n)}, [output], stable=True) for output in (loss, result))
    for point in rng.normal(size=(2, 2, ROWS, n)):  # The second finds whatever the first left in the scratch.
        slope, right = standard(point)
        np.testing.assert_allclose(values.values(point.reshape(1, -1))[0][0], right, rtol=1e-9, atol=1e-11)
        np.testing.assert_allclose(density.gradient(point.ravel())[1], slope.ravel(), rtol=1e-8, atol=1e-10)
    return density


@pytest.mark.parametrize("n", [16, 21])
def test_each_step_alone(n):
    rng = np.random.default_rng(n)
    codes = np.concatenate([compare(step, n, rng).plan.steps[:, 0] for step in steps_of(rng, n).values()])
    assert set(codes // FORM) == {0, 1, 2, 3}
    assert {operations.DOT, operations.COPY} <= set(codes % FORM)


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 60))])
def test_random_chains_of_steps(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(10, 42))
    steps = list(steps_of(rng, n).values())

    def graph(*arrays):
        for step in rng.choice(steps, 6):
            arrays = (*arrays, step(pt.tanh(arrays[-1]), arrays[rng.integers(2)]) + arrays[rng.integers(len(arrays))])
        return arrays[-1]

    compare(graph, n, rng)


def test_a_constant_zero_in_a_long_sum_hides_what_is_not_a_number():
    x, weights = pt.vector("x", shape=(20,)), np.ones((2, 20))
    weights[0, 3] = 0
    point = np.where(np.arange(20) == 3, -1.0, 4.0)
    sums = weights @ pt.sqrt(x)
    tape = trace({x: (20,)}, [sums[0], sums[1]], stable=True)
    np.testing.assert_array_equal(np.ravel(tape.values(point[None])), [38, np.nan])
    np.testing.assert_array_equal(tape.gradient(point)[1], 0.25 * weights[0])


def test_live_data_in_a_long_sum():
    x, data = pt.vector("x", shape=(20,)), pt.matrix("data", shape=(2, 20))
    tape = trace({x: (20,), data: (2, 20)}, [(data[1] * (x - data[0]) ** 2).sum(), data[0] @ data[0]], stable=True)
    observed, mask = np.append(np.arange(19.0), np.nan), np.arange(20) < 19
    value, slope = tape.given(np.append(observed, mask)).gradient(np.zeros(20))
    assert value == 18 * 19 * 37 / 6
    np.testing.assert_array_equal(slope, -2 * np.nan_to_num(observed))
    assert not len(tape.given(np.append(np.ones(20), np.zeros(20))).runs)


def test_the_hessians_pattern_is_read_through_long_sums():
    size, x = 300, pt.vector("x", shape=(300,))
    windows = x[np.arange(size - 12)[:, None] + np.arange(13)]
    tape = trace({x: (size,)}, [-((windows @ np.arange(1.0, 14)) ** 2).sum() - (x**2).sum()], stable=True)
    assert operations.DOT in tape.runs[:, 0]
    found = Sparsity.of(tape, np.ones(size, bool), 1e9)
    assert abs(found.order[found.rows] - found.order[found.columns]).max() == 12


def test_a_loop_uses_its_derivatives_places_again():
    """After n steps of y -> (y + 1) / 2, the slope is 2^-n. No step needs a value on the way back."""
    x, rooms = pt.vector("x", shape=(30,)), []
    for n in (5, 50):
        halved = pytensor.scan(lambda y: (y + 1) / 2, [], [x], n_steps=n, return_updates=False)
        tape = trace({x: (30,)}, [halved[-1].sum()], stable=True)
        np.testing.assert_array_equal(tape.gradient(np.arange(30.0))[1], 0.5**n)
        rooms.append(len(tape.new_scratch()[1]))
    assert rooms[0] == rooms[1]


def test_the_mean_share_alive_is_one_operation_with_a_true_slope_near_zero():
    x, z = pt.vector("x", shape=(6,)), np.array([1e-12, 9e-5, 2e-4, 0.3, -2.0, 50.0])
    tape = trace({x: (6,)}, [(-pt.expm1(-x) / x).sum()], stable=True)
    assert operations.EXPM1 not in tape.runs[:, 0]
    right = [-integrate.quad(lambda t, rate=rate: t * np.exp(-rate * t), 0, 1)[0] for rate in z]
    np.testing.assert_allclose(tape.gradient(z)[1], right, rtol=1e-10)
