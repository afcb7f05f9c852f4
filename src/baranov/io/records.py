"""Raw records of tows and trips."""

from pathlib import Path

import pandas as pd

from baranov.io.files import File
from baranov.io.tables import read_table
from baranov.spec.tables import FILLED, TEXT, Column, Layout

KINDS = {
    **dict.fromkeys(("year", "month", "quarter"), "whole"),
    **dict.fromkeys(("catch", "effort", "total_catch", "discards", "depth"), "non-negative"),
    **dict.fromkeys(("latitude", "longitude"), "number"),
    **dict.fromkeys(("stratum", "trip", "area"), "text"),
    "date": "date",
}


def read_records(path: Path, needed: tuple[str, ...] = ()) -> pd.DataFrame:
    """The columns that preparation knows. The index is the row number in the file."""
    columns = {
        name: Column(kind, blank=kind not in ("whole", "date"), required=name in ("catch", *needed))  # type: ignore[arg-type]
        for name, kind in KINDS.items()
    }
    frame = read_table(File.read(path), Layout({}, columns)).frame
    return frame.assign(date=pd.to_datetime(frame["date"])) if "date" in frame else frame


def read_strata(path: Path) -> pd.Series:
    return read_table(File.read(path), Layout({"stratum": TEXT}, {"area": FILLED})).frame.set_index("stratum")["area"]
