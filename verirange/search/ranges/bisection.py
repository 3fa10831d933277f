"""The paper's Algorithm 1: bisect the domain, and keep the images that pass its inner test."""

from collections.abc import Iterator

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Floats, joined, radii, take
from verirange.base.errors import InputError
from verirange.kernel.claims import Inclusions, RangeClaim, Rule
from verirange.kernel.enclosures.ball import DEFINED, INF
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.rules.paving import combine
from verirange.kernel.system import Limits, System
from verirange.model.problem import Problem, Span
from verirange.search.budget import Budget, Proposal, Stop
from verirange.search.leaves import loosened, none_closed, sift
from verirange.search.points import finite, spread
from verirange.search.ranges import sheets
from verirange.search.ranges.grids import grid_around
from verirange.search.ranges.inclusions import Facts, included, selected
from verirange.search.ranges.pacing import Plan
from verirange.search.ranges.walls import Draft, Walls
from verirange.search.trees import Leaves, Splits, best_axes, halve, root, shares, single

_SECONDS_PER_LEAF = 4e-5  # in the final check


def bisect(
    budget: Budget,
    problem: Problem,
    outputs: tuple[int, ...],
    window: tuple[Span, ...],
    gap: float,
    epsilon: float,
) -> Iterator[Proposal[RangeClaim]]:
    """A claim for each level of the tree, until its boxes are narrower than epsilon."""
    if problem.disturbances:
        raise InputError("the bisection method cannot handle disturbances; use the method 'tiles'")
    ev, system, r = budget.ev, System.of(problem, outputs), len(outputs)
    limits = Limits.on([problem.outputs[i] for i in outputs], window)
    work = sheets.start(budget, system, np.ones(r), inward=True, outward=True)
    scale, used = spread(work.cloud.outputs), np.isin(range(system.inputs), system.graph.variables)
    splits, leaves, pivots = Splits(), root(system.limits.outward), np.full((1, r), -1)
    closed, settled, facts = [none_closed(system)], list[Walls](), list[Facts]()
    while True:
        dead, alive, _ = sift(ev, system, leaves)
        pivots = selected(system, alive.boxes, pivots[np.isin(leaves.nodes, alive.nodes)])
        walls = _enclosed(ev, system, alive)
        found, accepted = included(ev, system, scale, walls.boxes, walls.offsets, pivots)
        widths = 2 * radii(walls.boxes) * used * (shares(walls.boxes, system.limits.outward) > 0)
        split = ~accepted & (widths.max(axis=1) >= epsilon) & widths.any(axis=1)
        closed, settled, facts = [*closed, dead], [*settled, take(walls, ~split)], [*facts, found]

        began, draft = (
            budget.seconds,
            Draft(splits, joined(closed), joined([*settled, take(walls, split)])),
        )
        work = work._replace(draft=draft, inclusions=Inclusions(*joined(facts)))
        heights = _heights(walls.offsets, scale)
        rows = min(2**12 + 64 * len(draft.walls.nodes), quotas.GRID_ROWS // 8)
        grid = grid_around([draft.walls.offsets], limits, work.cloud.outputs, scale, heights, rows)
        work, sheet, layer = sheets.lay(budget, work, scale, grid, Plan(heights, 1e-2))
        reached = combine(grid, limits, [layer], 1).volume.gap
        budget.reserve = 1.2 * (budget.seconds - began) + _SECONDS_PER_LEAF * len(draft.walls.nodes)
        last: Stop = "epsilon" if epsilon else "resolution"
        claim = RangeClaim(outputs, window, 0.0, INF, grid, single(Rule.PIECE), (sheet,))
        yield Proposal(claim, "gap" if reached <= gap else None if split.any() else last, reached)

        axes = best_axes(widths[split], widths[split])
        splits, leaves = halve(splits, take(alive, split), axes, system.limits.inward)
        pivots = np.tile(pivots[split], (2, 1))  # what is regular on a box is so on its halves


def _enclosed(ev: Evaluator, system: System, leaves: Leaves) -> Walls:
    """The leaves with boxes around their images."""
    n, r = len(leaves.nodes), system.outputs
    found = ev.bound(system.graph, leaves.boxes, system.axes(n, range(r)))
    normals, none = np.zeros((n, 0, r + system.constraints)), np.zeros(n, dtype=np.int64)
    partial = found["regularity"].min(axis=1) < DEFINED
    return Walls(*leaves, normals, loosened(found["ends"]), none, np.zeros(n), none > 0, partial)


def _heights(images: Floats, scale: Floats) -> Floats:
    """Rows an eighth as high as the newest images, so that the grid loses little of them."""
    typical = np.median(finite(radii(images) / scale), axis=0) if len(images) else 0 * scale
    return np.clip(typical[:-1] / 4, 2.0 ** (-18 / max(len(scale) - 1, 1)), 1 / 64)
