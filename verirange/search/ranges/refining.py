"""Which walls are split, and how many times, so that they leave as little undecided as planned."""

import numpy as np

from verirange.base.arrays import Floats, Ints, radii, take
from verirange.kernel.system import System
from verirange.search.budget import Budget
from verirange.search.leaves import clipped
from verirange.search.points import finite
from verirange.search.ranges.covers import GrowingCover, grown
from verirange.search.ranges.pacing import Plan
from verirange.search.ranges.walls import WHOLE, Walls, volumes
from verirange.search.scheduler import BUSY, Working
from verirange.search.trees import extremes

_PASS = 2**15  # the most leaves that one pass adds
_LEAST_CHARGE = 1 / 100  # of the leaves planned: what a pass costs, however little it does
_DIVERS = 16  # unbounded walls that are split in each pass
_EDGE_CURVATURE = 1 / 32  # even a flat edge is refined, for its wall sticks out at the corners
_MOST_BULK = 1e200  # so that sums stay finite where the scale is far off
_MOST_HALVINGS = 3  # in one pass
_MOST_GAIN = 8  # the factor by which one pass aims to shrink the walls, at most
_LEAST_WEIGHT = 2.0**-10  # of the largest: a side with less will not be halved soon
_NEAR_ENOUGH = 1.05  # times the goal
_BISECTIONS = 10  # to find the need that walls are brought down to
_OCTAVES = 24  # below the largest need, within which that is sought
_TIME_MARGIN = 1.5  # a pass may be this many times slower than the last
_FEW_LEAVES = 128  # a smaller pass takes about as long


def bulk_of(walls: Walls, scale: Floats, frame: Floats) -> Floats:
    """About how much of the frame each wall fills, in units of the scale."""
    polytopes = walls.polytopes(len(scale))
    size = (2 * radii(clipped(polytopes.boxes, frame)) / scale).max(axis=1)
    nominal = np.where(walls.constraints == WHOLE, 0, _EDGE_CURVATURE * size ** (len(scale) + 1))
    bulk = np.maximum(np.fmin(*volumes(polytopes, scale, frame)), nominal)
    return np.asarray(np.fmin(bulk, _MOST_BULK))


def refine(
    budget: Budget,
    system: System,
    scale: Floats,
    frame: Floats,
    cover: GrowingCover,
    exposure: Floats,
    plan: Plan,
    *,
    dive: bool,
) -> Working[tuple[GrowingCover, float]]:
    """Split walls until they have shrunk as planned, or the leaves are spent.

    `exposure` is the share of each wall that is undecided. With `dive`, unbounded walls are also
    split, smallest first, until they are bounded or one proves too small to split.
    Also returns the factor by which they shrank.
    """
    bulk = bulk_of(cover.walls, scale, frame)
    needs = bulk * exposure * cover.walls.splittable
    before = needs.sum()
    goal = max(before * plan.factor, plan.least_walls)
    allowance = plan.leaves
    pace = 0.0  # seconds per leaf
    while allowance > 0 and (spare := budget.remaining - plan.laying) > 0:
        began, walls = budget.seconds, cover.walls
        most = min(allowance, _PASS, spare / pace / _TIME_MARGIN if pace else _PASS)
        halvings = _halvings(walls, needs, goal, most, len(scale))
        unbounded = walls.unbounded(system.outputs)
        dive = dive and bool(walls.splittable[unbounded].all())
        if dive:
            newest = extremes(np.where(unbounded, -walls.nodes, 1.0), _DIVERS, 0)
            halvings[unbounded & newest] = 1
        if not halvings.any():
            break
        size = len(cover.splits.axes)
        cover, kept = grown(budget.ev, system, scale, cover, halvings)
        added = 2 * (len(cover.splits.axes) - size)
        pace = (budget.seconds - began) / max(added, _FEW_LEAVES)
        # New walls are taken to be as exposed as their parents were on the whole.
        exposed = finite(needs[~kept].sum() / bulk[~kept].sum())
        new = take(cover.walls, slice(kept.sum(), None))
        made = bulk_of(new, scale, frame)
        bulk = np.append(bulk[kept], made)
        needs = np.append(needs[kept], made * exposed * new.splittable)
        allowance -= added + int(plan.leaves * _LEAST_CHARGE) + 1
        yield BUSY
    return cover, float(finite(needs.sum() / before, 1.0))


def _halvings(walls: Walls, needs: Floats, goal: float, most: float, r: int) -> Ints:
    """Those that would leave each wall with about the same need, the largest that meets the goal.

    Halving each of a box's q sides leaves a quarter of its wall's volume, in 2^(r-1) walls.
    """
    halvings, total = np.zeros(len(needs), dtype=np.int64), needs.sum()
    if total <= goal * _NEAR_ENOUGH:
        return halvings
    rows = np.flatnonzero(needs > needs.max() * 2.0**-_OCTAVES)
    weights = walls.weights[rows]
    sides = (weights >= _LEAST_WEIGHT * weights.max(axis=1, keepdims=True)).sum(axis=1)
    octaves = np.log2(needs[rows] / needs.max())
    wanted = total - max(goal, total / _MOST_GAIN)

    def down_to(level: float) -> Floats:
        return np.asarray(np.ceil((octaves - level) * sides / (r + 1)).clip(0, _MOST_HALVINGS))

    lo, hi = -float(_OCTAVES), 0.0
    for _ in range(_BISECTIONS):
        counts = down_to(middle := (lo + hi) / 2)
        gain = needs[rows] @ (1 - 4.0 ** (-counts / sides))
        enough = gain >= wanted or 2 * (2**counts - 1).sum() >= most
        capped = (octaves - middle).max() * sides.min() / (r + 1) > _MOST_HALVINGS + 1
        lo, hi = (middle, hi) if enough or capped else (lo, middle)
    counts, fewer = down_to(lo), down_to(hi)
    # Many walls may be alike, so only as many of those at the threshold are taken as it needs.
    gains = needs[rows] * (4.0 ** (-fewer / sides) - 4.0 ** (-counts / sides))
    costs = 2 * (2**counts - 2**fewer)
    short = wanted - needs[rows] @ (1 - 4.0 ** (-fewer / sides))
    room = most - 2 * (2**fewer - 1).sum()
    taken = (np.cumsum(gains) - gains < short) & (np.cumsum(costs) - costs < room)
    halvings[rows] = np.where(taken, counts, fewer)
    return halvings
