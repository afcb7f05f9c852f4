"""A CSV, TSV or spreadsheet file as rows of text, from its header on."""

import csv
import io
import json
import re
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from baranov.errors import InputError, first_few, warn
from baranov.io.files import File, composed
from baranov.io.tables.cells import Exact, is_number
from baranov.spec import limits

HEADER_WITHIN_ROWS = 100
HEADER_WITHIN_LETTERS = limits.MB
SPREADSHEET = "spreadsheet"
WORKBOOK_SECONDS = 300

_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A|###+[,;\t])|```\w*$")  # A spreadsheet's #REF! is no comment.

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Grid:
    """A header and the rows below it, each with its number in the file and as many cells as the header.

    `faults` tell of rows that do not fit the header, and are left out. `short` are those that were filled up.
    """

    header: Row
    rows: list[Row]
    delimiter: str
    faults: list[str]
    short: list[int]


def read_grid(file: File, score: Callable[[list[str]], int], expected: Iterable[str] = ()) -> Grid:
    """Find the row that `score` likes best as a header. Empty rows, `#` comments and footnotes are passed over."""
    if file.content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheets = _sheets(file)
        scores = {name: _best(rows, score)[0] for name, rows in sheets.items()}
        best = [name for name in sheets if scores[name] == max(scores.values())]
        if len(best) > 1 and scores[best[0]]:
            raise InputError(f"{file.name}: sheets {' and '.join(best)} both look like this table; keep one")
        delimiter, rows, cut_short = SPREADSHEET, sheets[best[0]] if best else [], False
    else:
        text = file.text(expected)
        start = text[:HEADER_WITHIN_LETTERS]
        delimiter = max(",;\t| ", key=lambda mark: _best(_split(file, start, mark, strict=False), score)[0])
        _require_size(file, text.count("\n"), 0, text.count(delimiter))
        rows, cut_short = list(_split(file, text, delimiter)), not text.endswith("\n")
    if not rows:
        raise InputError(f"{file.name}: the file is empty")
    at = _best(rows, score)[1]
    (line, names), body = rows[at], [row for row in rows[at + 1 :] if row[1] != rows[at][1]]
    _require_size(file, len(body), len(names), len(body) * len(names))
    while len(body) > 1 and _is_note(body[-1][1]):
        warn(f"{file.name}, row {body.pop()[0]}: taken as a note below the table, and ignored")
    if _has_row_names(names, body):
        names = ["", *names]
    if delimiter == ",":
        _warn_of_split_numbers(file, names, body)
    faults, short = {}, []
    for number, cells in body:
        if len(cells) != len(names):
            count = f"{len(cells)} cells under a header of {len(names)}"
            if any(cells[len(names) :]):
                faults[number] = f"{count}; is there a {'blank' if delimiter == ' ' else 'comma'} inside one?"
            elif len(cells) < len(names):
                short.append(number)
                if cut_short and number == body[-1][0]:
                    faults[number] = "the file ends in the middle of this row"
                elif delimiter == " ":
                    faults[number] = f"{count}; write NA for a missing value"
            cells[:] = (cells + [""] * len(names))[: len(names)]
    messages = first_few((f"{file.name}, row {row}: {cause}" for row, cause in faults.items()), len(faults), file.name)
    return Grid((line, names), [row for row in body if row[0] not in faults], delimiter, messages, short)


def _require_size(file: File, rows: int, columns: int, cells: int) -> None:
    sizes = {"rows": (rows - 1, limits.ROWS), "columns": (columns, limits.COLUMNS), "cells": (cells, limits.CELLS)}
    for what, (count, most) in sizes.items():
        if count > most:
            raise InputError(f"{file.name}: the table has more {what} than the limit of {most:,}")


def _best(rows: Iterable[Row], score: Callable[[list[str]], int]) -> tuple[int, int]:
    scores = [score(cells[: limits.COLUMNS]) for _, cells in islice(rows, HEADER_WITHIN_ROWS)] or [0]
    return max(scores), scores.index(max(scores))


def _is_note(cells: list[str]) -> bool:
    """Words from the first cell on, with no number in a cell of its own."""
    first = next(cell for cell in cells if cell)
    return bool(re.match(r"\*|[^\W\d].*[ :]", first)) and not any(map(is_number, cells))


def _has_row_names(names: list[str], body: list[Row]) -> bool:
    """R's write.table starts each row with its name, and gives that column no heading.

    The names are the rows' numbers, or, above a matrix, years.
    """
    if not (body and all(len(cells) == len(names) + 1 and cells[0].isdigit() for _, cells in body)):
        return False
    if not any(cells[-1] for _, cells in body):
        return False
    is_matrix = all(re.fullmatch(r"[Xx]?\d+[+.]?", name) for name in names)
    return is_matrix or all(cells[0] == str(i) for i, (_, cells) in enumerate(body, start=1))


def _warn_of_split_numbers(file: File, names: list[str], body: list[Row]) -> None:
    """Where rows end with empty columns, a comma inside a number pushes its end into one of them."""
    spare = max((i for i, name in enumerate(names) if name), default=0) + 1
    if spare < len(names):
        row = next((number for number, cells in body if cells[spare:] and is_number(cells[spare])), None)
        if row is not None:
            warn(f"{file.name}, row {row}: a number under no heading is ignored; is there a comma inside a number?")


def _split(file: File, text: str, delimiter: str, strict: bool = True) -> Iterator[Row]:
    lines = ("\n" if line[0] in "#`" and _COMMENT.match(line) else line for line in io.StringIO(text))
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader, last = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0
    try:
        for row, cells in enumerate(reader, start=file.first_row):
            if strict and reader.line_num > last + 1 and any(_holds_rows(cell, delimiter) for cell in cells):
                raise InputError(f"{file.name}, row {row}: a quotation mark is not closed, and hides the rows below")
            last, cells = reader.line_num, [cell.strip() for cell in cells]
            if any(cells):
                yield row, cells
    except csv.Error:
        if strict:
            raise InputError(f"{file.name}, row {last + 1}: a cell is too long; is a quotation mark open?") from None


def _holds_rows(cell: str, delimiter: str) -> bool:
    """Whether a cell of several lines has swallowed rows of the table. A remark holds few numbers."""
    return any(
        delimiter in line and 2 * sum(map(is_number, parts := line.split(delimiter))) >= min(len(parts), 4)
        for line in cell.split("\n")[1:]
    )


def _sheets(file: File) -> dict[str, list[Row]]:
    script = Path(__file__).with_name("workbook_process.py")
    command = [sys.executable, "-P", str(script), str(5 * limits.TABLE_BYTES), str(limits.CELLS)]
    try:
        done = subprocess.run(command, input=file.content, capture_output=True, timeout=WORKBOOK_SECONDS, check=True)
    except subprocess.SubprocessError:
        raise InputError(
            f"{file.name}: the workbook is damaged, or beyond the limits; is there a cell far from the table?"
        ) from None
    result = json.loads(done.stdout)
    if "fault" in result:
        raise InputError(f"{file.name}: {result['fault']}")
    return {
        name: [(number, cells) for number, row in rows if any(cells := [_spell(cell) for cell in row])]
        for name, rows in result["sheets"].items()
    }


def _spell(cell: Any) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else Exact(cell)
    return composed(str(cell)).strip()
