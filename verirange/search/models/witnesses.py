"""Points of the range whose images Taylor models bound, since balls wrap even at a point."""

from verirange.base.arrays import Floats
from verirange.kernel.claims import Witness
from verirange.kernel.enclosures.ball import DEFINED
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.models.modelled import bound_by
from verirange.kernel.system import System
from verirange.search.leaves import loosened
from verirange.search.models.hints import linear_hint
from verirange.search.points import as_boxes


def witnesses_at(ev: Evaluator, whole: System, points: Floats) -> list[Witness]:
    """Those of the points that are proved to count. `whole` has all the outputs."""
    boxes, hint, r = as_boxes(whole.limits, points), linear_hint(whole.graph), whole.outputs
    found = bound_by(ev, hint, whole.graph, boxes, whole.axes(len(boxes), range(r)))
    counts = (found["regularity"] >= DEFINED).all(axis=1)
    if whole.constraints:
        axes = whole.axes(len(boxes), whole.constraint_roots)
        counts &= (bound_by(ev, hint, whole.graph, boxes, axes)["ends"][..., 1] <= 0).all(axis=1)
    pairs = zip(boxes[counts], loosened(found["ends"][counts]), strict=True)
    return [Witness(box, image, models=hint) for box, image in pairs]
