"""Length samples and their moments."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from baranov.prepare.frames import require


def length_frequency(fish: pd.DataFrame, tows: pd.DataFrame, per_effort: bool = False) -> pd.DataFrame:
    """Each year's lengths, from the `count` at each `length` in each `tow`.

    Each tow's sample is weighted by its kept `catch`, and the year sums to 1. With `per_effort`, the
    counts, divided by any `sampled_share`, are summed and divided by all the year's effort.
    """
    tows = require(tows, "tow", "year", "effort" if per_effort else "catch")
    fish = require(fish, "tow", "length", "count").merge(tows, on="tow", suffixes=("_sample", ""))
    if per_effort:
        weight = 1 / fish.get("sampled_share", 1.0) / fish["year"].map(tows.groupby("year")["effort"].sum())
    else:
        weight = fish["catch"] / fish.groupby("tow")["count"].transform("sum")
    totals = fish.assign(value=fish["count"] * weight).groupby(["year", "length"])["value"].sum()
    return (totals if per_effort else totals / totals.groupby("year").transform("sum")).reset_index()


def compare_lengths(first: Any, second: Any) -> tuple[float, float]:
    """The Kolmogorov-Smirnov distance between two samples of lengths, and its p-value."""
    result = stats.ks_2samp(first, second)
    return float(result.statistic), float(result.pvalue)


def variance_se(variance: Any, n: Any, excess_kurtosis: Any = 0.0) -> Any:
    """The standard error of a sample variance."""
    return variance * np.sqrt(2 / (n - 1) + excess_kurtosis / n)


def to_log_moments(mean: Any, variance: Any) -> tuple[Any, Any]:
    """The mean and variance of log length, from those of a lognormal length."""
    log_variance = np.log1p(variance / mean**2)
    return np.log(mean) - log_variance / 2, log_variance


def from_log_moments(log_mean: Any, log_variance: Any) -> tuple[Any, Any]:
    """The mean and variance of a lognormal length, from those of its log."""
    mean = np.exp(log_mean + log_variance / 2)
    return mean, mean**2 * np.expm1(log_variance)
