"""Layouts and meanings are those of Stock Synthesis's source."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from accounting import assert_all_settled, assert_carried_values_count
from helpers import EXTERNAL, needs_external
from made_up import SS3, write

import baranov as bv

CASES = Path(__file__).parents[2] / "cases/ss3"
CATCHES = [100, 150, 180, 200, 170]
OLDER = (
    "2001 2003 1 12 1 2 1 1 Trawl%Shrimp%Survey\n-1 -1 0.25\n1 1 1\n1 1\n0.01 -1\n1 10\n0 0\n"
    "3\n10 999 2001 1\n12 999 2002 1\n11 999 2003 1\n"
    "2\n1 1 0\n2 1 0\n3 1 0\n2001 1 3 30 0.2\n2003 1 3 28 0.3\n0 0\n0 30\n1 0 1e-7 0 2 10 20 0\n0 0 0 1 0\n0 0 0\n999\n"
)


def case(name, *changes):
    text = (CASES / f"{name}.ss").read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return text


def read(tmp_path, text):
    """The settings, the tables and what was said."""
    result = assert_all_settled("ss3", write(tmp_path / "in", {"a.ss": text}) / "a.ss")
    spec = tomllib.loads(result.files()["assessment.toml"].decode())
    return spec, result.tables | result.unused_tables, "\n".join(result.account())


@pytest.mark.parametrize("text", [*map(case, ("bycatch", "by-partition", "super-period")), SS3, OLDER], ids=range(5))
def test_every_case_is_accounted_for_and_loads(tmp_path, text):
    path = write(tmp_path / "in", {"a.ss": text}) / "a.ss"
    bv.import_files("ss3", path, out=tmp_path / "out")
    assert_carried_values_count("ss3", path, per_entry=3)


def test_seasons_are_summed_and_rows_that_are_not_fitted_are_dropped(tmp_path):
    said = bv.import_files("ss3", write(tmp_path / "in", {"data.ss": SS3}) / "data.ss", out=tmp_path / "out")
    data = bv.load(tmp_path / "out").data
    np.testing.assert_array_equal(data["catch"][:4], [10, 0, 6, 5])
    np.testing.assert_array_equal(data["index"][0, :3], [30, np.nan, 28])
    assert pd.read_csv(tmp_path / "out/length_composition.csv")["value"].tolist() == [3, 4]
    assert "2 seasons" in " ".join(said)


@pytest.mark.parametrize(("text", "catches"), [(case("bycatch"), CATCHES), (OLDER, [10, 12, 11])], ids=range(2))
def test_a_bycatch_fleet_has_no_catch(tmp_path, text, catches):
    _, tables, said = read(tmp_path, text)
    assert tables["catch"]["value"].tolist() == catches and "Its records, all 999 (a.ss, lines" in said


def test_composition_settings_may_be_listed_by_partition(tmp_path):
    assert read(tmp_path, case("by-partition"))[1]["length_composition"]["value"].tolist() == [10, 30, 10]


@pytest.mark.parametrize(
    ("changes", "line"), [((), 17), ((("-7 2 1.7", "-7 -2 1"), ("2003 7 -2 1", "2003 7 2 1.7")), 18)]
)
def test_a_mean_over_years_is_left_out_and_named(tmp_path, changes, line):
    _, tables, said = read(tmp_path, case("super-period", *changes))
    assert tables["index"]["year"].tolist() == [2001, 2005]
    assert f"SURVEY's value of 1.7 (a.ss, line {line}), a mean over the years 2002-2004" in said


@pytest.mark.parametrize(
    ("row", "name", "timing"),
    [(" 4 2 ", "SURVEY", 0.25), (" 1004 2 ", "SURVEY", 0.25), (" 4 1 ", "TRAWL", "mean"), (" 1004 1 ", "TRAWL", 0.25)],
)
def test_an_index_has_its_month_unless_it_is_of_a_whole_season(tmp_path, row, name, timing):
    assert read(tmp_path, case("by-partition", (" 7 2 ", row)))[0]["fleets"] == {name: {"timing": timing}}


@pytest.mark.parametrize(
    ("old", "new", "text"),
    [
        ("1 -1 1 1 0 TRAWL", "1 -1 1 1 1 TRAWL", "the multiplier of TRAWL's catches"),
        ("3 1 1 1 0 SURVEY", "4 1 1 1 0 SURVEY", "the predator SURVEY (a.ss, line 5)"),
        ("2005 1 12", "2005 1 3", "each year is a step of 3 (a.ss, line 2) months"),
        ("2 1 0 0", "2 1 5 0", "their type is 5 (a.ss, line 15)"),
        ("2 1.9", "2 0", "values that are not above 0: 0 (a.ss, line 17)"),
        ("# catch", "-999 1 1 40 0.01", "equilibrium catch, 40 (a.ss, line 6)"),
    ],
)
def test_what_the_model_lacks_is_named(tmp_path, old, new, text):
    assert text in read(tmp_path, case("by-partition", (old, new)))[2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SS3[:150], f"line {len(SS3[:150].splitlines())}: the file ends before the catches"),
        (SS3.removesuffix("999\n"), r"line \d+: the file does not end with 999"),
        (case("super-period", ("2004 -7", "2004 7")), "line 17: this -7 starts a super-period that no later row ends"),
        (case("super-period", ("2003 1 1", "2003 1 3")), "line 9: a fleet's number must be from 1 to 2, not 3"),
    ],
    ids=range(4),
)
def test_a_faulty_file_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(bv.InputError, match=f"a.ss, {message}"):
        read(tmp_path, text)


@needs_external
def test_every_real_file_is_accounted_for():
    paths = [path for path in EXTERNAL.glob("ss3/*/*") if "dat" in path.name.lower()]
    for path in (*paths, *EXTERNAL.glob("stock_synthesis/*.ss"), EXTERNAL / "aleutian-cod-2024/data_echo.ss_new"):
        if path.name == "vermilion.dat":
            with pytest.raises(bv.InputError, match="REC give catch in numbers and the others in weight"):
                assert_all_settled("ss3", path)
        else:
            assert_all_settled("ss3", path)
