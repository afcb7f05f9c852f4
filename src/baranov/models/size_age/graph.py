"""The size-age model as a PyMC graph. Equation numbers are those of Sullivan, Parma & Clark (1999).

A year runs: half of natural mortality, the survey, bycatch, a pulse of fishing, the other half.
"""

from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks import AgeStructuredStock, lognormal, normal, quantity, year_mask
from baranov.blocks.age_length_key import bin_shares
from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.growth import Lengths
from baranov.blocks.metadata import Observation, PriorNote, attach
from baranov.blocks.mortality import grow_older, pulse_catch
from baranov.blocks.priors import Scale, parameter
from baranov.blocks.processes import labelled, normal_shocks, through_time, yearly
from baranov.blocks.settings import SettingError
from baranov.models.age_tables import natural_mortality
from baranov.models.size_age.data import GearYears, gear_years, prior_scales
from baranov.models.size_age.lengths import Curve, curve, curve_in_use, hook_ratio, log_length
from baranov.models.size_age.schema import SizeAgeSpec
from baranov.spec.priors import PriorSet


class Fleet(NamedTuple):
    """Its catchability by year, its curve, and its selectivity (year, age)."""

    q: Tensor
    curve: Curve
    selectivity: Tensor


def build(spec: SizeAgeSpec, data: xr.Dataset, priors: PriorSet) -> pm.Model:
    years, ages = data["year"].values, data["age"].values
    fishery, survey = spec.fleets.commercial, spec.fleets.survey
    gears, scales = gear_years(survey, data), prior_scales(spec, data)

    with pm.Model(coords={"year": years, "age": ages, "fleet": data.attrs["fleets"]}, check_bounds=False) as model:
        # Mortality, and selectivity at length (8, 9)
        natural = natural_mortality(spec.natural_mortality, data, priors)
        if natural.ndim > 1:
            raise SettingError("natural_mortality: in this model it can vary by year, but not by age")
        m = pt.broadcast_to(natural, (len(years),))[:, None]
        f = through_time("full_f", yearly(priors.resolve("fishing_mortality", fishery.fishing_mortality)), years)
        harvest = (1 - pt.exp(-f)) * year_mask()
        fishery_curve = curve("commercial", fishery, priors, years, fishery.size_limit)

        # Length at age (10-15), and what each fleet selects of it (7, 16)
        length = log_length(spec.growth, priors, years, ages, fishery_curve, harvest)
        caught = fishery_curve.select(length)
        selectivity = caught.share * pt.exp(_young_deviations(spec, priors, years, ages))
        curves = {name: curve(name, survey.gears[name], priors, years[rows]) for name, rows in gears.rows.items()}
        survey_curve = curve_in_use(curves, gears)
        sampled = survey_curve.select(length)

        # Numbers (1, 2) and catchability (3-6)
        fished = selectivity * harvest[:, None]
        numbers, bycaught = _numbers(spec, data, priors, scales.numbers, m=m, fished=fished, length=length)
        on_hooks = sampled.share * numbers
        given_q = priors.resolve("commercial_catchability", fishery.catchability)
        q = through_time("commercial_catchability", given_q, years, scale=scales.commercial)
        given_q = priors.resolve("survey_catchability", survey.catchability)
        survey_q = through_time("survey_catchability", given_q, years, scale=scales.survey) * gears.power

        # Observations and constraints
        expected = {
            "catch_at_age": pulse_catch(numbers, (1 - bycaught) * fished, m) / spec.units.numbers_factor,
            "effort": f / q,
            "catch_log_length_mean": length.mean + caught.shift,
            "catch_log_length_var": caught.variance,
            "survey_cpue": gears.index_factor * survey_q * (pt.exp(-m / 2) * on_hooks).sum(axis=1),
            "survey_age_composition": on_hooks / on_hooks.sum(axis=1, keepdims=True),
            "survey_log_length_mean": length.mean + sampled.shift,
            "survey_log_length_var": sampled.variance,
        }
        if survey.comparison:
            expected["hook_ratio"] = hook_ratio(survey, data, gears, curves, numbers=numbers, length=length)
        _observe(spec, data, priors, expected, on_hooks)
        _penalise(spec, caught.share, gears, curves, length)

        fleets = Fleet(q, fishery_curve, selectivity), Fleet(survey_q, survey_curve, sampled.share)
        fishing = -pt.log((1 - bycaught) * (1 - fished))
        _report(spec, data, fleets, length, numbers=numbers, fishing=fishing, natural=natural)
    return model


def _young_deviations(spec: SizeAgeSpec, priors: PriorSet, years: Array, ages: Array) -> Tensor:
    young, deviations = ages[ages <= spec.fleets.commercial.deviations_to_age], pt.zeros((len(years), len(ages)))
    if not young.size:
        return deviations
    sd = priors.constant("selectivity_deviation_sd", spec.fleets.commercial.deviation_sd)
    dims = ("year", labelled("young_age", young))
    source = "Equation 7 of Sullivan, Parma & Clark (1999), who do not print the SD."
    shocks = normal_shocks("selectivity_deviations", "selectivity_deviation_sd", sd, dims, source=source)
    return deviations[:, : len(young)].set(shocks)


def _numbers(
    spec: SizeAgeSpec, data: xr.Dataset, priors: PriorSet, size: Scale, *, m: Tensor, fished: Tensor, length: Lengths
) -> tuple[Tensor, Tensor]:
    """Numbers at the start of each year, and the share of them that dies as bycatch."""
    years, ages = data["year"].values, data["age"].values
    recruits = through_time("recruits", yearly(priors.resolve("recruitment", spec.recruitment)), years, scale=size)
    older = priors.constant("initial_numbers", spec.initial_numbers)
    older = parameter("initial_numbers", older, dims=(labelled("initial_age", ages[1:]),), scale=size)
    if "bycatch_at_length" in data:
        bycatch = data["bycatch_at_length"].values * spec.units.numbers_factor
        key = bin_shares(*length, np.log(data["length"].values), np.log(data["length_upper"].values))
    else:
        bycatch, key = np.zeros((len(years), 1)), pt.ones((len(years), len(ages), 1))

    def one_year(recruits: Tensor, bycatch: Tensor, key: Tensor, m: Tensor, fished: Tensor, n: Tensor) -> list[Tensor]:
        bycaught = pt.exp(m / 2) * pt.dot(key, bycatch / pt.dot(n, key))
        return [grow_older(n * pt.exp(-m) * (1 - bycaught) * (1 - fished), recruits), bycaught]

    first = pt.concatenate([recruits[:1], older])
    by_year = [pt.roll(recruits, -1), bycatch * year_mask()[:, None], key, m, fished]
    later, bycaught = pytensor.scan(one_year, sequences=by_year, outputs_info=[first, None], return_updates=False)
    return pt.concatenate([first[None], later[:-1]]), bycaught


def _observe(spec: SizeAgeSpec, data: xr.Dataset, priors: PriorSet, expected: dict[str, Tensor], seen: Tensor) -> None:
    """`seen` are the numbers (year, age) that the survey selects."""
    sigma = parameter("error_scale", priors.constant("error_scale", spec.error_scale))
    for name, value in expected.items():
        weight = getattr(spec.weights, name)
        if not weight:
            continue
        factor = weight if spec.weights.given_as == "sd" else weight**-0.5
        density = normal if name == "hook_ratio" else lognormal
        fleet = "commercial" if name.startswith(("catch", "effort")) else "survey"
        role = {"catch_at_age": "catch", "effort": "index", "survey_cpue": "index"}.get(name, "other")
        observed = data[name].assign_attrs(fleet=fleet, role=role, timing=0.0)  # The survey precedes the fishing.
        if name == "hook_ratio" and spec.fleets.survey.comparison:
            observed = observed.assign_coords(year=spec.fleets.survey.comparison.year)
        variable = density(name, observed, value, sigma * factor * data[f"{name}_error"].values)
        attach(variable, Observation(by_age=seen if name == "survey_cpue" else None))


def _penalise(spec: SizeAgeSpec, caught: Tensor, gears: GearYears, curves: dict[str, Curve], length: Lengths) -> None:
    """The paper's two constraints on derived selectivities. They are true penalties, not data."""

    def penalty(name: str, departures: list[Tensor], sd: float) -> None:
        source = f"Normal, with SD {sd:g}. The paper has this penalty, but does not print its size."
        attach(pm.Potential(name, -0.5 * ((pt.concatenate(departures) / sd) ** 2).sum()), PriorNote(source))

    held = year_mask()[:, None]
    surveys = [(curves[name].select(length.take(rows)).share, held[rows]) for name, rows in gears.rows.items()]
    if spec.plus_group_penalty:
        short = [pt.where(kept, share[:, -1:] - 1, 0.0) for share, kept in ((caught, held), *surveys)]
        penalty("plus_group_selected", short, spec.plus_group_penalty_sd)
    if spec.fleets.survey.constant_at_age_sd:
        changes = [pt.where(kept[1:], share[1:] - share[:-1], 0.0) for share, kept in surveys]
        penalty("survey_constant_at_age", changes, spec.fleets.survey.constant_at_age_sd)


def _report(
    spec: SizeAgeSpec, data: xr.Dataset, fleets: tuple[Fleet, Fleet], length: Lengths, *,
    numbers: Tensor, fishing: Tensor, natural: Tensor,
) -> None:  # fmt: skip
    units, ages, first_age = spec.units, data["age"].values, spec.first_reported_age
    weight = data["weight_at_age"].values * units.biomass_factor
    maturity = 1 / (1 + np.exp(-spec.maturity.slope * (ages - spec.maturity.age50)))
    stock = AgeStructuredStock(numbers, fishing, natural, weight, weight, maturity, "availability", first_age)
    commercial, by_fleet = fleets[0].selectivity, ("fleet", "year")
    stock.report(units.numbers, units.biomass, spec.mean_f_ages, ("commercial", commercial))
    quantity("selectivity", pt.stack([fleet.selectivity for fleet in fleets]), (*by_fleet, "age"), units="proportion")
    quantity("catchability", pt.stack([fleet.q for fleet in fleets]), by_fleet, units="per unit of effort")
    quantity("length_at_age", pt.exp(length.mean), ("year", "age"), units=spec.length_unit)
    full, width = pt.stack([fleet.curve.full for fleet in fleets]), pt.stack([fleet.curve.width for fleet in fleets])
    quantity("full_selection_length", pt.exp(full), by_fleet, units=spec.length_unit)
    quantity("selectivity_width", width, by_fleet, units="log length, squared")
    survivors = grow_older(numbers[-1] * pt.exp(-natural.ravel()[-1] - fishing[-1]), numbers[-1, 0])
    counted = (ages >= first_age) * weight[-1]
    quantity("next_exploitable_biomass", (survivors * commercial[-1] * counted).sum(), units=units.biomass)
