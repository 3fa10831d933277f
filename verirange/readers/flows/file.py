"""A problem file with [states] and [rates]. docs/flows.md describes it."""

from collections.abc import Mapping, Sequence

from verirange.base.errors import InputError
from verirange.base.messages import advice, at
from verirange.model.graph import Term
from verirange.model.names import canonical
from verirange.model.problem import Problem, check_dimensions
from verirange.readers.entries import (
    declarations,
    defines_name,
    formula_of,
    limits_in,
    links_of,
    place_of,
    too_early,
)
from verirange.readers.flows.equation import (
    TIME,
    Equation,
    at_horizon,
    horizon_of,
    period_of,
    require_no_jump,
    terms_of,
)
from verirange.readers.formulas.exponents import with_integer_powers
from verirange.readers.formulas.parser import Scope, parse
from verirange.readers.formulas.tokens import check_size
from verirange.readers.toml_tables import Entry

FLOW_TABLES = ("states", "rates", "controls")
SETTINGS = ("horizon", "period")

_LIMITED = ("states", "variables", "disturbances", "controls")
_NO_HORIZON = (
    "a differential equation needs a line such as horizon = 5, or horizon = [0, 5], "
    "above all the tables"
)


def read_flow(entries: Sequence[Entry], source: str, horizon: object) -> Problem:
    """A `horizon` that is given takes the place of the file's."""

    def table(title: str) -> list[Entry]:
        return [entry for entry in entries if entry.table == title]

    with at(source):
        check_size(",".join("".join(entry.value) for entry in entries))
        if not table("states"):
            raise InputError("a differential equation needs at least one entry in [states]")
    declared = declarations(entries, set(), source)
    if entry := declared.get(TIME):
        raise InputError(f"{place_of(entry, source)}: {TIME} is the time; choose another name")
    scope = Scope(withheld={name: too_early(entry) for name, entry in declared.items()})
    _define(table("parameters"), scope, source)
    states, variables, disturbances, controls = (
        limits_in(table(x), scope, source) for x in _LIMITED
    )
    settings = _settings(table(""), source)
    if horizon is None and "horizon" not in settings:
        raise InputError(f"{source}: {_NO_HORIZON}")
    with at(place_of(settings["horizon"], source) if horizon is None else "the horizon"):
        times = horizon_of(settings["horizon"].value if horizon is None else horizon, scope)
    period = None
    if "period" in settings:
        with at(place_of(settings["period"], source)):
            period = period_of(formula_of(settings["period"]), scope)
    equation = Equation(states, variables, disturbances, times, controls, period)
    with at(source):
        terms = terms_of(equation, scope.builder)
    for name in terms.inputs.keys() & scope.terms.keys():
        raise InputError(f"{place_of(declared[name], source)}: this is the name of a state's start")

    along = Scope(scope.builder, {**scope.terms, **terms.inputs, **terms.along}, scope.withheld)
    _define(table("let"), along, source)
    rates = _rates(table("states"), table("rates"), along, source)
    scope.terms |= {**terms.inputs, **at_horizon(equation, terms, rates)}
    _withhold(table("controls"), table("let"), scope)
    outputs = table("outputs") or [
        x._replace(table="outputs", value=x.name) for x in table("states")
    ]
    roots, constraints = _define(outputs, scope, source), list[str]()
    for entry in table("constraints"):
        with at(place_of(entry, source)):
            roots += (links := links_of(entry, scope))
        constraints += [entry.name] * len(links)
    with at(source):
        check_dimensions(len(equation.inputs), len(roots))
    inputs, count = equation.inputs, len(equation.inputs) - len(equation.disturbances)
    graph = with_integer_powers(scope.builder.graph(roots), inputs)
    names = tuple(entry.name for entry in outputs)
    return Problem(inputs[:count], inputs[count:], names, tuple(constraints), graph)


def _settings(entries: Sequence[Entry], source: str) -> Mapping[str, Entry]:
    found: dict[str, Entry] = {}
    for entry in entries:
        if found.setdefault(entry.name.casefold(), entry) is not entry:
            raise InputError(f"{place_of(entry, source)}: it is given twice")
    return found


def _define(entries: Sequence[Entry], scope: Scope, source: str) -> list[Term]:
    terms = []
    for entry in entries:
        with at(place_of(entry, source)):
            terms.append(parse(formula_of(entry), scope))
            key = canonical(entry.name)
            if defines_name(entry) and scope.terms.setdefault(key, terms[-1]) != terms[-1]:
                raise InputError("this is the name of a state's start")
    return terms


def _rates(
    states: Sequence[Entry], rates: Sequence[Entry], scope: Scope, source: str
) -> list[Term]:
    """In the order of the states."""
    names, found = [canonical(entry.name) for entry in states], {}
    for entry in rates:
        with at(place_of(entry, source)):
            if (key := canonical(entry.name)) not in names:
                raise InputError(f"there is no such state; {advice(entry.name, names)}")
            found[key] = parse(formula_of(entry), scope)
            require_no_jump(found[key])
    for name, entry in zip(names, states, strict=True):
        if name not in found:
            raise InputError(
                f"{place_of(entry, source)}: it has no entry in [rates]. "
                "A constant that is not known belongs in [variables]"
            )
    return [found[name] for name in names]


def _withhold(controls: Sequence[Entry], lets: Sequence[Entry], scope: Scope) -> None:
    """Defines the [let] entries again, at the horizon. Those that read a control have no value."""

    def withhold(entry: Entry, what: str) -> None:
        reason = f"{entry.name!r} {what} a control, so only the rates may read it"
        scope.withheld = {**scope.withheld, canonical(entry.name): reason}

    for entry in controls:
        withhold(entry, "is")
    for entry in lets:
        try:
            scope.terms[canonical(entry.name)] = parse(formula_of(entry), scope)
        except InputError:
            withhold(entry, "reads")
