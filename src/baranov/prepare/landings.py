"""Landings: their calendar, their share by area, and their totals."""

import pandas as pd

from baranov.errors import InputError
from baranov.prepare.frames import require


def with_calendar(records: pd.DataFrame, first_month: int = 1) -> pd.DataFrame:
    """Add `year` and `quarter` from `date`, or from `year` and `month`.

    A fishing year that begins in `first_month` takes the number of the calendar year in which it begins.
    Quarters are those of the calendar.
    """
    if not 1 <= first_month <= 12:
        raise InputError(f"the first month must be from 1 to 12, not {first_month}")
    if "date" in records:
        year, month = records["date"].dt.year, records["date"].dt.month
    elif "month" in records:
        year, month = require(records, "year")["year"], records["month"]
        if len(wrong := month[~month.between(1, 12)]):
            raise InputError(f"row {wrong.index[0]}, column month: {wrong.iloc[0]} is not from 1 to 12")
    elif first_month != 1:
        raise InputError("a fishing year needs a column date or month")
    else:
        return records
    return records.assign(year=year - (month < first_month), quarter=(month + 2) // 3)


def prorate(dockside: pd.DataFrame, observed: pd.DataFrame) -> pd.DataFrame:
    """Each trip's landings by area: its dockside weight, shared as the observer estimated (Sinclair 2000).

    A trip with no dockside weight keeps the observer's. One with no observed catch has the area `unknown`.
    """
    weighed = require(dockside, "trip", "catch").groupby("trip")["catch"].sum()
    seen = require(observed, "trip", "area", "catch").groupby(["trip", "area"], as_index=False)["catch"].sum()
    total, landed = seen.groupby("trip")["catch"].transform("sum"), seen["trip"].map(weighed)
    seen = seen.assign(
        catch=seen["catch"] * (landed / total).fillna(1), basis=landed.notna().map({True: "both", False: "observer"})
    )[total > 0]
    unseen = weighed.drop(seen["trip"], errors="ignore").reset_index().assign(area="unknown", basis="dockside")
    trips = pd.concat([seen, unseen], ignore_index=True)
    years = [table[["trip", "year"]] for table in (dockside, observed) if "year" in table]
    return trips.merge(pd.concat(years).drop_duplicates("trip"), how="left") if years else trips


def annual_totals(records: pd.DataFrame, tac: pd.Series | None = None) -> pd.DataFrame:
    """Landings and any discards by year (and area), and with a TAC by year, the share of it that was landed."""
    keys = ["year", *(["area"] if "area" in records else [])]
    landed = require(records, "year", "catch").fillna({"area": "unknown"})
    totals = landed.groupby(keys)[[name for name in ("catch", "discards") if name in records]].sum().reset_index()
    return totals if tac is None else totals.assign(share_of_tac=totals["catch"] / totals["year"].map(tac))
