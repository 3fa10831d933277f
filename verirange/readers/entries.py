"""What the entries of any problem file have in common: their places, names, limits and formulas."""

from collections.abc import Iterable, Mapping, Sequence

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.base.messages import at, quoted
from verirange.model.graph import Term
from verirange.model.names import PI, canonical, check_label, check_name, is_name
from verirange.model.problem import Span
from verirange.readers.formulas.parser import Scope, parse_inequality
from verirange.readers.intervals import pair_of, span_between
from verirange.readers.toml_tables import Entry


def place_of(entry: Entry, source: str) -> str:
    key = f"{entry.table}.{quoted(entry.name)[1:-1]}".removeprefix(".")
    return f"{source}, line {entry.line}, {key}"


def keys_of(entries: Iterable[Entry]) -> set[str]:
    return {canonical(entry.name) for entry in entries}


def declarations(entries: Sequence[Entry], shared: set[str], source: str) -> Mapping[str, Entry]:
    """The entry that defines each name, once all names are found valid and distinct.

    Of an input and an output that share one, that is the input.
    """
    declared: dict[str, Entry] = {}
    labels: dict[tuple[str, str], Entry] = {}
    for entry in entries:
        with at(place_of(entry, source)):
            key = canonical(check_label(entry.name))
            first = labels.setdefault((entry.table, key), entry)
            is_namesake = entry.table == "outputs" and key in shared
            if first is entry and defines_name(entry) and not is_namesake:
                check_name(entry.name)
                first = declared.setdefault(key, entry)
            if first is not entry:
                raise InputError(
                    f"{entry.name!r} is already defined in [{first.table}] on line {first.line}"
                )
    return declared


def defines_name(entry: Entry) -> bool:
    """Constraints and rates only have labels. So do the outputs "flow (l/s)", max, and x = "x"."""
    if entry.table == "outputs":
        return (is_name(entry.name) or entry.name in PI) and entry.value != entry.name
    return entry.table not in ("constraints", "rates", "")


def too_early(entry: Entry) -> str:
    """Why a name cannot be used before it has a term."""
    rule = {
        "parameters": "a parameter may use only those above it",
        "let": "only later [let] entries, outputs and constraints may use it",
        "outputs": "only later outputs and constraints may use it",
    }.get(entry.table, "limits and parameters must be constant")
    return f"{entry.name!r} is defined in [{entry.table}] on line {entry.line}; {rule}"


def formula_of(entry: Entry) -> str:
    if not isinstance(entry.value, str):
        raise InputError(
            "expected one number or formula, not a list; limits belong in [variables] "
            "or [disturbances]"
        )
    return entry.value


def links_of(entry: Entry, scope: Scope) -> list[Term]:
    """A constraint is one relation or chain, or a list of them."""
    texts = [entry.value] if isinstance(entry.value, str) else entry.value
    if not texts:
        raise InputError("this list has no constraint in it")
    return [link for text in texts for link in parse_inequality(text, scope)]


def limits_in(inputs: Sequence[Entry], scope: Scope, source: str) -> tuple[Span, ...]:
    spans, nodes = [], 0
    for entry in inputs:
        with at(place_of(entry, source)):
            spans.append(span := span_between(entry.name, *pair_of(entry.value), scope))
            nodes += sum(len(end.nodes) for end in (span.lo, span.hi) if end)
            if nodes > quotas.NODES:
                raise InputError(f"the limits may have at most {quotas.NODES:,} operations in all")
    return tuple(spans)
