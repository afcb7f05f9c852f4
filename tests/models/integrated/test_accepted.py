"""Beside the accepted assessments of Pacific hake and petrale sole, from their starting values alone."""

import numpy as np
import pandas as pd
import pytest
from helpers import EXTERNAL, needs_external

import baranov as bv

pytestmark = [needs_external, pytest.mark.filterwarnings("ignore::baranov.InputWarning")]


def imported(name, tmp_path):
    bv.import_files("ss3", EXTERNAL / "ss3" / name, out=tmp_path / name)
    return bv.load(tmp_path / name)


@pytest.mark.parametrize("name", ["hake-2020", pytest.param("petrale-2023", marks=pytest.mark.slow)])
def test_the_mode_is_stock_synthesiss_and_laplaces_intervals_are_its_hessians(name, tmp_path):
    assessment = imported(name, tmp_path)
    run = assessment.fit("laplace", seed=1, draws=400, progress=False)
    theirs = assessment.tables()["source_results"].query("quantity == 'spawning_biomass'")
    both = run.summary("spawning_biomass").merge(theirs, on="year", suffixes=("", "_ss3"))
    assert run.verdict
    assert len(both) > 50
    np.testing.assert_allclose(both["estimate"], both["value"], rtol=1e-4)
    # Its SDs are by the delta method, so ours are set beside them on the log scale.
    ratio = np.log(both["q90"] / both["q10"]) / (2 * 1.2816) / (both["sd_ss3"] / both["value"])
    assert 0.8 < ratio.median() < 1.25


@pytest.mark.slow
def test_hakes_posterior_is_the_published_one(tmp_path):
    run = imported("hake-2020", tmp_path).fit(seed=1, progress=False)
    theirs = pd.read_csv(EXTERNAL / "ss3" / "hake-2020" / "mcmc_quantiles.csv")
    both = run.summary("spawning_biomass", "depletion").merge(theirs, on=["quantity", "year"], suffixes=("", "_ss3"))
    assert run.verdict
    assert len(both) > 100
    assert ((both["estimate"] - both["median"]).abs() / both["sd_ss3"]).max() < 0.2
    depletion = both[both["quantity"] == "depletion"]
    for end in ("q025", "q975"):
        np.testing.assert_allclose(depletion[end], depletion[f"{end}_ss3"], rtol=0.1)
