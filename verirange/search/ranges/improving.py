"""One sheet improved where the last snapshot left points undecided: new tiles, then finer walls."""

from functools import partial
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, joined, pick, take
from verirange.kernel.geometry import cuts
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.grid import extent
from verirange.kernel.geometry.polytopes import tile_polytopes
from verirange.kernel.geometry.sides import SideRegions
from verirange.kernel.geometry.slabs import meetings
from verirange.kernel.rules.regions import Layer
from verirange.search.budget import Budget
from verirange.search.cells.undecided import Undecided, undecided_at
from verirange.search.ranges import tiling
from verirange.search.ranges.pacing import Plan
from verirange.search.ranges.refining import refine
from verirange.search.ranges.sampling import holders, points_in
from verirange.search.ranges.sheets import GrowingSheet, Snapshot
from verirange.search.tiles import TileRows

_POINTS_PER_TILE, _LEAST_POINTS = 16, 1024  # that show what tiles are worth
_UNSEEN = 0.02  # the exposure of a wall whose samples all missed it
_MANY_TILES = 64  # fewer are not worth sorting out


class Gains(NamedTuple):
    tiled: float
    """The share of the undecided volume that new tiles hold."""
    shrunk: float
    """The factor by which the walls shrank."""


def improve(
    budget: Budget, scale: Floats, snapshot: Snapshot, i: int, plan: Plan
) -> tuple[GrowingSheet, Gains]:
    sheet, layer, undecided = snapshot.sheets[i], snapshot.layers[i], snapshot.undecided
    system, sets, frame = sheet.system, snapshot.sets, extent(snapshot.sets.grid)
    assert isinstance(layer.sets, CutSets)
    if not sheet.outward:  # what this sheet has shown to be reached needs no more of its work
        sets = sets._replace(doubted=layer.sets.doubted)
        undecided = Undecided.of(sets, undecided.box)
    wanted = partial(undecided_at, sets, snapshot.hull)
    walls = sheet.cover.walls
    points, owners = points_in(budget.rng, walls.polytopes(len(scale)), scale, frame)
    exposed, tiled = wanted(points), 0.0
    if sheet.inward:
        near = walls.boxes[np.unique(owners[exposed])]
        fresh, tiled = _new_tiles(budget, scale, sheet, undecided, wanted, near, plan)
        exposed[exposed] = holders(tile_polytopes(fresh.frozen()), points[exposed]) < 0
        sheet = sheet._replace(tiles=joined([_still_needed(budget, sheet, layer), fresh]))
    count = len(walls.nodes)
    seen = np.bincount(owners, ~np.isnan(points[:, 0]), count) > 0
    exposure = np.where(seen, np.bincount(owners, exposed, count) / np.bincount(owners), _UNSEEN)
    dive = bool(np.isinf(snapshot.hull).any())
    cover, shrunk = refine(budget, system, scale, frame, sheet.cover, exposure, plan, dive=dive)
    return sheet._replace(cover=cover), Gains(tiled, shrunk)


def _new_tiles(
    budget: Budget,
    scale: Floats,
    sheet: GrowingSheet,
    undecided: Undecided,
    wanted: tiling.Wanted,
    near: Floats,
    plan: Plan,
) -> tuple[TileRows, float]:
    """Also returns the share of the undecided volume that they hold."""
    system, rng, volumes = sheet.system, budget.rng, undecided.volumes
    fresh, gain = [take(sheet.tiles, slice(0))], 0.0
    if system.variables < system.outputs or not volumes.sum() > 0:
        return fresh[0], gain
    for count, cells in ((plan.tiles, ~undecided.enclosed), (plan.bridges, undecided.enclosed)):
        if not count or not volumes[cells].sum() > 0:
            continue
        points = undecided.sample(
            rng, max(count * _POINTS_PER_TILE, _LEAST_POINTS), volumes * cells
        )
        if cells is undecided.enclosed:
            found = tiling.bridges(budget, system, scale, sheet.cloud, points, count)
        else:
            found = tiling.anywhere(budget, system, scale, wanted, points, near, count)
        tiles = tiling.proved_tiles(budget, system, scale, found)
        held = (holders(tile_polytopes(tiles.frozen()), points) >= 0).mean()
        fresh.append(tiles)
        gain += held * volumes[cells].sum() / volumes.sum()
    return joined(fresh), gain


def _still_needed(budget: Budget, sheet: GrowingSheet, layer: Layer) -> TileRows:
    """The tiles but those that lie deep in regions which seeds have marked."""
    regions, tiles = layer.regions, sheet.tiles
    if len(tiles.boxes) < _MANY_TILES or not len(layer.seeded):
        return tiles
    assert isinstance(regions, SideRegions)
    grid, cells, _ = regions.layout
    doubted = pick(cells, np.flatnonzero(np.less_equal(*regions.without(layer.seeded))))
    solids = cuts.in_units(budget.map, grid, tile_polytopes(tiles.frozen()), inner=True)
    return take(tiles, np.unique(meetings(doubted, solids).solids))
