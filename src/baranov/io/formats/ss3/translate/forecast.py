"""The forecast file as `[forecast]`. It changes no fit, so what cannot be carried is named, and never refused."""

import re

import numpy as np

from baranov.io.formats.ledger import Field
from baranov.io.formats.ss3.file import BYCATCH, SURVEY
from baranov.io.formats.ss3.forecast import NEW_YEARS, Forecast, Projection
from baranov.io.formats.ss3.translate.context import Table, Translation, unless

FIRST_YEAR, WITH_F01 = -999, 2
SPR, MSY, TARGET, RECENT, GIVEN = range(1, 6)
SELECTIVITY, SHARES = 10, 11
RULES = {
    1: ("catch", "f"),
    2: ("f", "f"),
    3: ("catch", "catch"),
    4: ("f", "catch"),
}  # The ramp, and the buffer's place.
COUNTS, WEIGHT = {2: "dead", 3: "landed"}, 1
MAX_YEARS, NO_EFFECT = 100, " It changes advice, but not the fit."
PLACE = re.compile(r" \([^()]*\)\." + re.escape(NO_EFFECT))


def forecast(x: Translation) -> Table | None:
    own = x.model.forecast
    if own is None:
        return None
    left_out, assumed = len(x.result.left_out), len(x.result.assumed)
    for field in own.settings:
        field.dismiss("the forecast's other options leave it unused")  # Those in use are carried.
    for field in own.unread:
        _leave(x, field, "these settings of the forecast file")
    table: Table = {"years": min(own.years, MAX_YEARS)}
    for key, target in zip(("spr", "depletion"), own.targets, strict=True):
        if 0 < target.values < 1:
            table[key] = target.carry()
        else:
            _leave(x, target, "a target that is not a share")
    if own.switches.values[1] != MSY:
        _leave(x, own.switches[1], "the benchmarks' stand-in for the F of the greatest dead catch")
    if own.projection:
        table |= _averages(x, own.projection) | _fishing(x, own, own.projection) | _rule(x, own.projection)
        table |= _catches(x, own.projection)
        _leave_the_rest(x, own.projection)
    years = own.benchmark_years
    table["benchmarks"] = {"biology_years": _years(x, years[:2]), "selectivity_years": _years(x, years[2:4])}
    if own.benchmark_shares.carry() == 1:
        table["benchmarks"]["share_years"] = _years(x, years[4:6])
    years[6:].dismiss("there is one area, and reference points take the curve of the year after the last")
    if names := [x.names[fleet.number] for fleet in x.data.fleets if fleet.kind == BYCATCH]:
        x.result.assumed.append(
            f"in forecasts and reference points, the bycatch of {', '.join(names)} rises and falls with the other "
            "fleets' F, and counts as catch. Stock Synthesis may hold it steady and leave it out of MSY."
        )
    cautions = [f"the import left out {PLACE.sub('.', text)}" for text in x.result.left_out[left_out:]]
    return table | {"cautions": [*cautions, *x.result.assumed[assumed:]] or None}


def _leave(x: Translation, field: Field, what: str) -> None:
    x.result.left_out.append(f"{what}, {field.quote()}.{NO_EFFECT}")


def _years(x: Translation, given: Field) -> list[int]:
    """A year is itself, or the first, or so many before the last."""
    first, last, years = x.data.first_year, x.data.last_year, given.carry()
    years = np.select([years == FIRST_YEAR, years <= 0], [first, last + years], years)
    return sorted(np.clip(years, first, last).astype(int).tolist())


def _fisheries(x: Translation) -> dict[int, str]:
    return {fleet.number: x.names[fleet.number] for fleet in x.data.fleets if fleet.kind != SURVEY}


def _averages(x: Translation, own: Projection) -> Table:
    """Without years of its own, selectivity goes on as its parameters do."""
    selectivity, shares = None, None
    if own.years.values.flat[0] == NEW_YEARS:
        for row in own.means:
            if row.values[1] == 1 and row.values[0] in (SELECTIVITY, SHARES):
                selectivity, shares = (row[2:], shares) if row[:2].carry()[0] == SELECTIVITY else (selectivity, row[2:])
            elif row.values[1] and row.values[0] < SELECTIVITY:
                _leave(x, row, "a mean of biology for the forecast")
    else:
        selectivity, shares = None if own.years[6].carry() else own.years[:2], own.years[2:4]
    next_year = [x.data.last_year + 1] * 2
    table: Table = {"selectivity_years": next_year if selectivity is None else _years(x, selectivity)}
    names = _fisheries(x)
    rows = [row for row in own.shares if row.values[1] in names and row.values[2] > 0]
    if rows:
        return table | {"f_shares": {names[int(row[1].carry())]: row[2].carry() for row in rows}}
    return table | {"share_years": [x.data.last_year] * 2 if shares is None else _years(x, shares)}


def _fishing(x: Translation, file: Forecast, own: Projection) -> Table:
    kind = file.kind.carry()
    if kind == MSY and file.switches[1].carry() in (SPR, TARGET):
        kind = file.switches.values[1]
    if kind == RECENT and len(own.shares):
        return {"fishing": float(np.maximum(own.shares.values[:, 2], 0).sum())}
    if kind == TARGET:
        return {"fishing": "f01" if file.switches[0].carry() == WITH_F01 else "depletion"}
    if kind == GIVEN:
        return {"fishing": max(own.multiplier.carry(), 0.0)}
    if kind > GIVEN:
        _leave(x, file.kind, "the forecast's option")
    return {"fishing": {MSY: "msy", RECENT: "recent"}.get(kind, "spr")}


def _rule(x: Translation, own: Projection) -> Table:
    method, (upper, lower) = own.rule[0].carry(), own.rule.values[1:]
    if method not in RULES or own.loops[0].carry() < 2:
        return {"ramp": "none"}
    ramp, buffer_on = RULES[method]
    buffers = {int(year): value for year, value in own.buffers.carry()} if len(own.buffers) else {0: own.buffer.carry()}
    buffers = {abs(year) or x.data.last_year + 1: max(value, 0.0) for year, value in buffers.items()}
    table = {"buffer": {str(year): value for year, value in buffers.items()}, "buffer_on": buffer_on}
    if not abs(lower) < upper:
        _leave(x, own.rule[1:], "the ramp of the control rule")
        return table | {"ramp": "none"}
    own.rule.carry()
    anchor = {1: "virgin", 3: "msy"}.get(own.loops[4].carry())
    return table | {"ramp": ramp, "ramp_between": [abs(lower), upper], "anchor": anchor}


def _catches(x: Translation, own: Projection) -> Table:
    """A year is carried if it gives every fishery a weight, all of dead fish or all of landings."""
    rows, names = own.catches, _fisheries(x)
    by_weight = {fleet.number for fleet in x.data.fleets if fleet.catch_units.values == WEIGHT}
    basis = rows.values[:, 4] if rows.values.shape[1] == 5 else np.full(len(rows), own.catch_basis.values)
    carried = {}
    for year in np.unique(rows.values[:, 0]):
        here = rows.values[:, 0] == year
        fleets, amounts = rows.values[here, 2], rows.values[here, 3]
        whole = sorted(fleets) == sorted(names) and set(fleets[amounts > 0]) <= by_weight and (amounts >= 0).all()
        if whole and year > x.data.last_year and basis[0] in COUNTS and (basis[here] == basis[0]).all():
            rows[here][:, [0, *range(2, rows.values.shape[1])]].carry()
            carried[str(int(year))] = {names[int(fleet)]: amount for fleet, amount in zip(fleets, amounts, strict=True)}
        else:
            _leave(x, rows[here][:, 3], f"the forecast's catches of {year:g}, which are not a weight for every fishery")
    if not carried:
        return {}
    own.catch_basis.carry()
    return {"catch": carried, "catch_counts": unless(COUNTS[int(basis[0])], "dead")}


def _leave_the_rest(x: Translation, own: Projection) -> None:
    kind, multiplier = own.loops.values[2:4]
    if kind > 1 or (kind == 1 and multiplier != 1):
        _leave(x, own.loops[2:4], "the forecast's own recruitment, in place of the curve")
    if own.error.values > 0:
        _leave(x, own.error, "the forecast's implementation error")
    for field in own.limits:
        if len(field):
            _leave(x, field, "caps on the forecast's catch, or its allocation among fleets")
