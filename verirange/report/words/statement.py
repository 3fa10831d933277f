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
from verirange.model.graph import constant
from verirange.model.labels import label
from verirange.model.matrix import IntervalMatrix
from verirange.model.problem import Problem, Span
from verirange.report.words.caveats import caveats, namesakes
from verirange.report.words.notation import constant_text, formulas, pruned, span_text
from verirange.report.words.numbers import above, below, interval
from verirange.report.words.phrases import listed

_LINES = 60  # a problem or a matrix that takes more is not shown
_ROW_WIDTH = 400
_FORMULA_WIDTH = 400 + 2 * quotas.NAME_LENGTH  # so that long names alone hide no formula
_TOO_LARGE = "    (too large to show; compare it with its file through --problem)"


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
    conditions = ["every formula is defined"] * (not pruned(problem.graph).total)
    conditions += ["the constraints hold"] * bool(problem.constraints)
    where = f" at which {' and '.join(conditions)}" if conditions else ""
    return (
        f"The range is the set of values of {listed(outputs)} that are reached, {every}"
        f"by some {_spans(problem.variables)}{where}."
    )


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
    inputs = [label(span.name) for span in problem.inputs]
    definitions, texts = formulas(problem.graph, [*inputs, *problem.outputs], doubles=True)
    every = [*(text for _, text in definitions), *texts]
    if len(every) > _LINES or max(map(len, every)) > _FORMULA_WIDTH:
        return ["Let", _TOO_LARGE]
    count, doubtful = len(problem.outputs), namesakes(problem)
    lines = [f"{name} = {text}" for name, text in definitions]
    for name, text in zip(problem.outputs, texts[:count], strict=True):
        plain = label(name) == name and name not in doubtful
        lines.append(f"{name} = {text}" if plain else f"the output {label(name)} = {text}")
    lines += map(_constraint_line, problem.constraints, texts[count:])
    return ["Let", *(f"    {line}" for line in lines)]


def _constraint_line(name: str, formula: str) -> str:
    """Free text comes after the inequality, where it cannot push that out of sight."""
    if label(name) == name:
        return f"{name}: {formula} ≤ 0"
    return f"{formula} ≤ 0, the constraint {label(name)}"


def _matrix_lines(matrix: IntervalMatrix) -> list[str]:
    def entry(*ends: Fraction) -> str:
        lo, hi = (constant_text(constant(end), doubles=True) for end in ends)
        return lo if lo == hi else f"[{lo}, {hi}]"

    height, width = matrix.shape
    rows = ("  ".join(map(entry, *ends)) for ends in zip(matrix.lo, matrix.hi, strict=True))
    head = f"Take the {height}×{width} interval matrix"
    if height > _LINES:
        return [head, _TOO_LARGE]
    shown = list(takewhile(lambda row: len(row) <= _ROW_WIDTH, rows))
    return [head, *(f"    {row}" for row in shown)] if len(shown) == height else [head, _TOO_LARGE]


def _spans(spans: Iterable[Span]) -> str:
    return ", ".join(map(span_text, spans))
