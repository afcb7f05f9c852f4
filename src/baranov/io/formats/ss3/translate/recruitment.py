"""The stock-recruit curve, its deviations and their bias adjustment."""

from typing import Any

import numpy as np

from baranov.io.formats.ledger import Field
from baranov.io.formats.ss3.read import biology as codes
from baranov.io.formats.ss3.stream import unsupported
from baranov.io.formats.ss3.translate.context import RECRUITMENT, REGIME, Table, Translation, unless
from baranov.io.formats.ss3.translate.parameters import constant, is_always, keyed, phase_of, varying

CURVES = {
    codes.RICKER: "ricker",
    codes.BEVERTON_HOLT: "beverton-holt",
    codes.CONSTANT: "constant",
    codes.SURVIVAL: "survival",
}
ADDED_SPAWNERS = 0.1
SUM_TO_ZERO = 1
EARLY_START, EARLY_PHASE, LATE_PHASE, LATE_LAMBDA, RAMP, MOST, BOUNDS = 0, 1, 2, 3, slice(4, 8), 8, slice(10, 12)
IN_ALL_YEARS, UP_TO_THE_LAST_YEAR, IN_NO_YEAR = -1, -2, -3


def recruitment(x: Translation) -> Table:
    own = x.control.recruitment
    curve = CURVES[own.curve.values]
    if not is_always(x, own.rho, 0):
        unsupported(own.rho.line, "autocorrelated recruitment")
    table: Table = {"curve": curve, "log_r0": varying(x, own.log_r0, "recruitment_log_r0")}
    if curve != "constant":
        table |= keyed(x, own.shape, "recruitment", **dict.fromkeys(["steepness", "shape"][: len(own.shape)]))
        table["added_spawners"] = ADDED_SPAWNERS
        table["curve_at_start"] = unless(bool(own.steepness_at_start.carry()), False)
    table["sd"] = constant(x, own.sd, "recruitment_sd")
    if (regime := _regime(x)) is not None:
        table |= {"regime": regime, "regime_weight": unless(x.weight(REGIME), 1)}
    for field in (own.steepness_at_start, own.main, own.main_phase, own.advanced, own.given):
        field.dismiss("the model has no deviations that it bears on")  # Those in use are carried.
    eras = _eras(x)
    estimated = [era["years"] for era in eras.values() if "values" not in era]
    if estimated:
        x.require_unweighted(RECRUITMENT, "recruitment")
        table["bias_ramp"] = _bias_ramp(x, np.arange(estimated[0][0], estimated[-1][1] + 1))
        if len(own.advanced):
            x.result.left_out.append(
                f"the bounds on recruitment deviations, {own.advanced[BOUNDS].quote()}. Their normal prior holds them."
            )
    return table | eras


def _regime(x: Translation) -> Any:
    """A regime that does not vary leaves the initial equilibrium alone."""
    line, first = x.control.recruitment.regime, x.data.first_year
    if is_always(x, line, 0):
        return None
    if line.extras:
        return varying(x, line, "recruitment_regime")
    block = {"years": [first, x.data.last_year + 1], "value": constant(x, line, f"recruitment_regime_{first}")}
    return {"process": "blocks", "level": 0.0, "blocks": [block]}


def _eras(x: Translation) -> dict[str, Table]:
    own = x.control.recruitment
    if not own.main_years:
        return {}
    own.main.carry()
    eras = {}
    if own.early_years:
        own.advanced[EARLY_START].carry()
        eras["early"] = _era(x, "early", own.early_years, _phase(x, own.advanced[EARLY_PHASE]))
    eras["main"] = _era(x, "main", own.main_years, _phase(x, own.main_phase))
    if "phase" in eras["main"] and own.deviation_option.values == SUM_TO_ZERO:
        eras["main"]["sum_to_zero"] = True
    eras["late"] = _era(x, "late", range(own.main_years.stop, x.data.last_year + 2), x.late_phase())
    if "phase" in eras["late"] and len(own.advanced) and own.main_years.stop <= x.data.last_year:
        if own.advanced[LATE_LAMBDA].carry() <= 0:
            unsupported(own.advanced[LATE_LAMBDA], "late recruitment deviations with no penalty")
        eras["late"]["weight"] = unless(own.advanced.values[LATE_LAMBDA], 1)
    return {name: era for name, era in eras.items() if era}


def _phase(x: Translation, phase: Field) -> int | None:
    return (phase_of(phase) or 1) if x.active(phase) else None


def _era(x: Translation, name: str, years: range, phase: int | None) -> Table:
    """Deviations that are estimated, or known. Nothing, if they are all fixed at 0."""
    estimates = x.model.estimates.recruitment if x.model.estimates else {}
    span = {"years": [years[0], years[-1]]}
    if phase is not None:
        for year in years:
            if year in estimates:
                x.note_estimate(f"recruitment_{name}", estimates[year].carry(), year)
        return span | {"phase": unless(phase, 1)}
    given = estimates if x.from_par else {int(row.values[0]): row[1] for row in x.control.recruitment.given}
    values = [given[year].carry() if year in given else 0.0 for year in years]
    return span | {"values": values} if any(values) else {}


def _bias_ramp(x: Translation, years: np.ndarray) -> Table | None:
    """The file's own corners where they tell the whole story, and else those of its share in each year."""
    own, data = x.control.recruitment, x.data
    corners = [data.first_year - 1000.0, data.first_year - data.oldest_age, own.main_years[-1], data.last_year + 1]
    most = own.advanced[MOST].carry() if len(own.advanced) else 1.0
    if own.curve.values == codes.CONSTANT or most == IN_NO_YEAR:
        return {"years": [data.first_year], "shares": [0.0]}
    if most == IN_ALL_YEARS:
        return None
    if most == UP_TO_THE_LAST_YEAR:
        return {"years": [data.last_year, data.last_year + 1], "shares": [1.0, 0.0]}
    if len(own.advanced):
        corners = own.advanced[RAMP].carry().tolist()
    start, full, still_full, end = corners
    rising, falling = (years - start) / ((full - start) or 1), (end - years) / ((end - still_full) or 1)
    shares = (
        most * np.select([years <= corner for corner in corners], [0, rising, 1, falling]) * (years <= data.last_year)
    )
    if sorted(corners) == corners and np.allclose(np.interp(years, corners, [0, most, most, 0]), shares):
        return {"years": corners, "shares": [0.0, most, most, 0.0]}
    bends = np.abs(np.diff(shares, 2, prepend=np.inf, append=np.inf)) > 1e-12
    return {"years": years[bends].tolist(), "shares": shares[bends].tolist()}
