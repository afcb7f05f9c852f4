import copy
import shutil

import numpy as np
import pandas as pd
import pytest

from baranov.cli import main


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["project", "--catch", "-5"], "catch: -5 is not possible"),
        (["project", "--rate", "1"], "harvest rate: 1 is not possible"),
        (["project", "--catch", "lots"], "--catch: 'lots' is not a number"),
        (["project", "--biology-years", "1900", "1901"], "within 1974 to 1997"),
        (["harvest", "--rates", "0.2", "1.5"], "harvest rate: 1.5 is not possible"),
        (["harvest", "--rule", "hockeystick"], "did you mean 'hockey-stick'"),
        (["harvest", "--recruitment", "riker"], "did you mean 'ricker'"),
    ],
)
def test_bad_input_exits_2(halibut_folder, capsys, arguments, message):
    assert main([arguments[0], str(halibut_folder), *arguments[1:]]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.usefixtures("no_fit_figures")
def test_the_commands_add_tables_and_figures_to_the_run(halibut_folder, tmp_path, capsys):
    run = shutil.copytree(halibut_folder, tmp_path / "run")
    assert main(["project", str(run), "--catch", "0,20", "40"]) == 0
    assert main(["harvest", str(run), "--draws", "200"]) == 0
    assert "Limit: spawning biomass of" in capsys.readouterr().out
    sweep = pd.read_csv(run / "harvest.csv")
    assert list(sweep)[:5] == ["rule", "harvest_rate", "mean_yield", "mean_spawning_biomass", "prob_below_limit"]
    assert sweep["harvest_rate"].tolist() == pytest.approx(np.arange(51) / 100)
    assert pd.read_csv(run / "risk.csv")["value"].tolist() == [0, 20, 40]
    page = (run / "report.html").read_text()
    assert "Risk curves" in page and "Harvest rules in closed loop" in page


@pytest.mark.usefixtures("no_fit_figures")
def test_advice_from_an_unconverged_run_is_marked_and_exits_3(halibut_run, tmp_path, capsys):
    run = copy.deepcopy(halibut_run)
    run.record["verdict"]["problems"] = ["7 divergent transitions"]
    run.trace.attrs["warning"] = "NOT CONVERGED"
    folder = run.save(tmp_path / "run")
    assert main(["project", str(folder)]) == 3
    assert "Catch options for 1998 (NOT CONVERGED)" in capsys.readouterr().out
    assert set(pd.read_csv(folder / "risk.csv")["warning"]) == {"NOT CONVERGED"}
    assert "NOT CONVERGED" in (folder / "report.html").read_text().partition('id="Projections-and-risk"')[2]
