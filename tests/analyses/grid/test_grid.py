import numpy as np
import pandas as pd
import pytest
from designs import LOGS, SD, line, plain, plain_file
from scipy import stats

import baranov as bv
from baranov.cli import main
from baranov.cli.refits import _choices

HERE = {"workers": 0, "progress": False}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("k=0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("k=6:8:1,12", [6, 7, 8, 12]),
        ("k=gamma, true", ["gamma", True]),
        ("k=[[1, 2], [1, 3]]", [[1, 2], [1, 3]]),
        ('k=[0, { dist = "Normal", mu = 0, sigma = 1 }]', [0, {"dist": "Normal", "mu": 0, "sigma": 1}]),
    ],
)
def test_values_are_read(text, values):
    assert repr(_choices(text)) == repr(("k", values))


@pytest.mark.usefixtures("no_fit_figures")
def test_the_table_holds_the_closed_form_of_each_fit(tmp_path):
    words = f"grid {plain_file(tmp_path)} --vary settings.trend_sd=0.01,0.1 --method mode --workers 0 --out {tmp_path / 'out'}"
    assert main(words.split()) == 0
    table, lines = pd.read_csv(tmp_path / "out/grid.csv"), [line(trend_sd=sd) for sd in (0.01, 0.1)]
    fits = np.array([stats.norm.logpdf(list(LOGS.values()), one.to_numpy(), SD).sum() for one in lines])
    assert table["settings.trend_sd"].tolist() == [0.01, 0.1]
    np.testing.assert_allclose(
        table[["biomass", "aic"]].T, [[np.exp(one[2012]) for one in lines], 4 - 2 * fits], rtol=1e-5
    )
    assert bv.open_run(tmp_path / "out/run-2").record["log_likelihood"] == pytest.approx(fits[1])
    assert "Each combination" in (tmp_path / "out/report.html").read_text()
    assert main(words.split()) == 2 and not list(tmp_path.glob(".*"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"settings.trend_sd": [0.1]}, "from 2 to 500"),
        ({"settings.trend_sd": 0.1}, "a list of different values"),
        ({"settings.trend_sd": [0.1, "wide"]}, "with settings.trend_sd=wide: "),
    ],
)
def test_bad_settings_are_refused_before_any_fit(settings, message):
    with pytest.raises(bv.InputError, match=message):
        bv.grid(plain(), settings, **HERE)


@pytest.mark.slow
def test_a_grid_repeats_the_test_of_seasonal_catchability():
    """Cadigan's (1998) models with the same degrees of freedom, fitted independently: 11.95 on 10, p = 0.29."""
    cod = bv.load("cod-3ps-1998", {"fleets.canada.degrees_of_freedom": 118})
    found = bv.grid(
        cod, {"fleets.canada.q_groups": [False, True], "natural_mortality": [0.2, 0.3]}, method="mode", **HERE
    )
    tests = found["likelihood_ratios"]
    assert tests[["simpler", "richer"]].values.tolist() == [["run-1", "run-3"], ["run-2", "run-4"]]
    assert tests.loc[0, ["deviance", "degrees_of_freedom", "p"]].tolist() == pytest.approx([11.95, 10, 0.29], abs=0.01)


@pytest.mark.slow
def test_posteriors_are_scored_unless_their_data_differ(tmp_path):
    assert bv.grid(plain(), {"settings.trend_sd": [0.001, 0.1]}, **HERE)["grid"]["elpd_diff"].max() == 0
    paths = [plain_file(tmp_path).with_name(name) for name in ("index.csv", "other.csv")]
    pd.read_csv(paths[0]).eval("value = 2 * value").to_csv(paths[1], index=False)
    found = bv.grid(plain(), {"data.index": paths}, method="mode", **HERE)
    assert "aic" not in found["grid"] and "not scored" in found.notes[0] and found.plot() is not None
