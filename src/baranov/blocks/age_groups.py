"""Parameters that ages share, within a fleet or across fleets."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
import pytensor.tensor as pt
from pydantic import Discriminator, Field, Tag

from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.processes import labelled
from baranov.blocks.settings import SettingError, Whole

Label = Annotated[str, Field(pattern=r"^\w{1,60}$")]
AgeGroups = Annotated[
    Annotated[list[Whole], Tag("<starts>")]
    | Annotated[dict[Label, Annotated[list[Whole], Field(min_length=1)]], Tag("<named>")],
    Discriminator(lambda given: "<named>" if isinstance(given, dict) else "<starts>"),
]
"""The ages at which a new group begins, or else a table of each group's name and ages."""

Make = Callable[[str, tuple[str, ...], Array], Tensor]
"""From a name, a dimension (or none) and weights that average over each group's ages, to the groups' values."""


def group_of_each(key: str, groups: AgeGroups, ages: Array, complete: bool = True) -> Array:
    """The number of each age's group, from 0. An age that a table does not name has -1."""
    named = [age for own in groups.values() for age in own] if isinstance(groups, dict) else groups
    if not np.isin(named, ages).all():
        raise SettingError(f"{key} must lie within {ages[0]} to {ages[-1]}")
    if not isinstance(groups, dict):
        return np.searchsorted(np.unique([ages[0], *groups]), ages, side="right") - 1
    if len(set(named)) < len(named) or (complete and len(named) < len(ages)):
        raise SettingError(
            f"{key} must name each age from {ages[0]} to {ages[-1]} {'' if complete else 'at most '}once"
        )
    number = np.full(len(ages), -1)
    for i, own in enumerate(groups.values()):
        number[np.isin(ages, own)] = i
    return number


class SharedGroups:
    """The named groups of one model. Within a role, a name is one parameter, whichever fleets use it."""

    def __init__(self) -> None:
        self._made: dict[str, tuple[object, Tensor]] = {}

    def by_age(
        self,
        name: str,
        key: str,
        groups: AgeGroups,
        ages: Array,
        make: Make,
        *,
        role: str,
        setting: object,
        otherwise: float | None = None,
    ) -> Tensor:
        """A value for each age, along the last axis. Ages in no group have `otherwise`, if that is allowed.

        `key` is for errors. `setting` is what the fleets that share a group must agree on.
        """
        number = group_of_each(key, groups, ages, complete=otherwise is None)
        members = number == np.arange(number.max() + 1)[:, None]
        means = members / members.sum(axis=1, keepdims=True)
        if not isinstance(groups, dict):
            return make(name, (labelled(f"{name}_age", ages[members.argmax(axis=1)]),), means)[..., number]
        values = []
        for label, mean in zip(groups, means, strict=True):
            shared = f"{role}_{label}"
            if shared not in self._made:
                self._made[shared] = setting, make(shared, (), mean)
            if self._made[shared][0] != setting:
                raise SettingError(f"{key}: all that share the group '{label}' must give it the same value or prior")
            values.append(self._made[shared][1])
        if not values:
            return pt.full(len(ages), otherwise, dtype="float64")
        return pt.stack([*values, pt.full_like(values[0], otherwise or 0.0)], axis=-1)[..., number]
