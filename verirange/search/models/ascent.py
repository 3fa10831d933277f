"""Local maxima of many weighted sums of the roots at once, by successive linear programs."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, Ints, centres, radii, take
from verirange.base.work import spend
from verirange.floats import evaluate
from verirange.kernel.system import System
from verirange.model.derivatives import with_gradient
from verirange.search.ceilings.simplex import maximise
from verirange.search.points import finite, room

_PENALTY = 16.0  # on the largest excess of a row
_LEAST_GAIN = 1e-9
_SHRINK, _GROW = 0.35, 1.3  # of the limit on a variable's move
_NEWTON_STEPS, _SOLVED = 24, 1e-11
_LONGEST_STEP = 0.8  # of the way to a limit
_MOST_ROWS = 16  # in one linear program
_AT_LIMIT = 1e-13  # of a side
_BATCH = 2**12  # gradients
_WORK_PER_PROGRAM, _WORK_PER_ENTRY = 2_000_000, 300


class Aims(NamedTuple):
    """For each start: maximise weights·F where rows·F ≤ limits, for the roots F.

    Each sum is scaled to vary by about 1. A row may be passed, at a price.
    """

    weights: Floats  # (n, q)
    rows: Floats  # (n, t, q)
    limits: Floats  # (n, t)

    def excess(self, roots: Floats) -> Floats:
        return np.asarray((self.rows @ roots[..., None])[..., 0] - self.limits)

    def merit(self, roots: Floats) -> Floats:
        passed = self.excess(roots).max(axis=1, initial=0)
        return finite((self.weights * roots).sum(axis=1) - _PENALTY * passed, -np.inf)

    def only(self, rows: Ints) -> "Aims":
        each = np.arange(len(rows))[:, None]
        return Aims(self.weights, self.rows[each, rows], self.limits[each, rows])

    def also(self, rows: Floats, limits: Floats) -> "Aims":
        return Aims(self.weights, np.hstack([self.rows, rows]), np.hstack([self.limits, limits]))


class Maxima(NamedTuple):
    points: Floats
    roots: Floats
    normals: Floats
    """(n, q): the weights, less the rows times their multipliers."""


def subject_to(system: System, sizes: Floats, weights: Floats, margin: float = 0.0) -> Aims:
    """Weights (n, r) on the outputs, under the constraints. `sizes` has each root's variation."""
    n, own = len(weights), system.constraint_roots
    rows = np.tile((np.eye(len(sizes)) / sizes)[own], (n, 1, 1))
    limits = np.tile(-margin * ~system.pinned, (n, 1))
    return Aims(np.pad(weights, [(0, 0), (0, len(sizes) - system.outputs)]), rows, limits)


def gradients(system: System, points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The roots (n, q) at some points, and the gradients (n, k, m) of weighted sums (n, k, q).

    With weights for fewer roots, the others have none. A slope that is not finite is 0.
    """
    (n, m), (k, own), q = points.shape, weights.shape[-2:], len(system.graph.roots)
    inputs, slopes = np.zeros((n, k, m + q)), np.zeros((n, k, m))
    inputs[..., :m], inputs[..., m : m + own] = points[:, None], weights
    parts = np.array_split(inputs, n * k // _BATCH + 1)
    found = np.concatenate([evaluate(with_gradient(system.graph, m), part) for part in parts])
    slopes[..., system.graph.variables] = finite(found[..., q:])
    return found[:, 0, :q], slopes


def maxima(
    system: System,
    boxes: Floats,
    starts: Floats,
    aims: Aims,
    rounds: int,
    enough: float = _LEAST_GAIN,
) -> Maxima:
    """Each within its box. A point rests once its next step would not gain `enough`."""
    points, moves, last = starts.copy(), 2 * radii(boxes), np.zeros(starts.shape)
    roots, near, slopes = _linearised(system, points, aims)
    normals, live = aims.weights.copy(), np.arange(len(points))
    for left in range(rounds, -1, -1):
        own, x, box = take(aims, live), points[live, :, None], boxes[live]
        reach = np.clip(x + moves[live, :, None] * [-1, 1], box[..., :1], box[..., 1:]) - x
        steps, gains, normals[live] = _steps(own.only(near[live]), roots[live], slopes[live], reach)
        if not (left and (going := gains > enough).any()):
            break
        live, own, steps = live[going], take(own, going), steps[going]
        moved = np.clip(points[live] + steps, boxes[live, :, 0], boxes[live, :, 1])
        for end in boxes[live].transpose(2, 0, 1):  # rounding would stop short of it
            moved = np.where(abs(moved - end) <= _AT_LIMIT * radii(boxes[live]), end, moved)
        found = _linearised(system, moved, own)
        better = own.merit(found[0]) > own.merit(roots[live])
        moves[live] *= np.where(better[:, None] & (steps * last[live] >= 0), _GROW, _SHRINK)
        for table, new in zip(
            (points, last, roots, near, slopes), (moved, steps, *found), strict=True
        ):
            table[live[better]] = new[better]
    return Maxima(points, roots, normals)


def preimages(system: System, frame: Floats, starts: Floats, targets: Floats) -> Floats:
    """Inputs with about these outputs, by Newton's method. The variables keep off their limits."""
    (lo, hi), points = room(system).T, starts
    for _ in range(_NEWTON_STEPS):
        roots, slopes = gradients(system, points, frame)
        errors = finite((targets - roots[:, : len(frame)]) @ frame.T)
        if abs(errors).max() < _SOLVED:
            break
        free = np.minimum(points - lo, hi - points).clip(0)
        free[:, system.variables :] = 0
        shares = finite(np.linalg.pinv(finite(slopes * free[:, None])) @ errors[..., None])[..., 0]
        points = points + free * shares.clip(-_LONGEST_STEP, _LONGEST_STEP)
    return points


def _linearised(system: System, points: Floats, aims: Aims) -> tuple[Floats, Ints, Floats]:
    """The roots, the rows nearest to their limits, and the gradients of the aim and of those."""
    n, t = aims.limits.shape
    near = np.tile(np.arange(t), (n, 1))
    if t > _MOST_ROWS:
        near = np.argsort(-aims.excess(evaluate(system.graph, points)), kind="stable")[
            :, :_MOST_ROWS
        ]
    weights = np.hstack([aims.weights[:, None], aims.only(near).rows])
    roots, slopes = gradients(system, points, weights)
    return roots, near, slopes


def _steps(
    aims: Aims, roots: Floats, slopes: Floats, reach: Floats
) -> tuple[Floats, Floats, Floats]:
    """The best steps within some boxes if the roots were linear, their gains, and the normals."""
    t, middle, half = aims.limits.shape[1], centres(reach), radii(reach)
    gains, rows = slopes[:, 0] * half, slopes[:, 1:] * half[:, None]
    steps, normals = np.where(gains != 0, middle + half * np.sign(gains), 0.0), aims.weights
    excess = finite(aims.excess(roots))
    if t:
        central = excess + (slopes[:, 1:] @ middle[..., None])[..., 0]
        most = (central + abs(rows).sum(axis=2)).max(axis=1, keepdims=True).clip(_LEAST_GAIN) / 2
        # One more variable is the excess that is allowed, from 0 to twice that.
        gains = np.hstack([gains, -_PENALTY * most])
        rows = np.concatenate([rows, -np.repeat(most, t, axis=1)[..., None]], axis=2)
        spend(_WORK_PER_PROGRAM + _WORK_PER_ENTRY * rows.size)
        places, multipliers = maximise(gains, rows, most - central)
        steps, normals = (
            middle + half * places[:, :-1],
            normals - (multipliers[:, None] @ aims.rows)[:, 0],
        )
    changes = (slopes @ steps[..., None])[..., 0]
    before, after = (x.max(axis=1, initial=0) for x in (excess, excess + changes[:, 1:]))
    return steps, changes[:, 0] - _PENALTY * (after - before), normals
