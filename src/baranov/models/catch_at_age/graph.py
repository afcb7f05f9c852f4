"""The catch-at-age model as a PyMC graph."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks import observations
from baranov.blocks.mortality import continuous_catch, grow_older
from baranov.blocks.quantities import known, quantity
from baranov.blocks.selectivity.by_age import SharedCurves
from baranov.blocks.stock import AgeStructuredStock
from baranov.models.age_tables import natural_mortality
from baranov.models.catch_at_age import fleets
from baranov.models.catch_at_age.catches import observe_fishery
from baranov.models.catch_at_age.population import numbers_at_age, spawners_per_recruit
from baranov.models.catch_at_age.schema import CatchAtAgeSpec
from baranov.spec.priors import PriorSet
from baranov.spec.schema import Units

GUESSED_F = 0.3


def build(spec: CatchAtAgeSpec, data: xr.Dataset, priors: PriorSet) -> pm.Model:
    years, ages, units = data["year"].values, data["age"].values, spec.units
    weight, maturity = data["stock_weight"].values * units.biomass_factor, data["maturity"].values
    f_before, m_before = (
        data[name].values if name in data else 0.0 for name in ("f_before_spawning", "m_before_spawning")
    )
    guess = _guessed_numbers(spec, data)
    guesses = {"numbers": guess, "biomass": guess * weight.mean(0), "spawners": guess * (weight * maturity).mean(0)}
    own = {
        name: data.sel(fishery=name, drop=True).assign_attrs(several=len(spec.fisheries) > 1) for name in spec.fisheries
    }

    with pm.Model(coords={"year": years, "age": ages, "fleet": data.attrs["fleets"]}, check_bounds=False) as model:
        # Mortality
        natural = natural_mortality(spec.natural_mortality, data, priors)
        curves = SharedCurves()
        fishing = {
            name: fleets.fishing_mortality(name, fleet, own[name], priors, curves)
            for name, fleet in spec.fisheries.items()
        }
        f = sum(part.at_age for part in fishing.values())
        m = natural[:, None] if natural.ndim == 1 else natural
        z = f + m

        # Numbers
        fecundity = weight * maturity * pt.exp(-f_before * f - m_before * m)
        last, m_at_age = data.attrs["last_catch_year"] - int(years[0]), m + np.zeros(weight.shape)
        unfished = weight * maturity * (ages > 0) * pt.exp(-m_before * m_at_age)
        per_recruit = spawners_per_recruit(m_at_age[last], unfished[last], spec.plus_group)
        numbers = numbers_at_age(spec, priors, years, ages, z, fecundity, guess, guesses["spawners"].sum(), per_recruit)

        # Catches and indices
        selectivity, catchability = {name: part.selectivity for name, part in fishing.items()}, {}
        for name, fleet in spec.fisheries.items():
            catch = continuous_catch(numbers, fishing[name].at_age, z)
            q = observe_fishery(name, fleet, own[name], priors, units, fishing[name], catch)
            catchability[name] = pt.full(len(years), np.nan, dtype="float64") if q is None else q
        for name, survey in spec.surveys.items():
            part = data.sel(survey=name, drop=True)
            surviving = (1 - pt.exp(-z)) / z if survey.mean_over_year else pt.exp(-z * part["timing"].values[:, None])
            alive = numbers * surviving
            seen = {
                "numbers": alive,
                "biomass": alive * part["index_weight"].values * units.biomass_factor,
                "spawners": numbers * fecundity,
            }
            shared = selectivity.get(survey.selectivity_of or "")
            selectivity[name], catchability[name] = fleets.observe_survey(
                name, survey, part, priors, units, seen, guesses, shared, curves
            )
        if "final_numbers" in data:
            _anchor(
                data["final_numbers"], grow_older(numbers[-1] * pt.exp(-z[-1]), numbers[-1, 0], spec.plus_group)[1:]
            )

        # Results
        catch_weight = _mean_catch_weight(data, units.to_biomass) * units.biomass_factor
        if any(fleet.release_mortality is not None for fleet in spec.fisheries.values()):
            catch_weight = _report_releases(own, fishing, continuous_catch(numbers, f, z), units)
        stock = AgeStructuredStock(
            numbers, f, natural, weight, catch_weight, maturity, "continuous", None, spec.plus_group, f_before, m_before
        )
        unknown = not data["catch_known"][-1]
        stock.report(units.numbers, units.biomass, spec.mean_f_ages, last_catch_unknown=unknown)
        quantity("selectivity", pt.stack(list(selectivity.values())), ("fleet", "year", "age"), units="relative")
        quantity("catchability", pt.stack(list(catchability.values())), ("fleet", "year"), units="index or F per unit")
        if "discarded_share" in data:
            each = data["discard_weight"].values * units.biomass_factor if "discard_weight" in data else catch_weight
            share = known("discarded_share", data["discarded_share"].values, ("year", "age"), units="proportion")
            each = known("discard_weight", each, ("year", "age"), units=f"{units.biomass} per {units.numbers}")
            discards = (continuous_catch(numbers, f, z) * share * each).sum(axis=1)
            quantity("discards", discards, ("year",), units=units.biomass)
    return model


def _report_releases(own: dict[str, xr.Dataset], fishing: dict[str, fleets.Fishing], dead: Any, units: Units) -> Any:
    """Report the dead releases as discards. Returns the mean weight of all dead fish, kept or released."""
    parts = {name: part.at_age + 1e-30 for name, part in fishing.items()}
    shares = {name: part / sum(parts.values()) if len(parts) > 1 else 1.0 for name, part in parts.items()}

    def mean(of: Callable[[xr.Dataset], xr.DataArray]) -> Any:
        """Over the fisheries, by the fish that each kills."""
        return sum(shares[name] * of(data).values for name, data in own.items())

    released = mean(lambda data: data["dead_release_share"] + 1e-30)
    discarded = mean(lambda data: (data["dead_release_share"] + 1e-30) * data["release_weight"]) * units.biomass_factor
    landed = mean(lambda data: (1 - data["dead_release_share"]) * data["catch_weight"]) * units.biomass_factor
    report: Any = quantity if len(parts) > 1 else known
    report("discarded_share", released, ("year", "age"), units="proportion")
    report("discard_weight", discarded / released, ("year", "age"), units=f"{units.biomass} per {units.numbers}")
    quantity("discards", (dead * discarded).sum(axis=1), ("year",), units=units.biomass)
    return landed + discarded


def _anchor(draws: xr.DataArray, predicted: Any) -> None:
    """Another run's posterior as a multivariate lognormal term: each age given the younger ones."""
    logs = np.log(draws.values)
    mean, root = logs.mean(axis=0), np.linalg.cholesky(np.cov(logs.T) + 1e-10 * np.eye(logs.shape[1]))
    sd = np.diag(root)
    pm.modelcontext(None).add_coord("final_age", draws["final_age"].values)
    expected = mean + pt.dot(sd[:, None] * np.linalg.inv(root), pt.log(predicted) - mean)
    labels = {"final_age": draws["final_age"].values, "year": pm.modelcontext(None).coords["year"][-1] + 1}
    observed = xr.DataArray(mean, labels, "final_age", attrs={"units": "log numbers", "role": "other"})
    observations.normal("final_numbers", observed, expected, sd)


def _mean_catch_weight(data: xr.Dataset, to_biomass: float) -> np.ndarray:
    """Weight at age over all fisheries, in proportion to their catches."""
    caught = _caught(data, to_biomass) + 1e-12
    return ((caught * data["catch_weight"]).sum("fishery") / caught.sum("fishery")).transpose("year", "age").values


def _caught(data: xr.Dataset, to_biomass: float) -> xr.DataArray:
    """Catch at age, raised to the total in weight where there is one: it may be only a sample."""
    at_age = data["catch_at_age"].fillna(0)
    products = (at_age * data["catch_weight"]).sum("age") * to_biomass
    return at_age * (data["catch_total"] / products.where(products > 0)).fillna(1)


def _guessed_numbers(spec: CatchAtAgeSpec, data: xr.Dataset) -> np.ndarray:
    """The steady stock that would give the mean catch, with F = 0.3 at the older ages. It sets starts and scales."""
    caught = _caught(data, spec.units.to_biomass).sum("fishery").mean("year").values * spec.units.numbers_factor
    m = data["natural_mortality"].mean("year").values if "natural_mortality" in data else np.full(len(caught), 0.2)
    numbers = np.full(
        len(caught), max(caught[-1], 1e-3 * caught.max()) / continuous_catch(1.0, GUESSED_F, GUESSED_F + m[-1])
    )
    for age in range(len(caught) - 2, -1, -1):
        entering = 1 - np.exp(-GUESSED_F - m[-1]) if spec.plus_group and age == len(caught) - 2 else 1.0
        numbers[age] = numbers[age + 1] * entering * np.exp(m[age]) + caught[age] * np.exp(m[age] / 2)
    return numbers
