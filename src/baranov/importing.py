"""Turn another program's files into an assessment."""

from pathlib import Path

from baranov.assessment import from_files
from baranov.errors import InputError
from baranov.io import folders, formats


def import_files(format: str, *paths: str | Path, out: str | Path, name: str | None = None) -> list[str]:
    """Write `out/assessment.toml` and its tables. Returns what was assumed, and what was left out.

    `name` is the title of the stock in every result. By default it comes from the files, or from their folder.
    """
    folders.require_room(Path(out))
    imported = formats.read(format, [Path(path) for path in paths])
    if name is not None:
        imported.name = name
    elif imported.name in {part for path in paths for part in (*Path(path).resolve().parts, Path(path).stem)}:
        imported.assumed.append(
            f"the stock is called '{imported.name}', since its files do not name it. Give --name, or change `name` "
            "in the assessment file."
        )
    files = imported.files()
    try:
        from_files(files)
    except InputError as error:
        raise InputError(*(f"{paths[0]}: as imported, {fault}" for fault in error.faults)) from None
    folders.write_folder(Path(out), files)
    return imported.account()
