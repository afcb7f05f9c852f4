"""Expected values follow the equations of ASAP3.TPL."""

import shutil

import numpy as np
import pytest
from accounting import assert_all_settled, assert_carried_values_count
from asap_stock import AGES, STOCK, YEARS, asap_text
from helpers import EXTERNAL, PLAIN, ROOT, assert_gradient, assert_replays, near_start, needs_external, values_at
from made_up import CATCH, asap, write
from scipy import stats

import baranov as bv
from baranov.analyses.graph.masks import series_of
from baranov.inference.program import FlatModel

CASES = ROOT / "tests/cases/spec-asap"


def imported(tmp_path, kind, *paths):
    said = bv.import_files(kind, *paths, out=tmp_path / "out")
    return bv.load(tmp_path / "out"), " ".join(said)


def case(tmp_path, name):
    return imported(tmp_path, "asap", CASES / f"{name}.dat")


def made(tmp_path, **changes):
    return write(tmp_path / "in", {"a.dat": asap_text(**changes)}) / "a.dat"


def log_sd(cv, weight=1):
    return np.sqrt(np.log(1 + np.square(cv)) / weight)


def prior_of(assessment, name):
    return assessment.priors().set_index("parameter")["prior"][name]


def test_the_cases_are_accounted_for():
    for path in CASES.iterdir():
        assert_all_settled("asap", path)


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(CASES.iterdir()), ids=lambda path: path.stem)
def test_every_value_counts_or_is_named(tmp_path, path):
    assert_carried_values_count("asap", shutil.copyfile(path, tmp_path / path.name))


def test_every_value_of_a_file_with_everything_counts_or_is_named(tmp_path):
    assert_carried_values_count("asap", made(tmp_path), per_entry=1)


def test_an_index_with_a_lambda_of_0_has_no_effect(tmp_path):
    assessment, said = case(tmp_path, "lambda-0")
    assert assessment.describe()["fleets"] == ["fleet_1", "index_1"] and "lambda is 0 (lambda-0.dat, line 64)" in said


def test_the_ages_of_such_an_index_still_count(tmp_path):
    fitted = imported(tmp_path, "asap", made(tmp_path, index_lambda=[0, 0]))[0].describe()["observations"]
    assert [name for name in fitted if name.startswith("index")] == ["index_1_ages"]


def test_a_cv_of_0_is_100(tmp_path):
    np.testing.assert_allclose(case(tmp_path, "cv-0")[0].data["index_cv"][1], [0.2, 0.2, 100, 0.2, 0.2])


def test_a_penalty_on_q_is_its_prior(tmp_path):
    expected = f"LogNormal(mu={np.log(0.01):.4g}, sigma={log_sd(0.05):.4g})"
    assert prior_of(case(tmp_path, "q-prior")[0], "index_1_catchability") == expected


def test_each_recruitment_has_its_cv(tmp_path):
    model = case(tmp_path, "recruit-cv")[0].model
    point = model.initial_point()
    point["log_recruits"] = point["log_recruits"] + np.array([[0.3], [-0.2], [0.01], [0.02]])
    sds = log_sd([0.5, 0.5, 0.01, 0.01])
    expected = stats.norm.logpdf(point["log_recruits"].ravel(), point["recruitment_level_log__"], sds).sum()
    assert model.compile_logp([model["log_recruits"]], mode=PLAIN)(point) == pytest.approx(expected)


def test_released_fish_die_in_part(tmp_path):
    flat = FlatModel(case(tmp_path, "release")[0].model)
    at = values_at(flat, near_start(flat))
    met = at["fleet_1_f_by_year"].values[:, None] * at["selectivity"].values[0]
    kept, dying = met * [0.4, 0.4, 1], met * [0.48, 0.48, 0]
    z = 0.2 + kept + dying
    per_f = at["numbers"].values * (1 - np.exp(-z)) / z * [0.5, 1, 2]
    np.testing.assert_allclose(at["fishing_mortality_at_age"], kept + dying)
    np.testing.assert_allclose(at["fleet_1_total_expected"], (kept * per_f).sum(axis=1))
    np.testing.assert_allclose(at["discards"], (dying * per_f).sum(axis=1))
    np.testing.assert_allclose(at["catch"], ((kept + dying) * per_f).sum(axis=1))


def test_two_fleets_share_a_block(tmp_path):
    assessment = case(tmp_path, "shared-block")[0]
    curves = [name for name in assessment.priors()["parameter"] if "selectivity" in name and "index" not in name]
    assert curves == ["selectivity_block1_age50", "selectivity_block1_slope"]


def test_only_a_link_above_0_is_a_link(tmp_path):
    assert {"index_1_selectivity_age50", "index_2_selectivity_age50"} <= set(
        case(tmp_path, "link")[0].priors()["parameter"]
    )


def asap_objective(at):
    """ASAP's objective for STOCK at our parameters, less constants and the first year's recruitment; and its SSB."""
    s = {key: np.array(value, dtype=float) for key, value in STOCK.items()}
    value = {name: at[name].values for name in at}

    def penalty(x, centre, cv, weight=1):
        return np.sum(0.5 * (np.log(x / centre) / log_sd(cv, weight)) ** 2)

    def ages(observed, expected, sizes, counted=True):
        shares = observed / observed.sum(axis=1, keepdims=True)
        logs = np.log(np.maximum(expected / expected.sum(axis=1, keepdims=True), 1e-15))
        return -np.sum(sizes[:, None] * shares * logs * counted)

    def rising(middle, width):
        return 1 / (1 + np.exp((middle - AGES) / width))

    age50, at_2 = np.exp(value["log_selectivity_block1_age50"]), np.exp(value["log_fleet_1_selectivity_block2_at_2"])
    curves = [rising(age50, 0.7) / rising(age50, 0.7).max(), np.array([0.2, at_2, 1, 0.8])]
    selectivity = np.array(curves)[s["blocks"].astype(int) - 1]
    steps = [value[f"fleet_{k}_f_steps"] for k in (1, 2)]
    level = np.array([value[f"fleet_{k}_f_level"] * np.exp(np.cumsum([0, *steps[k - 1]])) for k in (1, 2)])
    kept = level[..., None] * selectivity * (1 - s["released"])
    dying = level[..., None] * selectivity * s["released"] * s["release_mortality"][:, None, None]
    z = s["m"] + (kept + dying).sum(axis=0)
    n = np.zeros(z.shape)
    n[0], n[1:, 0] = [value[f"initial_numbers_at_{age}"] for age in AGES], np.exp(value["log_recruits"].ravel())
    for t in range(1, len(YEARS)):
        n[t, 1:] = (n[t - 1] * np.exp(-z[t - 1]))[:-1]
        n[t, -1] += n[t - 1, -1] * np.exp(-z[t - 1, -1])
    mean_n, fecundity = n * (1 - np.exp(-z)) / z, s["maturity"] * s["weights"][2]
    spawners = (n * np.exp(-0.25 * z) * fecundity).sum(axis=1)

    m = s["m"][-1]
    unfished = np.exp(-np.array([0, m[0], m[:2].sum(), m[:3].sum()])) / [1, 1, 1, 1 - np.exp(-m[3])]
    r0, h = value["recruitment_level"], np.exp(value["log_stock_recruit_steepness"])
    s0 = r0 * (unfished * fecundity[-1] * np.exp(-0.25 * m)).sum()
    recruits = 4 * h * r0 * spawners / (s0 * (1 - h) + (5 * h - 1) * spawners)
    total = penalty(n[1:, 0], recruits[:-1], s["recruit_cv"][1:], 2) + penalty(h, 0.7, 0.2) + penalty(s0, 4000, 0.6)
    total += penalty(n[0], s["first_numbers"], 0.8) + penalty(age50, 2, 0.3, 2) + penalty(at_2, 0.6, 0.4)
    total += penalty(level[:, 0], s["first_f"], 0.5) + penalty(level[:, 1:], level[:, :-1], 0.4, 3)

    for k, first in enumerate((0, 1)):
        landed, rows = (kept[k] * mean_n)[:, first:], s["catch"][k]
        total += penalty(rows[:, -1], (landed * s["weights"][0][:, first:]).sum(axis=1), 0.1, s["catch_lambda"][k])
        total += ages(rows[:, first:-1], landed, np.full(len(YEARS), 30))
    discarded, rows = dying[0] * mean_n, s["discards"][0]
    total += penalty(rows[:, -1], (discarded * s["weights"][1]).sum(axis=1), 0.3)
    total += ages(rows[:, :-1], discarded, np.full(len(YEARS), 20), s["released"][0] > 0)

    dome = rising(1.5, 0.5) * (1 - rising(value["index_1_selectivity_falling_age50"], 1))
    seen = [(dome / dome.max() * n * np.exp(-z / 4))[:, 1:], selectivity[0] * mean_n * s["weights"][1]]
    for k, rows in enumerate(s["index"]):
        held = rows[:, 1] > 0
        q = value[f"index_{k + 1}_catchability_level"] * np.exp(
            np.cumsum([0, *value[f"index_{k + 1}_catchability_steps"]])
        )
        total += penalty(rows[held, 1], (q * seen[k].sum(axis=1))[held], rows[held, 2], s["index_lambda"][k])
        total += penalty(q[0], s["first_q"][k], 0.2) + penalty(q[held][1:], q[held][:-1], 0.1)
        total += ages(rows[held, 4:-1], seen[k][held], rows[held, -1]) if k == 0 else 0
    return total, spawners


def test_the_density_is_asaps_objective(tmp_path):
    flat = FlatModel(imported(tmp_path, "asap", made(tmp_path))[0].model)
    model, gaps = flat.model, []
    density = model.compile_logp(jacobian=False, mode=PLAIN)
    for seed in range(3):
        at = values_at(flat, near_start(flat, seed, sd=0.2))
        at["index_1_catchability_steps"][1:3] = at["index_1_catchability_steps"].values[1]  # Their best split.
        point, ours = {}, 0.0
        for rv in model.free_RVs:
            value, transform = at[rv.name].values, model.rvs_to_transforms[rv]
            forward = value if transform is None else transform.forward(value, *rv.owner.inputs).eval(mode=PLAIN)
            point[model.rvs_to_values[rv].name] = forward
            if rv.owner.op._print_name[0].lower() == "lognormal":  # ASAP's penalties are normal in the log.
                ours += np.log(value).sum()
        theirs, spawners = asap_objective(at)
        guess = 2 + 0.8 * 3  # The default prior of the one parameter without a penalty, for ages 2-4.
        theirs += 0.5 * (np.log(at["index_1_selectivity_falling_age50"].item() / guess) / 0.75) ** 2
        gaps.append(ours + density(point) + theirs)
        np.testing.assert_allclose(at["spawning_biomass"], spawners)
    np.testing.assert_allclose(gaps, gaps[0], rtol=0, atol=1e-5)  # Settings are written to 10 digits.
    assert_gradient(flat.log_density.gradient, near_start(flat), directions=2)


def test_a_projection_repeats_a_fit_with_releases(tmp_path):
    run = imported(tmp_path, "asap", made(tmp_path))[0].fit("laplace", draws=40, seed=1, progress=False)
    assert_replays(run.trace)
    assert (run.export("flr").query("slot == 'discards.n' and age == 1")["data"] > 0).all()


def test_a_fleet_that_releases_everything_is_known_by_its_discards(tmp_path):
    changes = {"released": [np.ones((6, 4)), np.zeros((6, 4))], "catch": STOCK["catch"] * [[[0]], [[1]]]}
    assessment = imported(tmp_path, "asap", made(tmp_path, **changes))[0]
    assert assessment.describe()["total_catch"] == pytest.approx((changes["catch"] + STOCK["discards"])[..., -1].sum())
    fitted = {one.name: one.role for one in series_of(assessment.model) if "fleet_1" in one.name}
    assert fitted == {"fleet_1_release_total": "catch", "fleet_1_release_ages": "catch"}
    assert np.isfinite(assessment.model.compile_logp(mode=PLAIN)(assessment.model.initial_point()))


def test_fixed_parameters_stay_fixed(tmp_path):
    path = made(tmp_path, phases=[-1, -1, 1, -1, -1, -1, -1, -1])
    assert_all_settled("asap", path)
    flat = FlatModel(imported(tmp_path, "asap", path)[0].model)
    at = values_at(flat, near_start(flat))
    np.testing.assert_allclose(at["numbers"][0, 1:], STOCK["first_numbers"][1:])
    np.testing.assert_allclose(at["catchability"][2:, -1], STOCK["first_q"])
    np.testing.assert_allclose(at["stock_recruit_b"], (5 * 0.7 - 1) / (4000 * (1 - 0.7)))  # 1 / ASAP's beta.
    assert not [name for name in flat.model.named_vars if "_f_" in name and name.startswith("fleet")]


def test_fecundity_is_not_multiplied_by_weight(tmp_path):
    fecundity = np.tile([0, 10, 40, 90], (len(YEARS), 1))
    read = assert_all_settled("asap", made(tmp_path, fecundity_option=1, maturity=fecundity))
    product = (read.tables["maturity"]["value"] * read.tables["stock_weight"]["value"]).to_numpy()
    np.testing.assert_allclose(product / product.max(), fecundity.ravel() / 90)


def test_discards_that_asap_does_not_fit_are_named(tmp_path):
    path = write(tmp_path / "in", {"a.dat": asap()}) / "a.dat"
    assert_all_settled("asap", path)
    assessment, said = imported(tmp_path, "asap", path)
    held = assessment.describe()
    assert held["fleets"] == ["Gill_net", "Trawl", "Spring"] and held["index_values"] == 5
    assert held["total_catch"] == pytest.approx(1.5 * (CATCH @ [1, 2, 3, 4]).sum())
    assert "Left out: Gill_net's discards, 1.05 to 241.5 (a.dat, lines" in said


@pytest.mark.parametrize("damage", [lambda text: text[:900], lambda text: text.replace("0.25", "0.25 7", 1)])
def test_a_faulty_asap_file_is_named_with_its_line(tmp_path, damage):
    with pytest.raises(bv.InputError, match=r"a\.dat, line \d+: "):
        imported(tmp_path, "asap", write(tmp_path / "in", {"a.dat": damage(asap())}) / "a.dat")


@needs_external
def test_the_real_asap_file_keeps_its_totals(tmp_path):
    assert_all_settled("asap", EXTERNAL / "asap_yellowtail/SNEMAYT_ASAP.dat")
    held = imported(tmp_path, "asap", EXTERNAL / "asap_yellowtail/SNEMAYT_ASAP.dat")[0].describe()
    reported = np.genfromtxt(EXTERNAL / "asap_yellowtail/asap_summary.csv", delimiter=",", names=True)
    assert held["total_catch"] == pytest.approx(reported["catch_obs"].sum()) and len(held["fleets"]) == 3


def test_a_linked_index_is_told_of_the_block_of_a_year_without_catch(tmp_path):
    catch, discards = STOCK["catch"].copy(), STOCK["discards"].copy()
    catch[0, 4] = discards[0, 4] = 0  # 2005, when the first fleet returns to block 1 for a year.
    said = " ".join(assert_all_settled("asap", made(tmp_path, catch=catch, discards=discards)).left_out)
    assert "the blocks 1 (a.dat, line 35) that index_2 takes from its fleet in 2005," in said
    assert "takes from its fleet" not in " ".join(assert_all_settled("asap", made(tmp_path)).left_out)
