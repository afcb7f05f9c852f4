"""Rank R-hat, bulk ESS, tail ESS and the median's MCSE of many series at once (Vehtari et al. 2021).

The figures are ArviZ's, to rounding. One sort of a series serves all four, and autocovariances are summed only as
far as Geyer's rule reads them. ArviZ itself takes any series for which that would be slow, or would hang on rounding.
"""

from functools import lru_cache

import numpy as np
from scipy.special import betaincinv, ndtri

from baranov.inference.jit import jit, kernel

STATISTICS = ("r_hat", "ess_bulk", "ess_tail", "mcse")
TAILS = (0.05, 0.95)
ONE_SD = np.array([0.1586553, 0.8413447])  # The normal's probabilities, to ArviZ's digits.
MIN_DRAWS = 4
MAX_LAG = 1000  # Beyond this, an FFT is quicker.
STUCK_RHAT = 1e4  # Beyond this, the variance within chains may be only rounding.
NEAR_ZERO = 1e-10


def statistics(series: np.ndarray) -> np.ndarray:
    """A row of `STATISTICS` for each of the series (series, chain, draw). One chain alone has no R-hat."""
    _, chains, draws = series.shape
    if draws < MIN_DRAWS:
        return np.full((len(series), len(STATISTICS)), np.nan)
    usable = np.isfinite(series).all(axis=(1, 2))
    table = np.full((len(series), len(STATISTICS)), np.nan)
    with np.errstate(all="ignore"):
        if usable.any():
            table[usable] = _from_one_sort(series if usable.all() else series[usable])
    if chains == 1:
        table[:, 0] = 1
    doubtful = np.isnan(table).any(axis=1) | (table[:, 0] > STUCK_RHAT)
    if doubtful.any():
        table[doubtful] = by_arviz(series[doubtful])
    if chains == 1:
        table[:, 0] = np.nan
    return table


def by_arviz(series: np.ndarray) -> np.ndarray:
    """As `statistics`, and some thirty times as slow."""
    from arviz_stats.base import array_stats

    with np.errstate(all="ignore"):
        rhat = array_stats.rhat(series, method="rank") if series.shape[1] > 1 else np.full(len(series), np.nan)
        bulk = array_stats.ess(series, method="bulk")
        tail = array_stats.ess(series, method="tail", prob=TAILS)
        return np.column_stack([rhat, bulk, tail, array_stats.mcse(series, method="median")])


def _from_one_sort(series: np.ndarray) -> np.ndarray:
    count, chains, draws = series.shape
    split = np.delete(series, draws // 2, axis=2) if draws % 2 else series
    split = np.ascontiguousarray(split, dtype=float).reshape(count, -1)
    order = split.argsort(axis=1)
    ordered, distances, scores = np.empty_like(split), np.empty_like(split), np.empty_like(split)
    order_by_distance = np.empty_like(order)
    _sort_and_fold(split, order, ordered, distances, order_by_distance)
    halves = scores.reshape(count, 2 * chains, -1)

    _score(distances, order_by_distance, _normal_scores(split.shape[1]), scores)
    folded_rhat = _rhat(*_variances(halves))
    _score(ordered, order, _normal_scores(split.shape[1]), scores)
    within, pooled = _variances(halves)
    rhat, bulk = np.maximum(_rhat(within, pooled), folded_rhat), _ess(halves, within, pooled)

    if draws % 2:  # Quantiles count the middle draw, which neither half holds.
        ordered = np.sort(series.reshape(count, -1), axis=1)
    quantile_ess = []
    for level in (*TAILS, 0.5):
        below, fraction = divmod(level * (ordered.shape[1] - 1), 1)
        quantile = np.quantile(ordered[:, int(below) : int(below) + 2], fraction, axis=1)
        np.less_equal(split, quantile[:, None], out=scores)
        quantile_ess.append(_ess(halves, *_variances(halves)))
    low, high, middle = quantile_ess
    return np.column_stack([rhat, bulk, np.minimum(low, high), _median_mcse(ordered, middle)])


@lru_cache(maxsize=4)
def _normal_scores(size: int) -> np.ndarray:
    """Of the ranks 1, 1.5, 2 and so on: ties share the mean of their ranks."""
    ranks = np.arange(2, 2 * size + 1) / 2
    return np.asarray(ndtri((ranks - 3 / 8) / (size + 1 / 4)))


def _variances(halves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The variance within chains, and that with the variance between them added. It centres each chain in place."""
    means, squares = np.empty(halves.shape[:2]), np.empty(halves.shape[:2])
    _centre(halves, means, squares)
    square, draws = squares.mean(axis=1), halves.shape[2]
    return square / (draws - 1), square / draws + means.var(axis=1, ddof=1)


def _rhat(within: np.ndarray, pooled: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt(pooled / within))


def _ess(centred: np.ndarray, within: np.ndarray, pooled: np.ndarray) -> np.ndarray:
    size = centred[0].size
    times = np.empty(len(centred))
    _autocorrelation_times(centred, within, pooled, times)
    return np.where(pooled == 0, size, size / np.maximum(times, 1 / np.log10(size)))


def _median_mcse(ordered: np.ndarray, ess: np.ndarray) -> np.ndarray:
    size, shape = ordered.shape[1], np.nan_to_num(ess)[:, None] / 2 + 1
    low, high = (betaincinv(shape, shape, ONE_SD) * size - 1).T
    first, last = np.floor(np.maximum(low, 0)).astype(int), np.ceil(np.minimum(high, size - 1)).astype(int)
    rows = np.arange(len(ordered))
    return np.where(np.isnan(ess), np.nan, (ordered[rows, last] - ordered[rows, first]) / 2)


@kernel
def _sort_and_fold(
    series: np.ndarray, order: np.ndarray, ordered: np.ndarray, distances: np.ndarray, order_by_distance: np.ndarray
) -> None:
    """Put each series in order; then its distances from the median, by merging inwards from its two ends."""
    size = series.shape[1]
    for row in range(len(series)):
        for i in range(size):
            ordered[row, i] = series[row, order[row, i]]
        median = (ordered[row, size // 2 - 1] + ordered[row, size // 2]) / 2
        low, high = 0, size - 1
        for i in range(size):
            under, over = median - ordered[row, low], ordered[row, high] - median
            lower = under > over
            distances[row, size - 1 - i] = under if lower else over
            order_by_distance[row, size - 1 - i] = order[row, low if lower else high]
            low += lower
            high -= 1 - lower


@kernel
def _score(ordered: np.ndarray, order: np.ndarray, normal_scores: np.ndarray, scores: np.ndarray) -> None:
    size = ordered.shape[1]
    for row in range(len(ordered)):
        first = 0
        for last in range(size):
            if last == size - 1 or ordered[row, last + 1] != ordered[row, last]:
                score = normal_scores[first + last]
                scores[row, order[row, last]] = score
                while first < last:
                    scores[row, order[row, first]] = score
                    first += 1
                first = last + 1


@jit("reassoc", "contract")
def _centre(series: np.ndarray, means: np.ndarray, squares: np.ndarray) -> None:
    count, chains, draws = series.shape
    for row in range(count):
        for chain in range(chains):
            total = square = 0.0
            for i in range(draws):
                total += series[row, chain, i]
            mean = total / draws
            for i in range(draws):
                deviation = series[row, chain, i] - mean
                series[row, chain, i] = deviation
                square += deviation * deviation
            means[row, chain], squares[row, chain] = mean, square


@jit("reassoc", "contract")
def _autocorrelation_times(centred: np.ndarray, within: np.ndarray, pooled: np.ndarray, times: np.ndarray) -> None:
    """By Geyer's initial monotone sequence of pairs of lags. NaN if it is too long, or its end is too close to call."""
    count, chains, draws = centred.shape
    for row in range(count):
        total, least, lag = 0.0, np.inf, 0
        while True:
            even = odd = 0.0
            for chain in range(chains):
                x, later = centred[row, chain], centred[row, chain, lag:]
                for i in range(draws - lag - 1):
                    even += x[i] * later[i]
                    odd += x[i] * later[i + 1]
                even += x[draws - lag - 1] * x[draws - 1]
            even = 1 - (within[row] - even / (chains * draws)) / pooled[row] if lag else 1.0
            pair = even + 1 - (within[row] - odd / (chains * draws)) / pooled[row]
            if lag > MAX_LAG or not abs(pair) > NEAR_ZERO:
                times[row] = np.nan
                break
            if pair < 0 or lag >= draws - 4:
                times[row] = 2 * total - 1 + (even if even > 0 or pair > 0 else 0.0)
                break
            least = pair if pair < least else least
            total += least
            lag += 2
