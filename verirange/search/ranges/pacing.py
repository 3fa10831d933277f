"""How the next round of a range search shares its work among walls, tiles and cells.

Work is counted in leaves, so that a run depends on the clock only when its time is nearly up.
Volumes are in units of the outputs' scale, in which the samples fill about 1.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_TINY = float(np.finfo(float).tiny)

# The goal
_AIM = 0.9  # of the gap asked for, so that the last round seldom falls just short
_STRIDES = (64, 24, 6)  # by r: a round aims to divide the undecided volume by this
_LIKELY_VOLUME = 4  # times that of the samples: a first enclosure may be larger beyond all measure
_NEAR_END = 3  # times the final goal: a round that aimed there shows how the last one will do
_MOST_CORRECTION = 1.5  # a last round aims lower by as much as the one before fell short

# The work
_LEAST_WORK, _FEWEST_LEAVES = 1500, 24
_USUAL_NODES = 100  # a larger graph starts with less work
_GROWTH = 1.2  # a round's work, as a multiple of all the work before it
_LAYING_MARGIN = 2.5  # the next laying may take this many times as long as the last
_TIME_MARGIN = 1.3  # and a leaf this many times
_OVERHEAD = 1 / 4  # of the least work: what a round costs, however little it does
_LAST_ROUND = 2  # if no more than this many times its work will fit, a round takes all the time
_LEAST_ROUND = 1 / 50  # of the work that was due
_IDLE_VOLUME, _IDLE_LEAVES = 0.97, 1.05  # ratios that show neither gain nor effort

# Walls
_WALLS_SHARE = 0.6  # of the undecided volume, when walls and cells are in balance
_LEAST_BLAME = 0.1  # of the undecided volume is always put down to the walls
_LEAST_WALLS = 0.25  # of the goal: walls that leave less are not split
_LEAST_SHRINKING = 0.8
_THINNING = 0.3  # walls are growing thin if their bulk falls faster than this power of the leaves
_STUBBORN_LEAVES, _STUBBORN_BULK = 1.5, 0.9  # ratios that show walls which splitting cannot thin
_THIN_SHARE = 3 / 4  # of the undecided volume: walls are thick if thin slabs and cells explain less

# Tiles. The shares are of a round's work.
_FEWEST_TILES = 2
_TRIAL_SHARES = (0.02, 0.1)  # the least and the most, while regions may yet come
_USUAL_SHARES = (0.05, 0.8)
_BOOM_SHARE = 0.85
_BOOM = 1 / 20  # tiles that add this much to the inner volume make it grow fast
_TILES_FAVOUR = 4  # their gain lasts, while that of thick walls soon falls
_LEAST_BASE = 1 / 20  # of the outer volume: a smaller inner volume is no measure of a gain
_LEAST_WALLS_GAIN = 0.02  # of the gap
_LEAST_LEAVES_SPENT = 100
_EQUALITY_PRICE = 6  # in leaves, of which most are then cheap: what each adds to a tile's price
_MOST_WITH_EQUALITIES = 0.25  # if regions can come: a tile is small beside what they will give
_LEAST_BRIDGES, _BRIDGE_SHARE = 24, 0.4
_BRIDGE_PRICE = 3  # in tiles, with the search for its preimage

# Cells
_FREE_CELLS = 2**12
_FIRST_TOLERANCE = 1 / 256
_NODES_PER_CELL = 12  # a leaf costs as much as a cell, and one more for so many nodes of the graph
_CELLS_PER_TILE = 32
_SPARE_CELLS = 3  # there may be this many times as many cells as are expected
_FAR_TOO_LARGE = 1000  # times the likely volume: such an enclosure is not worth fine cells
_LOSS_PER_GAIN = 5  # splitting a cell gains only part of what it is thought to lose
_MOST_EASING = 1.2  # of the tolerance, in one round
_IDLE_TIGHTENING = 8  # of the same
_LEAST_INNER, _TILE_POWER, _MOST_TILE_WEIGHT = 0.3, 1.5, 128


class Size(NamedTuple):
    """What a problem's work costs."""

    outputs: int
    nodes: int
    regions: bool
    """Whether leaves can be shown regular. If not, tiles do all the inner work."""
    equalities: int

    @property
    def tile_price(self) -> int:
        """In leaves."""
        return 2 * self.outputs + _EQUALITY_PRICE * self.equalities

    @property
    def least_work(self) -> float:
        return max(_LEAST_WORK * min(_USUAL_NODES / self.nodes, 1), _FEWEST_LEAVES)


class Plan(NamedTuple):
    goal: float = 1.0
    """The volume to leave undecided."""
    tolerance: float = _FIRST_TOLERANCE
    """The volume that one cell may lose."""
    cells: float = _FREE_CELLS
    """The most that there may be."""
    factor: float = 1.0
    """By which the walls should shrink."""
    least_walls: float = 0.0
    """The undecided volume of walls below which they need not."""
    leaves: int = 0
    """How many a sheet may add."""
    tiles: int = 0
    """How many a sheet tries anywhere."""
    bridges: int = 0
    """How many it tries across inner walls."""
    tile_weight: float = 1.0
    """How much more a volume counts if it would be inner than if it would be outside."""
    laying: float = 0.0
    """Seconds to keep back for laying the result on cells."""
    hurried: bool = False
    """The time limit has set its work."""


FIRST_PLAN = Plan()


class Round(NamedTuple):
    """What came of a plan. Counts are per sheet."""

    plan: Plan
    inner: float
    undecided: float
    loss: float
    """The part of the undecided volume that is the cells' doing."""
    borders: float
    """The part that lies in thin slabs between the inside and the outside."""
    enclosed: float
    """The part that lies in inner walls."""
    tiled: float
    """The volume that its tiles gained."""
    leaves: float
    """Since the start."""
    cells: int
    bulk: float
    """The volumes of the walls, added up."""
    improving: float
    laying: float
    """Both in seconds."""

    @property
    def outer(self) -> float:
        return self.inner + self.undecided

    @property
    def likely(self) -> float:
        """The most volume that the range is likely to have."""
        return _LIKELY_VOLUME * max(self.inner, 1)

    @property
    def walled(self) -> float:
        """What would be undecided with the same walls, and cells in balance with them."""
        return min(self.undecided, min(self.undecided - self.loss, self.bulk) / _WALLS_SHARE)

    @property
    def tiles_tried(self) -> int:
        return self.plan.tiles + self.plan.bridges


def idle(rounds: Sequence[Round], count: int = 1) -> bool:
    """Whether the last so many rounds, with time to spare, found little to split and no gain."""
    if len(rounds) <= count + 1 or any(past.plan.hurried for past in rounds[-count:]):
        return False
    early, last = rounds[-count - 1], rounds[-1]
    no_gain = last.undecided >= _IDLE_VOLUME * early.undecided
    return no_gain and last.leaves <= _IDLE_LEAVES * early.leaves


def next_plan(rounds: Sequence[Round], size: Size, gap: float, seconds_left: float) -> Plan:
    """All but its cells, which `with_cells` adds once the walls are made."""
    last, goal = rounds[-1], _goal(rounds[-1], size, gap)
    spent = last.leaves + size.tile_price * sum(past.tiles_tried for past in rounds)
    due = max(size.least_work, _GROWTH * spent)
    fitting = _work_in_time(rounds, size, seconds_left)
    hurried = fitting < _LAST_ROUND * due
    work = max(fitting, _LEAST_ROUND * due) if hurried else due
    share = _tile_share(rounds, size, early=spent < 2 * size.least_work)
    if size.equalities and size.regions:
        share = min(share, _MOST_WITH_EQUALITIES)
    walled = max(last.walled, _LEAST_BLAME * last.undecided, _TINY)
    return Plan(
        goal=goal,
        factor=min(goal / walled, _LEAST_SHRINKING),
        least_walls=0.0 if idle(rounds) else _LEAST_WALLS * goal,
        leaves=int(work * (1 - share)),
        tiles=int(work * share / size.tile_price) + _FEWEST_TILES if share else 0,
        bridges=_bridges(last, size, work),
        laying=_LAYING_MARGIN * last.laying,
        hurried=hurried,
    )


def _goal(last: Round, size: Size, gap: float) -> float:
    """The volume that the next round should leave undecided."""
    likely = min(last.outer, last.likely)
    final = _AIM * gap * (last.inner or min(likely, 1))
    if last.plan.goal < _NEAR_END * final:
        final /= min(max(last.undecided / last.plan.goal, 1), _MOST_CORRECTION)
    stride = _STRIDES[min(size.outputs, len(_STRIDES)) - 1]
    return max(final, min(last.undecided / stride, likely), _TINY)


def _work_in_time(rounds: Sequence[Round], size: Size, seconds_left: float) -> float:
    """As much as will fit, at the pace of the last round."""
    if len(rounds) < 2:
        return np.inf
    before, last = rounds[-2:]
    done = last.leaves - before.leaves + size.tile_price * last.tiles_tried
    spare = seconds_left - _LAYING_MARGIN * last.laying
    pace = _TIME_MARGIN * last.improving / max(done, _OVERHEAD * size.least_work)
    return spare / max(pace, _TINY)


def _tile_share(rounds: Sequence[Round], size: Size, *, early: bool) -> float:
    """The part of the work for tiles that may lie anywhere."""
    if len(rounds) < 2:
        return 0.0 if size.regions else _TRIAL_SHARES[1]
    before, last = rounds[-2:]
    thin = last.borders + last.enclosed + last.loss >= _THIN_SHARE * last.undecided
    stubborn = last.leaves > _STUBBORN_LEAVES * before.leaves
    stubborn &= last.bulk > _STUBBORN_BULK * before.bulk
    if not last.outer or (size.regions and last.inner and thin and not stubborn):
        return 0.0
    merit = _tiles_merit(before, last, size)
    # While the walls grow thin, regions will soon do for nothing what tiles do at a price.
    thinning = (max(before.leaves, 1) / max(last.leaves, 1)) ** _THINNING
    if early or last.bulk < before.bulk * thinning:
        return float(np.clip(merit, *_TRIAL_SHARES))
    # An inner set that is still growing fast is worth more than its effect on the gap.
    if last.tiled > _BOOM * last.inner:
        return _BOOM_SHARE
    return float(np.clip(_TILES_FAVOUR * merit, *_USUAL_SHARES))


def _tiles_merit(before: Round, last: Round, size: Size) -> float:
    """What a unit of work on tiles did for the gap, as a share of that and the same for walls."""
    base = max(last.inner, _LEAST_BASE * last.outer)
    by_tiles = last.tiled / base / (size.tile_price * max(last.tiles_tried, 1))
    inward = max(last.inner - before.inner - last.tiled, 0) / base
    outward = before.outer / last.outer - 1
    gained = max(inward + outward, _LEAST_WALLS_GAIN * last.undecided / last.outer, _TINY)
    by_walls = gained / max(last.leaves - before.leaves, _LEAST_LEAVES_SPENT)
    return by_tiles / (by_tiles + by_walls)


def _bridges(last: Round, size: Size, work: float) -> int:
    """Tiles across inner walls: about as many as gain more than finer walls would."""
    if not last.enclosed:
        return 0
    due = _BRIDGE_SHARE * work * last.enclosed / last.undecided
    if last.plan.bridges:
        due = min(due, last.tiled / last.undecided * last.leaves / _BRIDGE_PRICE)
    return int(due / size.tile_price) + _LEAST_BRIDGES


def with_cells(
    plan: Plan, rounds: Sequence[Round], size: Size, shrunk: float, leaves: float
) -> Plan:
    """The plan with its cells, now that the walls have shrunk by a factor, to so many leaves.

    A cell is worth splitting if its children gain as much for their cost as any other work would.
    """
    last, r = rounds[-1], size.outputs
    expected = max(plan.goal, min(last.walled * shrunk, last.likely))
    gain = max(min(last.undecided, last.likely) / expected, 1)
    order = max(r - 1, 1 / 2) / 2  # the work goes with this power of 1/gap
    work = last.cells * gain**order + leaves * (1 + size.nodes / _NODES_PER_CELL)
    fair = _LOSS_PER_GAIN * (2**r - 1) * expected / work / order
    tightening = _IDLE_TIGHTENING if idle(rounds) else 1 / _MOST_EASING
    cells = _FREE_CELLS + _SPARE_CELLS * work + _CELLS_PER_TILE * plan.tiles
    return plan._replace(
        goal=expected,
        tolerance=max(min(fair, last.plan.tolerance / tightening), _TINY),
        cells=_FREE_CELLS if last.undecided > _FAR_TOO_LARGE * last.likely else cells,
        tile_weight=_tile_weight(last),
    )


def _tile_weight(last: Round) -> float:
    """While the inner set is small, a gain to it does more for the gap than the same outside."""
    ratio = min(last.outer / max(last.inner, _LEAST_INNER), _MOST_TILE_WEIGHT)
    return float(np.clip(ratio**_TILE_POWER, 1, _MOST_TILE_WEIGHT))
