"""The steps of a plan that work on eight slots at once: arithmetic on neighbours, and the costly curves."""

import numpy as np

from baranov.inference.autodiff import operations as k
from baranov.inference.autodiff import vectorised as f
from baranov.inference.autodiff.lanes import (
    WIDTH,
    Lanes,
    every,
    gather,
    lane,
    load,
    part,
    prefetch,
    repeated,
    root,
    store,
    total,
    where,
)

# inference.jit hashes this file, which is compiled into its kernels.
ARITHMETIC = (k.ADD, k.SUB, k.MUL, k.DIV, k.SQR, k.SHIFT, k.SCALE, k.FLIP, k.COPY)
CURVES = (k.EXP, k.EXPM1, k.LOG, k.LOG1P, k.ERFC, k.LGAMMA, k.SIGMOID, k.SQRT, k.MEAN_DECAY)
# A step's form: where its arguments lie. Unless they are scattered, they are neighbours from slots a and b on.
SCATTERED, NEIGHBOURS, LEFT_REPEATS, RIGHT_REPEATS = range(4)
AHEAD = 512  # Slots. The backward pass goes down by steps and up within them, which the processor cannot foresee.
Places = tuple[int, int, int]  # Of a step's result and of its two arguments.


@part
def _read(v: np.ndarray, start: int, repeats: bool, i: int, count: int) -> Lanes:
    return repeated(v[np.uint64(start)]) if repeats else load(v, start + i, count)


@part
def _add(d: np.ndarray, at: int, count: int, amount: Lanes) -> None:
    store(d, at, count, load(d, at, count) + amount)


@part
def _take(d: np.ndarray, at: int, count: int) -> Lanes:
    """The derivatives of some slots, which are left at 0."""
    g = load(d, at, count)
    store(d, at, count, repeated(0.0))
    return g


@part
def _arithmetic(op: int, form: int, size: int, first: int, a: int, b: int, v: np.ndarray) -> None:
    for i in range(0, size, WIDTH):
        count = size - i
        prefetch(v, first + i + AHEAD)
        x, y = _read(v, a, form == LEFT_REPEATS, i, count), _read(v, b, form == RIGHT_REPEATS, i, count)
        store(
            v,
            first + i,
            count,
            x * y if op == k.MUL else x + y if op == k.ADD else x - y if op == k.SUB else x / y if op == k.DIV else x,
        )


@part
def arithmetic(op: int, form: int, size: int, first: int, a: int, b: int, v: np.ndarray) -> None:
    """Each call names its operation, so that the compiler writes a loop for that alone."""
    rest = (form, size, first, a, b, v)
    if op in (k.MUL, k.SCALE, k.SQR):
        _arithmetic(np.int64(k.MUL), *rest)
    elif op in (k.ADD, k.SHIFT):
        _arithmetic(np.int64(k.ADD), *rest)
    elif op in (k.SUB, k.FLIP):
        _arithmetic(np.int64(k.SUB), *rest)
    elif op == k.DIV:
        _arithmetic(np.int64(k.DIV), *rest)
    else:
        _arithmetic(np.int64(k.COPY), *rest)


@part
def _arithmetic_back(op: int, form: int, size: int, in_v: Places, in_d: Places, v: np.ndarray, d: np.ndarray) -> None:
    (first, a, b), (d_first, d_a, d_b) = in_v, in_d
    a_repeats, b_repeats, of_repeated = form == LEFT_REPEATS, form == RIGHT_REPEATS, repeated(0.0)
    for i in range(0, size, WIDTH):
        count = size - i
        prefetch(v, a + i - AHEAD)
        prefetch(v, b + i - AHEAD)
        by_a = by_b = g = _take(d, d_first + i, count)
        if op == k.MUL:
            by_a = where(g == 0.0, 0.0, g * _read(v, b, b_repeats, i, count))
            by_b = where(g == 0.0, 0.0, g * _read(v, a, a_repeats, i, count))
        elif op == k.DIV:
            by_a = where(g == 0.0, 0.0, g / _read(v, b, b_repeats, i, count))
            by_b = where(g == 0.0, 0.0, 0.0 - by_a * load(v, first + i, count))
        elif op == k.SCALE:
            by_a = g * _read(v, b, b_repeats, i, count)
        elif op == k.SUB or op == k.FLIP:
            by_b = 0.0 - g
        if a_repeats:
            of_repeated = of_repeated + by_a
        elif op != k.FLIP:
            _add(d, d_a + i, count, by_a)
        if b_repeats:
            of_repeated = of_repeated + by_b
        elif op != k.SCALE and op != k.SHIFT:
            _add(d, d_b + i, count, by_b)
    if a_repeats and op != k.FLIP:
        d[np.uint64(d_a)] += total(of_repeated)
    if b_repeats and op != k.SCALE and op != k.SHIFT:
        d[np.uint64(d_b)] += total(of_repeated)


@part
def arithmetic_back(op: int, form: int, size: int, in_v: Places, in_d: Places, v: np.ndarray, d: np.ndarray) -> None:
    rest = (form, size, in_v, in_d, v, d)
    if op in (k.MUL, k.SQR):
        _arithmetic_back(np.int64(k.MUL), *rest)
    elif op == k.ADD:
        _arithmetic_back(np.int64(k.ADD), *rest)
    elif op == k.SUB:
        _arithmetic_back(np.int64(k.SUB), *rest)
    elif op == k.DIV:
        _arithmetic_back(np.int64(k.DIV), *rest)
    elif op == k.SCALE:
        _arithmetic_back(np.int64(k.SCALE), *rest)
    elif op == k.FLIP:
        _arithmetic_back(np.int64(k.FLIP), *rest)
    else:
        _arithmetic_back(np.int64(k.SHIFT), *rest)


@part
def curve(op: int, form: int, size: int, first: int, a: int, left: np.ndarray, v: np.ndarray) -> None:
    for i in range(0, size, WIDTH):
        count = size - i
        prefetch(v, first + i + AHEAD)
        x = gather(v, left, a + i, count) if form == SCATTERED else load(v, a + i, count)
        if op == k.MEAN_DECAY:
            y = f.mean_decay(x)
        elif op == k.EXP:
            y = f.exp(x)
        elif op == k.EXPM1:
            y = f.expm1(x)
        elif op == k.LOG:
            y = f.log(x)
        elif op == k.LOG1P:
            y = f.log1p(x)
        elif op == k.ERFC:
            y = f.erfc(x)
        elif op == k.SIGMOID:
            y = 1.0 / (1.0 + f.exp(0.0 - x))
        elif op == k.SQRT:
            y = root(x)
        else:
            y = f.log_gamma(x)
        store(v, first + i, count, y)
        if op == k.LGAMMA and not every((x > 0.0) & (x < np.inf)):
            for j in range(min(count, WIDTH)):
                if not 0 < lane(x, j) < np.inf:
                    v[first + i + j] = k.apply(op, lane(x, j), 0.0)


@part
def _slope(op: int, x: Lanes, y: Lanes) -> Lanes:
    """The derivative of a curve at x, where its value is y."""
    if op == k.MEAN_DECAY:
        return f.slope_of_mean_decay(x, y)
    if op == k.EXPM1:
        return y + 1.0 if every(y > -0.99) else f.exp(x)
    if op == k.LOG:
        return 1.0 / x
    if op == k.LOG1P:
        return 1.0 / (1.0 + x)
    if op == k.ERFC:
        return -k.ERF_SLOPE * f.exp(0.0 - x * x)
    if op == k.SIGMOID:
        return y / (1.0 + f.exp(x))
    return 0.5 / y if op == k.SQRT else f.digamma(x)


@part
def curve_back(
    op: int, form: int, size: int, in_v: Places, in_d: Places, left: np.ndarray, v: np.ndarray, d: np.ndarray
) -> None:
    (first, a, _), (d_first, d_a, _) = in_v, in_d
    for i in range(0, size, WIDTH):
        count = size - i
        prefetch(v, first + i - AHEAD)
        g, slope = _take(d, d_first + i, count), load(v, first + i, count)
        if op != k.EXP:
            prefetch(v, a + i - AHEAD)
            x = gather(v, left, a + i, count) if form == SCATTERED else load(v, a + i, count)
            slope = _slope(op, x, slope)
            if op == k.LGAMMA and not every(x > 0.0):
                store(d, d_first + i, count, slope)
                for j in range(min(count, WIDTH)):
                    if not lane(x, j) > 0:
                        d[d_first + i + j] = k.slopes(op, lane(x, j), 0.0, 0.0)[0]
                slope = _take(d, d_first + i, count)
        amount = where(g == 0.0, 0.0, g * slope)
        if form == SCATTERED:
            for j in range(min(count, WIDTH)):
                d[left[np.uint64(len(left) // 2 + a + i + j)]] += lane(amount, j)
        else:
            _add(d, d_a + i, count, amount)
