"""Structures that no data could identify, found before anything is compiled."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from baranov.blocks.arrays import Array
from baranov.blocks.priors import Prior
from baranov.blocks.processes import Blocks, Free, Parameter, Process

NO_TREND = (
    "no index can tell stock size from catchability, since none has two years that share one: "
    "add years, let catchability vary less, or give it a number or a prior of its own"
)


def is_stated(setting: Parameter | None) -> bool:
    """Whether the file gives a number, or a prior in real units. The default priors are vague."""
    level = setting.level if isinstance(setting, Process) else setting
    return level is not None and not (isinstance(level, Prior) and level.relative)


def informs_size(
    catchability: Parameter | None, values: xr.DataArray, groups: Sequence[Hashable] | Array | None = None
) -> bool:
    """An index says something of the stock if its catchability is stated, or if two of its years share one.

    Years in different `groups` share none.
    """
    held = (values > 0).any([dim for dim in values.dims if dim != "year"]).values
    years = values["year"].values[held]
    if is_stated(catchability) or isinstance(catchability, Free):
        return is_stated(catchability) and len(years) > 0
    blocks = np.searchsorted(sorted(catchability.starts if isinstance(catchability, Blocks) else []), years, "right")
    shared = zip(blocks, blocks if groups is None else np.asarray(groups)[held], strict=True)
    return len(set(shared)) < len(years)
