"""Medians of the stored records, and whether two programs found the same posterior."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmarks.speed.running import Record

LARGEST_Z = 4.0


def ess_per_second(record: Record) -> float:
    return record["ess"] / record["sampler_cpu"]


def gradients_per_ess(record: Record) -> float:
    return record["gradients"] / record["ess"]


@dataclass(frozen=True)
class Agreement:
    """Differences of posterior means, in Monte Carlo errors; and the range of a peer's SDs over Baranov's."""

    cells: int
    rms_z: float
    largest_z: float
    sd_ratios: tuple[float, float]


@dataclass(frozen=True)
class Results:
    records: list[Record]

    def names(self, case: str) -> list[str]:
        """Baranov's first."""
        held = {record["name"] for record in self.records if record["name"].startswith(f"{case}/")}
        return sorted(held, key=lambda name: (not name.endswith("/baranov"), name))

    def select(self, name: str, **wanted: object) -> list[Record]:
        return [record for record in self.records if record["name"] == name and wanted.items() <= record.items()]

    def runs(self, name: str) -> list[Record]:
        """One for each seed: the last, because Baranov's cold run repeats a seed."""
        return list({(record.get("seed"), record.get("size")): record for record in self.select(name)}.values())

    def median(self, name: str, what: str | Callable[[Record], float], **wanted: object) -> float:
        """NaN if it was not measured."""
        if callable(what):
            values = [what(record) for record in self.runs(name)]
        else:
            values = [record[what] for record in self.select(name, **wanted) if what in record]
        return float(np.median(values)) if values else np.nan

    def busy(self, name: str, **wanted: object) -> bool:
        """Whether other work was competing for the cores."""
        return any(record["load"] > record["cores"] + 0.5 for record in self.select(name, **wanted))

    def agreement(self, name: str) -> Agreement | None:
        sides = [self.runs(name), self.runs(name.split("/")[0] + "/baranov")]
        if name.endswith("/baranov") or not all(side and "moments" in side[0] for side in sides):
            return None
        shared = sorted(set.intersection(*(set(run["moments"]) for side in sides for run in side)))
        # A run has no F for a last year without a catch, and a peer may.
        cells = {key: min(len(run["moments"][key]) for side in sides for run in side) for key in shared}
        pooled = []
        for side in sides:
            moments = [np.vstack([run["moments"][key][: cells[key]] for key in shared]) for run in side]
            mean, error, sd = np.array(moments).T
            pooled.append((mean.mean(axis=1), (error**2).mean(axis=1) / len(side), sd.mean(axis=1)))
        (theirs, their_variance, their_sd), (ours, our_variance, our_sd) = pooled
        z, ratio = (theirs - ours) / np.sqrt(their_variance + our_variance), their_sd / our_sd
        return Agreement(len(z), np.sqrt(np.mean(z**2)), abs(z).max(), (ratio.min(), ratio.max()))

    def disagreeing(self) -> list[str]:
        """Peers that differ from Baranov although their chains have mixed."""
        return [
            name
            for name in dict.fromkeys(record["name"] for record in self.records)
            if (found := self.agreement(name))
            and found.largest_z > LARGEST_Z
            and all(run["ess"] >= 400 for run in self.runs(name))
        ]
