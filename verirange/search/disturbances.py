"""The box of disturbances: cut into pieces, and searched for values that bar a point."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, centres, joined, radii, spans, take
from verirange.kernel.system import System
from verirange.search.points import FOUND, Survey, as_boxes, corners, nearest, preimages
from verirange.search.trees import Leaves, Splits, best_axes, halve, root, shares

_MOST_PIECES = 64
_STARTS, _TRIES, _ROUNDS = 3, 12, 6


class Pieces(NamedTuple):
    splits: Splits
    leaves: Leaves


def first_pieces(system: System) -> Pieces:
    return Pieces(Splits(), root(system.disturbances.outward))


def halved(system: System, pieces: Pieces) -> Pieces | None:
    """Each piece cut across its longest side; None if they are too many, or single points."""
    whole, leaves = system.disturbances.outward, pieces.leaves
    share = shares(leaves.boxes, whole) * (radii(system.disturbances.inward) > 0)
    if not share.any() or len(share) >= _MOST_PIECES:
        return None
    axes = best_axes(share, share)
    splits, halves = halve(pieces.splits, take(leaves, axes >= 0), axes[axes >= 0], whole)
    return Pieces(splits, joined([take(leaves, axes < 0), halves]))


def meeting(system: System, boxes: Floats) -> Floats:
    """Boxes of disturbances, stretched to their limits if they lie in the rounding beyond those."""
    points = as_boxes(system.disturbances, centres(boxes))
    return spans(np.minimum(boxes, points)[..., 0], np.maximum(boxes, points)[..., 1])


def first_cases(system: System) -> Floats:
    """(n, d): the corners and the centre."""
    box = system.disturbances.outward
    return np.unique(np.vstack([corners(box), centres(box)]), axis=0)


def approach(survey: Survey, boxes: Floats, cases: Floats) -> tuple[Floats, Floats]:
    """For each box of outputs and each case: how near the outputs come, and at which inputs."""
    system, cloud, scale = survey
    shape = (len(boxes), cases.shape[-2])
    if not len(cloud.inputs):
        return np.full(shape, np.inf), np.zeros((*shape, system.inputs))
    aims = np.clip(np.median(cloud.outputs, axis=0), boxes[..., 0], boxes[..., 1])
    starts = np.repeat(
        cloud.inputs[nearest(cloud, scale, aims, _STARTS)][:, None], shape[1], axis=1
    )
    starts[..., system.variables :] = cases[..., None, :]
    wanted = np.repeat(boxes, shape[1] * _STARTS, axis=0)
    points, distances = preimages(
        system, scale, starts.reshape(-1, system.inputs), wanted, steps=25
    )
    distances, points = distances.reshape(starts.shape[:3]), points.reshape(starts.shape)
    best = np.take_along_axis(points, distances.argmin(axis=2)[..., None, None], axis=2)
    return distances.min(axis=2), best[:, :, 0]


def hardest(
    rng: np.random.Generator, survey: Survey, points: Floats, starts: Floats
) -> tuple[Floats, Floats]:
    """For each point of outputs, disturbances that keep the outputs far from it, and how far."""
    box, each = survey.system.disturbances.outward, np.arange(len(points))
    for reach in 2 * 0.25 ** np.arange(_ROUNDS):
        moves = rng.uniform(-reach, reach, (len(points), _TRIES, len(box))) * radii(box)
        moves[:, 0] = 0
        tried = np.clip(starts[:, None] + moves, box[:, 0], box[:, 1])
        distances, _ = approach(survey, spans(points, points), tried)
        starts = tried[each, distances.argmax(axis=1)]
    return starts, distances.max(axis=1)


def new_cases(rng: np.random.Generator, survey: Survey, points: Floats, cases: Floats) -> Floats:
    """A few disturbances that bar some of the points, of those that none of the cases bars."""
    points = points[approach(survey, spans(points, points), cases)[0].max(axis=1) <= FOUND][:8]
    if not len(points):
        return cases[:0]
    box = survey.system.disturbances.outward
    found, distances = hardest(rng, survey, points, np.tile(centres(box), (len(points), 1)))
    # Near-equal values would each cost a sheet and do the same.
    places = np.round((found - box[:, 0]) / np.maximum(radii(box), 5e-324) * 2 * len(cases))
    return found[distances > 100 * FOUND][
        np.unique(places[distances > 100 * FOUND], axis=0, return_index=True)[1]
    ]
