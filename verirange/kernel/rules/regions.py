"""One sheet laid on the cells (proofs/regions.md).

The range's boundary lies in the walls. So a connected region that meets no wall is inside the
range or outside it as a whole, and one point tells which.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, Ints, spans
from verirange.kernel.claims import Grid, Rule, Sheet, Tiles
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry import cuts, slabs
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.polytopes import Polytopes, hull_of, plain, stacked, tile_polytopes
from verirange.kernel.geometry.raster import rasterise
from verirange.kernel.geometry.rows import COARSEST, RowRegions, RowSets, regions_between
from verirange.kernel.geometry.runs import union
from verirange.kernel.geometry.sides import Layout, SideRegions, regions_of
from verirange.kernel.require import at, inside, require, require_each, require_shape
from verirange.kernel.rules.covers import (
    OUTER_RULES,
    check_cover,
    check_miss,
    polytopes_of,
    require_disturbances,
)
from verirange.kernel.rules.loops import check_loop
from verirange.kernel.rules.tiles import check_inclusions, check_tiles, images
from verirange.kernel.system import System


class Wound(NamedTuple):
    """What a loop proves: a connected set that meets no wall, and holds a seed, is reached."""

    walls: Polytopes
    seeds: Floats


class Facts(NamedTuple):
    """What a sheet proves for each disturbance in its box, before any geometry."""

    walls: Polytopes
    tiles: Polytopes
    inclusions: Polytopes
    reached: Floats
    """Boxes that each hold a point of the range."""
    missed: Floats
    """Boxes that hold none."""
    partial: bool
    buried: Ints
    coarseness: Ints
    """Both say how the walls are to be laid: on cut cells, and on rows."""
    loops: tuple[Wound, ...] = ()
    covered: bool = False
    """The walls come from models, and hold all of the range, not only its boundary."""

    @property
    def hull(self) -> Floats:
        return hull_of(self.walls.boxes)


class Layer(NamedTuple):
    """For each disturbance in a sheet's box, the inner set is reached, and nothing outside is."""

    sets: CutSets | RowSets
    hull: Floats
    """A box around the range."""
    regions: SideRegions | RowRegions
    seeded: Ints
    """The region that each seed marks, or -1."""
    missed: Ints
    """The same for each miss."""
    partial: bool
    unwound: tuple[Ints, ...] = ()
    """For each loop, the slabs beyond which it shows the cells to be inner."""


def check_sheet(ev: Evaluator, system: System, sheet: Sheet) -> Facts:
    require_disturbances(system, sheet.disturbances)
    system, r = system.under(sheet.disturbances), system.outputs
    with at("cover"):
        partial = check_cover(ev, system, sheet.cover, OUTER_RULES | {Rule.REGULAR, Rule.EDGE})
    check_tiles(ev, system, sheet.tiles)
    check_inclusions(ev, system, sheet.inclusions)
    for facts, name in ((sheet.tiles, "tile {}"), (sheet.inclusions, "inclusion {}")):
        holds = inside(sheet.disturbances, facts.boxes[:, system.variables :])
        require_each(holds, name.format, "it does not hold for all of the sheet's disturbances")
    reached = images(ev, system, sheet.seeds, sheet.solutions, "seed {}".format)
    for i, miss in enumerate(sheet.misses):
        with at(f"miss {i}"):
            check_miss(ev, system, miss)
    loops = []
    for i, loop in enumerate(sheet.loops):
        with at(f"loop {i}"):
            loops.append(Wound(check_loop(ev, system, loop), loop.seeds))
    missed = np.reshape([miss.box for miss in sheet.misses], (-1, r, 2))
    tiles, inclusions = reached_by(sheet.tiles, r), plain(sheet.inclusions.images)
    walls, hints = polytopes_of(sheet.cover, r), (sheet.buried, sheet.coarseness)
    rules = set(sheet.cover.tree.rules.tolist())
    covered = sheet.cover.models is not None and rules.isdisjoint({Rule.REGULAR, Rule.EDGE})
    return Facts(walls, tiles, inclusions, reached, missed, partial, *hints, tuple(loops), covered)


def reached_by(tiles: Tiles, r: int) -> Polytopes:
    """The tiles among the r outputs. Those that solve equalities are sliced where these are 0."""
    boxes, normals, offsets = tile_polytopes(tiles)
    return Polytopes(boxes[:, :r], normals[..., :r], offsets)


def on_cuts(ev: Evaluator, layout: Layout, sheets: Sequence[Facts]) -> list[Layer]:
    walled = [_walled(ev, layout, facts) for facts in sheets]
    found = regions_of(layout, walled, [facts.hull for facts in sheets])
    return [_marked(ev, *pair) for pair in zip(found, sheets, strict=True)]


def _walled(ev: Evaluator, layout: Layout, facts: Facts) -> Ints:
    """For each cell, a slab that holds its share of the walls."""
    every = np.arange(len(layout.cells.keys))
    require(facts.buried.ndim == 1 and np.isin(facts.buried, every).all(), "a buried cell is none")
    exposed = np.delete(every, facts.buried)
    walls = cuts.in_units(ev.map, layout.grid, stacked(facts.walls), inner=False)
    walled = np.repeat(slabs.EVERYTHING, len(every), axis=1)
    walled[:, exposed] = cuts.lay(ev.map, layout, exposed, walls, inner=False, blunt=facts.covered)
    return walled


def _marked(ev: Evaluator, regions: SideRegions, facts: Facts) -> Layer:
    layout = regions.layout
    seeded, missed = regions.holding(facts.reached), regions.holding(facts.missed)
    doubted, possible = regions.without(seeded), regions.without(missed, regions.beyond)
    possible = slabs.common(possible, regions.walled) if facts.covered else possible
    undecided = np.flatnonzero(np.less_equal(*slabs.common(doubted, possible)))
    tiles = cuts.in_units(ev.map, layout.grid, stacked(facts.tiles, facts.inclusions), inner=True)
    untiled = cuts.lay(ev.map, layout, undecided, tiles, inner=True)
    doubted[:, undecided] = slabs.common(doubted[:, undecided], untiled)
    unwound = tuple(_unwound(ev, layout, loop) for loop in facts.loops)
    sets = CutSets(layout, reduce(slabs.common, unwound, doubted), possible)
    return Layer(sets, facts.hull, regions, seeded, missed, facts.partial, unwound)


def _unwound(ev: Evaluator, layout: Layout, loop: Wound) -> Ints:
    """For each cell, a slab that holds all of it but the regions of a loop's seeds."""
    regions = loop_regions(ev, layout, loop.walls)
    return regions.without(regions.holding(spans(loop.seeds, loop.seeds)))


def loop_regions(ev: Evaluator, layout: Layout, walls: Polytopes) -> SideRegions:
    solids = cuts.in_units(ev.map, layout.grid, stacked(walls), inner=False)
    walled = cuts.lay(ev.map, layout, np.arange(len(layout.cells.keys)), solids, inner=False)
    [regions] = regions_of(layout, [walled], [hull_of(walls.boxes)])
    return regions


def on_rows(ev: Evaluator, grid: Grid, facts: Facts) -> Layer:
    require(not facts.loops, "loops need cut cells")
    coarseness = facts.coarseness
    require_shape(coarseness, (len(facts.walls.boxes),), "coarseness")
    require(np.isin(coarseness, range(COARSEST + 1)).all(), "a coarseness is out of range")
    regions = regions_between(ev, grid, facts.walls, coarseness)
    seeded, missed = regions.holding(facts.reached), regions.holding(facts.missed)
    tiled = (rasterise(ev, grid, one, inner=True) for one in (facts.tiles, facts.inclusions))
    inner, outside = union([regions.cells(seeded), *tiled]), regions.cells(missed, regions.beyond)
    return Layer(RowSets(grid, inner, outside), facts.hull, regions, seeded, missed, facts.partial)
