"""The rounds of a range search. Each improves the sheets, picks a grid, and proposes a claim."""

from collections.abc import Iterator, Sequence

import numpy as np

from verirange import quotas
from verirange.arrays import Floats, radii
from verirange.kernel import grid as cells
from verirange.kernel.ball import INF
from verirange.kernel.claims import RangeClaim, Rule
from verirange.kernel.paving import Paving, combine
from verirange.kernel.raster import rasterise
from verirange.kernel.regions import plain
from verirange.kernel.runs import Runs, difference, intersection, union
from verirange.kernel.system import Limits, System
from verirange.model.problem import Problem, Span
from verirange.search import sheets
from verirange.search.disturbances import Pieces, first_pieces, halved, samples
from verirange.search.effort import Effort, Proposal, Stop
from verirange.search.grids import cell_sides, grid_around, size, staircase
from verirange.search.growth import finished
from verirange.search.pacing import Round, first_plan, next_plan
from verirange.search.points import cloud_of, scatter, spread
from verirange.search.sheets import Work
from verirange.search.walls import wall_volumes

_FIRST_ROWS, _FREE_ROWS = 2**12, 2**18  # past the second, rows grow with those of the round before
_BYTES_PER_RUN = 200
_SECONDS_PER_LEAF = 1.2e-5  # to look up in the final check, and to pass on
_FLAT_LEAVES = 10_000


def pave(
    effort: Effort,
    problem: Problem,
    outputs: tuple[int, ...],
    window: tuple[Span, ...],
    gap: float,
    *,
    flat: bool,
) -> Iterator[Proposal[RangeClaim]]:
    """Ever better claims. If `flat`, the outputs seem to have no volume, so no gap will close."""
    system = System.of(problem, outputs)
    limits = Limits.on([problem.outputs[i] for i in outputs], window)
    sampled = cloud_of(system, scatter(effort.rng, system, 4096)).outputs
    scale, sides = spread(sampled), 2 * radii(limits.outward)
    scale = np.where(sides > 0, np.minimum(scale, sides), scale)
    pieces = first_pieces(system)
    works = _works(effort, system, scale, pieces, [])
    plan, rows, tiled, improving = first_plan(len(outputs)), _FIRST_ROWS, 0.0, 0.0
    rounds: list[Round] = []
    while True:
        began, count = effort.seconds, len(pieces.leaves.nodes)
        boxes = [work.draft.walls.offsets[:, : len(outputs)] for work in works]
        grid = grid_around(boxes, limits, sampled, scale, plan.heights, rows)
        works, laid, layers = map(
            list, zip(*(sheets.lay(effort, work, scale, grid, plan) for work in works), strict=True)
        )
        paving = combine(grid, limits, layers, count)
        tree, positions = finished(pieces.splits, pieces.leaves.nodes, Rule.PIECE)
        ordered = (*(laid[i] for i in np.argsort(positions)), *laid[count:])
        claim = RangeClaim(outputs, window, 0.0, INF, grid, tree, ordered)

        inner, undecided = _in_hull(effort, paving)
        cell = cell_sides(grid) / scale
        stairs = staircase(grid, inner) + staircase(grid, union([inner, undecided]))
        volumes = (size(inner) * cell.prod(), size(undecided) * cell.prod(), stairs * cell.prod())
        leaves = 2 * sum(len(work.draft.splits.axes) for work in works)
        bulk = sum(
            wall_volumes(work.draft.walls, scale, cells.extent(grid)).sum() for work in works
        )
        counts = (leaves / len(works), bulk / len(works))
        laying = effort.seconds - began
        rounds.append(Round(plan, cell[:-1], *volumes, tiled, *counts, improving, laying))
        effort.reserve = 1.1 * laying + leaves * _SECONDS_PER_LEAF
        runs = sum(len(layer.regions.runs.starts) for layer in layers) / cells.row_count(grid)
        most_rows = min(
            quotas.GRID_ROWS * min(4 / len(works), 1),
            effort.memory_limit / 2 / _BYTES_PER_RUN / (runs + 2),
        )
        at_most_rows = cells.row_count(grid) > 0.7 * most_rows
        stopped = _verdict(rounds, works, paving, gap, flat=flat, at_most_rows=at_most_rows)
        yield Proposal(claim, stopped, paving.volume.gap)

        began, rows = (
            effort.seconds,
            int(min(most_rows, max(_FREE_ROWS, 64 * cells.row_count(grid)))),
        )
        plan = next_plan(rounds, gap, effort.remaining)
        stalled = (
            problem.disturbances and len(rounds) > 3 and volumes[1] > 0.8 * rounds[-2].undecided
        )
        if stalled and len((finer := halved(system, pieces)).leaves.nodes) > count:
            pieces, rounds, tiled = finer, [], 0.0
            works, rows = _works(effort, system, scale, pieces, works[count:]), _FIRST_ROWS
            continue
        tiled, dive = 0.0, bool(np.isinf(paving.hull).any())
        for i, (work, layer) in enumerate(zip(works, layers, strict=True)):
            wanted = undecided if work.outward else difference(undecided, layer.inner)
            works[i], gain = sheets.improve(effort, work, scale, grid, wanted, plan, dive=dive)
            tiled += gain * cell.prod() / count
        improving = effort.seconds - began


def _verdict(
    rounds: Sequence[Round],
    works: Sequence[Work],
    paving: Paving,
    gap: float,
    *,
    flat: bool,
    at_most_rows: bool,
) -> Stop | None:
    """Why to stop after the last round, if at all."""
    last, r = rounds[-1], len(paving.hull)
    walls = [work.draft.walls for work in works]
    endless = np.isinf(paving.hull).any() and all(
        (w.unbounded(r) & (w.axes < 0)).any() for w in walls
    )
    if paving.volume.gap <= gap:
        return "gap"
    if flat and (last.undecided <= gap or last.leaves > _FLAT_LEAVES):
        return "no-volume"
    if endless and (last.undecided <= gap * last.outer or last.leaves > 5 * _FLAT_LEAVES):
        return "unbounded"
    if at_most_rows and last.stairs.sum() > max(0.8 * last.undecided, gap * last.outer):
        return "memory"
    if len(rounds) > 8:
        early = rounds[-8]
        if last.undecided > 0.99 * early.undecided and last.leaves <= 1.05 * early.leaves:
            return "memory" if at_most_rows else "unbounded" if endless else "resolution"
    return None


def _works(
    effort: Effort, system: System, scale: Floats, pieces: Pieces, outer: list[Work]
) -> list[Work]:
    """A sheet for each piece of the disturbances, then one for each of some single values."""
    alone = system.inputs == system.variables
    known = {work.system.disturbances.outward.tobytes() for work in outer}
    values = [] if alone else [box for box in samples(system, pieces) if box.tobytes() not in known]

    def start(box: Floats, inward: bool) -> Work:
        return sheets.start(
            effort, system.under(box), scale, inward=inward, outward=alone or not inward
        )

    inner = [start(box, True) for box in pieces.leaves.boxes]
    return [*inner, *outer, *(start(box, False) for box in values)]


def _in_hull(effort: Effort, paving: Paving) -> tuple[Runs, Runs]:
    """The inner and the undecided cells, less those of the grid's margin."""
    hull = rasterise(effort.ev, paving.grid, plain(paving.hull[None]), inner=False)
    return intersection([paving.inner, hull]), intersection([paving.undecided, hull])
