"""What each fleet selects, lands and kills. Arrays are (period, sex, age or length)."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
import xarray as xr

from baranov.blocks.parameters.by_year import ByYear, combine
from baranov.blocks.parameters.named import Parameters
from baranov.blocks.selectivity.discarding import landed_and_dead
from baranov.blocks.selectivity.settings import Mirror
from baranov.blocks.selectivity.shapes import Axis, selectivity
from baranov.blocks.settings import SettingError
from baranov.errors import suggest
from baranov.models.integrated.biology import Biology, mean_at_age
from baranov.models.integrated.growth import Sizes
from baranov.models.integrated.schema import IntegratedSpec

Fate = Literal["all", "landed", "discarded", "dead"]


@dataclass(frozen=True)
class Gear:
    """One fleet. `curves` and `shares` (landed, and dead) are by `length` or `age`, and hold only what it has."""

    name: str
    curves: dict[str, ByYear]
    shares: dict[str, tuple[ByYear, ByYear]]

    def selected(self, by: str, fate: Fate) -> ByYear | None:
        """Selectivity times the share with this fate, or None if both are 1."""
        curve = self.curves.get(by)
        if fate == "all" or by not in self.shares:
            return curve
        landed, dead = self.shares[by]
        share = {"landed": landed, "dead": dead, "discarded": combine(lambda landed: 1 - landed, landed)}[fate]
        return share if curve is None else combine(lambda curve, share: curve * share, curve, share)


def gears_of(spec: IntegratedSpec, data: xr.Dataset, p: Parameters, sizes: Sizes | None) -> dict[str, Gear]:
    sexes, years = tuple(data["sex"].values), data["year"].values
    axes = {"age": Axis("age", data["age"].values, 1.0, sexes, years)}
    if sizes:
        axes["length"] = Axis("length", sizes.middles, sizes.widths[len(sizes.widths) // 2 - 1], sexes, years)

    def axis(by: str, name: str) -> Axis:
        if by not in axes:
            raise SettingError(f"{name}: needs `growth`")
        return axes[by]

    @cache
    def curve(fleet: str, by: str) -> ByYear | None:
        name, shape = f"{fleet}_{by}_selectivity", getattr(spec.fleets[fleet], f"{by}_selectivity")
        if shape is None:
            return None
        mirrored = None
        if isinstance(shape, Mirror):
            _require_original(spec, fleet, f"{by}_selectivity")
            mirrored = curve(shape.fleet, by) or p.constant(np.ones((1, 1)))
        return selectivity(name, shape, p, axis(by, name), mirrored)

    gears = {}
    for fleet in data["fleet"].values.tolist():
        curves = {by: own for by in ("length", "age") if (own := curve(fleet, by))}
        shares: dict[str, tuple[ByYear, ByYear]] = {}
        name = f"{fleet}_discarding"
        if discarding := spec.fleets[fleet].discarding:
            shares[discarding.by] = landed_and_dead(name, discarding, p, axis(discarding.by, name))
        gears[fleet] = Gear(fleet, curves, shares)
    return gears


def _require_original(spec: IntegratedSpec, fleet: str, key: str) -> None:
    """A mirror, perhaps of other mirrors, must end at a fleet's own curve."""
    seen = [fleet]
    while isinstance(shape := getattr(spec.fleets[seen[-1]], key), Mirror):
        if shape.fleet not in spec.fleets:
            raise SettingError(
                f"fleets.{seen[-1]}.{key}: no fleet '{shape.fleet}'; {suggest(shape.fleet, spec.fleets)}"
            )
        if shape.fleet in seen:
            raise SettingError(f"fleets.{fleet}.{key}: {', '.join(seen)} only mirror each other")
        seen.append(shape.fleet)


def per_fish(gear: Gear, biology: Biology, fate: Fate, unit: str, part: int | None = None) -> ByYear:
    """The `numbers` or `weight` with this fate that one unit of F takes from one fish of each sex and age.

    Lengths are those of a `part` of the year, or else of its middle.
    """
    data, at_length = biology.data, gear.selected("length", fate)
    factors = [biology.p.constant(np.ones((data.sizes["sex"], data.sizes["age"]))), gear.selected("age", fate)]
    if unit == "weight" and "fleet_weights" in data:
        factors.append(biology.given_weights(data["fleet_weights"].sel(fleet=gear.name)))
    elif unit == "weight":
        weight = biology.weight_at_length
        at_length = combine(lambda share, weight: share * weight, at_length, weight) if at_length else weight
    if at_length:
        sizes = biology.with_growth(gear.name)
        factors.append(mean_at_age(sizes.key(int(sizes.part(0.5)) if part is None else part), at_length))
    return combine(lambda *values: math.prod(values), *filter(None, factors))
