import numpy as np
import pandas as pd
import pytest
from helpers import DATA

import baranov as bv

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
