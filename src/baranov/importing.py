"""Turn another program's files into an assessment."""

import tempfile
import warnings
from pathlib import Path

from baranov.assessment import load
from baranov.errors import InputError, InputWarning
from baranov.io import folders, formats


def import_files(format: str, *paths: str | Path, out: str | Path) -> list[str]:
    """Write `out/assessment.toml` and its tables. Returns what was assumed, and what was left out."""
    folders.require_room(Path(out))
    imported = formats.read(format, [Path(path) for path in paths])
    files = imported.files()
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # `check` and `fit` give them, under the tables' final names.
        folders.write_files(Path(scratch), files)
        try:
            load(scratch)
        except InputError as error:
            faults = (f"{paths[0]}: as imported, {fault.replace(scratch, '').lstrip('/')}" for fault in error.faults)
            raise InputError(*faults) from None
    folders.write_folder(Path(out), files)
    return imported.account()
