"""The production model as a PyMC graph."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks import observations
from baranov.blocks.arrays import Tensor
from baranov.blocks.metadata import Observation, PriorNote, attach
from baranov.blocks.observations import dispersed
from baranov.blocks.priors import Scale, parameter
from baranov.blocks.production import continuous_year, peak_share
from baranov.blocks.quantities import quantity, year_mask
from baranov.models.age_tables import catchability
from baranov.models.production import dynamics
from baranov.models.production.data import fleet_data, late_indices
from baranov.models.production.dynamics import Curve, Step, error_sd
from baranov.models.production.schema import ProductionSpec
from baranov.spec.priors import PriorSet

DENSITIES = {"lognormal": observations.lognormal, "log-laplace": dispersed.log_laplace}


def build(spec: ProductionSpec, data: xr.Dataset, priors: PriorSet) -> pm.Model:
    years, catch = data["year"].values, data["catch"].values[:-1]
    fleets = {name: fleet_data(name, spec, data, priors) for name in data.attrs["fleets"]}
    size, late = Scale(data.attrs["largest_catch"], "the largest catch"), bool(late_indices(spec, data))
    continuous, stochastic = spec.dynamics == "continuous", spec.process_error is not None
    step = Step(continuous, by_catch=spec.conditioning == "catch" and not spec.latent_f)

    with pm.Model(coords={"year": years, "fleet": list(fleets)}, check_bounds=False) as model:
        shape = parameter("production_shape", spec.exponent or {"schaefer": 2.0, "fox": 1.0}[spec.shape])
        depletion = parameter("initial_depletion", priors.constant("initial_depletion", spec.initial_depletion))
        q = {name: catchability(name, x.q, x.years, years, x.q_scale) for name, x in fleets.items()}

        # What drives the stock: effort, an F for each year that the catch then informs, or the catch
        held = year_mask()[:-1]
        fleet_f = {name: q[name][:-1] * x.effort * held for name, x in fleets.items() if x.effort is not None}
        if spec.conditioning == "effort":
            driver = sum(fleet_f.values())
        else:
            driver = (dynamics.yearly_f(spec, priors, years[:-1], catch > 0) if spec.latent_f else catch) * held

        # Productivity and biomass
        if spec.solve == "backwards":
            r = parameter("growth_rate", priors.constant("growth_rate", spec.growth_rate))
            k, biomass, f = dynamics.backwards(catch, r, depletion, dynamics.prior_on_k(spec, priors), size)
        else:
            r, k = dynamics.productivity(spec, priors, shape, size)
            biomass = step.run(k * depletion, driver, Curve(r, k, shape), spec.process_error, priors)
            f = step.f(biomass[:-1], driver, r, k)
        mean = continuous_year(biomass[:-1], f, r, k)[1] if continuous else (biomass[:-1] + biomass[1:]) / 2
        taken = pt.as_tensor(catch) if step.by_catch else f * (mean if continuous else biomass[:-1])

        # Penalties and observations
        if continuous and step.by_catch and spec.solve == "forwards":
            dynamics.penalise_shortfall(f * mean, catch)
        shared_sd = error_sd("index", spec.shared_error, priors, stochastic) if spec.shared_error else None
        if spec.overshoot_weight:
            penalise_overshoot(depletion, spec.overshoot_weight, shared_sd)
        end, middle = step.as_indexed(biomass, f, mean, Curve(r, k, shape), late)
        for name, fleet in fleets.items():
            sd = error_sd(name, fleet.spec, priors, stochastic) if shared_sd is None else shared_sd
            timing = fleet.spec.timing
            if name in fleet_f:
                expected = _padded(taken * (fleet_f[name] / pt.maximum(driver, 1e-300)))
            else:
                expected = q[name] * (middle if timing == "mean" else biomass ** (1 - timing) * end**timing)
            yearly_sd = pt.sqrt((fleet.known_variance + sd**2) / fleet.weight)
            DENSITIES[spec.likelihood](fleet.name, fleet.observed, expected, yearly_sd)
        if spec.latent_f:
            reported = data["catch"].where(data["catch"] > 0).assign_attrs(table="catch", units=spec.units.biomass)
            observations.lognormal("reported_catch", reported, _padded(taken), spec.catch_sd)

        report(spec, Curve(r, k, shape), biomass=biomass, end=end, f=f, catch=taken, q=list(q.values()))
    return model


def penalise_overshoot(depletion: Tensor, weight: float, sd: Tensor) -> None:
    """Add weight x log(B/K)^2 to the sum of squares, if the first biomass is above K."""
    residual = pt.maximum(pt.log(depletion), 0.0) / sd
    note = f"0 unless the first biomass is above K; then log(B/K) is a residual of weight {weight:g}."
    attach(pm.Potential("overshoot", -0.5 * weight * residual**2), PriorNote(note))


def report(
    spec: ProductionSpec, curve: Curve, biomass: Tensor, end: Tensor, f: Tensor, catch: Tensor, q: list[Tensor]
) -> None:
    bmsy, fmsy, unit, year = curve.k * peak_share(curve.shape), curve.r / curve.shape, spec.units.biomass, ("year",)
    attach(quantity("biomass", biomass, year, units=unit, dynamics=spec.dynamics), Observation(at_year_end=end))
    quantity("exploitable_biomass", biomass, year, units=unit)
    quantity("b_over_bmsy", biomass / bmsy, year, units="ratio")
    quantity("f_over_fmsy", _padded(f / fmsy), year, units="ratio")
    quantity("fishing_mortality", _padded(f), year, units="per year")
    quantity("harvest_rate", _padded(catch / biomass[:-1]), year, units="proportion")
    quantity("catch", _padded(catch), year, units=unit)
    quantity("catchability", pt.stack(q), ("fleet", "year"), units=f"index per {unit}")
    quantity("growth_rate", curve.r, units="per year")
    quantity("carrying_capacity", curve.k, units=unit)
    quantity("production_shape", curve.shape, units="exponent")
    quantity("msy", fmsy * bmsy, units=unit)
    quantity("bmsy", bmsy, units=unit)
    quantity("fmsy", fmsy, units="per year")


def _padded(values: Tensor) -> Tensor:
    """The last year has a biomass, but no fishing."""
    return pt.concatenate([values, [np.nan]])
