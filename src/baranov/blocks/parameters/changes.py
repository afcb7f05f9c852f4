"""The formulas by which a parameter changes in time. `level` is its value without the change."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from baranov.blocks.age_length_key import upper_tail
from baranov.blocks.arrays import Array, Tensor, Value
from baranov.blocks.metadata import Misfit, PriorNote, SamplerHint, attach
from baranov.blocks.observations.independent import LOG_ROOT_2PI
from baranov.blocks.parameters.by_year import ByYear, combine
from baranov.blocks.parameters.settings import Noise, Scaled

OFF_END = 1e-7  # Keeps the logit of a value on an end finite.


def in_blocks(level: ByYear, block: Array, values: Tensor, form: str) -> ByYear:
    """`block` counts from 1, and is 0 in the years outside them all."""
    values = pt.concatenate([[0.0], pt.cumsum(values) if form == "step" else values])
    own, inside = ByYear(values, block), ByYear.known(block > 0)
    if form == "replace":
        return combine(lambda level, own, inside: pt.where(inside, own, level), level, own, inside)
    return combine(lambda level, own: level * pt.exp(own) if form == "log-ratio" else level + own, level, own)


def in_trend(level: ByYear, years: Array, final: Tensor, midpoint: Tensor, width: Tensor) -> ByYear:
    """`years` stop at the first and last of the trend."""
    distinct, period = np.unique(years, return_inverse=True)
    passed = upper_tail((midpoint - distinct) / width)
    progress = ByYear((passed - passed[0]) / (passed[-1] - passed[0]), period)
    return combine(lambda level, progress: level + (final - level) * progress, level, progress)


def moved(level: ByYear, change: ByYear, how: Scaled) -> ByYear:
    """The level with a change on the log, plain or logit scale."""

    def formula(level: Tensor, change: Tensor) -> Tensor:
        if how.between is not None:
            return from_logit(logit(level, how.between) + change, how.between)
        return level * pt.exp(change) if how.scale == "log" else level + change

    return combine(formula, level, change)


def logit(value: Value, between: tuple[float, float]) -> Tensor:
    return pt.log((value - between[0] + OFF_END) / (between[1] - value + OFF_END))


def from_logit(value: Value, between: tuple[float, float]) -> Tensor:
    return between[0] + (between[1] - between[0]) * pt.sigmoid(value)


def standard_deviations(name: str, dims: tuple[str, ...], of_sd: str, phase: int, source: str = "") -> Tensor:
    """A latent process, as independent shocks in units of its SD, which makes no funnel where the data say little."""
    shocks = pm.Normal(name, 0.0, 1.0, dims=dims)
    note = PriorNote(f"In units of {of_sd}. {source}".strip())
    return attach(shocks, note, SamplerHint(phase=phase), Misfit("deviations", -LOG_ROOT_2PI))


def deviations(noise: Noise, shocks: Tensor, rho: Tensor | None, own: Array, years: Array) -> ByYear:
    """A process through all the `years`, from its shocks in its `own`."""
    if rho is not None:
        fresh = pt.sqrt(1 - rho**2) if noise.process == "ar1" else 1.0
        steps = [shocks[0]]
        for year in range(1, len(own)):
            steps.append(rho * steps[-1] + fresh * shocks[year])
        path = pt.stack(steps)
    else:
        path = pt.cumsum(shocks) if noise.process == "random-walk" else shocks
    stays = noise.after == "last" or (noise.after is None and noise.process == "random-walk")
    place = np.clip(years - own[0] + 1, 0, len(own))
    return ByYear(pt.concatenate([[0.0], path]), np.where((years > own[-1]) & (not stays), 0, place))
