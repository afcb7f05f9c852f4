"""Where each cell of a composition falls in its distribution, given the cells before it.

The cells of a sample are not independent, but these one-step-ahead values are (Trijoulet et al. 2023). Each function
takes a row of data and parameters with any leading axes. The last cell of a row follows from the others, and gets NaN.
"""

import numpy as np
import scipy
from scipy import special

from baranov.blocks.arrays import Array


def multinomial(value: Array, jitter: Array, mask: Array, p: Array, n: Array, _: Array) -> Array:
    """Binomial, cell by cell. `jitter` is uniform, and spreads each count over its own probability."""
    count, left = _counts(value, mask, n, jitter)
    share = np.clip(p * mask / np.maximum(_onwards(p * mask), 1e-300), 0, 1)
    below = np.where(count > 0, special.bdtr(count - 1, left, share), 0.0)
    return _but_last(below + jitter * (special.bdtr(count, left, share) - below), mask)


def dirichlet_multinomial(value: Array, jitter: Array, mask: Array, p: Array, n: Array, weight: Array) -> Array:
    """Beta-binomial, cell by cell."""
    alpha = (weight * n)[..., None] * p * mask
    a, b = np.maximum(alpha, 1e-100), np.maximum(_onwards(alpha) - alpha, 1e-100)
    count, left, a, b = np.broadcast_arrays(*_counts(value, mask, n, jitter), a, b)
    log_mass = scipy.stats.betabinom.logpmf(count, left, a, b)
    # Sum the masses below each count, by their ratios. With the largest counts first, the cells at work are a slice.
    order = np.argsort(-count, axis=None)
    k, size, a, b, term = (x.ravel()[order].astype(float) for x in (count, left, a, b, log_mass))
    total, below = np.zeros(count.size), np.empty(count.size)
    for step, m in enumerate(np.searchsorted(-k, -np.arange(k[0]))):
        j = k[:m] - step
        rest = size[:m] - j
        term[:m] += np.log(j * (rest + b[:m]) / ((rest + 1) * (j - 1 + a[:m])))
        total[:m] += np.exp(term[:m])
    below[order] = total
    return _but_last(below.reshape(count.shape) + jitter * np.exp(log_mass), mask)


def logistic_normal(value: Array, _: Array, mask: Array, p: Array, n: Array, sd: Array) -> Array:
    """Each log ratio against the mean of those after it: Helmert's contrasts."""
    logs, after = mask * np.log(value / p), np.maximum(_onwards(mask) - 1, 1)
    contrast = logs - (_onwards(logs) - logs) / after
    return _but_last(special.ndtr(contrast / (sd[..., None] * np.sqrt(1 + 1 / after))), mask)


def _counts(value: Array, mask: Array, n: Array, jitter: Array) -> tuple[Array, Array]:
    """Whole fish in each cell, and in it and those after. Rounding the running total keeps the sample's size.

    It is rounded at random, by the jitter that the last cell does not need. So a sample that counts as one fish or
    less is one of its fish, and not always the middle one.
    """
    fish = _onwards(value * mask) * np.maximum(np.round(n), 1)[..., None]
    left = np.floor(np.round(fish, 6) + np.atleast_1d(jitter)[..., -1:]).astype(int)
    return -np.diff(left, append=0), left


def _onwards(values: Array) -> Array:
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def _but_last(values: Array, mask: Array) -> Array:
    return np.where(_onwards(mask) > 1, values, np.nan)
