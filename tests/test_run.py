import json

import arviz as az
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import baranov as bv
from baranov.report.notebook import assessment_html


def test_plain_arviz_opens_the_posterior(halibut_folder):
    trace = az.from_netcdf(halibut_folder / "posterior.nc")
    assert trace["posterior"]["biomass"].attrs["units"] == "million pounds"
    assert trace["posterior"]["commercial_catchability_steps"].shape[2:] == (23,)
    assert len(az.summary(trace, var_names=["biomass"])) == 24


def test_the_summary_has_the_promised_columns_and_the_median(halibut_run, halibut_folder):
    table = pd.read_csv(halibut_folder / "summary.csv", low_memory=False)
    assert ",".join(table) == "quantity,year,age,fleet,region,unit,estimate,sd,q025,q10,q90,q975,mcse,ess_bulk,r_hat"
    row = table.query("quantity == 'selectivity' and year == 1990 and age == 9 and fleet == 'survey'").squeeze()
    draws = halibut_run.trace["posterior"]["selectivity"].sel(year=1990, age=9, fleet="survey")
    assert row[["estimate", "q10", "q975"]].tolist() == pytest.approx(np.quantile(draws, [0.5, 0.1, 0.975]))


def test_the_record_has_the_promised_keys(halibut_folder):
    record = json.loads((halibut_folder / "run.json").read_text())
    keys = "format method converged max_rhat min_ess_bulk min_ess_tail divergences gradients seconds seed objective"
    assert {"versions", "input_hash", *keys.split()} <= set(record)
    assert record["gradients"] > sum(attempt["gradients"] for attempt in record["attempts"]) > 0


def test_a_saved_run_comes_back_whole_and_rebuilds_its_model(halibut, halibut_run, halibut_folder):
    opened = bv.open_run(halibut_folder)
    assert opened.verdict == halibut_run.verdict
    assert opened.trace["posterior"].equals(halibut_run.trace["posterior"])
    rebuilt = bv.load(halibut_folder)
    assert rebuilt.data.identical(halibut.data)
    assert rebuilt.priors().equals(halibut.priors())


def test_the_report_stands_alone(halibut_run, halibut_folder):
    page = (halibut_folder / "report.html").read_text()
    assert "http://" not in page and "https://" not in page and len(page) < 10e6
    assert {"trajectories", "catchability", "selectivity", "growth", "fit_effort", "rank", "energy"} <= set(
        halibut_run.plots()
    )
    assert page.count("<img") == len(halibut_run.plots())


def test_a_notebook_shows_the_verdict_the_status_and_the_priors(halibut, halibut_run):
    shown = halibut_run._repr_html_()
    last = halibut_run.summary("exploitable_biomass").iloc[-1]
    assert str(halibut_run.verdict) in shown and f"{last['q025']:.0f} to {last['q975']:.0f}" in shown
    assert all(name in assessment_html(halibut.describe(), halibut.priors()) for name in halibut.priors()["parameter"])
    assert "Catch options for 1998" in bv.project(halibut_run, catches=[20], years=1)._repr_html_()
    assert isinstance(halibut_run.plot("priors"), Figure) and halibut_run.plot()._repr_png_().startswith(b"\x89PNG")
