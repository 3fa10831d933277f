"""The cases of a box that a jump passes through, and the cover that gives each a wall."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve

from verirange.base.arrays import Array, Bools, Floats, Ints, joined, radii, spans, take
from verirange.floats import evaluate
from verirange.kernel.claims import Cover, Jumps, Rule
from verirange.kernel.enclosures.arithmetic import CAREFUL
from verirange.kernel.enclosures.ball import CONTINUOUS, EMPTY, precision
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.rules.jumps import NO_ASSUMPTION, in_case
from verirange.kernel.system import System
from verirange.model.graph import Graph
from verirange.model.jumps import Case, conditions
from verirange.search.intervals import estimate
from verirange.search.leaves import Closed, closed_by, cover_of, dead_ends, status
from verirange.search.trees import Leaves, Splits, cut, root

DEPTH = 4
"""The most assumptions of a case. A box with more jumps in it has to be split."""
_MOST_SLICED = 64  # leaves, past which the domain is not cut at one more jump
_PROBES, _ZOOMS = 64, 5  # a jump is sought among so many pieces, and so many times within one
_SLICE = 2.0**-24  # of a variable's radius: the margin of a slice, which Arb's radii must not pass


class Cased(NamedTuple):
    """The boxes in which a case may hold an input that counts."""

    case: Case
    system: System
    rows: Ints

    @property
    def table(self) -> Ints:
        row = [*self.case, *[NO_ASSUMPTION] * (DEPTH - len(self.case))]
        return np.tile(row, (len(self.rows), 1))


def no_cases(count: int) -> Ints:
    return np.full((count, DEPTH), NO_ASSUMPTION)


def has_jumps(system: System) -> bool:
    return bool(conditions(system.graph, ())[0])


def apart_at_jumps(system: System) -> tuple[Splits, Leaves]:
    """The domain, with each jump that lies at one value of one variable in a thin slice.

    No other leaf then meets that jump, and a slice's walls are as thin as those of a face.
    """
    splits, leaves = Splits(), root(system.limits.outward)
    for axis, place in _slices(system):
        if len(leaves.nodes) > _MOST_SLICED:
            break
        lo, hi = leaves.boxes[:, axis].T
        crossed = (lo < place) & (place < hi)
        axes, places = np.full(crossed.sum(), axis), np.full(crossed.sum(), place)
        splits, *parts = cut(splits, take(leaves, crossed), axes, places, system.limits.inward)
        leaves = joined([take(leaves, ~crossed), *parts])
    return splits, leaves


def _slices(system: System) -> Iterator[tuple[int, float]]:
    """A variable, and a value just beside one at which a condition on it alone changes sign."""
    graph, limits = conditions(system.graph, ())[1], system.limits.outward
    each = [graph.select([i]) for i in range(min(len(graph.roots), _MOST_SLICED))]
    if any(len(own.variables) > 1 for own in each):  # their cases would multiply in the slices
        return
    for own in each:
        if not own.variables or (axis := own.variables[0]) >= system.variables:
            continue
        sides, half = limits[None, axis], _SLICE * radii(limits[axis])
        for _ in range(_ZOOMS):
            lo, hi = sides[:_MOST_SLICED].T
            places = np.linspace(lo, hi, _PROBES + 1).T
            above = evaluate(own, np.repeat(places[..., None], system.inputs, axis=2))[..., 0] > 0
            changes = above[:, 1:] != above[:, :-1]
            sides = spans(places[:, :-1][changes], places[:, 1:][changes])
        yield from ((axis, x) for x in (sides + half * np.array([-1, 1])).ravel().tolist())


def cases_in(ev: Evaluator, system: System, boxes: Floats) -> list[Cased]:
    """A box with no jump in it has none."""
    if not has_jumps(system):
        return []
    return [found for found in _below(ev, system, boxes, (), np.arange(len(boxes))) if found.case]


def _below(ev: Evaluator, system: System, boxes: Floats, case: Case, rows: Ints) -> Iterator[Cased]:
    """The cases that begin with these assumptions."""
    own = in_case(system, case) if case else system
    ends, regularity = estimate(own.graph, boxes[rows])
    empty = (ends[:, own.constraint_roots, 0] > 0).any(axis=1) | (regularity == EMPTY).any(axis=1)
    asked = rows[empty]  # Arb is asked only where floats expect it to find no input that counts
    empty[empty] = dead_ends(own, asked, status(ev, own, boxes[asked]))[1]
    rows, rough = rows[~empty], regularity[~empty].min(axis=1) < CONTINUOUS
    nodes, graph = conditions(system.graph, case)
    first = np.full(len(rows), -1)
    if nodes and len(case) < DEPTH:
        first[rough] = ev.rows(_undecided, graph, boxes[rows[rough]])["first"]
    for i in np.unique(first):
        if i < 0:
            yield Cased(case, own, rows[first == i])
            continue
        for above in (0, 1):
            yield from _below(ev, system, boxes, (*case, 2 * nodes[i] + above), rows[first == i])


def _undecided(graph: Graph, boxes: Floats) -> Array:
    """For each box the `first` root whose ball leaves both branches open, or -1."""
    found = np.zeros(len(boxes), [("first", "i8")])
    if len(boxes):
        with precision():
            balls = CAREFUL.evaluate(graph, boxes)[0]
        both = np.array([[ball.lo <= 0 < ball.hi for ball in row] for row in balls])
        found["first"] = np.where(both.any(axis=1), both.argmax(axis=1), -1)
    return found


class Slabs(NamedTuple):
    """Walls, each of a whole leaf or of one of its cases."""

    nodes: Ints
    cases: Ints
    normals: Floats
    offsets: Floats

    @property
    def assumes(self) -> Bools:
        return np.asarray(self.cases[:, 0] != NO_ASSUMPTION)


def cover_with_jumps(
    system: System, splits: Splits, closed: Closed, tables: Sequence[Slabs]
) -> tuple[Cover, Ints]:
    """`cover_of`, where a leaf whose walls have cases is a JUMP leaf."""
    columns = system.outputs + system.constraints
    cased = [take(table, table.assumes) for table in tables if table.assumes.any()]
    plain = [table for table in tables if not table.assumes.all()] or tables[:1]
    whole = joined([take(table, ~table.assumes) for table in plain])
    whole = whole._replace(normals=whole.normals[..., :columns])
    if not cased:
        return cover_of(splits, closed, whole.nodes, whole.normals, whole.offsets)
    walls = joined(cased)
    nodes, owners = np.unique(walls.nodes, return_inverse=True)
    every = joined([closed, closed_by(system, nodes, Rule.JUMP)])
    cover, positions = cover_of(splits, every, whole.nodes, whole.normals, whole.offsets)
    positions, own = np.split(positions, [len(closed.nodes)])
    leaves = np.argsort(np.argsort(own))[owners]
    order = np.argsort(leaves, kind="stable")
    _, cases, normals, offsets = take(walls, order)
    depth = (cases != NO_ASSUMPTION).sum(axis=1).max()
    return evolve(cover, jumps=Jumps(leaves[order], cases[:, :depth], normals, offsets)), positions
