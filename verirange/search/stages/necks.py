"""Finds the stages of a system: a few nodes at a time, through which all earlier influence passes.

The graph is taken apart from the outputs backward. A node's depth is its longest path to an output.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import radii
from verirange.floats import evaluate
from verirange.kernel.stages.graphs import MOST_INPUTS, MOST_STATES
from verirange.kernel.system import System
from verirange.model.graph import Graph
from verirange.search.points import finite, room, scatter

LONG_GRAPH = 400
"""A first stage with more nodes is cut further, even where that takes no variable from it."""

_STAGE_NODES = 320  # a stretch with no new variable is cut after about so many
_LOOK_BACK = 24  # levels past a stage's variables, among which its start is sought


class Neck(NamedTuple):
    nodes: tuple[int, ...]
    tests: tuple[int, ...]
    """The roots that the stage after it tests."""


class _Shape(NamedTuple):
    """A graph without its constants."""

    graph: Graph
    args: dict[int, list[int]]
    depths: dict[int, int]
    """Of the nodes that the outputs read."""
    reads: dict[int, set[int]]
    """For each root that is no output, the nodes of those that it reads first."""

    def upstream(
        self, starts: Iterable[int], deepest: float, stops: Iterable[int] = ()
    ) -> set[int]:
        """These nodes and all that they read, up to the first that lie deeper, or are stops."""
        found, pending, stops = set[int](), list(starts), set(stops)
        while pending:
            if (node := pending.pop()) not in found:
                found.add(node)
                if self.depths.get(node, 0) <= deepest and node not in stops:
                    pending += self.args[node]
        return found

    def is_variable(self, node: int) -> bool:
        return self.graph.nodes[node].op == "var"


def necks_of(system: System, rng: np.random.Generator) -> list[Neck]:
    """In order from the first. At sample points, each state has volume; none grows later."""
    shape, r = _shape_of(system), system.outputs
    current = [root for root in system.graph.roots[:r] if root in shape.args]
    variables = sorted(filter(shape.is_variable, shape.depths), key=shape.depths.__getitem__)
    tests, necks, taken = set(shape.reads), list[Neck](), 0
    has_volume = _VolumeTest(system, rng)
    while len(current) >= r:
        options = _options(shape, current, variables, tests, len(shape.depths) - taken)
        options = (
            x for x in options if len(current) <= len(x[0].nodes) <= len(variables) - len(x[1])
        )
        best = min(options, key=lambda x: len(x[0].nodes), default=None)
        if best is None or not has_volume(best[0].nodes):
            break
        neck, peeled = best
        taken += len(shape.upstream(current, np.inf, neck.nodes)) - len(neck.nodes)
        current, tests = list(neck.nodes), tests - set(neck.tests)
        variables = [x for x in variables if x not in peeled]
        necks.append(neck)
    return necks[::-1]


def _options(
    shape: _Shape, current: list[int], variables: list[int], tests: set[int], left: int
) -> Iterator[tuple[Neck, list[int]]]:
    """Necks before the current one, each with the variables that lie between the two."""
    start = max(shape.depths[node] for node in current)
    levels = (start + 2**i for i in count())
    nearest = shape.depths[variables[0]]
    reach = next(
        x for x in levels if x >= nearest or len(shape.upstream(current, x)) > _STAGE_NODES
    )
    if reach < nearest:
        window = sorted(shape.upstream(current, reach), key=shape.depths.__getitem__)
        depth = shape.depths[window[min(_STAGE_NODES, len(window) - 1)]]
        late = {node for node in window if shape.depths[node] < depth}
        if left > LONG_GRAPH and (neck := _neck(shape, current, late, tests, depth + _LOOK_BACK)):
            yield neck, []
            return
    for number in range(1, min(MOST_INPUTS, len(variables)) + 1):
        peeled = variables[:number]
        if neck := _neck(shape, current, set(peeled), tests, shape.depths[peeled[-1]] + _LOOK_BACK):
            yield neck, peeled
            if len(neck.nodes) == len(current):
                return


def _neck(
    shape: _Shape, current: list[int], late: set[int], tests: set[int], deepest: int
) -> Neck | None:
    """The fewest nodes that part the rest from the `late` nodes and the current neck."""
    own: set[int] = set()
    while True:
        ends = [*current, *(shape.graph.roots[root] for root in own)]
        window = shape.upstream(ends, deepest)
        behind = set(late)
        for node in sorted(window):
            if node not in shape.depths or behind.intersection(shape.args[node]):
                behind.add(node)
        sources = {x for x in window - behind if shape.is_variable(x) or shape.depths[x] > deepest}
        if (nodes := _narrowest(shape, window, sources, behind, ends)) is None:
            return None
        inner = shape.upstream(ends, deepest, nodes) - set(nodes)
        if not (more := {root for root in tests - own if shape.reads[root] & inner}):
            inputs = sum(map(shape.is_variable, inner))
            return Neck(nodes, tuple(sorted(own))) if inner and inputs <= MOST_INPUTS else None
        own |= more


def _narrowest(
    shape: _Shape, window: set[int], sources: set[int], behind: set[int], ends: list[int]
) -> tuple[int, ...] | None:
    """A least vertex cut, as near the ends as may be. Node n is split into 2n and 2n + 1."""
    import networkx
    from networkx.algorithms.flow import edmonds_karp

    flow: networkx.DiGraph[int] = networkx.DiGraph()
    source, sink = -1, -2
    flow.add_nodes_from((source, sink))
    for node in sorted(window - behind):
        flow.add_edge(2 * node, 2 * node + 1, capacity=1)
        feeders = [source] if node in sources else [2 * arg + 1 for arg in shape.args[node]]
        flow.add_edges_from((feeder, 2 * node) for feeder in feeders)
    read = {*ends, *(arg for node in behind & window for arg in shape.args[node])}
    flow.add_edges_from((2 * node + 1, sink) for node in sorted(read & window - behind))
    size, (_, near) = networkx.minimum_cut(flow, source, sink, flow_func=edmonds_karp)
    nodes = (x for x in sorted(window - behind) if 2 * x + 1 in near and 2 * x not in near)
    return tuple(nodes) if size <= MOST_STATES else None


def _shape_of(system: System) -> _Shape:
    graph, args = system.graph, dict[int, list[int]]()
    for i, node in enumerate(graph.nodes):
        if (own := [arg for arg in node.args if arg in args]) or node.op == "var":
            args[i] = own
    depths: dict[int, int] = {root: 0 for root in graph.roots[: system.outputs] if root in args}
    for i in reversed(args):
        for arg in args[i] if i in depths else ():
            depths[arg] = max(depths.get(arg, 0), depths[i] + 1)
    shape = _Shape(graph, args, depths, defaultdict(set))
    for i in range(system.outputs, len(graph.roots)):
        if graph.roots[i] in args:
            shape.reads[i] = shape.upstream([graph.roots[i]], np.inf, depths) & depths.keys()
    return shape


class _VolumeTest:
    """Whether some nodes vary independently, by differences around a few sample points."""

    _POINTS, _STEP, _NOISE = 4, 1e-5, 1e-7

    def __init__(self, system: System, rng: np.random.Generator) -> None:
        steps = np.eye(system.inputs) * radii(room(system)) * self._STEP
        probes = scatter(rng, system, self._POINTS)[:, None, None] + np.array([steps, -steps])
        every = Graph(system.graph.nodes, tuple(range(len(system.graph.nodes))))
        values = evaluate(every, probes)
        self._slopes = finite(values[:, 0] - values[:, 1])

    def __call__(self, nodes: tuple[int, ...]) -> bool:
        slopes = self._slopes[..., list(nodes)]
        slopes = finite(slopes / abs(slopes).max(axis=1, keepdims=True))
        return bool((np.linalg.svd(slopes, compute_uv=False)[:, -1] > self._NOISE).any())
