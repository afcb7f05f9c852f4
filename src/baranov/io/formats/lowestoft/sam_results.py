"""SAM's own results, if they lie beside its files: the table of its summary, and its objective."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from baranov.errors import InputError
from baranov.io.files import File
from baranov.io.formats.imported import Imported
from baranov.io.formats.ledger import Field
from baranov.io.formats.streams import Lines, to_number
from baranov.spec.source import RESULTS

FOLDERS = ("", "results", "res")
SUMMARIES = ("tab1.csv", "sam_tab1.csv", "sam_summary.csv")
OBJECTIVES = ("res.exp", "objective.txt")
HEADINGS = {
    "spawning_biomass": r"ssb",
    "fishing_mortality": r"fbar\W*[\d.-]*\W*",
    "recruitment": r"recruitment|r\W*age.*",
}


def add_results(result: Imported, configuration: Path, numbers_factor: float) -> None:
    """Those that lie beside the configuration, in the units of our results."""
    folder = configuration.resolve().parent
    folders = [folder, folder.parent] if folder.name == "conf" else [folder]
    files = [path for folder in folders for inner in FOLDERS for path in _files_in(folder / inner)]
    summary, objective = (
        next((x for x in files if x.name.casefold() in names), None) for names in (SUMMARIES, OBJECTIVES)
    )
    if objective and to_number((lines := Lines(File.read(objective), result.ledger)).peek()) is not None:
        value = lines.field(1, "SAM's objective").carry()
        result.add(RESULTS, pd.DataFrame({"quantity": "objective", "year": np.nan, "value": value}))
    if summary:
        _add_summary(result, summary, numbers_factor)
    if RESULTS in result.tables:
        result.tables[RESULTS] = result.tables[RESULTS].astype({"year": "Int64"})


def _files_in(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.iterdir()) if path.is_file()] if folder.is_dir() else []


def _add_summary(result: Imported, path: Path, numbers_factor: float) -> None:
    """Each quantity may be followed by its 95% limits, or by the SD of its log. A table that is not one is named."""
    try:
        headings, table = _read_summary(result, path)
    except InputError as error:
        result.left_out.append(f"SAM's results, which could not be read: {error.faults[0]}.")
        return
    table.dismiss("it is a result of SAM's that is not compared")
    years = table[:, 0].carry()
    for quantity, pattern in HEADINGS.items():
        for column in [i for i, heading in enumerate(headings) if re.fullmatch(pattern, heading)][:1]:
            value, after, log_sd = (
                table[:, column].carry(),
                headings[column + 1 : column + 3],
                np.full(len(years), np.nan),
            )
            if after == ["low", "high"]:
                low, high = table[:, column + 1 : column + 3].carry().T
                log_sd = np.abs(np.log(np.where(high > 0, high, np.nan) / np.where(low > 0, low, np.nan))) / 4
            elif after[:1] == [f"{headings[column]}_sd_log"]:
                log_sd = np.abs(table[:, column + 1].carry())
            value = value * (1 if quantity == "fishing_mortality" else numbers_factor)
            rows = pd.DataFrame({"quantity": quantity, "year": years, "value": value, "sd": np.abs(value) * log_sd})
            result.add(RESULTS, rows.dropna(subset="value"))
    result.assumed.append(f"{path.name} holds SAM's results for this configuration. They do not enter the fit.")


def _read_summary(result: Imported, path: Path) -> tuple[list[str], Field]:
    lines = Lines(File.read(path))
    header = lines.text("the headings")
    separator, numbers = ";" if ";" in header else ",", []
    rows: list[list[Any]] = []

    def cells(line: str) -> list[str]:
        return [cell.strip().strip('"') for cell in line.split(separator)]

    headings = [heading.casefold() for heading in cells(header)]
    if headings[0] not in ("year", "") or "ssb" not in headings:
        lines.fail("the headings must begin with Year, and include SSB")
    while lines.remaining or not rows:
        row = [to_number(cell.replace(",", ".") or "NA") for cell in cells(lines.text("the first year"))]
        if None in row or len(row) > len(headings):
            lines.fail(f"a row must have up to {len(headings)} numbers")
        year = lines.checked(row[0] or 0, "the year", int(rows[-1][0]) + 1 if rows else 0, 2999)
        rows.append([year, *row[1:], *[np.nan] * (len(headings) - len(row))])
        numbers.append(lines.line)
    width = len(headings)
    return headings, result.ledger.enter("SAM's results", str(path), rows, lambda i: (numbers[i // width], i % width))
