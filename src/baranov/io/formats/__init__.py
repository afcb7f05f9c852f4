"""Other programs' files. An importer turns them into tidy tables and a commented assessment file."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from baranov.errors import InputError, suggest
from baranov.io.formats.imported import Imported

FORMATS = ("lowestoft", "asap", "aspic", "jabba", "mfcl", "ss3")


def read(name: str, paths: Sequence[Path]) -> Imported:
    if name not in FORMATS:
        raise InputError(f"format '{name}' is unknown; {suggest(name, FORMATS)}")
    if not paths:
        raise InputError(f"name the {name} files to import")
    imported: Imported = import_module(f"{__name__}.{name}.importer").read(list(paths))
    imported.fill_unweighed()
    return imported
