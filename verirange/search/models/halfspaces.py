"""The directions in which the leaves of a range's cover are bounded, and the leaves to split."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import combinations

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Bools, Floats, Ints, centres, radii
from verirange.kernel.rules.covers import cover_directions
from verirange.kernel.system import System
from verirange.search.models.ascent import gradients, maxima, subject_to
from verirange.search.models.cycles import Cycle
from verirange.search.models.leaves import Bounded
from verirange.search.models.shapes import Shape, across, normalised, rounding
from verirange.search.points import finite, inverses

_FLATS = 0.6  # for so many of its longest generators, beside its fan, a leaf has directions
_FAN_SHARE = 3 / 4  # of the normals that a wall may have
_MULTIPLIER_ROUNDS = 4
_HOPELESS = 2  # times the linear part: with a larger bound, nothing is found to be monotone
_POINTS = 4  # on the cycle, for each facet and each leaf
_BLAMED = 0.8  # the share of the blame that is acted on


def fan_size(system: System, loss: float) -> int:
    """Each gives two planes. k of those add about 3/k² to a disc, and 6/k to a ball."""
    if system.outputs == 1:
        return 1
    planes = math.sqrt(3 / loss) if system.outputs == 2 else 6 / loss
    normals = 2 if system.constraints else 1  # with multipliers, each plane needs its own
    return min(math.ceil(planes / 2), int(quotas.WALL_NORMALS * _FAN_SHARE) // normals)


@cache
def fan_of(count: int, r: int) -> Floats:
    """Directions that are evenly spread on half a circle, or half a sphere."""
    places = (np.arange(count) + 0.5) / max(count, 1)
    if r not in (2, 3):
        return normalised(np.random.default_rng(0).normal(size=(count, r)))
    if r == 2:
        return np.stack([np.cos(np.pi * places), np.sin(np.pi * places)], axis=1)
    turns, heights = np.pi * (1 + 5**0.5) * np.arange(count), places
    rings = np.sqrt(1 - heights**2)
    return np.stack([rings * np.cos(turns), rings * np.sin(turns), heights], axis=1)


def normals_for(shape: Shape, boxes: Floats, fan: int) -> Floats:
    """A fan in each leaf's own round frame, and the directions across its longest generators.

    With no fan the variables are few, and the generators are taken on each face of the leaf.
    """
    system, r, free = shape.system, shape.system.outputs, shape.system.graph.variables
    axes = np.eye(system.inputs)[list(free)]
    places = np.zeros((1, system.inputs)) if fan else np.vstack([axes, -axes])
    points = centres(boxes)[:, None] + places * radii(boxes)[:, None]
    _, slopes = gradients(system, points.reshape(-1, system.inputs), shape.frame)
    generators = slopes.reshape(len(boxes), -1, r, system.inputs) * radii(boxes)[:, None, None]
    frames = rounding(generators.mean(axis=1))
    vectors = finite(frames[:, None] @ generators).mT
    count = min(len(free), max(r, round(fan ** (1 / max(r - 1, 1)) * _FLATS)))
    lengths = np.linalg.norm(vectors, axis=3) * (places == 0)
    longest = np.argsort(-lengths, axis=2, kind="stable")[..., : count - (not fan)]
    vectors = np.take_along_axis(vectors, longest[..., None], axis=2)
    sides = list(combinations(range(longest.shape[2]), r - 1))
    flats = across(vectors[:, :, sides]) if r > 1 and sides else vectors[:, :, :0]
    ways = np.hstack(
        [flats.reshape(len(boxes), -1, r), np.tile(fan_of(fan, r), (len(boxes), 1, 1))]
    )
    weights = normalised(ways @ frames) @ shape.frame
    if not system.constraints:
        return np.asarray(weights)
    aims = subject_to(system, shape.sizes, np.hstack([weights, -weights]).reshape(-1, r))
    each = np.repeat(boxes, 2 * weights.shape[1], axis=0)
    found = maxima(system, each, centres(each), aims, _MULTIPLIER_ROUNDS).normals
    return found.reshape(len(boxes), -1, found.shape[1])


def worth_fixing(
    rng: np.random.Generator, shape: Shape, own: Bounded, cycle: Cycle | None
) -> Bools:
    """The offsets that fixing variables may lower, and that lie along the cycle, if any."""
    system, r, n = shape.system, shape.system.outputs, len(own.nodes)
    directions = cover_directions(system, own.normals)
    roots, slopes = gradients(system, centres(own.boxes), np.eye(r))
    linear = abs(directions[..., :r] @ (slopes * radii(own.boxes)[:, None])).sum(axis=2)
    heights = (own.offsets - directions @ roots[..., None]) * [-1, 1]
    wanted = heights < _HOPELESS * linear[..., None]
    wanted[:, :r] &= not system.constraints
    if cycle is None:
        return np.asarray(wanted)
    facets = np.arange(len(cycle.facets)).repeat(_POINTS + _POINTS * n // len(cycle.facets))
    shares = rng.dirichlet(np.ones(r), len(facets))[:, None]
    points, outward = (
        (shares @ cycle.images[cycle.facets[facets]])[:, 0],
        cycle.normals(shape.frame),
    )
    ways, along = (
        normalised(directions[..., :r] @ inverses(shape.frame)),
        np.zeros_like(wanted),
    )
    for i, held in enumerate(_holding(own, points)):
        cosines = (outward[np.unique(facets[held])] @ ways[i].T)[..., None] * [-1, 1]
        nearest = np.where(wanted[i], cosines, -np.inf).reshape(-1, wanted[i].size).argmax(axis=1)
        along[i].flat[nearest] = True
    return np.asarray(wanted & along)


def _holding(own: Bounded, points: Floats) -> Iterator[Ints]:
    """For each leaf, the points in its wall."""
    for box, normals, offsets in zip(*own.polytopes(points.shape[1]), strict=True):
        rows = np.flatnonzero(((box[:, 0] <= points) & (points <= box[:, 1])).all(axis=1))
        heights = points[rows] @ normals.T
        yield rows[((offsets[:, 0] <= heights) & (heights <= offsets[:, 1])).all(axis=1)]


def blamed(own: Bounded, points: Floats) -> tuple[Bools, float]:
    """The leaves with no end, or else those that hold most of some undecided points.

    Also returns the share of the points that any leaf holds. Cells are to blame for the rest.
    """
    if (endless := ~np.isfinite(own.offsets[:, : points.shape[1]]).all(axis=(1, 2))).any():
        return np.asarray(endless), 1.0
    held = list(_holding(own, points))
    blame = np.array(list(map(len, held)))
    order = np.argsort(-blame, kind="stable")
    enough = np.searchsorted(np.cumsum(blame[order]), _BLAMED * blame.sum())
    share = len(np.unique(np.concatenate(held))) / max(len(points), 1)
    return np.isin(np.arange(len(blame)), order[: enough + 1]), share
