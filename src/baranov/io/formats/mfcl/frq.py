"""MULTIFAN-CL's frequency file, read in the order and by the versions of that program's source."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from baranov.io.files import File
from baranov.io.formats.imported import Imported
from baranov.io.formats.ledger import Field, Ledger
from baranov.io.formats.streams import LIMITS, Tokens

LAST_VERSION = 9
MOST_INCIDENTS = 10**6


@dataclass(frozen=True)
class Samples:
    """`counts` has a row for each incident that has a sample; `incident` says which, from 0."""

    incident: np.ndarray
    counts: Field


class Frq:
    """What says how to read on is settled here. The importer settles the rest.

    A block that the file's version lacks is an empty field.
    """

    def __init__(self, path: Path, ledger: Ledger) -> None:
        self._t = Tokens(File.read(path), ledger)
        self._read_header()
        self._read_structure()
        self._read_incidents(self._read_bins())

    @property
    def per_year(self) -> int:
        """The number of recruitments."""
        return max(self.recruitments.values, 1)

    @property
    def first_month(self) -> int:
        return self.recruitment_month.values or 1

    @property
    def named_by_end(self) -> bool:
        """MULTIFAN-CL names its first year by the calendar year of the first incident."""
        return bool(self.month.values[self.year.values == self.year.values.min()].min() < self.first_month)

    def years(self, result: Imported) -> np.ndarray:
        """The years of the incidents that are fitted, as MULTIFAN-CL names them."""
        rows = result.tables["incidents"].query("catch != 0")
        own = rows["year"] - (rows["month"] < self.first_month) + self.named_by_end
        return np.arange(own.min(), own.max() + 1)

    def _read_header(self) -> None:
        t = self._t
        self.regions = t.whole("the number of regions", 1, 100)
        self.fisheries = t.whole("the number of fisheries", 1, LIMITS["fleets"])
        self._diffusion = t.codes("the movement flag", low=0, high=1)
        self.tags = t.codes("the number of tag groups", low=0, high=10**6)
        t.codes("the first year", low=0, high=2999).dismiss("MULTIFAN-CL only checks it against the incidents")
        t.codes("the number of species or sexes (only one is read)", low=0, high=1).dismiss("0 and 1 both mean one")
        self.age_flag = t.codes("the age data flag", low=0, high=1)
        if self.tags.values:  # Only then does MULTIFAN-CL heed it.
            t.require(self.age_flag, self.age_flag.values == 0, "an age data flag of {} makes ages of the lengths")
        self.recruitments = t.codes("the number of recruitments a year", low=0, high=48)
        self.recruitment_month = t.codes("the month of recruitment", low=0, high=12)
        version = t.codes("the version", low=0, high=LAST_VERSION)
        version.dismiss("it only gives the layout, which for one species is the same from version 6 on")
        self._version = version.values

    def _read_structure(self) -> None:
        t, regions, version = self._t, self.regions, self._version
        self.region_sizes = t.field("the regions' sizes", regions)
        self.fishery_region = t.codes("a fishery's region", self.fisheries, low=1, high=regions)
        pairs = regions * (regions - 1) // 2
        if not pairs:
            self._diffusion.dismiss("one region has no borders")
        listed = pairs and self._diffusion.carry()
        touching = t.codes("the adjacency of regions", pairs if listed else 0, low=0, high=1).carry()
        self.borders = np.transpose(np.triu_indices(regions, 1))[np.flatnonzero(touching)]
        flagged = self.fisheries if version >= 1 else 0
        self.in_weight = t.codes("a fishery's unit of catch", flagged, low=0, high=1)
        self.projection_year = t.codes("the first year of a projection", flagged, low=0, high=9999)
        self.projection_month = t.codes("the first month of a projection", flagged, low=0, high=13)
        self.other_flags = t.field("the fishery flags", 2, flagged)
        seasons = self.recruitments.values if version >= 5 else 0
        self.season_flags = t.codes("the season flags", seasons, regions, low=0, high=1)
        movements = t.whole("the number of movements", 0, 48) if version >= 4 else 0
        self.movement_weeks = t.field("the weeks of movement", movements)
        self.movements = movements if version >= 4 else 1

    def _read_bins(self) -> dict[str, int]:
        """The number of counts in each kind of sample."""
        t, version = self._t, self._version
        self._count = t.whole("the number of incidents", 1, MOST_INCIDENTS)
        lengths = t.whole("the number of length bins", 3, LIMITS["bins"])
        first, width = t.field("the length bins", 2, low=0).carry()
        grouping = t.whole("the grouping factor of lengths", 1, lengths)
        self.edges = first + width * np.arange(lengths)
        self.bins = {"first": first, "width": width * grouping, "count": -(-lengths // grouping)}
        weights = t.whole("the number of weight bins", 0, LIMITS["bins"]) if version >= 3 else 0
        self.weight_bins = t.field("the weight bins", 3 if version >= 3 else 0)
        ages = t.whole("the number of age bins", 0, LIMITS["ages"]) if version >= 5 else 0
        self.weight_count = weights
        self.first_age_bin = t.field("the first age bin", int(version >= 5))
        self.weight_coefficient = t.field("the coefficient of length to weight", int(version < 3), low=0)
        return {"lengths": lengths, "weights": weights, "ages": ages}

    def _read_incidents(self, sizes: dict[str, int]) -> None:
        t = self._t
        body = t.field("the incidents", t.remaining)
        starts, sample_starts = self._walk(body, sizes)
        self.year, self.month, self.week, self.fishery, self.catch, self.effort = (body[starts + i] for i in range(6))
        self.effort_weight = body[starts + 6] if self._version >= 6 else None
        for what, column, low, high in (
            ("year", self.year, 0, 2999),
            ("month", self.month, 1, 12),
            ("week", self.week, 1, 4),
            ("fishery", self.fishery, 1, self.fisheries),
        ):
            valid = np.isin(column.values, np.arange(low, high + 1))
            t.require(column, valid, f"an incident's {what} must be a whole number from {low} to {high}, not {{}}")
        self.samples: dict[str, Samples] = {}
        for kind, size in sizes.items():
            firsts = np.array(sample_starts[kind], dtype=int)
            held = body[firsts].values >= 0
            body[firsts[~held]].dismiss("it stands for a missing sample")
            counts = body[firsts[held, None] + np.arange(size)]
            t.require(counts, counts.values >= 0, f"a count of {{}} is below 0, in the {kind} of an incident")
            self.samples[kind] = Samples(np.flatnonzero(held), counts)

    def _walk(self, body: Field, sizes: dict[str, int]) -> tuple[np.ndarray, dict[str, list[int]]]:
        """Where each incident starts, and each of its samples. One negative number replaces a whole sample."""
        t, values, at = self._t, body.values, 0
        starts: list[int] = []
        sample_starts: dict[str, list[int]] = {kind: [] for kind in sizes}
        for i in range(1, self._count + 1):
            starts.append(at)
            at += 7 if self._version >= 6 else 6
            if at > len(values):
                t.fail(f"the file ends before incident {i} is complete")
            if not (1 <= values[starts[-1] + 1] <= 12):  # Stop where the place is lost, and not at the end.
                t.require(body[starts[-1] + 1], False, f"the month of incident {i} must be from 1 to 12, not {{}}")
            for kind in filter(sizes.get, sizes):
                sample_starts[kind].append(at)
                at += 1 if at < len(values) and values[at] < 0 else sizes[kind]
                if at > len(values):
                    t.fail(f"the file ends before the {kind} of incident {i} are complete")
        if at < len(values):
            t.require(body[at], False, f"there is more here than the {self._count} incidents that the header gives")
        return np.array(starts), sample_starts
