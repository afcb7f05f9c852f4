"""An Axes that is quick to draw as a PNG.

Matplotlib makes five artists for every tick, and measures them all seven times. Here a plain scale is only a few
strokes and labels. A scale that anyone has restyled, and every other kind of output, is left to matplotlib.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.path import Path
from matplotlib.ticker import NullLocator
from matplotlib.transforms import Bbox, IdentityTransform

from baranov.plotting.lettering import ASCENT, DESCENT, Label, StampingRenderer, write


class _Scale(NamedTuple):
    """What an axis shows, in pixels. `marks` holds the two ends of each tick."""

    marks: np.ndarray
    numbers: list[Label]
    title: list[Label]


class QuickAxes(Axes):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._plain_styles = [axis.get_tick_params() for axis in (self.xaxis, self.yaxis)]

    def draw(self, renderer: RendererBase) -> None:
        with self._own_scales(renderer) as scales:
            super().draw(renderer)
        for axis, scale in scales.items():
            _strokes(renderer, axis, scale.marks)
            write(renderer, [*scale.numbers, *scale.title])

    def get_tightbbox(self, renderer: RendererBase | None = None, **kwargs: Any) -> Bbox | None:
        with self._own_scales(renderer) as scales:
            rest = super().get_tightbbox(renderer, **kwargs)
        if rest is None or not isinstance(renderer, StampingRenderer):
            return rest
        boxes = [label.extent(renderer) for scale in scales.values() for label in scale.numbers]
        # As in matplotlib, a title asks for room only across its axis.
        boxes += [label._replace(text=".").extent(renderer) for scale in scales.values() for label in scale.title]
        return Bbox.union([rest, *boxes])

    @contextmanager
    def _own_scales(self, renderer: RendererBase | None) -> Iterator[dict[Axis, _Scale]]:
        """The scales that are plain. Meanwhile they are hidden from matplotlib."""
        scales = {}
        if isinstance(renderer, StampingRenderer) and self.get_visible() and self.axison:
            for axis, style in zip((self.xaxis, self.yaxis), self._plain_styles, strict=True):
                scale = self._scale(axis, renderer) if self._is_plain(axis, style) else None
                if scale is not None:
                    scales[axis] = scale
        for axis in scales:
            axis.set_visible(False)
        try:
            yield scales
        finally:
            for axis in scales:
                axis.set_visible(True)

    def _is_plain(self, axis: Axis, style: dict[str, Any]) -> bool:
        upright = axis is self.yaxis
        side = "left" if upright else "bottom"
        return (
            axis.get_visible()
            and len(axis.majorTicks) == 1  # More are made as soon as anyone asks for them.
            and axis.get_tick_params() == style
            and axis.get_ticks_position() == axis.get_label_position() == side  # type: ignore[attr-defined]
            and axis.label.get_visible()
            and axis.label.get_rotation() == 90 * upright
            and axis.label.get_position()[upright] == 0.5
            and not style.get("gridOn")
            and axis.majorTicks[0].get_tickdir() == "out"
            and isinstance(axis.get_minor_locator(), NullLocator)
            and self.spines[side].get_position() == ("outward", 0.0)
            and self.get_aspect() == "auto"
        )

    def _scale(self, axis: Axis, renderer: StampingRenderer) -> _Scale | None:
        values, formatter = np.asarray(axis.get_majorticklocs(), float), axis.get_major_formatter()
        texts, name = formatter.format_ticks(list(values)), axis.label
        if formatter.get_offset() or any(mark in "".join([*texts, name.get_text()]) for mark in "\n$"):
            return None
        upright, tick, box = axis is self.yaxis, axis.majorTicks[0], self.bbox
        to_pixels = self.get_yaxis_transform() if upright else self.get_xaxis_transform()
        places = to_pixels.transform(np.column_stack([values, values]))[:, int(upright)]
        low, high = box.intervaly if upright else box.intervalx
        shown = [(at, text) for at, text in zip(places, texts, strict=True) if low - 1e-6 <= at <= high + 1e-6]

        point = renderer.dpi / 72
        font, colour = tick.label1.get_fontproperties(), tick.label1.get_color()
        size, name_size = point * font.get_size_in_points(), point * name.get_fontproperties().get_size_in_points()
        edge = box.x0 if upright else box.y0
        end = edge - point * tick.get_tick_padding()
        start = end - point * tick.get_pad()  # type: ignore[func-returns-value]
        title = Label(0, 0, name.get_text(), name.get_fontproperties(), name.get_color(), anchor=0.5, upright=upright)
        if upright:
            marks = [[(edge, at), (end, at)] for at, _ in shown]
            numbers = [Label(start, at - ASCENT * size / 2, text, font, colour, anchor=1) for at, text in shown]
            clear = start - max((number.length(renderer) for number in numbers), default=0) - point * axis.labelpad
            title = title._replace(x=clear - DESCENT * name_size, y=(low + high) / 2)
        else:
            marks = [[(at, edge), (at, end)] for at, _ in shown]
            numbers = [Label(at, start - ASCENT * size, text, font, colour, anchor=0.5) for at, text in shown]
            clear = start - size - point * axis.labelpad
            title = title._replace(x=(low + high) / 2, y=clear - ASCENT * name_size)
        numbers = [number for number in numbers if number.text]
        return _Scale(np.reshape(marks, (-1, 2)), numbers, [title] if title.text else [])


def _strokes(renderer: RendererBase, axis: Axis, ends: np.ndarray) -> None:
    pen, model = renderer.new_gc(), axis.majorTicks[0].tick1line
    pen.set_foreground(model.get_markeredgecolor())
    pen.set_linewidth(model.get_markeredgewidth())
    if len(ends):
        renderer.draw_path(pen, Path(ends, [Path.MOVETO, Path.LINETO] * (len(ends) // 2)), IdentityTransform())
    pen.restore()
