"""An order of the elements in which a Cholesky factor stays sparse: a band, and then a border."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from baranov.inference.sparse.cholesky import Tiling
from baranov.inference.sparse.tiles import SIDE

CROWDED = 8  # An element with this many times the usual neighbours always goes in the border.
SPANS = (1.3, 1.7, 2.5, 4, np.inf)  # Each is tried as the limit on the span of the others, over the usual span.


def banded_order(pattern: sparse.csr_array, most: float) -> tuple[np.ndarray, int, Tiling] | None:
    """The cheapest order, the size of its band, and its tiles; or None if each needs over `most` multiplications."""
    spans, best = _spans(pattern), None
    for limit in sorted({int((spans < factor).sum()) for factor in SPANS}):
        band, border = np.split(np.argsort(spans, kind="stable"), [limit])
        band = np.sort(band)
        order = np.append(band[reverse_cuthill_mckee(pattern[band][:, band], symmetric_mode=True)], border)
        tiling = _tiling(pattern[order][:, order].tocoo(), most)
        if tiling is not None and tiling.multiplications <= most:
            best, most = (order, limit, tiling), tiling.multiplications
    return best


def _spans(pattern: sparse.csr_array) -> np.ndarray:
    """How far apart each element's neighbours lie, from how few of them are neighbours of each other."""
    degrees = np.diff(pattern.indptr)
    usual = degrees <= CROWDED * np.median(degrees)
    near, spans = pattern[usual][:, usual].astype(float), np.full(len(degrees), np.inf)
    spans[usual] = near.sum(axis=1) ** 2 / ((near @ near) * near).sum(axis=1)
    return spans / np.median(spans)


def _tiling(pattern: sparse.coo_array, most: float) -> Tiling | None:
    """Eliminating a column of tiles fills the first of its rows with the others."""
    count = -(-pattern.shape[0] // SIDE)
    below: list[set[int]] = [set() for _ in range(count)]
    for key in np.unique(pattern.col.astype(int) // SIDE * count + pattern.row // SIDE).tolist():
        if key % count > key // count:
            below[key // count].add(key % count)
    for rows in below:
        if rows:
            below[min(rows)] |= rows - {min(rows)}
    if SIDE**3 * sum(len(rows) ** 2 for rows in below) > most:
        return None
    tile = {pair: i for i, pair in enumerate((j, row) for j in range(count) for row in (j, *sorted(below[j])))}
    targets = [tile[q, p] for rows in map(sorted, below) for i, p in enumerate(rows) for q in rows[: i + 1]]
    starts = np.cumsum([0, *(len(rows) + 1 for rows in below)], dtype=np.int64)
    return Tiling(starts, np.array([row for _, row in tile], np.int64), np.array(targets, np.int64))


def colours(pattern: sparse.csr_array) -> np.ndarray:
    """A colour for each column, such that no two of one colour meet in a row."""
    near, found = (pattern @ pattern).tocsr(), np.full(pattern.shape[0], -1)
    for j in range(len(found)):
        taken = set(found[near.indices[near.indptr[j] : near.indptr[j + 1]]].tolist())
        found[j] = next(colour for colour in range(len(taken) + 1) if colour not in taken)
    return found
