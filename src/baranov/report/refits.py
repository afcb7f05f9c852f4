"""How retrospectives, grids and calibrations are shown."""

from baranov.report.view import View

VIEWS: dict[str, View] = {}
