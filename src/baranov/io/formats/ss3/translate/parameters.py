"""A parameter line, and whatever varies it, in the assessment file's vocabulary.

Each function takes the name that the parameter will have in the model, under which its estimate is noted.
"""

import math
from collections.abc import Sequence
from typing import Any

from baranov.io.formats.ledger import Field
from baranov.io.formats.ss3.read.parameters import (
    BLOCK_FORM,
    BLOCKS,
    COVARIATE,
    DEV_LINK,
    DEV_PHASE,
    DIRECT_TREND,
    FRACTION_TREND,
    HIGH,
    LOW,
    PHASE,
    START,
    Parameter,
)
from baranov.io.formats.ss3.stream import fail_at, option, unsupported
from baranov.io.formats.ss3.translate import priors
from baranov.io.formats.ss3.translate.context import Table, Translation, unless

BLOCK_FORMS = ("log-ratio", "add", "replace", "step")
COVARIATE_SCALES = {1: "log", 2: "plain", 3: "logit"}
# Links 4 and 5 revert to the level. They are carried only without autocorrelation, when they are year effects.
DEVIATION_LINKS = {
    1: ("year-effects", "log"),
    2: ("year-effects", "plain"),
    3: ("random-walk", "plain"),
    4: ("year-effects", "plain"),
    5: ("year-effects", "logit"),
}
OTHER_LINKS = dict.fromkeys((6, 7, 26, 27, *range(11, 17)), "deviations with a penalty of their own")
KEEPS_LAST = 20


def is_estimated(x: Translation, parameter: Parameter) -> bool:
    low, high, phase = parameter.line.values[[LOW, HIGH, PHASE]]
    return bool(0 <= phase <= x.last_phase and low != high)


def starting_value(x: Translation, parameter: Parameter) -> Field:
    return parameter.estimate if x.from_par and parameter.estimate is not None else parameter.line[START]


def is_always(x: Translation, parameter: Parameter, value: float) -> bool:
    """Whether a parameter is fixed at this value in every year, and so may be left to a default."""
    if is_estimated(x, parameter) or parameter.extras or starting_value(x, parameter).values != value:
        return False
    number(x, parameter, "a default")
    return True


def number(x: Translation, parameter: Parameter, what: str) -> float:
    """The value of a parameter that can only be carried as a constant."""
    if is_estimated(x, parameter) or parameter.extras:
        unsupported(parameter.line, f"an estimated or changing value of {what}")
    return float(_level(x, parameter, ""))


def switch(x: Translation, parameter: Parameter) -> float:
    """The value of a line that holds a setting, which Stock Synthesis never estimates and gives no prior."""
    parameter.line[:7].dismiss("the line holds a setting")
    parameter.counts = False
    x.used.add(parameter)
    return float(parameter.line[START].carry())


def constant(x: Translation, parameter: Parameter, name: str, factor: float = 1.0, shift: float = 0.0) -> Any:
    """A number or a prior, for a setting that is the same in all years."""
    if parameter.extras:
        unsupported(parameter.line, f"a change in time of {name}")
    return _level(x, parameter, name, factor, shift)


def varying(x: Translation, parameter: Parameter, name: str) -> Any:
    """Blocks or a trend act first, then a covariate, and then deviations. Each is the `level` of the next."""
    changes = [_blocks] if parameter.blocks else [_trend] if parameter.trend else []
    changes += [_covariate] if parameter.covariate else []
    changes += [_noise] if _has_deviations(x, parameter) else []
    setting = _level(x, parameter, name + "_level" * len(changes))
    for k, change in enumerate(changes, start=1):
        table = change(x, parameter, name + "_level" * (len(changes) - k))
        setting = {"process": table.pop("process"), "level": setting} | table
    return setting


def keyed(x: Translation, parameters: Sequence[Parameter], name: str, **defaults: float | None) -> Table:
    """Parameters under these keys, in order. One that is fixed at its default is left out."""
    return {
        key: None
        if default is not None and is_always(x, parameter, default)
        else varying(x, parameter, f"{name}_{key}")
        for (key, default), parameter in zip(defaults.items(), parameters, strict=True)
    }


def _level(x: Translation, parameter: Parameter, name: str, factor: float = 1.0, shift: float = 0.0) -> Any:
    line, start = parameter.line, starting_value(x, parameter)
    x.used.add(parameter)
    line[START].dismiss("the .par file replaces it")
    value = start.carry() * factor + shift
    if not is_estimated(x, parameter):
        line[: PHASE + 1].dismiss("the parameter is fixed")
        return value
    low, high = line.values[[LOW, HIGH]]
    if not low <= start.values <= high:
        fail_at(start, f"the starting value, {start.values:g}, is outside its bounds, {low:g} to {high:g}")
    x.free.add(parameter)
    if parameter.estimate is not None:
        x.note_estimate(name, parameter.estimate.carry() * factor + shift)
    return priors.distribution(line, factor, shift) | {"start": value, "phase": phase_of(line[PHASE])}


def phase_of(phase: Field) -> int | None:
    return unless(max(int(phase.carry()), 1), 1)


def _blocks(x: Translation, parameter: Parameter, name: str) -> Table:
    blocks = [
        {"years": [int(first), int(last)], "value": _level(x, block, f"{name}_{first}")}
        for (first, last), block in zip(parameter.periods, parameter.blocks, strict=True)
        if first <= last  # Otherwise it starts after the forecast.
    ]
    form = BLOCK_FORMS[int(parameter.line[BLOCK_FORM].carry())]
    return {"process": "blocks", "form": unless(form, "replace"), "blocks": blocks}


def _trend(x: Translation, parameter: Parameter, name: str) -> Table:
    final, midpoint, width = parameter.trend
    form, first, last = parameter.line.values[BLOCKS], x.data.first_year, x.data.last_year
    if form == DIRECT_TREND:
        ends = _level(x, final, f"{name}_final"), _level(x, midpoint, f"{name}_midpoint")
    elif form == FRACTION_TREND:
        low, high = _bounds(parameter)
        ends = (
            _level(x, final, f"{name}_final", high - low, low),
            _level(x, midpoint, f"{name}_midpoint", last - first, first),
        )
    else:  # Half logits. That of the year counts from two thirds of the way.
        ends = (
            {"logit": _level(x, final, f"{name}_final_logit", 2), "between": _bounds(parameter), "to": f"{name}_level"},
            {"logit": _level(x, midpoint, f"{name}_midpoint_logit", 2, math.log(2)), "between": [first, last]},
        )
    return {"process": "trend", "final": ends[0], "midpoint": ends[1], "width": _level(x, width, f"{name}_width")}


def _covariate(x: Translation, parameter: Parameter, name: str) -> Table:
    code = parameter.line[COVARIATE]
    link, series = divmod(int(code.values), 100)
    if link not in COVARIATE_SCALES:
        unsupported(code, "a logistic link to an environmental series")
    if series not in x.data.environment.values[:, 1]:
        fail_at(code, f"the data file has no environmental series {series}")
    x.covariates.add(series)
    effect = _level(x, parameter.covariate[0], f"{name}_effect")
    table = {"process": "covariate", "covariate": f"series_{series}", "effect": effect}
    return table | _scale(parameter, COVARIATE_SCALES[link])


def _has_deviations(x: Translation, parameter: Parameter) -> bool:
    if not parameter.dev_years:
        return False
    if x.active(parameter.line[DEV_PHASE]):
        return parameter.dev_years.start <= x.data.last_year + 1
    if x.from_par and parameter.dev_estimates is not None and parameter.dev_estimates.carry().any():
        unsupported(parameter.line, "deviations that are fixed at the values of the .par file")
    return False


def _noise(x: Translation, parameter: Parameter, name: str) -> Table:
    line, (sd, rho) = parameter.line, parameter.deviation
    known = [link + more for link in DEVIATION_LINKS for more in (0, KEEPS_LAST)]
    keeps_last, link = divmod(option(line[DEV_LINK], "deviation link", known, OTHER_LINKS), KEEPS_LAST)
    if link > 3 and not is_always(x, rho, 0):
        unsupported(rho.line, "autocorrelated deviations of a parameter")
    if keeps_last and len(parameter.extras) > len(parameter.deviation):
        unsupported(line, "a last deviation that holds on, together with blocks, a trend or a covariate")
    process, scale = DEVIATION_LINKS[link]
    years = range(parameter.dev_years.start, min(parameter.dev_years.stop, x.data.last_year + 2))
    if parameter.dev_estimates is not None:
        for year, value in zip(years, parameter.dev_estimates, strict=False):
            x.note_estimate(f"{name}_deviations", value.carry(), year)
    return {
        "process": process,
        **_scale(parameter, scale),
        "sd": _level(x, sd, f"{name}_sd"),
        "years": [years[0], years[-1]],
        "after": unless("last" if keeps_last else "level", "last" if process == "random-walk" else "level"),
        "phase": phase_of(line[DEV_PHASE]),
    }


def _scale(parameter: Parameter, scale: str) -> Table:
    return {"scale": unless(scale, "log"), "between": _bounds(parameter) if scale == "logit" else None}


def _bounds(parameter: Parameter) -> list[float]:
    low, high = parameter.line[[LOW, HIGH]].carry().tolist()
    if low >= high:
        fail_at(parameter.line, "this change in time needs a lower bound below the upper")
    return [low, high]
