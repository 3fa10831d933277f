"""Which panels go where, on a user's axes or in a figure of their own."""

from collections.abc import Callable, Sequence
from io import BytesIO
from itertools import combinations
from os import PathLike
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from matplotlib import get_backend
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from verirange.base.arrays import radii
from verirange.base.errors import InputError
from verirange.files.writing import PICTURES, ending, replacing
from verirange.report.pictures import panels
from verirange.report.pictures.fonts import plain
from verirange.report.pictures.pixels import coverage
from verirange.report.pictures.scales import to_scale
from verirange.report.pictures.views import Bands, Bars, View

NewFigure: TypeAlias = Callable[..., Figure]

_WIDTH = 6.4  # inches
_TITLE_LINE = 0.2  # inches
_DPI = 200
_SKETCH = 64  # pixels along each side of the view that a legend's place is chosen from
_MOST_AXES = 4
_MOST_BARS = 24
_TIGHT: dict[str, Any] = {"handlelength": 1.0, "columnspacing": 1.2, "handletextpad": 0.5}


class Picture(NamedTuple):
    """All that is drawn."""

    content: View | Bars | Bands
    headline: str
    caveats: Sequence[str]

    @property
    def title(self) -> str:
        return "\n".join([self.headline, *self.caveats])


def plot(picture: Picture, ax: Any) -> Figure:
    """Onto the given axes or, with None, in a new figure of pyplot's."""
    content, _, caveats = picture
    if ax is None:
        return _figure(_managed, picture)
    if isinstance(content, View):
        return _onto(_require_axes(ax), content, caveats)
    if _require_axes(ax).name == "3d":
        raise InputError("bounds need flat axes")
    if isinstance(content, Bands):
        if len(content.names) > 1:
            raise InputError("one pair of axes shows one output against the time; name it")
        panels.draw_band(ax, content.views[0], content.bars.brackets[0])
    else:
        panels.draw_extremes(ax, content)
    return _with_legend(ax, caveats, loc="upper center", bbox_to_anchor=(0.5, -0.1))


def figure_of(picture: Picture) -> Figure:
    """A figure that pyplot knows nothing of, so it needs no display and changes no setting."""
    return _figure(Figure, picture)


def rendered(figure: Figure, format: str = "png", dpi: float = _DPI) -> bytes:
    """The whole figure as a file's bytes, whatever the settings say of cropping."""
    stream = BytesIO()
    figure.canvas.print_figure(stream, format=format, dpi=dpi, bbox_inches=figure.bbox_inches)
    return stream.getvalue()


def thumbnail(picture: Picture) -> bytes | None:
    """None where a picture would be too crowded to show unasked."""
    most = _MOST_AXES if isinstance(picture.content, View) else _MOST_BARS
    return rendered(figure_of(picture), dpi=90) if len(picture.content.names) <= most else None


def save_picture(picture: Picture, path: str | PathLike[str]) -> None:
    suffix = ending(path, PICTURES)
    with replacing(path) as stream:
        stream.write(rendered(figure_of(picture), suffix[1:]))


class _ShownOnce(Figure):
    """A notebook shows a cell's value, then each open figure. So this one closes once shown."""

    def _repr_html_(self) -> Any:
        from matplotlib import pyplot

        if "inline" in get_backend():
            pyplot.close(self)
        return super()._repr_html_()


def _managed(**options: Any) -> Figure:
    from matplotlib import pyplot

    return pyplot.figure(FigureClass=_ShownOnce, **options)


def _figure(new: NewFigure, picture: Picture) -> Figure:
    if isinstance(picture.content, Bars):
        return _bounds_figure(new, picture.content, picture.title)
    if isinstance(picture.content, Bands):
        return _bands_figure(new, picture.content, picture.title)
    return _view_figure(new, picture.content, picture.title)


def _require_axes(ax: object) -> Axes:
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    return ax


def _onto(ax: Axes, view: View, caveats: Sequence[str]) -> Figure:
    if ax.name == "3d":
        if len(view.names) != 3:
            raise InputError(f"3-D axes need three free outputs, not {len(view.names)}")
        _draw(ax, view)
        return _with_legend(ax, caveats, loc="upper left")
    if len(view.names) == 1:
        _draw(ax, view)
        return _with_legend(ax, caveats, loc="upper center", bbox_to_anchor=(0.5, -0.15))
    [plane] = view.planes([(0, 1)])
    _draw(ax, plane)
    return _with_legend(ax, caveats, loc=_emptiest_corner(plane))


def _draw(ax: Axes, view: View) -> None:
    if len(view.names) == 3:
        from verirange.report.pictures.surfaces import draw_solid

        draw_solid(ax, view)
    else:
        (panels.draw_bar if len(view.names) == 1 else panels.draw_plane)(ax, view)


def _emptiest_corner(view: View) -> str:
    boxes = np.concatenate(view.on_lattice((_SKETCH, _SKETCH))) / _SKETCH
    filled = coverage(boxes * [[2], [4]], (2, 4))[::-1, ::-3]
    return ("upper right", "lower right", "upper left", "lower left")[filled.round(3).argmin()]


def _legend_lines(axes: list[Axes]) -> dict[str, Any]:
    """The arguments of a legend that lists each label once."""
    lines = {
        label: handle
        for ax in axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    return {"handles": list(lines.values()), "labels": list(lines), "fontsize": "small"}


def _with_legend(ax: Axes, caveats: Sequence[str], **place: Any) -> Figure:
    """The title of given axes is the user's, so the caveats head the legend."""
    ax.legend(**_legend_lines([ax]), title="\n".join(caveats), title_fontsize="small", **place)
    return ax.figure.figure


def _titled(figure: Figure, title: str) -> Figure:
    lines = _legend_lines(figure.axes)
    figure.set_figheight(figure.get_figheight() + _TITLE_LINE * title.count("\n"))
    figure.suptitle(title, **plain(title))
    figure.legend(**lines, loc="outside lower center", ncols=3, frameon=False, **_TIGHT)
    return figure


def _view_figure(new: NewFigure, view: View, title: str) -> Figure:
    count = len(view.names)
    if count == 1:
        figure = new(figsize=(_WIDTH, 2.0), layout="constrained")
        _draw(figure.add_subplot(), view)
        return _titled(figure, title)
    pairs = list(combinations(range(count), 2))
    if count == 2:
        width, height = radii(view.frame) if to_scale(view.names, view.frame) else (4, 3)
        figure = new(figsize=(_WIDTH, 1.5 + 4.8 * min(height / width, 1)), layout="constrained")
        places = [figure.add_gridspec()[0]]
    elif count == 3:
        figure = new(figsize=(9.0, 7.0), layout="constrained")
        grid = figure.add_gridspec(3, 2, width_ratios=(2.5, 1))
        _draw(figure.add_subplot(grid[:, 0], projection="3d"), view)
        places = [grid[row, 1] for row in range(3)]
    else:
        figure = new(figsize=(2.6 * (count - 1), 2.6 * (count - 1)), layout="constrained")
        grid = figure.add_gridspec(count - 1, count - 1)
        places = [grid[row - 1, column] for column, row in pairs]
    for place, plane in zip(places, view.planes(pairs), strict=True):
        alike = to_scale(plane.names, plane.frame)
        _draw(figure.add_subplot(place, aspect="equal" if alike else "auto"), plane)
    return _titled(figure, title)


def _bounds_figure(new: NewFigure, bars: Bars, title: str) -> Figure:
    """Each output has a scale of its own."""
    count = len(bars.names)
    figure = new(figsize=(_WIDTH + 0.6, 0.8 + 0.85 * count), layout="constrained")
    for row, name in enumerate(bars.names, 1):
        panels.draw_extremes(figure.add_subplot(count, 1, row), bars.showing([name]))
    return _titled(figure, title)


def _bands_figure(new: NewFigure, bands: Bands, title: str) -> Figure:
    count = len(bands.names)
    figure = new(figsize=(_WIDTH, 1.2 + 1.8 * count), layout="constrained")
    for row, (view, brackets) in enumerate(zip(bands.views, bands.bars.brackets, strict=True), 1):
        panels.draw_band(figure.add_subplot(count, 1, row), view, brackets)
    return _titled(figure, title)
