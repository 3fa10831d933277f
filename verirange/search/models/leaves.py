"""Half-spaces around the images of boxes, as the leaves of a cover that uses Taylor models."""

from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Bools, Floats, Ints, centres, joined, radii, take
from verirange.base.work import SECOND
from verirange.kernel.claims import Cover, Models, Rule
from verirange.kernel.enclosures.ball import DEFINED, INF
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry.polytopes import Polytopes
from verirange.kernel.models.modelled import bound_by, cost_of, highest
from verirange.kernel.rules.covers import cover_directions
from verirange.kernel.system import System
from verirange.model.flows import duration_variables
from verirange.search.leaves import loosened
from verirange.search.models.ascent import gradients
from verirange.search.models.hints import free_variables
from verirange.search.points import finite
from verirange.search.trees import NO_INTS, Leaves, Splits, best_axes, finished, halve, shares

_PROBES = 2  # pairs of opposite corners, between which the Jacobian's change is measured
_STRAIGHT = 0.1  # the blame for a variable's plain effect, beside that for its change
_WORK_PER_ROUND = SECOND // 5
_GRADIENT = 3  # the work of a model with its gradient, beside one without
_EVEN = 0.3  # the blame for a whole side of a leaf with no end, beside the most that samples give
_GROWTH = 4
_SLACK = 2.0**-16  # of what fixing gains


class Bounded(NamedTuple):
    """Leaves, with the rows of a cover's tables."""

    nodes: Ints
    boxes: Floats
    clear: Bools
    normals: Floats
    """(n, k, r + c): one with multipliers has an upper bound alone."""
    offsets: Floats
    partial: Bools

    @property
    def leaves(self) -> Leaves:
        return Leaves(self.nodes, self.boxes, self.clear)

    def polytopes(self, r: int) -> Polytopes:
        return Polytopes(self.offsets[:, :r], self.normals[..., :r], self.offsets[:, r:])

    def cover(self, splits: Splits, hint: Models) -> Cover:
        tree, positions = finished(splits, self.nodes, Rule.COVER)
        own = take(self, np.argsort(positions))
        pivots = np.zeros((0, self.offsets.shape[1] - self.normals.shape[1]))
        return Cover(tree, own.normals, own.offsets, pivots, NO_INTS, models=hint)


def bounded(
    ev: Evaluator, system: System, hint: Models, leaves: Leaves, normals: Floats
) -> Bounded:
    """By one model of each leaf. The normals' weights on the constraints are at most 0."""
    r, normals = system.outputs, finite(normals[..., : system.outputs + system.constraints])
    normals[..., r:] = np.minimum(normals[..., r:], 0)
    found = bound_by(ev, hint, system.graph, leaves.boxes, cover_directions(system, normals))
    offsets = loosened(found["ends"])
    offsets[:, r:, 0][normals[..., r:].any(axis=2)] = -INF
    return Bounded(
        *leaves, normals, offsets, np.asarray((found["regularity"] < DEFINED).any(axis=1))
    )


def tightened(
    ev: Evaluator, system: System, hint: Models, own: Bounded, wanted: Bools
) -> tuple[Bounded, Floats]:
    """With variables fixed for the `wanted` offsets. Also returns the box that is left for each."""
    row, direction, side = places = np.nonzero(wanted)
    signs, offsets = 2 * side - 1, own.offsets.copy()
    outward = cover_directions(system, own.normals)[row, direction] * signs[:, None] + 0.0
    tops, boxes = highest(ev, hint, system.graph, own.boxes[row], outward)
    before = signs * offsets[places]
    spare = _SLACK**2 * finite(before - tops) + 2.0**-48 * abs(tops)
    offsets[places] = signs * np.fmin(before, tops + spare)
    return own._replace(offsets=offsets), boxes


def halved(
    system: System, splits: Splits, leaves: Leaves, blame: Floats, fewest: int
) -> tuple[Splits, Leaves]:
    """Each leaf split once or more, where the blame is most, into at least so many in all."""
    free = np.isin(np.arange(system.inputs), free_variables(system))
    while True:
        axes = best_axes(blame, free * shares(leaves.boxes, system.limits.outward))
        rows = np.flatnonzero(axes >= 0)
        splits, halves = halve(splits, take(leaves, rows), axes[rows], system.limits.inward)
        leaves = joined([halves, take(leaves, axes < 0)])
        left = blame[rows] / (1 + (np.arange(system.inputs) == axes[rows, None]))
        blame = np.vstack([left, left, blame[axes < 0]])
        if len(leaves.nodes) >= fewest or not len(rows):
            return splits, leaves


def blame_for(rng: np.random.Generator, system: System, boxes: Floats, weights: Floats) -> Floats:
    """About how much each variable adds to the errors of some sums (n, k, ·), beside the worst."""
    steps = rng.choice([-1, 1], (_PROBES, *boxes.shape[:2])) * radii(boxes)
    points = (centres(boxes) + np.array([steps, -steps])).reshape(-1, system.inputs)
    _, slopes = gradients(system, points, np.tile(weights, (2 * _PROBES, 1, 1)))
    generators = slopes.reshape(2, _PROBES, *weights.shape[:2], -1) * radii(boxes)[:, None]
    blame = abs(generators[0] - generators[1]) + _STRAIGHT * abs(generators).sum(axis=0)
    total = blame.sum(axis=(0, 2))
    return finite(total / total.max(axis=1, keepdims=True))


def evened(system: System, own: Bounded, blame: Floats) -> Floats:
    """Where a leaf has no end, samples may miss the cause, so every long side gets some blame.

    A flow's duration gets none, since each part would have the same tube.
    """
    endless = ~np.isfinite(own.offsets[:, :1]).all(axis=2)
    others = ~np.isin(np.arange(system.inputs), list(duration_variables(system.graph)))
    ours = finite(blame / (others * blame).max(axis=1, keepdims=True))
    return np.where(
        endless, others * shares(own.boxes, system.limits.outward) * (_EVEN + ours), blame
    )


def work_of(system: System, hint: Models, fixed: int) -> int:
    """Of fixing variables for so many offsets."""
    return fixed * hint.passes * _GRADIENT * cost_of(system.graph, hint).pace.per_row


def worth_a_round(system: System, hint: Models, leaves: int, work: int) -> int:
    """So many leaves take as much work as all else in a round, if some took this much."""
    pace = cost_of(system.graph, hint).pace
    passes = pace.per_chunk * (1 + hint.passes * _GRADIENT)
    return (passes + _WORK_PER_ROUND) // max(
        (work - passes) // leaves, pace.per_row, work_of(system, hint, 1)
    )


def has_room(system: System, own: Bounded) -> bool:
    """Whether a certificate could hold a cover that is some times larger."""
    size = own.offsets.size * (system.inputs + len(system.graph.roots))
    return (
        _GROWTH * size <= quotas.TABLE_ENTRIES
        and _GROWTH * 4 * own.offsets.size <= quotas.CERTIFICATE_VALUES
    )
