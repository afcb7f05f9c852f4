"""From the settings of a curve to its values (period, sex, size)."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.parameters.by_year import ByYear, combine, stacked
from baranov.blocks.parameters.changes import standard_deviations
from baranov.blocks.parameters.named import Parameters
from baranov.blocks.parameters.settings import years_of
from baranov.blocks.processes import labelled
from baranov.blocks.selectivity import curves
from baranov.blocks.selectivity import settings as given
from baranov.blocks.settings import SettingError


@dataclass(frozen=True)
class Axis:
    """What a curve runs over: `sizes` are ages or the middles of bins, and `step` the width of the middle one."""

    name: str
    sizes: Array
    step: float
    sexes: tuple[str, ...]
    years: Array

    def place(self, name: str, size: float) -> int:
        """Of the first size that is not below this one."""
        if size > self.sizes[-1]:
            raise SettingError(f"{name}: {size:g} is beyond the last {self.name}, {self.sizes[-1]:g}")
        return int(np.searchsorted(self.sizes, size - 1e-9))

    def only(self, name: str, sex: str) -> Array:
        """(sex, 1): 1 for this sex, and 0 for the other."""
        if sex not in self.sexes:
            raise SettingError(f"{name}: the stock has only one sex")
        return (np.array(self.sexes) == sex).astype(float)[:, None]


def selectivity(name: str, shape: given.Selectivity, p: Parameters, axis: Axis, mirrored: ByYear | None) -> ByYear:
    """`name` starts the names of the curve's parameters."""
    curve = mirrored or _curve(name, shape, p, axis)
    held = np.ones((len(axis.sexes), len(axis.sizes)))
    if shape.within:
        held *= (axis.sizes >= shape.within[0]) & (axis.sizes <= shape.within[1])
    curve = combine(lambda values: values * held, curve)
    if shape.sex_ratio:
        curve = _with_sex_ratio(f"{name}_sex_ratio", shape.sex_ratio, curve, p, axis)
    if shape.deviations:
        surface = _surface(f"{name}_deviations", shape.deviations, p, axis)
        curve = combine(lambda values, logs: values * pt.exp(logs[:, None]), curve, surface)
    return curve


def _cells(p: Parameters, name: str, *keys: str) -> list[ByYear]:
    """Parameters as (period, 1, 1)."""
    return [combine(lambda values: values[:, None, None], p(f"{name}_{key}")) for key in keys]


def _row(p: Parameters, name: str, count: int) -> list[ByYear]:
    return [p(f"{name}_{place}") for place in range(count)]


def _curve(name: str, shape: given.Selectivity, p: Parameters, axis: Axis) -> ByYear:
    x = axis.sizes
    match shape:
        case given.Logistic():
            (inflection, width), apex = _by_sex(name, shape, p, axis, "inflection", "width")
            return combine(lambda at, width, apex: apex * curves.logistic(x, at, width), inflection, width, apex)
        case given.DoubleNormal():
            return _double_normal(name, shape, p, axis)
        case given.DoubleLogistic():
            return _double_logistic(name, shape, p, axis)
        case given.Steps():
            return _steps(name, shape, p, axis)
        case given.Logits():
            first = axis.place(name, shape.first_size)
            own = np.clip(np.arange(len(x)) - first, 0, len(shape.logits) - 1)

            def formula(logits: Tensor) -> Tensor:
                return (pt.sigmoid(9 + logits - logits.max(axis=1, keepdims=True))[:, own] * (x >= x[first]))[:, None]

            return combine(formula, stacked(_row(p, f"{name}_logits", len(shape.logits))))
        case given.Knots():
            return _through_knots(name, shape, p, axis)
    return p.constant(np.ones((1, 1)))


def _by_sex(
    name: str, shape: given.Logistic | given.DoubleNormal, p: Parameters, axis: Axis, *keys: str
) -> tuple[list[ByYear], ByYear]:
    """Parameters with any offset for one sex, and the apex of each sex."""
    values = _cells(p, name, *keys)
    if shape.offset is None:
        return values, p.constant(np.ones((1, 1)))
    own = axis.only(f"{name}_offset", shape.offset.sex)
    for place, key in enumerate(keys):
        if hasattr(shape.offset, key):
            (offset,) = _cells(p, f"{name}_offset", key)
            values[place] = combine(lambda value, offset: value + offset * own, values[place], offset)
    return values, combine(lambda apex: apex * own + (1 - own), *_cells(p, f"{name}_offset", "apex"))


def _double_normal(name: str, shape: given.DoubleNormal, p: Parameters, axis: Axis) -> ByYear:
    pinned = [key for key in ("initial", "final") if getattr(shape, key) is not None]
    parts, apex = _by_sex(name, shape, p, axis, "peak", "top", "ascending", "descending", *pinned)
    first = 0 if shape.first_size is None else axis.place(name, shape.first_size)
    last = len(axis.sizes) - 1 if shape.level_from is None else axis.place(name, shape.level_from)
    selected = axis.sizes >= (shape.least_size or 0)

    def formula(apex: Tensor, peak: Tensor, top: Tensor, up: Tensor, down: Tensor, *logits: Tensor) -> Tensor:
        ends = {key: pt.sigmoid(logit) for key, logit in zip(pinned, logits, strict=True)}
        if shape.final_follows_apex and "final" in ends:
            ends["final"] *= apex
        curve = curves.DoubleNormalCurve(peak, top, up, down, ends.get("initial"), ends.get("final"), apex)
        return pt.where(selected, curve.at(axis.sizes, axis.step, first, last), curves.NEXT_TO_NONE)

    return combine(formula, apex, *parts)


def _double_logistic(name: str, shape: given.DoubleLogistic, p: Parameters, axis: Axis) -> ByYear:
    x, first = axis.sizes, axis.place(name, shape.least_size or 0)

    def formula(rise: Tensor, rise_slope: Tensor, fall: Tensor, fall_slope: Tensor) -> Tensor:
        fall = fall + rise if shape.fall_from_rise else fall
        curve = pt.sigmoid(rise_slope * (x - rise)) * pt.sigmoid(fall_slope * (fall - x))
        return pt.where(x >= x[first], curve / curve[..., first:].max(axis=-1, keepdims=True), curves.NEXT_TO_NONE)

    return combine(formula, *_cells(p, name, "rise", "rise_slope", "fall", "fall_slope"))


def _steps(name: str, shape: given.Steps, p: Parameters, axis: Axis) -> ByYear:
    first, count = axis.place(name, shape.first_size), len(axis.sizes)
    if first + len(shape.steps) >= count:
        raise SettingError(f"{name}: {len(shape.steps)} steps lead beyond the last {axis.name}")
    own = np.clip(np.arange(count) - first, 0, len(shape.steps))

    def formula(steps: Tensor) -> Tensor:
        return (curves.peaking_at_one(pt.cumsum(steps, axis=1))[:, own] * (np.arange(count) >= first))[:, None]

    return combine(formula, stacked([p.constant(0.0), *_row(p, f"{name}_steps", len(shape.steps))]))


def _through_knots(name: str, shape: given.Knots, p: Parameters, axis: Axis) -> ByYear:
    values, x = _row(p, f"{name}_values", len(shape.knots)), axis.sizes
    sloped = (shape.first_slope is not None, shape.last_slope is not None)
    if shape.shape == "spline":  # It is level from the first size beyond the last knot.
        weights = curves.spline_weights(np.minimum(x, x[x > shape.knots[-1]].min(initial=x[-1])), shape.knots, sloped)
        values += [p(f"{name}_{end}_slope") for end, given in zip(("first", "last"), sloped, strict=True) if given]
    elif any(sloped):
        raise SettingError(f"{name}: only a spline has slopes")
    else:
        weights = curves.line_weights(x, shape.knots)
    return combine(lambda values: curves.peaking_at_one(values @ weights)[:, None], stacked(values))


def _with_sex_ratio(name: str, ratio: given.SexRatio, curve: ByYear, p: Parameters, axis: Axis) -> ByYear:
    x = axis.sizes
    weights, own = curves.line_weights(x, [x[0], ratio.bend, x[-1]]), axis.only(name, ratio.sex)

    def formula(values: Tensor, logs: Tensor) -> Tensor:
        both = values * pt.exp((logs @ weights)[:, None] * own)
        return both / both.max(axis=(1, 2), keepdims=True)

    return combine(formula, curve, stacked([p(f"{name}_{key}") for key in ("first", "at_bend", "last")]))


def _surface(name: str, surface: given.Surface, p: Parameters, axis: Axis) -> ByYear:
    """Deviations (period, size)."""
    years = years_of(surface.years)
    places = np.flatnonzero((axis.sizes >= surface.sizes[0]) & (axis.sizes <= surface.sizes[1]))
    if not len(places) or years[0] < axis.years[0] or years[-1] > axis.years[-1]:
        raise SettingError(f"{name}: its years and sizes must lie within the model's")
    sd = pt.stack([p.fixed(f"{name}_sd_{min(i, len(surface.sd) - 1)}", spread=True) for i in range(len(places))])
    dims = labelled(f"{name}_year", years), labelled(f"{name}_{axis.name}", axis.sizes[places])
    shocks = standard_deviations(name, dims, f"{name}_sd", surface.phase)
    logs = _ar1_root(surface.rho_year, len(years)) @ shocks @ _ar1_root(surface.rho_size, len(places)).T * sd
    rows = pt.zeros((len(years) + 2, len(axis.sizes)))[:, places].set(pt.concatenate([logs, [logs.mean(0), 0 * sd]]))
    outside = {"first": 0, "last": len(years) - 1, "mean": len(years), "none": len(years) + 1}
    sides = [axis.years < years[0], axis.years > years[-1]]
    return ByYear(rows, np.select(sides, [outside[surface.before], outside[surface.after]], axis.years - years[0]))


def _ar1_root(rho: float, count: int) -> Array:
    return np.linalg.cholesky(rho ** np.abs(np.subtract.outer(np.arange(count), np.arange(count))))
