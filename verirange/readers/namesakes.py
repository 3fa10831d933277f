"""Outputs that are named like an input, as in a system's step from x to the next x.

A target or a window means the output. A formula that could mean either says x_in or x_out.
"""

from collections.abc import Iterable
from itertools import count
from typing import NamedTuple

from verirange.base import quotas
from verirange.model.graph import Node, Term
from verirange.model.names import canonical
from verirange.model.problem import Problem
from verirange.readers.formulas.parser import Scope

_SUFFIX_ROOM = 10  # characters: for _out, and a number if that is taken


class Aliases(NamedTuple):
    """The names that tell an input from the output of its name."""

    input: str
    output: str


def namesakes(problem: Problem) -> set[str]:
    """The outputs that are named like an input, and are not just that input."""
    inputs = {canonical(span.name): Node("var", value=i) for i, span in enumerate(problem.inputs)}
    nodes = (problem.graph.nodes[root] for root in problem.graph.roots)
    outputs = zip(problem.outputs, nodes, strict=False)
    return {name for name, node in outputs if inputs.get(canonical(name), node) != node}


def aliases_for(shared: Iterable[str], names: Iterable[str]) -> dict[str, Aliases]:
    """For each shared name, by its canonical spelling: two that differ from all these names."""
    taken = set(map(canonical, names))

    def unused(stem: str) -> str:
        numbered = (f"{stem}{i if i > 1 else ''}" for i in count(1))
        taken.add(name := next(name for name in numbered if name not in taken))
        return name

    stems = {
        key: key[: quotas.NAME_LENGTH - _SUFFIX_ROOM] for key in sorted(map(canonical, shared))
    }
    return {key: Aliases(unused(f"{x}_in"), unused(f"{x}_out")) for key, x in stems.items()}


def aliases_in(problem: Problem) -> dict[str, Aliases]:
    names = [*(span.name for span in problem.inputs), *problem.outputs]
    return aliases_for(namesakes(problem), names)


def input_aliases(problem: Problem) -> dict[str, str]:
    """For each input that shares its name, the other name that it has."""
    aliases = aliases_in(problem)
    keys = {span.name: canonical(span.name) for span in problem.inputs}
    return {name: aliases[key].input for name, key in keys.items() if key in aliases}


def tell_apart(scope: Scope, key: str, own: Aliases, output: Term) -> None:
    """From now on, formulas call this output and the input of its name by their aliases alone."""
    scope.terms |= {own.input: scope.terms.pop(key), own.output: output}
    reason = (
        f"{key!r} is both an input and an output; "
        f"write {own.input} for the input, or {own.output} for the output"
    )
    scope.withheld = {**scope.withheld, key: reason}
