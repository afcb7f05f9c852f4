"""Targets, bounds and fleets, against the catch equation by hand."""

import numpy as np
import pytest
from scipy import optimize, stats
from stated_stocks import LINE, NUMBERS, PRESENT_F, TRAWL, by_hand, spawners, write_stock

import baranov as bv
from baranov.cli import main


@pytest.fixture
def stock(tmp_path):
    return write_stock(tmp_path)


def path(found, quantity, table="projection", **labels):
    rows = found[table][found[table]["quantity"] == quantity]
    for column, label in labels.items():
        rows = rows[rows[column] == label]
    return rows["estimate"].to_numpy()


def test_each_fleet_takes_its_own_landings_and_discards(stock):
    found = bv.project(stock, draws=2, targets=[("multiplier", 0.8)], years=1)
    (landed, discarded, lined), later = by_hand(NUMBERS, 0.8, 0.8)
    assert path(found, "landings", "projection_by_fleet", year=2020) == pytest.approx([landed, lined])
    assert path(found, "discards", "projection_by_fleet", year=2020) == pytest.approx([discarded, 0])
    assert path(found, "fishing_mortality")[0] == pytest.approx(0.8 * PRESENT_F)
    assert path(found, "spawning_biomass")[1] == pytest.approx(spawners(later))


def test_shares_of_the_catch_hold_in_every_year(stock):
    found = bv.project(stock, draws=2, catches=[500], catch_shares={"trawl": 3, "line": 2}, years=2)
    for fleet, catch in {"trawl": 300, "line": 200}.items():
        np.testing.assert_allclose(path(found, "catch", "projection_by_fleet", fleet=fleet), catch, rtol=1e-5)

    def missed(effort):
        landed, discarded, lined = by_hand(NUMBERS, *effort)[0]
        return landed + discarded - 300, lined - 200

    later = by_hand(NUMBERS, *optimize.fsolve(missed, [1, 1]))[1]
    assert path(found, "spawning_biomass")[1] == pytest.approx(spawners(later), rel=1e-6)


def test_shares_of_f(stock):
    found = bv.project(stock, draws=2, fs=[0.4], f_shares={"trawl": 0.25, "line": 0.75}, years=1)
    catches = by_hand(NUMBERS, 0.1 / (TRAWL[0] + TRAWL[2])[2:6].mean(), 0.3 / LINE[0][2:6].mean())[0]
    assert path(found, "catch")[0] == pytest.approx(catches.sum())
    assert path(found, "f_landings", "projection_by_fleet", fleet="line")[0] == pytest.approx(0.3)


def test_each_year_can_have_its_own_kind_of_target(stock):
    plan = {2021: ("change", -0.1), 2022: ("spawning_biomass", 1900), 2023: ("landings", 250)}
    found = bv.project(stock, draws=2, first_year_catch=300, target_by_year=plan, fs=[0.1], years=1)
    assert path(found, "catch")[:2] == pytest.approx([300, 270])
    assert path(found, "spawning_biomass", year=2023) == pytest.approx(1900)
    assert path(found, "landings", year=2023) == pytest.approx(250)
    assert path(found, "fishing_mortality", year=2024) == pytest.approx(0.1)


def test_bounds_hold_the_change_of_catch_but_not_the_interim_year(stock):
    found = bv.project(stock, draws=2, fs=[0, 2], first_year_catch=100, max_change=(0.2, 0.5), years=1)
    assert path(found, "catch", value=0) == pytest.approx([100, 80, 64])
    assert path(found, "catch", value=2) == pytest.approx([100, 150, 225])


def test_the_catch_at_a_risk_is_that_of_the_stock_at_that_quantile(tmp_path):
    """The draws differ only by a lognormal factor, so the 10% draw must end on the limit."""
    found = bv.project(write_stock(tmp_path, initial_cv=0.2), targets=[("risk", 0.1)], limit=1200, years=1)
    low = NUMBERS * np.exp(stats.norm.ppf(0.1) * np.sqrt(np.log(1.04)))
    effort = optimize.brentq(lambda x: spawners(by_hand(low, x, x)[1]) - 1200, 0, 5)
    assert found["risk"]["prob_below_limit"][0] == pytest.approx(0.1, abs=0.001)
    assert found["risk"]["catch"][0] == pytest.approx(by_hand(low, effort, effort)[0].sum(), rel=0.1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--target spawning_biomass=1e6", "spawning biomass of 1,000,000 t in 2021 cannot be met: even with no catch"),
        ("--target risk=0.05 --limit 5000", "a risk of 0.05 in 2021 cannot be met"),
        ("--target multipler=1", "did you mean 'multiplier'"),
        ("--target change=-2", "change of catch: -2 is not possible"),
        ("--target rule=1", "this run has none"),
        ("--target-by-year 2021=3", "not a year and a kind"),
        ("--catch-shares trawl=1", "give a share, if only 0, to line"),
        ("--f-shares trawl=1 lines=1", "did you mean 'line'"),
        ("--max-change 2", "largest change"),
    ],
)
def test_what_cannot_be_done_is_named(stock, capsys, words, message):
    assert main(["project", str(stock), "--years", "1", "--draws", "2", *words.split()]) == 2
    assert message in capsys.readouterr().err
