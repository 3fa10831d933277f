"""A closed mesh that keeps clear of one of a range's sets, and its file.

Take the outer set, or all that is not inner. In each cube of a lattice, a plane has the cube's
share of that set below it. A point of the lattice is covered if it lies below the plane of a cube
that it is a corner of. The mesh parts the covered points from the others, and each of its vertices
lies above the planes of all four cubes around it. So each triangle lies above its own cube's plane,
and the set, which joins a covered corner below that plane, is on the covered side of the mesh.
"""

import math
from itertools import product
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints
from verirange.base.errors import InputError
from verirange.files.writing import MESHES, ending, replacing
from verirange.kernel.geometry.grid import extent
from verirange.kernel.require import ordered
from verirange.kernel.rules.paving import Paving, common
from verirange.report.meshes.lattice import Lattice, lattice_around
from verirange.report.meshes.marching import CORNERS, Surface, at_corner, surface_of
from verirange.report.meshes.parts import parts_of
from verirange.report.meshes.planes import Planes, planes_over
from verirange.report.pictures.shapes import shapes_of

MOST_TRIANGLES = 100_000

_TRIANGLES_OF_A_BALL = 10  # times the square of the number of cubes across it
_COARSER = 0.95  # than seems enough, when a mesh has too many triangles
_CLEARANCE = 2  # quanta: a point that is less far above a plane leaves no place for a vertex


class Mesh(NamedTuple):
    vertices: Floats  # (v, 3)
    triangles: Ints  # (n, 3): anticlockwise, seen from outside


def require_solid(outputs: int) -> None:
    if outputs != 3:
        raise InputError(f"a mesh needs a range of three outputs, not {outputs}")


def mesh_of(paving: Paving, most: int, *, outer: bool) -> Mesh:
    """Around the outer set, or within the inner set, with at most so many triangles; maybe none."""
    require_solid(len(paving.hull))
    frame = shapes_of(paving).hull
    frame = frame if outer else common([frame, extent(paving.grid)])
    if not (ordered(frame).all() and (outer or paving.volume.inner)):
        return Mesh(np.zeros((0, 3)), np.zeros((0, 3), dtype=np.int64))
    count = math.isqrt(most // _TRIANGLES_OF_A_BALL)
    while True:
        lattice = lattice_around(frame, count, np.exp2(paving.grid.exponents))
        planes = planes_over(parts_of(paving, frame, lattice, outer=outer), lattice.shape)
        covered = _covered(planes, lattice)
        surface = surface_of(covered if outer else ~covered)
        if len(surface.triangles) <= most:
            return Mesh(_vertices(surface, covered, planes, lattice), surface.triangles)
        count = int(_COARSER * count * math.sqrt(most / len(surface.triangles)))


def _covered(planes: Planes, lattice: Lattice) -> Bools:
    covered = np.zeros(np.add(lattice.shape, 1), dtype=bool)
    for corner in CORNERS:
        heights = planes.heights((slice(None),), np.array(corner))
        at_corner(covered, corner)[...] |= heights <= _CLEARANCE / lattice.steps.min()
    return covered


def _vertices(surface: Surface, covered: Bools, planes: Planes, lattice: Lattice) -> Floats:
    """On each edge, the first place from its covered end that is above the four cubes' planes."""
    along, next_axis, last_axis = (np.eye(3, dtype=int)[(surface.axes + k) % 3] for k in range(3))
    forward = covered[tuple(surface.points.T)][:, None]
    starts, ways = surface.points + along * ~forward, np.where(forward, along, -along)
    shares = np.zeros(len(starts))
    for one, other in product((0, 1), repeat=2):
        corners = surface.points - one * next_axis - other * last_axis
        near, far = (planes.heights(tuple(corners.T), x - corners) for x in (starts, starts + ways))
        below = near < 0
        shares[below] = np.maximum(shares[below], near[below] / (near[below] - far[below]))
    steps = np.floor(shares[:, None] * lattice.steps) + 1
    vertices: Floats = (lattice.first + starts * lattice.steps + ways * steps) * lattice.quanta
    return vertices


def save_mesh(paving: Paving, path: str | PathLike[str], *, outer: bool) -> None:
    """Every format holds the vertices exactly."""
    from trimesh import Trimesh

    form = ending(path, MESHES)[1:]
    vertices, triangles = mesh_of(paving, MOST_TRIANGLES, outer=outer)
    if not len(triangles):
        thin = "the inner set is empty, or too thin for a mesh"
        raise InputError("the range is empty, so it has no mesh" if outer else thin)
    options: dict[str, Any] = {"digits": _decimals(vertices)} if form == "obj" else {}
    data: Any = Trimesh(vertices, triangles, process=False).export(file_type=form, **options)
    with replacing(path) as stream:
        stream.write(data.encode() if isinstance(data, str) else data)


def _decimals(values: Floats) -> int:
    """How many it takes to write them all exactly."""
    return max(float(x).as_integer_ratio()[1].bit_length() for x in np.unique(values).tolist())
