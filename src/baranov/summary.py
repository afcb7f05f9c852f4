"""The long table of estimates."""

import numpy as np
import pandas as pd
import xarray as xr

TRAJECTORIES = (
    "spawning_biomass", "depletion", "biomass", "exploitable_biomass", "recruitment", "fishing_mortality",
    "harvest_rate", "b_over_bmsy", "f_over_fmsy", "catch",
)  # fmt: skip
REPORTED_CATCH = "catch_in_weight"  # By year: in a family's data, and as a group of the run.
LABELS = ("year", "age", "fleet", "region", "sex")
QUANTILES = {"q025": 0.025, "q10": 0.1, "q90": 0.9, "q975": 0.975}
DIAGNOSTICS = ("mcse", "ess_bulk", "r_hat")
BLOCK = 32  # Cells. The draws of so many stay in the processor's cache.
COLUMNS = ("quantity", *LABELS, "unit", "estimate", "sd", *QUANTILES, *DIAGNOSTICS)


def summarise(trace: xr.DataTree, names: list[str] | None = None) -> pd.DataFrame:
    """One row for each cell of each variable: reported quantities first, then parameters.

    Only a model with sexes has the column `sex`.
    """
    posterior = trace["posterior"].dataset
    names = names or sorted(map(str, posterior.data_vars), key=lambda name: "units" not in posterior[name].attrs)
    parts = [_rows(trace, name) for name in names]
    columns = {column: np.concatenate([part[column] for part in parts]) for column in COLUMNS}
    table = pd.DataFrame(columns)
    if None in columns["unit"]:  # Left to itself, pandas would make it NaN.
        table["unit"] = pd.Series(columns["unit"], dtype=object)
    table = table.dropna(subset="estimate", ignore_index=True)
    table = table.astype({"year": "Int64", "age": "Int64", "fleet": object, "region": object, "sex": object})
    return table if "sex" in posterior.dims else table.drop(columns="sex")


def estimates(trace: xr.DataTree, name: str) -> xr.Dataset:
    """A variable's `estimate` (the median, or the mode), `sd` and quantiles. A mode alone has no spread."""
    draws = trace["posterior"].dataset[name]
    cell = draws.isel(chain=0, draw=0, drop=True)
    arrays = {key: (cell.dims, values.reshape(cell.shape)) for key, values in _statistics(trace, name).items()}
    return xr.Dataset(arrays, cell.coords, draws.attrs)


def _statistics(trace: xr.DataTree, name: str) -> dict[str, np.ndarray]:
    """The estimate, SD and quantiles of each cell in turn."""
    draws = trace["posterior"].variables[name].values
    pooled = draws.reshape(draws.shape[0] * draws.shape[1], -1)
    table = np.full((2 + len(QUANTILES), pooled.shape[1]), np.nan)
    table[0] = pooled[0]
    for first in range(0, pooled.shape[1] if len(pooled) > 1 else 0, BLOCK):
        cells = slice(first, first + BLOCK)
        rows = np.array(np.ascontiguousarray(pooled[:, cells]).T, float, order="C")
        with np.errstate(all="ignore"):
            quantiles = _quantiles(rows, np.array([0.5, *QUANTILES.values()]))
            table[:, cells] = [quantiles[0], rows.std(axis=1, ddof=1), *quantiles[1:]]
    if "mode" in trace.children:
        table[0] = trace["mode"].variables[name].values.ravel()
    return dict(zip(("estimate", "sd", *QUANTILES), table, strict=True))


def _quantiles(rows: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """NumPy's quantiles of each row, by sorting it in place, which is several times as fast."""
    rows.sort(axis=1)
    places = levels * (rows.shape[1] - 1)
    low, high = rows[:, np.floor(places).astype(int)], rows[:, np.ceil(places).astype(int)]
    return np.where(np.isnan(rows[:, -1]), np.nan, np.where(low == high, low, low + (high - low) * (places % 1)).T)


def _rows(trace: xr.DataTree, name: str) -> dict[str, np.ndarray]:
    """Each of `COLUMNS`, for one variable."""
    held, columns = trace["posterior"].variables, _statistics(trace, name)
    dims, shape, size = held[name].dims[2:], held[name].shape[2:], len(columns["estimate"])
    if "diagnostics" in trace.children:
        found = trace["diagnostics"].variables
        by_statistic = dict(zip(found["statistic"].values, found[name].values, strict=True))
        columns |= {statistic: by_statistic[statistic].ravel() for statistic in DIAGNOSTICS}
    # A dimension such as `initial_age` fills the column `age`. Any other goes into the name, in brackets.
    others = []
    for dim, places in zip(map(str, dims), np.indices(shape), strict=True):
        labels = (held[dim].values[places] if dim in held else places).ravel()
        column = dim.rpartition("_")[2]
        has_column = column in LABELS and (column != "sex" or "sex" in held)
        if has_column and (column == dim or (column not in dims and column not in columns)):
            columns[column] = labels.astype(object)
        else:
            others.append(pd.Index(labels).astype(str).tolist())
    names = [f"{name}[{', '.join(labels)}]" for labels in zip(*others, strict=True)] if others else [name] * size
    columns["quantity"] = np.array(names, object)
    columns["unit"] = np.full(size, held[name].attrs.get("units"), object)
    return dict.fromkeys(COLUMNS, np.full(size, np.nan)) | columns
