"""A proof that a whole box of outputs is reached: split it until each part fits in one tile."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, centres, joined, radii, spans, take
from verirange.kernel.claims import Reach, Rule
from verirange.kernel.enclosures.arithmetic import support
from verirange.kernel.require import inside
from verirange.kernel.system import System
from verirange.search.budget import Budget
from verirange.search.disturbances import meeting
from verirange.search.leaves import unit
from verirange.search.points import FOUND, Survey, finite, nearest, preimages, room
from verirange.search.tiles import Sites, TileRows, no_tiles, proved, sites_at, slices
from verirange.search.trees import (
    NO_INTS,
    Leaves,
    Splits,
    best_axes,
    extremes,
    finished,
    halve,
    root,
    shares,
)

_WIDEST, _NARROWEST = 480, 32
_STARTS, _ATTEMPTS = 4, 3
_MARGINS = (0.002, 0.01, 0.05)  # of an inequality's variation: a tile needs room from its edge
_DEEPENING_STEPS = 12
_FINEST = 2.0**-36  # of the box's sides


class GrowingReach(NamedTuple):
    """A tree over box × disturbances. Its closed leaves have tiles; its open ones do not yet."""

    survey: Survey
    box: Floats
    splits: Splits
    nodes: Ints
    tiles: TileRows
    open: Leaves
    starts: Floats
    """An input for each open leaf, from which to look for its preimages."""
    stuck: bool = False
    """A leaf that is too small to split has no tile."""

    @property
    def done(self) -> bool:
        return not (len(self.open.nodes) or self.stuck)

    def frozen(self, outputs: tuple[int, ...]) -> Reach:
        tree, positions = finished(self.splits, self.nodes, Rule.TILE)
        return Reach(outputs, self.box, tree, take(self.tiles, np.argsort(positions)).frozen())


class Doubts(NamedTuple):
    """Points of box × disturbances for which no preimage was found."""

    points: Floats
    distances: Floats


def begin(survey: Survey, box: Floats, start: Floats) -> GrowingReach:
    system = survey.system
    whole = root(np.vstack([box, system.disturbances.outward]))
    return GrowingReach(survey, box, Splits(), NO_INTS, no_tiles(system), whole, start[None])


def solve(
    reach: GrowingReach, points: Floats, starts: Floats, others: int
) -> tuple[Floats, Floats]:
    """Preimages (n, 1 + others, m) of points of box × disturbances, and their distances."""
    (system, cloud, scale), r = reach.survey, len(reach.box)
    starts = starts[:, None]
    if others and len(cloud.inputs):
        starts = np.hstack([starts, cloud.inputs[nearest(cloud, scale, points[:, :r], others)]])
    points = np.repeat(points, starts.shape[1], axis=0)
    flat = np.hstack([starts.reshape(-1, system.inputs)[:, : system.variables], points[:, r:]])
    targets = spans(points[:, :r], points[:, :r])
    found, distances = preimages(system, scale, flat, targets)
    spare = system.inequalities and system.variables > len(system.pivoted)
    for margin in _MARGINS if spare else ():
        deeper, off = preimages(system, scale, found, targets, _DEEPENING_STEPS, margin)
        found[off < FOUND], distances[off < FOUND] = deeper[off < FOUND], off[off < FOUND]
    return found.reshape(starts.shape), distances.reshape(starts.shape[:2])


def advance(budget: Budget, reach: GrowingReach) -> tuple[GrowingReach, Doubts]:
    """Try a tile on some open leaves, and split those that it does not hold."""
    budget.tick()
    system = reach.survey.system
    chosen = extremes(reach.open.nodes.astype(np.float64), _WIDEST, _NARROWEST)
    leaves = take(reach.open, chosen)
    boxes, middles, each = leaves.boxes, centres(leaves.boxes), np.arange(chosen.sum())
    found, distances = solve(reach, middles, reach.starts[chosen], _STARTS)
    starts, leverage = found[each, distances.argmin(axis=1)], np.zeros(middles.shape)
    tiles, failed = no_tiles(system), np.ones(len(boxes), dtype=bool)
    if system.variables >= len(system.pivoted):
        sites, strain = _best_sites(budget, reach, boxes, found, distances)
        tiles, holds = fit(budget, system, take(sites, strain < 1), boxes[strain < 1])
        tiles, failed[strain < 1], known = take(tiles, holds), ~holds, strain < np.inf
        levers = (
            _levers(system, sites) * radii(boxes)[:, None] / radii(room(system))[sites.pivots, None]
        )
        starts[known] = sites.points[known]
        leverage[known] = unit(finite(levers[known]).sum(axis=1), axis=1)

    sides = budget.rng.integers(2, size=(*middles[failed].shape, 1))
    corners = np.take_along_axis(boxes[failed], sides, axis=2)[..., 0]
    far = solve(reach, corners, starts[failed], 1)[1].min(axis=1)
    doubts = Doubts(np.vstack([middles[failed], corners]), np.append(distances.min(1)[failed], far))

    whole = np.vstack([reach.box, system.disturbances.outward])
    share = shares(boxes, whole)
    share *= share > _FINEST
    axes = best_axes(leverage, share)
    split = failed & (axes >= 0)
    splits, halves = halve(reach.splits, take(leaves, split), axes[split], whole)
    reach = reach._replace(
        splits=splits,
        nodes=np.append(reach.nodes, leaves.nodes[~failed]),
        tiles=joined([reach.tiles, tiles]),
        open=joined([take(reach.open, ~chosen), halves]),
        starts=np.vstack([reach.starts[~chosen], starts[split], starts[split]]),
        stuck=reach.stuck or bool((failed & ~split).any()),
    )
    return reach, take(doubts, doubts.distances > 100 * FOUND)


def _levers(system: System, sites: Sites) -> Floats:
    """(n, pivots, r + d): how far a pivot must move for a unit of each output and disturbance."""
    return np.concatenate([abs(sites.normals[..., : system.outputs]), sites.drift], axis=2)


def _needed(system: System, sites: Sites, boxes: Floats) -> tuple[Floats, Floats]:
    """The pivots' half widths that would reach each box, and by what share they were still growing.

    Wider faces bend more, and so must move further out; that settles only if the box is small.
    """
    linear = (_levers(system, sites) @ radii(boxes)[..., None])[..., 0]
    halves = linear = 1.02 * linear + radii(room(system))[sites.pivots] * 2.0**-44
    for _ in range(4):
        before, halves = halves, linear + 1.5 * sites.loss(halves)
    return halves, halves / before - 1


def _best_sites(
    budget: Budget, reach: GrowingReach, boxes: Floats, found: Floats, distances: Floats
) -> tuple[Sites, Floats]:
    """For each box, the best preimage and pivots, and a strain: under 1 if they seem to do."""
    system, _, scale = reach.survey
    limits, v = room(system), system.variables
    tries = 3 if v > len(system.pivoted) else 1
    points = np.repeat(found, tries, axis=1).reshape(-1, system.inputs)
    play = np.minimum(points - limits[:, 0], limits[:, 1] - points)
    weights = np.minimum(play + radii(limits) * 1e-6, radii(limits) / 4)[:, :v]
    sites = sites_at(system, scale, points, weights * budget.rng.uniform(0.1, 1, weights.shape))
    halves, growth = _needed(system, sites, np.repeat(boxes, len(points) // len(boxes), axis=0))
    strains = [
        12 * growth,
        0.97 * halves / np.take_along_axis(play + radii(limits) * 2.0**-43, sites.pivots, axis=1),
        (sites.headroom @ halves[..., None])[..., 0],
    ]
    usable = np.repeat(distances.ravel() < FOUND, tries) & sites.normals.any(axis=(1, 2))
    strain = np.where(usable, finite(np.hstack(strains), 1e300).max(axis=1), np.inf)
    strain = strain.reshape(len(boxes), -1)
    best = strain.argmin(axis=1) + strain.shape[1] * np.arange(len(boxes))
    return take(sites, best), strain.min(axis=1)


def fit(budget: Budget, system: System, sites: Sites, boxes: Floats) -> tuple[TileRows, Bools]:
    """A tile at each site, and whether it holds the box. A face that falls short is moved out."""
    r, (halves, _) = system.outputs, _needed(system, sites, boxes)
    middle = np.take_along_axis(sites.points, sites.pivots, axis=1)
    intervals, held = spans(middle - halves, middle + halves), meeting(system, boxes[:, r:])
    wanted = support(sites.normals[..., :r], boxes[:, :r])
    for _ in range(_ATTEMPTS):  # a tile that holds is asked for again unchanged, and so recalled
        inputs = slices(system, sites.points, sites.pivots, intervals, held)
        tiles, sound = proved(budget.ev, system, inputs, sites.pivots, sites.normals)
        holds = sound & inside(wanted, tiles.offsets).all(axis=1)
        short = np.maximum(finite((wanted - tiles.offsets) * [-1, 1]), 0)
        step = 2 * short + 0.05 * halves[..., None] + 4 * np.spacing(abs(intervals))
        intervals = intervals + step * [-1, 1] * ~holds[:, None, None]
    # Halfway between what is needed and what is proved, so that another build of Arb proves it.
    least, most = np.sort([wanted, finite(tiles.offsets)], axis=0)
    return tiles._replace(offsets=np.clip(least / 2 + most / 2, least, most)), holds


def pursue(budget: Budget, reach: GrowingReach, allowance: int) -> tuple[GrowingReach, Doubts]:
    """Advance until the box is reached, a point of it is in doubt, or this many splits are made."""
    while True:
        reach, doubts = advance(budget, reach)
        if reach.done or reach.stuck or len(doubts.points) or len(reach.splits.axes) > allowance:
            return reach, doubts
