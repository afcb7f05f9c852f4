"""Natural mortality, growth and spawning."""

from typing import Any

import pandas as pd

from baranov.io.formats.ss3.read import biology as codes
from baranov.io.formats.ss3.read.parameters import Parameter
from baranov.io.formats.ss3.stream import option, require, unsupported
from baranov.io.formats.ss3.translate.context import Table, Translation, unless
from baranov.io.formats.ss3.translate.parameters import (
    constant,
    is_always,
    is_estimated,
    keyed,
    number,
    starting_value,
    varying,
)

CURVES = {codes.VON_BERTALANFFY: "von-bertalanffy", codes.RICHARDS: "richards", codes.CESSATION: "cessation"}
GROWTH_KEYS = ("young_length", "old_length", "k", "shape")
SPREADS = ("cv-by-length", "cv-by-age", "sd-by-length", "sd-by-age")
FECUNDITIES = {1: "W(a+bW)", 2: "aL^b", 3: "aW^b", 4: "a+bL", 5: "a+bW"}
AS_WEIGHT = {1: (1, 0), 3: (1, 1), 5: (0, 1)}  # The values with which a form of fecundity is a fish's weight.
PLUS_GROUPS = {-999: "linear", -998: "none"}
DIRECT, FROM_FEMALES, CHAINED = 1, 2, 3
ASYMPTOTE = 999


def biology(x: Translation, by_length: bool) -> Table:
    """`by_length` says whether anything in the model depends on length."""
    own = x.control.biology
    names = ["female", "male"] if x.data.sexes == 2 else ["both"]
    tables = {
        "sexes": {name: _life(x, k, name, by_length) for k, name in enumerate(names)},
        "mortality": _mortality(x),
        "growth": _growth(x) if by_length else None,
        "spawning": _spawning(x) or None,
    }
    settings = own.growth_ages, own.plus_group_decay, own.added_sd, own.spread_option, x.data.subseasons
    for field in (*settings, own.offset_option, own.maturity_table, own.first_mature_age, own.fecundity_option):
        field.dismiss("nothing in this model depends on it")  # Those in use have been carried.
    if own.cohort_growth.extras:
        unsupported(own.cohort_growth.line, "growth that varies by cohort")
    for multiplier in own.catch_multipliers.values():
        if not is_always(x, multiplier, 1):
            unsupported(multiplier.line, "a catch multiplier")
    return tables


def _life(x: Translation, k: int, sex: str, by_length: bool) -> Table:
    own = x.control.biology
    lines = own.sexes[k]
    table: Table = {}
    if len(own.m_table):
        table["natural_mortality"] = own.m_table[k].carry().tolist()
    elif own.m_option.values == codes.M_AT_BREAKS:
        keys = [f"natural_mortality_{i}" for i in range(len(lines.mortality))]
        earlier = [None, *keys[:-1]]
        table["natural_mortality"] = [
            _offset(x, *each, sex) for each in zip(lines.mortality, keys, earlier, strict=True)
        ]
    else:
        table["natural_mortality"] = _offset(x, lines.mortality[0], "natural_mortality", None, sex)
    if by_length:
        keys = [*GROWTH_KEYS[: len(lines.growth) - 2], "young_spread", "old_spread"]
        for key, line in zip(keys, lines.growth, strict=True):
            if key.endswith("spread") and line.extras:
                unsupported(line.line, "a spread of lengths that changes in time")
            table[key] = _offset(x, line, key, "young_spread" if key == "old_spread" else None, sex)
        table |= keyed(x, lines.weight, sex, weight_scale=None, weight_power=None)
    return table


def _offset(x: Translation, line: Parameter, key: str, earlier: str | None, sex: str) -> Any:
    """A male's parameter may be stated from the female's, and an older fish's from the `earlier` key's."""
    how = option(x.control.biology.offset_option, "the option for offsets", (DIRECT, FROM_FEMALES, CHAINED))
    name = f"{sex}_{key}"
    if how == CHAINED and earlier:
        base = f"{sex}_{earlier}"
    elif sex == "male":
        base = f"female_{key}"
    else:
        return varying(x, line, name)
    if is_always(x, line, 0):
        return base
    if how != DIRECT:
        return {"log_ratio": varying(x, line, f"{name}_log_ratio"), "to": base}
    if starting_value(x, line).values == 0 and not is_estimated(x, line):
        unsupported(line.line, "a change in time of a male's parameter that copies the female's")
    return varying(x, line, name)


def _mortality(x: Translation) -> Table | None:
    kind, ages = x.control.biology.m_option.values, x.control.biology.m_ages
    if kind == codes.M_AT_BREAKS:
        return {"ages": ages.carry().tolist()}
    if kind not in (codes.LORENZEN, codes.LORENZEN_OVER_AGES):
        return None
    whole = (ages.carry() % 1 == 0) & (ages.values <= x.data.oldest_age)
    require(ages, whole, "Lorenzen's reference age must be one of the model's ages, not {}")
    return {"lorenzen_ages": [int(ages.values[0]), int(ages.values[-1])]}


def _growth(x: Translation) -> Table:
    own = x.control.biology
    curve = CURVES[own.growth_option.values]
    young, old = (0.0, ASYMPTOTE) if curve == "cessation" else own.growth_ages.carry().tolist()
    if young < 0:
        unsupported(own.growth_ages, "a negative age for the first length")
    require(own.growth_ages[1], old > young, "the age of the second length, {}, must be above that of the first")
    decay = own.plus_group_decay.carry()
    if decay <= 0 and decay not in PLUS_GROUPS:
        unsupported(own.plus_group_decay, f"option {decay:g} for the growth of the plus group")
    spread = option(own.spread_option, "spread option", range(4), {4: "lognormal lengths at age"})
    keys = x.data.subseasons
    require(keys, keys.carry() in range(2, 25, 2), "the number of sub-seasons must be even, from 2 to 24, not {}")
    changes = any(line.extras for sex in own.sexes for line in sex.growth)
    plus_group = PLUS_GROUPS.get(decay, decay)
    return {
        "curve": curve,
        "young_age": young,
        "old_age": unless(old, ASYMPTOTE),
        "spread": SPREADS[spread],
        "added_sd": unless(own.added_sd.carry(), 0),
        "plus_group": plus_group,
        "plus_group_follows_numbers": unless(changes and plus_group != "none", False),
        "keys_per_year": unless(int(keys.values), 2),
        "lengths": x.data.edges.tolist(),
    }


def _spawning(x: Translation) -> Table:
    own, month, settlement = x.control.biology, x.data.spawning_month, x.control.settlement
    if month.carry() != 1:
        unsupported(month, "spawning after the start of January")
    if settlement.carry().tolist() != [1, 0]:
        unsupported(settlement, "recruits that settle later than the start of January at age 0")
    table: Table = {}
    if x.data.sex_code != 1:
        table["female_share"] = constant(x, own.female_share, "spawning_female_share")
        table["females_only"] = unless(x.data.sex_code < 0, False)
    if x.control.empirical_weights:
        return table
    if own.maturity_option.values == codes.FROM_WEIGHTS:
        require(own.maturity_option, False, "maturity option {} needs empirical weights")
    if own.maturity_option.values == codes.FECUNDITY_TABLE:
        output = own.maturity_table.carry()
        x.result.add("spawning_output", pd.DataFrame({"age": range(len(output)), "value": output}))
        return table | {"first_age": 0 if output[0] else None}
    fecundity = _fecundity(x)
    return table | {
        "first_age": max(own.first_mature_age.carry(), 0),
        "unit": "units of fecundity" if fecundity else None,
        "maturity": _maturity(x),
        "fecundity": fecundity,
    }


def _maturity(x: Translation) -> Table:
    own = x.control.biology
    by = "length" if own.maturity_option.values in (codes.BY_LENGTH, codes.LENGTH_TABLE) else "age"
    if len(own.maturity_table):
        return {"by": by, "values": own.maturity_table.carry().tolist()}
    half, slope = own.maturity
    return {
        "by": by,
        "half": varying(x, half, "spawning_maturity_half"),
        "slope": constant(x, slope, "spawning_maturity_slope", factor=-1),
    }


def _fecundity(x: Translation) -> Table | None:
    own = x.control.biology
    form = option(own.fecundity_option, "the fecundity option", FECUNDITIES)
    if form in AS_WEIGHT and all(is_always(x, *pair) for pair in zip(own.fecundity, AS_WEIGHT[form], strict=True)):
        return None
    return {"form": FECUNDITIES[form]} | keyed(x, own.fecundity, "spawning_fecundity", a=None, b=None)


def ageing_from_parameters(x: Translation, name: str) -> Table:
    lines = iter(x.control.biology.ageing)
    table: Table = {}
    for key in ("first_age", "young_bias", "old_bias", "bias_bend", "young_sd", "old_sd", "sd_bend"):
        if key.endswith("bend"):
            table[key] = unless(number(x, next(lines), "the curvature of ageing error"), 0)
        else:
            table[key] = constant(x, next(lines), f"ageing_errors_{name}_{key}")
    return table
