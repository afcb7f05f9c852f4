"""Numbers and names as people spell them."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "<na>", "-", "--", ".", "..", "\u2013", "\u2014"}
)
MISSING_CODES = (-1, -9, -99, -999, -9999, -99999)
LONGEST_NUMBER = 400

_SIGNS = str.maketrans(
    dict.fromkeys("\u00a0\u202f\u2009'\u2019", " ")
    | dict.fromkeys("\u2212\u2013", "-")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # Full-width forms
)


class Exact(str):
    """A cell that a workbook holds as a number. Its point is a decimal point, whatever the text around it has."""

    __slots__ = ()


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+|[1-9]\d{{0,2}}(?: \d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def number(cell: str, decimal: str) -> float | None:
    """The value of a cell with this decimal mark: NaN if it is missing, None if it is no number."""
    if cell.lower() in MISSING:
        return math.nan
    if not cell.isascii() or "'" in cell:
        cell = cell.translate(_SIGNS)
    if len(cell) > LONGEST_NUMBER or not _PATTERNS[decimal].fullmatch(cell):
        return None
    value = float(cell.replace(" ", "").replace("," if decimal == "." else ".", "").replace(",", "."))
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    return cell.lower() not in MISSING and (number(cell, ".") is not None or number(cell, ",") is not None)


def decimal_mark(columns: Iterable[Collection[str]], delimiter: str) -> str | None:
    """The decimal mark that these columns show, or else that the delimiter implies. None if neither tells.

    A cell such as 1.234 shows nothing by itself. Among cells such as 890, it looks like thousands.
    """
    votes = {".": 0, ",": 0}
    doubtful, grouped = set(), set()
    for column in columns:
        marks = set()
        for cell in column:
            if ("," in cell or "." in cell) and cell not in MISSING:
                valid = [mark for mark in votes if number(cell, mark) is not None]
                if len(valid) == 1:
                    votes[valid[0]] += 1
                elif valid:
                    marks.add("," if "," in cell else ".")
        doubtful |= marks
        if marks and max((len(cell) for cell in column if cell.isdigit()), default=0) in (2, 3):
            grouped |= marks
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    if delimiter == ",":
        return "."
    if grouped:
        return None
    if delimiter == ";":
        return None if "." in doubtful else ","
    return None if "," in doubtful else "."


def label(cell: str) -> str:
    """A name with plain blanks. A spreadsheet may have added .0 to one that is a number."""
    return re.sub(r"^(\d+)\.0+$", r"\1", " ".join(cell.split()))


def folded(name: str) -> str:
    """What two spellings of one name have in common."""
    return unicodedata.normalize("NFKC", label(name)).casefold().rstrip(".")
