"""Tests that one-step-ahead and process residuals are independent standard normals."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special, stats

from baranov.analyses.diagnose.one_step import Sequential

COLUMNS = ("kind", "source", "test", "count", "statistic", "p")
MIN_COUNT = 10
NEIGHBOURS = {"next age": (0, 1), "next year": (1, 0), "along cohort": (1, 1)}  # Steps in year and in age.


def sequential_tests(found: Sequential) -> pd.DataFrame:
    """`p_adjusted` allows for the number of tests, by Bonferroni's rule."""
    rows = [
        (kind, source, *test)
        for kind, table in (("one-step", found.observations), ("process", found.processes))
        for source, cells in table.dropna(subset="residual").groupby("source", sort=False)
        if len(cells) >= MIN_COUNT
        for test in _tests(cells)
    ]
    table = pd.DataFrame(rows, columns=COLUMNS)
    return table.assign(p_adjusted=np.minimum(table["p"].astype(float) * len(table), 1.0))


def _tests(cells: pd.DataFrame) -> Iterator[tuple[str, int, float, float]]:
    z = cells["residual"].to_numpy(float)
    yield "bias", len(z), z.mean(), stats.ttest_1samp(z, 0.0).pvalue
    shapiro = stats.shapiro(z)
    yield "normality", len(z), shapiro.statistic, shapiro.pvalue
    z = z / np.sqrt(np.mean(z**2))
    if cells["age"].isna().any() or cells["age"].nunique() == 1 or cells.duplicated(["time", "age"]).any():
        if not cells.duplicated("time").any():
            yield from _correlation("autocorrelation", z[1:] * z[:-1])
        return
    grid = cells.assign(residual=z).pivot(index="time", columns="age", values="residual")
    grid = grid.reindex(index=np.arange(grid.index.min(), grid.index.max() + 1)).to_numpy(float)
    for name, (years, ages) in NEIGHBOURS.items():
        yield from _correlation(name, grid[years:, ages:] * grid[: len(grid) - years, : grid.shape[1] - ages])
    first, second = np.triu_indices(grid.shape[1], 1)
    yield from _correlation("within year", grid[:, first] * grid[:, second])


def _correlation(name: str, products: np.ndarray) -> Iterator[tuple[str, int, float, float]]:
    """Products of distinct pairs of independent standard normals are uncorrelated, and have a variance of 1."""
    products = products[np.isfinite(products)]
    if len(products) >= MIN_COUNT:
        yield name, len(products), products.mean(), 2 * special.ndtr(-abs(products.mean()) * np.sqrt(len(products)))
