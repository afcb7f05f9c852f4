"""What must always hold of a forecast, on seeded stocks of differing first ages, timings, closures and gaps."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import baranov as bv
from baranov.advice import reference_points
from baranov.advice.project.projection import Projector
from baranov.advice.stock.biology import FIELDS, read_biology
from baranov.advice.stock.draws import Draws
from baranov.advice.stock.future import Future
from baranov.advice.stock.initial_state import initial_state_of

YEARS = np.arange(2001, 2019)
FILE = """format = 1
name = "A made-up stock"
model = "catch-at-age"
simulated = true
plus_group = {plus_group}
mean_f_ages = [{oldest}, {oldest}]
recruitment = {{ process = "{curve}", sd = 0.3 }}
fleets.trawl = {{ kind = "fishery", sd = 0.1 }}
fleets.survey = {{ kind = "survey", timing = {timing}, sd = 0.1 }}
[data]
"""


def write_stock(folder, seed):
    """The seed's digits choose the first age, the closure, and whether the survey outlasts the catch."""
    rng, shape = np.random.default_rng(seed), (len(YEARS), 5)
    ages, plus_group, timing = seed % 3 + np.arange(5), seed % 5 != 4, round(rng.uniform(0, 0.9), 2)
    biology = {
        "stock_weight": 0.2 * np.arange(1, 6) ** 1.5 * rng.lognormal(0, 0.05, shape),
        "catch_weight": 0.25 * np.arange(1, 6) ** 1.4 * rng.lognormal(0, 0.05, shape),
        "natural_mortality": np.broadcast_to(rng.uniform(0.2, 0.5) * np.array([1.5, 1.2, 1, 1, 1]), shape),
        "maturity": np.broadcast_to([rng.uniform(0, 0.6), 0.7, 1, 1, 1], shape),
        "f_before_spawning": np.full(shape, rng.choice([0, 0.3, 0.6])),
        "m_before_spawning": np.full(shape, rng.uniform(0, 0.6)),
    }
    fishing = np.outer(np.interp(YEARS, [2001, 2010, 2018], [0.1, 1.1, 0.2]), [0.3, 0.7, 1, 1, 1])
    fishing[[[], [-3], [6, 7], [-1]][seed % 4]] = 0
    total, numbers = fishing + biology["natural_mortality"], np.empty(shape)
    numbers[0] = 1000 * np.exp(-0.4 * np.arange(5))
    for t in range(1, len(YEARS)):
        survivors = numbers[t - 1] * np.exp(-total[t - 1])
        numbers[t, 1:] = survivors[:-1] + np.array([0, 0, 0, plus_group * survivors[-1]])
        parents = numbers[t, 1:] @ biology["stock_weight"][t, 1:]
        numbers[t, 0] = 1200 * parents / (500 + parents) * rng.lognormal(0, 0.2)
    catch = numbers * fishing / total * -np.expm1(-total) * rng.lognormal(0, 0.1, shape)
    index = 0.01 * numbers * np.exp(-timing * total) * rng.lognormal(0, 0.1, shape)
    catch[3, 1], index[rng.integers(2, 12)] = np.nan, np.nan
    if seed % 4 == 2 or seed % 8 == 0:
        catch[-1] = np.nan

    choices = {"plus_group": str(plus_group).lower(), "oldest": ages[-2], "timing": timing}
    text = FILE.format(**choices, curve=("beverton-holt", "ricker")[seed % 2])
    for name, values in (biology | {"catch_at_age": catch, "index_at_age": index}).items():
        table = pd.DataFrame({"year": YEARS.repeat(5), "age": np.tile(ages, len(YEARS)), "value": values.ravel()})
        fleet = {"catch_at_age": {"fleet": "trawl"}, "index_at_age": {"fleet": "survey"}}.get(name, {})
        table.assign(**fleet).to_csv(folder / f"{name}.csv", index=False)
        text += f'{name} = "{name}.csv"\n'
    (folder / "assessment.toml").write_text(text)
    return folder


@pytest.fixture(scope="module", params=[*range(4), *(pytest.param(s, marks=pytest.mark.slow) for s in range(4, 24))])
def trace(request, tmp_path_factory):
    return bv.load(write_stock(tmp_path_factory.mktemp("stock"), request.param)).fit("mode", progress=False).trace


def projector(initial, years, fixed=None):
    future = Future(initial, years + 1, np.random.default_rng(0))
    return Projector(future, fixed or {}, initial.limit[0], np.ones(initial.size))


@pytest.mark.parametrize("curve", ["ricker", "beverton-holt"])
def test_fishing_at_fmsy_yields_msy(trace, curve):
    """One curve is the assessment's own, and the other is fitted afterwards."""
    initial = initial_state_of(Draws(trace, 1), curve, curve)
    initial = replace(initial, recruitment=replace(initial.recruitment, sd=np.zeros(1), last_deviation=None))
    points = reference_points.reference_points(initial)
    fs = points["fmsy"].values * np.array([[1], [0.9], [1.1]])
    paths = projector(initial, 400).run("f", fs, 400)
    at_fmsy, *beside = paths["catch"][-1, :, 0]
    assert at_fmsy == pytest.approx(points["msy"].values[0], rel=1e-3)
    assert paths["spawning_biomass"][-1, 0, 0] == pytest.approx(points["bmsy"].values[0], rel=1e-3)
    assert max(beside) <= at_fmsy


def test_a_projection_with_the_fitted_catches_repeats_the_fit(trace):
    """It starts six years back, and is given the fitted recruits and each year's biology."""
    whole, start = Draws(trace, 1), 2012
    past = trace.sel(year=slice(None, start - 1))
    past.attrs = {}
    run, later = Draws(past, 1), whole.posterior["year"].values >= start
    years = whole.posterior["year"].values[later]
    cells = pd.MultiIndex.from_product([years, whole.posterior["age"].values], names=["year", "age"])
    biology = pd.DataFrame({name: whole.get(name, "year", "age")[0, later].ravel() for name in FIELDS}, cells)
    initial = initial_state_of(run, "resample", "resample", biology=read_biology(biology.reset_index(), run))
    catches = {year: ("catch", catch) for year, catch in zip(years, whole.get("catch", "year")[0, later], strict=True)}
    replay = projector(initial, len(years), catches)
    recruits = np.append(whole.get("numbers", "year", "age")[0, start - YEARS[0] - initial.missing + 1 :, 0], 1)
    replay.future.recruits = lambda step, parents, rows: recruits[step]
    paths = replay.run("catch", np.zeros((1, 1)), len(years))
    for name in ("spawning_biomass", "biomass", "exploitable_biomass", "fishing_mortality", "harvest_rate"):
        np.testing.assert_allclose(paths[name][:, 0, 0], whole.get(name, "year")[0, later], 1e-5, 1e-9, err_msg=name)
