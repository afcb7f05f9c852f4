"""Exit statuses, and printing that all commands share."""

from typing import Any

DONE, SYSTEM_ERROR, BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 0, 1, 2, 3, 130


def show(table: Any) -> None:
    """Print a data frame, with numbers rounded for reading."""
    from baranov.report.charts import figures

    if len(table):
        print(table.drop(columns="warning", errors="ignore").to_string(index=False, na_rep="", float_format=figures))


def conclude(run: Any, *lines: str) -> int:
    """Print a run's caveats and verdict last, where they are seen, and give the exit status."""
    print(*lines, *run.record["assessment"]["notes"], run.verdict, sep="\n")
    return DONE if run.verdict else NOT_CONVERGED
