"""Inputs as points in floats: sampling, Jacobians, and preimages by Gauss-Newton."""

from typing import NamedTuple

import numpy as np
import numpy.ma  # NumPy would load it in the middle of the first search

from verirange.base.arrays import Bools, Floats, Ints, centres, joined, radii, spans, take
from verirange.floats import evaluate
from verirange.kernel.system import Limits, System
from verirange.model.derivatives import with_derivatives
from verirange.search.equations.natural import around_solutions

_BATCH = 2**14
_CORNERS = 16
_MARGIN = 1e-9  # of an inequality's variation: a preimage keeps this far from its edge
_SETTLING_STEPS = 30
_SOLVED = 1e-11  # of the terms of an equality: a smaller residual counts as 0

FOUND = 1e-11
"""A distance, in units of the scale, at which a preimage counts as found."""


class Cloud(NamedTuple):
    """Inputs that seem to count, and their outputs."""

    inputs: Floats
    outputs: Floats


class Survey(NamedTuple):
    """A system, some of its points, and a typical size for each output."""

    system: System
    cloud: Cloud
    scale: Floats

    def knowing(self, points: Floats) -> "Survey":
        return self._replace(cloud=joined([self.cloud, cloud_of(self.system, points)]))


def surveyed(rng: np.random.Generator, system: System) -> Survey:
    cloud = cloud_of(system, scatter(rng, system, 4096))
    return Survey(system, cloud, spread(cloud.outputs))


def corners(box: Floats) -> Floats:
    """All of a box's corners or, if they are too many, some pairs of opposite ones."""
    if 2 ** len(box) <= _CORNERS:
        sides = np.arange(2 ** len(box))[:, None] >> np.arange(len(box)) & 1
    else:
        sides = np.random.default_rng(0).integers(2, size=(_CORNERS // 2, len(box)))
        sides = np.vstack([sides, 1 - sides])
    return np.where(sides, box[:, 1], box[:, 0])


def inward_limits(system: System) -> Floats:
    """The limits rounded inward, where that leaves anything."""
    lo, hi = system.limits.inward.T
    return spans(np.minimum(lo, hi), hi)


def room(system: System) -> Floats:
    """The box that points are kept in: the limits, less what is far from all solutions."""
    box = inward_limits(system)
    return around_solutions(system, box) if system.equalities else box


def as_boxes(limits: Limits, points: Floats) -> Floats:
    """Points as boxes that meet the limits, also where no double lies within those."""
    lo, hi = limits.inward.T
    points = np.clip(points, lo, hi)
    return np.where((lo > hi)[:, None], limits.outward, spans(points, points))


def within(rng: np.random.Generator, boxes: Floats, spill: float = 0.0) -> Floats:
    """A random point of each box. With `spill`, a share of the coordinates lie on its faces."""
    offsets = rng.uniform(-1 - spill, 1 + spill, boxes.shape[:-1]) * radii(boxes)
    return np.clip(centres(boxes) + offsets, boxes[..., 0], boxes[..., 1])


def scatter(rng: np.random.Generator, system: System, count: int, spill: float = 0.0) -> Floats:
    return within(rng, np.broadcast_to(room(system), (count, system.inputs, 2)), spill)


def values(system: System, points: Floats) -> tuple[Floats, Bools]:
    """The outputs at each point, and whether the point seems to count."""
    parts = [points[i : i + _BATCH] for i in range(0, len(points) or 1, _BATCH)]
    found = np.concatenate([evaluate(system.graph, part) for part in parts])
    counts = np.isfinite(found).all(axis=1) & (found[:, system.inequalities] <= 0).all(axis=1)
    if own := system.equalities:
        lengths = abs(points) + _MARGIN * radii(room(system))
        terms = (abs(jets(system, points)[1][:, own]) @ lengths[..., None])[..., 0]
        counts &= (abs(found[:, own]) <= _SOLVED * terms).all(axis=1)
    return found[:, : system.outputs], counts


def settled(
    system: System, points: Floats, steps: int = _SETTLING_STEPS, margin: float = _MARGIN
) -> Floats:
    """The points moved onto the equalities, if there are any, as far as that succeeds."""
    return toward_solutions(system, points, steps, margin)[0] if system.equalities else points


def toward_solutions(
    system: System, points: Floats, steps: int = _SETTLING_STEPS, margin: float = _MARGIN
) -> tuple[Floats, Floats]:
    """`preimages` of any outputs at all: the points, and how far they are from counting."""
    anywhere = np.tile([-np.inf, np.inf], (system.outputs, 1))
    return preimages(system, np.ones(system.outputs), points, anywhere, steps, margin)


def cloud_of(system: System, points: Floats) -> Cloud:
    points = settled(system, points)
    outputs, counts = values(system, points)
    return take(Cloud(points, outputs), counts)


def jets(system: System, points: Floats) -> tuple[Floats, Floats]:
    """The roots (..., q) and their Jacobian (..., q, m), with 0 for a slope that is not finite."""
    used = system.graph.variables
    found = evaluate(with_derivatives(system.graph, used), points)
    found = found.reshape(*points.shape[:-1], len(used) + 1, len(system.graph.roots))
    jacobian = np.zeros((*found[..., 0, :].shape, system.inputs))
    jacobian[..., used] = finite(found[..., 1:, :]).swapaxes(-1, -2)
    return found[..., 0, :], jacobian


def finite(array: Floats, otherwise: float = 0.0) -> Floats:
    return np.where(np.isfinite(array), array, otherwise)


def inverses(matrices: Floats) -> Floats:
    """The inverse of each matrix, or zeros."""
    matrices = finite(matrices)
    singular = (np.linalg.slogdet(matrices).sign == 0)[..., None, None]
    result = np.linalg.inv(np.where(singular, np.eye(matrices.shape[-1]), matrices))
    return np.where(singular, 0.0, finite(result))


def solutions_of(matrices: Floats, sides: Floats) -> Floats:
    """The solution of each linear system, or zeros."""
    try:
        return finite(np.asarray(np.linalg.solve(matrices, sides), dtype=np.float64))
    except np.linalg.LinAlgError:
        return finite(inverses(matrices) @ sides)


def spread(outputs: Floats) -> Floats:
    """A typical size for each output, so that a search does not depend on their units."""
    if not len(outputs):
        return np.ones(outputs.shape[1])
    lo, hi = np.quantile(outputs / 2, [0.02, 0.98], axis=0)
    fallback = np.maximum(np.ptp(outputs / 2, axis=0), abs(hi) * 1e-12)
    size = np.where(hi > lo, hi - lo, fallback)
    return np.clip(np.where(size > 0, 2 * size, 1.0), 1e-300, 1e300)


def nearest(cloud: Cloud, scale: Floats, targets: Floats, count: int) -> Ints:
    """(n, count): the points of the cloud whose outputs are nearest to each target point."""
    middle = np.median(cloud.outputs, axis=0)
    ours, theirs = ((y - middle) / scale for y in (cloud.outputs, targets))
    distances = finite((ours**2).sum(axis=1) - 2 * theirs @ ours.T, np.inf)
    chosen = np.argpartition(distances, min(count, len(ours)) - 1, axis=1)
    return chosen[:, np.arange(count) % len(ours)]


def preimages(
    system: System,
    scale: Floats,
    starts: Floats,
    targets: Floats,
    steps: int = 40,
    margin: float = _MARGIN,
) -> tuple[Floats, Floats]:
    """From each start, move the variables until the outputs are in a target box, its own or
    one for all.

    Returns the points and their distances from the targets, in units of `scale`. It is damped
    Gauss-Newton within the limits; a constraint counts as one more output, which is wanted at 0
    if it is an equality, and else just below.
    """
    box, r, roots = room(system), system.outputs, [*system.pivoted, *system.inequalities]
    reach = radii(box) * (np.arange(system.inputs) < system.variables)
    points = np.clip(starts, box[:, 0], box[:, 1])
    found, jacobian = jets(system, points)
    sizes = (abs(jacobian[:, roots[r:]]) * reach).sum(axis=2)
    sizes = np.hstack([np.tile(scale, (len(points), 1)), np.where(sizes > 0, sizes, 1.0)])
    targets = np.broadcast_to(targets, (len(points), r, 2))
    wanted = np.hstack([targets, spans(-np.inf, -margin * sizes[:, r:])])
    wanted[:, r : len(system.pivoted)] = 0

    def errors(found: Floats, rows: Ints | slice) -> tuple[Floats, Floats]:
        own = found[:, roots]
        error = (own - np.clip(own, wanted[rows, :, 0], wanted[rows, :, 1])) / sizes[rows]
        norm = np.linalg.norm(error, axis=1)
        return finite(error), np.where(np.isfinite(found).all(axis=1), norm, np.inf)

    error, distance = errors(found, slice(None))
    damping = np.full(len(points), 1e-2)
    for _ in range(steps):
        rows = np.flatnonzero((distance > 1e-15) & (distance < np.inf) & (damping < 1e7))
        if not len(rows):
            break
        x, e = points[rows], error[rows, :, None]
        binding = (e != 0) | (wanted[rows, :, :1] == wanted[rows, :, 1:])
        slopes = jacobian[rows[:, None], roots] * reach / sizes[rows, :, None] * binding
        ridge = (damping[rows] * distance[rows])[:, None, None] * np.eye(len(roots))
        step, own = np.zeros(x.shape), np.ones(len(x), dtype=bool)
        for _ in range(2):  # the second time, without the variables that push against a limit
            part = slopes[own]
            step[own] = -(part.mT @ solutions_of(part @ part.mT + ridge[own], e[own]))[..., 0]
            free = np.where(step < 0, x > box[:, 0], x < box[:, 1]) | (step == 0)
            slopes, own = slopes * free[:, None], ~free.all(axis=1)
        moved = np.clip(x + finite(step) * reach, box[:, 0], box[:, 1])
        found, slopes = jets(system, moved)
        new_error, new_distance = errors(found, rows)
        better = new_distance < distance[rows]
        stalled = better & (new_distance > distance[rows] * (1 - 1e-6))
        damping[rows] *= np.select([stalled, better], [1e4, 0.3], 30.0)
        rows = rows[better]
        points[rows], jacobian[rows] = moved[better], slopes[better]
        error[rows], distance[rows] = new_error[better], new_distance[better]
    return points, distance
