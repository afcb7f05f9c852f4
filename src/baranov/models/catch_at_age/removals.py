"""Which of a fishery's dead fish its tables count, and which years they leave unknown."""

import numpy as np
import xarray as xr

from baranov.blocks.settings import SettingError
from baranov.errors import warn
from baranov.models.age_tables import name_years, require_ages
from baranov.models.catch_at_age.schema import CatchAtAgeSpec
from baranov.spec.tables import Table

PARTS = ("catch", "release")


def shares(spec: CatchAtAgeSpec, data: xr.Dataset, tables: dict[str, Table]) -> dict[str, xr.DataArray]:
    """Of each fishery's dead fish, the share that was released, and the shares that its tables count."""
    released, inside = xr.zeros_like(data["released_share"]), xr.ones_like(data["released_share"])
    for name, fleet in spec.fisheries.items():
        own = data.sel(fishery=name)
        if fleet.ages:
            require_ages(f"fleets.{name}.ages", fleet.ages, data["age"].values)
            inside.loc[name] = inside.loc[name] * ((own["age"] >= fleet.ages[0]) & (own["age"] <= fleet.ages[1]))
        if fleet.release_mortality is None:
            if any((own[table] > 0).any() for table in ("released_share", "release_at_age", "release_total")):
                raise SettingError(f"fleets.{name}.release_mortality: it releases fish, so give the share that die")
            continue
        if "released_share" not in tables or "discarded_share" in tables:
            raise SettingError(f"fleets.{name}.release_mortality: needs data.released_share, and no discarded_share")
        dying = own["released_share"] * fleet.release_mortality
        released.loc[name] = dying / np.maximum(1 - own["released_share"] + dying, 1e-300)
    kept = (1 - released) * (data["released_share"] < 1)
    for name in data["fishery"].values[~((kept * inside > 0) & (data["catch_at_age"] > 0)).any(("year", "age")).values]:
        if spec.fisheries[name].likelihood == "lognormal" and (data["catch_at_age"].loc[name] > 0).any():
            raise SettingError(f"fleets.{name}: all of its catch is of ages that it releases, or does not count")
    closed = (fitted_size(spec, data, "catch") == 0) & ~(fitted_size(spec, data, "release") > 0)
    return {
        "dead_release_share": released,
        "catch_counted": kept * inside,
        "release_counted": released * inside * ~closed,
    }


def fitted_size(spec: CatchAtAgeSpec, data: xr.Dataset, part: str, each: xr.DataArray | float = 1.0) -> xr.DataArray:
    """By fishery and year: the sum over ages, times `each`, or the total, whichever is fitted. NaN if neither is."""
    fleets, total = spec.fisheries.values(), data[f"{part}_total"]
    at_age = xr.DataArray([fleet.likelihood == "lognormal" for fleet in fleets], dims="fishery")
    fills = xr.DataArray([fleet.total_sd is not None for fleet in fleets], dims="fishery")
    summed = (data[f"{part}_at_age"] * each).sum("age", min_count=1)
    return summed.fillna(total.where(fills)).where(at_age, total)


def total_weight(spec: CatchAtAgeSpec, data: xr.Dataset) -> float:
    sizes = (fitted_size(spec, data, part, data[f"{part}_weight"] * spec.units.to_biomass) for part in PARTS)
    return float(sum(size.sum() for size in sizes))


def warn_of_gaps(spec: CatchAtAgeSpec, data: xr.Dataset, tables: dict[str, Table], last_catch: int) -> None:
    """Warn of the years in which a fishery fishes, and nothing that is fitted says how much."""
    years = data["year"].values
    for name, fleet in spec.fisheries.items():
        own = data.sel(fishery=name)
        unknown = own["catch_size"].isnull().values & (years <= last_catch)
        if (unused := unknown & own["catch_total"].notnull().values).any():
            warn(
                f"{tables['catch_total'].source}: the totals of {name} are not fitted, though it has no ages in "
                f"{name_years(years[unused])}. To fit them in those years, set fleets.{name}.total_sd = 0.02"
            )
        if len(spec.fisheries) > 1:  # It does not fish before its first catch, or after its last.
            caught = own["catch_size"].values > 0
            unknown &= (np.cumsum(caught) > 0) & (np.cumsum(caught[::-1])[::-1] > 0)
        if (blank := unknown & ~unused & own["effort"].isnull().values).any():
            by_age = fleet.likelihood == "lognormal"
            remedy = f", and set fleets.{name}.total_sd" if by_age else ""
            warn(
                f"{tables.get('catch_at_age' if by_age else 'catch_total', tables['catch_at_age']).source}: {name} has "
                f"no data on the size of its catch in {name_years(years[blank])}, so the model estimates it. "
                f"If the totals are known, give them as data.catch_total{remedy}"
            )
