"""Stages or the direct method? They take turns, and the one that is ahead gets most of them."""

from collections.abc import Iterator

from verirange.kernel.claims import RangeClaim
from verirange.kernel.system import System
from verirange.model.problem import Problem, Span
from verirange.search.budget import Budget, Proposal
from verirange.search.ranges.rounds import pave
from verirange.search.stages.chains import Chain, Unstaged, calls_for_chain, chain_for
from verirange.search.stages.efforts import (
    HEAD_START,
    effort_of_claim,
    effort_of_trial,
    effort_to_begin,
)
from verirange.search.stages.rounds import coarsest_share, pave_by_stages

_Claims = Iterator[Proposal[RangeClaim]]

_HOPELESS = 0.8  # a direct method that has left a larger gap does not count as ahead
_SLOW_START = 1.0  # a direct method that needs more to begin has no head start
_GROWTH = 3.0  # about how much more stages have spent after each round
_LEAD = 4.0  # one that is ahead spends this many times as much as stages have
_LAG, _TRIAL = 0.3, 2.0  # one that is behind spends this share, and at least this much
_BEATEN = 4.0  # unless its gap is this many times theirs


def pave_either_way(
    budget: Budget,
    problem: Problem,
    outputs: tuple[int, ...],
    window: tuple[Span, ...],
    gap: float,
    *,
    flat: bool,
) -> _Claims:
    """Ever better claims, by whichever method gives them."""
    system = System.of(problem, outputs)
    directly = pave(budget, problem, outputs, window, gap, flat=flat)
    direct = next(directly)
    head_start = HEAD_START * _is_quick(system)
    while not direct.stopped and effort_of_claim(system, direct.claim) < head_start:
        yield direct
        direct = next(directly)
    chain = None
    if not (flat or direct.stopped == "gap") and calls_for_chain(system):
        yield direct._replace(stopped=None)
        chain = chain_for(problem, outputs)
    if chain is None:
        yield direct
        yield from directly
        return

    yield from _raced(budget, chain, directly, direct, pave_by_stages(budget, chain, window, gap))


def _is_quick(system: System) -> bool:
    return effort_to_begin(system) < _SLOW_START


def _raced(
    budget: Budget,
    chain: Chain,
    directly: _Claims,
    direct: Proposal[RangeClaim],
    by_stages: _Claims,
) -> _Claims:
    """`direct` is the direct method's last proposal."""
    best, staged, stages_over = direct, direct._replace(gap=1.0), False
    spent, reserve = effort_of_trial(chain, coarsest_share(chain)), budget.reserve
    while True:
        if not direct.stopped and (stages_over or _is_due(chain, direct, staged.gap, spent)):
            latest = direct = next(directly)
        else:
            try:
                latest = staged = next(by_stages)
                spent, stages_over = _GROWTH * spent, staged.stopped is not None
            except Unstaged:
                latest, stages_over = direct, True
        direct_leads = bool(best.claim.sheets) and not best.claim.stages
        tie, wins_ties = latest.gap == best.gap, latest is staged or direct_leads
        if latest.gap < best.gap or latest.stopped == "gap" or (tie and wins_ties):
            best, reserve = latest, budget.reserve
        budget.reserve = max(budget.reserve, reserve)
        # Stages that fill the memory while far ahead have done what can be done.
        full = best is staged and staged.stopped == "memory" and direct.gap >= _HOPELESS
        over = latest.stopped == "gap" or full or (stages_over and direct.stopped)
        yield best._replace(stopped=(best.stopped or latest.stopped) if over else None)


def _is_due(chain: Chain, direct: Proposal[RangeClaim], staged_gap: float, spent: float) -> bool:
    """Whether it is the direct method's turn, when stages have left that gap for that effort."""
    beaten = direct.gap > _BEATEN * staged_gap or (chain.rig and direct.gap >= _HOPELESS)
    if direct.gap < min(_HOPELESS, staged_gap):
        allowance = _LEAD * spent
    elif beaten or not _is_quick(chain.system):
        allowance = 0.0
    else:
        allowance = max(_LAG * spent, _TRIAL)
    return effort_of_claim(chain.system, direct.claim) < allowance
