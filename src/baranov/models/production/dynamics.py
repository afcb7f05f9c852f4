"""Biomass through the years: run forwards, run backwards, or as latent states."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from baranov.blocks.mortality import array_library
from baranov.blocks.observations import normal_logp
from baranov.blocks.priors import Prior, parameter
from baranov.blocks.production import continuous_year, surplus
from baranov.blocks.states import latent

MAX_F = 8.0
NEWTON_STEPS = 4
NUDGE = 1e-4
FLOOR = 0.001  # Of K. An annual step that would leave less is bent smoothly to stay above 0.
SHORTFALL_SD = 0.01


def f_for_catch(catch: Any, biomass: Any, r: Any, k: Any, sign: int = 1) -> TensorVariable:
    """The F that takes a catch in continuous time, by Newton's method on logs.

    With a sign of -1, `biomass` is that at the end of the year: time runs backwards when r and F change sign.
    """
    wanted = pt.log(pt.where(catch > 0, catch, 1e-9 * biomass))

    def gap(log_f: Any) -> Any:
        return log_f + pt.log(continuous_year(biomass, sign * pt.exp(log_f), sign * r, k)[1]) - wanted

    log_f = wanted - pt.log(biomass) if sign > 0 else pt.log(pt.log1p(pt.exp(wanted) / biomass))
    for _ in range(NEWTON_STEPS):
        here = gap(log_f)
        log_f = pt.minimum(log_f - here / pt.maximum((gap(log_f + NUDGE) - here) / NUDGE, 0.01), np.log(MAX_F))
    return pt.where(catch > 0, pt.exp(log_f), 0.0)


@dataclass(frozen=True)
class Dynamics:
    """One year's step. What drives it is F, or else the catch."""

    continuous: bool
    by_catch: bool

    def f(self, biomass: Any, driver: Any, r: Any, k: Any) -> Any:
        """F; in annual steps, the catch over the biomass at the start of the year."""
        if self.continuous:
            return f_for_catch(driver, biomass, r, k) if self.by_catch else driver
        return driver / biomass if self.by_catch else 1 - array_library(driver).exp(-driver)

    def step(self, biomass: Any, f: Any, r: Any, k: Any, shape: Any) -> Any:
        if self.continuous:
            return continuous_year(biomass, f, r, k)[0]
        xp, left = array_library(biomass), (biomass * (1 - f) + surplus(biomass, r, k, shape)) / (FLOOR * k)
        return FLOOR * k * xp.where(left > 1, left, 1 / xp.maximum(2 - left, 1))

    def forwards(self, first: Any, drivers: Any, r: Any, k: Any, shape: Any) -> TensorVariable:
        """Biomass from `first` on, without process error."""
        later = pytensor.scan(
            lambda driver, biomass, r, k, shape: self.step(biomass, self.f(biomass, driver, r, k), r, k, shape),
            [pt.as_tensor(drivers)],
            outputs_info=[first],
            non_sequences=[r, k, shape],
            return_updates=False,
        )
        return pt.concatenate([first[None], later])

    def states(self, last: Any, drivers: Any, r: Any, k: Any, shape: Any, sd: Any, dim: str) -> TensorVariable:
        """Biomass after `last`, each year lognormal about the step from the year before."""

        def median(biomass: Any, driver: Any, r: Any, k: Any, shape: Any) -> Any:
            return self.step(biomass, self.f(biomass, driver, r, k), r, k, shape)

        def logp(value: Any, last: Any, drivers: Any, r: Any, k: Any, shape: Any, sd: Any) -> Any:
            before = pt.concatenate([last[None], k * pt.exp(value[:-1])])
            return normal_logp(value, pt.log(median(before, drivers, r, k, shape) / k), sd)

        def draw(rng: np.random.Generator, last: Any, drivers: Any, r: Any, k: Any, shape: Any, sd: Any) -> np.ndarray:
            path = [last]
            for driver in drivers:
                path.append(median(path[-1], driver, r, k, shape) * np.exp(rng.normal(0, sd)))
            return np.log(np.array(path[1:]) / k)

        form = "surplus production with lognormal process error"
        return k * pt.exp(
            latent("log_depletion", [last, drivers, r, k, shape, sd], (dim,), logp, draw, np.log(0.6), form)
        )


def backwards(catch: np.ndarray, r: Any, k: Any, initial: Prior) -> tuple[TensorVariable, TensorVariable]:
    """Biomass and F, run back from the last year, with the prior still on the first.

    Below Bmsy, fixed catches make errors grow from year to year; running backwards damps them instead.
    """

    def year_before(catch: Any, later: Any, r: Any, k: Any) -> tuple[Any, Any]:
        f = f_for_catch(catch, later, r, k, -1)
        return continuous_year(later, -f, -r, k)[0], f

    flat = Prior(dist="LogNormal", median=0.01, sigma=100, source="Flat in effect: the prior is on the first year.")
    last = k * parameter("final_depletion", flat)
    earlier, f = pytensor.scan(
        year_before, [pt.as_tensor(catch[::-1])], outputs_info=[last, None], non_sequences=[r, k], return_updates=False
    )
    biomass = pt.concatenate([earlier[::-1], last[None]])

    # The Jacobian d log(first) / d log(last) is a product over the years, each at its fixed catch.
    def change(by_biomass: float, by_f: float) -> Any:
        ends = []
        for side in (NUDGE, -NUDGE):
            moved = f[::-1] * np.exp(side * by_f)
            ends.append(pt.log(pt.stack(continuous_year(biomass[1:] * np.exp(side * by_biomass), -moved, -r, k))))
        return (ends[0] - ends[1]) / (2 * NUDGE)

    with_biomass, with_f = change(1, 0), change(0, 1)
    jacobian = pt.log(with_biomass[0] - with_f[0] * with_biomass[1] / (1 + with_f[1])).sum()
    depletion = biomass[0] / k
    prior = pm.Potential("initial_depletion_prior", initial.logp(depletion) + pt.log(depletion) + jacobian)
    prior.tag.source = (
        f"{initial.dist} {initial.arguments()} on first-year biomass over K, with its Jacobian. {initial.source}"
    )
    return biomass, f[::-1]


def require_catches(biomass: Any, f: Any, catch: np.ndarray, r: Any, k: Any) -> None:
    """Penalise a path in continuous time that cannot supply a catch at the largest F."""
    fished = catch > 0
    shortfall = pt.log((f * continuous_year(biomass[:-1], f, r, k)[1])[fished] / catch[fished])
    penalty = pm.Potential("catch_supplied", -0.5 * ((shortfall / SHORTFALL_SD) ** 2).sum())
    penalty.tag.source = (
        f"0 unless a catch needs F above {MAX_F:g}; then normal, with SD {SHORTFALL_SD} on the log shortfall."
    )
