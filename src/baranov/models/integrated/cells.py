"""Observations with their labels, as the blocks take them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from baranov.blocks.arrays import Array
from baranov.blocks.processes import labelled

LABELS = ("year", "model_year", "month", "sample", "sex", "age", "shortest", "longest", "sd", "sample_size")


def cells_of(
    name: str, rows: pd.DataFrame, values: Array, bins: Mapping[str, Array] | None = None, **attrs: Any
) -> xr.DataArray:
    """A cell for each row, or a row of cells along `bins`, which are their lengths or ages and perhaps their sexes.

    The attribute `kind`, by default the `table`, tells the report how to draw them.
    """
    years = rows["year"].to_numpy(int)
    down = labelled(f"{name}_year", years) if len(set(years)) == len(years) else _numbered(f"{name}_row", len(rows))
    dims = [down]
    labels = [key for key in LABELS if key in rows and key not in (bins or {}) and rows[key].notna().any()]
    coords = {key: (down, np.array(rows[key].tolist())) for key in labels}
    if bins:
        key, *sexed = bins
        dims.append(_numbered(f"{name}_bin", len(bins[key])) if sexed else labelled(f"{name}_{key}", bins[key]))
        coords |= {key: (dims[1], own) for key, own in bins.items()}
    about = {key: str(rows[key].iloc[0]) for key in ("fleet", "part", "measure") if key in rows}
    return xr.DataArray(values, coords, dims, attrs={"kind": attrs["table"], **about, **attrs})


def _numbered(dim: str, count: int) -> str:
    return labelled(dim, np.arange(1, count + 1))
