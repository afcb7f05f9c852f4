import numpy as np
import pytest
from scipy import integrate, stats

from baranov.blocks.selectivity.by_size import bin_shares, selected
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


def test_bin_shares_are_normal_probabilities_with_an_open_last_bin():
    lower, upper = np.array([0.0, 1, 2]), np.array([1.0, 2, np.inf])
    (shares,) = evaluate(bin_shares(np.array([0.5, 3.0]), 0.7, lower, upper))
    normal = stats.norm(np.array([[0.5], [3.0]]), 0.7)
    np.testing.assert_allclose(shares, normal.cdf(upper) - normal.cdf(lower), rtol=1e-10)
