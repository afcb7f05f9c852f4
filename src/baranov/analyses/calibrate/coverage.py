"""How often intervals hold the truth, over many simulated data sets (Talts et al. 2018)."""

import numpy as np
import pandas as pd
from scipy import stats

LEVELS = (0.5, 0.8, 0.95)


def rank(draws: np.ndarray, truth: float) -> float:
    """The share of draws below the truth. Over simulations from the prior it is uniform, if the posterior is right."""
    draws = draws[~np.isnan(draws)]
    return float(((draws < truth).sum() + 0.5 * (draws == truth).sum()) / len(draws)) if len(draws) else np.nan


def coverage(fits: pd.DataFrame, failed: int = 0) -> pd.DataFrame:
    """A row for each method, quantity and level, from rows with `rank`, `estimate`, `truth` and `converged`.

    Intervals have equal tails. A fit that did not converge still counts, since leaving it out would flatter the method.
    """
    rows = []
    for (method, quantity), own in fits.groupby(["method", "quantity"], sort=False):
        for level in LEVELS:
            held = (own["rank"] - 0.5).abs() <= level / 2
            rows.append(
                {
                    "method": method,
                    "quantity": quantity,
                    "level": level,
                    "coverage": held.mean(),
                    "se": np.sqrt(held.mean() * (1 - held.mean()) / len(own)),
                    "coverage_converged": held[own["converged"]].mean(),
                    "truth_below": (~held & (own["rank"] < 0.5)).mean(),
                    "truth_above": (~held & (own["rank"] > 0.5)).mean(),
                    "median_error": (own["estimate"] / own["truth"] - 1).median(),
                    "p_uniform": stats.kstest(own["rank"], "uniform", nan_policy="omit").pvalue,
                    "simulations": len(own),
                    "unconverged": int((~own["converged"]).sum()),
                    "failed": failed,
                }
            )
    return pd.DataFrame(rows)
