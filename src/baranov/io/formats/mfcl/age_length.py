"""MULTIFAN-CL's .age_length file: tables of aged fish by length bin and age class."""

from pathlib import Path

import numpy as np
import pandas as pd

from baranov.io.files import File
from baranov.io.formats.imported import Imported
from baranov.io.formats.mfcl.fisheries import name_of
from baranov.io.formats.mfcl.frq import Frq
from baranov.io.formats.streams import Tokens

MOST_RECORDS = 10**5


def ages_at_length(result: Imported, path: Path, frq: Frq, classes: int, per_class: int = 1) -> None:
    """Add the table. `per_class` of the file's classes make one of ours. Each record's weight scales its counts."""
    t, bins = Tokens(File.read(path), result.ledger), int(frq.bins["count"])
    records = t.whole("the number of records", 1, MOST_RECORDS)
    weights = t.field("the effective sample sizes", records, low=0)
    scales = weights.carry() if weights.values.any() else np.ones(records)
    weights.dismiss("if all are 0, the counts are used as they are")
    incidents = result.tables["incidents"]
    incidents = incidents[incidents["catch"] != 0]
    months = {(year, int(month), fleet): month for year, month, fleet in incidents[["year", "month", "fleet"]].values}
    parts = []
    for i, scale in enumerate(scales, start=1):
        when = t.codes(f"the year, month and fishery of record {i}", 3, low=0, high=2999)
        t.codes(f"the species of record {i} (only one is read)", low=0, high=1).dismiss("0 and 1 both mean one")
        year, month, number = when.carry()
        fleet = name_of(number)
        if (year, month, fleet) not in months:
            t.fail(f"record {i} is of fishery {number} in {year}, month {month}, which has no catch or index then")
        counts = t.field(f"the fish of record {i}", bins, classes, low=0)
        values = scale * (counts.carry() if scale else counts.values)
        counts.dismiss("its record has a weight of 0")
        length, age = np.nonzero(values)
        keys = {"year": year, "month": months[year, month, fleet], "fleet": fleet}
        keys |= {"length": frq.bins["first"] + frq.bins["width"] * length, "age_class": age // per_class + 1}
        parts.append(pd.DataFrame(keys | {"value": values[length, age]}))
    if t.remaining:
        t.word_field(1, "more")
        t.fail(f"there is more here than {records} records of {bins} length bins by {classes} age classes")
    result.add("ages", pd.concat(parts).groupby(list(keys), as_index=False).sum())
