"""The paper's Algorithm 1: bisect the domain, and keep the images that pass its inner test."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, joined, radii, take
from verirange.kernel.claims import Inclusions, RangeClaim, Rule
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.system import System
from verirange.search.budget import Budget
from verirange.search.cells.grids import unit_volume
from verirange.search.goals.ranges import RangeGoal
from verirange.search.leaves import loosened, none_closed, sift
from verirange.search.points import finite, spread
from verirange.search.ranges import sheets
from verirange.search.ranges.covers import GrowingCover, no_edges
from verirange.search.ranges.inclusions import Facts, included, selected
from verirange.search.ranges.pacing import Plan
from verirange.search.ranges.sheets import Setting
from verirange.search.ranges.stopping import most_cells
from verirange.search.ranges.walls import Walls, blank_walls
from verirange.search.scheduler import Turn, Turns
from verirange.search.trees import Leaves, Splits, best_axes, halve, root, shares, single

_GOAL = 1 / 2  # of the volume that the level before left undecided
_LEAST_CELLS, _CELLS_PER_LEAF = 2**13, 16
_CELL_LOSS = 1 / 16  # of a usual image
_FINEST_SIDE, _COARSEST_SIDE = 2.0**-12, 1 / 4


def by_bisection(epsilon: float, budget: Budget, goal: RangeGoal) -> Turns[RangeGoal]:
    """A claim for each level of the tree, until its boxes are narrower than epsilon."""
    system, r, limits = goal.system, len(goal.outputs), goal.limits
    sheet = sheets.start(budget, system, np.ones(r), inward=True, outward=True)
    setting = Setting(system, sheet.cloud, spread(sheet.cloud.outputs), limits)
    undecided = 1.0
    for level in _levels(budget.ev, system, setting.scale, epsilon):
        leaves = len(level.cover.walls.nodes)
        cells = min(_LEAST_CELLS + _CELLS_PER_LEAF * leaves, most_cells(budget, r, 1))
        plan = Plan(_GOAL * undecided, _tolerance(level.images, setting.scale), cells)
        sheet = sheet._replace(cover=level.cover, inclusions=level.inclusions)
        snapshot = sheets.lay(budget, setting, [sheet], plan)
        [sheet], grid = snapshot.sheets, snapshot.sets.grid
        undecided = snapshot.undecided.volumes.sum() * unit_volume(grid, setting.scale)

        proof = (single(Rule.PIECE), (sheet.frozen(),), snapshot.cuts)
        yield Turn(snapshot.sets_for(RangeClaim(goal.outputs, (), 0.0, INF, grid, *proof)))
        if level.last:
            break
    return "epsilon" if epsilon else "resolution"


class _Level(NamedTuple):
    """The tree down to one level."""

    cover: GrowingCover
    inclusions: Inclusions
    images: Floats
    """Of the newest leaves."""
    last: bool


def _levels(ev: Evaluator, system: System, scale: Floats, epsilon: float) -> Iterator[_Level]:
    r, used = system.outputs, np.isin(range(system.inputs), system.graph.variables)
    splits, leaves, pivots = Splits(), root(system.limits.outward), np.full((1, r), -1)
    closed, settled, facts = [none_closed(system)], list[Walls](), list[Facts]()
    while True:
        dead, alive, _ = sift(ev, system, leaves)
        pivots = selected(system, alive.boxes, pivots[np.isin(leaves.nodes, alive.nodes)])
        walls = _enclosed(ev, system, alive)
        found, accepted = included(ev, system, scale, walls.boxes, walls.offsets, pivots)
        widths = 2 * radii(walls.boxes) * used * (shares(walls.boxes, system.limits.outward) > 0)
        split = ~accepted & (widths.max(axis=1) >= epsilon) & widths.any(axis=1)
        closed.append(dead)
        settled.append(take(walls, ~split))
        facts.append(found)
        every = joined([*settled, take(walls, split)])
        cover = GrowingCover(splits, joined(closed), no_edges(system), every)
        yield _Level(cover, Inclusions(*joined(facts)), walls.offsets[:, :r], not split.any())

        axes = best_axes(widths[split], widths[split])
        splits, leaves = halve(splits, take(alive, split), axes, system.limits.inward)
        pivots = np.tile(pivots[split], (2, 1))  # what is regular on a box is so on its halves


def _enclosed(ev: Evaluator, system: System, leaves: Leaves) -> Walls:
    """The leaves with boxes around their images."""
    found = ev.bound(
        system.graph, leaves.boxes, system.axes(len(leaves.nodes), range(system.outputs))
    )
    walls = blank_walls(system, leaves)
    return walls._replace(normals=walls.normals[:, :0], offsets=loosened(found["ends"]))


def _tolerance(images: Floats, scale: Floats) -> float:
    """What a cell may lose: little of one of the newest images."""
    sides = np.median(finite(2 * radii(images) / scale), axis=0) if len(images) else 0 * scale
    return float(sides.clip(_FINEST_SIDE, _COARSEST_SIDE).prod() * _CELL_LOSS)
