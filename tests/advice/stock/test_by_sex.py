"""An integrated model's draws, replayed through the projection."""

import numpy as np
import pytest
import xarray as xr
from helpers import EXTERNAL, near_start, needs_external

import baranov as bv
from baranov.advice.stock import by_sex
from baranov.advice.stock.draws import Draws
from baranov.advice.stock.initial_state import initial_state_of
from baranov.assessment import from_files
from baranov.inference.program import FlatModel
from baranov.io import formats

DRAWS = 3
slow = [pytest.mark.slow, needs_external, pytest.mark.filterwarnings("ignore::baranov.InputWarning")]


def some_draws(assessment):
    flat, model = FlatModel(assessment.model), assessment.model
    points = np.array([near_start(flat, seed) for seed in range(DRAWS)])
    return xr.DataTree.from_dict({"posterior": flat.evaluate([*model.free_RVs, *model.deterministics], points[None])})


def assert_replays(trace, years, added_spawners=0.1):
    """Given each fleet's fitted F and the deviations. In these years the biology and selectivity are the forecast's."""
    initial, run, one = (
        initial_state_of(Draws(trace, DRAWS), None, "resample"),
        Draws(trace, DRAWS, whole=True),
        np.ones(DRAWS),
    )
    fleets, curve = initial.stock.fleets, initial.recruitment
    peak = by_sex.cells(
        run, "selectivity", "fleet", **dict.fromkeys({"selectivity_year"} & set(run.posterior.dims), years[0])
    )
    peak = peak[:, [list(run.posterior["fleet"].values).index(name) for name in fleets.names], -1]
    shares = fleets.dying[:, :, -1, 0] / peak  # Of the oldest fish, none of which is discarded.
    state = by_sex.cells(run, "numbers", year=years[0])
    for year in years:
        f = run.get("fleet_fishing_mortality", run.fishery_dim, year=year)
        stock = initial.stock.fished_by(fleets.scaled(f / np.maximum(shares, 1e-99)))
        catches = np.add(*stock.catches(state, one))
        np.testing.assert_allclose(catches, run.get("fleet_catch", run.fishery_dim, year=year), 1e-6, 1e-9)
        totals = {
            "fishing_mortality": stock.f(one),
            "biomass": stock.biomass(state),
            "spawning_biomass": stock.spawners(state, one),
        }
        for name, ours in totals.items():
            np.testing.assert_allclose(ours, run.get(name, year=year), 1e-6, err_msg=name)
        state = stock.renew(stock.fish(state, one)[0])
        expected = curve.median(stock.parents(state, one, 0) + added_spawners) * curve.factor("mean")
        stock.with_recruits(state, expected * np.exp(run.get("log_recruitment_anomaly", year=year + 1)))
        np.testing.assert_allclose(state, by_sex.cells(run, "numbers", year=year + 1), 1e-6)


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"recruitment.curve": "ricker", "fishing.timing": "mid-year", "fishing.max_f": 0.9},
        pytest.param({"recruitment.curve": "constant"}, marks=pytest.mark.slow),
    ],
)
def test_the_projection_repeats_the_fit(overrides):
    assert_replays(some_draws(bv.load("ss3-simple", overrides)), range(1973, 2002))


@pytest.mark.parametrize("name", [pytest.param("Spinydogfish_2011", marks=slow)])
def test_it_does_with_eight_fleets_and_survival_based_recruitment(name):
    assert_replays(some_draws(from_files(formats.read("ss3", [EXTERNAL / "ss3" / name]).files())), range(2005, 2011))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            {"forecast.selectivity_years": [1960, 2001]},
            "forecast.selectivity_years: must lie in order within 1971 to 2002",
        ),
        ({"forecast.benchmarks": {"f_shares": {"FISHERY1": 1}}}, "no fishery 'FISHERY1'; did you mean 'FISHERY'"),
        ({"forecast.catch": {"1999": {"FISHERY": 5}}}, "must come after 2001"),
    ],
)
def test_bad_settings_are_named(overrides, message):
    with pytest.raises(bv.InputError, match=message):
        bv.load("ss3-simple", overrides).model  # noqa: B018
