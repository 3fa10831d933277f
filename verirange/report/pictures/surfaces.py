"""A range in three outputs as shaded surfaces. It is a sketch: the slices show the sets exactly."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from verirange.base.arrays import Floats, Ints, centres, radii
from verirange.report.pictures import paint
from verirange.report.pictures.fonts import plain
from verirange.report.pictures.pixels import blurred, coverage, widened
from verirange.report.pictures.scales import proportions
from verirange.report.pictures.views import View

_VOXELS = 72
_LIGHT = np.array([0.1, -0.65, 0.75])
_SQUARE = np.array([[0, 0, 0], [0, 1, 0], [0, 1, 1], [0, 0, 1]])


def draw_solid(ax: Any, view: View) -> None:
    """The inner set, drawn over the outer set, which so shows only where it reaches further."""
    lo, hi = view.frame.T
    side, shape = (hi - lo) / _VOXELS, (_VOXELS,) * 3
    body, edge = view.on_lattice(shape)
    inner = coverage(body, shape)
    outer = np.maximum(inner, coverage(widened(edge, 1.0), shape))
    ax.computed_zorder = False
    for filled, ink in ((outer, view.palette.undecided), (inner, view.palette.inner)):
        squares, normals = surface(filled)
        if len(squares):
            colours = _shaded(ink.colour, normals)
            faces = Poly3DCollection(lo + side * squares, facecolors=colours, edgecolors=colours)
            faces.set(linewidth=0.3, rasterized=True, zorder=1)
            ax.add_collection3d(faces)
    paint.add_legend_lines(ax, view.palette.sets)
    _draw_marks(ax, view)
    for axis, name in zip(
        (ax.xaxis, ax.yaxis, ax.zaxis), map(paint.short, view.names), strict=True
    ):
        axis.set_label_text(name, **plain(name))
        axis.set_pane_color(view.palette.outside.colour)
    ax.set(xlim=view.frame[0], ylim=view.frame[1], zlim=view.frame[2])
    ax.set_box_aspect(proportions(view.names, view.frame), zoom=0.9)
    ax.locator_params(nbins=5)


def surface(filled: Floats) -> tuple[Floats, Floats]:
    """Quadrilaterals (n, 4, 3) around the voxels that are half full, and their outward normals.

    They are the faces between such voxels and the others, with each corner moved towards the
    level 1/2 of the smoothed filling.
    """
    filled = np.pad(filled, 2)
    solid, faces, outward = filled >= 0.5, [], []
    for axis in range(3):
        steps = np.diff(solid.astype(np.int64), axis=axis)
        faces.append(np.argwhere(steps)[:, None] + np.roll(_SQUARE - [0, 1, 1], axis, axis=1))
        outward.append(-steps[steps != 0, None] * np.eye(3)[axis])
    numbers = np.ravel_multi_index(np.concatenate(faces).T, filled.shape).T
    numbers, squares = np.unique(numbers, return_inverse=True)
    corners = np.transpose(np.unravel_index(numbers, filled.shape))  # c is between c and c + 1

    def at_corners(values: Floats) -> Floats:
        around = [values[tuple((corners + step).T)] for step in product((0, 1), repeat=3)]
        found: Floats = np.mean(around, axis=0)
        return found

    smooth = blurred(filled, 1)
    slope = at_corners(np.moveaxis(np.array(np.gradient(smooth)), 0, -1))
    step = (0.5 - at_corners(smooth)) / ((slope**2).sum(axis=1) + 1e-3)
    points = _relaxed(corners - 1 + np.clip(step[:, None] * slope, -0.35, 0.35), squares)
    normals = 0.01 * np.concatenate(outward) - _relaxed(slope, squares).mean(axis=1)
    return points, normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-12)


def _relaxed(values: Floats, squares: Ints) -> Floats:
    """Vectors at a mesh's corners, averaged with their neighbours, and listed square by square."""
    owners = squares.ravel()
    for _ in range(3):
        means = np.repeat(values[squares].mean(axis=1), 4, axis=0)
        values = np.transpose([np.bincount(owners, x) / np.bincount(owners) for x in means.T])
    listed: Floats = values[squares]
    return listed


def _shaded(colour: str, normals: Floats) -> Floats:
    light = np.clip((1 + normals @ _LIGHT)[:, None] / 2, 0, 1)
    lit: Floats = np.array(to_rgb(colour)) * (0.45 + 0.65 * light)
    lit += 0.3 * light**8 * (1 - lit)
    return lit.clip(0, 1)


def _draw_marks(ax: Any, view: View) -> None:
    for name, mark in view.marks.items():
        box = np.clip(mark, view.frame[:, :1], view.frame[:, 1:])
        if name == "witness" or not radii(box).any():
            ax.plot(*centres(box)[:, None], **view.palette.point(name))
            continue
        corners = np.array(list(product(*box)))
        edges = [corners[[k, k | bit]] for k in range(8) for bit in (1, 2, 4) if not k & bit]
        colour = view.palette.target.colour
        ax.add_collection3d(Line3DCollection(edges, colors=colour, label=name, zorder=3))
