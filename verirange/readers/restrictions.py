"""A problem with one more constraint on its inputs and outputs, or with inputs as outputs."""

from collections.abc import Sequence
from itertools import count
from typing import TypeVar

from attrs import evolve

from verirange.base.errors import InputError
from verirange.base.messages import at, quoted
from verirange.kernel.wording import vouched
from verirange.model.graph import Builder, Graph, Term
from verirange.model.names import canonical, is_name
from verirange.model.problem import Problem, check_dimensions
from verirange.model.wording import Verbatim
from verirange.readers.formulas.exponents import with_integer_powers
from verirange.readers.formulas.parser import Scope, parse_inequality
from verirange.readers.formulas.tokens import check_size
from verirange.readers.namesakes import aliases_in, tell_apart
from verirange.readers.robots.angles import doubts_on_constraint
from verirange.readers.robots.stored import old_names

P = TypeVar("P", bound=Problem)


def restricted(problem: P, constraint: str) -> P:
    """The new constraint is named where1, or where2 if that is taken, and so on."""
    if not isinstance(constraint, str):
        raise InputError(f"expected a constraint such as 'z >= 0', not {quoted(constraint)}")
    builder = Builder()
    with at(f"the constraint {quoted(constraint)}"):
        check_size(constraint)
        links = _links(problem, constraint, builder, problem.graph.fold(builder.copy))
        links = with_integer_powers(links, problem.inputs)
        check_dimensions(len(problem.inputs), len(problem.graph.roots) + len(links.roots))
        written = _as_written(problem, constraint)
        _refuse_endless(problem, written)
    taken = set(map(canonical, problem.constraints))
    name = next(name for i in count(1) if (name := f"where{i}") not in taken)
    wording = problem.wording
    if wording and vouched(problem):
        wording = evolve(wording, graph=_joined(wording.graph, written))
    doubts = doubts_on_constraint(problem, constraint, links) if problem.linkage else ()
    return evolve(
        problem.warned(*doubts),
        constraints=(*problem.constraints, *[name] * len(links.roots)),
        graph=_joined(problem.graph, links),
        wording=wording,
    )


def passing(problem: P, inputs: Sequence[int]) -> P:
    """With these inputs as more outputs, of the same names."""
    count, wording = len(problem.outputs), vouched(problem)
    check_dimensions(len(problem.inputs), len(problem.graph.roots) + len(inputs))

    def extended(graph: Graph, place: int) -> Graph:
        builder = Builder()
        roots = graph.fold(builder.copy)
        return builder.graph([*roots[:place], *map(builder.variable, inputs), *roots[place:]])

    return evolve(
        problem,
        outputs=(*problem.outputs, *(problem.inputs[i].name for i in inputs)),
        graph=extended(problem.graph, count),
        wording=wording
        and evolve(wording, graph=extended(wording.graph, len(wording.names) + count)),
    )


def _as_written(problem: Problem, constraint: str) -> Graph:
    """With the outputs read by name, as in the problem's wording."""
    builder = Verbatim()
    first = len(problem.inputs) + len(problem.wording.names if problem.wording else ())
    outputs = [builder.variable(first + i) for i in range(len(problem.outputs))]
    return _links(problem, constraint, builder, outputs)


def _refuse_endless(problem: Problem, written: Graph) -> None:
    """One turn of a joint no longer stands for all, once a constraint tells them apart."""
    endless, read = problem.linkage.endless if problem.linkage else (), written.variables
    for position, span in enumerate(problem.inputs):
        if position in read and span.name in endless:
            raise InputError(
                f"the joint {quoted(span.name)} turns without end; say which turns are meant, "
                "with --limit 'JOINT=[-pi,pi]' (limits= in Python)"
            )


def _links(problem: Problem, constraint: str, builder: Builder, outputs: list[Term]) -> Graph:
    terms = {canonical(x): y for x, y in zip(problem.outputs, outputs, strict=False) if is_name(x)}
    terms |= {canonical(span.name): builder.variable(i) for i, span in enumerate(problem.inputs)}
    terms |= {
        name: builder.variable(i) for name, i in old_names(problem).items() if name not in terms
    }
    scope = Scope(builder, terms)
    for key, aliases in aliases_in(problem).items():
        tell_apart(scope, key, aliases, outputs[list(map(canonical, problem.outputs)).index(key)])
    return builder.graph(parse_inequality(constraint, scope))


def _joined(first: Graph, second: Graph) -> Graph:
    builder = Builder()
    return builder.graph([*first.fold(builder.copy), *second.fold(builder.copy)])
