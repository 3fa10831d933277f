"""The cover of a range while it grows: boxes are halved, and closed or given walls."""

from typing import NamedTuple

import numpy as np
from attrs import evolve

from verirange.base.arrays import Bools, Floats, Ints, joined, radii, take
from verirange.kernel.claims import Cover, Edges, Rule
from verirange.kernel.enclosures.ball import CONTINUOUS, DEFINED, SMOOTH
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.system import System
from verirange.search.equations.linear import linear
from verirange.search.equations.narrowing import glance, narrowed
from verirange.search.intervals import estimate
from verirange.search.jumps import Slabs, apart_at_jumps, cover_with_jumps
from verirange.search.leaves import (
    Closed,
    closed_by,
    dead_ends,
    none_closed,
    sift,
    status,
)
from verirange.search.points import finite, inward_limits
from verirange.search.ranges import regular
from verirange.search.ranges.crossings import SEVERAL, distances, kinks_in
from verirange.search.ranges.walls import WHOLE, Walls, edge_walls, shape_of, whole_walls
from verirange.search.trees import NO_INTS, Leaves, Splits, halve, shares

_SURELY_CROSSED = 0.6  # a constraint's distance from a box's centre, as a share of its reach
_LARGEST_EDGE = 1 / 3  # of the scale: a larger image would let its wall stick out far past the edge
_AFTER_HALVING = 0.3  # of a variable's weight


class EdgeLeaves(NamedTuple):
    nodes: Ints
    kinks: Ints
    pivots: Ints


class GrowingCover(NamedTuple):
    """A whole cover of a system's domain."""

    splits: Splits
    closed: Closed
    edges: EdgeLeaves
    walls: Walls

    def frozen(self, system: System) -> Cover:
        splits, closed, edges, walls = self
        whole, rest = (take(walls, (walls.constraints == WHOLE) == x) for x in (True, False))
        closed = joined([closed_by(system, edges.nodes, Rule.EDGE), closed])
        slabs = Slabs(whole.nodes, whole.cases, whole.normals, whole.offsets)
        cover, positions = cover_with_jumps(system, splits, closed, [slabs])
        if not len(edges.nodes):
            return cover
        edges = take(edges, np.argsort(positions[: len(edges.nodes)]))
        rows = np.zeros(2 * len(splits.axes) + 1, dtype=np.int64)
        rows[edges.nodes] = np.arange(len(edges.nodes))
        rest = take(rest, np.argsort(rows[rest.nodes], kind="stable"))
        table = Edges(*edges[1:], rows[rest.nodes], rest.constraints, rest.normals, rest.offsets)
        return evolve(cover, edges=table)


class Pending(NamedTuple):
    """Leaves that have no rule yet."""

    nodes: Ints
    boxes: Floats
    clear: Bools
    weights: Floats
    halvings: Ints
    """How many more each is to have, if it cannot be closed."""

    @property
    def leaves(self) -> Leaves:
        return Leaves(self.nodes, self.boxes, self.clear)


def no_edges(system: System) -> EdgeLeaves:
    return EdgeLeaves(NO_INTS, NO_INTS, NO_INTS.reshape(0, system.outputs + system.constraints + 1))


def first_cover(ev: Evaluator, system: System, scale: Floats) -> GrowingCover:
    splits, whole = apart_at_jumps(system)
    if system.equalities:
        splits, dead, alive, _ = narrowed(ev, system, splits, whole)
    else:
        dead, alive, _ = sift(ev, system, whole)
    walls = whole_walls(ev, system, scale, alive)
    return GrowingCover(splits, dead, no_edges(system), walls._replace(untried=walls.nodes >= 0))


def grown(
    ev: Evaluator, system: System, scale: Floats, cover: GrowingCover, halvings: Ints
) -> tuple[GrowingCover, Bools]:
    """Halve each wall's box so many times; a face is first tried whole.

    Arb bounds no wall of a box on the way. Also returns the old walls that stay, which come first.
    """
    splits, closed, edges, walls = cover
    order = np.argsort(-halvings, kind="stable")[: np.count_nonzero(halvings)]
    chosen = order[np.unique(walls.nodes[order], return_index=True)[1]]
    parents = take(walls, chosen)
    kept = ~np.isin(walls.nodes, parents.nodes)
    pending = Pending(*parents.leaves, parents.weights, halvings[chosen])
    untried = parents.untried & _movable(system, parents.boxes)
    splits, halves = _halved(system, splits, take(pending, ~untried))
    pending = joined([take(pending, untried), halves])

    closings, last = [closed], [take(pending.leaves, slice(0))]
    edge_leaves, faces = [take(edges, ~np.isin(edges.nodes, parents.nodes))], []
    new_walls = [take(walls, kept)]
    while len(pending.nodes):
        splits, sliced, pending = _narrowed(ev, system, splits, pending)
        dead, pending, proved, premises = _examined(ev, system, scale, pending)
        splits, rests, peeled = regular.peel(
            system, splits, take(pending.leaves, proved), premises.pivots
        )
        plain = premises.plain
        pivots = premises.pivots[plain, : system.outputs]
        closings += [sliced, dead, closed_by(system, rests.nodes[plain], Rule.REGULAR, pivots)]
        edge_leaves.append(take(EdgeLeaves(rests.nodes, premises.kinks, premises.pivots), ~plain))
        new_walls.append(edge_walls(ev, system, scale, rests, premises.walled, premises.kinks))
        faces.append(peeled)
        last.append(take(pending.leaves, ~proved & (pending.halvings == 0)))
        splits, pending = _halved(system, splits, take(pending, ~proved & (pending.halvings > 0)))

    peeled = joined([last[0], *faces])
    if system.equalities:
        splits, sliced, peeled, _ = narrowed(ev, system, splits, peeled)
        closings.append(sliced)
    made = whole_walls(ev, system, scale, joined([*last, peeled]))
    untried = np.isin(made.nodes, peeled.nodes)
    walls = joined([*new_walls, made._replace(untried=untried)])
    return GrowingCover(splits, joined(closings), joined(edge_leaves), walls), kept


def _movable(system: System, boxes: Floats) -> Bools:
    """Whether enough variables can move for the box to be regular."""
    v, limits = system.variables, inward_limits(system)
    lo, hi = np.maximum(boxes[:, :v, 0], limits[:v, 0]), np.minimum(boxes[:, :v, 1], limits[:v, 1])
    enough = (lo < hi).sum(axis=1) >= len(system.pivoted)
    return np.asarray(enough & regular.affordable(system))


def _halved(system: System, splits: Splits, pending: Pending) -> tuple[Splits, Pending]:
    weights = pending.weights.copy()
    axes = weights.argmax(axis=1)
    splits, halves = halve(splits, pending.leaves, axes, system.limits.inward)
    weights[np.arange(len(axes)), axes] *= _AFTER_HALVING
    weights = np.tile(weights, (2, 1)) * (shares(halves.boxes, system.limits.outward) > 0)
    return splits, Pending(*halves, weights, np.tile(pending.halvings - 1, 2) * weights.any(axis=1))


def _narrowed(
    ev: Evaluator, system: System, splits: Splits, pending: Pending
) -> tuple[Splits, Closed, Pending]:
    """With equalities: what they rule out, and the rest. A side that shrinks loses weight."""
    if not system.equalities:
        return splits, none_closed(system), pending
    splits, closed, leaves, rows = narrowed(ev, system, splits, pending.leaves)
    halvings = np.log2(finite(radii(pending.boxes[rows]) / radii(leaves.boxes), 1.0))
    weights = pending.weights[rows] * _AFTER_HALVING**halvings
    weights *= shares(leaves.boxes, system.limits.outward) > 0
    return splits, closed, Pending(*leaves, weights, pending.halvings[rows] * weights.any(axis=1))


def _examined(
    ev: Evaluator, system: System, scale: Floats, pending: Pending
) -> tuple[Closed, Pending, Bools, regular.Premises]:
    """The leaves in which no point counts; the rest; which of those are regular, and how."""
    dead, pending, active, levels = _sifted(ev, system, pending)
    rows = np.flatnonzero((levels >= CONTINUOUS) & _movable(system, pending.boxes))
    kinks = kinks_in(system, pending.boxes[rows])
    hopeful = (kinks != SEVERAL) & ((kinks >= 0) | (levels[rows] == SMOOTH))
    rows, kinks = rows[hopeful], kinks[hopeful]
    likely, premises = regular.guess(
        ev, system, scale, take(pending.leaves, rows), active[rows], kinks
    )
    if (walled := likely & premises.walled.any(axis=1)).any():
        own = take(pending, rows[walled])
        likely[walled] = (own.halvings == 0) & _small(system, scale, own.boxes)
    rows, premises = rows[likely], take(premises, likely)
    proved = np.zeros(len(pending.nodes), dtype=bool)
    proved[rows] = regular.prove(ev, system, pending.boxes[rows], premises)
    return dead, pending, proved, take(premises, proved[rows])


def _sifted(ev: Evaluator, system: System, pending: Pending) -> tuple[Closed, Pending, Bools, Ints]:
    """`sift`, but Arb is not asked about a box that floats show it could do nothing with.

    For the leaves that are left, also returns the constraints that may be 0, and a regularity.
    """
    n, c = len(pending.nodes), system.constraints
    active, levels = np.ones((n, c), dtype=bool), np.full(n, SMOOTH)
    if system.graph.total and not c:
        return none_closed(system), pending, active, levels
    if system.equalities:  # narrowing has closed what can be
        found = glance(system, pending.boxes, linear(system, pending.boxes))
        active = (found.constraints[..., 1] >= 0) & ~system.pinned
        return none_closed(system), pending, active, found.regularity.min(axis=1)
    if not c:
        levels = estimate(system.graph, pending.boxes)[1].min(axis=1)
        asked = np.flatnonzero(levels < DEFINED)
    else:
        away = distances(system, pending.boxes)[:, system.constraint_roots]
        crossed = abs(away) < _SURELY_CROSSED
        no_spare = system.variables <= system.outputs
        passing = (pending.halvings > 0) & crossed.any(axis=1) & (away < 1).all(axis=1) & no_spare
        asked = np.flatnonzero(~(passing | (crossed.all(axis=1) & system.graph.total)))
    found = status(ev, system, pending.boxes[asked])
    closed, dead = dead_ends(system, pending.nodes[asked], found)
    active[asked], levels[asked] = found.constraints[..., 1] >= 0, found.regularity.min(axis=1)
    alive = np.delete(np.arange(n), asked[dead])
    return closed, take(pending, alive), active[alive], levels[alive]


def _small(system: System, scale: Floats, boxes: Floats) -> Bools:
    _, generators, _ = shape_of(system, boxes)
    sizes = 2 * abs(generators[:, : system.outputs]).sum(axis=2) / scale
    return np.asarray(sizes.max(axis=1) <= _LARGEST_EDGE)
