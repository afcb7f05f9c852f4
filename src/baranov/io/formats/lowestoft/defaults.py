"""The model of a stock that comes without a configuration, and how any model is written."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from baranov.io.formats.imported import Imported, fleet_section, toml
from baranov.io.formats.lowestoft.surveys import Fleet

MIN_FOR_OWN_SD = 15  # Values that the youngest age needs to get an SD of its own.
# What the model lacks, such as a change in M or an unreported catch, lasts for years and touches several ages.
# In benchmarks/forecast, this forecasts better than independent errors, and has far less retrospective pattern.
SURVIVAL = {"correlated_over": ["age", "year"]}


@dataclass(frozen=True)
class Model:
    """`fleets` has the settings of the catch, and then of each survey."""

    plus_group: bool
    mean_f_ages: tuple[int, int]
    recruitment: dict[str, Any]
    survival: dict[str, Any]
    fleets: list[dict[str, Any]]

    def write(self, result: Imported, fleets: list[Fleet]) -> None:
        def lines(settings: dict[str, Any]) -> list[str]:
            return [f"{key} = {toml(value)}" for key, value in settings.items()]

        result.settings += lines({"plus_group": self.plus_group, "mean_f_ages": self.mean_f_ages})
        result.sections += [
            "\n[recruitment]                     # random-walk, ar1, year-effects, ricker or beverton-holt",
            *lines(self.recruitment),
            "\n[survival]                        # process error; delete this table for exact survival",
            *lines(self.survival),
            "\n# Every SD is estimated. A list such as sd_ages has the ages from which a separate value applies.",
        ]
        for fleet, settings in zip(fleets, self.fleets, strict=True):
            if not fleet.fitted:
                continue
            head: dict[str, Any] = {"kind": "fishery" if fleet.season is None else "survey"}
            if fleet.season is not None and settings.get("measures", "numbers") in ("numbers", "biomass"):
                head["timing"] = fleet.season.carry().mean()
            elif fleet.season is not None:
                fleet.season.dismiss("what the survey measures does not depend on its season")
            result.sections += fleet_section(fleet.name, **head, **settings)


def default_model(result: Imported, fleets: list[Fleet], catch: np.ndarray, ages: np.ndarray) -> Model:
    result.assumed.append(f"age {ages[-1]} is a plus group.")
    mean_f_ages = main_ages(result, catch, ages)
    result.assumed.append(
        "a state-space model: F at age and recruitment are random walks, survival has errors that are correlated over "
        "age and year, and catches and indices are lognormal. Zeros and missing cells are left out, and counted."
    )
    settings = [{"f_walk": {"flat_from": ages[-2]}, "sd_ages": _own_sd(fleets[0])}]
    settings += [_survey(result, survey, ages) if survey.fitted else {} for survey in fleets[1:]]
    return Model(True, mean_f_ages, {"process": "random-walk"}, SURVIVAL, settings)


def _survey(result: Imported, survey: Fleet, ages: np.ndarray) -> dict[str, Any]:
    name, own = survey.name, survey.ages
    assert survey.season is not None
    if own is None:
        result.assumed.append(
            f"{name} is an index of spawning biomass, so its season, {survey.season.quote()}, does not apply. "
            'If not, set measures = "biomass" and its timing.'
        )
        return {"measures": "spawners"}
    if own[-1] < ages[-1]:
        result.assumed.append(
            f"{name}'s last age, {own[-1]}, is a true age. If it includes older fish, set plus_group = true."
        )
    selectivity = {"flat_from": own[-2]} if own[-1] == ages[-1] and len(own) > 1 else None
    return {"selectivity": selectivity, "sd_ages": _own_sd(survey)}


def main_ages(result: Imported, catch: np.ndarray, ages: np.ndarray) -> tuple[int, int]:
    """From the commonest age in the catch to the one by which nearly all of it is taken, without the two ends."""
    shares = np.nansum(catch / np.maximum(np.nansum(catch, axis=1, keepdims=True), 1e-300), axis=0)
    first = int(np.clip(np.argmax(shares), 1, len(ages) - 2))
    last = min(max(int(np.argmax(np.cumsum(shares) >= 0.9 * shares.sum())), first + 2), len(ages) - 2)
    low, high = int(ages[first]), int(ages[last])
    result.assumed.append(
        f"mean F is over ages {low}-{high}, where most of the catch is. Set mean_f_ages to the working group's."
    )
    return low, high


def _own_sd(fleet: Fleet) -> list[int] | None:
    """The youngest age is usually the noisiest."""
    assert fleet.ages is not None
    return [int(fleet.ages[1])] if len(fleet.ages) > 2 and (fleet.values[:, 0] > 0).sum() >= MIN_FOR_OWN_SD else None
