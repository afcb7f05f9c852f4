"""The warning that the data do not settle the stock's size. The posteriors are made up, with known answers."""

import json

import numpy as np
import pytest
import xarray as xr
from drawing import without_fit_figures
from models.length.test_options import write

import baranov as bv
from baranov.cli.output import conclude
from baranov.scale import check_scale

DRAWS = ("chain", "draw")


def checked(selectivity=(0.1, 1, 1), catch=20.0, data_sd=0.1, prior_sd=2.0):
    """Biomass is 100 / q, and the data measure log q as its prior does."""
    sd = (data_sd**-2 + prior_sd**-2) ** -0.5
    q = xr.DataArray(np.exp(sd * np.random.default_rng(0).standard_normal((4, 1000))), dims=DRAWS)
    posterior = xr.Dataset({"survey_catchability": q, "biomass": (100 / q).expand_dims(year=8, axis=-1)})
    known = {
        "numbers": (("year", "age"), np.tile([50, 10, 30], (8, 1))),
        "stock_weight": 1.0,
        "maturity": ("age", [0, 1, 1]),
        "natural_mortality": 0.2,
        "catch": ("year", np.full(8, catch)),
        "selectivity": (("fleet", "age"), [selectivity, [1, 0.1, 0]]),
    }
    posterior = posterior.assign(xr.Dataset(known).expand_dims(chain=4, draw=1000).drop_vars(DRAWS, errors="ignore"))
    priors = [{"parameter": "survey_catchability", "prior": f"LogNormal(mu=0, sigma={prior_sd})"}]
    return check_scale(xr.DataTree.from_dict({"posterior": posterior}), priors)


def test_a_fished_and_counted_stock_is_settled():
    found = checked()
    assert found["settled"] and not found["text"]
    assert (found["hidden_spawners"], found["highest_relative_f"]) == pytest.approx((0, 1), abs=0.02)


@pytest.mark.parametrize(
    ("settings", "measure", "value", "words"),
    [
        ({"selectivity": (0.1, 1, 0.2)}, "hidden_spawners", 0.75 * 0.8, "never fall"),
        ({"catch": 1.0}, "highest_relative_f", 0.05, "absolute abundance"),
        ({"data_sd": 0.4, "prior_sd": 0.2}, "share_from_priors", 0.8, "prior of survey_catchability"),
        ({"data_sd": 0.7, "prior_sd": 1000}, "interval_ratio", np.exp(2 * 1.96 * 0.7), "spans a factor"),
    ],
)
def test_each_doubt_is_measured_and_explained(settings, measure, value, words):
    found = checked(**settings)
    assert not found["settled"] and words in found["text"]
    assert found[measure] == pytest.approx(value, rel=0.1)


def test_the_warning_reaches_every_output_and_leaves_the_verdict_alone(tmp_path, capsys):
    vast = {"recruitment.level": {"dist": "LogNormal", "median": 1e5, "sigma": 0.5}, "stock_recruit.sd": 100.0}
    run = bv.load(write(tmp_path), vast).fit("laplace", seed=1, draws=200, progress=False)
    assert conclude(run) == 0 and capsys.readouterr().out.splitlines()[-1].startswith("SCALE NOT SETTLED")
    with without_fit_figures():
        folder = run.save(tmp_path / "run")
    assert "recruits_level" in json.loads((folder / "run.json").read_text())["scale"]["text"]
    assert all("SCALE NOT SETTLED" in (folder / name).read_text() for name in ("report.html", "summary.csv"))
    assert "SCALE NOT SETTLED" in bv.project(bv.open_run(folder), fs=[0.1], years=1).warning
