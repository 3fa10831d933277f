"""Finds, for each region between the walls, a point that shows it to be inside or outside."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, joined, pick, spans, take
from verirange.kernel.claims import Miss
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry.cells import heights
from verirange.kernel.geometry.polytopes import FAR
from verirange.kernel.geometry.sides import SideRegions
from verirange.kernel.system import System
from verirange.search.cells.grids import as_outputs
from verirange.search.cells.shares import slab_volumes, within
from verirange.search.equations.solving import Counting, counting
from verirange.search.misses import Target, advance, begin
from verirange.search.points import Cloud, cloud_of, finite, nearest, preimages

_LEAST_REGION = 1 / 500  # of the goal: a smaller region is left unmarked
_UNMARKED = 1 / 16  # of the goal: a miss is dear, so the smallest regions go without, up to this
_PROBES = 256  # regions in which a seed is sought, in one round
_STARTS = 4  # for each
_MISSES = 6  # regions in which a miss is sought
_NEWTON_STEPS = 25
_HINTS = 64  # starts that a miss gives
_PASSES = 10  # of a miss, after which it is asked whether its point is reached after all


class _Marker(NamedTuple):
    """Strikes off regions as they are marked."""

    ev: Evaluator
    system: System
    scale: Floats
    regions: SideRegions
    wanted: Bools
    """For each region, whether it is yet to be marked. The last entry is for region -1."""

    def first_marks(self, boxes: Floats) -> Ints:
        """The rows that are the first to mark a region."""
        labels, rows = np.unique(self.regions.holding(boxes), return_index=True)
        rows = rows[self.wanted[labels]]
        self.wanted[labels] = False
        return rows

    def seeds_in(self, points: Cloud) -> Counting:
        points = take(points, self.first_marks(spans(points.outputs, points.outputs)))
        return take(*counting(self.ev, self.system, points.inputs))

    def seeds_toward(self, targets: Floats, starts: Floats) -> Counting:
        """`starts` (n, k, m) has some inputs for each target."""
        wanted = np.repeat(spans(targets, targets), starts.shape[1], axis=0)
        starts = starts.reshape(-1, self.system.inputs)
        ends, _ = preimages(self.system, self.scale, starts, wanted, _NEWTON_STEPS)
        return self.seeds_in(cloud_of(self.system, ends))

    def missed_at(
        self, label: int, probe: Floats, allowance: int
    ) -> tuple[list[Counting], Miss | None]:
        """A miss at a region's probe, or the seeds to which the search for one has led."""
        goal, seeds = Target(spans(probe, probe)), list[Counting]()
        miss, passes = begin(self.ev, self.system, self.scale, goal), 0
        while not miss.done:
            spent = miss.stuck or miss.size >= allowance
            if spent or (passes := passes + 1) % _PASSES == 0:
                seeds.append(self.seeds_toward(probe[None], miss.open.hints[None, -_HINTS:]))
            if spent or not self.wanted[label]:
                return seeds, None
            miss = advance(self.ev, miss, goal)
        return seeds, miss.frozen(goal.box)


def mark(
    ev: Evaluator,
    system: System,
    scale: Floats,
    box: Ints,
    regions: SideRegions,
    cloud: Cloud,
    misses: tuple[Miss, ...],
    goal: float,
    allowance: int,
) -> tuple[Counting, tuple[Miss, ...]]:
    """Seeds and misses for the regions that matter within a box, if `goal` may stay undecided.

    That is a volume in units. The cloud and the earlier misses are tried first. A new miss may
    take `allowance` splits.
    """
    sides = _side_volumes(regions, box)
    sizes = np.bincount(regions.labels.ravel(), sides.ravel(), sides.size + 1)
    sizes[regions.beyond] = 0
    marker = _Marker(ev, system, scale, regions, sizes > _LEAST_REGION * goal)
    boxes = np.reshape([miss.box for miss in misses], (-1, system.outputs, 2))
    kept = [misses[i] for i in marker.first_marks(boxes)]
    seeds = [marker.seeds_in(cloud)]

    unmarked = np.flatnonzero(marker.wanted)
    labels = unmarked[np.argsort(-sizes[unmarked], kind="stable")[:_PROBES]]
    if not len(labels):
        return seeds[0], tuple(kept)
    probes = _central_points(regions, sides, labels)
    if len(cloud.inputs):
        starts = cloud.inputs[nearest(cloud, scale, probes, _STARTS)]
        seeds.append(marker.seeds_toward(probes, starts))
    left = sizes[labels] * marker.wanted[labels]
    with_smaller = np.cumsum(left[::-1])[::-1]
    worthwhile = np.flatnonzero((left > 0) & (with_smaller > _UNMARKED * goal))
    for i in worthwhile[: _MISSES if allowance else 0]:
        found, miss = marker.missed_at(labels[i], probes[i], allowance)
        seeds += found
        if miss:
            kept.append(miss)
        else:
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
