"""A box of joints with its faces, and how much of some cells it reaches."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, groups, pick
from verirange.base.errors import InvalidCertificate
from verirange.kernel.geometry import slabs
from verirange.kernel.geometry.cells import Cells
from verirange.kernel.geometry.polytopes import FAR
from verirange.kernel.mechanisms import faces
from verirange.kernel.mechanisms.joints import Motion
from verirange.kernel.mechanisms.windings import Surface, corners_of, surface_of
from verirange.search.cells.shares import slab_shares, sums, whole_normals

NO_HOST = -1

_WALL_MERIT, _WALL_HOPE = 0.1, 0.5  # of a wall's share: what it counts for, and may yet give


class Host(NamedTuple):
    box: Floats
    """(joints, 2), where each joint runs from 0 to 1."""
    knots: Ints
    surface: Surface
    sign: float
    """It is -1 if the faces are turned inward."""


class Reached(NamedTuple):
    """For each of some cells."""

    hosts: Ints
    normals: Ints
    doubted: Ints
    shares: Floats
    """Of the cell, that is reached."""
    walls: Floats
    """And that lies among the host's faces."""

    @property
    def merits(self) -> Floats:
        return self.shares + _WALL_MERIT * self.walls

    @property
    def hopes(self) -> Floats:
        """About what its children would reach of it."""
        return self.shares + _WALL_HOPE * self.walls


class Offers(NamedTuple):
    """Pairs of a cell and a host."""

    keys: Ints
    corners: Ints
    levels: Ints
    hosts: Ints
    merits: Floats
    """Of the host that the cell has. One that cannot do better is not looked at closely."""
    cut: Bools
    """Some of the cell is out of reach."""

    @property
    def cells(self) -> Cells:
        return Cells(self.keys, self.corners, self.levels)


def unreached(cells: Cells) -> Reached:
    count = len(cells.keys)
    doubted = np.repeat(slabs.EVERYTHING, count, axis=1)
    return Reached(np.full(count, NO_HOST), 0 * cells.corners, doubted, *np.zeros((2, count)))


def host_of(motions: Sequence[Motion], box: Floats) -> Host | None:
    """None if the box is flat, or too large, once its ends are knots."""
    knots = np.rint(box * [[motion.pieces] for motion in motions]).astype(np.int64)
    try:
        surface = surface_of(motions, knots)
    except InvalidCertificate:
        return None
    r = len(surface.vertices)
    ends = surface.vertices.take([0, -1], axis=2).take([0, -1], axis=-1)  # of each patch
    corners = np.array(corners_of(ends, r), dtype=np.float64)
    volume = (_areas(corners) * corners.mean(axis=0)).sum()
    return Host(box, knots, surface, float(np.copysign(1, volume)))


def _areas(corners: Floats) -> Floats:
    """For quads (corners, r, ...): normals that are as long as they are large."""
    if len(corners) == 2:
        x, y = corners[1] - corners[0]
        return np.array([y, -x])
    (x, y, z), (u, v, w) = corners[2] - corners[0], corners[3] - corners[1]
    return np.array([y * w - z * v, z * u - x * w, x * v - y * u])


def reached_by(hosts: Mapping[int, Host], offers: Offers) -> Reached:
    """Each cell is cut across the mean normal of its host's faces in it."""
    cells, found = offers.cells, unreached(offers.cells)
    parts = [
        (host, rows[part])
        for rows in groups(offers.hosts[:, None])
        for host in [hosts[offers.hosts[rows[0]]]]
        for part in faces.parts_of(host.surface, len(rows))
    ]
    walls = found.doubted.copy()
    for host, rows in parts:
        found.normals[:, rows], walls[:, rows] = _walls(host, pick(cells, rows))
    below = np.array([found.doubted[0], walls[0]])
    shares, among = (
        slab_shares(cells.corners, cells.far_corners, found.normals, x) for x in (below, walls)
    )
    found = found._replace(hosts=offers.hosts, shares=shares, walls=among.clip(0))
    hopeful = (found.merits > offers.merits) & (shares > 0) & ~(offers.cut & (shares == 1))
    for host, rows in ((host, rows[hopeful[rows]]) for host, rows in parts):
        if len(rows):
            own = pick(cells, rows), found.normals[:, rows], walls[0, rows]
            found.doubted[:, rows] = faces.doubted_above(host.surface, *own)
    return found._replace(shares=shares * (found.doubted[0] > -FAR))


def _walls(host: Host, cells: Cells) -> tuple[Ints, Ints]:
    """The normals, and the slabs across them that hold the faces."""
    quads, total = list(faces.quads_in(host.surface, cells)), np.zeros(cells.corners.shape)
    for rows, corners in quads:
        total += [sums(cells.keys.shape, rows, x) for x in _areas(corners.astype(np.float64))]
    normals = whole_normals(host.sign * total)
    lo, hi = (way * faces.floors_of(host.surface, cells, way * normals, quads) for way in (1, -1))
    return normals, np.array([lo, hi])
