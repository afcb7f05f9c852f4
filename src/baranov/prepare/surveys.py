"""Survey means over strata."""

from typing import Literal

import numpy as np
import pandas as pd

from baranov.errors import InputError, first_few, refuse
from baranov.prepare.frames import fished, index_table, require
from baranov.spec import limits


def stratified_mean(
    tows: pd.DataFrame,
    weights: pd.Series | None = None,
    *,
    post_stratified: bool = False,
    empty: Literal["refuse", "zero", "rescale"] = "refuse",
    bootstraps: int = 1000,
    seed: int = 1,
) -> pd.DataFrame:
    """Each year's mean catch rate, weighted over strata, with 95% limits from a bootstrap within strata.

    `weights` are the strata's areas, by name; without them the mean is unstratified. Tows without a
    column `effort` count as one unit each. A stratum with no tows in a year is refused, counted as
    `zero` catch, or left out with the other weights `rescale`d. One with a single tow borrows the
    year's pooled variance within strata. The variance for `post_stratified` tows is Cochran's.
    """
    if not 0 <= bootstraps <= limits.DRAWS:
        raise InputError(f"bootstraps must be from 0 to {limits.DRAWS:,}, not {bootstraps}")
    tows = tows if "effort" in tows else tows.assign(effort=1.0)
    if weights is None:
        tows, weights = tows.assign(stratum="all"), pd.Series({"all": 1.0})
    tows, rng = fished(tows, "year", "stratum"), np.random.default_rng(seed)
    strays = tows["stratum"][~tows["stratum"].isin(weights.index)].drop_duplicates()
    faults = (f"row {row}, column stratum: '{name}' has no area in the table of strata" for row, name in strays.items())
    refuse(first_few(faults, len(strays), "column stratum"))
    rows = {}
    for year, own in tows.assign(rate=tows["catch"] / tows["effort"]).groupby("year"):
        groups = own.groupby("stratum")["rate"]
        n, absent = groups.size(), weights.index[weights > 0].difference(own["stratum"].unique())
        if len(absent) and empty == "refuse":
            raise InputError(
                f"stratum '{absent[0]}' has no tows in {year}; choose the rule for empty strata: zero or rescale"
            )
        w = weights[n.index] / (weights[n.index] if empty == "rescale" else weights).sum()
        variance = groups.var()
        variance = variance.fillna((variance * (n - 1)).sum() / (n - 1).sum() if n.max() > 1 else np.nan)
        terms = w * variance / n.sum() + (1 - w) * variance / n.sum() ** 2 if post_stratified else w**2 * variance / n
        means = sum(w[name] * _resampled_means(rates.to_numpy(), bootstraps, rng) for name, rates in groups)
        ends = np.quantile(means, [0.025, 0.975]) if bootstraps else [np.nan] * 2
        rows[year] = ((w * groups.mean()).sum(), np.sqrt(terms.sum(skipna=False)), *ends, n.sum(), len(absent))
    table = pd.DataFrame.from_dict(rows, "index", columns=["value", "error", "lower", "upper", "tows", "empty_strata"])
    table = table.rename_axis("year")
    return index_table(
        table.pop("value"), table.pop("error") / pd.Series({year: row[0] for year, row in rows.items()}), **table
    )


def _resampled_means(rates: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    at_once = max(1, 10**7 // len(rates))
    sizes = [min(at_once, count - done) for done in range(0, count, at_once)]
    return np.concatenate(
        [[], *(rates[rng.integers(len(rates), size=(size, len(rates)))].mean(axis=1) for size in sizes)]
    )


def scale_by_survey(rates: pd.DataFrame, assessed: str, biomass: float) -> pd.DataFrame:
    """Biomass of areas without an assessment: their survey `value` x `bottom_area`, relative to an assessed `area`."""
    rates = require(rates, "area", "value", "bottom_area").set_index("area")
    if assessed not in rates.index:
        raise InputError(f"the assessed area '{assessed}' is not in the table")
    relative = rates["value"] * rates["bottom_area"]
    return (biomass * relative / relative[assessed]).rename("biomass").reset_index()
