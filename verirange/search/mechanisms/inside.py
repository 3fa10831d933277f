"""For each cell, a ball inside a mechanism's range that holds as much of it as can be found.

Cells try their neighbours' balls and boxes, and move the centres. Where the balls still fall well
short of those outside, new boxes are made.
"""

from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Bools, Floats, Ints, chained, groups, pick
from verirange.kernel.geometry.cells import Cells, keys_of
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.mechanisms.joints import Motion
from verirange.kernel.mechanisms.windings import Surface, depths, surface_of
from verirange.search.budget import Budget
from verirange.search.mechanisms.boxes import Poses, box_around, nearest_poses
from verirange.search.mechanisms.spheres import NO_HOST, SPARE, Bites, Cubes, Spheres, deepest
from verirange.search.vectors import lengths_of, put, unit

_MISMATCH = 0.4  # of a side times the difference of two normals: what the one loses by the other
_WHOLE = 4.0 * EXTENT  # the merit of a ball that holds all its cell

_SWEEPS = 4  # in each, cells try their neighbours' balls and move their own
_NEIGHBOURS = 3
_KNOWN = 500  # balls of each size of cell, among which one that falls short looks for another
_STRETCH = 1.5  # by which the way to a centre is made longer, or shorter
_MORE_STRETCHES = 3
_SWERVE = 0.3  # of that way: how far a centre is moved at random

# Tolerances that the balls lose in any case: in the squares of their radii, times the range's
# radius, and then in the radii themselves.
_OUTER_LOSS, _INNER_LOSS, _PLAIN_LOSS = 1.0, 0.25, 1.8
_DEEP = 1 / 6  # of the radius: no cell needs a new box to be deeper in its ball

_BOX_SIDES = (0.6, 1 / 3)  # of the usual side, and of the radius: the cells that get new boxes
_TARGETS = 32  # cells for which boxes are sought at once
_BEYOND = 0.05  # of the radius: a pose on the range's edge is sought from so far outside
_FIRST_WAY = 0.06  # of the radius: from a cell to the centre by which it first tries a box
_GAIN = (
    1.0  # of the tolerance, over a square of the radius: a gain that is worth another set of boxes
)


class Store(NamedTuple):
    """The boxes that have been made. It grows during one pass."""

    poses: Poses
    motions: list[Motion]
    boxes: list[Ints]
    surfaces: list[Surface]
    spheres: list[Spheres]
    """Those that the cells of each size took."""


class _Level(NamedTuple):
    """The cells of one size. Their balls inside are changed in place."""

    cells: Cells
    cubes: Cubes
    outer: Spheres
    outside: Bites
    tolerances: Floats
    inner: Spheres
    merits: Floats

    @property
    def open(self) -> Ints:
        return np.flatnonzero(self.merits < _WHOLE)


def balls_inside(
    budget: Budget, store: Store, cells: Cells, outer: Spheres, parents: Spheres, tolerances: Floats
) -> Spheres:
    cubes, inner = Cubes.of(cells), parents.copied()
    outside = Bites.of(outer, cubes)
    merits = np.where(outside.whole, _WHOLE, _merits(inner, cubes, outside))
    level = _Level(cells, cubes, outer, outside, tolerances, inner, merits)
    radius = store.poses.kinematics.radius
    _settle(budget, store, level)
    least, most = _BOX_SIDES[0] * np.sqrt(tolerances * radius), _BOX_SIDES[1] * radius
    untried, count = (cubes.sides >= least) & (cubes.sides <= most), len(store.boxes)
    while len(store.boxes) + _TARGETS <= quotas.JOINT_BOXES:
        if _more_boxes(budget, store, level, untried) <= _GAIN * tolerances.min():
            break
    if len(store.boxes) > count:
        _settle(budget, store, level)
    store.spheres.append(inner)
    return inner


def _merits(spheres: Spheres, cubes: Cubes, outside: Bites) -> Floats:
    """About how far up its cell each ball reaches, along the normal that the cell will have."""
    inside = Bites.of(spheres, cubes)
    lost = _MISMATCH * cubes.sides * abs(inside.ways + outside.ways).sum(axis=0) * outside.some
    cuts = np.minimum(inside.cuts, inside.depths)
    return np.where(inside.whole, _WHOLE, np.maximum(cuts - lost, inside.depths - 2 * cubes.sides))


def _offer(level: _Level, rows: Ints, spheres: Spheres) -> Bools:
    """Each of some cells takes its sphere, if that is better. Returns which did."""
    merits = _merits(spheres, pick(level.cubes, rows), pick(level.outside, rows))
    better = merits > level.merits[rows]
    put(level.inner, rows[better], pick(spheres, np.flatnonzero(better)))
    level.merits[rows[better]] = merits[better]
    return better


def _spheres(budget: Budget, store: Store, hosts: Ints, centres: Floats) -> Spheres:
    points, radii = np.rint(centres).clip(-EXTENT, EXTENT), np.zeros(len(hosts))
    for rows in groups(hosts[:, None]):
        budget.tick()
        if (host := hosts[rows[0]]) != NO_HOST:
            radii[rows] = depths(store.surfaces[host], points[:, rows].astype(np.int64)) - SPARE
    return Spheres(points, radii.clip(0), hosts)


def _in_line(level: _Level, rows: Ints, centres: Floats) -> Floats:
    """Centres as far from their cells, but opposite the balls outside where those are near."""
    middles, outside = level.cubes.middles[:, rows], pick(level.outside, rows)
    near = outside.depths > -level.cubes.sides[rows]
    return np.where(near, middles + outside.ways * lengths_of(centres - middles), centres)


def _settle(budget: Budget, store: Store, level: _Level) -> None:
    """With the boxes that there are."""
    rng, inner, middles = budget.rng, level.inner, level.cubes.middles
    for sweep in range(_SWEEPS):
        for _ in range(_NEIGHBOURS):
            _offer(level, level.open, pick(inner, _neighbours(rng, level, level.open)))
        rows = np.flatnonzero(_shortfalls(store, level)) if sweep else level.open
        if sweep % 2:
            others = deepest(_some_known(rng, store, level), middles[:, rows])
            _offer(level, rows, others)
        else:
            others = pick(inner, _neighbours(rng, level, rows) if sweep else rows)
        tried = _spheres(budget, store, others.hosts, _in_line(level, rows, others.centres))
        taken = _offer(level, rows, tried)
        _stretch(budget, store, level, rows[taken] if sweep else rows)

        _swerve(budget, store, level)


def _swerve(budget: Budget, store: Store, level: _Level) -> None:
    """Where no ball outside sets the normal: moves centres toward their cells, and at random."""
    rows = level.open[~level.outside.some[level.open]]
    (middles, sides), own = pick(level.cubes, rows), pick(level.inner, rows)
    ways = own.centres - middles
    aside = (lengths_of(ways) + sides) * unit(budget.rng.normal(size=ways.shape))
    _offer(level, rows, _spheres(budget, store, own.hosts, own.centres + _SWERVE * (aside - ways)))


def _some_known(rng: np.random.Generator, store: Store, level: _Level) -> Spheres:
    every = [*store.spheres, level.inner]
    return chained([pick(own, rng.permutation(len(own.radii))[:_KNOWN]) for own in every])


def _neighbours(rng: np.random.Generator, level: _Level, rows: Ints) -> Ints:
    """For each of some cells, another that is likely to be near it."""
    cells = level.cells
    points = (
        cells.corners[:, rows]
        + rng.integers(-2, 3, (len(cells.corners), len(rows))) * cells.sides[rows]
    )
    return np.searchsorted(cells.keys[:-1], keys_of(points.clip(0, EXTENT - 1)))


def _stretch(budget: Budget, store: Store, level: _Level, rows: Ints) -> None:
    """Moves centres away from their cells while that helps, or else toward them."""

    def improved(rows: Ints, factor: float) -> Ints:
        rows = rows[level.merits[rows] < _WHOLE]
        middles, own = level.cubes.middles[:, rows], pick(level.inner, rows)
        centres = middles + (own.centres - middles) * factor
        return rows[_offer(level, rows, _spheres(budget, store, own.hosts, centres))]

    longer = improved(rows, _STRETCH)
    shorter = improved(np.setdiff1d(rows, longer), 1 / _STRETCH)
    for _ in range(_MORE_STRETCHES):
        longer, shorter = improved(longer, _STRETCH), improved(shorter, 1 / _STRETCH)


def _shortfalls(store: Store, level: _Level) -> Floats:
    """How much deeper each cell's middle might be in a ball inside, with a better box."""
    radius, (middles, sides) = store.poses.kinematics.radius, level.cubes

    def truly(spheres: Spheres, loss: float) -> Floats:
        radii = np.sqrt(spheres.radii**2 + loss * level.tolerances * radius)
        return np.asarray(radii - lengths_of(spheres.centres - middles))

    due = -truly(level.outer, _OUTER_LOSS) - _PLAIN_LOSS * level.tolerances
    due = np.minimum(due, np.minimum(sides, _DEEP * radius))
    own = np.where(level.inner.radii > 0, truly(level.inner, _INNER_LOSS), -np.inf)
    return np.asarray((due - np.maximum(own, -sides / 2)).clip(0) * (level.merits < _WHOLE))


def _more_boxes(budget: Budget, store: Store, level: _Level, untried: Bools) -> float:
    """For some cells that have not had one made for them. Returns the thickness gained."""
    kinematics, (middles, sides) = store.poses.kinematics, level.cubes
    before = _shortfalls(store, level)
    if not len(rows := np.flatnonzero(before * untried)):
        return 0.0
    weights = before[rows] / before[rows].sum()
    rows = budget.rng.choice(rows, min(_TARGETS, len(rows)), replace=False, p=weights)
    untried[rows] = False
    clear = -level.outside.depths[rows]
    beyond = np.where(clear < sides[rows], clear + _BEYOND * kinematics.radius, 0)
    targets = middles[:, rows] - level.outside.ways[:, rows] * beyond
    poses, misses = nearest_poses(budget.rng, store.poses, targets)
    for row, pose, miss in zip(rows, poses, misses - beyond, strict=True):
        short = _shortfalls(store, level)
        if (
            not short[row] or miss > sides[row] / 2
        ):  # it has been served, or seems not to be reached
            continue
        if (box := box_around(budget.rng, kinematics, store.motions, pose)) is not None:
            _add(budget, store, level, box, np.flatnonzero(short))
    return float(
        (before - _shortfalls(store, level)) @ (sides / kinematics.radius) ** (len(middles) - 1)
    )


def _add(budget: Budget, store: Store, level: _Level, box: Ints, rows: Ints) -> None:
    """Offers a new box to these cells, and keeps it if one takes it."""
    store.boxes.append(box)
    store.surfaces.append(surface := surface_of(store.motions, box))
    cubes, outside = pick(level.cubes, rows), pick(level.outside, rows)
    way = _FIRST_WAY * store.poses.kinematics.radius + cubes.sides / 2
    centres = cubes.middles + outside.ways * (way + outside.depths).clip(0)
    lo, hi = surface.lo.min(axis=1, keepdims=True), surface.hi.max(axis=1, keepdims=True)
    near = np.flatnonzero(((centres > lo) & (centres < hi)).all(axis=0))
    rows, hosts = rows[near], np.full(len(near), len(store.boxes) - 1)
    tried = _spheres(budget, store, hosts, centres[:, near])

    # A ball that reaches further than the cell's own may lose only by its size.
    old, new = (Bites.of(own, pick(cubes, near)) for own in (pick(level.inner, rows), tried))
    hopeful = np.flatnonzero(new.depths > old.depths)
    rows, tried = rows[hopeful], pick(tried, hopeful)
    kept = pick(level.inner, rows)
    put(level.inner, rows, tried)
    level.merits[rows] = _merits(tried, pick(level.cubes, rows), pick(level.outside, rows))
    _stretch(budget, store, level, rows)
    if _offer(level, rows, kept).all():
        del store.boxes[-1], store.surfaces[-1]
