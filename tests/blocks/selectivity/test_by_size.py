import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import integrate, stats

from baranov.blocks.growth import Lengths, VonBertalanffy
from baranov.blocks.selectivity.by_size import averaged_over_length, rising_steps, selected
from baranov.inference.autodiff import trace


def evaluate(*outputs):
    return [x[0] for x in trace({}, outputs).values(np.empty((1, 0)))]


@pytest.mark.parametrize("limit", [None, 81.0, 140.0])
@pytest.mark.parametrize(("median", "full", "width"), [(50, 130, 0.05), (95, 110, 0.01), (170, 100, 0.2)])
def test_closed_forms_agree_with_numerical_integration(median, full, width, limit):
    mean, sd, full = np.log(median), 0.19, np.log(full)
    low = mean - 12 * sd if limit is None else np.log(limit)

    def moment(power):
        def integrand(x):
            return (x - mean) ** power * np.exp(-(min(x - full, 0) ** 2) / (2 * width)) * stats.norm.pdf(x, mean, sd)

        return integrate.quad(integrand, low, 9, points=[max(full, low)], epsabs=1e-15, epsrel=1e-10)[0]

    share, shift, variance = evaluate(*selected(mean, sd, full, width, limit and np.log(limit)))
    assert share == pytest.approx(moment(0), rel=1e-8)
    assert shift == pytest.approx(moment(1) / moment(0), rel=1e-7)
    assert variance == pytest.approx(moment(2) / moment(0) - (moment(1) / moment(0)) ** 2, rel=1e-6)


def test_rising_steps_are_averaged_over_each_age_s_lengths():
    lengths = Lengths(np.array([10.0, 40.0, 90.0]), np.full(3, 2.0))
    (curve,) = evaluate(rising_steps(lengths, np.array([40.0, 60.0]), pt.as_tensor([0.4, 0.6])))
    np.testing.assert_allclose(curve, [0, 0.2, 1], atol=1e-7)


def test_ages_whose_lengths_do_not_vary_keep_their_own_coefficients():
    growth, coefficients = VonBertalanffy(20.0, 80.0, 0.3, 3), np.array([0.125, 0.5, 1.0, 0.75])
    lengths = Lengths(growth.length(np.arange(4)), np.zeros(4))
    (curve,) = evaluate(averaged_over_length(pt.as_tensor(coefficients), lengths, growth))
    np.testing.assert_allclose(curve / curve[2], coefficients)
