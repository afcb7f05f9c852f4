"""Observed proportions at age or length, with fractional sample sizes.

Each row is one sample. A missing cell is left out, and the rest are rescaled to sum to 1; a row
without a sample size is left out whole. Zeros count as data, except under the logistic normal.
"""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks.arrays import Array, Tensor, Value, array_library
from baranov.blocks.metadata import Misfit, Observation, attach
from baranov.blocks.observations import sequential
from baranov.blocks.observations.independent import LOG_ROOT_2PI, describe, masked_data

Density = Literal["multinomial", "dirichlet-multinomial", "logistic-normal"]
SIGNATURE = "(a),(a),(),()->(a)"


def composition(
    name: str, observed: xr.DataArray, sizes: Array, expected: Value, density: Density, dispersion: Value = 1.0
) -> Tensor:
    """Observe the rows of `observed` as proportions of those of `expected`.

    `dispersion` is the Dirichlet's weight per fish sampled (Thorson et al. 2017), or the logistic
    normal's SD in a sample of mean size.
    """
    return weighted_composition(name, observed, sizes, expected, density, dispersion)


def weighted_composition(
    name: str, observed: xr.DataArray, sizes: Array, expected: Value, density: Density, dispersion: Value, *,
    weight: float = 1.0, added: float = 0.0, term: str = "", unpooled: Tensor | None = None,
) -> Tensor:  # fmt: skip
    """As `composition`, with a `weight` on the log likelihood, and a constant `added` to every proportion.

    Samples are drawn without that constant, since the density adds it to them. Where some bins have been pooled into
    others, `unpooled` is what was expected before.
    """
    across = str(observed.dims[-1])
    usable = (observed > 0 if density == "logistic-normal" else observed.notnull()) & (sizes > 0)[:, None]
    usable &= (usable.sum(across) > 1) & (observed.sum(across) > 0)
    shares = observed / observed.where(usable).sum(across).where(usable.any(across), 1.0)
    value, mask = masked_data(name, shares, usable & (weight > 0))
    n = np.where(usable.any(across), sizes, 1.0)

    def padded(shares: Any, mask: Any) -> Any:
        if not added:
            return shares
        return array_library(shares, mask).where(mask, (shares + added) / (1 + added * mask.sum(-1)[..., None]), 1.0)

    def padding(function: Callable[..., Any]) -> Callable[..., Any]:
        return lambda value, mask, p, *rest: function(padded(value, mask), mask, padded(p, mask), *rest)

    by_row = np.sqrt(n[usable.any(across)].mean() / n) if density == "logistic-normal" else np.ones(len(n))
    parameters = mask, _rescaled(expected, mask), n, dispersion * by_row
    logp, draw, residual, cdf = DENSITIES[density]

    def random(mask: Array, p: Array, n: Array, spread: Array, rng: np.random.Generator, size: object) -> Array:
        p = np.where(mask.any(axis=-1, keepdims=True), p * mask, 1.0)
        drawn = draw(rng, p / p.sum(axis=-1, keepdims=True), n, spread)
        return drawn / drawn.sum(axis=-1, keepdims=True)

    def quantiles(value: Array, jitter: Array, mask: Array, p: Array, *rest: Array) -> Array:
        return cdf(padded(value, mask), jitter, mask, padded(p, mask), *rest)

    variable = pm.CustomDist(
        name,
        *parameters,
        logp=lambda value, mask, *rest: pt.where(mask.sum(-1) > 0, weight * padding(logp)(value, mask, *rest), 0),
        random=random,
        signature=SIGNATURE,
        observed=value,
        dims=observed.dims,
    )
    shares.attrs = observed.attrs | {"units": "proportion", "composition": density}
    shares.attrs |= {"weight": weight, "added": added} if term else {}
    shown = mask if weight else pt.as_tensor(usable.values.astype(float))
    fitted = pt.where(shown, _rescaled(expected, shown), np.nan)
    describe(variable, shares, usable & (weight > 0), fitted, padding(residual)(value, *parameters))
    if unpooled is not None:
        every_bin = pt.ones(observed.shape), unpooled, *parameters[2:]
        attach(variable, Observation(for_table=pm.CustomDist.dist(*every_bin, random=random, signature=SIGNATURE)))
    seen = padded(value, mask)
    perfect = pt.where(mask.sum(-1) > 0, weight * _multinomial(seen, mask, pt.where(seen > 0, seen, 1.0), n, n), 0.0)  # type: ignore[arg-type]
    quasi = bool(term and weight and (weight != 1 or n.min() < 1))
    return attach(variable, Observation(cdf=quantiles, sizes=n, quasi=quasi), Misfit(term, perfect))


def _rescaled(expected: Value, mask: Tensor) -> Tensor:
    """Shares of the cells that the mask keeps, and 1 in the others."""
    held = pt.where(mask, expected, 0.0)
    return pt.where(mask, held / pt.where(mask.sum(-1) > 0, held.sum(-1), 1.0)[:, None], 1.0)


def _coefficient(value: Tensor, mask: Tensor, n: Tensor) -> Tensor:
    return pt.gammaln(n + 1) - (mask * pt.gammaln(n[..., None] * value + 1)).sum(-1)


def _multinomial(value: Tensor, mask: Tensor, p: Tensor, n: Tensor, _: Tensor) -> Tensor:
    return _coefficient(value, mask, n) + n * (mask * value * pt.log(p)).sum(-1)


def _dirichlet_multinomial(value: Tensor, mask: Tensor, p: Tensor, n: Tensor, weight: Tensor) -> Tensor:
    total = weight * n
    alpha = total[..., None] * p
    cells = mask * (pt.gammaln(n[..., None] * value + alpha) - pt.gammaln(alpha))
    return _coefficient(value, mask, n) + pt.gammaln(total) - pt.gammaln(n + total) + cells.sum(-1)


def _centred_logs(value: Tensor, mask: Tensor, p: Tensor) -> tuple[Tensor, Tensor]:
    count, logs = pt.maximum(mask.sum(-1), 1), mask * (pt.log(value) - pt.log(p))
    return mask * (logs - (logs.sum(-1) / count)[..., None]), count


def _logistic_normal(value: Tensor, mask: Tensor, p: Tensor, n: Tensor, sd: Tensor) -> Tensor:
    centred, count = _centred_logs(value, mask, p)
    constant = (count - 1) * (pt.log(sd) + LOG_ROOT_2PI) + 0.5 * pt.log(count) + (mask * pt.log(value)).sum(-1)
    return -0.5 * (centred**2).sum(-1) / sd**2 - constant


def draw_counts(rng: np.random.Generator, p: Array, n: Array, _: Array | None = None) -> Array:
    return rng.multinomial(np.maximum(np.round(n), 1).astype(int), p / p.sum(axis=-1, keepdims=True))


def _pearson(value: Tensor, p: Tensor, effective: Tensor) -> Tensor:
    return (value - p) / pt.sqrt(p * (1 - p) / effective[..., None])


# Each density's log, generator, residual and distribution function.
DENSITIES: dict[str, tuple[Callable[..., Any], ...]] = {
    "multinomial": (_multinomial, draw_counts, lambda y, mask, p, n, _: _pearson(y, p, n), sequential.multinomial),
    "dirichlet-multinomial": (
        _dirichlet_multinomial,
        lambda rng, p, n, weight: draw_counts(rng, rng.gamma((weight * n)[..., None] * p) + 1e-300 * p, n),
        lambda value, mask, p, n, weight: _pearson(value, p, (1 + weight * n) / (1 + weight)),
        sequential.dirichlet_multinomial,
    ),
    "logistic-normal": (
        _logistic_normal,
        lambda rng, p, n, sd: p * np.exp(sd[..., None] * rng.standard_normal(p.shape)),
        lambda value, mask, p, n, sd: _centred_logs(value, mask, p)[0] / sd[..., None],
        sequential.logistic_normal,
    ),
}
