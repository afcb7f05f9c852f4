"""How diagnoses and comparisons are shown."""

from baranov.report.view import View

VIEWS: dict[str, View] = {}
