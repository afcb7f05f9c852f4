"""The files of a run folder."""

import json
import re
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from baranov.errors import InputError
from baranov.findings import Findings
from baranov.io import folders
from baranov.io.assessment_file import FILE_NAME
from baranov.io.files import File
from baranov.io.tables import to_csv
from baranov.spec.schema import require_format

FORMAT = 1
RECORD, POSTERIOR, SUMMARY, REPORT = "run.json", "posterior.nc", "summary.csv", "report.html"
INPUTS, FINDINGS = "inputs/", "findings/"


def encode_trace(trace: xr.DataTree) -> bytes:
    return bytes(trace.to_netcdf(engine="h5netcdf"))


def encode_json(content: Any) -> bytes:
    return (json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(File.read(path).text())
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg})") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: not a file that Baranov wrote")
    return content


def read(folder: Path) -> tuple[dict[str, Any], xr.DataTree, dict[str, bytes]]:
    """The record, the draws, and the files that were fitted."""
    folders.recover(folder)
    if not (folder / RECORD).is_file():
        cause = f"it has no {RECORD}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder}: not a run; {cause}")
    record = read_json(folder / RECORD)
    require_format(record.get("format"), str(folder / RECORD), FORMAT)
    for key in ("method", "converged", "assessment", "verdict", "priors", "seconds"):
        if key not in record:
            raise InputError(f"{folder / RECORD}: the key '{key}' is missing")
    try:
        trace = xr.load_datatree(folder / POSTERIOR, engine="h5netcdf")
        trace["posterior"]
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"{folder / POSTERIOR}: missing or damaged ({error})") from None
    paths = [folder / FILE_NAME, *sorted(path for path in (folder / INPUTS).glob("*") if path.is_file())]
    return record, trace, {path.relative_to(folder).as_posix(): File.read(path).content for path in paths}


def encode_findings(found: Findings) -> dict[str, bytes]:
    """The tables as CSV, and a small file that lists them with their notes."""
    listing = {"format": FORMAT, "tables": list(found.tables), "notes": found.notes, "warning": found.warning}
    files = {f"{name}.csv": to_csv(table).encode() for name, table in found.tables.items()}
    return files | {f"{FINDINGS}{found.kind}.json": encode_json(listing | {"settings": found.settings})}


def read_findings(folder: Path) -> list[Findings]:
    """The advice and checks that have been added to a run. Those whose tables were deleted are passed over."""
    found = []
    for path in sorted((folder / FINDINGS).glob("*.json")):
        listing = read_json(path)
        require_format(listing.get("format"), str(path), FORMAT)
        try:
            if not all(re.fullmatch(r"\w+(/\w+)?", name) for name in listing["tables"]):
                raise ValueError("a table's name is not a plain name")
            paths = {name: folder / f"{name}.csv" for name in listing["tables"]}
            if all(table.is_file() for table in paths.values()):
                tables = {name: pd.read_csv(table) for name, table in paths.items()}
                found.append(Findings(path.stem, tables, listing["notes"], listing["warning"], listing["settings"]))
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path}: this file or one of its tables is damaged ({error}); delete it") from None
    return found
