import numpy as np
import pandas as pd
import pytest
from helpers import DATA
from stated_stocks import write_stock

import baranov as bv
from baranov.advice.harvest.rules import Estimate, Tuning, make_sweep

TUNED = DATA / "halibut-3a/stated/tuned.toml"


@pytest.mark.parametrize(("model", "recruitment", "best"), [("ricker", "ricker", 0.23), ("flat", "regimes", 0.33)])
def test_table_13_with_the_tuned_stand_ins(model, recruitment, best):
    """A calibration: three inputs that the paper does not print were tuned to this table."""
    published = pd.read_csv(DATA / "halibut-3a/published/table13_harvest.csv").query("model == @model")
    found = bv.harvest(TUNED, np.arange(15, 46) / 100, recruitment=recruitment)
    ours = found["harvest"].set_index("harvest_rate")
    rows = ours.loc[published["harvest_rate"]]
    np.testing.assert_allclose(rows["mean_yield"], published["mean_yield"], rtol=0.05)
    np.testing.assert_allclose(rows["mean_spawning_biomass"], published["mean_spawning_biomass"], rtol=0.08)
    np.testing.assert_allclose(rows["prob_below_limit"], published["prob_below_125"], atol=0.08)
    assert ours["mean_yield"].idxmax() == pytest.approx(best, abs=0.03 + 1e-9)
    assert "calibration" in " ".join(found.notes) and set(ours["warning"]) == {"ASSUMED INPUTS"}


def test_rules_behave_as_named_on_common_random_numbers(halibut_run):
    def own(estimate):
        return estimate.rate * estimate.exploitable_biomass

    rules = ["constant-rate", own, "constant-catch", "hockey-stick", "limited-change", "constant-spr"]
    found = bv.harvest(
        halibut_run, [0.05, 0.3], rules=rules, years=60, draws=200, catches=[5], trigger=600, max_change=0.05
    )
    table = {name: rows.reset_index(drop=True) for name, rows in found["harvest"].groupby("rule")}
    plain = table["constant-rate"]
    assert table["own"]["mean_yield"].equals(plain["mean_yield"])
    assert table["constant-catch"][["mean_yield", "yield_change"]].iloc[0].tolist() == pytest.approx([5, 0], abs=1e-3)
    assert table["hockey-stick"]["mean_spawning_biomass"][1] > plain["mean_spawning_biomass"][1]
    assert table["limited-change"]["yield_change"][0] <= 0.05 < plain["yield_change"][0]
    points = found["reference_points"].set_index("quantity")["estimate"]
    assert table["constant-spr"]["harvest_rate"][1] == pytest.approx(points["harvest_rate_at_f40spr"], rel=0.03)
    alone = bv.harvest(halibut_run, [0.3], years=60, draws=200)["harvest"]
    assert alone["mean_yield"][0] == pytest.approx(plain["mean_yield"][1], rel=1e-9)


def test_a_risk_that_fishing_does_not_cause_is_pointed_out(halibut_run):
    def notes(limit):
        return " ".join(bv.harvest(halibut_run, [0, 0.2], years=10, draws=100, limit=limit).notes)

    assert "Even with no fishing the risk is 1.00" in notes(1e5) and "no fishing" not in notes(1)


def replayed(stock, rule, years=8, **settings):
    """What a rule was told and what it set in each year of one run without errors."""
    seen = []

    def spy(estimate):
        seen.append(estimate)
        return rule(estimate)

    bv.harvest(stock, [0.2], rules=spy, years=years, draws=1, assessment_error=0, index_error=0, **settings)
    return seen


def test_a_lag_delays_the_estimates_and_the_index(tmp_path):
    stock = write_stock(tmp_path)
    prompt, late = (replayed(stock, lambda estimate: 200, lag=lag) for lag in (0, 2))
    assert [x.spawning_biomass.item() for x in late[2:]] == [x.spawning_biomass.item() for x in prompt[:-2]]
    assert late[-1].index[-1].item() == pytest.approx(prompt[-3].exploitable_biomass.item())
    assert prompt[-1].index[0].item() == pytest.approx(prompt[-5].exploitable_biomass.item())


def test_the_rules_give_their_textbook_quotas():
    tuning = Tuning(np.array([0.2]), np.array([]), np.array([]), 500, 0.15, limit=200, unfished=1000, first_year=2020)
    stocks, index = np.array([50, 150, 250, 400, 600]), (100, 100, 100, 100, 120)
    estimate = Estimate(2021, 0.2, 2.0 * stocks, stocks, last_quota=50, index=index)
    quota = {
        rule: make_sweep(rule, tuning, None, 1).quota(estimate)
        for rule in ("ices", "40-10", "index-rate", "index-trend")
    }
    assert quota["ices"] == pytest.approx([0, 0, 50, 128, 240])
    assert quota["40-10"] == pytest.approx([0, 160 * 50 / 300, 80, 160, 240])  # A line from 0 at 10% to 160 at 40%.
    assert (quota["index-rate"], quota["index-trend"]) == pytest.approx((0.2 * 320 / 3, 55))


def test_implementation_error_keeps_the_mean_catch_and_gives_it_that_spread(tmp_path):
    found = bv.harvest(
        write_stock(tmp_path), rules="constant-catch", catches=[100], years=80, draws=200, implementation_error=0.3
    )
    assert found["harvest"]["mean_yield"][0] == pytest.approx(100, rel=0.02)
    assert found["harvest"]["yield_cv"][0] == pytest.approx(np.sqrt(np.expm1(0.09)), rel=0.05)


def test_a_rule_is_tuned_to_a_risk(tmp_path):
    stock, options = write_stock(tmp_path, constant={"recruits": 1000.0, "sd": 0.5}), {"years": 20, "draws": 400}
    found = bv.harvest(stock, [0.1, 0.3, 0.5], risk=0.01, limit=1400, **options)
    (rate,) = found["harvest_tuned"]["harvest_rate"]
    at, above = bv.harvest(stock, [rate, rate + 0.02], limit=1400, **options)["harvest"]["prob_below_limit"]
    assert at <= 0.01 < above and "trade_offs" in found.plots()
    assert "cannot be tuned to a risk of 0.1" in " ".join(
        bv.harvest(stock, [0.1], risk=0.1, limit=9e3, **options).notes
    )
