"""The cover of a range. Leaves that may hold its boundary become walls; the worst are split."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, centres, joined, radii, take
from verirange.kernel.enclosures.ball import DEFINED, SMOOTH
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.rules.covers import Polytopes, cover_directions
from verirange.kernel.system import System
from verirange.search.budget import Budget
from verirange.search.leaves import (
    Closed,
    Status,
    clipped,
    face_normals,
    loosened,
    none_closed,
    sift,
    split_weights,
    status,
)
from verirange.search.points import finite, jets
from verirange.search.ranges.pacing import Plan
from verirange.search.ranges.regular import affordable, peel, prove_regular
from verirange.search.trees import Leaves, Splits, best_axes, extremes, halve, root

_PASS = 2**14  # the most splits in one pass
_DIVERS = 16  # unbounded walls that are split in each pass


class Walls(NamedTuple):
    """COVER leaves."""

    nodes: Ints
    boxes: Floats
    clear: Bools
    normals: Floats
    offsets: Floats
    axes: Ints
    """Where to split, or -1 if the box is too small."""
    slack: Floats
    """How far the tightest slab may stand off the image, in units of the scale."""
    untried: Bools
    """A face, on which the REGULAR rule has not been tried."""
    partial: Bools

    @property
    def leaves(self) -> Leaves:
        return Leaves(self.nodes, self.boxes, self.clear)

    def polytopes(self, r: int) -> Polytopes:
        return Polytopes(self.offsets[:, :r], self.normals[..., :r], self.offsets[:, r:])

    def unbounded(self, r: int) -> Bools:
        return np.asarray(np.isinf(self.offsets[:, :r]).any(axis=(1, 2)))


class Draft(NamedTuple):
    """A whole cover of a system's domain."""

    splits: Splits
    closed: Closed
    walls: Walls


def first_draft(ev: Evaluator, system: System, scale: Floats) -> Draft:
    dead, alive, _ = sift(ev, system, root(system.limits.outward))
    return Draft(Splits(), dead, _walls(ev, system, scale, alive, untried=True))


def _walls(ev: Evaluator, system: System, scale: Floats, leaves: Leaves, untried: bool) -> Walls:
    r, boxes = system.outputs, leaves.boxes
    state, jacobian = status(ev, system, boxes), jets(system, centres(boxes))[1]
    generators = jacobian * radii(boxes)[:, None]
    normals = face_normals(generators[:, :r] / scale[:, None])[:, : r * (r > 1)] / scale
    normals = np.pad(normals, [(0, 0), (0, 0), (0, system.constraints)])
    if system.constraints:
        normals = np.hstack([normals, _along_constraint(system, scale, generators, state)[:, None]])
    found = ev.bound(system.graph, boxes, cover_directions(system, normals := finite(normals)))
    offsets = loosened(found["ends"])
    offsets[:, r:, 0][normals[..., r:].any(axis=2)] = -np.inf  # multipliers bound one side only
    axes = best_axes(*split_weights(system, boxes, found, state, jacobian))
    slack = np.fmin(found["blame"].sum(axis=2), radii(found["ends"]))
    slack[:, :r] /= scale
    partial, flags = found["regularity"].min(axis=1) < DEFINED, np.full(len(boxes), untried)
    return Walls(*leaves, normals, offsets, axes, slack.min(axis=1), flags, partial)


def _along_constraint(system: System, scale: Floats, generators: Floats, state: Status) -> Floats:
    """(n, r + c): the normal to the image of a constraint's edge, with the multiplier that cancels
    the slope across that edge. So the wall stops at the edge, not at the far side of its box.
    """
    r, each = system.outputs, np.arange(len(generators))
    depth = finite(state.constraints[..., 1] / radii(state.constraints))
    cutting = depth.argmax(axis=1)
    across = generators[each, r + cutting] * (depth.max(axis=1, keepdims=True) > 0)
    shares = finite(generators[:, :r] @ across[..., None] / (across**2).sum(axis=1)[:, None, None])
    along = generators[:, :r] - shares * across[:, None]
    normals = np.zeros((len(each), r + system.constraints))
    normals[:, :r] = face_normals(along / scale[:, None])[:, -1] / scale
    normals[each, r + cutting] = -(normals[:, :r] * shares[..., 0]).sum(axis=1)
    return np.where(normals[each, r + cutting, None] > 0, -normals, normals)


def wall_volumes(walls: Walls, scale: Floats, frame: Floats) -> Floats:
    """About how much of the frame each polytope fills, in units of the scale."""
    boxes, normals, offsets = walls.polytopes(len(scale))
    volume: Floats = (2 * radii(clipped(boxes, frame)) / scale).prod(axis=1)
    if (r := len(scale)) > 1:
        slanted = (2 * radii(offsets[:, :r])).prod(axis=1)
        volume = np.fmin(volume, slanted / abs(np.linalg.det(normals[:, :r] * scale)))
    return volume


def refine(
    budget: Budget,
    system: System,
    scale: Floats,
    frame: Floats,
    draft: Draft,
    exposure: Floats,
    plan: Plan,
    *,
    dive: bool,
) -> Draft:
    """Split walls until they leave as little undecided as planned, or the leaves are spent.

    `exposure` is the undecided volume that each wall meets. With `dive`, unbounded walls are also
    split, smallest first, until they are bounded or one proves too small to split.
    """
    splits, walls, closed = draft.splits, draft.walls, [draft.closed]
    volume = wall_volumes(walls, scale, frame)
    needs = np.minimum(volume, exposure) * (walls.axes >= 0)
    goal, allowance = max(needs.sum() * plan.factor, plan.goal / 4), plan.leaves
    pace = 0.0  # seconds per split
    while allowance > 0 and (spare := budget.remaining - plan.laying) > 0:
        most = min(allowance / 2, _PASS, spare / pace / 1.5 if pace else _PASS)
        began, chosen = budget.seconds, _neediest(needs, needs.sum() - goal, int(most) + 1)
        unbounded = walls.unbounded(system.outputs)
        if dive := dive and -1 not in walls.axes[unbounded]:
            chosen |= unbounded & extremes(np.where(unbounded, -walls.nodes, 1.0), _DIVERS, 0)
        if not chosen.any():
            break
        parents = take(walls, chosen)
        splits, done, children = _advance(budget.ev, system, scale, splits, parents)
        pace = (budget.seconds - began) / max(len(parents.nodes), 64)
        # Children are taken to be as exposed as the parents were on the whole.
        exposed = finite(needs[chosen].sum() / volume[chosen].sum())
        made = wall_volumes(children, scale, frame)
        walls = joined([take(walls, ~chosen), children])
        volume = np.append(volume[~chosen], made)
        needs = np.append(needs[~chosen], made * exposed * (children.axes >= 0))
        closed.append(done)
        allowance -= 2 * len(parents.nodes) + plan.leaves // 100
    return Draft(splits, joined(closed), walls)


def _neediest(needs: Floats, excess: float, most: int) -> Bools:
    """Splitting a wall halves its need, at best."""
    order = np.argsort(-needs, kind="stable")[:most]
    typical = finite((needs**2).sum() / needs.sum())
    worth = (needs[order] > typical / 3) & (np.cumsum(needs[order]) - needs[order] < 2.5 * excess)
    chosen = np.zeros(len(needs), dtype=bool)
    chosen[order[worth]] = True
    return chosen


def _advance(
    ev: Evaluator, system: System, scale: Floats, splits: Splits, parents: Walls
) -> tuple[Splits, Closed, Walls]:
    """Halve each wall, or first try it whole if it is a face, and close what can be closed."""
    tried = take(parents, ~parents.untried)
    splits, halves = halve(splits, tried.leaves, tried.axes, system.limits.inward)
    dead, leaves, state = sift(ev, system, joined([take(parents.leaves, parents.untried), halves]))
    regular, faces, closed = (
        np.zeros(len(leaves.nodes), bool),
        take(leaves, slice(0)),
        none_closed(system),
    )
    if affordable(system):
        hopeful = state.feasible(system, SMOOTH)
        proved, pivots = prove_regular(ev, system, scale, take(leaves, hopeful))
        regular[hopeful] = proved
        splits, closed, faces = peel(system, splits, take(leaves, regular), pivots[proved])
    walls = _walls(ev, system, scale, take(leaves, ~regular), untried=False)
    return splits, joined([dead, closed]), joined([walls, _walls(ev, system, scale, faces, True)])
