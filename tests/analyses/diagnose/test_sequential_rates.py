"""The rates of the one-step-ahead tests, and the coverage of a covariate's effect. `pytest -m slow -s` prints them."""

import numpy as np
import pandas as pd
import pytest
from models.simulated_ages import M, at_age, simulate, write
from scipy import stats

import baranov as bv
from baranov.analyses.diagnose.one_step import sequential_residuals
from baranov.analyses.diagnose.sequential_tests import sequential_tests
from baranov.analyses.graph.masks import Masks
from baranov.analyses.graph.points import points_of
from baranov.analyses.graph.sources import sources_of
from baranov.inference.fit import fit
from baranov.inference.program import FlatModel

pytestmark = pytest.mark.slow
YEARS, AGES, EFFECT, GAPS = 30, 4, 0.4, [5, 6, 17]
BODY = """[recruitment]
process = "year-effects"
covariates = [{ covariate = "sst", lag = 1, centre = 0 }]
[survival]
[fleets.trawl]
kind = "fishery"
[fleets.survey]
kind = "survey"
timing = 0.5
"""


def observations(rng, year_effect):
    """Of a stock whose recruits follow last year's temperature, which is AR(1) and is measured with error."""
    sst = [rng.normal()]
    for _ in range(YEARS):
        sst.append(0.6 * sst[-1] + 0.8 * rng.normal())
    f = 0.5 * rng.lognormal(0, 0.25, (YEARS, 1)) * [0.2, 0.6, 1, 1]
    n = np.tile(1e4 * np.exp(-0.5 * np.arange(AGES)), (YEARS, 1))
    n[:, 0] = 1e4 * np.exp(EFFECT * np.array(sst[:-1]) + rng.normal(0, 0.4, YEARS))
    for t in range(1, YEARS):
        left = n[t - 1] * np.exp(-f[t - 1] - M)
        n[t, 1:] = [*left[:-2], left[-2:].sum()] * rng.lognormal(0, 0.15, AGES - 1)
    survey = 1e-3 * n * np.exp(-(f + M) / 2) * rng.lognormal(0, year_effect, (YEARS, 1))
    return {
        "trawl_at_age": n * f / (f + M) * (1 - np.exp(-f - M)) * rng.lognormal(0, 0.15, n.shape),
        "survey_at_age": survey * rng.lognormal(0, 0.3, n.shape),
        "covariate_sst_values": rng.normal(sst, 0.4),
    }


def simulations(folder, count, year_effect):
    """The tests of each, and whether its 95% interval held the effect."""
    stock, first = simulate(n_years=YEARS, n_ages=AGES), observations(np.random.default_rng(10_000), 0)
    sst = pd.DataFrame(
        {"covariate": "sst", "year": 1989 + np.arange(YEARS + 1), "value": first["covariate_sst_values"]}
    )
    tables = {"index_at_age": at_age(stock, first["survey_at_age"]), "covariates": sst.assign(sd=0.4).drop(GAPS)}
    model = bv.load(write(folder, stock, BODY, **tables), {"mean_f_ages": [2, 3]}).model
    masks = Masks(model)
    flat, sources, tests, held = FlatModel(model, live=masks.live), sources_of(model), [], []
    for seed in range(count):
        rng = np.random.default_rng(seed)
        masks.observe(observations(rng, year_effect))
        done = fit(flat, "laplace", seed=seed, draws=1000, keep=[])
        assert done.verdict.converged
        low, high = done.trace["posterior"]["recruitment_sst_lag1_effect"].quantile([0.025, 0.975]).values
        flat.start = points_of(model, done.trace["mode"].to_dataset())[0]
        tests.append(sequential_tests(sequential_residuals(flat, sources, flat.start, rng)).assign(seed=seed))
        held.append(low < EFFECT < high)
    return pd.concat(tests), np.array(held)


def test_a_right_model_passes_at_the_nominal_rate_and_covers_the_effect(tmp_path):
    tests, held = simulations(tmp_path, 100, 0.0)
    failed = (tests["p"] < 0.05).groupby([tests["kind"], tests["test"]]).mean()
    listed = (tests["p_adjusted"] < 0.05).groupby(tests["seed"]).any().mean()
    print(
        failed, (tests["p"] < 0.05).groupby(tests["kind"]).mean(), f"any: {listed}", f"covered: {held.mean()}", sep="\n"
    )
    assert 0.02 < (tests["p"] < 0.05).mean() < 0.07 and listed < 0.12
    assert stats.binomtest(held.sum(), len(held), 0.95).pvalue > 0.01


def test_a_planted_year_effect_does_not(tmp_path):
    tests = simulations(tmp_path, 20, 0.3)[0].query("source == 'survey_at_age' and test == 'within year'")
    print(f"named in {(tests['p_adjusted'] < 0.05).sum()} of {len(tests)}")
    assert (tests["p_adjusted"] < 0.05).mean() >= 0.8
