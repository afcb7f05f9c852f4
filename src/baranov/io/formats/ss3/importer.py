"""Import a Stock Synthesis model as an integrated assessment, or a data file alone as a production model."""

from pathlib import Path

from baranov.io.formats.imported import Imported
from baranov.io.formats.ss3.production import read_data_alone
from baranov.io.formats.ss3.read.folder import is_starter
from baranov.io.formats.ss3.read.model import read_model
from baranov.io.formats.ss3.translate.assessment import translate


def read(paths: list[Path]) -> Imported:
    if len(paths) == 1 and not paths[0].is_dir() and not is_starter(paths[0]):
        return read_data_alone(paths[0])
    folder = paths[0] if paths[0].is_dir() else paths[0].parent
    result = Imported(folder.resolve().name or "stock", "integrated")
    model = read_model(paths, result.ledger)
    translate(model, result)
    return result
