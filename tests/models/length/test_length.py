import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from helpers import DATA, EXTERNAL, PLAIN, assert_gradient, near_start, needs_external, values_at
from models.length.plain_loop import predict
from scipy import integrate

import baranov as bv
from baranov.analyses.graph.points import points_of
from baranov.blocks.movement import movement_matrices
from baranov.blocks.observations.robust import robust_logp
from baranov.blocks.stock import LAST_CATCH_UNKNOWN
from baranov.inference.mode.multistart import best_start
from baranov.inference.program import FlatModel


def shortened(name, folder, first_year, overrides=None):
    tables = {
        table: pd.read_csv(DATA / name / f"{table}.csv").query("year >= @first_year")
        for table in ("incidents", "lengths")
    }
    for table, rows in tables.items():
        rows.to_csv(folder / f"{table}.csv", index=False)
    paths = {f"data.{table}": folder / f"{table}.csv" for table in tables}
    return bv.load(name, paths | (overrides or {})), tables["incidents"].reset_index(drop=True)


@pytest.mark.parametrize(
    ("last_catch", "unknown"), [("", True), ("2004,7,boat,0,\n", False), ("2004,7,boat,9,\n", False)]
)
def test_a_last_year_without_a_fishing_incident_has_no_known_catch(tmp_path, last_catch, unknown):
    rows = "".join(f"{year},7,boat,10,\n{year + 1},7,survey,,5\n" for year in (2001, 2002, 2003))
    (tmp_path / "incidents.csv").write_text(f"year,month,fleet,catch,index\n{rows}{last_catch}")
    (tmp_path / "lengths.csv").write_text("year,month,fleet,length,value\n2001,7,boat,20,9\n2001,7,boat,50,9\n")
    (tmp_path / "assessment.toml").write_text(ALEUTIAN.replace("FshComb", "boat").replace("Srv", "survey"))
    assert (LAST_CATCH_UNKNOWN in bv.load(tmp_path).model["catch"].tag.attrs) == unknown


def test_the_graph_agrees_with_a_plain_loop(tmp_path):
    assessment, incidents = shortened("albacore-simulated", tmp_path, 1989, {"likelihood": "robust"})
    flat = FlatModel(assessment.model)
    x = near_start(flat, sd=0.1)
    ours = values_at(flat, x)
    numbers, catches, shares = predict({name: values.values for name, values in ours.items()}, incidents)
    np.testing.assert_allclose(ours["numbers"], numbers.sum(axis=1), rtol=1e-8)
    np.testing.assert_allclose(
        ours["lengths_expected"], shares[assessment.data["sample_size"] > 0], rtol=1e-8, atol=1e-30
    )
    for fleet, rows in incidents.groupby("fleet"):
        np.testing.assert_allclose(ours[f"{fleet}_catch_expected"], catches[rows.index].sum(axis=1), rtol=1e-8)
    assert_gradient(flat.log_density.gradient, x, directions=3, rtol=1e-4)


def test_without_deviations_the_first_year_is_in_equilibrium(tmp_path):
    known = {"initial_deviation_sd": 0, "initial_f": 0.3, "natural_mortality": 0.2, "mortality_by_age_sd": 0}
    flat = FlatModel(shortened("albacore-simulated", tmp_path, 1989, known)[0].model)
    ours = values_at(flat, near_start(flat, sd=0.1))
    survival = np.exp(-0.2 - 0.3 * ours["selectivity"].sel(fleet="driftnet").values)  # The first to fish.
    numbers = np.zeros(11)
    for _ in range(300):
        alive = numbers * survival
        numbers = np.array([np.exp(np.log(ours["recruitment"].values).mean()), *alive[:-2], alive[-2:].sum()])
    np.testing.assert_allclose(ours["numbers"][0, 1:], numbers[1:], rtol=1e-8)


def test_the_sampler_s_ratios_lead_back_to_the_same_draws(tmp_path):
    flat = FlatModel(shortened("albacore-simulated", tmp_path, 1991)[0].model)
    x = near_start(flat, sd=0.3)
    assert flat.summed.sum() == 3 * 4 + 6
    np.testing.assert_allclose(points_of(flat.model, flat.evaluate(flat.model.free_RVs, x[None, None]))[0], x)


def test_movement_conserves_fish_and_tends_to_its_equilibrium():
    row = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    matrices = movement_matrices(pt.as_tensor([0.3, 1e7]), pt.as_tensor([1.0, 2.0, 4.0]), row).eval(mode=PLAIN)
    np.testing.assert_allclose(matrices.sum(axis=0), 1)
    assert (matrices >= 0).all()
    np.testing.assert_allclose(matrices[:, 0, 1], np.array([4, 2, 1]) / 7, rtol=1e-6)


def test_the_robust_density_is_proper_and_near_the_papers():
    z = np.linspace(-300, 300, 60_001)
    logp = robust_logp(pt.as_tensor(3 * z), np.float64(9.0)).eval(mode=PLAIN)
    assert integrate.simpson(np.exp(logp), x=3 * z) == pytest.approx(1)
    assert np.ptp((logp - np.log(np.exp(-(z**2) / 2) + 0.01))[np.abs(z) <= 2]) < 0.0015


def test_the_search_finds_a_higher_mode_and_warns_of_a_close_one():
    def two_modes(height):
        def gradient(x):
            parts = np.array([-50 * x[0] ** 2, height - 50 * (x[0] - 0.9) ** 2])
            shares = np.exp(parts - np.logaddexp(*parts))
            return np.logaddexp(*parts) - x[1] ** 2, np.array([-100 * shares @ (x[0] - np.array([0, 0.9])), -2 * x[1]])

        best, close = best_start(gradient, np.array([0.05, 1.0]), np.array([True, True]), {}, {0: (-0.9, 0.9)})
        return round(best[0], 2), close[0]

    assert [two_modes(height) for height in (10, 2, -10)] == [(0.9, False), (0.9, True), (0, False)]


def test_a_short_series_reaches_a_mode_with_a_report_and_advice(tmp_path):
    fleets = {f"era3_quarter{q}": {"measures": "weight", "selectivity": "era3"} for q in (1, 2, 3, 4)}
    fleets["survey"] = {"kind": "survey", "measures": "weight", "selectivity": "survey"}
    run = shortened("pacific-cod-length-simulated", tmp_path, 1993, {"fleets": fleets, "truth": {}})[0].fit(
        "laplace", seed=1, draws=200, progress=False
    )
    assert run.verdict.converged
    assert run.summary("first_length", "last_length")["estimate"].tolist() == pytest.approx([22, 81], rel=0.1)
    found = bv.project(run, fs=[0.3], f_ages=(5, 5), recruitment="sequence", years=3)
    assert found["risk"]["fishing_mortality"][0] == pytest.approx(0.3)
    page = (run.save(tmp_path / "run") / "report.html").read_text()
    assert "Length samples" in page and "SIMULATED DATA" in page
    assert {"stock.wt", "catch.n"} <= set(run.export("flr")["slot"])

    again = bv.load(bv.simulate(run, tmp_path / "again"))
    truth = pd.read_csv(tmp_path / "again/truth.csv")
    assert list(truth) == ["quantity", "year", "age", "fleet", "region", "value"]
    assert truth.query("quantity == 'biomass'")["value"].tolist() == pytest.approx(
        run.summary("biomass")["estimate"].tolist(), rel=0.9
    )
    assert again.describe()["simulated"] and not again.data["lengths"].equals(bv.load(tmp_path / "run").data["lengths"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pacific-cod-length-simulated", "albacore-simulated"])
def test_the_posterior_covers_the_simulated_truth(name):
    run = bv.load(name).fit(seed=1, progress=False)
    truth, biomass = (
        pd.read_csv(DATA / name / "truth.csv").query("quantity == 'biomass'")["value"].values,
        run.summary("biomass"),
    )
    assert run.verdict.converged
    assert np.mean((biomass["q025"] <= truth) & (truth <= biomass["q975"])) > 0.5


ALEUTIAN = """
format = 1
name = "Aleutian Islands Pacific cod, from lengths alone"
model = "length"
likelihood = "dirichlet-multinomial"
age_classes = 13
natural_mortality = 0.417
mean_f_ages = [5, 10]
maturity = [0, 0, 0.05, 0.45, 0.9, 1, 1, 1, 1, 1, 1, 1, 1]
weight = { a = 5.40706e-6, b = 3.19601 }
bins = { first = 9, width = 3, count = 38 }
data = { incidents = "incidents.csv", lengths = "lengths.csv" }
fleets.FshComb = { measures = "weight" }
fleets.Srv = { kind = "survey", measures = "weight" }
"""


@pytest.fixture(scope="module")
def aleutian(tmp_path_factory):
    tmp_path = tmp_path_factory.mktemp("aleutian")
    bv.import_files("ss3", EXTERNAL / "aleutian-cod-2024/data_echo.ss_new", out=tmp_path / "ss3")
    catch, index, lengths = (
        pd.read_csv(tmp_path / "ss3" / f"{name}.csv") for name in ("catch", "index", "length_composition")
    )
    incidents = pd.concat(
        [catch.rename(columns={"value": "catch"}), index.rename(columns={"value": "index", "se": "cv"})]
    )
    incidents = incidents.merge(lengths.groupby(["year", "fleet"], as_index=False)["sample_size"].first(), how="left")
    incidents.assign(month=7).to_csv(tmp_path / "incidents.csv", index=False)
    lengths.assign(month=7, length=lengths["length_lower"] + 0.5)[["year", "month", "fleet", "length", "value"]].to_csv(
        tmp_path / "lengths.csv", index=False
    )
    (tmp_path / "assessment.toml").write_text(ALEUTIAN)
    return bv.load(tmp_path).fit(seed=1, progress=False)


@pytest.mark.slow
@needs_external
def test_aleutian_cod_converges_with_the_accepted_trend(aleutian):
    spawners = aleutian.summary("spawning_biomass").set_index("year")["estimate"][[1991, 2000, 2005, 2010, 2020, 2024]]
    print(aleutian.verdict, spawners)
    assert aleutian.verdict.converged and not aleutian.record["scale"]["settled"]
    assert np.corrcoef(spawners, [109_595, 103_411, 114_531, 62_350, 50_870, 49_925])[0, 1] > 0.8


MISSED = pytest.mark.xfail(reason="the length modes are not where the otoliths put them: see docs/validation.md")
ACCEPTED = {2: 25.78, 3: 38.34, 4: 50.65, 5: 62.06, 6: 72.23}  # At the start of the year, from its Report.sso.


@pytest.mark.slow
@needs_external
@pytest.mark.parametrize("age", [*(pytest.param(age, marks=MISSED) for age in (2, 3, 4)), 5, 6])
def test_aleutian_cod_has_the_accepted_length_at_age(aleutian, age):
    lengths = aleutian.summary("length_at_age").set_index(["year", "age"])["estimate"]
    print(age, lengths[2000, age])
    assert lengths[2000, age] == pytest.approx(ACCEPTED[age], rel=0.1)


def test_missing_cells_are_counted_fleet_by_fleet():
    assessment = bv.load("pacific-cod-length-simulated")
    rows = assessment._tables["incidents"].frame
    for name, counts in assessment.describe()["observations"].items():
        fleet, _, column = name.rpartition("_")
        if fleet:
            assert counts["missing"] == rows.loc[rows["fleet"] == fleet, column].isna().sum()
