"""Prior and posterior predictive checks: do data drawn from the model look like the real ones?"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pymc as pm

from baranov.analyses.graph.points import PYTHON
from baranov.analyses.graph.sources import Source, along

LEVELS = {"q025": 0.025, "median": 0.5, "q975": 0.975}
MIN_USABLE = 20


def prior_draws(model: pm.Model, count: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Draws (draw, ...) of each free variable, without regard to penalties. There are none if a prior is improper."""
    draw, kept = pm.compile([], model.free_RVs, random_seed=int(rng.integers(2**31)), mode=PYTHON), []
    for _ in range(count):
        try:
            kept.append(draw())
        except NotImplementedError:
            return []
        except ValueError:  # One variable's draw is out of range as another's parameter.
            continue
    return [np.array(values) for values in zip(*kept, strict=True)]


def coverage(source: Source, replicates: np.ndarray) -> dict[str, float]:
    """How the data sit among those drawn: the share of cells inside the central intervals, and `level_p`.

    That is the two-sided chance of an overall level as extreme as the data's. `usable` is the share of draws that
    gave finite data; the rest are left out.
    """
    drawn, observed = _usable(replicates), source.cells["observed"].to_numpy(np.float32)
    found = {
        "usable": len(drawn) / max(len(replicates), 1),
        "inside_50": np.nan,
        "inside_95": np.nan,
        "level_p": np.nan,
    }
    if len(drawn) >= MIN_USABLE:
        for share in (50, 95):
            low, high = np.percentile(drawn, [50 - share / 2, 50 + share / 2], axis=0)
            found[f"inside_{share}"] = np.mean((low <= observed) & (observed <= high))
        levels, level = (_by_row(source, x).mean(axis=1) for x in (drawn, observed[None]))
        rarer = min((levels <= level).sum(), (levels >= level).sum())
        found["level_p"] = min(2 * (rarer + 0.5) / (len(drawn) + 1), 1.0)
    return found


def series(source: Source, replicates: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """A row for each year or sample, with its predictive quantiles at each stage (prior, posterior).

    A year's several cells count by their mean, and a composition by its mean age or length.
    Ages at length count by the mean of each year's samples.
    """
    flat = source.used.ndim < 2
    table = source.cells.iloc[_firsts(source)][["source", "fleet", "time", "place" if flat else "row_place"]]
    table = table.rename(columns={"row_place": "place"}).assign(
        along=along(source.cells, source.used.ndim),
        statistic=f"mean {source.classes[0]}" if source.is_composition else "value" if flat else "mean of cells",
        observed=_by_row(source, source.cells["observed"].to_numpy()[None])[0],
    )
    for stage, drawn in replicates.items():
        enough = len(drawn := _usable(drawn)) >= MIN_USABLE
        for name, level in LEVELS.items():
            table[f"{stage}_{name}"] = np.nanquantile(_by_row(source, drawn), level, axis=0) if enough else np.nan
    return table


def _usable(replicates: np.ndarray) -> np.ndarray:
    return replicates[np.isfinite(replicates).all(axis=1)]


def _firsts(source: Source) -> np.ndarray:
    return np.arange(len(source.cells)) if source.used.ndim < 2 else np.unique(source.occasions, return_index=True)[1]


def _by_row(source: Source, values: np.ndarray) -> np.ndarray:
    def total(x: np.ndarray) -> np.ndarray:
        return np.add.reduceat(x, _firsts(source), axis=-1, dtype=float)

    if source.is_composition:
        return total(values * source.classes[1]) / total(values)
    return total(values) / total(np.ones(len(source.cells)))
