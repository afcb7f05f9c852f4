"""The scalar operations of a tape: their values and their derivatives."""

import math

import numpy as np

from baranov.inference.jit import kernel

CONSTANT, INPUT = -2, -1
(ADD, SUB, MUL, DIV, SQR, SQRT, EXP, LOG, LOG1P, EXPM1, POW, ERF, ERFC, ERFCX, LGAMMA) = range(15)
(SIGMOID, SOFTPLUS, TANH, SIN, COS, ABS, MAX, MIN, KEEP, LT, LE, EQ, FLOOR) = range(15, 28)
LOG1MEXP, SINGLE = range(28, 30)  # log(1 - exp(x)), and x rounded to single precision.
MEAN_DECAY = 30  # (1 - exp(-x)) / x: the mean of exp(-x t) for t from 0 to 1.
# ADD, MUL and SUB with a constant, which needs no derivative: x + c, x c and c - x.
SHIFT, SCALE, FLIP = range(31, 34)
# LINK has no value: it chains slots into a list, for an operation with many arguments. See `normal_mixture`.
# DOT sums the products of two lists. COPY is found only in a plan.
LINK, NORMAL_MIXTURE, EXACT_RATES, DOT, COPY = range(34, 39)
WITH_LISTS = (NORMAL_MIXTURE, EXACT_RATES, DOT)

ERF_SLOPE = 2 / math.sqrt(math.pi)


@kernel
def _erfcx(x: float) -> float:
    if x < 25:
        return math.exp(x * x) * math.erfc(x)
    u = 0.5 / (x * x)
    return 0.5 * ERF_SLOPE / x * (1 - u * (1 - 3 * u * (1 - 5 * u * (1 - 7 * u))))


@kernel
def _digamma(x: float) -> float:
    shift = 0.0
    if x < 0:
        shift, x = -np.pi / np.tan(np.pi * (x - np.floor(x))), 1 - x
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
    if op == MEAN_DECAY: return -np.expm1(-x) / x
    if op == POW: return x**y
    if op == ERF: return math.erf(x)
    if op == ERFC: return math.erfc(x)
    if op == ERFCX: return _erfcx(x)
    if op == LGAMMA: return math.lgamma(x)
    if op == SIGMOID: return 1 / (1 + np.exp(-x))
    if op == SOFTPLUS: return max(x, 0.0) + np.log1p(np.exp(-abs(x)))
    if op == LOG1MEXP: return np.log1p(-np.exp(x)) if x < -0.7 else np.log(-np.expm1(x))
    if op == SINGLE: return np.float64(np.float32(x))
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
def slopes(op: int, x: float, y: float, result: float) -> tuple[float, float]:
    """Derivatives with respect to x and y of an operation. `backward` spells out the commonest for itself."""
    # fmt: off
    if op == SQRT: return 0.5 / result, 0.0
    if op == LOG1P: return 1 / (1 + x), 0.0
    if op == EXPM1: return np.exp(x), 0.0
    if op == MEAN_DECAY: return x / 3 - x * x / 8 - 0.5 if abs(x) < 1e-4 else (1 - result) / x - result, 0.0
    if op == POW: return y * x ** (y - 1), result * np.log(x) if x > 0 else 0.0
    if op == ERF: return ERF_SLOPE * np.exp(-x * x), 0.0
    if op == ERFCX: return 2 * x * result - ERF_SLOPE, 0.0
    if op == LGAMMA: return _digamma(x), 0.0
    if op == SIGMOID: return result / (1 + np.exp(x)), 0.0
    if op == SOFTPLUS: return -np.expm1(-result), 0.0
    if op == LOG1MEXP: return -1 / np.expm1(-x), 0.0
    if op == SINGLE: return 1.0, 0.0
    if op == TANH: return 1 - result * result, 0.0
    if op == SIN: return np.cos(x), 0.0
    if op == COS: return -np.sin(x), 0.0
    if op == ABS: return np.sign(x), 0.0
    if op == KEEP: return 1.0 if y != 0 else 0.0, 0.0
    if op == MAX or op == MIN: return (1.0, 0.0) if result == x else (0.0, 1.0)  # noqa: SIM109
    if op in (ADD, SHIFT): return 1.0, 1.0
    if op in (SUB, FLIP): return 1.0, -1.0
    if op in (MUL, SCALE, SQR): return y, x
    if op == DIV: return 1 / y, -result / y
    if op == EXP: return result, 0.0
    if op == LOG: return 1 / x, 0.0
    if op == ERFC: return -ERF_SLOPE * np.exp(-x * x), 0.0
    return 0.0, 0.0
    # fmt: on
