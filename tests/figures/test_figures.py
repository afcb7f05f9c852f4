"""The numbers behind the figures, on made-up draws whose answers are known."""

import base64
import io
import re
import zipfile

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from helpers import PLAIN
from matplotlib.figure import Figure
from PIL import Image

from baranov.blocks.priors import Prior
from baranov.figures import priors, run_charts
from baranov.findings import Findings
from baranov.plotting.charts import draw, png
from baranov.plotting.small_multiples import SmallMultiples
from baranov.report import headline, page
from baranov.spec.describe import priors_in_force
from baranov.summary import estimates

YEARS = np.arange(2000, 2011)
HELD = {"name": "Made up", "model": "own", "first_year": 2000, "last_year": 2010, "first_age": None, "fleets": []}
RECORD = {
    "assessment": HELD | {"observations": {}, "simulated": False, "notes": []},
    "method": "nuts", "converged": True, "verdict": {"text": "Converged."}, "priors": [],
    "seed": 1, "parameters": 1, "gradients": 1, "versions": {}, "input_hash": "",
}  # fmt: skip


def tree(coords=None, **variables):
    """A posterior of one chain. Each variable is (dims, draws)."""
    arrays = {
        name: (("chain", "draw", *dims), np.asarray(x, float)[None], {"units": "t"})
        for name, (dims, x) in variables.items()
    }
    return xr.DataTree.from_dict({"posterior": xr.Dataset(arrays, {"year": YEARS} | (coords or {}))})


def chart(trace, name, record=None, findings=None):
    charts = {key: make for part in run_charts(trace, record, findings).values() for key, make in part.items()}
    return draw(charts, name, "")


def test_estimates_are_numpys_quantiles_and_leave_the_draws_alone():
    draws = np.random.default_rng(0).lognormal(size=(101, len(YEARS)))
    draws[3, 0] = np.nan
    trace = tree(biomass=(["year"], draws), msy=([], draws[:, 1]))
    found = estimates(trace, "biomass")
    for key, level in {"estimate": 0.5, "q025": 0.025, "q90": 0.9}.items():
        np.testing.assert_allclose(found[key], np.quantile(draws, level, axis=0))
    estimates(trace, "msy")
    np.testing.assert_array_equal(trace["posterior"]["msy"].values[0], draws[:, 1])


def test_the_headline_gives_the_trend_and_the_chances_of_the_last_year_with_each_quantity():
    b = np.repeat([0.5, 1.5], [30, 70])[:, None] * np.ones(len(YEARS))
    f = np.where(YEARS < 2010, np.repeat([2.0, 0.5], [10, 90])[:, None], np.nan)
    trace = tree(
        biomass=(["year"], b * np.where(YEARS > 2005, 0.8, 1)), b_over_bmsy=(["year"], b), f_over_fmsy=(["year"], f)
    )
    assert headline.sentences(trace, {}) == [
        "Biomass has fallen by 20% since 2005 (95% interval -20% to -20%).",
        "The probability is 30% that the stock is below Bmsy in 2010, and 10% that F was above Fmsy in 2009.",
    ]


def test_a_single_draw_gives_no_interval_and_no_probability():
    trace = tree(**{name: (["year"], [np.ones(len(YEARS))]) for name in ("biomass", "b_over_bmsy", "f_over_fmsy")})
    html = page.render(trace, RECORD, {})
    assert "no interval" in html and "probability" not in html and "baranov project RUN" in html


def test_the_chance_that_catchability_rose_by_30_percent_covers_the_fleets_own_years():
    path = np.clip(YEARS - 2003, 0, 5) / 5
    rises = np.repeat([1.29, 1.31], [75, 25])[:, None] ** path
    trace = tree(
        {"fleet": ["trawl", "survey"]}, catchability=(["fleet", "year"], np.stack([rises, 0 * rises + 1], axis=1))
    )
    table = chart(trace, "catchability").table
    trawl = table[table["fleet"] == "trawl"]
    assert trawl["year"].tolist() == list(range(2003, 2009)) and set(trawl["prob_rose_30"]) == {0.25}
    assert table.loc[table["fleet"] == "survey", "prob_rose_30"].isna().all()


@pytest.mark.parametrize(
    "prior",
    [
        Prior(dist="Normal", mu=1, sigma=2),
        Prior(dist="Normal", mu=1, sigma=2, lower=0.2),
        Prior(dist="StudentT", nu=4, mu=1, sigma=2),
        Prior(dist="LogNormal", mu=0.5, sigma=2),
        Prior(dist="HalfNormal", sigma=2),
        Prior(dist="Exponential", lam=4),
        Prior(dist="Gamma", alpha=3, beta=4),
        Prior(dist="InverseGamma", alpha=3, beta=4),
        Prior(dist="Beta", alpha=3, beta=4),
        Prior(dist="Uniform", lower=0.2, upper=3),
    ],
    ids=lambda prior: prior.dist,
)
def test_a_recorded_prior_has_the_density_that_pymc_gives_it(prior):
    with pm.Model() as model:
        x = prior.create("x")
    density = priors.parse(priors_in_force(model)["prior"][0])
    ours = density.logpdf(np.log(0.4)) - np.log(0.4) if prior.dist == "LogNormal" else density.logpdf(0.4)
    assert ours == pytest.approx(float(pm.logp(x, 0.4).eval(mode=PLAIN)), abs=1e-3)


@pytest.mark.parametrize(
    "text", ["penalty", "Normal(mu=0, sigma=f(sd))", "LogNormal(mu=1 to 2, sigma=3)", "Cauchy(0, 1)"]
)
def test_other_priors_are_not_drawn(text):
    assert priors.parse(text) is None


def test_the_width_of_a_posterior_is_measured_on_its_priors_scale():
    z = priors.parse("Normal(mu=0, sigma=1)").ppf(np.linspace(0.0005, 0.9995, 1000))
    record = {"priors": [{"parameter": "k", "size": 1, "prior": "LogNormal(mu=0, sigma=2)"}]}
    row = chart(tree(k=([], np.exp(1 + 0.5 * z))), "priors", record).table.iloc[0]
    assert row[["prior_median", "posterior_median", "width_ratio"]].tolist() == pytest.approx([1, np.e, 0.25], rel=0.01)


def test_the_phase_plot_takes_reference_points_only_if_their_f_is_quoted_at_the_same_ages():
    ones = np.ones((5, len(YEARS)))
    trace = tree(spawning_biomass=(["year"], 100 * ones), fishing_mortality=(["year"], 0.2 * ones))
    points = {"reference_points": pd.DataFrame({"quantity": ["bmsy", "fmsy"], "estimate": [80.0, 0.3]})}
    same, other = ({"harvest": Findings("harvest", points, [], "", {"limit": 40, "f_ages": x})} for x in (None, [5, 5]))
    assert chart(trace, "phase", None, same).table.iloc[0][["bmsy", "fmsy", "limit"]].tolist() == [80, 0.3, 40]
    assert "fmsy" not in chart(trace, "phase", None, other).table


def test_each_length_sample_is_drawn_under_its_fleet():
    labels = ["a, b, 2000, month 2", "troll, 2000, month 2.5", "troll, 2001, month 8"]
    shares = xr.DataArray([[0.5, 0.5, 0], [0, 1, 0], [0, 0.25, 0.75]], {"sample": labels, "length": [10.0, 20, 30]})
    fit = shares.expand_dims(quantile=[0.025, 0.5, 0.975])
    parts = fit.isel(sample=[2]).rename(sample="shown").expand_dims(age=[1], axis=2).assign_attrs(rows=2)
    trace = tree()
    trace["observed_data"] = xr.Dataset({"lengths": shares})
    trace["fits"] = xr.Dataset({"lengths_expected": fit, "lengths_residual": 0 * fit, "lengths_components": parts})
    assert chart(trace, "fit_lengths").table["age_1"].tolist() == [0, 0.25, 0.75]
    assert set(chart(trace, "fit_lengths_troll").table["sample"]) == set(labels[1:])
    means = chart(trace, "fit_lengths_by_fleet").table
    assert means[["fleet", "observed_mean_length"]].values.tolist() == [["a, b", 15], ["troll", 20], ["troll", 27.5]]


def test_names_stay_text_and_large_tables_are_zipped():
    name, ages = "<script>$x_$</script>", np.arange(400)
    values = np.random.default_rng(0).random((4, 1, len(YEARS), len(ages)))
    trace = tree({"fleet": [name], "age": ages}, selectivity=(["fleet", "year", "age"], values))
    record = RECORD | {"assessment": RECORD["assessment"] | {"name": name, "fleets": [name], "notes": [name]}}
    html = page.render(trace, record, {})
    assert "<script" not in html and "&lt;script&gt;" in html
    archive = zipfile.ZipFile(io.BytesIO(base64.b64decode(re.search(r'application/zip;base64,([^"]+)', html)[1])))
    assert len(pd.read_csv(archive.open("selectivity.csv"))) == len(YEARS) * len(ages)


def test_a_sheet_draws_a_value_where_its_scale_says():
    sheet = SmallMultiples(1, 1, 2.0)
    panel = sheet.panel("", (0, 10), (0, 100))
    panel.fill([2, 4], 50, 75, "#ff0000", 1.0)
    figure = sheet.finish()
    pixels = np.asarray(Image.open(io.BytesIO(png(figure, dpi=100))).convert("RGB")).astype(int)
    rows, columns = np.nonzero((pixels[::-1, :, 0] > 200) & (pixels[::-1, :, 1] < 80))
    across, up = np.interp([2, 4], [0, 10], panel.across), np.interp([50, 75], [0, 100], panel.up)
    assert [columns.min(), columns.max(), rows.min(), rows.max()] == pytest.approx(100 * np.r_[across, up], abs=2)
    assert isinstance(figure, Figure) and pixels[0, 0].tolist() == [255, 255, 255]
