"""Retention, and the mortality of discards."""

import math

import numpy as np

from baranov.io.formats.ledger import Field
from baranov.io.formats.ss3.read import fishing as codes
from baranov.io.formats.ss3.read.data import Fleet
from baranov.io.formats.ss3.read.parameters import HIGH, LOW, PRIOR_MEAN, START, Parameter, generated
from baranov.io.formats.ss3.stream import require, unsupported
from baranov.io.formats.ss3.translate.context import Table, Translation
from baranov.io.formats.ss3.translate.parameters import keyed

LOGIT_BOUND = 10


def discarding(x: Translation, fleet: Fleet, earlier: dict[str, Table]) -> Table | None:
    """`earlier` has the settings of the fleets before this one."""
    lines, by_age = x.control.gear.length[fleet.number], x.control.gear.age[fleet.number]
    if by_age.retention or by_age.settings.values[1] < 0:
        unsupported(by_age.settings, "retention by age")
    if codes.DISCARD_ALL in (lines.settings.values[1], by_age.settings.values[1]):
        return {"by": "length"}
    if (other := -lines.settings.values[1]) > 0:
        mirrored = earlier[x.names[other]]["discarding"] if other < fleet.number else None
        require(lines.settings[1], mirrored is not None, "{} must name an earlier fleet that has retention")
        return _by_name(mirrored or {}, f"{x.names[other]}_discarding")
    if not lines.retention:
        return None
    name = f"{x.names[fleet.number]}_discarding"
    rise, fall = lines.retention[:4], lines.retention[4:]
    _as_logit(rise[2])
    retention = keyed(x, rise, f"{name}_retention", inflection=None, width=None, logit_asymptote=999, male_shift=0)
    if fall:
        retention["fall"] = keyed(x, fall, f"{name}_retention_fall", inflection=None, width=None, male_shift=0)
    mortality = None
    if lines.discard_mortality:
        keys = {"inflection": None, "width": None, "large": None, "male_shift": 0}
        mortality = keyed(x, lines.discard_mortality, f"{name}_mortality", **keys)
    return {"retention": retention, "mortality": mortality}


def _as_logit(asymptote: Parameter) -> None:
    """An asymptote whose lower bound is not negative is a proportion, as in 3.24. Stock Synthesis converts its line."""
    line: Field = asymptote.line
    if line[LOW].carry() < 0:
        return
    line[:7].carry()
    values = np.array(line.values)
    for place in (START, PRIOR_MEAN):
        share = values[place]
        if share <= values[LOW] or share >= values[HIGH]:
            values[place] = -LOGIT_BOUND if share <= values[LOW] else LOGIT_BOUND
        else:
            values[place] = math.log(share / (1 - share)) if share < 1 else 999
    values[[LOW, HIGH]] = -LOGIT_BOUND, LOGIT_BOUND
    asymptote.line = generated(line, values).line


def _by_name(table: Table, name: str) -> Table:
    """The same settings, with each parameter that is no plain number replaced by its name."""
    named: Table = {}
    for key, value in table.items():
        if isinstance(value, dict):
            is_parameter = "dist" in value or "process" in value
            value = f"{name}_{key}" if is_parameter else _by_name(value, f"{name}_{key}")
        named[key] = value
    return named
