"""What an EDGE leaf and its walls conclude (proofs/edges.md)."""

from functools import lru_cache

import numpy as np

from verirange.kernel.claims import Edges
from verirange.kernel.system import System
from verirange.model.kinks import branch
from verirange.model.labels import label
from verirange.model.problem import Problem
from verirange.report.words.notation import formulas
from verirange.report.words.phrases import boundary_point, image, listed

_LONGEST_KINK = 120  # characters: a longer formula is not repeated at every leaf


def leaf_text(
    problem: Problem, outputs: tuple[int, ...], edges: Edges, leaf: int, walls: list[int]
) -> str:
    r, kink, own = len(outputs), int(edges.kinks[leaf]), edges.pivots[leaf]
    constraints = [*problem.constraints, _kink_name(problem)]
    held = [constraints[i] for i in np.flatnonzero(own[r:] >= 0)]
    walled = sorted(set(edges.constraints[walls].tolist()))
    roots = listed([*(problem.outputs[i] for i in outputs), *held])
    pivots = listed([problem.inputs[i].name for i in own[own >= 0]])
    regular = f"∂{roots}/∂{pivots} is regular"
    if kink >= 0:
        alike = own[-1] < 0 and len(problem.constraints) not in walled
        regular += f"{', with one sign,' * bool(alike)} on both branches of the kink at "
        regular += f"{constraints[-1]} = 0, where {_kink_text(problem, outputs, kink)}"
    holding = f" and {listed(held)} held fixed" if held else ""
    interior = f"no {image(problem)} is {boundary_point(problem)}"
    exceptions = " or ".join(_on_edge(problem, i) for i in walled)
    return (
        f"{regular}, so with {pivots} off the limits{holding}, {interior}"
        f"{', except perhaps where ' * bool(walled)}{exceptions}"
    )


def wall_condition(problem: Problem, outputs: tuple[int, ...], edges: Edges, wall: int) -> str:
    """The inputs of its leaf whose images a wall holds."""
    constraint, kink = int(edges.constraints[wall]), int(edges.kinks[edges.leaves[wall]])
    at_kink = constraint == len(problem.constraints)
    switch = f", in which {_kink_text(problem, outputs, kink)}" if at_kink else ""
    return f"where {_on_edge(problem, constraint)}{switch}"


def _on_edge(problem: Problem, constraint: int) -> str:
    if constraint == len(problem.constraints):
        return f"{_kink_name(problem)} = 0"
    return f"the constraint {label(problem.constraints[constraint])} is met with equality"


def _kink_name(problem: Problem) -> str:
    """k, with as many underscores as make it no name of the problem."""
    taken = {*problem.outputs, *problem.constraints, *(span.name for span in problem.inputs)}
    name = "k"
    while name in taken:
        name += "_"
    return name


@lru_cache(maxsize=64)
def _kink_text(problem: Problem, outputs: tuple[int, ...], kink: int) -> str:
    graph, name = System.of(problem, outputs).graph, _kink_name(problem)
    names = [label(span.name) for span in problem.inputs]
    definitions, [text] = formulas(branch(graph, kink, 1).select([-1]), names, doubles=True)
    if not definitions and len(text) <= _LONGEST_KINK:
        return f"{name} is {text}"
    op = graph.nodes[kink].op
    switch = "the argument" if op == "abs" else "the difference of the arguments"
    return f"{name} is {switch} of the {op} that is operation {kink}"
