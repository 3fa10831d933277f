"""Marching cubes: a closed surface between the solid points of a lattice and the others.

An edge is a point and an axis, along which it leads to the next point. The surface has a vertex on
each edge that has one solid end, and each of its triangles lies in one cube.
"""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Ints

Corner = tuple[int, ...]
Edge = frozenset[Corner]

CORNERS: list[Corner] = list(product((0, 1), repeat=3))
_ROUND = ((0, 0), (1, 0), (1, 1), (0, 1))


class Surface(NamedTuple):
    points: Ints  # (vertices, 3): the lower end of each one's edge
    axes: Ints  # (vertices,)
    triangles: Ints  # (n, 3): anticlockwise, seen from outside


def surface_of(solid: Bools) -> Surface:
    """No point on the lattice's own faces may be solid."""
    cases = sum(at_corner(solid, corner).astype(int) << k for k, corner in enumerate(CORNERS))
    cubes = np.argwhere((cases != 0) & (cases != 2 ** len(CORNERS) - 1))
    own = np.asarray(cases)[tuple(cubes.T)]
    found = [np.zeros((0, 3, 4), dtype=np.int64)]
    for case in np.unique(own).tolist():
        edges = np.pad(cubes[own == case], [(0, 0), (0, 1)])[:, None, None] + _triangles(case)
        found.append(edges.reshape(-1, 3, 4))
    shape = (*solid.shape, 3)
    numbers = np.ravel_multi_index(tuple(np.concatenate(found).reshape(-1, 4).T), shape)
    distinct, triangles = np.unique(numbers, return_inverse=True)
    *points, axes = np.unravel_index(distinct, shape)
    return Surface(np.transpose(points), axes, triangles.reshape(-1, 3))


def at_corner(points: Bools, corner: Corner) -> Bools:
    """A view of the lattice's points, with that corner of each cube."""
    return points[tuple(slice(1, None) if side else slice(-1) for side in corner)]


@cache
def _faces() -> list[list[Corner]]:
    """The corners of each face of a cube, anticlockwise as seen from outside."""
    return [
        [tuple(np.roll([side, *pair], axis).tolist()) for pair in _ROUND[:: 1 if side else -1]]
        for axis, side in product(range(3), (0, 1))
    ]


@cache
def _triangles(case: int) -> Ints:
    """(n, 3, 4): edges, each a corner and an axis. The case has a bit for each solid corner."""
    solid = {corner for k, corner in enumerate(CORNERS) if case >> k & 1}
    following = dict(pair for face in _faces() for pair in _segments(face, solid))
    triangles = []
    while following:
        loop = [next(iter(following))]
        while (edge := following.pop(loop[-1])) != loop[0]:
            loop.append(edge)
        triangles += _fan(loop)
    return np.array([[(*min(x), np.ptp(list(x), axis=0).argmax()) for x in t] for t in triangles])


def _segments(face: list[Corner], solid: set[Corner]) -> Iterator[tuple[Edge, Edge]]:
    """Across a face, around each run of solid corners. The next cube has them reversed."""
    crossed = [(a, b) for a, b in pairwise([*face, face[0]]) if (a in solid) != (b in solid)]
    for one, other in pairwise([*crossed, *crossed[:1]]):
        if one[1] in solid:
            yield frozenset(one), frozenset(other)


def _fan(loop: list[Edge]) -> list[tuple[Edge, Edge, Edge]]:
    """Triangles that fill a loop. No new side lies in a face, where the next cube might put one."""
    turns = (loop[k:] + loop[:k] for k in range(len(loop)))
    apex, *rim = next(x for x in turns if not any(_share_a_face(x[0], y) for y in x[2:-1]))
    return [(apex, *pair) for pair in pairwise(rim)]


def _share_a_face(one: Edge, other: Edge) -> bool:
    return any(one | other <= set(face) for face in _faces())
