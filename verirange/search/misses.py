"""Branch and bound for a proof that a box of outputs is missed, one pass at a time."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, centres, joined, radii, take
from verirange.kernel.claims import Exclusion, Miss, Rule
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry.polytopes import Polytopes
from verirange.kernel.rules.covers import apart, cover_directions
from verirange.kernel.system import System
from verirange.search.equations.linear import (
    Linear,
    along_solutions,
    best_multipliers,
    linear,
    program,
    spread_over_constraints,
)
from verirange.search.equations.narrowing import glance, narrowed
from verirange.search.jumps import Slabs, cases_in, cover_with_jumps, no_cases
from verirange.search.leaves import (
    Closed,
    Status,
    face_normals,
    loosened,
    sift,
    split_weights,
    status,
    unit,
)
from verirange.search.points import finite, jets, settled
from verirange.search.trees import Leaves, Splits, best_axes, extremes, halve, root, shares, single

_WIDEST, _NARROWEST = 1024, 16
"""How many boxes a pass splits: the narrow ones soon show a target that only touches the range."""
_CAREFUL_OPERATIONS = 400  # a pass this small, at an open target, also tries the slow arithmetic
_REWEIGHTINGS = 16  # for the multipliers of equalities
_HINT_STEPS = 6
_ROUNDING = 2.0**-24  # of a bound's width: what a ball's radius may add to it
_FEW_BOXES = 16  # with equalities, a pass on so few costs no less than one on twice as many


class Target(NamedTuple):
    """A box of outputs to be missed, or only its interior if `open`."""

    box: Floats
    open: bool = False


class Bounded(NamedTuple):
    """COVER leaves, or the cases of JUMP leaves."""

    nodes: Ints
    boxes: Floats
    clear: Bools
    normals: Floats
    offsets: Floats
    axes: Ints
    """Where to split, or -1 if the box is too small."""
    hints: Floats
    """An input of the box that seems to come near the target."""
    cases: Ints


class GrowingMiss(NamedTuple):
    """A whole cover of the system's domain, of which the `open` leaves may yet meet the target."""

    system: System
    scale: Floats
    splits: Splits
    closed: tuple[Closed, ...]
    cleared: tuple[Bounded, ...]
    open: Bounded

    @property
    def done(self) -> bool:
        return not len(self.open.nodes)

    @property
    def stuck(self) -> bool:
        """A box that is too small to split still meets the target."""
        return bool((self.open.axes < 0).any())

    @property
    def size(self) -> int:
        return len(self.splits.axes)

    def frozen(self, box: Floats) -> Miss:
        walls = [Slabs(x.nodes, x.cases, x.normals, x.offsets) for x in (self.open, *self.cleared)]
        cover, _ = cover_with_jumps(self.system, self.splits, joined(self.closed), walls)
        return Miss(box, self.system.disturbances.outward, cover)

    def exclusion(self, outputs: tuple[int, ...], target: Target) -> Exclusion:
        proof = (self.frozen(target.box),)
        return Exclusion(outputs, target.box, target.open, single(Rule.MISSED), proof)


def begin(ev: Evaluator, system: System, scale: Floats, target: Target) -> GrowingMiss:
    splits, dead, cleared, still = _examine(
        ev, system, scale, Splits(), root(system.limits.outward), target
    )
    return GrowingMiss(system, scale, splits, (dead,), cleared, still)


def advance(ev: Evaluator, miss: GrowingMiss, target: Target) -> GrowingMiss:
    """Split the most promising open leaves. The target may have shrunk since the last pass."""
    system, leaves = miss.system, miss.open
    if system.outputs == 1 and np.isinf(target.box).sum() == 1:
        keys = -reaches(leaves, 1 if target.box[0, 1] == INF else -1)
    else:
        keys = leaves.nodes.astype(np.float64)
    endless = keys == -INF  # these multiply along a pole, so only the newest are followed
    chosen = extremes(np.where(endless, INF, keys), min(_WIDEST, (~endless).sum()), 0)
    chosen |= extremes(leaves.nodes + endless * 1e15, 0, _NARROWEST)
    picked = take(leaves, chosen)
    clears = _clears(picked.normals, picked.offsets, target)
    parents, left = (take(picked, ~clears & rows) for rows in (picked.axes >= 0, picked.axes < 0))
    splits, halves = halve(miss.splits, Leaves(*parents[:3]), parents.axes, system.limits.inward)
    for _ in range(2 if system.equalities else 0):
        splits, halves = _halved_again(system, splits, halves)
    splits, dead, cleared, still = _examine(ev, system, miss.scale, splits, halves, target)
    return miss._replace(
        splits=splits,
        closed=(*miss.closed, dead),
        cleared=(*miss.cleared, take(picked, clears), *cleared),
        open=joined([take(leaves, ~chosen), left, still]),
    )


def _halved_again(system: System, splits: Splits, leaves: Leaves) -> tuple[Splits, Leaves]:
    """Few boxes are split once more, where the constraints bend the most."""
    if len(leaves.nodes) > _FEW_BOXES:
        return splits, leaves
    bending = linear(system, leaves.boxes).bending.sum(axis=1)
    axes = best_axes(bending, shares(leaves.boxes, system.limits.outward) * (bending > 0))
    splits, halves = halve(splits, take(leaves, axes >= 0), axes[axes >= 0], system.limits.inward)
    return splits, joined([take(leaves, axes < 0), halves])


def pursue(
    ev: Evaluator, system: System, scale: Floats, target: Target, allowance: int
) -> GrowingMiss:
    """Advance until the target is missed, the miss is stuck, or this many splits are made."""
    miss = begin(ev, system, scale, target)
    while not (miss.done or miss.stuck) and miss.size < allowance:
        miss = advance(ev, miss, target)
    return miss


def reaches(leaves: Bounded, sign: int) -> Floats:
    """With one output y and a half-line as the target: how far sign·y may reach from each leaf."""
    along = sign * leaves.offsets[:, 0, int(sign > 0)]
    # A slab with multipliers must keep strictly clear of an open target.
    slanted = np.where(leaves.normals[..., 0] == sign, leaves.offsets[:, 1:, 1], INF)
    reach: Floats = np.minimum(along, np.nextafter(slanted.min(axis=1, initial=INF), INF))
    return reach


def _clears(normals: Floats, offsets: Floats, target: Target) -> Bools:
    r = len(target.box)
    polytopes = Polytopes(offsets[:, :r], normals[..., :r], offsets[:, r:])
    return apart(polytopes, target.box, target.box if target.open else None)


def _examine(
    ev: Evaluator, system: System, scale: Floats, splits: Splits, leaves: Leaves, target: Target
) -> tuple[Splits, Closed, tuple[Bounded, ...], Bounded]:
    """Sort boxes into the dead, those whose images clear the target, and the rest."""
    if system.equalities:
        splits, dead, leaves, _ = narrowed(ev, system, splits, leaves)
    else:
        dead, leaves, _ = sift(ev, system, leaves)
    examined, clears = _bounded(ev, system, scale, leaves, target)
    cased, still = _by_cases(ev, system, scale, take(examined, ~clears), target)
    return splits, dead, (take(examined, clears), *cased), still


def _by_cases(
    ev: Evaluator, system: System, scale: Floats, leaves: Bounded, target: Target
) -> tuple[list[Bounded], Bounded]:
    """The cases of leaves in which all clear the target; and the rest, guided by one that fails."""
    jumping, failing = np.zeros((2, len(leaves.nodes)), dtype=bool)
    axes, hints, found = leaves.axes.copy(), leaves.hints.copy(), []
    for cased in cases_in(ev, system, leaves.boxes):
        own, clears = _bounded(
            ev, cased.system, scale, take(Leaves(*leaves[:3]), cased.rows), target
        )
        rows = cased.rows[~clears]
        jumping[cased.rows], failing[rows] = True, True
        axes[rows], hints[rows] = own.axes[~clears], own.hints[~clears]
        found.append((cased.rows, own._replace(cases=cased.table)))
    cleared = [take(own, ~failing[rows]) for rows, own in found]
    return cleared, take(leaves._replace(axes=axes, hints=hints), failing | ~jumping)


def _bounded(
    ev: Evaluator, system: System, scale: Floats, leaves: Leaves, target: Target
) -> tuple[Bounded, Bools]:
    """Bounds on the images of some boxes, and which of them clear the target."""
    if system.equalities:
        model = linear(system, leaves.boxes)
        state, bending = glance(system, leaves.boxes, model), model.bending.sum(axis=1)
    else:
        model, state, bending = None, status(ev, system, leaves.boxes), np.zeros(1)
    r, boxes = system.outputs, leaves.boxes
    found, jacobian = jets(system, centres(boxes))
    own = jacobian * radii(boxes)[:, None]
    found, generators, _ = along_solutions(system, found, own)
    toward = _toward(scale, target, found[:, :r], generators[:, :r])
    slope = (toward[:, None] @ own[:, :r])[:, 0]
    multipliers = (
        _solving(system, model, slope) if model else _cancelling(system, own, state, slope)
    )
    toward = finite(np.hstack([toward, multipliers]))
    plain = r == 1 and not system.constraints  # then the direction is the axis itself
    normals = toward[:, None][:, : not plain]
    directions = cover_directions(system, normals)
    bounds = ev.bound(system.graph, boxes, directions)
    offsets = bounds["ends"].copy()
    offsets[:, r:, 0] = -INF

    offsets, pinned = _tightened(ev, system, boxes, directions, offsets, toward[:, 0], target)
    clears = _clears(normals, offsets, target)
    roomy = loosened(offsets)
    roomy[:, r:, 1] += finite(radii(bounds["ends"][:, r:])) * 2.0**-16
    offsets = np.where(_clears(normals, roomy, target)[:, None, None], roomy, offsets)
    weights, share = split_weights(system, boxes, bounds, state, generators, bending)
    # With one output and nothing in the way, a variable that is fixed at an end needs no split.
    unhindered = state.feasible(system) & (r == 1) & (not model) & np.isinf(target.box).any()
    axes = best_axes(weights, share * ~((radii(pinned) == 0) & unhindered[:, None]))
    hints = centres(pinned)
    hints[~clears] = settled(system, hints[~clears], _HINT_STEPS)
    return Bounded(*leaves, normals, offsets, axes, hints, no_cases(len(boxes))), clears


def _tightened(
    ev: Evaluator,
    system: System,
    boxes: Floats,
    directions: Floats,
    offsets: Floats,
    way: Floats,
    target: Target,
) -> tuple[Floats, Floats]:
    """The offsets, with more effort on one that falls short; and the boxes on which it is attained.

    That is the last direction's. With equalities, the multipliers leave nothing to gain there, but
    a target may touch the bound on the first axis. `way` says on which side of an axis it is.
    """
    r, offsets, pinned = system.outputs, offsets.copy(), boxes.copy()
    column = 0 if system.equalities else directions.shape[1] - 1
    signs = np.where((column < r) & (way < 0), -1, 1)
    worthwhile = _touching(offsets[:, 0], target) | (not system.equalities)
    for careful in (False, True):
        rows = np.flatnonzero(~_clears(directions[:, r:], offsets, target) & worthwhile)
        cost = len(rows) * len(system.graph.nodes)
        if careful and not (target.open and (len(boxes) == 1 or cost <= _CAREFUL_OPERATIONS)):
            break
        best, pinned[rows] = ev.extreme(
            system.graph, boxes[rows], directions[rows, column], signs[rows], careful=careful
        )
        side = rows, column, (signs[rows] > 0).astype(int)
        offsets[side] = signs[rows] * np.minimum(signs[rows] * offsets[side], best)
    return offsets, pinned


def _touching(ends: Floats, target: Target) -> Bools:
    """Which bounds on the first output meet an open target only by rounding."""
    overlap = np.minimum(ends[:, 1], target.box[0, 1]) - np.maximum(ends[:, 0], target.box[0, 0])
    return np.asarray(target.open & (overlap <= _ROUNDING * radii(ends)))


def _toward(scale: Floats, target: Target, centre: Floats, slopes: Floats) -> Floats:
    """(n, r): the direction in which each image seems to stop shortest of the target."""
    centre, lo, hi = finite(centre), target.box[:, 0], target.box[:, 1]
    if len(scale) == 1:
        rising = hi == INF or (lo > -INF and centre < centres(target.box))
        return np.asarray(np.where(rising, 1.0, -1.0) * np.ones_like(centre))
    sides = face_normals(slopes / scale[:, None])
    straight = unit((np.clip(centre, lo, hi) - centre) / scale, axis=1)[:, None]
    options = np.hstack([sides, -sides, straight]) / scale
    gaps = np.select([options > 0, options < 0], [lo - centre[:, None], hi - centre[:, None]], 0)
    margins = finite((options * gaps).sum(axis=2) - abs(options @ slopes).sum(axis=2), -INF)
    margins[~options.any(axis=2)] = -INF
    return np.asarray(options[np.arange(len(options)), margins.argmax(axis=1)])


def _solving(system: System, model: Linear, slope: Floats) -> Floats:
    """(n, c): the multipliers that give the least bound, with equalities among the constraints."""
    multipliers, _ = best_multipliers(program(system, model), finite(slope)[:, None], _REWEIGHTINGS)
    return spread_over_constraints(system, multipliers[:, 0])


def _cancelling(system: System, generators: Floats, state: Status, slope: Floats) -> Floats:
    """(n, c): multipliers that cancel the slope across each constraint that cuts the box."""
    across = generators[:, system.constraint_roots] * (state.constraints[..., 1:] > 0)
    multipliers = np.zeros(across.shape[:2])
    for _, j in np.ndindex(4, system.constraints):
        wanted = multipliers[:, j] - finite(
            (slope * across[:, j]).sum(1) / (across[:, j] ** 2).sum(1)
        )
        change = np.minimum(wanted, 0) - multipliers[:, j]
        slope, multipliers[:, j] = slope + change[:, None] * across[:, j], np.minimum(wanted, 0)
    return multipliers
