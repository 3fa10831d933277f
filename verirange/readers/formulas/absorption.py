"""Code that makes a number of NaN, as fmax does, has values where its graph has none."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from verirange.base.errors import InputError
from verirange.kernel.enclosures.ball import DEFINED, EMPTY, Ball
from verirange.model.graph import Builder, Term
from verirange.model.problem import Span
from verirange.readers.formulas.exponents import with_integer_powers
from verirange.readers.formulas.survey import Survey


class Absorption(NamedTuple):
    """An operation, such as fmax, whose result is a number even where this operand is NaN."""

    name: str
    operand: Term
    result: Term
    error: Callable[[str], InputError]
    """Makes an error that gives the operation's place."""


class Doubt(NamedTuple):
    """An absorption whose operand was not proved to be defined at every input that counts."""

    absorption: Absorption
    certain: bool
    """Inputs were found at which it is undefined, and which the graph leaves out."""
    guarded: bool
    """A branch or a constraint may keep it defined, which boxes cannot show at its very edge."""


def doubt_of(
    absorptions: Sequence[Absorption],
    outputs: Sequence[Term],
    inequalities: Sequence[Term],
    spans: Sequence[Span],
) -> Doubt | None:
    """None if the graph leaves out no input at which the code has values."""
    if not absorptions:
        return None
    builder, roots = outputs[0].builder, [*outputs, *inequalities]
    used, results = builder.below(roots), {x.result for x in absorptions}
    branching = {term for term in used if builder.node(term).op == "where"}
    # NaN in one of these reaches a root, so the code lacks that point too.
    exposed = builder.below(roots, avoiding=branching | results)
    hidden = _may_hide_nan(builder, [x.operand for x in absorptions], exposed)
    doubted = [x for x in absorptions if x.result in used and x.operand in hidden]
    if not (count := len(doubted)):
        return None
    if not branching:  # the survey can afford more parts with no outputs to enclose
        outputs = ()
    graph = builder.graph([*(x.operand for x in doubted), *outputs, *inequalities])
    strict = [results.isdisjoint(builder.below([g])) for g in inequalities]
    unproved: list[int] = []
    certain: list[int] = []

    def holds(balls: list[Ball]) -> bool:
        """Once the doubt is certain, every part passes, so that the survey ends."""
        read, constraints = balls[count:], balls[count + len(outputs) :]
        if certain or any(map(_rules_out, constraints, strict)):
            return True
        if outputs and all(root.regularity >= DEFINED for root in read):  # no NaN is read
            return True
        unproved[:] = [i for i in range(count) if balls[i].regularity < DEFINED]
        dropped = not outputs or any(root.regularity == EMPTY for root in read)
        if dropped and all(map(_is_no_obstacle, constraints)):
            certain[:] = [i for i in unproved if balls[i].regularity == EMPTY]
        return not unproved

    if Survey(spans).proves(with_integer_powers(graph, spans), holds) and not certain:
        return None
    return Doubt(doubted[(certain or unproved)[0]], bool(certain), bool(branching or inequalities))


def _rules_out(g: Ball, strict: bool) -> bool:
    """Whether a constraint fails on a box. One that absorbs nothing also fails where it is NaN."""
    return strict if g.regularity == EMPTY else g.regularity >= DEFINED and g.lo > 0


def _is_no_obstacle(g: Ball) -> bool:
    return g.regularity == EMPTY or (g.regularity >= DEFINED and g.hi <= 0)


def _may_hide_nan(builder: Builder, terms: Sequence[Term], exposed: set[Term]) -> set[Term]:
    """Those of these terms, and of their parts, that may be undefined when nothing exposed is."""
    found: set[Term] = set()
    for term in sorted(builder.below(terms, avoiding=exposed), key=lambda term: term.position):
        if not (builder.node(term).defined and found.isdisjoint(builder.arguments(term))):
            found.add(term)
    return found
