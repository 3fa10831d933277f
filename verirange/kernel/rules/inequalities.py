"""The premises that the rules share, each tested with the bound primitive."""

from collections.abc import Callable

import numpy as np

from verirange.base.arrays import Array, Bools, Floats, Ints
from verirange.base.errors import InvalidCertificate
from verirange.kernel.claims import Models
from verirange.kernel.enclosures.ball import DEFINED, INF, Regularity
from verirange.kernel.enclosures.bounds import bound
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.models.modelled import proved_by
from verirange.kernel.require import require_each, require_shape
from verirange.kernel.system import System
from verirange.model.graph import Graph

_SIGNS = np.array([-1, 1])

Bound = Callable[[Graph, Floats, Floats], Array]
"""A form of the bound primitive."""

Name = Callable[[int], str]
"""Says which step a row of a table belongs to."""


def among(name: Name, rows: Ints) -> Name:
    """The names for a table of these rows."""
    return lambda i: name(rows[i])


def confirm(
    ev: Evaluator,
    graph: Graph,
    boxes: Floats,
    normals: Floats,
    claimed: Floats,
    name: Name,
    first: Bound = bound,
    models: Models | None = None,
) -> Ints:
    """Require claimed (n, k, 2) to bound each a·f on its box. Returns the regularity there."""
    require_each(np.isfinite(normals), name, "a direction is not finite")
    if models is None:
        proved, regularity = proved_bounds(ev, graph, boxes, normals, claimed, first)
    else:
        proved, regularity = proved_by(ev, models, graph, boxes, normals, claimed)
    for row, direction, side in np.argwhere(~(proved * _SIGNS <= claimed * _SIGNS))[:1]:
        relation = "≥≤"[side]
        raise InvalidCertificate(
            f"{name(row)}: needs a·f {relation} {claimed[row, direction, side]} for a = "
            f"{normals[row, direction].tolist()} on {boxes[row].tolist()}, but "
            f"{'the models prove' if models else 'Arb proves'} only "
            f"a·f {relation} {proved[row, direction, side]}"
        )
    return regularity


def proved_bounds(
    ev: Evaluator,
    graph: Graph,
    boxes: Floats,
    normals: Floats,
    claimed: Floats,
    first: Bound = bound,
) -> tuple[Floats, Ints]:
    """Bounds on each a·f, with more effort where they fall short of those claimed; regularity."""
    found = ev.rows(first, graph, boxes, normals)
    proved, wanted = found["ends"] * _SIGNS, claimed * _SIGNS  # upper bounds on -a·f and a·f
    for careful in (False, True):
        row, direction, side = failing = np.nonzero(~(proved <= wanted))
        if not len(row):
            break
        proved[failing], _ = ev.extreme(
            graph, boxes[row], normals[row, direction], _SIGNS[side], careful=careful
        )
    return proved * _SIGNS, np.array(found["regularity"], dtype=np.int64)


def require_feasible(
    ev: Evaluator,
    system: System,
    boxes: Floats,
    regularity: Regularity,
    name: Name,
    models: Models | None = None,
) -> None:
    """Every point of each box counts, and the outputs are DEFINED or CONTINUOUS there."""
    if system.graph.total and not system.constraints:
        return  # every operation that is defined everywhere is continuous
    normals = system.axes(len(boxes), system.constraint_roots)
    claimed = np.tile([-INF, 0.0], (len(boxes), system.constraints, 1))
    found = confirm(
        ev,
        system.graph,
        boxes,
        normals,
        claimed,
        lambda i: f"{name(i)}, feasibility",
        models=models,
    )
    require_each(found >= DEFINED, name, "f may be undefined in its box")
    require_each(found[:, : system.outputs] >= regularity, name, "f may jump in its box")


def require_multipliers(system: System, multipliers: Floats, offsets: Floats, name: Name) -> None:
    """Where g ≤ 0, a lower bound on a·f + μ·g holds for a·f if μ ≥ 0, and an upper one if μ ≤ 0.

    The multiplier of an equality may have either sign.
    """
    multipliers = multipliers[..., ~system.pinned]
    usable = np.stack([(multipliers >= 0).all(axis=2), (multipliers <= 0).all(axis=2)], axis=2)
    unused = offsets == (-INF, INF)
    require_each(usable | unused, name, "a constraint's multiplier has the wrong sign")


def pivot_mask(system: System, pivots: Ints, count: int, name: Name) -> Bools:
    """Require r distinct variables per row. Returns which inputs they are."""
    require_shape(pivots, (count, system.outputs), "pivots")
    require_each((pivots >= 0) & (pivots < system.variables), name, "a pivot is no variable")
    mask = np.zeros((count, system.inputs), dtype=bool)
    np.put_along_axis(mask, pivots, True, axis=1)
    require_each(mask.sum(axis=1) == system.outputs, name, "a pivot is repeated")
    return mask
