"""The rounds of a range search. Each lays the sheets on cells, proposes a claim, and improves."""

from collections.abc import Iterator, Sequence

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Floats, centres, radii
from verirange.kernel.claims import RangeClaim, Rule
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.geometry.grid import extent
from verirange.kernel.require import inside
from verirange.kernel.system import Limits, System
from verirange.model.problem import Problem, Span
from verirange.search.budget import Budget, Proposal, Stop
from verirange.search.cells.grids import unit_volume
from verirange.search.disturbances import (
    Pieces,
    first_cases,
    first_pieces,
    halved,
    meeting,
    new_cases,
)
from verirange.search.points import Survey, as_boxes, surveyed
from verirange.search.ranges import sheets
from verirange.search.ranges.improving import improve
from verirange.search.ranges.pacing import Plan, Round, next_plan, with_cells
from verirange.search.ranges.refining import bulk_of
from verirange.search.ranges.regular import affordable
from verirange.search.ranges.sheets import GrowingSheet, Setting, Snapshot
from verirange.search.ranges.stairs import aim_of
from verirange.search.trees import finished

_BYTES_PER_CELL = 400  # and sheet, at the peak
_NEARLY_ALL = 0.7
_MOST_CASES, _CASE_POINTS = 64, 24
_SECONDS_PER_LEAF = 1.2e-5  # to look up in the final check, and to pass on
_HOPELESS_LEAVES = 10_000  # the most that are spent on a gap that cannot close
_STALLED_ROUNDS = 8


def pave(
    budget: Budget,
    problem: Problem,
    outputs: tuple[int, ...],
    window: tuple[Span, ...],
    gap: float,
    *,
    flat: bool,
) -> Iterator[Proposal[RangeClaim]]:
    """Ever better claims. If `flat`, the outputs seem to have no volume, so no gap will close."""
    setting = _setting(budget, problem, outputs, window)
    pieces = first_pieces(setting.system)
    growing = _inner_sheets(budget, setting, pieces, [])
    if problem.disturbances:
        growing += _outer_sheets(budget, setting, first_cases(setting.system))
    plan, rounds, tiled, improving = Plan(), list[Round](), 0.0, 0.0
    best: Proposal[RangeClaim] | None = None
    while True:
        began = budget.seconds
        snapshot = sheets.lay(budget, setting, growing, plan)
        rounds.append(_measured(setting, snapshot, plan, tiled, improving, budget.seconds - began))
        budget.reserve = rounds[-1].laying + rounds[-1].leaves * len(growing) * _SECONDS_PER_LEAF
        aim = aim_of(snapshot.undecided, snapshot.inner, gap, budget.memory_limit)
        reached = snapshot.gap
        if best is None or reached <= best.gap:  # new pieces start from behind
            best = Proposal(_claim(outputs, window, pieces, snapshot, aim.boxes), None, reached)
        due = reached <= aim.enough or setting.window.flat
        met = due and snapshot.meets(budget, setting.window, gap)
        stopped = "gap" if met else _given_up(budget, setting, rounds, snapshot, gap, flat=flat)
        yield best._replace(stopped=stopped)

        began, fresh = budget.seconds, _new_outer_sheets(budget, setting, rounds, snapshot)
        if _inner_stalls(rounds) and not fresh and (finer := halved(setting.system, pieces)):
            outer = [sheet for sheet in snapshot.sheets if not sheet.inward]
            growing = _inner_sheets(budget, setting, finer, snapshot.sheets) + outer
            pieces, rounds, tiled = finer, [], 0.0
        else:
            growing, plan, tiled = _improved(budget, setting, rounds, snapshot, aim.best)
            growing, improving = growing + fresh, budget.seconds - began


def _setting(
    budget: Budget, problem: Problem, outputs: tuple[int, ...], window: tuple[Span, ...]
) -> Setting:
    system, cloud, scale = surveyed(budget.rng, System.of(problem, outputs))
    limits = Limits.on([problem.outputs[i] for i in outputs], window)
    sides = 2 * radii(limits.outward)
    return Setting(system, cloud, np.where(sides > 1e-300, np.minimum(scale, sides), scale), limits)


def _inner_sheets(
    budget: Budget, setting: Setting, pieces: Pieces, before: list[GrowingSheet]
) -> list[GrowingSheet]:
    """A sheet for each piece of the disturbances, with the tiles of one that held all of it."""
    system, found = setting.system, []
    for box in meeting(system, pieces.leaves.boxes):
        alone = not len(box)
        sheet = sheets.start(budget, system.under(box), setting.scale, inward=True, outward=alone)
        parents = (old for old in before if inside(box, old.system.disturbances.outward).all())
        found.append(sheet._replace(tiles=next(parents, sheet).tiles))
    return found


def _outer_sheets(budget: Budget, setting: Setting, cases: Floats) -> list[GrowingSheet]:
    """A sheet for each single value of the disturbances."""
    systems = map(setting.system.under, as_boxes(setting.system.disturbances, cases))
    return [sheets.start(budget, one, setting.scale, inward=False, outward=True) for one in systems]


def _new_outer_sheets(
    budget: Budget, setting: Setting, rounds: Sequence[Round], snapshot: Snapshot
) -> list[GrowingSheet]:
    """When progress is slow: for disturbances that bar undecided points which no sheet bars."""
    slow = len(rounds) > 2 and rounds[-1].undecided > rounds[-2].undecided / 2
    used = [centres(x.system.disturbances.outward) for x in snapshot.sheets if not x.inward]
    if not (slow and 0 < len(used) < _MOST_CASES):
        return []
    points = snapshot.undecided.sample(budget.rng, _CASE_POINTS, snapshot.undecided.volumes)
    if not len(points):
        return []
    cases = new_cases(budget.rng, Survey(*setting[:3]), points, np.array(used))
    return _outer_sheets(budget, setting, cases)


def _claim(
    outputs: tuple[int, ...],
    window: tuple[Span, ...],
    pieces: Pieces,
    snapshot: Snapshot,
    boxes_gap: float,
) -> RangeClaim:
    """The sheets of the pieces come first, in the order of their tree."""
    tree, positions = finished(pieces.splits, pieces.leaves.nodes, Rule.PIECE)
    order = [*np.argsort(positions), *range(len(positions), len(snapshot.sheets))]
    frozen = tuple(snapshot.sheets[i].frozen() for i in order)
    cuts = snapshot.cuts(boxes_gap)
    return RangeClaim(outputs, window, 0.0, INF, snapshot.sets.grid, tree, frozen, cuts)


def _measured(
    setting: Setting, snapshot: Snapshot, plan: Plan, tiled: float, improving: float, laying: float
) -> Round:
    grid, undecided = snapshot.sets.grid, snapshot.undecided
    covers = [sheet.cover for sheet in snapshot.sheets if sheet.inward]
    unit = unit_volume(grid, setting.scale)
    volumes = undecided.volumes * unit
    return Round(
        plan=plan,
        inner=snapshot.inner * unit,
        undecided=float(volumes.sum()),
        loss=snapshot.loss * unit,
        borders=float(volumes[undecided.borders].sum()),
        enclosed=float(volumes[undecided.enclosed].sum()),
        tiled=tiled,
        leaves=_leaves(snapshot.sheets),
        cells=len(snapshot.sets.layout.cells.keys),
        bulk=float(np.mean([bulk_of(x.walls, setting.scale, extent(grid)).sum() for x in covers])),
        improving=improving,
        laying=laying,
    )


def _leaves(growing: Sequence[GrowingSheet]) -> float:
    return float(np.mean([2 * len(sheet.cover.splits.axes) for sheet in growing if sheet.inward]))


def _improved(
    budget: Budget, setting: Setting, rounds: Sequence[Round], snapshot: Snapshot, gap: float
) -> tuple[list[GrowingSheet], Plan, float]:
    """The sheets after the next plan; that plan; and the volume that a piece's new tiles gain."""
    system, last = setting.system, rounds[-1]
    r, nodes = system.outputs, len(system.graph.nodes)
    plan = next_plan(rounds, gap, r, nodes, budget.remaining, regions=affordable(system))
    found = [improve(budget, setting.scale, snapshot, i, plan) for i in range(len(snapshot.sheets))]
    growing = [sheet for sheet, _ in found]
    tiled, shrunk = np.mean([gains for sheet, gains in found if sheet.inward], axis=0)
    plan = with_cells(
        plan, last, r, nodes, shrunk * (1 - tiled), _leaves(growing), budget.remaining
    )
    plan = plan._replace(cells=min(plan.cells, _most_cells(budget, r, len(growing))))
    return growing, plan, tiled * last.undecided


def _inner_stalls(rounds: Sequence[Round]) -> bool:
    """Whether the outer set has settled, and the inner one has stopped coming nearer to it."""
    if len(rounds) < 3 or rounds[-1].outer < 0.97 * rounds[-2].outer:
        return False
    last = rounds[-1]
    if last.loss < last.undecided / 10:  # far from the goal, so there is little to lose
        return last.undecided > 0.8 * rounds[-2].undecided
    return len(rounds) > 5 and last.undecided > 0.75 * rounds[-3].undecided


def _given_up(
    budget: Budget,
    setting: Setting,
    rounds: Sequence[Round],
    snapshot: Snapshot,
    gap: float,
    *,
    flat: bool,
) -> Stop | None:
    """Why to stop short of the gap after the last round, if at all."""
    last, hull = rounds[-1], snapshot.hull
    walls = [sheet.cover.walls for sheet in snapshot.sheets]
    stuck = [not one.splittable[one.unbounded(len(hull))].all() for one in walls]
    endless = np.isinf(hull).any() and all(stuck)
    hopeless = last.leaves > _HOPELESS_LEAVES
    if not (radii(setting.window.inward) > 0).all():  # no two doubles lie across the window
        return "resolution"
    if flat and (last.undecided <= gap or hopeless):
        return "no-volume"
    if endless and (last.undecided <= gap * last.outer or hopeless):
        return "unbounded"
    if last.cells > _NEARLY_ALL * _most_cells(budget, len(hull), len(walls)) and last.loss > max(
        last.undecided / 2, gap * last.outer
    ):
        return "memory"
    early = rounds[-_STALLED_ROUNDS] if len(rounds) > _STALLED_ROUNDS else None
    if early and last.undecided > 0.99 * early.undecided and last.leaves <= 1.05 * early.leaves:
        return "unbounded" if endless else "resolution"
    return None


def _most_cells(budget: Budget, r: int, sheet_count: int) -> float:
    """As many as the memory, the kernel's quota and a certificate allow."""
    memory = budget.memory_limit / 2 / (_BYTES_PER_CELL * sheet_count)
    return min(memory, 4 * quotas.GRID_ROWS / sheet_count, quotas.CERTIFICATE_VALUES / 2 / (r + 2))
