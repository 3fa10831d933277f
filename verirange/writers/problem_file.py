"""A problem as the text of a file that reads back equal."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from attrs import asdict

from verirange.base.errors import InputError
from verirange.kernel.wording import vouched
from verirange.model.graph import Graph
from verirange.model.names import canonical
from verirange.model.problem import Problem, Span
from verirange.readers.namesakes import input_aliases
from verirange.readers.problem_file import read_problem
from verirange.writers.flows import written
from verirange.writers.formulas import formulas
from verirange.writers.linkage import NO_COLLISIONS, linkage_lines
from verirange.writers.listing import (
    Definition,
    Listing,
    Relation,
    Style,
    as_equation,
    as_graphed,
    as_worded,
)

_BARE_KEY = re.compile(r"[A-Za-z0-9_]+")
_BARE_NUMBER = re.compile(r"-?[0-9]{1,16}(\.[0-9]+)?")


def write_problem(problem: Problem) -> str:
    """The text is read back, so it is never that of another problem."""
    plain = Problem(**asdict(problem, recurse=False))  # a subclass would never be equal
    reason = "its formulas would read back changed"
    for listing in _listings(problem):
        text = _file(problem, listing)
        try:
            if read_problem(text, "as written") == plain:
                return text
        except InputError as error:
            reason = str(error)
    raise InputError(f"no problem file can state this problem exactly: {reason}")


def _listings(problem: Problem) -> Iterator[Listing]:
    if own := written(problem):
        yield as_equation(problem, own.graph, own.names(), Style())
        return
    if problem.graph.flows:
        raise InputError(
            "no problem file can state this problem: a file has one equation, whose starts are "
            "its first variables"
        )
    if wording := vouched(problem):
        yield as_worded(problem, wording, Style())
    aliases = input_aliases(problem)
    yield as_graphed(problem, Style(lambda name: aliases.get(name, name)))


def _file(problem: Problem, listing: Listing) -> str:
    definitions = list(listing.definitions)
    taken = [*(span.name for span in problem.inputs), *problem.outputs]

    def limit(end: Graph | None) -> str:
        """A long one has parts, which become parameters."""
        if end is None:
            return "inf"
        parts, (text,) = formulas(end, [*taken, *(x.name for x in definitions)])
        definitions.extend(Definition(*part, constant=True) for part in parts)
        return _value(text)

    def limits(spans: Iterable[Span]) -> list[tuple[str, str]]:
        return [(span.name, f"[{limit(span.lo)}, {limit(span.hi)}]") for span in spans]

    inputs = {"variables": limits(problem.variables), "disturbances": limits(problem.disturbances)}
    settings, outputs = "", listing.outputs
    if own := written(problem):
        states, variables, _, horizon, controls, period = own.equation
        rates, outputs = outputs[: len(states)], outputs[len(states) :]
        settings = (
            f"horizon = {limits([horizon])[0][1] if own.equation.timed else limit(horizon.hi)}\n"
        )
        settings += f"period = {limit(period)}\n" if period else ""
        inputs = {"states": limits(states), "controls": limits(controls), **inputs}
        inputs["variables"] = limits(variables)
        inputs["rates"] = [(x.name, _value(rate)) for x, rate in zip(states, rates, strict=True)]
    constraints = groupby(listing.relations, key=lambda relation: relation.name)
    tables = inputs | {
        "parameters": [(x.name, _value(x.formula)) for x in definitions if x.constant],
        "let": [(x.name, _value(x.formula)) for x in definitions if not x.constant],
        "outputs": list(map(_output, problem.outputs, outputs)),
        "constraints": [(name, _constraint(list(group))) for name, group in constraints],
    }
    blocks = [settings] * bool(settings)
    blocks += [_table(title, entries) for title, entries in tables.items() if entries]
    if linkage := problem.linkage:
        blocks.insert(0, "".join(f"# {x}\n" for x in (*linkage_lines(linkage), NO_COLLISIONS)))
    return "\n".join(blocks)


def _table(title: str, entries: Iterable[tuple[str, str]]) -> str:
    lines = (f"{x if _BARE_KEY.fullmatch(x) else _string(x)} = {value}\n" for x, value in entries)
    return f"[{title}]\n{''.join(lines)}"


def _output(name: str, formula: str) -> tuple[str, str]:
    """One that passes a name through must spell it in its own way."""
    return name, _value(name if canonical(name) == canonical(formula) else formula)


def _constraint(relations: Sequence[Relation]) -> str:
    """Relations that share a side are chained, as in 0 <= x <= 1."""
    chains, last = list[str](), None
    for _, left, right, equal in relations:
        start = chains.pop() if left == last else left
        chains.append(f"{start} {'==' if equal else '<='} {right}")
        last = right
    return _string(chains[0]) if len(chains) == 1 else f"[{', '.join(map(_string, chains))}]"


def _value(formula: str) -> str:
    return formula if _BARE_NUMBER.fullmatch(formula) else _string(formula)


def _string(text: str) -> str:
    """JSON and TOML escape printable text alike."""
    return json.dumps(text, ensure_ascii=False)
