"""Longline gear: standard effort, and the comparison of hooks (Sullivan, Parma & Clark 1999)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from baranov.errors import InputError
from baranov.prepare.frames import index_table, require

HOOK_FACTORS = {"circle": 1.0, "j": 0.45, "mixed": 0.73}


def effective_skates(skates: Any, hooks_per_skate: Any, spacing_feet: Any, hook: Any = "circle") -> np.ndarray:
    """Effort in skates of 100 circle hooks, 18 feet apart. Hooks that are close together compete.

    A spacing below 4 feet counts as 4, as in the paper's Area 2A. The paper also rounds to whole skates.
    """
    kinds = pd.Series(np.ravel(hook)).str.casefold()
    if len(unknown := kinds[~kinds.isin(HOOK_FACTORS)]):
        raise InputError(f"hook '{unknown.iloc[0]}' is unknown; choose from {', '.join(HOOK_FACTORS)}")
    per_hook = 1.52 * (1 - np.exp(-0.06 * np.asarray(spacing_feet).clip(min=4)))
    return np.asarray(skates) * np.asarray(hooks_per_skate) / 100 * per_hook * kinds.map(HOOK_FACTORS).to_numpy()


def combine_gears(indices: Mapping[str, pd.DataFrame], weights: Mapping[str, float]) -> pd.DataFrame:
    """The mean of several gears' catch rates, by stated weights. A year that one gear lacks is left empty."""
    tables = {gear: indices[gear].set_index("year") for gear in weights}
    parts = {gear: weight / sum(weights.values()) * tables[gear]["value"] for gear, weight in weights.items()}
    value = sum(parts.values())
    return index_table(value, np.sqrt(sum((part * tables[gear]["cv"]) ** 2 for gear, part in parts.items())) / value)


def hook_ratio(records: pd.DataFrame, over: str, under: str, bootstraps: int = 1000, seed: int = 1) -> pd.DataFrame:
    """One `gear`'s `catch` over another's in each `length_lower` bin, with an SE from resampling `station`s."""
    records = require(records, "station", "gear", "length_lower", "catch")
    if absent := {over, under} - set(records["gear"]):
        raise InputError(f"no record has the gear '{absent.pop()}'")
    counts = records.groupby(["gear", "station", "length_lower"])["catch"].sum().unstack(["gear", "length_lower"])
    bins = np.unique(records["length_lower"])
    top, bottom = (counts[gear].reindex(columns=bins).fillna(0).to_numpy() for gear in (over, under))
    times = np.random.default_rng(seed).multinomial(len(top), np.full(len(top), 1 / len(top)), bootstraps)
    ratios = pd.DataFrame(times @ top) / pd.DataFrame(times @ bottom).replace(0, np.nan)
    value = top.sum(axis=0) / pd.Series(bottom.sum(axis=0)).replace(0, np.nan)
    return pd.DataFrame({"length_lower": bins, "length_upper": [*bins[1:], np.nan], "value": value, "se": ratios.std()})
