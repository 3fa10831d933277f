"""How the next round of a range search shares its work among walls, tiles and rows of the grid.

Work is counted in leaves, so that a run depends on the clock only when its time is nearly up.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats
from verirange.search.points import finite

_AIM = 0.88  # of the gap asked for, so that the last round seldom falls just short
_STRIDE = 6  # a round aims to leave a sixth of what is undecided
_LEAST_WORK, _USUAL_NODES = 1500, 100
_THINNING = 0.3  # walls are growing thin if their bulk falls faster than this power of the leaves


class Plan(NamedTuple):
    """Volumes and lengths are in units of the outputs' scale."""

    heights: Floats
    """Of the grid's rows."""
    goal: float = np.inf
    """The volume to leave undecided."""
    factor: float = 1.0
    """By which the walls' part of it should shrink."""
    leaves: int = 0
    """How many a sheet may add."""
    tiles: int = 0
    """How many a sheet tries."""
    laying: float = 0.0
    """Seconds to keep back for laying the result on a grid."""


class Round(NamedTuple):
    """What came of a plan. Counts are per sheet."""

    plan: Plan
    heights: Floats
    inner: float
    undecided: float
    stairs: Floats
    """The part of the undecided volume that is due to the height of the rows, per axis."""
    tiled: float
    """The volume that its tiles gained."""
    leaves: float
    """Since the start."""
    bulk: float
    """The volumes of the walls, added up."""
    improving: float
    laying: float
    """Both in seconds."""

    @property
    def outer(self) -> float:
        return self.inner + self.undecided


def first_plan(r: int) -> Plan:
    """Its rows are also the highest that are ever used: higher ones would lose whole tiles."""
    return Plan(np.full(r - 1, 1 / min(256, 2 ** (14 / max(r - 1, 1)))))


def next_plan(rounds: Sequence[Round], gap: float, nodes: int, seconds_left: float) -> Plan:
    """`nodes` is the size of the graph. A large one starts with less work."""
    last, r = rounds[-1], len(rounds[-1].heights) + 1
    # The samples fill about one unit of volume. A first enclosure may be larger beyond all measure.
    likely = min(last.outer, 4 * max(last.inner, 1))
    goal = max(_AIM * gap * (last.inner or likely), min(last.undecided / _STRIDE, likely), 1e-300)
    factor, change = _aims(rounds, goal, r)

    price = 2 * r  # of a tile, in leaves
    spent = last.leaves + price * sum(past.plan.tiles for past in rounds)
    least = max(_LEAST_WORK * min(_USUAL_NODES / nodes, 1), 24)
    work, share = max(least, 0.9 * spent), _tile_share(rounds, price, early=spent < 2 * least)
    if len(rounds) > 1:  # near the time limit, the round is cut to what will fit
        growth = max(seconds_left / 3.5 / last.laying, 1.0)
        change = change * max(1 / (growth * change.prod()), 1.0) ** (1 / max(r - 1, 1))
        done = max(last.leaves - rounds[-2].leaves + price * last.plan.tiles, least / 4)
        spare = seconds_left - 2.2 * last.laying / min(change.prod(), 1)
        work = min(work, max(spare * done / (1.3 * last.improving), work / 50))
    heights = np.minimum(last.heights * change, first_plan(r).heights)
    leaves, tiles = int(work * (1 - share)), int(work * share / price + least / 100) + 2
    if len(rounds) > 1 and last.stairs.sum() > 0.9 * last.undecided:
        tiles = 0  # all that is left is the rows' doing
    return Plan(heights, goal, factor, leaves, tiles, 1.5 * last.laying / min(change.prod(), 1))


def _aims(rounds: Sequence[Round], goal: float, r: int) -> tuple[float, Floats]:
    """The factors by which the walls and the rows' heights should shrink to meet the goal."""
    last = rounds[-1]
    walled = max(last.undecided - last.stairs.sum(), 0.0)
    stairs = max(0.45 if r < 3 else 0.55, 0.95 - walled / goal) * goal
    # In the plane rows are cheap, so they take up what the rest is slow to give.
    if r == 2 and len(rounds) > 3 and last.undecided > 0.8 * rounds[-2].undecided:
        stairs = min(stairs, max(last.stairs.sum() / 2, goal / 10))
    factor = min((goal - stairs) / max(walled, last.undecided / 10, 1e-300), 0.85)
    return factor, np.clip(finite(stairs / max(r - 1, 1) / last.stairs, 2.0), 1 / 8, 2)


def _tile_share(rounds: Sequence[Round], price: int, *, early: bool) -> float:
    """The part of the work for tiles, by what they and the walls each did for the gap last time."""
    if len(rounds) < 2 or not rounds[-1].outer:
        return 0.1
    before, last = rounds[-2:]
    leaves, base = max(last.leaves - before.leaves, 100), max(last.inner, last.outer / 20)
    by_tiles = last.tiled / base / (price * max(last.plan.tiles, 1))
    gained = max(last.inner - before.inner - last.tiled, 0) / base + before.outer / last.outer - 1
    by_walls = max(gained, 0.02 * last.undecided / last.outer, 1e-300) / leaves
    share = by_tiles / (by_tiles + by_walls)
    # While the walls grow thin, regions will soon do for nothing what tiles do at a price.
    thinning = (max(before.leaves, 1) / max(last.leaves, 1)) ** _THINNING
    if early or last.bulk < before.bulk * thinning:
        return min(max(share, 0.02), 0.1)
    # An inner set that is still growing fast is worth more than its effect on the gap.
    return 0.85 if last.tiled > last.inner / 20 else min(max(4 * share, 0.05), 0.8)
