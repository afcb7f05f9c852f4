"""Commands that take a run folder."""

from pathlib import Path
from typing import Literal

import baranov as bv
from baranov.cli.output import add_findings, conclude, write_table


def report(run: Path, /, *, figures: Path | None = None, format: Literal["png", "pdf", "svg"] | None = None) -> int:
    """Draw a run's report again, or save each of its figures and tables as a file.

    Example: baranov report run

    Parameters
    ----------
    run
        A run folder.
    figures
        A new folder, for each figure with its numbers, each table, and their captions.
    format
        That of the figures. By default png, at 300 dots an inch.
    """
    from baranov.io import folders, run_folder

    if figures is not None:
        opened = bv.open_run(run)
        return conclude(opened, f"Figures and tables: {opened.save_figures(figures, format or 'png')}")
    if format is not None:
        raise bv.InputError("--format goes with --figures FOLDER")
    with folders.locked(run):
        opened = bv.open_run(run)
        folders.write_files(run, {run_folder.REPORT: opened.report().encode()})
    return conclude(opened, f"Report: {run / run_folder.REPORT}")


def export(format: str, run: Path, /, *, out: Path | None = None, draws: int | None = None) -> int:
    """Write a run's results as a table for another program.

    Example: baranov export ices run

    Parameters
    ----------
    format
        flr (FLStock's long table), ices (Standard Graphs), or anchor (draws of the first year's numbers).
    run
        A run folder.
    out
        A new file. By default FORMAT.csv in the run's folder.
    draws
        For flr and anchor: this many posterior draws. By default flr has the estimates.
    """
    from baranov.io import folders

    if out is not None:
        folders.require_new_file(out)
    opened, path = bv.open_run(run), out or run / f"{format}.csv"
    return conclude(opened, write_table(path, opened.export(format, draws), replace=out is None))


def profile(
    run: Path,
    quantity: str = "biomass",
    /,
    *,
    year: int | None = None,
    age: int | None = None,
    sex: str | None = None,
    fleet: str | None = None,
) -> int:
    """Profile a quantity about the mode, in all and by source of data, and give its profile intervals.

    Example: baranov profile run biomass --year 1997

    Parameters
    ----------
    run
        A run folder.
    quantity
        A positive quantity or parameter.
    year
        Its year. By default the last.
    age
        Its age. By default the last.
    sex
        Its sex. By default the last, which is male.
    fleet
        Its fleet. By default the last.
    """
    given: dict[str, int | str | None] = {"year": year, "age": age, "sex": sex, "fleet": fleet}
    labels = {name: label for name, label in given.items() if label is not None}
    return add_findings(run, lambda opened: bv.profile(opened, quantity, **labels))
