"""Stock Synthesis's priors, as distributions and as terms of its objective."""

import math

from baranov.io.formats.ledger import Field
from baranov.io.formats.ss3.read.parameters import HIGH, LOW, PRIOR, PRIOR_MEAN, PRIOR_SD
from baranov.io.formats.ss3.stream import fail_at, option, require, unsupported
from baranov.io.formats.ss3.translate.context import Table

NONE, SYMMETRIC_BETA, BETA, LOGNORMAL, UNBIASED_LOGNORMAL, GAMMA, NORMAL = range(7)
PADDING = 1e-4  # Keeps the beta priors finite at the bounds.


def kind_of(line: Field) -> int:
    return NONE if line[PRIOR].carry() <= 0 else option(line[PRIOR], "a prior's type", range(7))


def distribution(line: Field, factor: float, shift: float) -> Table:
    """The prior of `factor` times the parameter, plus `shift`, between its bounds."""
    kind = kind_of(line)
    low, high = line[[LOW, HIGH]].carry()
    lower, upper = sorted([low * factor + shift, high * factor + shift])
    bounds = {"lower": float(lower), "upper": float(upper)}
    line[[PRIOR_MEAN, PRIOR_SD]].dismiss("the type of prior does not use it")
    if kind == NONE:
        return {"dist": "Uniform"} | bounds
    sd = line[PRIOR_SD].carry()
    if kind == SYMMETRIC_BETA:
        require(line[PRIOR_SD], sd > -1, "a symmetric beta prior cannot have an SD of {}")
        return {"dist": "Beta", "alpha": 1 + sd, "beta": 1 + sd} | bounds
    require(line[PRIOR_SD], sd > 0, "a prior's SD must be above 0, not {}")
    mean = line[PRIOR_MEAN].carry()
    if kind == NORMAL:
        return {"dist": "Normal", "mu": mean * factor + shift, "sigma": sd * abs(factor)} | bounds
    if kind == BETA:
        alpha, beta = _beta_shapes(line) if factor > 0 else _beta_shapes(line)[::-1]
        return {"dist": "Beta", "alpha": alpha, "beta": beta} | bounds
    if (factor, shift) != (1, 0):
        unsupported(line, "a lognormal or gamma prior on a slope of maturity or on a trend")
    bounds["lower"] = max(bounds["lower"], 0.0)
    if kind == GAMMA:
        require(line[PRIOR_MEAN], mean > 0, "a gamma prior's mean must be above 0, not {}")
        return {"dist": "Gamma", "alpha": (mean / sd) ** 2, "beta": mean / sd**2} | bounds
    # Stock Synthesis leaves out the lognormal's 1/x, which is the same as adding the variance to the mean of the log.
    return {"dist": "LogNormal", "mu": _log_centre(line) + sd**2, "sigma": sd} | bounds


def term(line: Field, x: float) -> float:
    """What a parameter's prior adds to Stock Synthesis's objective."""
    low, high, _, mean, sd, kind, _ = line.values[:7].tolist()
    try:
        if kind == SYMMETRIC_BETA:
            return float(-sd * math.log(4 * (x - low + PADDING) * (high - x + PADDING) / (high - low) ** 2))
        if kind == BETA:
            alpha, beta = _beta_shapes(line)
            below = math.log((x - low + PADDING) / (mean - low + PADDING))
            above = math.log((high - x + PADDING) / (high - mean + PADDING))
            return (1 - alpha) * below + (1 - beta) * above
        if kind == GAMMA:
            shape, scale = (mean / sd) ** 2, sd**2 / mean
            return float(shape * math.log(scale) + math.lgamma(shape) - (shape - 1) * math.log(x) + x / scale)
        if kind in (LOGNORMAL, UNBIASED_LOGNORMAL):
            return float(((math.log(x) - _log_centre(line)) / sd) ** 2 / 2)
        return float(((x - mean) / sd) ** 2 / 2) if kind == NORMAL else 0.0
    except (ValueError, ZeroDivisionError, OverflowError):
        fail_at(line, f"this prior has no density at {x:g}, and the starter file counts it")


def _log_centre(line: Field) -> float:
    mean, sd, kind = line.values[[PRIOR_MEAN, PRIOR_SD, PRIOR]]
    return float(mean - sd**2 / 2 if kind == UNBIASED_LOGNORMAL else mean)


def _beta_shapes(line: Field) -> tuple[float, float]:
    low, high, _, mean, sd = line.values[:5].tolist()
    size = (mean - low) * (high - mean) / sd**2 - 1
    if size <= 0:
        fail_at(line, f"no beta prior between these bounds has a mean of {mean:g} and an SD of {sd:g}")
    share = (mean - low) / (high - low)
    return size * share, size * (1 - share)
