"""A report takes longer to draw than most fits take. These leave out the part that a test does not look at."""

from unittest.mock import patch


def without_report():
    return patch("baranov.report.page.render", return_value="")


def without_fit_figures():
    from baranov.figures import run_charts

    def empty_sections(*run):
        return {title: {} for title in run_charts(*run)}

    return patch("baranov.report.contents.run_charts", empty_sections)
