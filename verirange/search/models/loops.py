"""From a cycle in floats to ever finer loops that the kernel accepts, but for their seeds."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from attrs import evolve

from verirange.base.arrays import Bools, Floats, spans
from verirange.floats import evaluate
from verirange.kernel.claims import Loop, Models, Reach, Rule, Stepping
from verirange.kernel.enclosures.ball import CONTINUOUS, DEFINED
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry.cycles import winding
from verirange.kernel.models.modelled import bound_by
from verirange.kernel.rules.covers import apart, cover_directions
from verirange.kernel.rules.loops import WHOLE, cone_boxes, cones_of, walls_of
from verirange.kernel.system import System
from verirange.search.leaves import loosened
from verirange.search.models import steps
from verirange.search.models.ascent import preimages
from verirange.search.models.cycles import Cycle, cube, first_cycle, refined
from verirange.search.models.hints import DEGREES, linear_hint
from verirange.search.models.shapes import Shape, normalised
from verirange.search.models.witnesses import at_points
from verirange.search.points import as_boxes, finite, inverses
from verirange.search.tiles import no_tiles
from verirange.search.trees import single

FACETS = {1: (2, 2), 2: (12, 2**12), 3: (96, 2**14)}
"""The fewest and the most, for so many outputs."""

_LOSSES = {
    1: 0.0,
    2: 6.0,
    3: 16.0,
}  # n facets lose about this share of the volume, over n^(2/(r − 1))
# For cones that are not shown to count: their stretches, and how far they are pulled to the apex.
_TRIES = ((1, 0), (4, 0), (4, 1 / 128), (4, 1 / 32), (16, 0), (16, 1 / 8), (16, 1 / 4), (16, 1 / 2))
_TINY = (1e-8, 1e-6, 1e-4)  # in the round frame: half the side of the cube round a point
_ASKEW = np.array([0.11, 0.07, 0.17])  # so that no ray from the point meets an edge of that cube


class GrowingLoop(NamedTuple):
    cycle: Cycle
    models: Models
    thick: Floats
    """The volume of each facet's wall."""
    loop: Loop | None
    """The latest whose cones count. It has no seeds."""
    loss: float
    """About the share of the volume that refining it would gain; 0 if it may not be refined."""


def first_loop(ev: Evaluator, shape: Shape, loss: float, error: float) -> GrowingLoop | None:
    """Flows aim at an error that is this share of their spread."""
    system, r = shape.system, shape.system.outputs
    if r not in FACETS or system.equalities or not (cycle := first_cycle(shape)):
        return None
    facets = max((_LOSSES[r] / loss) ** ((r - 1) / 2), FACETS[r][0])
    models = _models(system, steps.for_boxes(system.held, error, wide=False))
    return _refined(
        ev, shape, GrowingLoop(cycle, models, np.zeros(len(cycle.facets)), None, 1.0), facets
    )


def _models(system: System, flows: tuple[Stepping, ...]) -> Models:
    r = system.outputs
    places = tuple(range(_needs_no_cones(system), r))  # the first is the way from the apex
    return evolve(linear_hint(system.graph), degree=DEGREES[r + 1], variables=places, flows=flows)


def finer(ev: Evaluator, shape: Shape, growing: GrowingLoop) -> GrowingLoop:
    return _refined(ev, shape, growing, 2 * len(growing.cycle.facets))


def _refined(ev: Evaluator, shape: Shape, growing: GrowingLoop, facets: float) -> GrowingLoop:
    frame, r = shape.frame, len(shape.frame)
    cycle = refined(shape, growing.cycle, facets, growing.thick) if r > 1 else growing.cycle
    loop, counts = _bounded(ev, shape, cycle, growing.models)
    widths = finite(np.ptp(loop.deviations[:, -1], axis=1), 1.0) + ~counts
    thick = widths * np.linalg.norm(cycle.normals(frame), axis=1)
    flat = 0 if cycle.fixed or r == 1 else _LOSSES[r] / len(thick) ** (2 / (r - 1))
    loss = flat + finite(thick.sum() / abs(cycle.volume(frame)) / 2)
    proved = loop if counts.all() else growing.loop
    return GrowingLoop(
        cycle, growing.models, thick, proved, float(loss) * (len(thick) < FACETS[r][1])
    )


def small_loop(ev: Evaluator, shape: Shape, point: Floats) -> Loop | None:
    """One whose image is a tiny cube round a point, if inputs are found for that."""
    system, r, (corners, facets) = shape.system, len(point), cube(len(point))
    distances = np.linalg.norm((shape.roots[:, :r] - point) @ shape.frame.T, axis=1)
    start = (shape.inputs[distances.argmin()] + shape.inputs[shape.excess.argmin()]) / 2
    apex = preimages(system, shape.frame, start[None], point[None])
    for size in _TINY if system.graph.flows else _TINY[:1]:
        images = point + size * (corners + _ASKEW[:r]) @ inverses(shape.frame).T
        inputs = preimages(system, shape.frame, apex.repeat(len(images), axis=0), images)
        if not abs((evaluate(system.graph, inputs)[:, :r] - images) @ shape.frame.T).max() < size:
            continue
        models = _models(system, steps.for_points(system.held.graph, inputs))
        loop, counts = _bounded(ev, shape, Cycle(inputs, images, facets), models, tries=1)
        loop = evolve(loop, deviations=at_points(system, loop.deviations))
        if counts.all() and apart(walls_of(loop), spans(point, point), None).all():
            return loop
    return None


def _bounded(
    ev: Evaluator, shape: Shape, cycle: Cycle, models: Models, tries: int | None = None
) -> tuple[Loop, Bools]:
    """With its deviations. Also returns which of its cones count."""
    system, (loop, counts) = shape.system, _counting(ev, shape, cycle, models, tries)
    boxes, directions = cone_boxes(system, loop, WHOLE), cover_directions(system, loop.normals)
    found = bound_by(ev, loop.models, cones_of(system).graph, boxes, directions)["ends"]
    return evolve(loop, deviations=loosened(found)), counts


def reach_by(
    system: System, outputs: tuple[int, ...], box: Floats, loop: Loop | None
) -> Reach | None:
    """Of a box that a loop keeps clear of, and winds round."""
    if not loop or not apart(walls_of(loop), box, None).all() or not wound(loop, box.T[:1]).all():
        return None
    loops = (evolve(loop, seeds=box.T[:1]),)
    return Reach(outputs, box, single(Rule.LOOP), no_tiles(system).frozen(), loops)


def _counting(
    ev: Evaluator, shape: Shape, cycle: Cycle, models: Models, tries: int | None
) -> tuple[Loop, Bools]:
    """With finer knots, and then with vertices nearer the apex, until all its cones count."""
    system, counts = shape.system, np.ones(len(cycle.facets), dtype=bool)
    for stretches, pull in _TRIES[:tries]:
        if pull:
            inputs, rows = cycle.inputs.copy(), np.unique(cycle.facets[~counts])
            inputs[rows] += pull * (inputs[0] - inputs[rows])
            images = finite(evaluate(system.graph, inputs)[:, : system.outputs])
            cycle = Cycle(inputs, images, cycle.facets)
        loop = _loop(shape, cycle, models, stretches)
        if (counts := _counts(ev, system, loop)).all():
            break
    return loop, counts


def _loop(shape: Shape, cycle: Cycle, models: Models, stretches: int) -> Loop:
    system, (s, r), facets = shape.system, cycle.facets.shape, cycle.facets
    swaps = sum(facets[:, i] > facets[:, j] for i, j in combinations(range(r), 2))
    swaps += np.arange(s) * (r == 1)  # the two ends of a line
    return Loop(
        vertices=as_boxes(system.limits, cycle.inputs)[:, : system.variables],
        images=finite(cycle.images),
        facets=np.sort(facets),
        signs=1 - 2 * (swaps % 2),
        normals=(normalised(cycle.normals(shape.frame)) @ shape.frame)[:, None],
        deviations=np.zeros((s, r + 1, 2)),
        knots=np.linspace(0, 1, stretches + 1),
        seeds=np.zeros((0, r)),
        models=models,
    )


def _needs_no_cones(system: System) -> bool:
    return system.graph.total and not system.constraints


def _counts(ev: Evaluator, system: System, loop: Loop) -> Bools:
    """For each facet, whether the kernel will find that its cone counts."""
    if _needs_no_cones(system):
        return np.ones(len(loop.facets), dtype=bool)
    boxes = cone_boxes(system, loop, spans(loop.knots[:-1], loop.knots[1:]))
    axes = system.axes(len(boxes), system.constraint_roots)
    found = bound_by(ev, loop.models, cones_of(system).graph, boxes, axes)
    needed = np.where(np.arange(len(system.graph.roots)) < system.outputs, CONTINUOUS, DEFINED)
    holds = np.hstack([found["regularity"] >= needed, found["ends"][..., 1] <= 0])
    return np.asarray(holds.reshape(len(loop.facets), -1).all(axis=1))


def wound(loop: Loop, points: Floats) -> Bools:
    """Which points would do as seeds."""
    corners = loop.images[loop.facets]
    return np.array([winding(corners, loop.signs, point) != 0 for point in points], dtype=bool)
