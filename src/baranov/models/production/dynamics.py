"""Biomass through the years: run forwards, run backwards, or as latent states."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from baranov.blocks.arrays import array_library
from baranov.blocks.observations.independent import normal_logp
from baranov.blocks.priors import Prior, annotate, parameter
from baranov.blocks.production import continuous_year, surplus
from baranov.blocks.quantities import year_mask
from baranov.blocks.states import latent

MAX_F = 8.0
NEWTON_STEPS = 3
SMALL = 1e-5
FLOOR = 0.001  # Of K. An annual step that would leave less is bent smoothly to stay above 0.
SHORTFALL_SD = 0.01


def f_for_catch(catch: Any, biomass: Any, r: Any, k: Any, sign: int = 1) -> TensorVariable:
    """The F that takes a catch in continuous time, by Newton's method on logs with an approximate slope.

    With a sign of -1, `biomass` is that at the end of the year: time runs backwards when r and F change sign.
    """
    wanted, growth = pt.where(catch > 0, catch, 1e-9 * biomass), r * (1 - biomass / k)
    f = wanted / biomass if sign > 0 else pt.log1p(wanted / biomass * pt.exp(growth / 2))
    for _ in range(NEWTON_STEPS):
        slope = 1 - sign * f * pt.sigmoid(sign / 3 * (growth - f))
        shortfall = wanted / (f * continuous_year(biomass, sign * f, sign * r, k)[1])
        f = pt.minimum(f * pt.exp(pt.log(shortfall) / slope), MAX_F)
    return pt.where(catch > 0, f, 0.0)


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

    def past_the_catch(
        self, biomass: Any, f: Any, mean: Any, curve: tuple[Any, Any, Any], process_sd: Any
    ) -> tuple[TensorVariable, TensorVariable]:
        """Each year's final and mean biomass as an index sees them, with the year after the last catch.

        That year has the F of the year before. In a retrospective, so has the year after the last catch that is kept.
        """
        earlier_f = pt.concatenate([f[:1], f])
        end = self.step(biomass, earlier_f, *curve)
        if process_sd is not None:
            late = annotate(
                pm.Normal("late_process_error"), "In the year after the last catch, in units of process_sd."
            )
            errors = biomass[1:] / self.step(biomass[:-1], f, *curve)
            end = end * pt.concatenate([errors, pt.exp(process_sd * late)[None]])
        middle = continuous_year(biomass, earlier_f, *curve[:2])[1] if self.continuous else (biomass + end) / 2
        held = year_mask()[:-1]
        return (
            pt.concatenate([pt.where(held, biomass[1:], end[:-1]), end[-1:]]),
            pt.concatenate([pt.where(held, mean, middle[:-1]), middle[-1:]]),
        )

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


def backwards(catch: np.ndarray, r: Any, initial: Any, k_prior: Prior, size: float) -> tuple[Any, Any, Any]:
    """K, biomass and F, given the depletion in the first year and, as a new parameter, in the last.

    With exact catches and a depleted stock, only a thin, curved sheet of (r, K, first depletion) lets
    the stock survive and end low. The two depletions and r are nearly independent, and they determine K.
    It is found by running backwards, which damps the errors that running forwards would multiply.
    """

    held = year_mask()[:-1]

    def run_back(log_k: Any, last: Any, r: Any) -> tuple[Any, Any]:
        def year_before(catch: Any, held: Any, later: Any, r: Any, k: Any) -> tuple[Any, Any]:
            f = f_for_catch(catch / k, later, r, 1.0, -1)
            return pt.where(held, continuous_year(later, -f, -r, 1.0)[0], later), f

        years = [pt.as_tensor(catch[::-1]), held[::-1]]
        return pytensor.scan(year_before, years, [last, None], [r, pt.exp(log_k)], return_updates=False)

    def halve(width: Any, log_k: Any, last: Any, r: Any, initial: Any) -> Any:
        return log_k - width * (run_back(log_k - width, last, r)[0][-1] < initial)

    flat = Prior(
        dist="LogNormal", median=0.02, sigma=100, source="Flat in effect: it stands in for K, which has the prior."
    )
    last = parameter("final_depletion", flat)
    widths, top = pt.as_tensor(8 / 2.0 ** np.arange(1, 13)), pt.as_tensor(np.log(catch.max()) + 7)
    log_k = pytensor.scan(halve, [widths], [top], [last, r, initial], return_updates=False)[-1]
    for _ in range(3):
        first = pt.log(run_back(log_k + np.array([0, SMALL]), pt.stack([last, last]), r)[0][-1])
        log_k -= (first[0] - pt.log(initial)) * SMALL / (first[1] - first[0])

    depletion, f = run_back(log_k + np.array([0, SMALL, 0]), last * np.exp([0, 0, SMALL]), r)
    first = pt.log(depletion[-1])
    jacobian = pt.log((first[2] - first[0]) / (first[0] - first[1]))  # d log K / d log last
    k = pt.exp(log_k)
    prior = pm.Potential("carrying_capacity_prior", k_prior.logp(k / size) + log_k + jacobian)
    arguments = ", ".join(f"{key}={value:.4g}" for key, value in k_prior.arguments().items())
    prior.tag.source = f"{k_prior.dist}({arguments}) on K / {size:g}, with its Jacobian. {k_prior.source}"
    return k, k * pt.concatenate([depletion[::-1, 0], last[None]]), f[::-1, 0]


def require_catches(biomass: Any, f: Any, catch: np.ndarray, r: Any, k: Any) -> None:
    """Penalise a path in continuous time that cannot supply a catch at the largest F."""
    fished = catch > 0
    shortfall = pt.log((f * continuous_year(biomass[:-1], f, r, k)[1])[fished] / catch[fished])
    shortfall = pt.where(year_mask()[:-1][fished], shortfall, 0.0)
    penalty = pm.Potential("catch_supplied", -0.5 * ((shortfall / SHORTFALL_SD) ** 2).sum())
    penalty.tag.source = (
        f"0 unless a catch needs F above {MAX_F:g}; then normal, with SD {SHORTFALL_SD} on the log shortfall."
    )
