"""The stock as a .par file has it: growth, mortality, spawning, recruitment, movement and the first year."""

from typing import Any

import numpy as np
import pandas as pd

from baranov.io.formats.imported import Imported, toml
from baranov.io.formats.ledger import Field
from baranov.io.formats.mfcl.biology import ages, within_bounds
from baranov.io.formats.mfcl.frq import Frq
from baranov.io.formats.mfcl.ini import Ini
from baranov.io.formats.mfcl.par import Par

UNPENALISED_SD = 2.0
WEIGHT_A, WEIGHT_B, STEEPNESS = 26, 27, 28  # Places among the "seasonal growth parameters".
DOUBLING_VERSION = 1060

Estimates = dict[str, Any]
"""MULTIFAN-CL's values of our parameters: a number, or a dictionary by label."""


def penalty_sd(weight: float) -> float:
    """The SD of the normal that a penalty of weight x square stands for."""
    return float((2 * weight) ** -0.5)


def section(result: Imported, name: str, settings: dict[str, Any]) -> None:
    result.sections += [f"\n[{name}]", *(f"{key} = {toml(x)}" for key, x in settings.items() if x is not None)]


def biology(result: Imported, frq: Frq, par: Par, ini: Ini | None) -> Estimates:
    others = par.block("seasonal growth parameters")
    if len(others) <= STEEPNESS:
        par.block("seasonal growth parameters", STEEPNESS + 2)
    others[20].dismiss("it is the estimate of the stock-recruit curve's size")
    by_age = par.block("percent maturity", par.classes)
    at_length = par.optional("maturity at length")
    if par.age(188):
        by_age.dismiss("it follows from maturity at length")
        maturity = {"maturity_at_length": par.block("maturity at length", int(frq.bins["count"])).carry()}
        if par.age(188) != 2:
            result.assumed.append(
                f"maturity is averaged as when age flag 188 is 2, not {par.flag('age', 188).quote()}."
            )
    else:
        maturity = {"maturity": by_age.carry()}
        if at_length is not None:
            at_length.dismiss("age flag 188 is not set")
    ages(
        result, par.classes // frq.per_year, maturity, others[WEIGHT_A].carry(), others[WEIGHT_B].carry(), frq.per_year
    )
    by_class = par.block("age-class related parameters", -1, par.classes)
    if len(by_class) < 5:
        par.block("age-class related parameters", 10, par.classes)
    estimates = _mortality(result, frq, par, by_class) | _growth(result, frq, par, ini, by_class[2])
    _stock_recruit(result, frq, par, others[STEEPNESS])
    return estimates


def _growth(result: Imported, frq: Frq, par: Par, ini: Ini | None, departures: Field) -> Estimates:
    """What MULTIFAN-CL estimates gets a wide prior within its bounds, which is never centred on its estimate."""
    curve, spread = par.block("the von bertalanffy parameters", 3, 3), par.block("variance parameters", 2, 3)
    rows = {
        "first_length": (curve[0], 12, "first_length", 0.2),
        "last_length": (curve[1], 13, "last_length", 0.2),
        "k": (curve[2], 14, "growth_k", 0.5),
        "sd": (spread[0], 15, "length_sd", 0.5),
        "sd_slope": (spread[1], 16, "length_sd_slope", 0.5),
    }
    settings: dict[str, Any] = {"at_month_start": True}
    estimates: Estimates = {}
    for key, (field, flag, name, sigma) in rows.items():
        per_year = frq.per_year if key == "k" else 1
        settings[key] = field[0].carry() * per_year
        if par.parest(flag):
            lower, upper = field[1:].carry() * per_year
            guess = getattr(ini, key)[0].carry() * per_year if ini else (lower + upper) / 2
            source = "The .par file's bounds, about " + ("the .ini file's guess." if ini else "their middle.")
            dist = "Normal" if key == "sd_slope" else "LogNormal"
            estimates[name], settings[key] = settings[key], within_bounds((guess, lower, upper), dist, sigma, source)
        field.dismiss("the parameter is fixed")
    if (free := min(par.parest(173), par.classes - 1) - 1) > 0:
        values = departures[:free].carry()
        settings |= {"free_classes": free, "departures": values}
        if par.parest(184):
            sigma = penalty_sd(max(par.parest(182), 0) / 10 or 0.01)
            settings["departures"] = {"dist": "Normal", "mu": 0, "sigma": sigma, "source": "Parest flag 182."}
            estimates["length_departure"] = dict(enumerate(values, start=2))
    departures.dismiss("parest flag 173 does not reach these classes")
    if par.parest(157):
        settings["density_dependence"] = {"dist": "Normal", "mu": 0, "sigma": 1, "source": "Assumed."}
    if par.parest(21):
        settings["seasonal"] = {"dist": "Normal", "mu": 0, "sigma": 0.5, "source": "Assumed."}
    if par.flag("parest", 226).values.any():
        result.left_out.append(
            f"the Richards curve of parest flag 226, {par.flag('parest', 226).quote()}. Growth is von Bertalanffy's."
        )
    section(result, "growth", settings)
    return estimates


def _mortality(result: Imported, frq: Frq, par: Par, by_class: Field) -> Estimates:
    """It is fixed at the file's values, but for its level if that is estimated."""
    level, form, flag = par.block("natural mortality coefficient", 1)[0], par.age(109), ("age", 33)
    if form == 3:
        log_m, power = by_class[4, :2].carry()
        m, flag = np.exp(log_m), ("parest", 121)
        result.settings.append(f"mortality_length_power = {toml(power)}")
        level.dismiss("Lorenzen's curve replaces it")
    else:
        par.require(par.flag("age", 109), form == 0, "the form of M in age flag 109 must be 0 or 3, not {}")
        m, deviations = level.carry(), by_class[1].carry()
        if np.ptp(deviations):
            result.settings.append(f"mortality_factors = {toml(np.exp(deviations - deviations.mean()))}")
    if par.flag("age", 73).values.any() or par.flag("parest", 121).values.sum() > 1:
        flags = f"age flag 73, {par.flag('age', 73).quote()}; parest flag 121, {par.flag('parest', 121).quote()}"
        result.assumed.append(f"the shape of M over the ages is fixed at MULTIFAN-CL's estimate ({flags}).")
    par.dismiss("the shape of M is fixed", age=(77, 78, 79, 80, 81))
    m *= frq.per_year
    if not par.flag(*flag).carry().any():
        result.settings.append(f"natural_mortality = {toml(m)}")
        return {}
    prior = {"dist": "LogNormal", "median": m, "sigma": 0.5, "source": "Wide, about MULTIFAN-CL's estimate."}
    result.settings.append(f"natural_mortality = {toml(prior)}")
    return {"natural_mortality_base": m}


def _stock_recruit(result: Imported, frq: Frq, par: Par, steepness: Field) -> None:
    if not (weight := par.age(145)):
        steepness.dismiss("there is no stock-recruit curve")
        return
    n, lag, years = frq.per_year, max(par.age(147), 1), frq.years(result)
    last = len(years) - 1 - -(-lag // n)
    span = [0, last]
    if par.age(199):  # Both count seasons back from the end.
        span = [(len(years) * n - par.age(199)) // n, min((len(years) * n - par.age(200) - 1) // n, last)]
    settings = {
        "steepness": steepness.carry(),
        "sd": penalty_sd(weight if weight > 0 else 10.0 ** max(weight, -20)),
        "lag": lag,
        "years": [int(years[0] + place) for place in span],
        "scales_unfished": bool(par.age(171)),
    }
    if n > 1 and not par.age(182):
        result.assumed.append("the stock-recruit curve links yearly totals, and not those of each season.")
    par.dismiss("the curve links yearly totals", age=(182,))
    section(result, "stock_recruit", settings)


def recruitment(result: Imported, frq: Frq, par: Par, regions: list[str]) -> Estimates:
    weight, n, years = par.parest(149) / 10, frq.per_year, frq.years(result)
    sd, source = (penalty_sd(weight), "Parest flag 149.") if weight > 0 else (UNPENALISED_SD, "Vague: no penalty.")
    result.settings.append(f"recruitment = {toml({'process': 'year-effects', 'sd': sd, 'source': source})}")
    if weight <= 0:
        result.assumed.append(f"log recruits, which MULTIFAN-CL leaves free but for any curve, have an SD of {sd:g}.")
    if par.flag("parest", 400).values.any():
        fixed = f"{par.flag('parest', 400).quote()} of parest flag 400"
        result.assumed.append(f"the last recruitments are estimated like the others; MULTIFAN-CL fixes the {fixed}.")
        par.dismiss("no recruitments are fixed", parest=(398,))
    if polynomial := par.parest(155):
        result.assumed.append("each season's recruitment is free, and is not an orthogonal polynomial.")
        par.dismiss("there is no polynomial", parest=(183, *range(201, 222)))

    varying = len(regions) > 1 and (par.age(70) or polynomial)
    share_flags = par.optional("region control flags", -1, len(regions))
    free = len(regions) > 1 and (varying or (share_flags is not None and share_flags[0].carry().any()))
    if len(regions) > 1 and not free:
        result.settings.append(f"recruit_shares = {toml(par.block('region parameters', -1, len(regions))[0].carry())}")
    if varying:
        result.settings.append(f"recruit_share_sd = {toml(penalty_sd(max(par.age(110), 0) / 10 or 0.1))}")
        par.dismiss("the shares vary, and always sum to 1", age=(71, 178))

    logs, size = par.optional("recruitment orthogonal" if polynomial else "recruitment standard"), len(years) * n
    if logs is None or len(logs) not in (len(regions) * size, len(regions) * size + 2):  # Two may give the shape.
        return {}
    recruits = np.exp(logs[-len(regions) * size :].carry().clip(-50, 50)).reshape(len(regions), len(years), n) / 1000
    total, shares = recruits.sum(axis=0), (recruits / recruits.sum(axis=0)).mean(axis=(1, 2))
    level, seasons = np.exp(np.log(total).mean(axis=0)), range(1, n + 1)
    times = [(year, season) for year in years for season in seasons]
    estimates: Estimates = {
        "recruits_level": dict(zip(seasons, level, strict=True)) if n > 1 else level[0],
        "recruits_effects": dict(zip(times if n > 1 else years, np.log(total / level).ravel(), strict=True)),
    }
    if free:
        estimates["recruit_share"] = dict(zip(regions[1:], shares[1:] / shares[0], strict=True))
    if varying:
        deviations = np.log(np.moveaxis(recruits / total, 0, 2) / shares).ravel()
        cells = [(*time, region) for time in times for region in regions]
        estimates["recruit_share_deviations"] = dict(zip(cells, deviations, strict=True))
    return estimates


def movement(result: Imported, frq: Frq, par: Par, regions: list[str]) -> bool:
    """Add the file's matrices as known, and say whether it has any."""
    n, weeks = len(regions), frq.movement_weeks
    block = par.optional("movement matrices", len(weeks), par.classes, n, n) if len(frq.borders) else None
    if block is None:
        return False
    month, week = np.divmod(weeks.carry() - 1, 4)
    block[..., np.eye(n, dtype=bool)].dismiss("those that do not leave stay")
    move, age, to, origin = cells = np.nonzero(np.broadcast_to(~np.eye(n, dtype=bool), block.values.shape))
    names = np.array(regions)
    rows = {"month": (1 + month + week / 10)[move], "age_class": age + 1, "origin": names[origin]}
    result.add("movement", pd.DataFrame(rows | {"destination": names[to], "value": block[cells].carry()}))
    if any(par.flag("age", number).values.any() for number in (68, 89, 91)):
        flags = ", ".join(par.flag("age", number).quote() for number in (68, 89, 91))
        result.assumed.append(
            f"movement is fixed at MULTIFAN-CL's estimates. Age flags 68, 89 and 91 free it: {flags}."
        )
    par.dismiss("the matrices are read", age=(27, 28, 29, 53, 69, 88, 90, 114, 184))
    return True


def first_year(result: Imported, frq: Frq, par: Par, exact: bool) -> None:
    if not (kind := par.age(94)):
        result.assumed.append(
            "the first year's numbers, free in MULTIFAN-CL, have the default priors about an equilibrium."
        )
        return
    n, seasons = frq.per_year, par.age(95)
    settings: dict[str, Any] = {"recruitment_years": max(round((seasons - 1) / n), 1)}
    if kind != 2:
        factor = par.age(128)  # In tenths, and since mid-2025 in hundredths.
        settings["mortality_factor"] = factor / (100 if factor >= 50 else 10) or 1.0
        result.settings.append("initial_f = 0.0")
    elif exact:
        result.assumed.append("the F before the first year is one parameter, with the first fishery's selectivity.")
        par.dismiss("the initial F has one parameter", parest=(374, 375, 376, 379, 393))
    else:
        settings["fishing_years"] = max(round(seasons / n), 1)
    settings["added_mortality"] = 1e-4 * _first_stages(result, frq)
    if n == 1 and par.flag("parest", 200).values.sum() >= DOUBLING_VERSION:
        settings["plus_group_doubled"] = True
        result.assumed.append(
            "the first year's plus group is 2 x its survival times its equilibrium size, as MULTIFAN-CL makes it. "
            "For a true equilibrium, delete equilibrium.plus_group_doubled."
        )
    section(result, "equilibrium", settings)


def _first_stages(result: Imported, frq: Frq) -> int:
    """The stretches between moves in the first year. MULTIFAN-CL's equilibrium adds a little mortality to each."""
    if "movement" not in result.tables:
        return frq.per_year
    first = result.tables["incidents"].sort_values(["year", "month"])["month"].iloc[0]
    moves = (result.tables["movement"]["month"].unique() - frq.first_month) % 12
    return 1 + int((moves > (first - frq.first_month) % 12).sum())
