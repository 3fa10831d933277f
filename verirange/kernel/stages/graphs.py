"""A system cut into stages, each a graph of its own (proofs/stages.md)."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Floats
from verirange.base.work import spend
from verirange.kernel.claims import Grid, State
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.require import at, require, require_shape
from verirange.kernel.system import System
from verirange.model.graph import Builder, Graph, Term
from verirange.model.jumps import surely_defined
from verirange.model.problem import Problem, Span

MOST_STATES, MOST_INPUTS = 3, 3


class Step(NamedTuple):
    """What one stage computes."""

    graph: Graph
    """It reads the state, then the inputs. Its roots are the new state, then those it tests."""
    states: int
    inputs: tuple[int, ...]
    """Variables of the system."""
    tests: tuple[int, ...]
    """Roots of the system: constraints, then outputs that need only be defined."""
    outputs: int
    constraints: int

    @property
    def rows(self) -> int:
        """The roots whose values are bounded."""
        return self.outputs + self.constraints


def steps_of(system: System, cuts: Sequence[State]) -> list[Step]:
    """The step up to the first cut, which has no state, then one from each cut."""
    graph, r = system.graph, system.outputs
    require(system.variables == system.inputs, "under disturbances, there are no stages")
    require(r <= MOST_STATES, f"a range by stages has at most {MOST_STATES} outputs")
    require(len(cuts) <= quotas.STAGES, f"a range has at most {quotas.STAGES:,} stages")
    for i, cut in enumerate(cuts, 1):
        with at(f"stage {i}"):
            _require_cut(system, cut)
    untested = set(range(r, len(graph.roots))).difference(*(cut.tests for cut in cuts))
    first = State((), np.zeros((0, 0)), tuple(untested))
    last = State(graph.roots[:r], np.zeros((r, r)), ())

    steps, used, nodes = [], set[int](), 0
    for i, (start, end) in enumerate(pairwise([first, *cuts, last])):
        steps.append(step := _step(system, start, end))
        nodes += len(step.graph.nodes)
        with at(f"stage {i}"):
            require(used.isdisjoint(step.inputs), "it reads a variable of an earlier stage")
            few = i == 0 or len(step.inputs) <= MOST_INPUTS
            require(few, f"it reads more than {MOST_INPUTS} variables")
            require(nodes <= quotas.STAGE_NODES, "the stages so far have too many operations")
        used.update(step.inputs)
    return steps


def _require_cut(system: System, cut: State) -> None:
    graph = system.graph
    size = len(cut.nodes)
    require(0 < size <= MOST_STATES, f"a state has from 1 to {MOST_STATES} numbers")
    require(all(0 <= node < len(graph.nodes) for node in cut.nodes), "its state is no node")
    require(
        surely_defined(graph).issuperset(cut.nodes), "its state may be undefined where f is not"
    )
    require_shape(cut.shear, (size, size), "shear")
    require(np.isfinite(cut.shear).all(), "its shear is not finite")
    tests = range(system.outputs, len(graph.roots))
    require(all(root in tests for root in cut.tests), "it tests what is no constraint")


def _step(system: System, start: State, end: State) -> Step:
    """The nodes from one cut to the next, between the two shears."""
    graph, tests = system.graph, sorted(set(start.tests))
    builder = Builder(keep_domain=False)  # it has no quota, and nothing here drops a node
    state: list[Term] = []
    for i, row in enumerate(start.shear):
        state.append(builder.variable(i) + _weighted(row, state))
    terms = dict(zip(start.nodes, state, strict=True))
    roots = [*end.nodes, *(graph.roots[root] for root in tests)]
    inner = _between(graph, terms, roots)
    inputs = sorted({int(graph.nodes[i].value) for i in inner if graph.nodes[i].op == "var"})
    for i in inner:
        node = graph.nodes[i]
        if node.op == "var":
            terms[i] = builder.variable(len(state) + inputs.index(int(node.value)))
        else:
            terms[i] = builder.copy(node, [terms[arg] for arg in node.args])
    found = [terms[root] for root in roots]
    sheared = [found[i] - _weighted(row, found[:i]) for i, row in enumerate(end.shear)]
    whole = builder.graph([*sheared, *found[len(sheared) :]])
    constraints = sum(root in system.constraint_roots for root in tests)
    return Step(whole, len(state), tuple(inputs), tuple(tests), len(sheared), constraints)


def _weighted(weights: Floats, terms: Sequence[Term]) -> Term | int:
    """The sum of the terms, with the first few weights."""
    return sum(term * Fraction(x) for x, term in zip(weights.tolist(), terms, strict=False) if x)


def _between(graph: Graph, known: Mapping[int, Term], roots: Sequence[int]) -> list[int]:
    """In order, the nodes that the roots read, not through a known one."""
    found, pending = set[int](), list(roots)
    while pending:
        if (i := pending.pop()) not in known and i not in found:
            spend()
            found.add(i)
            pending += graph.nodes[i].args
    return sorted(found)


def first_problem(problem: Problem, r: int, step: Step) -> Problem:
    """The first step as a problem. The range of its first outputs is the first set of states."""
    require(len(step.inputs) > 0, "stage 0, it reads no variable")
    every = range(len(step.graph.roots))
    outputs = [*every[: step.outputs], *every[step.rows :]]
    names = tuple(f"state{i + 1}" for i in range(len(outputs)))
    constraints = tuple(problem.constraints[root - r] for root in step.tests[: step.constraints])
    graph = step.graph.select([*outputs, *every[step.outputs : step.rows]])
    return Problem(tuple(problem.variables[i] for i in step.inputs), (), names, constraints, graph)


class Units(NamedTuple):
    """Along axis i, the number z stands for the value (z + origin[i])·sizes[i]."""

    origin: Sequence[int]
    sizes: Sequence[Fraction]

    @staticmethod
    def of(grid: Grid, scales: Sequence[int] = ()) -> "Units":
        """Those of a grid, then for each constraint a unit of 2 to the power of its scale."""
        sizes = [Fraction(2) ** exponent for exponent in (*grid.exponents, *scales)]
        return Units([*grid.origin, *[0] * len(scales)], sizes)


def in_units(step: Step, spans: Sequence[Span], old: Units, new: Units) -> Step:
    """The step from the old units to the new. Each input runs over its limits from 0 to EXTENT."""
    builder = Builder(keep_domain=False)

    def copied(graph: Graph, inputs: Sequence[Term] = ()) -> list[Term]:
        return graph.fold(
            lambda node, args: (
                inputs[int(node.value)] if node.op == "var" else builder.copy(node, args)
            )
        )

    units = enumerate(zip(*old, strict=True))
    inputs = [(builder.variable(i) + origin) * size for i, (origin, size) in units]
    for span in (spans[i] for i in step.inputs):
        assert span.lo is not None and span.hi is not None
        [lo], [hi] = copied(span.lo), copied(span.hi)
        inputs.append(lo + builder.variable(len(inputs)) * ((hi - lo) / EXTENT))
    roots = copied(step.graph, inputs)
    for i, (origin, size) in enumerate(zip(*new, strict=True)):
        roots[i] = roots[i] * (1 / size) - origin
    return step._replace(graph=builder.graph(roots))
