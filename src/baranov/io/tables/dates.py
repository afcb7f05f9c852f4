"""Dates as people spell them."""

import re
import unicodedata
from collections.abc import Collection
from datetime import date

from baranov.errors import warn

# How the months begin in English, French, German, Spanish, Portuguese, Italian, Dutch and the Nordic languages.
MONTHS = (
    ("jan", "ene", "gen"), ("feb", "fev"), ("mar", "mrz", "mrt", "maa"), ("apr", "avr", "abr"),
    ("may", "mai", "maj", "mag", "mei"), ("jun", "juin", "giu"), ("jul", "juil", "lug"), ("aug", "aou", "ago"),
    ("sep", "set"), ("oct", "okt", "out", "ott"), ("nov",), ("dec", "dez", "dic", "des"),
)  # fmt: skip
YEARS = range(1700, 2200)
LONGEST = 80

_TIME = re.compile(r"(?:(?<=\d)t|,? +)\d{1,2}:\d\d.*|(?<=\d{8})t\d+z?")
_FILLERS = re.compile(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")


def month_number(word: str) -> int | None:
    return next((i for i, starts in enumerate(MONTHS, start=1) if _plain(word).startswith(starts)), None)


def read_dates(cells: Collection[str], place: str) -> tuple[dict[str, date], dict[str, str]]:
    """The date of each distinct cell of a column, and what is wrong with those that have none."""
    parts = {cell: _parts(cell) for cell in cells}
    numeric = {cell: found for cell, found in parts.items() if len(found) == 3 and "".join(found).isdigit()}
    year_last = {cell: found for cell, found in numeric.items() if len(found[0]) < 3}
    day_first = _day_comes_first(year_last)
    swapped = _half_converted([found for cell, found in numeric.items() if cell not in year_last], year_last.values())
    values, causes = {}, {}
    for cell, found in parts.items():
        try:
            values[cell] = _date(cell, found, day_first)
            if swapped and cell not in year_last:
                raise ValueError("may have had its day and month swapped: a spreadsheet converted only such dates")
        except ValueError as error:
            causes[cell] = f"'{cell[:40]}' {error}" if cell else "this cell needs a value"
    if not causes and (
        short := [cell for cell, found in parts.items() if max(map(len, filter(str.isdigit, found))) < 3]
    ):
        cell = min(short, key=lambda cell: values[cell])
        warn(f"{place}: years have two digits, and are taken to lie in the past; '{cell}' is read as {values[cell]}")
    return values, causes


def _plain(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text[:LONGEST].lower()) if not unicodedata.combining(c))


def _parts(cell: str) -> list[str]:
    text = _FILLERS.sub(" ", _TIME.sub("", _plain(cell))).strip()
    if re.fullmatch(r"[0-9]{8}", text):
        return [text[:4], text[4:6], text[6:]]
    return re.findall(r"[0-9]+|[a-z]+", text)


def _day_comes_first(dates: dict[str, list[str]]) -> bool | None:
    """What dates such as 25/12/1999 show of a column's order. None if none of them tells."""
    first = sum(int(parts[0]) > 12 or "." in cell[:3] for cell, parts in dates.items())
    second = sum(int(parts[1]) > 12 for parts in dates.values())
    return first >= second if first or second else None


def _half_converted(year_first: list[list[str]], year_last: Collection[list[str]]) -> bool:
    """A spreadsheet that expects the other order converts the days up to 12, and leaves the rest as text."""
    return (
        len(year_first) > 2
        and len(year_last) > 0
        and all(int(parts[2]) <= 12 for parts in year_first)
        and all(max(int(parts[0]), int(parts[1])) > 12 for parts in year_last)
    )


def _date(cell: str, parts: list[str], day_first: bool | None) -> date:
    if re.fullmatch(r"[1-6]\d{4}([.,]\d*)?", cell):
        raise ValueError("looks like a spreadsheet's count of days; give the column a date format")
    if len(parts) != 3 or not parts[2].isdigit():
        raise ValueError("is not a date, such as 1999-12-31")
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    else:
        day, month, year = parts
        if day.isdigit() and month.isdigit():
            if len(year) == 2 and "-" in cell[:3]:
                raise ValueError("could have the year first or last; write it as year-month-day, with four digits")
            if day_first is None and int(day) != int(month):
                raise ValueError("could have the day or the month first; write it as year-month-day")
        if day.isalpha() or (month.isdigit() and not day_first):
            day, month = month, day
    full = int(year)
    if len(year) == 2:
        full += 2000 if 2000 + full <= date.today().year else 1900
    try:
        if full in YEARS:
            return date(full, int(month) if month.isdigit() else month_number(month) or 0, int(day))
    except (ValueError, OverflowError):
        pass
    raise ValueError("is not a date, in the order of the rest of this column")
