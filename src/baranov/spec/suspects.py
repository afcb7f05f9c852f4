"""Warnings of numbers that are legal, but more likely a slip than a fact."""

import numpy as np
import pandas as pd
import xarray as xr

from baranov.errors import warn
from baranov.spec.tables import Layout, Table

JUMP = 300  # A thousandfold slip in a series that itself moves by a factor of 3.
AMOUNTS = ("value", "catch", "effort", "index")
CELLS_NAMED = 8
SUM_TOLERANCE = 0.03
LANDINGS_TOLERANCE = 0.75


def warn_of_jumps(table: Table, layout: Layout, steady: bool) -> None:
    """A change of units shows in a fleet's yearly sums, and a misplaced decimal mark in one cell.

    Numbers at one age may well fall to almost nothing. Weights, which are `steady`, do not.
    """
    if "year" not in table.keys or not set(table.keys) <= {"year", "month", "age", "fleet"}:
        return
    fleet = [key for key in table.keys if key == "fleet"]
    for column in (name for name in AMOUNTS if name in table.frame and layout.values[name].kind != "share"):
        cells = table.frame.loc[table.frame[column] > 0].rename_axis("row").reset_index()
        sums = cells.groupby([*fleet, "year"], as_index=False).agg({"row": "min", column: "sum"})
        ratios = sums[column] / _shifted(sums, fleet, column, 1)
        peak = sums.groupby(fleet)[column].transform("max") if fleet else sums[column].max()
        matters = sums[column] / ratios.clip(upper=1) * JUMP >= peak  # A fishery may start with next to nothing.
        jumps = sums.assign(ratio=ratios)[((ratios >= JUMP) | (ratios <= 1 / JUMP)) & matters]
        if jumps.empty and "age" in table.keys:
            sides = pd.concat([cells[column] / _shifted(cells, [*fleet, "age"], column, by) for by in (1, -1)], axis=1)
            largest = cells[column] >= cells.groupby([*fleet, "age"])[column].transform("max")
            bulk = cells[column] >= cells.groupby([*fleet, "year"])[column].transform("sum") / 2
            odd = ((sides.min(axis=1) >= JUMP) & largest & (bulk | steady)) | ((sides.max(axis=1) <= 1 / JUMP) & steady)
            jumps = cells.assign(ratio=sides.mean(axis=1))[odd]
        for jump in jumps[:1].itertuples():
            what = ", ".join(f"{key} {getattr(jump, key)}" for key in ("fleet", "year", "age") if key in jumps)
            size = f"{jump.ratio:,.0f} times" if jump.ratio > 1 else f"1/{1 / jump.ratio:,.0f} of"
            more = f" (the first of {len(jumps)} such jumps)" if len(jumps) > 1 else ""
            warn(
                f"{table.source}, row {jump.row}, column {column}: {what} is {size} the year next to it{more}; "
                "check the units and the decimal mark"
            )


def warn_of_zero_weights(table: Table) -> None:
    """A weight of 0 at an age that has a weight in other years more likely means that no fish were weighed."""
    cells = table.frame.rename_axis("row").reset_index()[unweighed_rows(table.frame).to_numpy()]
    if len(cells):
        warn(
            f"{table.source}, row {cells['row'].iloc[0]}, column value: a weight of 0 is fitted as it stands, "
            f"though other years have a weight: {name_cells(cells)}. Forecasts take it as missing. "
            "If no fish were weighed, give a likely weight"
        )


def unweighed_rows(weights: pd.DataFrame) -> pd.Series:
    """Which rows of a table of weights are 0 at an age, and in a fleet, that has a weight in other years."""
    series = [weights[key] for key in ("fleet", "age") if key in weights] or np.zeros(len(weights))
    return (weights["value"] == 0) & (weights["value"].groupby(series, dropna=False).transform("max") > 0)


def name_cells(rows: pd.DataFrame) -> str:
    keys = [key for key in ("fleet", "year", "age") if key in rows]
    named = [" ".join(f"{key} {row[key]}" for key in keys) for row in rows[:CELLS_NAMED].to_dict("records")]
    return ", ".join(named) + (f" and {len(rows) - CELLS_NAMED:,} more" if len(rows) > CELLS_NAMED else "")


def _shifted(frame: pd.DataFrame, series: list[str], column: str, by: int) -> pd.Series:
    return (frame.groupby(series)[column] if series else frame[column]).shift(by)


def warn_unless_whole(table: Table, within: list[str], *, proportions: bool = False) -> None:
    """Proportions should sum to 1. Unless values are known to be `proportions`, most of their sums must say so."""
    cells = table.frame[table.frame["value"] > 0].rename_axis("row").reset_index()
    sums = cells.groupby(within, as_index=False).agg({"row": "min", "value": "sum"})
    for _, own in sums.groupby("fleet") if "fleet" in within else [("", sums)]:
        for whole in (1,) if proportions else (1, 100):
            off = (own["value"] / whole - 1).abs() > SUM_TOLERANCE
            near = (own["value"] / whole - 1).abs() < SUM_TOLERANCE / 3
            if off.any() and (proportions or (near.mean() > 0.6 and near.sum() > 2)):
                first = own[off].iloc[0]
                what = ", ".join(f"{key} {own[key][off].iloc[0]}" for key in within)
                more = f" (the first of {off.sum()} such sums)" if off.sum() > 1 else ""
                warn(
                    f"{table.source}, row {int(first['row'])}, column value: the proportions of {what} sum to "
                    f"{first['value']:.4g}, not {whole}{more}"
                )


def warn_unless_close(source: str, landings: xr.DataArray, products: xr.DataArray) -> None:
    """Catch at age times weight should be near the total in weight."""
    ratio = (products.where(products > 0) / landings.where(landings > 0)).dropna("year")
    far = ratio[(ratio < LANDINGS_TOLERANCE) | (ratio > 1 / LANDINGS_TOLERANCE)]
    if far.size:
        worst = far[int(np.argmax(np.abs(np.log(far.values))))]
        warn(
            f"{source}: catch at age times weight is far from the total in {far.size} of {ratio.size} years "
            f"({float(worst):.4g} times it in {int(worst['year'])}); check the units"
        )


def warn_of_plus_groups(table: Table | None, fleet: str, modelled: int | None, remedy: str) -> None:
    """An age written as 14+ should be the one in which the model gathers this fleet's older fish."""
    if table is None or table.plus_groups.empty:
        return
    marked = table.plus_groups
    marked = marked[marked["fleet"] == fleet] if "fleet" in marked else marked
    for row, age in marked["age"][marked["age"] != modelled][:1].items():
        warn(f"{table.source}, row {row}, column age: {age:g}+ is fitted as the true age {age:g}; {remedy}")
