"""Samples of length, weight and age, gathered by incident and bin."""

from typing import Any

import numpy as np
import pandas as pd

from baranov.blocks.arrays import Array
from baranov.errors import InputError, warn
from baranov.models.length.schema import Bins, LengthSpec
from baranov.spec.suspects import warn_unless_whole
from baranov.spec.tables import FLEET, WHOLE, Column, Table

WHEN = {"year": WHOLE, "month": Column("positive", blank=False), "fleet": FLEET}
OUTSIDE_BINS = 0.05  # A larger share of the fish suggests another unit.


def binned(table: Table, size: str, bins: Bins, incidents: pd.DataFrame, source: str) -> Array:
    """Fish in each incident and bin of `size`, which is length or weight."""
    incident = _incident_of(table, incidents, f"{source} has no row for")
    warn_unless_whole(table, ["fleet", "year", "month"])
    counts, known = np.zeros((len(incidents), bins.count)), incident >= 0
    np.add.at(counts, (incident[known], _bin_of(table, size, bins)[known]), table.frame["value"].to_numpy()[known])
    return counts


def aged_fish(spec: LengthSpec, table: Table, incidents: pd.DataFrame, source: str) -> dict[str, Any]:
    """One sample for each incident and length bin that has aged fish. The last class takes older fish."""
    fish = table.frame
    incident = _incident_of(table, incidents, f"{source} has no row, or only a catch of 0, for")
    table.refuse_cells(fish["age_class"][fish["age_class"] < 1], "age_class", "{} is below the first class, 1".format)
    used = (incident >= 0) & (fish["value"] > 0).to_numpy()
    if not used.any():
        raise InputError(f"{table.source}: there are no aged fish")
    cells = np.column_stack([incident, _bin_of(table, "length", spec.bins)])[used]
    samples, row = np.unique(cells, axis=0, return_inverse=True)
    counts = np.zeros((len(samples), spec.age_classes))
    classes = fish["age_class"].to_numpy(int).clip(1, spec.age_classes) - 1
    np.add.at(counts, (row, classes[used]), fish["value"].to_numpy()[used])
    return {
        "aged": (("aged_sample", "age_class"), counts),
        "aged_incident": ("aged_sample", samples[:, 0]),
        "aged_length": ("aged_sample", spec.bins.middles[samples[:, 1]]),
    }


def _incident_of(table: Table, incidents: pd.DataFrame, lack: str) -> Array:
    """Each row's place among the incidents. One that has none is a fault, and gets -1."""
    fish, keys = table.frame, list(WHEN)
    places = pd.MultiIndex.from_frame(incidents[keys]).get_indexer(pd.MultiIndex.from_frame(fish[keys]))
    strays = fish.loc[places < 0, keys].drop_duplicates()
    labels = [f"{fleet} in {year}, month {month:g}" for year, month, fleet in strays.to_numpy()]
    table.refuse_cells(pd.Series(labels, strays.index), "month", lambda label: f"{lack} {label}")
    return places


def _bin_of(table: Table, size: str, bins: Bins) -> Array:
    """The first and last bins take the fish beyond them."""
    fish = table.frame
    places = np.floor((fish[size].to_numpy() - bins.first) / bins.width + 1e-9)
    values, inside = fish["value"].to_numpy(), places.clip(0, bins.count - 1)
    if (beyond := values[places != inside].sum()) > OUTSIDE_BINS * values.sum():
        warn(
            f"{table.source}, row {fish.index[places != inside][0]}, column {size}: {beyond / values.sum():.0%} of the "
            f"fish lie beyond the bins, and are put in the first or last; check the unit of {size}"
        )
    return inside.astype(int)
