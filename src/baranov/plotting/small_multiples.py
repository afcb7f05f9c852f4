"""Many small panels on one sheet.

A matplotlib Axes takes about 40 ms to lay out and draw, and a report has hundreds of panels. Here they are all
drawn on one Axes, whose coordinates are inches.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import MaxNLocator

from baranov.plotting.axes import QuickAxes
from baranov.plotting.charts import BLUE, GREY, WIDTH, blank, figures
from baranov.plotting.lettering import LINE, Label, Labels

LEFT, TOP, BOTTOM, TICK = 0.25, 0.25, 0.42, 0.03
STEPS = [1, 2, 5, 10]
Limits = tuple[float, float]


def extent(*values: Any, zero: bool = False) -> Limits:
    """Limits that hold all the finite values, with a margin."""
    finite = np.concatenate([np.ravel(part) for part in values]).astype(float)
    finite = finite[np.isfinite(finite)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    low = min(low, 0.0) if zero else low
    margin = 0.04 * (high - low or abs(high) or 1)
    return low if zero and low == 0 else low - margin, high + margin


class SmallMultiples:
    """A grid of panels, each `height` inches high. `below` inches are kept free for `lower_axis`.

    `x_ticks` and `y_ticks` label each panel's own scale. Otherwise the scale is shared, and only the outer panels
    are labelled; with `x_ticks` alone, as for densities, y has no scale.
    """

    def __init__(
        self,
        count: int,
        columns: int,
        height: float,
        x: str = "",
        y: str = "",
        *,
        below: float = 0.0,
        x_ticks: bool = False,
        y_ticks: bool = True,
    ) -> None:
        self._count, self._columns, self._height, self._below = count, min(columns, count), height, below
        self._x_ticks, self._y_ticks, self._made = x_ticks, y_ticks, 0
        self._top = below + BOTTOM + height * -(-count // self._columns)
        self.figure = blank(self._top + TOP)
        self._axis = self.figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(0, self._top + TOP))
        self._axis.set_axis_off()
        self._axis.set_autoscale_on(False)
        self.lines: dict[tuple[str, float], list[np.ndarray]] = defaultdict(list)
        self.fills: dict[tuple[str, float], list[np.ndarray]] = defaultdict(list)
        self.dots: list[np.ndarray] = []
        self._labels: list[Label] = []
        self._fonts: dict[float, FontProperties] = {}
        self.text(WIDTH / 2, below + 0.06, x, 9, anchor=0.5)
        self.text(0.145, (self._top + below + BOTTOM) / 2, y, 9, anchor=0.5, upright=True)

    def panel(self, title: str, xs: Limits, ys: Limits, log_x: bool = False) -> "Panel":
        """The next panel, with these limits. With `log_x`, x is a natural log, labelled as what it is the log of."""
        row, column = divmod(self._made, self._columns)
        start, gap = (LEFT, 0.5) if self._y_ticks else (LEFT + 0.3 * (not self._x_ticks), 0.12 + 0.1 * self._x_ticks)
        width = (WIDTH - start - 0.15) / self._columns
        left, right = start + column * width + gap, start + (column + 1) * width
        top = self._top - row * self._height - 0.08 - 0.125 * (title.count("\n") + 1)
        bottom = self._top - (row + 1) * self._height + (0.16 if self._x_ticks else 0.03)
        panel = Panel(self, (left, right), (bottom, top), xs, ys)
        self.text(left, top + 0.04, title, 8 if width > 1 else 7)
        frame = self.lines["#444444", 0.6]
        frame.append(np.array([[left, bottom], [right, bottom]]))
        years = 1500 < xs[0] < xs[1] < 2500
        for value, label in _log_ticks(*xs) if log_x else _ticks(*xs, whole=not self._x_ticks, years=years):
            at = float(np.interp(value, xs, (left, right)))
            frame.append(np.array([[at, bottom], [at, bottom - TICK]]))
            if self._x_ticks or self._made + self._columns >= self._count:
                self.text(at, bottom - 0.14, label, 7, anchor=0.5)
        if self._y_ticks or (column == 0 and not self._x_ticks):
            frame.append(np.array([[left, bottom], [left, top]]))
            for value, label in _ticks(*ys):
                at = float(np.interp(value, ys, (bottom, top)))
                frame.append(np.array([[left, at], [left - TICK, at]]))
                self.text(left - 2 * TICK, at - 0.035, label, 7, anchor=1)
        self._made += 1
        return panel

    def lower_axis(self) -> Axes:
        """An ordinary Axes across the space that was kept free."""
        return self.lower_axes(1)[0]

    def lower_axes(self, count: int) -> list[Axes]:
        """That space shared by several, from the top."""
        height, each = self.figure.get_figheight(), self._below / max(count, 1)
        bottoms = 0.3 + each * np.arange(count)[::-1]
        places = [(0.75 / WIDTH, bottom / height, 1 - 0.9 / WIDTH, (each - 0.6) / height) for bottom in bottoms]
        return [self.figure.add_axes(place, axes_class=QuickAxes) for place in places]

    def finish(self) -> Figure:
        for (colour, alpha), shapes in self.fills.items():
            self._axis.add_collection(PolyCollection(shapes, facecolors=colour, alpha=alpha, linewidths=0), False)
        for (colour, width), paths in self.lines.items():
            self._axis.add_collection(LineCollection(paths, colors=colour, linewidths=width), False)
        if self.dots:
            self._axis.plot(*np.concatenate(self.dots).T, "o", color="black", markersize=2)
        self._axis.add_artist(Labels(self._labels))
        return self.figure

    def text(self, x: float, y: float, text: str, size: float, **place: Any) -> None:
        """Text whose last line has its baseline through (x, y). `place` is as for a `Label`."""
        if size not in self._fonts:
            self._fonts[size] = FontProperties(size=size)
        place = {"colour": mpl.rcParams["text.color"]} | place
        for above, line in enumerate(reversed(text.split("\n"))):
            if line:
                self._labels.append(Label(x, y + above * LINE * size / 72, line, self._fonts[size], **place))


@dataclass(frozen=True)
class Panel:
    """One panel of a sheet. Values beyond its limits are drawn at them."""

    sheet: SmallMultiples
    across: Limits
    up: Limits
    xs: Limits
    ys: Limits

    def _placed(self, x: Any, y: Any) -> np.ndarray:
        return np.column_stack([np.interp(x, self.xs, self.across), np.interp(y, self.ys, self.up)])

    def note(self, text: str) -> None:
        self.sheet.text(self.across[0], self.up[1] - 0.12, text, 7, colour="#555555")

    def line(self, x: Any, y: Any, colour: str = BLUE, width: float = 1.2) -> None:
        self.sheet.lines[colour, width].append(self._placed(x, y))

    def points(self, x: Any, y: Any) -> None:
        self.sheet.dots.append(self._placed(x, y))

    def fill(self, x: Any, low: Any, high: Any, colour: str = BLUE, alpha: float = 0.22) -> None:
        lower, upper = (self._placed(x, np.broadcast_to(y, np.shape(x))) for y in (low, high))
        known = np.isfinite(lower + upper).all(axis=1)
        for run in np.split(np.arange(len(known)), np.flatnonzero(np.diff(known)) + 1):
            if known[run[0]]:
                self.sheet.fills[colour, alpha].append(np.concatenate([lower[run], upper[run[::-1]]]))

    def bars(self, x: np.ndarray, y: np.ndarray, colour: str = GREY, alpha: float = 1.0) -> None:
        """A histogram with bins centred on x."""
        middles = (x[1:] + x[:-1]) / 2
        edges = np.concatenate([2 * x[:1] - middles[:1], middles, 2 * x[-1:] - middles[-1:]])
        self.fill(np.repeat(edges, 2)[1:-1], 0, np.repeat(np.nan_to_num(y), 2), colour, alpha)


@lru_cache(maxsize=256)
def _ticks(low: float, high: float, whole: bool = False, years: bool = False) -> list[tuple[float, str]]:
    """Two to four round values."""
    values = MaxNLocator(3, steps=STEPS, integer=whole or years).tick_values(low, high)
    return [(x, f"{x:g}" if years else _short(x)) for x in values if low <= x <= high]


def _log_ticks(low: float, high: float) -> list[tuple[float, str]]:
    decades = np.arange(np.floor(low / np.log(10)), np.ceil(high / np.log(10)) + 1)
    for multiples in ([1], [1, 3], [1, 2, 5]):
        values = [x for x in np.outer(10**decades, multiples).ravel() if low <= np.log(x) <= high]
        if len(values) > 2 or (len(values) == 2 and len(multiples) < 3):
            return [(np.log(x), _short(x)) for x in values[:: -(-len(values) // 3)]]
    return [(np.log(x), label) for x, label in _ticks(np.exp(low), np.exp(high))]


def _short(value: float) -> str:
    return f"{value:.3g}".replace("e+0", "e").replace("e+", "e") if abs(value) >= 1e6 else figures(value)
