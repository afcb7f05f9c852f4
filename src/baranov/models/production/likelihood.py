"""The residuals of the production model: indices, catches given effort, and a first biomass above K."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks import observations
from baranov.blocks.observations import dispersed
from baranov.models.production.schema import Index, ProductionSpec

DENSITIES = {"lognormal": observations.lognormal, "log-laplace": dispersed.log_laplace}


def observe_index(name: str, spec: ProductionSpec, own: xr.Dataset, expected: Any, sd: Any) -> None:
    fleet = spec.fleets[name]
    timing = 0.5 if fleet.timing == "mean" else fleet.timing
    observed = own["index"].assign_attrs(table="index", fleet=name, units="index", resampled=1, timing=timing)
    DENSITIES[spec.likelihood](f"{name}_index", observed, expected, _yearly_sd(fleet, own, sd))


def observe_catch(name: str, spec: ProductionSpec, own: xr.Dataset, expected: Any, sd: Any) -> None:
    """The catch of a fleet with effort."""
    observed = own["fleet_catch"].where((own["effort"] > 0) & (own["weighting"] > 0))
    observed = observed.assign_attrs(table="catch", fleet=name, units=spec.units.biomass, resampled=1)
    DENSITIES[spec.likelihood](f"{name}_catch", observed, expected, _yearly_sd(spec.fleets[name], own, sd))


def penalise_overshoot(depletion: Any, weight: float, sd: Any) -> None:
    """Add weight x log(B/K)^2 to the sum of squares, if the first biomass is above K."""
    residual = pt.maximum(pt.log(depletion), 0.0) / sd
    penalty = pm.Potential("overshoot", -0.5 * weight * residual**2)
    penalty.tag.source = f"0 unless the first biomass is above K; then log(B/K) is a residual of weight {weight:g}."


def _yearly_sd(fleet: Index, own: xr.Dataset, sd: Any) -> Any:
    weight = fleet.weight * own["weighting"].where(own["weighting"] > 0, 1.0).values
    return pt.sqrt((own["index_se"].fillna(0).values ** 2 + fleet.fixed_sd**2 + sd**2) / weight)
