import numpy as np
import pandas as pd
import pytest
from helpers import EXTERNAL, needs_external
from scipy import optimize, stats
from small_stock import small_stock
from stated_stocks import MATURITY, NUMBERS, PRESENT_F, WEIGHT, M, by_hand, spawners, write_stock

import baranov as bv
from baranov.cli import main

SURE = {"draws": 8}  # These stocks have no luck.


def catch_at(numbers, f):
    return by_hand(numbers, f / PRESENT_F, f / PRESENT_F)[0].sum()


@needs_external
def test_the_working_group_s_scenarios_for_sea_bass(tmp_path):
    given, table = (pd.read_csv(EXTERNAL / "advice_seabass" / f"{name}.csv") for name in ("inputs", "scenarios"))
    commercial = {key: given[key] for key in ("f_landings", "weight_landings", "f_discards", "weight_discards")}
    anglers = {"f_landings": given["f_recreational"], "weight_landings": given["weight_recreational"]}
    stock = write_stock(
        tmp_path,
        first_age=0,
        numbers=given["numbers_2020"],
        natural_mortality=given["natural_mortality"],
        weight=given["stock_weight"],
        maturity=given["maturity"],
        mean_f_ages=[4, 15],
        constant={"recruits": float(given["numbers_2020"][0])},
        fleets={"commercial": commercial, "recreational": anglers},
    )
    # The working group rounded the rule's two Fs to 0.136 and 0.113, so those rows are asked for by their F.
    points = {"fmsy": 0.1713, "fmsy_lower": 0.141611, "fpa": 0.1815, "flim": 0.253582, "blim": 10313, "btrigger": 14439}
    found = bv.advise(stock, "ices", targets=[("f", 0.136), ("f", 0.113)], years=7, **points, **SURE)
    bases = ["F = 0.136", "F = 0.113", "F = Fmsy", "F = Fmsy lower", "F = 0", "F = Fpa", "F = Flim"]
    bases += ["SSB(2022) = Blim", "F = F(2020)"]
    ours = found["catch_scenarios"].set_index("basis").loc[bases]
    columns = {"f_total": "fishing_mortality", "catch": "catch", "ssb_2022": "spawning_biomass"}
    for part, name in {
        "landings": "landings[commercial]",
        "discards": "discards[commercial]",
        "recreational": "landings[recreational]",
    }.items():
        columns |= {part: name, f"f_{part}": f"f_{name}"}
    for theirs, name in columns.items():
        np.testing.assert_allclose(ours[name], table[theirs], rtol=1e-3, err_msg=name)
    later = found["advice_projection"].query("quantity == 'spawning_biomass'").set_index(["year", "basis"])["estimate"]
    for year in (2023, 2028):
        np.testing.assert_allclose(later[year][bases], table[f"ssb_{year}"], rtol=1e-3)
    assert round(found["catch_scenarios"]["fishing_mortality"][0], 3) == 0.136


def test_the_ices_rule_above_the_trigger_below_it_and_below_blim(tmp_path):
    stock, then = write_stock(tmp_path), by_hand(NUMBERS)[1]
    unfished = spawners(by_hand(then, 0, 0)[1])

    def advised(btrigger, blim, fmsy=0.3):
        return bv.advise(stock, "ices", fmsy=fmsy, btrigger=btrigger, blim=blim, **SURE)["catch_scenarios"].iloc[0]

    assert advised(1000, 500)["catch"] == pytest.approx(catch_at(then, 0.3))
    assert advised(2 * spawners(then), 500)["catch"] == pytest.approx(catch_at(then, 0.15))
    assert advised(unfished, 0.95 * unfished)["spawning_biomass"] == pytest.approx(0.95 * unfished)
    closed = advised(2 * unfished, 1.01 * unfished)
    assert closed["catch"] == 0 and "no catch brings SSB above Blim by 2022" in closed["remark"]


def equilibrium_per_recruit(f):
    numbers = NUMBERS
    for _ in range(300):
        catches, numbers = by_hand(numbers, f / PRESENT_F, f / PRESENT_F)
    return (catches[0] + catches[2]) / 1000, spawners(numbers) / 1000


def test_estimated_fmsy_and_its_range_are_those_of_the_equilibrium_when_recruits_hardly_vary(tmp_path):
    """The error in the advised F remains, so they agree only roughly."""
    stock = write_stock(tmp_path, constant=None, beverton_holt={"a": 1.0, "b": 0.002, "sd": 0.01})
    found = bv.advise(stock, "ices", blim=100, draws=100)["advice_reference_points"].set_index("point")["estimate"]

    def landings(f):
        each, output = equilibrium_per_recruit(f)
        return each * (np.e * output - 1) / (0.002 * output)

    best = optimize.minimize_scalar(lambda f: -landings(f), bounds=(0.05, 1)).x
    lower, upper = (
        optimize.brentq(lambda f: landings(f) - 0.95 * landings(best), *x) for x in ((0.02, best), (best, 1))
    )
    assert list(found[["Fmsy lower", "Fmsy", "Fmsy upper"]]) == pytest.approx([lower, best, upper], rel=0.06)
    assert found["Bpa"] == found["MSY Btrigger"] == pytest.approx(100 * np.exp(1.645 * 0.2))
    assert found["Fpa"] > upper


def test_the_us_limits_follow_from_the_spr_p_star_and_the_40_10_rule(tmp_path):
    unfished = 1000 * np.exp(-M * np.arange(8)) / np.append(np.ones(7), 1 - np.exp(-M)) @ (WEIGHT * MATURITY)
    f = optimize.brentq(lambda f: 1000 * equilibrium_per_recruit(f)[1] - 0.4 * unfished, 0.01, 1)
    depletion = spawners(NUMBERS) / unfished
    found = bv.advise(write_stock(tmp_path), "us", pstar=0.4, sigma=0.5, years=1, **SURE)
    buffer, ramp = np.exp(0.5 * stats.norm.ppf(0.4)), (depletion - 0.1) / 0.3 * 0.4 / depletion
    expected = [buffer * catch_at(NUMBERS, ramp * f), buffer * catch_at(NUMBERS, f), catch_at(NUMBERS, f)]
    assert ramp < 1 and list(found["catch_scenarios"]["catch"][:3]) == pytest.approx(expected, rel=1e-5)


def test_the_abc_has_the_chance_p_star_of_overfishing_and_the_states_are_in_order(tmp_path):
    found = bv.advise(write_stock(tmp_path, initial_cv=0.3), "us", pstar=0.3, years=2)
    assert found["catch_scenarios"]["prob_f_above_reference"][1] == pytest.approx(0.3, abs=0.001)
    assert found["us_specifications"]["ofl_log_sd"][0] == pytest.approx(np.sqrt(np.log(1.09)), rel=0.04)
    table = found["us_decision_table"].set_index(["year", "catches_of", "state"])["spawning_biomass"]
    expected = spawners(NUMBERS) * np.exp(np.sqrt(np.log(1.09)) * stats.norm.ppf([0.125, 0.5, 0.875]))
    assert list(table[2020]["base"][["low", "base", "high"]]) == pytest.approx(expected, rel=0.03)
    assert table[2022, "low", "low"] > table[2022, "base", "low"] > table[2022, "high", "low"]


def test_the_kobe_matrix_of_a_production_model_is_that_of_its_equation(tmp_path):
    run = small_stock(tmp_path, 1).fit("mode", progress=False)
    found = bv.advise(run, "kobe", deterministic=True, years=7, **SURE)
    fit = run.trace["mode"]
    r, k, start = float(fit["growth_rate"]), float(fit["carrying_capacity"]), float(fit["biomass"][-1])

    def green(catch):
        biomass = [start]
        for _ in range(7):
            biomass.append(max(biomass[-1] * (1 + r * (1 - biomass[-1] / k)) - catch, 1e-9))
        return [b >= k / 2 and catch / b <= r / 2 for b in biomass]

    for catch, rows in found["kobe_matrix"].groupby("catch"):
        assert rows["prob_green"].tolist() == green(catch)
    advised = found["catch_scenarios"]["catch"][0]
    assert green(advised)[-1] and not green(1.002 * advised)[-1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("ices --fmsy 0.2", "give MSY Btrigger (--btrigger), Blim (--blim), since the estimate fails"),
        ("ices --fmsy 0.2 --btrigger 5 --blim 9", "MSY Btrigger, 5, is below Blim, 9"),
        ("ices --fmsy 0.2 --btrigger 9 --blim 5 --target spawning_biomass=1e6", "1,000,000 t in 2022 cannot be met"),
        ("ices --fmsy -1", "Fmsy: -1 is not possible"),
        ("kobe --pstar 0.4", "pstar belongs to the framework us"),
        ("us", "P* needs sigma"),
        ("us --sigma 0.5 --year 2019", "must be from 2020"),
        ("us --sigma 0.5 --year 2021 --catch-by-year 2022=5", "given for 2022"),
    ],
)
def test_what_is_missing_or_impossible_is_named(tmp_path, capsys, words, message):
    assert main(["advise", str(write_stock(tmp_path)), "--draws", "8", "--framework", *words.split()]) == 2
    assert message in capsys.readouterr().err
