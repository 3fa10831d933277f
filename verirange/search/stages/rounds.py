"""A range by stages. Each round is a trial in finer detail, aimed by what the last one left."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve

from verirange.base import quotas
from verirange.kernel.claims import RangeClaim
from verirange.kernel.rules.paving import common, in_units, volume_of
from verirange.kernel.system import Limits
from verirange.model.problem import Span
from verirange.search.budget import Budget, Proposal, Stop
from verirange.search.cells.shares import inner_volume
from verirange.search.cells.undecided import Undecided
from verirange.search.ranges.stairs import Aim, aim_of
from verirange.search.stages.chains import Chain
from verirange.search.stages.detail import Detail
from verirange.search.stages.trials import Trial, trial_of

_COARSEST = (1e-3, 2e-3, 1.2e-2)  # by the size of the largest state: the first round's share
_FIRST_GAP = 0.04  # nor is that share, over all the stages together, more than this
_STRIDES = (1 / 256, 1 / 32, 1 / 4)  # likewise, the most by which one round makes it smaller
_SHORTEST_STRIDE = 0.7
_AIM = 0.93  # of the gap that is due, so that the last round seldom falls just short
_COST_POWERS = (0.25, 0.5, 1.1)  # of 1 / share, to which a round's time and cells grow
_TIME_MARGIN = 1.25
_IDLE = 0.85  # a round that leaves more of the undecided volume than this has gained nothing
_IDLE_ROUNDS = 2
_VALUES_PER_CELL, _BYTES_PER_CELL = 24, 2000


class _Measure(NamedTuple):
    """A trial's last sets, within the window."""

    gap: float
    doubt: float
    """The undecided volume."""
    aim: Aim


def first_share(chain: Chain) -> float:
    return min(_COARSEST[_width(chain) - 1], _FIRST_GAP / len(chain.states))


def stride_within(budget: Budget, chain: Chain, last: Trial, wanted: float) -> float | None:
    """The factor for the next round's share, if the memory has room for a finer round."""
    width = _width(chain)
    most_cells = min(
        quotas.CERTIFICATE_VALUES / _VALUES_PER_CELL, budget.memory_limit / _BYTES_PER_CELL
    )
    by_time = max(budget.remaining, 0) / (_TIME_MARGIN * last.seconds + last.checking_time)
    roomy, timely = np.array([most_cells / last.cells, by_time]) ** (-1 / _COST_POWERS[width - 1])
    if roomy > _SHORTEST_STRIDE:
        return None
    return float(min(max(wanted, _STRIDES[width - 1], roomy, timely), _SHORTEST_STRIDE))


def _width(chain: Chain) -> int:
    return max(step.outputs for step in chain.steps)


def pave_by_stages(
    budget: Budget, chain: Chain, spans: tuple[Span, ...], gap: float
) -> Iterator[Proposal[RangeClaim]]:
    """Claims that are mostly ever better. Raises Unstaged if a stage cannot be enclosed."""
    window = Limits.on([chain.problem.outputs[i] for i in chain.outputs], spans)
    share = first_share(chain)
    details, course, doubts = [Detail(share)] * len(chain.steps), list[float](), list[float]()
    while True:
        budget.ev.forget()
        trial = trial_of(budget, chain, details, inner=True, course=course)
        budget.reserve = trial.checking_time
        reached, doubt, aim = _measured(budget, trial, window, gap)
        doubts.append(doubt)
        shortfall = _thickness(_AIM * aim.best) / _thickness(reached) if reached else 1.0
        stride = stride_within(budget, chain, trial, shortfall)
        stopped = "gap" if reached <= aim.enough else _given_up(doubts, stride)
        yield Proposal(_claim(trial, spans, aim.boxes), stopped, reached)

        assert stride is not None
        share *= stride
        shares = (share * trial.sharing()).tolist()
        if spans:
            zones = zip(details, trial.zones(window.outward[None]), shares, strict=True)
            details = [detail.within(boxes, own) for detail, boxes, own in zones]
        else:
            details = [Detail(own) for own in shares]
            last = stride <= shortfall
            course = [_AIM * aim.best * x / reached for x in trial.gaps] if last else []


def _thickness(gap: float) -> float:
    """What a gap is about in proportion to, for a set that has some inner volume."""
    return gap / (1 - gap / 2)


def _measured(budget: Budget, trial: Trial, window: Limits, gap: float) -> _Measure:
    sets, hull = trial.states[-1].sets, common([window.outward, trial.states[-1].hull])
    volume = volume_of(budget.map, window, hull, sets)
    box = in_units(sets.grid, hull, inward=False)
    aim = aim_of(Undecided.of(sets, box), inner_volume(sets, box), window, gap, budget.memory_limit)
    return _Measure(volume.gap, volume.outer - volume.inner, aim)


def _given_up(doubts: Sequence[float], stride: float | None) -> Stop | None:
    if stride is None:
        return "memory"
    earlier = doubts[:-_IDLE_ROUNDS]
    idle = earlier and min(doubts[-_IDLE_ROUNDS:]) > _IDLE * min(earlier)
    return "resolution" if idle else None


def _claim(trial: Trial, window: tuple[Span, ...], boxes_gap: float) -> RangeClaim:
    *earlier, last = trial.claim.stages
    last = evolve(last, cuts=evolve(last.cuts, boxes_gap=boxes_gap))
    return evolve(trial.claim, window=window, stages=(*earlier, last))
