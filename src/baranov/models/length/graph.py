"""The length model as a PyMC graph. Equation numbers are those of Fournier, Hampton & Sibert (1998)."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor import TensorVariable

from baranov.blocks import observations
from baranov.blocks.mortality import continuous_catch
from baranov.blocks.observations.compositions import composition
from baranov.blocks.observations.robust import robust_composition
from baranov.blocks.priors import Scale, parameter
from baranov.blocks.processes import labelled, normal_shocks, through_time, yearly
from baranov.blocks.quantities import quantity
from baranov.blocks.size_bins import in_bins
from baranov.blocks.stock import AgeStructuredStock
from baranov.models.age_tables import natural_mortality
from baranov.models.length import fleets
from baranov.models.length.growth import Sizes
from baranov.models.length.population import Periods, numbers_by_region
from baranov.models.length.schema import LengthSpec, Selectivity
from baranov.spec.priors import PriorSet

GUESSED_F = 0.15
SAMPLES_SHOWN = 20
SEASONS = 4


def build(spec: LengthSpec, data: xr.Dataset, priors: PriorSet) -> pm.Model:
    years, ages, names, units = data["year"].values, data["age"].values, data.attrs["fleets"], spec.units
    fishes, time, periods = data["fishes"].values, data["time"].values, Periods(data, len(spec.regions))
    year, region, _ = periods.cell
    in_weight = fleets.setting(spec, data, "measures") == "weight"
    typical, stock_size, guess = _guesses(spec, data, in_weight)
    coords = {"year": years, "age": ages, "fleet": names, "region": spec.regions, "length": data["length"].values}

    with pm.Model(coords=coords, check_bounds=False) as model:
        # Recruitment, growth and natural mortality
        size = Scale(stock_size, "the selected stock that would give the catches at a mean F of 0.15")
        recruits = through_time(
            "recruits", yearly(priors.resolve("recruitment", spec.recruitment)), years, scale=size, centred=True
        )
        sizes = Sizes(spec, priors, typical, recruits)
        mean, sd = sizes.at(time, year)
        each = pt.where(in_weight[:, None], sizes.weight(mean, sd), 1 / units.numbers_factor)
        m = _natural_mortality(spec, data, priors)

        # Fishing mortality (10-12)
        times, when = np.unique([0.5, *time], return_inverse=True)
        curve_of = {name: spec.fleets[name].selectivity or name for name in names}
        curves = {
            name: sizes.selectivity(name, spec.selectivity.get(name, Selectivity()), priors, times)
            for name in sorted(set(curve_of.values()))
        }
        by_fleet = pt.stack([curves[curve_of[name]] for name in names])
        selectivity = by_fleet[np.searchsorted(names, data["fleet_name"].values), when[1:]]
        q, log_q = fleets.catchability(spec, data, priors, guess)
        log_f = pt.zeros(len(time))[fishes].set(fleets.log_fishing(spec, data, log_q, guess))
        f, deviation = (fishes * pt.exp(log_f))[:, None] * selectivity, log_f - log_q - np.log(fleets.effort(data))

        # Numbers between years (2-9), and within them (1, 6, 7)
        z = (periods.lengths[..., None] * m[:, None, None, :])[periods.cell].inc(f)
        before, survival = pt.cumsum(z, axis=2) - z, pt.exp(-z.sum(axis=2))
        numbers = numbers_by_region(spec, priors, recruits, survival, m[0], selectivity[np.flatnonzero(fishes)[0]])
        met, z_now = numbers[year, region] * pt.exp(-before[periods.cell]), z[periods.cell]
        sampled = met * pt.exp(-z_now * periods.elapsed[:, None]) * selectivity
        seen = pt.where(fishes[:, None], continuous_catch(met, f, z_now), pt.exp(log_q)[:, None] * sampled)

        # Observations (14-17)
        totals = (seen * each).sum(axis=1)
        for name in names:
            own = np.flatnonzero(data["fleet_name"].values == name)
            fishery = spec.fleets[name].kind == "fishery"
            column, error = (
                ("catch", spec.fleets[name].catch_sd) if fishery else ("index", fleets.spread(spec, data)[own])
            )
            unit = "index" if not fishery else units.biomass if in_weight[own[0]] else units.counts
            observed = _labelled(data, column, own, f"{name}_time").assign_attrs(
                table="incidents", column=column, units=unit
            )
            observations.lognormal(f"{name}_{column}", observed, totals[own], error).tag.by_age = (seen * each)[own]
            if fishery:
                quantity(f"{name}_effort_deviation", deviation[own], (str(observed.dims[0]),), units="log scale")
        _observe_lengths(spec, data, priors, seen, mean, sd)

        # Results
        total, caught = numbers.sum(axis=1), seen * fishes[:, None]
        by_year = pt.zeros((len(years), len(ages)))[year]
        start, middle = (sizes.at(np.full(len(years), t), np.arange(len(years))) for t in (0.0, 0.5))
        weight, fishing = sizes.weight(*start), -pt.log((numbers * survival).sum(axis=1) / total) - m
        stock = AgeStructuredStock(
            total, fishing, m, weight, sizes.weight(*middle), np.array(spec.maturity), "continuous"
        )
        stock.report(
            units.numbers,
            units.biomass,
            spec.mean_f_ages,
            catch=by_year.inc(caught * sizes.weight(mean, sd)).sum(axis=1),
            last_catch_unknown=not data.attrs["last_year_fished"],
        )
        quantity("selectivity", by_fleet[:, when[0]], ("fleet", "age"), units="relative")
        quantity("catchability", q, ("fleet", "year"), units="per unit of effort")
        quantity("length_at_age", start[0], ("year", "age"), units=spec.length_unit)
        if len(spec.regions) > 1:
            quantity(
                "regional_biomass", (numbers * weight[:, None]).sum(axis=2).T, ("region", "year"), units=units.biomass
            )
        if spec.age_groups:
            groups = np.array([(ages >= low) & (ages <= high) for low, high in spec.age_groups], dtype=float)
            dims = (labelled("ages", [f"{low}-{high}" for low, high in spec.age_groups]), "year")
            quantity(
                "exploitation_rate", (groups @ by_year.inc(caught).T) / (groups @ total.T), dims, units="proportion"
            )
        _seasons(spec, sizes, caught / total[year] * (year >= len(years) - 3)[:, None], time)
    return model


def _natural_mortality(spec: LengthSpec, data: xr.Dataset, priors: PriorSet) -> TensorVariable:
    """M (year, age). With a walk over the ages, the setting is that of the first."""
    level = natural_mortality(spec.natural_mortality, data, priors, "natural_mortality_base")
    dims, source = (labelled("older_age", data["age"].values[1:]),), "Steps of log M from age to age."
    steps = normal_shocks(
        "mortality_by_age_steps", "mortality_by_age_sd", spec.mortality_by_age_sd, dims, source=source
    )
    by_age = pt.exp(pt.concatenate([[0.0], pt.cumsum(steps)]))
    return pt.broadcast_to(
        (level[:, None] if level.ndim == 1 else level) * by_age, (data.sizes["year"], data.sizes["age"])
    )


def _labelled(data: xr.Dataset, column: str, rows: np.ndarray, dim: str, by_time: bool = True) -> xr.DataArray:
    """Some incidents' values, with the keys of their rows in the table."""
    part = data.isel(incident=rows)
    keys = {"year": part["calendar_year"], "month": part["month"], "fleet": part["fleet_name"]}
    titles = [
        f"{fleet}, {year}, month {month:g}"
        for year, month, fleet in zip(*(x.values for x in keys.values()), strict=True)
    ]
    labels, keys["model_year"] = (part["model_year"] + part["time"]).values if by_time else titles, part["model_year"]
    return part[column].assign_coords(keys).assign_coords(incident=labels).rename(incident=labelled(dim, labels))


def _observe_lengths(spec: LengthSpec, data: xr.Dataset, priors: PriorSet, seen: Any, mean: Any, sd: Any) -> None:
    rows = np.flatnonzero(data["sample_size"].values > 0)
    counts = _labelled(data, "lengths", rows, "length_sample", by_time=False).assign_attrs(table="lengths")
    bins = spec.bins.first, spec.bins.width, spec.bins.count
    by_age = (seen / seen.sum(axis=1, keepdims=True))[rows], mean[rows], sd[rows]
    expected, sizes = in_bins(*by_age, *bins), np.minimum(data["sample_size"].values[rows], spec.max_sample_size)
    if spec.likelihood == "robust":
        robust_composition("lengths", counts, sizes, expected)
    else:
        weight = (
            parameter("dirichlet_weight", priors.constant("dirichlet_weight"))
            if "dirichlet" in spec.likelihood
            else 1.0
        )
        composition("lengths", counts, sizes, expected + 1e-9, spec.likelihood, weight)
    share, centre, spread = (part.reshape((-1, 1)) for part in by_age)
    parts = in_bins(share, centre, spread, *bins).reshape((len(rows), -1, spec.bins.count))
    pm.modelcontext(None)["lengths"].tag.by_age = parts.transpose(0, 2, 1)
    shown = np.unique(np.linspace(0, len(rows) - 1, SAMPLES_SHOWN).astype(int))
    dims = (labelled("shown_sample", counts["length_sample"].values[shown]), "age", "length")
    components = parts[shown] / parts[shown].sum(axis=(1, 2), keepdims=True)
    pm.Deterministic("lengths_components", components, dims=dims).tag.attrs = {"rows": shown}


def _seasons(spec: LengthSpec, sizes: Sizes, recent: Any, time: np.ndarray) -> None:
    """The last three years' fishing by quarter, and weights then, so that advice can step through the year."""
    dims, season = ("age", labelled("season", np.arange(1, SEASONS + 1))), (SEASONS * time).astype(int)
    taken = pt.zeros((SEASONS, spec.age_classes))[season].inc(recent) + 1e-300
    quantity("seasonal_share", (taken / taken.sum(axis=0)).T, dims, units="proportion")
    weights = sizes.weight(*sizes.at((np.arange(SEASONS) + 0.5) / SEASONS))
    quantity("seasonal_weight", weights.T, dims, units=f"{spec.units.biomass} per {spec.units.numbers}")


def _guesses(
    spec: LengthSpec, data: xr.Dataset, in_weight: np.ndarray
) -> tuple[tuple[float, float], float, np.ndarray]:
    """A small and a large length, a rough size of the recruitment, and each incident's rough F or q."""
    lengths, samples = data["length"].values, data["lengths"][data["sample_size"] > 0]
    pooled = (samples / samples.sum("length")).mean("incident").values
    small, large = np.interp([0.01, 0.98], np.cumsum(pooled), lengths)
    per_count = spec.weight.a * (pooled @ lengths**spec.weight.b) * spec.units.biomass_factor
    amount = data["catch"].where(data["fishes"], data["index"]).to_series().where(lambda x: x > 0)
    amount = amount.fillna(amount.groupby(data["fleet_name"].values).transform("median")).to_numpy()
    numbers = amount * np.where(in_weight, 1 / per_count, spec.units.numbers_factor)
    stock = numbers[data["fishes"].values].sum() / data.sizes["year"] / GUESSED_F
    return (float(small), float(large)), stock, numbers / stock
