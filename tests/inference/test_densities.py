"""The log density on the graph as it was written, against PyMC's."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from helpers import near_start

from baranov.inference import densities
from baranov.inference.autodiff import operations
from baranov.inference.program import FlatModel, vouch_for


def stock_with_a_penalty():
    with pm.Model() as model:
        top = pm.HalfNormal("top")
        rate = pm.Uniform("rate", 0, top) * pm.Dirichlet("shares", np.ones(3))[0] * 3 / top
        steps = pm.ZeroSumNormal("steps", shape=6) * 2 * rate
        states = pytensor.scan(lambda step, last: pt.tanh(last + step), [steps], [rate], return_updates=False)
        pm.Normal("seen", states, top, observed=np.arange(6) / 6)
        pm.Potential("penalty", -(states**2))
    vouch_for(model)
    return model


def test_the_density_and_its_terms_are_those_of_pymc():
    model = stock_with_a_penalty()
    flat, variables = FlatModel(model), [*model.basic_RVs, *model.potentials]
    ours = [densities.log_density(model, jacobian=True), densities.log_density(model, jacobian=False)]
    ours += densities.log_terms(model, variables)
    theirs = [model.logp(), model.logp(jacobian=False), *model.logp(variables, jacobian=False, sum=False)]
    x = near_start(flat, sd=0.5)[None]
    for found, right in zip(flat.compile(ours).values(x), flat.compile(theirs).values(x), strict=True):
        np.testing.assert_allclose(found, right, rtol=1e-12)


def test_a_penalty_shares_the_dynamics_with_the_likelihood():
    assert np.sum(FlatModel(stock_with_a_penalty()).log_density.runs[:, 0] == operations.TANH) == 6


def test_a_density_that_must_be_derived_is_left_to_pymc():
    with pm.Model() as model:
        mean = pm.Normal("mean")
        model.register_rv(pt.exp(pm.Normal.dist(mean)), "seen", observed=np.e)
    vouch_for(model)
    value, slope = FlatModel(model).log_density.gradient(np.zeros(1))
    assert (value, *slope) == pytest.approx((-np.log(2 * np.pi) - 1.5, 1.0))
