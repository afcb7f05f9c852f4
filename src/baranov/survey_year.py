"""A last model year that has a survey, but no data on its catch. Its numbers are estimates; its F is not."""

from collections.abc import Iterator

import xarray as xr

from baranov.blocks.stock import LAST_CATCH_UNKNOWN

FROM_F = ("fishing_mortality", "fishing_mortality_at_age", "harvest_rate", "exploitation_rate", "catch", "discards")
REMOVALS = ("catch_at_age", "catch_total", "effort")
ATTRIBUTES = ("survey_year", "recruits_seen")


def without_unknown_catch(trace: xr.DataTree) -> xr.DataTree:
    """The trace with that year's F and catch left blank. A trace without such a year is returned as it is.

    Its attributes then give the `survey_year`, and whether the recruits of that year were seen.
    """
    if not _last_catch_unknown(trace):
        return trace
    trace, posterior = trace.copy(), trace["posterior"].dataset
    year, first_age = int(posterior["year"][-1]), int(posterior["age"][0])
    for group in {"posterior", "mode"} & set(trace.children):
        held = trace.children[group].to_dataset(inherit=False)
        for name in set(FROM_F) & set(map(str, held.data_vars)):
            attrs = {key: value for key, value in held[name].attrs.items() if key != LAST_CATCH_UNKNOWN}
            held[name] = held[name].where(held["year"] < year).drop_attrs(deep=False).assign_attrs(attrs)
        trace.children[group].dataset = held
    seen = any(first_age in cells.dropna("age")["age"] for cells in _observed(trace, year) if cells.dims == ("age",))
    trace.attrs |= {"survey_year": year, "recruits_seen": int(seen)}
    return trace


def _last_catch_unknown(trace: xr.DataTree) -> bool:
    """The model says so; or else it has a catch in a year for which its tables of removals have nothing."""
    posterior = trace["posterior"].dataset
    if "numbers" not in posterior or "catch" not in posterior or "year" not in posterior["catch"].dims:
        return False
    if LAST_CATCH_UNKNOWN in posterior["catch"].attrs:
        return True
    catch = posterior["catch"].isel(year=-1)
    removals = [cells for cells in _observed(trace, int(catch["year"])) if cells.attrs.get("table") in REMOVALS]
    return bool(removals) and not any(cells.count() for cells in removals) and bool((catch > 0).all())


def _observed(trace: xr.DataTree, year: int) -> Iterator[xr.DataArray]:
    """Each observation's cells of one year, NaN where they were not fitted. Any ages are called `age`."""
    for values in trace["observed_data"].dataset.values() if "observed_data" in trace.children else ():
        if "year" in values.dims:
            yield values.sel(year=year, drop=True).rename({dim: "age" for dim in values.dims if dim[-4:] == "_age"})  # type: ignore[index]
