"""What a theorem says, in words, with its quantifiers spelled out."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import takewhile

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Floats
from verirange.kernel.check import Theorem
from verirange.kernel.claims import BoundsClaim, QueryClaim, RangeClaim
from verirange.kernel.rules.matrices import RankClaim
from verirange.kernel.wording import vouched
from verirange.model.graph import constant
from verirange.model.labels import label
from verirange.model.matrix import IntervalMatrix
from verirange.model.names import is_name
from verirange.model.problem import Problem, Span
from verirange.readers.namesakes import namesakes
from verirange.report.words import flows
from verirange.report.words.caveats import caveats
from verirange.report.words.notation import constant_text, short_numeral, span_text
from verirange.report.words.numbers import above, below, interval
from verirange.report.words.phrases import listed
from verirange.writers.flows import written
from verirange.writers.formulas import pruned
from verirange.writers.linkage import linkage_lines
from verirange.writers.listing import Listing, Relation, Style, as_equation, as_graphed, as_worded

_LINES = 60  # a problem or a matrix that takes more is not shown
_WORDED_LINES, _WORDED_LENGTH = 400, 60_000  # with its own names, more of a problem can be read
_ROW_WIDTH = 400
_FORMULA_WIDTH = 400 + 2 * quotas.NAME_LENGTH  # so that long names alone hide no formula
_TOO_LARGE = "    (too large to show; compare it with its file through --problem)"
_UNCHECKED = "The problem comes with this description, which the proof does not cover:"
_BUT_FOR_BRANCHES = " (unless only a branch that is not taken needs it)"
_STYLE = Style(label, short_numeral, moves_left=True)


def statement(theorem: Theorem) -> str:
    """The subject, what its range means and does not mean, and the claim."""
    subject = theorem.subject
    if isinstance(subject, IntervalMatrix):
        return "\n".join([*_matrix_lines(subject), conclusion(theorem)])
    names = subject.outputs
    if isinstance(theorem.claim, RangeClaim):
        names = tuple(names[i] for i in theorem.claim.outputs)
    warnings = (caveat.sentence for caveat in caveats(theorem))
    lines = [*_problem_lines(subject), meaning(subject, names), *warnings, _claimed(theorem)]
    return "\n".join(lines)


def meaning(problem: Problem, outputs: Sequence[str]) -> str:
    every = f"for every {_spans(problem.disturbances)}, " if problem.disturbances else ""
    defined = "every formula is defined" + _BUT_FOR_BRANCHES * _shows_branches(problem)
    conditions = [defined] * (not pruned(problem.graph).defined)
    conditions[:0] = [flows.EXISTS] * pruned(problem.graph).flows
    conditions += ["the constraints hold"] * bool(problem.constraints)
    where = f" at which {' and '.join(conditions)}" if conditions else ""
    return (
        f"The range is the set of values of {listed(outputs)} that are reached, {every}"
        f"by some {flows.inputs_of(problem) or _spans(problem.variables)}{where}."
    )


def _shows_branches(problem: Problem) -> bool:
    """Its wording keeps a `where` on a parameter, of which its graph has one branch alone."""
    shown = vouched(problem) or problem
    return any(node.op == "where" for node in pruned(shown.graph).nodes)


def conclusion(theorem: Theorem) -> str:
    """What is claimed, then a line for each thing that must not be read into it."""
    return "\n".join([_claimed(theorem), *(caveat.sentence for caveat in caveats(theorem))])


def _claimed(theorem: Theorem) -> str:
    problem, claim = theorem.subject, theorem.claim
    if isinstance(claim, RankClaim):
        return _rank(claim)
    assert isinstance(problem, Problem)
    if isinstance(claim, RangeClaim):
        return _range(problem, claim)
    return _query(problem, claim) if isinstance(claim, QueryClaim) else _bounds(problem, claim)


def measure(dimensions: int) -> str:
    return {1: "length", 2: "area"}.get(dimensions, "volume")


def _range(problem: Problem, claim: RangeClaim) -> str:
    names = listed([problem.outputs[i] for i in claim.outputs])
    window = f" within {_spans(claim.window)}" if claim.window else ""
    upper = f" and at most {above(claim.outer_volume)}" if claim.outer_volume < np.inf else ""
    return (
        f"The {measure(len(claim.outputs))} of the range of {names}{window} is at least "
        f"{below(claim.inner_volume)}{upper}."
    )


def _query(problem: Problem, claim: QueryClaim) -> str:
    target, names = _spans(claim.target), listed([span.name for span in claim.target])
    return {
        ("contains", True): f"Every value of {names} with {target} is reached.",
        ("contains", False): f"Some value of {names} with {target} is not reached.",
        ("within", True): f"Every point of the range has {target}.",
        ("within", False): f"Not every point of the range has {target}.",
        ("avoids", True): f"No point of the range has {target}.",
        ("avoids", False): f"Some point of the range has {target}.",
    }[claim.question, claim.holds]


def is_empty(brackets: Floats) -> bool:
    """Whether the brackets leave no room for any value."""
    lo, hi = brackets[:, 0, 0], brackets[:, 1, 1]
    return bool(((lo > hi) | (lo == np.inf) | (hi == -np.inf)).any())


def _bounds(problem: Problem, claim: BoundsClaim) -> str:
    if is_empty(claim.brackets):
        return "The range is empty."
    names = map(label, problem.outputs)
    return "\n".join(
        f"Over the range, inf {name} ∈ {interval(*least)} and sup {name} ∈ {interval(*most)}."
        for name, (least, most) in zip(names, claim.brackets.tolist(), strict=True)
    )


def _rank(claim: RankClaim) -> str:
    return (
        f"Every member of the matrix has rank at least {claim.rank}: rows {list(claim.rows)} and "
        f"columns {list(claim.columns)} form a regular sub-matrix. "
        f"No regular sub-matrix is larger than {claim.upper_bound}×{claim.upper_bound}."
    )


def _problem_lines(problem: Problem) -> list[str]:
    if own := written(problem):
        listing = as_equation(problem, own.graph, flows.names_in(own), _STYLE)
        lines = flows.equation_lines(own, listing.outputs)
        lines += _formula_lines(
            problem, listing._replace(outputs=listing.outputs[len(own.equation.states) :])
        )
        fits = len(lines) <= _WORDED_LINES and sum(map(len, lines)) <= _WORDED_LENGTH
    elif wording := vouched(problem):
        lines = _formula_lines(problem, as_worded(problem, wording, _STYLE))
        fits = len(lines) <= _WORDED_LINES and sum(map(len, lines)) <= _WORDED_LENGTH
    else:
        listing = as_graphed(problem, _STYLE)
        lines = _formula_lines(problem, listing)
        fits = len(lines) <= _LINES and max(map(len, _texts(listing))) <= _FORMULA_WIDTH
    shown = ["Let", *(_indented(lines) if fits else [_TOO_LARGE])]
    shown += [flows.NOTATION] * (fits and problem.graph.flows and not own)
    if not problem.linkage:
        return shown
    return [_UNCHECKED, *_indented(linkage_lines(problem.linkage)), *shown]


def _formula_lines(problem: Problem, listing: Listing) -> list[str]:
    lines = [f"{x.name} = {x.formula}" for x in listing.definitions]
    defined, doubtful = {x.name for x in listing.definitions}, namesakes(problem)
    for name, text in zip(problem.outputs, listing.outputs, strict=True):
        if label(name) != name or not is_name(name) or name in doubtful:
            lines.append(f"the output {label(name)} = {text}")
        elif not (name == text and name in defined):
            lines.append(f"{name} = {text}")
    return [*lines, *map(_constraint_line, listing.relations)]


def _texts(listing: Listing) -> list[str]:
    definitions = (x.formula for x in listing.definitions)
    return [*definitions, *listing.outputs, *(x.left for x in listing.relations)]


def _constraint_line(relation: Relation) -> str:
    """Free text comes after the relation, where it cannot push that out of sight."""
    name, text = relation.name, f"{relation.left} {'=' if relation.equal else '≤'} {relation.right}"
    return f"{name}: {text}" if label(name) == name else f"{text}, the constraint {label(name)}"


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _matrix_lines(matrix: IntervalMatrix) -> list[str]:
    def entry(*ends: Fraction) -> str:
        lo, hi = (constant_text(constant(end), doubles=True) for end in ends)
        return lo if ends[0] == ends[1] else f"[{lo}, {hi}]"

    height, width = matrix.shape
    rows = ("  ".join(map(entry, *ends)) for ends in zip(matrix.lo, matrix.hi, strict=True))
    head = f"Take the {height}×{width} interval matrix"
    if height > _LINES:
        return [head, _TOO_LARGE]
    shown = list(takewhile(lambda row: len(row) <= _ROW_WIDTH, rows))
    return [head, *_indented(shown)] if len(shown) == height else [head, _TOO_LARGE]


def _spans(spans: Iterable[Span]) -> str:
    return ", ".join(map(span_text, spans))
