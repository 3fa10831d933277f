"""The paper's Algorithms 2 and 3: is a box of outputs reached? Inflate a box of inputs to see."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, centres, joined, radii, spans, take
from verirange.kernel.enclosures.ball import CONTINUOUS, INF
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.require import inside
from verirange.kernel.rules.tiles import hansen_sengupta, invertible
from verirange.kernel.system import System
from verirange.search.leaves import clipped, status
from verirange.search.outputs import regular_part
from verirange.search.points import as_boxes, inverses, jets, room
from verirange.submatrix.elimination import pivots as eliminate

TAU, MU = 1.01, 0.9
"""A box is inflated by τ while each inflation moves it at most μ times as far as the last."""

_MOST_PLAY = 8  # half widths of a box: more room to a limit makes no better pivot
_SELECTED = 64  # boxes at a time up to which pivots are sought by sub-matrix selection


class Facts(NamedTuple):
    """The kernel's Inclusions, as a table."""

    boxes: Floats
    pivots: Ints
    normals: Floats
    centres: Floats
    images: Floats


def selected(system: System, boxes: Floats, inherited: Ints) -> Ints:
    """Pivots whose sub-matrix is regular on the whole box, or -1."""
    pivots, unknown = inherited.copy(), np.flatnonzero(inherited[:, 0] < 0)
    if system.variables > system.outputs and len(unknown) <= _SELECTED:
        for i in unknown:
            _, columns = regular_part(system, boxes[i])
            pivots[i] = sorted(columns) if len(columns) == system.outputs else -1
    return pivots


def included(
    ev: Evaluator, system: System, scale: Floats, boxes: Floats, images: Floats, first: Ints
) -> tuple[Facts, Bools]:
    """Test each image with the `first` pivots, then with those that an elimination picks."""
    r, v, limits = system.outputs, system.variables, room(system)
    boxes = clipped(boxes, limits)
    points = centres(boxes)
    jacobian = jets(system, points)[1][:, :r]
    play = np.minimum(abs(points[..., None] - limits).min(axis=2), _MOST_PLAY * radii(boxes))
    slopes = (jacobian * play[:, None] / scale[:, None])[..., :v]
    second = np.sort(eliminate(slopes, r)[1]) if v >= r else first
    found, accepted = [], np.zeros(len(points), dtype=bool)
    bounded, movable = np.isfinite(images).all(axis=(1, 2)), radii(system.limits.inward) > 0
    for pivots, new in ((first, True), (second, (second != first).any(axis=1))):
        rows = np.flatnonzero(
            new & bounded & ~accepted & ((pivots >= 0) & movable[pivots]).all(axis=1)
        )
        own = np.arange(len(rows))[:, None], pivots[rows]
        slices = as_boxes(system.limits, points[rows])
        slices[own] = boxes[rows][own]
        normals = inverses(np.take_along_axis(jacobian[rows], pivots[rows, None], axis=2))
        tried = Facts(slices, pivots[rows], normals, points[rows][own], images[rows])
        tried, accepted[rows] = _inflated(ev, system, tried)
        found.append(take(tried, accepted[rows]))
    return joined(found), accepted


def _inflated(ev: Evaluator, system: System, facts: Facts) -> tuple[Facts, Bools]:
    """Inflate each box until the Hansen-Sengupta step falls strictly inside it, or hope is lost."""
    facts, accepted = facts._replace(boxes=facts.boxes.copy()), np.zeros(len(facts.boxes), bool)
    rows, moved = np.flatnonzero(invertible(facts.normals)), np.full(len(accepted), INF)
    while len(rows):
        pivots, centre = facts.pivots[rows], facts.centres[rows, :, None]
        sides = facts.boxes[rows[:, None], pivots]
        step = ev.rows(hansen_sengupta, system.graph, *take(facts, rows))["step"]
        accepted[rows] = ((step - sides) * [1, -1] > 0).all(axis=(1, 2))
        away = step - centre
        wider = centre + TAU * spans(np.minimum(away[..., 0], 0), np.maximum(away[..., 1], 0))
        distance = abs(wider - sides).max(axis=(1, 2))
        going = ~accepted[rows] & (distance > 0) & (distance <= MU * moved[rows])
        going &= inside(wider, system.limits.inward[pivots]).all(axis=1)
        rows = rows[going]
        facts.boxes[rows[:, None], pivots[going]], moved[rows] = wider[going], distance[going]
    accepted[accepted] = status(ev, system, facts.boxes[accepted]).feasible(system, CONTINUOUS)
    return facts, accepted
