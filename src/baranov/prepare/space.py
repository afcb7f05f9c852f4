"""Catch rates on a grid, and the swept-area index (Sinclair 2000)."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import stats

from baranov.errors import InputError
from baranov.prepare.frames import fished

KM_PER_DEGREE = 111.12
QUARTERLY = ("year", "quarter")


def by_cell(records: pd.DataFrame, size: float = 0.025, by: Sequence[str] = QUARTERLY) -> pd.DataFrame:
    """Catch, effort, catch rate and area (km^2) of each fished cell of `size` degrees, named by its centre."""
    if not size > 0:
        raise InputError(f"the size of a cell must be above 0, not {size}")
    records = fished(records, "latitude", "longitude", *by)
    centres = {name: (np.floor(records[name] / size + 1e-9) + 0.5) * size for name in ("latitude", "longitude")}
    cells = records.assign(**centres).groupby([*by, *centres], as_index=False)[["catch", "effort"]].sum()
    area = (size * KM_PER_DEGREE) ** 2 * np.cos(np.radians(cells["latitude"]))
    return cells.assign(cpue=cells["catch"] / cells["effort"], area=area)


def swept_area(records: pd.DataFrame, size: float = 0.025, effort_per_km2: float = 20.0) -> pd.DataFrame:
    """For each quarter, the sum over fished cells of catch rate x area x the effort that sweeps a km^2.

    It is relative, since it grows with the size of the cells. `standardise` makes a yearly index of it.
    """
    cells = by_cell(records, size)
    sums = cells.assign(value=cells["cpue"] * cells["area"] * effort_per_km2).groupby(list(QUARTERLY))
    return sums[["value", "area"]].sum().rename(columns={"area": "area_fished"}).reset_index()


def grid_sizes(records: pd.DataFrame, sizes: Sequence[float]) -> pd.DataFrame:
    """The regression of the quarterly swept-area index at each size of cell on that at the size below."""
    values = {size: swept_area(records, size)["value"] for size in sorted(sizes)}
    fits = {pair: stats.linregress(values[pair[0]], values[pair[1]]) for pair in pairwise(values)}
    rows = [(*pair, fit.intercept, fit.slope, fit.rvalue**2) for pair, fit in fits.items()]
    return pd.DataFrame(rows, columns=["smaller", "larger", "intercept", "slope", "r_squared"])
