"""What became of each value that an importer read.

A reader hands out a `Field`, and the importer settles each of its values in one of three ways: `carry` it into
the assessment, `quote` it in a line of what was assumed or left out, or `dismiss` it with a reason. A value that
is left unsettled fails the tests, and is named as left out if a user's file ever reaches it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np

VALUES_SHOWN = 6

Locate = Callable[[int], tuple[int, int]]
"""From a value's position in what was read, to its line and its place among that line's words (from 0)."""


class Fate(IntEnum):
    """A value that is settled twice keeps the higher fate."""

    UNSETTLED = 0
    DISMISSED = 1
    QUOTED = 2
    CARRIED = 3


@dataclass(frozen=True)
class Entry:
    """The values of one read, in the order of the file."""

    what: str
    source: str
    values: np.ndarray
    locate: Locate
    fates: np.ndarray
    reasons: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class Field:
    """Values of a file, as an array that remembers their places. Indexing gives a field of some of them."""

    entry: Entry
    positions: np.ndarray

    @property
    def values(self) -> Any:
        """A look at the values, which settles nothing. A single value is a Python number or string."""
        values = self.entry.values[self.positions]
        return values if self.positions.ndim else np.asarray(values).item()

    def __getitem__(self, index: Any) -> "Field":
        return Field(self.entry, np.asarray(self.positions[index]))

    def __len__(self) -> int:
        return len(self.positions)

    def __iter__(self) -> Iterator["Field"]:
        return (self[i] for i in range(len(self)))

    def carry(self) -> Any:
        """The values, which go into the assessment with their meaning, or decide what does."""
        self._settle(Fate.CARRIED)
        return self.values

    def quote(self) -> str:
        """The values and their place, as in `0.05 (cod.dat, line 12)`, for a line that the user reads."""
        self._settle(Fate.QUOTED)
        return self.describe()

    def dismiss(self, reason: str) -> None:
        """Declare that the values change nothing that the source program estimates, and why."""
        self._settle(Fate.DISMISSED)
        self.entry.reasons.add(reason)

    def describe(self) -> str:
        return f"{_in_brief(self.entry.values[self.positions.ravel()])} ({self.place()})"

    def place(self) -> str:
        name = Path(self.entry.source).name
        if not self.positions.size:
            return name
        first, last = (self.entry.locate(int(end))[0] for end in (self.positions.min(), self.positions.max()))
        return f"{name}, line {first}" if first == last else f"{name}, lines {first}-{last}"

    def _settle(self, fate: Fate) -> None:
        self.entry.fates[self.positions] = np.maximum(self.entry.fates[self.positions], fate)


class Ledger:
    """All that the readers of one import have read."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []

    def enter(self, what: str, source: str, values: Any, locate: Locate) -> Field:
        values = np.array(values)
        self.entries.append(Entry(what, source, values.ravel(), locate, np.zeros(values.size, np.int8)))
        return Field(self.entries[-1], np.arange(values.size).reshape(values.shape))

    def unsettled(self) -> list[str]:
        """Each read that has values which nobody has accounted for."""
        fields = (Field(entry, np.flatnonzero(entry.fates == Fate.UNSETTLED)) for entry in self.entries)
        return [f"{left.entry.what}, {left.describe()}" for left in fields if len(left)]


def _in_brief(values: np.ndarray) -> str:
    """A few values in full; many as their range."""
    if values.dtype.kind not in "fiu":
        return " ".join(str(word)[:40] for word in values[:VALUES_SHOWN]) + " ..." * (len(values) > VALUES_SHOWN)
    known = values[~np.isnan(values)]
    if not known.size:
        return "none"
    if len(values) > 1 and len(known) == len(values) and not np.ptp(known):
        return f"all {known[0]:g}"
    if len(values) > VALUES_SHOWN:
        return f"{known.min():g} to {known.max():g}"
    return ", ".join(f"{value:g}" for value in values)
