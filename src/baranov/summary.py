"""The long table of estimates."""

import numpy as np
import pandas as pd
import xarray as xr

TRAJECTORIES = (
    "spawning_biomass", "biomass", "exploitable_biomass", "recruitment", "fishing_mortality", "harvest_rate",
    "b_over_bmsy", "f_over_fmsy", "catch",
)  # fmt: skip
LABELS = ("year", "age", "fleet", "region")
QUANTILES = {"q025": 0.025, "q10": 0.1, "q90": 0.9, "q975": 0.975}
DIAGNOSTICS = ("mcse", "ess_bulk", "r_hat")
COLUMNS = ("quantity", *LABELS, "unit", "estimate", "sd", *QUANTILES, *DIAGNOSTICS)


def summarise(trace: xr.DataTree, names: list[str] | None = None) -> pd.DataFrame:
    """One row for each cell of each variable: reported quantities first, then parameters."""
    posterior = trace["posterior"].dataset
    names = names or sorted(map(str, posterior.data_vars), key=lambda name: "units" not in posterior[name].attrs)
    table = pd.concat([_rows(trace, name) for name in names], ignore_index=True).reindex(columns=COLUMNS)
    return table.astype({"year": "Int64", "age": "Int64", "fleet": object, "region": object})


def estimates(trace: xr.DataTree, name: str) -> xr.Dataset:
    """A variable's `estimate` (the median, or the mode), `sd` and quantiles. A mode alone has no spread."""
    draws = trace["posterior"].dataset[name]
    cell = draws.isel(chain=0, draw=0, drop=True)
    pooled = np.array(draws.values.reshape(-1, cell.size).T, float, order="C")
    with np.errstate(all="ignore"):
        median, *quantiles = _quantiles(pooled, np.array([0.5, *QUANTILES.values()]))
        columns = (
            {"sd": pooled.std(axis=1, ddof=1), **dict(zip(QUANTILES, quantiles, strict=True))}
            if pooled.shape[1] > 1
            else {}
        )
    columns["estimate"] = trace["mode"].dataset[name].values if "mode" in trace.children else median
    blank = np.full(cell.size, np.nan)
    keys = ("estimate", "sd", *QUANTILES)
    arrays = {key: (cell.dims, columns.get(key, blank).reshape(cell.shape)) for key in keys}
    return xr.Dataset(arrays, cell.coords, draws.attrs)


def _quantiles(rows: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """NumPy's quantiles of each row, by sorting it in place, which is several times as fast."""
    rows.sort(axis=1)
    places = levels * (rows.shape[1] - 1)
    low, high = rows[:, np.floor(places).astype(int)], rows[:, np.ceil(places).astype(int)]
    return np.where(np.isnan(rows[:, -1]), np.nan, np.where(low == high, low, low + (high - low) * (places % 1)).T)


def _rows(trace: xr.DataTree, name: str) -> pd.DataFrame:
    values = estimates(trace, name)
    if "diagnostics" in trace.children:
        for statistic in DIAGNOSTICS:
            values[statistic] = trace["diagnostics"][name].sel(statistic=statistic, drop=True)
    dims = [str(dim) for dim in values["estimate"].dims]
    table = values.to_dataframe(dims).reset_index() if dims else values.expand_dims("row").to_dataframe()
    # A dimension such as `initial_age` fills the column `age`. Any other goes into the name, in brackets.
    others = []
    for dim in dims:
        column = dim.rpartition("_")[2]
        if column in LABELS and (column == dim or column not in table):
            table = table.rename(columns={dim: column})
        else:
            others.append(dim)
    suffix = "[" + table[others].astype(str).agg(", ".join, axis=1) + "]" if others else ""
    return table.assign(quantity=name + suffix, unit=values.attrs.get("units")).dropna(subset="estimate")
