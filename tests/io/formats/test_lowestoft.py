import shutil

import numpy as np
import pytest
from accounting import assert_all_settled, assert_carried_values_count
from helpers import EXTERNAL, ROOT, needs_external
from made_up import CATCH, LOWESTOFT, SURVEY, quantity, write

import baranov as bv
from baranov.cli import main
from baranov.errors import InputWarning
from baranov.io import formats

WITHOUT_AGES = ROOT / "tests/cases/total-without-ages"


def imported(tmp_path, kind, *paths):
    said = bv.import_files(kind, *paths, out=tmp_path / "out")
    return bv.load(tmp_path / "out"), " ".join(said)


RESAVED = {
    "clean": lambda text: text,
    "windows": lambda text: text.replace(" ", "\t").replace("\n", "\t\r\n").encode("utf-16"),
    "no last newline": lambda text: "\ufeff" + text.rstrip(),
    "decimal commas": lambda text: text.replace(".", ","),
    "commas": lambda text: text.replace(" ", ","),
    "blank title and comments": lambda text: "\n#' system('true')\n" + text.split("\n", 1)[1],
}


@pytest.mark.parametrize("form", RESAVED)
def test_lowestoft_values(tmp_path, form):
    folder = write(tmp_path / "in", {name.upper(): RESAVED[form](text) for name, text in LOWESTOFT.items()})
    assessment, said = imported(tmp_path, "lowestoft", folder)
    data = assessment.data
    np.testing.assert_array_equal(data["catch_at_age"].sel(year=slice(2005))[0], CATCH)
    autumn = data["index_at_age"].sel(survey="Autumn_trawl", year=slice(2003, None), age=[1, 2, 3])
    np.testing.assert_array_equal(autumn, [[4, 3, 3], [0, np.nan, 3], [8, 6, 6], [8, 6, 4]])
    np.testing.assert_array_equal(data["index"].sel(survey="Eggs", year=[2001, 2002, 2003]), [500, np.nan, 700])
    assert (data["timing"].sel(survey="Autumn_trawl") == 0.75).all()
    assert assessment.describe()["total_catch"] == pytest.approx((CATCH @ [1, 2, 3, 4]).sum())
    assert "summed into the plus group" in said and "before spawning is 0" in said


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("cn.dat", quantity(CATCH[:4]), "cn.dat, line 9: the file ends before the row for 2004"),
        ("cn.dat", quantity(CATCH[:, :3]), "cn.dat, line 6: 3 numbers where the row for 2000 needs 4"),
        ("cn.dat", quantity(CATCH).replace("63", "6x"), "cn.dat, line 7: '6x' is not a number"),
        ("cn.dat", quantity(CATCH, years="2000 999999999"), "cn.dat, line 3: the last year must be"),
        ("cn.dat", "", "cn.dat, line 1: the file ends"),
        ("mo.dat", quantity([0, 50, 100, 100], form=2), "mo.dat, line 6: maturity cannot be 100"),
        ("nm.dat", quantity(0.2, form=3, years="2002 2005"), "nm.dat, line 3: its years, 2002-2005, do not cover"),
        ("survey.dat", SURVEY.partition("Eggs")[0], "survey.dat, line 10: the file ends before fleet 2"),
        ("survey.dat", SURVEY.replace("2003 2006", "2003 2005"), "survey.dat, line 10: a row of numbers where"),
    ],
)
def test_a_faulty_lowestoft_file_is_named_with_its_line(tmp_path, capsys, name, content, message):
    folder = write(tmp_path / "in", LOWESTOFT | {name: content})
    assert main(["import", "lowestoft", str(folder), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


@needs_external
@pytest.mark.filterwarnings("ignore::baranov.errors.InputWarning")
@pytest.mark.parametrize(
    ("path", "numbers", "weights", "indices"),
    [
        ("sam_north_sea_cod", "cn.dat", "cw.dat", 33 * 5 + 23 * 4),
        ("lowestoft_mackerel", "cn.dat", "cw.dat", 9 + 18 + 8 * 6),
        ("asap_yellowtail/lowestoft/index.low", "SNEMAYT_cn.dat", "SNEMAYT_cw.dat", 2 * 44 * 6),
        ("lowestoft_irish_herring/index.txt", "canum.txt", "weca.txt", 0),
        ("lowestoft_bluefin", "bfte2014-CANUM-reported.txt", "bfte2014-WECA.txt", None),
        ("lowestoft_bluefin/bfte2014-INDEX.txt", "bfte2014-CANUM-reported.txt", "bfte2014-WECA.txt", None),
    ],
)
def test_real_lowestoft_files_keep_their_totals(tmp_path, path, numbers, weights, indices):
    path = EXTERNAL / path
    caught, weight = (
        np.loadtxt((path if path.is_dir() else path.parent) / name, skiprows=5) for name in (numbers, weights)
    )
    assessment = imported(tmp_path, "lowestoft", path)[0]
    assert float(assessment.data["catch_at_age"].sum()) == pytest.approx(caught.sum())
    assert assessment.describe()["total_catch"] == pytest.approx((caught * weight).sum())
    assert indices is None or assessment.describe()["index_values"] == indices


@needs_external
@pytest.mark.filterwarnings("ignore::baranov.errors.InputWarning")
def test_every_real_file_is_accounted_for():
    stocks = [*EXTERNAL.glob("lowestoft_*"), *(cn.parent for cn in EXTERNAL.rglob("*cn.dat"))]
    for path in {*stocks, EXTERNAL / "lowestoft_irish_herring/index.txt"}:
        said = " ".join(assert_all_settled("lowestoft", path).account())
        assert all(f"the model of {file.name}" in said for file in path.glob("*.cfg"))


def test_every_value_counts_or_is_named(tmp_path):
    longer = np.vstack([CATCH[:1], CATCH, CATCH[:2]]) / 100
    files = {
        "sw.dat": quantity(longer, years="1999 2007"),
        "cw.dat": quantity(2 * longer, years="1999 2007"),
        "lw.dat": quantity(3 * longer, years="1999 2007"),
        "dw.dat": quantity([0.5, 1, 1, 1], form=2),
        "ln.dat": quantity(0.75 * CATCH),
        "survey.dat": SURVEY.replace("1 -1\n1 700", "1 600\n0 700"),
        "tags.dat": "ReleaseY RecaptureY\n2000 2001\n",
        "model.cfg": "$minAge\n0\n",
    }
    folder = write(tmp_path / "in", LOWESTOFT | files)
    assert_carried_values_count("lowestoft", folder, per_entry=2)
    read = formats.read("lowestoft", [folder])
    said = " ".join(read.account())
    for text in (
        "stock weight outside the years 2000-2005 and ages 0-3: 0.105, 0.21, 0.315, 0.42 (sw.dat, line 6)",
        "Eggs in years with an effort of 0 (survey.dat, line 17)",
        "the landings weights",
        "tags.dat",
        "model.cfg",
    ):
        assert text in said
    np.testing.assert_allclose(read.tables["discarded_share"]["value"], 0.25)  # From the catch and the landings.
    for table, factor in (("stock_weight", 1), ("catch_weight", 2)):
        np.testing.assert_allclose(read.tables[table].query("year > 2005")["value"], factor * longer[-2:].ravel())


def test_a_row_under_the_code_for_one_value_is_warned_of(tmp_path):
    folder = write(tmp_path / "in", LOWESTOFT | {"nm.dat": quantity([0.8, 0.4, 0.2, 0.2], form=3)})
    with pytest.warns(InputWarning, match="nm.dat, line 6: format 3 needs 1 numbers"):
        formats.read("lowestoft", [folder])


def test_totals_are_fitted_in_years_without_ages(tmp_path, capsys):
    assert_carried_values_count("lowestoft", shutil.copytree(WITHOUT_AGES, tmp_path / "in"), per_entry=1)
    assessment, said = imported(tmp_path, "lowestoft", WITHOUT_AGES)
    assert "the total of caton.dat is fitted" in said
    assert main(["check", str(tmp_path / "out")]) == 0
    assert "catch_at_age: 60 fitted, 15 missing" in capsys.readouterr().out
    catch = assessment.fit("mode", progress=False).summary("catch").set_index("year")["estimate"]
    reported = np.loadtxt(WITHOUT_AGES / "caton.dat", skiprows=5)[-3:]
    assert reported[0] == 19531
    np.testing.assert_allclose(catch.loc[2013:], reported, rtol=0.02)  # One SD.

    file = tmp_path / "out/assessment.toml"
    file.write_text(file.read_text().replace("total_sd = 0.02", ""))
    with pytest.warns(InputWarning, match=r"not fitted, though it has no ages in 2013-2015.*fleets.catch.total_sd"):
        bv.load(file)
    file.write_text(file.read_text().replace('catch_total = "catch_total.csv"', ""))
    with pytest.warns(InputWarning, match="no data on the size of its catch in 2013-2015"):
        bv.load(file)


def test_totals_in_other_units_are_not_fitted(tmp_path):
    folder = shutil.copytree(WITHOUT_AGES, tmp_path / "in")
    write(folder, {"sw.dat": quantity([3, 7, 11, 16, 21], form=2, years="2001 2015", ages="1 5")})
    read = assert_all_settled("lowestoft", folder)
    assert "catch_total" not in read.tables and "they disagree with numbers x weights" in " ".join(read.left_out)


@pytest.mark.parametrize(("name", "part"), [("dn.dat", "discards"), ("ln.dat", "landings")])
def test_a_part_above_the_whole_catch_is_named(tmp_path, name, part):
    values = CATCH / 2
    values[1, 0] = 500
    folder = write(tmp_path / "in", LOWESTOFT | {name: quantity(values)})
    said = " ".join(assert_all_settled("lowestoft", folder).account())
    assert f"{part} of 500 ({name}, line 7)" in said
    assert ("cn.dat includes the discards of dn.dat" in said) == (part == "discards")
    assert "missing discard weights are those of the catch" in said
