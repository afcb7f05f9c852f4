"""The loops that run a tape's plan, forwards and backwards. `Plan` describes the layout."""

import numpy as np

from baranov.inference.autodiff import exact_rates, normal_mixture, products, wide
from baranov.inference.autodiff import operations as k
from baranov.inference.autodiff.lanes import part
from baranov.inference.autodiff.steps import FORM
from baranov.inference.jit import kernel

CURVES = sum(1 << op for op in wide.CURVES)  # One bit for each.


@part
def _three(steps: np.ndarray, step: int, column: int) -> tuple[np.int64, np.int64, np.int64]:
    return np.int64(steps[step, column]), np.int64(steps[step, column + 1]), np.int64(steps[step, column + 2])


@kernel
def forward(steps: np.ndarray, left: np.ndarray, right: np.ndarray, v: np.ndarray) -> None:
    """Fill the values v, whose constants and inputs are in place."""
    for step in range(len(steps)):
        code, size, (out, a, b) = np.int64(steps[step, 0]), np.int64(steps[step, 1]), _three(steps, step, 2)
        form, op = code // FORM, code % FORM
        if CURVES >> op & 1:
            wide.curve(op, form, size, out, a, left, v)
        elif form:
            wide.arithmetic(op, form, size, out, a, b, v)
        elif op == k.DOT:
            products.dots(size, out, a, b, np.int64(steps[step, 7]), left, right, v)
        elif op == k.EXACT_RATES:
            exact_rates.run(size, out, a, left, right, v)
        elif op == k.NORMAL_MIXTURE:
            normal_mixture.run(size, out, a, b, left, right, v, v[:0])
        else:
            _scalars(op, np.uint64(size), np.uint64(out), np.uint64(a), left, right, v)


@part
def _scalars(op: int, size: int, out: int, at: int, left: np.ndarray, right: np.ndarray, v: np.ndarray) -> None:
    if op in (k.ADD, k.SHIFT):
        for i in range(size):
            v[out + i] = v[left[at + i]] + v[right[at + i]]
    elif op in (k.MUL, k.SCALE, k.SQR):
        for i in range(size):
            v[out + i] = v[left[at + i]] * v[right[at + i]]
    elif op in (k.SUB, k.FLIP):
        for i in range(size):
            v[out + i] = v[left[at + i]] - v[right[at + i]]
    elif op == k.DIV:
        for i in range(size):
            v[out + i] = v[left[at + i]] / v[right[at + i]]
    elif op == k.COPY:
        for i in range(size):
            v[out + i] = v[left[at + i]]
    else:
        for i in range(size):
            v[out + i] = k.apply(op, v[left[at + i]], v[right[at + i]])


@kernel
def backward(steps: np.ndarray, left: np.ndarray, right: np.ndarray, v: np.ndarray, d: np.ndarray) -> None:
    """Carry the derivatives d of the outputs back to the inputs. It leaves 0 in each operation's d.

    Slots with a derivative of zero are passed over, so that a branch not taken cannot leak a NaN.
    """
    for step in range(len(steps) - 1, -1, -1):
        code, size = np.int64(steps[step, 0]), np.int64(steps[step, 1])
        form, op, in_v, in_d = code // FORM, code % FORM, _three(steps, step, 2), _three(steps, step, 5)
        if CURVES >> op & 1 and (form or op not in (k.EXP, k.LOG)):
            wide.curve_back(op, form, size, in_v, in_d, left, v, d)
        elif form:
            wide.arithmetic_back(op, form, size, in_v, in_d, v, d)
        elif op == k.DOT:
            products.dots_back(size, in_d[0], in_v[1], in_v[2], in_d[2], left, right, v, d)
        elif op == k.EXACT_RATES:
            exact_rates.run_back(size, in_d[0], in_v[1], left, right, v, d)
        elif op == k.NORMAL_MIXTURE:
            normal_mixture.run(size, in_d[0], in_v[1], in_v[2], left, right, v, d)
        else:
            places = (np.uint64(size), np.uint64(in_v[0]), np.uint64(in_d[0]), np.uint64(in_v[1]))
            _scalars_back(op, *places, left, right, v, d)


@part
def _take(d: np.ndarray, at: int) -> float:
    g, d[at] = d[at], 0.0
    return g


@part
def _scalars_back(
    op: int, size: int, out: int, d_out: int, at: int, left: np.ndarray, right: np.ndarray, v: np.ndarray, d: np.ndarray
) -> None:
    d_at = at + np.uint64(len(left) // 2)
    if op in (k.ADD, k.SUB):
        for i in range(size):
            g = _take(d, d_out + i)
            d[left[d_at + i]] += g
            d[right[d_at + i]] += g if op == k.ADD else -g
    elif op in (k.SHIFT, k.COPY):
        for i in range(size):
            d[left[d_at + i]] += _take(d, d_out + i)
    elif op == k.FLIP:
        for i in range(size):
            d[right[d_at + i]] -= _take(d, d_out + i)
    elif op == k.SCALE:
        for i in range(size):
            d[left[d_at + i]] += _take(d, d_out + i) * v[right[at + i]]
    elif op in (k.MUL, k.SQR):
        for i in range(size):
            g = _take(d, d_out + i)
            if g != 0:
                d[left[d_at + i]] += g * v[right[at + i]]
                d[right[d_at + i]] += g * v[left[at + i]]
    elif op == k.DIV:
        for i in range(size):
            g = _take(d, d_out + i)
            if g != 0:
                g /= v[right[at + i]]
                d[left[d_at + i]] += g
                d[right[d_at + i]] -= g * v[out + i]
    elif op in (k.EXP, k.LOG):
        for i in range(size):
            g = _take(d, d_out + i)
            if g != 0:
                d[left[d_at + i]] += g * v[out + i] if op == k.EXP else g / v[left[at + i]]
    else:
        for i in range(size):
            g = _take(d, d_out + i)
            if g != 0:
                by_left, by_right = k.slopes(op, v[left[at + i]], v[right[at + i]], v[out + i])
                d[left[d_at + i]] += g * by_left
                d[right[d_at + i]] += g * by_right


@kernel
def values(
    steps: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    first_input: int,
    outputs: np.ndarray,
    v: np.ndarray,
    points: np.ndarray,
    result: np.ndarray,
) -> None:
    """Write the outputs at each row of `points` to `result`. v, with the constants in place, is scratch."""
    for row in range(len(points)):
        for i in range(points.shape[1]):
            v[first_input + i] = points[row, i]
        forward(steps, left, right, v)
        for i in range(len(outputs)):
            result[row, i] = v[outputs[i]]


@kernel
def gradient(
    steps: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    first_input: int,
    output: int,
    v: np.ndarray,
    d: np.ndarray,
    x: np.ndarray,
    slope: np.ndarray,
) -> float:
    """Return one output at x and write its gradient to `slope`. v (with constants) and d (at first 0) are scratch."""
    for i in range(len(x)):
        v[first_input + i], d[first_input + i] = x[i], 0.0
    forward(steps, left, right, v)
    d[output] = 1.0
    backward(steps, left, right, v, d)
    for i in range(len(x)):
        slope[i] = d[first_input + i]
    return v[output]
