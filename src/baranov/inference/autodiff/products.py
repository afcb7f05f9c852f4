"""The step of a plan that sums products: a slot of DOT is the sum of v[left + j] v[right + j] for j below a length.

Matrix products, batched or not, and long sums are all runs of these. Only the elements that are needed are computed.
"""

import numpy as np

from baranov.inference.autodiff.lanes import WIDTH, load, part, repeated, store, total, where

# inference.jit hashes this file, which is compiled into its kernels.
CONSTANT_ZERO = np.iinfo(np.uint32).max  # As `right` of a slot that is a copy of the constant 0.


@part
def _without_zeros(a: int, b: int, length: int, right: np.ndarray, v: np.ndarray) -> float:
    """A constant 0 times anything is 0, as it is elsewhere on a tape."""
    found = 0.0
    for j in range(length):
        if right[a + j] != CONSTANT_ZERO and right[b + j] != CONSTANT_ZERO:
            found += v[a + j] * v[b + j]
    return found


@part
def dots(first: int, end: int, length: int, left: np.ndarray, right: np.ndarray, v: np.ndarray) -> None:
    for i in range(np.uint64(first), np.uint64(end)):
        a, b, sums = np.int64(left[i]), np.int64(right[i]), repeated(0.0)
        for j in range(0, length, WIDTH):
            sums = sums + load(v, a + j, length - j) * load(v, b + j, length - j)
        found = total(sums)
        v[i] = found if found == found else _without_zeros(a, b, length, right, v)


@part
def _spread(g: float, to: int, times: int, length: int, v: np.ndarray, d: np.ndarray) -> None:
    for j in range(0, length, WIDTH):
        other = load(v, times + j, length - j)
        store(d, to + j, length - j, load(d, to + j, length - j) + where(other == 0.0, 0.0, g * other))


@part
def dots_back(
    first: int, end: int, length: int, both: int, left: np.ndarray, right: np.ndarray, v: np.ndarray, d: np.ndarray
) -> None:
    """Unless `both` sides vary, the right is constant."""
    for i in range(np.uint64(first), np.uint64(end)):
        g, a, b = d[i], np.int64(left[i]), np.int64(right[i])
        if g != 0:
            d[i] = 0.0
            _spread(g, a, b, length, v, d)
            if both:
                _spread(g, b, a, length, v, d)
