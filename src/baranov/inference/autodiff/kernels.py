"""The loops that run a tape.

A tape's slots hold its constants, then its inputs, then one result for each operation. Slot i is
computed from slots left[i] and right[i]. The elements of one operation on arrays are
neighbours: each row of `runs` is (operation, first slot, end slot).
"""

import numpy as np

from baranov.inference.autodiff import normal_mixture, vectorised
from baranov.inference.autodiff import operations as k
from baranov.inference.jit import kernel


@kernel
def forward(runs: np.ndarray, left: np.ndarray, right: np.ndarray, v: np.ndarray) -> None:
    """Fill the slots v, whose constants and inputs are in place."""
    for run in range(len(runs)):
        op, first, end = runs[run, 0], runs[run, 1], runs[run, 2]
        slots = range(np.uint64(first), np.uint64(end))
        if op in (k.ADD, k.SHIFT):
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
        elif op in (k.EXP, k.LOG, k.ERFC):
            for i in slots:
                v[i] = v[left[i]]
            if op == k.EXP:
                vectorised.exp(v[first:end])
            elif op == k.LOG:
                vectorised.log(v[first:end])
            else:
                vectorised.erfc(v[first:end])
        elif op == k.NORMAL_MIXTURE:
            normal_mixture.run(first, end, left, right, v, v[:0])
        elif op != k.LINK:
            for i in slots:
                v[i] = k.apply(op, v[left[i]], v[right[i]])


@kernel
def backward(runs: np.ndarray, left: np.ndarray, right: np.ndarray, v: np.ndarray, d: np.ndarray) -> None:
    """Carry the derivatives d of one result back to the inputs. It spoils v, and leaves 0 in each operation's d.

    Slots with a derivative of zero are passed over, so that a branch not taken cannot leak a NaN.
    """
    for run in range(len(runs) - 1, -1, -1):
        op, first, end = runs[run, 0], runs[run, 1], runs[run, 2]
        slots = range(np.uint64(first), np.uint64(end))
        if op == k.ADD:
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
        elif op == k.SHIFT:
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
        elif op in (k.EXP, k.ERFC):
            if op == k.ERFC:
                for i in slots:
                    v[i], d[i] = -v[left[i]] * v[left[i]], -k.ERF_SLOPE * d[i]
                vectorised.exp(v[first:end])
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
    runs: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    constants: np.ndarray,
    outputs: np.ndarray,
    points: np.ndarray,
) -> np.ndarray:
    """The outputs at each row of `points`."""
    v = np.empty(len(left))
    for i in range(len(constants)):
        v[i] = constants[i]
    result = np.empty((len(points), len(outputs)))
    for row in range(len(points)):
        for i in range(points.shape[1]):
            v[len(constants) + i] = points[row, i]
        forward(runs, left, right, v)
        for i in range(len(outputs)):
            result[row, i] = v[outputs[i]]
    return result


@kernel
def gradient(
    runs: np.ndarray,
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
    forward(runs, left, right, v)
    for i in range(first_input + len(x)):
        d[i] = 0.0
    value, d[output] = v[output], 1.0
    backward(runs, left, right, v, d)
    for i in range(len(x)):
        slope[i] = d[first_input + i]
    return value
