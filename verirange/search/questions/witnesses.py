"""Single points of the range: inputs found by local search, and proved to count."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from verirange.base.arrays import Floats, centres, radii, spans, take
from verirange.kernel.claims import Witness
from verirange.kernel.geometry.polytopes import hull_of
from verirange.kernel.require import inside
from verirange.kernel.system import Limits, System
from verirange.model.problem import Problem
from verirange.search.budget import Budget
from verirange.search.equations.linear import along_solutions
from verirange.search.equations.solving import Counting, as_points, counting
from verirange.search.leaves import loosened
from verirange.search.points import (
    FOUND,
    Cloud,
    Survey,
    finite,
    jets,
    preimages,
    room,
    settled,
    values,
)
from verirange.search.questions import reaching

_STEPS = 2.0 ** -np.arange(0, 24, 2)
_MARGINS = (1e-13, 1e-10, 1e-7)  # by which a solution keeps clear of inequalities, then of limits
_SETTLING_STEPS = 4  # after each step of an ascent


def witnesses_at(budget: Budget, whole: System, points: Floats) -> list[Witness]:
    """Those of the points that Arb proves to count. `whole` has all the outputs.

    With equalities, the other points give boxes that hold a solution near them.
    """
    found, counts = as_points(budget.ev, whole, points)
    witnesses = _witnesses(budget, whole, take(found, counts))
    for margin in _MARGINS if whole.equalities else ():
        if len(points := points[~counts]):
            inside_limits = _within_limits(whole, margin * (margin > _MARGINS[0]))
            points = settled(inside_limits, points, margin=margin)
            points = points[values(whole, points)[1]]
        found, counts = counting(budget.ev, whole, points)
        witnesses += _witnesses(budget, whole, take(found, counts))
    return witnesses


def _within_limits(system: System, margin: float) -> System:
    """A solution at a limit may lie just beyond it, so a box around one must keep clear of that."""
    inward = system.limits.inward + margin * radii(room(system))[:, None] * [1, -1]
    return evolve(system, limits=Limits(system.limits.outward, inward))


def _witnesses(budget: Budget, whole: System, found: Counting) -> list[Witness]:
    boxes = found.boxes
    ends = budget.ev.bound(whole.graph, boxes, whole.axes(len(boxes), range(whole.outputs)))["ends"]
    return [
        Witness(boxes[i], image, solutions=take(found, slice(i, i + 1)).solutions)
        for i, image in enumerate(loosened(ends))
    ]


def ascend(budget: Budget, system: System, sign: int, points: Floats, rounds: int) -> Floats:
    """Inputs at which sign·f, for the one output, is ever larger: the best first.

    The steps follow the gradient and random directions, at many lengths. So the ascent also works
    at a kink, and closes in on the edge of a constraint or of where f is defined.
    """
    box, n = room(system), len(points)

    def heights(points: Floats) -> Floats:
        outputs, counts = values(system, points)
        return np.where(counts, sign * outputs[:, 0], -np.inf)

    best, length, trail = heights(points), np.ones(n), [points]
    for _ in range(rounds):
        budget.tick()
        slope = _uphill(system, sign, points)
        slope = finite(slope / abs(slope).max(axis=1, keepdims=True))
        noise = budget.rng.normal(size=(2, *slope.shape))
        ways = np.stack([slope, np.sign(slope), slope + noise[0] / 2, noise[1], -noise[1]], axis=1)
        steps = ways[:, None] * (length[:, None] * _STEPS)[..., None, None] * radii(box)
        tried = np.clip(points[:, None] + steps.reshape(n, -1, len(box)), box[:, 0], box[:, 1])
        moved = settled(system, tried.reshape(-1, len(box)), _SETTLING_STEPS, _MARGINS[0])
        tried, found = moved.reshape(tried.shape), heights(moved).reshape(n, -1)
        better, choice = found.max(axis=1) > best, found.argmax(axis=1)
        points = np.where(better[:, None], tried[np.arange(n), choice], points)
        length = np.minimum(length * np.where(better, 64 * _STEPS[choice // len(ways[0])], 1e-4), 1)
        best = np.maximum(best, found.max(axis=1))
        trail.append(points)
        if length.max() < 1e-14:
            break
    # The very best may lie too near an edge for Arb, so the way there is kept too.
    return np.array(trail)[::-1, best.argmax()]


def _uphill(system: System, sign: int, points: Floats) -> Floats:
    """The gradient along the solutions, without the variables that it pushes against a limit."""
    box, (found, jacobian) = room(system), jets(system, points)
    generators = jacobian * radii(box)
    slope = sign * along_solutions(system, found, generators)[1][:, 0]
    free = np.where(slope > 0, points < box[:, 1], points > box[:, 0])
    return np.asarray(sign * along_solutions(system, found, generators * free[:, None])[1][:, 0])


def witness_in(
    budget: Budget,
    problem: Problem,
    outputs: Sequence[int],
    scale: Floats,
    target: Limits,
    starts: Floats,
) -> Witness | None:
    """A point of the range in a target on these outputs, sought from some inputs."""
    system, whole = System.of(problem, outputs), System.of(problem, range(len(problem.outputs)))
    half = np.maximum(radii(target.inward), 0)
    thin = half <= 1e-10 * scale
    aim = target.outward + np.minimum(half / 2, scale / 64)[:, None] * [1, -1]
    aim[thin] = centres(target.outward[thin])[:, None]
    points, distances = preimages(system, scale, starts, aim)
    found, counts = values(system, points)
    exact = abs(found - aim[:, 0]) < 100 * FOUND * scale
    near = np.where(thin, exact, inside(spans(found, found), target.inward))
    order = np.argsort(distances, kind="stable")
    points = points[order[(counts & near.all(axis=1))[order]]]
    for witness in witnesses_at(budget, whole, points[:16]):
        if inside(witness.image[list(outputs)], target.inward).all():
            return witness
    if not 0 < thin.sum() <= system.variables - len(system.equalities):
        return None
    # An output that must take one value is pinned to it by a tile; the others are bounded on that.
    pinned = tuple(np.array(outputs)[thin].tolist())
    survey = Survey(System.of(problem, pinned), Cloud(points[:0], found[:0, thin]), scale[thin])
    for point in points[:4]:
        reach = reaching.begin(survey, target.outward[thin], point)
        reach, _ = reaching.advance(budget, reach)
        if reach.done:
            witness = reached(budget, whole, reach, pinned)
            if (inside(witness.image[list(outputs)], target.inward) | thin).all():
                return witness
    return None


def reached(
    budget: Budget, whole: System, reach: reaching.GrowingReach, outputs: tuple[int, ...]
) -> Witness:
    """The witness of a reach that is done."""
    inputs = hull_of(reach.tiles.boxes)
    others = [i for i in range(whole.outputs) if i not in outputs]
    found = budget.ev.bound(whole.graph, inputs[None], whole.axes(1, others))
    image = np.empty((whole.outputs, 2))
    image[others], image[list(outputs)] = loosened(found["ends"][0]), reach.box
    return Witness(inputs, image, reach.frozen(outputs))
