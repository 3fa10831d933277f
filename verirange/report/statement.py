"""What a theorem says, in words, with its quantifiers spelled out."""

from collections.abc import Iterable, Sequence

import numpy as np

from verirange.arrays import Floats
from verirange.kernel.check import Theorem
from verirange.kernel.claims import BoundsClaim, QueryClaim, RangeClaim
from verirange.kernel.matrices import RankClaim
from verirange.model.matrix import IntervalMatrix
from verirange.model.notation import formulas, span_text
from verirange.model.problem import Problem, Span
from verirange.report.numbers import above, below, interval

_LINES, _WIDTH = 60, 400  # of a problem's formulas; a larger one is abridged


def statement(theorem: Theorem) -> str:
    """The subject, what its range means, and the conclusion."""
    subject = theorem.subject
    if isinstance(subject, IntervalMatrix):
        return "\n".join([*_matrix_lines(subject), conclusion(theorem)])
    names = subject.outputs
    if isinstance(theorem.claim, RangeClaim):
        names = tuple(names[i] for i in theorem.claim.outputs)
    return "\n".join([*_problem_lines(subject), meaning(subject, names), conclusion(theorem)])


def meaning(problem: Problem, outputs: Sequence[str]) -> str:
    every = f"for every {_spans(problem.disturbances)}, " if problem.disturbances else ""
    conditions = ["every formula is defined"] * (not problem.graph.total)
    conditions += ["the constraints hold"] * bool(problem.constraints)
    where = f" at which {' and '.join(conditions)}" if conditions else ""
    return (
        f"The range is the set of values of {_tuple(outputs)} that are reached, {every}"
        f"by some {_spans(problem.variables)}{where}."
    )


def conclusion(theorem: Theorem) -> str:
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
    names = _tuple(problem.outputs[i] for i in claim.outputs)
    window = f" within {_spans(claim.window)}" if claim.window else ""
    upper = f" and at most {above(claim.outer_volume)}" if claim.outer_volume < np.inf else ""
    return (
        f"The {measure(len(claim.outputs))} of the range of {names}{window} is at least "
        f"{below(claim.inner_volume)}{upper}."
    )


def _query(problem: Problem, claim: QueryClaim) -> str:
    target, names = _spans(claim.target), _tuple(span.name for span in claim.target)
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
    return "\n".join(
        f"Over the range, inf {name} ∈ {interval(*least)} and sup {name} ∈ {interval(*most)}."
        for name, (least, most) in zip(problem.outputs, claim.brackets.tolist(), strict=True)
    )


def _rank(claim: RankClaim) -> str:
    return (
        f"Every member of the matrix has rank at least {claim.rank}: rows {list(claim.rows)} and "
        f"columns {list(claim.columns)} form a regular sub-matrix. "
        f"Some member has rank at most {claim.upper_bound}, so none larger than that is regular."
    )


def _problem_lines(problem: Problem) -> list[str]:
    inputs = [span.name for span in problem.inputs]
    definitions, texts = formulas(problem.graph, [*inputs, *problem.outputs])
    outputs, constraints = texts[: len(problem.outputs)], texts[len(problem.outputs) :]
    lines = [f"{name} = {text}" for name, text in definitions]
    for name, text in zip(problem.outputs, outputs, strict=True):
        plain = name.isidentifier() and (name == text or name not in inputs)
        lines.append(f"{name} = {text}" if plain else f"the output {name!r} = {text}")
    lines += [
        f"{name}: {text} ≤ 0" for name, text in zip(problem.constraints, constraints, strict=True)
    ]
    return _abridged("Let", lines, "compare it with its file through --problem")


def _matrix_lines(matrix: IntervalMatrix) -> list[str]:
    def entry(lo: object, hi: object) -> str:
        return str(lo) if lo == hi else f"[{lo}, {hi}]"

    small = all(
        abs(x).limit_denominator(10**20) == abs(x) < 10**20
        for row in matrix.lo + matrix.hi
        for x in row
    )
    height, width = matrix.shape
    rows = (
        ["  ".join(map(entry, lo, hi)) for lo, hi in zip(matrix.lo, matrix.hi, strict=True)]
        if small
        else ["…" * (_WIDTH + 1)]
    )
    return _abridged(
        f"Take the {height}×{width} interval matrix",
        rows,
        "compare it with its file through --problem",
    )


def _abridged(head: str, lines: list[str], advice: str) -> list[str]:
    if len(lines) > _LINES or max(map(len, lines)) > _WIDTH:
        lines = [f"(too large to show; {advice})"]
    return [head, *(f"    {line}" for line in lines)]


def _spans(spans: Iterable[Span]) -> str:
    return ", ".join(map(span_text, spans))


def _tuple(names: Iterable[str]) -> str:
    names = list(names)
    return names[0] if len(names) == 1 else f"({', '.join(names)})"
