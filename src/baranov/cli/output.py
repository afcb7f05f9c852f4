"""Exit statuses, and the parsing and printing that commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

import baranov as bv
from baranov.errors import InputError
from baranov.features import PAGES

DONE, SYSTEM_ERROR, BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 0, 1, 2, 3, 130
MAX_RANGE = 10_000

Numbers = Annotated[list[str] | None, Parameter(consume_multiple=True, json_list=False)]


def numbers(flag: str, words: list[str] | None) -> list[float] | None:
    """Numbers given one by one, between commas, or as first:last:step."""
    if words is None:
        return None
    values = []
    for word in ",".join(words).split(","):
        try:
            first, *rest = map(float, word.split(":"))
            last, step = rest or (first, 1.0)
            count = int((last - first) / step + 1e-9) + 1
        except (ValueError, ZeroDivisionError, OverflowError):
            raise InputError(f"{flag}: '{word}' is not a number, or a range written as first:last:step") from None
        if not 1 <= count <= MAX_RANGE:
            raise InputError(f"{flag}: the range '{word}' must hold from 1 to {MAX_RANGE:,} values")
        values += [float(f"{first + i * step:.12g}") for i in range(count)]
    return values


def by_year(flag: str, words: list[str] | None) -> dict[int, float]:
    """Numbers given as year=value."""
    values: dict[int, float] = {}
    for word in ",".join(words).split(",") if words else ():
        year, _, value = word.partition("=")
        try:
            if int(year) in values:
                raise InputError(f"{flag}: {year} is given twice")
            values[int(year)] = float(value)
        except InputError:
            raise
        except ValueError:
            raise InputError(f"{flag}: '{word}' is not a year and a number, written as 2025=1200") from None
    return values


def by_name(flag: str, words: list[str] | None) -> list[tuple[str, float]]:
    """Numbers given as name=value."""
    pairs = []
    for word in words or ():
        name, _, value = word.rpartition("=")
        if not name:
            raise InputError(f"{flag}: '{word}' is not a name and a number, written as name=0.5")
        pairs += [(name, number) for number in numbers(flag, [value]) or ()]
    return pairs


def show(table: Any) -> None:
    if len(table):
        print(table.to_string(index=False, na_rep=""))


def write_table(path: Path, table: Any, *, replace: bool = True) -> str:
    from baranov.io import folders
    from baranov.io.tables.reader import to_csv

    if replace:
        folders.write_files(path.parent, {path.name: to_csv(table).encode()})
    else:
        folders.write_new_file(path, to_csv(table).encode())
    return f"Wrote {path}"


def print_findings(found: "bv.Findings") -> None:
    for title, table in found._view.tables(found).items():
        print(f"{title} ({found.warning})" if found.warning else title)
        show(table)
        print()
    print(*found.notes, sep="\n")


def add_findings(folder: Path, find: Callable[["bv.Run"], "bv.Findings"]) -> int:
    """Work on a saved run, and add the findings to its folder and its report."""
    from baranov.io import folders, run_folder

    with folders.locked(folder):
        run = bv.open_run(folder)
        found = find(run)
        run.add(found)
        report = {} if found.kind in PAGES else {run_folder.REPORT: run.report().encode()}
        folders.write_files(folder, run_folder.encode_findings(found) | report)
    print_findings(found)
    status = conclude(run, _where(found, folder))
    return status if found.converged else NOT_CONVERGED


def report_findings(find: Callable[[], "bv.Findings"], out: Path | None) -> int:
    """Print findings that belong to no run, and write them to a new folder if one is named."""
    from baranov.io import folders, run_folder
    from baranov.report.page import render_findings

    if out is not None:
        folders.require_room(out)
    found = find()
    print_findings(found)
    if out is not None:
        report = {} if found.kind in PAGES else {run_folder.REPORT: render_findings(found).encode()}
        folders.write_folder(out, run_folder.encode_findings(found) | report)
        print(_where(found, out))
    return DONE if found.converged else NOT_CONVERGED


def _where(found: "bv.Findings", folder: Path) -> str:
    if found.kind in PAGES and found._view.headline:
        return f"{found._view.headline(found)} See {folder / f'{found.kind}.html'}"
    return f"Tables and report: {folder}"


def conclude(run: Any, *lines: str) -> int:
    """Print a run's caveats and verdict last, where they are seen, and give the exit status."""
    print(*lines, *run.record["assessment"]["notes"], run.verdict, sep="\n")
    if doubts := run.record.get("scale", {}).get("text"):
        print(doubts)
    return DONE if run.verdict else NOT_CONVERGED
