"""A range from other ranges, of its own problem or of related ones (proofs/parts.md)."""

from collections.abc import Collection, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, Ints
from verirange.base.work import spend
from verirange.kernel.geometry import slabs
from verirange.kernel.geometry.cells import Cells
from verirange.kernel.geometry.relaying import Source
from verirange.kernel.require import ordered, require, require_shape
from verirange.model.graph import Builder, Graph, constant
from verirange.model.problem import Problem, Span


class Carried(NamedTuple):
    """Sets that each hold the range. If `exact`, it is all that they have in common."""

    sources: tuple[Source, ...]
    exact: bool


def slabs_from(cells: Cells, normals: Ints, parts: Sequence[Carried]) -> tuple[Ints, Ints]:
    """The doubted and the possible slabs. A point is inner, or outside, if any part says so."""
    doubted = possible = np.repeat(slabs.EVERYTHING, len(cells.keys), axis=1)
    for sources, exact in parts:
        possible = reduce(slabs.common, (x.outer_slabs(cells, normals) for x in sources), possible)
        if exact:
            own = reduce(slabs.hull, (x.inner_slabs(cells, normals) for x in sources))
            doubted = slabs.common(doubted, own)
    return doubted, possible


def without(problem: Problem, dropped: Collection[int]) -> Problem:
    """The problem with fewer constraints."""
    if not dropped:
        return problem
    n, every = len(problem.outputs), range(len(problem.constraints))
    require(all(j in every for j in dropped), "it drops what is no constraint")
    require(len(set(dropped)) == len(dropped), "it drops a constraint twice")
    kept = [j for j in every if j not in dropped]
    graph = problem.graph.select([*range(n), *(n + j for j in kept)])
    names = tuple(problem.constraints[j] for j in kept)
    return Problem(problem.variables, problem.disturbances, problem.outputs, names, graph)


def on_outputs(problem: Problem, outputs: Sequence[int], chosen: Sequence[int]) -> Graph | None:
    """The outputs, then some constraints, as functions of those outputs; None if they are not."""
    spend()
    graph, builder = problem.graph, Builder(keep_domain=False)
    values = [builder.variable(i) for i in range(len(outputs))]
    terms = {graph.roots[output]: y for output, y in zip(outputs, values, strict=True)}
    for i, node in enumerate(graph.nodes):
        if i not in terms and node.op != "var" and all(arg in terms for arg in node.args):
            terms[i] = builder.copy(node, [terms[arg] for arg in node.args])
    roots = [graph.roots[len(problem.outputs) + j] for j in chosen]
    if not all(root in terms for root in roots):
        return None
    return builder.graph([*values, *(terms[root] for root in roots)])


def cutting(problem: Problem, outputs: Sequence[int]) -> tuple[int, ...]:
    """The constraints that read only these outputs."""
    return tuple(j for j in range(len(problem.constraints)) if on_outputs(problem, outputs, [j]))


def allowing(
    problem: Problem, outputs: Sequence[int], dropped: Sequence[int], box: Floats
) -> Problem:
    """A problem whose range is the points of a box of outputs that meet these constraints."""
    require_shape(box, (len(outputs), 2), "box")
    require((np.isfinite(box).all(axis=1) & ordered(box)).all(), "its box is empty or not finite")
    graph = on_outputs(problem, outputs, dropped)
    require(graph is not None, "a constraint that it drops reads more than the outputs")
    assert graph is not None
    names = tuple(problem.outputs[i] for i in outputs)
    ends = (map(constant, side) for side in box.tolist())
    variables = tuple(Span(name, *own) for name, own in zip(names, ends, strict=True))
    return Problem(variables, (), names, tuple(problem.constraints[j] for j in dropped), graph)
