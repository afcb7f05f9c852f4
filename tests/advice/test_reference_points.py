"""Reference points against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from baranov.advice import reference_points
from baranov.advice.recruitment.curves import fit_curve, fit_regimes
from baranov.advice.recruitment.models import Regimes, StockRecruit, ar1
from baranov.advice.stock.ages import AgeStock
from baranov.advice.stock.dynamics import BiomassStock
from baranov.advice.stock.future import Future, Population
from baranov.advice.stock.initial_state import InitialState
from baranov.blocks.recruitment import density_dependence

M, AGES = 0.3, 8
ONE = np.ones(1)


def knife_edge(dynamics="continuous", seasons=1, **changes):
    """All ages weigh 2, and are mature and fully selected."""
    ones = np.ones((1, AGES))
    split = np.ones((1, AGES, seasons))
    stock = AgeStock(
        0 * ONE, dynamics, True, M * ones, split / seasons, 2 * split, 2 * ones, ones, 0 * ones, 0 * ones, ones / AGES
    )
    return replace(stock, **changes)


def initial(stock, recruitment=None, lag=2):
    ages = AGES if recruitment else 1
    history = dict.fromkeys(("spawners", "parents", "catch"), np.full((1, 5), 100.0))
    units = {"biomass": "t", "numbers": "thousand fish"}
    return InitialState(
        stock, np.full((1, ages), 10.0), 2000, recruitment, lag, int(bool(recruitment)), history, (ONE, ""), units, []
    )


def curve(name):
    return StockRecruit("", name, 0.5 * ONE, 0.01 * ONE, 0 * ONE, 0 * ONE, 0 * ONE)


@pytest.mark.parametrize("seasons", [1, 4])
def test_continuous_per_recruit(seasons):
    stock, f = knife_edge(seasons=seasons), 0.4 * ONE
    assert reference_points.yield_per_recruit(stock, f) == pytest.approx(2 * f / (f + M))
    assert reference_points.spawners_per_recruit(stock, f) == pytest.approx(2 / (1 - np.exp(-f - M)))


@pytest.mark.parametrize("dynamics", ["pulse", "availability"])
def test_pulse_per_recruit(dynamics):
    stock, share = knife_edge(dynamics), 1 - np.exp(-0.4)
    intensity = stock.intensity_for_f(0.4 * ONE)[0]
    expected = 2 * np.exp(-M / 2) * share / (1 - np.exp(-M) * (1 - share))
    assert reference_points.yield_per_recruit(stock, intensity) == pytest.approx(expected)


def test_f01_and_f_at_spr_have_closed_forms_and_fmax_is_flagged():
    points = reference_points.reference_points(initial(knife_edge(), curve("ricker")))
    assert points["f01"].values == pytest.approx(M * (np.sqrt(10) - 1), rel=1e-5)
    assert points["f40spr"].values == pytest.approx(-np.log(1 - (1 - np.exp(-M)) / 0.4) - M, rel=1e-6)
    assert points["fmax"].capped.all()
    spawners_per_recruit = 2 / (1 - np.exp(-M))
    assert points["unfished"].values == pytest.approx((0.5 + np.log(spawners_per_recruit)) / 0.01)


def test_fmax_matches_an_independent_sum():
    weight = (1 - np.exp(-0.3 * np.arange(1, AGES + 1))) ** 3
    stock = knife_edge(plus_group=False, catch_weight=weight[None, :, None])

    def loss(f):
        return -sum(w * np.exp(-a * (f + M)) * f / (f + M) * (1 - np.exp(-f - M)) for a, w in enumerate(weight))

    best = optimize.minimize_scalar(loss, bounds=(0, 2), options={"xatol": 1e-9}).x
    assert reference_points.reference_points(initial(stock, curve("ricker")))["fmax"].values == pytest.approx(
        best, rel=1e-5
    )


STOCKS = {
    "ricker": initial(knife_edge(f_share=np.full((1, AGES), 0.3), m_share=np.full((1, AGES), 0.2)), curve("ricker")),
    "beverton-holt": initial(knife_edge("availability"), curve("beverton-holt")),
    "born in the same year": initial(knife_edge(maturity=np.arange(AGES)[None].clip(max=1)), curve("ricker"), lag=0),
    "continuous Schaefer": initial(BiomassStock(0 * ONE, True, 0.4 * ONE, 100 * ONE, 2 * ONE)),
    "Fox": initial(BiomassStock(0 * ONE, False, 0.4 * ONE, 100 * ONE, ONE)),
}


@pytest.mark.parametrize("name", STOCKS)
def test_fishing_at_fmsy_for_ever_gives_msy_and_nothing_gives_more(name):
    start = STOCKS[name]
    points = reference_points.reference_points(start)
    population = Population(Future(start, 600, np.random.default_rng(0)), 3)
    intensity = start.stock.intensity_for_f(points["fmsy"].values * np.array([[1], [0.97], [1.03]]))[0]
    for _ in range(600):
        catch, spawners = population.advance(intensity)
    assert (catch[0], spawners[0]) == (pytest.approx(points["msy"].values), pytest.approx(points["bmsy"].values))
    assert catch.argmax() == 0


@pytest.mark.parametrize("name", STOCKS)
def test_a_catch_is_taken_exactly_or_capped(name):
    start = STOCKS[name]
    state, wanted = np.repeat(start.state[None], 4, axis=0), np.array([[0.0], [0.5], [7], [1e6]])
    intensity, capped = start.stock.intensity_for_catch(state, wanted)
    np.testing.assert_allclose(start.stock.fish(state, intensity)[1][:3], wanted[:3], rtol=1e-8)
    assert capped.ravel().tolist() == [False, False, False, True] and intensity[3] == start.stock.max_intensity


@pytest.mark.parametrize("name", ["ricker", "beverton-holt"])
def test_a_curve_is_recovered_from_simulated_series(name):
    rng = np.random.default_rng(1)
    spawners = rng.uniform(20, 300, (300, 400))
    recruits = spawners * np.exp(0.5 - density_dependence(name, 0.01, spawners) + ar1(rng, (400, 300), 0.4, 0.7).T)
    fitted = fit_curve(name, spawners, recruits, np.arange(400), rng)
    medians = [np.median(x) for x in (fitted.a, fitted.b, fitted.sd, fitted.rho)]
    assert medians == pytest.approx([0.5, 0.01, 0.4, 0.7], rel=0.07)


def test_regimes_are_found_and_alternate():
    fitted = fit_regimes(np.array([[5.0] * 12 + [10.0] * 8]), np.arange(20), ONE)
    assert (fitted.present, fitted.other, fitted.age) == (pytest.approx(10), pytest.approx(5), 8)
    path = Regimes("", ONE, 10 * ONE, 5 * ONE, 0 * ONE, 8, (20, 20)).simulate(np.random.default_rng(1), 40)
    assert [path(t, 1e3 * ONE, slice(None))[0] for t in range(40)] == [10] * 12 + [5] * 20 + [10] * 8
    assert path(0, 3 * ONE, slice(None)) == 3
