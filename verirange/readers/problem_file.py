"""The meaning of a problem file. docs/problem-file.md describes the format."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from attrs import evolve

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.base.messages import at, quoted
from verirange.kernel.wording import vouched
from verirange.model.graph import Term
from verirange.model.names import PI, canonical, check_label, check_name, is_name
from verirange.model.problem import Problem, Span, check_dimensions
from verirange.model.wording import Verbatim, Wording
from verirange.readers.formulas.exponents import with_integer_powers
from verirange.readers.formulas.parser import Scope, parse, parse_inequality
from verirange.readers.formulas.tokens import check_size
from verirange.readers.intervals import pair_of, span_between
from verirange.readers.namesakes import aliases_for, tell_apart
from verirange.readers.toml_tables import Entry, read_tables

TABLES = ("variables", "parameters", "let", "outputs", "constraints", "disturbances")
_WORDED_TEXT = 5 * quotas.WORDED_NODES  # characters: longer formulas are not read again for names


def read_problem(text: str, source: str) -> Problem:
    """The problem that a text states. Errors name `source` as its file."""
    entries = read_tables(text, TABLES, source)
    table = {title: [entry for entry in entries if entry.table == title] for title in TABLES}
    inputs = table["variables"] + table["disturbances"]
    with at(source):
        for title in ("variables", "outputs"):
            if not table[title]:
                raise InputError(f"a problem needs at least one entry in [{title}]")
        check_dimensions(len(inputs), len(table["outputs"]) + len(table["constraints"]))
        written = ",".join("".join(entry.value) for entry in entries)  # an entry counts as one
        check_size(written)

    shared = _keys(inputs) & _keys(filter(_defines_name, table["outputs"]))
    declared = _declarations(entries, shared, source)
    aliases = aliases_for(shared, [*declared, *_keys(table["outputs"])])
    scope = Scope(withheld={name: _too_early(entry) for name, entry in declared.items()})

    def define(title: str) -> list[Term]:
        terms = []
        for entry in table[title]:
            with at(_place(entry, source)):
                term = parse(_formula(entry), scope)
            key = canonical(entry.name)
            if _defines_name(entry) and scope.terms.setdefault(key, term) != term:
                tell_apart(scope, key, aliases[key], term)
            terms.append(term)
        return terms

    define("parameters")
    spans = _spans(inputs, scope, source)
    for position, entry in enumerate(inputs):
        with at(_place(entry, source)):
            scope.terms[canonical(entry.name)] = scope.builder.variable(position)
    scope.terms |= {own.input: scope.terms[key] for key, own in aliases.items()}
    define("let")
    roots = define("outputs")
    constraints: list[str] = []
    for entry in table["constraints"]:
        with at(_place(entry, source)):
            links = _links(entry, scope)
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
        if _defines_name(entry):
            scope.terms[canonical(entry.name)] = scope.builder.variable(position)
    roots = [parse(_formula(entry), scope) for entry in (*definitions, *table["outputs"])]
    roots += [link for entry in table["constraints"] for link in _links(entry, scope)]
    return Wording(tuple(entry.name for entry in definitions), scope.builder.graph(roots))


def _place(entry: Entry, source: str) -> str:
    return f"{source}, line {entry.line}, {entry.table}.{quoted(entry.name)[1:-1]}"


def _keys(entries: Iterable[Entry]) -> set[str]:
    return {canonical(entry.name) for entry in entries}


def _declarations(entries: Sequence[Entry], shared: set[str], source: str) -> Mapping[str, Entry]:
    """The entry that defines each name, once all names are found valid and distinct.

    Of an input and an output that share one, that is the input.
    """
    declared: dict[str, Entry] = {}
    labels: dict[tuple[str, str], Entry] = {}
    for entry in entries:
        with at(_place(entry, source)):
            key = canonical(check_label(entry.name))
            first = labels.setdefault((entry.table, key), entry)
            is_namesake = entry.table == "outputs" and key in shared
            if first is entry and _defines_name(entry) and not is_namesake:
                check_name(entry.name)
                first = declared.setdefault(key, entry)
            if first is not entry:
                raise InputError(
                    f"{entry.name!r} is already defined in [{first.table}] on line {first.line}"
                )
    return declared


def _defines_name(entry: Entry) -> bool:
    """Constraints only have labels. So do the outputs "flow (l/s)", max, and x = "x"."""
    if entry.table == "outputs":
        return (is_name(entry.name) or entry.name in PI) and entry.value != entry.name
    return entry.table != "constraints"


def _too_early(entry: Entry) -> str:
    """Why a name cannot be used before it has a term."""
    rule = {
        "parameters": "a parameter may use only those above it",
        "let": "only later [let] entries, outputs and constraints may use it",
        "outputs": "only later outputs and constraints may use it",
    }.get(entry.table, "limits and parameters must be constant")
    return f"{entry.name!r} is defined in [{entry.table}] on line {entry.line}; {rule}"


def _formula(entry: Entry) -> str:
    if not isinstance(entry.value, str):
        raise InputError(
            "expected one number or formula, not a list; limits belong in [variables] "
            "or [disturbances]"
        )
    return entry.value


def _links(entry: Entry, scope: Scope) -> list[Term]:
    """A constraint is one relation or chain, or a list of them."""
    texts = [entry.value] if isinstance(entry.value, str) else entry.value
    if not texts:
        raise InputError("this list has no constraint in it")
    return [link for text in texts for link in parse_inequality(text, scope)]


def _spans(inputs: Sequence[Entry], scope: Scope, source: str) -> tuple[Span, ...]:
    spans, nodes = [], 0
    for entry in inputs:
        with at(_place(entry, source)):
            spans.append(span := span_between(entry.name, *pair_of(entry.value), scope))
            nodes += sum(len(end.nodes) for end in (span.lo, span.hi) if end)
            if nodes > quotas.NODES:
                raise InputError(f"the limits may have at most {quotas.NODES:,} operations in all")
    return tuple(spans)
