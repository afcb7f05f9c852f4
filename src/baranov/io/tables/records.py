"""Raw records of tows and trips."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from baranov.io.files import File
from baranov.io.tables.reader import read_table
from baranov.spec.tables import FILLED, TEXT, Column, Layout

KINDS = {
    **dict.fromkeys(("year", "month", "quarter"), "whole"),
    **dict.fromkeys(("catch", "effort", "total_catch", "discards", "depth"), "non-negative"),
    **dict.fromkeys(("latitude", "longitude"), "number"),
    **dict.fromkeys(("stratum", "trip", "area"), "text"),
    "date": "date",
}
CALENDAR = ("date", "year", "month", "quarter")


def read_records(
    path: Path,
    needed: Collection[str] = (),
    optional: Collection[str] = tuple(KINDS),
    names: Collection[str] = (),
    missing: Collection[float] = (),
) -> pd.DataFrame:
    """The catch, the calendar and the columns asked for; no other is looked at. The index is the row in the file."""
    columns = {
        name: Column(kind, blank=kind not in ("whole", "date"), required=name in ("catch", *needed))  # type: ignore[arg-type]
        for name, kind in KINDS.items()
        if name in ("catch", *CALENDAR, *needed, *optional)
    }
    frame = read_table(File.read(path), Layout({}, columns), names, missing).frame
    return frame.assign(date=pd.to_datetime(frame["date"])) if "date" in frame else frame


def read_strata(path: Path) -> pd.Series:
    return read_table(File.read(path), Layout({"stratum": TEXT}, {"area": FILLED})).frame.set_index("stratum")["area"]
