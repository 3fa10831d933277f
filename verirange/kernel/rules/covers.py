"""Outer facts: the rules for the leaves of a tree over the domain (proofs/covers.md)."""

from collections.abc import Iterator

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Array, Bools, Floats, Ints, groups
from verirange.kernel.claims import Cover, Miss, Rule
from verirange.kernel.enclosures.arithmetic import support
from verirange.kernel.enclosures.ball import DEFINED, EMPTY, INF, SMOOTH
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry.polytopes import Polytopes, stacked
from verirange.kernel.require import meets, ordered, require, require_each, require_shape
from verirange.kernel.rules.edges import check_edges
from verirange.kernel.rules.inequalities import (
    Name,
    among,
    confirm,
    pivot_mask,
    require_multipliers,
)
from verirange.kernel.rules.jumps import check_jumps
from verirange.kernel.rules.tree import unfold
from verirange.kernel.system import System, selection
from verirange.model.derivatives import with_minor
from verirange.model.graph import Graph

OUTER_RULES = {Rule.COVER, Rule.JUMP, Rule.INFEASIBLE, Rule.UNDEFINED}
TINY = 5e-324  # a bound of at least this is a strict inequality


def polytopes_of(cover: Cover, r: int) -> Polytopes:
    """The walls: those of the COVER leaves, then of the EDGE leaves, then of the JUMP leaves."""
    tables = [x for x in (cover, cover.edges, cover.jumps) if x is not None]
    found = [Polytopes(x.offsets[:, :r], x.normals[..., :r], x.offsets[:, r:]) for x in tables]
    return stacked(*found) if len(found) > 1 else found[0]


def check_cover(ev: Evaluator, system: System, cover: Cover, rules: set[Rule]) -> bool:
    """Every input that counts has its image in a wall, or in the interior of the range.

    Returns whether f may be undefined somewhere.
    """
    rules = rules & {Rule.COVER} if system.graph.flows else rules
    boxes, clear = unfold(cover.tree, system.limits.outward, rules, system.limits.inward)

    def leaves(rule: Rule) -> tuple[Floats, Name]:
        nodes = np.flatnonzero(cover.tree.rules == rule)
        return boxes[nodes], lambda i: f"node {nodes[i]} ({rule.name.lower()})"

    regularity = _cover(ev, system, cover, *leaves(Rule.COVER))
    regular, on_edge = (clear[cover.tree.rules == rule] for rule in (Rule.REGULAR, Rule.EDGE))
    _regular(ev, system, cover.pivots, regular, *leaves(Rule.REGULAR))
    check_edges(ev, system, cover.edges, on_edge, *leaves(Rule.EDGE))
    _infeasible(ev, system, cover, *leaves(Rule.INFEASIBLE))
    _undefined(ev, system, *leaves(Rule.UNDEFINED))
    partial = check_jumps(ev, system, cover.jumps, *leaves(Rule.JUMP))
    return bool(partial or Rule.UNDEFINED in cover.tree.rules or (regularity < DEFINED).any())


def cover_directions(system: System, normals: Floats) -> Floats:
    """The axes, then a leaf's own normals."""
    axes = system.axes(len(normals), range(system.outputs))
    return np.concatenate([axes, system.widened(normals)], axis=1)


def _cover(ev: Evaluator, system: System, cover: Cover, boxes: Floats, name: Name) -> Ints:
    """If lo ≤ a·f + μ·g ≤ hi on the box, then where g ≤ 0: a·f ≥ lo if μ ≥ 0, a·f ≤ hi if μ ≤ 0."""
    normals, offsets = cover.normals, cover.offsets
    r, k = system.outputs, normals.shape[1] if normals.ndim > 1 else 0
    require(k <= quotas.OUTPUTS, f"a leaf has at most {quotas.OUTPUTS} normals")
    require_shape(normals, (len(boxes), k, r + system.constraints), "normals")
    require_shape(offsets, (len(boxes), r + k, 2), "offsets")
    require_multipliers(system, normals[..., r:], offsets[:, r:], name)
    directions = cover_directions(system, normals)
    return confirm(ev, system.graph, boxes, directions, offsets, name, models=cover.models)


def minor_bounds(ev: Evaluator, system: System, boxes: Floats, pivots: Ints) -> Array:
    """`bound` of the constraints, then of the Jacobian determinant by these pivots."""
    system.require_room(len(boxes), system.constraints + 1)
    graph = with_minor(system.graph, tuple(range(system.outputs)), tuple(pivots.tolist()))
    directions = np.eye(len(graph.roots))[[*system.constraint_roots, -1]]
    return ev.bound(graph, boxes, np.tile(directions, (len(boxes), 1, 1)))


def regular_premises(found: Array) -> dict[str, Bools]:
    """What a REGULAR leaf needs of `minor_bounds`, under the reason for which it is rejected."""
    constraints, minor = found["ends"][:, :-1], found["ends"][:, -1]
    return {
        "f may not be smooth around its box": (found["regularity"] == SMOOTH).all(axis=1),
        "needs g < 0 for every constraint": (constraints[..., 1] < 0).all(axis=1),
        "needs a determinant that is never 0": (minor[:, 0] > 0) | (minor[:, 1] < 0),
    }


def _regular(
    ev: Evaluator, system: System, pivots: Ints, clear: Bools, boxes: Floats, name: Name
) -> None:
    """With the pivots free to move and their minor not 0, f maps each point inside the range."""
    mask = pivot_mask(system, pivots, len(boxes), name)
    require_each(clear.all(axis=2) | ~mask, name, "a pivot may be at its limit")
    for rows in groups(pivots):
        found = minor_bounds(ev, system, boxes[rows], pivots[rows[0]])
        for reason, holds in regular_premises(found).items():
            require_each(np.isin(np.arange(len(boxes)), rows[~holds], invert=True), name, reason)


def _infeasible(ev: Evaluator, system: System, cover: Cover, boxes: Floats, name: Name) -> None:
    """No point of a box counts if it violates a constraint, or a combination of them."""
    c, violated, combinations = system.constraints, cover.violated, cover.combinations
    require_shape(violated, (len(boxes),), "violated")
    if combinations.shape != (0,):
        require_shape(combinations, (*combinations.shape[:1], c), "combinations")
    known = (violated >= 0) & (violated < c + len(combinations))
    require_each(known, name, "no such constraint")
    single, combined = np.flatnonzero(violated < c), np.flatnonzero(violated >= c)
    _violating(ev, system, violated[single], boxes[single], among(name, single))
    if len(combined):
        system.require_room(len(combined), 1)
        weights = combinations[violated[combined] - c]
        _conflicting(ev, system, weights, boxes[combined], among(name, combined))


def _conflicting(ev: Evaluator, system: System, weights: Floats, boxes: Floats, name: Name) -> None:
    """Where g ≤ 0, μ·g ≤ 0 too, if μ ≥ 0 but for the equalities. So μ·g > 0 rules out the box."""
    claimed = np.tile([TINY, INF], (len(boxes), 1, 1))
    require_each(np.count_nonzero(weights, axis=1) > 0, name, "it combines no constraints")
    require_multipliers(system, weights[:, None], claimed, name)
    for rows, graph, directions in combination_graphs(system, weights):
        confirm(ev, graph, boxes[rows], directions, claimed[rows], among(name, rows))


def combination_graphs(system: System, weights: Floats) -> Iterator[tuple[Ints, Graph, Floats]]:
    """Groups of combinations, each with just the roots that it needs, and its weights on those."""
    for rows in groups(weights != 0):
        used = np.flatnonzero(weights[rows[0]])
        graph = selection(system.graph, tuple((system.outputs + used).tolist()))
        yield rows, graph, weights[rows][:, None, used]


def _violating(ev: Evaluator, system: System, violated: Ints, boxes: Floats, name: Name) -> None:
    """If a constraint has g > 0 wherever it is defined, no point of the box counts."""
    normals = system.axes(len(boxes), system.constraint_roots)
    claimed = np.tile([-INF, INF], (len(boxes), system.constraints, 1))
    claimed[np.arange(len(boxes)), violated, 0] = TINY
    confirm(ev, system.graph, boxes, normals, claimed, name)


def _undefined(ev: Evaluator, system: System, boxes: Floats, name: Name) -> None:
    """If an output or a constraint is defined nowhere in the box, no point of it counts."""
    found = ev.bound(system.graph, boxes, system.axes(len(boxes), []))["regularity"]
    require_each((found == EMPTY).any(axis=1), name, "f may be defined in its box")


def apart(polytopes: Polytopes, box: Floats, interior_of: Floats | None) -> Bools:
    """Whether each polytope misses a box of outputs, or the interior of another box."""
    theirs = support(polytopes.normals, np.tile(box, (len(polytopes.boxes), 1, 1)))
    sides = [
        (ours[..., 1] < other[..., 0]) | (ours[..., 0] > other[..., 1])
        for ours, other in ((polytopes.boxes, box), (polytopes.offsets, theirs))
    ]
    if interior_of is not None:
        lo, hi = polytopes.boxes[..., 0], polytopes.boxes[..., 1]
        sides.append((hi <= interior_of[:, 0]) | (lo >= interior_of[:, 1]))
    return np.asarray(np.hstack(sides).any(axis=1))


def check_miss(
    ev: Evaluator, system: System, miss: Miss, interior_of: Floats | None = None
) -> bool:
    """For some disturbance within the system's limits, no input has its image in the box.

    With `interior_of`, images that are not strictly inside that box are let through.
    Returns whether f may be undefined somewhere.
    """
    require_shape(miss.box, (system.outputs, 2), "box")
    require(ordered(miss.box).all(), "the box missed is empty")
    require_disturbances(system, miss.disturbances)
    partial = check_cover(ev, system.under(miss.disturbances), miss.cover, OUTER_RULES)
    polytopes = polytopes_of(miss.cover, system.outputs)
    rules, jumps = miss.cover.tree.rules, miss.cover.jumps
    nodes = np.flatnonzero(rules == Rule.COVER)
    if jumps is not None:
        nodes = np.append(nodes, np.flatnonzero(rules == Rule.JUMP)[jumps.leaves])
    reason = f"no bound keeps its image from {miss.box.tolist()}"

    def name(i: int) -> str:
        return f"node {nodes[i]} ({Rule(rules[nodes[i]]).name.lower()})"

    require_each(apart(polytopes, miss.box, interior_of), name, reason)
    return partial


def require_disturbances(system: System, box: Floats) -> None:
    """The box is finite, and holds a value that the disturbances can take."""
    inward = system.disturbances.inward
    require_shape(box, inward.shape, "disturbances")
    require(np.isfinite(box).all(), "a disturbance is not finite")
    require(meets(box, inward).all(), "a disturbance is outside its limits")
