"""The expected errors are those of `build_jabba` in jabbamodel/JABBA, commit 6bb72b8."""

import numpy as np
import pytest
from accounting import assert_all_settled, assert_carried_values_count
from helpers import EXTERNAL, ROOT, needs_external
from made_up import JABBA, write

import baranov as bv

CASE = {path.name: path.read_text() for path in (ROOT / "tests/cases/spec-jabba").iterdir()}
LATE = {"cpueX.csv": JABBA["cpueX.csv"] + "2004,,22\n"}


def imported(tmp_path, files, *names):
    folder = write(tmp_path / "in", files)
    paths = [folder / name for name in names] or [folder]
    assert_carried_values_count("jabba", *paths, per_entry=1)
    said = bv.import_files("jabba", *paths, out=tmp_path / "out")
    return bv.load(tmp_path / "out"), " ".join(said)


@needs_external
def test_every_value_of_the_swordfish_is_accounted_for():
    assert_all_settled("jabba", EXTERNAL / "jabba_swordfish")


@pytest.mark.parametrize(
    ("errors", "se", "fixed_sd"), [(["se.csv"], 0.05, 0.001), (["other-heading.csv"], 0.05, 0.001), ([], np.nan, 0.1)]
)
def test_the_known_error_is_build_jabba_s(tmp_path, errors, se, fixed_sd):
    assessment, said = imported(tmp_path, CASE, "catch.csv", "cpue.csv", *errors)
    np.testing.assert_array_equal(assessment.data["index_se"][0, :-1], se)
    assert assessment._spec.fleets["Longline"].fixed_sd == fixed_sd and f"fixed_sd is {fixed_sd}" in said
    assert ("by position: Longline_SE for Longline" in said) == (errors == ["other-heading.csv"])


def test_tables_are_aligned_by_year_and_name(tmp_path):
    assessment, said = imported(tmp_path, JABBA)
    np.testing.assert_array_equal(assessment.data["catch"][:4], [10, 13, 8, 7])
    np.testing.assert_array_equal(
        assessment.data["index_se"].sel(year=[2001, 2002, 2003]), [[0.1, 0.2, np.nan], [np.nan, 0.3, 0.3**2]]
    )
    assert "are summed" in said and "1 missing standard errors of Survey (2003) are 0.09" in said
    assert "JABBA goes by position" in said and "catchX.csv, line 2" in said


@pytest.mark.parametrize("last_row", ["", "2004,NA,NA\n"])
def test_an_index_may_outlast_the_catch_by_a_year(tmp_path, last_row):
    assessment, said = imported(tmp_path, JABBA | LATE | {"catchX.csv": JABBA["catchX.csv"] + last_row})
    assert assessment.describe()["last_year"] == 2003 and "Survey in 2004" in said
    assert assessment.data["index"].sel(fleet="Survey", year=2004) == 22


def test_the_first_column_is_the_year_under_any_heading(tmp_path):
    assessment, said = imported(tmp_path, {name: text.replace("Yr", "Time") for name, text in JABBA.items()})
    assert assessment.describe()["first_year"] == 2000 and "Time, is the year" in said


@pytest.mark.parametrize("name", ["catch_cv.csv", "selectivity.csv"])
def test_another_table_is_not_taken_for_the_errors(tmp_path, name):
    files = {"catch.csv": CASE["catch.csv"], "cpue.csv": CASE["cpue.csv"], name: CASE["se.csv"]}
    assessment, said = imported(tmp_path, files)
    assert not assessment.data["index_se"].count() and f"other files: {name}" in said


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seX.csv": "Yr,Survey,JP.LL,Old\n2002,0.3,0.2,0.4\n"}, "the errors Old, 0.4 (seX.csv, line 2)"),
        ({"cpueX.csv": JABBA["cpueX.csv"].replace("3.5", "0")}, "no log: 0 (cpueX.csv, line 3)"),
        ({"catchX.csv": "Yr,A,Total\n2001,1,1\n2002,2,2\n2003,3,3\n"}, "Total, 1, 2, 3 (catchX.csv, lines 2-4)"),
        ({"catchX.csv": "Yr,,A\n2001,7,1\n2002,7,2\n2003,7,3\n"}, "column 2 of catchX.csv, which has no heading"),
    ],
)
def test_what_is_not_carried_is_named(tmp_path, change, words):
    assert words in " ".join(assert_all_settled("jabba", write(tmp_path, JABBA | change)).account())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cpueX.csv": JABBA["cpueX.csv"] + "2005,,22\n"}, "column Survey: 2005 is outside the years"),
        ({"seX.csv": "Yr,A\n2002,0.3\n"}, "there is no column JP.LL"),
        ({"seX.csv": "Yr,Survey,A\n2002,0.3,0.2\n"}, "there is no column JP.LL"),
        ({"catchX.csv": JABBA["catchX.csv"].replace("12,1", ",")}, "there is no catch for 2001"),
    ],
)
def test_tables_that_disagree_are_refused(tmp_path, change, message):
    with pytest.raises(bv.InputError, match=message):
        assert_all_settled("jabba", write(tmp_path, JABBA | change))
