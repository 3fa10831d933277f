"""The meaning of a problem file. docs/problem-file.md describes the format."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from attrs import evolve

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.base.messages import at
from verirange.kernel.wording import vouched
from verirange.model.graph import Term
from verirange.model.names import canonical
from verirange.model.problem import Problem, check_dimensions
from verirange.model.wording import Verbatim, Wording
from verirange.readers.entries import (
    declarations,
    defines_name,
    formula_of,
    keys_of,
    limits_in,
    links_of,
    place_of,
    too_early,
)
from verirange.readers.flows.file import FLOW_TABLES, SETTINGS, read_flow
from verirange.readers.formulas.exponents import with_integer_powers
from verirange.readers.formulas.parser import Scope, parse
from verirange.readers.formulas.tokens import check_size
from verirange.readers.namesakes import aliases_for, tell_apart
from verirange.readers.toml_tables import Entry, read_tables

TABLES = ("variables", "parameters", "let", "outputs", "constraints", "disturbances")
_WORDED_TEXT = 5 * quotas.WORDED_NODES  # characters: longer formulas are not read again for names


def read_problem(text: str, source: str, horizon: object = None) -> Problem:
    """The problem that a text states. Errors name `source` as its file."""
    entries = read_tables(text, (*TABLES, *FLOW_TABLES), source, SETTINGS)
    if any(entry.table not in TABLES for entry in entries):
        return read_flow(entries, source, horizon)
    if horizon is not None:
        raise InputError(f"a horizon is for a differential equation, and {source} has no [rates]")
    table = {title: [entry for entry in entries if entry.table == title] for title in TABLES}
    inputs = table["variables"] + table["disturbances"]
    with at(source):
        for title in ("variables", "outputs"):
            if not table[title]:
                raise InputError(f"a problem needs at least one entry in [{title}]")
        check_dimensions(len(inputs), len(table["outputs"]) + len(table["constraints"]))
        written = ",".join("".join(entry.value) for entry in entries)  # an entry counts as one
        check_size(written)

    shared = keys_of(inputs) & keys_of(filter(defines_name, table["outputs"]))
    declared = declarations(entries, shared, source)
    aliases = aliases_for(shared, [*declared, *keys_of(table["outputs"])])
    scope = Scope(withheld={name: too_early(entry) for name, entry in declared.items()})

    def define(title: str) -> list[Term]:
        terms = []
        for entry in table[title]:
            with at(place_of(entry, source)):
                term = parse(formula_of(entry), scope)
            key = canonical(entry.name)
            if defines_name(entry) and scope.terms.setdefault(key, term) != term:
                tell_apart(scope, key, aliases[key], term)
            terms.append(term)
        return terms

    define("parameters")
    spans = limits_in(inputs, scope, source)
    for position, entry in enumerate(inputs):
        with at(place_of(entry, source)):
            scope.terms[canonical(entry.name)] = scope.builder.variable(position)
    scope.terms |= {own.input: scope.terms[key] for key, own in aliases.items()}
    define("let")
    roots = define("outputs")
    constraints: list[str] = []
    for entry in table["constraints"]:
        with at(place_of(entry, source)):
            links = links_of(entry, scope)
            roots += links
            check_dimensions(len(inputs), len(roots))
        constraints += [entry.name] * len(links)

    count = len(table["variables"])
    outputs = tuple(entry.name for entry in table["outputs"])
    graph = with_integer_powers(scope.builder.graph(roots), spans)
    problem = Problem(spans[:count], spans[count:], outputs, tuple(constraints), graph)
    with suppress(InputError):  # with nothing folded, it may be past a quota
        worded = evolve(problem, wording=_wording(table) if len(written) <= _WORDED_TEXT else None)
        if vouched(worded):
            return worded
    return problem


def _wording(table: Mapping[str, Sequence[Entry]]) -> Wording:
    """Entries that are known to be valid, read again with each name left as a name."""
    scope = Scope(Verbatim())
    inputs = [*table["variables"], *table["disturbances"]]
    definitions = [*table["parameters"], *table["let"]]
    for position, entry in enumerate([*inputs, *definitions, *table["outputs"]]):
        if defines_name(entry):
            scope.terms[canonical(entry.name)] = scope.builder.variable(position)
    roots = [parse(formula_of(entry), scope) for entry in (*definitions, *table["outputs"])]
    roots += [link for entry in table["constraints"] for link in links_of(entry, scope)]
    return Wording(tuple(entry.name for entry in definitions), scope.builder.graph(roots))
