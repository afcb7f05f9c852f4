"""The size-age model as a PyMC graph. Equation numbers are those of Sullivan, Parma & Clark (1999).

A year runs: half of natural mortality, the survey, bycatch, a pulse of fishing, the other half.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor import TensorVariable

from baranov.blocks import observations
from baranov.blocks.mortality import grow_older, pulse_catch
from baranov.blocks.priors import Scale, parameter
from baranov.blocks.processes import labelled, normal_shocks, through_time, yearly
from baranov.blocks.quantities import quantity, year_mask
from baranov.blocks.selectivity.by_size import Selected, bin_shares, selected
from baranov.blocks.stock import AgeStructuredStock
from baranov.models.age_tables import natural_mortality
from baranov.models.size_age.growth import mean_log_length
from baranov.models.size_age.schema import SizeAgeSpec
from baranov.models.size_age.survey import Gears, size_selectivity
from baranov.spec.priors import PriorSet


def build(spec: SizeAgeSpec, data: xr.Dataset, priors: PriorSet) -> pm.Model:
    years, ages = data["year"].values, data["age"].values
    fishery, survey = spec.fleets.commercial, spec.fleets.survey
    sizes = _sizes(spec, data)

    def in_time(role: str, given: Any) -> TensorVariable:
        return through_time(role, priors.resolve(role, given), years, scale=sizes.get(role))

    with pm.Model(coords={"year": years, "age": ages, "fleet": data.attrs["fleets"]}, check_bounds=False) as model:
        # Fishing mortality, and selectivity at length (8, 9)
        natural = natural_mortality(spec.natural_mortality, data, priors)
        m = pt.broadcast_to(natural, (len(years),))[:, None]
        f = through_time("full_f", yearly(priors.resolve("fishing_mortality", fishery.fishing_mortality)), years)
        harvest = (1 - pt.exp(-f)) * year_mask()
        full, width = size_selectivity("commercial", fishery, priors, years)
        limit = np.log(fishery.size_limit) if fishery.size_limit else None

        # Length at age (10-15), and what each fleet selects of it (7, 16)
        mu, sd = mean_log_length(spec.growth, priors, years, len(ages), (full, width, limit), harvest)
        caught = selected(mu, sd(mu), full[:, None], width[:, None], limit)
        selectivity = caught.share * pt.exp(_young_deviations(spec, priors, ages))
        gears = Gears(survey, priors, data, mu, sd)
        survey_full, survey_width = gears.curve()
        sampled = selected(mu, sd(mu), survey_full[:, None], survey_width[:, None])

        # Numbers and catch (1, 2)
        fished = selectivity * harvest[:, None]
        numbers, bycaught = _numbers(spec, priors, data, sizes["numbers"], m, fished, mu, sd(mu))
        catch = pulse_catch(numbers, (1 - bycaught) * fished, m)

        # Catchability and indices (3-6)
        q = in_time("commercial_catchability", fishery.catchability)
        survey_q = in_time("survey_catchability", survey.catchability) * gears.setting("power")
        on_hooks = sampled.share * numbers
        expected = {
            "catch_at_age": catch / spec.units.numbers_factor,
            "effort": f / q,
            "catch_log_length_mean": mu + caught.shift,
            "catch_log_length_var": caught.variance,
            "survey_cpue": gears.setting("index_factor") * survey_q * (pt.exp(-m / 2) * on_hooks).sum(axis=1),
            "survey_age_composition": on_hooks / on_hooks.sum(axis=1, keepdims=True),
            "survey_log_length_mean": mu + sampled.shift,
            "survey_log_length_var": sampled.variance,
        }
        if "hook_ratio" in data:
            model.add_coord("ratio_length", data["ratio_length"].values)
            edges = np.log(data["ratio_length"].values), np.log(data["ratio_length_upper"].values)
            expected["hook_ratio"] = gears.catch_ratio(numbers, *edges)
        _observe(spec, priors, data, expected)
        if "survey_cpue" in model.named_vars:
            model["survey_cpue"].tag.by_age = on_hooks
        _penalise(spec, caught, gears)

        # Results
        weight = data["weight_at_age"].values * spec.units.biomass_factor
        maturity = 1 / (1 + np.exp(-spec.maturity.slope * (ages - spec.maturity.age50)))
        stock = AgeStructuredStock(
            numbers=numbers,
            fishing=-pt.log((1 - bycaught) * (1 - fished)),
            natural=natural,
            stock_weight=weight,
            catch_weight=weight,
            maturity=maturity,
            dynamics="availability",
            first_age=spec.first_reported_age,
        )
        stock.report(spec.units.numbers, spec.units.biomass, spec.mean_f_ages, ("commercial", selectivity))
        quantity("selectivity", pt.stack([selectivity, sampled.share]), ("fleet", "year", "age"), units="proportion")
        quantity("catchability", pt.stack([q, survey_q]), ("fleet", "year"), units="per unit of effort")
        quantity("length_at_age", pt.exp(mu), ("year", "age"), units=spec.length_unit)
        quantity(
            "full_selection_length", pt.exp(pt.stack([full, survey_full])), ("fleet", "year"), units=spec.length_unit
        )
        quantity("selectivity_width", pt.stack([width, survey_width]), ("fleet", "year"), units="log length, squared")
        survivors = grow_older(numbers[-1] * pt.exp(-m[-1] - stock.fishing[-1]), numbers[-1, 0])
        counted = (ages >= spec.first_reported_age) * weight[-1]
        quantity("next_exploitable_biomass", (survivors * selectivity[-1] * counted).sum(), units=spec.units.biomass)
    return model


def _young_deviations(spec: SizeAgeSpec, priors: PriorSet, ages: np.ndarray) -> TensorVariable:
    fishery = spec.fleets.commercial
    young = ages[ages <= fishery.deviations_to_age]
    deviations = pt.zeros((len(pm.modelcontext(None).coords["year"]), len(ages)))
    if not young.size:
        return deviations
    sd = priors.constant("selectivity_deviation_sd", fishery.deviation_sd)
    dims = ("year", labelled("young_age", young))
    source = "Equation 7 of Sullivan, Parma & Clark (1999), who do not print the SD."
    shocks = normal_shocks("selectivity_deviations", "selectivity_deviation_sd", sd, dims, source=source)
    return deviations[:, : len(young)].set(shocks)


def _numbers(
    spec: SizeAgeSpec, priors: PriorSet, data: xr.Dataset, size: Scale, m: Any, fished: Any, mu: Any, sd: Any
) -> tuple[TensorVariable, TensorVariable]:
    """Numbers at the start of each year, and the share of them that dies as bycatch."""
    years, ages = data["year"].values, data["age"].values
    recruits = through_time("recruits", yearly(priors.resolve("recruitment", spec.recruitment)), years, scale=size)
    older = priors.constant("initial_numbers", spec.initial_numbers)
    older = parameter("initial_numbers", older, dims=(labelled("initial_age", ages[1:]),), scale=size)
    if "bycatch_at_length" in data:
        bycatch = data["bycatch_at_length"].values * spec.units.numbers_factor
        in_bin = bin_shares(mu, sd, np.log(data["length"].values), np.log(data["length_upper"].values))
    else:
        bycatch, in_bin = np.zeros((len(years), 1)), pt.ones((len(years), len(ages), 1))

    def one_year(recruits: Any, bycatch: Any, in_bin: Any, m: Any, fished: Any, n: Any) -> tuple[Any, Any]:
        bycaught = pt.exp(m / 2) * pt.dot(in_bin, bycatch / pt.dot(n, in_bin))
        return grow_older(n * pt.exp(-m) * (1 - bycaught) * (1 - fished), recruits), bycaught

    first = pt.concatenate([recruits[:1], older])
    by_year = [pt.roll(recruits, -1), bycatch * year_mask()[:, None], in_bin, m, fished]
    later, bycaught = pytensor.scan(one_year, sequences=by_year, outputs_info=[first, None], return_updates=False)
    return pt.concatenate([first[None], later[:-1]]), bycaught


def _observe(spec: SizeAgeSpec, priors: PriorSet, data: xr.Dataset, expected: dict[str, Any]) -> None:
    sigma = parameter("error_scale", priors.constant("error_scale", spec.error_scale))
    for name, value in expected.items():
        if weight := getattr(spec.weights, name):
            factor = weight if spec.weights.given_as == "sd" else weight**-0.5
            density = observations.normal if name == "hook_ratio" else observations.lognormal
            fleet = "commercial" if name.startswith(("catch", "effort")) else "survey"
            role = {"catch_at_age": "catch", "effort": "index", "survey_cpue": "index"}.get(name, "other")
            observed = data[name].assign_attrs(fleet=fleet, role=role, timing=0.0)  # The survey precedes the fishing.
            if name == "hook_ratio" and spec.fleets.survey.comparison:
                observed = observed.assign_coords(year=spec.fleets.survey.comparison.year)
            density(name, observed, value, sigma * factor * data[f"{name}_error"].values)


def _penalise(spec: SizeAgeSpec, caught: Selected, gears: Gears) -> None:
    """The paper's two constraints on derived selectivities. They are true penalties, not data."""
    held = year_mask()[:, None]
    surveys = [(gear.caught.share, held[gear.rows]) for gear in gears.fished.values()]
    penalties = {}
    if spec.plus_group_penalty:
        short = [pt.where(kept, share[:, -1:] - 1, 0.0) for share, kept in ((caught.share, held), *surveys)]
        penalties["plus_group_selected"] = (pt.concatenate(short), spec.plus_group_penalty_sd)
    if sd := spec.fleets.survey.constant_at_age_sd:
        changes = [pt.where(kept[1:], share[1:] - share[:-1], 0.0) for share, kept in surveys]
        penalties["survey_constant_at_age"] = (pt.concatenate(changes), sd)
    for name, (departure, sd) in penalties.items():
        penalty = pm.Potential(name, -0.5 * ((departure / sd) ** 2).sum())
        penalty.tag.source = f"Normal, with SD {sd:g}. The paper has this penalty, but does not print its size."


def _sizes(spec: SizeAgeSpec, data: xr.Dataset) -> dict[str, Scale]:
    """Sizes from the data for relative priors, so that results do not depend on units."""
    removals = float(data["catch_at_age"].sum("age").mean()) * spec.units.numbers_factor
    return {
        "numbers": Scale(removals, "the mean yearly catch in numbers"),
        "commercial_catchability": Scale(1 / float(data["effort"].mean()), "1 / the mean effort"),
        "survey_catchability": Scale(
            float(data["survey_cpue"].mean()) / removals, "the mean survey catch rate / the mean yearly catch"
        ),
    }
