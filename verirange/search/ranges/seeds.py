"""Finds, for each region between the walls, a point that shows it to be inside or outside."""

import numpy as np

from verirange.base.arrays import Floats, Ints, joined, pick, spans, take
from verirange.kernel.claims import Miss
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry.cells import heights
from verirange.kernel.geometry.polytopes import FAR
from verirange.kernel.geometry.sides import SideRegions
from verirange.kernel.system import System
from verirange.search.cells.grids import as_outputs
from verirange.search.cells.shares import slab_volumes, within
from verirange.search.leaves import status
from verirange.search.misses import Goal, pursue
from verirange.search.points import Cloud, as_boxes, cloud_of, finite, nearest, preimages

_PROBES, _STARTS, _MISSES = 256, 4, 6
_NEWTON_STEPS = 25
_HINTS = 64


def mark(
    ev: Evaluator,
    system: System,
    scale: Floats,
    box: Ints,
    regions: SideRegions,
    cloud: Cloud,
    misses: tuple[Miss, ...],
    least: float,
    allowance: int,
) -> tuple[Cloud, tuple[Miss, ...]]:
    """Seeds and misses for the regions that have more than `least` volume within a box, in units.

    The cloud and the earlier misses are tried first. A new miss may take `allowance` splits.
    """
    sides = _side_volumes(regions, box)
    sizes = np.bincount(regions.labels.ravel(), sides.ravel(), sides.size + 1)  # region -1 is none
    sizes[regions.beyond] = 0

    def first_marks(boxes: Floats) -> Ints:
        """The rows that are the first to mark a region, which is then struck off."""
        labels, rows = np.unique(regions.holding(boxes), return_index=True)
        rows = rows[sizes[labels] > least]
        sizes[labels] = 0
        return rows

    def seeds_in(points: Cloud) -> Cloud:
        points = take(points, first_marks(spans(points.outputs, points.outputs)))
        state = status(ev, system, as_boxes(system.limits, points.inputs))
        return take(points, state.feasible(system))

    def seeds_toward(targets: Floats, starts: Floats) -> Cloud:
        wanted = np.repeat(spans(targets, targets), starts.shape[1], axis=0)
        starts = starts.reshape(-1, system.inputs)
        return seeds_in(
            cloud_of(system, preimages(system, scale, starts, wanted, _NEWTON_STEPS)[0])
        )

    boxes = np.reshape([miss.box for miss in misses], (-1, system.outputs, 2))
    kept, seeds = [misses[i] for i in first_marks(boxes)], [seeds_in(cloud)]
    unmarked = np.flatnonzero(sizes > least)
    largest = unmarked[np.argsort(-sizes[unmarked], kind="stable")[:_PROBES]]
    if not len(largest):
        return seeds[0], tuple(kept)
    probes = _central_points(regions, sides, largest)
    if len(cloud.inputs):
        seeds.append(seeds_toward(probes, cloud.inputs[nearest(cloud, scale, probes, _STARTS)]))
    for probe in probes[sizes[largest] > 0][: _MISSES * (allowance > 0)]:
        hunt = pursue(ev, system, scale, Goal(spans(probe, probe)), allowance)
        if hunt.done:
            kept.append(hunt.miss(spans(probe, probe)))
        else:
            seeds.append(seeds_toward(probe[None], hunt.open.hints[None, -_HINTS:]))
            allowance //= 2
    return joined(seeds), tuple(kept)


def _side_volumes(regions: SideRegions, box: Ints) -> Floats:
    (_, cells, normals), (lo, hi) = regions.layout, regions.walled
    near, far = within(cells, box)
    volumes, cut = np.zeros((2, len(lo))), np.flatnonzero(lo <= hi)
    volumes[0] = (far - near).prod(axis=0, dtype=float)
    endless = np.full(len(cut), FAR)
    both = np.array([[-endless, hi[cut] + 1], [lo[cut] - 1, endless]])
    volumes[:, cut] = slab_volumes(pick(cells, cut), box, normals[:, cut], both)
    return volumes


def _central_points(regions: SideRegions, volumes: Floats, labels: Ints) -> Floats:
    """For each region, a point well inside it: one in the middle of its largest side."""
    members = np.flatnonzero(np.isin(regions.labels, labels))
    members = members[np.argsort(volumes.ravel()[members], kind="stable")]
    largest = np.zeros(volumes.size, dtype=np.int64)
    largest[regions.labels.ravel()[members]] = members
    sides, rows = np.divmod(largest[labels], volumes.shape[1])
    grid, cells, normals = regions.layout
    cells, normals = pick(cells, rows), normals[:, rows]
    bottom, top = heights(normals, cells.corners, cells.far_corners)
    # Along the diagonal from the lowest corner to the highest, halfway from the wall to the end.
    at_wall = finite((regions.walled[sides, rows] - bottom) / (top - bottom), 1.0).clip(0, 1)
    along = (at_wall + sides) / 2
    return as_outputs(grid, cells.corners + np.where(normals < 0, 1 - along, along) * cells.sides)
