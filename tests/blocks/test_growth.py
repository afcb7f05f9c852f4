import numpy as np
import pytest
from scipy import integrate, stats

from baranov.blocks.growth import Lengths, VonBertalanffy, ford_walford, mean_weight, seasonal_lead

AGES = np.arange(9.0)
TEXTBOOK = 100 * (1 - np.exp(-0.2 * (AGES + 1.5)))


def test_a_curve_through_two_lengths_is_the_textbook_s():
    curve = VonBertalanffy(TEXTBOOK[0], TEXTBOOK[6], 0.2, 6)
    assert curve.asymptote() == pytest.approx(100)
    np.testing.assert_allclose(curve.length(AGES), TEXTBOOK)
    np.testing.assert_allclose(curve.age(TEXTBOOK), np.minimum(AGES, 6))


def test_ford_walford_steps_follow_the_same_curve():
    np.testing.assert_allclose(ford_walford(TEXTBOOK[0], 100 * (1 - np.exp(-0.2)), np.exp(-0.2), 9), TEXTBOOK)


@pytest.mark.parametrize("time", [0.3, 1.0])
def test_the_seasonal_lead_is_the_integral_of_a_cycle_in_the_rate(time):
    gained = integrate.quad(lambda t: 0.4 * np.cos(2 * np.pi * t) - 0.7 * np.sin(2 * np.pi * t), 0, time)[0]
    assert seasonal_lead(time, 0.4, 0.7) == pytest.approx(gained, abs=1e-12)


def test_mean_weight_allows_for_the_spread_of_lengths():
    exact = 1e-5 * stats.norm(50, 4).moment(3)  # 2% above the weight at the mean length.
    assert mean_weight(Lengths(50.0, 4.0), 1e-5, 3) == pytest.approx(exact, rel=1e-4)
