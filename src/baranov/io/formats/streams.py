"""Positional text files, read line by line or as a stream of numbers. Errors name the file and the line."""

import math
import re
from typing import NoReturn

import numpy as np

from baranov.errors import InputError
from baranov.io.files import File

LIMITS = {"years": 1000, "ages": 200, "fleets": 200, "bins": 1000}

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.ASCII)


def to_number(word: str) -> float | None:
    """A number as Fortran writes it, NaN for NA, or None."""
    word = word.lower().strip('"').replace("\u2212", "-")
    if word in ("na", "nan"):
        return math.nan
    value = float(word.replace("d", "e")) if _NUMBER.fullmatch(word) else math.inf
    return value if math.isfinite(value) else None


class _Reader:
    name: str
    line: int = 0

    def fail(self, cause: str) -> NoReturn:
        raise InputError(f"{self.name}, line {max(self.line, 1)}: {cause}")

    def checked(self, value: float, what: str, low: int, high: int) -> int:
        if not (low <= value <= high and value == int(value)):
            self.fail(f"{what} must be a whole number from {low} to {high}, not {value:g}")
        return int(value)


class Lines(_Reader):
    """One record a line. Blank lines and `#` comments are passed over, and so is text after the values."""

    def __init__(self, file: File, titled: bool = False) -> None:
        self.name, text = file.name, file.text()
        lines = text.split("\n")
        self.title = ""
        kept = [(i, line) for i, raw in enumerate(lines, start=1) if (line := _uncommented(raw))]
        if titled and kept and (kept[0][0] == 1 or to_number(re.split(r"[\s,;]+", kept[0][1])[0]) is None):
            self.title = kept.pop(0)[1]  # The first line is the title, even if it is blank.
        self._lines, self._next, self._last = kept, 0, len(lines) - (not lines[-1])
        self._points = any(re.search(r"\d\.\d", line) and not re.search("[a-zA-Z]", line) for _, line in kept)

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

    def numbers(self, count: int, what: str) -> np.ndarray:
        """The first numbers of the next line, between blanks or commas; or with decimal commas, between blanks."""
        line = self.text(what)
        words = [word.strip(",") for word in re.split(r"[\s;]+", line)]
        if len(words) < count:
            words = re.split(r"\s*[,;]\s*|\s+", line)
        elif not self._points:
            words = [word.replace(",", ".") for word in words]
        values = [to_number(word) for word in words[:count]]
        if None in values:
            self.fail(f"'{words[values.index(None)][:30]}' is not a number, in {what}")
        if len(values) < count:
            self.fail(f"{len(values)} numbers where {what} needs {count}")
        return np.array(values)

    def whole(self, what: str, low: int, high: int) -> int:
        return self.checked(self.numbers(1, what)[0], what, low, high)

    def span(self, what: str, low: int, high: int, most: int) -> np.ndarray:
        """Every whole number from the first on the next line to the second."""
        first, last = self.numbers(2, f"the first and last {what}")
        start = self.checked(first, f"the first {what}", low, high)
        return np.arange(start, self.checked(last, f"the last {what}", start, min(high, start + most - 1)) + 1)


class Tokens(_Reader):
    """A stream of words in which line breaks mean nothing and `#` starts a comment."""

    def __init__(self, file: File) -> None:
        self.name, self.lines = file.name, file.text().split("\n")
        self._words, self._places, self._next = [], [], 0
        for i, line in enumerate(self.lines, start=1):
            words = line.partition("#")[0].split()
            self._words += words
            self._places += [i] * len(words)

    @property
    def remaining(self) -> int:
        return len(self._words) - self._next

    def peek(self, ahead: int = 0) -> float | None:
        return to_number(self._words[self._next + ahead]) if ahead < self.remaining else None

    def words(self, count: int, what: str) -> list[str]:
        if count > self.remaining:
            self.line = self._places[-1] if self._places else 1
            self.fail(f"the file ends before {what} is complete")
        self._next += count
        self.line = self._places[self._next - 1] if self._next else 1
        return self._words[self._next - count : self._next]

    def numbers(self, what: str, *shape: int, low: float = -math.inf, high: float = math.inf) -> np.ndarray:
        words = self.words(math.prod(shape), what)
        values = [to_number(word) for word in words]
        for i, value in enumerate(values):
            if value is None or not low <= value <= high:
                self.line = self._places[self._next - len(words) + i]
                cause = "is not a number" if value is None or value != value else f"is outside {low:g} to {high:g}"
                self.fail(f"'{words[i][:30]}' {cause}, in {what}")
        return np.array(values, dtype=float).reshape(shape)

    def wholes(self, what: str, count: int, low: int, high: int) -> np.ndarray:
        return np.array([self.whole(what, low, high) for _ in range(count)], dtype=int)

    def whole(self, what: str, low: int, high: int) -> int:
        return self.checked(float(self.numbers(what)), what, low, high)


def _uncommented(line: str) -> str:
    return (
        (line if '"' in line and not line.lstrip().startswith("#") else line.partition("#")[0]).strip().rstrip(",;\t ")
    )
