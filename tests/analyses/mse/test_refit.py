import numpy as np
import pandas as pd
import pytest
from designs import DESIGNS, mode, stock
from helpers import DATA

import baranov as bv
from baranov.advice.harvest.closed_loop import Fished
from baranov.advice.stock.future import Future, Population
from baranov.advice.stock.initial_state import read_initial_state
from baranov.analyses.mse.future_data import FutureData
from baranov.analyses.mse.monitoring import Monitor, State
from baranov.assessment import from_files, rebuild
from baranov.cli import main

HERE = {"workers": 0, "progress": False}
slow = pytest.mark.slow


def monitor_of(run):
    assessment = rebuild(run)
    monitor = Monitor(assessment.model, assessment._spec.units.numbers_factor)
    monitor.adopt(run.trace["mode"].dataset)
    return assessment, monitor


@pytest.mark.parametrize("family", [x if x == "catch-at-age" else pytest.param(x, marks=slow) for x in DESIGNS])
def test_twice_the_fish_give_twice_the_catch_and_index_with_the_same_effort_and_shares(family):
    assessment, monitor = monitor_of(mode(family))
    year = assessment.describe()["last_year"]
    then = monitor.past(year)
    states = then, State(2 * then.start, 2 * then.end, 2 * then.caught, then.fishing)
    same, doubled = (monitor.observe(state, np.random.default_rng(1)) for state in states)
    for one in monitor.series:
        cells = one.used & (one.year == year)
        counts = one.role != "other" and one.name != "effort" and one.attrs["units"] != "proportion"
        np.testing.assert_allclose(doubled[one.name][cells], (1 + counts) * same[one.name][cells], rtol=1e-6)


def test_the_cod_tables_grow_by_the_catch_equation_and_the_survey_that_still_runs():
    run = mode("cod-3ps")
    assessment, monitor = monitor_of(run)
    population = Population(
        Future(read_initial_state(run.trace, None, "resample", draws=1), 2, np.random.default_rng(1)), 1
    )
    data, before, f = FutureData(assessment, monitor), population.state, np.full((1, 1), 0.3)
    catch, _ = population.advance(f)
    data.add(
        1998, State.of(Fished(1998, population.stock, before, f, catch, population.state)), np.random.default_rng(1)
    )
    grown = from_files(data.files())
    selectivity = pd.read_csv(DATA / "cod-3ps/partial_recruitment_assumed.csv")["value"].to_numpy()
    expected = before[0, 0] * np.exp(-0.1) * (1 - np.exp(-0.3 * selectivity))
    np.testing.assert_allclose(grown.data["catch_at_age"].sel(year=1998), expected, rtol=1e-6)
    index, old = grown.data["index_at_age"], assessment.data["index_at_age"]
    assert index.sel(year=1998).count("age").values.tolist() == [int(old.sel(year=1997, survey="canada").count()), 0]
    np.testing.assert_allclose(index.sel(year=slice(1997)), old.sel(year=slice(1997)))
    assert grown.describe()["simulated"]


def test_a_closure_leaves_a_cohort_analysis_that_can_be_refitted():
    refit = bv.Refit(every=3, runs=1, **HERE)
    found = bv.harvest(mode("cod-3ps"), [0], years=4, recruitment="resample", draws=4, refit=refit)
    assert found.converged and found["harvest_refits"]["year"].tolist() == [2001]
    assert found["harvest"]["mean_yield"].tolist() == [0]


def test_the_last_zero_catch_of_the_oldest_cod_becomes_one_that_keeps_its_year_class():
    run, refit = mode("cod-3ps"), bv.Refit(runs=1, **HERE)
    (row,) = bv.harvest(run, [0.2], years=2, draws=4, refit=refit)["harvest_refits"].to_dict("records")
    assert row["converged"] and row["estimate"] == pytest.approx(row["truth"], rel=0.5)


@slow
def test_a_manager_with_nearly_exact_data_gets_the_yield_of_one_who_knows_the_stock(tmp_path):
    """Given an exact index and little process error, the refits must find the truth."""
    exact = {"fleets.survey.sd": 0.005, "process_error.sd": 0.005, "catch_sd": 0.005}
    design = from_files(stock("production")._inputs.files(""), exact)
    run = bv.load(bv.simulate(design, tmp_path / "exact")).fit("mode", progress=False)
    options = {"rates": [0, 0.3], "years": 6, "draws": 2}
    refitted = bv.harvest(run, refit=bv.Refit(runs=2, **HERE), **options)
    np.testing.assert_allclose(*refitted["harvest_refits"][["estimate", "truth"]].to_numpy().T, rtol=0.05)
    columns = ["mean_yield", "mean_spawning_biomass"]
    known = bv.harvest(run, assessment_error=0, **options)["harvest"][columns]
    np.testing.assert_allclose(refitted["harvest"][columns], known, rtol=0.03)


@pytest.mark.usefixtures("no_fit_figures")
def test_the_command_refits_when_due(tmp_path, capsys):
    run = mode("production").save(tmp_path / "run")
    words = f"harvest {run} --rates 0.2 --years 5 --refit-every 2 --refit-runs 1 --workers 0".split()
    assert main(words) == 2 and "go with --refit" in capsys.readouterr().err
    assert main([*words, "--refit", "mode"]) == 0 and "to SIMULATED data: 2 refits" in capsys.readouterr().out
    assert pd.read_csv(run / "harvest_refits.csv")["year"].tolist() == [2018, 2020]


@pytest.mark.parametrize(
    ("source", "refit", "message"),
    [
        (lambda: DATA / "halibut-3a/stated/tuned.toml", bv.Refit(), "no assessment to refit"),
        (lambda: mode("production"), bv.Refit(every=20), "from 1 to 19"),
        (lambda: mode("production"), True, "takes baranov.Refit"),
    ],
)
def test_bad_options_are_refused(source, refit, message):
    with pytest.raises(bv.InputError, match=message):
        bv.harvest(source(), [0.1], refit=refit)


@slow
@pytest.mark.parametrize("family", [*DESIGNS, "delay_difference"])
def test_every_family_is_refitted_and_resumes(tmp_path, family, capsys):
    run = mode("cod-3ps" if family == "cohort" else family)

    def tried():
        refit = bv.Refit(every=2, runs=1, workers=0, store=tmp_path / "store")
        return bv.harvest(run, [0.2], years=3, recruitment="resample", draws=4, refit=refit)

    found = tried()
    errors = np.log(found["harvest_refits"]["estimate"] / found["harvest_refits"]["truth"])
    print(family, found["harvest_refits"])
    assert found.converged and len(errors) == 1 and abs(errors[0]) < 1
    assert tried()["harvest"].equals(found["harvest"]) and "1 of 1 fits are already done" in capsys.readouterr().err
