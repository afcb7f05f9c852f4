import json

import pytest
from helpers import needs_external
from sam_stocks import COMPARED, OBJECTIVES, imported

import baranov as bv
from baranov.cli import main

pytestmark = [needs_external, pytest.mark.filterwarnings("ignore::baranov.errors.InputWarning")]
# The study's script sets these before it calls SAM, and neither the data nor the configuration says so.
IN_THE_SCRIPT = {"GOMhaddock": {"fleets.catch.zeros": 1.0, "fleets.catch.zero_ages": [8, 9]}}


def slow_but(stocks, quick):
    return [pytest.param(stock, marks=[] if stock == quick else [pytest.mark.slow]) for stock in stocks]


@pytest.mark.parametrize("stock", slow_but(OBJECTIVES, "codIN3Ben"))
def test_the_objective_is_sam_s(tmp_path, capsys, stock):
    assert main(["verify", str(imported(tmp_path, stock)), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(OBJECTIVES[stock], abs=0.01)


@pytest.mark.parametrize("stock", slow_but(COMPARED, "CCGOMyt"))
def test_spawning_biomass_and_mean_f_are_sam_s(tmp_path, stock):
    found = bv.verify(bv.load(imported(tmp_path, stock), IN_THE_SCRIPT.get(stock)))
    gaps = found.table.dropna(subset="source").groupby("quantity")["gap"]
    print(found.verdict())
    assert found.agrees and set(gaps.groups) == {"spawning_biomass", "fishing_mortality"}
    assert gaps.apply(lambda gap: gap.abs().max()).max() < 0.01


@pytest.mark.slow
def test_a_likelihood_without_a_maximum_is_explained(tmp_path, capsys):
    assert main(["verify", str(imported(tmp_path, "GOMhaddock"))]) == 3
    assert "nothing holds initial_numbers at age 7 above 0" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("stock", [*COMPARED, *OBJECTIVES])
def test_each_converges_from_import(tmp_path, stock):
    assert bv.load(imported(tmp_path, stock)).fit(seed=1, progress=False).verdict.converged
