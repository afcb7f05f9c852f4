"""The catch-at-age model as a PyMC graph. Arrays are by year and age."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks.arrays import Tensor
from baranov.blocks.mortality import continuous_catch, grow_older
from baranov.blocks.quantities import known, quantity
from baranov.blocks.stock import YEAR_AGE, AgeStructuredStock
from baranov.models.age_tables import by_year_and_age, natural_mortality, on_all_ages
from baranov.models.catch_at_age.biology import Biology, biology_of, mean_catch_weight
from baranov.models.catch_at_age.by_fishery import report_fisheries
from baranov.models.catch_at_age.fishing import Fishing, fishing_mortality
from baranov.models.catch_at_age.inputs import StockData, fishery_data, stock_data, survey_data
from baranov.models.catch_at_age.likelihood import observe_catch, observe_effort, observe_final_numbers, observe_index
from baranov.models.catch_at_age.numbers import numbers_at_age
from baranov.models.catch_at_age.parameters import Parameters
from baranov.models.catch_at_age.schema import CatchAtAgeSpec
from baranov.models.catch_at_age.surveys import sighting
from baranov.spec.priors import PriorSet
from baranov.spec.schema import Units


def build(spec: CatchAtAgeSpec, data: xr.Dataset, priors: PriorSet) -> pm.Model:
    stock, parameters = stock_data(spec, data), Parameters(priors)
    fisheries = {name: fishery_data(name, spec, data) for name in spec.fisheries}
    surveys = {name: survey_data(name, spec, data, stock) for name in spec.surveys}
    coords = {"year": stock.years, "age": stock.ages, "fleet": [*fisheries, *surveys]}

    with pm.Model(coords=coords, check_bounds=False) as model:
        biology = biology_of(spec, data, priors)
        stock = replace(stock, mature_weight=biology.stock_weight * biology.maturity)

        # Mortality and numbers
        natural = natural_mortality(spec.natural_mortality, data, priors)
        fishing = {name: fishing_mortality(fishery, stock, parameters) for name, fishery in fisheries.items()}
        m = by_year_and_age(natural)
        f: Tensor = sum(part.at_age for part in fishing.values())
        z = f + m
        fecundity = stock.mature_weight * pt.exp(-stock.f_before_spawning * f - stock.m_before_spawning * m)
        numbers = numbers_at_age(spec, stock, parameters, m=m, z=z, fecundity=fecundity)

        # Catches and indices
        q, selectivity = {}, {name: part.selectivity for name, part in fishing.items()}
        for name, fishery in fisheries.items():
            catch = continuous_catch(numbers, fishing[name].at_age, z)
            catch_sd = observe_catch(fishery, stock, parameters, catch, spec.units)
            q[name] = observe_effort(fishery, stock, priors, fishing[name].level, catch_sd)
        of_year = {
            "spawners": numbers * fecundity,
            "catch": continuous_catch(numbers, f, z) * biology.catch_weight,
            "fishable": numbers * pt.exp(-z / 2) * biology.catch_weight * f / f.sum(axis=1, keepdims=True),
        }
        for name, survey in surveys.items():
            alive = numbers * ((1 - pt.exp(-z)) / z if survey.spec.mean_over_year else pt.exp(-z * survey.timing))
            present = of_year | {"numbers": alive, "biomass": alive * survey.index.weight * spec.units.biomass_factor}
            expected = sighting(survey, stock, parameters, present, fishing, spec.units)
            observe_index(survey, stock, parameters, expected)
            q[name], selectivity[name] = expected.q, on_all_ages(expected.selectivity, survey.ages, stock.ages, np.nan)
        if "final_numbers" in data:
            next_year = grow_older(numbers[-1] * pt.exp(-z[-1]), numbers[-1, 0], spec.plus_group)
            observe_final_numbers(data["final_numbers"], next_year[1:])

        report(
            spec, data, stock, biology, numbers=numbers, natural=natural, fishing=fishing, selectivity=selectivity, q=q
        )
    return model


def report(
    spec: CatchAtAgeSpec,
    data: xr.Dataset,
    stock: StockData,
    biology: Biology,
    numbers: Tensor,
    natural: Tensor,
    fishing: dict[str, Fishing],
    selectivity: dict[str, Tensor],
    q: dict[str, Tensor],
) -> None:
    units, f = spec.units, sum(part.at_age for part in fishing.values())
    dead = continuous_catch(numbers, f, f + by_year_and_age(natural))
    if any(fleet.release_mortality is not None for fleet in spec.fisheries.values()):
        catch_weight = _report_releases(data, fishing, dead, units)
    else:
        catch_weight = biology.catch_weight
    AgeStructuredStock(
        numbers=numbers,
        fishing=f,
        natural=natural,
        stock_weight=biology.stock_weight,
        catch_weight=catch_weight,
        maturity=biology.maturity,
        dynamics="continuous",
        plus_group=spec.plus_group,
        f_before_spawning=stock.f_before_spawning,
        m_before_spawning=stock.m_before_spawning,
    ).report(units.numbers, units.biomass, spec.mean_f_ages, last_catch_unknown=not data["catch_known"][-1])
    quantity("selectivity", pt.stack(list(selectivity.values())), ("fleet", *YEAR_AGE), units="relative")
    quantity("catchability", pt.stack(list(q.values())), ("fleet", "year"), units="index or F per unit")
    report_fisheries(spec, data, {name: part.at_age for name, part in fishing.items()})
    if "discarded_share" in data:
        each = data.get("discard_weight", mean_catch_weight(spec, data)).values * units.biomass_factor
        share = known("discarded_share", data["discarded_share"].values, YEAR_AGE, units="proportion")
        each = known("discard_weight", each, YEAR_AGE, units=f"{units.biomass} per {units.numbers}")
        quantity("discards", (dead * share * each).sum(axis=1), ("year",), units=units.biomass)


def _report_releases(data: xr.Dataset, fishing: dict[str, Fishing], dead: Tensor, units: Units) -> Tensor:
    """Report the dead releases as discards. Returns the mean weight of all dead fish, kept or released."""
    parts = {name: part.at_age + 1e-30 for name, part in fishing.items()}
    shares = {name: part / sum(parts.values()) if len(parts) > 1 else 1.0 for name, part in parts.items()}

    def mean(values: xr.DataArray) -> Tensor:
        """Over the fisheries, by the fish that each kills."""
        return sum(share * values.sel(fishery=name).values for name, share in shares.items())

    released = data["dead_release_share"] + 1e-30
    discarded = mean(released * data["release_weight"]) * units.biomass_factor
    landed = mean((1 - data["dead_release_share"]) * data["catch_weight"]) * units.biomass_factor
    add = quantity if len(parts) > 1 else known
    add("discarded_share", mean(released), YEAR_AGE, units="proportion")
    add("discard_weight", discarded / mean(released), YEAR_AGE, units=f"{units.biomass} per {units.numbers}")
    quantity("discards", (dead * discarded).sum(axis=1), ("year",), units=units.biomass)
    return landed + discarded
