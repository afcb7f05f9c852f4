"""Turn another program's files into an assessment."""

from pathlib import Path

from baranov.assessment import from_files
from baranov.errors import InputError
from baranov.io import folders, formats


def import_files(format: str, *paths: str | Path, out: str | Path) -> list[str]:
    """Write `out/assessment.toml` and its tables. Returns what was assumed, and what was left out."""
    folders.require_room(Path(out))
    imported = formats.read(format, [Path(path) for path in paths])
    files = imported.files()
    try:
        from_files(files)
    except InputError as error:
        raise InputError(*(f"{paths[0]}: as imported, {fault}" for fault in error.faults)) from None
    folders.write_folder(Path(out), files)
    return imported.account()
