"""The tape against PyTensor's own values and gradients."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from helpers import PLAIN, near_start
from scipy import special

from baranov.blocks.age_length_key import in_bins
from baranov.inference.autodiff import Tape, UnsupportedOp, operations, trace
from baranov.inference.program import FlatModel

INDEX = np.array([0, 2, 2, 1])


def second_order(x):
    states = pytensor.scan(
        lambda u, two_back, one_back, k: (pt.tanh(two_back * k) + one_back * u, u**2),
        sequences=[x],
        outputs_info=[{"initial": x[:2], "taps": [-2, -1]}, None],
        non_sequences=[x[0, 0]],
        return_updates=False,
    )
    return states[0] + states[1]


GRAPHS = {
    "arithmetic": lambda x: (x + 1) * (x - 2) / (x**2 + 3) - x**1.5 + 2**x + x**x + pt.reciprocal(x),
    "logs": lambda x: pt.log(x) + pt.log1p(x) + pt.expm1(x) + pt.exp(-x) + pt.sqrt(x) + pt.log1mexp(-x),
    "special": lambda x: pt.erf(x) + pt.erfc(x) * pt.gammaln(9 * x) + pt.erfcx(x) + pt.erfcx(30 + x),
    "shapes of curves": lambda x: pt.sigmoid(x) + pt.softplus(x - 1) + pt.tanh(x) + pt.sin(x) * pt.cos(x),
    "branches": lambda x: pt.where(x > 1, x**2, -x) + pt.clip(x, 0.8, 1.2) + abs(x - 1) * pt.sign(x - 0.9),
    "comparisons": lambda x: x * ((x >= 0.7) & ~(x > 1.3) | pt.neq(x, x)) + pt.minimum(x, 1) + pt.floor(3 * x),
    "reductions": lambda x: x.sum(axis=0) * x.prod(axis=0) + x.max() + x.min(axis=1)[:, None] + x.mean(),
    "cumulative": lambda x: x.cumsum(axis=1) * x.cumprod(axis=0) + x.cumsum().reshape((3, 4)),
    "indexing": lambda x: x[INDEX] * x[::-1, 1:2][0] + pt.roll(x.T, 1, axis=0)[:, 0] + pt.diagonal(x).sum(),
    "writing": lambda x: x[INDEX].inc(x[0] ** 2)[1:, ::2].set(x[:2, :2])[0, 0].inc(x[1, 1]),
    "joining": lambda x: pt.concatenate([x, pt.ones((1, 4))]) * pt.stack([x[0, 0], 2.0, x[1, 1], 1.0]),
    "products": lambda x: (x @ x.T) @ x[:, 0] + (pt.stack([x, x**2]) @ x.T).sum() + pt.dot(x[0], x[1]),
    "softmax": lambda x: pt.special.softmax(x, axis=1) + pt.special.log_softmax(x, axis=0) + pt.logaddexp(x, 1),
    "log-sum-exp": lambda x: pt.logsumexp(x, axis=1),
    "scan": second_order,
}


@pytest.mark.parametrize("name", GRAPHS)
def test_values_and_gradients_match_pytensor(name):
    x, point = pt.matrix("x", shape=(3, 4)), np.random.default_rng(1).uniform(0.5, 1.5, (3, 4))
    result = GRAPHS[name](x)
    loss = pt.sin(result).sum()
    expected = pytensor.function([x], [loss, pt.grad(loss, x), result], mode=PLAIN)(point)
    tape = trace({x: (3, 4)}, [loss, result])
    value, slope = tape.gradient(point.ravel())
    assert value == pytest.approx(expected[0], rel=1e-10)
    np.testing.assert_allclose(slope, expected[1].ravel(), rtol=1e-7, atol=1e-10)
    np.testing.assert_allclose(tape.values(point.reshape(1, -1))[1][0], expected[2], rtol=1e-10)


def test_a_branch_not_taken_leaks_no_nan():
    x = pt.vector("x", shape=(2,))
    value, slope = trace({x: (2,)}, [pt.where(x > 0, pt.sqrt(x), 0).sum()]).gradient(np.array([4.0, -1.0]))
    assert (value, *slope) == (2.0, 0.25, 0.0)


def test_log_sum_exp_does_not_overflow():
    x = pt.vector("x", shape=(2,))
    assert trace({x: (2,)}, [pt.logsumexp(x)]).gradient(np.full(2, 900.0))[0] == pytest.approx(900 + np.log(2))


def test_common_distributions_match_pymc():
    with pm.Model() as model:
        scale = pm.Gamma("scale", 2, 1) + pm.HalfNormal("half") + pm.InverseGamma("inverse", 3, 1)
        shares = pm.Dirichlet("shares", np.ones(3))
        mean = pm.StudentT("t", 4) + pm.ZeroSumNormal("zero", shape=3) + pm.Beta("beta", 2, 3)
        pm.TruncatedNormal("cut", mean, scale, lower=-1, observed=[0.1, 0.5, 2])
        pm.Multinomial("counts", 6, shares, observed=[1, 2, 3])
        pm.Poisson("events", scale, observed=[0, 4])
    flat = FlatModel(model)
    assert isinstance(flat.log_density, Tape)
    x = near_start(flat, sd=0.3)
    parts = np.split(x, np.cumsum([int(np.prod(shape)) for shape in flat.shapes.values()])[:-1])
    point = {v.name: part.reshape(shape) for (v, shape), part in zip(flat.shapes.items(), parts, strict=True)}
    value, slope = flat.log_density.gradient(x)
    assert value == pytest.approx(model.compile_logp(mode=PLAIN)(point))
    np.testing.assert_allclose(slope, model.compile_dlogp(mode=PLAIN)(point), rtol=1e-6)


def test_an_unknown_operation_is_named():
    x = pt.vector("x", shape=(2,))
    with pytest.raises(UnsupportedOp, match="ArcTan"):
        trace({x: (2,)}, [pt.arctan(x)])


@pytest.mark.parametrize(
    ("curve", "reference", "slope", "low", "high"),
    [
        (pt.exp, np.exp, np.exp, -700, 700),
        (pt.expm1, np.expm1, np.exp, -40, 40),
        (pt.expm1, np.expm1, np.exp, -1e-9, 1e-9),
        (pt.log, np.log, np.reciprocal, 0, 3),
        (pt.log, np.log, np.reciprocal, 1e-308, 1e-305),
        (pt.log1p, np.log1p, lambda x: 1 / (1 + x), -1, 3),
        (pt.log1p, np.log1p, lambda x: 1 / (1 + x), -1e-15, 1e-15),
        (pt.erfc, special.erfc, lambda x: -2 * np.exp(-x * x) / np.sqrt(np.pi), -6, 26),
        (pt.sigmoid, special.expit, lambda x: special.expit(x) * special.expit(-x), -700, 700),
        (pt.gammaln, special.gammaln, special.digamma, -5, 20),
        (pt.gammaln, special.gammaln, special.digamma, 0, 1e-12),
        (pt.gammaln, special.gammaln, special.digamma, 0, 1e12),
    ],
)
@pytest.mark.parametrize("order", [1, -1], ids=["neighbours", "scattered"])
def test_vectorised_functions_match_the_c_library(curve, reference, slope, low, high, order):
    point = np.append(np.random.default_rng(0).uniform(low, high, 10_000), [np.nan, np.inf, 0, -1])
    x, floor = pt.vector("x", shape=point.shape), 2e-14 * (curve is pt.gammaln)
    tape = trace({x: point.shape}, [curve(x[::order]).sum(), curve(x[::order])[::order]], stable=True)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(tape.values(point[None])[1][0], reference(point), rtol=1e-13, atol=floor)
    np.testing.assert_allclose(tape.gradient(point)[1][:-4], slope(point[:-4]), rtol=1e-11, atol=10 * floor)


@pytest.mark.parametrize("sd", [0.01, 1.5, 20])
def test_fused_length_bins_match_their_plain_graph(sd):
    """Narrow curves far apart cannot share a starting point, and some lie off the grid."""
    rng, x = np.random.default_rng(2), pt.tensor("x", shape=(3, 70, 4))
    point = rng.uniform([[[0.5]], [[-20]], [[sd]]], [[[2]], [[150]], [[2 * sd]]], (3, 70, 4))
    result = in_bins(x[0], x[1], x[2], 10.0, 2.0, 50)
    loss = (result * rng.normal(size=(70, 50)))[::2, 3:].sum()
    expected = pytensor.function([x], [pt.grad(loss, x), result], mode=PLAIN)(point)
    tape = trace({x: point.shape}, [loss, result])
    assert operations.NORMAL_MIXTURE in tape.runs[:, 0]
    np.testing.assert_allclose(tape.values(point.reshape(1, -1))[1][0], expected[1], rtol=1e-10, atol=1e-30)
    np.testing.assert_allclose(tape.gradient(point.ravel())[1], expected[0].ravel(), rtol=1e-7, atol=1e-11)


def test_live_data_change_without_a_new_trace(monkeypatch):
    with pm.Model() as model:
        values, mask = pm.Data("values", np.array([1.0, 2, 3])), pm.Data("mask", np.ones(3))
        pm.Potential("fit", pt.where(mask, -((pt.log(values) - pm.Flat("mu")) ** 2), 0).sum())
    flat = FlatModel(model, live=["values", "mask"])
    assert flat.log_density.gradient(np.zeros(1))[1] == pytest.approx(2 * np.log(6))
    monkeypatch.delattr("baranov.inference.program.trace")
    pm.set_data({"values": [5.0, -1, 2], "mask": [1.0, 0, 1]}, model=model)
    assert flat.log_density.gradient(np.zeros(1))[1] == pytest.approx(2 * np.log(10))


def test_constants_are_computed_in_their_own_type():
    x, count = pt.scalar("x"), pt.scalar("count", dtype="int8")
    pytensor.function([count], pt.reciprocal(count), mode=PLAIN)(4)  # From here on, PyTensor uses NumPy's reciprocal.
    assert trace({x: ()}, [x * pt.reciprocal(4)], stable=True).gradient(np.ones(1))[0] == 0.25
