"""How the next round of a range search shares its work among walls, tiles and cells.

Work is counted in leaves, so that a run depends on the clock only when its time is nearly up.
Volumes are in units of the outputs' scale, in which the samples fill about 1.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_AIM = 0.9  # of the gap asked for, so that the last round seldom falls just short
_STRIDES = (64, 24, 6)  # by r: a round aims to divide the undecided volume by this
_LIKELY_VOLUME = 4  # times that of the samples: a first enclosure may be larger beyond all measure
_LEAST_WORK, _USUAL_NODES, _FEWEST_LEAVES = 1500, 100, 24
_NEAR_END = 1.2
_GROWTH = 1.2  # a round's work, as a multiple of all the work before it
_WALLS_SHARE = 0.6  # of the undecided volume, when walls and cells are in balance
_NODES_PER_CELL, _CELLS_PER_LEAF = (
    12,
    1,
)  # a leaf costs as much as this many cells, and more by nodes
_LEAST_WALLS = 0.25  # of the goal: walls that leave less are not split
_LEAST_SHRINKING = 0.8
_MOST_CORRECTION = 1.5  # a last round aims lower by as much as the one before fell short
_FREE_CELLS = 2**12
_CELLS_PER_TILE = 32
_FIRST_TOLERANCE = 1 / 256
_LOSS_PER_GAIN = 5  # splitting a cell gains only part of what it is thought to lose
_CELLS_AT_FAULT = 0.4  # where walls explain less of the undecided volume, the cells must be finer
_LEAST_GAIN, _MOST_EASING = 1.5, 1.2
_LEAST_INNER, _TILE_POWER, _MOST_TILE_WEIGHT = 0.3, 1.5, 128
_SPARE_CELLS = 3  # there may be this many times as many cells as are expected
_THINNING = 0.3  # walls are growing thin if their bulk falls faster than this power of the leaves
_LEAST_BRIDGES, _BRIDGE_SHARE = 24, 0.4
_BRIDGE_PRICE = 3  # in tiles, with the search for its preimage
_LAYING_MARGIN = 2.5  # the next laying may take this many times as long as the last
_SECONDS_PER_CELL = 1e-5  # and output: to choose it, and to check it
_TIME_MARGIN = 1.3
_LEAST_ROUND = 1 / 50  # of the work that was due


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


def next_plan(
    rounds: Sequence[Round], gap: float, r: int, nodes: int, seconds_left: float, *, regions: bool
) -> Plan:
    """`nodes` is the size of the graph. Unless there can be `regions`, tiles do all inner work."""
    last = rounds[-1]
    likely = min(last.outer, _LIKELY_VOLUME * max(last.inner, 1))
    final = _AIM * gap * (last.inner or min(likely, 1))
    if last.plan.goal < _NEAR_END * final:
        final /= min(max(last.undecided / last.plan.goal, 1), _MOST_CORRECTION)
    stride = _STRIDES[min(r, len(_STRIDES)) - 1]
    goal = max(final, min(last.undecided / stride, likely), np.finfo(float).tiny)
    walled = max(_walled(last), last.undecided / 10, np.finfo(float).tiny)
    factor = min(goal / walled, _LEAST_SHRINKING)

    price = 2 * r  # of a tile, in leaves
    spent = last.leaves + price * sum(past.plan.tiles + past.plan.bridges for past in rounds)
    least = max(_LEAST_WORK * min(_USUAL_NODES / nodes, 1), _FEWEST_LEAVES)
    work = _in_time(rounds, max(least, _GROWTH * spent), price, least, seconds_left)
    share = _tile_share(rounds, price, early=spent < 2 * least)
    thick = last.borders + last.enclosed + last.loss < last.undecided / 2
    tiles = int(work * share / price) + 2 if not regions or (thick and len(rounds) > 1) else 0
    bridges = _bridges(rounds, work, price)
    leaves = int(work * (1 - share * bool(tiles)))
    laying = _LAYING_MARGIN * last.laying
    return Plan(goal, 0.0, 0.0, factor, _LEAST_WALLS * goal, leaves, tiles, bridges, laying=laying)


def _bridges(rounds: Sequence[Round], work: float, price: int) -> int:
    """Tiles across inner walls: about as many as gain more than finer walls would."""
    last = rounds[-1]
    if not last.enclosed:
        return 0
    due = _BRIDGE_SHARE * work * last.enclosed / last.undecided / price
    if last.plan.bridges:
        worth = last.tiled / last.undecided * last.leaves / (_BRIDGE_PRICE * price)
        due = min(due, worth)
    return int(due) + _LEAST_BRIDGES


def _walled(last: Round) -> float:
    """What would be undecided with the same walls, and cells in balance with them."""
    return min(last.undecided, min(last.undecided - last.loss, last.bulk) / _WALLS_SHARE)


def with_cells(
    plan: Plan, last: Round, r: int, nodes: int, shrunk: float, leaves: float, seconds_left: float
) -> Plan:
    """The plan with its cells, now that the walls have shrunk by a factor, to so many leaves.

    A cell is worth splitting if its children gain as much for their cost as any other work would.
    """
    likely = _LIKELY_VOLUME * max(last.inner, 1)
    expected = max(plan.goal, min(_walled(last) * shrunk, likely))
    order = max(r - 1, 1 / 2) / 2  # the work goes with this power of 1/gap
    gain = min(last.undecided, likely) / expected
    cells = last.cells * max(gain, 1) ** order
    work = cells + leaves * (_CELLS_PER_LEAF + nodes / _NODES_PER_CELL)
    tolerance = _LOSS_PER_GAIN * (2**r - 1) * expected / work / order
    tolerance = min(tolerance, last.plan.tolerance * _MOST_EASING)
    if _walled(last) < _CELLS_AT_FAULT * last.undecided:
        tolerance = min(tolerance, last.plan.tolerance / max(gain, _LEAST_GAIN) ** (1 + order))
    in_time = last.cells + max(seconds_left - last.laying, 0) / (_SECONDS_PER_CELL * r)
    return plan._replace(
        goal=expected,
        tolerance=max(tolerance, np.finfo(float).tiny),
        cells=_FREE_CELLS + min(_SPARE_CELLS * work + _CELLS_PER_TILE * plan.tiles, in_time),
        tile_weight=float(
            np.clip(
                (last.outer / max(last.inner, _LEAST_INNER)) ** _TILE_POWER, 1, _MOST_TILE_WEIGHT
            )
        ),
    )


def _in_time(
    rounds: Sequence[Round], work: float, price: int, least: float, seconds_left: float
) -> float:
    """Near the time limit, the round is cut to what will fit."""
    if len(rounds) < 2:
        return work
    before, last = rounds[-2:]
    tiles = last.plan.tiles + last.plan.bridges
    done = max(last.leaves - before.leaves + price * tiles, least / 4)
    spare = seconds_left - _LAYING_MARGIN * last.laying
    return min(work, max(spare * done / (_TIME_MARGIN * last.improving), work * _LEAST_ROUND))


def _tile_share(rounds: Sequence[Round], price: int, *, early: bool) -> float:
    """The part of the work for tiles, by what they and the walls each did for the gap last time."""
    if len(rounds) < 2 or not rounds[-1].outer:
        return 0.1
    before, last = rounds[-2:]
    leaves, base = max(last.leaves - before.leaves, 100), max(last.inner, last.outer / 20)
    by_tiles = last.tiled / base / (price * max(last.plan.tiles + last.plan.bridges, 1))
    gained = max(last.inner - before.inner - last.tiled, 0) / base + before.outer / last.outer - 1
    by_walls = max(gained, 0.02 * last.undecided / last.outer, 1e-300) / leaves
    share = by_tiles / (by_tiles + by_walls)
    # While the walls grow thin, regions will soon do for nothing what tiles do at a price.
    thinning = (max(before.leaves, 1) / max(last.leaves, 1)) ** _THINNING
    if early or last.bulk < before.bulk * thinning:
        return min(max(share, 0.02), 0.1)
    # An inner set that is still growing fast is worth more than its effect on the gap.
    return 0.85 if last.tiled > last.inner / 20 else min(max(4 * share, 0.05), 0.8)
