"""The files of a run folder."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import pandas as pd
import xarray as xr

from baranov.errors import InputError, refuse
from baranov.findings import Findings
from baranov.io import folders
from baranov.io.assessment_file import FILE_NAME
from baranov.io.files import File
from baranov.io.tables.reader import to_csv
from baranov.spec.schema import require_format

FORMAT = 1
RECORD, POSTERIOR, SUMMARY, REPORT = "run.json", "posterior.nc", "summary.csv", "report.html"
INPUTS, FINDINGS = "inputs/", "findings/"
MOST_COMPRESSION = 1100  # zlib, the most that netCDF uses, gives no more than 1,032.

_NUMBER = (int, float, type(None))
RECORD_KEYS: dict[str, Any] = {
    "method": str,
    "converged": bool,
    **dict.fromkeys(("max_rhat", "min_ess_bulk", "min_ess_tail", "divergences"), _NUMBER),
    "assessment": {"name": str, "model": str, "notes": list, "simulated": bool, "observations": dict},
    "verdict": {"problems": list, "remedy": str, "remarks": list},
    "priors": list,
    "seconds": dict,
    "versions": dict,
}


def encode_json(content: Any) -> bytes:
    return (json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()


def _whole(digits: str) -> int:
    if len(digits) > 40:
        raise OverflowError
    return int(digits)


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(File.read(path).text(), parse_int=_whole)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg})") from None
    except (RecursionError, OverflowError):
        content = None
    if not isinstance(content, dict):
        raise InputError(f"{path}: not a file that Baranov wrote")
    return content


def read(folder: Path) -> tuple[dict[str, Any], xr.DataTree, dict[str, bytes]]:
    """The record, the draws, and the files that were fitted."""
    folders.recover(folder)
    if not (folder / RECORD).is_file():
        cause = f"it has no {RECORD}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder}: not a run; {cause}")
    before, record = (folder / RECORD).stat(), read_json(folder / RECORD)
    require_format(record.get("format"), str(folder / RECORD), FORMAT)
    refuse(f"{folder / RECORD}: {key} is missing or damaged" for key in _damaged_keys(record, RECORD_KEYS))
    trace = _read_trace(folder / POSTERIOR)
    paths = [folder / FILE_NAME, *sorted(path for path in (folder / INPUTS).glob("*") if path.is_file())]
    inputs = {path.relative_to(folder).as_posix(): File.read(path).content for path in paths}
    if (folder / RECORD).stat().st_ino != before.st_ino:
        raise InputError(f"{folder}: another command replaced this run while it was being read; try again")
    return record, trace, inputs


def _damaged_keys(content: dict[str, Any], kinds: dict[str, Any]) -> Iterator[str]:
    for key, kind in kinds.items():
        if key not in content or not isinstance(content[key], dict if isinstance(kind, dict) else kind):
            yield key
        elif isinstance(kind, dict):
            yield from (f"{key}.{inner}" for inner in _damaged_keys(content[key], kind))


def _read_trace(path: Path) -> xr.DataTree:
    try:
        sizes: list[int] = []
        with h5py.File(path) as file:
            file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
        if sum(sizes) > MOST_COMPRESSION * path.stat().st_size:
            raise ValueError(f"it claims {sum(sizes):,} bytes")
        trace = xr.load_datatree(path, engine="h5netcdf")
        trace["posterior"]
    except MemoryError:
        raise InputError(f"{path}: these draws do not fit in this computer's memory") from None
    except (OSError, ValueError, LookupError, RuntimeError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: missing or damaged ({error})") from None
    return trace


def encode_findings(found: Findings) -> dict[str, bytes]:
    """The tables as CSV, and a small file that lists them with their notes."""
    listing = {"format": FORMAT, "tables": list(found.tables), "notes": found.notes, "warning": found.warning}
    files = {f"{name}.csv": to_csv(table).encode() for name, table in found.tables.items()} | found.files()
    return files | {f"{FINDINGS}{found.kind}.json": encode_json(listing | {"settings": found.settings})}


def read_findings(folder: Path) -> list[Findings]:
    """The advice and checks that have been added to a run. Those whose tables were deleted are passed over."""
    found = []
    for path in sorted((folder / FINDINGS).glob("*.json")):
        listing = read_json(path)
        require_format(listing.get("format"), str(path), FORMAT)
        try:
            if damaged := list(_damaged_keys(listing, {"tables": list, "notes": list, "settings": dict})):
                raise KeyError(*damaged)
            if not all(re.fullmatch(r"\w+(/\w+)?", name) for name in listing["tables"]):
                raise ValueError("a table's name is not a plain name")
            paths = {name: folder / f"{name}.csv" for name in listing["tables"]}
            if all(table.is_file() for table in paths.values()):
                tables = {name: pd.read_csv(table) for name, table in paths.items()}
                found.append(Findings(path.stem, tables, listing["notes"], listing["warning"], listing["settings"]))
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path}: this file or one of its tables is damaged ({error}); delete it") from None
    return found
