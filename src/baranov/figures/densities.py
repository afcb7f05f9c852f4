"""The priors that can be drawn. `scipy.stats` has them all, but takes longer to import than a small model to fit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special


@dataclass(frozen=True)
class Density:
    """A distribution in its standard form, between `low` and `high`; then stretched by `scale`, and shifted."""

    log_density: Callable[[Any], Any]
    quantile: Callable[[Any], Any]
    shift: float = 0.0
    scale: float = 1.0
    low: float = -np.inf
    high: float = np.inf

    def logpdf(self, x: Any) -> Any:
        z = (np.asarray(x, float) - self.shift) / self.scale
        with np.errstate(all="ignore"):
            return np.where((z < self.low) | (z > self.high), -np.inf, self.log_density(z) - np.log(self.scale))

    def pdf(self, x: Any) -> Any:
        return np.exp(self.logpdf(x))

    def ppf(self, levels: Any) -> Any:
        return self.shift + self.scale * self.quantile(np.asarray(levels))


def normal(mu: float, sigma: float, lower: float = -np.inf, upper: float = np.inf) -> Density:
    low, high = (lower - mu) / sigma, (upper - mu) / sigma
    side = -1 if low > 0 else 1  # Chances keep their digits only in the left tail.
    first, last = special.log_ndtr([side * low, side * high])
    log_mass = max(first, last) + np.log(-np.expm1(-abs(last - first)))
    return Density(
        lambda z: -(z**2 + np.log(2 * np.pi)) / 2 - log_mass,
        lambda p: side * special.ndtri_exp(np.logaddexp(first + np.log1p(-p), last + np.log(p))),
        shift=mu,
        scale=sigma,
        low=low,
        high=high,
    )


def student_t(nu: float, mu: float, sigma: float) -> Density:
    return Density(
        lambda z: -(nu + 1) / 2 * np.log1p(z**2 / nu) - np.log(nu) / 2 - special.betaln(nu / 2, 0.5),
        lambda p: special.stdtrit(nu, p),
        shift=mu,
        scale=sigma,
    )


def gamma(alpha: float, scale: float) -> Density:
    return Density(
        lambda z: special.xlogy(alpha - 1, z) - z - special.gammaln(alpha),
        lambda p: special.gammaincinv(alpha, p),
        scale=scale,
        low=0,
    )


def inverse_gamma(alpha: float, beta: float) -> Density:
    return Density(
        lambda z: -(alpha + 1) * np.log(z) - 1 / z - special.gammaln(alpha),
        lambda p: 1 / special.gammainccinv(alpha, p),
        scale=beta,
        low=np.finfo(float).tiny,
    )


def beta(alpha: float, beta: float) -> Density:
    return Density(
        lambda z: special.xlogy(alpha - 1, z) + special.xlog1py(beta - 1, -z) - special.betaln(alpha, beta),
        lambda p: special.betaincinv(alpha, beta, p),
        low=0,
        high=1,
    )


def cut(whole: Density, cdf: Callable[[Any], Any], lower: float, upper: float) -> Density:
    """The part of a density between two bounds. `cdf` is that of its standard form."""
    low, high = (max((bound - whole.shift) / whole.scale, whole.low) for bound in (lower, upper))
    below, mass = cdf(low), cdf(high) - cdf(low)
    return replace(
        whole,
        log_density=lambda z: whole.log_density(z) - np.log(mass),
        quantile=lambda p: whole.quantile(below + mass * p),
        low=low,
        high=high,
    )


def uniform(lower: float, upper: float) -> Density:
    return Density(np.zeros_like, lambda p: p, shift=lower, scale=upper - lower, low=0, high=1)
