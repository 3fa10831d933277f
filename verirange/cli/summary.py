"""A result for a person to read, and as the command's JSON object."""

from collections.abc import Mapping, Sequence
from typing import Any

from attrs import asdict

from verirange.model.labels import label
from verirange.model.problem import Problem
from verirange.report.attained import between_doubles, is_approximate
from verirange.report.coverage import index_text
from verirange.report.proofs import census
from verirange.report.words.flows import box_of
from verirange.report.words.notation import span_text
from verirange.report.words.numbers import above, below, number, percent, plain
from verirange.report.words.phrases import counted, outward
from verirange.report.words.statement import conclusion, meaning
from verirange.results.answer import Answer, Verdict
from verirange.results.bounds import Bounds
from verirange.results.range import Range
from verirange.results.rank import Rank

Outcome = Range | Bounds | Answer | Rank


def text(result: Outcome, posing: Sequence[str] = ()) -> str:
    """With the lines that say what posed its problem."""
    if isinstance(result, Answer) and result.verdict == Verdict.UNDECIDED:
        head = f"Undecided, after {result.seconds:.2f} s."
        return "\n".join([head, *_warnings(result), *posing])
    theorem = result._proved
    lines = [conclusion(theorem), *_warnings(result), *posing, *_details(result)]
    if isinstance(result, Answer):
        lines[0] = f"{result.verdict.capitalize()}. {lines[0]}"
    if isinstance(result, Rank):
        lines.insert(0, "Read a {}×{} matrix.".format(*result.shape))
    if isinstance(theorem.subject, Problem) and theorem.subject.disturbances:
        lines.append(meaning(theorem.subject, theorem.subject.outputs))
    return "\n".join([*lines, f"The proof has {_steps(result)}, and took {result.seconds:.2f} s."])


def checked(result: Outcome, posing: Sequence[str] = ()) -> str:
    statement = result.statement
    notes = (note for note in result._notes if note not in statement.splitlines())
    lines = [
        "Valid certificate.",
        statement,
        *_warnings(result),
        *posing,
        *_details(result),
        *notes,
    ]
    return "\n".join([*lines, f"Checked {_steps(result)} in {result.seconds:.2f} s."])


def _warnings(result: Outcome) -> list[str]:
    return [f"Warning: {warning}" for warning in result._warnings]


def _steps(result: Outcome) -> str:
    steps, stages = counted(result.steps, "step"), census.stages_in(result._proved.claim)
    if not stages:
        return steps
    cells = counted(sum(len(stage.cuts.depths) for stage in stages), "cell")
    return f"{steps} (with {counted(len(stages), 'stage')} on {cells})"


def _details(result: Outcome) -> list[str]:
    match result:
        case Range():
            gap = f"The gap between the inner and the outer set is {percent(result.gap)}."
            return [gap, index_text(*result.coverage)] if result.coverage else [gap]
        case Bounds():
            at = "near" if is_approximate(result._proved.claim) else "at"
            return [
                f"The {word} {label(name)} found is {value}, {at} {_point(result.problem, point)}"
                for name, found in result.outputs.items()
                for word, value, point in (
                    ("least", f"at most {above(found.min.hi)}", found.argmin),
                    ("greatest", f"at least {below(found.max.lo)}", found.argmax),
                )
                if point
            ]
        case Answer():
            return result._evidence
        case Rank() if result.rank < result.upper_bound:
            if result.optimal_for:
                return [f"The search found that no larger one passes {_test(result.optimal_for)}."]
            return ["A larger regular sub-matrix may exist."]
    return []


def _test(name: str) -> str:
    return "any test" if name == "all" else f"the {name} test"


def _point(problem: Problem, point: Mapping[str, float]) -> str:
    """A variable that no double fits is given by its exact limits."""
    if problem.graph.flows:
        return box_of(problem, [(x, x) for x in point.values()], outward)
    exact = between_doubles(problem)
    return ", ".join(
        span_text(exact[name]) if name in exact else f"{label(name)} = {number(value)}"
        for name, value in point.items()
    )


def record(result: Outcome, notes: tuple[str, ...] = ()) -> dict[str, Any]:
    """With the command's own notes after the result's."""
    fields: dict[str, Any]
    match result:
        case Range():
            inner, outer = result.volume
            fields = {
                "outputs": result.outputs,
                "inner_volume": inner,
                "outer_volume": outer,
                "gap": result.gap,
                "coverage": result.coverage,
            }
        case Bounds():
            extremes = {
                name: asdict(found, recurse=False) for name, found in result.outputs.items()
            }
            fields = {"outputs": extremes, "empty": result.empty}
        case Answer():
            witness = asdict(result.witness, recurse=False) if result.witness else None
            fields = {
                "question": result.question,
                "verdict": result.verdict.value,
                "witness": witness,
                "inputs": result.inputs,
            }
        case Rank():
            names = ("rank", "rows", "columns", "upper_bound", "optimal", "optimal_for", "shape")
            fields = {name: getattr(result, name) for name in names}
    fields["statement"] = result.statement if result._theorem else None
    fields |= {name: getattr(result, name) for name in ("steps", "seconds", "stopped")}
    fields["notes"] = result.notes + notes
    return {name: plain(value) for name, value in fields.items()}
