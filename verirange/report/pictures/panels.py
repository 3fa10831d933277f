"""Flat pictures on one pair of axes: a set in the plane, a bar, and the bars of bounds."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke

from verirange.base.arrays import Floats, centres, radii
from verirange.report.pictures import paint
from verirange.report.pictures.fonts import plain
from verirange.report.pictures.paint import GREY, NOT_ALWAYS, Palette, Sets
from verirange.report.pictures.shapes import Boxes
from verirange.report.pictures.views import Bars, View, frame_around
from verirange.report.words.numbers import FEW_DIGITS, above, below

_SPECK = 0.01  # of the view: a mark that is smaller is drawn as a point
_NONE_ALWAYS = "no point is\nalways reachable"
_BRACKET = "undecided: holds the extreme"


def draw_plane(ax: Axes, view: View) -> None:
    ax.add_artist(Sets(view.sets, view.window, view.palette))
    _finish(ax, view, view.frame, view.marks)
    name = paint.short(view.names[1])
    ax.set_ylabel(name, **plain(name))


def draw_band(ax: Axes, view: View, brackets: Floats) -> None:
    """An output against the time, between the bounds that it keeps to."""
    draw_plane(ax, view)
    bounds = list(filter(math.isfinite, brackets.diagonal()))
    ax.hlines(bounds, *view.frame[0], color=GREY, linestyle="--", linewidth=0.8, label="bounds")


def draw_bar(ax: Axes, view: View) -> None:
    line = view.sets.seen(np.array([[-np.inf, np.inf]]), (1,))  # on a line, boxes are exact
    inner, undecided, window = (_bars(x, 0, 1) for x in (line.inner, line.undecided, view.window))
    ax.add_artist(Sets(Boxes(inner, undecided), window, view.palette))
    marks = {name: _bars(box, -0.15, 1.15) for name, box in view.marks.items()}
    _finish(ax, view, _bars(view.frame, -0.3, 1.3), marks)
    ax.set_yticks([])
    ax.spines[["left", "top", "right"]].set_visible(False)


def draw_extremes(ax: Axes, bars: Bars) -> None:
    """A row for each output, on one scale. Only a bar's ends say what is reached."""
    empty, ends = bars.empty, bars.brackets
    bracket = bars.palette.undecided._replace(label=_BRACKET)
    palette = bars.palette._replace(inner=bars.palette.spanned, undecided=bracket)
    frame = frame_around(ends.reshape(-1, 1, 2))[0]
    for row, (least, most) in enumerate(ends.tolist()):
        spanned = np.array([[[least[1], most[0]]]])
        sets = spanned[spanned[:, 0, 0] <= spanned[:, 0, 1]], np.array([[least], [most]])
        inner, undecided = (_bars(x[:0] if empty else x, row, row + 0.45) for x in sets)
        window = _bars(np.array([[-np.inf, np.inf]]), row, row + 0.45)
        ax.add_artist(Sets(Boxes(inner, undecided), window, palette))
        own = frame_around(ends[row, :, None])[0]
        texts = {"left": _extreme("least", least, own), "right": _extreme("greatest", most, own)}
        for x, (side, text) in enumerate({"left": "empty"}.items() if empty else texts.items()):
            place = ax.get_yaxis_transform()
            ax.text(x, row - 0.06, text, transform=place, ha=side, size="small", **plain(text))
    paint.add_legend_lines(ax, palette.sets)
    ax.set(xlim=frame, ylim=(len(ends) - 0.5, -0.4))
    names = list(map(paint.short, bars.names))
    ax.set_yticks(np.arange(len(ends)) + 0.225, names, **plain(*names))
    ax.tick_params(axis="y", length=0)
    ax.spines[["left", "top", "right"]].set_visible(False)


def _digits(value: float, frame: Floats) -> int:
    """A few or, for a view that is far from 0, as many as place a value in it."""
    widths = abs(value) / float(radii(frame)) if math.isfinite(value) else 1.0
    return FEW_DIGITS + int(math.log10(min(max(widths, 1.0), 1e12)))


def _extreme(word: str, bracket: list[float], frame: Floats) -> str:
    lo, hi = bracket
    least, most = below(lo, _digits(lo, frame)), above(hi, _digits(hi, frame))
    return f"{word}: {least if least == most else f'{least} to {most}'}".replace("inf", "∞")


def _level(name: str, value: float, frame: Floats) -> str:
    """Where a slice is taken."""
    text = f"{value:.{_digits(value, frame)}g}"
    return f"{paint.short(name)} {'=' if float(text) == value else '≈'} {text}"


def _bars(intervals: Floats, lo: float, hi: float) -> Floats:
    """Boxes (..., 1, 2) on a line, given a height."""
    return np.concatenate([intervals, np.broadcast_to([lo, hi], intervals.shape)], axis=-2)


def _finish(ax: Axes, view: View, frame: Floats, marks: Mapping[str, Floats]) -> None:
    paint.add_legend_lines(ax, view.palette.sets)
    for name, box in marks.items():
        _draw_mark(ax, view.palette, name, box, frame)
    ax.update_datalim(frame.T)
    ax.set(xlim=frame[0], ylim=frame[1])
    label = paint.short(view.names[0])
    ax.set_xlabel(label, **plain(label))
    if view.fixed:
        title = ", ".join(_level(name, *level) for name, level in view.fixed.items())
        ax.set_title(title, size="medium", **plain(title))
    if view.empty:
        x, y = centres(frame)
        text = (
            _NONE_ALWAYS
            if view.palette.outside.label == NOT_ALWAYS.label
            else "no point is reached"
        )
        ax.text(x, y, text, color=GREY, ha="center", va="center", **plain())


def _draw_mark(ax: Axes, palette: Palette, name: str, box: Floats, frame: Floats) -> None:
    """An outline, which runs out of view where the box has no end, or a point if it is tiny."""
    beyond = frame + radii(frame)[:, None] * [-1, 1]
    box = np.clip(box, beyond[:, :1], beyond[:, 1:])
    if (radii(box) < _SPECK * radii(frame)).all():
        ax.plot(*centres(box), **palette.point(name))
        return
    ink = palette.mark(name)
    halo = [withStroke(linewidth=3, foreground="white")]
    outline = Rectangle(tuple(box[:, 0]), *2 * radii(box), path_effects=halo, zorder=2)
    outline.set(edgecolor=ink.colour, facecolor=(ink.colour, 0.04), linewidth=1.5, label=ink.label)
    ax.add_patch(outline)
