"""Length, weight, natural mortality and spawning output through the years. Arrays are (period, sex, age, length)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.parameters.by_year import ByYear, combine, stacked
from baranov.blocks.parameters.named import Parameters
from baranov.blocks.selectivity.curves import line_weights
from baranov.blocks.settings import SettingError
from baranov.models.integrated.growth import Sizes, by_sex, own_name
from baranov.models.integrated.schema import IntegratedSpec

FECUNDITY = {
    "W(a+bW)": lambda a, b, length, weight: weight * (a + b * weight),
    "aL^b": lambda a, b, length, weight: a * length**b,
    "aW^b": lambda a, b, length, weight: a * weight**b,
    "a+bL": lambda a, b, length, weight: a + b * length,
    "a+bW": lambda a, b, length, weight: a + b * weight,
}


@dataclass(frozen=True)
class Biology:
    """`sizes` is None in a model without growth."""

    spec: IntegratedSpec
    data: xr.Dataset
    p: Parameters
    sizes: Sizes | None

    @property
    def ages(self) -> Array:
        return self.data["age"].values

    def with_growth(self, need: str) -> Sizes:
        if self.sizes is None:
            raise SettingError(f"{need}: needs `growth`")
        return self.sizes

    @cached_property
    def sex_shares(self) -> Tensor:
        """Of the recruits."""
        female = self.p.fixed("spawning_female_share")
        return pt.stack([female, 1 - female]) if len(self.spec.sexes) == 2 else pt.ones(1)

    @cached_property
    def natural_mortality(self) -> ByYear:
        rules = self.spec.mortality
        m = stacked([self._mortality_of(sex) for sex in sorted(self.spec.sexes)])
        if rules.lorenzen_ages is None:
            return m
        sizes = self.with_growth("mortality.lorenzen_ages")
        curve, (low, high) = sizes.first_curve, rules.lorenzen_ages
        shape = pt.log1p(curve.asymptote * pt.expm1(curve.k) / sizes.first_lengths(0.5))
        return combine(lambda m: m * shape / shape[:, low : high + 1].mean(axis=1, keepdims=True), m)

    def _mortality_of(self, sex: str) -> ByYear:
        name, rules = own_name(self.p, sex, "natural_mortality"), self.spec.mortality
        given = self.p.settings.get(name)
        if not isinstance(given, list) and rules.ages is None:
            return combine(lambda m: m[:, None] * np.ones(len(self.ages)), self.p(name))
        knots = self.ages if rules.ages is None else np.array(rules.ages)
        if (
            rules.lorenzen_ages
            or not isinstance(given, list)
            or len(given) != len(knots)
            or (np.diff(knots) <= 0).any()
        ):
            raise SettingError(f"{name}: needs one value; or, without lorenzen_ages, one for each of {len(knots)} ages")
        values = stacked([self.p(f"{name}_{place}") for place in range(len(knots))])
        return combine(lambda m: m @ line_weights(self.ages, knots), values)

    @cached_property
    def weight_at_length(self) -> ByYear:
        """(period, sex, length)."""
        middles, factor = self.with_growth("weight at length").middles, self.spec.units.biomass_factor
        scale, power = (by_sex(self.spec, self.p, key) for key in ("weight_scale", "weight_power"))
        return combine(lambda scale, power: factor * scale * middles**power, scale, power)

    @cached_property
    def stock_weight(self) -> ByYear:
        """On 1 January."""
        if "stock_weights" in self.data:
            return self.given_weights(self.data["stock_weights"])
        return mean_at_age(self.with_growth("weight at age").key(0), self.weight_at_length)

    def given_weights(self, weights: xr.DataArray) -> ByYear:
        return ByYear.known(weights.values * self.spec.units.biomass_factor)

    @cached_property
    def spawning_output(self) -> ByYear:
        """(period, age), for each fish of the first sex."""
        spawning = self.spec.spawning
        if "spawning_output" in self.data:
            output = self.given_weights(self.data["spawning_output"])
        else:
            output = combine(lambda output: output * (self.ages >= spawning.first_age), self._mature_output())
        if spawning.females_only and len(self.spec.sexes) == 2:
            raise SettingError("spawning.females_only: with two sexes, only the females count in any case")
        share = self.p.fixed("spawning_female_share") if spawning.females_only else 1.0
        return combine(lambda output: output * share, output)

    def _mature_output(self) -> ByYear:
        maturity, fecundity = self.spec.spawning.maturity, self.spec.spawning.fecundity
        if maturity is None:
            raise SettingError("spawning.maturity: is needed, unless there is a table spawning_output")
        if maturity.by == "age" and fecundity is None:
            return combine(lambda mature, weight: mature * weight[:, 0], self._maturity(self.ages), self.stock_weight)
        sizes = self.with_growth("maturity or fecundity by length")
        eggs = combine(lambda weight: weight[:, :1], self.weight_at_length)
        if fecundity:

            def at_length(weight: Tensor, a: Tensor, b: Tensor) -> Tensor:
                own = FECUNDITY[fecundity.form](a[:, None, None], b[:, None, None], sizes.middles, weight)
                return pt.maximum(own, 0)

            eggs = combine(at_length, eggs, self.p("spawning_fecundity_a"), self.p("spawning_fecundity_b"))
        if maturity.by == "length":
            eggs = combine(lambda eggs, mature: eggs * mature[:, None], eggs, self._maturity(sizes.middles))
        output = mean_at_age(combine(lambda key: key[:, :1], sizes.key(0)), eggs)
        mature = self._maturity(self.ages) if maturity.by == "age" else self.p.constant([1.0])
        return combine(lambda output, mature: output[:, 0] * mature, output, mature)

    def _maturity(self, sizes: Array) -> ByYear:
        values = self.p.settings.get("spawning_maturity_values")
        if values is None:
            half, slope = self.p("spawning_maturity_half"), self.p("spawning_maturity_slope")
            return combine(lambda half, slope: pt.sigmoid(slope[:, None] * (sizes - half[:, None])), half, slope)
        if len(values) != len(sizes):
            raise SettingError(f"spawning.maturity.values: needs {len(sizes)} values, not {len(values)}")
        return self.p.constant(np.array(values))


def mean_at_age(key: ByYear, at_length: ByYear) -> ByYear:
    """(period, sex, age): the mean over the lengths of each age, of something by (period, sex, length)."""
    if key.varies:
        return combine(lambda key, values: (key @ values[..., None])[..., 0], key, at_length)
    return combine(lambda values: (key[0] @ values[..., None])[..., 0], at_length)
