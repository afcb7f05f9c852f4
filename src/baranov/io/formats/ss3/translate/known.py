"""The known series that the model follows: empirical weights and environmental covariates."""

import numpy as np
import pandas as pd

from baranov.errors import InputError
from baranov.io.formats.ss3.read.weights import SPAWNING_OUTPUT, START_OF_YEAR
from baranov.io.formats.ss3.stream import require, unsupported
from baranov.io.formats.ss3.translate.context import Table, Translation

CENTRE, STANDARDISE = -2, -1  # In place of a year.


def weights(x: Translation, fleets: dict[str, Table]) -> None:
    """Add the stock's weights and spawning output, and the weights of each fleet that lands or counts biomass."""
    every_year = list(range(x.data.first_year, x.data.last_year + 1))
    x.result.add("stock_weights", _weights(x, START_OF_YEAR, x.data.sexes, every_year))
    x.result.add("spawning_output", _weights(x, SPAWNING_OUTPUT, 1, every_year))
    for number, name in x.names.items():
        fleet = fleets.get(name, {})
        tables = ["catch"] if fleet.get("catch") else []
        tables += ["index"] if (fleet.get("index") or {}).get("of") == "biomass" else []
        if tables:
            years = {year for table in tables for year in x.result.tables[table].query("fleet == @name")["year"]}
            x.result.add("fleet_weights", _weights(x, number, x.data.sexes, sorted(years)).assign(fleet=name))


def _weights(x: Translation, fleet: int, sexes: int, needed: list[int]) -> pd.DataFrame:
    """The years in which the weights change. The first serves from the model's first year."""
    given = x.model.weights.get(fleet, {})
    for year in needed:
        for sex in range(sexes):
            if (year, sex) not in given:
                raise InputError(f"{x.model.weights_file}: there is no row for {year}, sex {sex + 1} and fleet {fleet}")
    years: list[int] = []
    values: list[list[np.ndarray]] = []
    for year in range(x.data.first_year, x.data.last_year + 2):
        rows = [given[year, sex] for sex in range(sexes) if (year, sex) in given]
        for row in rows:
            require(row, row.carry() >= 0, "a weight cannot be {}")
        if len(rows) == sexes and not (values and np.array_equal(values[-1], [row.values for row in rows])):
            years.append(year if years else x.data.first_year)
            values.append([row.values for row in rows])
    axes = {"year": years, "sex": ["female", "male"][:sexes], "age": range(x.data.oldest_age + 1)}
    table = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    return table.assign(value=np.ravel(values)).drop(columns=["sex"] if sexes == 1 else [])


def covariates(x: Translation) -> None:
    rows = x.data.environment
    rows.dismiss("no parameter follows it in that year")
    last = x.data.last_year + (x.model.forecast.years if x.model.forecast else 1)
    for series in sorted(x.covariates):
        own = rows[rows.values[:, 1] == series]
        year = own.values[:, 0]
        if STANDARDISE in year:
            unsupported(own[year == STANDARDISE], "an environmental series that Stock Synthesis standardises")
        table = pd.DataFrame(
            own[(year >= x.data.first_year - 1) & (year <= last)].carry(), columns=["year", "k", "value"]
        )
        if CENTRE in own[year == CENTRE, 0].carry():
            table["value"] -= table["value"].mean()
        table = table.drop_duplicates("year", keep="last").astype({"year": int})
        x.result.add("covariates", table[["year", "value"]].assign(covariate=f"series_{series}"))
