"""Walls: thin polytopes around the images that may hold the range's boundary."""

from typing import NamedTuple

import numpy as np
from attrs import evolve

from verirange.base.arrays import Bools, Floats, Ints, centres, groups, joined, radii, take
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry.polytopes import Polytopes
from verirange.kernel.rules.covers import cover_directions
from verirange.kernel.rules.edges import along, wall_graphs
from verirange.kernel.system import System
from verirange.search.equations.linear import along_solutions, linear
from verirange.search.equations.narrowing import glance
from verirange.search.jumps import cases_in, has_jumps, no_cases
from verirange.search.leaves import (
    Status,
    clipped,
    face_normals,
    loosened,
    loosening,
    split_weights,
    status,
)
from verirange.search.points import finite, jets
from verirange.search.trees import Leaves

_RANK = 1e-6  # a smaller share of a matrix's largest singular value is taken for 0
_LEAST_SLOPE = 1e-300
WHOLE = -1
"""In place of a constraint, for the wall of a COVER leaf, which holds the box's whole image."""


class Walls(NamedTuple):
    """A row for each wall. An EDGE or a JUMP leaf may have several."""

    nodes: Ints
    boxes: Floats
    clear: Bools
    constraints: Ints
    """The one whose edge the wall holds, or WHOLE."""
    normals: Floats
    """(n, k, r + c + 1): a kink's multiplier comes last."""
    offsets: Floats
    weights: Floats
    """(n, m): how much splitting each variable would help; all 0 if the box is too small."""
    untried: Bools
    """A face, on which the REGULAR rule has not been tried."""
    cases: Ints
    """What a JUMP leaf's wall assumes. Its last assumption has the kink's multiplier."""

    @property
    def leaves(self) -> Leaves:
        return Leaves(self.nodes, self.boxes, self.clear)

    @property
    def splittable(self) -> Bools:
        return np.asarray(self.weights.any(axis=1))

    def polytopes(self, r: int) -> Polytopes:
        return Polytopes(self.offsets[:, :r], self.normals[..., :r], self.offsets[:, r:])

    def unbounded(self, r: int) -> Bools:
        return np.asarray(np.isinf(self.offsets[:, :r]).any(axis=(1, 2)))


def blank_walls(system: System, leaves: Leaves) -> Walls:
    """Walls that hold every point."""
    n, r, c = len(leaves.nodes), system.outputs, system.constraints
    k = r + bool(system.inequalities or has_jumps(system))
    normals, offsets = np.zeros((n, k, r + c + 1)), np.tile([-INF, INF], (n, r + k, 1))
    weights, flags = np.zeros((n, system.inputs)), np.zeros(n, dtype=bool)
    return Walls(*leaves, np.full(n, WHOLE), normals, offsets, weights, flags, no_cases(n))


def shape_of(system: System, boxes: Floats) -> tuple[Floats, Floats, Floats]:
    """`along_solutions` of the roots at each box's centre, and of their change up to its faces."""
    values, jacobian = jets(system, centres(boxes))
    return along_solutions(system, values, jacobian * radii(boxes)[:, None])


def whole_walls(ev: Evaluator, system: System, scale: Floats, leaves: Leaves) -> Walls:
    """The walls of COVER leaves, then one for each case of the JUMP leaves."""
    whole, found = np.ones(len(leaves.nodes), dtype=bool), []
    for cased in cases_in(ev, system, leaves.boxes):
        whole[cased.rows], own = False, take(leaves, cased.rows)
        walls = _cover_walls(ev, cased.system, scale, own)
        found.append(walls._replace(normals=walls.normals[..., :-1], cases=cased.table))
    return joined([_cover_walls(ev, system, scale, take(leaves, whole)), *found])


def _cover_walls(ev: Evaluator, system: System, scale: Floats, leaves: Leaves) -> Walls:
    r, boxes, walls = system.outputs, leaves.boxes, blank_walls(system, leaves)
    if not len(boxes):
        return walls
    if system.equalities:
        model = linear(system, boxes)
        state, bending = glance(system, boxes, model), model.bending.sum(axis=1)
    else:
        state, bending = status(ev, system, boxes, regularity=False), np.zeros(1)
    (_, generators, shares), normals = shape_of(system, boxes), walls.normals[..., :-1]
    normals[:, :r, :r] = finite(face_normals(generators[:, :r] / scale[:, None]) / scale)
    if system.inequalities:
        normals[:, r] = finite(_at_constraint(system, scale, generators, state))
    normals[..., system.equalities] = finite(-normals @ shares[:, : normals.shape[2]])
    found = ev.bound(system.graph, boxes, cover_directions(system, normals))
    offsets = loosened(found["ends"])
    one_sided = normals[..., system.inequalities].any(axis=2)
    offsets[:, r:, 0][one_sided] = -INF
    weights = _usable(*split_weights(system, boxes, found, state, generators, bending))
    return walls._replace(offsets=offsets, weights=weights)


def _at_constraint(system: System, scale: Floats, generators: Floats, state: Status) -> Floats:
    """(n, r + c): a normal by which the wall stops at a constraint, not at the box's far side."""
    r, each = system.outputs, np.arange(len(generators))
    depth = finite(state.constraints[..., 1] / radii(state.constraints))
    cutting = np.where(system.pinned, -INF, depth).argmax(axis=1)
    across = generators[each, r + cutting] * (depth.max(axis=1, keepdims=True) > 0)
    thinnest = _edge_normals(scale, generators[:, :r], across)[:, -1]
    normals = np.zeros((len(each), r + system.constraints))
    normals[:, :r], normals[each, r + cutting] = thinnest[:, :r], thinnest[:, r]
    return np.where(thinnest[:, r:] > 0, -normals, normals)


def _edge_normals(scale: Floats, generators: Floats, across: Floats) -> Floats:
    """(n, r, r + 1): an edge's normals, with multipliers that cancel the slope across it."""
    shares = finite(generators @ across[..., None] / (across**2).sum(axis=1)[:, None, None])
    normals = face_normals((generators - shares * across[:, None]) / scale[:, None]) / scale
    return finite(np.concatenate([normals, -normals @ shares], axis=2))


def edge_walls(
    ev: Evaluator, system: System, scale: Floats, leaves: Leaves, walled: Bools, kinks: Ints
) -> Walls:
    """For each constraint that is `walled` (n, c + 1): a wall around the image of where it is 0."""
    r, (owners, constraints) = system.outputs, np.nonzero(walled)
    walls, kinks = blank_walls(system, take(leaves, owners)), kinks[owners]
    lengths = np.zeros(walls.weights.shape)
    for rows in groups(np.where(constraints == system.constraints, kinks, -1)[:, None]):
        graph = along(system, int(constraints[rows[0]]), int(kinks[rows[0]]))
        roots = [*range(r + system.constraints), -1]
        shape = shape_of(evolve(system, graph=graph), walls.boxes[rows])
        values, slopes, shares = (table[:, roots] for table in shape)
        lengths[rows] = ((slopes[:, :r] / scale[:, None]) ** 2).sum(axis=1)
        own, others = constraints[rows], walled[owners[rows]]
        normals = _normals_along(scale, values, slopes, own, others)[:, : walls.normals.shape[1]]
        normals[..., system.equalities] = finite(-normals @ shares)
        walls.normals[rows, : normals.shape[1]] = normals
    # The wall reaches as far as the whole box's image, so a long box is split across its length.
    lengths = finite(lengths / lengths.max(axis=1, keepdims=True))
    for rows, graph, directions in wall_graphs(system, constraints, kinks, walls.normals):
        found = ev.bound(graph, walls.boxes[rows], directions)
        walls.offsets[rows] = loosened(found["ends"])
        walls.weights[rows] = _usable(*loosening(system, walls.boxes[rows], found, lengths[rows]))
    walls.offsets[:, 2 * r :, 0] = -INF
    return walls._replace(constraints=constraints)


def _normals_along(
    scale: Floats, values: Floats, slopes: Floats, own: Ints, walled: Bools
) -> Floats:
    """The r normals of each edge; then one that ends it where another constraint cuts it."""
    r, each, c = len(scale), np.arange(len(own)), walled.shape[1] - 1
    normals, across = np.zeros((len(own), r + (c > 0), r + c + 1)), slopes[each, r + own]
    found = _edge_normals(scale, slopes[:, :r], across)
    normals[:, :r, :r], normals[each, :r, r + own] = found[..., :r], found[..., r]
    others = walled[:, :c] & (np.arange(c) != own[:, None])
    if not others.any():
        return normals
    # Each root as it varies along the edge, from the edge's point that is nearest to the centre.
    shares = finite((slopes @ across[..., None])[..., 0] / (across**2).sum(axis=1, keepdims=True))
    values = values - shares * values[each, r + own, None]
    slopes = slopes - shares[..., None] * across[:, None]
    depths = finite(values[:, r:-1] / (abs(slopes[:, r:-1]).sum(axis=2) + _LEAST_SLOPE))
    cutting = r + np.where(others, depths, -INF).argmax(axis=1)
    # On the edge, that constraint is about a·f and a constant. So a·f - g is nearly constant.
    inverse = np.linalg.pinv(finite(slopes[:, :r] / scale[:, None]), _RANK)
    fit = inverse.mT @ slopes[each, cutting, :, None]
    last = normals[:, r]
    last[:, :r], last[each, cutting] = finite(fit[..., 0] / scale), -1
    last[each, r + own] = shares[each, cutting] - (last[:, :r] * shares[:, :r]).sum(axis=1)
    last[~others.any(axis=1)] = 0
    return finite(normals)


def _usable(weights: Floats, share: Floats) -> Floats:
    return np.where(share > 0, finite(weights) + np.finfo(float).tiny, 0.0)


def volumes(polytopes: Polytopes, scale: Floats, frame: Floats) -> tuple[Floats, Floats]:
    """In units of the scale: of each box within the frame, and of what the first r slabs share."""
    (boxes, normals, offsets), r = polytopes, len(scale)
    boxed = (2 * radii(clipped(boxes, frame)) / scale).prod(axis=1)
    if normals.shape[1] < r:
        return boxed, np.full(len(boxed), INF)
    slanted = (2 * radii(offsets[:, :r])).prod(axis=1) / abs(np.linalg.det(normals[:, :r] * scale))
    return boxed, finite(slanted, INF)
