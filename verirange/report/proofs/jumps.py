"""What a JUMP leaf and its walls conclude (proofs/jumps.md)."""

from functools import lru_cache

from verirange.base.arrays import Ints
from verirange.kernel.rules.jumps import case_of
from verirange.kernel.system import System
from verirange.model.graph import Graph
from verirange.model.labels import label
from verirange.model.problem import Problem
from verirange.report.words.notation import formulas
from verirange.report.words.phrases import image

_LONGEST_CONDITION = 120  # characters: a longer formula is not repeated at every wall


def leaf_text(problem: Problem) -> str:
    return f"f may jump here, and every {image(problem)} is in the wall of one of these cases"


def case_text(problem: Problem, outputs: tuple[int, ...], row: Ints) -> str:
    """The inputs of its leaf whose images a wall holds."""
    assumptions = (divmod(assumption, 2) for assumption in case_of(row))
    return "where " + " and ".join(
        f"{_condition(problem, outputs, node)} {'>' if above else '≤'} 0"
        for node, above in assumptions
    )


@lru_cache(maxsize=64)
def _condition(problem: Problem, outputs: tuple[int, ...], node: int) -> str:
    graph = Graph(System.of(problem, outputs).graph.nodes, (node,))
    names = [label(span.name) for span in problem.inputs]
    definitions, [text] = formulas(graph, names, doubles=True)
    return f"operation {node}" if definitions or len(text) > _LONGEST_CONDITION else text
