"""A mechanism's cells. From the root down, each is split while its two balls would leave less."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, chained, pick
from verirange.kernel.geometry.cells import Cells, cells_of, children, finest
from verirange.search.budget import Budget
from verirange.search.cells.shares import slab_shares, whole_normals
from verirange.search.mechanisms.inside import Store, balls_inside
from verirange.search.mechanisms.outside import NEAR, Surroundings, balls_outside
from verirange.search.mechanisms.spheres import Bites, Cubes, Spheres
from verirange.search.scheduler import BUSY, Working
from verirange.search.vectors import lengths_of

_FIRST_DEPTH = 3
_LARGEST = 2.2  # of the usual side: a larger cell is split if any of it is undecided
_LARGEST_SPECK = 0.7  # the same, for one that is not near its ball outside
_ASKEW = 0.25  # times the difference of two normals: the share of a cell between their planes
_SAVING = 1.0  # of the tolerance × the usual side²: a volume that is worth a split


class Job(NamedTuple):
    around: Surroundings
    store: Store | None
    """None if only the outer set is wanted."""
    tolerances: Callable[[Cells], Floats]
    """The thickness that each cell may lose, in units. Its usual side² is that × the radius."""
    radius: float


class Carved(NamedTuple):
    cells: Cells
    outer: Spheres
    inner: Spheres

    def picked(self, rows: Ints) -> "Carved":
        return Carved(pick(self.cells, rows), pick(self.outer, rows), pick(self.inner, rows))

    @property
    def bites(self) -> tuple[Bites, Bites]:
        """Of the balls outside, and of those inside."""
        cubes = Cubes.of(self.cells)
        return Bites.of(self.outer, cubes), Bites.of(self.inner, cubes)


def normals_of(outside: Bites, inside: Bites) -> Floats:
    """Out of the range, for a cell that has an edge in it."""
    edged = (outside.some | inside.some) & ~outside.whole & ~inside.whole
    return np.where(outside.some, -outside.ways, inside.ways) * edged


def carve(budget: Budget, job: Job) -> Working[Carved]:
    r = len(job.around.landmarks.centres)
    cells = cells_of(np.full(2 ** (r * _FIRST_DEPTH), _FIRST_DEPTH), r)
    count, found = len(cells.keys), list[Carved]()
    outer = inner = Spheres.at(Cubes.of(cells).middles, np.zeros(count))
    while len(cells.keys):
        yield BUSY
        tolerances = job.tolerances(cells)
        outer = balls_outside(budget, job.around, Cubes.of(cells), outer)
        if job.store:
            inner = balls_inside(budget, job.store, cells, outer, inner, tolerances)
        own = Carved(cells, outer, inner)
        split = _to_split(job, own, tolerances) & (cells.levels > finest(r))
        found.append(own.picked(np.flatnonzero(~split)))
        parents = np.repeat(np.flatnonzero(split), 2**r)
        cells = children(cells, parents, np.tile(np.arange(2**r), split.sum()))
        outer, inner = pick(outer, parents), pick(inner, parents)
    whole = Carved(*map(chained, zip(*found, strict=True)))
    return whole.picked(np.argsort(whole.cells.keys))


def _to_split(job: Job, own: Carved, tolerances: Floats) -> Bools:
    (outside, inside), sides = own.bites, own.cells.sides.astype(np.float64)
    undecided, usual = ~outside.whole & ~inside.whole, np.sqrt(tolerances * job.radius)
    near = outside.depths > -NEAR * sides
    if not job.store:
        return undecided & near & (sides > usual)
    askew = _ASKEW * abs(inside.ways + outside.ways).sum(axis=0) * (inside.some & outside.some)
    saved = askew + _rounded_off(outside, own.cells) + _rounded_off(inside, own.cells)
    worth = saved * sides * (sides / usual) ** (len(inside.ways) - 1) > _SAVING * tolerances
    return np.asarray(
        undecided & (worth | (sides > np.where(near, _LARGEST, _LARGEST_SPECK) * usual))
    )


def _rounded_off(bites: Bites, cells: Cells) -> Floats:
    """The share of each cell between its cut and the plane that touches its ball."""
    lo, hi, normals = cells.corners, cells.far_corners, whole_normals(bites.ways)
    planes = np.array([bites.cuts, bites.depths]).clip(-bites.tops, bites.tops)
    slab = planes * lengths_of(normals) + (normals * (lo + hi)).sum(axis=0) / 2
    return slab_shares(lo, hi, normals, slab.astype(np.int64))
