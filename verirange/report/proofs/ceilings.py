"""What a ceiling, and each leaf of its tree, concludes."""

from functools import partial

import numpy as np

from verirange.kernel.claims import Ceiling, Exclusion, Rule
from verirange.kernel.system import Limits
from verirange.model.labels import label
from verirange.model.problem import Problem
from verirange.report.proofs.steps import Place, Step, tree_steps
from verirange.report.words.numbers import above, below
from verirange.report.words.phrases import counted, joined


def ceiling_step(name: str, node: str, place: Place, problem: Problem, fact: Exclusion) -> Step:
    """The leaf `node` of the exclusion `name`, with the ceiling's tree under it."""
    ceiling, output = fact.ceiling, label(problem.outputs[fact.outputs[0]])
    assert ceiling is not None
    lo, hi = fact.box[0].tolist()
    bound = f"{output} ≤ {above(lo)}" if ceiling.sign > 0 else f"{output} ≥ {below(hi)}"
    holds = (
        "no input counts" if np.isinf([lo, hi]).all() else f"every input that counts has {bound}"
    )

    def leaf(own: str, rule: Rule, k: int, box: Place) -> Step:
        if rule == Rule.SLOPE:
            return Step(own, "slope", box, partial(_slope, problem, ceiling, output, k))
        return Step(own, "below", box, partial(_below, problem, ceiling, holds, k))

    domain = Place([span.name for span in problem.inputs], Limits.of(problem.inputs).outward)
    through = f", with {counted(len(ceiling.quotients), 'quotient')} bounded through 0/0"
    text = holds + through * bool(ceiling.quotients)
    tree = tree_steps(f"{name}, ceiling, ", ceiling.tree, domain, leaf)
    return Step(node, "ceiling", place, lambda: text, [tree])


def _below(problem: Problem, ceiling: Ceiling, holds: str, k: int) -> str:
    used = dict.fromkeys(problem.constraints[i] for i in np.flatnonzero(ceiling.multipliers[k]))
    return f"{holds}, by a multiple of {joined(list(used))}" if used else holds


def _slope(problem: Problem, ceiling: Ceiling, output: str, k: int) -> str:
    axis, way = ceiling.moves[k].tolist()
    variable, extreme = label(problem.inputs[axis].name), ("least", "greatest")[ceiling.sign > 0]
    if not way:
        return (
            f"off its limits, {variable} is free to move both ways, and {output} is affine in it, "
            f"so a move one way leaves {output} no {('greater', 'less')[ceiling.sign > 0]}"
        )
    change, move = ("falls", "rises")[ceiling.sign > 0], ("fall", "rise")[way > 0]
    return (
        f"short of its limit, {variable} is free to {move}, and then {output} {change}, "
        f"so it is not {extreme} there"
    )
