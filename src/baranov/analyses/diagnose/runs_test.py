"""Wald and Wolfowitz's runs test, with its exact distribution."""

from functools import cache
from math import comb

import numpy as np


def runs_test(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row, its runs of one sign, and the chance of so few if the order were random."""
    above = series > 0
    runs, length = 1 + (above[:, 1:] != above[:, :-1]).sum(axis=1), series.shape[1]
    counts = zip(runs.tolist(), above.sum(axis=1).tolist(), strict=True)
    return runs, np.array([_at_most(found, high, length - high) for found, high in counts])


@cache
def _at_most(runs: int, high: int, low: int) -> float:
    if not (high and low):
        return 1.0
    ways = 0
    for total in range(2, runs + 1):
        more, fewer = (total + 1) // 2 - 1, total // 2 - 1
        ways += comb(high - 1, more) * comb(low - 1, fewer) + comb(high - 1, fewer) * comb(low - 1, more)
    return ways / comb(high + low, high)
