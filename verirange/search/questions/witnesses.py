"""Single points of the range: inputs found by local search, and proved to count."""

from collections.abc import Sequence

import numpy as np

from verirange.base.arrays import Floats, centres, radii, spans
from verirange.kernel.claims import Witness
from verirange.kernel.geometry.polytopes import hull_of
from verirange.kernel.require import inside
from verirange.kernel.system import Limits, System
from verirange.model.problem import Problem
from verirange.search.budget import Budget
from verirange.search.leaves import loosened, status
from verirange.search.points import (
    FOUND,
    Cloud,
    Survey,
    as_boxes,
    finite,
    jets,
    preimages,
    room,
    values,
)
from verirange.search.questions import reaching

_STEPS = 2.0 ** -np.arange(0, 24, 2)


def witnesses_at(budget: Budget, whole: System, points: Floats) -> list[Witness]:
    """Those of the points that Arb proves to count. `whole` has all the outputs."""
    boxes = as_boxes(whole.limits, points)
    boxes = boxes[status(budget.ev, whole, boxes).feasible(whole)]
    ends = budget.ev.bound(whole.graph, boxes, whole.axes(len(boxes), range(whole.outputs)))["ends"]
    return [Witness(box, image) for box, image in zip(boxes, loosened(ends), strict=True)]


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
        slope = sign * jets(system, points)[1][:, 0] * radii(box)
        slope *= np.where(slope > 0, points < box[:, 1], points > box[:, 0])
        slope = finite(slope / abs(slope).max(axis=1, keepdims=True))
        noise = budget.rng.normal(size=(2, *slope.shape))
        ways = np.stack([slope, np.sign(slope), slope + noise[0] / 2, noise[1], -noise[1]], axis=1)
        steps = ways[:, None] * (length[:, None] * _STEPS)[..., None, None] * radii(box)
        tried = np.clip(points[:, None] + steps.reshape(n, -1, len(box)), box[:, 0], box[:, 1])
        found = heights(tried.reshape(-1, len(box))).reshape(n, -1)
        better, choice = found.max(axis=1) > best, found.argmax(axis=1)
        points = np.where(better[:, None], tried[np.arange(n), choice], points)
        length = np.minimum(length * np.where(better, 64 * _STEPS[choice // len(ways[0])], 1e-4), 1)
        best = np.maximum(best, found.max(axis=1))
        trail.append(points)
        if length.max() < 1e-14:
            break
    # The very best may lie too near an edge for Arb, so the way there is kept too.
    return np.array(trail)[::-1, best.argmax()]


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
    if not 0 < thin.sum() <= system.variables:
        return None
    # An output that must take one value is pinned to it by a tile; the others are bounded on that.
    pinned = tuple(np.array(outputs)[thin].tolist())
    survey = Survey(System.of(problem, pinned), Cloud(points[:0], found[:0, thin]), scale[thin])
    for point in points[:4]:
        quest = reaching.begin(survey, target.outward[thin], point)
        quest, _ = reaching.advance(budget, quest)
        if quest.done:
            witness = reached(budget, whole, quest, pinned)
            if (inside(witness.image[list(outputs)], target.inward) | thin).all():
                return witness
    return None


def reached(
    budget: Budget, whole: System, quest: reaching.Quest, outputs: tuple[int, ...]
) -> Witness:
    """The witness of a quest that is done."""
    inputs = hull_of(quest.tiles.boxes)
    others = [i for i in range(whole.outputs) if i not in outputs]
    found = budget.ev.bound(whole.graph, inputs[None], whole.axes(1, others))
    image = np.empty((whole.outputs, 2))
    image[others], image[list(outputs)] = loosened(found["ends"][0]), quest.box
    return Witness(inputs, image, quest.reach(outputs))
