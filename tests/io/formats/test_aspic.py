import numpy as np
import pytest
from accounting import assert_all_settled, assert_carried_values_count
from helpers import EXTERNAL, ROOT, needs_external, values_at
from made_up import ASPIC, write
from scipy import integrate, optimize

import baranov as bv
from baranov.inference.program import FlatModel

CASES = {path.stem: path.read_text() for path in sorted((ROOT / "tests/cases/spec-aspic").iterdir())}
CPUE = np.array([2.0, 1.9, 1.7, 1.6, 1.35, 1.3, 9.0, 1.25])
WEIGHTS = np.array([1, 1, 1, 1, 1, 1, 0.001, 1])


def edited(case, *changes):
    text = CASES[case]
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return text


def with_column(text, value):
    return "".join(
        f"{line} {value}\n" if line[:3] == "200" and line[4] == " " else f"{line}\n" for line in text.splitlines()
    )


FREE_START = ("0 1 1 1", "1 1 1 1"), ("8d0\n0d0", "8d0\n3")
VARIANTS = {
    "made-up": ASPIC,
    "overshoot": edited("yearly-weights", *FREE_START),
    "grid": edited("fixed-shape", ("30 30 0", "40 60 5")),
    "free-shape": edited("fixed-shape", ("GENGRID", "GENFIT"), ("30 30 0", "25 75 50")),
    "fixed-row": edited("shape", ("pos 20 1", "pos 25 0"), ("Fmsy 0.2 1", "Fmsy 0.2 0")),
    "cv": with_column(edited("shape", ("GENFIT YLD SSE", "FOX YLD MAP"), ("10 1000", "10 1000 prior normal 1 2")), 0.3),
    "cv-of-catch": with_column(edited("shape", ("GENFIT YLD SSE", "LOGISTIC EFT MLE")), 0.3),
    "weighted-catch": with_column(edited("missing-catch", ("SSE", "WTDSSE")), 4),
    "no-weight": edited("biomass-q", ("1d0 1d0", "0 1")),
    "no-weight-effort": edited("biomass-q", ("1d0 1d0", "0 1"), ("YLD", "EFT")),
    "absolute": edited("biomass-q", ("1d0 1d0", "1 3"), ("SSE", "LAV")),
    "further-column": edited("yearly-weights", ("WTDSSE", "SSE")),
    "further-series": CASES["fixed-shape"] + '"Acoustic"\nI0\n2001 3\n',
    "zero": edited("reweighted", ("2002 500", "2002 0")),
}


def file_of(tmp_path, text):
    return write(tmp_path / "in", {"a.inp": (CASES | VARIANTS).get(text, text)}) / "a.inp"


def imported(tmp_path, text):
    said = bv.import_files("aspic", file_of(tmp_path, text), out=tmp_path / "out")
    return bv.load(tmp_path / "out"), " ".join(said)


def at_start(assessment, *names):
    flat = FlatModel(assessment.model)
    return values_at(flat, flat.start, *names)


def sds(assessment, name):
    """The SD of each fitted value's log, from its standardised residual."""
    at, model = at_start(assessment, f"{name}_expected", f"{name}_residual"), assessment.model
    sd = np.log(model[f"{name}_observed"].get_value() / at[f"{name}_expected"]) / at[f"{name}_residual"]
    return sd.values[model[f"{name}_mask"].get_value() > 0]


def free(assessment):
    return {rv.name for rv in assessment.model.free_RVs}


def peak(exponent):
    return exponent ** (1 / (1 - exponent))


@pytest.mark.parametrize("case", CASES | VARIANTS)
def test_every_value_is_accounted_for(tmp_path, case):
    assert_carried_values_count("aspic", file_of(tmp_path, case), per_entry=4 if case in CASES else 1)


@needs_external
@pytest.mark.parametrize("name", ["swon.inp", "albn.inp", "albacore_written_by_spict.a7inp"])
def test_every_value_of_a_real_file_is_accounted_for(name):
    assert_all_settled("aspic", EXTERNAL / "aspic" / name)


def test_series_keep_their_timing_and_fixed_values(tmp_path):
    assessment, _ = imported(tmp_path, ASPIC.replace("\n", "\r\n"))
    np.testing.assert_array_equal(assessment.data["index"][:, :4], [[30, np.nan, 28, 25], [2, np.nan, 1.5, np.nan]])
    assert assessment.name == "Made up, #1" and assessment.describe()["total_catch"] == 28
    assert free(assessment) == {"log_msy", "log_carrying_capacity", "Trawl_catchability", "index_sd"}


def test_yearly_weights_divide_the_variance(tmp_path):
    assessment, _ = imported(tmp_path, "yearly-weights")
    sd = sds(assessment, "Fleet_index")
    np.testing.assert_allclose((sd[0] / sd) ** 2, WEIGHTS)


def test_the_mode_with_yearly_weights_is_that_of_weighted_least_squares(tmp_path):
    """With MSY fixed, since eight years leave it to the prior. The stock is integrated numerically."""

    def year(biomass, f, k):
        def slopes(t, y):
            return [4 * 120 / k * y[0] * (1 - y[0] / k) - f * y[0], y[0]]

        return integrate.solve_ivp(slopes, (0, 1), [biomass, 0], rtol=1e-7).y[:, -1]

    def squares(k):
        biomass, means = 0.9 * k, []
        for catch in (100, 150, 180, 200, 170, 150, 120, 100):
            f = optimize.newton(lambda f, b=biomass, catch=catch: f * year(b, f, k)[1] - catch, catch / biomass)
            biomass, mean = year(biomass, f, k)
            means.append(mean)
        logs = np.log(CPUE / means)
        return WEIGHTS @ (logs - np.average(logs, weights=WEIGHTS)) ** 2

    best = optimize.minimize_scalar(squares, bounds=(800, 3000), options={"xatol": 1}).x
    run = imported(tmp_path, edited("yearly-weights", ("0 1 1 1", "0 0 1 1")))[0].fit("mode", progress=False)
    assert run.summary("carrying_capacity")["estimate"].item() == pytest.approx(best, rel=0.01)


def test_reweighting_gives_each_series_an_sd(tmp_path):
    assessment, said = imported(tmp_path, "reweighted")
    assert {name for name in free(assessment) if name.endswith("_sd")} == {"Fleet_sd", "Survey_sd"}
    assert "IRF (a.inp, line 1)" in said


@pytest.mark.parametrize(("case", "share"), [("fixed-shape", 0.30), ("fixed-row", 0.25)])
def test_one_value_of_the_shape_is_fixed(tmp_path, case, share):
    assessment, _ = imported(tmp_path, case)
    at = at_start(assessment, "bmsy", "carrying_capacity")
    assert float(at["bmsy"] / at["carrying_capacity"]) == pytest.approx(share)
    assert not any("shape" in name for name in free(assessment))


@pytest.mark.parametrize(
    ("case", "shares"), [("shape", [0.10, 0.20, 0.24]), ("free-shape", [0.25, 0.5, 0.75]), ("grid", [0.4, 0.5, 0.6])]
)
def test_the_shape_keeps_its_bounds(tmp_path, case, shares):
    prior = imported(tmp_path, case)[0]._spec.exponent
    assert peak(np.array([prior.lower, prior.median, prior.upper])) == pytest.approx(shares)


def test_fmsy_is_the_file_s_whatever_the_shape(tmp_path):
    flat = FlatModel(imported(tmp_path, edited("shape", ("Fmsy 0.2 1", "Fmsy 0.2 0")))[0].model)
    at = values_at(flat, flat.start + 1, "msy", "bmsy")
    assert float(at["msy"] / at["bmsy"]) == pytest.approx(0.2)


def test_q_keeps_its_bounds(tmp_path):
    prior = imported(tmp_path, "shape")[0]._spec.fleets["Fleet"].catchability
    assert (prior.lower, prior.median, prior.upper) == (2e-5, 0.002, 0.2)


def test_a_series_of_biomass_needs_no_guess_of_q(tmp_path):
    assert (at_start(imported(tmp_path, "biomass-q")[0], "catchability")["catchability"].sel(fleet="Survey") == 1).all()


def test_a_missing_catch_follows_from_effort(tmp_path):
    assessment, said = imported(tmp_path, "missing-catch")
    held, at = assessment.describe(), at_start(assessment, "fishing_mortality", "catchability", "catch").sel(year=2005)
    assert float(at["fishing_mortality"]) == pytest.approx(126 * at["catchability"].item()) and at["catch"] > 0
    assert held["observations"]["Fleet_catch"]["fitted"] == 7 and held["total_catch"] == 1000
    assert "-1 (a.inp, line 29)" in said and "Fleet year 2005" in held["notes"][0]


def test_a_first_biomass_above_k_is_one_more_residual(tmp_path):
    model = imported(tmp_path, "overshoot")[0].model
    penalty = [
        model["overshoot"].eval({model["initial_depletion"]: x, model["index_sd"]: 0.1}, mode="FAST_COMPILE")
        for x in (0.9, 1.5)
    ]
    assert penalty == pytest.approx([0, -3 * np.log(1.5) ** 2 / (2 * 0.1**2)])


@pytest.mark.parametrize(("case", "name"), [("cv", "Fleet_index"), ("cv-of-catch", "Fleet_catch")])
def test_a_cv_is_the_whole_error(tmp_path, case, name):
    np.testing.assert_allclose(sds(imported(tmp_path, case)[0], name), np.full(8, np.sqrt(np.log(1.09))))


def test_a_weight_multiplies_absolute_residuals(tmp_path):
    assessment, _ = imported(tmp_path, "absolute")
    np.testing.assert_allclose(sds(assessment, "Fleet_index") / sds(assessment, "Survey_index"), 3)


def test_a_fleet_without_weight_fishes_and_is_not_fitted(tmp_path):
    assessment, _ = imported(tmp_path, "no-weight-effort")
    assert assessment.describe()["observations"]["Fleet_catch"]["fitted"] == 0
    assert assessment.data["effort"].sel(fleet="Fleet", year=2001) == 100 / 2.0


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("cv", "after the bounds of MSY: prior normal 1 2 (a.inp, line 11)"),
        ("grid", "not steps of 5 (a.inp, line 3)"),
        ("no-weight", "the index of Fleet, which has a weight of 0 (a.inp, line 13)"),
        ("further-column", "does not read under SSE: 0.001 to 1 (a.inp, lines 25-32)"),
        ("further-series", "Acoustic (a.inp, line 33)"),
        ("zero", "values of 0, which have no log: 0 (a.inp, line 36)"),
        (edited("reweighted", *FREE_START), "above K, of weight 3 (a.inp, line 11)"),
        (edited("reweighted", ("8d0", "1.5")), "the limit on F, 1.5 (a.inp, line 10)"),
    ],
    ids=range(8),
)
def test_what_is_not_carried_is_named_with_its_value_and_line(tmp_path, case, words):
    assert words in " ".join(assert_all_settled("aspic", file_of(tmp_path, case)).account())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ASPIC.replace("LOGISTIC YLD SSE", "CAT"), "line 3: this looks like a file of ASPIC version 3"),
        (ASPIC.replace("2002 4 6", "2002 4 -9"), "line 27: a catch is missing"),
        (ASPIC[:-20], "line 32: the file ends before row 3 of Survey"),
        (edited("missing-catch", ("2003 106", "2003 -1")), "line 27: a fit conditioned on effort needs each year's"),
        (edited("missing-catch", ("2003 106", "2003 0")), "line 27: there is a catch without effort"),
        (edited("fixed-shape", (" 30 30 0 8.0", "")), "line 3: GENGRID needs the least and greatest"),
        (edited("fixed-shape", ("30 30", "60 40")), "line 3: Bmsy/K must be"),
        (edited("shape", ("pos", "shape")), "line 14: 'shape' is not a parameter"),
        (edited("yearly-weights", ("0.001", "-1")), "line 31: a value that is fitted needs a weight"),
        (VARIANTS["cv"].replace("180 0.3", "180 -1"), "line 20: a value that is fitted needs a CV"),
        (edited("biomass-q", ("1d0 1d0", "0 0")), "line 13: no series has both a weight and values"),
    ],
    ids=range(11),
)
def test_a_faulty_file_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(bv.InputError, match=f"a.inp, {message}"):
        imported(tmp_path, text)
