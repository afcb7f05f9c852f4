"""What all figures share: the palette, panels, and bands."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

# Okabe & Ito's palette, which survives the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED = PALETTE[:2]
WIDTH = 9.0
INTERVALS = "The line is the estimate; bands, where there are draws, hold 80% and 95% of them."

STYLE: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "font.size": 9,
    "legend.frameon": False,
    "text.parse_math": False,  # Names from the user's files stay text.
}


@dataclass(frozen=True)
class Chart:
    """A figure, what it shows, and the numbers behind it."""

    title: str
    caption: str
    figure: Figure
    table: pd.DataFrame


class _Figure(Figure):
    """Shows itself in a notebook, although pyplot never hears of it."""

    def _repr_png_(self) -> bytes:
        return png(self, dpi=80)


def png(figure: Figure, dpi: int = 110) -> bytes:
    stream = io.BytesIO()
    with mpl.rc_context(STYLE):
        figure.savefig(stream, format="png", dpi=dpi, metadata={"Software": None})
    return stream.getvalue()


def styled(make: Callable[[], Chart], warning: str) -> Chart:
    with mpl.rc_context(STYLE):
        chart = make()
        if warning:
            chart.figure.suptitle(warning, color=RED, fontweight="bold")
            chart.table["warning"] = warning
    return chart


def panels(count: int, columns: int = 2, height: float = 2.6, **shared: Any) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = _Figure(figsize=(WIDTH, rows * height + 0.3), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).ravel())
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def band(axis: Axes, x: Any, values: xr.Dataset | pd.DataFrame, colour: str = BLUE, label: str | None = None) -> None:
    """An estimate with whichever of its 80% and 95% intervals are at hand."""
    for low, high in (("q025", "q975"), ("q10", "q90")):
        if low in values:
            axis.fill_between(x, values[low], values[high], color=colour, alpha=0.18, linewidth=0)
    axis.plot(x, values["estimate"], color=colour, label=label)


def tidy(axis: Axes, title: str, x: str = "", y: str = "", from_zero: bool = True, whole_x: bool = True) -> None:
    axis.set(title=title, xlabel=x, ylabel=y)
    if whole_x:
        axis.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    if axis.get_yscale() == "linear":
        axis.yaxis.set_major_formatter(FuncFormatter(lambda value, _: figures(value)))
    if from_zero:
        axis.set_ylim(bottom=0)


def shades(axis: Axes, x: Any, rows: np.ndarray, labels: np.ndarray, meaning: str) -> None:
    """One line for each label, from dark to light, with a colour bar."""
    scale = mpl.cm.ScalarMappable(mpl.colors.Normalize(labels.min(), labels.max()), "viridis")
    for row, label in zip(rows, labels, strict=True):
        axis.plot(x, row, color=scale.to_rgba(label), linewidth=1)
    axis.figure.colorbar(scale, ax=axis, label=meaning, ticks=MaxNLocator(5, integer=True), aspect=30)


def figures(value: float, digits: int = 4) -> str:
    """A number for people: thousands separators, and no exponent unless it is tiny or huge."""
    if not np.isfinite(value):
        return ""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 1000 <= abs(rounded) < 1e12 else f"{rounded:g}"


def words(name: str) -> str:
    """A quantity's name as a heading."""
    special = {"b_over_bmsy": "B / Bmsy", "f_over_fmsy": "F / Fmsy", "msy": "MSY"}
    text = special.get(name, name.replace("_", " ").replace("cpue", "CPUE"))
    return text[:1].upper() + text[1:]


def adopt(figure: Figure) -> Figure:
    """Take a figure that a library made through pyplot out of pyplot's care."""
    from matplotlib import pyplot

    pyplot.close(figure)
    figure.__class__ = _Figure
    return figure
