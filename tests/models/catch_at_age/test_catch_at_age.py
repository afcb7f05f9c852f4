import numpy as np
import pandas as pd
import pymc as pm
import pytest
from helpers import EXTERNAL, PLAIN, assert_gradient, assert_replays, near_start, needs_external, rms_percent, values_at
from models.simulated_ages import M, at_age, simulate, write
from scipy import stats

import baranov as bv
from baranov.inference.autodiff import Tape
from baranov.inference.program import FlatModel

FISHERY = '[fleets.trawl]\nkind = "fishery"\n'
SURVEY = '[fleets.survey]\nkind = "survey"\ntiming = 0.5\n'
LOGISTIC = 'selectivity = { shape = "logistic" }\n'
SMALL = simulate(n_years=8, n_ages=5)


def small(folder, body, **tables):
    return write(folder, SMALL, body, index_at_age=at_age(SMALL, SMALL.survey), **tables)


def test_the_state_space_density_agrees_with_a_plain_calculation(tmp_path):
    body = f'[recruitment]\nprocess = "ricker"\n[survival]\n{FISHERY}f_walk = {{}}\nmultiplier_years = [1992]\n{SURVEY}ages = [2, 4]\nplus_group = true\n'
    model = bv.load(small(tmp_path, body)).model
    flat = FlatModel(model)
    x = near_start(flat, sd=0.2)
    p = {name: values.values for name, values in values_at(flat, x).items()}
    n, f = (
        np.vstack([p["initial_numbers"], np.exp(p["log_numbers"])]),
        np.vstack([p["trawl_initial_f"], np.exp(p["trawl_log_f"])]),
    )
    z, spawners = f + M, n @ (SMALL.weight * (SMALL.ages > 2))
    covariance = p["trawl_f_walk_sd"] ** 2 * p["trawl_f_walk_rho"] ** np.abs(np.subtract.outer(SMALL.ages, SMALL.ages))
    expected = {
        "trawl_log_f": stats.multivariate_normal(cov=covariance).logpdf(np.diff(np.log(f), axis=0)).sum(),
        "log_numbers": 0,
    }
    for t in range(1, 8):
        left = n[t - 1] * np.exp(-z[t - 1])
        recruits = spawners[t - 1] * np.exp(p["stock_recruit_a"] - p["stock_recruit_b"] * spawners[t - 1])
        median, sd = [recruits, *left[:3], left[3] + left[4]], [p["recruitment_sd"], *[p["survival_sd"]] * 4]
        expected["log_numbers"] += stats.norm.logpdf(np.log(n[t]), np.log(median), sd).sum()
    catch = n * f / z * (1 - np.exp(-z))
    catch[2] /= p["trawl_multiplier"]
    expected["trawl_at_age"] = stats.lognorm.logpdf(SMALL.catch, p["trawl_at_age_sd"], scale=catch).sum()
    alive = n * np.exp(-z / 2)
    index = p["survey_catchability"] * np.column_stack(
        [alive[:, 1:3] * p["survey_selectivity"], alive[:, 3:].sum(axis=1)]
    )
    expected["survey_at_age"] = stats.lognorm.logpdf(SMALL.survey[:, 1:4], p["survey_at_age_sd"], scale=index).sum()
    ours = flat.compile(model.logp([model[name] for name in expected], sum=False)).values(x[None])
    assert [term.sum() for term in ours] == pytest.approx(list(expected.values()), rel=1e-9)


TOTALS = pd.DataFrame({"year": SMALL.years, "value": SMALL.catch @ SMALL.weight, "cv": 0.1, "sample_size": 37.5})
INDEX = pd.DataFrame({"year": SMALL.years, "value": SMALL.survey @ SMALL.weight})
STRUCTURES = {
    "blocks": FISHERY + 'selectivity = [{ shape = "logistic" }, { starts = [1994], shape = "double-logistic" }]\n' + SURVEY,
    "walks": FISHERY + 'selectivity = { value = { process = "random-walk" }, varies_below = 3 }\n'
    'fishing_mortality = { process = "random-walk" }\n' + SURVEY + 'catchability = { process = "random-walk" }',
    "moving logistic": '[recruitment]\nprocess = "beverton-holt"\n' + FISHERY
    + 'selectivity = { shape = "logistic", age50 = { process = "random-walk" } }\n' + SURVEY
    + 'selectivity_of = "trawl"\ncatchability = { process = "blocks", starts = [1994] }',
    **{
        density: f'{FISHERY}likelihood = "{density}"\n{SURVEY}likelihood = "{density}"\nmeasures = "biomass"\nsample_size = 20.5'
        for density in ("multinomial", "dirichlet-multinomial", "logistic-normal")
    },
}  # fmt: skip


@pytest.mark.parametrize("name", STRUCTURES)
def test_each_structure_has_true_gradients_and_can_simulate(tmp_path, name):
    tables = {"catch_total": TOTALS, "index": INDEX} if "likelihood" in STRUCTURES[name] else {}
    model = bv.load(small(tmp_path, STRUCTURES[name], **tables)).model
    flat = FlatModel(model)
    assert isinstance(flat.log_density, Tape)
    assert_gradient(flat.log_density.gradient, near_start(flat, sd=0.1), directions=4)
    drawn = pm.draw(model.observed_RVs, random_seed=1, mode=PLAIN)
    assert [x.shape for x in drawn] == [model.rvs_to_values[rv].get_value().shape for rv in model.observed_RVs]


def test_units_and_the_order_of_fleets_change_the_density_by_a_constant(tmp_path):
    def density(folder, order, counts, weights, index):
        fleets = {
            "a": '[fleets.a]\nkind = "fishery"\nf_walk = {}\n',
            "b": '[fleets.b]\nkind = "fishery"\n' + LOGISTIC,
            "survey": SURVEY,
            "eggs": '[fleets.eggs]\nkind = "survey"\nmeasures = "spawners"\n',
        }
        catches = [at_age(SMALL, counts * share * SMALL.catch, fleet=name) for name, share in (("a", 0.7), ("b", 0.3))]
        tables = {
            "catch_at_age": pd.concat(catches[::order]),
            "stock_weight": pd.DataFrame({"age": SMALL.ages, "value": weights * SMALL.weight}),
            "index_at_age": at_age(SMALL, index * SMALL.survey, fleet="survey"),
            "index": INDEX.assign(fleet="eggs", value=INDEX["value"] / index),
        }
        body = '[recruitment]\nprocess = "beverton-holt"\n[survival]\n' + "".join(list(fleets.values())[::order])
        flat = FlatModel(bv.load(write(tmp_path / folder, SMALL, body, **tables)).model)
        return np.array([flat.log_density.gradient(near_start(flat, seed, 0.2))[0] for seed in range(4)])

    difference = density("usual", 1, 1, 1, 1) - density("other", -1, 1000, 2.2, 1e-4)
    assert np.ptp(difference) < 1e-7


def test_zeros_and_missing_cells_are_counted(tmp_path):
    survey = SMALL.survey.copy()
    survey[0, :2], survey[1, 0] = 0, np.nan
    folder = write(tmp_path, SMALL, FISHERY + SURVEY, index_at_age=at_age(SMALL, survey))
    counts = [
        bv.load(folder, change).describe()["observations"]["survey_at_age"]
        for change in ({}, {"fleets.survey.zeros": 0.01})
    ]
    assert [(c["fitted"], c["zeros_left_out"], c["zeros_replaced"]) for c in counts] == [(37, 2, 0), (39, 0, 2)]


def test_catches_alone_are_refused(tmp_path):
    with pytest.warns(bv.InputWarning, match="catches alone"):
        assessment = bv.load(write(tmp_path, SMALL, FISHERY))
    with pytest.raises(bv.InputError, match="catches alone"):
        assessment.fit()


def test_a_walk_recovers_rising_catchability_and_a_constant_is_biased(tmp_path):
    stock = simulate(creep=0.03)
    effort = pd.DataFrame({"year": stock.years, "value": stock.effort})
    folder = write(
        tmp_path, stock, FISHERY + LOGISTIC + SURVEY, effort=effort, index_at_age=at_age(stock, stock.survey)
    )
    known_error = {"fleets.trawl.effort_sd": 0.1}
    constant = bv.load(folder, known_error).fit(seed=1, progress=False)
    walk = bv.load(folder, known_error | {"fleets.trawl.catchability": {"process": "random-walk"}}).fit(
        seed=1, progress=False
    )
    assert constant.verdict and walk.verdict
    q = walk.trace["posterior"]["catchability"].sel(fleet="trawl").median(("chain", "draw"))
    assert np.polyfit(stock.years, np.log(q), 1)[0] == pytest.approx(np.log(1.03), abs=0.007)
    (low, high), (biased, _) = (
        run.trace["posterior"]["biomass"][..., -1].quantile([0.005, 0.995]) for run in (walk, constant)
    )
    assert low < stock.biomass[-1] < high and stock.biomass[-1] < biased

    assert_replays(walk.trace)
    assert set(bv.project(walk)["risk"]["warning"]) == {"SIMULATED DATA"}
    assert bv.harvest(walk, [0, 0.2], draws=100)["harvest"]["mean_yield"][1] > 0


def test_appendix_4_recovers_the_drift_when_tied_to_a_later_run(tmp_path):
    stock = simulate(creep=0.015, n_years=39, n_ages=10)
    later = stock.final * np.exp(0.05 * np.random.default_rng(2).standard_normal((200, 10)))
    index = pd.MultiIndex.from_product([range(200), [2029], stock.ages], names=["draw", "year", "age"])
    body = (
        '[recruitment]\nprocess = "year-effects"\nsd = 3\n' + FISHERY + 'effort_sd_ratio = 1.4142\n'
        'catchability = { process = "random-walk", sd = 0.03 }\n'
        'selectivity = { value = { process = "random-walk", sd = 0.014 }, varies_below = 6 }\n'
    )  # fmt: skip
    tables = {
        "effort": pd.DataFrame({"year": stock.years, "value": stock.effort}),
        "final_numbers": index.to_frame(index=False).assign(value=later.ravel()),
    }
    run = bv.load(write(tmp_path, stock, body, **tables)).fit(seed=1, progress=False)
    assert run.verdict
    assert rms_percent(run.summary("biomass")["estimate"], stock.biomass) < 10
    assert np.polyfit(stock.years, np.log(run.summary("catchability")["estimate"]), 1)[0] == pytest.approx(
        0.015, abs=0.005
    )

    anchor = run.export("anchor")
    assert list(anchor)[:4] == ["draw", "year", "age", "value"] and set(anchor["year"]) == {1990}
    flr = run.export("flr").set_index(["slot", "year", "age"])["data"]
    assert list(run.export("flr"))[:8] == ["slot", "age", "year", "unit", "season", "area", "iter", "data"]
    assert flr["catch.n", 2000, 4] == pytest.approx(stock.catch[10, 3], rel=0.3)
    assert flr["stock", 2000, "all"] == pytest.approx(stock.biomass[10], rel=0.15)
    assert run.export("flr", draws=3)["iter"].unique().tolist() == [1, 2, 3]
    ices = run.export("ices")
    assert (ices["Low_TBiomass"] < ices["TBiomass"]).all() and ices["Year"].tolist() == stock.years.tolist()


AS_SAM_HAS_IT = {
    "mean_f_ages": [2, 4],
    "survival": {},
    "fleets.catch.f_walk": {"sd_ages": [2]},
    "fleets.catch.sd_ages": [2, 3],
    "fleets.catch.multiplier_years": list(range(1993, 2006)),
}


def imported_fit(tmp_path, kind, path, overrides=None):
    bv.import_files(kind, EXTERNAL / path, out=tmp_path / "stock")
    run = bv.load(tmp_path / "stock", overrides).fit(seed=1, progress=False)
    print(run.verdict, run.record["seconds"], run.record["attempts"])
    assert run.verdict.converged
    assert np.isfinite(bv.project(run)["risk"]["catch"]).all()
    assert np.isfinite(bv.harvest(run, [0.1, 0.2], draws=200)["harvest"]["mean_yield"]).all()
    return run.trace["posterior"].dataset[["spawning_biomass", "fishing_mortality"]].median(("chain", "draw"))


@pytest.mark.slow
@needs_external
def test_north_sea_cod_as_sam_has_it(tmp_path):
    ours, sam = (
        imported_fit(tmp_path, "lowestoft", "sam_north_sea_cod", AS_SAM_HAS_IT),
        pd.read_csv(EXTERNAL / "sam_north_sea_cod/sam_summary.csv"),
    )
    gaps = [
        float(abs(ours[a] / sam[b].values - 1).max())
        for a, b in (("spawning_biomass", "ssb"), ("fishing_mortality", "fbar"))
    ]
    print(gaps)
    assert gaps[0] <= 0.10 and gaps[1] <= 0.05


@pytest.mark.slow
@needs_external
@pytest.mark.parametrize("folder", ["sam_north_sea_cod", "lowestoft_mackerel"])
def test_stocks_converge_straight_from_import(tmp_path, folder):
    assert (imported_fit(tmp_path, "lowestoft", folder)["spawning_biomass"] > 0).all()


@pytest.mark.slow
@needs_external
def test_yellowtail_follows_asap(tmp_path):
    ours = imported_fit(tmp_path, "asap", "asap_yellowtail/SNEMAYT_ASAP.dat")
    gap = rms_percent(ours["spawning_biomass"], pd.read_csv(EXTERNAL / "asap_yellowtail/asap_summary.csv")["ssb"])
    print(gap)
    assert gap <= 15


@pytest.mark.slow
@needs_external
def test_yellowtail_lies_inside_sam_s_limits(tmp_path):
    ours = imported_fit(tmp_path, "lowestoft", "asap_yellowtail/lowestoft", {"survival": {}})["spawning_biomass"].values
    low, high = pd.read_csv(EXTERNAL / "asap_yellowtail/sam_tab1.csv").iloc[:, 5:7].to_numpy().T
    print(np.mean((low <= ours) & (ours <= high)))
    assert np.mean((low <= ours) & (ours <= high)) >= 0.8


@pytest.mark.slow
def test_the_bundled_cod_converges():
    run = bv.load("cod-3ps-catch-at-age").fit(seed=1, progress=False)
    print(run.verdict, run.record["seconds"], run.record["attempts"])
    assert run.verdict.converged
    assert_replays(run.trace)
