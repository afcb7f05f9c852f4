"""A sum of normal curves on a grid, as one operation of a tape.

At the points j = 0, 1, ... it is the sum over k of height[k] exp(-precision[k] (j - centre[k])^2 / 2).
Length compositions are such sums, and as scalar operations they would be three quarters of a tape.
A slot of NORMAL_MIXTURE has on its left a list of every height, centre and precision, and on its right j.

Outwards from a point near its peak, each curve is a double running product, which needs three exponentials
in all. The sums of one run go side by side, as columns, so that the compiler does several at once.
"""

import numpy as np

from baranov.inference.autodiff import lanes, vectorised
from baranov.inference.jit import jit

NAME = "normal_mixture"  # Of the OpFromGraph that this replaces.
REACH = 12.0  # In standard deviations. Beyond it a curve is under 1e-31 of its peak.
NEAR = 20.0  # Likewise: a product that starts this near the peak cannot underflow.
LANES = 64
# Where each row of the work begins. In one array at fixed places, the compiler can see that they are apart.
TOP, RATIO, DECAY, GAP, NOW, STEP, TERM, AREA, LEAN, WIDTH = range(0, 10 * LANES, LANES)

kernel = jit("contract")


@kernel
def _gather(count: int, at: int, left: np.ndarray, right: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, int]:
    """Where the list of each column begins in v and in d, and the size of the grid."""
    lists, columns, size = np.empty((2, count), np.int64), 0, 0
    for i in range(at, at + count):
        if i == at or left[i] != left[i - 1]:
            lists[0, columns], lists[1, columns], columns = left[i], left[len(left) // 2 + i], columns + 1
        size = max(size, int(v[right[i]]) + 1)
    return lists[:, :columns], size


@kernel
def _begin(curves: np.ndarray, v: np.ndarray, size: int, work: np.ndarray) -> tuple[int, int, int, int]:
    """Take the first curves that can start from one point. Returns their number, and the first, that and last point."""
    pivot, low, high, n = np.floor(min(max(0.0, v[curves[0] + 1] + 0.5), size - 1.0)), size - 1.0, 0.0, 0
    for i in range(len(work)):
        work[i] = 0.0
    while n < min(LANES, len(curves)):
        centre, precision = v[curves[n] + 1], v[curves[n] + 2]
        gap, reach = pivot - centre, REACH / np.sqrt(precision)
        if n and not precision * gap * gap < NEAR**2:
            break
        low, high = min(low, centre - reach), max(high, centre + reach + 1)
        work[TOP + n], work[DECAY + n] = -0.5 * precision * gap * gap, -precision
        work[RATIO + n], work[GAP + n] = -precision * (gap + 0.5), gap
        n += 1
    for i in range(0, GAP, lanes.WIDTH):
        lanes.store(work, i, lanes.WIDTH, vectorised.exp(lanes.load(work, i, lanes.WIDTH)))
    return n, int(max(0.0, low)), int(pivot), int(min(size - 1.0, max(pivot, high)))


@kernel
def _sweep(n: int, low: int, pivot: int, high: int, w: np.ndarray, table: np.ndarray, a: int, backward: bool) -> None:
    """Add n curves to the table's columns from a on; or else sum their moments, weighted by the table."""
    for side in (1, -1):
        for i in range(LANES):
            step = w[RATIO + i] if side > 0 else w[DECAY + i] / w[RATIO + i]
            w[NOW + i], w[STEP + i] = (w[TOP + i], step) if side > 0 else (w[TOP + i] * step, step * w[DECAY + i])
        for j in range(pivot, high + 1, 1) if side > 0 else range(pivot - 1, low - 1, -1):
            row, away = table[j, a:], float(j - pivot)
            if backward:
                for i in range(n):
                    w[TERM + i] = row[i] * w[NOW + i]
                for i in range(LANES):
                    w[AREA + i] += w[TERM + i]
                    w[LEAN + i] += w[TERM + i] * away
                    w[WIDTH + i] += w[TERM + i] * away**2
            else:
                for i in range(n):
                    row[i] += w[NOW + i]
            for i in range(LANES):
                w[NOW + i] *= w[STEP + i]
                w[STEP + i] *= w[DECAY + i]


@kernel
def _block(lists: np.ndarray, length: int, v: np.ndarray, table: np.ndarray, d: np.ndarray) -> None:
    """Add the curves to the table (point, column); or, if there is a d, carry the table's derivatives back to it."""
    w, curves = np.empty(WIDTH + LANES), np.empty(table.shape[1], np.uint32)  # Where each curve's height is.
    for place in range(0, length, 3):
        for i in range(len(curves)):
            curves[i] = lists[0, i] + place
        a = 0
        while a < len(curves):
            own = curves[a:]
            n, low, pivot, high = _begin(own, v, len(table), w)
            for i in range(0 if len(d) else n):
                w[TOP + i] *= v[own[i]]
            _sweep(n, low, pivot, high, w, table, a, len(d) > 0)
            for i in range(n if len(d) else 0):
                height, gap, area, lean = v[own[i]], w[GAP + i], w[AREA + i], w[LEAN + i]
                to = lists[1, a + i] + place
                d[to] += area
                d[to + 1] += height * v[own[i] + 2] * (lean + gap * area)
                d[to + 2] -= 0.5 * height * (w[WIDTH + i] + gap * (2 * lean + gap * area))
            a += n


@kernel
def run(
    count: int, out: int, at: int, length: int, left: np.ndarray, right: np.ndarray, v: np.ndarray, d: np.ndarray
) -> None:
    """Fill `count` places of v from `out` on; or, if d is not empty, carry the derivatives back from those of d."""
    lists, size = _gather(count, at, left, right, v)
    table, column = np.zeros((size, lists.shape[1])), -1
    if not len(d):
        _block(lists, length, v, table, d)
    for i in range(count):
        here, to = np.uint64(at + i), np.uint64(out + i)
        column += i == 0 or left[here] != left[np.uint64(at + i - 1)]
        if len(d):
            table[np.uint32(v[right[here]]), np.uint32(column)], d[to] = d[to], 0.0
        else:
            v[to] = table[np.uint32(v[right[here]]), np.uint32(column)]
    if len(d):
        _block(lists, length, v, table, d)
