"""Lays new tiles over the part of a range that is still undecided."""

import numpy as np

from verirange.arrays import Floats, Ints, joined, radii, spans, take
from verirange.kernel.claims import Grid
from verirange.kernel.grid import run_holding
from verirange.kernel.runs import Runs
from verirange.kernel.system import System
from verirange.search.effort import Effort
from verirange.search.points import cloud_of, room, scatter, within
from verirange.search.tiles import Sites, TileRows, best_sizes, largest_tiles, no_tiles, sites_at

_SAMPLES, _CANDIDATES = 96, 16  # drawn, and sized, for each tile that is tried
_BATCH = 2**14


def new_tiles(
    effort: Effort,
    system: System,
    scale: Floats,
    grid: Grid,
    wanted: Runs,
    boxes: Floats,
    count: int,
) -> TileRows:
    """Try about `count` tiles, at inputs whose images are wanted cells; some from these boxes."""
    if system.variables < system.outputs:
        return no_tiles(system)
    batches = -(-count * _SAMPLES // _BATCH)
    chunks = []
    for seed in effort.rng.integers(2**62, size=batches).tolist():
        some = boxes[effort.rng.integers(len(boxes), size=256)] if len(boxes) else boxes
        chunks.append((system, scale, grid, wanted, some, count // batches + 1, seed))
    found = list(effort.map(_candidates, chunks))
    sites = joined([part[0] for part in found])
    halves, volumes, places = (np.concatenate([part[i] for part in found]) for i in (1, 2, 3))
    chosen = _spread_out(places, volumes)[:count]
    return largest_tiles(effort.ev, system, scale, take(sites, chosen), halves[chosen])


def _candidates(
    system: System, scale: Floats, grid: Grid, wanted: Runs, boxes: Floats, count: int, seed: int
) -> tuple[Sites, Floats, Floats, Floats]:
    """Sites, their half widths, and in units of the scale their log volumes and their images."""
    rng, box = np.random.default_rng(seed), room(system)
    with np.errstate(all="ignore"):
        points = scatter(rng, system, count * _SAMPLES, spill=0.1)
        if len(boxes):
            near = boxes[rng.integers(len(boxes), size=len(points[::2]))]
            points[::2] = np.clip(within(rng, near), box[:, 0], box[:, 1])
        points[:, system.variables :] = box[system.variables :].mean(axis=1)
        cloud = cloud_of(system, points)
        hits = run_holding(grid, wanted, spans(cloud.outputs, cloud.outputs)) >= 0
        cloud = take(cloud, np.flatnonzero(hits)[: count * _CANDIDATES])
        weights = rng.uniform(0.3, 1, (len(cloud.inputs), system.variables))
        sites = sites_at(system, scale, cloud.inputs, weights * radii(box)[: system.variables])
        halves, volumes = best_sizes(system, sites)
        volumes, places = volumes - np.log(scale).sum(), cloud.outputs / scale
        best = _spread_out(places, volumes)
    return take(sites, best), halves[best], volumes[best], places[best]


def _spread_out(places: Floats, volumes: Floats) -> Ints:
    """The rows by falling volume, less those that lie close to a larger one."""
    order = np.argsort(-volumes, kind="stable")[: np.isfinite(volumes).sum()]
    levels = np.round(2 * volumes[order] / places.shape[1] / np.log(2)) / 2
    keep = np.ones(len(order), dtype=bool)
    for level in np.unique(levels):
        rivals = np.flatnonzero(levels >= level)
        pigeonholes = np.floor(places[order[rivals]] / 2 ** (level - 0.5))
        first = np.unique(
            pigeonholes @ 0.618 ** np.arange(1, 2 * places.shape[1], 2) ** 0.5, return_index=True
        )[1]
        keep &= (levels != level) | np.isin(np.arange(len(order)), rivals[first])
    return order[keep]
