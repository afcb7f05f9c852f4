import numpy as np
import pandas as pd
import pytest
from designs import mode, plain, plain_file

import baranov as bv
from baranov.analyses.calibrate.coverage import coverage, rank
from baranov.cli import main

HERE = {"workers": 0, "progress": False}


def test_coverage_by_hand():
    assert rank(np.array([1, 2, 3, 4, np.nan]), 3.5) == 0.75
    ranks = [0.01, 0.2, 0.3, 0.6, 0.95]
    fits = pd.DataFrame({"method": "nuts", "quantity": "biomass", "rank": ranks, "estimate": 3, "truth": 2})
    table = coverage(fits.assign(converged=[False, True, True, True, True]), failed=2)
    assert table["coverage"].tolist() == [0.4, 0.6, 0.8] and table["coverage_converged"].tolist() == [0.5, 0.75, 1]
    last = table.iloc[-1][["se", "truth_below", "truth_above", "median_error", "unconverged", "failed"]]
    assert last.tolist() == pytest.approx([np.sqrt(0.8 * 0.2 / 5), 0.2, 0, 0.5, 1, 2])


def test_a_truth_on_the_edge_of_an_interval_is_counted_once():
    ranks = [0.025, 0.1, 0.25, 0.75, 0.9, 0.975]
    fits = pd.DataFrame({"method": "nuts", "quantity": "biomass", "rank": ranks, "estimate": 3, "truth": 2})
    table = coverage(fits.assign(converged=True))
    assert (6 * table["coverage"]).tolist() == pytest.approx([2, 4, 6])
    assert (6 * table[["truth_below", "truth_above"]].T.to_numpy()).tolist() == [pytest.approx([2, 1, 0])] * 2


def test_an_exact_posterior_is_calibrated_and_one_with_the_wrong_prior_is_not(tmp_path):
    """The model is linear and normal, so the mode and the Hessian give its posterior exactly."""
    table = bv.calibrate(plain(), 60, methods="laplace", **HERE)["calibration"]
    assert (abs(table["coverage"] - table["level"]) < 3 * np.sqrt(table["level"] * (1 - table["level"]) / 60)).all()
    wrong = bv.load(plain_file(tmp_path), {"settings.trend_sd": 0.001, "truth": {"settings.trend_sd": 0.1}})
    found = bv.calibrate(wrong, 15, methods="laplace", **HERE)
    assert found["calibration"]["coverage"].max() < 0.6 and "self-test" in found.notes[0]


@pytest.mark.usefixtures("no_fit_figures")
def test_the_command_fits_the_same_data_by_both_methods(tmp_path, capsys):
    run = mode("plain").save(tmp_path / "run")
    assert main(f"calibrate {run} --simulations 2 --out {tmp_path / 'out'} --workers 0 --allow-code".split()) == 0
    fits = pd.read_csv(tmp_path / "out/simulations.csv").pivot(index="simulation", columns="method", values="estimate")
    np.testing.assert_allclose(fits["nuts"], fits["laplace"], rtol=0.01)
    assert fits["nuts"][1] != pytest.approx(fits["nuts"][2], rel=0.001) and "SIMULATED DATA" in capsys.readouterr().out
    assert "Where the truth falls" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    ("options", "message"), [({"simulations": 0}, "from 1 to"), ({"methods": "mode"}, "only nuts")]
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(bv.InputError, match=message):
        bv.calibrate(plain(), **options, **HERE)
