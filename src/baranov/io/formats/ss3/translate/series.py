"""Indices, discards and mean sizes."""

import numpy as np
import pandas as pd

from baranov.io.formats.ledger import Field
from baranov.io.formats.ss3.file import SURVEY
from baranov.io.formats.ss3.indices import ERROR, FLEET, LOGNORMAL, MONTH, NORMAL, VALUE, YEAR
from baranov.io.formats.ss3.read import fishing as codes
from baranov.io.formats.ss3.read.data import Fleet
from baranov.io.formats.ss3.read.parameters import PHASE, PRIOR
from baranov.io.formats.ss3.stream import fail_at, option, require, unsupported
from baranov.io.formats.ss3.translate import context
from baranov.io.formats.ss3.translate.context import Table, Translation, unless
from baranov.io.formats.ss3.translate.observations import Observations
from baranov.io.formats.ss3.translate.parameters import constant, is_always, starting_value, varying

MEASURES = {
    0: "numbers",
    1: "biomass",
    2: "effort",
    30: "spawning-biomass",
    31: "recruitment-anomaly",
    32: "spawners-with-anomaly",
    33: "recruitment",
    34: "depletion",
    36: "log-recruitment-anomaly",
}
OTHER_ERRORS = {-2: "gamma errors", 1: "lognormal errors with a bias adjustment"}
DISCARD_CV, DISCARD_SD, DISCARD_LOG_SD, DISCARD_TRUNCATED = 0, -1, -2, -3
SIZE_MEASURES = {1: "length", 2: "weight"}
LEAST_SD = 0.001


def indices(x: Translation, seen: Observations) -> dict[int, Table]:
    """Add the table of indices, and return each fleet's settings."""
    rows, settings = seen.within_years(x.data.index), {}
    unfitted = np.zeros(len(rows), bool)
    for fleet in x.data.fleets:
        for field in (fleet.index_units, fleet.index_errors):
            field.dismiss("the fleet has no index")
        own = abs(rows.values[:, FLEET]) == fleet.number
        table, kept = _series(seen, rows[own], seen.is_fitted(rows[own]))
        unfitted[own] = ~kept
        if len(table):
            settings[fleet.number] = _index(x, fleet)
            if fleet.index_errors.values != NORMAL:
                _require_positive(rows[own][kept], table)
            sd = table["sd"] + x.adjustment(context.INDEX_SD, fleet.number)
            x.result.add("index", table.assign(sd=sd.mask(sd <= 0, LEAST_SD)))
    for unused in x.control.catchability.values():
        unused.settings.dismiss("it does not bear on this index")  # Those in use have been carried.
    seen.leave_out(rows[unfitted], "indices")
    return settings


def _series(seen: Observations, rows: Field, fitted: np.ndarray) -> tuple[pd.DataFrame, np.ndarray]:
    """One fleet's fitted rows, and the others of their super-periods, whose errors are their shares. Also, which."""
    kept, period = fitted.copy(), np.full(len(rows), None)
    marks = np.flatnonzero(rows.values[:, MONTH] < 0)
    if len(marks) % 2:
        fail_at(rows[marks[-1]], "this row starts a super-period that no later row ends")
    for first, last in marks.reshape(-1, 2):
        span, years = slice(first, last + 1), rows.values[first : last + 1, YEAR]
        if fitted[span].sum() > 1 or (fitted[span].any() and years.max() > seen.x.data.last_year):
            fail_at(rows[first], "a super-period needs one row with a positive fleet, and to end by the last year")
        if fitted[span].any():
            kept[span], period[span] = True, f"{years.min():g}-{years.max():g}"
    table, observed, pooled = seen.keys(rows[kept]), fitted[kept], pd.notna(period[kept])
    rows[kept & ~fitted, VALUE].dismiss("the row only marks a part of a super-period")
    rows[fitted, VALUE].carry()
    errors = rows[kept, ERROR].carry()
    table["value"] = np.where(observed, rows.values[kept, VALUE], np.nan)
    table["sd"] = np.where(observed, errors, np.nan)
    if pooled.any():
        table["period"], table["share"] = period[kept], np.where(pooled, np.where(observed, 1, errors), np.nan)
    return table, kept


def _require_positive(rows: Field, table: pd.DataFrame) -> None:
    require(rows[:, VALUE], ~(table["value"] <= 0), "a value with lognormal errors must be above 0, not {}")


def _index(x: Translation, fleet: Fleet) -> Table:
    own, name = x.control.catchability[fleet.number], f"{x.names[fleet.number]}_index"
    units = option(fleet.index_units, "index units", MEASURES, {35: "an index of a parameter's deviations"})
    errors = fleet.index_errors.carry()
    if errors <= 1:
        option(fleet.index_errors, "index error", (NORMAL, LOGNORMAL), OTHER_ERRORS)
    table: Table = {
        "of": MEASURES[units],
        "error": "normal" if errors == NORMAL else None,
        "df": errors if errors > 1 else None,
        "weight": unless(x.weight(context.INDEX, fleet.number), 1),
        **_catchability(x, fleet, "catchability" if errors == NORMAL else "log_catchability"),
    }
    keys = {codes.POWER_Q: ["power"], codes.OFFSET_Q: ["intercept"], codes.OFFSET_POWER_Q: ["intercept", "power"]}
    for key, line in zip(keys.get(own.settings.values[1], []), own.link, strict=True):
        table[key] = constant(x, line, f"{name}_{key}")
    if own.extra_sd and not is_always(x, own.extra_sd[0], 0):
        table["extra_sd"] = constant(x, own.extra_sd[0], f"{name}_extra_sd")
    return table


def _catchability(x: Translation, fleet: Fleet, key: str) -> Table:
    own = x.control.catchability[fleet.number]
    _, link, other, _, unbiased, floats = own.settings
    if link.values == codes.SCALED_MIRROR_Q:
        unsupported(link, "a catchability that is another's times a scale")
    if link.values == codes.MIRROR_Q:
        mirrored = x.control.catchability.get(int(other.carry()))
        if mirrored is None or other.values >= fleet.number or mirrored.settings.values[5] == 1:
            fail_at(other, "a catchability can only mirror that of an earlier fleet, which does not float")
        if mirrored.q.extras or own.q.extras:
            unsupported(other, "a mirrored catchability that changes in time")
        return {key: f"{x.names[other.values]}_index_{key}"}
    if MEASURES[fleet.index_units.values] == "depletion" and not own.q.extras:  # Its q is never estimated.
        own.q.line[: PHASE + 1].dismiss("the parameter is fixed")
        x.used.add(own.q)
        return {key: starting_value(x, own.q).carry()}
    if floats.carry() != 1:
        return {key: varying(x, own.q, f"{x.names[fleet.number]}_index_{key}")}
    if key == "catchability":
        fail_at(floats, "a catchability cannot float with normal errors")
    if own.q.extras or (own.q.line.values[PRIOR] > 0 and x.counts_fixed_priors):
        unsupported(own.q.line, "a floating catchability with a prior or a change in time")
    own.q.line[: PHASE + 1].dismiss("a floating catchability is worked out")
    own.q.counts = False
    x.used.add(own.q)
    return {"analytic": "mean" if unbiased.carry() else "median"}


def discards(x: Translation, seen: Observations) -> dict[int, Table]:
    rows, settings = seen.within_years(x.data.discards), {}
    x.data.discard_settings.dismiss("the fleet has no discards")
    kinds = {int(row.values[0]): row for row in x.data.discard_settings}
    unfitted = np.zeros(len(rows), bool)
    for fleet in x.data.fleets:
        own = abs(rows.values[:, FLEET]) == fleet.number
        table, kept = _series(seen, rows[own], seen.is_fitted(rows[own]) & (rows.values[own, VALUE] >= 0))
        unfitted[own] = ~kept
        if not len(table):
            continue
        if fleet.number not in kinds or fleet.kind == SURVEY:
            fail_at(rows[own], f"fleet {fleet.number} is not listed among the fisheries with discards")
        _, units, errors = kinds[fleet.number]
        kinds[fleet.number].carry()
        if errors.values <= 0:
            known = DISCARD_CV, DISCARD_SD, DISCARD_LOG_SD
            option(errors, "discard error", known, {DISCARD_TRUNCATED: "truncated normal errors"})
        if errors.values == DISCARD_LOG_SD:
            _require_positive(rows[own][kept], table)
        sd = table["sd"].mask(table["sd"] <= 0, LEAST_SD) * (table["value"] if errors.values >= 0 else 1)
        sd = (sd + x.adjustment(context.DISCARD_SD, fleet.number)).clip(lower=LEAST_SD)
        x.result.add("discards", table.assign(sd=sd).drop(columns="month"))
        measures = {1: "weight" if fleet.catch_units.values == 1 else "numbers", 2: "share", 3: "numbers"}
        settings[fleet.number] = {
            "of": measures[option(units, "the unit of discards", measures)],
            "error": "lognormal" if errors.values == DISCARD_LOG_SD else "normal",
            "df": errors.values if errors.values > 0 else None,
            "weight": unless(x.weight(context.DISCARDS, fleet.number), 1),
        }
    seen.leave_out(rows[unfitted], "discards")
    return settings


def mean_sizes(x: Translation, seen: Observations) -> dict[int, Table]:
    rows = seen.fitted(x.data.mean_sizes, "mean sizes")
    x.data.mean_size_df.dismiss("there are no mean sizes")
    if not len(rows):
        return {}
    measure, value, cv = rows[:, 4:].carry().T
    require(rows[:, 4], np.isin(measure, list(SIZE_MEASURES)), "a mean size's type must be 1 or 2, not {}")
    require(rows[:, 5], value > 0, "a mean size must be above 0, not {}")
    df = x.data.mean_size_df[0]
    require(df, df.carry() > 0, "the degrees of freedom must be above 0, not {}")
    fleets = rows.values[:, FLEET].astype(int).tolist()
    cv = cv + [x.adjustment(context.MEAN_SIZE_CV, fleet) for fleet in fleets]
    table = seen.keys(rows).assign(part=seen.parts(rows, 3), measure=[SIZE_MEASURES[code] for code in measure])
    x.result.add("mean_size", table.assign(value=value, sd=value * np.where(cv > 0, cv, LEAST_SD)))
    return {fleet: {"df": df.values, "weight": unless(x.weight(context.MEAN_SIZE, fleet), 1)} for fleet in set(fleets)}
