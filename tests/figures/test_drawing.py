"""The quick ways of drawing give the picture that matplotlib gives."""

import io

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from PIL import Image
from scipy import ndimage, stats

from baranov.figures import densities
from baranov.plotting.charts import STYLE, panels, png, tidy
from baranov.plotting.lettering import StampingRenderer
from baranov.plotting.small_multiples import SmallMultiples

CHANGES = {
    "none": lambda axis: None,
    "inverted": lambda axis: axis.invert_yaxis(),
    "log": lambda axis: axis.set(ylim=(1, 1e4), yscale="log"),
    "named ticks": lambda axis: axis.set_yticks([0, 900], ["none", "trål"]),
    "restyled": lambda axis: axis.tick_params(labelrotation=45, length=12),
    "grid": lambda axis: axis.grid(color="black"),
    "on the right": lambda axis: axis.yaxis.tick_right(),
    "offset": lambda axis: axis.set_xlim(1e8, 1e8 + 10),
    "two lines": lambda axis: axis.set_ylabel("thousand\ntonnes"),
    "level title": lambda axis: axis.set_ylabel("t", rotation=0, loc="top"),
}


def figure_with(change):
    figure, axes = panels(2)
    for axis, scale in zip(axes, (12_000, -0.03), strict=True):
        axis.plot(np.arange(1987, 2011), scale * np.linspace(0.1, 1, 24))
        tidy(axis, "Spawning biomass", "year", "tonnes (jpg)", from_zero=scale > 0)
    change(axes[0])
    return figure


def spy(monkeypatch, renderer):
    texts, draw = [], renderer.draw_text

    def record(self, gc, x, y, s, *args, **kwargs):
        texts.append(s)
        return draw(self, gc, x, y, s, *args, **kwargs)

    monkeypatch.setattr(renderer, "draw_text", record)
    return texts


@pytest.mark.parametrize("change", CHANGES)
def test_a_png_has_matplotlib_s_text_and_its_ink_within_three_pixels(change, monkeypatch):
    with mpl.rc_context(STYLE):
        our_texts = spy(monkeypatch, StampingRenderer)
        ours = np.asarray(Image.open(io.BytesIO(png(figure_with(CHANGES[change])))).convert("RGB"))
        their_texts, figure = spy(monkeypatch, RendererAgg), figure_with(CHANGES[change])
        figure.set_dpi(140)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
    assert sorted(our_texts) == sorted(their_texts)
    shades = [image[..., :3].min(axis=2) for image in (ours, np.asarray(canvas.buffer_rgba()))]
    for one, other in (shades, shades[::-1]):
        assert ndimage.distance_transform_edt(other > 200)[one < 100].max() <= 3


def test_a_plain_scale_is_drawn_without_matplotlib_s_ticks():
    with mpl.rc_context(STYLE):
        figure = figure_with(CHANGES["none"])
    png(figure)
    assert {len(side.majorTicks) for axis in figure.axes for side in (axis.xaxis, axis.yaxis)} == {1}


def test_a_sheet_keeps_its_text_in_vector_formats():
    sheet = SmallMultiples(1, 1, 2.0, "age", "proportion")
    sheet.panel("first line\nsecond line", (0, 10), (0, 100))
    figure, stream = sheet.finish(), io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(stream, format="svg")
    assert all(f">{text}<" in stream.getvalue() for text in ("age", "proportion", "first line", "second line", "100"))
    figure.savefig(io.BytesIO(), format="pdf", bbox_inches="tight")


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (densities.normal(1, 2), stats.norm(1, 2)),
        (densities.normal(1, 2, lower=1), stats.halfnorm(1, 2)),
        (densities.normal(1, 2, upper=0), stats.truncnorm(-np.inf, -0.5, 1, 2)),
        (densities.normal(1, 2, 0, 4), stats.truncnorm(-0.5, 1.5, 1, 2)),
        (densities.normal(0, 1, 40, 41), stats.truncnorm(40, 41)),
        (densities.normal(0, 1, -41, -40), stats.truncnorm(-41, -40)),
        (densities.student_t(3, 1, 2), stats.t(3, 1, 2)),
        (densities.gamma(1, 2), stats.expon(0, 2)),
        (densities.gamma(0.5, 2), stats.gamma(0.5, 0, 2)),
        (densities.inverse_gamma(3, 0.01), stats.invgamma(3, 0, 0.01)),
        (densities.beta(0.5, 3), stats.beta(0.5, 3)),
        (densities.uniform(2, 5), stats.uniform(2, 3)),
    ],
)
def test_the_priors_that_are_drawn_are_scipy_s(ours, theirs):
    levels = [0.002, 0.1, 0.5, 0.9, 0.998]
    np.testing.assert_allclose(ours.ppf(levels), theirs.ppf(levels), rtol=1e-9)
    x = np.r_[theirs.ppf(levels), -50, -1, 0, 1, 50]
    np.testing.assert_allclose(ours.pdf(x), theirs.pdf(x), rtol=1e-9)
