"""Length and weight at age (Haist & Fournier 2002, equations 12-19)."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.growth import Lengths, VonBertalanffy, mean_weight, seasonal_lead
from baranov.blocks.metadata import SamplerHint, attach
from baranov.blocks.priors import REAL, Prior, Scale, parameter
from baranov.blocks.processes import labelled
from baranov.blocks.quantities import quantity
from baranov.blocks.selectivity.level_spline import smooth_interpolation
from baranov.models.length.incidents import Guesses
from baranov.models.length.schema import Growth, LengthSpec
from baranov.spec.priors import PriorSet

STARTS = {"first_length": (-0.2, 0.0, 0.2), "density_dependence": (-1.0, 1.0)}
JUMPS = {"growth_k": (-0.9, -0.4, 0.4, 0.9), "first_length": (-0.3, 0.3)}
COHORT_JUMPS = dict.fromkeys(("recruits_effects", "recruits_steps", "recruits_by_year"), (-2.0, 2.0))

SPREAD = np.linspace(-2, 2, 9)  # The lengths, in SDs from the mean, over which maturity is averaged.


class SizeAtAge:
    """Making one adds the parameters of growth to the model."""

    def __init__(self, spec: LengthSpec, priors: PriorSet, guess: Guesses, recruits: Tensor) -> None:
        def constant(role: str, value: float | Prior | None, units: str, **options: Any) -> Tensor:
            return quantity(role, parameter(role, priors.constant(role, value), **options), units=units)

        given, unit, small, large = spec.growth, spec.length_unit, guess.small_length, guess.large_length
        first = constant("first_length", given.first_length, unit, scale=Scale(small, "a small sampled length"))
        last = constant("last_length", given.last_length, unit, scale=Scale(large, "a large sampled length"))
        k, self._seasons = constant("growth_k", given.k, "per year"), spec.recruitments_per_year
        self.curve = VonBertalanffy(first, last, k / self._seasons, spec.age_classes - 1)  # Its ages are in classes.
        self._departures = pt.zeros(spec.age_classes)[1 : 1 + given.free_classes].set(_departures(given, priors))
        self._sd = constant("length_sd", given.sd, unit, scale=Scale(large - small, "the range of sampled lengths"))
        self._sd_slope = constant("length_sd_slope", given.sd_slope, "log scale", within=REAL)
        self._a, self._b = spec.weight.a * spec.units.biomass_factor, spec.weight.b
        quantity("asymptotic_length", self.curve.asymptote(), units=unit)

        dims = (labelled("wave", ["sine", "cosine"]),)
        self._wave = parameter("seasonal_growth", given.seasonal, dims=dims, within=REAL)
        g = constant("density_dependence", given.density_dependence, "logit scale", within=REAL)
        strength = (recruits - recruits.mean()) / pt.sqrt(recruits.var() + 1e-12 * recruits.mean() ** 2)
        self._cohort_lead = pt.concatenate([1.9 * (pt.sigmoid(g * strength) - 0.5), [0.0]])

        # Length modes can be given to the wrong ages; and if strength shifts a cohort's lengths, to the wrong cohort.
        jumps = JUMPS if given.density_dependence == 0 else JUMPS | COHORT_JUMPS
        for rv in pm.modelcontext(None).free_RVs:
            name = rv.name.removeprefix("log_")
            attach(rv, SamplerHint(starts=STARTS.get(name), rivals=jumps.get(name)))

    def length(self, time: Array, year: Array | None = None) -> Lengths:
        """Length (time, class) at these fractions of a year, in given years or on average."""
        return self._grown(time, np.floor(time * self._seasons + 1e-9).astype(int), year)

    def length_of_cohorts(self, time: Array, year: Array | None = None) -> Lengths:
        """The same, for the fish that were in each class as the year began."""
        return self._grown(time, np.zeros(len(time), int), year)

    def _grown(self, time: Array, season: Array, year: Array | None) -> Lengths:
        classes = np.arange(self.curve.span + 1)
        since = time[:, None] + seasonal_lead(time[:, None], self._wave[0], self._wave[1])
        age = classes - season[:, None] + self._seasons * since
        if year is not None:
            age += self._cohort_lead[np.maximum((year * self._seasons + season)[:, None] - classes, -1)]
        return Lengths(self.curve.length(age) + self._departures, self._spread(age))

    def _spread(self, age: Tensor | Array) -> Tensor:
        return self._sd * pt.exp(self._sd_slope * (2 * self.curve.progress(age) - 1))

    def weight(self, length: Lengths) -> Tensor:
        return mean_weight(length, self._a, self._b)

    def maturity(self, spec: LengthSpec) -> Tensor | Array:
        """By class. One that is given by length is averaged about the curve, and scaled to a largest value of 1."""
        if spec.maturity_at_length is None:
            return np.array(spec.maturity)
        classes = np.arange(spec.age_classes)
        lengths = self.curve.length(classes[:, None]) + self._spread(classes[:, None]) * SPREAD
        places = pt.clip((lengths - spec.bins.middles[0]) / spec.bins.width, 0, spec.bins.count - 1)
        output = pt.maximum(smooth_interpolation(np.array(spec.maturity_at_length), places), 0)
        by_class = output @ np.exp(-(SPREAD**2) / 2)
        return by_class / by_class.max()


def _departures(given: Growth, priors: PriorSet) -> Tensor:
    if isinstance(given.departures, list) or not given.free_classes:
        return pt.as_tensor(np.array(given.departures if given.free_classes else [], dtype=float))
    dims = (labelled("free_class", 2 + np.arange(given.free_classes)),)
    return parameter("length_departure", priors.constant("length_departure", given.departures), dims=dims, within=REAL)
