"""The phase plot, with the zones of Sinclair (2000)."""

import numpy as np
import pandas as pd
from matplotlib.patches import Rectangle

from baranov.report.charts import Chart, panels, tidy

LOW_STOCK = 0.25  # Of Bmsy.
MAX_DOTS = 500


def phase_chart(path: pd.DataFrame, last: list[np.ndarray] | None = None, crash: float = np.inf) -> Chart:
    """`path` has `year`, `b` and `f`, relative to MSY. `last` holds draws of both; above `crash`, no stock lasts."""
    figure, (axis,) = panels(1, height=4.6)
    right, top = max(2.1, 1.1 * path["b"].max()), max(2.5, 1.1 * path["f"].max())
    if last:
        top = max(top, float(np.quantile(last[1], 0.95)))
    ceiling = min(crash, top)
    zones = {
        "target": (1, 0, right, 1, "#cfe8df"),
        "overexploitation": (1, 1, right, ceiling, "#fbf3c4"),
        "overexploited": (LOW_STOCK, 0, 1, ceiling, "#fae3b8"),
        "unacceptable": (0, 0, LOW_STOCK, ceiling, "#f3c6a8"),
        "unsustainable": (0, ceiling, right, top, "#dcdcdc"),
    }
    for name, (left, low, end, high, colour) in zones.items():
        if high > low:
            axis.add_patch(Rectangle((left, low), end - left, high - low, color=colour, linewidth=0))
            axis.text(end - 0.01, low + 0.01 * top, name, ha="right", va="bottom", color="#444444", fontsize=8)
    if last:
        every = max(1, len(last[0]) // MAX_DOTS)
        axis.plot(last[0][::every], last[1][::every], ".", markersize=2.5, alpha=0.4)
    axis.plot(path["b"], path["f"], "o-", color="black", markersize=2.5, linewidth=0.8)
    for row in (path.iloc[0], path.iloc[-1]):
        axis.annotate(f"{row['year']:.0f}", (row["b"], row["f"]), (4, 4), textcoords="offset points", fontweight="bold")
    tidy(axis, "", "B / Bmsy", "F / Fmsy", whole_x=False)
    axis.set(xlim=(0, right), ylim=(0, top))
    caption = f"Each year's estimate{', and draws of the last year' if last else ''}. "
    caption += f"The low limit is drawn at {LOW_STOCK} Bmsy, which is our choice."
    return Chart("Phase plot", caption, figure, path.rename(columns={"b": "b_over_bmsy", "f": "f_over_fmsy"}))
