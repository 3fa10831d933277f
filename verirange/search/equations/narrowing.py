"""Boxes narrowed by the constraints: slices that hold no solution are cut off as leaves.

Floats choose the slices and their combinations of constraints. Arb is asked only to confirm them.
"""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, centres, joined, radii, take
from verirange.kernel.claims import Rule
from verirange.kernel.enclosures.ball import CONTINUOUS, INF, SMOOTH
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.rules.covers import TINY, combination_graphs
from verirange.kernel.rules.inequalities import proved_bounds
from verirange.kernel.system import System
from verirange.search.equations.linear import (
    Linear,
    best_multipliers,
    linear,
    program,
    spread_over_constraints,
)
from verirange.search.equations.natural import LEAST_SLICE, SIGNS, Tests, without
from verirange.search.intervals import estimate
from verirange.search.leaves import Closed, Status, closed_by, none_closed, sift
from verirange.search.trees import Leaves, Splits, cut

_AGAIN = 0.3  # a box that loses this much of a side is narrowed again
_MOST_PASSES = 24
_CONFLICT_ROUNDS, _SLICE_ROUNDS = 5, 3  # of reweighting
_BENT = 0.15  # of a root's variation: with more error than this, its natural form may do better
_SPARE = 0.02  # of what is left of a side, so that Arb agrees with floats
_LEAST_SPARE, _ROUNDING, _FINEST = 2.0**-22, 2.0**-48, 2.0**-64  # of the side, its ends, its limits
_BATCH = 1024


class Narrowed(NamedTuple):
    splits: Splits
    closed: Closed
    leaves: Leaves
    rows: Ints
    """Which of the boxes each of these leaves is left of."""


class _Slices(NamedTuple):
    """What seems to hold no solution, and the weights (..., c) of the constraints that show it."""

    whole: Floats
    """(n, c): for the whole box; all 0 if it may hold one."""
    shares: Floats
    """(n, m, 2): the share of each side that can be cut off at each end, or 0."""
    weights: Floats


def narrowed(ev: Evaluator, system: System, splits: Splits, leaves: Leaves) -> Narrowed:
    splits, leaves, rows = _parted_at_poles(system, splits, leaves)
    closed = [none_closed(system)]
    settled, settled_rows = [take(leaves, slice(0))], [rows[:0]]
    for _ in range(_MOST_PASSES):
        if not len(rows):
            break
        parts = np.array_split(leaves.boxes, len(rows) // _BATCH + 1)
        found = joined(list(ev.map(_slices, [(system, part) for part in parts])))
        dead = _conflicts(ev, system, leaves.boxes, found.whole)
        closed.append(_closed(system, leaves.nodes[dead], found.whole[dead]))
        leaves, found, rows = take(leaves, ~dead), take(found, ~dead), rows[~dead]
        splits, slices, rests = _shaved(ev, system, splits, leaves, found)
        again = np.asarray((radii(rests.boxes) < (1 - _AGAIN) * radii(leaves.boxes)).any(axis=1))
        closed += slices
        settled.append(take(rests, ~again))
        settled_rows.append(rows[~again])
        leaves, rows = take(rests, again), rows[again]
    leaves, rows = joined([*settled, leaves]), np.concatenate([*settled_rows, rows])
    # At a pole, a jump or the end of a function's domain, Arb sees more than floats do.
    rough = take(leaves, _regularity(system, leaves.boxes).min(axis=1) < CONTINUOUS)
    sifted, _, _ = sift(ev, system, rough)
    alive = np.isin(leaves.nodes, sifted.nodes, invert=True)
    return Narrowed(splits, joined([*closed, sifted]), take(leaves, alive), rows[alive])


def _parted_at_poles(system: System, splits: Splits, leaves: Leaves) -> tuple[Splits, Leaves, Ints]:
    """No box with a pole strictly inside is ever ruled out. One at 0 can be put on a cut."""
    rows = np.arange(len(leaves.nodes))
    if system.graph.total:
        return splits, leaves, rows
    model, (lo, hi) = linear(system, leaves.boxes), np.moveaxis(leaves.boxes, 2, 0)
    endless = np.isinf(model.ends).all(axis=2, keepdims=True) & ~np.isfinite(model.errors)
    suspects = endless.any(axis=1) & (lo < 0) & (hi > 0)
    rows, kept = rows[suspects.any(axis=1)], rows[~suspects.any(axis=1)]
    axes, zeros = suspects[rows].argmax(axis=1), np.zeros(len(rows))
    splits, *halves = cut(splits, take(leaves, rows), axes, zeros, system.limits.inward)
    return splits, joined([take(leaves, kept), *halves]), np.concatenate([kept, rows, rows])


def glance(system: System, boxes: Floats, model: Linear) -> Status:
    """`status`, as floats estimate it. An equality's bounds are 0."""
    ends = np.zeros((len(boxes), system.constraints, 2))
    blame = np.zeros((len(boxes), system.constraints, system.inputs))
    rest = slice(len(system.equalities), None)
    ends[:, ~system.pinned], blame[:, ~system.pinned] = model.ends[:, rest], model.errors[:, rest]
    return Status(ends, blame, _regularity(system, boxes))


def _regularity(system: System, boxes: Floats) -> Ints:
    if system.graph.total:
        return np.full((len(boxes), len(system.graph.roots)), SMOOTH)
    return estimate(system.graph, boxes)[1]


def _closed(system: System, nodes: Ints, weights: Floats) -> Closed:
    return closed_by(system, nodes, Rule.INFEASIBLE)._replace(weights=weights)


def _conflicts(ev: Evaluator, system: System, boxes: Floats, weights: Floats) -> Bools:
    """Which boxes the kernel will rule out by these combinations of the constraints."""
    proved, asked = np.zeros(len(boxes), dtype=bool), np.flatnonzero(weights.any(axis=1))
    for group, graph, directions in combination_graphs(system, weights[asked]):
        rows = asked[group]
        wanted = np.tile([TINY, INF], (len(rows), 1, 1))
        proved[rows] = proved_bounds(ev, graph, boxes[rows], directions, wanted)[0][:, 0, 0] > 0
    return proved


def _shaved(
    ev: Evaluator, system: System, splits: Splits, leaves: Leaves, found: _Slices
) -> tuple[Splits, list[Closed], Leaves]:
    """Cut off each box's slices, the thickest first, up to one that Arb does not confirm."""
    n, m = len(leaves.nodes), system.inputs
    order = np.argsort(-found.shares.reshape(n, 2 * m), axis=1, kind="stable")
    inner = without(leaves.boxes, found.shares)
    steps, slices, rests = [], [], leaves.boxes.copy()
    for axes, ends in zip(*np.divmod(order.T, 2), strict=True):
        rows = np.flatnonzero(found.shares[np.arange(n), axes, ends])
        if len(rows):
            steps.append(own := (rows, axes[rows], ends[rows]))
            slices.append(rests[rows])
            slices[-1][np.arange(len(rows)), axes[rows], 1 - ends[rows]] = rests[own] = inner[own]
    if not steps:
        return splits, [], leaves
    weights = np.concatenate([found.weights[own] for own in steps])
    proved = _conflicts(ev, system, np.concatenate(slices), weights)

    closed, going, leaves = [], np.ones(n, dtype=bool), take(leaves, np.arange(n))  # a copy
    for step, holds in zip(
        steps, np.split(proved, np.cumsum(list(map(len, slices)))), strict=False
    ):
        going[step[0]] &= holds
        rows, axes, ends = (column[going[step[0]]] for column in step)
        own = rows, axes, ends
        splits, *halves = cut(splits, take(leaves, rows), axes, inner[own], system.limits.inward)
        both, each = joined(halves), np.arange(len(rows))
        closed.append(_closed(system, both.nodes[each + len(rows) * ends], found.weights[own]))
        for column, rest in zip(leaves, take(both, each + len(rows) * (1 - ends)), strict=True):
            column[rows] = rest
    return splits, closed, leaves


def _slices(system: System, boxes: Floats) -> _Slices:
    model, (n, m, _) = linear(system, boxes), boxes.shape
    whole = Tests.of(system).violations(model.ends)
    multipliers, ceilings = best_multipliers(
        program(system, model), np.zeros((n, 1, m)), _CONFLICT_ROUNDS
    )
    at_stake = abs(multipliers[:, 0] * model.values).sum(axis=1, where=multipliers[:, 0] != 0)
    conflicting = ~whole.any(axis=1) & (ceilings[:, 0] < -_SPARE * at_stake)
    whole[conflicting] = -multipliers[conflicting, 0]

    shares, weights = np.zeros((n, m, 2)), np.zeros((n, m, 2, whole.shape[1]))
    rows = np.flatnonzero(~whole.any(axis=1))
    shares[rows], weights[rows] = _by_slopes(system, take(model, rows))
    bent = rows[(model.bending[rows].sum(axis=2) > _BENT).any(axis=1)]
    natural, violated = Tests.of(system).slices(boxes[bent])
    better = natural >= shares[bent]
    shares[bent] = np.where(better, natural, shares[bent])
    weights[bent] = np.where(better[..., None], violated, weights[bent])
    whole, weights = (spread_over_constraints(system, x) for x in (whole, weights))
    return _Slices(whole, _with_room(system, boxes, shares), weights)


def _by_slopes(system: System, model: Linear) -> tuple[Floats, Floats]:
    """How far the linear model lets each variable go toward each end."""
    n, k, m = model.slopes.shape
    ways = np.tile(np.eye(m)[:, None] * SIGNS[:, None], (n, 1, 1, 1)).reshape(n, 2 * m, m)
    multipliers, ceilings = best_multipliers(program(system, model), ways, _SLICE_ROUNDS)
    return ((1 - ceilings) / 2).clip(0, 1).reshape(n, m, 2), -multipliers.reshape(n, m, 2, k)


def _with_room(system: System, boxes: Floats, shares: Floats) -> Floats:
    """The shares that are worth cutting off, less a little. Something is left of every side."""
    shares = shares / np.maximum(shares.sum(axis=2, keepdims=True), 1)
    left = 1 - shares.sum(axis=2)
    least = _ROUNDING * abs(centres(boxes)) + _FINEST * radii(system.limits.outward)
    shares = shares - (_SPARE * left + _LEAST_SPARE + least / radii(boxes))[..., None]
    return np.where(shares >= LEAST_SLICE - 2 * _SPARE, shares, 0.0)
