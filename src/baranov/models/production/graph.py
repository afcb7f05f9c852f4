"""The production model as a PyMC graph."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor import TensorVariable

from baranov.blocks import observations
from baranov.blocks.priors import Prior, Scale, annotate, parameter
from baranov.blocks.processes import labelled, through_time, through_years
from baranov.blocks.production import continuous_year, peak_share
from baranov.blocks.quantities import quantity, year_mask
from baranov.blocks.settings import SettingError
from baranov.models.production.data import late_indices
from baranov.models.production.dynamics import Dynamics, backwards, require_catches
from baranov.models.production.likelihood import observe_catch, observe_index, penalise_overshoot
from baranov.models.production.schema import ProductionSpec, Spread
from baranov.spec.priors import PriorSet


def build(spec: ProductionSpec, data: xr.Dataset, priors: PriorSet) -> pm.Model:
    years, catch, unit = data["year"].values, data["catch"].values[:-1], spec.units.biomass
    continuous, by_effort = spec.dynamics == "continuous", spec.conditioning == "effort"
    latent_f, stochastic, largest_catch = spec.latent_f, spec.process_error is not None, data.attrs["largest_catch"]
    dynamics = Dynamics(continuous, by_catch=not (by_effort or latent_f))

    with pm.Model(coords={"year": years, "fleet": data.attrs["fleets"]}, check_bounds=False) as model:
        # Shape, first depletion and catchability
        shape = parameter("production_shape", spec.exponent or {"schaefer": 2.0, "fox": 1.0}[spec.shape])
        depletion = parameter("initial_depletion", priors.constant("initial_depletion", spec.initial_depletion))
        q = {
            name: _catchability(name, spec, data.sel(fleet=name), priors, largest_catch)
            for name in data.attrs["fleets"]
        }

        # What drives the stock: the catch, effort, or an F for each year that the catch then informs
        held = year_mask()[:-1]
        driver: Any = catch * held
        if by_effort:
            efforts = {name: data["effort"].sel(fleet=name).values[:-1] for name in q}
            fleet_f = {name: q[name][:-1] * e * held for name, e in efforts.items() if not np.isnan(e).any()}
            driver = sum(fleet_f.values())
        elif latent_f:
            prior, dims = (
                priors.constant("fishing_mortality", spec.fishing_mortality),
                (labelled("f_year", years[:-1][catch > 0]),),
            )
            driver = pt.zeros(len(catch))[catch > 0].set(parameter("f", prior, dims=dims)) * held

        # Productivity and biomass
        if spec.solve == "backwards":
            r, k_prior = (
                parameter("growth_rate", priors.constant("growth_rate", spec.growth_rate)),
                _k_prior(spec, priors),
            )
            k, biomass, f = backwards(catch, r, depletion, k_prior, largest_catch if k_prior.relative else 1.0)
        else:
            r, k = _productivity(spec, priors, shape, Scale(largest_catch, "the largest catch"))
            biomass = _biomass(spec, priors, dynamics, years, k * depletion, driver, (r, k, shape))
            f = dynamics.f(biomass[:-1], driver, r, k)
            if continuous and dynamics.by_catch:
                require_catches(biomass, f, catch, r, k)
        mean = continuous_year(biomass[:-1], f, r, k)[1] if continuous else (biomass[:-1] + biomass[1:]) / 2
        taken = pt.as_tensor(catch) if dynamics.by_catch else f * (mean if continuous else biomass[:-1])

        # Observations
        shared = _sd("index", spec.shared_error, priors, "observation_sd", stochastic) if spec.shared_error else None
        if spec.overshoot_weight:
            penalise_overshoot(depletion, spec.overshoot_weight, shared)
        end, mean_seen = pt.concatenate([biomass[1:], biomass[-1:]]), pt.concatenate([mean, biomass[-1:]])
        if late_indices(spec, data):
            process_sd = model["process_sd"] if stochastic else None
            end, mean_seen = dynamics.past_the_catch(biomass, f, mean, (r, k, shape), process_sd)
        for name, fleet in sorted(spec.fleets.items()):
            own = data.sel(fleet=name, drop=True)
            sd = _sd(name, fleet, priors, "observation_sd", stochastic) if shared is None else shared
            if by_effort and name in fleet_f:
                share = fleet_f[name] / pt.maximum(driver, 1e-300)
                observe_catch(name, spec, own, _padded(taken * share), sd)
            else:
                seen = mean_seen if fleet.timing == "mean" else biomass ** (1 - fleet.timing) * end**fleet.timing
                observe_index(name, spec, own, q[name] * seen, sd)
        if latent_f:
            observed = data["catch"].where(data["catch"] > 0).assign_attrs(table="catch", units=unit)
            observations.lognormal("reported_catch", observed, _padded(taken), spec.catch_sd)

        # Results
        bmsy, fmsy, year = k * peak_share(shape), r / shape, ("year",)
        quantity("biomass", biomass, year, units=unit, dynamics=spec.dynamics).tag.at_year_end = end
        quantity("exploitable_biomass", biomass, year, units=unit)
        quantity("b_over_bmsy", biomass / bmsy, year, units="ratio")
        quantity("f_over_fmsy", _padded(f / fmsy), year, units="ratio")
        quantity("fishing_mortality", _padded(f), year, units="per year")
        quantity("harvest_rate", _padded(taken / biomass[:-1]), year, units="proportion")
        quantity("catch", _padded(taken), year, units=unit)
        quantity("catchability", pt.stack(list(q.values())), ("fleet", "year"), units=f"index per {unit}")
        scalars = {
            "growth_rate": (r, "per year"),
            "carrying_capacity": (k, unit),
            "production_shape": (shape, "exponent"),
        }
        for name, (value, units) in (
            scalars | {"msy": (fmsy * bmsy, unit), "bmsy": (bmsy, unit), "fmsy": (fmsy, "per year")}
        ).items():
            quantity(name, value, units=units)
    return model


def _productivity(spec: ProductionSpec, priors: PriorSet, shape: Any, size: Scale) -> tuple[Any, Any]:
    """r and K, from priors on any two of r (or Fmsy), K and MSY."""

    # Without process error, the catches tie one parameter closely to the other, along a curve.
    def own(name: str, leads: bool) -> TensorVariable:
        scale, curves = None if name in ("growth_rate", "fmsy") else size, leads and spec.process_error is None
        return parameter(name, priors.constant(name, getattr(spec, name)), scale=scale, curves=curves)

    def growth_rate() -> TensorVariable:
        return own("growth_rate", True) if spec.fmsy is None else own("fmsy", True) * shape

    if spec.msy is None:
        return growth_rate(), own("carrying_capacity", False)
    product = own("msy", False) * shape / peak_share(shape)
    if spec.growth_rate is None and spec.fmsy is None:
        return product / (k := own("carrying_capacity", True)), k
    return (r := growth_rate()), product / r


def _k_prior(spec: ProductionSpec, priors: PriorSet) -> Prior:
    prior = priors.constant("carrying_capacity", spec.carrying_capacity)
    if spec.msy is not None or not isinstance(prior, Prior) or prior.lower is not None or prior.upper is not None:
        raise SettingError('solve = "backwards" needs a prior without bounds on carrying_capacity, and none on msy')
    return prior


def _biomass(
    spec: ProductionSpec,
    priors: PriorSet,
    dynamics: Dynamics,
    years: np.ndarray,
    first: Any,
    driver: Any,
    curve: tuple[Any, Any, Any],
) -> TensorVariable:
    if spec.process_error is None:
        return dynamics.forwards(first, driver, *curve)
    sd = quantity("process_sd", _sd("process", spec.process_error, priors, "process_sd", True), units="log scale")
    start = years[1] if spec.process_error.from_year is None else spec.process_error.from_year
    if start not in years:
        raise SettingError(f"process_error.from_year: must lie within {years[0]} to {years[-1]}")
    if start == years[0]:
        first = first * pt.exp(sd * annotate(pm.Normal("initial_process_error"), "In units of process_sd."))
    exact = max(int(start - years[0]), 1)
    early = dynamics.forwards(first, driver[: exact - 1], *curve) if exact > 1 else first[None]
    later = dynamics.states(early[-1], driver[exact - 1 :], *curve, sd, labelled("later_year", years[exact:]))
    return pt.concatenate([early, later])


def _sd(name: str, given: Spread, priors: PriorSet, role: str, spread: bool) -> TensorVariable:
    if given.variance is not None:
        return pt.sqrt(parameter(f"{name}_variance", priors.constant(role, given.variance), spread=spread))
    return parameter(f"{name}_sd", priors.constant(role, given.sd), within=(0.0, np.inf), spread=spread)


def _catchability(
    name: str, spec: ProductionSpec, data: xr.Dataset, priors: PriorSet, largest_catch: float
) -> TensorVariable:
    years = data["year"].values
    if "effort" in data and data["effort"].count():
        seen, scale = data["effort"] > 0, Scale(0.1 / float(data["effort"].mean()), "0.1 / the mean effort")
    else:
        seen = data["index"] > 0
        scale = Scale(float(data["index"].mean()) / (5 * largest_catch), "the mean index / 5 times the largest catch")
    span = np.arange(years[seen][0], years[seen][-1] + 1)
    given = priors.resolve("catchability", spec.fleets[name].catchability)
    return through_years(through_time(f"{name}_catchability", given, span, scale=scale), span, years)


def _padded(values: Any) -> TensorVariable:
    """The last year has a biomass, but no fishing."""
    return pt.concatenate([values, [np.nan]])
