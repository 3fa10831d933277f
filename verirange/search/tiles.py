"""Tiles: a float model of f that sizes them, and the kernel's bounds that prove them."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, centres, radii, spans
from verirange.kernel.claims import Tiles
from verirange.kernel.enclosures.ball import CONTINUOUS
from verirange.kernel.enclosures.bounds import CLOSE_VARIABLES, bound, bound_closely
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry.polytopes import Polytopes
from verirange.kernel.rules.regions import reached_by
from verirange.kernel.rules.tiles import faces, invertible
from verirange.kernel.system import System
from verirange.search.leaves import clipped, status
from verirange.search.points import as_boxes, finite, inverses, jets, room
from verirange.submatrix.elimination import pivots as eliminate

_OVERESTIMATE = 0.25  # interval arithmetic sees only some of the cancellation in C·H
_CLOSE_OVERESTIMATE = 0.06  # the same for `bound_closely`
_NUDGE = 1e-4  # of a variable's reach: the step by which second derivatives are taken


class TileRows(NamedTuple):
    """The kernel's Tiles, as a table."""

    boxes: Floats
    pivots: Ints
    normals: Floats
    offsets: Floats

    def frozen(self) -> Tiles:
        return Tiles(*self)

    def polytopes(self, r: int) -> Polytopes:
        return reached_by(self.frozen(), r)


def no_tiles(system: System, *, solving: bool = True) -> TileRows:
    m, r = system.inputs, len(system.pivoted) if solving else system.outputs
    pivots = np.zeros((0, r), dtype=np.int64)
    return TileRows(np.zeros((0, m, 2)), pivots, np.zeros((0, r, r)), np.zeros((0, r, 2)))


class Sites(NamedTuple):
    """Points with pivots, and how Cf departs near each from the identity on the pivots.

    With equalities, f here is the outputs and then those, and r counts both.
    """

    points: Floats
    pivots: Ints
    normals: Floats
    """C, the inverse of the pivots' columns of the Jacobian; zeros if there is none."""
    bending: Floats
    """(n, r, r, r): face i is off by about Σ bending[i, j, k]·hⱼ·hₖ, for half widths h."""
    drift: Floats
    """(n, r, d): the size of C·J by each disturbance."""
    headroom: Floats
    """(n, c, r): how much of each constraint's margin a unit step along each pivot uses."""

    def loss(self, halves: Floats) -> Floats:
        loss: Floats = np.einsum("nijk,nj,nk->ni", self.bending, halves, halves)
        return loss


def sites_at(system: System, scale: Floats, points: Floats, weights: Floats) -> Sites:
    """`weights` (n, variables) says how far each variable may move, which steers the pivots."""
    closely = system.equalities and len(system.pivoted) <= CLOSE_VARIABLES + 1
    box, system = room(system), system.lifted()
    r, each = system.outputs, np.arange(len(points))[:, None]
    found, jacobian = jets(system, points)
    pivots, normals = pivots_at(system, jacobian[:, :r], scale, weights)
    columns = np.take_along_axis(jacobian, pivots[:, None], axis=2)
    steps = (np.where(points > centres(box), -_NUDGE, _NUDGE) * radii(box))[each, pivots]
    nudged = np.repeat(points[:, None], r, axis=1)
    nudged[each, range(r), pivots] += steps
    turned = np.take_along_axis(jets(system, nudged)[1][:, :, :r], pivots[:, None, None], axis=3)
    second = (turned - columns[:, None, :r]) / steps[..., None, None]
    true, crude = (np.einsum("nil,nklj->nijk", f(normals), f(second)) for f in (np.positive, abs))
    bending = finite(abs(true) / 2 + crude * (_CLOSE_OVERESTIMATE if closely else _OVERESTIMATE))
    bending[:, range(r), range(r), :] = bending[:, range(r), :, range(r)] = 0
    drift = abs(normals @ jacobian[:, :r, system.variables :])
    roots = system.constraint_roots
    headroom = finite(abs(columns[:, roots] / found[:, roots, None]), 1e300)
    return Sites(points, pivots, normals, bending, drift, headroom)


def pivots_at(
    system: System, jacobian: Floats, scale: Floats, weights: Floats
) -> tuple[Ints, Floats]:
    """A pivot for each row of the Jacobians, and the inverse of those columns."""
    slopes = _balanced(jacobian[..., : system.variables] * weights[:, None], scale)[0]
    pivots = np.sort(eliminate(slopes, jacobian.shape[1])[1], axis=1)
    columns = np.take_along_axis(jacobian, pivots[:, None], axis=2)
    return pivots, balanced_inverse(columns, scale, radii(room(system))[pivots])


def balanced_inverse(columns: Floats, scale: Floats, reach: Floats) -> Floats:
    """The inverse of the pivots' columns, taken in units of the scale and of their reach."""
    balanced, sizes = _balanced(columns * reach[:, None], scale)
    return finite(inverses(balanced) * reach[..., None] / sizes[:, None])


def _balanced(slopes: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """Rows over their sizes, and those: the scale or, for an equality, its largest slope."""
    sizes = abs(slopes).max(axis=2)
    sizes[:, : len(scale)] = scale
    return slopes / sizes[..., None], sizes


def slices(
    system: System, points: Floats, pivots: Ints, intervals: Floats, disturbances: Floats
) -> Floats:
    """The boxes of inputs in which the pivots range over these intervals, within their limits."""
    boxes = as_boxes(system.limits, points)
    own = np.arange(len(boxes))[:, None], pivots
    boxes[own] = clipped(intervals, room(system)[pivots])
    boxes[:, system.variables :] = disturbances
    return boxes


def proved(
    ev: Evaluator, system: System, boxes: Floats, pivots: Ints, normals: Floats
) -> tuple[TileRows, Bools]:
    """The tile that Arb gives each box, perhaps empty, and whether the kernel will take it."""
    primitive = bound_closely if system.equalities else bound
    system, inward = system.lifted(), system.limits.inward[pivots]
    sound = np.array((radii(inward) > 0).all(axis=1) & np.isfinite(boxes).all(axis=(1, 2)))
    sound[sound] = invertible(normals[sound])
    sound[sound] = status(ev, system, boxes[sound]).feasible(system, CONTINUOUS)
    found = ev.rows(
        primitive, system.graph, *faces(system, boxes[sound], pivots[sound], normals[sound])
    )
    ends = found["ends"].reshape(-1, system.outputs, 2, 2)
    offsets = np.full((*pivots.shape, 2), np.nan)
    offsets[sound] = spans(ends[:, :, 0, 1], ends[:, :, 1, 0])
    return TileRows(boxes, pivots, normals, offsets), sound & np.isfinite(offsets).all(axis=(1, 2))
