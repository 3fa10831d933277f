"""Finds the stages of a system: a few nodes at a time, through which all earlier influence passes.

Stages are peeled off the graph from the outputs backward. One is made by choosing some late nodes:
a few variables or, where none is near, a stretch of operations. All that depends on them belongs to
the stage, constraints too. Its state is the narrowest cut between that and the other variables.
"""

from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping
from heapq import heappop, heappush
from itertools import islice
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, radii
from verirange.base.work import spend
from verirange.floats import evaluate
from verirange.kernel.claims import State
from verirange.kernel.stages.graphs import MOST_INPUTS, MOST_STATES
from verirange.kernel.system import System
from verirange.model.graph import Graph, Node
from verirange.model.jumps import surely_defined
from verirange.search.points import finite, room, scatter
from verirange.search.stages.separators import Args, Cut, narrowest

LONG_GRAPH = 400
"""A stage with more nodes is cut further, even where that takes no variable from it."""

_STRETCH = 320  # the nodes of a stage with no new variable
_WORK_PER_WALK = 150_000  # over the graph, with the search for a cut that follows
_CANDIDATES = 6  # a stage is sought around each of so many variables, the nearest

# With so few variables beyond its values, a first stage is left whole to walls. One
# with none to spare is often a thin band, which the stage after it would follow badly.
_SPARE = (1, 1, 0)  # by the number of values
_SPARE_IF_WIDER = 2  # where only a wider state would take any more from it

_POINTS, _DIRECTIONS = 16, MOST_STATES + 1  # at which, and in which, slopes are sampled
_STEP = 1e-5  # of each variable's radius
_NOISE = 1e-7  # a singular value of the scaled slopes that is smaller counts as 0


class _Wiring(NamedTuple):
    """A graph without its constants."""

    args: Args
    readers: Mapping[int, list[int]]
    heights: Mapping[int, int]
    """The longest path from a variable, which tells early nodes from late ones."""
    tests: Mapping[int, list[int]]
    """For a node, the roots that it is, other than outputs."""
    free: set[int]
    """The variables that have some width."""
    rough: set[int]
    """Clamps, roots and poles. With a variable to spare, walls are slow on them."""
    defined: frozenset[int]
    """Those that may be in a state: not what only a branch of a `where` needs to be defined."""


class _Rest(NamedTuple):
    """What is left of a graph, before the stages that have been peeled off."""

    wiring: _Wiring
    ends: tuple[int, ...]
    peeled: set[int]

    @property
    def size(self) -> int:
        return len(self.wiring.args) - len(self.peeled)


class _Peel(NamedTuple):
    """A stage that might come off next."""

    cut: Cut
    tests: tuple[int, ...]
    nodes: set[int]

    @property
    def width(self) -> int:
        return len(self.cut.nodes)


def states_of(system: System, rng: np.random.Generator) -> list[State]:
    """In order, with no shear. The first seems to have volume, and they grow no wider."""
    wiring, slopes = wiring_of(system), slopes_of(system, rng)
    outputs = system.graph.roots[: system.outputs]
    if len(wiring.args.keys() & outputs) < len(outputs):
        return []
    rest, states = _Rest(wiring, outputs, set()), list[State]()
    while peel := _best_peel(rest, slopes):
        if states and _is_left_whole(rest, peel):
            break
        states.append(_upright(peel.cut.nodes, peel.tests))
        rest.peeled.update(peel.nodes)
        rest = rest._replace(ends=peel.cut.nodes)
    return states[::-1] if has_volume(slopes, rest.ends) else []


def last_states(system: System) -> list[State]:
    """The one that parts the constraints from every variable, if there is one."""
    if not (tests := tuple(range(system.outputs, len(system.graph.roots)))):
        return []
    args = wiring_of(system).args
    cut = narrowest(args, [x for x in system.graph.roots if x in args], MOST_STATES, LONG_GRAPH)
    return [_upright(cut.nodes, tests)] if cut else []


def _upright(nodes: tuple[int, ...], tests: tuple[int, ...]) -> State:
    return State(nodes, np.zeros((len(nodes),) * 2), tests)


def _is_left_whole(rest: _Rest, peel: _Peel) -> bool:
    values = len(rest.ends)
    spare = _SPARE_IF_WIDER if peel.width > values else _SPARE[values - 1]
    few = len(rest.wiring.free - rest.peeled) <= values + spare
    return few and rest.size <= LONG_GRAPH and rest.wiring.rough <= rest.peeled


def _best_peel(rest: _Rest, slopes: Floats) -> _Peel | None:
    """The first with the narrowest state. Where the values have volume, the state must too."""
    solid, wider = has_volume(slopes, rest.ends), list[_Peel]()
    for peel in _peels(rest):
        fits = len(rest.ends) <= peel.width <= MOST_STATES
        if fits and (not solid or has_volume(slopes, peel.cut.nodes)):
            if peel.width == len(rest.ends):
                return peel
            wider.append(peel)
    return min(wider, key=lambda peel: peel.width, default=None)


def _peels(rest: _Rest) -> Iterator[_Peel]:
    """Short stages with new variables, then one with none, then long ones."""
    yield from _peels_with_variables(rest, LONG_GRAPH)
    if rest.size > LONG_GRAPH:
        if peel := _peel_of(rest, _latest_operations(rest), MOST_STATES, 2 * LONG_GRAPH):
            yield peel
        yield from _peels_with_variables(rest, len(rest.wiring.args) // 2)


def _peels_with_variables(rest: _Rest, longest: int) -> Iterator[_Peel]:
    """With one variable, then with more. Each one more narrows the cut by at most one node."""
    args = rest.wiring.args
    near = (node for node in islice(reached(rest.ends, args), longest) if not args[node])
    latest = sorted(islice(near, _CANDIDATES), key=lambda x: len(_after(rest, [x], longest)))
    choices = [frozenset([variable]) for variable in latest]
    for spare in reversed(range(MOST_INPUTS)):
        larger = []
        for late in dict.fromkeys(choices):
            if peel := _peel_of(rest, late, MOST_STATES + spare, longest):
                yield peel
                larger += [late | {variable} for variable in peel.cut.variables]
        choices = larger


def _latest_operations(rest: _Rest) -> list[int]:
    args, heights = rest.wiring.args, rest.wiring.heights
    pending = sorted((-heights[node], node) for node in rest.ends)
    seen, found = set(rest.ends), list[int]()
    while len(found) < _STRETCH and args[node := heappop(pending)[1]]:
        found.append(node)
        for arg in set(args[node]) - seen:
            seen.add(arg)
            heappush(pending, (-heights[arg], arg))
    return found


def _peel_of(rest: _Rest, late: Collection[int], widest: int, longest: int) -> _Peel | None:
    """The stage of all that depends on the late nodes, unless it is too wide or too long."""
    args, tests = rest.wiring.args, rest.wiring.tests
    nodes = _after(rest, late, longest + 1)
    if not 0 < len(nodes) <= longest:
        return None
    tested = sorted(nodes & tests.keys())
    own_args = {node: args[node] for node in nodes}
    read = [node for node in reached([*rest.ends, *tested], own_args) if node not in nodes]
    if (cut := narrowest(args, read, widest, longest)) is None:
        return None
    if not rest.wiring.defined.issuperset(cut.nodes):
        return None
    return _Peel(cut, tuple(sorted(root for node in tested for root in tests[node])), nodes)


def _after(rest: _Rest, late: Iterable[int], most: int) -> set[int]:
    """The late nodes and all that depends on them, or as many of those as are asked for."""
    return set(islice(reached(late, rest.wiring.readers, avoiding=rest.peeled), most))


def reached(starts: Iterable[int], links: Args, avoiding: Collection[int] = ()) -> Iterator[int]:
    """The starts and all that their links lead to, nearest first."""
    spend(_WORK_PER_WALK)
    pending = deque(dict.fromkeys(starts))
    seen = set(pending)
    while pending:
        yield (node := pending.popleft())
        for other in links.get(node, ()):
            if other not in seen and other not in avoiding:
                seen.add(other)
                pending.append(other)


def wiring_of(system: System) -> _Wiring:
    args, readers, heights = dict[int, list[int]](), dict[int, list[int]](), dict[int, int]()
    for i, node in enumerate(system.graph.nodes):
        if (own := [arg for arg in node.args if arg in args]) or node.op == "var":
            args[i], readers[i] = own, []
            heights[i] = max((heights[arg] + 1 for arg in own), default=0)
            for arg in own:
                readers[arg].append(i)
    tests: dict[int, list[int]] = {}
    for root in range(system.outputs, len(system.graph.roots)):
        tests.setdefault(system.graph.roots[root], []).append(root)
    wide = radii(room(system)) > 0
    free = {i for i, own in args.items() if not own and wide[int(system.graph.nodes[i].value)]}
    rough = {i for i in args if _is_rough(system.graph.nodes[i], args)}
    return _Wiring(args, readers, heights, tests, free, rough, surely_defined(system.graph))


def _is_rough(node: Node, varying: Collection[int]) -> bool:
    if node.op == "div":
        return node.args[1] in varying
    return node.op in ("min", "max") or not node.total


def slopes_of(system: System, rng: np.random.Generator) -> Floats:
    """(points, directions, nodes): differences of every node around some sample points."""
    steps = rng.normal(size=(_POINTS, _DIRECTIONS, system.inputs)) * radii(room(system)) * _STEP
    probes = scatter(rng, system, _POINTS)[:, None] + np.array([steps, -steps])
    every = Graph(system.graph.nodes, tuple(range(len(system.graph.nodes))))
    ahead, behind = evaluate(every, probes)
    return finite(ahead - behind)


def has_volume(slopes: Floats, nodes: tuple[int, ...]) -> bool:
    """Whether these nodes vary independently around some sample point."""
    own = slopes[..., list(nodes)]
    own = finite(own / abs(own).max(axis=1, keepdims=True))
    return bool((np.linalg.svd(own, compute_uv=False)[:, -1] > _NOISE).any())
