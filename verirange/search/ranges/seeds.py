"""Finds, for each region between the walls, a point that shows it to be inside or outside."""

import numpy as np

from verirange.base.arrays import Floats, Ints, joined, spans, take
from verirange.kernel.claims import Grid, Miss
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.rules.regions import Regions
from verirange.kernel.system import System
from verirange.search.leaves import status
from verirange.search.misses import Goal, pursue
from verirange.search.points import Cloud, as_boxes, cloud_of, nearest, preimages
from verirange.search.ranges.grids import middles

_PROBES, _STARTS, _MISSES = 256, 4, 6


def mark(
    ev: Evaluator,
    system: System,
    scale: Floats,
    grid: Grid,
    regions: Regions,
    cloud: Cloud,
    misses: tuple[Miss, ...],
    least: float,
    allowance: int,
) -> tuple[Cloud, tuple[Miss, ...]]:
    """Seeds and misses for the regions of more than `least` cells.

    The cloud and the earlier misses are tried first. A new miss may take `allowance` splits.
    """
    lengths = regions.runs.stops - regions.runs.starts
    sizes = np.append(np.bincount(regions.labels, lengths), 0.0)  # region -1 is none
    sizes[regions.beyond] = 0

    def first_marks(boxes: Floats) -> Ints:
        """The rows that are the first to mark a region, which is then struck off."""
        labels, rows = np.unique(regions.holding(grid, boxes), return_index=True)
        rows = rows[sizes[labels] > least]
        sizes[labels] = 0
        return rows

    def seeds_in(points: Cloud) -> Cloud:
        points = take(points, first_marks(spans(points.outputs, points.outputs)))
        return take(
            points, status(ev, system, as_boxes(system.limits, points.inputs)).feasible(system)
        )

    def seeds_toward(targets: Floats, starts: Floats) -> Cloud:
        wanted = np.repeat(spans(targets, targets), starts.shape[1], axis=0)
        points, _ = preimages(system, scale, starts.reshape(-1, system.inputs), wanted, steps=25)
        return seeds_in(cloud_of(system, points))

    boxes = np.reshape([miss.box for miss in misses], (-1, system.outputs, 2))
    kept, seeds = [misses[i] for i in first_marks(boxes)], [seeds_in(cloud)]
    largest = np.argsort(-sizes, kind="stable")[:_PROBES]
    largest = largest[sizes[largest] > least]
    probes = middles(grid, _central_cells(regions, largest))
    if len(largest) and len(cloud.inputs):
        seeds.append(seeds_toward(probes, cloud.inputs[nearest(cloud, scale, probes, _STARTS)]))
    for probe in probes[sizes[largest] > 0][: _MISSES * (allowance > 0)]:
        hunt = pursue(ev, system, scale, Goal(spans(probe, probe)), allowance)
        if hunt.done:
            kept.append(hunt.miss(spans(probe, probe)))
        else:
            seeds.append(seeds_toward(probe[None], hunt.open.hints[None, -64:]))
            allowance //= 2
    return joined(seeds), tuple(kept)


def _central_cells(regions: Regions, labels: Ints) -> Ints:
    """For each region, a cell well inside it: the middle of its longest run, far from its ends."""
    if not len(labels):
        return labels
    order = np.argsort(regions.labels, kind="stable")
    firsts, lasts = (
        np.searchsorted(regions.labels[order], labels, side) for side in ("left", "right")
    )
    chosen = []
    for first, last in zip(firsts, lasts, strict=True):
        starts, stops = take(regions.runs, order[first:last])
        depth = np.minimum(np.arange(len(starts)), np.arange(len(starts))[::-1]) + 1
        best = np.argmax((stops - starts) * depth)
        chosen.append((starts[best] + stops[best]) // 2)
    return np.array(chosen)
