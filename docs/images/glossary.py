"""Draws the sketch in the glossary of docs/architecture.md: python docs/images/glossary.py."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Polygon, Rectangle
from matplotlib.path import Path as Outline

from verirange.report.pictures.paint import GREY, INNER, OUTSIDE, UNDECIDED

SEMI_AXES = np.array([7.0, 4.4])  # of the range, an ellipse, in cells
COLUMNS, ROWS = range(-10, 10), range(-7, 7)
WALLS = 12
OVERLAP = 1.04  # how much larger than its arc a wall is drawn
PALE = 0.45


def walls():
    """A slanted box around each arc of the ellipse."""
    half = np.pi / WALLS
    near, far, along = np.cos(half) / OVERLAP, OVERLAP, np.sin(half) * OVERLAP
    corners = np.array([near - 1j * along, far - 1j * along, far + 1j * along, near + 1j * along])
    for k in range(WALLS):
        turned = corners * np.exp(2j * half * (k + 0.5))
        yield np.column_stack([turned.real, turned.imag]) * SEMI_AXES


def name(ax, word, place, text_place):
    arrow = {"arrowstyle": "-|>", "color": "black", "shrinkB": 1}
    ax.annotate(word, place, text_place, ha="center", va="center", arrowprops=arrow)


def draw_leaves(ax, corner, sides, depth):
    """A tree that is split most near the faces of the unit square."""
    on_face = corner.min() == 0 or (corner + sides).max() == 1
    if depth and on_face:
        step = sides / 2 * (np.arange(2) == sides.argmax())
        draw_leaves(ax, corner, sides - step, depth - 1)
        draw_leaves(ax, corner + step, sides - step, depth - 1)
    else:
        colour = UNDECIDED.colour if on_face else INNER.colour
        ax.add_patch(Rectangle(corner, *sides, fc=(colour, PALE), ec="white"))


def draw_inputs(ax):
    draw_leaves(ax, np.zeros(2), np.ones(2), depth=6)
    name(ax, "regular leaf", (0.37, 0.37), (0.2, -0.14))
    name(ax, "leaf of a wall", (0.81, 0.06), (0.8, -0.14))
    ax.set(xlim=(-0.05, 1.05), ylim=(-0.25, 1.15), title="Inputs: a cover")


def draw_outputs(ax):
    outlines = [Outline([*wall, wall[0]], closed=True) for wall in walls()]
    for x in COLUMNS:
        for y in ROWS:
            cell = Rectangle((x, y), 1, 1, ec="white", lw=0.5)
            if any(outline.intersects_bbox(cell.get_bbox()) for outline in outlines):
                cell.set_facecolor((UNDECIDED.colour, PALE))
            elif np.hypot(*(np.array([x, y]) + 0.5) / SEMI_AXES) < 1:
                cell.set_facecolor((INNER.colour, PALE))
            else:
                cell.set_facecolor(OUTSIDE.colour)
            ax.add_patch(cell)
    for wall in walls():
        ax.add_patch(Polygon(wall, fc=UNDECIDED.colour, ec=GREY, lw=0.6))
    turn = np.linspace(0, 2 * np.pi, 200)
    ax.plot(SEMI_AXES[0] * np.cos(turn), SEMI_AXES[1] * np.sin(turn), color="black", lw=1)
    ax.add_patch(Polygon([(1, -2), (4, -1.2), (4.6, 1.4), (1.6, 0.6)], fc=INNER.colour))
    ax.add_patch(Rectangle((COLUMNS.start, -7), len(COLUMNS), 1, fill=False))
    ax.add_patch(Rectangle((8, 5), 1, 1, fill=False))
    ax.plot(-2.5, 1.5, "ko", -8.5, 5.5, "kx")
    name(ax, "miss", (-8.5, 5.6), (-8.5, 8))
    name(ax, "seed", (-2.5, 1.6), (-3.5, 8))
    name(ax, "wall", (1.8, 4.45), (2.5, 8))
    name(ax, "cell", (8.5, 5.5), (8.5, 8))
    name(ax, "boundary", (7, 0), (12.6, 1.5))
    name(ax, "tile", (3.4, -0.5), (12, -2.5))
    name(ax, "row", (9.5, -6.5), (12, -6.5))
    name(ax, "region, outside", (-8.5, -4.5), (-7, -8.3))
    name(ax, "region, inside", (-1.5, -1.5), (0.5, -8.3))
    ax.set(xlim=(-10.5, 14.5), ylim=(-9, 9), title="Outputs: a sheet, laid on the grid")


if __name__ == "__main__":
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    panels = figure.subplots(1, 2, width_ratios=(1, 1.77))
    for ax, draw in zip(panels, (draw_inputs, draw_outputs), strict=True):
        draw(ax)
        ax.set_aspect("equal")
        ax.set_axis_off()
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=110, bbox_inches="tight")
