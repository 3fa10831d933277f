"""For each cell, a ball outside a mechanism's range that cuts off as much of it as can be found."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, Ints, pick
from verirange.base.work import spend
from verirange.kernel.geometry.cells import Cells
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.geometry.slabs import extents
from verirange.kernel.mechanisms.balls import off_balls
from verirange.kernel.mechanisms.clearances import FRACTION, Table, clearances
from verirange.kernel.mechanisms.joints import Motion, squares_of
from verirange.search.budget import Budget
from verirange.search.cells.shares import slab_shares
from verirange.search.mechanisms.spheres import SPARE, Bites, Cubes, Spheres, deepest
from verirange.search.vectors import lengths_of, put, square_to, unit

_COARSER = 2  # times the tables' pitch: that of the map by which centres are sought
_FEWEST, _MOST_CHUNKS = 2**11, 16  # cubes that are worth a worker
_WORK_PER_GUESS = 150
_LANDMARKS = 2000
NEAR = 1.2  # times its side: a ball that is further from a cube's middle misses it
_INWARD = 0.95  # of the map's reach: a search that starts beyond it sees no slope
_STRIDES = (0.24, 0.16, 0.1, 0.06, 0.04, 0.025)  # of the way from the cell to the centre
_ONWARD = 2.0  # along that way, strides are so much longer


class Surroundings(NamedTuple):
    """The distances from a mechanism's range: as the kernel finds them, and roughly."""

    motion: Motion
    table: Table
    rough: Table
    """Of distances themselves, between whose nodes they are a guess."""
    landmarks: Spheres
    """Balls from whose centres the search starts."""


def _guess(rough: Table, radius: int, centres: Floats) -> Floats:
    """About their distances from a range that lies within the radius."""
    lengths = lengths_of(centres)
    near = centres * (rough.reach / np.maximum(lengths, rough.reach))
    return np.where(lengths <= rough.reach, rough.at(near.astype(np.int64)), lengths - radius)


def surroundings_of(budget: Budget, motion: Motion, table: Table, margin: int) -> Surroundings:
    step = table.step * _COARSER
    pitch, reach = step << FRACTION, min(motion.after + margin, EXTENT - 1)
    nodes = reach // pitch + 2
    shape = (2 * nodes + 1,) * len(motion.shifts)
    points = (np.indices(shape).reshape(len(shape), -1) - nodes) * pitch
    used = np.flatnonzero(squares_of(points) <= (reach + 2 * pitch) ** 2)
    distances = np.zeros(points.shape[1], dtype=np.int64)
    distances[used] = clearances(budget.map, motion, table, points[:, used])

    # Small balls are the only ones in a hollow, and each serves few cells.
    clear = np.flatnonzero((distances > 0) & (squares_of(points) <= reach**2))
    weights = (distances[clear] + pitch) ** -2.0
    count = min(_LANDMARKS, len(clear))
    chosen = budget.rng.choice(clear, count, replace=False, p=weights / weights.sum())
    rough = Table(distances.reshape(shape), step, reach)
    landmarks = Spheres.at(points[:, chosen], distances[chosen])
    return Surroundings(motion, table, rough, landmarks)


def balls_outside(budget: Budget, around: Surroundings, cubes: Cubes, parents: Spheres) -> Spheres:
    """A ball that is too far from its cube to matter keeps the radius that was guessed for it."""
    found = parents.copied()
    rows = np.flatnonzero(~Bites.of(parents, cubes).whole)
    cubes = pick(cubes, rows)
    inherited = parents.centres[:, rows]
    within = np.maximum(_INWARD * around.rough.reach, lengths_of(cubes.middles))
    inherited *= within / np.maximum(lengths_of(inherited), within)
    parts = np.array_split(np.arange(len(rows)), min(len(rows) // _FEWEST + 1, _MOST_CHUNKS))
    rough = around.rough, around.motion.after
    chunks = [(*rough, around.landmarks, pick(cubes, x), inherited[:, x]) for x in parts]
    centres = np.hstack(list(budget.map(_centres, chunks)))
    radii = _guess(*rough, centres)
    near = np.flatnonzero(lengths_of(centres - cubes.middles) - radii < NEAR * cubes.sides)
    points = centres[:, near].astype(np.int64)
    radii[near] = clearances(budget.map, around.motion, around.table, points) - SPARE
    found.centres[:, rows], found.radii[rows] = centres, radii.clip(0)
    return found


def aimed(
    budget: Budget, around: Surroundings, cells: Cells, balls: Spheres, normals: Ints
) -> Spheres:
    """Each cell's ball, or one as far off along the cell's normal if that leaves less of it."""
    cubes, found = Cubes.of(cells), balls.copied()
    rows = np.flatnonzero(Bites.of(balls, cubes).some & normals.any(axis=0))
    cells, middles, old = pick(cells, rows), cubes.middles[:, rows], pick(balls, rows)
    centres = middles + unit(own := normals[:, rows]) * lengths_of(old.centres - middles)
    points = np.rint(centres).clip(-EXTENT, EXTENT).astype(np.int64)
    radii = clearances(budget.map, around.motion, around.table, points) - SPARE
    new = Spheres.at(points, radii.clip(0))
    better = np.flatnonzero(left_by(cells, new, own) < left_by(cells, old, own))
    put(found, rows[better], pick(new, better))
    return found


def left_by(cells: Cells, balls: Spheres, normals: Ints) -> Floats:
    """The share of each cell that its ball leaves, if it is cut across this normal."""
    parts = off_balls(cells, balls.centres.astype(np.int64), balls.radii.astype(np.int64))
    return slab_shares(cells.corners, cells.far_corners, normals, extents(parts, normals))


def _centres(
    rough: Table, radius: int, landmarks: Spheres, cubes: Cubes, inherited: Floats
) -> Floats:
    """The better of those that are found from each cube's parent, and from a landmark."""
    starts = inherited, deepest(landmarks, cubes.middles).centres
    (own, merits), (others, theirs) = (_climbed(rough, radius, cubes, x) for x in starts)
    return np.rint(np.where(merits >= theirs, own, others)).clip(-EXTENT, EXTENT)


def _climbed(rough: Table, radius: int, cubes: Cubes, centres: Floats) -> tuple[Floats, Floats]:
    """By ever shorter steps along the way from each middle, and across it. Also their merits."""

    def merits(centres: Floats) -> Floats:
        lengths = np.maximum(lengths_of(centres - cubes.middles), cubes.sides / 2)
        spend(_WORK_PER_GUESS * len(lengths))
        return cubes.cuts(lengths, _guess(rough, radius, centres))

    best = merits(centres)
    for stride in _STRIDES:
        ways = centres - cubes.middles
        for step in (_ONWARD * ways, *(square_to(unit(ways)) * lengths_of(ways))):
            for sign in (1, -1):
                found = merits(tried := centres + sign * stride * step)
                centres, best = np.where(found > best, tried, centres), np.maximum(found, best)
    return centres, best
