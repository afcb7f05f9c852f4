"""Observations with their labels, as the blocks take them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from baranov.blocks.arrays import Array
from baranov.blocks.processes import labelled

LABELS = ("year", "month", "sample", "sex", "age")


def cells_of(
    name: str, rows: pd.DataFrame, values: Array, bins: Mapping[str, Array] | None = None, **attrs: Any
) -> xr.DataArray:
    """A cell for each row, or a row of cells along `bins`, which are their lengths or ages and perhaps their sexes."""
    years = rows["year"].to_numpy(int)
    down = labelled(f"{name}_year", years) if len(set(years)) == len(years) else _numbered(f"{name}_row", len(rows))
    dims = [down]
    coords = {key: (down, rows[key].to_numpy()) for key in LABELS if key in rows and key not in (bins or {})}
    if bins:
        key, *sexed = bins
        dims.append(_numbered(f"{name}_bin", len(bins[key])) if sexed else labelled(f"{name}_{key}", bins[key]))
        coords |= {key: (dims[1], labels) for key, labels in bins.items()}
    return xr.DataArray(values, coords, dims, attrs={"fleet": str(rows["fleet"].iloc[0]), **attrs})


def _numbered(dim: str, count: int) -> str:
    return labelled(dim, np.arange(1, count + 1))
