"""A quotient whose two parts vanish together, bounded by the quotient of their derivatives."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats
from verirange.kernel.affine.numbers import WHOLE_LINE, Balls, Numbers, smooth
from verirange.kernel.claims import Quotient
from verirange.kernel.enclosures.ball import CONTINUOUS, SMOOTH
from verirange.model.derivatives import with_derivatives
from verirange.model.graph import Builder, Graph, Node, Term


class Expansion(NamedTuple):
    inputs: tuple[int, ...]
    """The inner node t, then the variable nodes that the quotient reads past it."""
    at: float
    parts: tuple[Graph, ...]
    """The numerator and the denominator in those inputs, then their derivatives by t, in turn."""


@lru_cache(maxsize=256)
def expansion_of(graph: Graph, quotient: Quotient) -> Expansion:
    builder, terms, inputs = Builder(keep_domain=False), list[Term](), [quotient.inner]
    for position, node in enumerate(graph.nodes[: quotient.node]):
        if node.op == "var" and position != quotient.inner:
            inputs.append(position)
        if position in inputs:
            terms.append(builder.variable(inputs.index(position)))
        else:
            terms.append(builder.copy(node, [terms[arg] for arg in node.args]))
    parts = [builder.graph(terms[arg] for arg in graph.nodes[quotient.node].args)]
    for _ in range(quotient.order):
        parts.append(with_derivatives(parts[-1], (0,)).select([2, 3]))
    return Expansion(tuple(inputs), quotient.at, tuple(parts))


def quotient_ends(numbers: Numbers, expansion: Expansion, inputs: Sequence[Floats]) -> Floats:
    """(2, n): ends for the quotient with its inputs in these, or the whole line."""
    inner, *others = inputs
    *lower, last = expansion.parts
    point = np.full(inner.shape, expansion.at)
    hull = np.array([np.minimum(inner[0], point[0]), np.maximum(inner[1], point[1])])
    at_point, on_hull = ([smooth(x) for x in (ends, *others)] for ends in (point, hull))
    needed = CONTINUOUS if len(lower) == 1 else SMOOTH
    holds = np.all([x.regularity >= needed for x in numbers.enclose(lower[0], on_hull)], axis=0)
    for graph in lower:
        for part in numbers.enclose(graph, at_point):
            holds &= (part.ends == 0).all(axis=0)
    slopes: list[Balls] = [smooth(x.ends) for x in numbers.enclose(last, on_hull)]
    return np.where(holds, numbers.apply(Node("div"), slopes).ends, WHOLE_LINE)
