"""The scalar operations of a tape, and the loops that run it.

A tape's slots hold its constants, then its inputs, then one result for each operation. Slot i is
computed from slots left[i] and right[i]. Operations of one kind that do not depend on each other
are neighbours: each row of `runs` is (operation, first slot, end slot).
"""

import math

import numba
import numpy as np

(ADD, SUB, MUL, DIV, SQR, SQRT, EXP, LOG, LOG1P, EXPM1, POW, ERF, ERFC, ERFCX, LGAMMA) = range(15)
(SIGMOID, SOFTPLUS, TANH, SIN, COS, ABS, MAX, MIN, KEEP, LT, LE, EQ, FLOOR) = range(15, 28)

ERF_SLOPE = 2 / math.sqrt(math.pi)

kernel = numba.njit(cache=True, nogil=True, error_model="numpy")


@kernel
def _erfcx(x: float) -> float:
    if x < 25:
        return math.exp(x * x) * math.erfc(x)
    u = 0.5 / (x * x)
    return 0.5 * ERF_SLOPE / x * (1 - u * (1 - 3 * u * (1 - 5 * u * (1 - 7 * u))))


@kernel
def _digamma(x: float) -> float:
    if not x > -1e3:
        return np.nan
    shift = 0.0
    while x < 10:
        shift -= 1 / x
        x += 1
    u = 1 / (x * x)
    series = u * (1 / 12 - u * (1 / 120 - u * (1 / 252 - u * (1 / 240 - u / 132))))
    return shift + math.log(x) - 0.5 / x - series


@kernel
def apply(op: int, x: float, y: float) -> float:
    """The result of one operation. Those with one argument ignore y."""
    # fmt: off
    if op == ADD: return x + y
    if op == SUB: return x - y
    if op == MUL: return x * y
    if op == DIV: return x / y
    if op == SQR: return x * x
    if op == SQRT: return np.sqrt(x)
    if op == EXP: return np.exp(x)
    if op == LOG: return np.log(x)
    if op == LOG1P: return np.log1p(x)
    if op == EXPM1: return np.expm1(x)
    if op == POW: return x**y
    if op == ERF: return math.erf(x)
    if op == ERFC: return math.erfc(x)
    if op == ERFCX: return _erfcx(x)
    if op == LGAMMA: return math.lgamma(x)
    if op == SIGMOID: return 1 / (1 + np.exp(-x))
    if op == SOFTPLUS: return max(x, 0.0) + np.log1p(np.exp(-abs(x)))
    if op == TANH: return np.tanh(x)
    if op == SIN: return np.sin(x)
    if op == COS: return np.cos(x)
    if op == ABS: return abs(x)
    if op == MAX: return np.maximum(x, y)
    if op == MIN: return np.minimum(x, y)
    if op == KEEP: return x if y != 0 else 0.0
    if op == LT: return 1.0 if x < y else 0.0
    if op == LE: return 1.0 if x <= y else 0.0
    if op == EQ: return 1.0 if x == y else 0.0
    return np.floor(x)
    # fmt: on


@kernel
def _slopes(op: int, x: float, y: float, result: float) -> tuple[float, float]:
    """Derivatives with respect to x and y of the operations that `backward` does not spell out."""
    # fmt: off
    if op == SQRT: return 0.5 / result, 0.0
    if op == LOG: return 1 / x, 0.0
    if op == LOG1P: return 1 / (1 + x), 0.0
    if op == EXPM1: return result + 1, 0.0
    if op == POW: return y * x ** (y - 1), result * np.log(x) if x > 0 else 0.0
    if op == ERF: return ERF_SLOPE * np.exp(-x * x), 0.0
    if op == ERFC: return -ERF_SLOPE * np.exp(-x * x), 0.0
    if op == ERFCX: return 2 * x * result - ERF_SLOPE, 0.0
    if op == LGAMMA: return _digamma(x), 0.0
    if op == SIGMOID: return result * (1 - result), 0.0
    if op == SOFTPLUS: return -np.expm1(-result), 0.0
    if op == TANH: return 1 - result * result, 0.0
    if op == SIN: return np.cos(x), 0.0
    if op == COS: return -np.sin(x), 0.0
    if op == ABS: return np.sign(x), 0.0
    if op == KEEP: return 1.0 if y != 0 else 0.0, 0.0
    if op == MAX or op == MIN: return (1.0, 0.0) if result == x else (0.0, 1.0)  # noqa: SIM109
    return 0.0, 0.0
    # fmt: on


@kernel
def forward(runs: np.ndarray, left: np.ndarray, right: np.ndarray, v: np.ndarray) -> None:
    """Fill the slots v, whose constants and inputs are in place."""
    for run in range(len(runs)):
        op, slots = runs[run, 0], range(np.uint64(runs[run, 1]), np.uint64(runs[run, 2]))
        if op == ADD:
            for i in slots:
                v[i] = v[left[i]] + v[right[i]]
        elif op == SUB:
            for i in slots:
                v[i] = v[left[i]] - v[right[i]]
        elif op == MUL:
            for i in slots:
                v[i] = v[left[i]] * v[right[i]]
        elif op == DIV:
            for i in slots:
                v[i] = v[left[i]] / v[right[i]]
        elif op == SQR:
            for i in slots:
                v[i] = v[left[i]] * v[left[i]]
        elif op == EXP:
            for i in slots:
                v[i] = np.exp(v[left[i]])
        else:
            for i in slots:
                v[i] = apply(op, v[left[i]], v[right[i]])


@kernel
def backward(runs: np.ndarray, left: np.ndarray, right: np.ndarray, v: np.ndarray, d: np.ndarray) -> None:
    """Carry the derivatives d of one result back to every slot.

    Slots with a derivative of zero are passed over, so that a branch not taken cannot leak a NaN.
    """
    for run in range(len(runs) - 1, -1, -1):
        op, slots = runs[run, 0], range(np.uint64(runs[run, 1]), np.uint64(runs[run, 2]))
        if op == ADD:
            for i in slots:
                g = d[i]
                d[left[i]] += g
                d[right[i]] += g
        elif op == SUB:
            for i in slots:
                g = d[i]
                d[left[i]] += g
                d[right[i]] -= g
        elif op == MUL:
            for i in slots:
                g, a, b = d[i], left[i], right[i]
                if g != 0:
                    d[a] += g * v[b]
                    d[b] += g * v[a]
        elif op == DIV:
            for i in slots:
                if d[i] != 0:
                    g = d[i] / v[right[i]]
                    d[left[i]] += g
                    d[right[i]] -= g * v[i]
        elif op == SQR:
            for i in slots:
                if d[i] != 0:
                    d[left[i]] += 2 * d[i] * v[left[i]]
        elif op == EXP:
            for i in slots:
                if d[i] != 0:
                    d[left[i]] += d[i] * v[i]
        else:
            for i in slots:
                g, a, b = d[i], left[i], right[i]
                if g != 0:
                    by_left, by_right = _slopes(op, v[a], v[b], v[i])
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
    """Return one output at x and write its gradient to `slope`. v (with constants) and d are scratch."""
    for i in range(len(x)):
        v[first_input + i] = x[i]
    forward(runs, left, right, v)
    for i in range(len(d)):
        d[i] = 0.0
    d[output] = 1.0
    backward(runs, left, right, v, d)
    for i in range(len(x)):
        slope[i] = d[first_input + i]
    return v[output]
