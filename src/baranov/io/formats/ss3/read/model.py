"""All the files of one model."""

from dataclasses import dataclass
from pathlib import Path

from baranov.errors import InputError
from baranov.io.formats.ledger import Field, Ledger
from baranov.io.formats.ss3.forecast import Forecast, read_forecast
from baranov.io.formats.ss3.read.control import Control, read_control
from baranov.io.formats.ss3.read.data import Data, read_data
from baranov.io.formats.ss3.read.estimates import Estimates, from_sequence, read_par
from baranov.io.formats.ss3.read.folder import Folder, locate, stream
from baranov.io.formats.ss3.read.results import Results, read_results
from baranov.io.formats.ss3.read.weights import read_weights
from baranov.io.formats.ss3.stream import fail_at, require


@dataclass(frozen=True)
class Model:
    """`last_fitted_year` is before the last in a retrospective run."""

    folder: Folder
    data: Data
    last_fitted_year: int
    forecast: Forecast | None
    control: Control
    weights_file: Path | None
    weights: dict[int, dict[tuple[int, int], Field]]
    estimates: Estimates | None
    results: Results | None


def read_model(paths: list[Path], ledger: Ledger) -> Model:
    folder = locate(paths, ledger)
    starter, data = folder.starter, read_data(folder.data, ledger)
    last_fitted_year = data.last_year + (starter.retro.carry() if starter else 0)
    if starter:
        require(starter.retro, last_fitted_year > data.first_year, "a retrospective year of {} leaves no data")
    path = folder.find("forecast.ss", "forecast.ss_new")
    forecast = read_forecast(stream(path, ledger)) if path else None
    last_forecast_year = data.last_year + (forecast.years if forecast else 1)
    control = read_control(stream(folder.control, ledger), data, last_fitted_year, last_forecast_year)

    weights_file, weights = None, {}
    if control.empirical_weights:
        weights_file = folder.find("wtatage.ss", "wtatage.ss_new")
        if weights_file is None:
            raise InputError(f"{folder.control}: the model uses empirical weights, and wtatage.ss is not in the folder")
        weights = read_weights(stream(weights_file, ledger), data)

    path = folder.find("ss_summary.sso", "Report.sso")
    results = read_results(stream(path, ledger)) if path else None
    estimates, years = None, forecast.years if forecast and forecast.projects else None
    if path := _par_file(folder):
        estimates = read_par(stream(path, ledger), data, control, years)
    elif starter and starter.from_par.values:
        fail_at(starter.from_par, "the model starts from its .par file, which is not in the folder")
    elif results and len(results.parameters):
        estimates = from_sequence(results.parameters, data, control, years)
    return Model(folder, data, last_fitted_year, forecast, control, weights_file, weights, estimates, results)


def _par_file(folder: Folder) -> Path | None:
    """It is named after the program, which users may rename."""
    others = [path.name for path in folder.path.iterdir() if path.suffix.casefold() == ".par"]
    return folder.find("ss3.par", "ss.par", *(others if len(others) == 1 else []))
