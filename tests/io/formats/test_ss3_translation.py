"""What Stock Synthesis's options become. The meanings are those of its source and its manual."""

import math
import re

import numpy as np
import pytest
from made_up import write
from scipy import stats
from ss3_case import imported, line_of, small

from baranov.errors import InputError
from baranov.io import formats

STILL = "0 0 0 0 0 0 0"


def fixed(value):
    return f"-2000 2000 {value} 0 0 0 -3 {STILL}"


def free(value):
    return f"-20 90 {value} 0 0 0 1 {STILL}"


def prior(value):
    return {"dist": "Uniform", "lower": -20, "upper": 90, "start": value}


def sport_by_age(settings, *lines):
    """Changes that give the sport fishery another selectivity by age."""
    return (
        line_of("Sport by age", settings),
        line_of("Sport age inflection", "\n".join(lines)),
        line_of("Sport age width", ""),
    )


def test_the_data_become_tidy_tables(tmp_path):
    spec, tables, said = imported(tmp_path, small())
    index = tables["index"].query("fleet == 'Survey'")
    assert index["year"].tolist() == [2001, 2003, 2005, 2007] and "1 row of indices" in said
    np.testing.assert_allclose(index["sd"], [0.25, 0.3, 0.25, 0.25])  # With the adjustment of 0.05.
    assert spec["fleets"]["Survey"]["month"] == 4 and "month" not in spec["fleets"]["Trawl"]
    discarded = tables["lengths"].query("year == 2006")[["part", "sex", "length", "value"]].to_numpy().tolist()
    assert discarded == [["discarded", "both", 20, 12], ["discarded", "both", 30, 7], ["discarded", "both", 40, 1]]
    at_length = tables["ages"].query("fleet == 'Survey'").groupby("sample").first()
    assert at_length[["sex", "shortest", "longest"]].to_numpy().tolist() == [["female", 30, 35], ["male", 40, 45]]
    assert tables["mean_size"]["sd"].tolist() == [pytest.approx(0.3 * 0.2)]
    assert spec["fleets"]["Trawl"]["ages"]["weight"] == 0.5  # The lambda of the last phase.


@pytest.mark.parametrize(
    ("kind", "mean", "sd", "theirs"),
    [
        (6, 0.3, 0.1, lambda x: ((x - 0.3) / 0.1) ** 2 / 2),
        (3, -1.2, 0.2, lambda x: ((np.log(x) + 1.2) / 0.2) ** 2 / 2),
        (4, -1.2, 0.2, lambda x: ((np.log(x) + 1.2 + 0.02) / 0.2) ** 2 / 2),
        (5, 0.3, 0.1, lambda x: -8 * np.log(x) + 30 * x),
        (1, 0, 2, lambda x: -2 * np.log((x - 0.1) * (0.6 - x))),
        (2, 0.3, 0.1, lambda x: -np.log(x - 0.1) - 2 * np.log(0.6 - x)),
    ],
)
def test_a_prior_has_the_density_of_stock_synthesis(tmp_path, kind, mean, sd, theirs):
    spec, _, _ = imported(tmp_path, small(line_of("female M", f"0.1 0.6 0.3 {mean} {sd} {kind} 2 {STILL}")))
    ours = spec["sexes"]["female"]["natural_mortality"]
    density = {
        "Normal": lambda: stats.norm(ours["mu"], ours["sigma"]),
        "LogNormal": lambda: stats.lognorm(ours["sigma"], scale=math.exp(ours["mu"])),
        "Gamma": lambda: stats.gamma(ours["alpha"], scale=1 / ours["beta"]),
        "Beta": lambda: stats.beta(ours["alpha"], ours["beta"], 0.1, 0.5),
    }[ours["dist"]]()
    x = np.array([0.15, 0.3, 0.5])
    assert np.ptp(density.logpdf(x) + theirs(x)) < 1e-7
    assert (ours["lower"], ours["upper"], ours["start"], ours["phase"]) == (0.1, 0.6, 0.3, 2)


@pytest.mark.parametrize(
    ("changes", "path", "expected"),
    [
        ((), "sexes.male.natural_mortality", {"log_ratio": 0.1, "to": "female_natural_mortality"}),
        ((), "sexes.male.k", "female_k"),
        ([line_of("offsets", "3")], "sexes.female.old_spread", {"log_ratio": 0.09, "to": "female_young_spread"}),
        ([line_of("offsets", "3")], "sexes.male.old_spread", "male_young_spread"),
        ((), "spawning.maturity", {"by": "length", "half": 38, "slope": 0.3}),
        ([line_of("M option", "6 2 5")], "mortality", {"lorenzen_ages": [2, 5]}),
        ([line_of("last phase", "2")], "recruitment.steepness", 0.7),
        ([line_of("stock-recruit option", "2 0 0")], "recruitment.curve", "ricker"),
        ([line_of("deviation option", "1")], "recruitment.main.sum_to_zero", True),
        ((), "recruitment.early", {"years": [1998, 2000], "phase": 3}),
        ((), "recruitment.late", {"years": [2007, 2009], "phase": 5}),
        ([line_of("retrospective year", "-3")], "recruitment.main.years", [2001, 2005]),
        (
            [line_of("main deviations", "2001 2003 -2"), line_of("cycles, bounds, given deviations", "0 -5 5 1 2002 0.4")],
            "recruitment.main.values",
            [0, 0.4, 0],
        ),
        (
            [line_of("bias ramp", "1998 2002 2006 2016 1")],  # It is cut off after the last year.
            "recruitment.bias_ramp",
            {"years": [1998, 2002, 2006, 2008, 2009], "shares": [0, 1, 1, 0.8, 0]},
        ),
        ([line_of("regime", fixed(0.2))], "recruitment.regime.blocks", [{"years": [2001, 2009], "value": 0.2}]),
        ([line_of("ballpark", "0.2 2004")], "fishing.typical_f", {"year": 2004, "value": 0.2}),
        (
            [line_of("F method", "4 3\n2 0.1 2\n-9999 0 0\n4")],
            "fleets.Sport.catch.fishing_mortality",
            {"dist": "Uniform", "lower": 0, "upper": 3, "start": 0.1, "phase": 2},
        ),
        (
            [line_of("Trawl's catchability", "1 1 0 0 0 0"), line_of("Survey's catchability", "3 2 1 1 0 0"),
             line_of("Survey log q", fixed(0)), line_of("SD of the walk", ""), line_of("autocorrelation of the walk", "")],
            "fleets.Survey.index.log_catchability",
            "Trawl_index_log_catchability",
        ),
        (
            [line_of("Sport by length", "15 -1 0 1")],
            "fleets.Sport.discarding.retention",
            {"inflection": "Trawl_discarding_retention_inflection", "width": 3, "logit_asymptote": 6},
        ),
        (
            [line_of("retention asymptote", f"0.001 1 0.8 0.8 0 0 -3 {STILL}")],
            "fleets.Trawl.discarding.retention.logit_asymptote",
            pytest.approx(math.log(4)),
        ),
        ([line_of("initial", fixed(-1003))], "fleets.Trawl.length_selectivity.least_size", 22.5),
        ([line_of("final", fixed(-1009))], "fleets.Trawl.length_selectivity.level_from", 52.5),
        ([line_of("Sport by age", "212 0 0 0")], "fleets.Sport.age_selectivity.within", [2, 8]),
        (
            sport_by_age("17 0 0 -4", fixed(-1000), fixed(0), free(1), fixed(-999), fixed(0)),
            "fleets.Sport.age_selectivity",
            {"shape": "steps", "first_size": 1, "within": [0, 4], "steps": [prior(1), "Sport_age_selectivity_steps_0"]},
        ),
        (
            sport_by_age("14 0 0 0", fixed(-999), fixed(-3), free(2), *[fixed(-999)] * 6),
            "fleets.Sport.age_selectivity",
            {"shape": "logits", "first_size": 1, "logits": [-3, prior(2)]},
        ),
        (
            [line_of("Sport by length", "6 0 0 3"),
             line_of("Survey inflection", "\n".join([*map(fixed, (20, 50, -2, 0, -1)), free(24)]))],
            "fleets.Sport.length_selectivity",
            {"shape": "lines", "knots": [12.5, 20, 35, 50], "values": [-10, -2, 0, -1]},
        ),
        (
            [line_of("generated lines", "0 1 1 1 1"), line_of("male M", "-1 1 0.2 0 0 0 -3 0 0 0 0 0 1 1")],
            "sexes.male.natural_mortality.log_ratio.blocks.1",
            {"years": [2006, 2008],
             "value": {"dist": "Normal", "mu": 0, "sigma": 0.5, "lower": -1.2, "upper": 0.8, "start": 0, "phase": 4}},
        ),
        (
            [line_of("peak", "25 65 40 0 0 0 -2 0 0 0 0 0 -3 0"), line_of("peak from 2004", "0 1 0.25 0 0 0 -1"),
             line_of("peak from 2006", "0 1 0.5 0 0 0 -1\n1 9 2 0 0 0 -1")],
            "fleets.Trawl.length_selectivity.peak",
            {"process": "trend", "level": 40, "final": 35, "midpoint": 2004.5, "width": 2},
        ),
    ],
)  # fmt: skip
def test_an_option_becomes_a_setting(tmp_path, changes, path, expected):
    setting, _, _ = imported(tmp_path, small(*changes))
    for key in path.split("."):
        setting = setting[int(key) if key.isdigit() else key]
    assert setting == expected


def test_changes_in_time_nest_in_the_order_in_which_they_act(tmp_path):
    spec, tables, _ = imported(
        tmp_path,
        small(
            line_of("environmental series", "1\n-2 1 0\n2002 1 3\n2003 1 5\n1990 1 100\n-9999 0 0"),
            line_of("peak", "25 60 40 0 0 0 -2 201 1 1990 2004 1 1 2"),
            line_of("peak from 2006", "25 60 44 0 0 0 -4\n-1 1 0.5 0 0 0 -1\n0 1 0.1 0 0 0 -1\n-1 1 0 0 0 0 -1"),
        ),
    )
    peak = spec["fleets"]["Trawl"]["length_selectivity"]["peak"]
    assert (peak["process"], peak["sd"], peak["years"]) == ("year-effects", 0.1, [2001, 2004])
    assert (peak["level"]["process"], peak["level"]["scale"], peak["level"]["effect"]) == ("covariate", "plain", 0.5)
    assert (peak["level"]["level"]["process"], peak["level"]["level"]["level"]) == ("blocks", 40)
    assert tables["covariates"]["value"].tolist() == [-1, 1]  # The row of year -2 centres the series.


def test_a_super_period_has_one_value_and_the_shares_of_its_years(tmp_path):
    _, tables, _ = imported(tmp_path, small(("2003 4 3 760", "2003 -4 3 760"), ("2004 4 -3 1 1", "2004 -4 -3 1 0.5")))
    period = tables["index"].query("period == '2003-2004'")
    np.testing.assert_array_equal(period[["year", "value", "share"]], [[2003, 760, 1], [2004, np.nan, 0.5]])


def test_fixed_values_come_from_the_par_file_only_if_the_starter_says_so(tmp_path):
    other = ("# MGparm[2]:\n21\n", "# MGparm[2]:\n23\n")
    spec, _, said = imported(tmp_path, small(other, results=True))
    assert spec["sexes"]["female"]["young_length"] == 21 and "21 (small.ctl, line 23) is 23 (ss3.par" in said
    spec, _, _ = imported(tmp_path, small(other, line_of("starting values from the .par file", "1"), results=True))
    assert spec["sexes"]["female"]["young_length"] == 23


def test_empirical_weights_fill_later_years_and_replace_growth(tmp_path):
    rows = [f"-2001 1 {sex} 1 1 {fleet} " + "1 " * 9 for sex in (1, 2) for fleet in range(-2, 4)]
    weights = "\n".join(["8", *rows, "2004 1 2 1 1 0 " + "2 " * 9, "-9999 " + "0 " * 14])
    files = small(
        line_of("empirical weights", "1"),
        line_of("Trawl by length", "0 0 0 0"),
        line_of("Sport by length", "0 0 0 0"),
        ("1 # fleets with discards\n1 2 -1\n2004 7 1 0.08 0.03\n2007 7 1 0.05 0.03\n-9999 0 0 0 0", "0"),
        ("2005 7 1 1 2 0.3", "2005 7 1 0 2 0.3"),
        ("2006 7 1 0 1 20", "2006 7 1 0 0 20"),
    )
    files["small.ctl"] = re.sub(
        r"(?s)25 60 40 .*# mortality male shift\n|25 60 42 .*from 2006\n", "", files["small.ctl"]
    )
    with pytest.raises(InputError, match=r"wtatage\.ss is not in the folder"):
        imported(tmp_path, files)
    spec, tables, _ = imported(tmp_path, files | {"wtatage.ss": weights})
    males = tables["stock_weights"].query("sex == 'male' and age == 3")
    assert males[["year", "value"]].to_numpy().tolist() == [[2001, 1], [2004, 2], [2005, 1]]
    assert "maturity" not in spec["spawning"]
    with pytest.raises(InputError, match=r"wtatage\.ss: there is no row for 2001, sex 2 and fleet 0"):
        imported(tmp_path, files | {"wtatage.ss": weights.replace("-2001 1 2 1 1 0 ", "-2002 1 2 1 1 0 ")})
    with pytest.raises(InputError, match=r"wtatage\.ss, line 14: the file ends before"):
        imported(tmp_path, files | {"wtatage.ss": weights[: weights.index("-9999")]})


@pytest.mark.parametrize(
    ("changes", "feature"),
    [
        ([line_of("spawning month", "3")], "spawning after the start of January"),
        ([line_of("settlement", "1 7 1 0")], "recruits that settle later"),
        ([line_of("settlement events", "2 0")], "2 settlement events"),
        ([line_of("M option", "5")], "natural mortality linked to maturity"),
        ([line_of("growth option", "3")], "a growth rate that changes with age"),
        ([line_of("growth ages, plus group", "-0.5 6 -999 0")], "a negative age"),
        ([line_of("added SD, spread option", "0 4")], "lognormal lengths"),
        ([line_of("hermaphroditism", "1")], "sex change"),
        ([line_of("seasonal effects", "1 0 0 0 0 0 0 0 0 0")], "seasonal effects"),
        ([line_of("generated lines", "0 1 1 1 1"), line_of("cohort growth", "0.1 9 1 1 1 0 -1 0 2 2002 2004 2 0 0")], "cohort"),
        ([("1 -1 1 1 0 Trawl", "1 -1 1 1 1 Trawl"), line_of("cohort growth", f"{fixed(1)}\n{fixed(2)}")], "multiplier"),
        ([line_of("stock-recruit option", "8 0 0")], "Shepherd recruitment"),
        ([line_of("autocorrelation", fixed(0.3))], "autocorrelated recruitment"),
        ([line_of("deviation option", "3")], "deviations about R0"),
        ([line_of("cycles, bounds, given deviations", "2 -5 5 0")], "cycles in recruitment"),
        ([line_of("F method", "2 3 0.1 -1 0")], "F that is fixed"),
        ([line_of("F method", "2 3 0.1 1 1\n1 2003 1 0.1 0.1 99")], "in only some of a fleet's years"),
        ([line_of("Trawl log q", f"-9 9 -5 0 1 6 -1 {STILL}")], "a floating catchability with a prior"),
        ([line_of("Survey log q", "-3 3 0 0 0 0 1 -101 0 0 0 0 0 0")], "density"),
        ([line_of("Survey log q", "-3 3 0 0 0 0 1 0 6 2003 2007 4 0 0")], "a penalty of their own"),
        ([line_of("Survey log q", "-3 3 0 0 0 0 1 0 4 2003 2007 4 0 0"),
          line_of("autocorrelation of the walk", "-1 1 0.5 0 0 0 -6")], "autocorrelated deviations"),
        ([("3 1 0 0\n2002", "3 35 0 0\n2002")], "an index of a parameter's deviations"),
        ([("3 1 0 0\n2002", "3 1 -2 0\n2002")], "gamma errors"),
        ([("1 2 -1\n", "1 2 -3\n")], "truncated normal"),
        ([("0 0.001 1 0 1 1 1", "0 0.001 1 0 3 1 1")], "Tweedie"),
        ([("2002 7 1 3 2 40", "2002 -7 1 3 2 40")], "a super-period of length compositions"),
        ([line_of("Sport by length", "8 0 0 0")], "length selectivity pattern 8"),
        (sport_by_age("0 1 0 0", *[fixed(1)] * 4), "retention by age"),
        (sport_by_age("27 0 0 3", fixed(2), *[fixed(1)] * 8), "generated knots"),
        ([line_of("bounds of what varies", "2")], "on the logit of a parameter's bounds"),
        ([line_of("deviations by year and age", "1\n2 2003 2005 1 3 1 0 2 4 0 0\n0 2 0.5 0 0 0 -1\n-9999" + " 0" * 10)], "SD"),
        ([line_of("lambdas", "10 1 1 0.5 1")], "a lambda other than 1 on recruitment"),
        ([line_of("lambdas", "11 1 1 0 1")], "a lambda other than 1 on the priors"),
        ([line_of("tag parameters", "1")], "tags"),
    ],
)  # fmt: skip
def test_an_option_that_would_change_the_fit_is_refused_by_name_and_line(tmp_path, changes, feature):
    with pytest.raises(InputError, match=rf"small\.(dat|ctl), line \d+: the model uses .*{re.escape(feature)}"):
        formats.read("ss3", [write(tmp_path, small(*changes))])
