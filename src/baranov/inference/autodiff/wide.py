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
    repeated,
    root,
    store,
    total,
    where,
)

# inference.jit hashes this file, which is compiled into its kernels.
ARITHMETIC = (k.ADD, k.SUB, k.MUL, k.DIV, k.SQR, k.SHIFT, k.SCALE, k.FLIP, k.COPY)
CURVES = (k.EXP, k.EXPM1, k.LOG, k.LOG1P, k.ERFC, k.LGAMMA, k.SIGMOID, k.SQRT)
# A step's form: where its arguments lie. Unless they are scattered, they are neighbours from slots a and b on.
SCATTERED, NEIGHBOURS, LEFT_REPEATS, RIGHT_REPEATS = range(4)


@part
def _read(v: np.ndarray, start: int, repeats: bool, i: int, count: int) -> Lanes:
    return repeated(v[np.uint64(start)]) if repeats else load(v, start + i, count)


@part
def _add(d: np.ndarray, start: int, repeats: bool, i: int, count: int, amount: Lanes) -> None:
    if repeats:
        d[np.uint64(start)] += total(amount)
    else:
        store(d, start + i, count, load(d, start + i, count) + amount)


@part
def arithmetic(op: int, form: int, first: int, end: int, a: int, b: int, v: np.ndarray) -> None:
    for i in range(0, end - first, WIDTH):
        count = end - first - i
        x, y = _read(v, a, form == LEFT_REPEATS, i, count), _read(v, b, form == RIGHT_REPEATS, i, count)
        if op == k.MUL or op == k.SCALE or op == k.SQR:
            x = x * y
        elif op == k.ADD or op == k.SHIFT:
            x = x + y
        elif op == k.SUB or op == k.FLIP:
            x = x - y
        elif op == k.DIV:
            x = x / y
        store(v, first + i, count, x)


@part
def arithmetic_back(op: int, form: int, first: int, end: int, a: int, b: int, v: np.ndarray, d: np.ndarray) -> None:
    a_repeats, b_repeats = form == LEFT_REPEATS, form == RIGHT_REPEATS
    for i in range(0, end - first, WIDTH):
        count = end - first - i
        g = load(d, first + i, count)
        store(d, first + i, count, repeated(0.0))
        if op == k.MUL or op == k.SQR:
            _add(d, a, a_repeats, i, count, where(g == 0.0, 0.0, g * _read(v, b, b_repeats, i, count)))
            _add(d, b, b_repeats, i, count, where(g == 0.0, 0.0, g * _read(v, a, a_repeats, i, count)))
        elif op == k.ADD or op == k.SUB:
            _add(d, a, a_repeats, i, count, g)
            _add(d, b, b_repeats, i, count, g if op == k.ADD else 0.0 - g)
        elif op == k.DIV:
            share = g / _read(v, b, b_repeats, i, count)
            _add(d, a, a_repeats, i, count, where(g == 0.0, 0.0, share))
            _add(d, b, b_repeats, i, count, where(g == 0.0, 0.0, 0.0 - share * load(v, first + i, count)))
        elif op == k.FLIP:
            _add(d, b, b_repeats, i, count, 0.0 - g)
        else:
            _add(d, a, a_repeats, i, count, g * _read(v, b, b_repeats, i, count) if op == k.SCALE else g)


@part
def curve(op: int, form: int, first: int, end: int, a: int, left: np.ndarray, v: np.ndarray) -> None:
    for i in range(first, end, WIDTH):
        count = end - i
        x = gather(v, left, i, count) if form == SCATTERED else load(v, a + i - first, count)
        if op == k.EXP:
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
        store(v, i, count, y)
        if op == k.LGAMMA and not every((x > 0.0) & (x < np.inf)):
            for j in range(min(count, WIDTH)):
                if not 0 < lane(x, j) < np.inf:
                    v[i + j] = k.apply(op, lane(x, j), 0.0)


@part
def _slope(op: int, x: Lanes, y: Lanes) -> Lanes:
    """The derivative of a curve at x, where its value is y."""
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
    op: int, form: int, first: int, end: int, a: int, left: np.ndarray, v: np.ndarray, d: np.ndarray
) -> None:
    for i in range(first, end, WIDTH):
        count = end - i
        g, slope = load(d, i, count), load(v, i, count)
        if op != k.EXP:
            x = gather(v, left, i, count) if form == SCATTERED else load(v, a + i - first, count)
            slope = _slope(op, x, slope)
            if op == k.LGAMMA and not every(x > 0.0):
                store(v, i, count, slope)
                for j in range(min(count, WIDTH)):
                    if not lane(x, j) > 0:
                        v[i + j] = k.slopes(op, lane(x, j), 0.0, 0.0)[0]
                slope = load(v, i, count)
        amount = where(g == 0.0, 0.0, g * slope)
        if form == SCATTERED:
            store(d, i, count, amount)
        else:
            store(d, i, count, repeated(0.0))
            _add(d, a, False, i - first, count, amount)
    if form == SCATTERED:
        for slot in range(np.uint64(first), np.uint64(end)):
            d[left[slot]] += d[slot]
            d[slot] = 0.0
