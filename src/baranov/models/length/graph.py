"""The length model as a PyMC graph. Equation numbers are those of Fournier, Hampton & Sibert (1998)."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks import AgeStructuredStock, composition, continuous_catch, lognormal, parameter, quantity
from baranov.blocks.age_length_key import in_bins
from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.growth import Lengths
from baranov.blocks.metadata import Labels, Observation, attach
from baranov.blocks.observations.robust import robust_composition
from baranov.blocks.processes import labelled
from baranov.models.length.data import Incidents, guesses_from, incidents_in, periods_of
from baranov.models.length.fleets import catchability, log_fishing, selectivity_at_age
from baranov.models.length.growth import SizeAtAge
from baranov.models.length.population import mortality_at_age, numbers_by_region, recruitment
from baranov.models.length.schema import LengthSpec
from baranov.spec.priors import PriorSet

SAMPLES_SHOWN, SEASONS = 20, 4


def build(spec: LengthSpec, data: xr.Dataset, priors: PriorSet) -> pm.Model:
    incidents, years = incidents_in(spec, data), data["year"].values
    periods, guess = periods_of(incidents, len(years), len(spec.regions)), guesses_from(spec, data, incidents)
    coords = {"year": years, "age": data["age"].values, "fleet": data.attrs["fleets"], "region": spec.regions}

    with pm.Model(coords=coords | {"length": data["length"].values}, check_bounds=False) as model:
        # Recruitment, growth and natural mortality
        recruits = recruitment(spec, priors, years, guess.stock)
        size = SizeAtAge(spec, priors, guess, recruits)
        length = size.length(incidents.time, incidents.year)  # (incident, age)
        m = mortality_at_age(spec, data, priors)  # (year, age)

        # Fishing mortality (10-12)
        selectivity, curves = selectivity_at_age(spec, priors, incidents, guess, size)
        q, log_q = catchability(spec, data, priors, incidents, guess)
        log_q_effort = log_q + np.log(incidents.effort)
        log_f = log_fishing(incidents, guess, log_q_effort)
        f = (incidents.fishes * pt.exp(log_f))[:, None] * selectivity  # (incident, age)

        # Numbers between years (2-9)
        z = (periods.duration[..., None] * m[:, None, None, :])[periods.cell].inc(f)  # (year, region, period, age)
        survival = pt.exp(-z.sum(axis=2))
        numbers = numbers_by_region(spec, priors, recruits, survival, m[0], selectivity[incidents.fishes.argmax()])

        # The fish that each incident meets, and catches or samples (1, 6, 7)
        z_before, z_now = (pt.cumsum(z, axis=2) - z)[periods.cell], z[periods.cell]
        met = numbers[incidents.year, incidents.region] * pt.exp(-z_before)
        caught = continuous_catch(met, f, z_now)
        sampled = pt.exp(log_q)[:, None] * (met * pt.exp(-z_now * periods.elapsed[:, None]) * selectivity)
        seen = pt.where(incidents.fishes[:, None], caught, sampled)

        # Observations (14-17)
        per_fish = pt.where(incidents.in_weight[:, None], size.weight(length), 1 / spec.units.numbers_factor)
        _observe_totals(spec, data, incidents, seen * per_fish, deviation=log_f - log_q_effort)
        _observe_lengths(spec, data, priors, seen, length)

        _report(spec, data, incidents, size, numbers=numbers, survival=survival, m=m, seen=seen, q=q, curves=curves)
    return model


def _labelled(data: xr.Dataset, column: str, rows: Array, dim: str, by_time: bool = True) -> xr.DataArray:
    """Some incidents' values, with the keys of their rows in the table."""
    part = data.isel(incident=rows)
    keys = {"year": part["calendar_year"], "month": part["month"], "fleet": part["fleet_name"]}
    when = zip(*(key.values for key in keys.values()), strict=True)
    titles = [f"{fleet}, {year}, month {month:g}" for year, month, fleet in when]
    labels = (part["model_year"] + part["time"]).values if by_time else titles
    values = part[column].assign_coords(keys | {"model_year": part["model_year"]})
    return values.assign_coords(incident=labels).rename(incident=labelled(dim, labels))


def _observe_totals(spec: LengthSpec, data: xr.Dataset, incidents: Incidents, seen: Tensor, deviation: Tensor) -> None:
    """Each fishery's catches and each survey's index. `seen` (incident, age) is in their units."""
    for i, name in enumerate(data.attrs["fleets"]):
        fleet, own = spec.fleets[name], np.flatnonzero(incidents.fleet == i)
        unit = spec.units.biomass if fleet.measures == "weight" else spec.units.counts
        fishes = fleet.kind == "fishery"
        column, sd, unit = ("catch", fleet.catch_sd, unit) if fishes else ("index", incidents.sd[own], "index")
        observed = _labelled(data, column, own, f"{name}_time")
        observed = observed.assign_attrs(table="incidents", column=column, units=unit)
        variable = lognormal(f"{name}_{column}", observed, seen[own].sum(axis=1), sd)
        attach(variable, Observation(by_age=seen[own]))
        if fishes:
            quantity(f"{name}_effort_deviation", deviation[own], (str(observed.dims[0]),), units="log scale")


def _observe_lengths(spec: LengthSpec, data: xr.Dataset, priors: PriorSet, seen: Tensor, length: Lengths) -> None:
    rows = np.flatnonzero(data["sample_size"].values > 0)
    counts = _labelled(data, "lengths", rows, "length_sample", by_time=False).assign_attrs(table="lengths")
    bins = spec.bins.first, spec.bins.width, spec.bins.count
    by_age = (seen / seen.sum(axis=1, keepdims=True))[rows], *length.take(rows)
    expected, sizes = in_bins(*by_age, *bins), np.minimum(data["sample_size"].values[rows], spec.max_sample_size)
    if spec.likelihood == "robust":
        variable = robust_composition("lengths", counts, sizes, expected)
    else:
        dirichlet = spec.likelihood == "dirichlet-multinomial"
        weight = parameter("dirichlet_weight", priors.constant("dirichlet_weight")) if dirichlet else 1.0
        variable = composition("lengths", counts, sizes, expected + 1e-9, spec.likelihood, weight)
    share, mean, sd = (part.reshape((-1, 1)) for part in by_age)
    parts = in_bins(share, mean, sd, *bins).reshape((len(rows), -1, spec.bins.count))
    attach(variable, Observation(by_age=parts.transpose(0, 2, 1)))
    shown = np.unique(np.linspace(0, len(rows) - 1, SAMPLES_SHOWN).astype(int))
    dims = (labelled("shown_sample", counts["length_sample"].values[shown]), "age", "length")
    components = parts[shown] / parts[shown].sum(axis=(1, 2), keepdims=True)
    attach(pm.Deterministic("lengths_components", components, dims=dims), Labels({"rows": shown}))


def _report(
    spec: LengthSpec, data: xr.Dataset, incidents: Incidents, size: SizeAtAge, *,
    numbers: Tensor, survival: Tensor, m: Tensor, seen: Tensor, q: Tensor, curves: Tensor,
) -> None:  # fmt: skip
    units, ages, years = spec.units, data["age"].values, np.arange(data.sizes["year"])
    total, caught = numbers.sum(axis=1), seen * incidents.fishes[:, None]
    by_year = pt.zeros((len(years), len(ages)))[incidents.year]
    start, middle = (size.length(np.full(len(years), time), years) for time in (0.0, 0.5))
    weight, fishing = size.weight(start), -pt.log((numbers * survival).sum(axis=1) / total) - m
    catch = by_year.inc(caught * size.weight(size.length(incidents.time, incidents.year))).sum(axis=1)
    stock = AgeStructuredStock(total, fishing, m, weight, size.weight(middle), np.array(spec.maturity), "continuous")
    unknown = not data.attrs["last_year_fished"]
    stock.report(units.numbers, units.biomass, spec.mean_f_ages, catch=catch, last_catch_unknown=unknown)
    quantity("selectivity", curves, ("fleet", "age"), units="relative")
    quantity("catchability", q, ("fleet", "year"), units="per unit of effort")
    quantity("length_at_age", start.mean, ("year", "age"), units=spec.length_unit)
    if len(spec.regions) > 1:
        quantity("regional_biomass", (numbers * weight[:, None]).sum(axis=2).T, ("region", "year"), units=units.biomass)
    if spec.age_groups:
        groups = np.array([(ages >= low) & (ages <= high) for low, high in spec.age_groups], dtype=float)
        dims = (labelled("ages", [f"{low}-{high}" for low, high in spec.age_groups]), "year")
        quantity("exploitation_rate", (groups @ by_year.inc(caught).T) / (groups @ total.T), dims, units="proportion")

    # The last three years' fishing by quarter, and weights then, so that advice can step through the year.
    dims, season = ("age", labelled("season", np.arange(1, SEASONS + 1))), (SEASONS * incidents.time).astype(int)
    recent = caught / total[incidents.year] * (incidents.year >= len(years) - 3)[:, None]
    taken = pt.zeros((SEASONS, len(ages)))[season].inc(recent) + 1e-300
    quantity("seasonal_share", (taken / taken.sum(axis=0)).T, dims, units="proportion")
    weights = size.weight(size.length((np.arange(SEASONS) + 0.5) / SEASONS))
    quantity("seasonal_weight", weights.T, dims, units=f"{units.biomass} per {units.numbers}")
