"""The standard results of an age-structured stock, under the names that advice and reports read."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from baranov.blocks.arrays import Array, Tensor, Value
from baranov.blocks.mortality import continuous_catch, pulse_catch
from baranov.blocks.quantities import known, quantity

YEAR_AGE = ("year", "age")
LAST_CATCH_UNKNOWN = "last_catch_unknown"


@dataclass(frozen=True)
class AgeStructuredStock:
    """A stock by year and age, in which survival from fishing and nature is exp(-fishing - natural).

    `dynamics` says how fishing acts: all year (`continuous`), or at mid-year with selectivity as a
    factor on F (`pulse`) or on the share taken (`availability`). `natural` is a scalar, by year, or
    by year and age. Weights are in units of biomass per unit of numbers. Biomass counts ages from
    `first_age`, at which recruitment is reported.
    """

    numbers: Tensor
    fishing: Tensor
    natural: Value
    stock_weight: Tensor | Array
    catch_weight: Tensor | Array
    maturity: Tensor | Array
    dynamics: Literal["continuous", "pulse", "availability"]
    first_age: int | None = None
    plus_group: bool = True
    f_before_spawning: Array | float = 0.0
    m_before_spawning: Array | float = 0.0

    def report(
        self,
        numbers_unit: str,
        biomass_unit: str,
        mean_f_ages: tuple[int, int],
        exploited_by: tuple[str, Tensor] | None = None,
        catch: Tensor | None = None,
        *,
        last_catch_unknown: bool = False,
    ) -> None:
        """Add the results to the model.

        Exploitable biomass uses the selectivity of the fleet `exploited_by`, or else F at age over
        its largest value. `catch` replaces the catch in weight, where a model knows it in more detail.
        With `last_catch_unknown`, no data tell the last year's F and catch, which a run then leaves blank.
        """
        model = pm.modelcontext(None)
        ages = np.array(model.coords["age"])
        shape = (len(model.coords["year"]), len(ages))
        first_age = int(ages[0] if self.first_age is None else self.first_age)

        def biology(name: str, value: Value, units: str) -> Tensor:
            if isinstance(value, pt.TensorVariable):
                return quantity(name, value, YEAR_AGE, units=units)
            return known(name, np.broadcast_to(value, shape).astype(float), YEAR_AGE, units=units)

        per_fish = f"{biomass_unit} per {numbers_unit}"
        weight = biology("stock_weight", self.stock_weight, per_fish) * (ages >= first_age)
        n, f, natural = self.numbers, self.fishing, pt.as_tensor(self.natural)
        m = natural[:, None] if natural.ndim == 1 else natural
        share = biology("f_before_spawning", self.f_before_spawning, "proportion")
        before = pt.where(share > 0, share * f, 0.0)  # F is NaN in a last year that has numbers but no catch.
        before += biology("m_before_spawning", self.m_before_spawning, "proportion") * m
        spawners = n * pt.exp(-before) * biology("maturity", self.maturity, "proportion")
        dead = continuous_catch(n, f, f + m) if self.dynamics == "continuous" else pulse_catch(n, 1 - pt.exp(-f), m)
        by_age = dead * biology("catch_weight", self.catch_weight, per_fish)
        catch = by_age.sum(axis=1) if catch is None else catch
        fleet, selectivity = exploited_by or ("", fishing_pattern(f))
        exploitable = (n * selectivity * weight).sum(axis=1)
        low, high = mean_f_ages

        year = ("year",)
        quantity("biomass", (n * weight).sum(axis=1), year, units=biomass_unit, first_age=first_age)
        quantity("spawning_biomass", (spawners * weight).sum(axis=1), year, units=biomass_unit)
        quantity("exploitable_biomass", exploitable, year, units=biomass_unit, fleet=fleet)
        quantity("recruitment", n[:, first_age - int(ages[0])], year, units=numbers_unit, first_age=first_age)
        mean_f = f[:, low - int(ages[0]) : high - int(ages[0]) + 1].mean(axis=1)
        quantity("fishing_mortality", mean_f, year, units="per year", first_age=low, last_age=high)
        quantity("harvest_rate", catch / exploitable, year, units="proportion")
        quantity("catch", catch, year, units=biomass_unit, **({LAST_CATCH_UNKNOWN: 1} if last_catch_unknown else {}))
        quantity("numbers", n, YEAR_AGE, units=numbers_unit, dynamics=self.dynamics, plus_group=int(self.plus_group))
        quantity("fishing_mortality_at_age", f, YEAR_AGE, units="per year")
        quantity("natural_mortality", natural, YEAR_AGE[: natural.ndim], units="per year")


def fishing_pattern(fishing: Tensor) -> Tensor:
    """F (year, age) over its largest value. A closed year has that of the last open one, or else of the first."""
    largest = pt.max(fishing, axis=1)
    pattern = fishing / pt.maximum(largest, 1e-300)[:, None]

    def carried(own: Tensor, is_open: Tensor, other: Tensor) -> Tensor:
        return pt.where(is_open, own, other)

    years = [pattern, largest > 0]
    first_open = pytensor.scan(carried, years, [pattern[-1]], go_backwards=True, return_updates=False)[-1]
    return pytensor.scan(carried, years, [first_open], return_updates=False)
