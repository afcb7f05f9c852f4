"""Selectivity and retention. A size is an age, or the middle of a bin of length."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from baranov.io.formats.ss3.read import fishing as codes
from baranov.io.formats.ss3.read.parameters import Parameter
from baranov.io.formats.ss3.stream import fail_at, require, unsupported
from baranov.io.formats.ss3.translate.context import Table, Translation, unless
from baranov.io.formats.ss3.translate.parameters import keyed, number, starting_value, switch, varying
from baranov.io.formats.ss3.translate.surfaces import surface

UNUSED, BEYOND = -999, -1000  # In place of a value: none or the last one, and a code for a size.
FIRST_LOG = -10.0
NATURAL_END = 0.99e30
FINAL_FOLLOWS_APEX = 19  # The version from which pattern 24's last level is scaled by a sex's apex.


@dataclass(frozen=True)
class Curve:
    x: Translation
    lines: codes.Selectivity
    fleet: int
    axis: str
    sizes: list[float]

    @property
    def name(self) -> str:
        return f"{self.x.names[self.fleet]}_{self.axis}_selectivity"

    def within(self, first: int, last: int) -> list[float] | None:
        """The range of these places among the sizes, unless it is all of them."""
        first, last = max(first, 0), min(last, len(self.sizes) - 1)
        if first > last:
            fail_at(self.lines.shape[0].line, f"the range of selected {self.axis}s is empty")
        return unless([self.sizes[first], self.sizes[last]], [self.sizes[0], self.sizes[-1]])


def selectivity(x: Translation, fleet: int, axis: str) -> Table | None:
    """None, where every size is fully selected."""
    widths = np.diff(x.data.edges)
    middles = x.data.edges + np.append(widths, widths[-1]) / 2
    lines = (x.control.gear.length if axis == "length" else x.control.gear.age)[fleet]
    curve = Curve(x, lines, fleet, axis, middles.tolist() if axis == "length" else list(range(x.data.oldest_age + 1)))
    pattern, _, male, _ = lines.settings.values
    least_age, pattern = divmod(pattern, 100)
    table = SHAPES[pattern](curve)
    if least_age:
        table["within"] = curve.within(least_age, 10**6)
    if male in codes.DOGLEGS and not (axis == "length" and table["shape"] == "mirror"):
        bend, *ratios = lines.offsets
        table["sex_ratio"] = {
            "sex": "male" if male == 1 else "female",
            "bend": number(x, bend, "the size at which the ratio of the sexes' selectivities bends"),
            **keyed(x, ratios, f"{curve.name}_sex_ratio", first=None, at_bend=None, last=None),
        }
    table["deviations"] = surface(x, fleet, axis, curve.name, curve.sizes)
    return unless({key: value for key, value in table.items() if value is not None}, {"shape": "flat"})


def _range(curve: Curve) -> list[float] | None:
    """Bins of length count from 1, and the last may be given as 0 or less."""
    first, last = (int(switch(curve.x, line)) for line in curve.lines.shape)
    return (
        curve.within(first, last) if curve.axis == "age" else curve.within(first - 1, last - 1 if last > 0 else 10**6)
    )


def _mirror(curve: Curve) -> Table:
    other = curve.lines.settings[3]
    require(other, 1 <= other.carry() < curve.fleet, "a fleet can only mirror one before it, not fleet {}")
    return {
        "shape": "mirror",
        "fleet": curve.x.names[other.values],
        "within": _range(curve) if curve.lines.shape else None,
    }


def _offset(curve: Curve, lines: list[Parameter], **defaults: float) -> Table | None:
    male = curve.lines.settings.values[2]
    if male not in codes.OFFSETS:
        return None
    return {"sex": "male" if male == 3 else "female"} | keyed(curve.x, lines, f"{curve.name}_offset", **defaults)


def _logistic(curve: Curve) -> Table:
    table = {"shape": "logistic"} | keyed(curve.x, curve.lines.shape, curve.name, inflection=None, width=None)
    return table | {"offset": _offset(curve, curve.lines.offsets, inflection=0, width=0, apex=1)}


def _code(curve: Curve, line: Parameter) -> float | None:
    """A value of -999 or less is a code, and not a parameter."""
    if starting_value(curve.x, line).values > UNUSED:
        return None
    return number(curve.x, line, "a selectivity parameter that is set to a code")


def _double_normal(curve: Curve) -> Table:
    x, sizes, by_length = curve.x, curve.sizes, curve.axis == "length"
    *limbs, initial, final = curve.lines.shape
    table: Table = {"shape": "double-normal"}
    table |= keyed(x, limbs, curve.name, peak=None, top=None, ascending=None, descending=None)
    for key, line, edge in (("initial", initial, "least_size"), ("final", final, "level_from")):
        if (code := _code(curve, line)) is None:
            table[key] = varying(x, line, f"{curve.name}_{key}")
        elif code < BEYOND:
            place = int(BEYOND - code) - by_length
            require(line.line[2], 0 <= place < len(sizes), "{} points beyond the model's sizes")
            table[edge] = sizes[place]
    if by_length and x.data.lengths and "least_size" not in table:
        first = min(int(np.searchsorted(x.data.edges, x.data.lengths.bins.carry()[0])), len(sizes) - 1)
        table["first_size"] = sizes[first] if first else None
    offsets, defaults = curve.lines.offsets, {"peak": 0, "ascending": 0, "descending": 0, "final": 0, "apex": 1}
    if "final" not in table:
        offsets = offsets[:3] + offsets[4:]
        del defaults["final"]
    table["offset"] = offset = _offset(curve, offsets, **defaults)
    version = x.model.results.version if x.model.results else None
    older = curve.lines.settings.values[0] == codes.OLDER_DOUBLE_NORMAL or (version or 99) < FINAL_FOLLOWS_APEX
    if by_length and not older and "final" in table and offset and offset["apex"] is not None:
        table["final_follows_apex"] = True
    return table


def _double_logistic(curve: Curve) -> Table:
    x, (*limbs, first, from_rise) = curve.x, curve.lines.shape
    place = int(number(x, first, "the first selected size")) - (curve.axis == "length")
    require(first.line[2], place < len(curve.sizes), "{} points beyond the model's sizes")
    return {
        "shape": "double-logistic",
        **keyed(x, limbs, curve.name, rise=None, rise_slope=None, fall=None, fall_slope=None),
        "fall_from_rise": unless(_flag(x, from_rise), False),
        "least_size": curve.sizes[place] if place > 0 else None,
    }


def _flag(x: Translation, line: Parameter) -> bool:
    value = number(x, line, "a switch of selectivity")
    require(line.line[2], value in (0, 1), "this switch must be 0 or 1, not {}")
    return bool(value)


def _series(curve: Curve, lines: list[Parameter], key: str, before: float | None) -> list[Any]:
    """A parameter for each age, in which a code repeats the one before."""
    values: list[Any] = []
    for k, line in enumerate(lines):
        if _code(curve, line) is None:
            values.append(varying(curve.x, line, f"{curve.name}_{key}_{k}"))
        elif values and isinstance(values[-1], dict):
            values.append(f"{curve.name}_{key}_{k - 1}")
        else:
            values.append(values[-1] if values else before)
    return values


def _first_selected(curve: Curve, unselected: Callable[[float], bool]) -> int:
    for age, line in enumerate(curve.lines.shape):
        if not unselected(_code(curve, line) or 0):
            return age
    fail_at(curve.lines.settings, "no age is selected")


def _steps(curve: Curve) -> Table:
    """The step into the first selected age only counts where it makes an unselected age the peak."""
    x, lines = curve.x, curve.lines.shape
    first = _first_selected(curve, lambda code: code == BEYOND)
    if first and UNUSED < number(x, lines[first], "the step into the first selected age") < 0:
        unsupported(lines[first].line, "a step down into the first selected age")
    steps = _series(curve, lines[first + 1 :], "steps", 0.0)
    while steps and steps[-1] == 0:
        steps.pop()
    last = len(lines) - 1 if curve.lines.settings.values[3] < 0 else 10**6
    if not steps:
        return {"shape": "flat", "within": curve.within(first, last)}
    return {"shape": "steps", "first_size": first, "within": curve.within(0, last), "steps": steps}


def _logits(curve: Curve) -> Table:
    first = _first_selected(curve, lambda code: code <= UNUSED)
    lines = curve.lines.shape[first:]
    while _code(curve, lines[-1]) is not None:
        lines.pop()
    return {"shape": "logits", "first_size": first, "logits": _series(curve, lines, "logits", None)}


def _spline(curve: Curve) -> Table:
    x, (code, first_slope, last_slope, *rest) = curve.x, curve.lines.shape
    if number(x, code, "a spline's code") != 0:
        unsupported(
            code.line, "a spline with generated knots (control.ss_new has them), or with 0 below its first knot"
        )
    knots, values = rest[: len(rest) // 2], rest[len(rest) // 2 :]
    table: Table = {"shape": "spline", "knots": [number(x, knot, "a spline's knot") for knot in knots]}
    for key, line in {"first_slope": first_slope, "last_slope": last_slope}.items():
        if starting_value(x, line).carry() < NATURAL_END:
            table[key] = varying(x, line, f"{curve.name}_{key}")
    return table | {"values": [varying(x, line, f"{curve.name}_values_{k}") for k, line in enumerate(values)]}


def _lines(curve: Curve) -> Table:
    """Evenly spaced knots, which a line from a log selectivity of -10 in the first bin leads up to."""
    x, (first, last, *lines) = curve.x, curve.lines.shape
    knots = np.linspace(number(x, first, "the first knot"), number(x, last, "the last knot"), len(lines)).tolist()
    if knots[0] <= curve.sizes[0] or knots[1] - knots[0] < np.diff(curve.sizes).max():
        unsupported(first.line, "knots of selectivity that start in the first bin, or are less than a bin apart")
    values = [varying(x, line, f"{curve.name}_values_{k}") for k, line in enumerate(lines, start=1)]
    return {"shape": "lines", "knots": [curve.sizes[0], *knots], "values": [FIRST_LOG, *values]}


SHAPES: dict[int, Callable[[Curve], Table]] = {
    0: lambda curve: {"shape": "flat"},
    1: _logistic,
    2: _double_normal,
    5: _mirror,
    6: _lines,
    9: _double_logistic,
    10: lambda curve: {"shape": "flat", "within": curve.within(1, 10**6)},
    11: lambda curve: {"shape": "flat", "within": _range(curve)},
    12: _logistic,
    14: _logits,
    15: _mirror,
    17: _steps,
    19: _double_logistic,
    20: _double_normal,
    24: _double_normal,
    27: _spline,
}
