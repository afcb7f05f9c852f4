"""Layouts and meanings are those of MULTIFAN-CL's source."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from accounting import assert_all_settled, assert_carried_values_count
from helpers import EXTERNAL, PLAIN, needs_external
from made_up import FRQ, write

import baranov as bv
from baranov.models.length.population import movement
from baranov.models.length.schema import LengthSpec

CASES = Path(__file__).parents[2] / "cases/mfcl"
MATURITY = [0.01, 0.2, 0.6, 0.9, 1]
HEADER = "1 1 1 0 2001 0 0 1 0 6"
PAIRS = [
    ("four.frq", "four-1001.ini"),
    ("one.frq", "one-1000.ini"),
    ("one.frq", "one-1004.ini"),
    ("one.frq", "one-1007.ini"),
    ("tags.frq", "tags-1003.ini"),
]


def case(name, *changes):
    text = (CASES / name).read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return text


def files(tmp_path, frq, ini=None):
    return write(tmp_path / "in", {"a.frq": frq} | ({"a.ini": ini} if ini else {}))


def read(tmp_path, frq, ini=None):
    """The settings, the tables and what was said."""
    result = assert_all_settled("mfcl", files(tmp_path, frq, ini))
    return tomllib.loads(result.files()["assessment.toml"].decode()), result.tables, "\n".join(result.account())


def loaded(tmp_path, frq, ini=None):
    bv.import_files("mfcl", files(tmp_path, frq, ini), out=tmp_path / "out")
    return bv.load(tmp_path / "out")


@pytest.mark.parametrize(
    "names", [*PAIRS, ("one.frq", "one-m-at-age.ini"), ("penalty.frq",), ("projection.frq",), ("version-4.frq",)]
)
def test_every_case_is_accounted_for_and_loads(tmp_path, names):
    assert loaded(tmp_path, *map(case, names)).describe()["last_year"] == 2004
    assert_carried_values_count("mfcl", tmp_path / "in", per_entry=2)


def test_years_start_at_recruitment_and_negative_values_are_missing(tmp_path):
    data = loaded(tmp_path, FRQ).data
    assert data["model_year"].values.tolist() == [2000, 2000, 2002, 2002]
    np.testing.assert_array_equal(data["lengths"][[0, 1, 3]], [[1, 2.5, 0], [0, 0, 0], [0, 1, 3]])
    np.testing.assert_array_equal(data["effort"], [5, np.nan, 3, 4])
    assert "PLACEHOLDERS" in read(tmp_path, FRQ)[2]


@pytest.mark.parametrize(("weight", "cv", "text"), [("12.5", 0.2, "are penalty weights"), ("0.3", 0.3, "are CVs")])
def test_an_index_has_penalty_weights_or_cvs(tmp_path, weight, cv, text):
    _, tables, said = read(tmp_path, case("penalty.frq", ("12.5", weight)))
    np.testing.assert_allclose(tables["incidents"]["cv"], [np.nan] * 4 + [cv] * 4)
    assert f"all {weight} (a.frq, lines 26-29), {text}" in said


def test_a_fishery_keeps_its_weights_and_loses_effort_that_has_none(tmp_path):
    incidents = read(tmp_path, case("one.frq", ("100 -1", "100 0.5"), ("110 -1", "110 0")))[1]["incidents"]
    np.testing.assert_array_equal(incidents[["effort", "cv"]][:3], [[100, 1], [np.nan, np.nan], [120, np.nan]])


def test_a_fishery_with_mostly_small_catches_is_no_index(tmp_path):
    frq = case("one.frq", (" 900 ", " 0.5 "), (" 950 ", " 0.5 "), (" 1000 ", " 1 "))
    assert read(tmp_path, frq)[1]["incidents"]["catch"].tolist() == [0.5, 0.5, 1, 1050]


@pytest.mark.parametrize(("month", "last_year"), [(1, 2004), (7, 2004), (8, 2005)])
def test_a_projection_is_not_data(tmp_path, month, last_year):
    _, tables, said = read(tmp_path, case("projection.frq", ("2005\n1\n", f"2005\n{month}\n")))
    assert tables["incidents"]["year"].max() == last_year and "catches all 5000 (a.frq, lines" in said


@pytest.mark.parametrize("version", [0, 2, 3, 4, 5, 6, 9])
def test_each_version_of_the_frequency_file_gives_the_same_data(tmp_path, version):
    blocks = {"0 0 0 0 0": version >= 1, "1": version >= 5, "1 1": version >= 4, "4 5 20 10 1": True}
    blocks |= {"0 0 0 0": version >= 3, "0 -1": version >= 5, "2e-5": version < 3}
    rows = [f"{2001 + i} 7 1 1 900 100 {'-1' * (version >= 6)} 10 30 25 12 3" for i in range(4)]
    lines = [f"{HEADER[:-1]}{version} 1 1", *(block for block, held in blocks.items() if held), *rows]
    spec, tables, _ = read(tmp_path, "\n".join(lines), case("one-1000.ini"))
    assert tables["incidents"]["effort"].tolist() == [100] * 4
    assert tables["lengths"]["value"].tolist() == [10, 30, 25, 12, 3] * 4
    assert spec["weight"]["a"] == (2e-5 if version < 3 else 1e-5)


def test_length_bins_are_grouped(tmp_path):
    ini = case("one-1004.ini", ("at length\n0.01 0.2 0.6 0.9 1", "at length\n0 0.5 1"))
    data = loaded(tmp_path, case("one.frq", ("4 5 20 10 1", "4 5 20 10 2")), ini).data
    assert data["length"].values.tolist() == [30, 50, 70] and data["lengths"][0].values.tolist() == [40, 37, 3]


def test_samples_of_weights_are_carried_and_those_of_ages_named(tmp_path):
    changes = ("1 0 0 0 0", "1 3 1 2 1"), ("0 -1\n", "3 1\n"), ("12 3\n", "12 3 -1 7 7 7\n"), ("3 -1 7", "3 4 5 6 7")
    spec, tables, said = read(tmp_path, case("one.frq", *changes))
    assert spec["weight_bins"] == {"first": 1, "width": 2, "count": 3}
    assert tables["weights"][["weight", "value"]].values.tolist() == [[1, 4], [3, 5], [5, 6]] * 4
    assert "4 samples of ages, with counts of all 7" in said


def test_fish_stay_in_regions_that_do_not_touch(tmp_path):
    frq = case("four.frq", ("4 4 1 0", "4 4 0 0"), ("1 1 1\n1 0\n1\n", ""))
    spec = LengthSpec.model_validate(read(tmp_path, frq)[0] | {"recruit_shares": [0.25] * 4})
    matrices = movement(spec, None)[0].eval(mode=PLAIN)[0]
    np.testing.assert_array_equal(matrices.transpose(2, 0, 1), [np.eye(4)] * 10)


def test_season_flags_can_give_one_region_all_recruits(tmp_path):
    assert read(tmp_path, case("four.frq", ("flags\n1 1 1 1", "flags\n0 1 0 0")))[0]["recruit_shares"] == [0, 1, 0, 0]


@pytest.mark.parametrize(
    ("frq", "ini"),
    [
        *((case(frq), case(ini)) for frq, ini in PAIRS),
        (case("one.frq"), case("one-1000.ini", ("1000\n", ""))),
        (case("tags.frq"), case("one-1000.ini")),
        (case("tags.frq"), case("tags-1003.ini", ("1003", "1004"), ("# five", "0.1 # shedding, and five"))),
        (case("tags.frq"), case("one-1007.ini", ("# region flags", "1 " * 10 + "0.1 " + "0.5 " * 10))),
        (case("one.frq"), case("one-1007.ini", ("constraints\n0", "constraints\n1\n1 1 2 30 40 1 1"))),
    ],
    ids=range(10),
)
def test_each_version_of_the_ini_gives_its_biology(tmp_path, frq, ini):
    spec, _, said = read(tmp_path, frq, ini)
    assert (spec["natural_mortality"], spec["maturity"], spec["weight"]) == (0.45, MATURITY, {"a": 1e-5, "b": 3})
    growth = [[x.get("median", x.get("mu")), x["lower"], x["upper"]] for x in spec["growth"].values()]
    assert growth == [[25, 15, 35], [62, 50, 80], [0.3, 0.05, 0.6], [4, 1, 9], [0.3, -1, 1]]
    assert "PLACEHOLDERS" not in said


@pytest.mark.parametrize("row", ["0.9 0.3 -0.2 -0.5 -0.5", "1.9 1.3 0.8 0.5 0.5"])
def test_m_at_age_follows_the_centred_deviations(tmp_path, row):
    model = loaded(tmp_path, case("one.frq"), case("one-m-at-age.ini", ("0.9 0.3 -0.2 -0.5 -0.5", row))).model
    expected = 0.45 * np.exp([0.9, 0.3, -0.2, -0.5, -0.5])
    np.testing.assert_allclose(model["natural_mortality"].eval(mode=PLAIN), [expected] * 4)


def test_half_yearly_classes_are_kept_if_they_make_whole_years(tmp_path):
    frq = case("one.frq", (HEADER, "1 1 1 0 2001 0 0 2 0 6"), ("season flags\n1", "season flags\n1 1"))
    ages = "0 " * 6 + "1 0 0 0 0 -1 " + "0 " * 48
    ini = f"1000 6 0.1 0.2 0.3 0.4 0.5 0.6 0.2 1 0 {ages} 1 25 15 35 62 50 80 0.3 0.3 0.3 1e-5 3 4 1 9 0.3 -1 1 0"
    spec, tables, _ = read(tmp_path, frq, ini)
    assert (spec["recruitments_per_year"], spec["age_classes"], spec["growth"]["k"]) == (2, 6, 0.6)
    m = spec["natural_mortality"] * np.array(spec["mortality_factors"])
    np.testing.assert_allclose(m, 0.4 * np.exp([1, 0, 0, 0, 0, -1]))

    ages = "0 " * 7 + "1 0 0 0 0 -1 0 " + "0 " * 56
    ini = f"1000 7 0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.2 1 0 {ages} 1 25 15 35 62 50 80 0.3 0.3 0.3 1e-5 3 4 1 9 0.3 -1 1 0"
    spec, tables, _ = read(tmp_path, frq, ini)
    assert spec["maturity"] == [0.1, 0.3, 0.5] and spec["growth"]["k"] == 0.6
    np.testing.assert_allclose(tables["natural_mortality"]["value"], [0.2 * (np.e + 1), 0.4, 0.2 * (1 + 1 / np.e)])
    asymptote = (62 - 25 * np.exp(-1.8)) / (1 - np.exp(-1.8))
    assert spec["growth"]["last_length"]["median"] == pytest.approx(asymptote - (asymptote - 25) * np.exp(-0.6 * 2))


@pytest.mark.parametrize(
    ("frq", "ini", "message"),
    [
        (FRQ[:-4], None, "a.frq, line 17: the file ends before the lengths of incident 4"),
        (FRQ + "7", None, "a.frq, line 18: there is more here than the 4 incidents"),
        (case("one.frq", ("2003 7 1 1", "2003 7 1 2")), None, "line 24: an incident's fishery must be .* not 2"),
        (case("one.frq", ("120 -1 10 30", "120 -1 10 -3")), None, "line 24: a count of -3 is below 0"),
        (case("one.frq", (HEADER, "1 1 1 0 2001 2 0 1 0 8")), None, "line 2: the number of species or sexes"),
        (case("projection.frq", ("2005\n1\n", "1990\n1\n")), None, "every incident lies in the projection"),
        (case("one.frq"), case("one-1007.ini", ("1007", "1008")), "a.ini, line 2: the version must be"),
        (case("one.frq"), case("one-1007.ini") + "0", "a.ini, line 47: there is more here than version 1007"),
        (case("one.frq"), case("one-1007.ini", ("62 50 80", "62 80 50")), "line 34: the last length needs"),
        (case("one.frq"), case("tags-1003.ini"), r"a.ini, line \d+"),
        (case("tags.frq"), case("one-1004.ini"), r"a.ini, line \d+"),
    ],
    ids=range(11),
)
def test_a_faulty_file_is_refused_with_its_line(tmp_path, frq, ini, message):
    with pytest.raises(bv.InputError, match=message):
        read(tmp_path, frq, ini)


def test_without_a_par_the_defaults_are_an_assessor_s(tmp_path):
    larger = ("12.5 -1", "12.5 3 12 25 30 10")
    spec, tables, said = read(tmp_path, case("penalty.frq", larger), case("one-1007.ini"))
    rising = [name for name, curve in spec["selectivity"].items() if curve.get("never_falling")]
    assert rising == ["fishery_002"] and spec["catches"] == "exact"
    assert tables["incidents"]["effort"].isna().all() and "fishery_001's effort, since the file has index" in said
    assert "growth needs outside information" in said and "growth needs outside" in spec["notes"][0]


@needs_external
def test_the_2024_albacore_files_import_without_the_par():
    folder = EXTERNAL / "mfcl/albacore-2024"
    tables = assert_all_settled("mfcl", folder / "alb.frq", folder / "alb.ini").tables
    incidents = tables["incidents"]
    assert (len(incidents), incidents["index"].count()) == (3457, 169)
    assert tables["lengths"].groupby(["year", "month", "fleet"]).ngroups == 1270
    assert incidents.dropna(subset="index")["fleet"].unique().tolist() == ["fishery_018", "fishery_019", "fishery_020"]
