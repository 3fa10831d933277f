"""The rounds of a range search. Each improves the sheets, picks a grid, and proposes a claim."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Floats, centres, radii
from verirange.kernel.claims import RangeClaim, Rule, Sheet, Tree
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.geometry import grid as cells
from verirange.kernel.geometry.raster import rasterise
from verirange.kernel.geometry.runs import Runs, difference, intersection, union
from verirange.kernel.require import inside
from verirange.kernel.rules.paving import Paving, combine
from verirange.kernel.rules.regions import plain
from verirange.kernel.system import Limits, System
from verirange.model.problem import Problem, Span
from verirange.search.budget import Budget, Proposal, Stop
from verirange.search.disturbances import (
    Pieces,
    first_cases,
    first_pieces,
    halved,
    meeting,
    new_cases,
)
from verirange.search.points import Cloud, Survey, as_boxes, surveyed
from verirange.search.ranges import sheets
from verirange.search.ranges.grids import (
    cell_sides,
    grid_around,
    middles,
    random_cells,
    size,
    staircase,
)
from verirange.search.ranges.pacing import Plan, Round, first_plan, next_plan
from verirange.search.ranges.sheets import Work
from verirange.search.ranges.walls import wall_volumes
from verirange.search.trees import finished

_FIRST_ROWS, _SPATIAL_ROWS = 2**12, 2**18
_BYTES_PER_RUN = 120
_MOST_CASES = 64
_SECONDS_PER_LEAF = 1.2e-5  # to look up in the final check, and to pass on
_HOPELESS_LEAVES = 10_000  # the most that are spent on a gap that cannot close


class Scene(NamedTuple):
    """What stays the same from round to round."""

    system: System
    cloud: Cloud
    scale: Floats
    window: Limits


class Laid(NamedTuple):
    """The works on one grid."""

    works: list[Work]
    sheets: list[Sheet]
    paving: Paving
    inner: Runs
    undecided: Runs
    """Like `inner`, without the cells of the grid's margin."""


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
    scene = _scene(budget, problem, outputs, window)
    pieces = first_pieces(scene.system)
    works, rounds = _inner_works(budget, scene, pieces, []), list[Round]()
    works += _outer_works(budget, scene, first_cases(scene.system)) if problem.disturbances else []
    plan, rows, tiled, improving = first_plan(len(outputs)), _FIRST_ROWS, 0.0, 0.0
    best: Proposal[RangeClaim] | None = None
    while True:
        began = budget.seconds
        laid = _lay(budget, scene, works, plan, rows)
        rounds.append(_measured(scene, laid, plan, tiled, improving, budget.seconds - began))
        budget.reserve = rounds[-1].laying + rounds[-1].leaves * len(works) * _SECONDS_PER_LEAF
        used, most = cells.row_count(laid.paving.grid), _most_rows(budget, laid.paving, len(works))
        stopped = _verdict(rounds, laid, gap, flat=flat, at_most_rows=used > 0.7 * most)
        claim = RangeClaim(outputs, window, 0.0, INF, laid.paving.grid, *_in_order(pieces, laid))
        if best is None or laid.paving.volume.gap <= best.gap:  # new pieces start from behind
            best = Proposal(claim, None, laid.paving.volume.gap)
        yield best._replace(stopped=stopped)

        began, plan = (
            budget.seconds,
            next_plan(rounds, gap, len(scene.system.graph.nodes), budget.remaining),
        )
        slow = len(rounds) > 2 and rounds[-1].undecided > rounds[-2].undecided / 2
        fresh = _outer_works(budget, scene, _more_cases(budget, scene, laid)) if slow else []
        if _inner_stalls(rounds) and not fresh and (finer := halved(scene.system, pieces)):
            pieces, rounds, rows, tiled = finer, [], _FIRST_ROWS, 0.0
            outer = [work for work in laid.works if not work.inward]
            works = _inner_works(budget, scene, pieces, laid.works) + outer
        else:
            works, tiled = _improved(budget, scene, laid, plan)
            works, improving = works + fresh, budget.seconds - began
            rows = min(_most_rows(budget, laid.paving, len(works)), _worth_rows(rounds[-1], used))


def _scene(
    budget: Budget, problem: Problem, outputs: tuple[int, ...], window: tuple[Span, ...]
) -> Scene:
    system, cloud, scale = surveyed(budget.rng, System.of(problem, outputs))
    limits = Limits.on([problem.outputs[i] for i in outputs], window)
    sides = 2 * radii(limits.outward)
    return Scene(system, cloud, np.where(sides > 1e-300, np.minimum(scale, sides), scale), limits)


def _inner_works(budget: Budget, scene: Scene, pieces: Pieces, before: list[Work]) -> list[Work]:
    """A sheet for each piece of the disturbances, with the tiles of one that held all of it."""
    system, works = scene.system, []
    for box in meeting(system, pieces.leaves.boxes):
        work = sheets.start(
            budget, system.under(box), scene.scale, inward=True, outward=not len(box)
        )
        parents = (old for old in before if inside(box, old.system.disturbances.outward).all())
        works.append(work._replace(tiles=next(parents, work).tiles))
    return works


def _outer_works(budget: Budget, scene: Scene, cases: Floats) -> list[Work]:
    """A sheet for each single value of the disturbances."""
    systems = map(scene.system.under, as_boxes(scene.system.disturbances, cases))
    return [sheets.start(budget, one, scene.scale, inward=False, outward=True) for one in systems]


def _more_cases(budget: Budget, scene: Scene, laid: Laid) -> Floats:
    """Disturbances that would put undecided cells outside, where those in use would not."""
    used = [centres(work.system.disturbances.outward) for work in laid.works if not work.inward]
    if not 0 < len(used) < _MOST_CASES or not len(laid.undecided.starts):
        return first_cases(scene.system)[:0]
    points = middles(laid.paving.grid, random_cells(budget.rng, laid.undecided, 24))
    return new_cases(budget.rng, Survey(*scene[:3]), points, np.array(used))


def _lay(budget: Budget, scene: Scene, works: list[Work], plan: Plan, rows: int) -> Laid:
    boxes = [work.draft.walls.offsets[:, : len(scene.scale)] for work in works]
    grid = grid_around(boxes, scene.window, scene.cloud.outputs, scene.scale, plan.heights, rows)
    results = [sheets.lay(budget, work, scene.scale, grid, plan) for work in works]
    works, laid, layers = map(list, zip(*results, strict=True))
    paving = combine(grid, scene.window, layers, sum(work.inward for work in works))
    hull = rasterise(budget.ev, grid, plain(paving.hull[None]), inner=False)
    inner, undecided = (intersection([runs, hull]) for runs in (paving.inner, paving.undecided))
    return Laid(works, laid, paving, inner, undecided)


def _in_order(pieces: Pieces, laid: Laid) -> tuple[Tree, tuple[Sheet, ...]]:
    """The tree of the pieces, and the sheets with those of the pieces in its order."""
    tree, positions = finished(pieces.splits, pieces.leaves.nodes, Rule.PIECE)
    return tree, (*(laid.sheets[i] for i in np.argsort(positions)), *laid.sheets[len(positions) :])


def _measured(
    scene: Scene, laid: Laid, plan: Plan, tiled: float, improving: float, laying: float
) -> Round:
    grid, drafts = laid.paving.grid, [work.draft for work in laid.works if work.inward]
    sides = np.clip(cell_sides(grid) / scene.scale, 1e-30, 1e30)  # so that volumes stay finite
    stairs = staircase(grid, laid.inner) + staircase(grid, union([laid.inner, laid.undecided]))
    bulk = sum(wall_volumes(draft.walls, scene.scale, cells.extent(grid)).sum() for draft in drafts)
    return Round(
        plan=plan,
        heights=sides[:-1],
        inner=size(laid.inner) * sides.prod(),
        undecided=size(laid.undecided) * sides.prod(),
        stairs=stairs * sides.prod(),
        tiled=tiled * sides.prod(),
        leaves=2 * sum(len(draft.splits.axes) for draft in drafts) / len(drafts),
        bulk=bulk / len(drafts),
        improving=improving,
        laying=laying,
    )


def _improved(budget: Budget, scene: Scene, laid: Laid, plan: Plan) -> tuple[list[Work], float]:
    """Also returns how many cells the new tiles of a piece gain."""
    works, gains, paving = [], [], laid.paving
    for work, layer in zip(laid.works, paving.layers, strict=True):
        wanted = laid.undecided if work.outward else difference(laid.undecided, layer.inner)
        dive = bool(np.isinf(paving.hull).any())
        work, gain = sheets.improve(budget, work, scene.scale, paving.grid, wanted, plan, dive=dive)
        works.append(work)
        gains += [gain] * work.inward
    return works, float(np.mean(gains))


def _inner_stalls(rounds: Sequence[Round]) -> bool:
    """Whether the outer set has settled, and the inner one has stopped coming nearer to it."""
    if len(rounds) < 3 or rounds[-1].outer < 0.97 * rounds[-2].outer:
        return False
    last = rounds[-1]
    if last.stairs.sum() < last.undecided / 10:  # far from the goal, so there is little to lose
        return last.undecided > 0.8 * rounds[-2].undecided
    return len(rounds) > 5 and last.undecided > 0.75 * rounds[-3].undecided


def _worth_rows(last: Round, used: int) -> int:
    """More rows pay only if their steps cost something. In space, tiles need many at once."""
    free = _FIRST_ROWS if len(last.heights) < 2 else _SPATIAL_ROWS
    return max(free, used * (64 if last.stairs.sum() > last.undecided / 100 else 1))


def _most_rows(budget: Budget, paving: Paving, sheet_count: int) -> int:
    """As many as the memory and the kernel's quota allow."""
    runs = sum(len(layer.regions.runs.starts) for layer in paving.layers)
    per_row = _BYTES_PER_RUN * (runs / cells.row_count(paving.grid) + 2)
    quota = quotas.GRID_ROWS * min(4 / sheet_count, 1)
    return int(min(quota, budget.memory_limit / 2 / per_row))


def _verdict(
    rounds: Sequence[Round], laid: Laid, gap: float, *, flat: bool, at_most_rows: bool
) -> Stop | None:
    """Why to stop after the last round, if at all."""
    last, hull, walls = rounds[-1], laid.paving.hull, (work.draft.walls for work in laid.works)
    endless = np.isinf(hull).any() and all(-1 in w.axes[w.unbounded(len(hull))] for w in walls)
    if laid.paving.volume.gap <= gap:
        return "gap"
    if flat and (last.undecided <= gap or last.leaves > _HOPELESS_LEAVES):
        return "no-volume"
    if endless and (last.undecided <= gap * last.outer or last.leaves > _HOPELESS_LEAVES):
        return "unbounded"
    if at_most_rows and last.stairs.sum() > max(0.8 * last.undecided, gap * last.outer):
        return "memory"
    early = rounds[-8] if len(rounds) > 8 else None
    if early and last.undecided > 0.99 * early.undecided and last.leaves <= 1.05 * early.leaves:
        return "memory" if at_most_rows else "unbounded" if endless else "resolution"
    return None
