"""The production curve, and biomass through the years: run forwards, run backwards, or as latent states."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numpy.random import Generator

from baranov.blocks.arrays import Array, Tensor, array_library
from baranov.blocks.metadata import PriorNote, attach
from baranov.blocks.priors import Prior, Scale, annotate, parameter
from baranov.blocks.processes import labelled
from baranov.blocks.production import continuous_year, peak_share, surplus
from baranov.blocks.quantities import quantity, year_mask
from baranov.blocks.settings import SettingError
from baranov.blocks.states import gaussian_states
from baranov.models.age_tables import require_within
from baranov.models.production.schema import ProcessError, ProductionSpec, Spread
from baranov.spec.priors import PriorSet

MAX_F = 8.0
NEWTON_STEPS = 3
SMALL = 1e-5
FLOOR = 0.001  # Of K. An annual step that would leave less is bent smoothly to stay above 0.
SHORTFALL_SD = 0.01


class Curve(NamedTuple):
    r: Tensor
    k: Tensor
    shape: Tensor


def f_for_catch(catch: Tensor, biomass: Tensor, r: Tensor, k: Tensor, sign: int = 1) -> Tensor:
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
class Step:
    """One year's step. What drives it is F, or else the catch."""

    continuous: bool
    by_catch: bool

    def f(self, biomass: Tensor, driver: Tensor, r: Tensor, k: Tensor) -> Tensor:
        """F; in annual steps, the catch over the biomass at the start of the year."""
        if self.continuous:
            return f_for_catch(driver, biomass, r, k) if self.by_catch else driver
        return driver / biomass if self.by_catch else 1 - array_library(driver).exp(-driver)

    def step(self, biomass: Tensor, f: Tensor, curve: Curve) -> Tensor:
        r, k, shape = curve
        if self.continuous:
            return continuous_year(biomass, f, r, k)[0]
        xp, left = array_library(biomass), (biomass * (1 - f) + surplus(biomass, r, k, shape)) / (FLOOR * k)
        return FLOOR * k * xp.where(left > 1, left, 1 / xp.maximum(2 - left, 1))

    def run(self, first: Tensor, driver: Tensor, curve: Curve, error: ProcessError | None, priors: PriorSet) -> Tensor:
        """Biomass from `first` on: exact until any process error begins, and then latent."""
        if error is None:
            return self._exact(first, driver, curve)
        sd = quantity(
            "process_sd", error_sd("process", error, priors, spread=True, role="process_sd"), units="log scale"
        )
        years = np.array(pm.modelcontext(None).coords["year"])
        start = years[1] if error.from_year is None else error.from_year
        require_within("process_error.from_year:", [start], years)
        if start == years[0]:
            first = first * pt.exp(sd * annotate(pm.Normal("initial_process_error"), "In units of process_sd."))
        exact = max(int(start - years[0]), 1)
        early = self._exact(first, driver[: exact - 1], curve) if exact > 1 else first[None]
        later = self._latent(early[-1], driver[exact - 1 :], curve, sd, labelled("later_year", years[exact:]))
        return pt.concatenate([early, later])

    def as_indexed(self, biomass: Tensor, f: Tensor, mean: Tensor, curve: Curve, late: bool) -> tuple[Tensor, Tensor]:
        """Each year's final and mean biomass as an index sees them, with the year after the last catch.

        For a `late` index, that year has the F of the year before. So has the year after a peel's last catch.
        """
        if not late:
            return pt.concatenate([biomass[1:], biomass[-1:]]), pt.concatenate([mean, biomass[-1:]])
        model, held, earlier_f = pm.modelcontext(None), year_mask()[:-1], pt.concatenate([f[:1], f])
        end = self.step(biomass, earlier_f, curve)
        if "process_sd" in model.named_vars:
            note = "In the year after the last catch, in units of process_sd."
            last_error = pt.exp(model["process_sd"] * annotate(pm.Normal("late_process_error"), note))
            end = end * pt.concatenate([biomass[1:] / self.step(biomass[:-1], f, curve), last_error[None]])
        middle = continuous_year(biomass, earlier_f, curve.r, curve.k)[1] if self.continuous else (biomass + end) / 2
        final = pt.concatenate([pt.where(held, biomass[1:], end[:-1]), end[-1:]])
        return final, pt.concatenate([pt.where(held, mean, middle[:-1]), middle[-1:]])

    def _next_year(self, driver: Tensor, biomass: Tensor, r: Tensor, k: Tensor, shape: Tensor) -> Tensor:
        return self.step(biomass, self.f(biomass, driver, r, k), Curve(r, k, shape))

    def _exact(self, first: Tensor, drivers: Tensor, curve: Curve) -> Tensor:
        later = pytensor.scan(self._next_year, [pt.as_tensor(drivers)], [first], list(curve), return_updates=False)
        return pt.concatenate([first[None], later])

    def _latent(self, last: Tensor, drivers: Tensor, curve: Curve, sd: Tensor, dim: str) -> Tensor:
        """Biomass after `last`, each year lognormal about the step from the year before."""

        def standardise(
            value: Tensor, last: Tensor, drivers: Tensor, r: Tensor, k: Tensor, m: Tensor, sd: Tensor
        ) -> tuple[Tensor, Tensor]:
            before = pt.concatenate([last[None], k * pt.exp(value[:-1])])
            return (value - pt.log(self._next_year(drivers, before, r, k, m) / k)) / sd, -value.shape[0] * pt.log(sd)

        def draw(rng: Generator, last: float, drivers: Array, r: float, k: float, m: float, sd: float) -> Array:
            path = [last]
            for driver in drivers:
                path.append(self._next_year(driver, path[-1], r, k, m) * np.exp(rng.normal(0, sd)))
            return np.log(np.array(path[1:]) / k)

        form, inputs = "surplus production with lognormal process error", [last, drivers, *curve, sd]
        log_depletion = gaussian_states(
            "log_depletion", inputs, (dim,), standardise, draw, start=np.log(0.6), form=form
        )
        return curve.k * pt.exp(log_depletion)


def backwards(catch: Array, r: Tensor, initial: Tensor, k_prior: Prior, scale: Scale) -> tuple[Tensor, Tensor, Tensor]:
    """K, biomass and F, given the depletion in the first year and, as a new parameter, in the last.

    With exact catches and a depleted stock, only a thin, curved sheet of (r, K, first depletion) lets
    the stock survive and end low. The two depletions and r are nearly independent, and they determine K.
    It is found by running backwards, which damps the errors that running forwards would multiply.
    """
    held, size = year_mask()[:-1], scale.value if k_prior.relative else 1.0

    def run_back(log_k: Tensor, last: Tensor, r: Tensor) -> tuple[Tensor, Tensor]:
        def year_before(catch: Tensor, held: Tensor, later: Tensor, r: Tensor, k: Tensor) -> tuple[Tensor, Tensor]:
            f = f_for_catch(catch / k, later, r, 1.0, -1)
            return pt.where(held, continuous_year(later, -f, -r, 1.0)[0], later), f

        years = [pt.as_tensor(catch[::-1]), held[::-1]]
        return pytensor.scan(year_before, years, [last, None], [r, pt.exp(log_k)], return_updates=False)

    def halve(width: Tensor, log_k: Tensor, last: Tensor, r: Tensor, initial: Tensor) -> Tensor:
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
    attach(prior, PriorNote(f"{k_prior.dist}({arguments}) on K / {size:g}, with its Jacobian. {k_prior.source}"))
    return k, k * pt.concatenate([depletion[::-1, 0], last[None]]), f[::-1, 0]


def productivity(spec: ProductionSpec, priors: PriorSet, shape: Tensor, size: Scale) -> tuple[Tensor, Tensor]:
    """r and K, from priors on any two of r (or Fmsy), K and MSY."""

    # Without process error, the catches tie one parameter closely to the other, along a curve.
    def own(name: str, leads: bool) -> Tensor:
        scale, curves = None if name in ("growth_rate", "fmsy") else size, leads and spec.process_error is None
        return parameter(name, priors.constant(name, getattr(spec, name)), scale=scale, curves=curves)

    r_times_k = None if spec.msy is None else own("msy", leads=False) * shape / peak_share(shape)
    if r_times_k is not None and spec.growth_rate is None and spec.fmsy is None:
        k = own("carrying_capacity", leads=True)
        return r_times_k / k, k
    r = own("growth_rate", leads=True) if spec.fmsy is None else own("fmsy", leads=True) * shape
    return r, own("carrying_capacity", leads=False) if r_times_k is None else r_times_k / r


def prior_on_k(spec: ProductionSpec, priors: PriorSet) -> Prior:
    prior = priors.constant("carrying_capacity", spec.carrying_capacity)
    if spec.msy is not None or not isinstance(prior, Prior) or prior.lower is not None or prior.upper is not None:
        raise SettingError('solve = "backwards" needs a prior without bounds on carrying_capacity, and none on msy')
    return prior


def yearly_f(spec: ProductionSpec, priors: PriorSet, years: Array, fished: Array) -> Tensor:
    given = priors.constant("fishing_mortality", spec.fishing_mortality)
    return pt.zeros(len(years))[fished].set(parameter("f", given, dims=(labelled("f_year", years[fished]),)))


def error_sd(name: str, given: Spread, priors: PriorSet, spread: bool, role: str = "observation_sd") -> Tensor:
    if given.variance is not None:
        return pt.sqrt(parameter(f"{name}_variance", priors.constant(role, given.variance), spread=spread))
    return parameter(f"{name}_sd", priors.constant(role, given.sd), within=(0.0, np.inf), spread=spread)


def penalise_shortfall(supplied: Tensor, catch: Array) -> None:
    """Penalise a path in continuous time that cannot supply a catch at the largest F."""
    fished = catch > 0
    shortfall = pt.where(year_mask()[:-1][fished], pt.log(supplied[fished] / catch[fished]), 0.0)
    note = f"0 unless a catch needs F above {MAX_F:g}; then normal, with SD {SHORTFALL_SD} on the log shortfall."
    attach(pm.Potential("catch_supplied", -0.5 * ((shortfall / SHORTFALL_SD) ** 2).sum()), PriorNote(note))
