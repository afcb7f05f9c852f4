"""Hold an importer to its ledger."""

import re
import warnings
from pathlib import Path

import numpy as np

from baranov.errors import InputError
from baranov.io import formats
from baranov.io.formats.ledger import Fate


def assert_all_settled(kind, *paths):
    """Every value that was read is carried, quoted or dismissed."""
    imported = formats.read(kind, list(paths))
    assert imported.ledger.entries, "the readers were given no ledger"
    assert imported.ledger.unsettled() == []
    return imported


def assert_carried_values_count(kind, *paths, per_entry=4, seed=0):
    """Changing a value that is said to be carried changes what is imported, or is refused.

    It tries up to `per_entry` values of each read, in place, so give it files of the test's own.
    """
    imported = assert_all_settled(kind, *paths)
    before, rng, ignored = imported.files(), np.random.default_rng(seed), []
    for entry in imported.ledger.entries:
        carried = np.flatnonzero(entry.fates == Fate.CARRIED) if entry.values.dtype.kind in "fiu" else []
        for position in rng.permutation(carried)[:per_entry]:
            line, place = entry.locate(int(position))
            outcomes = _outcomes(kind, paths, Path(entry.source), line, place, entry.values[position])
            accepted = (files for files in outcomes if files is not None)
            first = next(accepted, None)
            if first == before and all(files == before for files in accepted):
                ignored.append(f"{entry.what}: {Path(entry.source).name}, line {line}, word {place + 1}")
    assert ignored == [], ignored


def _outcomes(kind, paths, file, line, place, value):
    """The imported files, or None if they are refused, with each of several other values in one place."""
    original = file.read_bytes()
    lines = original.decode().split("\n")
    word = list(re.finditer(r"[^\s,;]+", lines[line - 1]))[place]
    value = 0 if np.isnan(value) else value
    for other in dict.fromkeys((value + 1, value - 1, value / 2, 0, 1, 0.5, -1, 2 * value, 1000 * value)):
        changed = f"{lines[line - 1][: word.start()]}{other:.12g}{lines[line - 1][word.end() :]}"
        if other == value:
            continue
        try:
            file.write_bytes("\n".join([*lines[: line - 1], changed, *lines[line:]]).encode())
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                files = formats.read(kind, list(paths)).files()
        except InputError:
            files = None
        finally:
            file.write_bytes(original)
        yield files
