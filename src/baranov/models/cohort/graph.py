"""The cohort model as a PyMC graph. Equation numbers are those of Cadigan (1998)."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor import TensorVariable

from baranov.blocks import observations
from baranov.blocks.mortality import grow_older
from baranov.blocks.observations import dispersed
from baranov.blocks.priors import Scale, parameter
from baranov.blocks.processes import Blocks, Process, labelled, through_time, through_years
from baranov.blocks.quantities import quantity, year_mask
from baranov.blocks.settings import SettingError
from baranov.blocks.stock import AgeStructuredStock, fishing_pattern
from baranov.models.age_tables import natural_mortality, with_zeros
from baranov.models.cohort.data import FISHERY
from baranov.models.cohort.schema import CohortSpec, Survey
from baranov.spec.priors import PriorSet


def build(spec: CohortSpec, data: xr.Dataset, priors: PriorSet) -> pm.Model:
    years, ages, units = data["year"].values, data["age"].values, spec.units
    catch = data["catch_at_age"].values[:-1] * units.numbers_factor
    tied = (ages >= spec.oldest_f_ages[0]) & (ages <= spec.oldest_f_ages[1])

    with pm.Model(coords={"year": years, "age": ages, "fleet": data.attrs["fleets"]}, check_bounds=False) as model:
        natural = natural_mortality(spec.natural_mortality, data, priors)
        m = pt.broadcast_to(natural[:, None] if natural.ndim == 1 else natural, (len(years), len(ages)))[:-1]
        needed = catch * pt.exp(m / 2)  # Fish at the start of the year that the mid-year catch accounts for.

        # Cohorts run backwards from the survivors (1, 5)
        size = Scale(catch.mean(), "the mean catch at age")
        excess = parameter("survivors_excess", priors.constant("survivors", spec.survivors), dims=("age",), scale=size)

        def year_before(needed: Any, m: Any, followed: Any, later: Any, excess: Any) -> TensorVariable:
            younger = later[1:] * pt.exp(m[:-1]) + needed[:-1]
            oldest_f = _fishing(needed[:-1], younger)[tied[:-1]].mean()
            oldest = needed[-1] / pt.maximum(1 - pt.exp(-oldest_f), 1e-12)
            return pt.where(followed, pt.concatenate([younger, oldest[None]]), needed + excess)

        # In a peel, the survivors are those of the last year that is kept.
        last, followed = needed[-1] + excess, year_mask()[1:-1]
        by_year = [needed[-2::-1], m[-2::-1], followed[::-1]]
        earlier = pytensor.scan(year_before, by_year, [last], [excess], return_updates=False)
        n = pt.concatenate([earlier[::-1], last[None]])
        f = _fishing(needed, n)
        f = f[:-1, -1].set(pt.where(followed, f[:-1, np.flatnonzero(tied)].mean(axis=1), f[:-1, -1]))

        # Surveys (2, 6)
        power = parameter("variance_power", spec.variance_power, within=(0.0, 4.0))
        unknown = pt.full((len(years), len(ages)), np.nan, dtype="float64")
        q = []
        for name in data.attrs["fleets"][1:]:
            own = data.sel(survey=name, drop=True).isel(year=slice(-1))
            alive = n * pt.exp(-(f + m) * own["timing"].values[:, None])
            q.append(unknown[:-1].set(_observe_survey(name, spec, own, priors, alive, power, size)))

        # One step forward, with the geometric mean of the last three recruitments
        numbers = pt.concatenate(
            [n, grow_older(excess * pt.exp(-m[-1]), pt.exp(pt.log(n[-3:, 0]).mean()), False)[None]]
        )
        fishing = unknown[:-1].set(f)
        weight = data["stock_weight"].values * units.biomass_factor
        catch_weight = data.get("catch_weight", data["stock_weight"]).values * units.biomass_factor
        if "partial_recruitment" in data:
            pattern = pt.as_tensor((data["partial_recruitment"] / data["partial_recruitment"].max("age")).values)
        else:
            pattern = through_years(fishing_pattern(f), years[:-1], years)
        stock = AgeStructuredStock(
            numbers, fishing, natural, weight, catch_weight, data["maturity"].values, "pulse", plus_group=False
        )
        stock.report(units.numbers, units.biomass, spec.mean_f_ages, (FISHERY, pattern))
        level = [pt.where(pt.isnan(part), 0, part).sum(axis=1) / (~pt.isnan(part)).sum(axis=1) for part in q]
        selectivity = [part / mean[:, None] for part, mean in zip(q, level, strict=True)]
        quantity("selectivity", pt.stack([pattern, *selectivity]), ("fleet", "year", "age"), units="relative")
        quantity(
            "catchability", pt.stack([unknown[:, 0], *level]), ("fleet", "year"), units="index per fish, mean over ages"
        )
    return model


def _fishing(needed: Any, numbers: Any) -> TensorVariable:
    return -pt.log1p(-needed / pt.maximum(numbers, 1e-300))


def _observe_survey(
    name: str, spec: CohortSpec, data: xr.Dataset, priors: PriorSet, alive: Any, power: Any, size: Scale
) -> TensorVariable:
    """Fit one survey. Returns its catchability by year and age, NaN at ages that it does not see."""
    survey = spec.fleets[name]
    about = {"table": "index_at_age", "fleet": name, "units": "index"}
    timing = float(data["timing"][data["index_at_age"].notnull().any("age")][-1])
    observed = with_zeros(data["index_at_age"].assign_attrs(about, timing=timing), survey.zeros)
    seen = np.flatnonzero((observed > 0).any("year"))
    columns = np.arange(seen[0], seen[-1] + 1)
    observed = observed.isel(age=columns)
    typical = float(observed.mean())
    scale = Scale(typical / size.value, "the mean index / the mean catch at age")
    q, blocks = _catchability(name, survey, priors, observed, data["q_group"].values, scale)

    phi = parameter(f"{name}_dispersion", priors.constant("dispersion", survey.dispersion))
    phi = quantity(f"{name}_phi", phi * typical ** (2 - power), units="variance / mean^power")
    observed = observed.rename({dim: labelled(f"{name}_index_{dim}", observed[dim].values) for dim in ("year", "age")})
    expected = q * alive[:, columns]
    if spec.likelihood == "quasi":
        by_year = (observed.values > 0).sum(axis=1)
        count = int(by_year.sum())
        free = survey.degrees_of_freedom or count - data.sizes["age"] - len(blocks)
        if free <= 0:
            raise SettingError(
                f"fleets.{name}: its {count} observations leave no degrees of freedom; share q over more ages"
            )
        held = year_mask()[:-1]  # A peel has fewer observations, and may have fewer blocks.
        kept = (held * by_year).sum()
        left = free - (count - kept) + (1 - (held * blocks).max(axis=1)).sum()
        dispersed.quasi(f"{name}_at_age", observed, expected, phi, power, pt.maximum(left, 1) / pt.maximum(kept, 1))  # type: ignore[arg-type]
    elif spec.likelihood == "gamma":
        dispersed.gamma(f"{name}_at_age", observed, expected, phi)
    else:
        observations.lognormal(f"{name}_at_age", observed, expected, pt.sqrt(phi))
    return pt.full((data.sizes["year"], data.sizes["age"]), np.nan, dtype="float64")[:, columns].set(q)


def _catchability(
    name: str, survey: Survey, priors: PriorSet, observed: xr.DataArray, groups: np.ndarray, scale: Scale
) -> tuple[TensorVariable, np.ndarray]:
    """q (year, age), and the years that inform each of its blocks (block, year)."""
    years, ages, run = observed["year"].values, observed["age"].values, (observed > 0).any("age").values
    given = priors.resolve("catchability", survey.catchability)
    if isinstance(given, Blocks):
        starts = np.unique([years[0], *given.starts])
        groups = np.char.add(
            np.char.add(groups, " from "), starts[np.searchsorted(starts, years, "right") - 1].astype(str)
        )
    names, in_group = np.unique(groups[run], return_inverse=True)
    first_ages = ages if survey.q_ages is None else np.unique([ages[0], *survey.q_ages])
    if not np.isin(first_ages, ages).all():
        raise SettingError(f"fleets.{name}.q_ages: must lie within {ages[0]} to {ages[-1]}")
    dims = (labelled(f"{name}_q_group", names), labelled(f"{name}_q_age", first_ages))
    level: Any = given.level if isinstance(given, Process) else given
    blocks = parameter(f"{name}_catchability", level, dims=dims, scale=scale)
    q = through_years(blocks[in_group], years[run], years)[:, np.searchsorted(first_ages, ages, "right") - 1]
    if isinstance(given, Process) and not isinstance(given, Blocks):
        own = years[run] if given.process == "year-effects" else np.arange(years[run][0], years[run][-1] + 1)  # type: ignore[attr-defined]
        drift = through_time(f"{name}_catchability", given.model_copy(update={"level": 1.0}), own)
        q = q * through_years(drift, own, years)[:, None]
    return q, np.repeat((groups == names[:, None]) & run, len(first_ages), axis=0)
