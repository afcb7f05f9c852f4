"""A tidy CSV table, saved again as people and their programs do."""

import csv
import io
import random

import openpyxl
import pandas as pd


def workbook(*rows):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.create_sheet("notes").append(["Provisional"])
    book.save(stream)
    return stream.getvalue()


def _rows(text):
    return list(csv.reader(io.StringIO(text)))


def _text(rows, delimiter=",", end="\n"):
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter, lineterminator=end).writerows(rows)
    return stream.getvalue()


def _number(cell):
    try:
        return float(cell)
    except ValueError:
        return None


def _grouped(text, thousands, decimal):
    """Every number but the year, with both marks."""
    header, *rows = _rows(text)
    marks = str.maketrans({",": thousands, ".": decimal})

    def spell(name, cell):
        plain = name in ("year", "age") or _number(cell) is None
        return cell if plain else f"{float(cell):,}".translate(marks)

    return [header, *([spell(*pair) for pair in zip(header, row, strict=True)] for row in rows)]


def _untidy(text):
    """A title, capitals and blanks in the header, empty rows and columns, and rows in any order."""
    header, *rows = _rows(text)
    random.Random(1).shuffle(rows)
    body = [["", *row, ""] for row in [[f" {name.upper()} " for name in header], *rows]]
    return _text([["Données provisoires"], [], *body[:2], [""] * 3, *body[2:], [""] * 3], end="\r\n")


def _from_r(text):
    header, *rows = _rows(text)
    return _text([["", *header], *([i, *(cell or "NA" for cell in row)] for i, row in enumerate(rows, start=1))])


def _ages_across(text):
    table = pd.read_csv(io.StringIO(text), dtype=str)
    keys = [name for name in table if name not in ("age", "value")]
    if not ({"age", "value"} <= set(table) and keys and set(keys) <= {"year", "fleet"}):
        return text
    return table.pivot(index=keys, columns="age", values="value").to_csv()


def _as_workbook(text):
    return workbook(
        ["Title"], *([_number(cell) if _number(cell) is not None else cell for cell in row] for row in _rows(text))
    )


FORMS = {
    "excel unicode text": lambda text: _text(_rows(text), "\t", "\r\n").encode("utf-16"),
    "continental": lambda text: _text(_grouped(text, ".", ","), ";").encode("utf-8-sig"),
    "thousands": lambda text: _text(_grouped(text, ",", ".")).encode(),
    "untidy": lambda text: _untidy(text).encode("cp1252"),
    "from R": lambda text: _from_r(text).encode(),
    "ages across": lambda text: _ages_across(text).encode(),
    "workbook": _as_workbook,
}
