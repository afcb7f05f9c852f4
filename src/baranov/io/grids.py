"""A CSV, TSV or spreadsheet file as rows of text, from its header on."""

import csv
import io
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from baranov.errors import InputError
from baranov.io.files import MAX_BYTES, File

HEADER_WITHIN_ROWS = 100
SPREADSHEET = "spreadsheet"

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Grid:
    """A header and the rows below it, each with its number in the file and as many cells as the header."""

    header: Row
    rows: list[Row]
    delimiter: str


def read_grid(file: File, score: Callable[[list[str]], int], expected: Iterable[str] = ()) -> Grid:
    """Find the row that `score` likes best as a header. Empty rows and `#` comments are passed over."""
    if file.content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheets = _sheets(file)
        scores = {name: _best(rows, score)[0] for name, rows in sheets.items()}
        best = [name for name in sheets if scores[name] == max(scores.values())]
        if len(best) > 1 and scores[best[0]]:
            raise InputError(f"{file.name}: sheets {' and '.join(best)} both look like this table; keep one")
        delimiter, rows, cut_short = SPREADSHEET, sheets[best[0]] if best else [], False
    else:
        text = file.text(expected)
        delimiter = max(",;\t| ", key=lambda mark: _best(_split(file, text, mark, strict=False), score)[0])
        rows, cut_short = list(_split(file, text, delimiter)), not text.endswith("\n")
    if not rows:
        raise InputError(f"{file.name}: the file is empty")
    at = _best(rows, score)[1]
    (line, names), body = rows[at], [row for row in rows[at + 1 :] if row[1] != rows[at][1]]
    if _has_row_names(names, body):
        names = ["", *names]
    faults = []
    for number, cells in body:
        if len(cells) != len(names):
            if any(cells[len(names) :]):
                faults.append(
                    f"{file.name}, row {number}: {len(cells)} cells under a header of {len(names)}; "
                    "is there a comma inside a number?"
                )
            elif len(cells) < len(names) and cut_short and number == body[-1][0]:
                faults.append(f"{file.name}, row {number}: the file ends in the middle of this row")
            cells[:] = (cells + [""] * len(names))[: len(names)]
    if faults:
        raise InputError(*faults)
    return Grid((line, names), body, delimiter)


def _best(rows: Iterable[Row], score: Callable[[list[str]], int]) -> tuple[int, int]:
    scores = [score(cells) for _, cells in islice(rows, HEADER_WITHIN_ROWS)] or [0]
    return max(scores), scores.index(max(scores))


def _has_row_names(names: list[str], body: list[Row]) -> bool:
    """R's write.table starts each row with its number, and gives that column no heading."""
    return bool(body) and all(
        len(cells) == len(names) + 1 and cells[0] == str(i) for i, (_, cells) in enumerate(body, start=1)
    )


def _split(file: File, text: str, delimiter: str, strict: bool = True) -> Iterator[Row]:
    lines = ("\n" if line.startswith("#") and not line.startswith("#N/A") else line for line in io.StringIO(text))
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        if strict:
            raise InputError(f"{file.name}, row {reader.line_num}: {error}") from None


def _sheets(file: File) -> dict[str, list[Row]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if file.content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
                if sum(member.file_size for member in archive.infolist()) > 5 * MAX_BYTES:
                    raise InputError(f"{file.name}: the workbook unpacks to more than {5 * MAX_BYTES // 2**20} MB")
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.content))
        grids = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise InputError(f"{file.name}: not a readable workbook ({error})") from None
    return {
        name: [(i, cells) for i, row in enumerate(grid, start=1) if any(cells := [_spell(cell) for cell in row])]
        for name, grid in grids.items()
    }


def _spell(cell: Any) -> str:
    """A cell as text. A true number gets an exponent, so that it can never be read two ways."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else f"{cell:.16e}"
    return str(cell).strip()
