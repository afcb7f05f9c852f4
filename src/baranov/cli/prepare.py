"""The command that turns raw records into an index."""

from pathlib import Path
from typing import Any, Literal

from baranov.cli.output import Numbers, numbers, write_table
from baranov.errors import InputError, noted, refuse

Method = Literal[
    "ratio", "qualified", "standardise", "swept-area", "survey", "effort", "effort-shift", "zones", "cells", "landings"
]
COLUMNS = {
    "qualified": ("effort", "total_catch"),
    "swept-area": ("effort", "latitude", "longitude"),
    "cells": ("effort", "latitude", "longitude"),
    "effort-shift": ("effort", "depth"),
    "zones": ("effort", "depth"),
    "survey": (),
    "landings": (),
}
OPTIONAL = {"survey": ("effort",), "landings": ("trip", "area", "discards")}


def prepare(
    method: Method,
    records: Path,
    /,
    *,
    out: Path,
    fleet: str | None = None,
    first_month: int = 1,
    level: float = 0.1,
    statistic: Literal["median", "ratio"] = "median",
    cell_size: float = 0.025,
    drop: list[str] | None = None,
    depths: Numbers = None,
    strata: Path | None = None,
    post_stratified: bool = False,
    empty: Literal["refuse", "zero", "rescale"] = "refuse",
    bootstraps: int = 1000,
    observer: Path | None = None,
    missing: list[float] | None = None,
    seed: int = 1,
) -> None:
    """Turn tow or trip records into an index with standard errors, or into a summary.

    Example: baranov prepare standardise tows.csv --out index.csv --fleet trawl

    Parameters
    ----------
    method
        Indices: ratio, qualified, standardise (year + quarter), swept-area, survey. Others: effort (all catch over
        the ratio CPUE), effort-shift, zones, cells, landings.
    records
        A table with date (or year, and month or quarter), catch and effort; and as the method needs them,
        total_catch, latitude, longitude, depth, stratum, trip, area, discards.
    out
        A new file.
    fleet
        A name for the column fleet.
    first_month
        The month in which the fishing year begins.
    level
        qualified: the least share of total_catch.
    statistic
        qualified: the median catch rate, or summed catch over summed effort.
    cell_size
        swept-area and cells: the side of a cell, in degrees.
    drop
        standardise and swept-area: a quarter to leave out, as 1995Q4. May be repeated.
    depths
        effort-shift and zones: the depths at which zones meet.
    strata
        survey: a table of stratum and area. Without it the mean is unstratified.
    post_stratified
        survey: the tows were not allocated by stratum.
    empty
        survey: the rule for a stratum without tows.
    bootstraps
        survey: resamples for the 95% limits.
    observer
        landings: a table of trip, area and catch, by which to share out each trip's dockside weight.
    missing
        A code for a missing value, as --missing=-999. May be repeated.
    seed
        Seed of the bootstrap.
    """
    import re

    from baranov import prepare as steps
    from baranov.io import folders

    folders.require_new_file(out)
    dropped = [re.fullmatch(r"(\d{4})[Qq]([1-4])", word) for word in drop or []]
    if None in dropped:
        raise InputError("--drop: write a quarter as 1995Q4")
    edges = numbers("--depths", depths) or []
    if method in ("effort-shift", "zones") and not edges:
        raise InputError(f"{method} needs --depths")
    needed = (*COLUMNS.get(method, ("effort",)), *["stratum"] * (method == "survey" and strata is not None))
    table, seen, weights = _read(records, needed, OPTIONAL.get(method, ()), observer, strata, missing or ())

    def standardised(quarterly: Any) -> Any:
        index, anova = steps.standardise(quarterly, [(int(m[1]), int(m[2])) for m in dropped if m])
        print(anova.to_string(index=False, na_rep=""))
        return index

    makers = {
        "ratio": lambda: steps.ratio_cpue(table),
        "qualified": lambda: steps.qualified_cpue(table, level, statistic),
        "standardise": lambda: standardised(steps.ratio_cpue(table, ("year", "quarter"))),
        "swept-area": lambda: standardised(steps.swept_area(table, cell_size)),
        "survey": lambda: steps.stratified_mean(
            table, weights, post_stratified=post_stratified, empty=empty, bootstraps=bootstraps, seed=abs(seed)
        ),
        "effort": lambda: steps.adjusted_effort(table, steps.ratio_cpue(table)),
        "effort-shift": lambda: steps.effort_shift(table, edges),
        "zones": lambda: steps.by_zone(table, edges),
        "cells": lambda: steps.by_cell(table, cell_size),
        "landings": lambda: steps.annual_totals(
            table if seen is None else steps.prorate(table, steps.with_calendar(seen, first_month))
        ),
    }
    try:
        table = steps.with_calendar(table, first_month)
        result = makers[method]()
    except InputError as error:
        raise InputError(*(f"{records}{',' if x.startswith('row ') else ':'} {x}" for x in error.faults)) from None
    used = [
        "catch",
        *needed,
        *[name for name in ("effort", "trip") if name in table and (name == "effort" or observer)],
    ]
    lacking = table[list(dict.fromkeys(used))].isna()
    if "effort" in lacking:
        lacking["effort"] = ~(table["effort"] > 0)
    for name, count in lacking.sum().items():
        if count:
            left = "give no catch rate" if name == "effort" else "are left out"
            print(
                f"{count:,} of {len(table):,} records have no {name}, and {left} (first: row {lacking[name].idxmax()})."
            )
    if fleet:
        result.insert(1, "fleet", fleet)
    print(write_table(out, result, replace=False))


def _read(
    records: Path, needed: Any, optional: Any, observer: Path | None, strata: Path | None, missing: Any
) -> tuple[Any, Any, Any]:
    """The records, the observer's records and the strata's areas, or the faults of all three."""
    from baranov.io.tables.records import read_records, read_strata

    table = seen = weights = None
    faults: list[str] = []
    with noted(faults):
        weights = read_strata(strata) if strata else None
    with noted(faults):
        seen = read_records(observer, ("trip", "area"), (), missing=missing) if observer else None
    names = [*(() if weights is None else weights.index), *(() if seen is None else seen["trip"].dropna().unique())]
    with noted(faults):
        table = read_records(records, needed, optional, names, missing)
    refuse(faults)
    return table, seen, weights
