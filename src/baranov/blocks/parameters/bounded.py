"""A random variable between two bounds, on its own scale, so that its mode is that of a penalised likelihood."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from baranov.blocks.arrays import Array, Tensor, Value, array_library
from baranov.blocks.metadata import Misfit, PriorNote, SamplerHint, attach
from baranov.blocks.parameters.settings import Estimate
from baranov.blocks.settings import SettingError

OFF_BOUND = 1e-3  # A search starts at least this share of the range from a bound.
WEAK_SHARE = 8


def estimated(name: str, prior: Estimate, dims: tuple[str, ...] | None = None, *, spread: bool = False) -> Tensor:
    """Add the parameter to the model. `spread` marks a standard deviation or correlation of other variables."""
    model = pm.modelcontext(None)
    value = _bounded(name, prior, dims) if prior.bounded else prior.create(name, dims)
    hint = SamplerHint(spread=spread, phase=prior.phase, vague=dims is None and not spread and _is_flat(prior))
    variable = attach(model.free_RVs[-1], PriorNote(prior.source), hint)
    start = _start(prior)
    if start is not None:
        shape = [len(model.coords[dim]) for dim in dims or ()]
        model.set_initval(variable, np.full(shape, start if variable is value else np.log(start)))
    return value


def weakened(name: str, prior: Estimate) -> Estimate:
    """In place of a flat prior: a normal about its start, which the bounds cut off."""
    if not prior.bounded:
        raise SettingError(f"weak_priors: the prior of {name} needs both bounds")
    (low, high), start = prior.support, _start(prior)
    source = f"Weak, in place of {prior.dist}: about the starting value, with 1/{WEAK_SHARE} of the range as its SD."
    shape = {"mu": start, "sigma": (high - low) / WEAK_SHARE, "lower": low, "upper": high}
    return Estimate(dist="Normal", start=start, phase=prior.phase, source=source, **shape)  # type: ignore[arg-type]


def _is_flat(prior: Estimate) -> bool:
    """Over the middle nine tenths of its range."""
    if not prior.bounded or prior.dist == "Uniform":
        return prior.bounded
    low, high = prior.support
    return bool(np.ptp(_log_density(prior, low + (high - low) * np.linspace(0.05, 0.95, 19))) < 1)


def _start(prior: Estimate) -> float | None:
    low, high = prior.support
    if not prior.bounded:
        return prior.start if prior.start is not None and low < prior.start < high else None
    start = float(_quantile(prior, 0.5)) if prior.start is None else prior.start
    margin = OFF_BOUND * min(high - low, max(abs(start), OFF_BOUND))
    return float(np.clip(start, low + margin, high - margin))


def _bounded(name: str, prior: Estimate, dims: tuple[str, ...] | None) -> Tensor:
    low, high = prior.support
    if prior.dist == "Uniform":
        return attach(pm.Uniform(name, low, high, dims=dims), Misfit("priors", -np.log(high - low)))
    mass = np.ptp(_cdf(prior, np.array([low, high])))
    if not mass > 1e-12:
        raise SettingError(f"{name}: this {prior.dist} prior has next to no mass between its bounds")

    def logp(value: Tensor) -> Tensor:
        return pt.where((value >= low) & (value <= high), _log_density(prior, value) - np.log(mass), -np.inf)

    variable = pm.CustomDist(
        name,
        logp=logp,
        random=lambda rng, size: _quantile(prior, rng.random(size)),
        default_transform=pm.distributions.transforms.Interval(low, high),
        dims=dims,
    )
    arguments = ", ".join(f"{key}={value:.4g}" for key, value in prior.arguments().items())
    form = f"{prior.dist}({arguments}) from {low:.6g} to {high:.6g}"
    note = PriorNote(form=form, prior_cdf=lambda x: (_cdf(prior, x) - _cdf(prior, np.array(low))) / mass)
    return attach(variable, note, Misfit("priors", _log_density_at_centre(prior) - np.log(mass)))


def _log_density(prior: Estimate, x: Value) -> Value:
    """Before it is cut off."""
    (first, second), log = prior.arguments().values(), array_library(x).log
    if prior.dist in ("Normal", "LogNormal"):
        mu, sigma = (prior.arguments()[key] for key in ("mu", "sigma"))
        scaled, jacobian = (log(x), log(x)) if prior.dist == "LogNormal" else (x, 0.0)
        return -0.5 * ((scaled - mu) / sigma) ** 2 - np.log(sigma * np.sqrt(2 * np.pi)) - jacobian
    if prior.dist == "Gamma":
        return first * np.log(second) - special.gammaln(first) + (first - 1) * log(x) - second * x
    low, high = prior.support
    below, above = (x - low) / (high - low), (high - x) / (high - low)
    return (first - 1) * log(below) + (second - 1) * log(above) - special.betaln(first, second) - np.log(high - low)


def _log_density_at_centre(prior: Estimate) -> Value:
    """Where a penalised likelihood counts the prior as 0: its mode, or a Beta's mean. A Gamma keeps its constants."""
    given, (low, high) = prior.arguments(), prior.support
    if prior.dist == "Gamma":
        return 0.0
    if prior.dist == "Beta":
        return _log_density(prior, low + (high - low) * given["alpha"] / (given["alpha"] + given["beta"]))
    return _log_density(prior, given["mu"] if prior.dist == "Normal" else np.exp(given["mu"] - given["sigma"] ** 2))


def _cdf(prior: Estimate, x: Array) -> Array:
    given, (low, high) = prior.arguments(), prior.support
    if prior.dist == "Gamma":
        return special.gammainc(given["alpha"], given["beta"] * x)
    if prior.dist in ("Beta", "Uniform"):
        return special.betainc(given.get("alpha", 1), given.get("beta", 1), (x - low) / (high - low))
    with np.errstate(divide="ignore"):
        return special.ndtr(((np.log(x) if prior.dist == "LogNormal" else x) - given["mu"]) / given["sigma"])


def _quantile(prior: Estimate, share: Array | float) -> Array:
    given, (low, high) = prior.arguments(), prior.support
    below, top = _cdf(prior, np.array([low, high]))
    level = below + (top - below) * share
    if prior.dist == "Gamma":
        return special.gammaincinv(given["alpha"], level) / given["beta"]
    if prior.dist in ("Beta", "Uniform"):
        return low + (high - low) * special.betaincinv(given.get("alpha", 1), given.get("beta", 1), level)
    normal = given["mu"] + given["sigma"] * special.ndtri(level)
    return np.exp(normal) if prior.dist == "LogNormal" else normal
