"""Stages for a question: outer sets alone, made finer only where they bear on its targets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats
from verirange.kernel.claims import Exclusion, RangeClaim, Rule
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.stages.graphs import MOST_STATES
from verirange.kernel.system import System
from verirange.model.problem import Problem
from verirange.search.budget import Budget
from verirange.search.misses import Hunt
from verirange.search.stages.chains import Chain, Unstaged, calls_for_chain, chain_for
from verirange.search.stages.detail import Detail
from verirange.search.stages.efforts import HEAD_START, effort_of_leaves, effort_of_trial
from verirange.search.stages.rounds import coarsest_share, stride_within
from verirange.search.stages.trials import Trial, trial_of
from verirange.search.trees import single

_LEADS = (1 / 4, 5.0)  # stages spend this many times what the direct method does: behind, and ahead
_CROWD = 0.05  # the effort of one pass over its open boxes, beyond which that method is lost
_UPFRONT = 1 / 3  # of a round's effort must be allowed before it begins
_STRIDE = 1 / 8  # by which each round's share is multiplied
_RIG_STRIDE = 1 / 3  # the same for a mechanism, whose tables are as fine everywhere
_LEAST_SHARE = 1e-7


class Siege(NamedTuple):
    """The stages' part in the search for an answer. It waits while the direct method is quick."""

    problem: Problem
    outputs: tuple[int, ...]
    system: System
    over: bool
    chain: Chain | None = None
    trial: Trial | None = None
    details: Sequence[Detail] = ()
    effort: float = 0.0

    @property
    def ranges(self) -> tuple[RangeClaim, ...]:
        return (self.trial.claim,) if self.trial else ()

    @property
    def checking_time(self) -> float:
        return self.trial.checking_time if self.trial else 0.0

    def excludes(self, outputs: Sequence[int], box: Floats) -> bool:
        return bool(self.trial and self.trial.states[-1].excludes(self.widened(outputs, box)))

    def ceiling(self, output: int, sign: int) -> float:
        """The least level that sign·y is shown to stay below."""
        if not self.trial:
            return INF
        end = sign * self.trial.states[-1].hull[self.outputs.index(output), int(sign > 0)]
        return float(np.nextafter(end, INF)) if end > -INF else -INF

    def widened(self, outputs: Sequence[int], box: Floats) -> Floats:
        """A box of some outputs, as one of all that the chain has."""
        found = np.tile([-INF, INF], (len(self.outputs), 1))
        found[[self.outputs.index(output) for output in outputs]] = box
        return found


def outputs_for(problem: Problem, named: Sequence[int]) -> tuple[int, ...]:
    """Those that a siege should have, to answer for the named ones."""
    few = len(problem.outputs) <= MOST_STATES
    return tuple(range(len(problem.outputs)) if few else named)


def siege_of(problem: Problem, named: Sequence[int]) -> Siege:
    outputs = outputs_for(problem, named)
    system = System.of(problem, outputs)
    return Siege(problem, outputs, system, over=not calls_for_chain(system))


def outside(outputs: Sequence[int], box: Floats, *, opened: bool = False) -> Exclusion:
    """Of a box that a siege excludes."""
    return Exclusion(tuple(outputs), box, opened, single(Rule.OUTSIDE), ())


def crowded(hunt: Hunt) -> bool:
    return effort_of_leaves(hunt.system, len(hunt.open.nodes)) > _CROWD


def pressed(
    budget: Budget, siege: Siege, targets: Sequence[Floats], leaves: int, *, ahead: bool
) -> Siege:
    """After one more round, if that is due now that the direct method has so many leaves.

    The targets are boxes of the siege's outputs. If `ahead`, stages seem the better hope.
    """
    allowance = _LEADS[ahead] * (effort_of_leaves(siege.system, leaves) - HEAD_START)
    if siege.over or not targets or allowance <= 0:
        return siege
    if not (chain := siege.chain or chain_for(siege.problem, siege.outputs)):
        return siege._replace(over=True)
    finest = siege.details[-1].finest if siege.details else coarsest_share(chain)
    finest *= _RIG_STRIDE if chain.rig and siege.trial else 1  # else zones make up for the detail
    effort = effort_of_trial(chain, finest, inner=False)
    if allowance < siege.effort + _UPFRONT * effort:
        return siege._replace(chain=chain)
    if not (details := _next_details(budget, siege, chain, np.array(targets))):
        return siege._replace(over=True)
    try:
        trial = trial_of(budget, chain, details, inner=False)
    except Unstaged:
        return siege._replace(over=True)
    return siege._replace(chain=chain, trial=trial, details=details, effort=siege.effort + effort)


def pressed_on(
    budget: Budget, siege: Siege, hunt: Hunt, box: Floats, named: Sequence[int]
) -> Siege:
    """The same, for the one box of the named outputs that a hunt is after."""
    return pressed(budget, siege, [siege.widened(named, box)], hunt.size, ahead=crowded(hunt))


def _next_details(budget: Budget, siege: Siege, chain: Chain, targets: Floats) -> list[Detail]:
    """None at all, if they can be no finer."""
    if siege.trial is None:
        return [Detail(coarsest_share(chain))] * len(chain.steps)
    stride = stride_within(budget, chain, siege.trial, _RIG_STRIDE if chain.rig else _STRIDE)
    if stride is None or (share := stride * siege.details[-1].finest) < _LEAST_SHARE:
        return []
    zones = zip(siege.details, siege.trial.zones(budget, targets), strict=True)
    return [detail.within(boxes, share) for detail, boxes in zones]
