import numpy as np
import pandas as pd
import pytest
from designs import DESIGNS, LOGS, line, mode
from helpers import DATA, near_start
from models.simulated_ages import at_age, simulate, write

import baranov as bv
from baranov.analyses.graph.masks import Masks
from baranov.analyses.refitting import final_year
from baranov.analyses.retro import api
from baranov.analyses.retro.peels import Peeler, mase, mohn
from baranov.cli import main
from baranov.inference.program import FlatModel

HERE = {"workers": 0, "progress": False}


def test_mohns_rho_by_hand():
    estimates = {0: [100, 200, 400], 1: [90, 250], 2: [80]}
    rows = [(peel, "biomass", 2000 + t, x) for peel, path in estimates.items() for t, x in enumerate(path)]
    table = mohn(pd.DataFrame(rows, columns=["peel", "quantity", "year", "estimate"]))
    assert table.values.tolist() == [["biomass", pytest.approx((50 / 200 - 20 / 100) / 2), 2]]


def test_mase_by_hand():
    rows = [("a", 8, 4, 1), ("a", 2, 8, 8), ("b", -1, 0, 3), ("b", 2, 4, -2)]
    table = mase(pd.DataFrame(rows, columns=["index", "observed", "predicted", "naive"]))
    # In doublings, a is out by 1 and 2 where the naive forecast is out by 3 and 2. b has no logs.
    assert table["mase"].tolist() == pytest.approx([(1 + 2) / (3 + 2), (1 + 2) / (4 + 4)])


def doubled_after(folder, stock, year, **tables):
    """Overrides that double every value of these tables after a year."""
    for key, file in tables.items():
        table = pd.read_csv(DATA / stock / f"{file}.csv")
        table.assign(value=table["value"] * np.where(table["year"] > year, 2, 1)).to_csv(
            folder / f"{key}.csv", index=False
        )
    return {f"data.{key}": folder / f"{key}.csv" for key in tables}


HECATE, COD = ("pacific-cod-hecate", 1997), ("cod-3ps", 1994)
ANNUAL = {"dynamics": "annual"}
slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "settings", "place", "tables"),
    [
        ("cod-3ps", {}, COD, {"catch_at_age": "catch", "stock_weight": "weight"}),
        ("pacific-cod-hecate", ANNUAL, HECATE, {"catch": "catch", "index": "index"}),
        pytest.param("pacific-cod-hecate", {}, HECATE, {"catch": "catch", "index": "index"}, marks=slow),
        pytest.param("pacific-cod-hecate-aspic", {}, HECATE, {"catch": "catch", "index": "index"}, marks=slow),
        pytest.param("pacific-cod-hecate-aspic", {"solve": "forwards"}, HECATE, {"catch": "catch"}, marks=slow),
        pytest.param(
            "halibut-3a-age", {}, ("halibut-3a", 1994), {"bycatch_at_length": "bycatch_at_length"}, marks=slow
        ),
    ],
)
def test_exact_catches_after_a_peel_leave_its_density_unchanged(tmp_path, name, settings, place, tables):
    densities = []
    for changes in ({}, doubled_after(tmp_path, *place, **tables)):
        assessment = bv.load(name, settings | changes)
        masks = Masks(assessment.model)
        flat, peeler = FlatModel(assessment.model, live=masks.live), Peeler(masks, final_year(assessment))
        x = densities[0][0] if densities else near_start(flat)
        densities.append([x])
        for years in (peeler.last_catch - place[1], 0):
            peeler.peel(years)
            densities[-1].append(flat.log_density.gradient(x)[0])
    (_, peeled, whole), (_, changed_peeled, changed_whole) = densities
    assert np.isfinite(peeled) and changed_peeled == pytest.approx(peeled, rel=1e-12)
    assert abs(changed_whole - whole) > 0.01


@pytest.mark.parametrize("family", [x if x == "catch-at-age" else pytest.param(x, marks=slow) for x in DESIGNS])
def test_observations_after_a_peel_leave_its_density_unchanged(tmp_path, family):
    assessment = DESIGNS[family][0](tmp_path)
    masks, last = Masks(assessment.model), final_year(assessment)
    flat = FlatModel(assessment.model, live=masks.live)
    Peeler(masks, last).peel(2)

    def density(changed_after):
        masks.observe({one.name: one.values * np.where(one.year > changed_after, 0.7, 1) for one in masks.series})
        return flat.log_density.gradient(near_start(flat))[0]

    assert not any(np.isnan(one.year).any() for one in masks.series)
    assert density(last - 2) == density(last) != density(last - 3)


def test_the_cod_peels_give_the_biomasses_of_an_independent_fit():
    """From separate fits of Cadigan's (1998) equations to the data up to each year."""
    found = bv.retro(mode("cod-3ps-1998"), 7, skip=["hindcast", "fleets"], **HERE)
    ends = found["retro"].query("quantity == 'biomass'").groupby("peel").last()
    assert ends["year"].tolist() == list(range(1997, 1989, -1)) and found.converged
    assert (ends["estimate"] / 1000).tolist() == pytest.approx(
        [116.4, 179.4, 163.1, 76.9, 50.5, 55.5, 86.5, 91.5], rel=0.01
    )


@slow
def test_a_peel_is_the_assessment_of_that_year_with_its_survey_a_year_ahead(tmp_path):
    stock = simulate(n_years=12, n_ages=5)
    prior = '{{ dist = "LogNormal", median = {}, sigma = 2 }}'.format
    body = f'[fleets.trawl]\nkind = "fishery"\n[fleets.survey]\nkind = "survey"\ntiming = 0.3\ncatchability = {prior(0.001)}'

    def run(last):
        catch, survey = (
            at_age(stock, stock.catch).query("year < @last"),
            at_age(stock, stock.survey).query("year <= @last"),
        )
        folder = write(
            tmp_path / str(last),
            stock,
            body,
            f"initial_numbers = {prior(5000)}",
            catch_at_age=catch,
            index_at_age=survey,
        )
        return bv.load(folder).fit("mode", progress=False)

    peel, then = bv.retro(run(2001), 2, skip=["hindcast"], **HERE)["retro"].query("peel == 2"), run(1999)
    for name, years in (("biomass", 10), ("fishing_mortality", 9)):
        ours = peel.query("quantity == @name")["estimate"].tolist()
        assert ours == pytest.approx(then.summary(name)["estimate"].tolist()[:years], rel=0.005)


@pytest.mark.usefixtures("no_fit_figures")
def test_a_plain_graph_gives_the_closed_form_in_every_table(tmp_path, capsys):
    run = mode("plain").save(tmp_path / "run")
    assert main(["retro", str(run), "--peels", "3", "--workers", "0"]) == 2  # It is code.
    assert main(["retro", str(run), "--peels", "3", "--workers", "0", "--allow-code"]) == 0
    retro, rho, left, hindcast = (
        pd.read_csv(run / f"{name}.csv") for name in ("retro", "mohn", "leave_out", "hindcast")
    )
    assert list(retro)[:6] == ["peel", "quantity", "year", "estimate", "q025", "q975"] and list(rho)[:2] == [
        "quantity",
        "rho",
    ]
    for peel, rows in retro.groupby("peel"):
        np.testing.assert_allclose(np.log(rows["estimate"]), line(2012 - peel).loc[: 2012 - peel], atol=1e-5)
    assert rho["rho"][0] == pytest.approx(
        np.mean([np.exp(line(y)[y] - line()[y]) - 1 for y in (2009, 2010, 2011)]), abs=1e-5
    )
    np.testing.assert_allclose(np.log(left.query("fleet == 'north'")["estimate"]), line(fleets=["south"]), atol=1e-5)
    north = hindcast.query("index == 'north_index'")
    np.testing.assert_allclose(north[["observed", "naive"]].T, [LOGS["north"][:-4:-1], LOGS["north"][-2:-5:-1]])
    np.testing.assert_allclose(north["predicted"], [line(y - 1)[y] for y in (2012, 2011, 2010)], atol=0.06)
    assert "Mohn" in capsys.readouterr().out and "Without each fleet" in (run / "report.html").read_text()
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


def test_a_fit_that_fails_or_does_not_converge_marks_every_table(monkeypatch):
    def fails_at_two(self, years, peel=Peeler.peel):
        return peel(self, years) if years != 2 else 1 / 0

    monkeypatch.setattr(api.Peeler, "peel", fails_at_two)
    found = bv.retro(mode("plain"), 2, method="nuts", draws=20, skip=["hindcast", "fleets"], **HERE)
    assert found.warning.startswith("NOT CONVERGED: 2 of 2 fits, 1 failed") and not found["refits"]["converged"].any()
    assert found["retro"]["peel"].unique().tolist() == [0, 1] and "FAILED, peel 2: ZeroDivisionError" in " ".join(
        found.notes
    )
    assert all("warning" in table for table in found.tables.values()) and found.plot() is not None


@pytest.mark.parametrize(
    ("options", "message"),
    [({"peels": 0}, "from 1 to 9"), ({"peels": 10}, "from 1 to 9"), ({"skip": "fleet"}, "did you mean 'fleets'")],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(bv.InputError, match=message):
        bv.retro(mode("plain"), **options, **HERE)


@slow
@pytest.mark.parametrize("family", [*DESIGNS, "delay_difference"])
def test_every_family_has_peels_hindcasts_and_figures(family):
    found = bv.retro(mode(family), 2, **HERE)
    assert found.converged and np.isfinite(found["mohn"]["rho"]).all() and found["mase"]["mase"].between(0, 10).all()
    assert all(found.plot(name) is not None for name in found.plots())
