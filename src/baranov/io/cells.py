"""Numbers as people spell them."""

import math
import re
from collections.abc import Iterable

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "-", ".", "\u2013", "\u2014"})

_GAPS = str.maketrans(dict.fromkeys("\u00a0\u202f\u2009'\u2019", " ") | {"\u2212": "-"})


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+|[1-9]\d{{0,2}}(?: \d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def number(cell: str, decimal: str) -> float | None:
    """The value of a cell with this decimal mark: NaN if it is missing, None if it is no number."""
    if cell.lower() in MISSING:
        return math.nan
    if not cell.isascii() or "'" in cell:
        cell = cell.translate(_GAPS)
    if not _PATTERNS[decimal].fullmatch(cell):
        return None
    value = float(cell.replace(" ", "").replace("," if decimal == "." else ".", "").replace(",", "."))
    return value if math.isfinite(value) else None


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The decimal mark that the cells show, or else that the delimiter implies. None if neither tells."""
    votes = {".": 0, ",": 0}
    doubtful = set()
    for cell in cells:
        if "," in cell or "." in cell:
            valid = [mark for mark in votes if number(cell, mark) is not None]
            if len(valid) == 1:
                votes[valid[0]] += 1
            elif valid and cell != ".":
                doubtful.add("," if "," in cell else ".")
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    if delimiter == ";":
        return None if "." in doubtful else ","
    return None if "," in doubtful and delimiter != "," else "."
