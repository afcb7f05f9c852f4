"""The biology and selectivity that go forward: means of recent years, and whatever is known of later ones."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from baranov.advice.stock.ages import AgeStock
from baranov.advice.stock.draws import Draws
from baranov.advice.stock.fleets import Fleets
from baranov.blocks.weights import fill_unweighed, unweighed
from baranov.errors import InputError, warn
from baranov.io.files import File
from baranov.io.tables.reader import read_table
from baranov.spec.tables import WHOLE, Column, Layout

BIOLOGY_YEARS = 3
WEIGHTS = ("stock_weight", "catch_weight")
# Each input by year, and the field of `AgeStock` that it sets.
FIELDS = {
    "stock_weight": "stock_weight",
    "catch_weight": "catch_weight",
    "maturity": "maturity",
    "natural_mortality": "natural",
    "f_before_spawning": "f_share",
    "m_before_spawning": "m_share",
}
KINDS: dict[str, Any] = {
    "stock_weight": "non-negative",
    "catch_weight": "non-negative",
    "natural_mortality": "positive",
}
LAYOUT = Layout({"year": WHOLE, "age": WHOLE}, {x: Column(KINDS.get(x, "share"), required=False) for x in FIELDS})
SUSPECT_RATIO = 3.0


def recent_stock(
    run: Draws, biology_years: tuple[int, int] | None, f_ages: tuple[int, int] | None
) -> tuple[AgeStock, str, list[str]]:
    """The stock with the means of some years; those years; and notes that say so."""
    years = run.posterior["year"].values
    first, last = biology_years or (max(years[0], years[-1] - BIOLOGY_YEARS + 1), years[-1])
    if not years[0] <= first <= last <= years[-1]:
        raise InputError(f"biology years must lie in order within {years[0]} to {years[-1]}, not {first} to {last}")
    chosen = slice(first - years[0], last - years[0] + 1)
    notes = [f"Weights, maturity, natural mortality and selectivity are the means of {first}-{last}."]

    fished = np.flatnonzero(run.get("fishing_mortality_at_age", "year", "age")[0].any(axis=1))
    selected = chosen
    if biology_years is None and fished.size and fished[-1] < chosen.start:
        selected = slice(fished[-BIOLOGY_YEARS:][0], fished[-1] + 1)
        span = f"{years[selected][0]}-{years[selected][-1]}"
        notes.append(f"There was no fishing in those years, so selectivity is that of {span}.")
    if any(unweighed(run.get(name, "year", "age")[0])[chosen].any() for name in WEIGHTS):
        notes.append("A weight of 0 in those years is taken as missing: the last weight of its age stands in for it.")
    return age_stock(run, chosen, f_ages, selected), f"{first}-{last}", notes


def age_stock(
    run: Draws, years: slice, f_ages: tuple[int, int] | None = None, selectivity_years: slice | None = None
) -> AgeStock:
    """The stock with the mean biology and selectivity of some years, given by position."""
    posterior, ages = run.posterior, run.posterior["age"].values
    dynamics, quoted = posterior["numbers"].attrs["dynamics"], posterior["fishing_mortality"].attrs
    low, high = f_ages or (quoted["first_age"], quoted["last_age"])
    if not ages[0] <= low <= high <= ages[-1]:
        raise InputError(f"the ages of F must lie in order within {ages[0]} to {ages[-1]}, not {low} to {high}")

    def mean(name: str) -> np.ndarray:
        values = run.get(name, "year", "age")
        if name in WEIGHTS and (values[:, years] == 0).any():
            values = fill_unweighed(values)
        return values[:, years].mean(axis=1)

    selectivity = _selectivity(run, selectivity_years or years, dynamics)
    seasons, catch_weight = np.ones(1), mean("catch_weight")[..., None]
    if "seasonal_share" in run:
        seasons, catch_weight = (run.get(name, "age", "season") for name in ("seasonal_share", "seasonal_weight"))
    in_mean = (ages >= low) & (ages <= high)
    stock = AgeStock(
        process_sd=run.get("survival_sd", "age")[:, -1] if "survival_sd" in run else np.zeros(len(run.rows)),
        dynamics=dynamics,
        plus_group=bool(posterior["numbers"].attrs["plus_group"]),
        natural=mean("natural_mortality"),
        selectivity=selectivity[..., None] * seasons,
        catch_weight=catch_weight,
        stock_weight=mean("stock_weight") * _counted(run),
        maturity=mean("maturity"),
        f_share=mean("f_before_spawning"),
        m_share=mean("m_before_spawning"),
        f_ages=np.broadcast_to(in_mean / in_mean.sum(), selectivity.shape),
    )
    return _with_fleets(run, stock, years, selectivity_years or years)


def _with_fleets(run: Draws, stock: AgeStock, years: slice, selectivity_years: slice) -> AgeStock:
    """The stock with its fishing divided among the fisheries, and into landings and discards, if the run has them."""
    if "fishery_share" in run:
        names, dims = run.fisheries, (run.fishery_dim, "year", "age")
        fishing = run.get("fishing_mortality_at_age", "year", "age")[:, None, selectivity_years]
        share = (run.get("fishery_share", *dims)[:, :, selectivity_years] * fishing).sum(axis=2)
        share = share / np.maximum(share.sum(axis=1, keepdims=True), 1e-300)
        parts = ("fishery_discard_share", "fishery_landed_weight", "fishery_discard_weight")
        means = (run.get(name, *dims)[:, :, years].mean(axis=2)[..., None] for name in parts)
        fleets = Fleets(names, stock.selectivity[:, None] * share[..., None], *means)
        # Together they keep the weight that the fit gave its catch.
        return replace(stock, fleets=fleets.reweighed(stock.catch_weight / np.maximum(fleets.catch_weight, 1e-100)))
    if "seasonal_fleet_share" in run:
        dying = stock.selectivity[:, None] * run.get("seasonal_fleet_share", run.fishery_dim, "age", "season")
        names, none = run.fisheries, np.broadcast_to(0.0, dying.shape)
        return replace(stock, fleets=Fleets(names, dying, none, stock.catch_weight[:, None] + none, none))
    if "discarded_share" not in run:
        return stock
    share, each = (run.get(name, "year", "age")[:, years] for name in ("discarded_share", "discard_weight"))
    weight = stock.catch_weight[:, None]
    discarded = np.minimum((share * each).mean(axis=1)[:, None, :, None], weight)
    share = share.mean(axis=1)[:, None, :, None]
    return replace(stock, fleets=Fleets(("all",), stock.selectivity[:, None], share, weight - discarded, discarded))


def _selectivity(run: Draws, years: slice, dynamics: str) -> np.ndarray:
    if fleet := run.posterior["exploitable_biomass"].attrs.get("fleet"):
        by_year = run.get("selectivity", "year", "age", fleet=fleet)[:, years]
        selectivity = by_year.sum(axis=1) / np.maximum(by_year.any(axis=2).sum(axis=1, keepdims=True), 1)
    else:
        fishing = run.get("fishing_mortality_at_age", "year", "age")[:, years]
        selectivity = (-np.expm1(-fishing) if dynamics == "availability" else fishing).mean(axis=1)
        selectivity = selectivity / np.maximum(selectivity.max(axis=1, keepdims=True), 1e-300)
    if not selectivity.any(axis=1).all():
        raise InputError("there was no fishing in the biology years, so they give no selectivity; choose others")
    return selectivity


def _counted(run: Draws) -> np.ndarray:
    """The ages that count towards biomass."""
    return run.posterior["age"].values >= run.posterior["biomass"].attrs["first_age"]


def read_biology(source: pd.DataFrame | str | Path, run: Draws) -> xr.Dataset:
    """A user's table of later years, with a column for each input that is known."""
    if "numbers" not in run:
        raise InputError("a table of biology goes by age, and a production model has no ages")
    in_memory = isinstance(source, pd.DataFrame)
    file = File("the table of biology", source.to_csv(index=False).encode()) if in_memory else File.read(Path(source))  # type: ignore[union-attr]
    table, start = read_table(file, LAYOUT), int(run.posterior["year"][-1]) + 1
    names = [name for name in FIELDS if name in table.frame]
    if not names:
        raise InputError(f"{file.name}: it needs at least one of the columns {', '.join(FIELDS)}")
    years = np.arange(start, max(start, table.frame["year"].max()) + 1)
    labels = {"year": years, "age": run.posterior["age"].values}
    given = xr.Dataset({name: table.grid(labels, name, basis="the years and ages to be projected") for name in names})
    for name in set(WEIGHTS) & set(names):
        recent = run.get(name, "year", "age")[0, -1]
        ratio = float((given[name].where(given[name] > 0) / np.where(recent > 0, recent, np.nan)).median())
        if ratio > SUSPECT_RATIO or ratio < 1 / SUSPECT_RATIO:
            unit = f"{run.posterior['biomass'].attrs['units']} per {run.posterior['numbers'].attrs['units']}"
            warn(f"{file.name}, column {name}: these are {ratio:.3g} times the weights of {start - 1}, in {unit}")
    return given


def known_years(run: Draws, stock: AgeStock, given: xr.Dataset | None) -> tuple[dict[int, AgeStock], list[str]]:
    """The stock of each later year for which the assessment's tables, or else those `given`, hold some biology."""
    inputs: dict[str, xr.DataArray] = {}
    if (stored := run.forecast_inputs) is not None:
        inputs = {name: stored[name].rename(forecast_year="year") for name in FIELDS if name in stored}
        if "natural_mortality" in inputs:  # With whatever factor the fit put on the table's last year.
            fitted = xr.DataArray(run.get("natural_mortality", "year", "age")[:, -1], dims=("draw", "age"))
            inputs["natural_mortality"] = inputs["natural_mortality"] * fitted / stored["last_natural_mortality"]  # type: ignore[assignment]
    latent = [name for name in FIELDS if f"{name}_forecast" in run]
    for key in latent:
        labels = {"year": run.posterior["projected_year"].values, "age": run.posterior["age"].values}
        inputs[key] = xr.DataArray(run.get(f"{key}_forecast", "projected_year", "age"), labels, ("draw", *labels))
    for name, values in given.items() if given is not None else ():
        inputs[str(name)] = values.combine_first(inputs[str(name)]) if name in inputs else values

    stocks: dict[int, AgeStock] = {}
    notes = []
    for name, values in inputs.items():
        values = (values.where(values > 0) if name in WEIGHTS else values).dropna("year", how="all")
        for year in values["year"].values.tolist():
            known = values.sel(year=year).transpose(..., "age").values
            known = known * _counted(run) if name == "stock_weight" else known
            known = known[..., None] if name == "catch_weight" else known
            usual = getattr(stock, FIELDS[name])
            changed: Any = {FIELDS[name]: np.where(np.isnan(known), usual, known)}
            if name == "catch_weight" and stock.fleets is not None:
                changed["fleets"] = stock.fleets.reweighed(changed[name] / np.maximum(usual, 1e-200))
            if name == "stock_weight" and stock.exploited is not None:
                changed["exploited"] = stock.exploited * changed[name] / np.maximum(usual, 1e-200)
            stocks[year] = replace(stocks.get(year, stock), **changed)
        if values.sizes["year"] and name not in latent:
            span = "-".join(map(str, dict.fromkeys(values["year"].values[[0, -1]])))
            notes.append(f"{name.replace('_', ' ')} ({span})")
    notes = [f"These are as given for later years, and not means: {', '.join(notes)}."] if notes else []
    if latent:
        names, last = ", ".join(latent).replace("_", " "), run.posterior["projected_year"].values[-1]
        notes.append(f"Until {last}, these are each draw's own forecast, unless a table of biology is given: {names}.")
    return stocks, notes
