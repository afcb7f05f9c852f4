"""A user's own graph gets PyTensor's answer, by the tape or without it."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from helpers import CASES
from pytensor.conditional.op import ifelse
from pytensor.raise_op import Assert
from scipy import optimize, special, stats

import baranov
from baranov.errors import InputWarning
from baranov.inference import program as programs
from baranov.inference.autodiff import Tape, UnsupportedOp, fallback, operations, scalars, trace
from baranov.inference.fit import fit
from baranov.inference.program import FlatModel

OWN = CASES / "spec-tape"
TERMS = {  # With the value and the slope at 1, in closed form.
    "logical or": (lambda x: x * ((x > 0) + (x > -1)), 1, 1),
    "dot of masks": (lambda x: x * pt.dot(pt.stack([x, x]) > 0, pt.stack([x, x]) > -1), 1, 1),
    "Bernoulli": (lambda x: pm.logp(pm.Bernoulli.dist(logit_p=40 * x), 0), -40, -40),
    "Binomial": (lambda x: pm.logp(pm.Binomial.dist(5, logit_p=34 * x), 4), np.log(5) - 34, -34),
    "softplus": (lambda x: pt.log(1 + pt.exp(800 * x)), 800, 800),
    "log-sum-exp": (
        lambda x: pt.log(pt.exp(pt.stack([-800 * x, -801 * x])).sum()),
        np.logaddexp(-800, -801),
        -800 - special.expit(-1),
    ),
    "ifelse on data": (lambda x: x * ifelse(pm.Data("switch", 1.0) > 0, pt.constant(2.0), pt.constant(3.0)), 2, 2),
}


@pytest.fixture(autouse=True)
def no_compiler(monkeypatch):
    class Uncompiled(fallback.Compiled):
        def __init__(self, shapes, outputs, mode=None):
            super().__init__(shapes, outputs, fallback.UNCOMPILED)

    monkeypatch.setattr(programs.fallback, "Compiled", Uncompiled)


@pytest.mark.parametrize("name", TERMS)
def test_the_tape_has_pytensors_types_and_rewrites(name):
    term, *right = TERMS[name]
    with pm.Model() as model:
        pm.Potential("term", term(pm.Flat("x")))
    density = FlatModel(model).log_density
    assert isinstance(density, Tape)
    value, slope = density.gradient(np.ones(1))
    assert [value, slope[0]] == pytest.approx(right)


@pytest.mark.parametrize(
    "graph",
    [
        lambda x: x.astype("int64"),
        lambda x: (x > 0) * 3 & 2,
        lambda x: ifelse(x > 0, x, -x),
        lambda x: Assert()(x, x > 0),
        lambda x: x + pm.Normal.dist(),
    ],
)
def test_anything_else_takes_the_fallback(graph):
    x = pt.scalar("x")
    with pytest.raises(UnsupportedOp):
        trace({x: ()}, [graph(x)])


def test_a_sum_of_alarms_is_a_logical_or():
    assert baranov.load(OWN / "alarm.py").fit("mode", progress=False).trace["mode"]["alarm"] == 1


def test_an_ogive_with_a_fish_far_out_in_its_tail():
    length, fish = np.array([260, 280, 300, 320, 340, 900]), np.array([1000] * 5 + [1])
    mature = np.array([18, 119, 500, 881, 982, 0])

    def objective(x):
        logit = np.exp(x[0]) * (length - x[1])
        prior = stats.norm.logpdf(x, [np.log(0.03), 300], [1, 50]).sum()
        return -prior - mature @ special.log_expit(logit) - (fish - mature) @ special.log_expit(-logit)

    right = np.exp(optimize.minimize(objective, [-2.5, 300], method="Nelder-Mead").x[0])
    run = baranov.load(OWN / "ogive.py").fit("mode", progress=False)
    assert float(run.trace["mode"]["slope"]) == pytest.approx(right, rel=1e-3)
    assert right == pytest.approx(0.096, abs=5e-4)


@pytest.mark.parametrize("beyond", [-np.inf, 20])
@pytest.mark.parametrize("kind", ["the log density", "wave"])
def test_a_faulty_tape_is_given_up_and_the_fit_says_so(monkeypatch, kind, beyond):
    """The fault shows everywhere, or only where the posterior lies."""
    monkeypatch.setitem(scalars.DIRECT, "Sin", operations.COS)
    with pm.Model() as model:
        x = pm.Normal("x", 0, 100)
        pm.Normal("seen", x, 1, observed=30.0)
        wave = pt.where(x > beyond, pt.sin(x), 0)
        pm.Deterministic("wave", wave) if kind == "wave" else pm.Potential("term", 0.5 * wave)
    with pytest.warns(InputWarning, match=f"{kind} differs from PyTensor"):
        fitted = fit(model, "mode")
    mode, pull = fitted.trace["mode"], 0.5 * (kind != "wave")
    right = optimize.brentq(lambda x: 30 - x - x / 1e4 + pull * np.cos(x), 28, 32)
    assert float(mode["x"]) == pytest.approx(right, abs=1e-4)
    assert kind != "wave" or float(mode["wave"]) == pytest.approx(np.sin(right), abs=1e-4)
    assert "differs from PyTensor" in str(fitted.verdict)


def test_a_faulty_gradient_is_found(monkeypatch):
    gradient = Tape.gradient
    monkeypatch.setattr(Tape, "gradient", lambda tape, x: (gradient(tape, x)[0], 1.01 * gradient(tape, x)[1]))
    with pm.Model() as model:
        pm.Normal("x")
    with pytest.warns(InputWarning, match="the gradient differs"):
        assert not isinstance(FlatModel(model).log_density, Tape)


def test_a_tied_maximum_keeps_the_tape():
    with pm.Model() as model:
        x = pm.Normal("x")
        pm.Potential("plateau", pt.stack([x, x, x - 1]).max())
    density = FlatModel(model).log_density
    assert isinstance(density, Tape)
    assert density.gradient(np.zeros(1))[1] == pytest.approx(1)
