"""The rule for a box with a jump in it: a wall for each case (proofs/jumps.md)."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from verirange.base.arrays import Bools, Floats, Ints, groups
from verirange.kernel.claims import Jumps
from verirange.kernel.enclosures.ball import DEFINED, EMPTY
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.require import require, require_each, require_shape
from verirange.kernel.rules.inequalities import Name, among, confirm, require_multipliers
from verirange.kernel.system import System, selection
from verirange.model.equalities import NO_EQUALITY
from verirange.model.graph import Graph
from verirange.model.jumps import Case, assuming

NO_ASSUMPTION = -1
"""It fills up a row of `Jumps.cases`."""


def in_case(system: System, case: Case) -> System:
    """The system as it is in a case, with the last assumption as one more constraint."""
    rows, roots = system.outputs + system.constraints, len(system.graph.roots)
    graph = selection(assuming(system.graph, case), (*range(rows), roots, *range(rows, roots)))
    pins = (*system.pins, NO_EQUALITY)
    return evolve(system, graph=graph, constraints=system.constraints + 1, pins=pins)


def case_of(row: Ints) -> Case:
    return tuple(row[row != NO_ASSUMPTION].tolist())


def check_jumps(
    ev: Evaluator, system: System, jumps: Jumps | None, boxes: Floats, name: Name
) -> bool:
    """Each input of the box that counts is in a case that has a wall, and its image is in that.

    Returns whether f may be undefined somewhere.
    """
    require(jumps is not None or not len(boxes), "its jump leaves have no table")
    if jumps is None:
        return False
    r = system.outputs
    _require_tables(system, jumps, len(boxes), name)
    doubted = np.zeros(len(boxes), dtype=bool)  # the cases do not show that f is defined
    for rows in groups(jumps.cases):
        own, leaves = in_case(system, case_of(jumps.cases[rows[0]])), jumps.leaves[rows]
        normals, offsets = jumps.normals[rows], jumps.offsets[rows]
        require_multipliers(own, normals[..., r:], offsets[:, r:], among(name, leaves))
        directions = np.concatenate([own.axes(len(rows), range(r)), own.widened(normals)], axis=1)
        levels = confirm(ev, own.graph, boxes[leaves], directions, offsets, among(name, leaves))
        doubted[leaves[(levels < DEFINED).any(axis=1)]] = True
    for case, leaves in _other_cases(jumps):
        empty = _is_empty(ev, in_case(system, case), boxes[leaves])
        require_each(empty, among(name, leaves), "a case with no wall may hold an input")
        doubted[leaves] = True
    tested = tuple(np.unique(jumps.cases[jumps.cases != NO_ASSUMPTION] // 2).tolist())
    doubted |= not all(Graph(system.graph.nodes, tested).defined_roots)
    found = ev.bound(system.graph, boxes[doubted], system.axes(int(doubted.sum()), []))
    return bool((found["regularity"] < DEFINED).any())


def _require_tables(system: System, jumps: Jumps, count: int, name: Name) -> None:
    r, c, walls = system.outputs, system.constraints, len(jumps.leaves.reshape(-1))
    k, depth = (x.shape[1] if x.ndim > 1 else 0 for x in (jumps.normals, jumps.cases))
    system.require_room(walls, r + k + c + 1 + depth**2)
    shapes = {
        "leaves": (walls,),
        "cases": (walls, depth),
        "normals": (walls, k, r + c + 1),
        "offsets": (walls, r + k, 2),
    }
    for table, shape in shapes.items():
        require_shape(getattr(jumps, table), shape, f"the jumps' {table}")
    require(np.isin(jumps.leaves, range(count)).all(), "a wall is of no jump leaf")
    require_each(np.isin(range(count), jumps.leaves), name, "it has no wall")
    known = (jumps.cases >= NO_ASSUMPTION) & (jumps.cases < 2 * len(system.graph.nodes))
    require_each(known, among(name, jumps.leaves), "an assumption is about no node")
    assumes = (jumps.cases != NO_ASSUMPTION).any(axis=1)
    require_each(assumes, among(name, jumps.leaves), "a wall assumes nothing")


def _other_cases(jumps: Jumps) -> Iterator[tuple[Case, Ints]]:
    """With those that have walls, they leave out no input. Each comes with its leaves."""
    begun = {
        (leaf, case[: i + 1])
        for leaf, case in zip(jumps.leaves.tolist(), map(case_of, jumps.cases), strict=True)
        for i in range(len(case))
    }
    others: dict[Case, list[int]] = {}
    for leaf, case in sorted(begun):
        if (leaf, other := (*case[:-1], case[-1] ^ 1)) not in begun:
            others.setdefault(other, []).append(leaf)
    return ((case, np.array(leaves)) for case, leaves in others.items())


def _is_empty(ev: Evaluator, system: System, boxes: Floats) -> Bools:
    """A root is defined nowhere in the box, or a constraint holds nowhere."""
    found = ev.bound(system.graph, boxes, system.axes(len(boxes), system.constraint_roots))
    undefined = (found["regularity"] == EMPTY).any(axis=1)
    return np.asarray(undefined | (found["ends"][..., 0] > 0).any(axis=1))
