"""What advice and checks return: tables, and the words that must travel with them."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        from baranov.report import findings_charts

        return list(findings_charts(self))

    def plot(self, name: str | None = None) -> "Figure":
        """One of the figures; by default the first."""
        from baranov.report import draw, findings_charts

        charts = findings_charts(self)
        return draw(charts, name or next(iter(charts)), self.warning).figure

    def __repr__(self) -> str:
        return "\n".join([f"<{self.kind}: tables {', '.join(self.tables)}>", *self.notes, self.warning]).strip()

    def _repr_html_(self) -> str:
        from baranov.report.notebook import findings_html

        return findings_html(self)
