"""The loops that run a tape.

A tape's slots hold its constants, then its inputs, then one result for each operation. Slot i is
computed from slots left[i] and right[i]. The elements of one operation on arrays are
neighbours: each row of `runs` is (operation, first slot, end slot). `plan` cuts those into `steps`.
"""

import numpy as np

from baranov.inference.autodiff import normal_mixture, products, wide
from baranov.inference.autodiff import operations as k
from baranov.inference.autodiff.plan import FORM
from baranov.inference.jit import kernel

CURVES = sum(1 << op for op in wide.CURVES)  # One bit for each.


@kernel
def forward(steps: np.ndarray, left: np.ndarray, right: np.ndarray, v: np.ndarray) -> None:
    """Fill the slots v, whose constants and inputs are in place."""
    for step in range(len(steps)):
        form, op, first, end = steps[step, 0] // FORM, steps[step, 0] % FORM, steps[step, 1], steps[step, 2]
        slots = range(np.uint64(first), np.uint64(end))
        if CURVES >> op & 1:
            wide.curve(op, form, first, end, steps[step, 3] if form else 0, left, v)
        elif form:
            wide.arithmetic(op, form, first, end, steps[step, 3], steps[step, 4], v)
        elif op in (k.ADD, k.SHIFT):
            for i in slots:
                v[i] = v[left[i]] + v[right[i]]
        elif op in (k.MUL, k.SCALE, k.SQR):
            for i in slots:
                v[i] = v[left[i]] * v[right[i]]
        elif op in (k.SUB, k.FLIP):
            for i in slots:
                v[i] = v[left[i]] - v[right[i]]
        elif op == k.DIV:
            for i in slots:
                v[i] = v[left[i]] / v[right[i]]
        elif op == k.COPY:
            for i in slots:
                v[i] = v[left[i]]
        elif op == k.DOT:
            products.dots(first, end, steps[step, 3], left, right, v)
        elif op == k.NORMAL_MIXTURE:
            normal_mixture.run(first, end, left, right, v, v[:0])
        elif op != k.LINK:
            for i in slots:
                v[i] = k.apply(op, v[left[i]], v[right[i]])


@kernel
def backward(steps: np.ndarray, left: np.ndarray, right: np.ndarray, v: np.ndarray, d: np.ndarray) -> None:
    """Carry the derivatives d of one result back to the inputs. It spoils v, and leaves 0 in each operation's d.

    Slots with a derivative of zero are passed over, so that a branch not taken cannot leak a NaN.
    """
    for step in range(len(steps) - 1, -1, -1):
        form, op, first, end = steps[step, 0] // FORM, steps[step, 0] % FORM, steps[step, 1], steps[step, 2]
        slots = range(np.uint64(first), np.uint64(end))
        if CURVES >> op & 1 and (form or op not in (k.EXP, k.LOG)):
            wide.curve_back(op, form, first, end, steps[step, 3] if form else 0, left, v, d)
        elif form:
            wide.arithmetic_back(op, form, first, end, steps[step, 3], steps[step, 4], v, d)
        elif op == k.ADD:
            for i in slots:
                g, d[i] = d[i], 0.0
                d[left[i]] += g
                d[right[i]] += g
        elif op == k.SUB:
            for i in slots:
                g, d[i] = d[i], 0.0
                d[left[i]] += g
                d[right[i]] -= g
        elif op == k.MUL:
            for i in slots:
                g, d[i], a, b = d[i], 0.0, left[i], right[i]
                if g != 0:
                    d[a] += g * v[b]
                    d[b] += g * v[a]
        elif op in (k.SHIFT, k.COPY):
            for i in slots:
                d[left[i]] += d[i]
                d[i] = 0.0
        elif op == k.FLIP:
            for i in slots:
                d[right[i]] -= d[i]
                d[i] = 0.0
        elif op == k.SCALE:
            for i in slots:
                d[left[i]] += d[i] * v[right[i]]
                d[i] = 0.0
        elif op == k.DIV:
            for i in slots:
                if d[i] != 0:
                    g, d[i] = d[i] / v[right[i]], 0.0
                    d[left[i]] += g
                    d[right[i]] -= g * v[i]
        elif op == k.SQR:
            for i in slots:
                if d[i] != 0:
                    d[left[i]] += 2 * d[i] * v[left[i]]
                    d[i] = 0.0
        elif op == k.LOG:
            for i in slots:
                if d[i] != 0:
                    d[left[i]] += d[i] / v[left[i]]
                    d[i] = 0.0
        elif op == k.DOT:
            products.dots_back(first, end, steps[step, 3], steps[step, 4], left, right, v, d)
        elif op == k.EXP:
            for i in slots:
                if d[i] != 0:
                    d[left[i]] += d[i] * v[i]
                    d[i] = 0.0
        elif op == k.NORMAL_MIXTURE:
            normal_mixture.run(first, end, left, right, v, d)
        elif op != k.LINK:
            for i in slots:
                g, d[i], a, b = d[i], 0.0, left[i], right[i]
                if g != 0:
                    by_left, by_right = k.slopes(op, v[a], v[b], v[i])
                    d[a] += g * by_left
                    d[b] += g * by_right


@kernel
def values(
    steps: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    first_input: int,
    outputs: np.ndarray,
    v: np.ndarray,
    points: np.ndarray,
) -> np.ndarray:
    """The outputs at each row of `points`. v, with the constants in place, is scratch."""
    result = np.empty((len(points), len(outputs)))
    for row in range(len(points)):
        for i in range(points.shape[1]):
            v[first_input + i] = points[row, i]
        forward(steps, left, right, v)
        for i in range(len(outputs)):
            result[row, i] = v[outputs[i]]
    return result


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
        v[first_input + i] = x[i]
    forward(steps, left, right, v)
    for i in range(first_input + len(x)):
        d[i] = 0.0
    value, d[output] = v[output], 1.0
    backward(steps, left, right, v, d)
    for i in range(len(x)):
        slope[i] = d[first_input + i]
    return value
