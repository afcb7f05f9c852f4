"""Positional text files, read line by line or as a stream of numbers. Errors name the file and the line."""

import math
import re
from bisect import bisect_right
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np

from baranov.errors import MAX_FAULTS_OF_A_KIND, InputError, refuse, warn
from baranov.io.files import File
from baranov.io.formats.ledger import Field, Ledger
from baranov.io.tables.cells import decimal_mark
from baranov.io.tables.columns import LARGEST
from baranov.spec import limits

LIMITS = {"years": limits.YEARS, "ages": limits.AGES, "fleets": limits.FLEETS, "bins": limits.BINS}
LONGEST_LINE = 100_000

_NUMBER = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)([ed][+-]?\d++)?", re.ASCII)


def to_number(word: str) -> float | None:
    """A number as Fortran writes it, NaN for NA, or None."""
    word = word.lower().strip('"').replace("\u2212", "-")
    if word in ("na", "nan"):
        return math.nan
    value = float(word.replace("d", "e")) if _NUMBER.fullmatch(word) else math.inf
    return value if abs(value) <= LARGEST else None


class _Reader:
    """A faulty value is noted, and reading goes on. A fault after which the place is lost ends it.

    Every number that is read enters the `ledger`. Only a look at a file, to see what it is, goes without one.
    """

    def __init__(self, file: File, ledger: Ledger | None = None) -> None:
        if len(file.content) > limits.IMPORT_BYTES:
            raise InputError(f"{file.name}: the file is larger than the limit of {limits.IMPORT_BYTES // limits.MB} MB")
        text = file.text()
        if text.count("\n") > limits.ROWS:
            raise InputError(f"{file.name}: the file has more lines than the limit of {limits.ROWS:,}")
        self.name, self.lines, self.line = file.name, text.split("\n"), 0
        self.ledger = ledger or Ledger()
        self._faults: list[str] = []

    def note(self, cause: str) -> None:
        self._faults.append(f"{self.name}, line {max(self.line, 1)}: {cause}")
        if len(self._faults) >= MAX_FAULTS_OF_A_KIND:
            raise InputError(*self._faults, f"{self.name}: not read beyond line {self.line}")

    def fail(self, cause: str) -> NoReturn:
        self.note(cause)
        raise InputError(*self._faults)

    def require(self, field: Field, valid: Any, cause: str) -> None:
        """Fail at the line of the first value that is not valid. `cause` has a `{}` for that value."""
        for position in field.positions[~np.asarray(valid)][:1]:
            self.line = field.entry.locate(int(position))[0]
            self.fail(cause.format(f"{field.entry.values[position]:g}"))

    def finish(self) -> None:
        """Raise the faults that were noted."""
        refuse(self._faults)

    def checked(self, value: float, what: str, low: int, high: int) -> int:
        if not (low <= value <= high and value == int(value)):
            self.fail(f"{what} must be a whole number from {low} to {high}, not {value:g}")
        return int(value)


class Lines(_Reader):
    """One record a line. Blank lines and `#` comments are passed over, and so is text after the values."""

    def __init__(self, file: File, ledger: Ledger | None = None, *, titled: bool = False) -> None:
        super().__init__(file, ledger)
        lines, self.title, self._warned = self.lines, "", False
        kept = [(i, line) for i, raw in enumerate(lines, start=1) if (line := _uncommented(raw[:LONGEST_LINE]))]
        if titled and kept and (kept[0][0] == 1 or to_number(re.split(r"[\s,;]+", kept[0][1])[0]) is None):
            self.title = kept.pop(0)[1]  # The first line is the title, even if it is blank.
        self._lines, self._next, self._last = kept, 0, len(lines) - (not lines[-1])
        numeric = [line for _, line in kept if not re.search("[a-zA-Z]", line)]
        self._points = any(re.search(r"\d\.\d", line) for line in numeric)
        commas = {word for line in numeric if "," in line for word in _words(line)}
        self._doubtful = decimal_mark([commas], " ") is None

    @property
    def remaining(self) -> int:
        return len(self._lines) - self._next

    def peek(self, ahead: int = 0) -> str:
        return self._lines[self._next + ahead][1] if ahead < self.remaining else ""

    def text(self, what: str) -> str:
        if not self.remaining:
            self.line = self._last
            self.fail(f"the file ends before {what}")
        self.line, line = self._lines[self._next]
        self._next += 1
        return line

    def field(self, count: int, what: str) -> Field:
        """The first numbers of the next line."""
        values = self._values(count, what)[:count]
        if None in values:
            raise InputError(*self._faults)
        return self.enter(what, values)

    def enter(self, what: str, values: Any, first_place: int = 0) -> Field:
        """Enter in the ledger some neighbouring words of the line that was read last."""
        line = self.line
        return self.ledger.enter(what, self.name, values, lambda i: (line, first_place + i))

    def row_field(self, count: int, what: str, year: int | None = None) -> Field:
        """A row of data, which may start with its `year`. A value that is no number is noted, and stands as 1."""
        values = self._values(count, what)
        values = values[: values.index(None, count)] if None in values[count:] else values
        labelled = int(len(values) > count and values[0] == year)
        values = values[labelled:]
        if any(values[count:]) and year is not None and not self._warned:
            warn(f"{self.name}, line {self.line}: {what} needs {count} numbers; those after them are ignored")
            self._warned = True
        return self.enter(what, [1.0 if value is None else value for value in values[:count]], labelled)

    def _values(self, count: int, what: str) -> list[float | None]:
        """Numbers between blanks or commas; or with decimal commas, between blanks."""
        line = self.text(what)
        words = _words(line)
        if len(words) < count and not re.search(r"\d[\s;]+-?\d", line):
            words = re.split(r"\s*[,;]\s*|\s+", line)
        elif not self._points:
            if self._doubtful and (word := next((word for word in words[:count] if "," in word), None)):
                self.note(f"'{word[:30]}' could be a fraction or thousands, in {what}")
            words = [word.replace(",", ".") for word in words]
        values = [to_number(word) for word in words]
        for i, value in enumerate(values[:count]):
            if value is None:
                self.note(f"'{words[i][:30]}' is not a number, in {what} (value {i + 1})")
        if len(values) < count:
            self.fail(f"{len(values)} numbers where {what} needs {count}")
        return values

    def whole(self, what: str, low: int, high: int) -> int:
        """A count or a code that says how to read on, and so is carried."""
        return self.checked(self.field(1, what).carry()[0], what, low, high)

    def span(self, what: str, low: int, high: int, most: int) -> np.ndarray:
        """Every whole number from the first on the next line to the second."""
        first, last = self.field(2, f"the first and last {what}").carry()
        start = self.checked(first, f"the first {what}", low, high)
        return np.arange(start, self.checked(last, f"the last {what}", start, min(high, start + most - 1)) + 1)


class Tokens(_Reader):
    """A stream of words in which line breaks mean nothing and `#` starts a comment."""

    def __init__(self, file: File, ledger: Ledger | None = None) -> None:
        super().__init__(file, ledger)
        self._words: list[str] = []
        self._ends, self._next = [], 0  # The number of words up to the end of each line.
        for line in self.lines:
            self._words += line.partition("#")[0].split()
            self._ends.append(len(self._words))

    @property
    def remaining(self) -> int:
        return len(self._words) - self._next

    def peek(self, ahead: int = 0) -> float | None:
        return to_number(self._words[self._next + ahead]) if ahead < self.remaining else None

    def word_field(self, count: int, what: str) -> Field:
        return self._enter(what, np.array(self._take(count, what), dtype=object))

    def field(self, what: str, *shape: int, low: float = -math.inf, high: float = math.inf) -> Field:
        """The next numbers, in this shape."""
        return self._enter(what, self._numbers(what, math.prod(shape), low, high).reshape(shape))

    def codes(self, what: str, *shape: int, low: int, high: int) -> Field:
        """The next whole numbers, in this shape."""
        values = self._numbers(what, math.prod(shape), -math.inf, math.inf)
        for i in np.flatnonzero((values < low) | (values > high) | (values % 1 != 0))[:1]:
            self.line = self._line_of(self._next - len(values) + i)
            self.checked(values[i], what, low, high)
        return self._enter(what, values.astype(int).reshape(shape))

    def whole(self, what: str, low: int, high: int) -> int:
        """A count or a code that says how to read on, and so is carried."""
        return self.codes(what, low=low, high=high).carry()

    def _take(self, count: int, what: str) -> list[str]:
        if count > self.remaining:
            self.line = self._line_of(len(self._words) - 1)
            self.fail(f"the file ends before {what} is complete")
        self._next += count
        self.line = self._line_of(self._next - 1)
        return self._words[self._next - count : self._next]

    def _numbers(self, what: str, count: int, low: float, high: float) -> np.ndarray:
        words = self._take(count, what)
        if len(words) > 20 and (joined := "".join(words)).isascii() and "_" not in joined:
            with suppress(ValueError):  # The quick way, for plain and legal numbers.
                plain = np.array(words, dtype=float)
                if max(low, -LARGEST) <= plain.min() and plain.max() <= min(high, LARGEST):
                    return plain
        values = [to_number(word) for word in words]
        for i, value in enumerate(values):
            if value is None or not low <= value <= high:
                self.line = self._line_of(self._next - len(words) + i)
                cause = "is not a number" if value is None or value != value else f"is outside {low:g} to {high:g}"
                self.note(f"'{words[i][:30]}' {cause}, in {what}")
        self.finish()
        return np.array(values, dtype=float)

    def _enter(self, what: str, values: np.ndarray) -> Field:
        """Enter in the ledger the words that were taken last."""
        first = self._next - values.size

        def locate(i: int) -> tuple[int, int]:
            line = self._line_of(first + i)
            return line, first + i - (self._ends[line - 2] if line > 1 else 0)

        return self.ledger.enter(what, self.name, values, locate)

    def _line_of(self, word: int) -> int:
        return bisect_right(self._ends, word) + 1


def _words(line: str) -> list[str]:
    return [word.strip(",") for word in re.split(r"[\s;]+", line)]


def _uncommented(line: str) -> str:
    return (
        (line if '"' in line and not line.lstrip().startswith("#") else line.partition("#")[0]).strip().rstrip(",;\t ")
    )
