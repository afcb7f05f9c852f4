"""Mean length at age and the age-length key, at each time of the year. Arrays are (period, sex, age, length)."""

from functools import cached_property, partial

import numpy as np
import pytensor
import pytensor.tensor as pt

from baranov.blocks.age_length_key import closed_shares
from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.growth_curves import Cessation, Richards, plus_group_share, without_shrinking
from baranov.blocks.parameters.by_year import ByYear, combine, stacked
from baranov.blocks.parameters.named import Parameters
from baranov.blocks.settings import SettingError
from baranov.models.integrated.schema import Growth, IntegratedSpec

FEW_FISH = 0.01  # Added to the numbers that weigh the plus group's old and new fish.


def own_name(p: Parameters, sex: str, key: str) -> str:
    """Males take what they leave out from the females."""
    return f"female_{key}" if sex == "male" and f"male_{key}" not in p else f"{sex}_{key}"


def by_sex(spec: IntegratedSpec, p: Parameters, key: str) -> ByYear:
    """(period, sex, 1)."""
    return combine(lambda values: values[..., None], stacked([p(own_name(p, sex, key)) for sex in sorted(spec.sexes)]))


class Sizes:
    """Once growth has changed, each cohort grows on from the length that it has reached.

    `numbers` (year, sex, age) then weigh the plus group's old and new fish. Without them, it keeps its length.
    """

    def __init__(self, spec: IntegratedSpec, rules: Growth, p: Parameters, numbers: Tensor | None = None) -> None:
        self.rules, self._numbers = rules, numbers
        self.ages, self.edges = np.arange(spec.plus_group + 1), np.array(rules.lengths)
        self.widths = np.append(np.diff(self.edges), self.edges[-1] - self.edges[-2])
        self.middles = self.edges + self.widths / 2
        if rules.old_age is not None and (rules.old_age <= rules.young_age or rules.curve == "cessation"):
            raise SettingError("growth.old_age: must be above young_age, and cessation takes none")
        keys = ["young_length", "old_length", "k"] + ["shape"] * (rules.curve != "von-bertalanffy")
        self._growth = stacked([by_sex(spec, p, key) for key in keys])
        self._spreads = stacked([by_sex(spec, p, key) for key in ("young_spread", "old_spread")])
        self._keys: dict[int, ByYear] = {}
        self.first_curve = self._curve(self._growth[0])

    @property
    def varies(self) -> bool:
        return self._growth.varies

    def part(self, time: Array | float) -> Array:
        """The part of the year whose key serves this time."""
        return np.floor(np.asarray(time) * self.rules.keys_per_year + 1e-9).astype(int)

    def key(self, part: int) -> ByYear:
        """The share of each age in each bin of length, at the start of this part of the year."""
        if part not in self._keys:
            time = part / self.rules.keys_per_year
            mean = self.lengths(time)
            self._keys[part] = combine(partial(closed_shares, inner_edges=self.edges[1:]), mean, self.sds(mean, time))
        return self._keys[part]

    def sds(self, mean: ByYear, time: float) -> ByYear:
        """The SD of length at age, about the `mean` of this time of year."""
        rules, along = self.rules, self._from_young_to_old(time)

        def formula(mean: Tensor, spreads: Tensor) -> Tensor:
            spread = spreads[:, 0] + (spreads[:, 1] - spreads[:, 0]) * along
            return rules.added_sd + (spread * mean if rules.spread.startswith("cv") else spread)

        return combine(formula, mean, self._spreads)

    def lengths(self, time: float) -> ByYear:
        """Mean length at age, so far into each year."""
        first, years = self.first_lengths(time)[None], np.arange(len(self._growth.period))
        if not self.varies:
            return ByYear(first, 0 * years)
        changed = self._growth.changes[1]
        later = self._grown(self._growth[changed:].transpose(1, 0, 2, 3), self._new_year_lengths, time)
        return ByYear(pt.concatenate([first, later]), np.maximum(years - changed + 1, 0))

    def first_lengths(self, time: float) -> Tensor:
        """(sex, age), under the first year's growth."""
        curve, oldest = self.first_curve, self.ages[-1:]
        plus = curve.length(oldest)
        plus += (curve.asymptote - plus) * plus_group_share(self.rules.plus_group, curve.k, oldest[0])
        lengths = pt.concatenate([curve.length(self.ages[:-1] + time), curve.grown(plus, oldest, time)], axis=-1)
        return self._with_young_fish(curve, lengths, time)

    def _curve(self, values: Tensor) -> Richards | Cessation:
        rules, (young, old, k) = self.rules, (values[i] for i in range(3))
        if rules.curve == "cessation":
            return Cessation(young, old, k, values[3], rules.young_age)
        return Richards(young, old, k, values[3] if rules.curve == "richards" else 1, rules.young_age, rules.old_age)

    def _with_young_fish(self, curve: Richards | Cessation, lengths: Tensor, time: float) -> Tensor:
        age, young_age, hatched = self.ages + time, self.rules.young_age, self.edges[0]
        return pt.where(age < young_age, hatched + (curve.young_length - hatched) * age / (young_age or 1), lengths)

    def _from_young_to_old(self, time: float) -> Tensor:
        """From 0 to 1, by length or by age, as the spread changes in the first year."""
        rules, curve, age = self.rules, self.first_curve, self.ages + time
        old_age = min(rules.old_age or np.inf, self.ages[-1])
        if rules.spread.endswith("age"):
            along = pt.as_tensor((age - rules.young_age) / (old_age - rules.young_age))
        else:
            along = (self.first_lengths(time) - curve.young_length) / (self._growth[0][1] - curve.young_length)
        return pt.where(age < rules.young_age, 0.0, pt.where(age >= old_age, 1.0, along))

    def _grown(self, values: Tensor, start: Tensor, time: float) -> Tensor:
        """From the lengths of 1 January. The youngest fish have the year's own curve."""
        curve = self._curve(values)
        carried = without_shrinking(start, curve.grown(start, self.ages, time), curve.asymptote)
        youngest = self.ages - 1 / self.rules.keys_per_year <= self.rules.young_age
        return self._with_young_fish(curve, pt.where(youngest, curve.length(self.ages + time), carried), time)

    @cached_property
    def _new_year_lengths(self) -> Tensor:
        """(year, sex, age), from the first year of changed growth."""
        changed = self._growth.changes[1]

        def next_year(values: Tensor, weights: Tensor, start: Tensor) -> Tensor:
            end = self._grown(values, start, 1.0)
            plus = (end[:, -2:] * weights).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
            return pt.concatenate([start[:, :1], end[:, :-2], start[:, -1:] if self._numbers is None else plus], axis=1)

        values, first = self._growth[changed:], self.first_lengths(0.0)
        weights = pt.ones((len(self._growth.period), 1, 2)) if self._numbers is None else self._numbers[..., -2:]
        rows = [values, weights[changed:] + FEW_FISH]
        later = pytensor.scan(next_year, rows, [first], return_updates=False)
        return pt.concatenate([first[None], later[:-1]])
