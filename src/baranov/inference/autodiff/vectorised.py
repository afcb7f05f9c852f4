"""exp, log, erfc, log gamma and their kin, on eight numbers at once.

The C library's take one number at a time, and cost half of a gradient. These are accurate to 14 digits; log gamma,
near its zeros at 1 and 2, to 14 decimal places.
"""

import math
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.polynomial import chebyshev
from scipy import special

from baranov.inference.autodiff.lanes import Lanes, bits_and, bits_down, bits_plus, bits_up, part, size, where

# inference.jit hashes this file, which is compiled into its kernels.
inlined = numba.njit(inline="always")

LN2_HIGH, LN2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10  # The first has 32 trailing zero bits.
ROUND = 1.5 * 2.0**52  # Adding it rounds to a whole number, which the low bits then hold.
ROUND_BITS, ROOT_HALF_BITS = (int(np.float64(x).view(np.int64)) for x in (ROUND, 0.5**0.5))
FRACTION_BITS = 2**52 - 1
PIVOT = 3.0
BERNOULLI = {2: 1 / 6, 4: -1 / 30, 6: 1 / 42, 8: -1 / 30, 10: 5 / 66, 12: -691 / 2730, 14: 7 / 6, 16: -3617 / 510}
HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)


def _polynomial(coefficients: Sequence[float]) -> Any:
    """The polynomial with these coefficients, the constant first, written out in full."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        power, fused = args[0], ["contract"]
        terms = [power.type([float(c)] * power.type.count) for c in coefficients]
        while len(terms) > 1:  # Estrin's scheme: pairs, then pairs of pairs.
            pairs = [
                builder.fadd(a, builder.fmul(b, power, flags=fused), flags=fused)
                for a, b in zip(terms[::2], terms[1::2], strict=False)
            ]
            terms, power = pairs + terms[2 * len(pairs) :], builder.fmul(power, power)
        return terms[0]

    return intrinsic(lambda typing_context, x: (x(x), generate))


def _levelled_erfcx(t: np.ndarray) -> np.ndarray:
    """(1 + 2x) erfcx(x), which is nearly level in t = (x - PIVOT) / (x + PIVOT)."""
    x = PIVOT * (1 + t) / (1 - t)
    return (1 + 2 * x) * special.erfcx(x)


_expm1_series = _polynomial([1 / math.factorial(n) for n in range(1, 14)])
_log_series = _polynomial([2 / n for n in range(1, 22, 2)])
_erfc_series = _polynomial(chebyshev.cheb2poly(chebyshev.chebinterpolate(_levelled_erfcx, 22)).tolist())  # type: ignore[type-var, arg-type]
_stirling_series = _polynomial([b / (n * (n - 1)) for n, b in BERNOULLI.items()])
_digamma_series = _polynomial([b / n for n, b in BERNOULLI.items()])


@part
def _exp_less(x: Lanes, less: float) -> Lanes:
    """exp(x) - less, as a power of two times a series."""
    rounded = x * (1 / math.log(2)) + ROUND
    twos, scale = rounded - ROUND, bits_up(bits_plus(rounded, 1023), 52)
    rest = x - twos * LN2_HIGH - twos * LN2_LOW
    result = (scale - less) + scale * (rest * _expm1_series(rest))
    return where(x < -708.0, 0.0 - less, where(x > 709.0, np.inf, result))


@part
def exp(x: Lanes) -> Lanes:
    return _exp_less(x, 0.0)


@part
def expm1(x: Lanes) -> Lanes:
    return _exp_less(x, 1.0)


@part
def mean_decay(x: Lanes) -> Lanes:
    return (0.0 - expm1(0.0 - x)) / x


@part
def slope_of_mean_decay(x: Lanes, y: Lanes) -> Lanes:
    """The derivative of y = (1 - exp(-x)) / x."""
    return where(size(x) < 1e-4, x * (1 / 3 - x * 0.125) - 0.5, (1.0 - y) / x - y)


@part
def log(x: Lanes) -> Lanes:
    tiny = x < 1e-300
    shifted = bits_plus(x * where(tiny, 2.0**100, 1.0), -ROOT_HALF_BITS)
    fraction = bits_plus(bits_and(shifted, FRACTION_BITS), ROOT_HALF_BITS)
    power = bits_plus(bits_down(shifted, 52), ROUND_BITS) - where(tiny, ROUND + 100, ROUND)
    s = (fraction - 1.0) / (fraction + 1.0)
    result = power * LN2_HIGH + (s * _log_series(s * s) + power * LN2_LOW)
    return where(x > 0.0, where(x < np.inf, result, x), where(x == 0.0, -np.inf, np.nan))


@part
def log1p(x: Lanes) -> Lanes:
    rounded = 1.0 + x
    return log(rounded) + where((rounded > 0.0) & (x < np.inf), (x - (rounded - 1.0)) / rounded, 0.0)


@part
def erfc(x: Lanes) -> Lanes:
    far = where(size(x) > 30.0, 30.0, size(x))
    tail = exp(0.0 - far * far) * _erfc_series((far - PIVOT) / (far + PIVOT)) / (1.0 + 2.0 * far)
    return where(x < 0.0, 2.0 - tail, tail)


@part
def log_gamma(x: Lanes) -> Lanes:
    """For finite x > 0. Stirling's series, below 8 by way of gamma(x + 8) = x (x + 1) ... (x + 7) gamma(x)."""
    small, pair = x < 8.0, x * (x + 7.0)
    z, rising = where(small, x + 8.0, x), where(small, pair * (pair + 6.0) * ((pair + 10.0) * (pair + 12.0)), 1.0)
    inverse = 1.0 / z
    return (z - 0.5) * log(z) - z + HALF_LOG_TWO_PI + inverse * _stirling_series(inverse * inverse) - log(rising)


@part
def digamma(x: Lanes) -> Lanes:
    """The derivative of `log_gamma`, term by term."""
    small, pair = x < 8.0, x * (x + 7.0)
    z, outer, inner = where(small, x + 8.0, x), pair * (pair + 6.0), (pair + 10.0) * (pair + 12.0)
    of_rising = (2.0 * x + 7.0) * ((2.0 * pair + 6.0) * inner + (2.0 * pair + 22.0) * outer) / (outer * inner)
    inverse = 1.0 / z
    square = inverse * inverse
    return log(z) - 0.5 * inverse - square * _digamma_series(square) - where(small, of_rising, 0.0)
