"""What all searches for a cover share: dropping dead boxes, choosing directions and splits."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Array, Bools, Floats, Ints, radii, spans, take
from verirange.kernel.claims import Cover, Rule
from verirange.kernel.enclosures.ball import DEFINED, EMPTY, SMOOTH, Regularity
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.system import System
from verirange.search.points import finite, inverses
from verirange.search.trees import NO_INTS, Leaves, Splits, finished, shares
from verirange.submatrix.elimination import pivots

_SLACK = 2.0**-16
_INDIFFERENCE = 0.02


class Closed(NamedTuple):
    """Leaves that need no polytope."""

    nodes: Ints
    rules: Ints
    witnesses: Ints
    """(n, r): the pivots, or first the violated constraint."""
    weights: Floats
    """(n, c): unless all 0, the combination of constraints that is violated."""


def closed_by(system: System, nodes: Ints, rules: Ints | Rule, witnesses: Ints | int = 0) -> Closed:
    n = len(nodes)
    witnesses = np.full((n, system.outputs), witnesses)
    return Closed(nodes, np.full(n, rules), witnesses, np.zeros((n, system.constraints)))


def none_closed(system: System) -> Closed:
    return closed_by(system, NO_INTS, NO_INTS)


class Status(NamedTuple):
    constraints: Floats
    """(n, c, 2): bounds on each g."""
    blame: Floats
    regularity: Ints

    def feasible(self, system: System, regularity: Regularity = DEFINED) -> Bools:
        """Where the kernel's `require_feasible` will pass."""
        defined = (self.regularity >= DEFINED).all(axis=1)
        regular = (self.regularity[:, : system.outputs] >= regularity).all(axis=1)
        return np.logical_and(defined & regular, (self.constraints[..., 1] <= 0).all(axis=1))


def status(ev: Evaluator, system: System, boxes: Floats, *, regularity: bool = True) -> Status:
    """Which points of each box count. The graph is called SMOOTH if it is total, or not asked."""
    if not system.constraints and (system.graph.total or not regularity):
        levels = np.full((len(boxes), len(system.graph.roots)), SMOOTH)
        return Status(
            np.zeros((len(boxes), 0, 2)), np.zeros((len(boxes), 0, system.inputs)), levels
        )
    found = ev.bound(system.graph, boxes, system.axes(len(boxes), system.constraint_roots))
    return Status(found["ends"], found["blame"], found["regularity"].astype(np.int64))


def dead_ends(system: System, nodes: Ints, found: Status) -> tuple[Closed, Bools]:
    """The leaves in which no point counts, and which of the nodes they are."""
    undefined = (found.regularity == EMPTY).any(axis=1)
    violated = np.pad(found.constraints[..., 0] > 0, [(0, 0), (0, 1)])
    dead = undefined | violated.any(axis=1)
    rules = np.where(undefined, Rule.UNDEFINED, Rule.INFEASIBLE)
    return take(closed_by(system, nodes, rules, violated.argmax(axis=1)[:, None]), dead), dead


def sift(ev: Evaluator, system: System, leaves: Leaves) -> tuple[Closed, Leaves, Status]:
    """Close the leaves in which no point counts. Returns those, the rest, and their status."""
    found = status(ev, system, leaves.boxes)
    closed, dead = dead_ends(system, leaves.nodes, found)
    return closed, take(leaves, ~dead), take(found, ~dead)


def face_normals(generators: Floats) -> Floats:
    """(n, r, r): unit normals of a parallelepiped that fits the zonotope with these columns.

    The last is across its thinnest way.
    """
    _, r, m = generators.shape
    padded = np.pad(finite(generators), [(0, 0), (0, 0), (0, max(r - m, 0))])
    edges = np.take_along_axis(padded, pivots(padded, r)[1][:, None], axis=2)
    edges = unit(edges, axis=1)
    square, triangle = np.linalg.qr(edges)
    flat = abs(triangle[:, range(r), range(r)]) < 0.2
    return unit(inverses(np.where(flat[:, None], square, edges)), axis=2)


def unit(vectors: Floats, axis: int) -> Floats:
    vectors = finite(vectors / abs(vectors).max(axis=axis, keepdims=True))
    return finite(vectors / np.linalg.norm(vectors, axis=axis, keepdims=True))


def loosened(ends: Floats, sign: int = 1) -> Floats:
    """Bounds with a little to spare, so that another build of Arb proves them too."""
    slack = finite(radii(ends)) * _SLACK
    slack = slack[..., None] + (slack[..., None] > 0) * abs(ends) * 2.0**-50
    return ends + sign * finite(slack) * [-1, 1]


def loosening(
    system: System, boxes: Floats, found: Array, more: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """How much each variable loosens the bounds `found`, and its share of the domain's side."""
    share, relative = _lengths(system, boxes)
    blame = finite(found["blame"] / radii(found["ends"])[..., None])
    # Infinite slopes share what the finite ones do not explain.
    unexplained = np.maximum(1 - blame.sum(axis=2, keepdims=True), 0.25 * relative[:, None])
    weights = np.where(np.isfinite(found["blame"]), blame, unexplained).sum(axis=1) + more
    # A product x·y blames both alike, and a nearly linear f blames nothing much. Leaning to the
    # longer side keeps such boxes from becoming needles.
    return weights * relative**0.25 + _INDIFFERENCE * relative, share


def split_weights(
    system: System,
    boxes: Floats,
    found: Array,
    state: Status,
    generators: Floats,
    more: Floats | float = 0.0,
) -> tuple[Floats, Floats]:
    """`loosening`, where a constraint that cuts the box loosens it by all that crosses it."""
    crossing = abs(generators[:, system.constraint_roots]) + state.blame
    relative = finite(crossing / crossing.max(axis=2, keepdims=True))
    crossing = np.where(np.isfinite(crossing), relative, _lengths(system, boxes)[1][:, None])
    cutting = state.constraints[..., 1:] > 0
    return loosening(system, boxes, found, (crossing * cutting).sum(axis=1) + more)


def _lengths(system: System, boxes: Floats) -> tuple[Floats, Floats]:
    """Each side as a share of the domain's, and that as a share of the box's largest."""
    used = np.zeros(system.inputs, dtype=bool)
    used[list(system.graph.variables)] = True
    share = shares(boxes, system.limits.outward) * used
    return share, finite(share / share.max(axis=1, keepdims=True))


def cover_of(
    splits: Splits, closed: Closed, nodes: Ints, normals: Floats, offsets: Floats
) -> tuple[Cover, Ints]:
    """The cover whose COVER leaves are `nodes`, and the position in it of each closed leaf."""
    rules = np.append(np.full(len(nodes), Rule.COVER), closed.rules)
    tree, positions = finished(splits, np.append(nodes, closed.nodes), rules)
    order, positions = np.argsort(positions[: len(nodes)]), positions[len(nodes) :]
    _, rules, witnesses, weights = take(closed, np.argsort(positions))
    regular, violated = witnesses[rules == Rule.REGULAR], witnesses[rules == Rule.INFEASIBLE, 0]
    weights = weights[rules == Rule.INFEASIBLE]
    combined = weights.any(axis=1)
    violated[combined] = weights.shape[1] + np.arange(combined.sum())
    tables = normals[order], offsets[order], regular, violated
    return Cover(tree, *tables, combinations=weights[combined]), positions


def clipped(boxes: Floats, host: Floats) -> Floats:
    return spans(*(np.clip(boxes[..., end], host[..., 0], host[..., 1]) for end in (0, 1)))
