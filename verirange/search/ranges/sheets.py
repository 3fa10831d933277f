"""One sheet of a range while it is worked on: laid on a grid, then improved."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, joined, take
from verirange.kernel.claims import Grid, Inclusions, Miss, Rule, Sheet
from verirange.kernel.geometry.grid import all_cells, extent
from verirange.kernel.geometry.raster import rasterise
from verirange.kernel.geometry.runs import Runs, difference, intersection
from verirange.kernel.rules.regions import (
    COARSEST,
    Layer,
    layer_of,
    regions_between,
    tile_polytopes,
)
from verirange.kernel.rules.tiles import images
from verirange.kernel.system import System
from verirange.search.budget import Budget
from verirange.search.leaves import cover_of
from verirange.search.points import Cloud, as_boxes, cloud_of, finite, scatter
from verirange.search.ranges.grids import cell_sides, overlap, size
from verirange.search.ranges.pacing import Plan
from verirange.search.ranges.seeds import mark
from verirange.search.ranges.tiling import new_tiles
from verirange.search.ranges.walls import Draft, first_draft, refine
from verirange.search.tiles import TileRows, no_tiles

_CLOUD = 2048


class Work(NamedTuple):
    system: System
    """With the disturbances in the sheet's box."""
    inward: bool
    """The sheet serves the inner set."""
    outward: bool
    """It serves the outer set."""
    cloud: Cloud
    draft: Draft
    tiles: TileRows
    seeds: Cloud
    inclusions: Inclusions
    misses: tuple[Miss, ...] = ()


def start(budget: Budget, system: System, scale: Floats, *, inward: bool, outward: bool) -> Work:
    cloud = cloud_of(system, scatter(budget.rng, system, _CLOUD))
    draft = first_draft(budget.ev, system, scale)
    boxes, pivots, normals, offsets = tiles = no_tiles(system)
    inclusions = Inclusions(boxes, pivots, normals, offsets[..., 0], offsets)
    return Work(system, inward, outward, cloud, draft, tiles, take(cloud, slice(0)), inclusions)


def lay(
    budget: Budget, work: Work, scale: Floats, grid: Grid, plan: Plan
) -> tuple[Work, Sheet, Layer]:
    """Mark the regions that matter, and drop the tiles that they make needless."""
    ev, system, (splits, closed, walls) = budget.ev, work.system, work.draft
    # A loose wall loses little on rows up to half as high as its slack.
    height = (cell_sides(grid) / scale)[:-1].max(initial=0.0)
    coarseness = np.clip(finite(np.log2(walls.slack / 2 / height)), 0, COARSEST).astype(np.int64)
    regions = regions_between(ev, grid, walls.polytopes(system.outputs), coarseness)
    cloud = joined([work.seeds, work.cloud])
    least = plan.goal / 500 / (cell_sides(grid) / scale).prod()
    allowance = max(plan.leaves // 8, 400) * work.outward
    seeds, misses = mark(ev, system, scale, grid, regions, cloud, work.misses, least, allowance)
    inputs = as_boxes(system.limits, seeds.inputs)
    reached = images(ev, system, inputs, str)
    tiles = work.tiles
    if len(inputs) and len(tiles.boxes):
        rest = difference(all_cells(grid), regions.cells(regions.holding(grid, reached)))
        tiles = take(tiles, _held(budget, tiles, grid, rest) > least / len(tiles.boxes))
    cover, order = cover_of(splits, closed, walls.nodes, walls.normals, walls.offsets)
    facts = (tiles.frozen(), work.inclusions, inputs, misses)
    sheet = Sheet(system.disturbances.outward, cover, coarseness[order], *facts)
    partial = bool(walls.partial.any() or Rule.UNDEFINED in closed.rules)
    layer = layer_of(ev, grid, sheet, regions, reached, partial)
    return work._replace(tiles=tiles, seeds=seeds, misses=misses), sheet, layer


def _held(budget: Budget, tiles: TileRows, grid: Grid, runs: Runs) -> Floats:
    """About how many cells of a set each tile holds."""
    polytopes = tile_polytopes(tiles.frozen())
    return overlap(budget.ev, grid, polytopes, runs, 64 * len(grid.shape), inner=True)


def improve(
    budget: Budget,
    work: Work,
    scale: Floats,
    grid: Grid,
    undecided: Runs,
    plan: Plan,
    *,
    dive: bool,
) -> tuple[Work, int]:
    """Try tiles on the undecided cells, and split the walls that meet them.

    Returns the work and the number of cells that the new tiles gain.
    """
    ev, system, walls, gain = budget.ev, work.system, work.draft.walls, 0
    polytopes = walls.polytopes(system.outputs)
    exposure = overlap(ev, grid, polytopes, undecided, 8 * len(scale), inner=False)
    if work.inward and plan.tiles:
        near = walls.boxes[exposure > 0]
        fresh = new_tiles(budget, system, scale, grid, undecided, near, plan.tiles)
        worth = size(undecided) / (100 * (len(walls.nodes) + len(work.tiles.boxes)) + 100)
        fresh = take(fresh, _held(budget, fresh, grid, undecided) > worth)
        covered = rasterise(ev, grid, tile_polytopes(fresh.frozen()), inner=True)
        gain = size(intersection([covered, undecided]))
        work = work._replace(tiles=joined([work.tiles, fresh]))
    exposure *= (cell_sides(grid) / scale).prod()
    draft = refine(budget, system, scale, extent(grid), work.draft, exposure, plan, dive=dive)
    return work._replace(draft=draft), gain
