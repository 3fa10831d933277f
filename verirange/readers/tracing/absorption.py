"""Code that makes a number of NaN, as np.fmax does, has values where its graph has none."""

from collections.abc import Sequence

from verirange.kernel.enclosures.ball import DEFINED, Ball
from verirange.model.graph import Term
from verirange.model.problem import Span
from verirange.readers.formulas.exponents import with_integer_powers
from verirange.readers.formulas.survey import Survey
from verirange.readers.tracing.tape import Tape

_WORDS = {
    "fmax": ("np.fmax", "write np.maximum"),
    "fmin": ("np.fmin", "write np.minimum"),
    "nan_to_num": ("np.nan_to_num", "drop np.nan_to_num"),
    "pow": ("a power u**0 or 1**u", "add 0*u"),
    "where": ("the condition of np.where", "add 0*u for the part u that may be undefined"),
}


def require_nothing_absorbed(
    tape: Tape, outputs: Sequence[Term], inequalities: Sequence[Term], spans: Sequence[Span]
) -> None:
    """Raises InputError unless what is absorbed is defined at every input that counts."""
    if not tape.absorptions:
        return
    roots = [*outputs, *inequalities]
    used = tape.below(roots)
    # NaN in one of these reaches a root, so the code lacks that point too.
    branching = {term for term in used if tape.node(term).op == "where"}
    exposed = tape.below(roots, avoiding=branching | {each.result for each in tape.absorptions})
    hidden = _may_hide_nan(tape, [x.operand for x in tape.absorptions], exposed)
    doubted = [x for x in tape.absorptions if x.result in used and x.operand in hidden]
    if not (count := len(doubted)):
        return
    if not branching:  # the survey can afford more parts with no outputs to enclose
        outputs = ()
    graph = tape.graph([*(each.operand for each in doubted), *outputs, *inequalities])
    unproved: list[int] = []

    def holds(balls: list[Ball]) -> bool:
        if any(g.regularity >= DEFINED and g.lo > 0 for g in balls[count + len(outputs) :]):
            return True
        if outputs and all(root.regularity >= DEFINED for root in balls[count:]):  # no NaN is read
            return True
        unproved[:] = [i for i in range(count) if balls[i].regularity < DEFINED]
        return not unproved

    if not Survey(spans).proves(with_integer_powers(graph, spans), holds):
        culprit = doubted[unproved[0]]
        name, remedy = _WORDS[culprit.name]
        raise culprit.place.error(
            f"{name} makes a number of NaN, and its argument may be undefined within the limits. "
            f"Keep the argument defined, as in np.sqrt(np.maximum(x, 0)), or {remedy} to leave "
            "such inputs out"
        )


def _may_hide_nan(tape: Tape, terms: Sequence[Term], exposed: set[Term]) -> set[Term]:
    """Those of these terms, and of their parts, that may be undefined when nothing exposed is."""
    found: set[Term] = set()
    for term in sorted(tape.below(terms, avoiding=exposed), key=lambda term: term.position):
        if not (tape.node(term).defined and found.isdisjoint(tape.arguments(term))):
            found.add(term)
    return found
