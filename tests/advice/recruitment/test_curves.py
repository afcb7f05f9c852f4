import runpy

import numpy as np
import pytest
from helpers import ROOT
from scipy import stats

from baranov.advice.recruitment.curves import average_curves, fit_curve
from baranov.advice.recruitment.models import ar1


def test_a_ricker_curve_is_drawn_from_the_posterior_of_its_regression():
    """Against importance sampling from the priors, with the likelihood written year by year."""
    rng, n = np.random.default_rng(0), 12
    spawners = rng.uniform(0.2, 1, n)
    ratio = 1 - 2 * spawners / spawners.max() + ar1(rng, (n, 1), 0.4, 0.3)[:, 0]
    a, b, rho, log_shock = rng.uniform([-2, 0.2, -0.5, -2.5], [4, 5, 0.95, 0.5], (400_000, 4)).T
    errors = ratio - a[:, None] + b[:, None] * spawners / spawners.max()
    sd = np.exp(log_shock) / np.sqrt(1 - rho**2)
    later = stats.norm.pdf(errors[:, 1:], rho[:, None] * errors[:, :-1], np.exp(log_shock)[:, None]).prod(axis=1)
    weights = stats.norm.pdf(errors[:, 0], 0, sd) * later

    series = np.tile(spawners, (4000, 1)), np.tile(spawners * np.exp(ratio), (4000, 1))
    curve = fit_curve("ricker", *series, np.arange(n), rng)
    for ours, theirs in ((curve.a, a), (curve.b * spawners.max(), b), (curve.rho, rho), (curve.sd, sd)):
        expected = np.quantile(theirs, [0.1, 0.5, 0.9], weights=weights, method="inverted_cdf")
        assert [np.mean(ours < x) for x in expected] == pytest.approx([0.1, 0.5, 0.9], abs=0.05)


def test_the_average_follows_the_curve_that_the_data_show():
    rng = np.random.default_rng(0)
    spawners = rng.uniform(0.1, 4, (50, 60))
    dome = spawners * np.exp(1 - spawners + rng.normal(0, 0.1, spawners.shape))
    model = average_curves(spawners, dome, np.arange(60), rng)
    assert np.median(model.median(np.full(50, 3.0))) == pytest.approx(3 * np.exp(-2), rel=0.03)
    assert "Ricker 100%" in model.description


@pytest.mark.slow
def test_the_intervals_of_fmsy_and_of_a_forecast_hold_the_truth_as_often_as_they_say():
    found = runpy.run_path(ROOT / "benchmarks/advice_coverage.py")["coverage"]("ricker", "ricker", 25)
    assert found[0] == pytest.approx(0.8, abs=0.06) and found[1] == pytest.approx(0.95, abs=0.035)
