import numpy as np
import pytest
from helpers import EXTERNAL, assert_gradient, near_start, needs_external
from made_up import CATCH, LOWESTOFT, SURVEY, asap, quantity, write

import baranov as bv
from baranov.cli import main
from baranov.inference.program import FlatModel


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


def test_asap_with_two_fleets_and_discards(tmp_path):
    assessment, said = imported(tmp_path, "asap", write(tmp_path / "in", {"a.dat": asap()}) / "a.dat")
    held = assessment.describe()
    assert held["fleets"] == ["Gill_net", "Trawl", "Spring"] and held["index_values"] == 5 and "discards" in said
    assert held["total_catch"] == pytest.approx(1.6 * (CATCH @ [1, 2, 3, 4]).sum())
    np.testing.assert_allclose(assessment.data["discarded_share"], 0.1 / 1.6)
    priors = set(assessment.priors()["parameter"])
    assert {
        "Trawl_selectivity_block2_age50",
        "Gill_net_selectivity_falling_age50",
        "Spring_catchability_steps",
        "stock_recruit_b",
    } <= priors
    assert "Trawl_selectivity_block2_slope" not in priors
    flat = FlatModel(assessment.model)
    assert_gradient(flat.log_density.gradient, near_start(flat), directions=2)


@pytest.mark.parametrize("damage", [lambda text: text[:900], lambda text: text.replace("0.25", "0.25 7", 1)])
def test_a_faulty_asap_file_is_named_with_its_line(tmp_path, damage):
    with pytest.raises(bv.InputError, match=r"a\.dat, line \d+: "):
        imported(tmp_path, "asap", write(tmp_path / "in", {"a.dat": damage(asap())}) / "a.dat")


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
def test_the_real_asap_file_keeps_its_totals(tmp_path):
    held = imported(tmp_path, "asap", EXTERNAL / "asap_yellowtail/SNEMAYT_ASAP.dat")[0].describe()
    reported = np.genfromtxt(EXTERNAL / "asap_yellowtail/asap_summary.csv", delimiter=",", names=True)
    assert held["total_catch"] == pytest.approx(reported["catch_obs"].sum()) and len(held["fleets"]) == 3
