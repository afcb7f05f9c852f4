import numpy as np
import pandas as pd
import pytest
from scipy import stats

import baranov as bv
from baranov.advice.recruitment.covariate import Covariate


def test_future_recruits_follow_the_textbook_prediction_interval():
    rng, years = np.random.default_rng(0), np.arange(2001, 2011)
    x = rng.normal(5, 2, 12)
    logs = 1 + 0.3 * x[:10] + rng.normal(0, 0.2, 10)
    model = Covariate.read(pd.Series(x, np.arange(1999, 2011)), lag=2).fit(np.tile(np.exp(logs), (20_000, 1)), years)
    path = model.simulate(rng, 3)
    line = stats.linregress(x[:10], logs)
    s = np.std(logs - line.intercept - line.slope * x[:10], ddof=2)
    for step in (0, 1):
        scale = s * np.sqrt(1 + 1 / 10 + (x[10 + step] - x[:10].mean()) ** 2 / (10 * x[:10].var()))
        expected = stats.t(8, line.intercept + line.slope * x[10 + step], scale)
        assert stats.kstest(np.log(path(step, np.zeros(1), slice(None))), expected.cdf).pvalue > 0.001
    assert np.log(path(2, np.zeros(1), slice(None))).mean() == pytest.approx(logs.mean(), abs=0.02)


def test_a_projection_takes_the_covariate_of_the_right_year(halibut_run, tmp_path):
    """The covariate is the log of the recruits themselves, so those of 1999 should be near its value then."""
    past = np.log(halibut_run.trace["posterior"]["numbers"].isel(age=0).median(("chain", "draw"))).to_series()
    series = pd.concat([past, pd.Series({1998: past.mean(), 1999: past.mean() + 1, 2000: past.mean()})])
    series.to_csv(tmp_path / "climate.csv", index_label="year", header=["value"])
    found = bv.project(halibut_run, catches=[20], years=3, covariate=tmp_path / "climate.csv")
    recruits = found["projection"].query("quantity == 'recruits'").set_index("year")["estimate"]
    np.testing.assert_allclose(recruits[[1998, 1999, 2000]], np.exp(series[[1998, 1999, 2000]]), rtol=0.1)
    assert "climate.csv" in " ".join(found.notes)
    with pytest.raises(bv.InputError, match="must vary, and cover"):
        bv.project(halibut_run, covariate=series, covariate_lag=40)
    with pytest.raises(bv.InputError, match="not both"):
        bv.project(halibut_run, covariate=series, recruitment="ricker")
