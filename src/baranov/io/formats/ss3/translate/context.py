"""What every part of a translation needs: names, phases, lambdas, and the estimates that it collects."""

from typing import Any

import numpy as np

from baranov.io.formats.imported import Imported, fleet_name
from baranov.io.formats.ledger import Field
from baranov.io.formats.ss3.read.model import Model
from baranov.io.formats.ss3.read.parameters import DEV_PHASE, PHASE, Parameter
from baranov.io.formats.ss3.stream import require, unsupported

Table = dict[str, Any]
"""A table of the assessment file. Keys whose value is None are not written."""

# The kinds of variance adjustment, and of lambda.
INDEX_SD, DISCARD_SD, MEAN_SIZE_CV, LENGTH_SIZE, AGE_SIZE, SIZE_AT_AGE_FISH = range(1, 7)
INDEX, DISCARDS, MEAN_SIZE, LENGTHS, AGES, _, SIZE_AT_AGE, CATCH, INITIAL_CATCH = range(1, 10)
RECRUITMENT, PRIORS, DEVIATIONS, CRASH, BALLPARK, REGIME = 10, 11, 12, 13, 17, 18
RESERVED = ("both", "female", "male", "recruitment", "spawning")
EVERY_PHASE = 10**6


class Translation:
    def __init__(self, model: Model, result: Imported) -> None:
        self.model, self.result = model, result
        self.data, self.control, self.starter = model.data, model.control, model.folder.starter
        self.names: dict[int, str] = {}
        for fleet in self.data.fleets:
            self.names[fleet.number] = fleet_name(fleet.title, [*RESERVED, *self.names.values()], "fleet")
        self.from_par = bool(self.starter and self.starter.from_par.carry())
        self.counts_fixed_priors = bool(self.starter and self.starter.fixed_priors.values)
        self.last_phase = self._last_phase()
        self.covariates: set[int] = set()
        self.used: set[Parameter] = set()
        self.free: set[Parameter] = set()
        self.estimates: list[tuple[str, str | None, float]] = []
        self.final_phase = self._final_phase()
        self._lambdas = self._read_lambdas()
        self._adjustments = self._read_adjustments()

    def active(self, phase: Field) -> bool:
        return bool(0 <= phase.carry() <= self.last_phase)

    def note_estimate(self, name: str, value: float, label: object = None) -> None:
        self.estimates.append((name, None if label is None else str(label), value))

    def weight(self, kind: int, fleet: int = 0) -> float:
        """The lambda of the last phase."""
        row = self._lambdas.get((kind, fleet))
        return 1.0 if row is None else float(row[:4].carry()[3])

    def require_unweighted(self, kind: int, what: str) -> None:
        if self.weight(kind) != 1:
            unsupported(self._lambdas[kind, 0], f"a lambda other than 1 on {what}")

    def adjustment(self, kind: int, fleet: int) -> float:
        row = self._adjustments.get((kind, fleet))
        return float(kind >= LENGTH_SIZE) if row is None else float(row.carry()[2])

    def _last_phase(self) -> int:
        if self.starter is None:
            return EVERY_PHASE
        if self.starter.last_phase.values > 0:
            return int(self.starter.last_phase.carry())
        self.result.assumed.append(
            f"every parameter with a phase is estimated, although the last phase is {self.starter.last_phase.quote()}, "
            "with which Stock Synthesis estimates nothing."
        )
        return EVERY_PHASE

    def _final_phase(self) -> int:
        """The last phase in which any parameter but the late recruitment deviations is freed."""
        control, recruitment = self.control, self.control.recruitment
        phases = [line.line.values[PHASE] for line in control.lines]
        phases += [line.line.values[DEV_PHASE] for line in control.lines if line.dev_years]
        phases += [surface.settings.values[8] for surface in control.gear.surfaces]
        phases += [start.values[1] for start in control.fishing.starts.values() if start.values[1] < 99]
        phases += [recruitment.main_phase.values] if recruitment.main_years else []
        phases += [recruitment.advanced.values[1]] if recruitment.early_years else []
        return int(max([1, *(phase for phase in phases if phase <= self.last_phase)]))

    def late_phase(self) -> int | None:
        """When the deviations after the main ones are freed, if they are. 0 in the file means after all else."""
        recruitment, forecast = self.control.recruitment, self.model.forecast
        if not recruitment.main_years or (forecast and not forecast.projects):
            return None
        phase = int(recruitment.advanced[2].carry()) if len(recruitment.advanced) else 0
        if phase == 0:
            return self.final_phase + 1
        return phase if 0 < phase <= self.last_phase else None

    def _read_lambdas(self) -> dict[tuple[int, int], Field]:
        rows, limit = self.control.lambdas, self.control.last_lambda_phase
        for field in (rows, limit):
            field.dismiss("it is for an earlier phase, or for data that the model lacks")  # Those in use are carried.
        require(rows[:, 3], rows.values[:, 3] >= 0, "a lambda cannot be {}")
        phase = min(max(self.final_phase, self.late_phase() or 0), max(limit.values, 1))
        kept = [row for row in rows if row.values[2] <= phase]
        return {(int(row.values[0]), int(row.values[1]) if row.values[0] < RECRUITMENT else 0): row for row in kept}

    def _read_adjustments(self) -> dict[tuple[int, int], Field]:
        rows = self.control.adjustments
        rows.dismiss("the fleet has no such data")  # Those in use are carried.
        require(rows[:, 0], np.isin(rows.values[:, 0], range(1, 8)), "there is no variance adjustment of kind {}")
        require(rows[:, 1], np.isin(rows.values[:, 1], list(self.names)), "there is no fleet {}")
        return {(int(row.values[0]), int(row.values[1])): row for row in rows}


def unless[T](value: T, default: object) -> T | None:
    """The value, or None where it is the assessment file's default."""
    return None if value == default else value
