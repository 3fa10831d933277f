"""A range by stages. Each round is in finer detail, aimed by what the last one left."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from verirange.base import quotas
from verirange.base.work import SECOND
from verirange.search.budget import Budget
from verirange.search.cells.sets import Sets
from verirange.search.goals.ranges import RangeGoal
from verirange.search.scheduler import BUSY, Turn, Turns
from verirange.search.stages.chains import Chain, Unstaged, calls_for_stages, chain_of
from verirange.search.stages.detail import Detail
from verirange.search.stages.rounds import Round, Start, first_set, round_of, thickness_of

_MOST_FIRST_GAP = 0.3  # in the plane, a first round that would leave more says little
_NEAR = 1 / 8  # of that: a first round aims at a gap that is no smaller
_WIDEST_BESIDE = 0.6  # an outer set that leaves a wider gap has no inner set to speak of
_OUTER_SHARE = 1.5  # times the share for both sets: an outer set then leaves half of that gap
_SHORTEST_STRIDE = 0.7
_AIM = 0.92  # of the gap that is due, so that the last round seldom falls just short
_MOST_SHORT = 1.1  # after a round that fell short, the next aims lower by as much, up to this
_FIRST_AIM = 0.8  # of the gap asked for, before it is known what room the boxes need
_IDLE, _IDLE_ROUNDS = 0.85, 2  # so many that leave more of the undecided volume have gained nothing
_LEAST_SHARE = 1e-7
_WORK_PER_STAGE = SECOND
_STALE_BYTES = 2**28  # of Arb's answers, of which a new round uses none
_BYTES_PER_CELL = 2000
_FULL = 0.85  # of the values that a certificate may have


class Pace(NamedTuple):
    """How a round gains from a finer share, and what that costs."""

    coarsest: float
    """The largest share that is worth a round."""
    gap: float
    """Times its share: what a stage usually adds to the gap."""
    power: float
    """The cells grow with 1 / share to this power."""
    knee: float
    """The share at which they take as long as all the rest."""
    margin: float
    """A round is begun only if there is this many times its time."""

    def cost(self, share: float) -> float:
        return float(1 + (self.knee / share) ** self.power)

    def share_for(self, cost: float) -> float:
        return float(self.knee * np.power(max(cost - 1, 0.0), -1 / self.power))


_BY_WIDTH = (
    Pace(1e-3, 3.0, 0.25, 1e-4, 1.05),
    Pace(2e-3, 6.0, 0.5, 1e-3, 1.05),
    Pace(1.6e-2, 22.0, 1.4, 6e-2, 1.5),
)
_TWO_ROUNDS = 3.0  # times the cost of one: with less time than that, one round takes it all
_GROWTH = 6.0  # a round has at most this many times the cells of the last


def pace_of(chain: Chain) -> Pace:
    return _BY_WIDTH[chain.width - 1]


def by_stages(budget: Budget, goal: RangeGoal) -> Turns[RangeGoal]:
    if goal.flat or not calls_for_stages(goal.system):
        return None
    if not (chain := chain_of(goal.problem, goal.outputs)):
        return None
    if goal.inner and goal.best and goal.best.inner and chain.width <= 2:
        ended = yield from in_rounds(budget, goal, chain, pace_of(chain), first_set, outer=True)
        if ended != "resolution":
            return ended
        goal = yield BUSY
    return (yield from in_rounds(budget, goal, chain, pace_of(chain), first_set))


def in_rounds(
    budget: Budget, goal: RangeGoal, chain: Chain, pace: Pace, start: Start, *, outer: bool = False
) -> Turns[RangeGoal]:
    """Ends with no reason if a stage cannot be enclosed.

    If `outer`, it leaves the inner set to other methods, which halves its work, while that gains.
    """
    inner = goal.inner and not outer
    details, course = _first_plan(goal, chain, pace, inner=inner)
    best, doubts = None, list[float]()
    expected = details[0].finest * pace.gap * len(chain.steps) / (_OUTER_SHARE if outer else 1)
    while True:
        ahead = _WORK_PER_STAGE * len(chain.states) * (expected >= 1)  # it hopes for no inner set
        goal = yield Turn(busy=True, ahead=ahead, expected=expected if goal.inner else None)
        if budget.ev.memory > _STALE_BYTES:
            budget.ev.forget()
        try:
            last = yield from round_of(
                budget, chain, details, inner=inner, course=course, start=start
            )
        except Unstaged:
            return None
        with budget.unhurried():
            sets = Sets.of(last.claim, last.states[-1], goal.limits)
        better = not (best and goal.inner and best.rank < sets.rank)
        best = sets if better else best
        goal = yield Turn(sets if better else None, gain=math.log(_GROWTH) * (not goal.inner))

        gap = goal.gap if outer else sets.gap
        doubts.append(gap if outer else sets.undecided_volume)
        patience, share = 1 if outer else _IDLE_ROUNDS, last.details[-1].finest
        earlier = doubts[:-patience]
        idle = goal.inner and earlier and min(doubts[-patience:]) > _IDLE * min(earlier)
        if idle or (outer and gap > _WIDEST_BESIDE) or (share < _LEAST_SHARE and not goal.inner):
            return "resolution"
        if (roomy := _room(budget, last) ** (-1 / pace.power)) > _SHORTEST_STRIDE:
            return "memory"
        timely = pace.share_for(pace.cost(share) * budget.remaining / pace.margin / last.seconds)
        if timely > _SHORTEST_STRIDE * share:
            return "time-limit"
        short = gap / expected if goal.inner and expected and len(doubts) > 1 else 1.0
        wanted = _wanted(goal, pace, gap) / min(max(short, 1.0), _MOST_SHORT)
        stride = max(_stride(pace, share, wanted, timely / share), roomy)
        expected = gap * stride
        shares = [stride * detail.finest for detail in last.details]
        zoned = goal.window or goal.focus is not None or (chain.width > 2 and chain.states)
        if zoned and (undecided := goal.undecided) is not None:
            details = list(map(Detail.within, details, last.zones(undecided), shares))
            course = []
        else:
            details = list(map(Detail, shares))
            course = [wanted * own for own in last.gaps] if inner and stride <= wanted else []


def _first_plan(
    goal: RangeGoal, chain: Chain, pace: Pace, *, inner: bool
) -> tuple[list[Detail], Sequence[float]]:
    """The details; and the gaps that the sets should have, if the round is meant to be the last."""
    count = len(chain.steps)
    if chain.width > 2 or not chain.states:
        return [Detail(pace.coarsest)] * count, []
    per_gap = 1 / (pace.gap * (count - 1))
    coarse, aimed = min(pace.coarsest, _MOST_FIRST_GAP * per_gap), goal.aim.asked * per_gap
    if goal.inner and not inner and goal.gap <= _WIDEST_BESIDE:  # others give first results
        aimed = _OUTER_SHARE * goal.aim.enough * per_gap
        return [Detail(min(max(aimed, _NEAR * coarse / 2), coarse))] * count, []
    if goal.window or not inner or not _NEAR * coarse <= aimed:
        return [Detail(coarse)] * count, []
    course = np.linspace(0, _FIRST_AIM * goal.aim.asked, count).tolist()
    return [Detail(min(aimed, coarse))] * count, course


def _wanted(goal: RangeGoal, pace: Pace, gap: float) -> float:
    """The factor for the shares that would take a gap down to that of the goal."""
    if not goal.inner:
        return float(_GROWTH ** (-1 / pace.power / 2))
    return thickness_of(_AIM * goal.aim.enough) / thickness_of(gap) if gap else 1.0


def _stride(pace: Pace, share: float, wanted: float, timely: float) -> float:
    """The factor for the next round's shares: one of some equal ones, or all that time allows."""
    longest = _GROWTH ** (-1 / pace.power)
    rounds = math.ceil(math.log(max(wanted, _LEAST_SHARE)) / math.log(longest))
    even = max(wanted, _LEAST_SHARE) ** (1 / max(rounds, 1))
    last = timely > pace.share_for(_TWO_ROUNDS * pace.cost(share * even)) / share
    return min(max(wanted, timely) if last else even, _SHORTEST_STRIDE)


def _room(budget: Budget, last: Round) -> float:
    """How many times its cells would fit in the memory, and in a certificate."""
    in_memory = budget.memory_limit / (_BYTES_PER_CELL * last.cells)
    return min(in_memory, _FULL * quotas.CERTIFICATE_VALUES / _values_in(last.claim))


def _values_in(part: Any) -> int:
    """The entries of all tables in a claim."""
    if attrs.has(type(part)):
        return _values_in(attrs.astuple(part, recurse=False))
    return sum(map(_values_in, part)) if isinstance(part, tuple) else int(np.size(part))
