"""Finds the leaves that hold no point of the range's boundary, except on faces of the domain."""

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, centres, groups, joined, radii, take
from verirange.kernel.claims import Rule
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.rules.covers import minor_bounds, regular_premises
from verirange.kernel.system import System
from verirange.model.derivatives import with_derivatives
from verirange.search.leaves import Closed, clipped
from verirange.search.points import finite, jets, room
from verirange.search.trees import Leaves, Splits, cut
from verirange.submatrix.elimination import pivots as eliminate

_LARGEST_MINOR = 60_000  # operations in a determinant's derivatives; past it, tiles do the work
_BATCH = 1024


def affordable(system: System) -> bool:
    used = system.graph.variables
    size = len(with_derivatives(system.graph, used).nodes) + system.outputs * 2**system.outputs
    return system.outputs <= system.variables and size * (1 + len(used)) <= _LARGEST_MINOR


def prove_regular(
    ev: Evaluator, system: System, scale: Floats, leaves: Leaves
) -> tuple[Bools, Ints]:
    """Which leaves the REGULAR rule accepts once their pivots' faces are peeled, and the pivots."""
    parts = [slice(i, i + _BATCH) for i in range(0, len(leaves.nodes) + 1, _BATCH)]
    guesses = ev.map(_likely_pivots, [(system, scale, take(leaves, part)) for part in parts])
    likely, pivots = map(np.concatenate, zip(*guesses, strict=True))
    boxes, proved = leaves.boxes.copy(), np.zeros(len(likely), dtype=bool)
    own = np.arange(len(boxes))[:, None], pivots
    boxes[own] = clipped(boxes[own], system.limits.inward[pivots])
    rows = np.flatnonzero(likely)
    for group in (rows[part] for part in groups(pivots[rows])):
        found = minor_bounds(ev, system, boxes[group], pivots[group[0]])
        proved[group] = np.all(list(regular_premises(found).values()), axis=0)
    return proved, pivots


def _likely_pivots(system: System, scale: Floats, leaves: Leaves) -> tuple[Bools, Ints]:
    """Pivots for each box, and whether their determinant seems to keep clear of 0 there."""
    r, n, used = system.outputs, len(leaves.nodes), list(system.graph.variables)
    with np.errstate(all="ignore"):
        reach = radii(clipped(leaves.boxes, room(system)))
        steps = reach[:, None] * np.eye(system.inputs)[used]
        probes = centres(leaves.boxes)[:, None] + np.hstack(
            [np.zeros_like(reach)[:, None], steps, -steps]
        )
        slopes = jets(system, probes)[1][:, :, :r] * reach[:, None, None] / scale[:, None]
        slopes = slopes[..., : system.variables]
        clear = leaves.clear[:, : system.variables].min(axis=2)
        likely, chosen = np.zeros(n, dtype=bool), np.zeros((n, r), dtype=np.int64)
        # Pivots that are clear of their limits come last, and win: they leave no faces to cover.
        for weights in [np.ones(clear.shape), np.where(clear, 1, 1e-3)][system.variables == r :]:
            pivots = np.sort(eliminate(slopes[:, 0] * weights[:, None], r)[1], axis=1)
            minors = np.take_along_axis(slopes, pivots[:, None, None], axis=3)
            minors = np.linalg.det(finite(minors / abs(minors[:, :1]).max(axis=2, keepdims=True)))
            change = abs(minors[:, 1:] - minors[:, :1]).reshape(n, 2, len(used)).max(axis=1)
            steady = change.sum(axis=1) + 1e-14 < abs(minors[:, 0])
            likely |= steady
            chosen[steady] = pivots[steady]
    return likely, chosen


def peel(
    system: System, splits: Splits, leaves: Leaves, pivots: Ints
) -> tuple[Splits, Closed, Leaves]:
    """Cut off the faces on which a pivot is at its limit. Returns the rests and the faces."""
    inward, faces = system.limits.inward, [take(leaves, slice(0))]
    for i, end in np.ndindex(system.outputs, 2):
        clear = leaves.clear[np.arange(len(pivots)), pivots[:, i], end]
        axes = pivots[~clear, i]
        splits, *children = cut(splits, take(leaves, ~clear), axes, inward[axes, end], inward)
        faces.append(children[end])
        leaves = joined([take(leaves, clear), children[1 - end]])
        pivots = np.concatenate([pivots[clear], pivots[~clear]])
    return splits, Closed(leaves.nodes, np.full(len(pivots), Rule.REGULAR), pivots), joined(faces)
