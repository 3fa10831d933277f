"""The kernel's slabs for some cells of a stage, and how much they lose."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, pick
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry import slabs
from verirange.kernel.geometry.cells import Cells
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.geometry.slabs import NORMAL_BITS, Parts
from verirange.kernel.stages.chain import inner_slabs, outer_slabs
from verirange.kernel.stages.graphs import Step
from verirange.kernel.stages.maps import POINT, fixed_point
from verirange.kernel.stages.outer import Sweeps
from verirange.kernel.stages.states import Region
from verirange.search.cells.shares import slab_shares, whole_normals
from verirange.search.points import finite
from verirange.search.stages.charts import times
from verirange.search.stages.sighting import (
    SLIDING,
    STILL,
    Sights,
    middles_of,
    planes,
)
from verirange.search.vectors import lengths_of, put

_MOST_MULTIPLIER = 2.0  # times a normal's largest entry, for all constraints together
_GOOD_ENOUGH = 2.0  # of the tolerance: no other way is tried into a cell that loses less
_WORSE = 1.0  # and a cell that loses this much more than its parent did tries the parent's plane

# By r, the ways into a cell that are tried in turn. In space the inner set is too rough to lead.
_INNER, _OUTER = 0, 1
_PLANE_WAYS = (_INNER, SLIDING), (_INNER, STILL)
_WAYS = _PLANE_WAYS, _PLANE_WAYS, ((_OUTER, SLIDING), *_PLANE_WAYS[::-1])


class Premises(NamedTuple):
    """What the kernel proves a stage's slabs from."""

    step: Step
    sweeps: Sweeps
    possible: Region
    doubted: Region | None
    """None if only the outer set is wanted."""


class Carved(NamedTuple):
    """The tables of a stage."""

    keys: Ints
    corners: Ints
    levels: Ints
    normals: Ints
    multipliers: Ints
    doubted: Ints
    possible: Ints
    starts: Ints
    inverses: Ints

    @property
    def cells(self) -> Cells:
        return Cells(self.keys, self.corners, self.levels)

    @property
    def shares(self) -> Floats:
        """(2, n): the shares of each cell that are not inner, and not outside."""
        both = np.stack([self.doubted, self.possible], axis=1)
        return slab_shares(self.corners, self.cells.far_corners, self.normals, both)


def blank(step: Step, cells: Cells) -> Carved:
    """Cells of which nothing is known."""
    n, r, m = len(cells.keys), step.outputs, step.states + len(step.inputs)
    shapes = (r, n), (step.constraints, n), (m, n), (m, r, n)
    normals, multipliers, starts, inverses = (np.zeros(x, dtype=np.int64) for x in shapes)
    doubted, possible = (np.repeat(slabs.EVERYTHING, n, axis=1) for _ in range(2))
    return Carved(*cells, normals, multipliers, doubted, possible, starts, inverses)


def settled(
    ev: Evaluator,
    premises: Premises,
    parents: Carved,
    sights: tuple[Sights, Sights],
    hopes: tuple[Bools, Bools],
    tolerances: Floats,
) -> Carved:
    """`parents` has the cells, with what was found for their parents.

    The sights are of the inner and the outer set. `hopes` says where each may settle anything.
    """
    inner, outer = sights
    normals = whole_normals(np.where(outer.normals.any(axis=0), outer.normals, inner.normals))
    most = _MOST_MULTIPLIER * 2**NORMAL_BITS / max(premises.step.constraints, 1)
    multipliers = finite(outer.multipliers * lengths_of(normals)).clip(0, most).astype(np.int64)
    own = blank(premises.step, parents.cells)._replace(normals=normals, multipliers=multipliers)

    rows = np.flatnonzero(hopes[0])
    for which, way in _WAYS[len(normals) - 1]:
        if not len(rows):
            break
        before, seen = pick(own, rows), pick(inner, rows)
        guess = pick(sights[which], rows)
        slides = guess.slides * (way == SLIDING)
        tried = _inward(ev, premises, before, guess.starts[way], slides)
        better = np.flatnonzero(tried.shares[0] < before.shares[0])
        put(own, rows[better], pick(tried, better))
        short = too_deep(pick(own, rows), seen) > _GOOD_ENOUGH * tolerances[rows]
        rows = rows[short]
    own = _outward(ev, premises, own, hopes[1])

    lost = (own.shares - parents.shares).sum(axis=0) * own.cells.sides
    if len(rows := np.flatnonzero(lost > _WORSE * tolerances)):
        tried = _inherited(ev, premises, pick(parents, rows))
        better = np.flatnonzero((tried.shares - pick(own, rows).shares).sum(axis=0) < 0)
        put(own, rows[better], pick(tried, better))
    return own


def _inherited(ev: Evaluator, premises: Premises, parents: Carved) -> Carved:
    """The cells' slabs, with their parents' normals and planes."""
    inward, outward = parents.shares < 1
    nothing = blank(premises.step, parents.cells)
    own = parents._replace(doubted=nothing.doubted, possible=nothing.possible)
    if len(rows := np.flatnonzero(inward)):
        some = pick(own, rows)
        upper = some.corners >> some.levels & 1
        shifts = (upper.astype(np.float64) - 0.5) * some.cells.sides  # from the parent's middle
        slides = some.inverses.astype(np.float64) / 2**POINT
        put(own, rows, _inward(ev, premises, some, some.starts + times(slides, shifts), slides))
    return _outward(ev, premises, own, outward)


def _inward(
    ev: Evaluator, premises: Premises, own: Carved, starts: Floats, slides: Floats
) -> Carved:
    assert premises.doubted is not None
    step, cells = premises.step, own.cells
    starts, slides = planes(step, starts, slides, middles_of(cells))
    points = np.rint(finite(starts)).clip(-EXTENT, 2 * EXTENT).astype(np.int64)
    inverses = fixed_point(np.moveaxis(slides, -1, 0))
    doubted = inner_slabs(ev, step, cells, own.normals, points, inverses, premises.doubted)
    return own._replace(doubted=doubted, starts=points, inverses=inverses)


def _outward(ev: Evaluator, premises: Premises, own: Carved, wanted: Bools) -> Carved:
    possible = own.possible.copy()
    if len(rows := np.flatnonzero(wanted & (own.doubted[0] <= own.doubted[1]))):
        some = pick(own, rows)
        weights = np.vstack([some.normals, -some.multipliers])
        possible[:, rows] = outer_slabs(ev, some.cells, weights, premises.sweeps, premises.possible)
    return own._replace(possible=possible)


def too_far(own: Carved, outer: Sights) -> Floats:
    """How far each outer slab reaches past the plane that was seen."""
    return _past(own, own.possible, outer.normals, outer.distances)


def too_deep(own: Carved, inner: Sights) -> Floats:
    """How far each doubted slab reaches behind the plane that was seen."""
    return _past(own, own.doubted, -inner.normals, -inner.distances)


def _past(own: Carved, slab: Ints, ways: Floats, distances: Floats) -> Floats:
    cells, normals = own.cells, whole_normals(ways)
    lo, hi = slabs.extents(Parts(cells.corners, cells.far_corners, own.normals, *slab), normals)
    middles = (normals * middles_of(cells)).sum(axis=0)
    return np.where(lo <= hi, finite((hi - middles) / lengths_of(normals)) + distances, 0.0)
