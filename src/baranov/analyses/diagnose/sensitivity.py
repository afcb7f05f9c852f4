"""Power-scaling (Kallioinen et al. 2024): how results move if one prior or one source of data counts for more."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

POWERS = (0.99, 1.01)
COLUMNS = ("quantity", "component", "kind", "sensitivity", "shift", "shift_mcse", "percent")


def power_scaling(
    quantities: Mapping[str, np.ndarray], terms: Mapping[tuple[str, str], np.ndarray], chains: int
) -> pd.DataFrame:
    """A row for each quantity and each term of the log density, named as (component, kind). Both are by draw.

    `sensitivity` is ArviZ's index. `shift` is the rate at which the mean moves, in posterior SDs for each doubling of
    the term's weight; it is their covariance. A positive quantity is taken on the log scale, and has it in `percent`.
    """
    rows = []
    for (component, kind), logp in terms.items():
        weights = _weights(logp.reshape(chains, -1))
        for name, draws in quantities.items():
            x = on_its_scale(draws).reshape(chains, -1)
            index = shift = error = 0.0
            if weights:
                index = float(array_stats.power_scale_sense(x, weights[0], weights[1], *POWERS))
                products = np.log(2) * (x - x.mean()) / x.std() * (logp - logp.mean()).reshape(x.shape)
                shift, error = products.mean(), float(array_stats.mcse(products, method="mean"))
            percent = 100 * np.expm1(shift * x.std()) if (draws > 0).all() else np.nan
            rows.append((name, component, kind, index, shift, error, percent))
    order = {name: i for i, name in enumerate(quantities)}
    return pd.DataFrame(sorted(rows, key=lambda row: (order[row[0]], -abs(row[4]))), columns=COLUMNS)


def on_its_scale(draws: np.ndarray) -> np.ndarray:
    return np.log(draws) if (draws > 0).all() else draws


def _weights(logp: np.ndarray) -> list[np.ndarray]:
    """Importance weights at each power. A term that is the same at every draw has none."""
    if np.ptp(logp) < 1e-9:
        return []
    weights = []
    for power in POWERS:
        try:
            logs = array_stats.power_scale_lw(logp, alpha=power, axis=(0, 1))
        except ValueError:  # A penalty that is nearly always 0 has no tail to smooth.
            logs = (power - 1) * logp
        weights.append(np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum())
    return weights
