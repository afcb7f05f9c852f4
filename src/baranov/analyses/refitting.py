"""What the studies that fit many times share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from baranov.assessment import Assessment, from_files
from baranov.errors import InputError
from baranov.inference.parallel.runner import Outcome
from baranov.run import Run

NEED_A_CATCH = ("fishing_mortality", "harvest_rate", "catch", "f_over_fmsy")
MAX_FAILURES_NAMED = 10


@dataclass(frozen=True)
class Model:
    """An assessment's files, from which a worker builds a graph of its own."""

    files: dict[str, bytes]
    allow_code: bool

    @classmethod
    def of(cls, assessment: Assessment) -> "Model":
        return cls(assessment._inputs.files(""), assessment._allow_code)

    def build(self, overrides: Mapping[str, Any] | None = None) -> Assessment:
        return from_files(self.files, overrides, self.allow_code)


def final_year(assessment: Assessment, quantity: str = "biomass") -> int:
    """The last year that the assessment estimates. That of F is the last with a catch, which a survey may outlast."""
    last = assessment.describe()["last_year"]
    return int(assessment.data.attrs.get("last_catch_year", last) if quantity in NEED_A_CATCH else last)


def parameters_of(run: Run, assessment: Assessment) -> xr.Dataset:
    """A run's draws of the free variables alone, which are all that a worker needs."""
    return run.trace["posterior"].to_dataset()[[rv.name for rv in assessment.model.free_RVs]]


def require_whole(name: str, value: Any, low: int, high: int) -> None:
    if not (isinstance(value, int | np.integer) and low <= value <= high):
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value}")


def require_some(outcome: Outcome) -> None:
    if not outcome.results:
        raise InputError("every fit failed", *(f"{name}: {cause}" for name, cause in outcome.failures.items()))


def troubles(unconverged: int, fits: int, failures: Mapping[str, str]) -> tuple[str, list[str]]:
    """The warning that must mark every table, and notes on the fits that gave no result."""
    parts = [f"{unconverged} of {fits} fits"] * bool(unconverged) + [f"{len(failures)} failed"] * bool(failures)
    notes = [f"FAILED, {name}: {cause}" for name, cause in failures.items()]
    hidden = len(notes) - MAX_FAILURES_NAMED
    notes = notes[:MAX_FAILURES_NAMED] + [f"And {hidden} more failed."] * (hidden > 0)
    return f"NOT CONVERGED: {', '.join(parts)}" if parts else "", notes


def joined(*warnings: str) -> str:
    """Several warnings as one. A later one that only repeats the start of an earlier is left out."""
    parts: list[str] = []
    for part in "; ".join(warnings).split("; "):
        if part and not any(earlier.startswith(part) for earlier in parts):
            parts.append(part)
    return "; ".join(parts)
