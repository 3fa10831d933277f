"""Points of the range whose images Taylor models bound, since balls wrap even at a point."""

from verirange.base.arrays import Floats, radii
from verirange.kernel.claims import Witness
from verirange.kernel.enclosures.ball import DEFINED
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.models.modelled import bound_by
from verirange.kernel.system import System
from verirange.search.leaves import loosened
from verirange.search.models.hints import point_hint
from verirange.search.points import as_boxes, finite

_SPARE = 1  # of a radius, to each side


def at_points(system: System, ends: Floats) -> Floats:
    """Bounds with some to spare. At a point, a flow's width is all rounding, which differs
    from machine to machine.
    """
    return loosened(ends + _SPARE * system.graph.flows * finite(radii(ends))[..., None] * [-1, 1])


def witnesses_at(ev: Evaluator, whole: System, points: Floats) -> list[Witness]:
    """Those of the points that are proved to count. `whole` has all the outputs."""
    if not len(points):
        return []
    whole = whole.held
    boxes, hint, r = as_boxes(whole.limits, points), point_hint(whole, points), whole.outputs
    found = bound_by(ev, hint, whole.graph, boxes, whole.axes(len(boxes), range(r)))
    counts = (found["regularity"] >= DEFINED).all(axis=1)
    if whole.constraints:
        axes = whole.axes(len(boxes), whole.constraint_roots)
        counts &= (bound_by(ev, hint, whole.graph, boxes, axes)["ends"][..., 1] <= 0).all(axis=1)
    pairs = zip(boxes[counts], at_points(whole, found["ends"][counts]), strict=True)
    return [Witness(box, image, models=hint) for box, image in pairs]
