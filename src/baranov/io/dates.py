"""Dates as people spell them."""

import re
from collections.abc import Iterable
from datetime import date

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_TIME = re.compile(r"(?:T|,? +)\d{1,2}:\d\d.*")


def _parts(cell: str) -> list[str]:
    text = _TIME.sub("", cell).lower()
    if re.fullmatch(r"\d{8}", text):
        return [text[:4], text[4:6], text[6:]]
    return re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))


def day_comes_first(cells: Iterable[str]) -> bool | None:
    """What dates such as 25/12/1999 show of a column's order. None if none of them tells."""
    votes = [0, 0]
    for cell in cells:
        parts = _parts(cell)
        if len(parts) == 3 and all(part.isdigit() for part in parts) and len(parts[0]) < 3:
            votes[0] += int(parts[0]) > 12 or "." in cell[:3]
            votes[1] += int(parts[1]) > 12
    return votes[0] >= votes[1] if any(votes) else None


def parse_date(cell: str, day_first: bool | None) -> date:
    parts = _parts(cell)
    years = [part for part in parts if len(part) == 4 and part.isdigit()]
    if len(parts) != 3 or len(years) != 1:
        raise ValueError(f"'{cell[:40]}' is not a date with a four-digit year, such as 1999-12-31")
    a, b = (part for part in parts if part not in years)
    if b.isalpha() or (a.isdigit() and parts[0] not in years and day_first):
        a, b = b, a
    elif a.isdigit() and parts[0] not in years and day_first is None and a.lstrip("0") != b.lstrip("0"):
        raise ValueError(f"'{cell}' could have the day or the month first; write it as year-month-day")
    try:
        return date(int(years[0]), MONTHS.index(a[:3]) + 1 if a.isalpha() else int(a), int(b))
    except (ValueError, OverflowError):
        raise ValueError(f"'{cell[:40]}' is not a date, in the order of the rest of this column") from None
