"""The sheets of a range while they grow, and all of them laid on one set of cut cells."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Floats, Ints, centres, joined
from verirange.kernel.claims import Cuts, Grid, Inclusions, Miss, RangeClaim, Sheet
from verirange.kernel.geometry import cuts, slabs
from verirange.kernel.geometry.cells import TOP
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.polytopes import hull_of, plain, stacked
from verirange.kernel.geometry.sides import Layout, SideRegions, regions_of
from verirange.kernel.rules.paving import common
from verirange.kernel.rules.regions import Layer
from verirange.kernel.rules.tiles import images
from verirange.kernel.stages.chain import Known
from verirange.kernel.system import Limits, System
from verirange.search.budget import Budget
from verirange.search.cells import cutting
from verirange.search.cells.grids import grid_around, unit_volume
from verirange.search.cells.losses import Stock, Task
from verirange.search.cells.sets import Sets, counted, volume_off
from verirange.search.cells.shares import inner_volume
from verirange.search.cells.undecided import Undecided
from verirange.search.equations.solving import Counting, counting
from verirange.search.points import Cloud, cloud_of, scatter
from verirange.search.ranges.covers import GrowingCover, first_cover
from verirange.search.ranges.pacing import Plan
from verirange.search.ranges.seeds import mark
from verirange.search.tiles import TileRows, no_tiles
from verirange.search.trees import NO_INTS

_CLOUD = 2048  # samples of a sheet
_MISS_SHARE, _LEAST_MISS = 1 / 8, 400  # of the planned leaves, and at least: the splits for a miss


class Setting(NamedTuple):
    """What stays the same from round to round."""

    system: System
    cloud: Cloud
    scale: Floats
    window: Limits


class GrowingSheet(NamedTuple):
    system: System
    """With the disturbances in the sheet's box."""
    inward: bool
    """The sheet serves the inner set."""
    outward: bool
    """It serves the outer set."""
    cloud: Cloud
    cover: GrowingCover
    tiles: TileRows
    seeds: Counting
    inclusions: Inclusions
    misses: tuple[Miss, ...] = ()
    buried: Ints = NO_INTS

    def frozen(self) -> Sheet:
        system = self.system
        cover, seeds = self.cover.frozen(system), self.seeds
        facts = (self.tiles.frozen(), self.inclusions, seeds.boxes, self.misses, self.buried)
        return Sheet(system.disturbances.outward, cover, NO_INTS, *facts, seeds.solutions)


class Snapshot(NamedTuple):
    """The sheets, and the sets that the kernel will find from them."""

    sheets: list[GrowingSheet]
    layers: list[Layer]
    sets: CutSets
    hull: Floats
    undecided: Undecided
    inner: float
    """About the inner volume, in the grid's units."""
    loss: float
    """About how much of the undecided volume is the cells' doing, in the same."""

    @property
    def gap(self) -> float:
        """As floats estimate it."""
        return self.undecided.gap(self.inner, volume_off(self.sets.grid, self.hull))

    @property
    def cuts(self) -> Cuts:
        _, cells, normals = self.sets.layout
        return Cuts(TOP - cells.levels, normals.T, 0.0)

    def sets_for(self, claim: RangeClaim) -> Sets:
        hull = common([layer.hull for layer in self.layers])
        known = Known(self.sets, hull, partial=False)
        return Sets(claim, known, self.undecided, self.inner, volume_off(self.sets.grid, self.hull))


def takes_tiles(system: System) -> bool:
    """Whether there are pivots for a tile, and few enough for it to be laid on cells."""
    return len(system.pivoted) <= min(system.variables, quotas.WALL_NORMALS)


def start(
    budget: Budget, system: System, scale: Floats, *, inward: bool, outward: bool
) -> GrowingSheet:
    cloud = cloud_of(system, scatter(budget.rng, system, _CLOUD))
    cover = first_cover(budget.ev, system, scale)
    boxes, pivots, normals, offsets = no_tiles(system, solving=False)
    inclusions = Inclusions(boxes, pivots, normals, offsets[..., 0], offsets)
    tiles = no_tiles(system, solving=takes_tiles(system))
    seeds, _ = counting(budget.ev, system, cloud.inputs[:0])
    return GrowingSheet(system, inward, outward, cloud, cover, tiles, seeds, inclusions)


def lay(budget: Budget, setting: Setting, sheets: Sequence[GrowingSheet], plan: Plan) -> Snapshot:
    """Choose the cells, and mark the regions that matter."""
    _, cloud, scale, window = setting
    boxes = [sheet.cover.walls.offsets[:, : len(scale)] for sheet in sheets]
    grid = grid_around(boxes, window, cloud.outputs, scale)
    hulls = list(map(hull_of, boxes))
    hull = common([window.outward, *hulls])
    box = counted(grid, hull)
    tolerance = plan.tolerance / unit_volume(grid, scale)
    walls, tiles = _stocks(budget, grid, sheets)
    wishes = tolerance, plan.cells, plan.tile_weight, budget.memory_limit
    task = Task(walls, tiles, len(sheets), box, *wishes)
    cut = cutting.cut(budget.map, task)
    regions = regions_of(Layout(grid, cut.cells, cut.normals), list(cut.walled), hulls)
    marked, layers = [], []
    for sheet, own, untiled, buried in zip(sheets, regions, cut.untiled, cut.buried, strict=True):
        sheet = _marked(budget, scale, sheet, own, box, plan)
        marked.append(sheet._replace(buried=np.flatnonzero(buried)))
        layers.append(_layer(budget, sheet, own, untiled))
    each = [layer.sets for layer in layers if isinstance(layer.sets, CutSets)]
    sets = cuts.combined(each, sum(sheet.inward for sheet in sheets))
    undecided = Undecided.of(sets, box)
    losses = cut.losses[np.searchsorted(cut.keys, undecided.layout.cells.keys)]
    loss = float(np.minimum(losses, undecided.volumes).sum())
    return Snapshot(marked, layers, sets, hull, undecided, inner_volume(sets, box), loss)


def _stocks(budget: Budget, grid: Grid, sheets: Sequence[GrowingSheet]) -> tuple[Stock, Stock]:
    walls, tiles = [], []
    for sheet in sheets:
        polytopes = stacked(sheet.cover.walls.polytopes(len(grid.shape)))
        walls.append(cuts.in_units(budget.map, grid, polytopes, inner=False))
        polytopes = stacked(sheet.tiles.polytopes(len(grid.shape)), plain(sheet.inclusions.images))
        tiles.append(cuts.in_units(budget.map, grid, polytopes, inner=True))
    return Stock.of(walls), Stock.of(tiles)


def _marked(
    budget: Budget, scale: Floats, sheet: GrowingSheet, regions: SideRegions, box: Ints, plan: Plan
) -> GrowingSheet:
    """The sheet with seeds and misses for these regions."""
    goal = plan.goal / unit_volume(regions.layout.grid, scale)
    allowance = max(int(plan.leaves * _MISS_SHARE), _LEAST_MISS) * sheet.outward
    known = (
        joined([cloud_of(sheet.system, centres(sheet.seeds.boxes)), sheet.cloud]),
        sheet.misses,
    )
    seeds, misses = mark(budget.ev, sheet.system, scale, box, regions, *known, goal, allowance)
    return sheet._replace(seeds=seeds, misses=misses)


def _layer(budget: Budget, sheet: GrowingSheet, regions: SideRegions, untiled: Ints) -> Layer:
    """The sets that the kernel will make of the sheet."""
    system, walls = sheet.system, sheet.cover.walls
    r, seeds = system.outputs, sheet.seeds
    seeded = regions.holding(images(budget.ev, system, seeds.boxes, seeds.solutions, str))
    missed = regions.holding(np.reshape([miss.box for miss in sheet.misses], (-1, r, 2)))
    doubted = slabs.common(regions.without(seeded), untiled)
    sets = CutSets(regions.layout, doubted, regions.without(missed, regions.beyond))
    return Layer(sets, hull_of(walls.offsets[:, :r]), regions, seeded, missed, partial=False)
