"""How a point is reached: the box of inputs that a theorem shows to hold a solution."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from verirange.base.arrays import Floats
from verirange.kernel.check import Theorem
from verirange.kernel.claims import QueryClaim
from verirange.kernel.geometry.polytopes import hull_of
from verirange.model.problem import Problem
from verirange.report.words.flows import box_of
from verirange.report.words.phrases import outward

InputFinder: TypeAlias = Callable[[Floats], list[str]]
"""For each of some points of a range: a sentence on inputs that are proved to give it, or ""."""


def inputs_of(theorem: Theorem | None) -> Floats | None:
    """(variables, 2), if the theorem says that one point is reached.

    Under disturbances, the box holds a solution for each of their values.
    """
    if theorem is None or not isinstance(claim := theorem.claim, QueryClaim):
        return None
    is_point = all(span.lo == span.hi for span in claim.target)
    if not (claim.question == "contains" and claim.holds and is_point):
        return None
    assert isinstance(theorem.subject, Problem)
    count = len(theorem.subject.variables)
    if claim.reach:
        boxes = [claim.reach.tiles.boxes[:, :count], *(x.vertices for x in claim.reach.loops)]
        return hull_of(np.concatenate(boxes))
    assert claim.witness is not None
    return np.array(claim.witness.inputs[:count])


def inputs_text(theorem: Theorem | None) -> str:
    """The same in a sentence, or no text."""
    if theorem is None or (box := inputs_of(theorem)) is None:
        return ""
    problem = theorem.subject
    assert isinstance(problem, Problem)
    ends = box_of(problem, box.tolist(), outward)
    if problem.disturbances:
        return f"Reached, for each value of the disturbances, by its own input with {ends}"
    return f"Reached by some input with {ends}"
