"""One sheet improved where the last snapshot left points undecided: new tiles, then finer walls."""

from functools import partial
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, joined
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.grid import extent
from verirange.search.budget import Budget
from verirange.search.cells.grids import unit_volume
from verirange.search.cells.undecided import Undecided, undecided_at
from verirange.search.ranges import tiling
from verirange.search.ranges.pacing import Plan
from verirange.search.ranges.refining import refine
from verirange.search.ranges.sampling import holders, points_in, wanted_volume
from verirange.search.ranges.sheets import GrowingSheet, Snapshot, takes_tiles
from verirange.search.scheduler import Working
from verirange.search.tiles import TileRows, no_tiles

_POINTS_PER_TILE, _LEAST_POINTS = 16, 1024  # that show what tiles are worth
_TELLING_POINTS = 16  # if tiles hold fewer, that says little
_UNSEEN = 0.02  # the exposure of a wall whose samples all missed it


class Gains(NamedTuple):
    tiled: float
    """The share of the undecided volume that new tiles hold."""
    shrunk: float
    """The factor by which the walls shrank."""


class _Need(NamedTuple):
    """What is undecided, and wants a sheet's work."""

    cells: Undecided
    at: tiling.Wanted


def improve(
    budget: Budget, scale: Floats, snapshot: Snapshot, i: int, plan: Plan
) -> Working[tuple[GrowingSheet, Gains]]:
    sheet, need, frame = snapshot.sheets[i], _need(snapshot, i), extent(snapshot.sets.grid)
    system, walls = sheet.system, sheet.cover.walls
    points, owners = points_in(budget.rng, walls.polytopes(len(scale)), scale, frame)
    exposed, tiled = need.at(points), 0.0
    if sheet.inward and takes_tiles(system):
        near = walls.boxes[np.unique(owners[exposed])]
        spread, by_spread = _tiles_anywhere(budget, scale, sheet, need, near, plan.tiles)
        bridges, by_bridges = _bridges(budget, scale, sheet, need.cells, plan.bridges)
        fresh, tiled = joined([spread, bridges]), min(by_spread + by_bridges, 1.0)
        exposed[exposed] = ~_held(fresh, points[exposed])
        sheet = sheet._replace(tiles=joined([sheet.tiles, fresh]))
    exposure = _exposure(len(walls.nodes), points, owners, exposed)
    dive = bool(np.isinf(snapshot.hull).any())
    cover, shrunk = yield from refine(
        budget, system, scale, frame, sheet.cover, exposure, plan, dive=dive
    )
    return sheet._replace(cover=cover), Gains(tiled, shrunk)


def _need(snapshot: Snapshot, i: int) -> _Need:
    sets, undecided, own = snapshot.sets, snapshot.undecided, snapshot.layers[i].sets
    assert isinstance(own, CutSets)
    if not snapshot.sheets[i].outward:  # what it has shown to be reached needs no more of its work
        sets = sets._replace(doubted=own.doubted)
        undecided = Undecided.of(sets, undecided.box)
    return _Need(undecided, partial(undecided_at, sets, snapshot.hull))


def _exposure(count: int, points: Floats, owners: Ints, exposed: Bools) -> Floats:
    """The share of each wall that is undecided, as its samples show it."""
    seen = np.bincount(owners, ~np.isnan(points[:, 0]), count) > 0
    return np.where(seen, np.bincount(owners, exposed, count) / np.bincount(owners), _UNSEEN)


def _tiles_anywhere(
    budget: Budget, scale: Floats, sheet: GrowingSheet, need: _Need, near: Floats, count: int
) -> tuple[TileRows, float]:
    """Also returns the share of the undecided volume that they hold."""
    system, grid, volumes = sheet.system, need.cells.layout.grid, need.cells.volumes
    points = _targets(budget, need.cells, volumes * ~need.cells.enclosed, count)
    if not len(points):
        return no_tiles(system), 0.0
    found = tiling.anywhere(budget, system, scale, need.at, points, near, count)
    tiles = tiling.proved_tiles(budget, system, scale, found)
    held = _held(tiles, points)
    if held.sum() >= _TELLING_POINTS:
        return tiles, held.mean() * volumes[~need.cells.enclosed].sum() / volumes.sum()
    # So little of what is undecided is better measured from within the tiles.
    gain = wanted_volume(budget.rng, tiles.polytopes(len(scale)), scale, extent(grid), need.at)
    return tiles, gain / unit_volume(grid, scale) / volumes.sum()


def _bridges(
    budget: Budget, scale: Floats, sheet: GrowingSheet, undecided: Undecided, count: int
) -> tuple[TileRows, float]:
    """The same for tiles across inner walls."""
    system, volumes = sheet.system, undecided.volumes * undecided.enclosed
    measure = _targets(budget, undecided, volumes, count)
    if not len(measure):
        return no_tiles(system), 0.0
    # However thin a wall is, it shows in a picture, so half of the targets go by area.
    seen = _targets(budget, undecided, undecided.areas * undecided.enclosed, count)
    aims = np.stack([measure, seen], axis=1).reshape(-1, len(scale))
    found = tiling.bridges(budget, system, scale, sheet.cloud, aims, count)
    tiles = tiling.proved_tiles(budget, system, scale, found)
    return tiles, _held(tiles, measure).mean() * volumes.sum() / undecided.volumes.sum()


def _targets(budget: Budget, undecided: Undecided, weights: Floats, tiles: int) -> Floats:
    """Undecided points, of cells drawn by weight, for so many tiles to aim at."""
    count = max(tiles * _POINTS_PER_TILE, _LEAST_POINTS) if tiles else 0
    return undecided.sample(budget.rng, count, weights)


def _held(tiles: TileRows, points: Floats) -> Bools:
    return holders(tiles.polytopes(points.shape[1]), points) >= 0
