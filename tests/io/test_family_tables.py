"""Each family's tables: saved in other ways, at fault, suspect, or unable to identify the model."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
import tomlkit
import xarray as xr
from saved_forms import FORMS

import baranov as bv
from baranov.cli import main
from baranov.io import assessment_file, bundled
from baranov.io.files import File
from baranov.io.tables.reader import read_tables
from baranov.models import FAMILIES
from baranov.spec.schema import validate

HECATE, COHORT, AT_AGE = "pacific-cod-hecate", "cod-3ps", "cod-3ps-catch-at-age"
HALIBUT, LENGTH = "halibut-3a", "pacific-cod-length-simulated"
FREE = {"process": "free"}


def texts(name):
    path = bundled.assessments()[name]
    return {key: (path.parent / file).read_text() for key, file in tomlkit.parse(path.read_text())["data"].items()}


def assembled(name, tables=None, settings=None):
    """The data of a bundled assessment with some tables or settings replaced, without building its graph."""
    content = assessment_file.read_document(bundled.assessments()[name], settings or {}).unwrap()
    family = FAMILIES[content["model"]]
    spec, held = validate(family.spec, content, name), texts(name) | (tables or {})
    files = {key: File(key, text.encode() if isinstance(text, str) else text) for key, text in held.items()}
    read = read_tables(files, family.tables, spec.labels(), spec.missing, lambda some: family.assemble(spec, some))
    return family.assemble(spec, read)


def changed(name, key, where, change, column="value"):
    """One table, with `change` applied to the rows that `where` picks. None deletes them."""
    table = pd.read_csv(io.StringIO(texts(name)[key]))
    rows = table.eval(where)
    assert rows.any()
    if change is None:
        return {key: table[~rows].to_csv(index=False)}
    return {
        key: table.assign(**{column: table[column].astype(object).mask(rows, change(table[column]))}).to_csv(
            index=False
        )
    }


def faults_of(*arguments):
    with pytest.raises(bv.InputError) as error:
        assembled(*arguments)
    return list(error.value.faults)


@pytest.mark.filterwarnings("error::baranov.errors.InputWarning")
@pytest.mark.parametrize("name", [HECATE, COHORT, AT_AGE, HALIBUT, LENGTH])
def test_every_table_of_a_family_reads_the_same_however_it_is_saved(name):
    clean, forms = assembled(name), list(FORMS.values())
    for form in forms[:-1]:
        xr.testing.assert_identical(assembled(name, {key: form(text) for key, text in texts(name).items()}), clean)
    key, text = next(iter(texts(name).items()))
    xr.testing.assert_identical(assembled(name, {key: forms[-1](text)}), clean)


def test_a_column_of_values_may_go_by_the_tables_name():
    renamed = {key: text.replace("value", f"{key.title()} (t)", 1) for key, text in texts(HECATE).items()}
    assert assembled(HECATE, renamed).identical(assembled(HECATE))


def test_bad_cells_gaps_and_disagreements_come_in_one_error(tmp_path, capsys):
    path = bv.load(HECATE).save(tmp_path / "mine")
    (path.parent / "catch.csv").write_text("year,value\n1960,5\n1961,-999\n1961,4\n1965,lots\n1966,-2\n")
    (path.parent / "index.csv").write_text(
        "year,fleet,value\n1950,cpue,1\n1960,cpeu,1\n1961,cpue,1\n1961,swept_area,1\n"
    )
    assert main(["check", str(path)]) == 2
    assert [line.rpartition("mine/")[2] for line in capsys.readouterr().err.splitlines()] == [
        "catch.csv, row 3, column value: -999 looks like a code for a missing value; empty the cell, or declare it as `missing`",
        "catch.csv, row 5, column value: 'lots' is not a number",
        "catch.csv, row 6, column value: -2 is negative",
        "catch.csv, row 4: year 1961 repeats row 3",
        "catch.csv, after row 3, column year: no value for years 1962 to 1964, which the model needs",
        "index.csv, row 3, column fleet: 'cpeu' is not among the assessment's fleets of this kind; did you mean 'cpue'?",
        "index.csv, row 2, column year: 1950 is outside the years of the catch (1960 to 1967)",
    ]


def test_the_assessment_file_can_declare_a_missing_code(tmp_path):
    (tmp_path / "index.csv").write_text(changed(HECATE, "index", "year == 1970", lambda _: -999)["index"])
    index = bv.load(HECATE, {"data.index": tmp_path / "index.csv", "missing": [-999]}).data["index"]
    assert index.sel(year=1970).isnull().all() and index.sel(year=1971, fleet="cpue").notnull()


@pytest.mark.parametrize(
    ("name", "weights"), [(COHORT, "stock_weight"), (AT_AGE, "stock_weight"), (HALIBUT, "weight_at_age")]
)
def test_tables_at_age_that_disagree(name, weights):
    faults = faults_of(
        name,
        changed(name, "catch_at_age", "year == 1985 and age == 8", None)
        | changed(name, weights, "age == 9", lambda _: 40, "age"),
    )
    assert len(faults) == 3 and all(fault.endswith(("needs", ")")) for fault in faults)
    for start, part in (
        ("catch_at_age, after row", "year 1985, age 8"),
        (weights, "40 is outside"),
        (weights, "no value for age 9,"),
    ):
        assert any(fault.startswith(start) and part in fault for fault in faults)


@pytest.mark.parametrize("name", [COHORT, AT_AGE])
def test_a_misspelt_survey_in_the_table_of_timing_is_refused(name):
    tables = changed(name, "survey_timing", "fleet == 'france'", lambda _: "frnace", "fleet")
    assert "did you mean 'france'" in faults_of(name, tables, {"fleets.france.timing": 0.2})[0]


def test_every_length_sample_without_an_incident_is_named():
    faults = faults_of(LENGTH, changed(LENGTH, "incidents", "year == 1956 and month < 6", None))
    assert [fault.partition(": ")[2] for fault in faults] == [
        "incidents has no row for era1_quarter1 in 1956, month 2",
        "incidents has no row for era1_quarter2 in 1956, month 5",
    ]


@pytest.mark.parametrize(
    ("name", "key", "where", "factor", "message"),
    [
        (HECATE, "catch", "year >= 1980", 1000, r"catch, row 22, column value: year 1980 is [\d,]+ times"),
        (HECATE, "index", "year == 1970 and fleet == 'cpue'", 0.001, r"fleet cpue, year 1970 is 1/[\d,]+ of"),
        (COHORT, "catch_at_age", "year == 1985 and age == 5", 1000, "row 62, column value: year 1985 is"),
        (AT_AGE, "stock_weight", "year == 1985 and age == 5", 0.001, "year 1985, age 5 is 1/"),
        (HALIBUT, "effort", "year == 1990", 1000, "year 1990 is"),
        (HALIBUT, "survey_age_composition", "year == 1984", 0.5, r"proportions of year 1984 sum to 0\.(5|49)"),
    ],
)
def test_suspect_numbers_get_a_warning(name, key, where, factor, message):
    with pytest.warns(bv.InputWarning, match=message):
        assembled(name, changed(name, key, where, lambda values: values * factor))


def test_suspect_lengths_get_a_warning():
    with pytest.warns(bv.InputWarning, match="column catch: fleet era1_quarter1, year 1958 is"):
        assembled(LENGTH, changed(LENGTH, "incidents", "year == 1958", lambda x: 1000 * x, "catch"))
    with pytest.warns(bv.InputWarning, match="100% of the fish lie beyond the bins"):
        assembled(LENGTH, changed(LENGTH, "lengths", "year > 0", lambda x: 10 * x, "length"))


def test_shares_at_age_should_sum_to_one_if_most_of_them_do():
    table = pd.read_csv(io.StringIO(texts(AT_AGE)["index_at_age"]))
    table["value"] /= table.groupby(["fleet", "year"])["value"].transform("sum") * np.where(table["year"] == 1985, 2, 1)
    with pytest.warns(bv.InputWarning, match="fleet france, year 1985 sum to 0.5, not 1"):
        assembled(AT_AGE, {"index_at_age": table.to_csv(index=False)}, {"fleets.france.likelihood": "multinomial"})


@pytest.mark.parametrize(
    ("name", "weights", "unit"),
    [(COHORT, "stock_weight", 1), (AT_AGE, "stock_weight", 1), (HALIBUT, "weight_at_age", 0.001)],
)
def test_catch_at_age_times_weight_is_held_against_the_landings(name, weights, unit):
    catch, weight = (
        pd.read_csv(io.StringIO(texts(name)[key]), index_col=[0, 1])["value"] for key in ("catch_at_age", weights)
    )
    landings = (unit * catch * weight).dropna().groupby("year").sum()
    with warnings.catch_warnings(action="error", category=bv.InputWarning):
        assembled(name, {"catch_total": landings.to_csv()})
    landings[1985] /= 2
    with pytest.warns(bv.InputWarning, match=r"far from the total in 1 of \d+ years \(2 times it in 1985\)"):
        assembled(name, {"catch_total": landings.to_csv()})


def test_a_plus_group_in_a_table_should_be_one_in_the_model():
    tables = changed(AT_AGE, "catch_at_age", "age == 14", lambda _: "14+", "age")
    with warnings.catch_warnings(action="error", category=bv.InputWarning):
        assert assembled(AT_AGE, tables, {"plus_group": True})["catch_at_age"].equals(assembled(AT_AGE)["catch_at_age"])
    for name in (AT_AGE, COHORT):
        with pytest.warns(bv.InputWarning, match=r"row 13, column age: 14\+ is fitted as the true age 14"):
            assembled(name, tables)


def test_a_total_among_the_fleets_gets_a_warning():
    rows = "".join(
        f"{year},{fleet},{x}\n" for year in range(1960, 2001) for fleet, x in (("a", 1), ("all", 3), ("b", 2))
    )
    with pytest.warns(bv.InputWarning, match="'all' is the sum of the others"):
        assembled(HECATE, {"catch": "year,fleet,value\n" + rows})


@pytest.mark.parametrize(
    ("name", "settings", "reason"),
    [
        (HECATE, {"fleets.cpue.catchability": FREE, "fleets.swept_area.catchability": FREE}, "no index can tell"),
        (COHORT, {"fleets.canada.catchability": FREE, "fleets.france.catchability": FREE}, "no index can tell"),
        (
            AT_AGE,
            {
                "fleets.canada.catchability": FREE,
                "fleets.france.catchability": {"process": "blocks", "starts": list(range(1981, 1998))},
            },
            "no index",
        ),
        (AT_AGE, {"fleets.offshore.multiplier_years": list(range(1980, 1998))}, "a multiplier on every year"),
        (HALIBUT, {"weights.effort": 0, "weights.survey_cpue": 0}, "no index can tell"),
        (HALIBUT, {"weights.catch_at_age": 0}, "without the catch"),
    ],
)
def test_a_structure_that_cannot_be_identified_is_found_and_a_milder_one_is_not(name, settings, reason):
    assert reason in assembled(name, {}, settings).attrs["unidentified"]
    assert "unidentified" not in assembled(name, {}, dict(list(settings.items())[1:])).attrs


def test_such_a_structure_is_refused_before_compiling(tmp_path, monkeypatch):
    monkeypatch.setattr("baranov.inference.fit.FlatModel", None)
    (tmp_path / "index.csv").write_text("year,value\n1980,5\n")
    with pytest.warns(bv.InputWarning, match="no index can tell"):
        assessment = bv.load(HECATE, {"data.index": tmp_path / "index.csv", "fleets": {"survey": {}}})
    with pytest.raises(bv.InputError, match="no index can tell"):
        assessment.fit()
    one = {"index": "year,value\n1980,5\n"}
    assert "unidentified" not in assembled(HECATE, one, {"fleets": {"survey": {"catchability": 1.0}}}).attrs
