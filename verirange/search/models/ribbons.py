"""A cycle round a tube in the plane: along one side as time runs, and back along the other."""

import numpy as np

from verirange.base.arrays import Floats, centres
from verirange.floats import evaluate
from verirange.model.flows import duration_variables
from verirange.search.models.ascent import gradients, maxima, subject_to
from verirange.search.models.shapes import Shape, across, normalised
from verirange.search.models.steps import step_times

_ROUNDS = 4  # of ascent
_FEWEST, _CAP = 16, 7  # times; and vertices round each end


def ribbon(shape: Shape, box: Floats) -> Floats | None:
    """The inputs of an apex, and of a polygon with the tube on its left, if there is a tube."""
    system, times = shape.system, duration_variables(shape.system.graph)
    if len(shape.frame) != 2 or len(times) != 1 or system.constraints:
        return None
    [j], knots = times, step_times(system)
    knots = np.union1d(
        knots[(box[j, 0] < knots) & (knots < box[j, 1])], np.linspace(box[j, 0], box[j, 1], _FEWEST)
    )
    side = np.append(np.zeros(len(knots)), np.linspace(0, np.pi, _CAP + 2)[1:-1])
    turns, boxes = np.append(side, np.pi + side)[:, None], np.tile(box, (2 * len(side), 1, 1))
    boxes[:, j] = np.hstack([knots, knots[[-1] * _CAP], knots[::-1], knots[[0] * _CAP]])[:, None]
    ahead = normalised(gradients(system, centres(boxes), shape.frame)[1][..., j])
    ways = np.cos(turns) * across(ahead[:, None]) + np.sin(turns) * ahead
    aims = subject_to(system, shape.sizes, ways @ shape.frame)
    inputs = np.vstack([centres(box), maxima(system, boxes, centres(boxes), aims, _ROUNDS).points])
    return inputs if np.isfinite(evaluate(system.graph, inputs)).all() else None
