"""The whole of a 3.30 data file, for a model with one season and one area."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from baranov.io.formats.ledger import Field, Ledger
from baranov.io.formats.ss3.file import PREDATOR, Catches, Ss3File
from baranov.io.formats.ss3.indices import FULL_YEAR
from baranov.io.formats.ss3.stream import fail_at, require, unsupported
from baranov.io.formats.streams import LIMITS

BY_PARTITION = 2  # The dimensions of composition settings that are listed by fleet and partition.
PARTITIONS = 3
LAST_SWITCHES = ("generalised size compositions", "tags", "morph compositions", "selectivity priors as data")


@dataclass(frozen=True)
class Fleet:
    """`number` counts from 1, as in the files."""

    number: int
    title: str
    kind: int
    timing: Field
    catch_units: Field
    multiplier: Field
    catch: Catches
    index_units: Field
    index_errors: Field


@dataclass(frozen=True)
class Compositions:
    """`rules` has each fleet's settings by (number, partition): the least tail, the constant added, the bins in which
    sexes are joined, the last bins that are pooled, the distribution, its parameter, and the least sample size."""

    bins: Field
    rules: dict[tuple[int, int], Field]
    rows: Field


@dataclass(frozen=True)
class Data:
    """`edges` are the lower edges of the population's length bins. `ageing` is (definition, mean or SD, true age)."""

    first_year: int
    last_year: int
    subseasons: Field
    spawning_month: Field
    sex_code: int
    oldest_age: int
    fleets: list[Fleet]
    index: Field
    discard_settings: Field
    discards: Field
    mean_size_df: Field
    mean_sizes: Field
    edges: np.ndarray
    lengths: Compositions | None
    ages: Compositions | None
    ageing: Field
    length_range_method: Field
    sizes_at_age: Field
    environment: Field

    @property
    def sexes(self) -> int:
        return abs(self.sex_code)

    @property
    def dirichlet_count(self) -> int:
        rules = [rule for table in (self.lengths, self.ages) if table for rule in table.rules.values()]
        return int(max((rule.values[5] for rule in rules), default=0))


class _WholeFile(Ss3File):
    def _read_older_fleets(self) -> None:
        fail_at(
            self.seasons,
            "this data file is in the layout of Stock Synthesis 3.24, whose control file Baranov cannot read; "
            "convert the model to 3.30 with ss_trans, or import the data file alone",
        )

    def _read_indices(self) -> None:
        if len(self.months) > 1:
            unsupported(self.seasons, f"{len(self.months)} seasons")
        if self.months.values.sum() < FULL_YEAR:
            unsupported(self.months, "seasons as years")
        if (areas := self.structure["areas"]).carry() > 1:
            unsupported(areas, f"{areas.values} areas")
        if PREDATOR in self.kinds:
            unsupported(self.timing[self.kinds.index(PREDATOR)], "a predator")
        super()._read_indices()

    def _read_rest(self) -> None:
        t = self._t
        width = 7 + 2 * self._sexes * len(self.settings["age compositions"][0])
        self.sizes_at_age = self._rows("the mean sizes at age", width, self._listed("mean sizes at age"))
        self.environment = self._rows("the environmental series", 3, self._listed("environmental series"))
        for feature in LAST_SWITCHES:
            if t.peek() == 999 and feature == LAST_SWITCHES[-1]:  # The first versions of 3.30 end here.
                break
            if (switch := t.integer(f"the switch for {feature}")).carry():
                unsupported(switch, feature)
        if len(extra := t.finish_with_999()):
            fail_at(extra, "the file should end here with 999; a table above may have the wrong number of values")


def read_data(path: Path, ledger: Ledger) -> Data:
    file = _WholeFile(path, ledger)
    file.months.dismiss("the one season is the year")
    for field in (file.catch_seasons, *file.areas):
        field.dismiss("there is one season and one area")
    fleets = [
        Fleet(
            number=k + 1,
            title=file.names[k],
            kind=file.kinds[k],
            timing=file.timing[k],
            catch_units=file.catch_units[k],
            multiplier=file.multipliers[k],
            catch=file.catches[k],
            index_units=file.index_units[k],
            index_errors=file.index_errors[k],
        )
        for k in range(len(file.names))
    ]
    lengths = ages = None
    if "length compositions" in file.tables:
        rules, bins = file.settings["length compositions"]
        lengths = _compositions(bins, rules, file.tables["length compositions"], len(fleets))
    ageing = method = file.months[:0]
    if "age compositions" in file.tables:
        bins, ageing, rules = file.settings["age compositions"]
        ages, method = _compositions(bins, rules[:-1], file.tables["age compositions"], len(fleets)), rules[-1]
    return Data(
        first_year=file.first_year,
        last_year=file.last_year,
        subseasons=file.structure["sub-seasons"],
        spawning_month=file.structure["spawning month"],
        sex_code=file.structure["sexes"].carry(),
        oldest_age=file.structure["oldest age"].carry(),
        fleets=fleets,
        index=file.index,
        discard_settings=file.settings["discards"][0],
        discards=file.tables["discards"],
        mean_size_df=file.settings["mean body sizes"][0],
        mean_sizes=file.tables["mean body sizes"],
        edges=_population_edges(file, lengths),
        lengths=lengths,
        ages=ages,
        ageing=ageing,
        length_range_method=method,
        sizes_at_age=file.sizes_at_age,
        environment=file.environment,
    )


def _compositions(bins: Field, settings: Field, rows: Field, fleets: int) -> Compositions:
    require(bins[1:], np.diff(bins.values) > 0, "bins must increase, and {} does not")
    settings.dismiss("the fleet has no such samples")  # Those in use are carried later.
    if settings.positions.ndim != BY_PARTITION:
        by_fleet = Field(settings.entry, settings.positions.reshape(fleets, -1))
        rules = {(k + 1, part): rule for k, rule in enumerate(by_fleet) for part in range(PARTITIONS)}
        return Compositions(bins, rules, rows)
    rules = {}
    for row in settings:
        fleet, part = map(int, row[:2].values)
        if fleet < 0:  # It stands for this fleet and all later ones.
            rules |= {(k, part): row[2:] for k in range(-fleet, fleets + 1) for part in range(PARTITIONS)}
        else:
            rules[fleet, part] = row[2:]
    return Compositions(bins, rules, rows)


def _population_edges(file: Ss3File, lengths: Compositions | None) -> np.ndarray:
    given = file.structure.get("length bins") or (lengths.bins if lengths else None)
    if given is None or len(given) < 2:
        fail_at(file.bin_method, "the population needs at least two length bins")
    edges = np.array(given.carry(), dtype=float)
    if file.bin_method.values == 2:
        width, low, high = edges
        if not (width > 0 and 1 <= (high - low) / width < LIMITS["bins"]):
            fail_at(given, f"the population's bins must number from 2 to {LIMITS['bins']:,}")
        edges = low + width * np.arange(int((high - low) / width + 1 + 1e-9))
    if edges[0] < 0 or (np.diff(edges) <= 0).any():
        fail_at(given, "the population's length bins must increase from 0 or more")
    edges[0] = edges[0] or 0.001  # As Stock Synthesis does, to take its log.
    return edges
