"""How diagnoses and comparisons are shown."""

from baranov.report import comparison, diagnosis
from baranov.report.view import View

VIEWS: dict[str, View] = {
    "diagnosis": View("Diagnostics", diagnosis.charts, diagnosis.tables, diagnosis.headline),
    "comparison": View("Comparison of runs", comparison.charts, comparison.tables, comparison.headline),
}
