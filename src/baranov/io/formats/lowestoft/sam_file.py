"""SAM's configuration file: a line `$key`, and then that key's values. Matrices are by fleet and age."""

from pathlib import Path
from typing import NoReturn

import numpy as np

from baranov.errors import InputError
from baranov.io.files import File
from baranov.io.formats.ledger import Field, Ledger
from baranov.io.formats.streams import Lines, to_number

NAMES = ("model.cfg", "conf.cfg")
MOST_KEYS, MOST_VALUES, LARGEST_CODE = 200, 50_000, 100_000


class Configuration:
    """Each key's values, which are numbers (NaN for NA) or else words."""

    def __init__(self, path: Path, ledger: Ledger) -> None:
        self.path = path
        self.fields: dict[str, Field] = {}
        self._line_of: dict[str, int] = {}
        words: dict[str, list[tuple[str, int, int]]] = {}  # Each with its line, and its place in that
        lines, key, count = Lines(File.read(path), ledger), None, 0
        while lines.remaining:
            found = list(enumerate(lines.text("a key").partition("#")[0].replace(",", " ").replace(";", " ").split()))
            if found and found[0][1].startswith("$"):
                key = found.pop(0)[1][1:41]
                if key in words:
                    lines.fail(f"${key} is given twice; it was on line {self._line_of[key]}")
                words[key], self._line_of[key] = [], lines.line
            if key is None:
                lines.fail("values come before any $key")
            words[key] += [(word.strip("\"'"), lines.line, place) for place, word in found]
            count += len(found)
            if len(words) > MOST_KEYS or count > MOST_VALUES:
                lines.fail(f"the file passes the limit of {MOST_KEYS} keys or {MOST_VALUES:,} values")
        for key, own in words.items():
            numbers = [to_number(word) for word, _, _ in own]
            values = np.array([word for word, _, _ in own], object) if None in numbers else np.array(numbers, float)
            self.fields[key] = ledger.enter(f"${key}", str(path), values, lambda i, own=own: own[i][1:])  # type: ignore[misc]

    def __contains__(self, key: str) -> bool:
        return key in self.fields and len(self.fields[key]) > 0

    def fail(self, key: str, cause: str) -> NoReturn:
        place = f", line {self._line_of[key]}" if key in self._line_of else ""
        raise InputError(f"{self.path}{place}: ${key} {cause}")

    def codes(self, key: str, *shape: int, low: int = -1, high: int = LARGEST_CODE) -> Field:
        """Whole numbers or NA, in this shape. Without a shape, there may be any number of them."""
        field = self.fields[key]
        for cell in field:
            value = to_number(cell.values) if isinstance(cell.values, str) else cell.values
            whole = value is not None and low <= value <= high and value == int(value)
            if not (whole or (value is not None and np.isnan(value) and low < 0)):
                line = cell.entry.locate(int(cell.positions))[0]
                shown = cell.values[:30] if isinstance(cell.values, str) else f"{value:g}"
                raise InputError(
                    f"{self.path}, line {line}: ${key} takes whole numbers from {low} to {high}, not {shown}"
                )
        return self.shaped(key, *shape) if shape else field

    def shaped(self, key: str, *shape: int) -> Field:
        field = self.fields[key]
        if len(field) != np.prod(shape):
            needed = f"{shape[0]} rows of {shape[1]}" if len(shape) == 2 else shape[0]
            self.fail(key, f"has {len(field)} values, where the data need {needed}")
        return Field(field.entry, field.positions.reshape(shape))

    def whole(self, key: str, default: int, low: int = 0, high: int = LARGEST_CODE) -> int:
        """A single code, which is carried."""
        return int(self.codes(key, 1, low=low, high=high).carry()[0]) if key in self else default


def find_configuration(paths: list[Path]) -> tuple[Path | None, list[Path]]:
    """The configuration to read, and the other files of settings that lie beside the data.

    It is the one that is named, or has a usual name and lies beside the data or in a project's `conf/`.
    """
    folder = paths[0] if paths[0].is_dir() else paths[0].parent
    beside, named = _settings_in(folder), [path for path in paths[1:] if path.suffix.lower() == ".cfg"]
    nearby = [beside, _settings_in(folder / "conf")]
    if folder.resolve().name.casefold() == "data":
        nearby.append(_settings_in(folder.resolve().parent / "conf"))
    usual = ([path for path in files if path.name.casefold() in NAMES and _has_keys(path)] for files in nearby)
    found = named or next(filter(None, usual), [])
    if len(found) > 1:
        raise InputError(
            f"{paths[0]}: {' and '.join(path.name for path in found)} are both configurations; name one too"
        )
    if named and not _has_keys(named[0]):
        raise InputError(f"{named[0]}: it has no $key, so it is not a configuration that SAM's R package saved")
    return next(iter(found), None), [path for path in beside if not (found and path.samefile(found[0]))]


def _settings_in(folder: Path) -> list[Path]:
    files = sorted(folder.iterdir()) if folder.is_dir() else []
    return [path for path in files if path.suffix.lower() == ".cfg" and path.is_file()]


def _has_keys(path: Path) -> bool:
    """The older SAM, in AD Model Builder, has a model.cfg of bare numbers."""
    return any(line.lstrip().startswith("$") for line in Lines(File.read(path)).lines)
