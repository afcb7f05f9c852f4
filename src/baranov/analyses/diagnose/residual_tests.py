"""Tests for what should not be in residuals.

Each test is made on the residuals at every draw, and the median p is kept. So data that the model follows closely,
such as a catch with its own F, are judged by the noise that they are allowed, and not by what little is left over.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from baranov.analyses.diagnose.residuals import groupings
from baranov.analyses.diagnose.runs_test import runs_test

COLUMNS = ("source", "fleet", "test", "where", "count", "statistic", "p")
MIN_SERIES = 6


def pattern_tests(cells: pd.DataFrame, scores: np.ndarray, means: tuple[np.ndarray, np.ndarray] | None) -> list[tuple]:
    """Rows of `COLUMNS` for one source's residuals (draw, cell), fleet by fleet.

    For compositions, `means` holds the standardised error (draw, sample) of mean age or length, and each sample's
    first cell. That is then the series which is tested for runs and a trend.
    """
    rows = []
    for fleet, own in cells[np.isfinite(scores).all(axis=0)].groupby("fleet", sort=False):
        z = scores[:, own.index]
        tests = [*_sizes(own, z), *_groups(own, z)]
        if means is None:
            tests += _in_time(own["time"].to_numpy(), z)
            for age, part in own.groupby("age") if {"year", "age"} <= set(groupings(own)) else ():
                if len(part) >= MIN_SERIES:
                    tests.append(("runs", f"age {age:g}", len(part), *runs_test(scores[:, part.index])))
        else:
            errors, first = means
            chosen = (cells["fleet"].to_numpy()[first] == fleet) & np.isfinite(errors).all(axis=0)
            tests += _in_time(cells["time"].to_numpy()[first[chosen]], errors[:, chosen])
        source = own["source"].iloc[0]
        rows += [(source, fleet, test, where, n, np.median(x), np.median(p)) for test, where, n, x, p in tests]
    return rows


def adjusted(rows: list[tuple]) -> pd.DataFrame:
    """The table of all tests. `p_adjusted` allows for their number, by Bonferroni's rule."""
    table = pd.DataFrame(rows, columns=COLUMNS)
    return table.assign(p_adjusted=np.minimum(table["p"].astype(float) * len(table), 1.0))


def _sizes(cells: pd.DataFrame, z: np.ndarray) -> Iterator[tuple]:
    """The root mean square against 1, and the largest residual against the rest."""
    n, squares = z.shape[1], (z**2).sum(axis=1)
    yield "spread", "", n, np.sqrt(squares / n), 2 * np.minimum(stats.chi2.cdf(squares, n), stats.chi2.sf(squares, n))
    worst = int(np.abs(np.median(z, axis=0)).argmax())
    others = np.sqrt(np.maximum((squares - z[:, worst] ** 2) / max(n - 1, 1), 1.0))
    p = np.minimum(2 * n * special.ndtr(-np.abs(z[:, worst]) / others), 1.0)
    yield "outlier", cells["place"].iloc[worst], n, z[:, worst], p


def _groups(cells: pd.DataFrame, z: np.ndarray) -> Iterator[tuple]:
    """Whether years, ages and so on have means of their own. The statistic is their share of the sum of squares."""
    for key, labels in groupings(cells).items():
        names, group, counts = np.unique(labels, return_inverse=True, return_counts=True)
        if len(cells) >= 2 * len(names):
            sums = _sums(z, group)
            between, total = (sums**2 / counts).sum(axis=1), (z**2).sum(axis=1)
            noise = np.maximum((total - between) / (len(cells) - len(names)), 1.0)
            worst = names[np.abs(np.median(sums, axis=0) / np.sqrt(counts)).argmax()]
            yield key, f"{key} {worst:g}", len(names), between / total, stats.chi2.sf(between / noise, len(names))


def _in_time(time: np.ndarray, z: np.ndarray) -> list[tuple]:
    """Runs and a straight line in the mean at each time. A trend is the change from first to last, in SDs."""
    times, group, counts = np.unique(time, return_inverse=True, return_counts=True)
    if (n := len(times)) < MIN_SERIES:
        return []
    series = _sums(z, group) / counts
    x, y = times - times.mean(), series - series.mean(axis=1, keepdims=True)
    slope = y @ x / (x @ x)
    error: Any = np.sqrt(((y - slope[:, None] * x) ** 2).sum(axis=1) / (n - 2) / (x @ x))
    trend = slope * np.ptp(times), 2 * stats.t.sf(np.abs(slope) / np.maximum(error, 1e-12), n - 2)
    return [("runs", "", n, *runs_test(series)), ("trend", "", n, *trend)]


def _sums(z: np.ndarray, group: np.ndarray) -> np.ndarray:
    return np.array([np.bincount(group, row) for row in z])
