"""Checks and refits of an integrated model, with its weights, pooled bins and exact catches."""

import shutil

import integrated_runs
import integrated_stock as stock
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from integrated_runs import AWKWARD
from scipy import stats

import baranov as bv
from baranov.analyses.diagnose.api import diagnose_model
from baranov.analyses.graph.loo import loo
from baranov.analyses.graph.masks import Masks
from baranov.analyses.retro.peels import Peeler
from baranov.analyses.retro.unseen import PeeledModel
from baranov.blocks.observations import sequential
from baranov.blocks.observations.compositions import weighted_composition
from baranov.blocks.observations.independent import normal
from baranov.inference.fit import fit

pytestmark = pytest.mark.usefixtures("no_report")


def test_loo_takes_a_point_out_with_its_weight_and_scores_it_without():
    rng, weight = np.random.default_rng(0), 0.3
    y = rng.normal(size=30)
    mean = rng.normal(y.mean(), (weight * len(y)) ** -0.5, (20_000, 1))
    exact = stats.norm((y.sum() - y) / 29, np.sqrt(1 + 1 / (weight * 29))).logpdf(y)
    np.testing.assert_allclose(loo(weight * stats.norm(mean).logpdf(y), weight).elpd, exact, atol=0.02)


def test_a_sample_that_counts_as_less_than_a_fish_has_uniform_quantiles():
    rng, p = np.random.default_rng(0), np.array([0.1, 0.2, 0.4, 0.3])
    shares = rng.multinomial(30, p, 4000) / 30
    quantiles = sequential.multinomial(shares, rng.random(shares.shape), np.ones(4), p, np.full(4000, 0.4), None)
    assert min(stats.kstest(column, "uniform").pvalue for column in quantiles.T[:3]) > 0.001


def test_the_fitted_sample_size_counts_the_weight_and_may_be_below_one():
    rng, p, size = np.random.default_rng(0), np.array([0.1, 0.2, 0.4, 0.3]), 0.4
    with pm.Model(coords={"year": range(300), "age": range(4)}) as model:
        counts = xr.DataArray(rng.multinomial(30, p, 300), {"year": range(300), "age": range(4)})
        expected = np.ones((300, 1)) * p * pm.math.exp(pm.Normal("slope", 0, 0.1) * np.arange(4))
        weighted_composition(
            "ages", counts, np.full(300, size), expected, "multinomial", 1, weight=0.5, added=0.05, term="ages"
        )
    found = diagnose_model(model, fit(model, "mode", seed=1).trace, profile=False)
    row = found["checks/sample_sizes"].iloc[0]
    assert row["assumed_size"] == pytest.approx(0.5 * size, rel=0.03)  # With the constant in the draws: 0.18.
    assert row["francis_q025"] < 30 < row["francis_q975"]


def test_diagnose_finds_the_true_sample_sizes_and_tells_the_sexes_apart():
    found = bv.diagnose(integrated_runs.plain_run(), progress=False)
    sizes = found["checks/sample_sizes"].set_index("source")
    true_sizes = {"trawl_landed_lengths_by_sex": 150, "survey_ages": 80, "survey_ages_at_length_female": 20}
    for source, size in true_sizes.items():
        assert sizes.loc[source, "assumed_size"] == pytest.approx(size, rel=0.15)
        assert sizes.loc[source, "francis_q025"] < size < sizes.loc[source, "francis_q975"]
    assert found["checks/sources"]["rms"].between(0.6, 1.4).all()

    residuals = found["checks/residuals"]
    assert not residuals.duplicated(["source", "place"]).any()
    assert not found["checks/loo"].duplicated(["source", "place"]).any()
    assert set(found["checks/residual_groups"].query("source == 'trawl_landed_lengths_by_sex'")["sex"]) == set(
        stock.SEXES
    )

    priors = found["checks/prior_posterior"].set_index("parameter")
    draws = integrated_runs.plain_run().trace["posterior"]["female_old_length"].values
    scores = stats.norm.ppf(stats.truncnorm(-2, 2.5, 55, 10).cdf(draws))
    assert priors.loc["female_old_length", "kind"] == "prior"
    assert priors.loc["female_old_length", "prior_score"] == pytest.approx(scores.mean())
    assert "depletion in 2017" in set(found["checks/sensitivity"]["quantity"])
    for name in found.plots():
        found.plot(name)


def test_a_profile_at_the_mode_parts_out_the_recruits_and_takes_a_sex():
    run = integrated_runs.awkward_mode()
    found = bv.profile(run, "numbers", year=2010, age=3, sex="female")
    curve, estimate = found["profile"], found["profile_intervals"]["estimate"][0]
    assert estimate == pytest.approx(float(run.trace["mode"]["numbers"].sel(year=2010, age=3, sex="female")), rel=1e-3)
    assert np.ptp(curve["recruitment_deviations"]) > 0.1
    np.testing.assert_allclose(curve.drop(columns=["value", "total", "warning"]).sum(axis=1), curve["total"], atol=1e-8)


def test_a_peel_is_the_fit_to_tables_that_end_earlier(tmp_path):
    found = bv.retro(integrated_runs.awkward_mode(), 2, workers=0, progress=False)
    assert found["refits"].query("fit != 'without trawl'")["converged"].all()
    assert found["hindcast"]["year"].tolist() == [2016, 2015]

    shorter = shutil.copytree(integrated_runs.folder(), tmp_path / "shorter")
    for name in ("catch", "index", "discards", "lengths", "ages"):
        pd.read_csv(shorter / f"{name}.csv").query("year <= 2014").to_csv(shorter / f"{name}.csv", index=False)
    ending = {"years": [2001, 2014], "recruitment.main": {"years": [1995, 2014], "sum_to_zero": True}}
    refit = bv.load(shorter, AWKWARD | ending).fit("mode", progress=False)
    for name in ("spawning_biomass", "depletion", "fishing_mortality", "recruitment"):
        peel = found["retro"].query("peel == 2 and quantity == @name")
        assert peel["year"].max() == 2014
        np.testing.assert_allclose(peel["estimate"], refit.summary(name)["estimate"][:14], rtol=1e-3)


def test_a_mode_holds_a_flat_parameter_that_only_peeled_years_inform():
    with pm.Model(coords={"year": [2001, 2002, 2003]}) as model:
        early, late = pm.Uniform("early", 0, 10), pm.Uniform("late", 0, 10)
        normal(
            "index",
            xr.DataArray([1.0, 3.0, 9.0], dims="year", coords={"year": [2001, 2002, 2003]}),
            pm.math.stack([early, early, late]),
            1.0,
        )
    masks = Masks(model)
    flat = PeeledModel(model, live=masks.live)
    for years, expected in ((1, 5), (0, 9)):
        Peeler(masks, 2003).peel(years)
        done = fit(flat, "mode", keep=[])
        assert done.verdict.converged
        assert [float(done.trace["mode"][name]) for name in ("early", "late")] == pytest.approx([2, expected], abs=1e-3)


def test_a_mean_over_a_period_is_peeled_with_its_last_year(tmp_path):
    folder = shutil.copytree(integrated_runs.folder(), tmp_path / "periods")
    discards = pd.read_csv(folder / "discards.csv")
    late = discards["year"] >= 2012
    discards.assign(period=np.where(late, "late", ""), value=discards["value"].where(discards["year"] <= 2012)).to_csv(
        folder / "discards.csv", index=False
    )
    model = bv.load(folder).model
    Peeler(Masks(model), 2016).peel(1)
    assert model["trawl_discards_mask"].get_value().tolist() == [1] * 11 + [0]


def test_simulated_tables_load_without_the_source_and_give_back_the_truth(tmp_path):
    path = bv.simulate(integrated_runs.awkward_mode(), tmp_path / "simulated", seed=1)
    assert "Another" not in path.read_text(encoding="utf-8") and not list(path.parent.glob("*source*"))
    labels = ["year", "sample", "part", "sample_size"]
    old, new = (pd.read_csv(folder / "lengths.csv") for folder in (integrated_runs.folder(), path.parent))
    pd.testing.assert_series_equal(*(x.groupby(labels)["value"].sum().astype(float) for x in (old, new)), atol=1e-3)
    assert new.query("sex == 'male'")["length"].min() < 25  # Bins are written apart, although the fit pools these.
    ages = pd.read_csv(path.parent / "ages.csv")
    assert (ages.dropna(subset="shortest").groupby(["year", "sample"]).size() == 1).all()  # 0.4 of a fish is one.
    for name, same in (("catch", True), ("index", False), ("discards", False)):
        before, after = (pd.read_csv(folder / f"{name}.csv") for folder in (integrated_runs.folder(), path.parent))
        assert (np.isclose(before["value"], after["value"]) == same).all()

    truth = pd.read_csv(path.parent / "truth.csv")
    assert set(truth.query("quantity == 'numbers'")["sex"]) == set(stock.SEXES)
    found = bv.load(path).fit("laplace", seed=1, draws=400, progress=False).summary("spawning_biomass")
    true = truth.query("quantity == 'spawning_biomass'")["value"].to_numpy()
    assert (np.abs(found["estimate"] - true) < 3 * found["sd"]).all()


@pytest.mark.slow
def test_a_grid_overlays_depletion_and_does_not_score_modes_with_other_weights(tmp_path):
    assessment, settings = bv.load(integrated_runs.folder()), {"fleets.trawl.discards.weight": [0.5, 1]}
    found = bv.grid(assessment, settings, method="mode", out=tmp_path / "grid", workers=0, progress=False)
    assert "different weights to trawl_discards" in found.notes[0]
    assert found["grid"]["depletion"].between(0, 1).all() and "aic" not in found["grid"]

    runs = [tmp_path / "grid" / name for name in ("run-1", "run-2")]
    bv.compare(runs, scores=False, ensemble=tmp_path / "both")
    both = bv.open_run(tmp_path / "both")
    assert set(both.summary("numbers")["sex"]) == set(stock.SEXES)
    for name in both.plots():
        both.plot(name)
