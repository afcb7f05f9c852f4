"""exp, log and erfc over a whole array, in place.

The C library's take one number at a time, and cost half of a gradient. These have no branches, so
the compiler does several numbers at once. They are accurate to 14 digits.
"""

import math
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.polynomial import chebyshev
from scipy import special

from baranov.inference.jit import jit

kernel = jit("contract")
inlined = numba.njit(inline="always")

LN2_HIGH, LN2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10  # The first has 32 trailing zero bits.
ROUND = 1.5 * 2.0**52  # Adding it rounds to a whole number, which the low bits then hold.
ROUND_BITS, ROOT_HALF_BITS = (int(np.float64(x).view(np.int64)) for x in (ROUND, 0.5**0.5))
PIVOT = 3.0


def _polynomial(coefficients: Sequence[float]) -> Any:
    """The polynomial with these coefficients, the constant first, written out in full."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        terms, power = [context.get_constant(types.float64, float(c)) for c in coefficients], args[0]
        while len(terms) > 1:  # Estrin's scheme: pairs, then pairs of pairs.
            pairs = [builder.fadd(a, builder.fmul(b, power)) for a, b in zip(terms[::2], terms[1::2], strict=False)]
            terms, power = pairs + terms[2 * len(pairs) :], builder.fmul(power, power)
        return terms[0]

    return intrinsic(lambda typing_context, x: (types.float64(types.float64), generate))


def _levelled_erfcx(t: np.ndarray) -> np.ndarray:
    """(1 + 2x) erfcx(x), which is nearly level in t = (x - PIVOT) / (x + PIVOT)."""
    x = PIVOT * (1 + t) / (1 - t)
    return (1 + 2 * x) * special.erfcx(x)


_exp_series = _polynomial([1 / math.factorial(n) for n in range(14)])
_log_series = _polynomial([2 / n for n in range(1, 22, 2)])
_erfc_series = _polynomial(chebyshev.cheb2poly(chebyshev.chebinterpolate(_levelled_erfcx, 22)).tolist())  # type: ignore[type-var, arg-type]


def _reinterpret(source: Any, target: Any) -> Any:
    def typed(typing_context: Any, value: Any) -> Any:
        return target(source), lambda context, builder, _, args: builder.bitcast(
            args[0], context.get_value_type(target)
        )

    return intrinsic(typed)


_bits, _number = _reinterpret(types.float64, types.int64), _reinterpret(types.int64, types.float64)


@inlined
def _exp(x: float) -> float:
    held = -708.0 if x < -708.0 else 709.0 if x > 709.0 else x
    rounded = held * (1 / math.log(2)) + ROUND
    twos = rounded - ROUND
    result = _exp_series(held - twos * LN2_HIGH - twos * LN2_LOW) * _number((_bits(rounded) + 1023) << 52)
    return 0.0 if x < -708.0 else np.inf if x > 709.0 else result


@kernel
def exp(x: np.ndarray) -> None:
    for i in range(len(x)):
        x[i] = _exp(x[i])


@kernel
def log(x: np.ndarray) -> None:
    for i in range(len(x)):
        tiny = x[i] < 1e-300
        bits = _bits(x[i] * (2.0**100 if tiny else 1.0))
        twos = (bits - ROOT_HALF_BITS) >> 52
        fraction, power = _number(bits - (twos << 52)), _number(twos + ROUND_BITS) - ROUND - (100.0 if tiny else 0.0)
        s = (fraction - 1) / (fraction + 1)
        result = power * LN2_HIGH + (s * _log_series(s * s) + power * LN2_LOW)
        beyond = -np.inf if x[i] == 0 else x[i] if x[i] > 0 else np.nan
        x[i] = result if (x[i] > 0) & (x[i] < np.inf) else beyond


@kernel
def erfc(x: np.ndarray) -> None:
    for i in range(len(x)):
        size = 30.0 if abs(x[i]) > 30.0 else abs(x[i])
        tail = _exp(-size * size) * _erfc_series((size - PIVOT) / (size + PIVOT)) / (1 + 2 * size)
        x[i] = 2 - tail if x[i] < 0 else tail
