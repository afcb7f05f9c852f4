import arviz_stats
import numpy as np
import pytest
import xarray as xr
from scipy import stats

from baranov.analyses.compare import scoring
from baranov.analyses.graph.loo import loo

# Table 1 of Fournier, Hampton & Sibert (1998): log likelihood, parameters, and the printed factor.
ALBACORE = {
    "full": (57543.7, 901, "1e+00"),
    "no regions": (57268.4, 876, "1.6e-116"),
    "one diffusion rate": (57491.9, 899, "6.38e-23"),
    "one natural mortality": (57519.7, 892, "8.54e-10"),
    "no seasons": (57127.0, 887, "1.4e-179"),
    "no density dependence": (57430.3, 900, "7.97e-50"),
}


def normal_mean(y, sd=1.0, draws=4000, seed=0):
    """The log likelihood (draw, point) of exact draws of a mean with a flat prior."""
    mu = np.random.default_rng(seed).normal(y.mean(), sd / np.sqrt(len(y)), (draws, 1))
    return stats.norm.logpdf(y, mu, sd)


def test_the_albacore_factors_follow_from_their_log_likelihoods():
    table = scoring.compare_modes({name: row[:2] for name, row in ALBACORE.items()})
    for factor, (*_, printed) in zip(table["log10_aitkin"], ALBACORE.values(), strict=True):
        digits = len(printed.partition("e")[0].partition(".")[2])
        assert f"{10**factor:.{digits}e}" == printed
    assert list(table["evidence_against"]) == ["", *["overwhelming"] * 5]


def test_aic_and_likelihood_ratios_match_hand_calculations():
    modes = {"small": (-10.0, 2), "large": (-7.0, 4), "other": (-9.0, 2)}
    table = scoring.compare_modes(modes)
    assert list(table["aic"]) == [24, 22, 22]
    np.testing.assert_allclose(table["weight"], np.array([np.exp(-1), 1, 1]) / (2 + np.exp(-1)))
    tests = scoring.likelihood_ratios(modes)
    assert list(tests["simpler"]) == ["small", "other"]
    np.testing.assert_allclose(tests["p"], np.exp([-3, -2]))  # With 2 degrees of freedom, p = exp(-deviance / 2).


def test_loo_of_a_normal_mean_matches_its_closed_form_and_arviz():
    y = np.random.default_rng(1).normal(size=30)
    terms = normal_mean(y)
    found = loo(terms)
    exact = stats.norm.logpdf(y, (y.sum() - y) / 29, np.sqrt(1 + 1 / 29))
    np.testing.assert_allclose(found.elpd, exact, atol=0.02)
    group = xr.Dataset({"y": (("chain", "draw", "i"), terms[None])})
    theirs = arviz_stats.loo(xr.DataTree.from_dict({"posterior": group, "log_likelihood": group}), reff=1.0)
    totals = found.totals()
    assert (totals["elpd"], totals["elpd_se"], totals["p_loo"]) == pytest.approx((theirs.elpd, theirs.se, theirs.p))


def test_a_point_that_no_parameter_touches_keeps_its_density():
    found = loo(np.full((500, 1), -2.0))
    assert found.elpd == pytest.approx([-2]) and not found.unreliable.any()


def test_the_mean_likelihood_of_draws_agrees_with_aitkins_formula():
    y = np.random.default_rng(1).normal(size=30)
    found = scoring.score({"y": normal_mean(y)})
    exact = scoring.log_mean_likelihood(stats.norm.logpdf(y, y.mean()).sum(), 1)
    assert found.log_mean_likelihood == pytest.approx(exact, abs=0.02) and found.mean_is_reliable


def test_a_mean_likelihood_that_a_few_draws_decide_gives_no_verdict():
    rng = np.random.default_rng(0)
    scores = {
        name: scoring.score({"y": -0.5 * rng.normal(size=(1000, 300)) ** 2 - gap}) for name, gap in (("a", 0), ("b", 1))
    }
    table = scoring.compare_posteriors(scores)
    assert not table["aitkin_reliable"].any() and set(table["evidence_against"]) == {""}


def test_stacking_gives_each_model_its_share_of_the_points_that_only_it_predicts():
    first = np.arange(1000) < 300
    elpd = 900 + np.array([np.where(first, 0.0, -2000), np.where(first, -2000, 0.0), np.full(1000, -50.0)])
    np.testing.assert_allclose(scoring.stacking(elpd), [0.3, 0.7, 0], atol=1e-3)


def test_the_model_with_the_right_spread_wins():
    y = np.random.default_rng(1).normal(size=200)
    scores = {name: scoring.score({"y": normal_mean(y, sd, 1000)}) for name, sd in (("wide", 3.0), ("right", 1.0))}
    wide, right = scoring.compare_posteriors(scores).itertuples()
    assert right.elpd_diff == 0 and right.weight > 0.95 and wide.elpd_diff < -4 * wide.elpd_diff_se
    assert scoring.by_source(scores)["elpd_diff"].tolist() == pytest.approx([wide.elpd_diff, 0])
