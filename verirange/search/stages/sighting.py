"""Where the edge of a stage's new set seems to pass through each cell, and how it is reached."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, pick
from verirange.kernel.geometry.cells import Cells
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.stages.graphs import Step
from verirange.search.stages.charts import Charts, products, right_inverses, times
from verirange.search.stages.guides import Guide
from verirange.search.stages.tangents import FASTEST, LEAST_COSINE, Tangents, jets, newton
from verirange.search.vectors import lengths_of, put, square_to, unit

SLIDING, STILL = 0, 1
"""The ways to reach a cell: with inputs that slide along the edge, or that stay."""

_NEAR = 2.0  # times a cell's radius: an edge that seems nearer is probed
_FLOOR, _CEILING = 2.5, 0.9  # times its side: how far below and above its middle a probe goes
_ASIDE = 0.5  # and how far from the middle
_BEND = 0.25  # of the side times the normals' spread: about what a plane then loses
_LONGEST_STEP = EXTENT / 16
_NEWTON_STEPS = 2


class Sights(NamedTuple):
    """For each cell, a plane that seems to be the edge of the new set."""

    distances: Floats
    """Of the cell's middle."""
    normals: Floats
    bends: Floats
    """About how far the edge is from flat across the cell."""
    multipliers: Floats
    starts: Floats
    """(ways, states + inputs, n): about a preimage of the middle."""
    slides: Floats
    """(states + inputs, outputs, n): how the one that slides moves with the point."""


def unsighted(step: Step, distances: Floats) -> Sights:
    r, m = step.outputs, step.states + len(step.inputs)
    shapes = (r,), (), (step.constraints,), (2, m), (m, r)
    return Sights(distances.copy(), *(np.zeros((*shape, len(distances))) for shape in shapes))


def middles_of(cells: Cells) -> Floats:
    return np.asarray(cells.corners + cells.sides / 2)


def radii_of(cells: Cells) -> Floats:
    return np.asarray(cells.sides * np.sqrt(len(cells.corners)) / 2)


def sighted(step: Step, cells: Cells, charts: Charts, guide: Guide, states: Floats) -> Sights:
    """From the best chart for each cell's middle, and the state that it gives."""
    middles, points = middles_of(cells), np.vstack([states, charts.points[step.states :]])
    seen, points = Tangents.near(step, points, charts.reach, middles).deepest(guide, middles)
    tangents = Tangents.near(step, points, charts.reach, middles)
    found = unsighted(step, seen.distances)._replace(
        normals=tangents.squared(seen.normals, points),
        multipliers=seen.multipliers,
        starts=np.stack([points, points]),
    )
    if len(rows := np.flatnonzero(abs(seen.distances) < _NEAR * radii_of(cells))):
        closer = _probed(tangents.picked(rows), guide, pick(cells, rows), pick(found, rows))
        put(found, rows, closer)
    return found


def _probed(tangents: Tangents, guide: Guide, cells: Cells, rough: Sights) -> Sights:
    """A closer look along lines through each cell: one through its middle, and some around it."""
    (r, count), way, sides = rough.normals.shape, rough.normals, cells.sides
    aside = square_to(way) * (_ASIDE * sides)
    offsets = np.concatenate([np.zeros((1, r, count)), aside, -aside])
    own = np.tile(np.arange(count), len(offsets))
    probes, bases = tangents.picked(own), np.hstack(list(middles_of(cells) + offsets))
    limits = np.array([[-_FLOOR], [_CEILING]]) * sides[own]
    heights, seen, ends = probes.edge(guide, bases, way[:, own], -rough.distances[own], limits)

    def by_line(table: Floats) -> Floats:
        return table.reshape(*table.shape[:-1], len(offsets), count)

    # The normals are carried from the old set, for differences of heights would be too rough.
    facings = by_line(probes.squared(seen.facings, ends))
    mean = unit(facings.sum(axis=1))
    bends = lengths_of(facings - mean[:, None]).max(axis=0) * sides * _BEND
    normals = np.where((mean * way).sum(axis=0) > LEAST_COSINE, mean, way)
    distances = by_line(seen.distances - heights).mean(axis=0) * (normals * way).sum(axis=0)

    slides = tangents.sliding(ends[:, :count], sides)
    slid = ends[:, :count] - times(slides, heights[:count] * way)
    starts = np.stack([slid, rough.starts[STILL]])
    return Sights(distances, normals, bends, seen.multipliers[:, :count], starts, slides)


def planes(step: Step, starts: Floats, slides: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """Near the starts and the slides: preimages of the targets, and right inverses there."""
    s, r = step.states, step.outputs
    for _ in range(_NEWTON_STEPS):
        starts = newton(step, starts, targets, _LONGEST_STEP)
    slopes = jets(step, starts)[1][:r]
    slides = slides * (abs(slides).max(axis=(0, 1)) < 2 * FASTEST)
    rest = np.eye(r)[..., None] - products(slopes, slides)
    slides[:s] += products(right_inverses(slopes[:, :s]), rest)
    return starts, slides
