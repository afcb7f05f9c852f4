"""The fit to catches, indices and discards."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.metadata import Misfit, Observation, PriorNote, attach
from baranov.blocks.observations.independent import masked_data
from baranov.blocks.observations.weighted import usable_cells, with_errors
from baranov.blocks.quantities import year_mask
from baranov.blocks.settings import SettingError
from baranov.models.integrated.biology import Biology
from baranov.models.integrated.cells import cells_of
from baranov.models.integrated.dynamics import Stock
from baranov.models.integrated.fleet_schema import Catch, Index
from baranov.models.integrated.gear import Fate, Gear
from baranov.models.integrated.recruitment import Cohorts
from baranov.models.integrated.sightings import Sightings

NO_CATCH = 1e-7  # Added to the catch of which discards are a share.


def observe_catch(biology: Biology, stock: Stock, fleet: str, catch: Catch) -> None:
    """A catch that is taken exactly has only a penalty, for when the stock cannot bear it."""
    data, padding = biology.data, biology.spec.fishing.catch_padding
    column = data.get_index("fishery").get_loc(fleet)
    fished = np.flatnonzero(data["catch"].values[:, column])
    observed, sd = (data[name].values[fished, column] for name in ("catch", "catch_sd"))
    landings = stock.landings[fished, column]

    def padded(expected: Tensor, observed: Array | float) -> Tensor:
        return (expected + padding * observed) / (1 + padding)

    if len(fished) and catch.weight and catch.fishing_mortality:
        rows = pd.DataFrame({"fleet": fleet, "year": data["year"].values[fished], "sd": sd})
        name = f"{fleet}_landings"
        cells = cells_of(name, rows, observed, table="catch", units=_unit(biology, catch.unit))
        fitted = with_errors(name, cells, padded(landings, observed), sd, term="catch", log=True, weight=catch.weight)
        attach(fitted, Observation(for_table=pm.LogNormal.dist(pt.log(landings), sd)))
    elif len(fished) and catch.weight:
        gap = pt.where(year_mask()[fished] > 0, pt.log(padded(landings, observed) / observed) / sd, 0.0)
        penalty = pm.Potential(f"{fleet}_shortfall", -0.5 * catch.weight * (gap**2).sum())
        attach(penalty, PriorNote("On any part of a catch that the stock cannot bear."), Misfit("catch"))
    if catch.initial_catch and catch.initial_weight:
        if catch.initial_f is None:
            raise SettingError(f"fleets.{fleet}.catch.initial_catch: needs initial_f")
        gap = pt.log(padded(stock.initial_catch[column], catch.initial_catch) / catch.initial_catch) / catch.initial_sd
        penalty = pm.Potential(f"{fleet}_initial_catch", -0.5 * catch.initial_weight * gap**2)
        attach(penalty, PriorNote("On the gap to the catch of the first equilibrium."), Misfit("initial_catch"))


def observe_index(biology: Biology, stock: Stock, cohorts: Cohorts, gear: Gear, rows: pd.DataFrame) -> Tensor:
    """Returns catchability by year."""
    p, name, index = biology.p, f"{gear.name}_index", biology.spec.fleets[gear.name].index
    assert index is not None
    seen, log = Sightings(biology, stock, gear, "landed", rows), index.error == "lognormal"
    abundance = _abundance(index, seen, cohorts)
    if index.intercept is not None:
        abundance += p(f"{name}_intercept")[seen.year]
    if index.power is not None:
        abundance **= 1 + p(f"{name}_power")[seen.year]
    observed = _with_values(rows)
    cells = cells_of(name, observed, observed["value"].to_numpy(float), table="index", units="index")
    sd = observed["sd"].to_numpy(float) + p.fixed(f"{name}_extra_sd")
    if index.analytic:
        q = _analytic(name, index, cells, _over_periods(rows, abundance, log), sd) * np.ones(biology.data.sizes["year"])
    else:
        q = p(f"{name}_catchability")[:] if index.log_catchability is None else pt.exp(p(f"{name}_log_catchability")[:])
    expected = _over_periods(rows, q[seen.year] * abundance, log)
    with_errors(name, cells, expected, sd, term="index", log=log, df=index.df, weight=index.weight)
    return q


def _abundance(index: Index, seen: Sightings, cohorts: Cohorts) -> Tensor:
    stock, year = seen.stock, seen.year
    if index.of in ("biomass", "numbers"):
        return seen.total("weight" if index.of == "biomass" else "numbers")
    if index.of == "effort":
        return _f(seen, "index.of")
    deviation = cohorts.indexed[seen.biology.spec.plus_group + year]
    return {
        "spawning-biomass": stock.spawners[year],
        "depletion": stock.spawners[year] / stock.unfished,
        "recruitment": stock.numbers[year, :, 0].sum(axis=1),
        "recruitment-anomaly": pt.exp(deviation),
        "log-recruitment-anomaly": deviation,
        "spawners-with-anomaly": stock.spawners[year] * pt.exp(deviation),
    }[index.of]


def _analytic(name: str, index: Index, cells: xr.DataArray, abundance: Tensor, sd: Tensor) -> Tensor:
    """The catchability that fits best. If all of the series is hidden, it is only put on the same scale."""
    log = index.error == "lognormal"
    usable, known = usable_cells(cells, log, index.weight), usable_cells(cells, log, 1.0).values
    value, mask = masked_data(name, cells, usable)
    value, mask = pt.where(usable.values, value, np.where(known, cells, 1.0)), pt.where(mask.sum() > 0, mask, known)
    precision = mask / sd**2
    if not log:
        return (precision * value * abundance).sum() / (precision * abundance**2).sum()
    unbiased = mask.sum() / 2 if index.analytic == "mean" else 0.0
    return pt.exp(((precision * pt.log(value / abundance)).sum() + unbiased) / precision.sum())


def observe_discards(biology: Biology, stock: Stock, gear: Gear, rows: pd.DataFrame) -> None:
    fleet, name = biology.spec.fleets[gear.name], f"{gear.name}_discards"
    assert fleet.catch is not None
    rules, all_year = fleet.discards, rows.assign(month=np.nan)

    def taken(fate: Fate) -> Tensor:
        seen = Sightings(biology, stock, gear, fate, all_year)
        return _f(seen, "discards") * seen.total(fleet.catch.unit if rules.of == "share" else rules.of)  # type: ignore[union-attr]

    discards = taken("discarded") / (taken("all") + NO_CATCH) if rules.of == "share" else taken("discarded")
    observed, units = _with_values(rows), "proportion" if rules.of == "share" else _unit(biology, rules.of)
    cells = cells_of(name, observed, observed["value"].to_numpy(float), table="discards", units=units, role="other")
    expected, sd, log = _over_periods(rows, discards), observed["sd"].to_numpy(float), rules.error == "lognormal"
    with_errors(name, cells, expected, sd, term="discards", log=log, df=rules.df, weight=rules.weight)


def _f(seen: Sightings, key: str) -> Tensor:
    fisheries = seen.biology.data.get_index("fishery")
    if seen.gear.name not in fisheries:
        raise SettingError(f"fleets.{seen.gear.name}.{key}: only a fleet with `catch` has an F")
    return seen.stock.f[seen.year, fisheries.get_loc(seen.gear.name)]


def _with_values(rows: pd.DataFrame) -> pd.DataFrame:
    """A mean over a period has its last year as `model_year`, so that a peel of any of its years hides it."""
    if (rows["period"] != "").any():
        last = rows.groupby("period")["year"].transform("max")
        rows = rows.assign(model_year=last.where(rows["period"] != "", rows["year"]))
    return rows[rows["value"].notna()]


def _over_periods(rows: pd.DataFrame, expected: Tensor, log: bool = False) -> Tensor:
    """For each row with a value, its own expectation, or the mean (perhaps of the logs) over its period."""
    period, observed = rows["period"].to_numpy(str), np.flatnonzero(rows["value"].notna())
    if (period == "").all():
        return expected[observed]
    together = np.where(period[observed, None] == "", np.eye(len(rows))[observed], period[observed, None] == period)
    weights = together * rows["share"].to_numpy(float)
    weights /= weights.sum(axis=1, keepdims=True)
    return pt.exp(weights @ pt.log(expected)) if log else weights @ expected


def _unit(biology: Biology, unit: str) -> str:
    return biology.spec.units.biomass if unit == "weight" else biology.spec.units.numbers
