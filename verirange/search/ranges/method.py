"""A range by walls and tiles. Each round lays the sheets on cells, and then improves them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import radii
from verirange.kernel.claims import RangeClaim, Rule
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.geometry.grid import extent
from verirange.search.budget import Budget
from verirange.search.cells.grids import unit_volume
from verirange.search.disturbances import Pieces, first_pieces, halved
from verirange.search.goals.ranges import RangeGoal
from verirange.search.points import surveyed
from verirange.search.ranges import pacing, pieces, sheets
from verirange.search.ranges.improving import improve
from verirange.search.ranges.pacing import Plan, Round, Size
from verirange.search.ranges.refining import bulk_of
from verirange.search.ranges.regular import affordable
from verirange.search.ranges.sheets import GrowingSheet, Setting, Snapshot
from verirange.search.ranges.stopping import given_up, most_cells
from verirange.search.scheduler import Turn, Turns, Working
from verirange.search.trees import finished

_WORK_PER_DERIVATIVE = 100_000  # of one node along two variables, in the first round
_SECONDS_PER_CELL = 1e-5  # and output: to choose it, and to check it
_LEAST_SCALE = 1e-300


class _Draft(NamedTuple):
    """What a round starts from."""

    pieces: Pieces
    sheets: list[GrowingSheet]
    plan: Plan = pacing.FIRST_PLAN
    rounds: tuple[Round, ...] = ()
    """Since the pieces were last halved."""
    tiled: float = 0.0
    """The volume that a piece's newest tiles gain."""
    seconds: float = 0.0
    """How long it took to make."""


def by_walls(budget: Budget, goal: RangeGoal) -> Turns[RangeGoal]:
    if not goal.inner:
        return None
    graph = goal.system.graph
    goal = yield Turn(ahead=_WORK_PER_DERIVATIVE * len(graph.nodes) * len(graph.variables) ** 2)
    setting, least = _setting(budget, goal), INF
    draft = _Draft(first_pieces(setting.system), pieces.first_sheets(budget, setting))
    while True:
        snapshot, rounds = _laid(budget, setting, draft)
        better, least = snapshot.gap <= least, min(snapshot.gap, least)  # new pieces start behind
        facts = snapshot.sets_for(_claim(goal.outputs, draft.pieces, snapshot)) if better else None
        goal = yield Turn(facts)
        if stopped := given_up(budget, setting, rounds, snapshot, goal.aim.asked, flat=goal.flat):
            return stopped
        draft = draft._replace(rounds=rounds)
        draft = yield from _next_draft(budget, setting, draft, snapshot, goal.aim.best)


def _setting(budget: Budget, goal: RangeGoal) -> Setting:
    (system, cloud, scale), limits = surveyed(budget.rng, goal.system), goal.limits
    sides = 2 * radii(limits.outward)
    scale = np.where(sides > _LEAST_SCALE, np.minimum(scale, sides), scale)
    return Setting(system, cloud, scale, limits)


def _laid(budget: Budget, setting: Setting, draft: _Draft) -> tuple[Snapshot, tuple[Round, ...]]:
    """The draft on cells, and its rounds with this one."""
    began = budget.seconds
    snapshot = sheets.lay(budget, setting, draft.sheets, draft.plan)
    return snapshot, (*draft.rounds, _measured(setting, snapshot, draft, budget.seconds - began))


def _measured(setting: Setting, snapshot: Snapshot, draft: _Draft, laying: float) -> Round:
    grid, undecided = snapshot.sets.grid, snapshot.undecided
    unit = unit_volume(grid, setting.scale)
    volumes = undecided.volumes * unit
    walls = [sheet.cover.walls for sheet in snapshot.sheets if sheet.inward]
    return Round(
        plan=draft.plan,
        inner=snapshot.inner * unit,
        undecided=float(volumes.sum()),
        loss=snapshot.loss * unit,
        borders=float(volumes[undecided.borders].sum()),
        enclosed=float(volumes[undecided.enclosed].sum()),
        tiled=draft.tiled,
        leaves=_leaves(snapshot.sheets),
        cells=len(snapshot.sets.layout.cells.keys),
        bulk=float(np.mean([bulk_of(own, setting.scale, extent(grid)).sum() for own in walls])),
        improving=draft.seconds,
        laying=laying,
    )


def _leaves(growing: Sequence[GrowingSheet]) -> float:
    return float(np.mean([2 * len(sheet.cover.splits.axes) for sheet in growing if sheet.inward]))


def _claim(outputs: tuple[int, ...], parts: Pieces, snapshot: Snapshot) -> RangeClaim:
    """The sheets of the pieces come first, in the order of their tree."""
    tree, positions = finished(parts.splits, parts.leaves.nodes, Rule.PIECE)
    order = [*np.argsort(positions), *range(len(positions), len(snapshot.sheets))]
    frozen = tuple(snapshot.sheets[i].frozen() for i in order)
    return RangeClaim(outputs, (), 0.0, INF, snapshot.sets.grid, tree, frozen, snapshot.cuts)


def _next_draft(
    budget: Budget, setting: Setting, draft: _Draft, snapshot: Snapshot, gap: float
) -> Working[_Draft]:
    """Better sheets or, where those would not help, smaller pieces of the disturbances."""
    began = budget.seconds
    fresh = pieces.new_outer_sheets(budget, setting, draft.rounds, snapshot)
    stalled = pieces.inner_stalls(draft.rounds) and not fresh
    if stalled and (finer := halved(setting.system, draft.pieces)):
        inner = pieces.inner_sheets(budget, setting, finer, snapshot.sheets)
        outer = [sheet for sheet in snapshot.sheets if not sheet.inward]
        return _Draft(finer, inner + outer, draft.plan)
    draft = yield from _improved(budget, setting, draft, snapshot, gap)
    return draft._replace(sheets=draft.sheets + fresh, seconds=budget.seconds - began)


def _improved(
    budget: Budget, setting: Setting, draft: _Draft, snapshot: Snapshot, gap: float
) -> Working[_Draft]:
    system, rounds, count = setting.system, draft.rounds, len(snapshot.sheets)
    size = Size(system.outputs, len(system.graph.nodes), affordable(system), len(system.equalities))
    plan = pacing.next_plan(rounds, size, gap, budget.remaining)
    found = []
    for i in range(count):
        found.append((yield from improve(budget, setting.scale, snapshot, i, plan)))
    growing = [sheet for sheet, _ in found]
    tiled, shrunk = np.mean([gains for sheet, gains in found if sheet.inward], axis=0)
    plan = pacing.with_cells(plan, rounds, size, shrunk * (1 - tiled), _leaves(growing))
    room = min(most_cells(budget, size.outputs, count), _cells_in_time(budget, rounds[-1], size))
    plan = plan._replace(cells=min(plan.cells, room))
    return draft._replace(sheets=growing, plan=plan, tiled=tiled * rounds[-1].undecided)


def _cells_in_time(budget: Budget, last: Round, size: Size) -> float:
    spare = max(budget.remaining - last.laying, 0)
    return pacing.FIRST_PLAN.cells + last.cells + spare / (_SECONDS_PER_CELL * size.outputs)
