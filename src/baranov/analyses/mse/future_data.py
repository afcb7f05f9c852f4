"""An assessment's tables, grown by a simulated year at a time."""

from typing import Any

import numpy as np
import pandas as pd

from baranov.analyses.mse.monitoring import LEAST, Monitor, State
from baranov.analyses.refitting import final_year
from baranov.analyses.simulate.api import with_observations, with_tables
from baranov.assessment import Assessment
from baranov.blocks.metadata import Labels, Observation, read
from baranov.errors import InputError
from baranov.spec.tables import Table

STILL_RUNNING = 3  # A series goes on if it has a value in this many last years.


def require_tables(assessment: Assessment) -> None:
    """Each observation must be one of Baranov's, and come from a table by year."""
    data = assessment.data
    if "incident" in data.dims and (data.attrs.get("exact_catch") or "aged" in data or "weights" in data):
        raise InputError("refits in the loop cannot carry a length model's exact catches, ages or weights forward")
    for rv in assessment.model.observed_RVs:
        if read(rv, Observation).cells is None or read(rv, Labels).attrs.get("table") not in assessment._tables:
            raise InputError(
                f"{rv.name} cannot be carried into future years: refits in the loop need every observation to be "
                "made by a block such as lognormal, from a table of the data"
            )
        if read(rv, Labels).attrs.get("auxiliary"):
            raise InputError(f"{rv.name} cannot be carried into future years: the loop simulates only the stock")
        if read(rv, Labels).attrs.get("not_proportional"):
            raise InputError(f"{rv.name} cannot be carried into future years: it is not proportional to the stock")


class FutureData:
    """Each series repeats the design of its latest year: the same cells, sample sizes, errors and biology."""

    def __init__(self, assessment: Assessment, monitor: Monitor) -> None:
        self._assessment, self._monitor, self.tables = assessment, monitor, dict(assessment._tables)
        self._last_catch = final_year(assessment, "catch")
        self._observed = {one.attrs["table"] for one in monitor.series}
        self._fill_oldest_catch()

    def _fill_oldest_catch(self) -> None:
        """A cohort analysis rebuilds a year class from its catch at the oldest age, once later years follow.

        A last catch of 0 would empty it. It becomes the catch that gives back the draw's own numbers.
        """
        spec, table = self._assessment._spec, self.tables.get("catch_at_age")
        tied = getattr(spec, "oldest_f_ages", None)
        if tied is None or table is None:
            return
        rows, ages, then = table.frame, self._assessment.data["age"].values, self._monitor.past(self._last_catch)
        empty = (rows["year"] == self._last_catch) & (rows["age"] == ages[-1]) & (rows["value"] == 0)
        rate = (then.caught / then.start)[(ages >= tied[0]) & (ages <= tied[1])].mean()
        catch = then.start[-1] * max(rate, LEAST) / spec.units.numbers_factor
        self.tables["catch_at_age"] = Table(
            table.source, rows.assign(value=rows["value"].mask(empty, catch)), table.keys
        )

    def add(self, year: int, state: State, rng: np.random.Generator) -> None:
        """Give every series that lacks this year a row for it, as observed of a stock in this state."""
        original = self._assessment._tables
        simulated = with_observations(original, self._monitor.series, self._monitor.observe(state, rng))
        for name, table in simulated.items():
            if "year" not in table.keys:
                continue
            held, parts = self.tables[name].frame, []
            for fleet, rows in self._by_fleet(table.frame).items():
                latest = self._latest(name, rows)
                own = self._by_fleet(held)[fleet]
                if latest is not None and year not in self._years(own[self._filled(own)]).values:
                    held = held.drop(own.index[self._years(own) == year])
                    rows = rows[self._years(rows) == latest]
                    rows = self._exact(name, rows, latest, state)
                    parts.append(rows.assign(year=rows["year"] + year - latest))
            self.tables[name] = Table(table.source, pd.concat([held, *parts], ignore_index=True), table.keys)

    def files(self) -> dict[str, bytes]:
        return with_tables(self._assessment, self.tables)

    def _latest(self, name: str, rows: pd.DataFrame) -> int | None:
        """The year to repeat: the last with values, and for a fishery the last in which it fished."""
        filled = self._filled(rows)
        if name in ("catch", "catch_at_age", "catch_total", "release_at_age", "release_total", "effort"):
            filled &= rows["value"] > 0
        latest = self._years(rows[filled]).max()
        if latest > self._last_catch - STILL_RUNNING:
            return int(latest)
        return None

    def _exact(self, name: str, rows: pd.DataFrame, year: int, now: State) -> pd.DataFrame:
        """Catches and effort that the model takes as exact follow the stock without error. Bycatch ends."""
        if "effort" in rows:
            return rows.assign(effort=rows["effort"] * max(now.fishing / self._monitor.past(year).fishing, LEAST))
        if name in self._observed:
            return rows
        if name == "catch_at_age":
            ages = np.searchsorted(self._assessment.data["age"].values, rows["age"])
            caught = np.maximum(now.caught, LEAST * now.start)  # A cohort analysis needs a catch even in a closure.
            return rows.assign(value=caught[ages] / self._assessment._spec.units.numbers_factor)
        if name == "catch":
            return rows.assign(value=rows["value"] * now.caught[0] / self._monitor.past(year).caught[0])
        if name == "effort":
            return rows.assign(value=rows["value"] * now.fishing / self._monitor.past(year).fishing)
        return rows.assign(value=0.0) if name.startswith("bycatch") else rows

    def _years(self, rows: pd.DataFrame) -> pd.Series:
        """The model's year of each row. It need not begin in January."""
        first_month = getattr(self._assessment._spec, "recruitment_month", 1)
        return (
            rows["year"] + ((rows["month"] - first_month + 0.5) // 12).astype(int) if "month" in rows else rows["year"]
        )

    @staticmethod
    def _filled(rows: pd.DataFrame) -> pd.Series:
        return rows["value"].notna() if "value" in rows else pd.Series(True, rows.index)

    @staticmethod
    def _by_fleet(frame: pd.DataFrame) -> dict[Any, pd.DataFrame]:
        return dict(list(frame.groupby("fleet"))) if "fleet" in frame else {None: frame}
