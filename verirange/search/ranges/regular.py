"""Finds the leaves that hold no point of the range's boundary, except on faces and edges."""

from typing import NamedTuple

import numpy as np
from attrs import evolve

from verirange.base import quotas
from verirange.base.arrays import Bools, Floats, Ints, centres, groups, joined, radii, take
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.rules.covers import minor_bounds, regular_premises
from verirange.kernel.rules.edges import EXPANDED_PIVOTS, minors
from verirange.kernel.system import System
from verirange.model.derivatives import with_derivatives
from verirange.model.kinks import branch
from verirange.search.leaves import clipped, status
from verirange.search.points import finite, inward_limits, jets
from verirange.search.trees import Leaves, Splits, cut
from verirange.submatrix.elimination import pivots as eliminate

_LARGEST_MINOR = 60_000  # operations in a determinant's derivatives; past it, tiles do the work
_BATCH = 512
_AT_A_LIMIT = 1e-3  # how much less a variable counts as a pivot if its box reaches a limit
_NOISE = 1e-14


class Premises(NamedTuple):
    """What the REGULAR or the EDGE rule would be told of each box."""

    kinks: Ints
    pivots: Ints
    """(n, r + c + 1)"""
    walled: Bools
    """(n, c + 1): the constraints, and the kink, that need a wall."""

    @property
    def plain(self) -> Bools:
        """Whether the REGULAR rule will do."""
        held = self.pivots[:, -self.walled.shape[1] :] >= 0
        return np.asarray((self.kinks < 0) & ~(held | self.walled).any(axis=1))


def affordable(system: System) -> bool:
    used = system.graph.variables
    if (rows := len(system.pivoted)) > EXPANDED_PIVOTS:
        return rows <= min(system.variables, quotas.EDGE_PIVOTS)
    size = len(with_derivatives(system.graph, used).nodes) + rows * 2**rows
    return rows <= system.variables and size * (1 + len(used)) <= _LARGEST_MINOR


def guess(
    ev: Evaluator, system: System, scale: Floats, leaves: Leaves, active: Bools, kinks: Ints
) -> tuple[Bools, Premises]:
    """In floats: which boxes seem to be regular, and how.

    `active` (n, c) has the inequalities that may be 0 in them. Equalities are always held.
    """
    parts = [slice(i, i + _BATCH) for i in range(0, len(kinks) + 1, _BATCH)]
    chunks = [(system, scale, take(leaves, x), active[x], kinks[x]) for x in parts]
    likely, premises = zip(*ev.map(_guess, chunks), strict=True)
    return np.concatenate(likely), joined(premises)


def _guess(
    system: System, scale: Floats, leaves: Leaves, active: Bools, kinks: Ints
) -> tuple[Bools, Premises]:
    r, n, v = system.outputs, len(kinks), system.variables
    reach = radii(clipped(leaves.boxes, inward_limits(system)))
    clear = leaves.clear[:, :v].min(axis=2)
    active = np.column_stack([active, kinks >= 0])
    always = system.pivoted
    needed = len(always) + active.sum(axis=1)
    holdable = needed <= np.minimum((reach[:, :v] > 0).sum(axis=1), quotas.EDGE_PIVOTS)
    held = active & holdable[:, None]
    likely = np.zeros(n, dtype=bool)
    found = Premises(kinks, np.full((n, r + active.shape[1]), -1), active.copy())
    for rows in groups(np.column_stack([kinks, held])):
        slopes = _slopes(system, scale, leaves.boxes[rows], reach[rows], int(kinks[rows[0]]))
        steady, pivots, alike = _steady(slopes[..., always, :], clear[rows])
        likely[rows], found.pivots[rows[:, None], always] = steady, pivots
        found.walled[rows[alike], -1] = False
        if held[rows[0]].any():  # a pivot for each constraint saves its wall
            columns = np.sort(np.append(always, r + np.flatnonzero(held[rows[0]])))
            roots = np.where(columns == r + system.constraints, -1, columns)
            steady, pivots, _ = _steady(slopes[..., roots, :], clear[rows])
            steady &= found.walled[rows].any(axis=1) | ~likely[rows]
            likely[rows[steady]], found.walled[rows[steady]] = True, False
            found.pivots[rows[steady, None], columns] = pivots[steady]
    return likely, found


def _slopes(system: System, scale: Floats, boxes: Floats, reach: Floats, kink: int) -> Floats:
    """(n, branches, probes, roots, variables), at each box's centre and those of its faces."""
    steps = reach[:, None] * np.eye(system.inputs)[list(system.graph.variables)]
    probes = centres(boxes)[:, None] + np.hstack([0 * reach[:, None], steps, -steps])
    graphs = [branch(system.graph, kink, sign) for sign in (1, -1)] if kink >= 0 else []
    systems = [evolve(system, graph=graph) for graph in graphs] or [system]
    slopes = np.stack([jets(one, probes)[1] for one in systems], axis=1)
    slopes = (slopes * reach[:, None, None, None])[..., : system.variables]
    sizes = abs(slopes[:, :1, :1]).max(axis=4, keepdims=True)
    sizes[..., : system.outputs, 0] = scale
    return finite(slopes / sizes)


def _steady(slopes: Floats, clear: Bools) -> tuple[Bools, Ints, Bools]:
    """Whether some determinant seems to keep clear of 0; its pivots; if all branches agree."""
    n, branches, probes, size, variables = slopes.shape
    likely, alike = np.zeros((2, n), dtype=bool)
    chosen = np.tile(np.arange(size), (n, 1))
    # Pivots that are clear of their limits come last, and win: they leave no faces to cover.
    for weights in [np.ones(clear.shape), np.where(clear, 1, _AT_A_LIMIT)][variables == size :]:
        pivots, square = chosen, slopes
        if variables > size:
            pivots = np.sort(eliminate(slopes[:, 0, 0] * weights[:, None], size)[1], axis=1)
            square = np.take_along_axis(slopes, pivots[:, None, None, None], axis=4)
        found = np.linalg.det(finite(square / abs(square[:, :, :1]).max(axis=3, keepdims=True)))
        central = found[..., 0]
        changes = abs(found[..., 1:] - found[..., :1]).reshape(n, branches, 2, probes // 2)
        steady = (changes.max(axis=2).sum(axis=2) + _NOISE < abs(central)).all(axis=1)
        likely |= steady
        chosen[steady], alike[steady] = pivots[steady], (central[:, 0] * central[:, -1] > 0)[steady]
    return likely, chosen, alike


def prove(ev: Evaluator, system: System, boxes: Floats, premises: Premises) -> Bools:
    """Which boxes the kernel will accept, once the faces of their pivots are peeled off."""
    r, (kinks, pivots, walled) = system.outputs, premises
    moving = (pivots[..., None] == np.arange(system.inputs)).any(axis=1)
    boxes = np.where(moving[..., None], clipped(boxes, system.limits.inward), boxes)
    proved, rows = np.zeros(len(boxes), dtype=bool), np.flatnonzero(premises.plain)
    for group in (rows[part] for part in groups(pivots[rows, :r])):
        found = minor_bounds(ev, system, boxes[group], pivots[group[0], :r])
        proved[group] = np.all(list(regular_premises(found).values()), axis=0)
    if len(rows := np.flatnonzero(~premises.plain)):
        excused = (pivots[:, r:] >= 0) | walled | np.append(system.pinned, False)
        smooth, nonzero, alike = minors(ev, system, boxes[rows], kinks[rows], pivots[rows])
        proved[rows] = smooth & nonzero & (alike | excused[rows, -1])
        rows = rows[proved[rows] & ~excused[rows, :-1].all(axis=1)]
        negative = status(ev, system, boxes[rows]).constraints[..., 1] < 0
        proved[rows] = (negative | excused[rows, :-1]).all(axis=1)
    return proved


def peel(
    system: System, splits: Splits, leaves: Leaves, pivots: Ints
) -> tuple[Splits, Leaves, Leaves]:
    """Cut off the faces on which a pivot is at its limit. Returns the rests, then these."""
    inward, faces = system.limits.inward, [take(leaves, slice(0))]
    rests = take(leaves, np.arange(len(pivots)))  # a copy
    for axes in pivots.T[(pivots >= 0).any(axis=0)]:
        for end in (0, 1):
            rows = np.flatnonzero((axes >= 0) & ~rests.clear[np.arange(len(axes)), axes, end])
            if len(rows):
                limits = inward[axes[rows], end]
                splits, *children = cut(splits, take(rests, rows), axes[rows], limits, inward)
                faces.append(children[end])
                for column, rest in zip(rests, children[1 - end], strict=True):
                    column[rows] = rest
    return splits, rests, joined(faces)
