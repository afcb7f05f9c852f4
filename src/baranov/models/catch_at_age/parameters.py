"""What the parts of one graph share: the priors, and the parameters that several fleets name."""

from dataclasses import dataclass, field

import pytensor.tensor as pt

from baranov.blocks.age_groups import AgeGroups, SharedGroups
from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.priors import POSITIVE, Prior, Range, parameter
from baranov.blocks.selectivity.by_age import SharedCurves
from baranov.spec.priors import PriorSet


@dataclass(frozen=True)
class Parameters:
    priors: PriorSet
    curves: SharedCurves = field(default_factory=SharedCurves)
    groups: SharedGroups = field(default_factory=SharedGroups)

    def by_age(
        self,
        name: str,
        key: str,
        groups: AgeGroups,
        ages: Array,
        role: str,
        given: float | Prior | None,
        *,
        within: Range = POSITIVE,
        spread: bool = True,
        otherwise: float | None = None,
        log_factor: Tensor | None = None,
    ) -> Tensor:
        """A constant for each age, from the setting `key`, or else from the prior of its role.

        `log_factor` is by age. Its mean over each group rescales that group's parameter.
        """
        value = self.priors.constant(role, given)

        def make(label: str, dims: tuple[str, ...], means: Array) -> Tensor:
            made = parameter(label, value, dims=dims or None, within=within, spread=spread)
            return made if log_factor is None else made * pt.exp((means * log_factor).sum(axis=-1))

        return self.groups.by_age(name, key, groups, ages, make, role=role, setting=value, otherwise=otherwise)
