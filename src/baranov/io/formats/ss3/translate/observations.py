"""What all tables of observations share: which rows are fitted, and when and from what they were sampled."""

import numpy as np
import pandas as pd

from baranov.io.formats.ledger import Field
from baranov.io.formats.ss3.file import SURVEY
from baranov.io.formats.ss3.indices import FLEET, MONTH, TIMED, YEAR
from baranov.io.formats.ss3.stream import require, unsupported
from baranov.io.formats.ss3.translate.context import Translation

PARTS = ("all", "discarded", "landed")


class Observations:
    """Tables must be taken in the order of the data file. The first row of a fleet in a sub-season sets the month of
    all its other rows there, whether or not it is fitted."""

    def __init__(self, x: Translation) -> None:
        self.x = x
        self._months: dict[tuple[int, int, int], float] = {}
        for fleet in x.data.fleets:
            fleet.timing.dismiss("the fleet's rows have their own months")

    def within_years(self, rows: Field) -> Field:
        """The rows that Stock Synthesis keeps, fitted or not."""
        x = self.x
        rows[rows.values[:, YEAR] < x.data.first_year].dismiss("Stock Synthesis skips rows before the first year")
        rows = rows[rows.values[:, YEAR] >= x.data.first_year]
        require(rows[:, FLEET], np.isin(abs(rows.values[:, FLEET]), list(x.names)), "there is no fleet {}")
        require(rows[:, YEAR], rows.values[:, YEAR] % 1 == 0, "a year must be a whole number, not {}")
        require(rows[:, MONTH], abs(rows.values[:, MONTH]) % TIMED < 13, "a month must be below 13, not {}")
        for row in rows.values:
            self._months.setdefault(*self._time(row))
        return rows

    def is_fitted(self, rows: Field) -> np.ndarray:
        return np.asarray((rows.values[:, FLEET] > 0) & (rows.values[:, YEAR] <= self.x.model.last_fitted_year))

    def fitted(self, rows: Field, what: str) -> Field:
        """The rows of a table of samples that are fitted. The others are named."""
        rows = self.within_years(rows)
        if len(marked := rows[rows.values[:, MONTH] < 0]):
            unsupported(marked, f"a super-period of {what}")
        self.leave_out(rows[~self.is_fitted(rows)], what)
        return rows[self.is_fitted(rows)]

    def leave_out(self, rows: Field, what: str) -> None:
        if len(rows):
            rows.quote()
            self.x.result.left_out.append(
                f"{len(rows):,} {'rows' if len(rows) > 1 else 'row'} of {what} that Stock Synthesis shows and does not "
                f"fit ({rows.place()})."
            )

    def keys(self, rows: Field) -> pd.DataFrame:
        """Each row's fleet, year, number among that fleet's rows of the year, and month."""
        year, fleet = rows[:, [YEAR, FLEET]].carry().astype(int).T
        table = pd.DataFrame({"fleet": [self.x.names[abs(k)] for k in fleet], "year": year})
        table["sample"] = table.groupby(["fleet", "year"]).cumcount() + 1
        rows[:, MONTH].dismiss("the sample is of the whole year, or an earlier row has set its month")
        table["month"] = [self._months[self._time(row)[0]] for row in rows.values]
        rows[table["month"].to_numpy() == abs(rows.values[:, MONTH]) % TIMED, MONTH].carry()
        return table

    def parts(self, rows: Field, column: int) -> list[str]:
        """A fleet that discards nothing lands all that it catches."""
        gear, codes = self.x.control.gear, rows[:, column]
        require(codes, np.isin(codes.carry(), range(len(PARTS))), "a partition must be 0, 1 or 2, not {}")
        fleets = rows.values[:, FLEET].astype(int)
        discards = np.array([gear.length[k].settings.values[1] or gear.age[k].settings.values[1] for k in fleets], bool)
        require(codes, discards | (codes.values != 1), "this is a sample of discards, and its fleet has no retention")
        return [PARTS[int(code)] for code in codes.values * discards]

    def _time(self, row: np.ndarray) -> tuple[tuple[int, int, int], float]:
        """A row's fleet, year and sub-season, and its month: NaN for a fishery's sample of the whole year."""
        fleet, month = self.x.data.fleets[abs(int(row[FLEET])) - 1], abs(row[MONTH])
        parts = int(self.x.data.subseasons.values)
        if fleet.kind != SURVEY and month < TIMED and fleet.timing.carry() < 0:
            return (fleet.number, int(row[YEAR]), parts // 2), np.nan
        month = max(month % TIMED, 1.0)
        return (fleet.number, int(row[YEAR]), int((month - 1) / 12 * parts + 1e-9)), month
