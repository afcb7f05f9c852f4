import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from designs import mode
from scipy import stats
from small_stock import CAPACITY_TOO_HIGH, small_stock

import baranov as bv
from baranov import blocks
from baranov.analyses.diagnose.api import diagnose_model
from baranov.cli import main
from baranov.inference.fit import fit

RNG = np.random.default_rng


def sampled(folder, **planted):
    return small_stock(folder, 1, process_error=False, **planted).fit(seed=1, draws=250, progress=False)


def exact(**draws):
    """A trace of draws that were made without a sampler."""
    return xr.DataTree.from_dict(
        {"posterior": xr.Dataset({k: (("chain", "draw"), x.reshape(2, -1)) for k, x in draws.items()})}
    )


@pytest.mark.usefixtures("no_fit_figures")
def test_the_command_adds_tables_and_figures_to_a_sound_run_and_is_quiet(tmp_path, capsys):
    run = small_stock(tmp_path / "stock", 1, process_error=False).fit(seed=1, progress=False)
    folder = run.save(tmp_path / "run")
    assert main(["diagnose", str(folder)]) == 0
    assert "Nothing in these checks calls for attention." in capsys.readouterr().out
    assert "What the advice rests on" in (folder / "report.html").read_text()
    table = pd.read_csv(folder / "checks/sensitivity.csv")
    assert {"carrying_capacity", "growth_rate", "cpue_index", "survey_index"} <= set(table["component"])
    assert {"biomass in 2021", "catch in 2021 at Fmsy"} <= set(table["quantity"])
    assert set(table["warning"]) == {"SIMULATED DATA; SCALE NOT SETTLED"}  # Its prior of capacity is a tight one.
    found = bv.open_run(folder).findings["diagnosis"]
    assert len(found["checks/residuals"]) == len(found["checks/loo"]) == 60
    assert {"cpue_index", "survey_index", "priors"} <= set(found["checks/profile"])
    assert all(found.plot(name).axes for name in found.plots())


def test_a_planted_prior_is_flagged(tmp_path):
    found = bv.diagnose(sampled(tmp_path, overrides=CAPACITY_TOO_HIGH), profile=False, progress=False)
    listed = found["checks/attention"].set_index("subject")
    assert listed.loc["carrying_capacity", "check"] == "prior conflict"
    assert "far below" in listed.loc["carrying_capacity", "finding"]


@pytest.mark.parametrize("method", ["nuts", "mode", "laplace"])
def test_a_planted_trend_in_catchability_is_flagged(tmp_path, method):
    run = small_stock(tmp_path, 1, process_error=False, drift=0.03).fit(method, seed=1, draws=250, progress=False)
    found = bv.diagnose(run, profile=False, progress=False)
    assert any("cpue_index trend upwards" in note for note in found.notes)
    assert found["checks/sensitivity"].empty == any("left out" in note for note in found.notes) == (method != "nuts")


@pytest.mark.usefixtures("no_report")
def test_an_unconverged_run_says_so_everywhere(tmp_path):
    run = small_stock(tmp_path / "stock", 1, process_error=False).fit(seed=1, draws=20, chains=2, progress=False)
    folder = run.save(tmp_path / "run")
    assert main(["diagnose", str(folder), "--skip-profile"]) == 3
    assert "NOT CONVERGED" in (folder / "checks/residuals.csv").read_text()
    assert main(["diagnose", str(folder), "--seed=-1"]) == main(["diagnose", str(tmp_path / "none")]) == 2


@pytest.mark.parametrize("plain", [False, True])
def test_residuals_are_those_of_exact_cross_validation(plain):
    y = RNG(1).normal(size=25)
    with pm.Model(coords={"year": np.arange(25)}) as model:
        mu = pm.Flat("mu")
        pm.Normal("y", mu, 1, observed=y) if plain else blocks.normal(
            "y", xr.DataArray(y, {"year": np.arange(25)}), mu, 1.0
        )
    found = diagnose_model(model, exact(mu=RNG(2).normal(y.mean(), 0.2, 4000)))
    others = (y.sum() - y) / 24
    np.testing.assert_allclose(found["checks/residuals"]["pit"], stats.norm.cdf(y, others, np.sqrt(25 / 24)), atol=0.03)
    np.testing.assert_allclose(found["checks/loo"]["shift"], (others - y.mean()) / 0.2, atol=0.04)
    assert any("no prior predictive" in note for note in found.notes) and any(
        "no profile" in note for note in found.notes
    )
    assert all(found.plot(name).axes for name in found.plots())


def test_plain_variables_of_many_kinds_are_checked():
    rng = RNG(1)
    with pm.Model() as model:
        mu = pm.Normal("mu", 1, 0.01)
        pm.Poisson("counts", 3 * mu, observed=rng.negative_binomial(1, 0.25, 80))
        pm.Multinomial(
            "classes", 40, pm.math.softmax(mu * np.arange(3.0)), observed=rng.multinomial(40, [0.09, 0.245, 0.665], 9)
        )
        pm.Censored("capped", pm.Normal.dist(mu), upper=1.5, observed=np.minimum(rng.normal(1, 1, 30), 1.5))
        pm.Normal("once", mu, observed=0.7)
        pm.CustomDist("blind", mu, logp=lambda value, mu: -((value - mu) ** 2), observed=np.ones(3))
    found = diagnose_model(model, exact(mu=rng.normal(1, 0.01, 400)))
    assert list(found["checks/sources"]["points"]) == [80, 9, 30, 1, 3]
    listed = found["checks/attention"]
    assert set(listed["subject"]) == {"counts"} and "weight" in set(listed["check"])
    assert any("no residuals of blind" in note for note in found.notes)
    assert all(found.plot(name).axes for name in found.plots())


@pytest.mark.parametrize(("stated", "flagged"), [(50, False), (400, True)])
def test_effective_sample_sizes_find_the_true_size(stated, flagged):
    coords, p = {"year": np.arange(1900, 2020), "age": np.arange(1, 6)}, np.array([0.1, 0.3, 0.3, 0.2, 0.1])
    shares = RNG(1).multinomial(50, p, 120) / 50
    with pm.Model(coords=coords) as model:
        expected = np.ones((120, 1)) * pm.LogNormal("p", 0, 3, dims="age")
        blocks.composition("ages", xr.DataArray(shares, coords), np.full(120, float(stated)), expected, "multinomial")
    found = diagnose_model(model, fit(model, "mode", seed=1).trace)
    row, mean, ages = found["checks/sample_sizes"].iloc[0], shares.mean(axis=0), coords["age"]
    by_hand = (
        (mean @ ages**2 - (mean @ ages) ** 2) / np.var(shares @ ages, ddof=1),
        (mean @ (1 - mean)) / shares.var(axis=0).sum(),
    )
    assert (row["francis"], row["mcallister_ianelli"]) == pytest.approx(by_hand, rel=1e-3)
    assert row["francis_q025"] < 50 < row["francis_q975"] and row["assumed_size"] == pytest.approx(stated, rel=0.03)
    assert ("sample size" in set(found["checks/attention"]["check"])) == flagged


@pytest.mark.parametrize(
    "name",
    [
        "cod-3ps",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in (
                "cod-3ps-catch-at-age",
                "halibut-3a",
                "pacific-cod-hecate-aspic",
                "delay_difference",
                "pacific-cod-length-simulated",
            )
        ),
    ],
)
def test_every_fitted_cell_of_each_family_has_a_labelled_residual(name):
    run = mode(name)
    found = bv.diagnose(run, profile=False, progress=False)
    cells, held = found["checks/residuals"], run.record["assessment"]["observations"]
    assert cells["source"].value_counts().to_dict() == {key: x["fitted"] for key, x in held.items() if x["fitted"]}
    implied = (cells["source"] == "lengths") & (cells["length"] == cells["length"].max())  # By a sample's other bins.
    assert (cells["residual"].isna() == implied).all() and cells[["year", "length"]].notna().any(axis=1).all()
    assert all(found.plot(name).axes for name in found.plots())
