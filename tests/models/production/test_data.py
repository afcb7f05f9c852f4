"""An index that outlasts the catch, and tables that must enter a density or a message."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, assert_gradient, near_start, values_at
from made_up import write
from scipy import integrate

import baranov as bv
from baranov.analyses.graph.masks import Masks
from baranov.analyses.mse.monitoring import Monitor
from baranov.analyses.retro.peels import Peeler
from baranov.errors import InputWarning
from baranov.inference.program import FlatModel

LATE = ROOT / "tests/cases/report-late-index"


@pytest.fixture
def exact(tmp_path):
    """The same stock without process error."""
    file = shutil.copytree(LATE, tmp_path / "stock") / "assessment.toml"
    file.write_text(file.read_text().replace("[process_error]", ""))
    return file


def somewhere(assessment):
    flat = FlatModel(assessment.model)
    return values_at(flat, near_start(flat, sd=0.1))


def seen(at, year):
    return (at["spring_index_expected"] / at["catchability"]).sel(year=year).item()


def annual_step(at, year):
    """Schaefer's step from a year's biomass, at the harvest rate of the year before."""
    biomass, rate = at["biomass"].sel(year=year), at["harvest_rate"].sel(year=year - 1).item()
    return float(biomass * (1 - rate + at["growth_rate"] * (1 - biomass / at["carrying_capacity"])))


def test_a_late_index_sees_the_last_f_go_on():
    assessment = bv.load(LATE)
    at, held = somewhere(assessment), assessment.describe()
    end = annual_step(at, 2021) * np.exp(float(at["process_sd"] * at["late_process_error"]))
    assert seen(at, 2021) == pytest.approx(float(at["biomass"][-1]) ** 0.75 * end**0.25)
    assert seen(at, 2020) == pytest.approx(float(at["biomass"][-2] ** 0.75 * at["biomass"][-1] ** 0.25))
    assert held["observations"]["spring_index"]["fitted"] == 21 and held["last_year"] == 2020
    assert "F in 2021 is assumed to be that of 2020" in held["notes"][0]

    monitor = Monitor(assessment.model)
    monitor.adopt(at)
    assert monitor.past(2021).end == pytest.approx(end)


def test_a_late_mean_in_continuous_time(exact):
    assessment = bv.load(exact, {"dynamics": "continuous", "fleets.spring.timing": "mean"})
    at = somewhere(assessment)
    r, k, f = float(at["growth_rate"]), float(at["carrying_capacity"]), float(at["fishing_mortality"][-2])
    solved = integrate.solve_ivp(
        lambda t, y: [r * y[0] * (1 - y[0] / k) - f * y[0], y[0]], (0, 1), [float(at["biomass"][-1]), 0], rtol=1e-10
    )
    assert seen(at, 2021) == pytest.approx(solved.y[1, -1])
    flat = FlatModel(assessment.model)
    assert_gradient(flat.log_density.gradient, near_start(flat), directions=2)


def test_a_peel_keeps_the_assumption_and_does_not_close_the_fishery(exact):
    assessment = bv.load(exact)
    full = somewhere(assessment)
    Peeler(Masks(assessment.model), 2020).peel(3)
    expected = full["biomass"].sel(year=2018).item() ** 0.75 * annual_step(full, 2018) ** 0.25
    assert seen(somewhere(assessment), 2018) == pytest.approx(expected)


def test_the_assumed_f_is_in_no_result_and_no_forecast():
    run = bv.load(LATE).fit("mode", progress=False)
    fishing = run.summary("catch", "fishing_mortality", "harvest_rate", "f_over_fmsy").dropna(subset="estimate")
    assert run.verdict.converged and fishing["year"].max() == 2020
    assert run.summary("biomass")["year"].max() == 2021
    assert bv.project(run, fs=[0.1], years=1)["projection"]["year"].min() == 2021


def by_effort(folder, conditioning="effort", more="", **changes):
    tables = {"catch": [10, 12, 9, 8], "effort" if conditioning == "effort" else "index": [5, 7, 6, 5]} | changes
    files = {
        f"{name}.csv": pd.DataFrame(
            {"year": range(2000, 2004), "weight" if name == "weighting" else "value": values}
        ).to_csv(index=False)
        for name, values in tables.items()
    }
    head = f'format = 1\nname = "Test"\nmodel = "production"\nconditioning = "{conditioning}"\n{more}\n[data]\n'
    files["assessment.toml"] = head + "".join(f'{name} = "{name}.csv"\n' for name in tables) + "[fleets.trawl]\n"
    return bv.load(write(folder, files))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"index": [3, 2, 2, 1]}, "has its catch fitted, and not its index: fleet trawl year 2000"),
        ({"effort": [5, 0, 6, 5]}, "neither fitted nor taken from the stock: fleet trawl year 2001"),
        ({"more": "catch_sd = 0.1"}, "catch_sd has no effect"),
    ],
)
def test_what_enters_no_density_is_warned_of(tmp_path, changes, message):
    with pytest.warns(InputWarning, match=message):
        by_effort(tmp_path, **changes)


@pytest.mark.parametrize(("conditioning", "name"), [("effort", "trawl_catch"), ("catch", "trawl_index")])
def test_a_weight_of_0_leaves_a_value_out(tmp_path, conditioning, name):
    held = by_effort(tmp_path, conditioning, weighting=[1, 0, 2, 1]).describe()
    assert held["observations"][name]["fitted"] == 3 and "not fitted: fleet trawl year 2001" in held["notes"][0]


def test_an_exact_catch_cannot_be_missing(tmp_path):
    with pytest.raises(bv.InputError, match="row 3, column value: this cell needs a value"):
        by_effort(tmp_path, "catch", catch=[10, None, 9, 8])
