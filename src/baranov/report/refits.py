"""How retrospectives, grids and calibrations are shown."""

from baranov.report import calibration, grid, retro
from baranov.report.view import View

VIEWS: dict[str, View] = {
    "retro": View("Retrospective", retro.charts, retro.tables, retro.headline),
    "grid": View("Grid of settings", grid.charts, grid.tables),
    "calibration": View("Calibration", calibration.charts, calibration.tables, calibration.headline),
}
