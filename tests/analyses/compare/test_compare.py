import json

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from drawing import without_report
from small_stock import CAPACITY_TOO_HIGH, small_stock

import baranov as bv
from baranov import blocks
from baranov.analyses.compare.same_data import data_signature
from baranov.cli import main

DRIFT = {"fleets.cpue.catchability": {"process": "blocks", "starts": [2001, 2011]}}


def fitted(folder, method="nuts", seed=1, process_error=False, **overrides):
    stock = small_stock(
        folder,
        seed,
        process_error=False,
        drift=0.03,
        overrides=overrides | ({"process_error": {}} if process_error else {}),
    )
    return stock.fit(method, seed=1, progress=False)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """The catchability drifts, and only the second model lets it."""
    folder = tmp_path_factory.mktemp("runs")
    return {"steady": fitted(folder, process_error=True), "blocks": fitted(folder, **DRIFT)}


def test_loo_prefers_the_model_that_lets_catchability_change(runs):
    found = bv.compare(runs)
    steady, blocks = found["checks/comparison"].itertuples()
    assert blocks.weight > 0.8 and steady.elpd_diff < -2 * steady.elpd_diff_se and "clear margin" in found.notes[0]
    assert found["checks/comparison_by_source"].sort_values("elpd_diff")["source"].iloc[0] == "cpue_index"
    assert set(bv.compare(runs, sources=["survey_index"])["checks/comparison"]["points"]) == {30}
    assert all(found.plot(name).axes for name in found.plots())


def test_an_ensemble_is_a_run_whose_risks_are_the_weighted_risks_of_its_members(runs, tmp_path):
    bv.compare(runs, weights=[1, 3], ensemble=tmp_path / "both")
    mixed = bv.open_run(tmp_path / "both")
    steady = mixed.trace["ensemble"]["member"].values == "steady"
    tried = bv.harvest(mixed, [0.2], years=6)
    each = tried["harvest_by_model"].set_index("model")
    assert each.loc["steady", "runs"] / each["runs"].sum() == pytest.approx(steady.mean())
    assert np.average(each["mean_yield"], weights=each["runs"]) == pytest.approx(tried["harvest"]["mean_yield"][0])
    posterior, theirs = mixed.trace["posterior"].to_dataset(), runs["steady"].trace["posterior"].to_dataset()
    assert (
        steady.mean() == 0.25 and mixed.verdict and "Comparison of runs" in (tmp_path / "both/report.html").read_text()
    )
    assert (posterior["process_sd"].values[:, steady] > 0).all() and not posterior["process_sd"].values[
        :, ~steady
    ].any()
    pairs = [
        {*zip(x["msy"].values.ravel(), x["biomass"][..., -1].values.ravel(), strict=True)}
        for x in (posterior.isel(draw=steady), theirs)
    ]
    assert pairs[0] <= pairs[1]

    def risks(run):
        table = bv.project(run, catches=[50, 150], years=1, limit=1100)["risk"]
        return np.array([table["prob_decline"][0], table["prob_below_limit"][1]])

    each = [risks(run) for run in runs.values()]
    assert risks(mixed) == pytest.approx(0.25 * each[0] + 0.75 * each[1], abs=0.02)
    assert abs(each[0][0] - each[1][0]) > 0.1  # Else the weights would not matter.
    with without_report():
        assert main(["harvest", str(tmp_path / "both"), "--rates", "0.1", "--years", "20"]) == 0
    assert main(["diagnose", str(tmp_path / "both")]) == 2


@pytest.mark.usefixtures("no_fit_figures")
def test_modes_are_compared_from_their_folders(tmp_path, capsys):
    folders = [
        str(fitted(tmp_path / "stock", "mode", **keys).save(tmp_path / name))
        for name, keys in (("1", {}), ("2", DRIFT))
    ]
    assert main(["compare", *folders, "--out", str(tmp_path / "out"), "--ensemble", str(tmp_path / "both")]) == 0
    a, b = (json.loads((tmp_path / name / "run.json").read_text())["log_likelihood"] for name in "12")
    test = pd.read_csv(tmp_path / "out/checks/likelihood_ratios.csv").iloc[0]
    assert (test["deviance"], test["degrees_of_freedom"], test["p"]) == pytest.approx((2 * (b - a), 2, np.exp(a - b)))
    assert (
        "overwhelming" in capsys.readouterr().out and "The runs together" in (tmp_path / "out/report.html").read_text()
    )
    assert main(["project", str(tmp_path / "both")]) == 0
    before = (tmp_path / "both/run.json").read_bytes()
    assert main(["compare", *folders, "--ensemble", str(tmp_path / "both")]) == 2
    assert main(["compare", *folders, "--out", str(tmp_path / "new"), "--ensemble", str(tmp_path / "new")]) == 2
    assert main(["compare", folders[0], folders[0]]) == 2
    assert (tmp_path / "both/run.json").read_bytes() == before and not (tmp_path / "new").exists()


def test_runs_on_different_data_are_overlaid_but_not_scored(tmp_path):
    modes = [fitted(tmp_path, "mode", seed) for seed in (1, 2)]
    with pytest.raises(bv.InputError, match="run 1 and run 2 differ in cpue_index"):
        bv.compare(modes)
    found = bv.compare(modes, scores=False)
    assert list(found["checks/comparison"]["weight"]) == [0.5, 0.5] and found["checks/overlay"]["run"].nunique() == 2


def test_the_chance_of_counts_is_not_set_against_a_density_of_proportions():
    def signature(density, size):
        coords = {"year": [1], "age": [1, 2]}
        with pm.Model(coords=coords) as model:
            blocks.composition("x", xr.DataArray([[3.0, 7.0]], coords), np.array([size]), np.ones((1, 2)), density)
        return data_signature(model)

    assert signature("multinomial", 10) == signature("dirichlet-multinomial", 10)
    assert signature("logistic-normal", 10) != signature("multinomial", 10) != signature("multinomial", 20)


@pytest.mark.usefixtures("no_report")
def test_one_unconverged_member_marks_the_ensemble(runs, tmp_path):
    short = small_stock(tmp_path / "stock", 1, overrides=CAPACITY_TOO_HIGH).fit(
        seed=1, draws=10, chains=2, progress=False
    )
    found = bv.compare({"good": runs["blocks"], "short": short}, scores=False, ensemble=tmp_path / "both")
    mixed = bv.open_run(tmp_path / "both")
    assert not found.converged and "short has not converged" in str(mixed.verdict)
    assert not bv.project(mixed, catches=[50], years=1).converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1]}, "one for each of the 2 runs"),
        ({"weights": [1, -1]}, "at least 0"),
        ({"weights": [0, 0]}, "one above 0"),
        ({"sources": ["cpue"]}, "not fitted to 'cpue'"),
        ({"sources": ["cpue_index"], "scores": False}, "cannot go with"),
    ],
)
def test_bad_options_are_refused(runs, options, message):
    with pytest.raises(bv.InputError, match=message):
        bv.compare(runs, **options)


def test_unlike_runs_are_refused(runs, tmp_path):
    mode, annual = fitted(tmp_path / "stock", "mode"), fitted(tmp_path / "stock", "mode", dynamics="continuous")
    with pytest.raises(bv.InputError, match="at least two"):
        bv.compare([mode])
    with pytest.raises(bv.InputError, match="is a posterior and run 2 a mode"):
        bv.compare([runs["blocks"], mode])
    with pytest.raises(bv.InputError, match="biomass has dynamics 'annual' in run 1, and 'continuous' in run 2"):
        bv.compare([mode, annual], ensemble=tmp_path / "both")
    assert not (tmp_path / "both").exists()


@pytest.mark.usefixtures("no_report")
def test_an_ensemble_of_age_structured_modes_keeps_each_members_own_inputs(tmp_path):
    modes = {str(m): bv.load("cod-3ps", {"natural_mortality": m}).fit("mode", progress=False) for m in (0.2, 0.3)}
    known = modes["0.3"].trace["constant_data"]
    known["stock_weight"] = known["stock_weight"].copy(data=2 * known["stock_weight"].values)
    bv.compare(modes, weights=[0.4, 0.6], ensemble=tmp_path / "both")
    mixed = bv.open_run(tmp_path / "both")
    posterior = mixed.trace["posterior"].to_dataset().isel(chain=0)
    high = posterior["natural_mortality"].values == 0.3
    assert high.mean() == 0.6 and "maturity" in mixed.trace["constant_data"]
    assert (posterior["stock_weight"][high] == known["stock_weight"]).all()
    assert np.isfinite(bv.project(mixed, catches=[1000], years=1)["risk"]["stock_next_year"]).all()
