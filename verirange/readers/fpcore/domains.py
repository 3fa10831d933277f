"""A precondition as limits on the arguments, and constraints for the rest."""

from collections.abc import Mapping

from verirange.base.errors import InputError
from verirange.base.messages import quoted
from verirange.kernel.system import Limits
from verirange.model.graph import Graph, Term
from verirange.model.problem import Span
from verirange.readers.fpcore.conditions import Comparison, Condition, Junction, excess, settled
from verirange.readers.fpcore.meaning import Reading


def domain_of(
    reading: Reading,
    variables: Mapping[str, Term],
    given: Mapping[str, Span],
    precondition: Condition,
) -> tuple[list[Span], list[tuple[str, Term]]]:
    """The span of each variable, and a name and a term g for each constraint g ≤ 0."""
    if isinstance(precondition, bool) and not precondition:
        raise InputError("its precondition never holds")
    conjuncts: list[Comparison | Junction] = [*_given_comparisons(reading, variables, given)]
    if isinstance(precondition, Junction) and precondition.every:
        conjuncts += precondition.parts
    elif not isinstance(precondition, bool):
        conjuncts.append(precondition)

    ends: dict[tuple[Term, int], Term] = {}
    constraints: list[tuple[str, Term]] = []
    limited = set(variables.values())
    for part in conjuncts:
        name = f"pre{len({name for name, _ in constraints}) + 1}"
        for link in _links(part):
            if isinstance(link, Junction) or not _taken_as_limit(reading, limited, ends, link):
                constraints.append((name, excess(link)))

    if missing := [word for word, x in variables.items() if not {(x, 0), (x, 1)} <= ends.keys()]:
        listed = ", ".join(map(quoted, missing))
        raise InputError(
            f"its precondition sets no finite limits on {listed}; "
            f"give them, as in --limit {quoted(missing[0] + '=[0,1]')}"
        )
    return [_span(word, ends[x, 0], ends[x, 1]) for word, x in variables.items()], constraints


def _given_comparisons(
    reading: Reading, variables: Mapping[str, Term], given: Mapping[str, Span]
) -> list[Comparison]:
    def term(end: Graph) -> Term:
        return end.fold(reading.builder.copy)[0]

    lower = [Comparison(term(x.lo), "<=", variables[word]) for word, x in given.items() if x.lo]
    upper = [Comparison(variables[word], "<=", term(x.hi)) for word, x in given.items() if x.hi]
    return lower + upper


def _links(part: Comparison | Junction) -> list[Comparison | Junction]:
    """An equality is two inequalities."""
    if isinstance(part, Comparison) and part.relation == "==":
        return [Comparison(part.left, "<=", part.right), Comparison(part.right, "<=", part.left)]
    return [part]


def _taken_as_limit(
    reading: Reading, variables: set[Term], ends: dict[tuple[Term, int], Term], link: Comparison
) -> bool:
    """If a ≤ b compares a variable with a constant, `ends` gets the tighter limit of the two."""
    for end, (limit, variable) in enumerate([(link.left, link.right), (link.right, link.left)]):
        if variable in variables and limit not in reading.varying:
            known = ends.setdefault((variable, end), limit)
            low, high = (limit, known) if end else (known, limit)
            tighter = known == limit or settled(Comparison(low, "<=", high))
            if tighter is True:
                ends[variable, end] = limit
            return isinstance(tighter, bool)
    return False


def _span(word: str, lo: Term, hi: Term) -> Span:
    if lo != hi and settled(Comparison(lo, "<=", hi)) is False:
        raise InputError(f"no value of {quoted(word)} lies within all its limits")
    span = Span(word, lo.builder.graph([lo]), lo.builder.graph([hi]))
    Limits.of([span])
    return span
