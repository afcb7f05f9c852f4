"""Stock Synthesis's way of writing options and lists, and the errors that name their lines."""

from collections.abc import Collection, Mapping
from typing import Any, NoReturn

import numpy as np

from baranov.errors import InputError
from baranov.io.formats.ledger import Field
from baranov.io.formats.streams import Tokens, to_number

END = -9999
LARGEST_CODE = 10**6


def fail_at(field: Field, cause: str) -> NoReturn:
    line, _ = field.entry.locate(int(field.positions.min()))
    raise InputError(f"{field.entry.source}, line {line}: {cause}")


def require(field: Field, valid: Any, cause: str) -> None:
    """Fail at the first value that is not valid. `cause` may have a `{}` for that value."""
    for position in field.positions[~np.asarray(valid, dtype=bool)][:1]:
        fail_at(Field(field.entry, np.asarray(position)), cause.format(f"{field.entry.values[position]:g}"))


def unsupported(field: Field, feature: str) -> NoReturn:
    """Refuse what would change the fit, and cannot be carried."""
    fail_at(field, f"the model uses {feature}, which Baranov cannot fit yet")


def option(field: Field, what: str, known: Collection[int], refused: Mapping[int, str] | None = None) -> int:
    """The number of an option, which is carried. `refused` names those that Stock Synthesis has and we lack."""
    code = field.carry()
    if refused and code in refused:
        unsupported(field, f"{refused[code]} ({what} {code:g})")
    if code not in known:
        fail_at(field, f"{what} must be one of {', '.join(map(str, sorted(known)))}, not {code:g}")
    return int(code)


class Stream(Tokens):
    def option(self, what: str, known: Collection[int], refused: Mapping[int, str] | None = None) -> int:
        return option(self.field(what), what, known, refused)

    def integer(self, what: str, *shape: int) -> Field:
        return self.codes(what, *shape, low=-LARGEST_CODE, high=LARGEST_CODE)

    def width(self, ahead: int = 0) -> int:
        """The number of words from a coming one to the end of its line."""
        word = self._next + ahead
        return self._ends[self._line_of(word) - 1] - word if ahead < self.remaining else 0

    def at_line_start(self) -> bool:
        return self._next == 0 or self._line_of(self._next) > self._line_of(self._next - 1)

    def rows(self, what: str, width: int, any_negative: bool = False) -> Field:
        """The rows before the one that starts with -9999, or if `any_negative`, with any negative number."""
        return self.ended_rows(what, width, any_negative)[0]

    def ended_rows(self, what: str, width: int, any_negative: bool) -> tuple[Field, float]:
        """Those rows, and the number that ended them."""
        count = 0
        while (first := self.peek(count * width)) is not None and first != END and not (any_negative and first < 0):
            count += 1
        self._require_whole_rows(what, width, count * width)
        rows = self.field(what, count + 1, width)
        rows[-1].dismiss("this row only ends the table")
        return rows[:-1], rows.values[-1, 0]

    def finish_with_999(self) -> Field:
        """The words before the last 999. Stock Synthesis reads nothing after it."""
        count = next((ahead for ahead in range(self.remaining) if self.peek(ahead) == 999), None)
        if count is None:
            self.word_field(self.remaining, "the rest")
            self.fail("the file does not end with 999, so it may have been cut short")
        words = self.word_field(count + 1, "the end of the file")
        words[-1].dismiss("it ends the file")
        return words[:-1]

    def _require_whole_rows(self, what: str, width: int, length: int) -> None:
        """A line that starts with -9999 in the middle of a row shows that an earlier row has the wrong length."""
        first, last = self._line_of(self._next), min(self._line_of(self._next + length), len(self._ends))
        odd: tuple[int, int] | None = None
        for line in range(first, last + 1):
            start = max(self._ends[line - 2] if line > 1 else 0, self._next)
            count = self._ends[line - 1] - start
            if odd and count and (start - self._next) % width and to_number(self._words[start]) == END:
                self.line = odd[0]
                self.fail(f"{odd[1]} numbers where a row of {what} needs {width}")
            if count % width and not odd:
                odd = line, count
