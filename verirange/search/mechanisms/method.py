"""The range of a mechanism, and of a short chain of stages that starts with one."""

from collections.abc import Sequence

import numpy as np

from verirange.base.errors import InvalidCertificate
from verirange.kernel.claims import RangeClaim, State
from verirange.kernel.rules.parts import cutting, without
from verirange.kernel.stages.chain import Known
from verirange.kernel.stages.graphs import MOST_STATES, first_problem
from verirange.kernel.system import System
from verirange.model.problem import Problem
from verirange.search.budget import Budget
from verirange.search.goals.ranges import RangeGoal
from verirange.search.mechanisms.kinematics import Kinematics, kinematics_of
from verirange.search.mechanisms.proposing import Past, by_balls
from verirange.search.scheduler import Turns, Working
from verirange.search.stages.chains import Chain, Unstaged, chain_of, cut_at, may_have_stages
from verirange.search.stages.detail import Detail
from verirange.search.stages.method import Pace, in_rounds, pace_of
from verirange.search.stages.rounds import Start
from verirange.search.stages.states import last_states

_PACES = {2: Pace(4e-3, 8.0, 0.7, 1e-3, 1.15), 3: Pace(4e-2, 4.0, 1.2, 1.4e-2, 1.15)}  # by outputs
_MOST_STAGES = 3  # after a mechanism


def by_mechanism(budget: Budget, goal: RangeGoal) -> Turns[RangeGoal]:
    if not (_is_redundant(goal) and (found := mechanism_before(goal.problem, goal.outputs, []))):
        return None
    if found[0].width < MOST_STATES and not found[1].stand_in:  # stages do better in a slit
        return None
    return (yield from in_rounds(budget, goal, found[0], _PACES[found[0].width], passes(found[1])))


def by_mechanism_and_stages(budget: Budget, goal: RangeGoal) -> Turns[RangeGoal]:
    """As where the outputs are a tip's distance and height, or a constraint reads a joint."""
    if not _is_redundant(goal) or is_mechanism(goal.problem):
        return None
    if not (found := tail_of_mechanism(goal.problem, goal.outputs)):
        return None
    chain, start = found[0], passes(found[1])
    return (yield from in_rounds(budget, goal, chain, pace_of(chain), start))


def tail_of_mechanism(problem: Problem, outputs: Sequence[int]) -> tuple[Chain, Kinematics] | None:
    """The fewest last stages before which all is a mechanism."""
    plain = chain_of(problem, outputs)
    states = plain.states if plain and plain.width == MOST_STATES else []
    tails = [states[-count:] for count in range(1, min(len(states), _MOST_STAGES) + 1)]
    tails = [last_states(System.of(problem, outputs)), *tails]
    return next(filter(None, (mechanism_before(problem, outputs, x) for x in tails if x)), None)


def is_mechanism(problem: Problem) -> bool:
    """Whether all its outputs are the point of one, and its constraints read nothing else."""
    every = tuple(range(len(problem.outputs)))
    return mechanism_before(without(problem, cutting(problem, every)), every, []) is not None


def _is_redundant(goal: RangeGoal) -> bool:
    system = goal.system
    return not goal.flat and may_have_stages(system) and len(system.graph.variables) > MOST_STATES


def mechanism_before(
    problem: Problem, outputs: Sequence[int], states: Sequence[State]
) -> tuple[Chain, Kinematics] | None:
    """The chain with these states, if all before them is a mechanism."""
    upright = [State(x.nodes, np.zeros(x.shear.shape), x.tests) for x in states]
    chain = cut_at(problem, outputs, upright)
    if not chain or not chain.steps[0].inputs:
        return None
    kinematics = kinematics_of(first_problem(chain.problem, chain.system.outputs, chain.steps[0]))
    return (chain, kinematics) if kinematics else None


def passes(kinematics: Kinematics) -> Start:
    """Each starts from the cells and the boxes of the last."""
    past: Past | None = None

    def start(
        budget: Budget, _chain: Chain, detail: Detail, inner: bool
    ) -> Working[tuple[RangeClaim, Known]]:
        nonlocal past
        try:
            claim, known, past = yield from by_balls(budget, kinematics, detail, past, inner=inner)
        except InvalidCertificate:  # Arb does not find a joint rigid, or a quota is passed
            raise Unstaged from None
        return claim, known

    return start
