"""Deviations of log recruitment, for every cohort from the first year's plus group to the year after the last.

The curve gives the mean, so recruitment is the curve x exp(deviation - sd^2 / 2). A posterior integrates over the
deviations, and needs that whole adjustment. A mode shrinks those that the data say little about, and needs only a
share of it (Methot & Taylor 2011): that is a shift of their prior, which is on at the mode alone.
"""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.metadata import Misfit, PriorNote, SamplerHint, attach
from baranov.blocks.observations.independent import LOG_ROOT_2PI
from baranov.blocks.parameters.named import Parameters
from baranov.blocks.parameters.settings import years_of
from baranov.blocks.processes import labelled
from baranov.blocks.quantities import at_mode, year_mask
from baranov.blocks.settings import SettingError
from baranov.models.integrated.biology import Biology
from baranov.models.integrated.schema import Era, IntegratedSpec

TERMS = {"early": "recruitment", "main": "recruitment", "late": "late_recruitment"}
SUM_SD = 0.002  # How nearly deviations sum to 0, where they must.


@dataclass(frozen=True)
class Cohorts:
    """By year of birth."""

    born: Array
    sd: Tensor
    log_anomaly: Tensor
    """Log recruitment, less the log of the curve."""
    indexed: Tensor
    """What an index of anomalies follows: the main deviations, with only the mode's share of the adjustment."""


def cohorts_of(spec: IntegratedSpec, p: Parameters) -> Cohorts:
    (first, last), ramp = spec.years, spec.recruitment.bias_ramp
    born = np.arange(first - spec.plus_group, last + 2)
    adjusted = np.interp(born, ramp.years, ramp.shares) * (born <= last) if ramp else np.ones(len(born))
    sd = p.fixed("recruitment_sd", spread=True)
    log_anomaly = indexed = pt.zeros(len(born))
    free = np.ones(len(born), bool)
    for key in TERMS:
        if (era := getattr(spec.recruitment, key)) is None:
            continue
        own = years_of(era.years) - born[0]
        if own[0] < 0 or own[-1] >= len(born) or not free[own].all():
            raise SettingError(f"recruitment.{key}.years: must lie from {born[0]} to {born[-1]}, and in no other era")
        free[own] = False
        if era.values is None:
            logs = _estimated(key, era, sd, adjusted[own], last) - sd**2 / 2
        else:
            logs = _known(key, np.array(era.values), sd)
        log_anomaly = log_anomaly[own].set(logs)
        if key == "main":
            indexed = indexed[own].set(logs + adjusted[own] * sd**2 / 2 * float(era.values is None))
    return Cohorts(born, sd, log_anomaly, indexed)


def steer(biology: Biology, cohorts: Cohorts, numbers: Tensor, expected: Tensor) -> None:
    """Tell the sampler what stock each year's recruits join, and how many are `expected`."""
    spec, model = biology.spec, pm.modelcontext(None)
    survival = pt.exp(-2 * pt.cumsum(biology.natural_mortality[0], axis=1))  # With about as much fishing as M.
    worth = pt.cumsum((survival * biology.stock_weight[0])[:, ::-1], axis=1)[:, ::-1] / survival
    stock = (numbers * worth)[..., 1:].sum(axis=(1, 2))
    for key in TERMS:
        if (era := getattr(spec.recruitment, key)) and era.values is None:
            places = years_of(era.years) - spec.years[0]
            logs = [pt.where(places >= 0, pt.log(x[np.maximum(places, 0)]), 0.0) for x in (stock, expected)]
            sd = cohorts.sd * np.ones(len(places))
            attach(model[f"recruitment_{key}"], SamplerHint(steered=pt.stack([*logs, sd], axis=1)))


def _estimated(key: str, era: Era, sd: Tensor, adjusted: Array, last: int) -> Tensor:
    name, years = f"recruitment_{key}", years_of(era.years)
    shift = at_mode() * (1 - adjusted) * sd**2 / 2
    spread = sd / np.sqrt(np.where(years <= last, era.weight, 1.0))
    deviations = pm.Normal(name, shift, spread, dims=labelled(f"{name}_year", years))
    note = PriorNote("Deviations of log recruitment from the curve.", form="Normal(mu=0, sigma=recruitment_sd)")
    misfit = Misfit(TERMS[key], -pt.log(spread) - LOG_ROOT_2PI, adjusted.sum() * pt.log(sd), shift)
    if era.sum_to_zero:
        kept = year_mask()[np.maximum(years - pm.modelcontext(None).coords["year"][0], 0)]  # Not those that are peeled.
        penalty = pm.Potential(f"{name}_sum", -0.5 * at_mode() * ((kept * (deviations - shift)).sum() / SUM_SD) ** 2)
        attach(penalty, PriorNote("At the mode only: these deviations sum to 0."))
    return attach(deviations, note, SamplerHint(phase=era.phase), misfit)


def _known(key: str, values: Array, sd: Tensor) -> Tensor:
    if values.any():
        penalty = pm.Potential(f"recruitment_{key}", -0.5 * (values**2).sum() / sd**2)
        attach(penalty, PriorNote("The known deviations, in units of recruitment_sd."), Misfit(TERMS[key]))
    return pt.as_tensor(values)
