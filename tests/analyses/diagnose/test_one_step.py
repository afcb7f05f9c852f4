import numpy as np
import pymc as pm
import xarray as xr
from models.simulated_ages import at_age, simulate, write
from scipy import linalg
from small_stock import small_stock

import baranov as bv
from baranov import blocks
from baranov.analyses.diagnose.one_step import sequential_residuals
from baranov.analyses.graph.sources import sources_of
from baranov.blocks.observations.correlated import correlated_lognormal
from baranov.inference.program import FlatModel


def test_they_are_the_innovations_of_a_linear_model_wherever_it_is_expanded():
    rng, years, ages = np.random.default_rng(1), np.arange(12), np.arange(3)
    logs = rng.standard_normal((12, 3))
    logs[4, 1] = np.nan
    with pm.Model(coords={"year": years, "age": ages}) as model:
        level = pm.Normal("steps", 0, 0.5, dims="year").cumsum()
        observed = xr.DataArray(np.exp(logs), {"year": years, "age": ages})
        correlated_lognormal("y", observed, pm.math.exp(level)[:, None], 0.7, "uniform", pm.math.constant([0.4]))
    flat, held = FlatModel(model), np.isfinite(logs).ravel()
    found = sequential_residuals(flat, sources_of(model), rng.standard_normal(12), rng)
    cov = np.kron(0.25 * (1 + np.minimum.outer(years, years)), np.ones((3, 3)))
    cov += np.kron(np.eye(12), 0.49 * (0.4 + 0.6 * np.eye(3)))
    expected = linalg.solve_triangular(np.linalg.cholesky(cov[np.ix_(held, held)]), logs.ravel()[held], lower=True)
    np.testing.assert_allclose(found.observations["residual"], expected, atol=1e-3)
    assert found.processes["year"].tolist() == years.tolist()


def test_an_observation_that_only_a_vague_prior_predicts_has_none():
    y = np.array([3.0, 5.0, 1.0])
    with pm.Model(coords={"year": range(3)}) as model:
        level = pm.Normal("first", 0, 30) + pm.Normal("effects", 0, 1, dims="year")
        blocks.normal("y", xr.DataArray(y, {"year": range(3)}), level, 1.0)
    found = sequential_residuals(FlatModel(model), sources_of(model), np.zeros(4), np.random.default_rng(1))
    np.testing.assert_allclose(found.observations["residual"], [np.nan, 2 / np.sqrt(4), -3 / np.sqrt(3)], atol=0.01)


def test_they_replace_loo_for_an_index_with_a_state_of_its_own(tmp_path):
    found = bv.diagnose(small_stock(tmp_path, 1).fit("mode", progress=False), profile=False, progress=False)
    ahead, cells = found["checks/one_step"]["residual"].to_numpy(float), found["checks/residuals"]
    assert np.isfinite(ahead).mean() > 0.8 and ((cells["method"] == "one-step") == np.isfinite(ahead)).all()
    assert set(found["checks/process"]["source"]) == {"log_depletion"} and found.plot("process").axes


def test_a_planted_year_effect_is_named_until_the_model_has_it(tmp_path):
    stock = simulate(n_years=25, n_ages=5)
    survey = stock.survey * np.random.default_rng(5).lognormal(0, 0.4, (25, 1))
    body = '[fleets.trawl]\nkind = "fishery"\n[fleets.survey]\nkind = "survey"\ntiming = 0.5\n'
    folder = write(tmp_path, stock, body, index_at_age=at_age(stock, survey))
    for overrides in ({}, {"fleets.survey.correlation": {"form": "uniform"}}):
        found = bv.diagnose(bv.load(folder, overrides).fit("mode", progress=False), profile=False, progress=False)
        named = any("one-step-ahead residuals of survey_at_age are correlated within" in note for note in found.notes)
        assert named == (not overrides) and found.plot("one_step").axes
