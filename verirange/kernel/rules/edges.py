"""The rule for a box that is regular but for the edges of constraints, or a kink (proofs/edges.md).

The kink's k counts as one more constraint, number c, which may have either sign.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Array, Bools, Floats, Ints, groups
from verirange.kernel.claims import Edges
from verirange.kernel.enclosures.ball import SMOOTH
from verirange.kernel.enclosures.determinants import determinants
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.require import require, require_each, require_shape
from verirange.kernel.rules.inequalities import Name, among, confirm, require_multipliers
from verirange.kernel.system import System
from verirange.model.derivatives import with_derivatives, with_minor
from verirange.model.graph import Graph
from verirange.model.kinks import branch, switch_of

EXPANDED_PIVOTS = 8
"""A determinant is expanded up to this size. Past it, the formula grows too fast."""


class Minors(NamedTuple):
    """What Arb finds on the branches of each box: on two if it has a kink, or else on f itself."""

    smooth: Bools
    nonzero: Bools
    """Each branch's determinant keeps one sign."""
    alike: Bools
    """It is the same sign."""


def check_edges(
    ev: Evaluator, system: System, edges: Edges | None, clear: Bools, boxes: Floats, name: Name
) -> None:
    """A point of the box is mapped inside the range, unless a constraint is 0 there that has no
    pivot to hold it at 0. The images of those points lie in the walls.
    """
    require(edges is not None or not len(boxes), "its edge leaves have no table")
    if edges is None:
        return
    r, c = system.outputs, system.constraints
    _require_tables(system, edges, len(boxes), name)
    held, walled = edges.pivots[:, r:] >= 0, np.zeros((len(boxes), c + 1), dtype=bool)
    walled[edges.leaves, edges.constraints] = True
    require_each((edges.kinks >= 0) | ~(held | walled)[:, c], name, "it has no kink")
    free = np.take_along_axis(clear.all(axis=2), np.maximum(edges.pivots, 0), axis=1)
    require_each(free | (edges.pivots < 0), name, "a pivot may be at its limit")

    found = minors(ev, system, boxes, edges.kinks, edges.pivots)
    require_each(found.smooth, name, "f may not be smooth around its box")
    require_each(found.nonzero, name, "needs a determinant that is never 0")
    require_each(found.alike | (held | walled)[:, c], name, "f may fold along its kink")
    settled = (held | walled)[:, :c] | (system.pinned & held[:, list(system.pins)])
    rest = np.flatnonzero(~settled.all(axis=1))
    ends = ev.bound(system.graph, boxes[rest], system.axes(len(rest), system.constraint_roots))
    settled = settled[rest] | (ends["ends"][..., 1] < 0)
    require_each(settled, among(name, rest), "needs g < 0, a pivot or a wall for every g")

    _require_walls(ev, system, edges, boxes, name)


def _require_walls(ev: Evaluator, system: System, edges: Edges, boxes: Floats, name: Name) -> None:
    """As for a COVER leaf, but the multiplier of the wall's own constraint may have any sign."""
    r, c = system.outputs, system.constraints
    own = np.arange(c + 1) == edges.constraints[:, None, None]
    others = np.where(own, 0.0, edges.normals[..., r:])
    walls = _wall_of(name, edges.leaves)
    require_each(others[..., c] == 0, walls, "it has a multiplier for a kink that is not its own")
    require_multipliers(system, others[..., :c], edges.offsets[:, r:], walls)
    kinks = edges.kinks[edges.leaves]
    for rows, graph, normals in wall_graphs(system, edges.constraints, kinks, edges.normals):
        leaves = edges.leaves[rows]
        confirm(ev, graph, boxes[leaves], normals, edges.offsets[rows], _wall_of(name, leaves))


def _wall_of(name: Name, leaves: Ints) -> Name:
    return lambda i: f"{name(leaves[i])}, wall"


def _require_tables(system: System, edges: Edges, count: int, name: Name) -> None:
    r, c, walls = system.outputs, system.constraints, len(edges.leaves.reshape(-1))
    k = edges.normals.shape[1] if edges.normals.ndim > 1 else 0
    system.require_room(max(count, walls), r + k + c + 1)
    shapes = {
        "kinks": (count,),
        "pivots": (count, r + c + 1),
        "leaves": (walls,),
        "constraints": (walls,),
        "normals": (walls, k, r + c + 1),
        "offsets": (walls, r + k, 2),
    }
    for table, shape in shapes.items():
        require_shape(getattr(edges, table), shape, f"the edges' {table}")
    require(np.isin(edges.leaves, range(count)).all(), "a wall is of no edge leaf")
    require(np.isin(edges.constraints, range(c + 1)).all(), "a wall is of no constraint")
    kinks = [i for i in range(len(system.graph.nodes)) if switch_of(system.graph, i)]
    require_each(np.isin(edges.kinks, [-1, *kinks]), name, "its kink is no abs, min or max")
    require_each(edges.pivots[:, :r] >= 0, name, "an output has no pivot")
    require_each(edges.pivots < system.variables, name, "a pivot is no variable")
    few = (edges.pivots >= 0).sum(axis=1) <= quotas.EDGE_PIVOTS
    require_each(few, name, f"it has more than {quotas.EDGE_PIVOTS} pivots")


def minors(ev: Evaluator, system: System, boxes: Floats, kinks: Ints, pivots: Ints) -> Minors:
    """The determinants are those of the roots that have a pivot, by those pivots."""
    smooth, signs = np.ones(len(boxes), dtype=bool), np.zeros((len(boxes), 2), dtype=np.int64)
    for rows in groups(np.column_stack([kinks, pivots])):
        kink, own = int(kinks[rows[0]]), pivots[rows[0]]
        roots = [*range(system.outputs + system.constraints), len(system.graph.roots)]
        minor = tuple(np.compress(own >= 0, roots).tolist()), tuple(own[own >= 0].tolist())
        for side, sign in enumerate((1, -1) if kink >= 0 else (1,)):
            graph = branch(system.graph, kink, sign) if kink >= 0 else system.graph
            found = _minor_bounds(ev, graph, boxes[rows], *minor)
            lo, hi = found["ends"][:, 0].T
            smooth[rows] &= (found["regularity"] == SMOOTH).all(axis=1)
            signs[rows, side:] = np.select([lo > 0, hi < 0], [1, -1], 0)[:, None]
    return Minors(smooth, (signs != 0).all(axis=1), signs[:, 0] == signs[:, 1])


def _minor_bounds(
    ev: Evaluator, graph: Graph, boxes: Floats, roots: tuple[int, ...], pivots: tuple[int, ...]
) -> Array:
    """`ends` and `regularity` as from `bound`. A small determinant is a formula like any other."""
    if len(pivots) <= EXPANDED_PIVOTS:
        graph = with_minor(graph, roots, pivots)
        return ev.bound(graph, boxes, np.tile(np.eye(len(graph.roots))[-1], (len(boxes), 1, 1)))
    entries = np.add.outer(roots, len(graph.roots) * np.arange(1, len(pivots) + 1))
    entries = np.tile(entries, (len(boxes), 1, 1))
    return ev.rows(determinants, with_derivatives(graph, pivots), boxes, entries)


def along(system: System, constraint: int, kink: int) -> Graph:
    """A graph that equals the system's where this constraint is 0. A kink's k is its last root."""
    return system.graph if constraint < system.constraints else branch(system.graph, kink, 1)


def wall_graphs(
    system: System, constraints: Ints, kinks: Ints, normals: Floats
) -> Iterator[tuple[Ints, Graph, Floats]]:
    """Groups of walls, each with just the roots that it needs, and its directions on those."""
    r, c = system.outputs, system.constraints
    used = (normals != 0).any(axis=1) | (np.arange(r + c + 1) < r)
    for rows in groups(np.column_stack([np.where(constraints == c, kinks, -1), used])):
        columns = np.flatnonzero(used[rows[0]])
        graph = along(system, int(constraints[rows[0]]), int(kinks[rows[0]]))
        axes = np.tile(np.eye(len(columns))[:r], (len(rows), 1, 1))
        directions = np.concatenate([axes, normals[rows][..., columns]], axis=1)
        yield rows, graph.select(np.where(columns == r + c, -1, columns).tolist()), directions
