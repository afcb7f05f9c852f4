"""Peels, hindcasts and fits without a fleet: which data each one keeps, and how its result is scored."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from baranov.analyses.graph.masks import Masks, Series

HINDCAST_COLUMNS = ["peel", "index", "year", "age", "observed", "predicted", "naive"]


@dataclass(frozen=True)
class Peeler:
    """Hides the last years of a model's data. A series that outlasts the catches keeps its lead in every peel."""

    masks: Masks
    last_catch: int

    def peel(self, years: int) -> None:
        self.masks.show(lambda series: ~(series.year > self.end(series) - years), self.last_catch - years)

    def hindcast(self, years: int) -> None:
        """As a peel, but with one more year of catch, so that the stock can be carried into the year to predict."""
        self.masks.show(
            lambda series: ~(series.year > self.end(series) - years + (series.role == "catch")),
            self.last_catch - years + 1,
        )

    def leave_out(self, fleet: str) -> None:
        """Hide all that a fleet says of the stock, except what it took."""
        self.masks.show(lambda series: (series.fleet != fleet) | (series.role == "catch"))

    def end(self, series: Series) -> float:
        return float(np.nanmax(series.year[series.used], initial=self.last_catch))

    def fleets(self) -> list[str]:
        """The fleets that can be left out: there must be another to go by."""
        series = [one for one in self.masks.series if one.role != "catch" and not one.attrs.get("auxiliary")]
        informing = {str(x) for one in series for x in one.fleet[one.used]}
        return sorted(informing) if len(informing) > 1 else []

    def targets(self, series: Series, years: int) -> tuple[np.ndarray, np.ndarray]:
        """The cells of an index that a hindcast predicts, and for each the last value before it: the naive forecast.

        The youngest age is passed over, since no earlier data have seen that year class.
        """
        naive, year = np.full(series.values.shape, np.nan), self.end(series) - years + 1
        youngest = (self.masks.model.coords.get("age") or [np.nan])[0]
        wanted = series.used & (series.year == year) & (series.age != youngest) & (series.role == "index")
        for cell in map(tuple, np.argwhere(wanted)):
            alike = (series.fleet == series.fleet[cell]) & ((series.age == series.age[cell]) | np.isnan(series.age))
            if (earlier := series.used & alike & (series.year < year)).any():
                naive[cell] = series.values[earlier & (series.year == series.year[earlier].max())][-1]
        return ~np.isnan(naive), naive


def mohn(retro: pd.DataFrame) -> pd.DataFrame:
    """Mohn's rho: the mean, over the peels, of the last year's estimate relative to the full fit's, less 1."""
    full = retro[retro["peel"] == 0].set_index(["quantity", "year"])["estimate"].rename("full")
    ends = retro[retro["peel"] > 0].sort_values("year").groupby(["quantity", "peel"]).tail(1)
    ends = ends.join(full, on=["quantity", "year"])
    gaps = (ends["estimate"] / ends["full"].where(ends["full"] != 0) - 1).groupby(ends["quantity"])
    table = pd.DataFrame({"rho": gaps.mean(), "peels": gaps.count()})
    return table.reindex(retro["quantity"].unique()).rename_axis("quantity").reset_index()


def mase(hindcast: pd.DataFrame) -> pd.DataFrame:
    """The mean absolute error of each index's hindcasts, over that of the naive forecast. Below 1 is skill.

    Errors are those of the logs, unless the index has values that are not above 0.
    """
    rows = []
    for index, own in hindcast.groupby("index", sort=False):
        values = own[["observed", "predicted", "naive"]].to_numpy(float)
        observed, predicted, naive = (np.log(values) if (values > 0).all() else values).T
        ours, theirs = np.abs(observed - predicted).mean(), np.abs(observed - naive).mean()
        rows.append((index, ours / theirs if theirs else np.nan, ours, theirs, len(own)))
    return pd.DataFrame(rows, columns=["index", "mase", "error", "naive_error", "predictions"])
