import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from helpers import DATA, EXTERNAL, assert_gradient, near_start, needs_external, values_at
from scipy import integrate, optimize, stats

import baranov as bv
from baranov.advice.stock.dynamics import BiomassStock
from baranov.advice.stock.initial_state import read_initial_state
from baranov.blocks.production import continuous_year, peak_share, surplus
from baranov.inference.autodiff import trace
from baranov.inference.program import FlatModel
from baranov.models.production.dynamics import f_for_catch

HECATE = DATA / "pacific-cod-hecate"
R, MSY, LAST = 0.4161, 5075.0, 617.3
K = 4 * MSY / R


def test_a_continuous_year_solves_its_differential_equation():
    solved = integrate.solve_ivp(
        lambda t, y: [0.5 * y[0] * (1 - y[0] / 100) - 0.8 * y[0], y[0]], (0, 1), [60, 0], rtol=1e-11, atol=1e-11
    )
    assert continuous_year(60.0, 0.8, 0.5, 100.0) == pytest.approx(solved.y[:, -1], rel=1e-9)


def test_f_takes_the_catch():
    f = np.array([0, 0.01, 0.3, 1.0, 1.5])
    later, mean = continuous_year(40.0, f, 0.6, 100.0)
    solved = [
        f_for_catch(pt.as_tensor(f * mean), pt.as_tensor(b), 0.6, 100.0, sign)
        for b, sign in ((40.0 + 0 * f, 1), (later, -1))
    ]
    for values in trace({}, solved).values(np.empty((1, 0))):
        np.testing.assert_allclose(values[0], f, rtol=1e-4)


@pytest.mark.parametrize("shape", [1.0, 1.188, 2.0, 3.0])
def test_the_peak_of_the_production_curve(shape):
    best = optimize.minimize_scalar(
        lambda b: -surplus(np.array(b), 0.4, 1.0, shape), bounds=(0.01, 1), options={"xatol": 1e-9}
    )
    assert (best.x, -best.fun) == pytest.approx((peak_share(shape), 0.4 / shape * peak_share(shape)))


@pytest.fixture(scope="module")
def backwards():
    return FlatModel(bv.load("pacific-cod-hecate-aspic").model)


def at(flat, **values):
    x = flat.start.copy()
    for name, value in values.items():
        x[[rv.name for rv in flat.model.free_RVs].index(name)] = np.log(value)
    return x


def test_the_published_parameters_give_the_annex(backwards):
    annex = pd.read_csv(HECATE / "published/trajectory.csv")
    ours = values_at(backwards, at(backwards, growth_rate=R, initial_depletion=0.5055 / 2, final_depletion=LAST / K))
    np.testing.assert_allclose(ours["biomass"], annex["biomass_start"], rtol=0.001)
    np.testing.assert_allclose(ours["f_over_fmsy"], annex["f_over_fmsy"], rtol=0.001)
    assert float(ours["msy"]) == pytest.approx(MSY, rel=0.001)
    index = pd.read_csv(HECATE / "index.csv")
    squares = 0
    for fleet, rows in index.groupby("fleet"):
        logs = np.log(rows["value"].values / ours[f"{fleet}_index_expected"].sel(year=rows["year"].values).values)
        squares += ((logs - logs.mean()) ** 2).sum()
    assert squares == pytest.approx(7.167, abs=0.001)


def test_the_published_catches_give_their_growth():
    stock = BiomassStock(np.zeros(1), True, np.array([R]), np.array([K]), np.array([2.0]))
    state = np.full((3, 1, 1), LAST)
    later = stock.fish(state, stock.intensity_for_catch(state, np.array([[254.0], [204], [154]]))[0])[0]
    np.testing.assert_allclose(later.ravel() / LAST - 1, [0, 0.1, 0.2], atol=0.002)


def test_running_backwards_keeps_the_prior_on_k(backwards):
    """The penalty is the density of log K times the slope of log K, here by finite differences of the whole graph."""
    x, step = at(backwards, growth_rate=0.3, initial_depletion=0.3, final_depletion=0.015), 1e-3
    below, here, above = (
        float(
            values_at(
                backwards,
                at(backwards, growth_rate=0.3, initial_depletion=0.3, final_depletion=0.015 * np.exp(d)),
                "carrying_capacity",
            )["carrying_capacity"]
        )
        for d in (-step, 0, step)
    )
    expected = stats.norm.logpdf(np.log(here), np.log(50_000), 1) + np.log(np.log(above / below) / (2 * step))
    assert backwards.compile([backwards.model.potentiallogp]).gradient(x)[0] == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    "overrides",
    [
        {"dynamics": "annual", "shape": "fox", "process_error.from_year": 1960},
        {
            "dynamics": "annual",
            "shape": "pella-tomlinson",
            "exponent": {"dist": "LogNormal", "median": 2, "sigma": 0.3},
            "process_error.from_year": 1965,
        },
        {
            "fleets.cpue.catchability": {"process": "random-walk"},
            "fleets.cpue.timing": 0.25,
            "likelihood": "log-laplace",
        },
    ],
)
def test_other_forms_have_true_gradients(overrides):
    flat = FlatModel(bv.load("pacific-cod-hecate", overrides).model)
    assert_gradient(flat.log_density.gradient, near_start(flat), directions=3)


def simulated(folder, conditioning):
    """A Schaefer stock in continuous time, integrated numerically, with 5% errors."""
    rng, years = np.random.default_rng(1), np.arange(1970, 2010)
    effort, biomass, means = 100 * np.concatenate([np.linspace(0.5, 5, 20), np.linspace(5, 1, 20)]), 1000.0, []
    for f in 0.001 * effort:
        biomass, mean = integrate.solve_ivp(
            lambda t, y, f=f: [0.5 * y[0] * (1 - y[0] / 1000) - f * y[0], y[0]], (0, 1), [biomass, 0], rtol=1e-8
        ).y[:, -1]
        means.append(mean)
    noisy = np.array(means) * np.exp(0.05 * rng.standard_normal(40))
    tables = (
        {"catch": 0.001 * effort * noisy, "effort": effort}
        if conditioning == "effort"
        else {"catch": 0.001 * effort * means, "index": noisy}
    )
    for name, values in tables.items():
        pd.DataFrame({"year": years, "value": values}).to_csv(folder / f"{name}.csv", index=False)
    head = f'format = 1\nname = "Test"\nmodel = "production"\nsimulated = true\ndynamics = "continuous"\ninitial_depletion = 1\nconditioning = "{conditioning}"\n[data]\n'
    (folder / "assessment.toml").write_text(
        head + "".join(f'{name} = "{name}.csv"\n' for name in tables) + "[fleets.trawl]\n"
    )
    return bv.load(folder)


@pytest.mark.parametrize("conditioning", ["catch", "effort"])
def test_the_bootstrap_covers_the_truth_and_agrees_with_least_squares(tmp_path, conditioning):
    assessment = simulated(tmp_path, conditioning)
    run = assessment.fit("mode", bootstrap=300, seed=1, progress=False)
    resampled = run.summary("growth_rate", "carrying_capacity")
    assert run.verdict.converged and "300 bootstrap refits" in str(run.verdict)
    assert (np.abs(resampled["estimate"] - [0.5, 1000]) < 3 * resampled["sd"]).all()

    flat, name = FlatModel(assessment.model), assessment.model.observed_RVs[0].name
    free = [rv.name for rv in flat.model.free_RVs]
    mode = np.log([float(run.trace["mode"][key]) for key in free])
    moved = [key for key in free if key != "trawl_sd"]
    points = np.array([mode, *(mode + 1e-6 * (np.array(free) == key) for key in moved)])
    here, *nudged = np.log(
        flat.evaluate([flat.model[f"{name}_expected"]], points[None]).to_dataarray().values[0, 0, :, :-1]
    )
    slopes, residuals = (np.array(nudged) - here) / 1e-6, np.log(run.trace["observed_data"][name].values[:-1]) - here
    linearised = np.sqrt(np.diag(np.linalg.inv(slopes @ slopes.T))) * residuals.std()
    np.testing.assert_allclose(
        [float(np.log(run.trace["posterior"][key]).std()) for key in moved], linearised, rtol=0.25
    )

    initial = read_initial_state(run.trace, None, "resample")
    biomass, f = initial.history["spawners"], initial.history["f"]
    np.testing.assert_allclose(initial.stock.fish(biomass[:, -1:], f[:, -1])[0], initial.state, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "msy"),
    [("pacific-cod-hecate", 3800), pytest.param("pacific-cod-hecate-aspic", 4800, marks=pytest.mark.slow)],
)
def test_hecate_converges_near_an_independent_trial(name, msy):
    run = bv.load(name).fit(seed=1, progress=False)
    assert run.verdict.converged
    assert float(run.trace["posterior"]["msy"].median()) == pytest.approx(msy, rel=0.1)
    for found in (bv.project(run, catches=range(0, 701, 100)), bv.harvest(run, [0, 0.1], draws=200)):
        run.add(found)
    curve, paths = run.findings["projection"]["risk_curve"], run.findings["projection"]["projection"]
    assert curve["catch"].iloc[[0, -1]].tolist() == [0, 700] and curve["prob_decline"].is_monotonic_increasing
    assert paths["year"].agg(["min", "max"]).tolist() == [2001, 2011]
    assert "Phase plot" in run.report()


def imported(tmp_path, kind, path, overrides=None):
    bv.import_files(kind, EXTERNAL / path, out=tmp_path / "stock")
    return bv.load(tmp_path / "stock", overrides)


@needs_external
@pytest.mark.parametrize(
    ("name", "msy", "k"),
    [("swon.inp", 13.66, 130.1), ("albn.inp", 39_070, 658_300), ("albacore_written_by_spict.a7inp", 20.22, 222.4)],
)
def test_the_mode_is_aspic_s(tmp_path, name, msy, k):
    run = imported(tmp_path, "aspic", f"aspic/{name}").fit("mode", progress=False)
    assert run.verdict.converged
    assert run.summary("msy", "carrying_capacity")["estimate"].tolist() == pytest.approx([msy, k], rel=0.02)


def medians(run, **wanted):
    print(run.verdict, run.record["seconds"]["total"], run.record["attempts"])
    assert run.verdict.converged
    found = {name: float(value(run.trace["posterior"]).median()) for name, value in wanted.items()}
    print(found)
    return found


@pytest.mark.slow
@needs_external
def test_meyer_and_millar_s_albacore_matches_jags(tmp_path):
    from peers import meyer_millar

    found = medians(
        meyer_millar(tmp_path).fit(seed=1, progress=False),
        k=lambda p: p["carrying_capacity"], r=lambda p: p["growth_rate"], q=lambda p: p["catchability"][..., 0, 0],
        sigma=lambda p: p["process_sd"], tau=lambda p: p["cpue_variance"] ** 0.5, msy=lambda p: p["msy"],
        depletion=lambda p: p["b_over_bmsy"].sel(year=1989) / 2,
    )  # fmt: skip
    assert list(found.values()) == pytest.approx([266, 0.294, 0.239, 0.0511, 0.107, 19.6, 0.325], rel=0.03)


@pytest.mark.slow
@needs_external
def test_swordfish_as_jabba_s_scenario_3(tmp_path):
    folder = tmp_path / "stock"
    bv.import_files("jabba", EXTERNAL / "jabba_swordfish", out=folder)
    index = pd.read_csv(folder / "index.csv").query("fleet != 'BRA_LL1'")
    index.to_csv(folder / "index.csv", index=False)
    noise = {
        "timing": 0.0,
        "fixed_sd": 0.2,
        "variance": {"dist": "InverseGamma", "alpha": 0.001, "beta": 0.001},
        "catchability": {
            "dist": "Exponential",
            "lam": 1,
        },  # JABBA's prior is flat in q itself, and every q is far below 1.
    }
    scenario = {
        "shape": "pella-tomlinson",
        "exponent": 1.188,
        "carrying_capacity": {"dist": "LogNormal", "median": 200_000, "sigma": np.sqrt(np.log(2))},
        "growth_rate": {"dist": "LogNormal", "median": 0.42, "sigma": 0.37},
        "initial_depletion": {"dist": "LogNormal", "median": 1, "sigma": 0.25, "upper": 1},
        "process_error": {
            "variance": {"dist": "InverseGamma", "alpha": 4, "beta": 0.01},
            "from_year": int(index["year"].min()),
        },
        "fleets": dict.fromkeys(index["fleet"], noise),
    }
    found = medians(
        bv.load(folder, scenario).fit(seed=1, progress=False),
        msy=lambda p: p["msy"],
        status=lambda p: p["b_over_bmsy"].sel(year=2015),
    )
    assert found["msy"] == pytest.approx(13_978, rel=0.05) and found["status"] == pytest.approx(0.747, rel=0.1)


@pytest.mark.slow
@needs_external
@pytest.mark.parametrize(
    ("kind", "path"),
    [
        *(("aspic", f"aspic/{name}") for name in ("swon.inp", "albn.inp", "albacore_written_by_spict.a7inp")),
        ("jabba", "jabba_swordfish"),
        *(
            ("ss3", path)
            for path in ("stock_synthesis/data.ss", "stock_synthesis/albacore.ss", "aleutian-cod-2024/data_echo.ss_new")
        ),
    ],
)
def test_each_file_converges_with_no_edits(tmp_path, kind, path):
    assert medians(imported(tmp_path, kind, path).fit(seed=1, progress=False), msy=lambda p: p["msy"])["msy"] > 0
