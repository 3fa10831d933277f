"""The look of every picture: colours, the legend, text, and the artist that paints sets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import is_color_like, to_hex, to_rgba
from matplotlib.lines import Line2D

from verirange.base.arrays import Array, Floats
from verirange.base.errors import InputError
from verirange.base.messages import advice, at, quoted
from verirange.model.labels import heading
from verirange.model.problem import Problem
from verirange.report.pictures.fonts import drawable
from verirange.report.pictures.pixels import coverage, shares, widened
from verirange.report.pictures.shapes import Boxes, Shapes


class Ink(NamedTuple):
    """A colour, and the legend's line for it."""

    colour: str
    label: str


# The blues, the orange and the purple are from Okabe and Ito's colour-blind-safe palette.
INNER = Ink("#0072b2", "inner: every point is reached")
UNDECIDED = Ink("#e69f00", "undecided: nothing is proved")
OUTSIDE = Ink("#eef0f2", "outside: no point is reached")
NOT_ALWAYS = OUTSIDE._replace(label="outside: not always reachable")
SPANNED = Ink("#56b4e9", "spanned: the range goes this far")
TARGET = Ink("#111111", "target")
WITNESS = Ink("#cc79a7", "witness")
GREY = "#6b7280"

_STROKE = 0.7  # points: the least width at which a set is drawn
_NAME = 40  # characters
_CROSS = {"marker": "P", "ms": 12, "mec": "white"}
_DOT = {"marker": "o", "ms": 7, "mec": TARGET.colour}


class Palette(NamedTuple):
    """The ink of each thing that is drawn."""

    inner: Ink = INNER
    undecided: Ink = UNDECIDED
    outside: Ink = OUTSIDE
    spanned: Ink = SPANNED
    target: Ink = TARGET
    witness: Ink = WITNESS

    @staticmethod
    def of(problem: Problem, colors: object = None) -> Palette:
        """Under disturbances, a point outside the range may still be reached for some of them."""
        inks = Palette(outside=NOT_ALWAYS if problem.disturbances else OUTSIDE)._asdict()
        with at("colors"):
            if not isinstance(colors, Mapping | None):
                raise InputError("map parts to colours, as in {'inner': 'green'}")
            for part, colour in (colors or {}).items():
                if part not in inks:
                    raise InputError(f"unknown part {quoted(part)}; {advice(str(part), inks)}")
                if not is_color_like(colour):
                    raise InputError(f"{part} needs a matplotlib colour, not {quoted(colour)}")
                inks[part] = inks[part]._replace(colour=to_hex(colour, keep_alpha=True))
        return Palette(**inks)

    @property
    def sets(self) -> tuple[Ink, Ink, Ink]:
        return self.inner, self.undecided, self.outside

    def mark(self, name: str) -> Ink:
        return self.target if name == "target" else self.witness

    def point(self, name: str) -> dict[str, Any]:
        """How a mark is drawn when it is a point."""
        style = _CROSS if name == "target" else _DOT
        return {"label": name, "ls": "", "color": self.mark(name).colour, "zorder": 4, **style}


USUAL = Palette()


def short(name: str) -> str:
    """A name for an axis. A long one keeps both its ends, since names may differ at either."""
    text = drawable(heading(name))
    return text if len(text) <= _NAME else f"{text[: _NAME // 2]}…{text[1 - _NAME // 2 :]}"


def add_legend_lines(ax: Axes, inks: Sequence[Ink]) -> None:
    """Empty lines, so that any later `ax.legend()` lists the colours too."""
    for ink in inks:
        edge = GREY if ink.label.startswith("outside") else ink.colour
        square = Line2D([], [], ls="", marker="s", ms=9, mfc=ink.colour, mec=edge, mew=0.5)
        ax.add_line(square).set_label(ink.label)


def painted(
    sets: Boxes, window: Floats, shape: tuple[int, ...], stroke: float, palette: Palette = USUAL
) -> Array:
    """Rows of RGBA bytes, from the bottom up. The sets and the window are boxes in pixels."""
    image = np.tile(to_rgba(palette.outside.colour), (*shape, 1))
    image[..., 3] *= coverage(widened(window, stroke), shape)
    parts = shares(sets.inner, sets.undecided, shape, stroke)
    for share, ink in zip(parts, (palette.inner, palette.undecided), strict=True):
        image += share[..., None] * (to_rgba(ink.colour) - image)
    rows: Array = np.rint(255 * image.transpose(1, 0, 2)).astype(np.uint8, order="C")
    return rows


class Sets(Artist):
    """Sets in the plane, painted afresh for each view and resolution as one image."""

    zorder = 0

    def __init__(self, sets: Shapes, window: Floats, palette: Palette = USUAL) -> None:
        super().__init__()
        self._sets, self._window, self._palette = sets, window, palette
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        ax = self.axes
        assert isinstance(ax, Axes)
        zoom = renderer.get_image_magnification()
        corner, far = np.round(ax.bbox.get_points() * zoom)
        shape = tuple(int(count) for count in far - corner)
        if not self.get_visible() or min(shape) < 1:
            return
        view = np.sort([ax.get_xlim(), ax.get_ylim()])

        def in_pixels(boxes: Floats) -> Floats:
            seen = ((boxes[..., 0] <= view[:, 1]) & (boxes[..., 1] >= view[:, 0])).all(axis=1)
            ends = np.clip(boxes[seen], view[:, :1], view[:, 1:]).transpose(0, 2, 1)
            pixels = ax.transData.transform(ends.reshape(-1, 2)) * zoom - corner
            return np.sort(pixels.reshape(-1, 2, 2).transpose(0, 2, 1))

        sets = self._sets.seen(view, shape)
        window, inner, undecided = map(in_pixels, (self._window[None], sets.inner, sets.undecided))
        stroke = max(float(np.asarray(renderer.points_to_pixels(_STROKE))) * zoom, 1.0)
        rows = painted(Boxes(inner, undecided), window, shape, stroke, self._palette)
        context = renderer.new_gc()
        renderer.draw_image(context, corner[0] / zoom, corner[1] / zoom, rows)
        context.restore()
