"""Selectivity at age: its shapes, and blocks of years that each have their own."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

import numpy as np
import pytensor.tensor as pt
from pydantic import BeforeValidator, Field, model_validator

from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.priors import REAL, Prior, Scale, parameter
from baranov.blocks.processes import Parameter, Process, labelled, through_time
from baranov.blocks.settings import NonNegative, SettingError, Settings, Whole

ROLES = ("selectivity", "selectivity_age50", "selectivity_slope")
OLDEST = 1000
KEYS = {
    "by-age": {"value", "fixed", "priors", "flat_from", "varies_below"},
    "logistic": {"age50", "slope", "peak_within"},
    "double-logistic": {"age50", "slope", "falling_age50", "falling_slope", "peak_within"},
}


class AgeSelectivity(Settings):
    """One shape. A logistic is 1 / (1 + exp(-(age - age50) / slope)); a double one is scaled to a mean of 1."""

    shape: Literal["by-age", "logistic", "double-logistic"] = Field("by-age", description="The form of the curve.")
    starts: list[Whole] = Field([], description="In a list of blocks: the years in which this one takes over.")
    shared_as: Annotated[str, Field(pattern=r"^\w{1,60}$")] | None = Field(
        None, description="A label. Blocks with the same label, in any fleets, are one curve."
    )
    value: Parameter | None = Field(None, description="by-age: the selectivity of each age that is not fixed.")
    fixed: dict[int, NonNegative] = Field({}, description="by-age: known values. By default the oldest age is 1.")
    priors: dict[int, Prior] = Field({}, description="by-age: ages with a prior of their own. No age then need be 1.")
    flat_from: Whole | None = Field(None, description="by-age: older ages share this age's value.")
    varies_below: Whole | None = Field(None, description="by-age: a process in `value` moves only younger ages.")
    age50: Parameter | None = Field(None, description="Age at half selection, on the rising side.")
    slope: Parameter | None = Field(None, description="Years of age in which the logit rises by 1.")
    falling_age50: Parameter | None = Field(None, description="As age50, on the falling side.")
    falling_slope: Parameter | None = Field(None, description="As slope, on the falling side.")
    peak_within: tuple[Whole, Whole] | None = Field(
        None, description="Scale a logistic curve so that its largest value over these ages is 1."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if stray := self.model_fields_set - {"shape", "starts", "shared_as"} - KEYS[self.shape]:
            raise ValueError(f"the shape {self.shape} does not take {', '.join(sorted(stray))}")
        if set(self.fixed) & set(self.priors):
            raise ValueError("an age cannot be both fixed and given a prior")
        if self.peak_within and not 0 <= self.peak_within[0] <= self.peak_within[1] <= OLDEST:
            raise ValueError(f"peak_within must be two ages in order, of at most {OLDEST}")
        return self


Selectivity = Annotated[
    list[AgeSelectivity], BeforeValidator(lambda x: x if isinstance(x, list) else [x]), Field(min_length=1)
]
Resolve = Callable[[str, Any], Any]


class SharedCurves:
    """The curves of one model that several blocks share. Each is made when it is first asked for."""

    def __init__(self) -> None:
        self._made: dict[str, tuple[object, Tensor]] = {}

    def curve(self, block: AgeSelectivity, years: Array, ages: Array, resolve: Resolve) -> Tensor:
        name, form = f"selectivity_{block.shared_as}", (block.model_dump(exclude={"starts"}), ages.tolist())

        def constant(role: str, given: Parameter | None) -> Parameter:
            value = resolve(role, given)
            if isinstance(value, Process):
                raise SettingError(f"{name}: a shared curve cannot vary in time; use blocks")
            return value

        if name not in self._made:
            self._made[name] = form, SHAPES[block.shape](name, block, years[:1], ages, constant)[0]
        if self._made[name][0] != form:
            raise SettingError(f"{name}: the blocks that share it must have the same settings and ages")
        return self._made[name][1]


def selectivity_at_age(
    name: str, blocks: list[AgeSelectivity], years: Array, ages: Array, resolve: Resolve, shared: SharedCurves
) -> Tensor:
    """Selectivity (year, age). `resolve(role, setting)` completes a setting from the priors."""
    starts = sorted((year, i) for i, block in enumerate(blocks) for year in block.starts or [int(years[0])])
    if len({year for year, _ in starts}) < len(starts) or starts[0][0] > years[0]:
        raise SettingError(f"{name}: one block must be in force from {years[0]}, and no two may start together")
    in_force = np.array([i for _, i in starts])[np.searchsorted([year for year, _ in starts], years, "right") - 1]
    result = pt.zeros((len(years), len(ages)))
    for i, block in enumerate(blocks):
        rows, label = np.flatnonzero(in_force == i), name if len(blocks) == 1 else f"{name}_block{i + 1}"
        if not rows.size:
            raise SettingError(f"{name}: block {i + 1} is in force in none of the years {years[0]}-{years[-1]}")
        if block.shared_as:
            result = result[rows].set(pt.repeat(shared.curve(block, years, ages, resolve)[None], len(rows), axis=0))
        else:
            result = result[rows].set(SHAPES[block.shape](label, block, years[rows], ages, resolve))
    return result


def _by_age(name: str, block: AgeSelectivity, years: Array, ages: Array, resolve: Resolve) -> Tensor:
    own = ages if block.flat_from is None else ages[ages <= block.flat_from]
    if not own.size or not {*block.fixed, *block.priors} <= set(own.tolist()):
        raise SettingError(f"{name}: flat_from and the fixed ages must lie in order within {ages[0]} to {ages[-1]}")
    fixed = block.fixed if block.fixed or block.priors else {int(own[-1]): 1.0}
    result = pt.as_tensor(np.tile([fixed.get(age, 0.0) for age in own.tolist()], (len(years), 1)))
    for age, prior in block.priors.items():
        result = result[:, age - int(own[0])].set(parameter(f"{name}_at_{age}", resolve("selectivity", prior)))
    free, value = ~np.isin(own, [*fixed, *block.priors]), resolve("selectivity", block.value)
    steady = free & (own >= block.varies_below) if block.varies_below and isinstance(value, Process) else free & False
    moving = free & ~steady
    if moving.any():
        by = (labelled(f"{name}_age", own[moving]),)
        result = result[:, np.flatnonzero(moving)].set(through_time(name, value, years, by=by))
    if steady.any():
        dims = (labelled(f"{name}_older_age", own[steady]),)
        result = result[:, np.flatnonzero(steady)].set(parameter(f"{name}_older", value.level, dims=dims))
    return result[:, np.minimum(np.arange(len(ages)), len(own) - 1)]


def _logistic(name: str, block: AgeSelectivity, years: Array, ages: Array, resolve: Resolve) -> Tensor:
    span = float(ages[-1] - ages[0] + 1)
    peak = np.arange(block.peak_within[0], block.peak_within[1] + 1) if block.peak_within else ages[:0]
    points = np.append(ages, peak)

    def limb(side: str, age50: Parameter | None, slope: Parameter | None, along: float) -> Tensor:
        guess = Scale(ages[0] + along * span, f"the age {along:.0%} of the way through the fleet's ages")
        middle = through_time(
            f"{name}_{side}age50", resolve("selectivity_age50", age50), years, within=REAL, scale=guess
        )
        steepness = Scale(span / 10, "a tenth of the fleet's range of ages")
        width = through_time(f"{name}_{side}slope", resolve("selectivity_slope", slope), years, scale=steepness)
        return (points - middle[:, None]) / width[:, None]

    rising = pt.sigmoid(limb("", block.age50, block.slope, 0.3))
    if block.shape == "logistic":
        return rising[:, : len(ages)] / rising[:, -1:] if peak.size else rising
    dome = rising * pt.sigmoid(-limb("falling_", block.falling_age50, block.falling_slope, 0.8))
    if peak.size:
        return dome[:, : len(ages)] / dome[:, len(ages) :].max(axis=1, keepdims=True)
    return dome / dome.mean(axis=1, keepdims=True)


SHAPES = {"by-age": _by_age, "logistic": _logistic, "double-logistic": _logistic}
