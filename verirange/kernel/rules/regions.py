"""One sheet laid on the grid (proofs/regions.md).

The range's boundary lies in the polytopes of the COVER leaves, the walls. So a connected region of
cells that meet no wall is inside the range or outside it as a whole, and one point tells which.
"""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, Ints, spans, take
from verirange.kernel.claims import Grid, Rule, Sheet, Tiles
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry.grid import (
    all_cells,
    cells_meeting,
    coarsened,
    connected,
    indices,
    refined,
    run_holding,
)
from verirange.kernel.geometry.raster import rasterise
from verirange.kernel.geometry.runs import Runs, difference, union
from verirange.kernel.require import at, inside, ordered, require, require_each, require_shape
from verirange.kernel.rules.covers import (
    OUTER_RULES,
    Polytopes,
    check_cover,
    check_miss,
    polytopes_of,
    require_disturbances,
)
from verirange.kernel.rules.tiles import check_inclusions, check_tiles, images
from verirange.kernel.system import System

COARSEST = 22


class Regions(NamedTuple):
    """The cells that meet no wall."""

    runs: Runs
    labels: Ints
    """The region of each run."""
    beyond: Ints
    """Regions that reach beyond the hull of the walls, and so are outside."""

    def holding(self, grid: Grid, boxes: Floats) -> Ints:
        """For each box of outputs, a region that holds it, or -1."""
        return np.append(self.labels, -1)[run_holding(grid, self.runs, boxes)]

    def cells(self, *regions: Ints) -> Runs:
        return take(self.runs, np.isin(self.labels, np.concatenate(regions)))


class Layer(NamedTuple):
    """For each disturbance in a sheet's box, `inner` is reached and nothing of `outside` is."""

    inner: Runs
    outside: Runs
    hull: Floats
    """A box around the range."""
    regions: Regions
    seeded: Ints
    """The region that each seed marks, or -1."""
    missed: Ints
    """The same for each miss."""
    partial: bool


def check_sheet(ev: Evaluator, system: System, grid: Grid, sheet: Sheet) -> Layer:
    require_disturbances(system, sheet.disturbances)
    system, r = system.under(sheet.disturbances), system.outputs
    with at("cover"):
        partial = check_cover(ev, system, sheet.cover, OUTER_RULES | {Rule.REGULAR})
    check_tiles(ev, system, sheet.tiles)
    check_inclusions(ev, system, sheet.inclusions)
    for facts, name in ((sheet.tiles, "tile {}"), (sheet.inclusions, "inclusion {}")):
        holds = inside(sheet.disturbances, facts.boxes[:, system.variables :])
        require_each(holds, name.format, "it does not hold for all of the sheet's disturbances")
    reached = images(ev, system, sheet.seeds, "seed {}".format)
    for i, miss in enumerate(sheet.misses):
        with at(f"miss {i}"):
            check_miss(ev, system, miss)
    walls = polytopes_of(sheet.cover, r)
    require_shape(sheet.coarseness, (len(walls.boxes),), "coarseness")
    require(np.isin(sheet.coarseness, range(COARSEST + 1)).all(), "a coarseness is out of range")

    regions = regions_between(ev, grid, walls, sheet.coarseness)
    return layer_of(ev, grid, sheet, regions, reached, partial)


def layer_of(
    ev: Evaluator, grid: Grid, sheet: Sheet, regions: Regions, reached: Floats, partial: bool
) -> Layer:
    """`reached` holds the seeds' images."""
    r = len(grid.shape)
    seeded = regions.holding(grid, reached)
    missed = regions.holding(grid, np.reshape([miss.box for miss in sheet.misses], (-1, r, 2)))
    facts = (tile_polytopes(sheet.tiles), plain(sheet.inclusions.images))
    inner = union([regions.cells(seeded), *(rasterise(ev, grid, p, inner=True) for p in facts)])
    outside = regions.cells(missed, regions.beyond)
    hull = hull_of(sheet.cover.offsets[:, :r])
    return Layer(inner, outside, hull, regions, seeded, missed, partial)


def regions_between(ev: Evaluator, grid: Grid, walls: Polytopes, coarseness: Ints) -> Regions:
    met = []
    for level in np.unique(coarseness).tolist():
        coarse = coarsened(grid, level)
        runs = rasterise(ev, coarse, take(walls, coarseness == level), inner=False)
        met.append(refined(coarse, grid, runs) if level else runs)
    runs = difference(all_cells(grid), union(met))
    labels = connected(grid, runs)
    first, last = cells_meeting(grid, hull_of(walls.boxes))
    sticks_out = (indices(grid, runs.starts) < first) | (indices(grid, runs.stops - 1) > last)
    return Regions(runs, labels, np.unique(labels[sticks_out.any(axis=1)]))


def hull_of(boxes: Floats) -> Floats:
    """The least box around the boxes; its ends cross if there are none."""
    return spans(boxes[..., 0].min(axis=0, initial=INF), boxes[..., 1].max(axis=0, initial=-INF))


def plain(boxes: Floats) -> Polytopes:
    """Boxes as polytopes."""
    return Polytopes(boxes, np.zeros((len(boxes), 0, boxes.shape[1])), np.zeros((len(boxes), 0, 2)))


def tile_polytopes(tiles: Tiles) -> Polytopes:
    """Tiles, each cut down to a box that floats say is around it. A wrong box only loses cells."""
    with np.errstate(all="ignore"):
        scale = abs(tiles.normals).max(axis=1, keepdims=True, initial=0)
        usable = np.linalg.slogdet(tiles.normals / scale).sign != 0
        inverse = np.zeros(tiles.normals.shape)
        inverse[usable] = np.linalg.inv((tiles.normals / scale)[usable])
        terms = inverse[..., None] * tiles.offsets[:, None] / scale[:, 0, :, None, None]
        lo, hi = terms.min(axis=3).sum(axis=2), terms.max(axis=3).sum(axis=2)
        boxes = spans(lo - (hi - lo) / 1024, hi + (hi - lo) / 1024)
    return Polytopes(np.where(ordered(boxes)[..., None], boxes, 0.0), tiles.normals, tiles.offsets)
