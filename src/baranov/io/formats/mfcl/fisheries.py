"""The fisheries of a MULTIFAN-CL import: their incidents, length samples and settings."""

import numpy as np
import pandas as pd

from baranov.errors import InputError
from baranov.io.formats.imported import Imported, fleet_section
from baranov.io.formats.ledger import Field
from baranov.io.formats.mfcl.frq import Frq

KEYS = ["year", "month", "fleet"]
TOKEN_CATCH, LARGEST_TOKEN = 1, 10


def fisheries(result: Imported, frq: Frq, regions: list[str]) -> None:
    """Tables are indexed by the incident's place in the file."""
    rows = np.flatnonzero(~_projected(result, frq))
    if not rows.size:
        raise InputError(f"{frq.year.entry.source}: every incident lies in the projection that its flags start")
    table = pd.DataFrame(
        {
            "year": frq.year[rows].carry().astype(int),
            "month": frq.month[rows].carry() + (frq.week[rows].carry() - 1) / 10,
            "number": frq.fishery[rows].carry().astype(int),
            "catch": _known(frq.catch[rows]),
            "effort": _known(frq.effort[rows]),
        },
        index=rows,
    )
    table["fleet"] = table["number"].map("fishery_{:03d}".format)
    if (later := rows[frq.week[rows].values > 1]).size:
        result.assumed.append(f"each week after the first adds a tenth of a month: {frq.week[later].describe()}.")
    for field in (frq.fishery_region, frq.in_weight):
        field.dismiss("the fishery has no incidents")  # The others are carried below.
    parts = [_fishery(result, frq, own, regions) for _, own in table.groupby("number")]
    result.add("incidents", pd.concat(parts).sort_index().reindex(columns=[*KEYS, "catch", "effort", "index", "cv"]))
    _lengths(result, frq, table)


def _known(field: Field) -> np.ndarray:
    values = field.carry()
    return np.where(values >= 0, values, np.nan)


def _projected(result: Imported, frq: Frq) -> np.ndarray:
    """The incidents from each fishery's first month of projection on, which are plans and not data."""
    if not np.any(frq.projection_year.carry()):
        frq.projection_month.dismiss("there is no projection")
        return np.zeros(len(frq.year), bool)
    fishery = frq.fishery.values.astype(int) - 1
    year, month = frq.projection_year.values[fishery], frq.projection_month.values[fishery]
    later = (frq.year.values > year) | ((frq.year.values == year) & (frq.month.values >= month))
    projected = later & (year > 0)
    start = f"year {frq.projection_year.quote()}, month {frq.projection_month.quote()}"
    result.left_out.append(
        f"the projection from {start}. Its {projected.sum()} incidents are not data: "
        f"catches {frq.catch[projected].quote()}, effort {frq.effort[projected].quote()}."
    )
    for field in (frq.year, frq.month, frq.week, frq.fishery, frq.effort_weight):
        if field is not None:
            field[projected].dismiss("a projection is not fitted")
    for samples in frq.samples.values():
        samples.counts[projected[samples.incident]].dismiss("a projection is not fitted")
    return projected


def _fishery(result: Imported, frq: Frq, own: pd.DataFrame, regions: list[str]) -> pd.DataFrame:
    """Write its settings, and return its incidents as those of a fishery or of an index."""
    name, k, catch = own["fleet"].iloc[0], own["number"].iloc[0] - 1, own["catch"].dropna()
    tokens = len(catch) > 0 and catch.median() <= TOKEN_CATCH and catch.max() <= LARGEST_TOKEN
    survey = tokens and own["effort"].count() > 0
    own = _weighted(result, frq, own, survey)
    if survey:
        result.assumed.append(
            f"{name} is an index, catch over effort, since its catches look like tokens: "
            f"{frq.catch[catch.index].describe()}."
        )
        own = own.assign(index=own["catch"] / own["effort"].where(own["effort"] > 0), catch=np.nan, effort=np.nan)
    result.sections += fleet_section(
        name,
        kind="survey" if survey else None,
        region=regions[frq.fishery_region[k].carry() - 1],
        measures="weight" if len(frq.in_weight) and frq.in_weight[k].carry() else None,
        seasonal=own["month"].nunique() > 2,
    )
    return own


def _weighted(result: Imported, frq: Frq, own: pd.DataFrame, survey: bool) -> pd.DataFrame:
    """Add the CVs. The column holds penalty weights, or in newer files an index's CVs; only the .par says which."""
    if frq.effort_weight is None:
        return own
    name, column = own["fleet"].iloc[0], frq.effort_weight[own.index]
    column[column.values < 0].dismiss("it stands for a missing weight")
    has_effort = (own["effort"] > 0).to_numpy()
    if len(idle := column[(column.values >= 0) & ~has_effort]):
        result.left_out.append(f"{name}'s effort weights where it has no effort: {idle.quote()}.")
    used = (column.values >= 0) & has_effort
    if not used.any():
        return own
    given, values = column[used].describe(), pd.Series(column[used].carry(), own.index[used])
    positive = values[values > 0]
    if survey and len(positive) and positive.median() < 1:
        result.assumed.append(
            f"{name}'s effort weights, {given}, are CVs, as in newer files, since most are below 1. MULTIFAN-CL "
            "may scale them to the SD in fish flag 92: check their size. One of 0 is taken as missing."
        )
        return own.assign(cv=positive)
    reason = "most are 1 or more" if survey else "it is a fishery"
    result.assumed.append(
        f"{name}'s effort weights, {given}, are penalty weights and not CVs, since {reason}. A weight w is a CV of "
        "1/sqrt(2w), as when fish flag 13 is 1, and effort with a weight of 0 is not used."
    )
    return own.assign(cv=(2 * positive) ** -0.5, effort=own["effort"].drop(values.index[values == 0]))


def _lengths(result: Imported, frq: Frq, table: pd.DataFrame) -> None:
    samples = frq.samples["lengths"]
    fitted = np.isin(samples.incident, table.index)
    incidents, counts = samples.incident[fitted], samples.counts[fitted]
    long = table.loc[np.repeat(incidents, len(frq.edges)), KEYS]
    long = long.assign(length=np.tile(frq.edges, len(incidents)), value=counts.carry().ravel())
    result.add("lengths", long[long["value"] > 0])
    written = result.tables["incidents"]
    if len(empty := counts[written.loc[incidents, "catch"].to_numpy() == 0]):
        result.left_out.append(f"{len(empty)} length samples from a catch of 0, with counts of {empty.describe()}.")
