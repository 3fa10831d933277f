"""Balls that a box of joints reaches, since its faces wind round them (proofs/mechanisms.md)."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Array, Bools, Ints
from verirange.base.work import spend
from verirange.kernel.geometry.polytopes import FAR
from verirange.kernel.mechanisms.joints import RIGID_BITS, Motion, roots_below, squares_of
from verirange.kernel.require import require
from verirange.kernel.stages.maps import POINT

_WORK_PER_BATCH, _WORK_PER_PAIR = 400_000, 100
_WORK_PER_JOINT, _WORK_PER_VERTEX = 500_000, 25
_PAIRS = 2**17  # of a point and a patch, or of a point and a vertex, that are taken at once
_ROUNDING = 2  # at least the length of what rounding down takes from a vertex
_NEXT, _LAST = [1, 2, 0], [2, 0, 1]  # the other two corners of a triangle


class Surface(NamedTuple):
    """The images of a box's faces, as patches of vertices that all face outward."""

    vertices: Array  # (3, patches, side, side), or in the plane (2, patches, side)
    lo: Ints  # (r, patches): a box around each
    hi: Ints
    spreads: Ints
    """For each patch: the corners of each quad are within the root of this of some point."""
    slack: int
    """The true image of a quad is within this of its corners' convex hull."""


def placed(motions: Sequence[Motion], knots: Sequence[Ints]) -> Ints:
    """(r, ...): the point, by the map at one knot of each joint. The knots broadcast together."""
    point: list[Ints] = []
    for motion, own in zip(motions, knots, strict=True):
        own = own % motion.pieces if motion.turning else own
        rows = zip(motion.matrices[..., own], motion.shifts[:, own], strict=True)
        point = [(sum(map(np.multiply, row, point)) >> POINT) + shift for row, shift in rows]
    return np.array(point)


def quads_of(motions: Sequence[Motion], box: Ints) -> int:
    """How many there are in half the faces. The box (k, 2) has each joint's first and last knot."""
    pieces, turning = np.array([(motion.pieces, motion.turning) for motion in motions]).T
    spare = pieces * turning  # a turn's knots repeat
    require(
        ((box[:, 0] >= -spare) & (box[:, 1] <= pieces + spare) & (box[:, 0] <= box[:, 1])).all(),
        "its knots are out of order or of bounds",
    )
    widths = [last - first for first, last in box.tolist() if first < last]
    require(len(widths) == len(motions[-1].shifts), "it does not move one joint for each output")
    quads = sum(math.prod(widths) // width for width in widths)
    require(quads <= quotas.FACE_QUADS, "its faces have too many vertices")
    return quads


def surface_of(motions: Sequence[Motion], box: Ints) -> Surface:
    per_patch, widths = math.isqrt(quads_of(motions, box)), box[:, 1] - box[:, 0]
    r = len(pivots := np.flatnonzero(widths))
    side, within = (math.isqrt(per_patch) if r == 3 else per_patch) + 1, tuple(range(1 - r, 0))
    faces = (placed(motions, knots) for knots in (_faces if r == 3 else _edges)(box, pivots, side))
    vertices = np.concatenate([x.reshape(r, -1, *[side + 1] * (r - 1)) for x in faces], axis=1)
    corners = corners_of(vertices, r)
    middles = (corners[0] + corners[r - 1]) >> 1
    spreads = np.max([squares_of(corner - middles).max(axis=within) for corner in corners], axis=0)
    slack = 0
    for motion, width in zip(motions, widths, strict=True):
        slack += (slack >> RIGID_BITS) + 1 + motion.error + _ROUNDING + motion.bulge * bool(width)
    spend(len(motions) * (_WORK_PER_JOINT + _WORK_PER_VERTEX * vertices[0].size))
    vertices = vertices.astype(np.int32)  # they are within HALF of 0
    return Surface(vertices, vertices.min(axis=within), vertices.max(axis=within), spreads, slack)


def _faces(box: Ints, pivots: Ints, side: int) -> Iterator[list[Ints]]:
    """For each face, the knots of its patches. Past its end, the last knot is repeated."""
    for turn in range(3):
        others = np.roll(pivots, turn)[1:]
        for end, (first, second) in ((1, others), (0, others[::-1])):
            knots = list(box[:, end].reshape(-1, 1, 1, 1, 1))
            knots[first] = _patches(box[first], side)[:, None, :, None]
            knots[second] = _patches(box[second], side)[None, :, None, :]
            yield knots


def _edges(box: Ints, pivots: Ints, side: int) -> Iterator[list[Ints]]:
    """The same for a box of two joints."""
    for turn, along in enumerate(pivots):
        for end in range(2):
            knots = list(box[:, end].reshape(-1, 1, 1))
            knots[along] = _patches(box[along], side)[:, :: 1 if end == turn else -1]
            yield knots


def _patches(ends: Ints, side: int) -> Ints:
    lo, hi = ends
    return np.asarray(np.minimum(np.arange(lo, hi, side)[:, None] + np.arange(side + 1), hi))


def corners_of(vertices: Array, r: int) -> list[Array]:
    """Those of each quad, in turn."""
    lower, upper = slice(None, -1), slice(1, None)
    if r == 2:
        return [vertices[..., lower], vertices[..., upper]]
    turn = (lower, lower), (upper, lower), (upper, upper), (lower, upper)
    return [vertices[..., i, j] for i, j in turn]


def quads_within(vertices: Array, codes: Array) -> tuple[Ints, Ints]:
    """The quads whose corners share no bit of their codes: their patches, and (corners, r, n)."""
    r = len(vertices)
    shared = np.ones_like(codes)  # at each quad's first corner
    corners_of(shared, r)[0][:] = reduce(np.bitwise_and, corners_of(codes, r))
    firsts, numbers = np.flatnonzero(shared == 0), np.arange(codes[0].size).reshape(codes[0].shape)
    steps = np.array([own.flat[0] for own in corners_of(numbers, r)])
    corners = vertices.reshape(r, -1).take(firsts + steps[:, None], axis=1)
    return firsts // numbers.size, corners.swapaxes(0, 1).astype(np.int64)


def depths(surface: Surface, points: Ints) -> Ints:
    """For each point (r, n), the radius of an open ball around it that the box reaches; or 0."""
    found = np.zeros(points.shape[1], dtype=np.int64)
    size = _PAIRS // len(surface.spreads) + 1
    for start in range(0, len(found), size):
        some = points[:, start : start + size]
        spend(_WORK_PER_BATCH + _WORK_PER_PAIR * some.shape[1] * len(surface.spreads))
        rows = np.flatnonzero(wound(surface, some))
        found[start + rows] = roots_below(_least_squares(surface, some[:, rows])) - surface.slack
    return np.maximum(found, 0)


def _least_squares(surface: Surface, points: Ints) -> Ints:
    """A bound on the squared distance from each point to the convex hull of every quad."""
    vertices, own = surface.vertices.reshape(*surface.lo.shape, -1), points[..., None]
    found = squares_of(vertices[:, None, :, 0] - own).min(axis=1, initial=FAR)  # any would do
    gaps = np.maximum(np.maximum(surface.lo[:, None] - own, own - surface.hi[:, None]), 0)
    for rows, patches in batches(surface, squares_of(gaps) < found[:, None]):
        least = squares_of(vertices[:, patches] - own[:, rows]).min(axis=1)
        np.minimum.at(found, rows, least - surface.spreads[patches])
    return np.asarray(found)


def batches(surface: Surface, chosen: Bools) -> Iterator[tuple[Ints, Ints]]:
    """The chosen pairs of a point and a patch, some at a time."""
    rows, patches = np.nonzero(chosen)
    size = _PAIRS // surface.vertices[0, 0].size + 1
    return ((rows[i : i + size], patches[i : i + size]) for i in range(0, len(rows), size))


def wound(surface: Surface, points: Ints) -> Bools:
    """Whether the triangles cross each point's ray along the last axis unequally often each way.

    It is False too where a ray may touch an edge.
    """
    own = points[..., None]
    over = reduce(
        np.logical_and, [*(surface.lo[:-1, None] <= own[:-1]), *(own <= surface.hi[:, None])]
    )
    totals, grazes = np.zeros((2, points.shape[1]), dtype=np.int64)
    for rows, patches in batches(surface, over):
        if len(points) == 2:
            np.add.at(totals, rows, _segments_crossed(surface, points, rows, patches))
            continue
        owners, triangles = _triangles_over(surface, points, rows, patches)
        signs, grazed = _crossings(*triangles)
        np.add.at(totals, owners, signs)
        grazes[owners[grazed]] = 1
    return np.asarray((totals != 0) & (grazes == 0))


def _segments_crossed(surface: Surface, points: Ints, rows: Ints, patches: Ints) -> Ints:
    """For each pair, the sum of the signs. A vertex on the ray's line counts as left of it."""
    x, y = surface.vertices[:, patches] - points[:, rows, None]
    signs = np.diff((x > 0).astype(np.int64))
    above = signs * (y[:, :-1] * x[:, 1:] - y[:, 1:] * x[:, :-1]) > 0
    return np.asarray((signs * above).sum(axis=1))


def _triangles_over(surface: Surface, points: Ints, rows: Ints, patches: Ints) -> tuple[Ints, Ints]:
    """Those that a ray may meet: the ray's point, and (axes, corners, n) as seen from there."""
    vertices = surface.vertices.take(patches, axis=1)
    x, y = vertices[:2] - points[:2, rows, None, None].astype(vertices.dtype)
    pairs, corners = quads_within(vertices, _bearings(x, y))
    rows = rows[pairs]
    a, b, c, d = corners - points[:, rows]
    return np.tile(rows, 2), np.concatenate([[a, b, c], [a, c, d]], axis=2).swapaxes(0, 1)


def _crossings(x: Ints, y: Ints, z: Ints) -> tuple[Ints, Bools]:
    """The sign with which the ray from 0 crosses each triangle, and whether it may graze it."""
    weights = x[_NEXT] * y[_LAST] - y[_NEXT] * x[_LAST]  # of the corners, for the point on the ray
    crossed = abs(np.sign(weights).sum(axis=0)) == len(weights)
    missed = (weights > 0).any(axis=0) & (weights < 0).any(axis=0)
    missed |= np.bitwise_and.reduce(_bearings(x, y)) != 0
    above = crossed.copy()
    above[crossed] = (abs(weights[:, crossed]).astype(object) * z[:, crossed]).sum(axis=0) > 0
    return np.sign(weights[0]) * above, ~crossed & ~missed


def _bearings(x: Ints, y: Ints) -> Array:
    """A bit for each side of the two axes on which a point lies. Points that share one miss 0."""
    left, right, below, above = (side.view(np.uint8) for side in (x < 0, x > 0, y < 0, y > 0))
    return np.asarray(left + 2 * right + 4 * below + 8 * above)
