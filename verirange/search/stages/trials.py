"""One trial: a pass through all the stages of a chain, each in the detail that is asked of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve

from verirange.base.arrays import Floats
from verirange.base.errors import InvalidCertificate
from verirange.kernel.claims import RangeClaim
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.rules.paving import check_range
from verirange.kernel.stages.chain import Known
from verirange.kernel.stages.graphs import first_problem
from verirange.kernel.stages.outer import Sweeps
from verirange.kernel.system import System
from verirange.search.budget import Budget
from verirange.search.cells.shares import inner_volume, slab_volumes
from verirange.search.mechanisms.proposing import by_balls
from verirange.search.mechanisms.rigs import Rig
from verirange.search.ranges.rounds import pave
from verirange.search.stages.chains import Chain, Unstaged
from verirange.search.stages.detail import Detail, bearing_on
from verirange.search.stages.efforts import effort_of_claim, effort_of_trial, pace_of
from verirange.search.stages.passing import passed

_FIRST_GAPS = (2, 1), (5, 1), (200, 1.5)  # by r: the first set's gap is a × its share to the b
_OUTER_ALONE = 2  # most of that gap is inside, so the share is this much larger for an outer set
_FIRST_EFFORT = 1 / 3  # of that for all the stages: a first set that closes slowly gets no more
_FIRST_CELLS = 40  # over the root of the share: so many may go into the corners of a plane set
_LEAST_GAP, _MOST_GAP = 1e-8, 0.8
_CORRECTIONS = (0.4, 1.5)  # the least and the most by which a share is multiplied to keep a course
_STEERING = 1.5  # the power of the drift that does so
_UNUSUAL = 3.0  # times the median loss of a stage
_BLAME_POWER, _LEAST_BLAME = 2 / 3, 1 / 8
_GAINS = (1e-3, 1e3)  # that are believed
_SHARINGS = (1 / 4, 4.0)  # the least and the most that a stage's share is of the usual one


class Trial(NamedTuple):
    claim: RangeClaim
    """With no window, and no volumes."""
    states: list[Known]
    """The last is of the outputs."""
    sweeps: list[Sweeps]
    details: list[Detail]
    gains: list[float]
    gaps: list[float]
    seconds: float
    checking_time: float

    @property
    def cells(self) -> int:
        return sum(len(known.sets.layout.cells.keys) for known in self.states)

    def zones(self, budget: Budget, targets: Floats) -> list[Floats]:
        return bearing_on(budget, targets, self.states, self.sweeps)

    def sharing(self) -> Floats:
        """Each set's share, over the usual one. Those whose errors later grow most get least."""
        growths = np.append(np.cumprod(np.clip(self.gains, *_GAINS)[::-1])[::-1], 1.0)
        sizes = np.array([len(known.hull) for known in self.states])
        factors = (growths / np.median(growths)) ** (-2 / (sizes + 1))
        return np.asarray(np.nan_to_num(factors, nan=1.0).clip(*_SHARINGS))

    def blames(self) -> Floats:
        """A further factor for each share: below 1 for a stage that lost far more than is usual."""
        losses = np.diff([0, *map(thickness_of, self.gaps)]).clip(_LEAST_GAP)
        allowed = max(_UNUSUAL * np.median(losses), self.gaps[-1] / len(losses) / _UNUSUAL)
        return np.asarray(((allowed / losses) ** _BLAME_POWER).clip(_LEAST_BLAME, 1))


def thickness_of(gap: float) -> float:
    """What the undecided volume is of the range's, if the range lies halfway between the sets."""
    return gap / (1 - gap / 2)


def trial_of(
    budget: Budget,
    chain: Chain,
    details: Sequence[Detail],
    *,
    inner: bool,
    course: Sequence[float] = (),
) -> Trial:
    """With a `course`, the stages are made finer or coarser so that their gaps are about those."""
    began, checking = budget.seconds, pace_of(chain).checking
    if chain.rig:
        claim, first = _moved_set(budget, chain.rig, details[0], inner=inner)
    else:
        claim, first = _first_set(budget, chain, details[0].finest * (1 if inner else _OUTER_ALONE))
    states, passes, gaps = [first], [], [gap_of(first.sets)]
    used = [details[0]]
    for k in range(1, len(chain.steps)):
        detail = details[k]
        if len(course) and k > 1 and gaps[-1] > 0:
            correction = np.clip((course[k - 1] / gaps[-1]) ** _STEERING, *_CORRECTIONS)
            detail = detail._replace(share=detail.share * float(correction))
        passes.append(passed(budget, chain, k, states[-1], (used[-1], detail), inner=inner))
        used.append(detail)
        budget.reserve = max(budget.reserve, checking * (budget.seconds - began))
        states.append(passes[-1].known)
        gaps.append(gap_of(states[-1].sets))
    claim = evolve(claim, outputs=chain.outputs, stages=tuple(x.stage for x in passes))
    sweeps, gains = [x.sweeps for x in passes], [x.gain for x in passes]
    seconds = budget.seconds - began
    return Trial(claim, states, sweeps, used, gains, gaps, seconds, checking * seconds)


def _moved_set(
    budget: Budget, rig: Rig, detail: Detail, *, inner: bool
) -> tuple[RangeClaim, Known]:
    try:
        return by_balls(budget, rig, detail, inner=inner)
    except InvalidCertificate:  # Arb does not find a joint rigid, or the tables are past a quota
        raise Unstaged from None


def _first_set(budget: Budget, chain: Chain, share: float) -> tuple[RangeClaim, Known]:
    """By the direct method. A gap says little of corners, so a plane set is taken further."""
    step, reserve = chain.steps[0], budget.reserve
    r, problem = step.outputs, first_problem(chain.problem, chain.system.outputs, step)
    factor, power = _FIRST_GAPS[r - 1]
    enough = float(np.clip(factor * share**power, _LEAST_GAP, _MOST_GAP))
    aim = max(enough**2, _LEAST_GAP) if r == 2 else enough
    most_cells = _FIRST_CELLS / np.sqrt(share) if r == 2 else 0
    system = System.of(problem, range(r))
    most_effort = _FIRST_EFFORT * effort_of_trial(chain, share)
    for claim, stopped, gap in pave(budget, problem, tuple(range(r)), (), aim, flat=False):
        budget.reserve = reserve
        assert claim.cuts is not None
        cornered = gap <= enough and len(claim.cuts.depths) > most_cells
        if stopped or gap <= aim or cornered or effort_of_claim(system, claim) > most_effort:
            break
        budget.tick()
    paving = check_range(budget.ev, problem, claim)
    assert isinstance(paving.sets, CutSets)
    known = Known(paving.sets, paving.hull, paving.partial)
    if not known.on_root:
        raise Unstaged
    return claim, known


def gap_of(sets: CutSets) -> float:
    _, cells, normals = sets.layout
    root = np.tile([0, EXTENT], (len(normals), 1))
    outer = slab_volumes(cells, root, normals, sets.possible).sum()
    return float(max(1 - inner_volume(sets, root) / outer, 0.0)) if outer > 0 else 0.0
