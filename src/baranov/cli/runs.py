"""Commands that take a run folder."""

from pathlib import Path

import baranov as bv
from baranov.cli.output import conclude


def report(run: Path, /) -> int:
    """Draw a run's report again.

    Example: baranov report run

    Parameters
    ----------
    run
        A run folder.
    """
    from baranov.io import folders, run_folder

    with folders.locked(run):
        opened = bv.open_run(run)
        folders.write_files(run, {run_folder.REPORT: opened.report().encode()})
    return conclude(opened, f"Report: {run / run_folder.REPORT}")
