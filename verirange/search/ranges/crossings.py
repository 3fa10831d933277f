"""Which constraints and kinks seem to pass through a box, as floats see it."""

from functools import lru_cache

import numpy as np
from attrs import evolve

from verirange.base.arrays import Floats, Ints, centres, radii
from verirange.floats import evaluate
from verirange.kernel.system import System
from verirange.model.graph import Builder, Graph, Term
from verirange.model.kinks import switch_of
from verirange.search.points import jets

_NEAR_KINK = 3.0  # Arb may see a kink that is this many times the box's reach away
SEVERAL = -2
"""In place of a kink, for a box that more than one passes through."""


def distances(system: System, boxes: Floats) -> Floats:
    """(n, roots): each root's value at the centre, over how much it changes on the box."""
    values, jacobian = jets(system, centres(boxes))
    return np.asarray(values / (abs(jacobian) @ radii(boxes)[..., None])[..., 0])


@lru_cache(maxsize=16)
def switches(graph: Graph) -> tuple[Ints, Graph]:
    """A node for each kink of the graph, and a graph whose roots are 0 at those."""
    builder, terms = Builder(keep_domain=False), list[Term]()
    found: dict[frozenset[object], tuple[int, Term]] = {}
    for position, node in enumerate(graph.nodes):
        args = [terms[arg] for arg in node.args]
        terms.append(builder.copy(node, args))
        if switch := switch_of(graph, position):
            difference = args[0] if node.op == "abs" else args[0] - args[1]
            found.setdefault(frozenset(switch), (position, difference))
    positions = np.array([position for position, _ in found.values()], dtype=np.int64)
    return positions, builder.graph(difference for _, difference in found.values())


def kinks_in(system: System, boxes: Floats) -> Ints:
    """For each box: the kink that is nearest, -1 if none is near, or SEVERAL."""
    positions, graph = switches(system.graph)
    if not len(positions):
        return np.full(len(boxes), -1)
    away = np.nan_to_num(abs(distances(evolve(system, graph=graph), boxes)), nan=0.0)
    away[np.isnan(evaluate(graph, centres(boxes)))] = np.inf  # in a branch that is not taken
    nearest = np.where(away.min(axis=1) <= _NEAR_KINK, positions[away.argmin(axis=1)], -1)
    return np.where((away <= 1).sum(axis=1) > 1, SEVERAL, nearest)
