"""Whether the data settle the size of the stock.

A fit can converge, and have its trend right, while its size is a guess. This reads a run
by the names of its quantities, and knows no model.
"""

import re
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from baranov.blocks.arrays import Array

UNSETTLED = "SCALE NOT SETTLED"
MOST_HIDDEN = 0.5  # Of the spawning biomass.
LEAST_F = 0.1  # Of M, or of Fmsy.
PEAK_YEARS = 5
MOST_FROM_PRIORS = 0.5  # Of what is known of the log of the size.
WIDEST = 10.0  # The ratio of the ends of the size's 95% interval.
LEAST_DRAWS, MOST_DRAWS = 100, 400
SETS_SIZE = re.compile(r"(.*catchability|carrying_capacity|msy|.*recruits|recruitment|.*r0)(_level|_by_block)?")
NORMAL = re.compile(r"(Log|Truncated)?Normal\(mu=[^,]*, sigma=([\d.e+-]+)[,)].*")


class Doubt(NamedTuple):
    reason: str
    remedy: str


def check_scale(trace: xr.DataTree, priors: list[dict[str, Any]]) -> dict[str, Any]:
    """What `run.json` holds under `scale`. A mode has no draws, so only the first two checks apply to it."""
    posterior = trace["posterior"].to_dataset()
    known = trace["constant_data"].to_dataset() if "constant_data" in trace.children else xr.Dataset()
    some = posterior.isel(draw=slice(None, None, -(-posterior.sizes["chain"] * posterior.sizes["draw"] // MOST_DRAWS)))
    with np.errstate(all="ignore"):
        measures = {
            "hidden_spawners": _hidden_spawners(some, known),
            "highest_relative_f": _highest_relative_f(some, known),
        }
        shares, measures["interval_ratio"] = _from_priors(posterior, priors)
    measures["share_from_priors"] = sum(shares.values()) if shares else np.nan
    doubts = _doubts(measures, shares, "age" not in posterior.dims)
    text = " ".join([f"{UNSETTLED}.", *(doubt.reason for doubt in doubts), *(doubt.remedy for doubt in doubts)])
    return {
        "settled": not doubts,
        "text": text if doubts else "",
        **{name: round(float(value), 4) if np.isfinite(value) else None for name, value in measures.items()},
    }


def _doubts(measures: dict[str, float], shares: dict[str, float], by_fmsy: bool) -> list[Doubt]:
    doubts = []
    if (hidden := measures["hidden_spawners"]) > MOST_HIDDEN:
        doubts.append(
            Doubt(
                f"{hidden:.0%} of the spawning biomass is of ages too old for any fleet, so no data count it.",
                "Let the selectivity of the fleet that takes the largest fish never fall, unless it is known to.",
            )
        )
    if (highest := measures["highest_relative_f"]) < LEAST_F:
        doubts.append(
            Doubt(
                f"In no {PEAK_YEARS} years does fishing pass {highest:.1%} of {'Fmsy' if by_fmsy else 'M'}, so the "
                "catches leave little mark on the stock, and a much larger one would fit as well.",
                "An estimate of absolute abundance would settle it. With lengths, so may ages or known growth, and "
                "a selectivity that never falls for the fleet that takes the largest fish.",
            )
        )
    if measures["share_from_priors"] > MOST_FROM_PRIORS:
        doubts.append(
            Doubt(
                f"The size follows the prior of {max(shares, key=lambda name: shares[name])} more than the data.",
                "Give that prior a source, and show the results for others with `baranov grid`.",
            )
        )
    if (ratio := measures["interval_ratio"]) > WIDEST:
        doubts.append(
            Doubt(
                f"The 95% interval of the mean biomass spans a factor of {ratio:.0f}.",
                "It needs an index that responds to the catches, or an estimate of absolute abundance.",
            )
        )
    return doubts


def _median(name: str, posterior: xr.Dataset, known: xr.Dataset) -> xr.DataArray | None:
    if name in posterior:
        return posterior[name].median(("chain", "draw"), skipna=False)
    return known.get(name)


def _hidden_spawners(posterior: xr.Dataset, known: xr.Dataset) -> float:
    """The mean over the years of the share that lies beyond the falling side of every fleet's selectivity."""
    spawners, pattern = _spawners_at_age(posterior, known), _median("selectivity", posterior, known)
    if pattern is None or "age" not in pattern.dims:
        pattern = _median("fishing_mortality_at_age", posterior, known)
    if spawners is None or pattern is None or "age" not in pattern.dims:
        return np.nan
    curves = pattern.fillna(0).transpose(..., "age").values.reshape(-1, pattern.sizes["age"])
    if not len(curves := curves[curves.any(axis=1)]):
        return np.nan
    reach = (curves / curves.max(axis=1, keepdims=True)).max(axis=0)
    reach = np.maximum.accumulate(reach[::-1])[::-1]  # The young are counted when they grow into reach.
    return float(spawners.values @ (1 - reach))


def _spawners_at_age(posterior: xr.Dataset, known: xr.Dataset) -> xr.DataArray | None:
    """Each age's mean share of the spawning biomass."""
    names = ("numbers", "stock_weight", "maturity", "spawning_output_at_age")
    numbers, weight, maturity, output = (_median(name, posterior, known) for name in names)
    if output is not None:
        output = output.mean(set(output.dims) - {"age"})
    elif weight is not None and maturity is not None:
        output = weight * maturity
    if numbers is None or output is None or not {"year", "age"} <= set(numbers.dims):
        return None
    spawners = numbers.isel(sex=0, missing_dims="ignore") * output
    spawners = spawners.sum(set(spawners.dims) - {"year", "age"})
    return (spawners / spawners.sum("age")).mean("year")


def _highest_relative_f(posterior: xr.Dataset, known: xr.Dataset) -> float:
    """The highest mean over some years of catch over biomass, as a share of M; or without ages, of F over Fmsy."""
    relative = _median("f_over_fmsy", posterior, known)
    catch, biomass, m = (_median(name, posterior, known) for name in ("catch", "biomass", "natural_mortality"))
    if "age" in posterior.dims and catch is not None and biomass is not None and m is not None:
        relative = catch / biomass / float(m.median())
    if relative is None or relative.dims != ("year",) or not len(values := relative.dropna("year").values):
        return np.nan
    years = min(PEAK_YEARS, len(values))
    return float(np.convolve(values, np.ones(years) / years, "valid").max())


def _from_priors(posterior: xr.Dataset, priors: list[dict[str, Any]]) -> tuple[dict[str, float], float]:
    """Each size-setting prior's share of what is known of the log mean biomass, and the width of its interval.

    In a normal posterior, a parameter's prior of variance v has the share cov(parameter, size)^2 / (v var(size)).
    """
    if "biomass" not in posterior or posterior.sizes["chain"] * posterior.sizes["draw"] < LEAST_DRAWS:
        return {}, np.nan
    size = _pooled(np.log(posterior["biomass"].mean(set(posterior["biomass"].dims) - {"chain", "draw"})))[:, 0]
    if not np.isfinite(size).all() or not size.std() > 0:
        return {}, np.nan
    shares = {}
    for row in priors:
        name, normal = row["parameter"], NORMAL.fullmatch(row["prior"])
        if normal and SETS_SIZE.fullmatch(name.removeprefix("log_")) and name in posterior:
            values = _pooled(np.log(posterior[name]) if normal[1] == "Log" else posterior[name])
            covariances = (size - size.mean()) @ (values - values.mean(axis=0)) / len(size)
            shares[name] = float(np.sum(covariances**2) / (float(normal[2]) ** 2 * size.var()))
    return shares, float(np.exp(np.ptp(np.quantile(size, [0.025, 0.975]))))


def _pooled(values: Any) -> Array:
    """As (draw, element)."""
    return values.transpose("chain", "draw", ...).values.reshape(values.sizes["chain"] * values.sizes["draw"], -1)
