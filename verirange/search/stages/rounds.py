"""A range by stages. Each round is a trial in finer detail, aimed by what the last one left."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
from attrs import evolve

from verirange.base import quotas
from verirange.base.arrays import Floats, spans
from verirange.kernel.claims import RangeClaim
from verirange.kernel.rules.paving import common, in_units, volume_of
from verirange.kernel.system import Limits
from verirange.model.problem import Span
from verirange.search.budget import Budget, Proposal, Stop
from verirange.search.cells.grids import as_outputs
from verirange.search.cells.shares import inner_volume, within
from verirange.search.cells.undecided import Undecided
from verirange.search.ranges.stairs import Aim, aim_of
from verirange.search.stages.chains import Chain
from verirange.search.stages.detail import Detail
from verirange.search.stages.efforts import effort_of_trial, pace_of
from verirange.search.stages.trials import Trial, thickness_of, trial_of

_MOST_FIRST_GAP = 0.3  # in the plane, a first round that would leave more says little
_BOLD_SECONDS, _BOLD_SHARE = 30.0, 1 / 2  # a first round aims at the gap if it takes no more
_BOLD_RATIO = 4.0  # or no more than this many times the coarsest round
_TIMID_SECONDS, _TIMID_SHARE = 12.0, 1 / 5  # and otherwise takes about this; both of the time left
_STEP = 2**0.5  # between the shares that a first round may have

_SHORTEST_STRIDE = 0.7
_AIM = 0.92  # of the gap that is due, so that the last round seldom falls just short
_FIRST_AIM = 0.8  # of the gap asked for, before it is known what room the boxes need
_TIME_MARGIN = 1.25
_IDLE = 0.85  # a round that leaves more of the undecided volume than this has gained nothing
_IDLE_ROUNDS = 2
_BARREN = 0.99  # a round that leaves a larger gap has no inner set to speak of
_FRUITFUL_STRIDE = 1 / 3  # and then neither has one with a longer stride
_STALE_BYTES = 2**28  # of Arb's answers, of which a new round uses none
_BYTES_PER_CELL = 2000
_CELLS_PER_SECOND, _VALUES_PER_CELL = (
    5000,
    14,
)  # of effort, and of a certificate, until a round shows
_FULL = 0.85  # of the values that a certificate may have


class _Measure(NamedTuple):
    """A trial's last sets, within the window."""

    gap: float
    doubt: float
    """The undecided volume."""
    undecided: Undecided
    aim: Aim


class _Plan(NamedTuple):
    details: list[Detail]
    course: Sequence[float] = ()
    """The gaps that the sets should have, if the round is meant to be the last."""


def pave_by_stages(
    budget: Budget, chain: Chain, limits: tuple[Span, ...], gap: float
) -> Iterator[Proposal[RangeClaim]]:
    """Claims that are mostly ever better. Raises Unstaged if a stage cannot be enclosed."""
    window = Limits.on([chain.problem.outputs[i] for i in chain.outputs], limits)
    plan, doubts = _first_plan(budget, chain, gap, whole=not limits), list[float]()
    while True:
        if budget.ev.memory > _STALE_BYTES:
            budget.ev.forget()
        trial = trial_of(budget, chain, plan.details, inner=True, course=plan.course)
        budget.reserve = trial.checking_time
        reached, doubt, undecided, aim = _measured(budget, trial, window, gap)
        doubts.append(doubt)
        wanted = thickness_of(_AIM * aim.enough) / thickness_of(reached) if reached else 1.0
        wanted **= 1 / pace_of(chain).order
        stride = stride_within(budget, chain, trial, wanted)
        stopped = "gap" if reached <= aim.enough else _given_up(doubts, stride)
        if not stopped and reached > _BARREN and _timely(budget, chain, trial) > _FRUITFUL_STRIDE:
            stopped = "time-limit"
        yield Proposal(_claim(trial, limits, aim.boxes), stopped, reached)

        assert stride is not None
        factors = stride * trial.blames() * (trial.sharing() if len(doubts) == 1 else 1)
        shares = (factors * [detail.finest for detail in trial.details]).tolist()
        if limits or (chain.width > 2 and chain.states):
            zones = zip(
                plan.details, trial.zones(budget, _boxes_of(undecided)), shares, strict=True
            )
            plan = _Plan([detail.within(boxes, share) for detail, boxes, share in zones])
        else:
            course = [wanted * own for own in trial.gaps] if stride <= wanted else []
            plan = _Plan([Detail(share) for share in shares], course)


def coarsest_share(chain: Chain) -> float:
    coarsest = pace_of(chain).coarsest
    return coarsest if chain.width > 2 else min(coarsest, _share_for(chain, _MOST_FIRST_GAP))


def _share_for(chain: Chain, gap: float) -> float:
    return gap / (pace_of(chain).gap * (len(chain.states) + bool(chain.rig)))


def _first_plan(budget: Budget, chain: Chain, gap: float, *, whole: bool) -> _Plan:
    """`whole` says that there is no window, so that a set's own gap tells how the last will do."""
    share, count = min(_share_for(chain, gap), coarsest_share(chain)), len(chain.steps)
    whole &= not chain.rig  # robots differ too much for a guess, and a coarse round is quick
    if whole and _may_be_bold(budget, chain, effort_of_trial(chain, share)):
        return _Plan([Detail(share)] * count, np.linspace(0, _FIRST_AIM * gap, count).tolist())
    allowed = min(_TIMID_SECONDS, _TIMID_SHARE * budget.remaining) * whole
    share = coarsest_share(chain)
    while effort_of_trial(chain, share / _STEP) <= allowed:
        share /= _STEP
    return _Plan([Detail(share)] * count)


def _may_be_bold(budget: Budget, chain: Chain, effort: float) -> bool:
    """Whether a first round may take this effort: one that is coarse would not save much."""
    cheap = effort <= max(
        _BOLD_SECONDS, _BOLD_RATIO * effort_of_trial(chain, coarsest_share(chain))
    )
    cells = effort * _CELLS_PER_SECOND
    fits = _room(budget, cells, cells * _VALUES_PER_CELL) >= 1
    return cheap and fits and effort <= _BOLD_SHARE * budget.remaining


def _room(budget: Budget, cells: float, values: float) -> float:
    """How many times so many cells, and values in their tables, would fit."""
    in_memory = budget.memory_limit / (_BYTES_PER_CELL * cells)
    return min(in_memory, _FULL * quotas.CERTIFICATE_VALUES / values)


def stride_within(budget: Budget, chain: Chain, last: Trial, wanted: float) -> float | None:
    """The factor for the next round's shares, if the memory has room for a finer round."""
    roomy = _stride_for(chain, _room(budget, last.cells, _values_in(last.claim)))
    if roomy > _SHORTEST_STRIDE:
        return None
    least = max(pace_of(chain).stride, roomy, _timely(budget, chain, last))
    return min(max(wanted, least), _SHORTEST_STRIDE)


def _values_in(part: Any) -> int:
    """The entries of all tables in a claim."""
    if attrs.has(type(part)):
        return _values_in(attrs.astuple(part, recurse=False))
    return sum(map(_values_in, part)) if isinstance(part, tuple) else int(np.size(part))


def _timely(budget: Budget, chain: Chain, last: Trial) -> float:
    """The least stride for which there is time."""
    seconds = max(budget.remaining + budget.reserve, 0)
    return _stride_for(chain, seconds / (_TIME_MARGIN * last.seconds + last.checking_time))


def _stride_for(chain: Chain, growth: float) -> float:
    return float(np.power(growth, -1 / pace_of(chain).power))


def _measured(budget: Budget, trial: Trial, window: Limits, gap: float) -> _Measure:
    sets, hull = trial.states[-1].sets, common([window.outward, trial.states[-1].hull])
    volume = volume_of(budget.map, window, hull, sets)
    undecided = Undecided.of(sets, box := in_units(sets.grid, hull, inward=False))
    aim = aim_of(undecided, inner_volume(sets, box), window, gap, budget.memory_limit)
    return _Measure(volume.gap, volume.outer - volume.inner, undecided, aim)


def _boxes_of(undecided: Undecided) -> Floats:
    grid, cells, _ = undecided.layout
    lo, hi = within(cells, undecided.box)
    return spans(as_outputs(grid, lo.astype(np.float64)), as_outputs(grid, hi.astype(np.float64)))


def _given_up(doubts: Sequence[float], stride: float | None) -> Stop | None:
    if stride is None:
        return "memory"
    earlier = doubts[:-_IDLE_ROUNDS]
    idle = earlier and min(doubts[-_IDLE_ROUNDS:]) > _IDLE * min(earlier)
    return "resolution" if idle else None


def _claim(trial: Trial, window: tuple[Span, ...], boxes_gap: float) -> RangeClaim:
    if not trial.claim.stages:
        assert trial.claim.cuts is not None
        return evolve(
            trial.claim, window=window, cuts=evolve(trial.claim.cuts, boxes_gap=boxes_gap)
        )
    *earlier, last = trial.claim.stages
    last = evolve(last, cuts=evolve(last.cuts, boxes_gap=boxes_gap))
    return evolve(trial.claim, window=window, stages=(*earlier, last))
