"""A mechanism's sets, from a ball outside and a box for each cell (proofs/mechanisms.md)."""

from collections.abc import Sequence

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Ints, groups, pick
from verirange.kernel.claims import Balls, Mechanism
from verirange.kernel.enclosures.evaluator import Evaluator, Mapper
from verirange.kernel.geometry import slabs
from verirange.kernel.geometry.cells import Cells
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.geometry.polytopes import FAR
from verirange.kernel.geometry.sides import Layout
from verirange.kernel.geometry.slabs import NORMAL_BITS, Parts
from verirange.kernel.mechanisms.clearances import clearances, last_table
from verirange.kernel.mechanisms.faces import doubted_by
from verirange.kernel.mechanisms.joints import HALF, Motion, motions_of, squares_of
from verirange.kernel.mechanisms.windings import depths, quads_of, surface_of
from verirange.kernel.require import at, require, require_each, require_shape
from verirange.kernel.stages.chain import Known, outer_hull
from verirange.kernel.system import System
from verirange.model.problem import Span


def check_mechanism(
    ev: Evaluator, system: System, variables: Sequence[Span], mechanism: Mechanism, layout: Layout
) -> Known:
    chain = mechanism.places, mechanism.joints
    motions = motions_of(ev, system, variables, *chain, layout.grid, mechanism.stand_in)
    for name, balls in (("outside", mechanism.outside), ("inside", mechanism.inside)):
        with at(f"the balls {name}"):
            _require_balls(balls, len(layout.cells.keys), system.outputs)
    _check_outside(ev, motions, mechanism)
    _require_boxes(motions, mechanism, len(layout.cells.keys))
    _check_inside(ev.map, motions, mechanism)
    return known_by(layout, mechanism, _hosted(ev.map, motions, mechanism, layout))


def _require_balls(balls: Balls, cells: int, r: int) -> None:
    count = len(np.atleast_1d(balls.radii))
    require_shape(balls.radii, (count,), "radii")
    require_shape(balls.centres, (count, r), "centres")
    require_shape(balls.uses, (cells,), "uses")
    require(((balls.uses >= -1) & (balls.uses < count)).all(), "a cell uses one that is not there")
    near = (balls.centres >= -EXTENT) & (balls.centres <= EXTENT)
    require(near.all(), "a centre is far off the grid")
    require((balls.radii > 0).all(), "a radius is not above 0")


def _check_outside(ev: Evaluator, motions: Sequence[Motion], mechanism: Mechanism) -> None:
    balls = mechanism.outside
    table = last_table(ev, motions, mechanism.pitch, mechanism.margin)
    clear = balls.radii <= clearances(ev.map, motions[-1], table, balls.centres.T)
    require_each(clear, "ball {} outside".format, "it may hold a value")


def _require_boxes(motions: Sequence[Motion], mechanism: Mechanism, cells: int) -> None:
    boxes, hosts, own = mechanism.boxes, mechanism.hosts, mechanism.cell_hosts
    count = len(np.atleast_1d(boxes))
    require(count <= quotas.JOINT_BOXES, "it has too many boxes")
    require_shape(boxes, (count, len(motions), 2), "boxes")
    require_shape(hosts, mechanism.inside.radii.shape, "hosts")
    require(((hosts >= 0) & (hosts < count)).all(), "a ball's host is no box")
    require(own.shape in ((0,), (cells,)), "it needs a host for each cell, or for none")
    require(not (len(own) and len(hosts)), "its cells have both hosts and balls inside")
    require(((own >= -1) & (own < count)).all(), "a cell's host is no box")
    work, every = 0, np.concatenate([hosts, own[own >= 0]])
    for i, guests in enumerate(np.bincount(every, minlength=count).tolist()):
        with at(f"box {i}"):
            work += quads_of(motions, boxes[i]) * (guests + len(motions))
    require(work <= quotas.WINDINGS, "its boxes take too much work")


def _check_inside(mapper: Mapper, motions: Sequence[Motion], mechanism: Mechanism) -> None:
    balls, boxes, hosts = mechanism.inside, mechanism.boxes, mechanism.hosts
    parts, found = groups(hosts[:, None]), np.zeros_like(hosts)
    chunks = [(motions, boxes[hosts[rows[0]]], balls.centres[rows].T) for rows in parts]
    for rows, own in zip(parts, mapper(_depths, chunks), strict=True):
        found[rows] = own
    require_each(balls.radii <= found, "ball {} inside".format, "its box may not reach all of it")


def _depths(motions: Sequence[Motion], box: Ints, centres: Ints) -> Ints:
    return depths(surface_of(motions, box), centres)


def _hosted(
    mapper: Mapper, motions: Sequence[Motion], mechanism: Mechanism, layout: Layout
) -> Ints:
    """For each cell, a slab off which its host reaches all of it."""
    hosts, (_, cells, normals) = mechanism.cell_hosts, layout
    parts = [rows for rows in groups(hosts[:, None]) if hosts[rows[0]] >= 0]
    chunks = [(motions, mechanism.boxes[hosts[x[0]]], pick(cells, x), normals[:, x]) for x in parts]
    found = np.repeat(slabs.EVERYTHING, len(cells.keys), axis=1)
    for rows, own in zip(parts, mapper(_doubted, chunks), strict=True):
        found[:, rows] = own
    return found


def _doubted(motions: Sequence[Motion], box: Ints, cells: Cells, normals: Ints) -> Ints:
    return doubted_by(surface_of(motions, box), cells, normals)


def known_by(layout: Layout, mechanism: Mechanism, hosted: Ints) -> Known:
    """What the balls say, with the slabs that the cells' hosts leave, once they are proved."""
    doubted = slabs.common(hosted, _slabs_off(layout, mechanism.inside))
    sets = CutSets(layout, doubted, _slabs_off(layout, mechanism.outside))
    return Known(sets, outer_hull(sets), partial=False)


def _slabs_off(layout: Layout, balls: Balls) -> Ints:
    """For each cell, a slab that holds all of it that is not in its ball."""
    found, rows = (
        np.repeat(slabs.EVERYTHING, len(balls.uses), axis=1),
        np.flatnonzero(balls.uses >= 0),
    )
    own = balls.uses[rows]
    parts = off_balls(pick(layout.cells, rows), balls.centres[own].T, balls.radii[own])
    found[:, rows] = slabs.extents(parts, layout.normals[:, rows])
    return found


def off_balls(cells: Cells, centres: Ints, radii: Ints) -> Parts:
    """For each cell, a part that holds all of it that is not in the ball.

    With m the cell's middle and w = m − c: |y − c|² = |y − m|² + 2w·(y − m) + |w|².
    """
    halves = cells.sides >> 1
    middles = cells.corners + halves
    ways = middles - HALF - centres
    least = radii**2 - squares_of(ways) - len(ways) * halves**2
    shifts = np.maximum(np.frexp(abs(ways).max(axis=0))[1] - NORMAL_BITS, 0).astype(np.int64)
    normals = ways >> shifts  # each entry is too low by less than 1
    least = (least >> (shifts + 1)) - len(ways) * halves + (normals * middles).sum(axis=0)
    return Parts(cells.corners, cells.far_corners, normals, least, np.full(len(radii), FAR))
