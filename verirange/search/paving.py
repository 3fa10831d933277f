"""The rounds of a range search. Each improves the sheets, picks a grid, and proposes a claim."""

import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from verirange import quotas
from verirange.arrays import Floats, joined, radii, spans
from verirange.kernel import grid as cells
from verirange.kernel.ball import INF
from verirange.kernel.claims import Grid, RangeClaim, Rule, Sheet
from verirange.kernel.paving import Paving, combine, common
from verirange.kernel.raster import rasterise, visits
from verirange.kernel.regions import hull_of, plain
from verirange.kernel.runs import Runs, difference, intersection, union
from verirange.kernel.system import Limits, System
from verirange.model.problem import Problem, Span
from verirange.search import sheets
from verirange.search.disturbances import Pieces, first_pieces, halved, samples
from verirange.search.effort import Effort
from verirange.search.grids import cell_sides, grid_over, size, staircase
from verirange.search.growth import finished
from verirange.search.points import cloud_of, finite, scatter, spread
from verirange.search.sheets import Work

_AIM = 0.88  # of the gap asked for, so that the last round seldom falls just short
_FIRST_ALLOWANCE = 1500
_HUGE = 1e300
_BYTES_PER_RUN = 200


class Proposal(NamedTuple):
    claim: RangeClaim
    gap: float
    stopped: str | None
    """Why no further round will come, if none will."""


def pave(
    effort: Effort,
    problem: Problem,
    outputs: tuple[int, ...],
    window: tuple[Span, ...],
    gap: float,
    *,
    flat: bool,
) -> Iterator[Proposal]:
    """Ever better claims. If `flat`, the outputs seem to have no volume: only the outer set shrinks."""
    system, r = System.of(problem, outputs), len(outputs)
    limits = Limits.on([problem.outputs[i] for i in outputs], window)
    sampled = cloud_of(system, scatter(effort.rng, system, 4096)).outputs
    scale = spread(sampled)
    scale = np.where(radii(limits.outward) > 0, np.minimum(scale, 2 * radii(limits.outward)), scale)
    pieces = first_pieces(system)
    works = _works(effort, system, scale, pieces, [])
    heights = highest = scale[:-1] / min(256, 2 ** (14 / max(r - 1, 1)))
    most_rows, allowance, attempts, least = 2**12, _FIRST_ALLOWANCE, 0, INF
    history: list[float] = []
    for _ in count():
        began = effort.seconds
        grid = _grid(works, limits, sampled, scale, heights, most_rows)
        cell = float((cell_sides(grid) / scale).prod())
        laid = [sheets.lay(effort, w, scale, grid, least / cell, allowance) for w in works]
        works, proposed, layers = map(list, zip(*laid, strict=True))
        paving = combine(grid, limits, layers, len(pieces.leaves.nodes))
        tree, order = finished(pieces.splits, pieces.leaves.nodes, Rule.PIECE)
        ordered = [proposed[i] for i in np.argsort(order)] + proposed[len(order) :]
        claim = RangeClaim(outputs, window, 0.0, INF, grid, tree, tuple(ordered))
        laying = effort.seconds - began

        inner, undecided = _in_hull(effort, paving)
        left, whole = size(undecided) * cell, (size(inner) + size(undecided)) * cell
        history.append(left)
        losses = (staircase(grid, inner) + staircase(grid, union([inner, undecided]))) * cell
        steps = sum(len(sheet.cover.tree.rules) + len(sheet.tiles.boxes) for sheet in proposed)
        runs = sum(len(layer.regions.runs.starts) for layer in layers) / cells.row_count(grid)
        most_rows = int(min(quotas.GRID_ROWS, effort.memory_limit / 2 / _BYTES_PER_RUN / (runs + 2)))
        most_rows = min(most_rows, max(2**17, 64 * cells.row_count(grid)))
        stopped = None
        if paving.volume.gap <= gap:
            stopped = "gap"
        elif flat and (left <= gap * 2 or steps > 20_000):
            stopped = "no-volume"
        elif left <= gap * whole and _endless(works, r):
            stopped = "unbounded"
        elif _full(effort, proposed):
            stopped = "memory"
        elif len(history) > 8 and left > 0.999 * history[-8] and steps <= before * 1.01:
            stopped = "memory" if cells.row_count(grid) > most_rows / 2 else "resolution"
        effort.reserve = 1.2 * laying + steps * 4e-6
        yield Proposal(claim, paving.volume.gap, stopped)
        if stopped:
            return
        before = steps

        goal = max(_AIM * gap * (size(inner) * cell or whole), left / 6)
        share = max(0.45 if r < 3 else 0.55, 0.95 - max(left - losses.sum(), 0) / goal)
        factor = min((1 - share) * goal / max(left - losses.sum(), left / 10, 1e-300), 0.85)
        began, gains = effort.seconds, 0
        attempts = 0 if flat else attempts
        improved = []
        for work, layer in zip(works, layers, strict=True):
            mine = difference(undecided, layer.inner) if not work.outward else undecided
            dive = bool(np.isinf(paving.hull).any())
            work, gain = sheets.improve(effort, work, scale, grid, mine, factor, goal / 4, allowance, attempts, dive=dive)
            improved.append(work)
            gains += gain
        works = improved
        grown = sum(len(w.draft.splits.axes) for w in works)
        if _DEBUG: print(f"t={effort.seconds:.2f} gap={paving.volume.gap:.5f} in={paving.volume.inner:.4g} out={paving.volume.outer:.4g} steps={steps} walls={sum(len(w.draft.walls.nodes) for w in works)} tiles={sum(len(w.tiles.boxes) for w in works)} rows={grid.shape[:-1]} loss={losses.sum()/max(left,1e-300):.2f} tgain={gains*cell/max(left,1e-300):.3f} att={attempts} allow={allowance} lay={laying:.2f} imp={effort.seconds-began:.2f} seeds={len(works[0].seeds.inputs)} miss={len(works[0].misses)} sheets={len(works)}")
        allowance = max(_FIRST_ALLOWANCE, int(1.0 * grown / len(works)))
        gained = gains * cell / max(left, 1e-300) / len(pieces.leaves.nodes)
        attempts = int(allowance * min(gained, 0.2) / 2) + 32
        least = goal / 1000
        wanted = np.clip(finite(share * goal / max(r - 1, 1) / losses, 2.0), 1 / 8, 2)
        heights = np.minimum(cell_sides(grid)[:-1] * wanted, highest)
        if problem.disturbances and len(history) > 3 and left > 0.8 * history[-2]:
            pieces = halved(system, pieces)
            works = _works(effort, system, scale, pieces, [w for w in works if w.outward])
            history.clear()


import os
_DEBUG = os.environ.get("VRDEBUG")


def _works(
    effort: Effort, system: System, scale: Floats, pieces: Pieces, outer: list[Work]
) -> list[Work]:
    """A sheet for each piece of the disturbances, then one for each of some single values."""
    alone = system.inputs == system.variables
    inner = [
        sheets.start(effort, system.under(box), scale, inward=True, outward=alone)
        for box in pieces.leaves.boxes
    ]
    known = {work.system.disturbances.outward.tobytes() for work in outer}
    fresh = [] if alone else [box for box in samples(system, pieces) if box.tobytes() not in known]
    return [
        *inner,
        *outer,
        *(sheets.start(effort, system.under(box), scale, inward=False, outward=True) for box in fresh),
    ]


def _grid(
    works: list[Work], window: Limits, sampled: Floats, scale: Floats, heights: Floats, most: int
) -> Grid:
    """Around the walls. Where they have no end, it goes a little beyond most of the samples."""
    r = len(scale)
    boxes = [work.draft.walls.offsets[:, :r] for work in works]
    hull = common([window.outward, *map(hull_of, boxes)])
    usual = np.quantile(sampled, [0.02, 0.98], axis=0).T if len(sampled) else np.zeros((r, 2))
    usual = np.clip(usual, hull[:, :1], hull[:, 1:]) + scale[:, None] * [-1, 1]
    frame = np.clip(finite(np.where(np.isfinite(hull), hull, usual)), -_HUGE, _HUGE)
    while True:
        grid = grid_over(frame, heights, most)
        if max(visits(grid, part).sum() for part in boxes) < quotas.GRID_VISITS / 2:
            return grid
        most = cells.row_count(grid) // 2


def _in_hull(effort: Effort, paving: Paving) -> tuple[Runs, Runs]:
    """The inner and the undecided cells, less those of the grid's margin."""
    hull = rasterise(effort.ev, paving.grid, plain(paving.hull[None]), inner=False)
    return intersection([paving.inner, hull]), intersection([paving.undecided, hull])


def _endless(works: list[Work], r: int) -> bool:
    """Whether each sheet has a wall that is unbounded though it is too small to split."""
    walls = (work.draft.walls for work in works)
    return all((wall.unbounded(r) & (wall.axes < 0)).any() for wall in walls)


def _full(effort: Effort, proposed: list[Sheet]) -> bool:
    """Whether one more round might outgrow the memory, or what a certificate may hold."""
    numbers = sum(
        2 * len(sheet.cover.tree.rules) + sheet.cover.normals.size + sheet.cover.offsets.size
        + sum(array.size for array in (sheet.tiles.boxes, sheet.tiles.normals, sheet.tiles.offsets))
        for sheet in proposed
    )
    memory = effort.ev.memory + 60 * numbers
    return 2.2 * numbers > quotas.CERTIFICATE_VALUES or 2 * memory > effort.memory_limit
