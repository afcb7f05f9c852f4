"""Quantile residuals (Dunn & Smyth 1996): where each observation falls in the distribution that was fitted to it."""

import numpy as np
import pandas as pd
from scipy import special

from baranov.analyses.diagnose.replay import REPLICATES, Replayed, normal_scores
from baranov.analyses.graph.loo import Loo
from baranov.analyses.graph.points import evenly
from baranov.analyses.graph.sources import KEYS

GROUPS = ("year", "month", "age", "length", "cohort")
GROUP_COLUMNS = ("source", "fleet", "by", "label", "count", "mean", "rms", "mean_pit")


def pit_values(replayed: Replayed, loo: Loo | None, rng: np.random.Generator) -> np.ndarray:
    """Each cell's predictive probability of a smaller value. With `loo`, the prediction is made without that point."""
    if replayed.scores is not None:
        below = special.ndtr(replayed.scores.astype(float))
    else:
        drawn, observed = replayed.replicates, replayed.source.cells["observed"].to_numpy(np.float32)
        below = np.where(np.isnan(drawn), np.nan, (drawn < observed) + rng.random(len(observed)) * (drawn == observed))
    if loo is None or len(loo.weights) != len(below):
        pit = below.mean(axis=0)
    else:
        pit = np.einsum("dc,dc->c", below, loo.weights[:, replayed.source.point_of_cell])
    edge = 0.0 if replayed.scores is not None else 0.5 / len(below)  # Simulation cannot see further into a tail.
    return np.clip(pit, edge, 1 - edge)


def residual_table(replayed: Replayed, pit: np.ndarray, loo: Loo | None) -> pd.DataFrame:
    """A row for each fitted cell. It is `reliable` if it was truly left out of its own prediction."""
    fitted = replayed.replicates if replayed.expected is None else replayed.expected
    table = replayed.source.cells.filter(["source", *KEYS, "sex", "place", "observed"])
    reliable = loo is not None and ~loo.unreliable[replayed.source.point_of_cell]
    expected = np.median(fitted, axis=0).astype(float)
    method = "fitted" if loo is None else "loo"
    return table.assign(expected=expected, pit=pit, residual=normal_scores(pit), reliable=reliable, method=method)


def with_one_step(table: pd.DataFrame, one_step: np.ndarray) -> pd.DataFrame:
    """One source's table with these residuals in place of its own, but for the first few that are blank."""
    table, known = table.copy(), np.isfinite(one_step)
    table.loc[known, "residual"], table.loc[known, "pit"] = one_step[known], special.ndtr(one_step[known])
    table.loc[known, "reliable"], table.loc[known, "method"] = True, "one-step"
    return table


def tested(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of one source whose PIT values should be uniform together."""
    ahead = table["method"] == "one-step" if "method" in table else np.zeros(len(table), bool)
    return (table[ahead] if ahead.any() else table).dropna(subset="pit")


def realised(replayed: Replayed, pit: np.ndarray) -> np.ndarray:
    """Residuals (draw, cell) at single draws. If the model is right, each row is independent standard normals."""
    return normal_scores(pit)[None] if replayed.scores is None else evenly(replayed.scores, REPLICATES).astype(float)


def groupings(cells: pd.DataFrame) -> dict[str, pd.Series]:
    """The labels along which these cells differ."""
    labels = cells.assign(cohort=cells["year"] - cells["age"])
    usable = [key for key in GROUPS if labels[key].notna().all() and labels[key].nunique() > 1]
    return {key: labels[key] for key in usable if key != "cohort" or {"year", "age"} <= set(usable)}


def grouped(residuals: pd.DataFrame) -> pd.DataFrame:
    """The mean and root mean square of the residuals of each source, fleet and sex: in all, and by each label."""
    rows, series = [], list(residuals.filter(["source", "fleet", "sex"]))
    for names, own in residuals.dropna(subset="residual").groupby(series, sort=False):
        for by, labels in {"fleet": pd.Series(np.nan, own.index), **groupings(own)}.items():
            for label, part in own[["residual", "pit"]].groupby(labels, dropna=False):
                z, pit = part.to_numpy().T
                rows.append((*names, by, label, len(z), z.mean(), np.sqrt(np.mean(z**2)), pit.mean()))
    return pd.DataFrame(rows, columns=[*series, *GROUP_COLUMNS[2:]])
