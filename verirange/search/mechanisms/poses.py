"""A mechanism in floats, from its maps at the knots. Each joint runs from 0 to 1."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats
from verirange.base.work import spend
from verirange.kernel.mechanisms.joints import Motion
from verirange.kernel.stages.maps import POINT
from verirange.search.points import solutions_of

_WORK_PER_JOINT, _WORK_PER_POSE = 70_000, 200
_SAMPLES, _SPILL = 2**12, 0.1  # the share of the samples' joints that lie at each limit
_STARTS, _CANDIDATES = 4, 16  # samples from which a pose is sought, of so many nearest
_STEPS_PER_JOINT = 3
_STRAIGHT = 0.1  # a slide counts as if it turned by this angle
_FIRST_DAMPING, _BOLDER, _WARIER = 1.0, 0.6, 4.0


class Arm(NamedTuple):
    """Lengths are in radii of the range."""

    maps: list[Floats]
    """For each joint, (2, 2, outputs, states + 1, pieces).

    At the start of a piece, then their rise along it: its affine map, and the slope of that.
    """
    turning: Bools
    strides: Floats
    """For each joint: a step that bends the point's path about as much as any other's."""
    samples: Floats  # (n, joints)
    points: Floats  # (n, r): theirs

    def within(self, poses: Floats) -> Floats:
        return np.where(self.turning, poses, poses.clip(0, 1))


def arm_of(rng: np.random.Generator, motions: Sequence[Motion], radius: float) -> Arm:
    maps = []
    for motion in motions:
        own = np.hstack([motion.matrices / 2**POINT, motion.shifts[:, None] / radius])
        slopes = np.gradient(own, axis=2, edge_order=2) * motion.pieces
        both = np.array([own, slopes])
        maps.append(np.array([both[..., :-1], np.diff(both)]))
    samples = rng.uniform(-_SPILL, 1 + _SPILL, (_SAMPLES, len(maps)))
    bends = [(x.bend * x.pieces + _STRAIGHT * x.chord) * x.pieces / radius for x in motions]
    turning = np.array([motion.turning for motion in motions])
    arm = Arm(maps, turning, np.power(bends, -0.5), samples, samples)
    return arm._replace(samples=arm.within(samples), points=jets(arm, arm.within(samples))[0])


def jets(arm: Arm, poses: Floats) -> tuple[Floats, Floats]:
    """The points (n, r) of poses (n, joints), and their Jacobians (n, r, joints)."""
    spend(len(arm.maps) * (_WORK_PER_JOINT + _WORK_PER_POSE * len(poses)))
    point, steps = np.zeros((0, len(poses))), []
    for maps, shares in zip(arm.maps, np.where(arm.turning, poses % 1, poses).T, strict=True):
        places = shares * maps.shape[-1]
        pieces = np.minimum(places.astype(np.int64), maps.shape[-1] - 1)
        first, rise = maps.take(pieces, axis=-1)
        own = first + (places - pieces) * rise
        point, slope = np.einsum("kijn,jn->kin", own[:, :, :-1], point) + own[:, :, -1]
        steps.append((own[0, :, :-1], slope))
    later, slopes = np.eye(len(point))[..., None], []  # the product of the later joints' matrices
    for matrix, slope in reversed(steps):
        slopes.append(np.einsum("ijn,jn->in", later, slope))
        later = np.einsum("ijn,jkn->ikn", later, matrix)
    return point.T, np.ascontiguousarray(np.transpose(slopes[::-1]))


def nearest_poses(
    rng: np.random.Generator, arm: Arm, beacons: Floats, targets: Floats
) -> tuple[Floats, Floats]:
    """Poses whose points are about the nearest to some targets (n, r), and how near.

    Each first goes toward a beacon. One that is far off shows best how to stretch toward an edge.
    """
    distances = (arm.points**2).sum(axis=1) - 2 * targets @ arm.points.T
    near = np.argpartition(distances, _CANDIDATES, axis=1)[:, :_CANDIDATES]
    poses = arm.samples[rng.permuted(np.sort(near), axis=1)[:, :_STARTS].ravel()]
    for aims in (beacons, targets):
        poses, misses = _toward(arm, poses, aims.repeat(_STARTS, axis=0))
    best = misses.reshape(-1, _STARTS).argmin(axis=1) + _STARTS * np.arange(len(targets))
    return poses[best], misses[best]


def _toward(arm: Arm, poses: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """By damped Gauss-Newton within the limits."""
    points, slopes = jets(arm, poses)
    errors, damping = points - targets, np.full(len(poses), _FIRST_DAMPING)
    for _ in range(_STEPS_PER_JOINT * len(arm.maps)):
        misses, own = np.linalg.norm(errors, axis=1), slopes * arm.strides
        ridge = (damping * misses)[:, None, None] * np.eye(targets.shape[1])
        for _ in range(2):  # the second time, without the joints that push against a limit
            steps = -(own.mT @ solutions_of(own @ own.mT + ridge, errors[..., None]))[..., 0]
            own = own * (arm.turning | np.where(steps < 0, poses > 0, poses < 1))[:, None]
        moved = arm.within(poses + steps * arm.strides)
        points, tried = jets(arm, moved)
        better = np.linalg.norm(points - targets, axis=1, keepdims=True) < misses[:, None]
        poses, errors = np.where(better, moved, poses), np.where(better, points - targets, errors)
        slopes = np.where(better[..., None], tried, slopes)
        damping = damping * np.where(better[:, 0], _BOLDER, _WARIER)
    return poses, np.linalg.norm(errors, axis=1)
