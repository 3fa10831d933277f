"""Flat pictures on one pair of axes: a set in the plane, a bar, and the bars of bounds."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke

from verirange.base.arrays import Floats, centres, radii
from verirange.report.pictures import paint
from verirange.report.pictures.paint import (
    GREY,
    OUTSIDE,
    PLAIN,
    SPANNED,
    TARGET,
    UNDECIDED,
    WITNESS,
    Sets,
)
from verirange.report.pictures.shapes import Boxes
from verirange.report.pictures.views import Bars, View, frame_around
from verirange.report.words.numbers import interval

_SPECK = 0.01  # of the view: a mark that is smaller is drawn as a point
_ROUND = 8  # axes whose lengths differ by less than this factor get the same scale
_NONE_ALWAYS = "no point is\nalways reachable"
_BRACKET = UNDECIDED._replace(label="undecided: holds the inf or the sup")


def draw_plane(ax: Axes, view: View) -> None:
    ax.add_artist(Sets(view.sets, view.window))
    _finish(ax, view, view.frame, view.marks)
    ax.set_ylabel(paint.short(view.names[1]), **PLAIN)


def to_scale(frame: Floats) -> bool:
    """Whether the axes are alike enough in length to share a scale."""
    return bool(radii(frame).max() < _ROUND * radii(frame).min())


def draw_bar(ax: Axes, view: View) -> None:
    line = view.sets.seen(np.array([[-np.inf, np.inf]]), (1,))  # on a line, boxes are exact
    inner, undecided, window = (_bars(x, 0, 1) for x in (line.inner, line.undecided, view.window))
    ax.add_artist(Sets(Boxes(inner, undecided), window))
    marks = {name: _bars(box, -0.15, 1.15) for name, box in view.marks.items()}
    _finish(ax, view, _bars(view.frame, -0.3, 1.3), marks)
    ax.set_yticks([])
    ax.spines[["left", "top", "right"]].set_visible(False)


def draw_extremes(ax: Axes, bars: Bars) -> None:
    """A row for each output, on one scale. Only a bar's ends say what is reached."""
    empty = bars.empty
    ends = bars.brackets
    frame = frame_around(ends.reshape(-1, 1, 2))[0]
    for row, (least, most) in enumerate(ends.tolist()):
        spanned = np.array([[[least[1], most[0]]]])
        sets = spanned[spanned[:, 0, 0] <= spanned[:, 0, 1]], np.array([[least], [most]])
        inner, undecided = (_bars(x[:0] if empty else x, row, row + 0.45) for x in sets)
        window = _bars(np.array([[-np.inf, np.inf]]), row, row + 0.45)
        ax.add_artist(Sets(Boxes(inner, undecided), window, SPANNED))
        texts = {"left": f"inf ∈ {interval(*least)}", "right": f"sup ∈ {interval(*most)}"}
        for x, (side, text) in enumerate({"left": "empty"}.items() if empty else texts.items()):
            place = ax.get_yaxis_transform()
            ax.text(x, row - 0.06, text, transform=place, ha=side, size="small", **PLAIN)
    paint.add_legend_lines(ax, [SPANNED, _BRACKET, bars.outside])
    ax.set(xlim=frame, ylim=(len(ends) - 0.5, -0.4))
    ax.set_yticks(np.arange(len(ends)) + 0.225, list(map(paint.short, bars.names)), **PLAIN)
    ax.tick_params(axis="y", length=0)
    ax.spines[["left", "top", "right"]].set_visible(False)


def _bars(intervals: Floats, lo: float, hi: float) -> Floats:
    """Boxes (..., 1, 2) on a line, given a height."""
    return np.concatenate([intervals, np.broadcast_to([lo, hi], intervals.shape)], axis=-2)


def _finish(ax: Axes, view: View, frame: Floats, marks: Mapping[str, Floats]) -> None:
    paint.add_legend_lines(ax, [paint.INNER, UNDECIDED, view.outside])
    for name, box in marks.items():
        _draw_mark(ax, name, box, frame)
    ax.update_datalim(frame.T)
    ax.set(xlim=frame[0], ylim=frame[1])
    ax.set_xlabel(paint.short(view.names[0]), **PLAIN)
    if view.fixed:
        values = (f"{paint.short(name)} = {value:.10g}" for name, value in view.fixed.items())
        ax.set_title(", ".join(values), size="medium", **PLAIN)
    if view.empty:
        x, y = centres(frame)
        text = "no point is reached" if view.outside == OUTSIDE else _NONE_ALWAYS
        ax.text(x, y, text, color=GREY, ha="center", va="center", **PLAIN)


def _draw_mark(ax: Axes, name: str, box: Floats, frame: Floats) -> None:
    """An outline, which runs out of view where the box has no end, or a point if it is tiny."""
    beyond = frame + radii(frame)[:, None] * [-1, 1]
    box = np.clip(box, beyond[:, :1], beyond[:, 1:])
    if (radii(box) < _SPECK * radii(frame)).all():
        ax.plot(*centres(box), **paint.POINTS[name])
        return
    ink = TARGET if name == "target" else WITNESS
    halo = [withStroke(linewidth=3, foreground="white")]
    outline = Rectangle(tuple(box[:, 0]), *2 * radii(box), path_effects=halo, zorder=2)
    outline.set(edgecolor=ink.colour, facecolor=(ink.colour, 0.04), linewidth=1.5, label=ink.label)
    ax.add_patch(outline)
