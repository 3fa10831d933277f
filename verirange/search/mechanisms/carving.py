"""A mechanism's cells. From the root down, each is split while that would leave less undecided."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, chained, pick
from verirange.kernel.geometry.cells import Cells, cells_of, children, finest, locate
from verirange.search.budget import Budget
from verirange.search.cells.shares import slab_shares, whole_normals
from verirange.search.mechanisms.hosts import NO_HOST, Reached, unreached
from verirange.search.mechanisms.inside import Store, dues_of, hosted
from verirange.search.mechanisms.outside import NEAR, Surroundings, aimed, balls_outside, left_by
from verirange.search.mechanisms.spheres import Bites, Cubes, Spheres
from verirange.search.scheduler import BUSY, Working
from verirange.search.vectors import lengths_of, put

_FIRST_DEPTH = 3
_LARGEST = 3.0  # of the usual side: a larger cell is split if any of it is undecided
_LARGEST_SPECK = 1.0  # the same, for one that is not near its ball outside
_SHORT = 0.3  # of what a cell's host falls short: what other hosts may reach in its children
_SAVING = 0.4  # of the tolerance, over a square of the usual side: a volume that is worth a split


class Carved(NamedTuple):
    cells: Cells
    outer: Spheres
    inner: Reached
    """Its normals are the cells' own."""

    def picked(self, rows: Ints) -> "Carved":
        return Carved(pick(self.cells, rows), pick(self.outer, rows), pick(self.inner, rows))


class Job(NamedTuple):
    around: Surroundings
    store: Store | None
    """None if only the outer set is wanted."""
    tolerances: Callable[[Cells], Floats]
    """The thickness that each cell may lose, in units. Its usual side² is that × the radius."""
    radius: float
    past: tuple[Cells, Ints]
    """The cells of a coarser pass, and their hosts."""


def carve(budget: Budget, job: Job) -> Working[Carved]:
    r = len(job.around.landmarks.centres)
    cells = cells_of(np.full(2 ** (r * _FIRST_DEPTH), _FIRST_DEPTH), r)
    count, found = len(cells.keys), list[Carved]()
    outer, hosts = Spheres.at(Cubes.of(cells).middles, np.zeros(count)), np.full(count, NO_HOST)
    while len(cells.keys):
        yield BUSY
        outer = balls_outside(budget, job.around, Cubes.of(cells), outer)
        own, hosts, split = _level(budget, job, Carved(cells, outer, unreached(cells)), hosts)
        split &= cells.levels > finest(r)
        found.append(own.picked(np.flatnonzero(~split)))
        parents = np.repeat(np.flatnonzero(split), 2**r)
        cells = children(cells, parents, np.tile(np.arange(2**r), split.sum()))
        outer, hosts = pick(own.outer, parents), hosts[parents]
    whole = Carved(*map(chained, zip(*found, strict=True)))
    return whole.picked(np.argsort(whole.cells.keys))


def _level(budget: Budget, job: Job, own: Carved, hosts: Ints) -> tuple[Carved, Ints, Bools]:
    """Fills in the cells of one size. Also returns hosts for their children, and which to split."""
    (cells, outer, inner), (old, old_hosts) = own, job.past
    outside, tolerances = Bites.of(outer, Cubes.of(cells)), job.tolerances(cells)
    usual, near = np.sqrt(tolerances * job.radius), outside.depths > -NEAR * cells.sides
    inner.normals[:] = whole_normals(-outside.ways) * (outside.some & ~outside.whole)
    if not job.store:
        return own, hosts, ~outside.whole & near & (cells.sides > usual)
    places = locate(old, cells.corners)
    hosts = np.where(old.levels[places] == cells.levels, old_hosts[places], hosts)
    split = ~outside.whole  # as the past cells were, unless they are tried here
    rows = np.flatnonzero(split & (old.levels[places] >= cells.levels))
    cells, balls, tolerances = pick(cells, rows), pick(outer, rows), tolerances[rows]
    reached = hosted(budget, job.store, cells, balls, hosts[rows], tolerances)
    hosts[rows], alone = reached.hosts, left_by(cells, balls, inner.normals[:, rows])

    # A cell takes its host, and the host's normal, if that leaves less than its ball alone.
    balls = aimed(budget, job.around, cells, balls, reached.normals)
    left = left_by(cells, balls, reached.normals)
    taken = np.flatnonzero((reached.shares > 0) & (left - reached.shares < alone))
    put(outer, rows[taken], pick(balls, taken))
    put(inner, rows[taken], pick(reached, taken))

    short = (dues_of(cells, balls, tolerances, job.radius) - reached.hopes).clip(0)
    askew = (left - alone).clip(0) * (reached.shares > 0)
    saved = reached.walls + askew + _rounded_off(balls, cells) + _SHORT * short
    saved = np.minimum(saved, np.minimum(left - reached.shares, alone))
    sizes = cells.sides / usual[rows]
    worth = saved * cells.sides * sizes ** (len(cells.corners) - 1) > _SAVING * tolerances
    large = sizes > np.where(near[rows], _LARGEST, _LARGEST_SPECK)
    split[rows] = (reached.shares < 1) & (worth | large)
    return own, hosts, split


def _rounded_off(balls: Spheres, cells: Cells) -> Floats:
    """The share of each cell between its cut and the plane that touches its ball."""
    bites = Bites.of(balls, Cubes.of(cells))
    lo, hi, normals = cells.corners, cells.far_corners, whole_normals(bites.ways)
    planes = np.array([bites.cuts, bites.depths]).clip(-bites.tops, bites.tops)
    slab = planes * lengths_of(normals) + (normals * (lo + hi)).sum(axis=0) / 2
    return slab_shares(lo, hi, normals, slab.astype(np.int64))
