"""What all figures share: the palette, panels, and bands."""

import io
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, FuncFormatter, MaxNLocator
from PIL import Image

from baranov.errors import InputError, suggest
from baranov.plotting.axes import QuickAxes
from baranov.plotting.lettering import StampingCanvas

# Okabe & Ito's palette, which survives the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED = PALETTE[:2]
GREY = "#c8c8c8"
DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
WIDTH = 9.0
INTERVALS = "The line is the estimate; bands, where there are draws, hold 80% and 95% of them."

STYLE: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # Left to itself, matplotlib measures every label to place a title.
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


Charts = dict[str, Callable[[], Chart]]
"""By name. Each is drawn only when it is asked for."""


class _Figure(Figure):
    """Shows itself in a notebook, although pyplot never hears of it."""

    def _repr_png_(self) -> bytes:
        return png(self, dpi=80)


def png(figure: Figure, dpi: int = 140) -> bytes:
    """The figure in 256 colours. `savefig` would lay it out twice, and give a file three times the size."""
    canvas, own_dpi, stream = figure.canvas, figure.dpi, io.BytesIO()
    agg = StampingCanvas(figure)
    try:
        figure.set_dpi(dpi)
        with mpl.rc_context(STYLE):
            agg.draw()
        image = Image.fromarray(np.asarray(agg.buffer_rgba())).convert("RGB")
    finally:
        figure.set_dpi(own_dpi)
        figure.set_canvas(canvas)
    image = image.quantize(method=Image.Quantize.FASTOCTREE)
    colours = np.array(image.getpalette()).reshape(-1, 3)
    colours[colours.min(axis=1) >= 250] = 255  # Averaging would leave the paper slightly grey.
    image.putpalette(colours.ravel().tolist())
    image.save(stream, "png")
    return stream.getvalue()


def styled(make: Callable[[], Chart], warning: str) -> Chart:
    with mpl.rc_context(STYLE):
        chart = make()
        if warning:
            top = {} if chart.figure.get_layout_engine() else {"y": 1 - 0.04 / chart.figure.get_figheight()}
            chart.figure.suptitle(warning, color=RED, fontweight="bold", **top)
            chart.table["warning"] = warning
    return chart


def draw(charts: Charts, name: str, warning: str) -> Chart:
    """One chart, stamped with the warning if there is one."""
    if name not in charts:
        raise InputError(f"there is no plot '{name}'; {suggest(name, charts)}")
    return styled(charts[name], warning)


def blank(height: float, layout: Any = None) -> Figure:
    return _Figure(figsize=(WIDTH, height), layout=layout)


def panels(count: int, columns: int = 2, height: float = 2.6, **shared: Any) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = blank(rows * height + 0.3, "constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, subplot_kw={"axes_class": QuickAxes}, **shared).ravel())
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
        axis.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    for side in (axis.xaxis, axis.yaxis):
        if isinstance(side.get_major_locator(), AutoLocator):
            side.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
            side.set_major_formatter(FuncFormatter(lambda value, _: figures(value)))
    if from_zero:
        axis.set_ylim(bottom=0)


def shades(axis: Axes, x: Any, rows: np.ndarray, labels: np.ndarray, meaning: str) -> None:
    """One line for each label, from dark to light, with a key to a few of them."""
    colours = mpl.colormaps["viridis"](np.linspace(0, 0.92, len(labels)))
    axis.add_collection(LineCollection([np.column_stack([x, row]) for row in rows], colors=colours, linewidths=1))
    axis.autoscale_view()
    keyed = spaced(len(labels), 4)
    axis.legend(
        [mpl.lines.Line2D([], [], color=colour) for colour in colours[keyed]],
        [f"{label:g}" for label in labels[keyed]],
        title=meaning,
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        borderaxespad=0,
        handlelength=0.8,
        handletextpad=0.4,
        fontsize=8,
    )


def spaced(count: int, most: int) -> np.ndarray:
    """The positions of at most `most` things, evenly spread from the first to the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def uncrowded(points: np.ndarray, wanted: Iterable[int], room: tuple[float, float]) -> list[int]:
    """Of the `wanted` points (x, y), in order, those that leave so much room across or up for each one's label."""
    chosen: list[int] = []
    for i in wanted:
        if all((np.abs(points[i] - points[other]) >= room).any() for other in chosen):
            chosen.append(i)
    return chosen


def long(values: xr.Dataset) -> pd.DataFrame:
    """Estimates as a table, with their labels and unit."""
    table = values.to_dataframe().reset_index().dropna(subset="estimate")
    return table.dropna(axis=1, how="all").assign(unit=values.attrs.get("units", ""))


def percent(chance: float) -> str:
    """A probability from draws, which can never show it to be certain."""
    return "<1%" if chance <= 0.005 else ">99%" if chance >= 0.995 else f"{chance:.0%}"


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
