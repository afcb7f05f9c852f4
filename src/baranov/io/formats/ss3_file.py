"""The catches, indices and compositions of a Stock Synthesis data file, in the 3.30 or the older layout."""

from pathlib import Path

import numpy as np
import pandas as pd

from baranov.io.files import File
from baranov.io.formats.streams import LIMITS, Tokens

END = -9999


class Ss3File:
    """Fleets count from 1. `catch` has year, fleet, value; `index` has year, timing, fleet, value, se."""

    def __init__(self, path: Path) -> None:
        self._t = t = Tokens(File.read(path))
        self.first_year = t.whole("the first year", 0, 2999)
        self.last_year = t.whole("the last year", self.first_year + 2, min(self.first_year + LIMITS["years"], 2999))
        self.seasons = t.whole("the number of seasons", 1, 12)
        self._months = t.numbers("the months in each season", self.seasons, low=0)
        self.skipped: list[str] = []
        # In the older layout the fleets' names come after four numbers.
        self._modern = t.peek(4) is not None
        self._read_fleets()
        self._read_indices()
        self._skip_discards_and_mean_size()
        self._read_compositions()
        if t.words(t.remaining, "the rest")[-1:] != ["999"] and not any(
            line.strip()[:3] == "999" for line in t.lines[-5:]
        ):
            t.fail("the file does not end with 999, so it may have been cut short")

    def _rows(self, what: str, width: int) -> np.ndarray:
        t = self._t
        if not self._modern:
            return t.numbers(what, t.whole(f"the number of rows of {what}", 0, 10**6), width)
        rows = []
        while (row := t.numbers(what, width))[0] != END:
            rows.append(row)
        return np.reshape(rows, (-1, width))

    def _read_fleets(self) -> None:
        t = self._t
        if self._modern:
            t.numbers("the sub-seasons and the spawning month", 2)
            self.sexes, self._ages = (
                abs(t.whole("the number of sexes", -1, 2)),
                t.whole("the oldest age", 1, LIMITS["ages"]),
            )
            self.areas, n = t.whole("the number of areas", 1, 100), t.whole("the number of fleets", 1, LIMITS["fleets"])
            fleets = [(t.numbers("a fleet's settings", 5), t.words(1, "a fleet's name")[0]) for _ in range(n)]
            self.names, settings = [name for _, name in fleets], np.array([row for row, _ in fleets])
            self.fishes, self.catch_units, self._timing = settings[:, 0] <= 2, settings[:, 3], np.full(n, 0.5)
            t.numbers("the bycatch settings", int((settings[:, 0] == 2).sum()), 6)
            self.catch = pd.DataFrame(self._rows("the catches", 5)[:, [0, 2, 3]], columns=["year", "fleet", "value"])
            return
        t.numbers("the spawning season")
        fisheries = t.whole("the number of fisheries", 1, LIMITS["fleets"])
        n, self.areas = (
            fisheries + t.whole("the number of surveys", 0, LIMITS["fleets"]),
            t.whole("the number of areas", 1, 100),
        )
        self.names = t.words(1, "the fleets' names")[0].split("%")
        if len(self.names) != n:
            t.fail(f"there are {len(self.names)} names for {n} fleets")
        self._timing, self.fishes = t.numbers("the fleets' timing and areas", 2, n)[0], np.arange(n) < fisheries
        self.catch_units = np.append(t.numbers("the catch units and errors", 2, fisheries)[0], np.ones(n - fisheries))
        self.sexes, self._ages = t.whole("the number of sexes", 1, 2), t.whole("the oldest age", 1, LIMITS["ages"])
        initial, rows = t.numbers("the equilibrium catches", fisheries), self._rows("the catches", fisheries + 2)
        parts = [
            {"year": [*rows[:, -2], -999], "fleet": k + 1, "value": [*rows[:, k], initial[k]]} for k in range(fisheries)
        ]
        self.catch = pd.concat(map(pd.DataFrame, parts))

    def _read_indices(self) -> None:
        t, n = self._t, len(self.names)
        count = 0 if self._modern else t.whole("the number of indices", 0, 10**6)
        self.index_units, self.index_errors = t.numbers("the indices' units", n, 3 + self._modern)[:, 1:3].T
        rows = self._rows("the indices", 5) if self._modern else t.numbers("the indices", count, 5)
        for fleet in {*np.abs(rows[:, 2]), *self.catch["fleet"]}:
            t.checked(fleet, "a fleet's number, in the catches or indices above,", 1, n)
        self.index = pd.DataFrame(rows, columns=["year", "timing", "fleet", "value", "se"])
        if self._modern:
            self.index["timing"] = (rows[:, 1] - 1) / 12
        else:
            season = np.clip(np.abs(rows[:, 1]).astype(int) - 1, 0, self.seasons - 1)
            within = np.abs(self._timing[np.abs(rows[:, 2]).astype(int) - 1])
            self.index["timing"] = (np.cumsum(self._months)[season] - (1 - within) * self._months[season]) / 12

    def _skip_discards_and_mean_size(self) -> None:
        t = self._t
        fleets = t.whole("the number of fleets with discards", 0, len(self.names))
        t.numbers("the discard settings", fleets, 3)
        if (fleets or not self._modern) and len(self._rows("the discards", 5)):
            self.skipped.append("discards")
        sizes = t.whole("the mean body size flag or count", 0, 10**6)
        t.numbers("its degrees of freedom", int(sizes > 0 or not self._modern))
        if sizes and len(
            self._rows("the mean body sizes", 7) if self._modern else t.numbers("the mean body sizes", sizes, 6)
        ):
            self.skipped.append("mean body sizes")

    def _read_compositions(self) -> None:
        t, n = self._t, len(self.names)
        method = t.whole("the length bin method", 1, 3)
        t.numbers(
            "the population's length bins",
            (0, 3, 0)[method - 1] or (t.whole("their number", 1, LIMITS["bins"]) if method == 3 else 0),
        )
        self.lengths = self.ages = pd.DataFrame()
        if not self._modern or t.whole("the length composition flag", 0, 1):
            t.numbers("the length composition settings", 7 * n if self._modern else 3)
            bins = t.numbers("the length bins", t.whole("the number of length bins", 0, LIMITS["bins"]))
            self.lengths = self._long(
                self._rows("the length compositions", 6 + self.sexes * len(bins)), [], "length_lower", bins
            )
        bins = t.numbers("the age bins", t.whole("the number of age bins", 0, LIMITS["bins"]))
        if len(bins) or not self._modern:
            t.numbers("the ageing errors", t.whole("the number of ageing errors", 0, 100), 2, self._ages + 1)
            count = 0 if self._modern else t.whole("the number of age compositions", 0, 10**6)
            t.numbers("the age composition settings", 7 * n + 1 if self._modern else 2)
            width = 9 + self.sexes * len(bins)
            rows = (
                self._rows("the age compositions", width)
                if self._modern
                else t.numbers("the age compositions", count, width)
            )
            self.ages = self._long(rows, ["ageing_error", "length_from", "length_to"], "age", bins)

    def _long(self, rows: np.ndarray, extra: list[str], dim: str, bins: np.ndarray) -> pd.DataFrame:
        """Fitted rows only, one row a bin."""
        head = ["year", "month" if self._modern else "season", "fleet", "sex_code", "partition", *extra, "sample_size"]
        rows = rows[(rows[:, 0] > 0) & (rows[:, 2] > 0) & (rows[:, 2] <= len(self.names))]
        table = pd.DataFrame(np.repeat(rows[:, : len(head)], self.sexes * len(bins), axis=0), columns=head)
        table["fleet"] = np.array(self.names)[table["fleet"].astype(int) - 1]
        sexes = np.repeat(["female", "male"] if self.sexes == 2 else ["both"], len(bins))
        return table.assign(
            sex=np.tile(sexes, len(rows)),
            **{dim: np.tile(bins, self.sexes * len(rows))},
            value=rows[:, len(head) :].ravel(),
        )
