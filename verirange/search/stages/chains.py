"""A problem as a chain of steps, with states whose sets are not too thin for square cells."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats
from verirange.base.errors import InvalidCertificate
from verirange.floats import evaluate
from verirange.kernel.claims import State
from verirange.kernel.stages.graphs import MOST_STATES, Step, first_problem, steps_of
from verirange.kernel.system import System
from verirange.model.graph import Graph
from verirange.model.problem import Problem
from verirange.search.mechanisms.rigs import Rig, rig_of
from verirange.search.points import finite, scatter
from verirange.search.stages.necks import LONG_GRAPH, Neck, last_necks, necks_of

_SPARE_VARIABLES = 2  # with fewer than this beyond the outputs, the direct method does well
_MOST_AFTER_RIG = 3  # stages
_SAMPLES = 512
_SPILL = 0.5  # the share of the samples' coordinates that lie at a limit
_SLANTED = 0.25  # a state is sheared where that leaves it less than this share of its spread
_TINY = 1e-300


class Unstaged(Exception):
    """A stage cannot be enclosed, as near a pole."""


class Chain(NamedTuple):
    problem: Problem
    outputs: tuple[int, ...]
    system: System
    states: list[State]
    steps: list[Step]
    """One more than the states: the first has none."""
    rig: Rig | None = None
    """The first step, if it is a mechanism."""

    @property
    def width(self) -> int:
        """The size of its largest state."""
        return max(step.outputs for step in self.steps)


def calls_for_stages(system: System) -> bool:
    """Whether the direct method may be slow on it, and stages can prove both sets."""
    many = len(system.graph.variables) >= system.outputs + _SPARE_VARIABLES
    long = len(system.graph.nodes) > LONG_GRAPH
    return (many or long) and _is_plain(system)


def calls_for_chain(system: System) -> bool:
    """The same, or it is in space with a variable to spare, where a mechanism would help."""
    redundant = len(system.graph.variables) > system.outputs == MOST_STATES
    return calls_for_stages(system) or (redundant and _is_plain(system))


def _is_plain(system: System) -> bool:
    undisturbed = system.variables == system.inputs
    return undisturbed and not system.equalities and system.outputs <= MOST_STATES


def chain_for(problem: Problem, outputs: Sequence[int]) -> Chain | None:
    """The chain that is worth a try. If it is in space, as much of it as can be is a mechanism."""
    system, plain = System.of(problem, outputs), chain_of(problem, outputs)
    if plain and plain.width < MOST_STATES:
        return plain
    necks = [Neck(state.nodes, state.tests) for state in plain.states] if plain else []
    tails = [necks[-count:] for count in range(1, min(len(necks), _MOST_AFTER_RIG) + 1)]
    if (last := last_necks(system)) is not None:
        tails.insert(0, last)
    whole = Chain(problem, tuple(outputs), system, [], [])
    rigged = next(filter(None, (_rigged(whole, tail) for tail in tails)), None)
    return rigged or (plain if calls_for_stages(system) else None)


def chain_of(problem: Problem, outputs: Sequence[int]) -> Chain | None:
    """With no mechanism. None if no cut is narrow enough."""
    system = System.of(problem, outputs)
    rng = np.random.default_rng(0)
    if not (necks := necks_of(system, rng)):
        return None
    nodes = tuple(node for neck in necks for node in neck.nodes)
    values = evaluate(Graph(system.graph.nodes, nodes), scatter(rng, system, _SAMPLES, _SPILL))
    ends = np.cumsum([len(neck.nodes) for neck in necks])
    shears = map(_shear, np.split(values, ends[:-1], axis=1))
    states = [State(x.nodes, shear, x.tests) for x, shear in zip(necks, shears, strict=True)]
    return _cut(Chain(problem, tuple(outputs), system, [], []), states)


def _rigged(whole: Chain, necks: Sequence[Neck]) -> Chain | None:
    """The chain with these necks, if all before them is a mechanism."""
    states = [State(neck.nodes, np.zeros((len(neck.nodes),) * 2), neck.tests) for neck in necks]
    if not (chain := _cut(whole, states)) or not chain.steps[0].inputs:
        return None
    rig = rig_of(first_problem(chain.problem, chain.system.outputs, chain.steps[0]))
    return chain._replace(rig=rig) if rig else None


def _cut(whole: Chain, states: list[State]) -> Chain | None:
    try:
        return whole._replace(states=states, steps=steps_of(whole.system, states))
    except InvalidCertificate:  # a variable passes a cut, or the stages are past a quota
        return None


def _shear(samples: Floats) -> Floats:
    """The multiples of a state's earlier numbers whose removal makes a slanted set upright."""
    samples = samples[np.isfinite(samples).all(axis=1)]
    count, size = samples.shape
    shear = np.zeros((size, size))
    if count <= size:
        return shear
    samples = finite(samples - samples.mean(axis=0))
    for i in range(1, size):
        earlier, own = samples[:, :i], samples[:, i]
        scales = np.maximum(abs(earlier).max(axis=0), _TINY)
        weights = finite(np.linalg.lstsq(earlier / scales, own)[0] / scales)
        if np.ptp(own - earlier @ weights) < _SLANTED * np.ptp(own):
            shear[i, :i] = weights
    return shear
