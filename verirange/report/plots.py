"""Pictures of results: which panels go where, on a user's axes or in a figure of their own."""

from collections.abc import Callable, Mapping, Sequence
from io import BytesIO
from itertools import combinations
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from attrs import evolve
from matplotlib import get_backend
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from verirange.base.arrays import radii
from verirange.base.errors import InputError
from verirange.files import PICTURES, ending, replacing
from verirange.report import panels
from verirange.report.paint import PLAIN
from verirange.report.pixels import coverage
from verirange.report.scenes import Scene
from verirange.results import Answer, Bounds, Range

Drawable: TypeAlias = Range | Bounds | Answer
NewFigure: TypeAlias = Callable[..., Figure]

_WIDTH = 6.4  # inches
_TITLE_LINE = 0.2  # inches
_DPI = 200
_ROUGH_SECONDS = 5.0
_MOST_BARS = 24
_TIGHT: dict[str, Any] = {"handlelength": 1.0, "columnspacing": 1.2, "handletextpad": 0.5}


def plot_range(
    result: Range, ax: Any, answer: Answer | None, at: Mapping[str, float] | None
) -> Figure:
    if answer is not None and not (isinstance(answer, Answer) and answer.problem == result.problem):
        raise InputError("answer must come from a query on the same problem")
    scene = Scene.of(result, answer)
    if at is not None:
        scene = scene.sliced(at)
    caveats = [*dict.fromkeys(result._caveats + (answer._caveats if answer is not None else []))]
    if ax is None:
        return _scene_figure(_managed, scene, _title(result if answer is None else answer, caveats))
    return _onto(_require_axes(ax), scene, caveats)


def plot_answer(answer: Answer, ax: Any, time_limit: float) -> Figure:
    scene = _rough_scene(answer, time_limit)
    if ax is None:
        return _scene_figure(_managed, scene, _title(answer, answer._caveats))
    return _onto(_require_axes(ax), scene, answer._caveats)


def plot_bounds(result: Bounds, ax: Any) -> Figure:
    if ax is None:
        return _bounds_figure(_managed, result)
    if _require_axes(ax).name == "3d":
        raise InputError("bounds need flat axes")
    panels.draw_extremes(ax, result, result.outputs)
    return _with_legend(ax, result._caveats, loc="upper center", bbox_to_anchor=(0.5, -0.1))


def figure_of(result: Drawable) -> Figure:
    """A figure that pyplot knows nothing of, so it needs no display and changes no setting."""
    if isinstance(result, Bounds):
        return _bounds_figure(Figure, result)
    scene = Scene.of(result, None) if isinstance(result, Range) else _rough_scene(result)
    return _scene_figure(Figure, scene, _title(result, result._caveats))


def rendered(figure: Figure, format: str = "png", dpi: float = _DPI) -> bytes:
    """The whole figure as a file's bytes, whatever the settings say of cropping."""
    stream = BytesIO()
    figure.canvas.print_figure(stream, format=format, dpi=dpi, bbox_inches=figure.bbox_inches)
    return stream.getvalue()


def thumbnail(result: Range | Bounds) -> bytes | None:
    """None where a picture would be too crowded to show unasked."""
    most = 4 if isinstance(result, Range) else _MOST_BARS
    return rendered(figure_of(result), dpi=90) if len(result.outputs) <= most else None


def save_picture(result: Drawable, path: str | PathLike[str]) -> None:
    suffix = ending(path, PICTURES)
    with replacing(path) as stream:
        stream.write(rendered(figure_of(result), suffix[1:]))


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


def _rough_scene(answer: Answer, time_limit: float = _ROUGH_SECONDS) -> Scene:
    """The range of all outputs or, if they are many, of up to three that the target names.

    Under disturbances a range has no projection. That of the worst case holds it, and so shows
    only what is outside.
    """
    from verirange.api import range_of

    problem = answer.problem
    whole = len(problem.outputs) <= (3 if problem.disturbances else 2)
    outputs = problem.outputs if whole else tuple(answer.target)[:3]
    gap = 0.02 if len(outputs) <= 2 else 0.1
    drawn = problem if whole else problem.worst_case()
    rough = range_of(drawn, gap, outputs=outputs, time_limit=time_limit)
    scene = Scene.of(rough, answer)
    if drawn == problem:
        return scene
    return evolve(scene, inner=rough.inner[:0], undecided=rough.outer)


def _title(result: Drawable, caveats: Sequence[str]) -> str:
    match result:
        case Range():
            claim = result._size
        case Answer():
            claim = f"{result.question}: {result.verdict}"
        case Bounds():
            claim = "least and greatest values"
    return "\n".join([claim, *caveats])


def _require_axes(ax: object) -> Axes:
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    return ax


def _onto(ax: Axes, scene: Scene, caveats: Sequence[str]) -> Figure:
    if ax.name == "3d":
        if len(scene.names) != 3:
            raise InputError(f"3-D axes need three free outputs, not {len(scene.names)}")
        _draw(ax, scene)
        return _with_legend(ax, caveats, loc="upper left")
    if len(scene.names) == 1:
        _draw(ax, scene)
        return _with_legend(ax, caveats, loc="upper center", bbox_to_anchor=(0.5, -0.15))
    [plane] = scene.planes([(0, 1)])
    _draw(ax, plane)
    return _with_legend(ax, caveats, loc=_emptiest_corner(plane))


def _draw(ax: Axes, scene: Scene) -> None:
    if len(scene.names) == 3:
        from verirange.report.surfaces import draw_solid

        draw_solid(ax, scene)
    else:
        (panels.draw_bar if len(scene.names) == 1 else panels.draw_plane)(ax, scene)


def _emptiest_corner(scene: Scene) -> str:
    boxes = scene.placed(np.concatenate([scene.inner, scene.undecided]))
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
    figure.suptitle(title, **PLAIN)
    figure.legend(**lines, loc="outside lower center", ncols=3, frameon=False, **_TIGHT)
    return figure


def _scene_figure(new: NewFigure, scene: Scene, title: str) -> Figure:
    count, to_scale = len(scene.names), panels.to_scale(scene.frame)
    if count == 1:
        figure = new(figsize=(_WIDTH, 2.0), layout="constrained")
        _draw(figure.add_subplot(), scene)
        return _titled(figure, title)
    pairs = list(combinations(range(count), 2))
    if count == 2:
        width, height = radii(scene.frame) if to_scale else (4, 3)
        figure = new(figsize=(_WIDTH, 1.5 + 4.8 * min(height / width, 1)), layout="constrained")
        places = [figure.add_gridspec()[0]]
    elif count == 3:
        figure = new(figsize=(9.0, 7.0), layout="constrained")
        grid = figure.add_gridspec(3, 2, width_ratios=(2.5, 1))
        _draw(figure.add_subplot(grid[:, 0], projection="3d"), scene)
        places = [grid[row, 1] for row in range(3)]
    else:
        figure = new(figsize=(2.6 * (count - 1), 2.6 * (count - 1)), layout="constrained")
        grid = figure.add_gridspec(count - 1, count - 1)
        places = [grid[row - 1, column] for column, row in pairs]
    for place, plane in zip(places, scene.planes(pairs), strict=True):
        _draw(figure.add_subplot(place, aspect="equal" if to_scale else "auto"), plane)
    return _titled(figure, title)


def _bounds_figure(new: NewFigure, result: Bounds) -> Figure:
    """Each output has a scale of its own."""
    outputs = result.outputs
    figure = new(figsize=(_WIDTH + 0.6, 0.8 + 0.85 * len(outputs)), layout="constrained")
    for row, name in enumerate(outputs, 1):
        ax = figure.add_subplot(len(outputs), 1, row)
        panels.draw_extremes(ax, result, {name: outputs[name]})
    return _titled(figure, _title(result, result._caveats))
