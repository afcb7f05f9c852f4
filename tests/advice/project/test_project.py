import numpy as np
import pytest
from designs import mode

import baranov as bv


def test_projections_meet_their_options_and_count_what_is_capped(halibut_run):
    found = bv.project(halibut_run, catches=[0, 30, 1e4], fs=[0.1], rates=[0.2], first_year_catch=25, years=3)
    risk, paths = found["risk"], found["projection"]
    assert (risk["year"] == 1999).all() and risk["prob_capped"].tolist() == [0, 0, 1, 0, 0]
    assert [risk["catch"][1], risk["fishing_mortality"][3], risk["harvest_rate"][4]] == pytest.approx([30, 0.1, 0.2])
    np.testing.assert_allclose(paths.query("quantity == 'catch' and year == 1998")["estimate"], 25)
    assert np.isfinite(paths["estimate"]).all()


def test_the_catch_at_a_risk_carries_that_risk(halibut_run):
    found = bv.project(halibut_run, risks=[0.3], years=1)
    catch = found["catch_at_risk"].set_index("event").loc["f_above_reference", "catch"]
    direct = bv.project(halibut_run, catches=[catch], years=1)
    assert direct["risk"]["prob_f_above_reference"][0] == pytest.approx(0.3, abs=0.002)
    assert direct["risk_curve"]["prob_f_above_reference"].iloc[-1] == pytest.approx(0.3, abs=0.002)
    assert direct["risk"]["prob_f_above_reference_mcse"][0] == pytest.approx(np.sqrt(0.3 * 0.7 / 4000), rel=0.4)


def test_a_runaway_year_class_comes_from_the_recruitment_model():
    """Without a prior on recruits, the year class of 1997 is a hundred times the usual size."""
    run = bv.load("halibut-3a", {"priors": "halibut-1999"}).fit("laplace", seed=1, draws=1000, progress=False)
    found = bv.project(run, catches=[25], years=5)
    assert float(run.trace["mode"]["numbers"].sel(year=1997, age=6)) > 100 and "barely see" in " ".join(found.notes)
    assert (
        found["projection"].query("quantity == 'biomass'")["q90"].max() < 1.5 * run.summary("biomass")["estimate"].max()
    )


def test_default_catches_follow_the_recent_catch_but_reach_the_reference_f_after_a_moratorium(halibut_run):
    recent = halibut_run.summary("catch")["estimate"].tail(3).mean()
    assert bv.project(halibut_run, years=1)["risk"]["value"].max() == pytest.approx(2 * recent, rel=0.03)
    cod = bv.project(mode("cod-3ps"), years=1, f_reference=0.2)["risk"]
    assert cod["fishing_mortality"][cod["value"] == cod["value"].max() / 2].item() == pytest.approx(0.2, rel=0.05)
