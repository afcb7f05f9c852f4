"""The results of the length model, by year and by age in years.

With several recruitments a year, an age is the classes that were of that age as the year began.
"""

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks import AgeStructuredStock, quantity
from baranov.blocks.arrays import Array, Tensor, Value
from baranov.blocks.processes import labelled
from baranov.models.length.dynamics import History, Processes
from baranov.models.length.forecast import QUARTERS, report_forecast
from baranov.models.length.growth import SizeAtAge
from baranov.models.length.incidents import Incidents
from baranov.models.length.schema import LengthSpec


def by_age(spec: LengthSpec, values: Tensor, season: Array) -> Tensor:
    """Sums over the classes (the last axis) of rows in these seasons. The year's new recruits join the first age."""
    n = spec.recruitments_per_year
    if n == 1:
        return values
    summed = pt.zeros_like(values[..., : spec.n_ages])
    for i in np.unique(season % n):
        ages, rows = np.maximum(np.arange(spec.age_classes) - i, 0) // n, np.flatnonzero(season % n == i)
        summed = summed[rows].set(values[rows] @ np.eye(spec.n_ages)[ages])
    return summed


def report(
    spec: LengthSpec, data: xr.Dataset, incidents: Incidents, size: SizeAtAge, *,
    life: Processes, history: History, caught: Tensor, q: Tensor, curves: Tensor,
) -> None:  # fmt: skip
    units, n, ages, years = spec.units, spec.recruitments_per_year, data["age"].values, np.arange(data.sizes["year"])
    regional = history.starting[life.timeline.opening[::n]]
    numbers, in_age = regional.sum(axis=1), np.eye(spec.n_ages)[np.arange(spec.age_classes) // n]

    def mean(values: Value, weights: Tensor = numbers) -> Tensor:
        """Over the classes of each age."""
        return values if n == 1 else (values * weights) @ in_age / (weights @ in_age)  # type: ignore[return-value]

    # Follow the classes through the seasons of each year.
    survival = history.ending[life.timeline.closing].sum(axis=1) / history.starting[life.timeline.opening].sum(axis=1)
    later = [np.minimum(np.arange(spec.age_classes) + i, spec.age_classes - 1) for i in range(n)]
    z = -sum(pt.log(survival[i::n][:, classes]) for i, classes in enumerate(later))
    m = sum(life.m[:, classes] for classes in later) / n
    if n > 1:
        z, m = (-pt.log(mean(pt.exp(-rate))) for rate in (z, m))

    start, middle = (size.length_of_cohorts(np.full(len(years), time), years) for time in (0.0, 0.5))
    weight, total = size.weight(start), numbers @ in_age
    maturity = mean(size.maturity(spec), numbers * weight)
    maturity = pt.broadcast_to(maturity, total.shape) if isinstance(maturity, pt.TensorVariable) else maturity
    in_weight = (caught * size.weight(size.length(incidents.size_time, incidents.year))).sum(axis=1)
    catch, caught = pt.zeros(len(years))[incidents.year].inc(in_weight), by_age(spec, caught, incidents.season)
    stock = AgeStructuredStock(total, z - m, m, mean(weight), mean(size.weight(middle)), maturity, "continuous")
    unknown = not data.attrs["last_year_fished"]
    stock.report(units.numbers, units.biomass, spec.mean_f_ages, catch=catch, last_catch_unknown=unknown)

    quantity("selectivity", curves @ in_age / n, ("fleet", "age"), units="relative")
    quantity("catchability", q, ("fleet", "year"), units="per unit of effort")
    quantity("length_at_age", mean(start.mean), ("year", "age"), units=spec.length_unit)
    if len(spec.regions) > 1:
        quantity(
            "regional_biomass", (regional * weight[:, None]).sum(axis=2).T, ("region", "year"), units=units.biomass
        )
    if spec.age_groups:
        groups = np.array([(ages >= low) & (ages <= high) for low, high in spec.age_groups], dtype=float)
        dims = (labelled("ages", [f"{low}-{high}" for low, high in spec.age_groups]), "year")
        by_year = pt.zeros((len(years), len(ages)))[incidents.year].inc(caught)
        quantity("exploitation_rate", (groups @ by_year.T) / (groups @ total.T), dims, units="proportion")

    # The last three years' fishing by quarter, and weights then, so that advice can step through the year.
    dims, quarter = ("age", labelled("season", np.arange(1, QUARTERS + 1))), (QUARTERS * incidents.time).astype(int)
    recent = caught / total[incidents.year] * (incidents.year >= len(years) - 3)[:, None]
    taken = pt.zeros((QUARTERS, len(ages)))[quarter].inc(recent) + 1e-300
    quantity("seasonal_share", (taken / taken.sum(axis=0)).T, dims, units="proportion")
    weights = mean(size.weight(size.length_of_cohorts((np.arange(QUARTERS) + 0.5) / QUARTERS)), numbers[-1])
    quantity("seasonal_weight", weights.T, dims, units=f"{units.biomass} per {units.numbers}")
    report_forecast(spec, data, incidents, life=life, history=history, caught=caught, total=total)
