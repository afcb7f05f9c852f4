"""Commercial catch rates (Sinclair 2000; Haist & Fournier 2002)."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
import pandas as pd
from scipy import stats

from baranov.errors import InputError
from baranov.prepare.frames import fished, index_table, require


def ratio_cpue(records: pd.DataFrame, by: Sequence[str] = ("year",)) -> pd.DataFrame:
    """Summed catch over summed effort, with the standard error of a ratio estimator."""
    records = fished(records, *by)
    groups = records.groupby(list(by))
    rate = groups["catch"].transform("sum") / groups["effort"].transform("sum")
    sums = records.assign(squares=(records["catch"] - rate * records["effort"]) ** 2, records=1)
    sums = sums.groupby(list(by))[["catch", "effort", "squares", "records"]].sum()
    cv = np.sqrt(sums["squares"] * sums["records"] / (sums["records"] - 1)) / sums["catch"]
    return index_table(sums["catch"] / sums["effort"], cv, records=sums["records"])


def qualified_cpue(
    records: pd.DataFrame,
    level: float = 0.1,
    statistic: Literal["median", "ratio"] = "median",
    by: Sequence[str] = ("year",),
) -> pd.DataFrame:
    """The catch rate of the records in which the species is at least `level` of `total_catch`.

    Leaving out the poor hauls biases it upwards, and more so when the stock is low.
    """
    if not 0 <= level <= 1:
        raise InputError(f"the qualifying level must be from 0 to 1, not {level}")
    records = fished(records, "total_catch", *by)
    records = records[(records["catch"] >= level * records["total_catch"]) & (records["catch"] > 0)]
    if statistic == "ratio":
        return ratio_cpue(records, by)
    groups = require(records, "catch").assign(rate=records["catch"] / records["effort"]).groupby(list(by))["rate"]
    # The error of a median, from the order statistics one binomial standard deviation to either side.
    cv = groups.agg(lambda x: np.ptp(np.quantile(x, np.clip(0.5 + np.array([-0.5, 0.5]) / np.sqrt(len(x)), 0, 1))) / 2)
    return index_table(groups.median(), cv / groups.median(), records=groups.size())


def adjusted_effort(records: pd.DataFrame, index: pd.DataFrame) -> pd.DataFrame:
    """All catch, with or without recorded effort, over the catch rate."""
    catch = require(records, "year", "catch").groupby("year")["catch"].sum()
    return (catch / index.set_index("year")["value"]).rename("value").reset_index()


def by_zone(records: pd.DataFrame, edges: Sequence[float], by: Sequence[str] = ("year",)) -> pd.DataFrame:
    """Catch, effort, catch rate, occurrence and mean depth in zones of `depth`, with cumulative shares."""
    records = fished(records, "depth", *by)
    edges = np.unique([0, *edges]).tolist()
    zoned = records.assign(
        zone=np.array(edges)[np.searchsorted(edges, records["depth"], "right") - 1], found=records["catch"] > 0
    )
    table = zoned.groupby([*by, "zone"]).agg(
        catch=("catch", "sum"), effort=("effort", "sum"), occurrence=("found", "mean"), mean_depth=("depth", "mean")
    )
    for name in ("catch", "effort"):
        groups = table.groupby(list(by))[name]
        table[f"cumulative_{name}"] = groups.cumsum() / groups.transform("sum")
    return table.assign(cpue=table["catch"] / table["effort"]).reset_index()


def effort_shift(records: pd.DataFrame, edges: Sequence[float]) -> pd.DataFrame:
    """The catch rate that each year's spread of effort over depth would give, with every zone at its long-run mean."""
    zones = by_zone(records, edges)
    expected = zones["effort"] * zones.groupby("zone")["cpue"].transform("mean")
    sums = zones.assign(expected=expected).groupby("year")[["expected", "effort"]].sum()
    return (sums["expected"] / sums["effort"]).rename("value").reset_index()


def standardise(rates: pd.DataFrame, drop: Iterable[tuple[int, int]] = ()) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Fit log(value) = year + quarter by least squares. Returns the index and the analysis of variance.

    The index is the exponential of each year's least-squares mean, in which quarters weigh equally.
    Zeros, and the (year, quarter) pairs in `drop`, are left out.
    """
    rates = require(rates, "year", "quarter", "value")
    rates = rates[(rates["value"] > 0) & ~pd.MultiIndex.from_frame(rates[["year", "quarter"]]).isin(list(drop))]
    cells = (
        rates.assign(y=np.log(rates["value"]))
        .groupby(["year", "quarter"], as_index=False)["y"]
        .agg(["mean", "size", "var"])
    )
    years, quarters = (pd.get_dummies(cells[name], dtype=float) for name in ("year", "quarter"))
    root, within = np.sqrt(cells["size"].to_numpy()), float((cells["var"] * (cells["size"] - 1)).sum())

    def fit(design: np.ndarray) -> tuple[np.ndarray, float]:
        effects = np.linalg.lstsq(design * root[:, None], cells["mean"] * root)[0]
        return effects, within + float((((design @ effects - cells["mean"]) * root) ** 2).sum())

    design = np.column_stack([years, quarters.iloc[:, 1:]])
    free = len(rates) - design.shape[1]
    if free < 1 or np.linalg.matrix_rank(design) < design.shape[1]:
        raise InputError("years and quarters do not overlap enough to tell their effects apart and leave an error")
    effects, squares = fit(design)
    means = np.column_stack(
        [np.eye(years.shape[1]), np.full((years.shape[1], quarters.shape[1] - 1), 1 / quarters.shape[1])]
    )
    covariance = np.linalg.inv((design.T * root**2) @ design) * squares / free
    se = np.sqrt(np.einsum("ij,jk,ik->i", means, covariance, means))
    value = pd.Series(np.exp(means @ effects), pd.Index(years.columns, name="year"))
    index = index_table(value, np.sqrt(np.expm1(se**2)), lower=value * np.exp(-2 * se), upper=value * np.exp(2 * se))

    anova = pd.DataFrame(
        {"term": ["year", "quarter", "residual"], "df": [years.shape[1] - 1, quarters.shape[1] - 1, free]}
    )
    anova["sum_of_squares"] = [fit(quarters.to_numpy())[1] - squares, fit(years.to_numpy())[1] - squares, squares]
    anova["f"] = (anova["sum_of_squares"] / anova["df"] / (squares / free))[:2]
    return index, anova.assign(p=stats.f.sf(anova["f"], anova["df"], free))
