"""The step of a plan that sums products: a slot of DOT is the sum of v[left + j] v[right + j] for j below a length.

Matrix products, batched or not, and long sums are all runs of these. Only the elements that are needed are computed.
"""

import numpy as np

from baranov.inference.autodiff.lanes import WIDTH, load, part, repeated, store, total, where

# inference.jit hashes this file, which is compiled into its kernels.
# A step's flags: whether any list on the right varies, and whether any on each side holds the constant 0.
RIGHT_VARIES, LEFT_ZEROS, RIGHT_ZEROS = 1, 2, 4


@part
def _without_zeros(a: int, b: int, length: int, flags: int, v: np.ndarray) -> float:
    """A constant 0 times anything is 0, as it is elsewhere on a tape. Any 0 on the same side passes for one."""
    found = 0.0
    for j in range(length):
        if not ((flags & LEFT_ZEROS and v[a + j] == 0) or (flags & RIGHT_ZEROS and v[b + j] == 0)):
            found += v[a + j] * v[b + j]
    return found


@part
def dots(
    size: int, out: int, at: int, length: int, flags: int, left: np.ndarray, right: np.ndarray, v: np.ndarray
) -> None:
    for i in range(size):
        a, b, sums = np.int64(left[np.uint64(at + i)]), np.int64(right[np.uint64(at + i)]), repeated(0.0)
        for j in range(0, length, WIDTH):
            sums = sums + load(v, a + j, length - j) * load(v, b + j, length - j)
        found = total(sums)
        v[np.uint64(out + i)] = found if found == found else _without_zeros(a, b, length, flags, v)


@part
def _spread(g: float, to: int, times: int, length: int, v: np.ndarray, d: np.ndarray) -> None:
    for j in range(0, length, WIDTH):
        other = load(v, times + j, length - j)
        store(d, to + j, length - j, load(d, to + j, length - j) + where(other == 0.0, 0.0, g * other))


@part
def dots_back(
    size: int,
    out: int,
    at: int,
    length: int,
    flags: int,
    left: np.ndarray,
    right: np.ndarray,
    v: np.ndarray,
    d: np.ndarray,
) -> None:
    for i in range(size):
        g, in_v, in_d = d[np.uint64(out + i)], np.uint64(at + i), np.uint64(at + i + len(left) // 2)
        if g != 0:
            d[np.uint64(out + i)] = 0.0
            _spread(g, np.int64(left[in_d]), np.int64(right[in_v]), length, v, d)
            if flags & RIGHT_VARIES:
                _spread(g, np.int64(right[in_d]), np.int64(left[in_v]), length, v, d)
