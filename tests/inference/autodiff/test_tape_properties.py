"""The tape against PyTensor, on seeded random graphs of every operation that it supports."""

import itertools
import operator

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from baranov.inference.autodiff import UnsupportedOp, scalars, stabilised, trace
from baranov.inference.autodiff.fallback import UNCOMPILED

SHAPE = (3, 3)
UNTIE = np.arange(9).reshape(SHAPE) / 70  # PyTensor counts the slope of a maximum once for each tie.
PICK = np.array([2, 0, 2])
CURVES = "sqr sqrt exp log log1p expm1 log1mexp erf erfc erfcx gammaln sigmoid softplus tanh sin cos abs sign floor neg"
ON_ONE = {name: getattr(pt, name) for name in CURVES.split()} | {
    "reciprocal": pt.reciprocal,
    "1 + x": lambda x: 1 + x,
    "1 - x": lambda x: 1 - x,
    "sum": lambda x: x.sum(axis=0) + x.zeros_like(),
    "product": lambda x: x.prod(axis=1, keepdims=True) + x.zeros_like(),
    "share": lambda x: x / x.sum(axis=1, keepdims=True),
    "largest": lambda x: (x + UNTIE).max(axis=0) - (x + UNTIE).min(axis=1, keepdims=True),
    "running sum": lambda x: x.cumsum(axis=1),
    "running product": lambda x: x.cumprod(axis=0),
    "rearranged": lambda x: x.T[PICK][:, ::-1].reshape((9,)).reshape(SHAPE),
    "softmax": lambda x: pt.special.softmax(x, axis=1),
    "log softmax": lambda x: pt.special.log_softmax(x, axis=0),
    "log-sum-exp": lambda x: pt.logsumexp(x, axis=1) + x.zeros_like(),
    "scan": lambda x: pytensor.scan(lambda u, s: pt.log(1 + pt.exp(s + u)), [x], [x[0]], return_updates=False),
}
ON_TWO = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": lambda x, y: abs(x) ** y,
    "maximum": pt.maximum,
    "minimum": pt.minimum,
    "logaddexp": pt.logaddexp,
    "matrix product": operator.matmul,
    "clip": lambda x, y: pt.clip(x, pt.where(pt.isnan(y), 0, y), 0.5),
    "where": lambda x, y: pt.where(x > 0.3, x, y),
    "set": lambda x, y: x[1:, 0].set(y[0, 1:]),
    "increment": lambda x, y: x[PICK].inc(y),
    "join": lambda x, y: pt.concatenate([x[:1], y[1:]]),
}
TO_TRUTH = [operator.lt, operator.le, operator.gt, operator.ge, pt.eq, pt.neq]
ON_WHOLE = [
    *TO_TRUTH,
    *(operator.add, operator.mul, operator.matmul, operator.and_, operator.or_, pt.maximum, pt.minimum),
    lambda a, b: ~a,
    lambda a, b: a * 100 + b * 90,  # Past the largest int8.
    lambda a, b: a.cumsum(axis=0) * b.astype("int64").cumprod(axis=1),
    lambda a, b: a + b.sum(axis=0),
    lambda a, b: a * b.any(axis=1) + b.all(axis=0),
    lambda a, b: a[PICK].inc(b.astype(a.dtype)),
    lambda a, b: (a / 3 + b).astype("bool"),
    lambda a, b: (a * 50 - b * 70).astype("uint8"),
    lambda a, b: pt.isnan(pt.log(a - 0.5)) + pt.isinf(1 / b),
]
EXTREMES = np.array([[-800, -40, -1e-9], [1e-12, 34, 40], [-30.5, 600, 800]])


def loss_of(result):
    return (pt.where(abs(result) < np.inf, result, 0) * np.arange(1.0, 10).reshape(SHAPE)).sum()


def compare(graphs, points, rtol=1e-7):
    """Hold each graph's values and gradient to PyTensor's, wherever those are numbers and well conditioned.

    Returns the share of the values that were compared.
    """
    inputs = {name: pt.tensor(shape=SHAPE) for name in graphs}
    results = stabilised([graph(inputs[name]).astype("float64") for name, graph in graphs.items()])
    losses = [loss_of(result) for result in results]
    slopes = [pt.grad(loss, x, disconnected_inputs="ignore") for loss, x in zip(losses, inputs.values(), strict=True)]
    standard = pytensor.function(list(inputs.values()), results + slopes, mode=UNCOMPILED, on_unused_input="ignore")
    tapes = []
    for name, graph in graphs.items():
        result = graph(inputs[name]).astype("float64")
        tapes.append(trace({inputs[name]: SHAPE}, [loss_of(result), result]))
    compared = []
    for point in points:
        with np.errstate(all="ignore"):
            right, nudged = (np.array(standard(*[x] * len(graphs))) for x in (point, point * (1 + 1e-13)))
            steady = (right == nudged) | (np.abs(right - nudged) < 0.01 * rtol * np.abs(right))
        for i, (name, tape) in enumerate(zip(graphs, tapes, strict=True)):
            found, kept = tape.values(point.reshape(1, -1))[1][0], steady[i]
            np.testing.assert_allclose(found[kept], right[i][kept], rtol=rtol, atol=1e-12, err_msg=name)
            compared.append(kept.mean())
            slope, kept = right[len(graphs) + i], steady[len(graphs) + i] & np.isfinite(right[i])
            kept &= np.isfinite(slope)
            floor = 1e-9 * np.abs(slope[kept]).max(initial=1)
            found = tape.gradient(point.ravel())[1].reshape(SHAPE)
            np.testing.assert_allclose(found[kept], slope[kept], rtol=10 * rtol, atol=floor, err_msg=f"slope of {name}")
    return np.mean(compared)


def random_graph(rng, depth):
    """A name, and a function of x."""
    if not depth:
        scale = rng.uniform(0.5, 1.5, SHAPE)
        return "x", lambda x: x * scale
    (first_name, first), (second_name, second) = random_graph(rng, depth - 1), random_graph(rng, rng.integers(depth))
    name = rng.choice([*ON_ONE, *ON_TWO])
    if name in ON_ONE:
        return f"{name}({first_name})", lambda x: ON_ONE[name](first(x))
    return f"{name}({first_name}, {second_name})", lambda x: ON_TWO[name](first(x), second(x))


def random_mask(rng, depth):
    if not depth:
        test, limit = rng.choice(TO_TRUTH[:4]), rng.normal(size=SHAPE)
        return lambda x: test(x, limit)
    join, first, second = rng.choice(ON_WHOLE), random_mask(rng, depth - 1), random_mask(rng, rng.integers(depth))
    return lambda x: join(first(x), second(x))


def test_every_operation_alone_from_ordinary_to_extreme_inputs():
    graphs = ON_ONE | {name: lambda x, join=join: join(x, 0.7 * x[::-1].T) for name, join in ON_TWO.items()}
    ordinary = np.random.default_rng(0).normal(size=SHAPE)
    assert compare(graphs, [ordinary, abs(ordinary), EXTREMES, 2.1 * EXTREMES + 0.25]) > 0.85
    tested = {type(getattr(op, "scalar_op", None)).__name__ for op in operations_in(graphs.values())}
    assert set(scalars.DIRECT) - tested <= {"LT", "LE", "EQ", "AND", "OR"}  # Those are tested with the masks.


def operations_in(graphs):
    x = pt.tensor("x", shape=SHAPE)
    return [v.owner.op for v in pytensor.graph.ancestors([graph(x) for graph in graphs]) if v.owner]


def test_logs_of_saturating_curves_stay_finite():
    middles = ("1 + x", "1 - x", "neg", "sum", "share")
    graphs = {
        f"{outer}({middle}({inner}))": lambda x, o=outer, m=middle, i=inner: ON_ONE[o](ON_ONE[m](ON_ONE[i](x)))
        for outer, middle, inner in itertools.product(("log", "log1p"), middles, ("exp", "sigmoid", "erf"))
    }
    graphs |= {f"log({name})": lambda x, name=name: pt.log(ON_ONE[name](x)) for name in ("sigmoid", "erfc", "softmax")}
    assert compare(graphs, [EXTREMES, -EXTREMES]) > 0.7


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 20))])
def test_random_graphs(seed):
    rng = np.random.default_rng(seed)
    graphs = dict(random_graph(rng, 3) for _ in range(25))
    points = [rng.normal(size=SHAPE), rng.uniform(0, 1, SHAPE), 15 * rng.normal(size=SHAPE)]
    assert compare(graphs, points, rtol=1e-5) > 0.6  # A curve near its limit can magnify the last bit of another.


@pytest.mark.parametrize("seed", range(3))
def test_random_graphs_of_truth_values_and_short_integers(seed):
    rng, x, taped = np.random.default_rng(seed), pt.tensor("x", shape=SHAPE), {}
    for i in range(40):
        mask = random_mask(rng, 2)
        try:
            tape = trace({x: SHAPE}, [mask(x)])
        except (UnsupportedOp, TypeError):  # Such as operations on the bits of integers, or of fractions.
            continue
        taped[i] = (tape, mask(x))
    standard = pytensor.function([x], [result for _, result in taped.values()], mode=UNCOMPILED)
    for point in rng.normal(size=(4, *SHAPE)):
        with np.errstate(all="ignore"):
            for (tape, _), right in zip(taped.values(), standard(point), strict=True):
                np.testing.assert_array_equal(tape.values(point.reshape(1, -1))[0][0], right)
    assert len(taped) > 20


def test_single_precision_is_rounded():
    x = pt.tensor("x", shape=(2,))
    found = trace({x: (2,)}, [x.astype("float32")]).values(np.array([[0.1, 1e39]]))[0][0]
    assert list(found) == [float(np.float32(0.1)), np.inf]
