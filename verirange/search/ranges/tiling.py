"""Lays new tiles over the part of a range that is still undecided."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, centres, joined, radii, spans, take
from verirange.kernel.claims import Grid
from verirange.kernel.geometry.grid import run_holding
from verirange.kernel.geometry.runs import Runs
from verirange.kernel.require import inside
from verirange.kernel.system import System
from verirange.search.budget import Budget
from verirange.search.leaves import loosened
from verirange.search.points import (
    Cloud,
    cloud_of,
    corners,
    finite,
    nearest,
    preimages,
    room,
    scatter,
    values,
    within,
)
from verirange.search.ranges.grids import middles, random_cells
from verirange.search.tiles import (
    Sites,
    TileRows,
    balanced_inverse,
    no_tiles,
    proved,
    sites_at,
    slices,
)
from verirange.search.trees import extremes

_SAMPLES, _CANDIDATES, _SKETCHES = 48, 12, 4  # drawn, sized and sketched per tile that is tried
_BATCH, _STARTS = 2**14, 4096
_TRIMS, _ATTEMPTS = 12, 4


class Candidates(NamedTuple):
    points: Floats
    pivots: Ints
    halves: Floats
    sizes: Floats
    """The log of the tile's volume, in units of the scale."""
    places: Floats
    """The point's image, in the same units."""


def new_tiles(
    budget: Budget,
    system: System,
    scale: Floats,
    grid: Grid,
    wanted: Runs,
    boxes: Floats,
    count: int,
) -> TileRows:
    """Try about `count` tiles, at inputs whose images are wanted cells; some from these boxes."""
    if system.variables < system.outputs or not len(wanted.starts):
        return no_tiles(system)
    batches, chunks = -(-count * _SAMPLES // _BATCH), []
    for seed in budget.rng.integers(2**62, size=batches).tolist():
        some = boxes[budget.rng.integers(len(boxes), size=1024)] if len(boxes) else boxes
        chunks.append((system, scale, grid, wanted, some, count // batches + 1, seed))
    found = joined(list(budget.map(_candidates, chunks)))
    found, made = take(found, _spread_out(found)[:count]), [no_tiles(system)]
    for attempt in range(_ATTEMPTS):  # a tile that Arb finds too thin is tried again smaller
        tiles, sound = proved(budget.ev, system, *_sketched(system, scale, found)[:3])
        kept = finite(radii(tiles.offsets) / found.halves).min(axis=1)
        good = sound & (kept > (0.25 if attempt + 1 < _ATTEMPTS else 0.01))
        made.append(take(tiles._replace(offsets=loosened(tiles.offsets, -1)), good))
        shrink = np.where(sound, np.clip(0.55 / (1 - kept), 0.2, 0.7), 0.4)
        found = take(found._replace(halves=found.halves * shrink[:, None]), ~good)
    tiles = joined(made)
    return take(tiles, np.unique(tiles.offsets, axis=0, return_index=True)[1])


def _starts(
    rng: np.random.Generator,
    system: System,
    scale: Floats,
    grid: Grid,
    wanted: Runs,
    boxes: Floats,
    count: int,
) -> Cloud:
    """Inputs whose images are wanted."""
    box, v = room(system), system.variables
    points = scatter(rng, system, count * _SAMPLES, spill=0.1)
    if len(boxes):
        near = boxes[rng.integers(len(boxes), size=len(points[::2]))]
        points[::2] = np.clip(within(rng, near, spill=0.1), box[:, 0], box[:, 1])
    points[:, v:] = centres(box[v:])
    cloud = cloud_of(system, points)
    hits = take(cloud, _wanted(grid, wanted, cloud.outputs))
    if len(hits.inputs) < count * _SKETCHES and v > system.outputs and len(cloud.inputs):
        more = _steered(rng, system, scale, middles(grid, random_cells(rng, wanted, count)), cloud)
        hits = joined([hits, take(more, _wanted(grid, wanted, more.outputs))])
    return take(hits, slice(count * _CANDIDATES))


def _candidates(
    system: System, scale: Floats, grid: Grid, wanted: Runs, boxes: Floats, count: int, seed: int
) -> Candidates:
    rng, box, v = np.random.default_rng(seed), room(system), system.variables
    points, outputs = _starts(rng, system, scale, grid, wanted, boxes, count)
    weights = rng.uniform(0.3, 1, points[:, :v].shape) * radii(box)[:v]
    sites = sites_at(system, scale, points, weights)
    drift = sites.drift @ radii(system.disturbances.outward)
    halves = _halves(system, sites, drift)
    promised = _log_volumes(
        np.maximum(halves - sites.loss(halves) - drift, halves / 8), sites.normals, scale
    )
    found = Candidates(points, sites.pivots, halves, np.full(len(points), -np.inf), outputs / scale)
    # Half are the most promising and half are any, lest places with only small tiles starve.
    half = count * _SKETCHES // 2
    rows = np.flatnonzero(
        (extremes(promised, 0, half) | (np.arange(len(points)) < half)) & np.isfinite(promised)
    )
    # The model is blind to kinks, poles and edges, so a tile is trimmed until samples bear it out.
    for _ in range(_TRIMS):
        boxes, _, normals, offsets = _sketched(system, scale, take(found, rows))
        offsets += drift[rows, :, None] * [1, -1]
        # A tile that a limit has pushed off its point will do if its middle is wanted too.
        own = (normals @ outputs[rows, :, None])[..., 0]
        useful = inside(spans(own, own), offsets).all(axis=1)
        useful |= _wanted(grid, wanted, finite(values(system, centres(boxes))[0]))
        good = useful & (radii(offsets) + drift[rows] > found.halves[rows] / 2).all(axis=1)
        sizes = np.minimum(_log_volumes(radii(offsets), normals, scale), promised[rows])
        found.sizes[rows[good]], rows = sizes[good], rows[~good]
        if len(rows) <= np.isfinite(found.sizes).sum() / 16:
            break
        found.halves[rows] *= 4.0 ** -rng.random((len(rows), system.outputs))
    return take(found, _spread_out(found))


def _log_volumes(halves: Floats, normals: Floats, scale: Floats) -> Floats:
    volumes = np.log(2 * halves).sum(axis=1) - np.linalg.slogdet(normals * scale).logabsdet
    return finite(volumes, -np.inf)


def _wanted(grid: Grid, wanted: Runs, outputs: Floats) -> Bools:
    return run_holding(grid, wanted, spans(outputs, outputs)) >= 0


def _steered(
    rng: np.random.Generator, system: System, scale: Floats, targets: Floats, cloud: Cloud
) -> Cloud:
    """Inputs on the way to the targets. With many variables, samples seldom get near the edge."""
    starts = cloud.inputs[nearest(take(cloud, slice(_STARTS)), scale, targets, 1)[:, 0]]
    ends, _ = preimages(system, scale, starts, spans(targets, targets), steps=10)
    short = 2.0 ** rng.uniform(-8, -1, (_CANDIDATES // 2, len(starts), 1))
    return cloud_of(system, (ends + short * (starts - ends)).reshape(-1, system.inputs))


def _halves(system: System, sites: Sites, drift: Floats) -> Floats:
    """Half widths for the pivots that, by the model, make about the largest tile."""
    most = radii(room(system))[sites.pivots]
    both = sites.bending + sites.bending.swapaxes(2, 3)
    halves = most / 4
    for _ in range(10):  # towards the maximum of Σ log h - 2 Σ (loss + drift)/h
        gain = 1 + 2 * (sites.loss(halves) + drift) / halves
        cost = 2 * halves * np.einsum("nlik,nk,nl->ni", both, halves, 1 / halves)
        halves = np.minimum(most, halves * np.clip(finite(gain / cost, 1e3), 1e-4, 1e3) ** 0.4)
    return halves


def _sketched(system: System, scale: Floats, found: Candidates) -> TileRows:
    """Each candidate's tile as samples on its faces show it; NaN if one of them does not count."""
    (n, r), (points, pivots, halves, *_) = found.pivots.shape, found
    lo, hi = np.moveaxis(room(system)[pivots], 2, 0)
    middle = np.clip(np.take_along_axis(points, pivots, axis=1), lo + halves, hi - halves)
    intervals = spans(middle - halves, middle + halves)
    boxes = slices(system, points, pivots, intervals, system.disturbances.outward)
    pattern = np.vstack([np.eye(r), -np.eye(r), corners(np.tile([-1.0, 1.0], (r, 1)))])
    probes = np.repeat(points[:, None], len(pattern), axis=1)
    moved = np.clip(middle[:, None] + pattern * halves[:, None], lo[:, None], hi[:, None])
    np.put_along_axis(probes, pivots[:, None], moved, axis=2)
    outputs, counts = values(system, probes.reshape(-1, system.inputs))
    outputs = np.where(counts[:, None], outputs, np.nan).reshape(n, len(pattern), r)
    secants = (outputs[:, :r] - outputs[:, r : 2 * r]).mT / (2 * halves[:, None])
    normals = balanced_inverse(secants, scale, halves)
    heights = outputs @ normals.mT
    ends = (
        sign * np.where(pattern == sign, sign * heights, np.inf).min(axis=1) for sign in (-1, 1)
    )
    return TileRows(boxes, pivots, normals, spans(*ends))


def _spread_out(found: Candidates) -> Ints:
    """The rows by falling size, less those that lie close to a larger one."""
    r = found.places.shape[1]
    order = np.argsort(-found.sizes, kind="stable")[: np.isfinite(found.sizes).sum()]
    levels = np.round(2 * found.sizes[order] / r / np.log(2)) / 2
    keep = np.zeros(len(order), dtype=bool)
    for level in np.unique(levels):
        rivals = np.flatnonzero(levels >= level)
        pigeonholes = np.floor(found.places[order[rivals]] / 2 ** (level - 1))
        first = rivals[np.unique(pigeonholes @ np.exp(-np.arange(r) / 3), return_index=True)[1]]
        keep[first[levels[first] == level]] = True
    return order[keep]
