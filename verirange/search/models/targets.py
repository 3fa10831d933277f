"""Questions by Taylor models: half-spaces that keep clear of a box, and a loop round one."""

from itertools import product

import numpy as np

from verirange.base.arrays import Floats, centres, joined, spans, take
from verirange.kernel.claims import Exclusion, Loop, Miss, QueryClaim, Reach, Rule
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.require import inside
from verirange.kernel.rules.covers import apart
from verirange.kernel.system import System
from verirange.search.budget import Budget
from verirange.search.goals.levels import Query
from verirange.search.goals.targets import TargetGoal
from verirange.search.models.ascent import Aims, maxima, subject_to
from verirange.search.models.hints import BEGUN, hint_for, shape_for
from verirange.search.models.leaves import (
    Bounded,
    blame_for,
    bounded,
    evened,
    halved,
    has_room,
    tightened,
    worth_a_round,
)
from verirange.search.models.loops import FACETS, finer, first_loop, reach_by, small_loop, wound
from verirange.search.models.shapes import Shape
from verirange.search.models.witnesses import witnesses_at
from verirange.search.points import finite, room
from verirange.search.scheduler import BUSY, Turn, Turns
from verirange.search.trees import Splits, root, single

_ROUNDS, _LEAF_ROUNDS = 40, 12  # of ascent
_MARGIN = 1e-6  # of a root's size: a witness keeps this far within the constraints and the target
_WITNESSES = 4  # that are tried in a round
_MOST_PARTS = 16  # of one leaf, in one round
_GAIN = 0.5  # of a round that leaves no more leaves open than it had
_ERROR = 1e-3  # of a flow, beside its spread
_FIRST_LOSS = 0.2  # of the volume, for a loop


def by_half_spaces(budget: Budget, goal: TargetGoal) -> Turns[TargetGoal]:
    """Each leaf has the direction in which its image is furthest from the box."""
    if goal.problem.disturbances or not (shape := shape_for(System.of(goal.problem, goal.outputs))):
        return None
    while not goal.queries:
        goal = yield Turn(idle=True)
    [(outputs, box)] = goal.queries
    system, splits, cleared = shape.system, Splits(), list[Bounded]()
    if outputs != goal.outputs:
        return None
    hint, leaves, aim, before = (
        hint_for(budget.ev, system, _ERROR),
        root(system.limits.outward),
        _into(shape, box),
        1,
    )
    starts, rounds = shape.best_for(aim), _ROUNDS
    while True:
        aims = take(aim, np.zeros(len(starts), dtype=np.int64))
        points, roots, normals = maxima(system, leaves.boxes, starts, aims, rounds)
        excess = aims.excess(roots).max(axis=1, initial=0)
        if (excess < 2 * _MARGIN).any():  # the box seems to be met
            yield Turn(_hitting(budget, goal, points[excess < _MARGIN / 2][:_WITNESSES]))
            return None
        goal = yield BUSY if cleared else BEGUN
        own, left = bounded(budget.ev, system, hint, leaves, normals[:, None]), leaves.boxes.copy()
        if hint.passes:
            wanted = np.zeros(own.offsets.shape, dtype=bool)
            wanted[:, -1, 1] = ~apart(own.polytopes(len(box)), box, None)
            own, left[wanted[:, -1, 1]] = tightened(budget.ev, system, hint, own, wanted)
        clear = apart(own.polytopes(len(box)), box, None)
        cleared.append(take(own, clear))
        if clear.all():
            miss = Miss(box, np.zeros((0, 2)), joined(cleared).cover(splits, hint))
            yield Turn(goal.missing(Exclusion(outputs, box, False, single(Rule.MISSED), (miss,))))
            return None
        old = take(own, ~clear)
        goal, before = (yield Turn(gain=_GAIN * (len(old.nodes) <= before))), len(old.nodes)
        blame = evened(system, old, blame_for(budget.rng, system, left[~clear], old.normals))
        fewest = min(worth_a_round(system, hint, 1, 0), _MOST_PARTS * before)
        splits, leaves = halved(system, splits, old.leaves, blame, fewest)
        if len(leaves.nodes) == before or not has_room(system, joined([*cleared, old])):
            return None
        starts, rounds = centres(leaves.boxes), _LEAF_ROUNDS


def _into(shape: Shape, box: Floats) -> Aims:
    """The one aim of meeting the constraints with the outputs in a box."""
    r, axes = len(box), np.eye(len(shape.sizes))[: len(box)] / shape.sizes
    rows, limits = np.vstack([-axes, axes]), (box * [-1, 1] / shape.sizes[:r, None]).T.ravel()
    aims, ends = (
        subject_to(shape.system, shape.sizes, np.zeros((1, r)), _MARGIN),
        np.isfinite(limits),
    )
    return aims.also(rows[None, ends], limits[None, ends] - _MARGIN)


def _hitting(budget: Budget, goal: TargetGoal, points: Floats) -> QueryClaim | None:
    whole = System.of(goal.problem, range(len(goal.problem.outputs)))
    points = np.clip(points, *room(whole).T)
    for witness in witnesses_at(budget.ev, whole, points) if goal.either_way else ():
        if inside(witness.image[list(goal.outputs)], goal.limits.inward).all():
            return goal.hitting(witness)
    return None


def by_loops(budget: Budget, goal: TargetGoal) -> Turns[TargetGoal]:
    """For `contains`: a small loop round a point, or else ever finer ones round the range."""
    system, box = System.of(goal.problem, goal.outputs), goal.limits.outward
    applies = goal.question == "contains" and len(box) in FACETS and not system.equalities
    if not applies or not (shape := shape_for(system)):
        return None

    def answer(loop: Loop | None) -> QueryClaim | None:
        reach = reach_by(system, goal.outputs, box, loop)
        return QueryClaim("contains", goal.target, True, reach=reach) if reach else None

    if all(span.lo == span.hi for span in goal.target) and not goal.problem.disturbances:
        goal = yield Turn(answer(small_loop(budget.ev, shape, centres(box))))
    growing, corners = (
        first_loop(budget.ev, shape, _FIRST_LOSS, _ERROR),
        np.array(list(product(*box))),
    )
    while growing:
        facts: QueryClaim | Query | None = answer(loop := growing.loop)
        if loop and not (facts or goal.queries or goal.problem.disturbances):
            beyond = corners[~wound(loop, corners)]
            facts = _suspect(goal, shape, beyond, loop.images[0]) if len(beyond) else None
        goal = yield Turn(facts)
        growing = finer(budget.ev, shape, growing) if growing.loss else None
    return None


def point_reaches(
    ev: Evaluator, system: System, outputs: tuple[int, ...], boxes: Floats
) -> list[Reach | None]:
    """Of some boxes that are all but points."""
    shape = shape_for(system) if len(outputs) in FACETS and not system.equalities else None
    return [
        shape and reach_by(system, outputs, x, small_loop(ev, shape, centres(x))) for x in boxes
    ]


def _suspect(goal: TargetGoal, shape: Shape, corners: Floats, centre: Floats) -> Query:
    """The corner that is furthest out, as a point of the target."""
    furthest = np.linalg.norm(finite((corners - centre) @ shape.frame.T), axis=1).argmax()
    lo, hi = goal.limits.inward.T
    point = np.clip(corners[furthest], lo, hi)
    return Query(
        goal.outputs, np.where((lo > hi)[:, None], goal.limits.outward, spans(point, point))
    )
