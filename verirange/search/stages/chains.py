"""A problem as a chain of steps, with states whose sets are not too thin for square cells."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats
from verirange.base.errors import InvalidCertificate
from verirange.floats import evaluate
from verirange.kernel.claims import State
from verirange.kernel.stages.graphs import MOST_STATES, Step, steps_of
from verirange.kernel.system import System
from verirange.model.graph import Graph
from verirange.model.problem import Problem
from verirange.search.points import finite, scatter
from verirange.search.stages.states import LONG_GRAPH, states_of

_SPARE_VARIABLES = 2  # with fewer than this beyond the outputs, walls do well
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

    @property
    def width(self) -> int:
        """The size of its largest state."""
        return max(step.outputs for step in self.steps)


def calls_for_stages(system: System) -> bool:
    """Whether walls may be slow on it, and stages can prove both sets."""
    many = len(system.graph.variables) >= system.outputs + _SPARE_VARIABLES
    long = len(system.graph.nodes) > LONG_GRAPH
    return (many or long) and may_have_stages(system)


def may_have_stages(system: System) -> bool:
    undisturbed = system.variables == system.inputs
    return undisturbed and not system.equalities and system.outputs <= MOST_STATES


def chain_of(problem: Problem, outputs: Sequence[int]) -> Chain | None:
    """None if no cut is narrow enough."""
    system, rng = System.of(problem, outputs), np.random.default_rng(0)
    if not (states := states_of(system, rng)):
        return None
    nodes = tuple(node for state in states for node in state.nodes)
    values = evaluate(Graph(system.graph.nodes, nodes), scatter(rng, system, _SAMPLES, _SPILL))
    ends = np.cumsum([len(state.nodes) for state in states])
    shears = map(_shear, np.split(values, ends[:-1], axis=1))
    sheared = [State(x.nodes, shear, x.tests) for x, shear in zip(states, shears, strict=True)]
    return cut_at(problem, outputs, sheared)


def cut_at(problem: Problem, outputs: Sequence[int], states: list[State]) -> Chain | None:
    system = System.of(problem, outputs)
    try:
        return Chain(problem, tuple(outputs), system, states, steps_of(system, states))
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
