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
from baranov.models.length.data import Guesses
from baranov.models.length.schema import LengthSpec
from baranov.spec.priors import PriorSet

STARTS = {"first_length": (-0.2, 0.0, 0.2), "density_dependence": (-1.0, 1.0)}
JUMPS = {"growth_k": (-0.9, -0.4, 0.4, 0.9), "first_length": (-0.3, 0.3)}
COHORT_JUMPS = dict.fromkeys(("recruits_effects", "recruits_steps", "recruits_by_year"), (-2.0, 2.0))


class SizeAtAge:
    """Making one adds the parameters of growth to the model."""

    def __init__(self, spec: LengthSpec, priors: PriorSet, guess: Guesses, recruits: Tensor) -> None:
        def constant(role: str, value: float | Prior | None, units: str, **options: Any) -> Tensor:
            return quantity(role, parameter(role, priors.constant(role, value), **options), units=units)

        given, unit, small, large = spec.growth, spec.length_unit, guess.small_length, guess.large_length
        first = constant("first_length", given.first_length, unit, scale=Scale(small, "a small sampled length"))
        last = constant("last_length", given.last_length, unit, scale=Scale(large, "a large sampled length"))
        self.curve = VonBertalanffy(first, last, constant("growth_k", given.k, "per year"), spec.age_classes - 1)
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
        """Length (time, age) at these fractions of a year, in given years or on average."""
        classes = np.arange(self.curve.span + 1)
        age = classes + time[:, None] + seasonal_lead(time[:, None], self._wave[0], self._wave[1])
        if year is not None:
            age += self._cohort_lead[np.maximum(year[:, None] - classes, -1)]
        return Lengths(self.curve.length(age), self._sd * pt.exp(self._sd_slope * (2 * self.curve.progress(age) - 1)))

    def weight(self, length: Lengths) -> Tensor:
        return mean_weight(length, self._a, self._b)
