"""Import a Stock Synthesis model, or a data file alone."""

from pathlib import Path

from baranov.io.formats.imported import Imported, only_one
from baranov.io.formats.ss3.production import read_data_alone


def read(paths: list[Path]) -> Imported:
    return read_data_alone(only_one(paths, "Stock Synthesis data file"))
