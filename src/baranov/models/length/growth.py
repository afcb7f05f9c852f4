"""Length and weight at age, and selectivity as a function of them (Haist & Fournier 2002, equations 12-19)."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from baranov.blocks.priors import REAL, Scale, parameter
from baranov.blocks.processes import labelled, normal_shocks
from baranov.blocks.quantities import quantity
from baranov.blocks.selectivity.by_size import upper_tail
from baranov.blocks.settings import SettingError
from baranov.blocks.sums import blurred_tail
from baranov.models.length.schema import LengthSpec, Selectivity
from baranov.spec.priors import PriorSet

SPREAD = np.array([-1, -0.5, -0.25, 0, 0.25, 0.5, 1])  # In SDs of length: equation A1 of Fournier et al.
STARTS = {"first_length": (-0.2, 0.0, 0.2), "density_dependence": (-1.0, 1.0)}
JUMPS = {"growth_k": (-0.9, -0.4, 0.4, 0.9), "first_length": (-0.3, 0.3)}
COHORT_JUMPS = dict.fromkeys(("recruits_effects", "recruits_steps", "recruits_by_year"), (-2.0, 2.0))


class Sizes:
    """`typical` are a small and a large length from the samples, which set the scale of the priors."""

    def __init__(self, spec: LengthSpec, priors: PriorSet, typical: tuple[float, float], recruits: Any) -> None:
        given, self._spec, self._typical = spec.growth, spec, typical

        def constant(role: str, value: Any, units: str, **options: Any) -> TensorVariable:
            return quantity(role, parameter(role, priors.constant(role, value), **options), units=units)

        unit, small, large = spec.length_unit, *typical
        self.first = constant("first_length", given.first_length, unit, scale=Scale(small, "a small sampled length"))
        self.last = constant("last_length", given.last_length, unit, scale=Scale(large, "a large sampled length"))
        self.k = constant("growth_k", given.k, "per year")
        self._sd = constant("length_sd", given.sd, unit, scale=Scale(large - small, "the range of sampled lengths"))
        self._sd_slope = constant("length_sd_slope", given.sd_slope, "log scale", within=REAL)
        self._grown = 1 - pt.exp(-self.k * (spec.age_classes - 1))
        quantity("asymptotic_length", self.first + (self.last - self.first) / self._grown, units=unit)

        self._seasonal = parameter(
            "seasonal_growth", given.seasonal, dims=(labelled("wave", ["sine", "cosine"]),), within=REAL
        )
        g = constant("density_dependence", given.density_dependence, "logit scale", within=REAL)
        strength = (recruits - recruits.mean()) / pt.sqrt(recruits.var() + 1e-12 * recruits.mean() ** 2)
        self._shift = pt.concatenate([1.9 * (pt.sigmoid(g * strength) - 0.5), [0.0]])

        # Length modes can be given to the wrong ages; and if strength shifts a cohort's lengths, to the wrong cohort.
        jumps = JUMPS if given.density_dependence == 0 else JUMPS | COHORT_JUMPS
        for rv in pm.modelcontext(None).free_RVs:
            for tag, offsets in (("starts", STARTS), ("rivals", jumps)):
                if (name := rv.name.removeprefix("log_")) in offsets:
                    setattr(rv.tag, tag, offsets[name])

    def at(self, time: np.ndarray, year: np.ndarray | None = None) -> tuple[TensorVariable, TensorVariable]:
        """Mean and SD of length (time, age) at these fractions of a year, in given years or on average."""
        classes, angle = np.arange(self._spec.age_classes), 2 * np.pi * time[:, None]
        age = (
            classes
            + time[:, None]
            + (self._seasonal[0] * np.sin(angle) + self._seasonal[1] * (np.cos(angle) - 1)) / (2 * np.pi)
        )
        if year is not None:
            age += self._shift[np.maximum(year[:, None] - classes, -1)]
        u = (1 - pt.exp(-self.k * age)) / self._grown
        return self.first + (self.last - self.first) * u, self._sd * pt.exp(self._sd_slope * (2 * u - 1))

    def weight(self, mean: Any, sd: Any) -> TensorVariable:
        a, b = self._spec.weight.a * self._spec.units.biomass_factor, self._spec.weight.b
        return a * (mean**2 + (b - 1) * sd**2) ** (b / 2)

    def selectivity(self, name: str, curve: Selectivity, priors: PriorSet, time: np.ndarray) -> TensorVariable:
        """Selectivity (time, age)."""
        n = self._spec.age_classes
        knots = np.array(curve.knots or np.linspace(0.8 * self._typical[0], self._typical[1], 10))
        if curve.values is not None and len(curve.values) != (n if curve.shape == "by-age" else len(knots)):
            raise SettingError(f"selectivity.{name}.values: needs one value for each age class, or each knot")
        if curve.shape == "rising":
            prior, dims = priors.constant("selectivity_increment"), (labelled(f"{name}_knot", knots.round(2)),)
            rises = (
                pt.as_tensor(curve.values) if curve.values else parameter(f"{name}_selectivity_rise", prior, dims=dims)
            )
            above = [
                upper_tail((knots - mean[..., None]) / sd[..., None]) @ rises
                for mean, sd in (self.at(time), self.at(np.array([0.5])))
            ]
            if curve.tied_at is not None and not (knots <= curve.tied_at).any():
                raise SettingError(f"selectivity.{name}.tied_at: must be at least the first knot, {knots[0]:g}")
            return above[0] / (above[1].mean() if curve.tied_at is None else rises[knots <= curve.tied_at].sum())

        if curve.values:
            coefficients = pt.as_tensor(curve.values)
        else:
            dims = (labelled("older_age", self._spec.first_age + np.arange(1, n)),)
            sd, source = priors.constant("selectivity_step_sd"), "Steps of the log coefficient from age to age."
            steps = normal_shocks(f"{name}_selectivity_steps", f"{name}_selectivity_sd", sd, dims, source=source)
            steps = blurred_tail(steps, round(n / 3), steps=True)  # The oldest ages have much the same lengths.
            coefficients = pt.exp(pt.concatenate([[0.0], pt.cumsum(steps)]))
        mean, sd = (part[0] for part in self.at(np.zeros(1)))
        along = pt.clip((mean[:, None] + SPREAD * sd[:, None] - self.first) / (self.last - self.first), 0, 1)
        classes = -pt.log1p(-along * self._grown) / self.k
        weights = np.exp(-(SPREAD**2) / 2)
        averaged = pt.maximum(1 - abs(classes[..., None] - np.arange(n)), 0) @ coefficients @ weights
        return pt.repeat((averaged / averaged.mean())[None], len(time), axis=0)
