"""What advice and checks return: tables, and the words that must travel with them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from baranov.features import FIGURES, PAGES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from baranov.plotting.charts import Charts


class View(NamedTuple):
    """How one kind of findings is shown. `headline` gives a sentence for the report's first screen."""

    title: str
    charts: Callable[["Findings"], "Charts"]
    tables: Callable[["Findings"], dict[str, pd.DataFrame]]
    headline: Callable[["Findings"], str] | None = None


@dataclass(frozen=True, repr=False)
class Findings:
    """Tables by name, with notes on how they were made. `Run.add` puts them in the report.

    `warning` is empty unless the figures must not be taken at face value; every table then has it
    as a last column.
    """

    kind: str
    tables: dict[str, pd.DataFrame]
    notes: list[str]
    warning: str = ""
    settings: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for table in self.tables.values() if self.warning else ():
            table["warning"] = self.warning

    @property
    def converged(self) -> bool:
        """False if any fit behind these tables did not converge."""
        return "NOT CONVERGED" not in self.warning

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name]

    def plots(self) -> list[str]:
        """The names that `plot` takes."""
        return list(self._view.charts(self))

    def plot(self, name: str | None = None) -> "Figure":
        """One of the figures; by default the first."""
        from baranov.plotting.charts import draw

        charts = self._view.charts(self)
        return draw(charts, name or next(iter(charts)), self.warning).figure

    def files(self) -> dict[str, bytes]:
        """The contents of any files that go with the tables, by name. Advice has a page and a spreadsheet."""
        return import_module(PAGES[self.kind]).files(self) if self.kind in PAGES else {}

    @property
    def _view(self) -> View:
        return import_module((FIGURES | PAGES)[self.kind]).VIEW

    def __repr__(self) -> str:
        return "\n".join([f"<{self.kind}: tables {', '.join(self.tables)}>", *self.notes, self.warning]).strip()

    def _repr_html_(self) -> str:
        from baranov.plotting.html import card

        view = self._view
        names = {"plots": self.plots(), "names": list(self.tables)}
        return card(view.title, self.warning, self.notes, tables=view.tables(self), **names)
