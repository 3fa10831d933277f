"""The regions between the walls of a sheet, on cut cells (proofs/cells.md).

Cell i has the sides 2i and 2i + 1: its points below and above the slab that holds its walls.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, chained
from verirange.kernel.claims import Grid
from verirange.kernel.geometry.cells import Cells, chunked, heights, locate
from verirange.kernel.geometry.grid import to_units
from verirange.kernel.geometry.polytopes import FAR
from verirange.kernel.geometry.runs import components


class Layout(NamedTuple):
    """Cells that fill the root cell of a grid, each with a normal."""

    grid: Grid
    cells: Cells
    normals: Ints  # (r, n)

    def place(self, boxes: Floats) -> tuple[Ints, Ints, Bools]:
        """For boxes of outputs (n, r, 2): a cell, the box's heights, whether the cell holds it."""
        lo, hi = to_units(self.grid, boxes[..., 0])[0].T, to_units(self.grid, boxes[..., 1])[1].T
        own = locate(self.cells, lo)
        corners = self.cells.corners.take(own, axis=1)
        far_corners = corners + (1 << self.cells.levels[own])
        holds = np.asarray(((corners <= lo) & (hi <= far_corners)).all(axis=0))
        return own, np.array(heights(self.normals.take(own, axis=1), lo * holds, hi * holds)), holds


class _Contacts(NamedTuple):
    """Pairs of cells that touch, and two points that each pair shares."""

    cells: Ints  # (2, n)
    heights: Ints  # (2 points, 2, n): n·z, for the normal of each cell


class SideRegions(NamedTuple):
    layout: Layout
    walled: Ints
    """(2, cells): the slabs that hold the walls."""
    labels: Ints
    """(2, cells): the region of each side. A side with no points is a region of its own."""
    beyond: Ints
    """Regions that reach beyond the hull of the walls, and so are outside."""

    @property
    def number(self) -> int:
        cells = self.layout.cells
        bottom, top = heights(self.layout.normals, cells.corners, cells.far_corners)
        has_points = np.array([bottom < self.walled[0], top > self.walled[1]])
        return len(np.unique(self.labels[has_points]))

    def holding(self, boxes: Floats) -> Ints:
        """For each box of outputs, a region that holds it, or -1."""
        own, (bottom, top), holds = self.layout.place(boxes)
        below, above = top < self.walled[0, own], bottom > self.walled[1, own]
        return np.where(holds & (below | above), self.labels[above.astype(int), own], -1)

    def without(self, *regions: Ints) -> Ints:
        """For each cell, a slab that holds all of it but these regions."""
        dropped = np.zeros(self.labels.size + 1, dtype=bool)  # the last is for region -1
        dropped[np.concatenate(regions)] = True
        return np.where(dropped[self.labels], self.walled, [[-FAR], [FAR]])


def regions_of(
    layout: Layout, walled: Sequence[Ints], hulls: Sequence[Floats]
) -> list[SideRegions]:
    """For each sheet, given the slabs that hold its walls and a box around those."""
    links: list[list[Ints]] = [[] for _ in walled]
    for part in chunked(layout.cells):
        contacts = _contacts(layout, part)
        for found, slabs in zip(links, walled, strict=True):
            found.append(_links(contacts, slabs))
    return [
        SideRegions(
            layout, slabs, labels := _labels(found, slabs), _beyond(layout, slabs, labels, hull)
        )
        for found, slabs, hull in zip(links, walled, hulls, strict=True)
    ]


def _contacts(layout: Layout, chosen: slice) -> _Contacts:
    """The faces by which a chosen cell touches a larger one, or its equal above it."""
    _, cells, normals = layout
    lo, levels, found = cells.corners[:, chosen], cells.levels[chosen], []
    for axis, end in product(range(len(normals)), (0, 1)):
        past = lo.copy()
        past[axis] += 1 << levels if end else -1
        others = locate(cells, past)  # at the root's own face, the cell itself
        rows = np.flatnonzero(cells.levels[others] + end > levels)
        both = np.array([chosen.start + rows, others[rows]])
        own, sides = normals.take(both, axis=1), 1 << levels[rows]
        # The face's lowest and highest corner, as the first cell's normal sees them if it has one.
        rising = np.where(own[:, 0].any(axis=0), own[:, 0], own[:, 1]) > 0
        upper = np.array([rising, ~rising])
        upper[:, axis] = end
        points = lo.take(rows, axis=1) + upper * sides
        found.append(_Contacts(both, (own * points[:, :, None]).sum(axis=1)))
    return chained(found)


def _links(contacts: _Contacts, walled: Ints) -> Ints:
    """(2, n): pairs of sides that share a point."""
    below = contacts.heights < walled[0][contacts.cells]
    shared = (below | (contacts.heights > walled[1][contacts.cells])).all(axis=1)
    shared[1] &= ~shared[0] | (below[0] != below[1]).any(axis=0)  # the same link need not repeat
    sides = 2 * contacts.cells + ~below
    return np.hstack([sides[point].compress(shared[point], axis=1) for point in (0, 1)])


def _labels(links: Sequence[Ints], walled: Ints) -> Ints:
    labels = components(walled.size, *np.hstack(links)).reshape(-1, 2).T
    return np.where(walled[0] > walled[1], labels[0], labels)  # with no wall, the sides are one


def _beyond(layout: Layout, walled: Ints, labels: Ints, hull: Floats) -> Ints:
    """The regions of the sides that have a corner beyond the hull."""
    grid, cells, normals = layout
    least, most = to_units(grid, hull[:, 0])[1][:, None], to_units(grid, hull[:, 1])[0][:, None]
    found = []
    for side, sign in enumerate((-1, 1)):
        deepest = cells.corners + ((normals >= 0) == side) * cells.sides
        in_side = sign * (normals * deepest).sum(axis=0) > sign * walled[side]
        sticks_out = ((deepest < least) | (deepest > most)).any(axis=0)
        found.append(labels[side, in_side & sticks_out])
    return np.unique(np.concatenate(found))
