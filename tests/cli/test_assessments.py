import json
import shutil
import subprocess
import sys

import arviz as az
import pandas as pd
import pytest
from helpers import CASES, DATA

import baranov as bv
from baranov.cli import main


@pytest.fixture
def copy(halibut, tmp_path):
    return halibut.save(tmp_path / "mine")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_list_new_and_check(tmp_path, capsys):
    assert main(["list"]) == 0 and "halibut-3a-age" in capsys.readouterr().out
    assert main(["new", "halibut-3a", str(tmp_path / "mine")]) == 0
    assert main(["new", "halibut-3a", str(tmp_path / "mine")]) == 2
    capsys.readouterr()
    assert main(["check", str(tmp_path / "mine" / "assessment.toml"), "--json"]) == 0
    held = json.loads(capsys.readouterr().out)
    assert [held[key] for key in ("model", "first_year", "last_year", "first_age", "last_age")] == [
        "size-age",
        1974,
        1997,
        6,
        20,
    ]
    assert held["total_catch"] == pytest.approx(pd.read_csv(DATA / "halibut-3a/catch_at_age.csv")["value"].sum())


def test_check_prints_the_priors_in_force(capsys):
    override = 'natural_mortality={ dist = "LogNormal", median = 0.15, sigma = 0.2 }'
    assert main(["check", "halibut-3a", "--set", override, "--set", "fleets.commercial.catchability.sd=0.07"]) == 0
    printed = capsys.readouterr().out
    assert "natural_mortality ~ LogNormal(mu=-1.897, sigma=0.2)" in printed
    assert "commercial_catchability_steps [23] ~ Normal(mu=0, sigma=0.07)" in printed
    assert "Scales with the data" in printed


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("assessment.toml", "natural_mortality", "natural_mortalty", "did you mean 'natural_mortality'"),
        ("assessment.toml", "sd = 0.03", "sdd = 0.03", "fleets.commercial.catchability: unknown key 'sdd'"),
        ("assessment.toml", "natural_mortality = 0.2", "natural_mortality = -1", "natural_mortality: -1 is outside"),
        ("assessment.toml", "effort.csv", "gone.csv", "gone.csv: no such file"),
        ("assessment.toml", "format = 1", "format = 99", "upgrade Baranov"),
        ("assessment.toml", "format = 1", "format = ", "not valid TOML"),
        ("assessment.toml", '"size-age"', '"size_age"', "did you mean 'size-age'"),
        ("priors.toml", "error_scale", "eror_scale", "priors.toml: unknown key 'eror_scale'"),
        ("catch_at_age.csv", "1974,8,12.1", "1974,8,twelve", "catch_at_age.csv, row 4, column value"),
        (
            "catch_at_age.csv",
            "1974,8,12.1,0.04\n",
            "",
            "catch_at_age.csv, after row 3, column age: no row for year 1974, age 8",
        ),
        ("weight_at_age.csv", "1974,6,", "1973,6,", "weight_at_age.csv, row 2, column year: 1973 is outside"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(copy, capsys, file, old, new, message):
    edit(copy.parent / file, old, new)
    assert main(["fit", str(copy), "--out", str(copy.parent / "run")]) == 2
    assert message in capsys.readouterr().err
    assert not (copy.parent / "run").exists()


@pytest.mark.parametrize(
    "arguments", [["fit", "halibut-3a"], ["fit", "halibut", "--out", "x"], ["frobnicate"], ["report", "nowhere"]]
)
def test_bad_usage_exits_2(arguments):
    assert main(arguments) == 2


def test_an_unconverged_fit_is_saved_and_says_so_everywhere(tmp_path, capsys):
    small, out = CASES / "spec-windows", tmp_path / "run"
    assert main(["fit", str(small), "--out", str(out), "--draws", "20", "--chains", "2", "--seed", "1"]) == 3
    assert "NOT CONVERGED" in capsys.readouterr().out
    assert json.loads((out / "run.json").read_text())["converged"] is False
    assert set(pd.read_csv(out / "summary.csv", low_memory=False)["warning"]) == {"NOT CONVERGED"}
    assert "NOT CONVERGED" in (out / "report.html").read_text()
    assert "NOT CONVERGED" in az.from_netcdf(out / "posterior.nc").attrs["verdict"]
    assert bv.open_run(out).plot().get_suptitle() == "NOT CONVERGED"


def test_a_run_is_replaced_only_with_force_and_other_folders_never(halibut_folder, tmp_path, capsys):
    assert main(["fit", "halibut-3a", "--out", str(halibut_folder)]) == 2
    assert "--force" in capsys.readouterr().err
    (tmp_path / "thesis.tex").write_text("mine")
    assert main(["fit", "halibut-3a", "--out", str(tmp_path), "--force"]) == 2
    assert (tmp_path / "thesis.tex").read_text() == "mine"


def test_a_moved_run_redraws_its_report(halibut_folder, tmp_path):
    moved = shutil.copytree(halibut_folder, tmp_path / "moved")
    (moved / "report.html").unlink()
    assert main(["report", str(moved)]) == 0
    assert (moved / "report.html").read_text() == (halibut_folder / "report.html").read_text()


def test_help_does_not_import_the_numerical_libraries():
    code = "import sys; from baranov.cli import main; main(['--help']); print({'numpy', 'pymc'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.endswith("set()\n")
