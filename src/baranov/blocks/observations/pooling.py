"""Pool the thin bins of a composition, sample by sample."""

import numpy as np

from baranov.blocks.arrays import Array


def pooled_bins(counts: Array, tails: float | None, last_bins: int, sexes_pooled: int) -> Array:
    """For one sample (sex, bin), the cell into which each is added. Cells are numbered through the sexes.

    The males of the first bins join the females. Then in each sex, tails with no more than a share of the whole
    sample, and at least `last_bins` of the upper one, join the next bin.
    """
    cells = np.arange(counts.size).reshape(counts.shape)
    target = cells.copy()
    target[1:, :sexes_pooled] = cells[0, :sexes_pooled]
    shares = np.bincount(target.ravel(), counts.ravel() / counts.sum(), counts.size)
    for own in (cells[0], *cells[1:, sexes_pooled:]):
        if np.count_nonzero(shares[own]) > 1:
            thin = [0 if tails is None else (np.cumsum(shares[side]) <= tails).sum() for side in (own, own[::-1])]
            low = own[min(thin[0], len(own) - 1)]
            high = max(low, own[-1] - max(thin[1], last_bins))
            target = np.where(np.isin(target, own), target.clip(low, high), target)
    return target.ravel()
