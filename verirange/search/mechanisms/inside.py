"""For each cell, the host that reaches most of it.

Cells try their parents' hosts and their neighbours'. Where those fall well short of the balls
outside, new boxes are made.
"""

from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Bools, Floats, Ints, chained, pick
from verirange.kernel.geometry import slabs
from verirange.kernel.geometry.cells import Cells, keys_of
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.mechanisms.joints import Motion
from verirange.search.budget import Budget
from verirange.search.cells.shares import slab_shares, whole_normals
from verirange.search.mechanisms.boxes import box_around
from verirange.search.mechanisms.hosts import (
    NO_HOST,
    Host,
    Offers,
    Reached,
    host_of,
    reached_by,
    unreached,
)
from verirange.search.mechanisms.kinematics import Kinematics
from verirange.search.mechanisms.poses import Arm, nearest_poses
from verirange.search.mechanisms.spheres import Bites, Cubes, Spheres
from verirange.search.vectors import lengths_of, put

_SWEEPS = 6  # the most, in each of which cells try their neighbours' hosts
_STEPS = (1, 1, 2, 4)  # how many cells away those may be
_SWEPT = 0.1  # of the tolerance, over a square of the radius: a gain that is worth another
_CHUNKS = 4  # into which pairs of a cell and a host are shared,
_BYTES_PER_PAIR = 1000  # unless their hosts are larger than this, and so slow to send to a worker

# Tolerances that are lost in any case: in the square of the radius of a ball outside, times the
# range's radius, and then in depth.
_OUTER_LOSS, _PLAIN_LOSS = 1.0, 1.0

_BOX_SIDES = (0.4, 1 / 3)  # of the usual side, and of the radius: the cells that get new boxes
_TARGETS = (8, 32)  # cells for which boxes are sought at once: at first, and at most
_BEYOND = 0.03  # of the radius: a pose on the range's edge is sought from so far outside
_EDGE = 0.1  # of the radius: so far from the outer set, the range may yet end
_OFFERS = 256  # cells to which a new box is offered first
_GAIN = 0.1  # the same as _SWEPT, for each new box
_KEPT = 0.2  # of that: a box that gains less is dropped


class Store(NamedTuple):
    """The hosts that have been made. It grows during one pass."""

    kinematics: Kinematics
    motions: list[Motion]
    arm: Arm
    hosts: list[Host]


class _Level(NamedTuple):
    """The cells of one size. What they have reached, and tried, is changed in place."""

    cells: Cells
    cubes: Cubes
    outer: Spheres
    outside: Bites
    dues: Floats
    areas: Floats
    """What a whole cell is worth: its volume, in tolerances over a square of the radius."""
    best: Reached
    tried: set[int]

    @property
    def shortfalls(self) -> Floats:
        return np.maximum(self.dues - self.best.hopes, 0) * self.areas

    def offers(self, rows: Ints, hosts: Ints | int) -> Offers:
        merits, cut = self.best.merits[rows], self.outside.some[rows]
        return Offers(*pick(self.cells, rows), hosts + 0 * rows, merits, cut)


def dues_of(cells: Cells, outer: Spheres, tolerances: Floats, radius: float) -> Floats:
    """The share of each cell that the best of hosts would be sure to reach."""
    cubes, lo, hi = Cubes.of(cells), cells.corners, cells.far_corners
    outside = Bites.of(outer, cubes)
    radii = np.sqrt(outer.radii**2 + _OUTER_LOSS * tolerances * radius) + _PLAIN_LOSS * tolerances
    depths = np.where(outer.radii > 0, lengths_of(outer.centres - cubes.middles) - radii, np.inf)
    normals = whole_normals(-outside.ways)
    tops = depths.clip(-cubes.sides, cubes.sides) * lengths_of(normals)
    tops += (normals * (lo + hi)).sum(axis=0) / 2
    return slab_shares(lo, hi, normals, np.array([0 * tops + slabs.EVERYTHING[0], tops]))


def hosted(
    budget: Budget, store: Store, cells: Cells, outer: Spheres, hosts: Ints, tolerances: Floats
) -> Reached:
    """Each cell starts from one of the hosts."""
    cubes, radius = Cubes.of(cells), store.kinematics.radius
    areas = cubes.sides / tolerances * (cubes.sides / radius) ** (len(cubes.middles) - 1)
    dues = dues_of(cells, outer, tolerances, radius)
    level = _Level(
        cells, cubes, outer, Bites.of(outer, cubes), dues, areas, unreached(cells), set()
    )
    _try(budget, store, level, np.arange(len(hosts)), hosts)
    _spread(budget, store, level)
    least, most = _BOX_SIDES[0] * np.sqrt(tolerances * radius), _BOX_SIDES[1] * radius
    untried, before = (cubes.sides >= least) & (cubes.sides <= most), len(store.hosts)
    count = _TARGETS[0]
    while len(store.hosts) + count <= quotas.JOINT_BOXES:
        if _more_boxes(budget, store, level, untried, count) <= _GAIN * count:
            break
        count = min(2 * count, _TARGETS[1])
    if len(store.hosts) > before:
        _spread(budget, store, level)
    return level.best


def _try(budget: Budget, store: Store, level: _Level, rows: Ints, hosts: Ints) -> float:
    """Each of some cells takes a host, if that is better. Returns the gain."""
    count, wanted = len(level.dues), (hosts != NO_HOST) & (level.best.shares[rows] < 1)
    if not (keys := sorted(set((hosts * count + rows)[wanted].tolist()) - level.tried)):
        return 0.0
    level.tried.update(keys)
    hosts, rows = np.divmod(keys, count)
    size = sum(store.hosts[i].surface.vertices.nbytes for i in np.unique(hosts))
    shares = _CHUNKS if size < _BYTES_PER_PAIR * len(keys) else 1
    parts = np.array_split(np.arange(len(keys)), min(shares, len(keys)))
    chunks = [
        ({i: store.hosts[i] for i in set(hosts[x].tolist())}, level.offers(rows[x], hosts[x]))
        for x in parts
    ]
    return _take(level, rows, chained(list(budget.map(reached_by, chunks))))


def _take(level: _Level, rows: Ints, offers: Reached) -> float:
    order = np.argsort(-offers.merits, kind="stable")
    rows, firsts = np.unique(rows[order], return_index=True)
    gains = offers.merits[order[firsts]] - level.best.merits[rows]
    better = gains > 0
    put(level.best, rows[better], pick(offers, order[firsts[better]]))
    return float(gains[better] @ level.areas[rows[better]])


def _spread(budget: Budget, store: Store, level: _Level) -> None:
    """With the boxes that there are."""
    cells, rng = level.cells, budget.rng
    for _ in range(_SWEEPS):
        rows = np.flatnonzero(level.best.shares < 1)
        steps = np.repeat(_STEPS, len(rows))
        rows = np.tile(rows, len(_STEPS))
        moves = rng.integers(-steps, steps + 1, (len(cells.corners), len(rows))) * cells.sides[rows]
        points = (cells.corners[:, rows] + moves).clip(0, EXTENT - 1)
        hosts = level.best.hosts[np.searchsorted(cells.keys[:-1], keys_of(points))]
        wanted = (steps == 1) | (level.shortfalls[rows] > 0)
        if _try(budget, store, level, rows[wanted], hosts[wanted]) < _SWEPT:
            break


def _more_boxes(budget: Budget, store: Store, level: _Level, untried: Bools, count: int) -> float:
    """For some cells that have not had one made for them. Returns the gain."""
    if not len(rows := np.flatnonzero(weights := level.shortfalls * untried)):
        return 0.0
    chances = weights[rows] / weights.sum()
    rows = budget.rng.choice(rows, min(count, len(rows)), replace=False, p=chances)
    untried[rows] = False
    rows, poses = _poses_at(budget, store, level, rows)
    short, middles = np.flatnonzero(level.shortfalls), level.cubes.middles
    distances = (lengths_of(middles[:, short] - middles[:, [row]]) for row in rows)
    nearest = [short[np.argsort(own, kind="stable")] for own in distances]
    chunks = [
        (
            store._replace(hosts=[]),
            budget.rng.integers(2**32),
            pose,
            level.offers(near[:_OFFERS], 0),
        )
        for pose, near in zip(poses, nearest, strict=True)
    ]
    made = zip(nearest, list(budget.map(_new_host, chunks)), strict=True)
    return sum(_add(budget, store, level, near, *own) for near, own in made if own)


def _poses_at(budget: Budget, store: Store, level: _Level, rows: Ints) -> tuple[Ints, Floats]:
    """Those of some cells that seem to be reached, and poses that go furthest there."""
    (middles, sides), radius = pick(level.cubes, rows), store.kinematics.radius
    edged = (clear := -level.outside.depths[rows]) < sides + _EDGE * radius
    beyond = np.where(edged, clear + _BEYOND * radius, 0)
    targets = middles - level.outside.ways[:, rows] * beyond
    beacons = np.where(edged, level.outer.centres[:, rows], targets)
    poses, misses = nearest_poses(budget.rng, store.arm, beacons.T / radius, targets.T / radius)
    found = misses * radius - beyond < sides / 2 + _EDGE * radius * edged
    return rows[found], poses[found]


def _new_host(store: Store, seed: int, pose: Floats, offers: Offers) -> tuple[Host, Reached] | None:
    box = box_around(np.random.default_rng(seed), store.kinematics, store.arm, pose)
    host = host_of(store.motions, box)
    return host and (host, reached_by({0: host}, offers))


def _add(
    budget: Budget, store: Store, level: _Level, near: Ints, host: Host, offers: Reached
) -> float:
    """Offers a new host to ever more cells, from the nearest on, while it gains enough."""
    rows, number = near[:_OFFERS], len(store.hosts)
    if (offers.merits - level.best.merits[rows]).clip(0) @ level.areas[rows] < _KEPT * _GAIN:
        return 0.0
    store.hosts.append(host)
    total = gain = _take(level, rows, offers._replace(hosts=np.full(len(rows), number)))
    done = _OFFERS
    while done < len(near) and gain > _KEPT * _GAIN * done / _OFFERS:
        rows = near[done : 3 * done]
        rows = rows[level.shortfalls[rows] > 0]
        gain = _try(budget, store, level, rows, np.full(len(rows), number))
        total, done = total + gain, 3 * done
    return total
