"""The fit to samples of length and age, and to mean sizes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from baranov.blocks.ageing_error import between_ages, read_as
from baranov.blocks.arrays import Array, Tensor, Value
from baranov.blocks.observations.compositions import weighted_composition
from baranov.blocks.observations.pooling import pooled_bins
from baranov.blocks.observations.weighted import with_errors
from baranov.models.integrated.biology import Biology
from baranov.models.integrated.cells import cells_of
from baranov.models.integrated.dynamics import Stock
from baranov.models.integrated.gear import Gear
from baranov.models.integrated.samples import BINS, length_ranges
from baranov.models.integrated.sightings import Sightings, in_groups
from baranov.models.integrated.tables import SEXES

NO_FISH = 1e-30  # Added to every expected number, so that a bin which the model leaves empty has a log.
FEW_FISH = 1e-6  # Added to the sums from which a mean size at age and its SD come.
NO_RANGE = {"shortest": np.nan, "longest": np.nan}
SAMPLE_SEXES = {"female": [0], "male": [1], "both": [2], "apart": [0, 1]}


def observe_lengths(biology: Biology, stock: Stock, gear: Gear, rows: pd.DataFrame) -> None:
    sizes, bins = biology.with_growth("lengths"), np.array(biology.spec.length_bins)
    below = np.clip((bins[1:] - sizes.edges[:, None]) / sizes.widths[:, None], 0, 1)
    into_bins = np.diff(below, prepend=0, append=1)
    for name, seen in _series(biology, stock, gear, rows, "lengths"):
        _observe(name, "lengths", "lengths", seen, _of_sexes(seen, seen.by_length()) @ into_bins)


def observe_ages(biology: Biology, stock: Stock, gear: Gear, rows: pd.DataFrame) -> None:
    ranges = length_ranges(rows, biology.sizes.edges) if biology.sizes else np.ones((len(rows), 1), bool)
    for kind, own in (("ages", ranges.all(axis=1)), ("ages_at_length", ~ranges.all(axis=1))):
        for name, seen in _series(biology, stock, gear, rows[own], kind):
            lengths = None if kind == "ages" else ranges[rows.index.get_indexer(seen.rows.index)]
            _observe(name, "ages", kind, seen, _as_read(seen, _of_sexes(seen, seen.by_age(lengths))))


def observe_mean_size(biology: Biology, stock: Stock, gear: Gear, rows: pd.DataFrame) -> None:
    rules = biology.spec.fleets[gear.name].mean_size
    for measure, own in rows.groupby("measure"):
        for name, seen in _series(biology, stock, gear, own, f"mean_{measure}"):
            numbers = seen.by_length()
            mean = (numbers * _size(seen)[0]).sum(axis=(1, 2)) / numbers.sum(axis=(1, 2))
            cells, sd = _size_cells(name, "mean_size", seen), seen.rows["sd"].to_numpy(float)
            with_errors(name, cells, mean, sd, term="mean_size", df=rules.df, weight=rules.weight)


def observe_size_at_age(biology: Biology, stock: Stock, gear: Gear, rows: pd.DataFrame) -> None:
    """The SD of a mean is the model's own SD of size in that bin of age, over the root of the number of fish."""
    rules = biology.spec.fleets[gear.name].size_at_age
    for measure, own in rows.groupby("measure"):
        for name, cells in _series(biology, stock, gear, own, f"{measure}_at_age"):
            occasions = cells.rows.fillna({"month": 0}).groupby(["year", "month", "ageing"]).ngroup().to_numpy()
            first = np.unique(occasions, return_index=True)[1]
            seen = Sightings(biology, stock, gear, cells.fate, cells.rows.iloc[first])
            size, periods = _size(seen)
            place = occasions, 0, np.searchsorted(biology.spec.age_bins, cells.rows["age"])
            sums = (_as_read(seen, _of_sexes(seen, seen.by_age(None, size**k, periods))) for k in range(3))
            count, total, squares = (values[place] + FEW_FISH for values in sums)
            mean, fish = total / count, cells.rows["fish"].to_numpy(float) * rules.size_factor
            sd = (pt.sqrt(squares / count - mean**2) + FEW_FISH) / np.sqrt(fish)
            with_errors(
                name, _size_cells(name, "size_at_age", cells), mean, sd, term="size_at_age", weight=rules.weight
            )


def _series(
    biology: Biology, stock: Stock, gear: Gear, rows: pd.DataFrame, kind: str
) -> Iterator[tuple[str, Sightings]]:
    """The samples of each part of the catch and each sex, under a name such as trawl_discarded_lengths_female."""
    group: Any
    for group, own in rows.groupby([rows["part"], rows.get("sex", pd.Series("both", rows.index))]):
        part, sex = group
        words = [gear.name, part if part != "all" else "", kind, {"both": "", "apart": "by_sex"}.get(sex, sex)]
        yield "_".join(filter(None, words)), Sightings(biology, stock, gear, part, own)


def _of_sexes(seen: Sightings, numbers: Tensor) -> Tensor:
    """From numbers (sample, sex, size), those of the sexes as these samples count them."""
    sex = seen.rows["sex"].iloc[0]
    return numbers.sum(axis=1, keepdims=True) if sex == "both" else numbers[:, SAMPLE_SEXES[sex]]


def _as_read(seen: Sightings, numbers: Tensor) -> Tensor:
    """From true ages to the bins of age that are read."""
    ageing = seen.rows["ageing"].to_numpy(str)
    return in_groups(ageing, lambda own: numbers[own] @ _ageing_matrix(seen.biology, ageing[own[0]]))


def _ageing_matrix(biology: Biology, name: str) -> Value:
    ages, bins, data = biology.ages, np.array(biology.spec.age_bins), biology.data
    if not name:
        return read_as(ages + 0.5, np.zeros(len(ages)), bins)
    if name not in biology.spec.ageing_errors:
        given = data.sel(ageing=name)
        return read_as(given["ageing_mean"].values, given["ageing_sd"].values, bins)
    error = biology.spec.ageing_errors[name]
    first, young_bias, old_bias, young_sd, old_sd = (
        biology.p.fixed(f"ageing_errors_{name}_{key}")
        for key in ("first_age", "young_bias", "old_bias", "young_sd", "old_sd")
    )
    bias = pt.where(ages < first, 0.0, between_ages(ages, first, young_bias, old_bias, error.bias_bend))
    older = between_ages(ages, first, young_sd, old_sd, error.sd_bend)
    return read_as(ages + 0.5 + bias, pt.where(ages < first, young_sd * (ages + 0.5) / (first + 0.5), older), bins)


def _observe(name: str, table: str, kind: str, seen: Sightings, expected: Tensor) -> None:
    """Pool the bins of the samples and of the `expected` numbers (sample, sex, bin) alike."""
    biology, rows, fleet, key = seen.biology, seen.rows, seen.gear.name, BINS[table]
    rules, sexes = getattr(biology.spec.fleets[fleet], table), SAMPLE_SEXES[rows["sex"].iloc[0]]
    counts, edges = biology.data[table].values[rows.index][:, sexes], biology.data[f"{key}_bin"].values
    target = np.array([pooled_bins(own, rules.tails, rules.last_bins, rules.sexes_pooled) for own in counts])
    sample = np.arange(len(rows))[:, None]
    observed = np.full(target.shape, np.nan)
    observed[sample, target] = 0.0
    np.add.at(observed, (sample, target), counts.reshape(target.shape))
    every_bin = expected.reshape(target.shape)
    expected = pt.zeros(target.shape)[sample, target].inc(every_bin)

    bins = {key: edges} if len(sexes) == 1 else {key: np.tile(edges, 2), "sex": np.repeat(SEXES[:2], len(edges))}
    sizes = np.maximum(rows["sample_size"].to_numpy(float) * rules.size_factor, rules.least_size)
    labels = rows.assign(sample_size=sizes, **({} if kind == "ages_at_length" else NO_RANGE))
    cells = cells_of(name, labels, observed, bins, table=table, kind=kind)
    theta = 1.0 if rules.log_theta is None else pt.exp(biology.p.fixed(f"{fleet}_{table}_log_theta"))
    density, theta = (
        rules.density.removeprefix("saturating-"),
        theta / sizes if "saturating" in rules.density else theta,
    )
    expected = expected if rules.added else expected + NO_FISH
    weighted_composition(
        name, cells, sizes, expected, density, theta, weight=rules.weight, added=rules.added, term=table,
        unpooled=every_bin + NO_FISH if np.isnan(observed).any() else None,
    )  # fmt: skip


def _size(seen: Sightings) -> tuple[Tensor, Array]:
    """The length or weight (sample, sex, length) that is measured, and a label for samples in which it is the same."""
    biology = seen.biology
    if seen.rows["measure"].iloc[0] == "length":
        return pt.as_tensor(biology.with_growth("a mean length").middles), 0 * seen.year
    weight = biology.weight_at_length
    return weight[seen.year] / biology.spec.units.biomass_factor, weight.period[seen.year]


def _size_cells(name: str, table: str, seen: Sightings) -> Any:
    units = (
        seen.biology.spec.units.weight if seen.rows["measure"].iloc[0] == "weight" else seen.biology.spec.length_unit
    )
    return cells_of(name, seen.rows, seen.rows["value"].to_numpy(float), table=table, units=units, role="other")
