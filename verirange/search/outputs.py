"""Which outputs have a range with volume: those of a regular sub-matrix of the Jacobian."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Floats, radii, spans
from verirange.floats import evaluate
from verirange.kernel.enclosures.ball import CONTINUOUS, Ball, enclose
from verirange.kernel.system import System
from verirange.model.derivatives import with_derivatives
from verirange.readers.matrices.file import matrix_of
from verirange.search.budget import Budget
from verirange.search.equations.diagnosis import rank
from verirange.search.models.ascent import gradients
from verirange.search.points import cloud_of, finite, jets, room, scatter
from verirange.submatrix.select import select

_SAMPLES, _BOXES = 512, 5
_SPILL = 0.1  # the share of the samples' coordinates that lie on a face
_FULL_RANK, _NOISE = 1e-7, 1e-12  # singular values of a balanced Jacobian
_REACH = 2.0**-40  # of the domain: the size of a box
_HUGE = 1e300  # stands for a slope with no bound
_LARGE = 50_000  # operations times variables, past which derivatives take long to make
_STEP, _PLAIN = 1e-5, 1e-4  # of the domain, and a singular value that no rounding would give
_TRIES = 20
_SMALL = 8  # the side up to which an exhaustive search is instant


def independent(budget: Budget, system: System, preferred: Sequence[int]) -> tuple[int, ...]:
    """The positions of as many outputs as are independent somewhere; all, if nothing is known.

    The boxes are small and lie where the Jacobian is best, so singular points do no harm.
    """
    every, v = tuple(range(system.outputs)), system.variables
    points = scatter(budget.rng, system, _SAMPLES, spill=_SPILL)
    if system.graph.flows:  # they have slopes only backward
        return _by_gradients(system, points[:_BOXES], preferred)
    points = cloud_of(system, points).inputs
    if not len(points) or not v:
        return every
    if system.equalities:
        return _along_solutions(system, points, preferred)
    if len(system.graph.nodes) * v > _LARGE and _spread_out(budget, system, points):
        return every
    slopes = jets(system, points)[1][:, : system.outputs, :v] * radii(room(system))[:v]
    for axis in (2, 1):
        slopes = finite(slopes / abs(slopes).max(axis=axis, keepdims=True))
    strengths = np.linalg.svd(slopes, compute_uv=False)
    if v >= system.outputs and strengths[:, -1].max() > _FULL_RANK:
        return every
    best = np.argsort(-np.log(np.maximum(strengths, _NOISE)).sum(axis=1), kind="stable")[:_BOXES]
    reach = radii(room(system)) * _REACH
    boxes = spans(points[best] - reach, points[best] + reach)
    votes = Counter(tuple(sorted(regular_part(system, box)[0])) for box in boxes)
    found = max(votes, key=lambda rows: (len(rows), votes[rows]))
    # The outputs that are preferred, filled up with the first ones, win if they do as well.
    wanted = sorted([*preferred, *(i for i in every if i not in preferred)][: len(found)])
    if any(len(regular_part(system, box, wanted)[0]) == len(found) for box in boxes if found):
        return tuple(wanted)
    return found


def _spread_out(budget: Budget, system: System, points: Floats) -> bool:
    """Whether small steps plainly move the outputs every way. It needs no derivatives."""
    points, r = points[:_BOXES, None], system.outputs
    steps = budget.rng.normal(size=(len(points), r, system.inputs)) * radii(room(system)) * _STEP
    steps[..., system.variables :] = 0
    ahead, behind = evaluate(system.graph, points + np.array([steps, -steps]))[..., :r]
    sizes = abs(ahead - behind).max(axis=1, keepdims=True) + _STEP * _STEP * abs(ahead)
    strengths = np.linalg.svd(finite((ahead - behind) / sizes), compute_uv=False)
    return bool(strengths[:, -1].max() > _PLAIN)


def _by_gradients(system: System, points: Floats, preferred: Sequence[int]) -> tuple[int, ...]:
    """Each output that adds to the rank of those taken before it; all, if none has a value."""
    roots, slopes = gradients(system, points, np.eye(system.outputs))
    slopes = (slopes * radii(room(system)))[..., : system.variables]
    slopes, taken = finite(slopes / abs(slopes).max(axis=2, keepdims=True)), list[int]()
    for i in dict.fromkeys([*preferred, *range(system.outputs)]):
        if np.linalg.matrix_rank(slopes[:, [*taken, i]], _NOISE).max() > len(taken):
            taken.append(i)
    return tuple(sorted(taken) if np.isfinite(roots).any() else range(system.outputs))


def _along_solutions(system: System, points: Floats, preferred: Sequence[int]) -> tuple[int, ...]:
    """Each output that adds to the rank of the equalities and of the outputs taken before it."""
    taken, reached = list[int](), rank(system, system.equalities, points)
    for i in dict.fromkeys([*preferred, *range(system.outputs)]):
        if rank(system, [*system.equalities, *taken, i], points) > reached:
            taken, reached = [*taken, i], reached + 1
    return tuple(sorted(taken))


def regular_part(
    system: System, box: Floats, outputs: Sequence[int] | None = None
) -> tuple[list[int], list[int]]:
    """The outputs and variables of a large sub-matrix of the Jacobian that is regular on a box."""
    rows = list(range(system.outputs) if outputs is None else outputs)[: quotas.MATRIX_SIDE]
    movable = [
        j for j in system.graph.variables if j < system.variables and radii(room(system))[j] > 0
    ]
    if not (columns := tuple(movable[: quotas.MATRIX_SIDE])):
        return [], []
    balls = enclose(with_derivatives(system.graph, columns), [Ball(*ends) for ends in box.tolist()])
    table = np.array([(ball.lo, ball.hi, ball.regularity) for ball in balls])
    table = table.reshape(len(columns) + 1, -1, 3)[:, rows].swapaxes(0, 1)
    ends = table[:, 1:, :2]
    ends[~np.isfinite(ends).all(axis=2) | (table[:, :1, 2] < CONTINUOUS)] = -_HUGE, _HUGE
    claim = select(
        matrix_of(ends), "best" if max(ends.shape) <= _SMALL else "spectral", tries=_TRIES
    ).claim
    return [rows[i] for i in claim.rows], [columns[j] for j in claim.columns]
