"""What the preparations share."""

from typing import Any

import numpy as np
import pandas as pd

from baranov.errors import InputError


def require(records: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """The records that have all these columns filled."""
    if absent := [name for name in columns if name not in records]:
        raise InputError(f"no column called {' or '.join(absent)}")
    complete = records.dropna(subset=list(columns))
    if complete.empty:
        raise InputError(f"no record has all of {', '.join(columns)}")
    return complete


def fished(records: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """The records with a catch and some effort."""
    complete = require(records, "catch", "effort", *columns)
    if not (complete["effort"] > 0).any():
        raise InputError("no record has effort above 0")
    return complete[complete["effort"] > 0]


def index_table(value: pd.Series, cv: Any, **columns: Any) -> pd.DataFrame:
    """Years with no estimate of their error, as from one record, get an empty cell."""
    table = pd.DataFrame({"value": value, "cv": cv, **columns})
    table["cv"] = table["cv"].where(np.isfinite(table["cv"]) & (table["cv"] > 0))
    table.insert(1, "se", np.sqrt(np.log1p(table["cv"] ** 2)))
    return table.reset_index()
