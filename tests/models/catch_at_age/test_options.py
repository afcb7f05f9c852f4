"""The options of SAM and WHAM, each against a plain calculation."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from helpers import PLAIN, assert_gradient, near_start, values_at
from models.simulated_ages import M, at_age, simulate, write
from scipy import special, stats

import baranov as bv
from baranov.inference.autodiff import Tape
from baranov.inference.program import FlatModel

STOCK = simulate(n_years=8, n_ages=5)
YEARS, AGES = STOCK.years, STOCK.ages
FISHERY = '[fleets.trawl]\nkind = "fishery"\n'
SURVEY = '[fleets.survey]\nkind = "survey"\ntiming = 0.5\n'
GAPPED = STOCK.survey.copy()
GAPPED[1, 1], GAPPED[3, 0], GAPPED[4] = 0, np.nan, np.nan
TEMPERATURE = pd.DataFrame({"covariate": "sst", "year": range(1988, 1998), "value": 10 + np.sin(np.arange(10.0))})


def loaded(folder, body, top="", overrides=None, **tables):
    return bv.load(write(folder, STOCK, body, top, **{"index_at_age": at_age(STOCK, GAPPED), **tables}), overrides)


def at_a_point(assessment):
    """The values of all variables, and the log density of each. The graph must also trace and simulate."""
    model, flat = assessment.model, FlatModel(assessment.model)
    x = near_start(flat, sd=0.2)
    assert isinstance(flat.log_density, Tape)
    assert_gradient(flat.log_density.gradient, x, directions=2)
    assert all(np.isfinite(drawn).all() for drawn in pm.draw(model.free_RVs, random_seed=1, mode=PLAIN))
    terms = flat.compile(model.logp(model.basic_RVs, jacobian=False, sum=False)).values(x[None])
    logp = {rv.name: term.sum() for rv, term in zip(model.basic_RVs, terms, strict=True)}
    return {name: values.values for name, values in values_at(flat, x).items()}, logp


def ar1(rho, count):
    return rho ** np.abs(np.subtract.outer(range(count), range(count)))


def multivariate_lognormal(observed, median, sd, correlation):
    total = 0.0
    for row, middle, spread in zip(observed, median, np.broadcast_to(sd, median.shape), strict=True):
        if (held := row > 0).any():
            cov = (correlation * np.outer(spread, spread))[np.ix_(held, held)]
            total += stats.multivariate_normal(np.log(middle[held]), cov).logpdf(np.log(row[held]))
            total -= np.log(row[held]).sum()
    return total


def test_the_options_of_observations(tmp_path):
    body = f"""{FISHERY}sd_ages = {{ ends = [1, 5], rest = [2, 3, 4] }}
correlation = {{ form = "uniform" }}
multiplier_groups = [{{ years = [1991, 1993], ages = [1, 2] }}, {{ years = [1995] }}]
{SURVEY}catchability = 0.001
catchability_ages = {{ young = [1, 2], old = [3, 4, 5] }}
power = {{ ages = {{ young = [1, 2] }} }}
sd_ages = {{ ends = [1, 2, 3, 4, 5] }}
correlation = {{ ages = [3] }}
"""
    precision = np.linspace(0.5, 2, GAPPED.size).reshape(GAPPED.shape)
    p, logp = at_a_point(
        loaded(tmp_path, body, index_at_age=at_age(STOCK, GAPPED, relative_precision=precision.ravel()))
    )
    n, f = p["numbers"], p["fishing_mortality_at_age"]
    catch = n * f / (f + M) * (1 - np.exp(-f - M))
    catch[[1, 3], :2] /= p["trawl_multiplier"][0]
    catch[5] /= p["trawl_multiplier"][1]
    sd = np.where([1, 0, 0, 0, 1], p["observation_sd_ends"], p["observation_sd_rest"])
    uniform = np.where(np.eye(5), 1, p["trawl_at_age_rho"])
    assert logp["trawl_at_age"] == pytest.approx(multivariate_lognormal(STOCK.catch, catch, sd, uniform))
    index = 0.001 * (n * np.exp(-(f + M) / 2)) ** np.where(AGES < 3, p["catchability_power_young"], 1)
    distance = np.cumsum([0, *np.log(p["survey_at_age_rho"][[0, 0, 1, 1]])])
    correlation = np.exp(-np.abs(np.subtract.outer(distance, distance)))
    expected = multivariate_lognormal(GAPPED, index, p["observation_sd_ends"] / np.sqrt(precision), correlation)
    assert logp["survey_at_age"] == pytest.approx(expected)


def test_variances_that_follow_the_prediction_or_are_pooled_and_heavy_tails(tmp_path):
    body = f"{FISHERY}variance_power = {{}}\n{SURVEY}sd_spread = 0.3\ndegrees_of_freedom = 4\nzeros = 0.5\nzero_ages = [2, 2]"
    p, logp = at_a_point(loaded(tmp_path, body))
    mean, typical = p["trawl_at_age_expected"], stats.gmean(STOCK.catch, axis=None)
    variance = np.log1p(p["trawl_at_age_sd"] ** 2 * (mean / typical) ** (p["trawl_at_age_variance_power"] - 2))
    assert logp["trawl_at_age"] == pytest.approx(stats.lognorm.logpdf(STOCK.catch, variance**0.5, scale=mean).sum())
    logs, scale = (
        np.log(np.where(GAPPED == 0, 0.5, GAPPED)),
        p["survey_at_age_sd"] * np.exp(p["survey_at_age_sd_offset"]),
    )
    expected = stats.t.logpdf(logs, 4, np.log(p["survey_at_age_expected"]), scale) - logs
    assert logp["survey_at_age"] == pytest.approx(np.nansum(expected))


def test_indices_of_the_catch_of_fishable_biomass_and_of_a_power_of_spawners(tmp_path):
    kinds = {"a": '"catch"', "b": '"fishable"', "c": '"spawners"\npower = { value = 0.8 }'}
    body = "".join(f'[fleets.{x}]\nkind = "survey"\ncatchability = 2\nmeasures = {kind}\n' for x, kind in kinds.items())
    index = pd.concat(pd.DataFrame({"year": YEARS, "fleet": name, "value": STOCK.biomass}) for name in kinds)
    p, _ = at_a_point(bv.load(write(tmp_path, STOCK, FISHERY + body, index=index)))
    f = p["fishing_mortality_at_age"]
    fishable = (p["numbers"] * np.exp(-(f + M) / 2) * f / f.sum(axis=1, keepdims=True)) @ STOCK.weight
    for name, expected in zip(kinds, (p["catch"], fishable, p["spawning_biomass"] ** 0.8), strict=True):
        np.testing.assert_allclose(p[f"{name}_total_expected"], 2 * expected)


def test_the_options_of_processes(tmp_path):
    body = f"""[recruitment]
process = "ar1"
covariates = [{{ covariate = "sst", lag = 2, centre = 10 }}]
[survival]
sd_ages = [4]
correlated_over = ["age", "year"]
{FISHERY}f_walk = {{ correlation = "uniform", walk_ages = [2, 4], sd_ages = [4] }}
{SURVEY}selectivity = {{ value = {{ process = "age-year" }} }}
catchability = {{ process = "covariate", covariate = "sst", effect = 0.3, level = 0.001 }}
"""
    deviating = {"natural_mortality": {"process": "age-year", "level": M}}
    p, logp = at_a_point(loaded(tmp_path, body, overrides=deviating, covariates=TEMPERATURE))
    n, f, m, sst = p["numbers"], p["fishing_mortality_at_age"], p["natural_mortality"], TEMPERATURE["value"].to_numpy()

    def field(name, values, sd):
        by_age = ar1(p[f"{name}_rho_age"], values.shape[1]) * np.outer(*[sd + 0 * values[0]] * 2)
        return stats.multivariate_normal(cov=np.kron(ar1(p[f"{name}_rho_year"], len(values)), by_age)).logpdf(
            values.ravel()
        )

    assert (f[:, 1] == f[:, 2]).all() and (f[:, 3] == f[:, 4]).all()
    sd = p["trawl_f_walk_sd"][[0, 0, 1]]
    steps = stats.multivariate_normal(cov=np.where(np.eye(3), 1, p["trawl_f_walk_rho"]) * np.outer(sd, sd))
    assert logp["trawl_log_f"] == pytest.approx(steps.logpdf(np.diff(np.log(f[:, [0, 1, 3]]), axis=0)).sum())
    left = (n * np.exp(-f - m))[:-1]
    errors = np.log(n[1:, 1:] / np.column_stack([left[:, :3], left[:, 3:].sum(axis=1)]))
    np.testing.assert_allclose(p["survival_deviation"][1:, 1:], errors, atol=1e-12)
    gaps = np.log(n[:, 0] / p["recruitment_level"]) - p["recruitment_sst_lag2_effect"] * (sst[:8] - 10)
    recruits = stats.norm.logpdf(gaps[1:], p["recruitment_rho"] * gaps[:-1], p["recruitment_sd"]).sum()
    assert logp["log_numbers"] == pytest.approx(
        recruits + field("survival", errors, p["survival_sd_by_age"][[0, 0, 1, 1]])
    )
    of_m = field("natural_mortality", np.log(m / M), p["natural_mortality_sd"])
    assert logp["natural_mortality_deviations"] == pytest.approx(of_m)
    shifts = np.log(p["selectivity"][1, :, :4] / p["survey_selectivity_level"])
    assert logp["survey_selectivity_deviations"] == pytest.approx(
        field("survey_selectivity", shifts, p["survey_selectivity_sd"])
    )
    np.testing.assert_allclose(p["catchability"][1], 0.001 * np.exp(0.3 * (sst[2:] - sst.mean())))


def test_a_latent_covariate_with_gaps_and_a_lag(tmp_path):
    table = TEMPERATURE.assign(sd=[0.2] * 9 + [np.nan]).drop([0, 1, 5])
    follows = {"natural_mortality": {"process": "covariate", "covariate": "sst", "lag": 1, "level": M}}
    assessment = loaded(tmp_path, FISHERY + SURVEY, overrides=follows, covariates=table)
    p, logp = at_a_point(assessment)
    x, rho = p["covariate_sst"], p["covariate_sst_rho"]  # Of 1989 to 1997.
    stationary = stats.multivariate_normal(cov=ar1(rho, 9) * p["covariate_sst_sd"] ** 2 / (1 - rho**2))
    assert logp["covariate_sst"] == pytest.approx(stationary.logpdf(x - p["covariate_sst_level"]))
    seen = stats.norm.logpdf(
        table["value"], x[table["year"] - 1989], table["sd"].fillna(float(p["covariate_sst_error_sd"]))
    )
    assert logp["covariate_sst_values"] == pytest.approx(seen.sum())
    expected = M * np.exp(p["natural_mortality_effect"] * (x[:8] - table["value"].mean()))
    np.testing.assert_allclose(p["natural_mortality"], expected)
    assert "covariates will change" in " ".join(assessment.describe()["notes"])


def test_latent_biology_carries_a_heavy_cohort_into_the_forecast(tmp_path):
    stock, rng = simulate(n_years=16, n_ages=5), np.random.default_rng(1)
    by_cohort = np.append(0.15 * rng.standard_normal(18), [0.5, 0])  # That of age 2 in the last year is heavy.
    cohort = np.subtract.outer(range(16), range(5)) + 4
    weight = stock.weight * np.exp(by_cohort[cohort] + 0.02 * rng.standard_normal((16, 5)))
    maturity = np.column_stack([np.zeros(16), special.expit(rng.normal([-1, 1], 0.3, (16, 2))), np.ones((16, 2))])
    tables = {"stock_weight": at_age(stock, weight), "maturity": at_age(stock, maturity)}
    body = f"[biology.stock_weight]\n[biology.maturity]\n{FISHERY}{SURVEY}"
    assessment = bv.load(write(tmp_path, stock, body, index_at_age=at_age(stock, stock.survey), **tables))
    p, logp = at_a_point(assessment)

    gap, (c, y, a) = (
        p["log_stock_weight"] - p["stock_weight_level"],
        (p[f"stock_weight_rho_{x}"] for x in ("cohort", "year", "age")),
    )
    transition, cov = c * np.eye(5, k=-1) + (1 - c) * y * np.eye(5), p["stock_weight_sd"] ** 2 * ar1(a, 5)
    expected = stats.multivariate_normal(cov=cov / (1 - (c + (1 - c) * y) ** 2)).logpdf(gap[0])
    expected += stats.multivariate_normal(cov=cov).logpdf(gap[1:] - gap[:-1] @ transition.T).sum()
    assert logp["log_stock_weight"] == pytest.approx(expected)
    np.testing.assert_allclose(p["biomass"], (p["numbers"] * np.exp(p["log_stock_weight"][:16])).sum(axis=1))
    assert (p["maturity"][:, [0, 3, 4]] == [0, 1, 1]).all()

    run = assessment.fit("laplace", seed=1, draws=400, progress=False)
    ahead = np.log(run.trace["posterior"]["stock_weight_forecast"].values[0] / stock.weight)
    assert ahead[:, 0, 2].mean() > 0.35 and ahead[:, 1, 3].mean() > 0.25 and ahead[:, 4, 3].std() > ahead[:, 0, 3].std()
    assert "each draw's own forecast" in " ".join(bv.project(run).notes)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fleets.survey.sd_ages": {"a": [1, 2]}}, "fleets.survey.sd_ages must name each age from 1 to 5 once"),
        ({"fleets.survey.catchability_ages": [9]}, "fleets.survey.catchability_ages must lie within 1 to 5"),
        ({"fleets.survey.power": {}}, "needs catchability_ages"),
        ({"fleets.trawl.f_walk": {"ages": [2, 5]}}, "it has a catch at other ages too"),
        ({"fleets.trawl.multiplier_groups": [{"years": [1991]}] * 2}, "has a cell of an earlier group"),
        (
            {f"fleets.{name}.sd_ages": {"all": AGES.tolist()} for name in ("trawl", "survey")}
            | {"fleets.trawl.sd": 0.2},
            "must give it the same value or prior",
        ),
        ({"fleets.survey.catchability": {"process": "age-year"}}, "catchability"),
        ({"recruitment.covariates": [{"covariate": "wind"}]}, "has no values of 'wind'"),
        ({"recruitment.covariates": [{"covariate": "sst", "lag": 3}]}, "'sst' has no value for 1987"),
        ({"covariates.sst": {}}, "no parameter follows it"),
        ({"biology.maturity": {}}, "needs a table that varies by year"),
    ],
)
@pytest.mark.filterwarnings("ignore::baranov.errors.InputWarning")
def test_settings_that_make_no_sense_are_refused(tmp_path, settings, message):
    with pytest.raises(bv.InputError, match=message):
        loaded(tmp_path, FISHERY + SURVEY, overrides=settings, covariates=TEMPERATURE)
