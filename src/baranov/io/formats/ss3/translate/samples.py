"""Compositions of length and age, mean sizes at age, and ageing error."""

import numpy as np
import pandas as pd

from baranov.io.formats.ledger import Field
from baranov.io.formats.ss3.indices import FLEET
from baranov.io.formats.ss3.read.data import Compositions
from baranov.io.formats.ss3.stream import fail_at, option, require, unsupported
from baranov.io.formats.ss3.translate import context
from baranov.io.formats.ss3.translate.biology import ageing_from_parameters
from baranov.io.formats.ss3.translate.context import Table, Translation, unless
from baranov.io.formats.ss3.translate.observations import Observations
from baranov.io.formats.ss3.translate.parameters import constant

SEX, PARTITION, AGEING, SHORTEST, LONGEST = range(3, 8)
TOGETHER, FEMALES, MALES, APART = range(4)
DENSITIES = {0: "multinomial", 1: "dirichlet-multinomial", 2: "saturating-dirichlet-multinomial"}
STOCK_BINS, SAMPLE_BINS, LENGTHS = 1, 2, 3
LEAST_SIZE = 0.001


class Samples:
    """`ageing` collects the definitions of ageing error that are used."""

    def __init__(self, x: Translation, seen: Observations) -> None:
        self.x, self.seen = x, seen
        self.ageing: set[int] = set()
        self._thetas: dict[int, str] = {}

    def compositions(self, table: str) -> dict[int, Table]:
        """Add the table `lengths` or `ages`, and return each fleet's settings."""
        x, by_age = self.x, table == "ages"
        own = x.data.ages if by_age else x.data.lengths
        if own is None:
            return {}
        own.bins.dismiss("there are no such samples")
        rows = self.seen.fitted(own.rows, f"{table[:-1]} compositions")
        if not len(rows):
            return {}
        size = rows[:, 8 if by_age else 5]
        require(size, size.carry() > 0, "a sample size must be above 0, not {}")
        head = self.seen.keys(rows).assign(part=self.seen.parts(rows, PARTITION), sample_size=size.values)
        if by_age:
            head = head.assign(ageing=self._ageing(rows[:, AGEING], rows.values[:, AGEING]), **self._ranges(rows))
        settings = {}
        for fleet in np.unique(rows.values[:, FLEET]).astype(int).tolist():
            settings[fleet] = self._settings(own, rows[rows.values[:, FLEET] == fleet], fleet, table)
            if settings[fleet]["size_factor"] == 0:  # Then every sample has the least size.
                head.loc[rows.values[:, FLEET] == fleet, "sample_size"] = settings[fleet].pop("least_size")
                del settings[fleet]["size_factor"]
        values = self._by_sex(rows, rows[:, -x.data.sexes * len(own.bins) :])
        require(rows[:, 0], np.nansum(values, axis=(1, 2)) > 0, "this sample of {} has no fish")
        shown = values > 0
        shown[:, :, 0] |= ~shown.any(axis=2) & ~np.isnan(values[:, :, 0])  # A sex that was sampled and not found.
        x.result.add(table, self._long(head, rows, shown, table[:-1], own.bins, value=values))
        return settings

    def sizes_at_age(self) -> dict[int, Table]:
        x = self.x
        rows = self.seen.fitted(x.data.sizes_at_age, "mean sizes at age")
        if not len(rows) or x.data.ages is None:
            return {}
        rows[:, 6].dismiss("Stock Synthesis does not use it")
        count = x.data.sexes * len(x.data.ages.bins)
        value, fish = (self._by_sex(rows, rows[:, start : start + count], sizes=True) for start in (7, 7 + count))
        given = (rows.values[:, 7 : 7 + count] > 0) & (rows.values[:, 7 + count :] > 0)
        held = ~np.isnan(value).reshape(given.shape)
        require(rows[:, SEX], (held | ~given).all(axis=1), "this row has sizes of a sex that its code, {}, leaves out")
        code = rows.values[:, AGEING]
        head = self.seen.keys(rows).assign(
            part=self.seen.parts(rows, PARTITION),
            ageing=self._ageing(rows[:, AGEING], abs(code)),
            measure=np.where(code > 0, "length", "weight"),
        )
        shown = (value > 0) & (fish > 0)
        x.result.add("size_at_age", self._long(head, rows, shown, "age", x.data.ages.bins, value=value, fish=fish))
        return {
            fleet: {
                "size_factor": unless(x.adjustment(context.SIZE_AT_AGE_FISH, fleet), 1),
                "weight": unless(x.weight(context.SIZE_AT_AGE, fleet), 1),
            }
            for fleet in np.unique(rows.values[:, FLEET]).astype(int).tolist()
        }

    def ageing_errors(self) -> Table | None:
        """Add the table of the definitions in use, and return the one that comes from parameters."""
        x, settings = self.x, {}
        for field in (x.data.ageing, x.data.length_range_method):
            field.dismiss("no fitted sample uses it")
        for k in sorted(self.ageing):
            mean, sd = x.data.ageing[k - 1]
            if sd[0].carry() < 0:
                settings[f"reader_{k}"] = ageing_from_parameters(x, f"reader_{k}")
                continue
            require(sd, sd.carry() >= 0, "the SD of a read age cannot be {}")
            ages = np.arange(len(sd))
            means = np.where((mean.carry() <= -1) | (mean.values == ages + 0.5), np.nan, mean.values)
            x.result.add(
                "ageing_error", pd.DataFrame({"ageing": f"reader_{k}", "age": ages, "sd": sd.values, "mean": means})
            )
        return settings or None

    def _ageing(self, column: Field, numbers: np.ndarray) -> list[str]:
        column.carry()
        require(column, np.isin(numbers, range(1, len(self.x.data.ageing) + 1)), "there is no ageing error {}")
        self.ageing |= set(numbers.astype(int).tolist())
        return [f"reader_{int(k)}" for k in numbers]

    def _by_sex(self, rows: Field, values: Field, sizes: bool = False) -> np.ndarray:
        """(sample, sex, bin), NaN for a sex that a sample lacks. Sexes together are in the females' place."""
        cells = Field(values.entry, values.positions.reshape(len(rows), self.x.data.sexes, -1))
        held = np.ones(cells.positions.shape[:2], bool)
        rows[:, SEX].dismiss("there is one sex")
        if self.x.data.sexes == 2:
            code = rows[:, SEX].carry()
            require(rows[:, SEX], np.isin(code, range(4)), "a sample's sex must be 0, 1, 2 or 3, not {}")
            held = np.column_stack([code != MALES, code >= MALES])
        cells[~held].dismiss("Stock Synthesis ignores the columns of a sex that was not sampled")
        require(cells[held], sizes | (cells[held].carry() >= 0), "a composition cannot hold {}")
        return np.where(held[:, :, None], cells.values, np.nan)

    def _long(
        self, head: pd.DataFrame, rows: Field, shown: np.ndarray, dim: str, bins: Field, **values: np.ndarray
    ) -> pd.DataFrame:
        sample, sex, place = np.nonzero(shown)
        table = head.iloc[sample].reset_index(drop=True)
        if self.x.data.sexes == 2:
            table["sex"] = np.where(rows.values[sample, SEX] == TOGETHER, "both", np.array(["female", "male"])[sex])
        if dim == "age":
            require(bins, (bins.values % 1 == 0) & (bins.values >= 0), "a bin of age must start at a whole age, not {}")
        table[dim] = bins.carry()[place]
        return table.assign(**{key: cells[shown] for key, cells in values.items()})

    def _ranges(self, rows: Field) -> dict[str, np.ndarray]:
        """The lower edges of the first and last of the stock's bins that each sample came from, unless it is all."""
        data = self.x.data
        method = option(data.length_range_method, "the method of length ranges", (STOCK_BINS, SAMPLE_BINS, LENGTHS))
        edges = data.lengths.bins.values if method == SAMPLE_BINS and data.lengths else data.edges
        ends = rows[:, [SHORTEST, LONGEST]]
        if method == LENGTHS:
            lengths = np.where(ends.carry() <= 0, edges[[0, -1]], ends.values)
            lengths[:, 1] = np.minimum(lengths[:, 1], edges[-1])
            lengths = np.where(np.isclose(lengths[..., None], edges).any(axis=2), lengths, np.trunc(lengths))
        else:
            places = np.where(ends.carry() < 1, [1, len(edges)], ends.values).astype(int)
            require(ends[:, 0], places[:, 0] <= len(edges), "there is no length bin {}; are these lengths?")
            lengths = edges[np.minimum(places, len(edges)) - 1]
        gaps = abs(lengths[..., None] - data.edges)
        require(ends, gaps.min(axis=2) < 2e-3, "{} is not the start of one of the population's length bins")
        first, last = gaps.argmin(axis=2).T
        require(ends[:, 0], first <= last, "this range of lengths starts at {}, after it ends")
        whole = (first == 0) & (last == len(data.edges) - 1)
        return {
            "shortest": np.where(whole, np.nan, data.edges[first]),
            "longest": np.where(whole, np.nan, data.edges[last]),
        }

    def _settings(self, own: Compositions, rows: Field, fleet: int, table: str) -> Table:
        x, by_age = self.x, table == "ages"
        rules = [own.rules.get((fleet, int(part))) for part in np.unique(rows.values[:, PARTITION])]
        given = [rule for rule in rules if rule is not None]
        if len(given) < len(rules):
            fail_at(rows, f"fleet {fleet} has no settings for these compositions")
        rule = given[0]
        for other in given[1:]:
            if (other.carry() != rule.values).any():
                unsupported(other, "settings of compositions that differ between a fleet's partitions")
        tails, added, pooled, last_bins = rule[:4].carry()
        density = option(rule[4], "composition error", DENSITIES, {3: "Tweedie errors"})
        factor = x.adjustment(context.AGE_SIZE if by_age else context.LENGTH_SIZE, fleet)
        return {
            "density": unless(DENSITIES[density], "multinomial"),
            "log_theta": self._theta(rule[5], f"{x.names[fleet]}_{table}_log_theta") if density else None,
            "size_factor": unless(max(factor, 0), 1),
            "least_size": max(rule[6].carry(), LEAST_SIZE) if len(rule) > 6 else 1.0,
            "added": unless(added, 0),
            "tails": tails if tails >= 0 else None,
            "last_bins": int(last_bins) if last_bins > 0 else None,
            "sexes_pooled": min(int(pooled), len(own.bins)) if pooled > 0 and x.data.sexes == 2 else None,
            "weight": unless(x.weight(context.AGES if by_age else context.LENGTHS, fleet), 1),
        }

    def _theta(self, code: Field, name: str) -> object:
        """The first fleet that uses a parameter states it, and later ones name it."""
        lines, k = self.x.control.gear.dirichlet, int(code.carry())
        require(code, 1 <= k <= len(lines), "a Dirichlet-multinomial needs the number of its parameter, not {}")
        if k in self._thetas:
            return self._thetas[k]
        self._thetas[k] = name
        return constant(self.x, lines[k - 1], name)
