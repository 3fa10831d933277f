"""Boxes of a few joints whose images reach well around given points of a mechanism's range."""

from itertools import combinations

import numpy as np

from verirange.base.arrays import Floats, Ints, spans
from verirange.search.mechanisms.kinematics import Kinematics
from verirange.search.mechanisms.poses import Arm, jets
from verirange.search.points import finite

_WIDEST = np.pi  # the angle through which a box turns a joint; past it, its image may cancel itself
_OFFSET = 0.25  # the angle by which one joint is moved off a fold
_LINE = 8  # points each way along a joint, at which the Jacobian's sign is looked at
_MOST_JOINTS = 7  # among which a box has its three; those that move the point far are preferred


def box_around(rng: np.random.Generator, kinematics: Kinematics, arm: Arm, pose: Floats) -> Floats:
    """A box (joints, 2) at the pose, along whose axes the image does not fold.

    In the plane, a triple of joints is a pair.
    """
    shares = np.where(arm.turning, pose % 1, pose)
    widest = _WIDEST / np.maximum(finite(kinematics.bends / kinematics.travels), _WIDEST)
    triples, places, jacobians = _lines(rng, kinematics, arm, shares, widest)
    first, last = _unfolded(places, _determinants(jacobians))
    first, last = _at_most(first, last, shares[triples], widest[triples])
    best = _roominess(
        jacobians[:, 0, _LINE], first - shares[triples], last - shares[triples]
    ).argmax()
    box = spans(shares, shares)
    box[triples[best]] = spans(first[best], last[best])
    return box


def _lines(
    rng: np.random.Generator, kinematics: Kinematics, arm: Arm, shares: Floats, widest: Floats
) -> tuple[Ints, Floats, Floats]:
    """Triples (n, 3) of joints, places (n, 3, points) along each, and the triple's Jacobian there.

    The pose is often on a fold, so a triple's lines cross a little way off it, along one of them.
    """
    count = min(len(shares), _MOST_JOINTS)
    chosen = np.sort(np.argsort(kinematics.travels * rng.random(len(shares)))[-count:])
    axes = np.diag(widest)[chosen]
    moves = np.vstack([axes, -axes]) * (_OFFSET / _WIDEST)
    steps = np.linspace(-1, 1, 2 * _LINE + 1)[:, None, None] * axes
    lines = arm.within(arm.within(shares + moves)[:, None, None] + steps)
    slopes = jets(arm, lines.reshape(-1, len(shares)))[1][..., chosen]
    slopes = slopes.reshape(*lines.shape[:-1], -1, count)  # (moves, points, the line's joint, ...)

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
