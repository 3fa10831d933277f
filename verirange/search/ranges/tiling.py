"""Lays new tiles over the part of a range that is still undecided."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, centres, joined, radii, spans, take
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
from verirange.search.ranges.sampling import holders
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

# Where tiles are tried
_SAMPLES, _CANDIDATES, _SKETCHES = 48, 12, 4  # drawn, sized and sketched per tile that is tried
_BATCH = 2**14  # samples for one worker
_STARTS = 4096  # samples among which the nearest to a target is sought
_SPILL = 0.1  # the share of random coordinates that lie on a face
_STEERING_STEPS = 10
_SHORT_OF_TARGET = (-8, -1)  # the range of log₂ of the share of the way that is left
_AIMS, _PREIMAGES = 3, 6  # points of inner walls per tile across them, and starts for each point
_BRIDGE_BATCH = 256
_NEWTON_STEPS = 6
_CLOSE = 1e-4  # of the scale: an image this near to its aim will do
_SEEDS = 2**62

# How large they are made
_LEAST_WEIGHT = 0.3  # of a variable's reach, when pivots are drawn
_FIRST_HALF = 1 / 4  # of a pivot's reach
_SIZING_STEPS, _SIZING_POWER = 10, 0.4
_LEAST_RATIO, _MOST_RATIO = 1e-4, 1e3  # of a side's gain to its cost
_LEAST_PROMISE = 1 / 8  # of a half width is thought to be left, whatever the model says
_TRIMS, _DEEPEST_TRIM = 12, 4.0
_FEW_LEFT = 1 / 16  # of the good candidates: so few bad ones are not worth another trim
_SKETCH_KEEPS = 1 / 2  # of each half width, at least
_NEARBY = 1.25  # a tile that a limit has pushed off its point may end this many half widths from it

# Their proof
_PROOF_KEEPS = (0.25, 0.25, 0.25, 0.01)  # of each half width, at least, in each attempt
_AIMED_LOSS = 0.55  # of a half width, in the next attempt
_SHRINKING = (0.2, 0.7)  # the least and the most by which a thin tile's box is scaled
_BLIND_SHRINKING = 0.4  # where there was no tile to go by


class Candidates(NamedTuple):
    points: Floats
    pivots: Ints
    halves: Floats
    sizes: Floats
    """The log of the tile's volume, in units of the scale."""
    places: Floats
    """The point's image, in the same units."""


Wanted = Callable[[Floats], Bools]
"""Which outputs are undecided."""


def anywhere(
    budget: Budget,
    system: System,
    scale: Floats,
    wanted: Wanted,
    targets: Floats,
    boxes: Floats,
    count: int,
) -> Candidates:
    """Candidates for about `count` tiles, at inputs whose images are wanted; some in `boxes`."""
    rng, chunks = budget.rng, []
    batches = -(-count * _SAMPLES // _BATCH)
    for seed in rng.integers(_SEEDS, size=batches).tolist():
        some = count // batches + 1
        cloud = _scattered(
            rng, system, boxes, some * (_CANDIDATES if system.equalities else _SAMPLES)
        )
        hits = take(take(cloud, wanted(cloud.outputs)), slice(some * _CANDIDATES))
        aims = targets[rng.integers(len(targets), size=some)]
        chunks.append((system, scale, hits, take(cloud, slice(_STARTS)), aims, some, seed))
    found = joined(list(budget.map(_near_hits, chunks)))
    return take(found, _spread_out(found)[:count])


def _scattered(rng: np.random.Generator, system: System, boxes: Floats, count: int) -> Cloud:
    box, v = room(system), system.variables
    points = scatter(rng, system, count, spill=_SPILL)
    if len(boxes):
        near = boxes[rng.integers(len(boxes), size=len(points[::2]))]
        points[::2] = np.clip(within(rng, near, spill=_SPILL), box[:, 0], box[:, 1])
    points[:, v:] = centres(box[v:])
    return cloud_of(system, points)


def _near_hits(
    system: System, scale: Floats, hits: Cloud, cloud: Cloud, aims: Floats, count: int, seed: int
) -> Candidates:
    rng, few = np.random.default_rng(seed), len(hits.inputs) < count * _SKETCHES
    if few and system.variables > len(system.pivoted) and len(cloud.inputs):
        hits = joined([hits, _steered(rng, system, scale, aims, cloud)])
    return _candidates(rng, system, scale, take(hits, slice(count * _CANDIDATES)), count)


def bridges(
    budget: Budget, system: System, scale: Floats, cloud: Cloud, targets: Floats, count: int
) -> Candidates:
    """Candidates for tiles across inner walls, at preimages of the first of the targets.

    Such a wall is the image of a fold or a limit, so the tile must come from another preimage.
    """
    batches = np.array_split(targets[: _AIMS * count], -(-count * _AIMS // _BRIDGE_BATCH))
    seeds = budget.rng.integers(_SEEDS, size=len(batches)).tolist()
    chunks = [(system, scale, cloud, aims, seed) for aims, seed in zip(batches, seeds, strict=True)]
    found = joined(list(budget.map(_at_preimages, chunks)))
    found = take(found, _spread_out(found))
    sketches = _sketched(system, scale, found).polytopes(len(scale))
    gains = np.bincount(holders(sketches, targets) + 1, minlength=len(found.points) + 1)[1:]
    return take(found, (gains > 0) & extremes(gains.astype(float), 0, count))


def _at_preimages(
    system: System, scale: Floats, cloud: Cloud, aims: Floats, seed: int
) -> Candidates:
    rng, v = np.random.default_rng(seed), system.variables
    if len(cloud.inputs):
        starts = cloud.inputs[nearest(cloud, scale, aims, _PREIMAGES).ravel()]
        starts[:, v:] = centres(room(system)[v:])
        wanted = np.repeat(spans(aims, aims), _PREIMAGES, axis=0)
        points, distances = preimages(system, scale, starts, wanted, steps=_NEWTON_STEPS)
        cloud = cloud_of(system, points[distances < _CLOSE])
    return _candidates(rng, system, scale, cloud, len(aims) // _AIMS + 1)


def proved_tiles(budget: Budget, system: System, scale: Floats, found: Candidates) -> TileRows:
    made = [no_tiles(system)]
    for least in _PROOF_KEEPS:  # a tile that Arb finds too thin is tried again smaller
        if not len(found.points):
            break
        tiles, sound = proved(budget.ev, system, *_sketched(system, scale, found)[:3])
        kept = finite(radii(tiles.offsets) / found.halves).min(axis=1)
        good = sound & (kept > least)
        made.append(take(tiles._replace(offsets=loosened(tiles.offsets, -1)), good))
        shrink = np.where(sound, np.clip(_AIMED_LOSS / (1 - kept), *_SHRINKING), _BLIND_SHRINKING)
        found = take(found._replace(halves=found.halves * shrink[:, None]), ~good)
    return joined(made)


def _candidates(
    rng: np.random.Generator, system: System, scale: Floats, starts: Cloud, count: int
) -> Candidates:
    (points, outputs), box, v = starts, room(system), system.variables
    weights = rng.uniform(_LEAST_WEIGHT, 1, points[:, :v].shape) * radii(box)[:v]
    sites = sites_at(system, scale, points, weights)
    drift = sites.drift @ radii(system.disturbances.outward)
    halves = _halves(system, sites, drift)
    left = np.maximum(halves - sites.loss(halves) - drift, _LEAST_PROMISE * halves)
    promised = _log_volumes(left, sites.normals, scale)
    found = Candidates(points, sites.pivots, halves, promised, outputs / scale)
    # Half are the most promising and half are any, lest places with only small tiles starve.
    half = count * _SKETCHES // 2
    chosen = extremes(promised, 0, half) | (np.arange(len(points)) < half)
    chosen &= np.isfinite(promised)
    found = _trimmed(rng, system, scale, take(found, chosen), outputs[chosen], drift[chosen])
    return take(found, _spread_out(found))


def _trimmed(
    rng: np.random.Generator,
    system: System,
    scale: Floats,
    found: Candidates,
    outputs: Floats,
    drift: Floats,
) -> Candidates:
    """The model is blind to kinks, poles and edges, so a tile is trimmed until samples bear it out.

    One that they never do has the size -inf.
    """
    promised, rows = found.sizes, np.arange(len(outputs))
    found = found._replace(halves=found.halves.copy(), sizes=np.full(len(rows), -np.inf))
    for _ in range(_TRIMS):
        _, _, normals, offsets = _sketched(system, scale, take(found, rows))
        offsets += drift[rows, :, None] * [1, -1]
        own = (normals[..., : len(scale)] @ outputs[rows, :, None])[..., 0]
        useful = (abs(own - centres(offsets)) <= _NEARBY * radii(offsets)).all(axis=1)
        good = useful & (radii(offsets) + drift[rows] > _SKETCH_KEEPS * found.halves[rows]).all(
            axis=1
        )
        sizes = np.minimum(_log_volumes(radii(offsets), normals, scale), promised[rows])
        found.sizes[rows[good]], rows = sizes[good], rows[~good]
        if len(rows) <= _FEW_LEFT * np.isfinite(found.sizes).sum():
            break
        found.halves[rows] *= _DEEPEST_TRIM ** -rng.random(found.halves[rows].shape)
    return found


def _log_volumes(halves: Floats, normals: Floats, scale: Floats) -> Floats:
    """Of the tiles or, with more slabs than outputs, about that of what the slabs share."""
    slabs = normals[..., : len(scale)] * scale / (2 * halves[..., None])
    sides = np.linalg.qr(finite(slabs)).R.diagonal(axis1=1, axis2=2)
    volumes = np.where((halves > 0).all(axis=1), -np.log(abs(sides)).sum(axis=1), np.nan)
    return finite(volumes, -np.inf)


def _steered(
    rng: np.random.Generator, system: System, scale: Floats, targets: Floats, cloud: Cloud
) -> Cloud:
    """Inputs on the way to the targets. With many variables, samples seldom get near the edge."""
    starts = cloud.inputs[nearest(take(cloud, slice(_STARTS)), scale, targets, 1)[:, 0]]
    ends, _ = preimages(system, scale, starts, spans(targets, targets), steps=_STEERING_STEPS)
    short = 2.0 ** rng.uniform(*_SHORT_OF_TARGET, (_CANDIDATES // 2, len(starts), 1))
    return cloud_of(system, (ends + short * (starts - ends)).reshape(-1, system.inputs))


def _halves(system: System, sites: Sites, drift: Floats) -> Floats:
    """Half widths for the pivots that, by the model, make about the largest tile."""
    most = radii(room(system))[sites.pivots]
    both = sites.bending + sites.bending.swapaxes(2, 3)
    halves = most * _FIRST_HALF
    for _ in range(_SIZING_STEPS):  # towards the maximum of Σ log h - 2 Σ (loss + drift)/h
        gain = 1 + 2 * (sites.loss(halves) + drift) / halves
        cost = 2 * halves * np.einsum("nlik,nk,nl->ni", both, halves, 1 / halves)
        ratio = np.clip(finite(gain / cost, _MOST_RATIO), _LEAST_RATIO, _MOST_RATIO)
        halves = np.minimum(most, halves * ratio**_SIZING_POWER)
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
    outputs, counts = values(system.lifted(), probes.reshape(-1, system.inputs))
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
        hashes = pigeonholes @ np.exp(-np.arange(r) / 3)  # no whole multiples of these cancel
        first = rivals[np.unique(hashes, return_index=True)[1]]
        keep[first[levels[first] == level]] = True
    return order[keep]
