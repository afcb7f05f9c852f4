import tomllib

import numpy as np
import pytest
from accounting import assert_all_settled, assert_carried_values_count
from made_up import CATCH, LOWESTOFT, SURVEY, quantity, write
from sam_stocks import configuration

import baranov as bv
from baranov.cli import main
from baranov.io import formats

pytestmark = pytest.mark.filterwarnings("ignore::baranov.errors.InputWarning")
SUMMARY = "Year,\tR(age 0),\tLow,\tHigh,\tSSB,\tLow,\tHigh,\tFbar(1-2)\n2000,\t9,\t8,\t10,\t50,\t40,\t62.5,\t0.3\n"


def folder_with(tmp_path, files=None, **changes):
    return write(tmp_path / "in", LOWESTOFT | {"model.cfg": configuration(**changes)} | (files or {}))


def settings(tmp_path, files=None, **changes):
    """The file that is written, which must load, and what is said."""
    folder = folder_with(tmp_path, files, **changes)
    assert_all_settled("lowestoft", folder)
    said = " ".join(bv.import_files("lowestoft", folder, out=tmp_path / "out"))
    return tomllib.loads((tmp_path / "out/assessment.toml").read_text()), said


def test_the_keys_become_settings(tmp_path):
    file, said = settings(tmp_path)
    assert "Left out" not in said and "notes" not in file and file["source"] == {"program": "SAM"}
    assert (file["mean_f_ages"], file["recruitment"], file["survival"]) == (
        [1, 2],
        {"process": "beverton-holt"},
        {"sd_ages": [3]},
    )
    assert file["fleets"] == {
        "catch": {
            "kind": "fishery", "f_walk": {"flat_from": 2, "sd_ages": [1]}, "correlation": {"form": "unstructured"},
            "sd_ages": {"group0": [0, 3], "group1": [1, 2]},
            "multiplier_groups": [{"years": [2001, 2002], "ages": [0, 1]}, {"years": [2001], "ages": [2, 3]}],
        },
        "Autumn_trawl": {
            "kind": "survey", "timing": 0.75, "catchability_ages": [2], "power": {"ages": {"group0": [1]}},
            "variance_power": {}, "correlation": {"form": "ar1", "ages": [2]},
        },
        "Eggs": {"kind": "survey", "measures": "spawners", "power": {}},
    }  # fmt: skip


ROWS = "\n-1 -1 -1 -1\n-1 -1 -1 -1"


@pytest.mark.parametrize(
    ("changes", "path", "expected"),
    [
        ({"corFlag": "0"}, "fleets.catch.f_walk.rho", 0),
        ({"corFlag": "1"}, "fleets.catch.f_walk.correlation", "uniform"),
        ({"keyLogFsta": "0 1 1 2" + ROWS}, "fleets.catch.f_walk.walk_ages", [1, 3]),
        ({"keyLogFsta": "1 0 2 1" + ROWS}, "fleets.catch.f_walk.walk_ages", {"group0": [1], "group1": [0, 3], "group2": [2]}),
        ({"keyVarLogN": "0 0 1 1"}, "survival.sd_ages", {"group0": [0, 1], "group1": [2, 3]}),
        ({"keyVarObs": "0 0 0 1\n-1 1 1 1\n2 -1 -1 -1", "predVarObsLink": None}, "fleets.Autumn_trawl.sd_ages", {"group1": [1, 2, 3]}),
        ({"stockRecruitmentModelCode": "3", "constRecBreaks": "2002"}, "recruitment.level_years", [2003]),
        ({"stockRecruitmentModelCode": "62"}, "recruitment.process", "ar1"),
        ({"keyParScaledYA": "0 0 0 0\n1 1 1 1"}, "fleets.catch.multiplier_years", [2001, 2002]),
        ({"keyBiomassTreat": "-1 -1 5"}, "fleets.Eggs", {"kind": "survey", "timing": 0.0, "measures": "biomass"}),
        ({"maxAgePlusGroup": "0 0 0"}, "plus_group", False),
        ({"keyLogFpar": None}, "fleets.Autumn_trawl.catchability_ages", [2]),  # SAM's default.
    ],
)  # fmt: skip
def test_other_values_of_the_keys(tmp_path, changes, path, expected):
    found = settings(tmp_path, **changes)[0]
    for key in path.split("."):
        found = found[key]
    assert found == expected


def test_every_value_counts(tmp_path):
    assert_carried_values_count("lowestoft", folder_with(tmp_path), per_entry=1)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"fracMixF": "0.1"}, "heavy tails in the steps of F: $fracMixF = 0.1 (model.cfg, line"),
        ({"stockRecruitmentModelCode": "61"}, "$stockRecruitmentModelCode = 61"),
        ({"newKey": "1 2"}, "$newKey = 1, 2"),
    ],
)
def test_what_is_not_carried_over_is_named_in_every_result(tmp_path, changes, named):
    file, said = settings(tmp_path, **changes)
    assert named in said and named in file["notes"][0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"maxAge": "4"}, "model.cfg, line 6: $maxAge is 4, but the catch has the ages 0 to 3"),
        ({"keyVarLogN": "0 1 1"}, "$keyVarLogN has 3 values, where the data need 4"),
        ({"keyVarLogN": "0 1 x 1"}, "$keyVarLogN takes whole numbers from 0 to 100000, not x"),
        ({"keyLogFsta": "0 1 2 2\n-1 -1 -1 -1"}, "has 2 fleets, but the files have 3"),
        ({"keyLogFsta": "-1 0 1 1" + ROWS}, "gives no F to age 0, which has a catch"),
        ({"keyVarObs": "0 0 0 0\n1 -1 -1 -1\n-1 2 2 2", "predVarObsLink": None}, "are the fleets in order?"),
        ({"obsCorStruct": "ID XX ID"}, "takes ID, AR, US, not XX"),
    ],
)
def test_a_faulty_configuration_is_refused(tmp_path, capsys, changes, message):
    assert main(["import", "lowestoft", str(folder_with(tmp_path, **changes)), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err


def test_it_reads_the_same_as_windows_saves_it_or_from_a_project_s_conf(tmp_path):
    expected = formats.read("lowestoft", [folder_with(tmp_path)]).sections
    write(tmp_path / "conf", {"MODEL.CFG": "\ufeff" + configuration().replace(" ", "\t").replace("\n", "\r\n")})
    assert formats.read("lowestoft", [write(tmp_path / "data", LOWESTOFT)]).sections == expected


def test_results_and_a_year_of_zeros(tmp_path):
    closed = CATCH * (np.arange(6) != 3)[:, None]
    _, said = settings(tmp_path, {"tab1.csv": SUMMARY, "res.EXP": "12.5 \n", "cn.dat": quantity(closed)})
    assessment = bv.load(tmp_path / "out")
    results = assessment._source_tables["source_results"].frame.set_index("quantity")["value"].to_dict()
    assert results == {"objective": 12.5, "spawning_biomass": 50, "fishing_mortality": 0.3, "recruitment": 9}
    assert "unknown in 2003" in said and assessment.data["catch_at_age"].sel(year=2003).isnull().all()


@pytest.mark.parametrize("fixed", [0, 1])
def test_weights_divide_the_variance_or_are_it(tmp_path, fixed):
    files = {"cn_weights.dat": quantity(CATCH / 100), "survey_weights.dat": SURVEY.replace("00\n", "\n")}
    settings(tmp_path, files, fixVarToWeight=str(fixed), predVarObsLink=None)
    data = bv.load(tmp_path / "out").data
    column, expected = ("cv", np.sqrt(np.expm1(CATCH / 100))) if fixed else ("relative_precision", CATCH / 100)
    np.testing.assert_allclose(data[f"catch_at_age_{column}"][0, :6], expected)
    assert data[f"index_{column}"].count() == 2 and data[f"index_at_age_{column}"].count() == 10


def test_a_damaged_configuration_never_crashes(tmp_path):
    rng, folder = np.random.default_rng(0), folder_with(tmp_path)
    for name, text in [("model.cfg", configuration()), ("tab1.csv", SUMMARY)] * 60:
        at, insert = rng.integers(len(text)), rng.choice(["", "-1", " 7 ", "NA", "x", "$", "\n", "1e308", ".5"])
        write(folder, {name: text[:at] + insert + text[at + rng.choice([0, 1, 3]) :]})
        try:
            formats.read("lowestoft", [folder]).files()
        except bv.InputError as error:
            assert name in str(error)
        write(folder, {name: text})
