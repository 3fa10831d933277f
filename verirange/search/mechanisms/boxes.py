"""Boxes of a few joints whose images reach well around given points of a mechanism's range."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Floats, Ints, spans
from verirange.kernel.mechanisms.joints import HALF, Motion
from verirange.search.cells.grids import as_outputs
from verirange.search.mechanisms.kinematics import Kinematics
from verirange.search.points import Cloud, cloud_of, finite, jets, nearest, preimages, scatter

_SAMPLES, _SPILL = 2**13, 0.15
_STARTS, _CANDIDATES = 6, 24  # samples from which a preimage is sought, of so many nearest
_WIDEST = np.pi  # the angle through which a box turns a joint; past it, its image may cancel itself
_OFFSET = 0.25  # the angle by which one joint is moved off a fold
_LINE = 12  # points each way along a joint, at which the Jacobian's sign is looked at
_MOST_JOINTS = 7  # among which a box has its three; those that move the point far are preferred


class Poses(NamedTuple):
    """Sample inputs of a mechanism."""

    kinematics: Kinematics
    cloud: Cloud


def poses_of(rng: np.random.Generator, kinematics: Kinematics) -> Poses:
    return Poses(
        kinematics, cloud_of(kinematics.system, scatter(rng, kinematics.system, _SAMPLES, _SPILL))
    )


def nearest_poses(rng: np.random.Generator, poses: Poses, targets: Floats) -> tuple[Floats, Floats]:
    """Inputs (n, ·) whose values are about the nearest to points (r, n), and how near, in units."""
    kinematics, cloud = poses
    points = as_outputs(kinematics.grid, targets + HALF)
    scale = np.full(len(targets), np.ldexp(kinematics.radius, kinematics.grid.exponents[0]))
    near = rng.permuted(nearest(cloud, scale, points, _CANDIDATES), axis=1)[:, :_STARTS]
    wanted = np.repeat(spans(points, points), _STARTS, axis=0)
    found, misses = preimages(kinematics.system, scale, cloud.inputs[near.ravel()], wanted)
    best = misses.reshape(-1, _STARTS).argmin(axis=1) + _STARTS * np.arange(len(points))
    return found[best], misses[best] * kinematics.radius


def box_around(
    rng: np.random.Generator, kinematics: Kinematics, motions: Sequence[Motion], pose: Floats
) -> Ints | None:
    """Knots (joints, 2) of a box at the pose, along whose axes the image does not fold.

    Below, each joint runs over its limits from 0 to 1.
    """
    lo, hi = kinematics.limits.T
    shares = finite((pose[list(kinematics.variables)] - lo) / (hi - lo))
    shares = np.where(kinematics.turning, shares % 1, shares)
    widest = _WIDEST / np.maximum(finite(kinematics.bends / kinematics.travels), _WIDEST)
    triples, places, jacobians = _lines(rng, kinematics, pose, shares, widest)
    first, last = _unfolded(places, _determinants(jacobians))
    first, last = _at_most(first, last, shares[triples], widest[triples])
    best = _roominess(
        jacobians[:, 0, _LINE], first - shares[triples], last - shares[triples]
    ).argmax()

    box = spans(shares, shares)
    box[triples[best]] = spans(first[best], last[best])
    knots = np.rint(box * [[motion.pieces] for motion in motions]).astype(np.int64)
    sides = np.diff(knots)[triples[best], 0]
    fits = (sides > 0).all() and (sides.prod() // sides).sum() <= quotas.FACE_QUADS
    return knots if fits else None


def _lines(
    rng: np.random.Generator, kinematics: Kinematics, pose: Floats, shares: Floats, widest: Floats
) -> tuple[Ints, Floats, Floats]:
    """Triples (n, 3) of joints, places (n, 3, points) along each, and the triple's Jacobian there.

    The pose is often on a fold, so a triple's lines cross a little way off it, along one of them.
    """
    count, (lo, hi) = min(len(shares), _MOST_JOINTS), kinematics.limits.T
    chosen = np.sort(np.argsort(kinematics.travels * rng.random(len(shares)))[-count:])
    ends, axes = (
        np.where(kinematics.turning, [[-np.inf], [np.inf]], [[0], [1]]),
        np.diag(widest)[chosen],
    )
    moves = np.vstack([axes, -axes]) * (_OFFSET / _WIDEST)
    steps = np.linspace(-1, 1, 2 * _LINE + 1)[:, None, None] * axes
    lines = ((shares + moves).clip(*ends)[:, None, None] + steps).clip(*ends)
    inputs = np.tile(pose, (*lines.shape[:-1], 1))  # (moves, points, the line's joint, inputs)
    inputs[..., kinematics.variables] = lo + lines * (hi - lo)
    slopes = (jets(kinematics.system, inputs)[1][..., kinematics.variables] * (hi - lo))[
        ..., chosen
    ]

    triples = np.array(list(combinations(range(count), kinematics.system.outputs)))
    moved = np.hstack([triples, triples + count]).reshape(-1, 1)
    triples = np.repeat(triples, len(moved) // len(triples), axis=0)
    places = np.diagonal(lines[..., chosen], axis1=2, axis2=3)[moved, :, triples]
    jacobians = np.take_along_axis(slopes[moved, :, triples], triples[:, None, None, None], axis=-1)
    return chosen[triples], places, jacobians


def _determinants(matrices: Floats) -> Floats:
    return np.asarray((matrices[..., 0] * _faces(matrices)[..., 0]).sum(-1))


def _faces(matrices: Floats) -> Floats:
    """The cofactors: for each column, a normal to the others that is as long as they are large."""
    if matrices.shape[-1] == 2:
        return np.asarray(matrices[..., ::-1, ::-1] * [[1, -1], [-1, 1]])
    return np.cross(np.roll(matrices, 2, axis=-1), np.roll(matrices, 1, axis=-1), axis=-2)


def _unfolded(places: Floats, determinants: Floats) -> tuple[Floats, Floats]:
    """For lines of points: the stretch around the middle one on which the sign stays."""
    signed = determinants * np.sign(determinants[..., _LINE, None])
    first, last = (_root(places[..., _LINE::way], signed[..., _LINE::way]) for way in (-1, 1))
    return first, last


def _root(places: Floats, values: Floats) -> Floats:
    """About where the values on each line first fall to 0, or else its end."""
    fallen = values <= 0
    pairs = (fallen.argmax(axis=-1, keepdims=True) - [1, 0]).clip(0)
    (a, b), (at_a, at_b) = (np.take_along_axis(x, pairs, -1).T for x in (places, values))
    roots = a + (b - a) * finite(at_a / (at_a - at_b))
    return np.where(fallen.any(axis=-1), roots.T, places[..., -1])


def _at_most(first: Floats, last: Floats, middles: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """Stretches cut down to these widths, as evenly around the middles as they allow."""
    first = (middles - widths / 2).clip(first, np.maximum(last - widths, first))
    return first, np.minimum(last, first + widths)


def _roominess(jacobians: Floats, first: Floats, last: Floats) -> Floats:
    """About the size of a ball at the pose in each box's image, for boxes that have it at 0."""
    faces = _faces(jacobians)
    heights = finite(abs(_determinants(jacobians))[:, None] / np.linalg.norm(faces, axis=1))
    rooms = last - first + 2 * np.minimum(-first, last).clip(0)
    return finite(1 / (1 / (heights * rooms)).sum(axis=1))
