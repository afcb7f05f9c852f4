"""The catches, indices and compositions of a Stock Synthesis data file, in the 3.30 or the older layout."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from baranov.io.files import File
from baranov.io.formats.ledger import Field, Ledger
from baranov.io.formats.ss3.stream import Stream
from baranov.io.formats.streams import LIMITS

EQUILIBRIUM = -999
FISHERY, BYCATCH, SURVEY, PREDATOR = 1, 2, 3, 4


@dataclass(frozen=True)
class Catches:
    """One fleet's records. The older layout gives its equilibrium catch apart, and one error for all years."""

    year: Field
    value: Field
    error: Field
    equilibrium: Field


class Ss3File:
    """What says how to read on is settled here. The importer settles the rest.

    `index` has the columns year, month (season, in the older layout), fleet, value and error. `structure`, `tables`
    and `settings` hold, by name, what only an age-structured model can use.
    """

    def __init__(self, path: Path, ledger: Ledger) -> None:
        self._t = t = Stream(File.read(path), ledger)
        self.structure: dict[str, Field] = {}
        self.tables: dict[str, Field] = {}
        self.settings: dict[str, list[Field]] = {}
        self.compositions: dict[str, pd.DataFrame] = {}
        self.first_year = t.whole("the first year", 0, 2999)
        self.last_year = t.whole("the last year", self.first_year + 2, min(self.first_year + LIMITS["years"], 2999))
        self.seasons = t.codes("the number of seasons", low=1, high=12)
        self.months = t.field("the months in each season", self.seasons.carry(), low=0)
        self.modern = t.peek(4) is not None  # In the older layout the fleets' names come after four numbers.
        if self.modern:
            self._read_fleets()
        else:
            self._read_older_fleets()
        self._read_indices()
        self._read_discards_and_mean_size()
        self._read_lengths()
        self._read_ages()
        self._read_rest()

    def _read_rest(self) -> None:
        t = self._t
        self.rest = t.word_field(t.remaining, "the rest")
        if list(self.rest.values[-1:]) != ["999"] and not any(line.strip()[:3] == "999" for line in t.lines[-5:]):
            t.fail("the file does not end with 999, so it may have been cut short")

    def _count(self, what: str) -> int | None:
        """The older layout counts a table's rows beforehand."""
        return None if self.modern else self._t.whole(f"the number of rows of {what}", 0, 10**6)

    def _listed(self, what: str) -> int | None:
        """The count of a table that has a switch: 0 if it is off."""
        switch = self._t.codes(f"the switch for {what}", low=0, high=10**6)
        switch.dismiss("it only says whether a list follows")
        return None if switch.values else 0

    def _rows(self, what: str, width: int, count: int | None = None) -> Field:
        """That many rows, or else those before the row that starts with -9999."""
        return self._t.rows(what, width) if count is None else self._t.field(what, count, width)

    def _setting(self, table: str, what: str, *shape: int) -> Field:
        field = self._t.field(what, *shape)
        self.settings.setdefault(table, []).append(field)
        return field

    def _rule_count(self) -> int:
        """The first versions of 3.30 have no least sample size among a fleet's composition settings."""
        return len(self.names) * (6 if self._t.width() == 6 else 7)

    def _read_sexes_and_ages(self) -> None:
        self.structure["sexes"] = sexes = self._t.codes("the number of sexes", low=-1, high=2)
        self._t.require(sexes, sexes.values != 0, "the number of sexes must be 1, 2 or -1, not {}")
        self.structure["oldest age"] = oldest = self._t.codes("the oldest age", low=1, high=LIMITS["ages"])
        self._sexes, self._ages = abs(sexes.values), oldest.values

    def _read_fleets(self) -> None:
        t = self._t
        self.structure["sub-seasons"] = t.field("the number of sub-seasons")
        self.structure["spawning month"] = t.field("the spawning month")
        self._read_sexes_and_ages()
        self.structure["areas"] = t.codes("the number of areas", low=1, high=100)
        self.names, self.kinds, settings = [], [], []
        for _ in range(t.whole("the number of fleets", 1, LIMITS["fleets"])):
            self.kinds.append(t.whole("a fleet's type", FISHERY, PREDATOR))
            settings.append(t.field("a fleet's settings", 4))
            self.names.append(t.word_field(1, "a fleet's name").carry()[0])
        self.timing, self.areas, self.catch_units, self.multipliers = ([row[i] for row in settings] for i in range(4))
        self.bycatch = t.field("the bycatch settings", self.kinds.count(BYCATCH), 6)
        self.bycatch.dismiss("they serve benchmarks and forecasts")
        rows = self._rows("the catches", 5)
        self._require_fleets(rows[:, 2], rows[:, 2].carry())
        self.catch_seasons, self.catches = rows[:, 1], []
        for k in range(len(self.names)):
            own = rows[rows[:, 2].values == k + 1]
            self.catches.append(Catches(own[:, 0], own[:, 3], own[:, 4], own[own[:, 0].values == EQUILIBRIUM, 3]))

    def _read_older_fleets(self) -> None:
        t = self._t
        self.structure["spawning season"] = t.field("the spawning season")
        fisheries = t.whole("the number of fisheries", 1, LIMITS["fleets"])
        surveys = t.whole("the number of surveys", 0, LIMITS["fleets"])
        self.structure["areas"] = t.codes("the number of areas", low=1, high=100)
        self.names = t.word_field(1, "the fleets' names").carry()[0].split("%")
        if len(self.names) != fisheries + surveys:
            t.fail(f"there are {len(self.names)} names for {fisheries + surveys} fleets")
        self.timing, self.areas = map(list, t.field("the fleets' timing and areas", 2, len(self.names)))
        units, errors = t.field("the catch units and errors", 2, fisheries)
        self.catch_units, self.multipliers = list(units), []
        errors[errors.values < 0].carry()  # This marks a fleet that only discards.
        self.kinds = [BYCATCH if error < 0 else FISHERY for error in errors.values] + [SURVEY] * surveys
        self._read_sexes_and_ages()
        initial = t.field("the equilibrium catches", fisheries, 1)
        rows = self._rows("the catches", fisheries + 2, self._count("the catches"))
        self.catch_seasons = rows[:, -1]
        self.catches = [Catches(rows[:, -2], rows[:, k], errors[k], initial[k]) for k in range(fisheries)]

    def _require_fleets(self, column: Field, numbers: np.ndarray) -> None:
        valid = np.isin(numbers, 1 + np.arange(len(self.names)))
        self._t.require(column, valid, f"a fleet's number must be from 1 to {len(self.names)}, not {{}}")

    def _read_indices(self) -> None:
        t, count = self._t, self._count("the indices")
        width = 4 if self.modern and t.width() != 3 else 3  # The first versions of 3.30 have no fourth column.
        settings = t.field("the indices' units", len(self.names), width)
        settings[:, 0].dismiss("Stock Synthesis goes by the order of these rows")
        settings[:, 3:].dismiss("it asks for a report")
        self.index_units, self.index_errors = settings[:, 1], settings[:, 2]
        self.index = self._rows("the indices", 5, count)
        year, month, fleet, _, error = self.index.values.T
        self._require_fleets(self.index[:, 2], abs(fleet))
        unread = year < self.first_year
        t.require(self.index[:, 4], unread | (error >= 0), "an index's error must be 0 or more, not {}")
        for k in np.unique(abs(fleet)):
            marks = self.index[(abs(fleet) == k) & (month < 0) & ~unread, 1]
            if len(marks) % 2:
                t.require(marks[-1], False, "this {} starts a super-period that no later row ends")

    def _read_discards_and_mean_size(self) -> None:
        t = self._t
        fleets = t.whole("the number of fleets with discards", 0, len(self.names))
        self._setting("discards", "the discard settings", fleets, 3)
        count = self._count("the discards")
        self.tables["discards"] = self._rows("the discards", 5, count if fleets or not self.modern else 0)
        count = self._listed("mean body sizes") if self.modern else self._count("the mean body sizes")
        self._setting("mean body sizes", "its degrees of freedom", int(count is None or not self.modern))
        self.tables["mean body sizes"] = self._rows("the mean body sizes", 7 if self.modern else 6, count)

    def _read_lengths(self) -> None:
        t, table = self._t, "length compositions"
        self.bin_method = t.codes("the length bin method", low=1, high=3)
        if (method := self.bin_method.carry()) > 1:
            count = 3 if method == 2 else t.whole("the number of the population's length bins", 1, LIMITS["bins"])
            self.structure["length bins"] = t.field("the population's length bins", count)
        layout = t.whole("the length composition flag", 0, 2) if self.modern else 1
        if not layout:
            return
        if layout == 2:  # A list by fleet and partition.
            self.settings[table] = [self._rows("the length composition settings", 9)]
        else:
            self._setting(table, "the length composition settings", self._rule_count() if self.modern else 3)
        bins = self._setting(table, "the length bins", t.whole("the number of length bins", 0, LIMITS["bins"]))
        self.tables[table] = self._rows(f"the {table}", 6 + self._sexes * len(bins), self._count(f"the {table}"))
        self.compositions[table] = self._long(self.tables[table].values, [], "length_lower", bins.values)

    def _read_ages(self) -> None:
        t, table = self._t, "age compositions"
        bins = self._setting(table, "the age bins", t.whole("the number of age bins", 0, LIMITS["bins"]))
        if self.modern and not len(bins):
            return
        self._setting(table, "the ageing errors", t.whole("the number of ageing errors", 0, 100), 2, self._ages + 1)
        count = self._count(f"the {table}")
        self._setting(table, "the age composition settings", self._rule_count() + 1 if self.modern else 2)
        self.tables[table] = self._rows(f"the {table}", 9 + self._sexes * len(bins), count)
        extra = ["ageing_error", "length_from", "length_to"]
        self.compositions[table] = self._long(self.tables[table].values, extra, "age", bins.values)

    def _long(self, rows: np.ndarray, extra: list[str], dim: str, bins: np.ndarray) -> pd.DataFrame:
        """Fitted rows only, one row a bin."""
        head = ["year", "month" if self.modern else "season", "fleet", "sex_code", "partition", *extra, "sample_size"]
        rows = rows[(rows[:, 0] > 0) & (rows[:, 2] >= 1) & (rows[:, 2] <= len(self.names))]
        table = pd.DataFrame(np.repeat(rows[:, : len(head)], self._sexes * len(bins), axis=0), columns=head)
        table["fleet"] = np.array(self.names)[table["fleet"].astype(int) - 1]
        sexes = np.repeat(["female", "male"] if self._sexes == 2 else ["both"], len(bins))
        return table.assign(
            sex=np.tile(sexes, len(rows)),
            **{dim: np.tile(bins, self._sexes * len(rows))},
            value=rows[:, len(head) :].ravel(),
        )
