"""Short text, drawn cheaply. Shaping and placing text is half of what matplotlib spends on a figure of ours."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg, get_hinting_flag
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ft2font import LoadFlags
from matplotlib.transforms import Bbox

ASCENT, DESCENT, LINE = 0.76, 0.24, 1.2  # Of the font's size.


class _Stamp(NamedTuple):
    """A line of text as the share of each pixel that it covers, with a margin of one row. Lengths are in pixels."""

    ink: np.ndarray
    left: float
    width: float
    height: float
    descent: float


@lru_cache(maxsize=2048)
def _stamp(text: str, file: str, size: float, dpi: float, hinting: LoadFlags) -> _Stamp:
    font = get_font(file)
    font.clear()
    font.set_size(size, dpi)
    font.set_text(text, 0.0, flags=hinting)
    font.draw_glyphs_to_bitmap()
    width, height = font.get_width_height()
    left = font.get_bitmap_offset()[0]
    return _Stamp(np.array(font.get_image()), left / 64, width / 64, height / 64, font.get_descent() / 64)


class StampingRenderer(RendererAgg):
    """Shapes each string once. Any but plain, opaque ASCII, level or upright, is left to matplotlib."""

    def __init__(self, width: float, height: float, dpi: float) -> None:
        super().__init__(width, height, dpi)
        self._font_file, self._hinting = lru_cache(findfont), get_hinting_flag()

    def _stamp(self, text: str, font: FontProperties, ismath: Any) -> _Stamp | None:
        if ismath or not text.isascii() or not text.strip():
            return None
        return _stamp(text, self._font_file(font), font.get_size_in_points(), self.dpi, self._hinting)

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        stamp = self._stamp(s, prop, ismath)
        if stamp is None:
            return super().get_text_width_height_descent(s, prop, ismath)
        return stamp.width, stamp.height, stamp.descent

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        stamp, colour = self._stamp(s, prop, ismath), np.array(gc.get_rgb())
        if stamp is None or angle not in (0, 90) or colour[3] < 1:
            return super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
        rows, up = len(stamp.ink), self.height - y
        above = 1 + stamp.height - stamp.descent
        if angle:
            ink, left, bottom = np.rot90(stamp.ink), x - above, up + stamp.left
        else:
            ink, left, bottom = stamp.ink, x + stamp.left, up + above - rows
        image = np.empty((*ink.shape, 4), np.uint8)
        image[...] = (255 * colour).round()
        image[..., 3] = ink[::-1]
        return self.draw_image(gc, round(left), round(bottom), image)


class StampingCanvas(FigureCanvasAgg):
    """For drawing a figure once, at its present size."""

    _stamping: StampingRenderer | None = None

    def get_renderer(self) -> StampingRenderer:
        if self._stamping is None:
            width, height = self.get_width_height(physical=True)
            self._stamping = StampingRenderer(width, height, self.figure.dpi)
        return self._stamping


class Label(NamedTuple):
    """One line of text. (x, y) is on its baseline, and `anchor` says how far along: 0, 0.5 or 1."""

    x: float
    y: float
    text: str
    font: FontProperties
    colour: Any
    anchor: float = 0.0
    upright: bool = False

    def length(self, renderer: RendererBase) -> float:
        return renderer.get_text_width_height_descent(self.text, self.font, False)[0]

    def extent(self, renderer: RendererAgg) -> Bbox:
        length, size = self.length(renderer), self.font.get_size_in_points() * renderer.dpi / 72
        if self.upright:
            return Bbox.from_bounds(self.x - ASCENT * size, self.y - self.anchor * length, size, length)
        return Bbox.from_bounds(self.x - self.anchor * length, self.y - DESCENT * size, length, size)


def write(renderer: RendererBase, labels: Iterable[Label]) -> None:
    """Draw labels whose places are in the renderer's own units."""
    pen, height = renderer.new_gc(), renderer.get_canvas_width_height()[1]
    for label in labels:
        back = label.anchor * label.length(renderer)
        x, y = (label.x, label.y - back) if label.upright else (label.x - back, label.y)
        pen.set_foreground(label.colour)
        renderer.draw_text(pen, x, height - y if renderer.flipy() else y, label.text, label.font, 90 * label.upright)
    pen.restore()


class Labels(Artist):
    """Many labels as one artist, placed by its transform."""

    zorder = 3

    def __init__(self, labels: list[Label]) -> None:
        super().__init__()
        self.labels = labels

    def draw(self, renderer: RendererBase) -> None:
        places = self.get_transform().transform(np.reshape([(label.x, label.y) for label in self.labels], (-1, 2)))
        write(renderer, (label._replace(x=x, y=y) for label, (x, y) in zip(self.labels, places, strict=True)))
