"""An ASPIC series as rows of catch, effort, index and weighting. A negative number is a missing one."""

from typing import Any

import numpy as np
import pandas as pd

from baranov.errors import first_few, refuse
from baranov.io.formats.aspic.file import AspicFile, Series
from baranov.io.formats.imported import Imported
from baranov.io.formats.ledger import Field


def add_series(result: Imported, file: AspicFile, series: Series, name: str) -> dict[str, Any] | None:
    """Add its rows, and return the settings of its error; or None, if the series is not among the fleets."""
    if not series.weight.values >= 0:
        raise file.refuse(series.weight, f"the weight of {name} must be 0 or more, not {series.weight.values:g}")
    labels = pd.DataFrame({"year": series.years, "fleet": name})
    if series.catch is not None and file.conditioning == "EFT":
        return _by_effort(result, file, series, series.catch, labels)
    if series.catch is not None:
        _require(file, series.catch, series.catch.values >= 0, "a catch is missing; use 0 for a year without fishing")
        result.add("catch", labels.assign(value=series.catch.carry()))
    return _as_index(result, file, series, labels)


def _as_index(result: Imported, file: AspicFile, series: Series, labels: pd.DataFrame) -> dict[str, Any] | None:
    name, index = labels["fleet"][0], _known(series.values)
    given = ~np.isnan(index)
    if series.code == "CE" and series.catch is not None:
        catch = series.catch.values
        given &= (index > 0) | (catch > 0)  # No effort and no catch is a closed year.
        index = catch / np.where(index > 0, index, np.nan)
    fitted = index > 0
    weighted = fitted & (series.yearly.values != 0) if series.yearly is not None and _has_weights(file) else fitted
    if not (series.weight.values and weighted.any()):
        cause = "no values to fit" if series.weight.values else f"a weight of {series.weight.quote()}"
        result.left_out.append(f"the index of {name}, which has {cause}: {series.values.quote()}.")
        for idle in (series.weight, series.yearly):
            if idle is not None:
                idle.dismiss("the series is not fitted")
        return None
    if (zero := given & ~fitted).any():
        what = "efforts that give no CPUE above 0" if series.code == "CE" else "values of 0, which have no log"
        result.left_out.append(f"in {name}, {what}: {series.values[zero].quote()}.")
    series.values[~given].dismiss("the year has no index")
    series.values[fitted].carry()
    rows = labels.assign(value=index)[fitted]
    yearly = _yearly(file, series, fitted)
    if yearly is not None and _has_weights(file):
        result.add("weighting", labels[fitted].assign(weight=yearly))
    elif yearly is not None:
        rows = rows.assign(se=np.sqrt(np.log1p(yearly**2)))
    result.add("index", rows)
    return {"weight": _weight(result, file, series, name)}


def _by_effort(
    result: Imported, file: AspicFile, series: Series, catches: Field, labels: pd.DataFrame
) -> dict[str, Any] | None:
    """Effort drives the stock, and the catch is fitted. A year without catch or CPUE has no effort."""
    name, catch, given = labels["fleet"][0], _known(catches), _known(series.values)
    closed = (catch == 0) & ~(given > 0) if series.code == "CE" else catch == 0
    effort = given if series.code == "CE" else catch / np.where(given > 0, given, np.nan)
    effort = np.where(closed, 0.0, effort)
    needs = "effort" if series.code == "CE" else "catch and a CPUE above 0"
    _require(file, series.values, effort >= 0, f"a fit conditioned on effort needs each year's {needs}")
    _require(file, series.values, (effort > 0) | ~(catch > 0), "there is a catch without effort")
    series.values[closed].dismiss("a year without catch has no effort")
    series.values[~closed].carry()
    catches.carry()
    fitted = catch > 0
    if not (effort > 0).any():
        result.left_out.append(f"{name}, which never fishes ({series.values.place()}).")
        for idle in (series.weight, series.yearly):
            if idle is not None:
                idle.dismiss("the series is not fitted")
        return None
    if (missing := np.isnan(catch) & (effort > 0)).any():
        result.assumed.append(f"the missing catches of {name} follow from its effort: {catches[missing].quote()}.")
    if (zero := (catch == 0) & (effort > 0)).any():
        result.left_out.append(f"in {name}, catches of 0 in years with effort: {catches[zero].quote()}.")
    result.add("catch", labels.assign(value=np.where(effort > 0, catch, 0.0)))
    result.add("effort", labels.assign(value=effort))

    yearly = _yearly(file, series, fitted)
    if not series.weight.values:
        series.weight.carry()
        result.add("weighting", labels[fitted].assign(weight=0.0))
        return {"fixed_sd": 1.0 if file.objective in ("MLE", "MAP") else None}
    settings = {"weight": _weight(result, file, series, name)}
    if yearly is not None and _has_weights(file):
        result.add("weighting", labels[fitted].assign(weight=yearly))
    elif yearly is not None:  # A catch has no column for its error: with an SD of 1, its weight is 1 / variance.
        result.add("weighting", labels[fitted].assign(weight=1 / np.log1p(yearly**2)))
        settings["fixed_sd"] = 1.0
    return settings


def _has_weights(file: AspicFile) -> bool:
    return file.objective == "WTDSSE"


def _yearly(file: AspicFile, series: Series, fitted: np.ndarray) -> np.ndarray | None:
    """The weights or CVs of the fitted years, if the file has either."""
    if series.yearly is None:
        return None
    if not series.weight.values:
        series.yearly.dismiss("the series has no weight")
        return None
    series.yearly[~fitted].dismiss("the year has no value to fit")
    used = series.yearly[fitted]
    if _has_weights(file):
        _require(file, used, used.values >= 0, "a value that is fitted needs a weight of 0 or more")
    else:
        _require(file, used, used.values > 1e-6, "a value that is fitted needs a CV above 0")
    return used.carry()


def _weight(result: Imported, file: AspicFile, series: Series, name: str) -> float | None:
    """The fleet's weight, which divides a variance."""
    if file.mode.values == "IRF":
        series.weight.dismiss("it only starts the reweighting")
        return None
    weight = series.weight.carry()
    if file.objective != "LAV" or weight == 1:
        return weight
    result.assumed.append(f"the weight of {name}, {series.weight.quote()}, multiplies its absolute residuals.")
    return weight**2


def _known(field: Field) -> np.ndarray:
    return np.where(field.values >= 0, field.values, np.nan)


def _require(file: AspicFile, field: Field, sound: np.ndarray, cause: str) -> None:
    faults = (str(file.refuse(value, cause)) for value in field[~sound])
    refuse(first_few(faults, int((~sound).sum()), file.name))
