"""What the parts of a range say, in the names of its problem."""

from collections.abc import Sequence

from verirange.base.arrays import Floats
from verirange.kernel.claims import Part
from verirange.kernel.rules.paving import Paving
from verirange.model.problem import Problem
from verirange.report.words.numbers import interval
from verirange.report.words.phrases import box_text, joined, listed, outward
from verirange.report.words.statement import measure


def join_text(count: int) -> str:
    if not count:
        return "nothing was proved, so every point is undecided"
    return "a point is reached, or out of reach, if what carries over from a part below says so"


def part_text(problem: Problem, outputs: Sequence[int], part: Part, paving: Paving) -> str:
    own = part.claim.outputs
    lacking = f"without {_constraints(problem, part.dropped)}, " if part.dropped else ""
    size = f"{measure(len(own))} in {interval(*paving.volume[:2])}"
    exact = part.allowed or not part.dropped
    carried = "its sets carry over" if exact else "its outer set carries over"
    carried += f", projected on {_names(problem, outputs)}" * (len(outputs) < len(own))
    carried += ", cut down to the points that are allowed" * bool(part.allowed)
    return f"{lacking}the range of {_names(problem, own)} has {size}; {carried}"


def allowed_text(
    problem: Problem, outputs: Sequence[int], dropped: Sequence[int], box: Floats
) -> str:
    sides = box_text([problem.outputs[i] for i in outputs], box.tolist(), outward, " and ")
    constraints = _constraints(problem, dropped)
    return f"below, the range is the set of points with {sides} that meet {constraints}"


def _names(problem: Problem, outputs: Sequence[int]) -> str:
    return listed([problem.outputs[i] for i in outputs])


def _constraints(problem: Problem, chosen: Sequence[int]) -> str:
    """A name that stands for several inequalities says so, if only some are meant."""
    names = list(dict.fromkeys(problem.constraints[j] for j in chosen))
    whole = sum(map(problem.constraints.count, names)) == len(set(chosen))
    return joined(names) if whole else f"some of {joined(names)}"
