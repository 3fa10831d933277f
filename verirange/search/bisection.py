"""The paper's Algorithms 1 to 3: bisect the domain, and keep the images that pass a test."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from verirange import quotas
from verirange.arrays import Bools, Floats, Ints, centres, joined, radii, spans, take
from verirange.errors import InputError
from verirange.kernel.ball import CONTINUOUS, DEFINED, INF
from verirange.kernel.claims import Inclusions, RangeClaim, Rule
from verirange.kernel.evaluator import Evaluator
from verirange.kernel.paving import combine
from verirange.kernel.require import inside
from verirange.kernel.system import Limits, System
from verirange.kernel.tiles import hansen_sengupta, invertible
from verirange.model.problem import Problem, Span
from verirange.search import sheets
from verirange.search.effort import Effort, Proposal, Stop
from verirange.search.grids import grid_around
from verirange.search.growth import Leaves, Splits, best_axes, halve, root, shares, single
from verirange.search.leaves import loosened, none_closed, sift, status
from verirange.search.pacing import Plan
from verirange.search.points import as_boxes, finite, inverses, jets, room, spread
from verirange.search.projection import regular_part
from verirange.search.walls import Draft, Walls
from verirange.submatrix.elimination import pivots as eliminate

TAU, MU = 1.01, 0.9
"""A box is inflated by τ while each inflation moves it at most μ times as far as the last."""

_SELECTED = 64  # boxes in a level up to which pivots are sought by sub-matrix selection
_BATCH = 2**14


class Facts(NamedTuple):
    """The kernel's Inclusions, as a table."""

    boxes: Floats
    pivots: Ints
    normals: Floats
    centres: Floats
    images: Floats


def bisect(
    effort: Effort,
    problem: Problem,
    outputs: tuple[int, ...],
    window: tuple[Span, ...],
    gap: float,
    epsilon: float,
) -> Iterator[Proposal[RangeClaim]]:
    """Algorithm 1, a level of the tree at a time, until boxes are narrower than epsilon."""
    if problem.disturbances:
        raise InputError("the bisection method cannot handle disturbances; use the method 'tiles'")
    ev, system, r = effort.ev, System.of(problem, outputs), len(outputs)
    limits = Limits.on([problem.outputs[i] for i in outputs], window)
    work = sheets.start(effort, system, np.ones(r), inward=True, outward=True)
    scale, used = spread(work.cloud.outputs), np.isin(range(system.inputs), system.graph.variables)
    splits, leaves, pivots = Splits(), root(system.limits.outward), np.full((1, r), -1)
    closed, settled, facts = [none_closed(system)], list[Walls](), list[Facts]()
    while True:
        dead, alive, _ = sift(ev, system, leaves)
        pivots = _selected(system, alive.boxes, pivots[np.isin(leaves.nodes, alive.nodes)])
        walls = _enclosed(ev, system, alive)
        accepted = np.zeros(len(pivots), dtype=bool)
        for part in np.array_split(np.arange(len(pivots)), len(pivots) // _BATCH + 1):
            found, accepted[part] = _inner(ev, system, scale, take(walls, part), pivots[part])
            facts.append(found)
        widths = 2 * radii(walls.boxes) * used * (shares(walls.boxes, system.limits.outward) > 0)
        split = ~accepted & (widths.max(axis=1) >= epsilon) & widths.any(axis=1)
        closed.append(dead)
        settled.append(take(walls, ~split))

        began = effort.seconds
        draft = Draft(splits, joined(closed), joined([*settled, take(walls, split)]))
        work = work._replace(draft=draft, inclusions=Inclusions(*joined(facts)))
        heights = (
            np.median(finite(radii(walls.offsets) / scale), axis=0) / 4 if len(split) else scale * 0
        )
        heights = np.clip(heights, 2.0 ** (-18 / max(r - 1, 1)), 1 / 64)[:-1]
        rows = min(2**12 + 64 * len(draft.walls.nodes), quotas.GRID_ROWS // 8)
        grid = grid_around([draft.walls.offsets], limits, work.cloud.outputs, scale, heights, rows)
        work, sheet, layer = sheets.lay(effort, work, scale, grid, Plan(heights, 1e-2))
        reached = combine(grid, limits, [layer], 1).volume.gap
        effort.reserve = 1.2 * (effort.seconds - began) + 4e-5 * len(draft.walls.nodes)
        stopped: Stop | None = None
        if reached <= gap or not split.any():
            stopped = "gap" if reached <= gap else "epsilon" if epsilon else "resolution"
        claim = RangeClaim(outputs, window, 0.0, INF, grid, single(Rule.PIECE), (sheet,))
        yield Proposal(claim, stopped, reached)

        axes = best_axes(widths[split], widths[split])
        splits, leaves = halve(splits, take(alive, split), axes, system.limits.inward)
        pivots = np.tile(pivots[split], (2, 1))


def _enclosed(ev: Evaluator, system: System, leaves: Leaves) -> Walls:
    """The leaves with boxes around their images."""
    n, r = len(leaves.nodes), system.outputs
    found = ev.bound(system.graph, leaves.boxes, system.axes(n, range(r)))
    normals, none = np.zeros((n, 0, r + system.constraints)), np.zeros(n, dtype=np.int64)
    partial = found["regularity"].min(axis=1) < DEFINED
    return Walls(*leaves, normals, loosened(found["ends"]), none, np.zeros(n), none > 0, partial)


def _selected(system: System, boxes: Floats, pivots: Ints) -> Ints:
    """Pivots whose sub-matrix is regular on the whole box, or -1. A box's halves inherit them."""
    pivots, unknown = pivots.copy(), np.flatnonzero(pivots[:, 0] < 0)
    if system.variables > system.outputs and len(unknown) <= _SELECTED:
        for i in unknown:
            _, columns = regular_part(system, boxes[i])
            pivots[i] = sorted(columns) if len(columns) == system.outputs else -1
    return pivots


def _inner(
    ev: Evaluator, system: System, scale: Floats, walls: Walls, selected: Ints
) -> tuple[Facts, Bools]:
    """Algorithm 3 with the selected pivots, then with those that an elimination picks per box."""
    r, v, limits = system.outputs, system.variables, room(system)
    points = np.clip(centres(walls.boxes), limits[:, 0], limits[:, 1])
    jacobian = jets(system, points)[1][:, :r]
    play = np.minimum(
        np.minimum(points - limits[:, 0], limits[:, 1] - points), 8 * radii(walls.boxes)
    )
    eliminated = selected
    if v >= r:
        eliminated = np.sort(eliminate((jacobian * play[:, None] / scale[:, None])[..., :v], r)[1])
    found, accepted = [], np.zeros(len(points), dtype=bool)
    for pivots, new in ((selected, True), (eliminated, (eliminated != selected).any(axis=1))):
        rows = np.flatnonzero(new & ~accepted & (pivots[:, 0] >= 0) & ~walls.unbounded(r))
        boxes, own = (
            as_boxes(system.limits, points[rows]),
            (np.arange(len(rows))[:, None], pivots[rows]),
        )
        boxes[own] = np.clip(
            walls.boxes[rows][own], limits[pivots[rows], :1], limits[pivots[rows], 1:]
        )
        normals = inverses(np.take_along_axis(jacobian[rows], pivots[rows, None], axis=2))
        tried = Facts(boxes, pivots[rows], normals, points[rows][own], walls.offsets[rows])
        tried, accepted[rows] = _inflated(ev, system, tried)
        found.append(take(tried, accepted[rows]))
    return joined(found), accepted


def _inflated(ev: Evaluator, system: System, facts: Facts) -> tuple[Facts, Bools]:
    """Inflate each box until the Hansen-Sengupta step falls strictly inside it, or hope is lost."""
    boxes, accepted = facts.boxes.copy(), np.zeros(len(facts.boxes), dtype=bool)
    rows, moved = np.flatnonzero(invertible(facts.normals)), np.full(len(boxes), INF)
    while len(rows):
        own = rows[:, None], facts.pivots[rows]
        rows = rows[inside(boxes[own], system.limits.inward[own[1]]).all(axis=1)]
        own, centre = (rows[:, None], facts.pivots[rows]), facts.centres[rows, :, None]
        step = ev.rows(hansen_sengupta, system.graph, *take(facts._replace(boxes=boxes), rows))[
            "step"
        ]
        accepted[rows] = ((step - boxes[own]) * [1, -1] > 0).all(axis=(1, 2))
        wider = centre + TAU * spans(
            np.minimum(step - centre, 0)[..., 0], np.maximum(step - centre, 0)[..., 1]
        )
        distance = abs(wider - boxes[own]).max(axis=(1, 2))
        going = ~accepted[rows] & (distance > 0) & (distance <= MU * moved[rows]) & (distance < INF)
        boxes[own[0][going], own[1][going]], moved[rows] = wider[going], distance
        rows = rows[going]
    accepted[accepted] = status(ev, system, boxes[accepted]).feasible(system, CONTINUOUS)
    return facts._replace(boxes=boxes), accepted
