"""Problems in Minibex, the input language of IBEX. A constant is written as its nearest double."""

from collections.abc import Sequence
from fractions import Fraction

from verirange.model.graph import Graph
from verirange.model.problem import Problem
from verirange.writers.formulas import Binding, Text, in_full

OPERATIONS = frozenset(
    {"var", "const", "pi", "neg", "add", "sub", "mul", "div", "pow", "powi", "abs", "min", "max"}
    | {"sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "atan2"}
    | {"sinh", "cosh", "tanh", "asinh"}
)


def can_state(problem: Problem) -> bool:
    """Whether IBEX would solve the same problem. It relaxes equalities, and so would not."""
    known = all(node.op in OPERATIONS for node in problem.graph.nodes)
    equalities = any(pin >= 0 for pin in problem.pins)
    return known and not equalities and not problem.disturbances


def function(problem: Problem, outputs: Sequence[str]) -> str:
    """The box, and an equation `formula = 0` for each of these outputs."""
    formulas = dict(zip(problem.outputs, _formulas(problem.graph), strict=True))
    return _lines(*_box(problem), *_constraints([f"{formulas[name]} = 0" for name in outputs]))


def extreme(problem: Problem, *, greatest: bool) -> str:
    """The least value of the only output, or else of its negative."""
    output, *constraints = _formulas(problem.graph)
    goal = f"-({output})" if greatest else output
    conditions = _constraints([f"{g} <= 0" for g in constraints])
    return _lines(*_box(problem), f"minimize {goal};", *conditions)


def _box(problem: Problem) -> list[str]:
    lines = ["variables"]
    for i, span in enumerate(problem.variables):
        lo = _formulas(span.lo)[0] if span.lo else "-oo"
        hi = _formulas(span.hi)[0] if span.hi else "+oo"
        lines.append(f"x{i} in [{lo}, {hi}];")
    return lines


def _constraints(relations: Sequence[str]) -> list[str]:
    return ["constraints", *(f"{x};" for x in relations), "end"] if relations else []


def _formulas(graph: Graph) -> list[str]:
    names = [f"x{i}" for i in range(max(graph.variables, default=0) + 1)]
    return [text.replace("log(", "ln(") for text in in_full(graph, names, _double)]


def _double(value: Fraction) -> Text:
    return Text(repr(float(value)), Binding.SIGN if value < 0 else Binding.ATOM)


def _lines(*lines: str) -> str:
    return "".join(f"{line}\n" for line in lines)
