"""A result for a person to read, and as the command's JSON object."""

import math
from collections.abc import Mapping
from typing import Any

from verirange.model.problem import Problem
from verirange.report.numbers import interval, percent
from verirange.report.statement import conclusion, meaning
from verirange.results import Answer, Bounds, Bracket, Range, Rank, Verdict

Outcome = Range | Bounds | Answer | Rank


def text(result: Outcome) -> str:
    if isinstance(result, Answer) and result.verdict == Verdict.UNDECIDED:
        return f"Undecided, after {result.seconds:.2f} s."
    theorem = result._proved
    lines = [conclusion(theorem), *_details(result)]
    if isinstance(result, Answer):
        lines[0] = f"{result.verdict.capitalize()}. {lines[0]}"
    if isinstance(theorem.subject, Problem) and theorem.subject.disturbances:
        names = result.outputs if isinstance(result, Range) else theorem.subject.outputs
        lines.append(meaning(theorem.subject, names))
    return "\n".join([*lines, f"Proved in {result.steps:,} steps and {result.seconds:.2f} s."])


def checked(result: Outcome) -> str:
    lines = ["Valid certificate.", result.statement, *_details(result), *result.notes]
    return "\n".join([*lines, f"Checked {result.steps:,} steps in {result.seconds:.2f} s."])


def _details(result: Outcome) -> list[str]:
    match result:
        case Range():
            return [f"The gap between the inner and the outer set is {percent(result.gap)}."]
        case Bounds():
            return [
                f"{name} is near its {word} at {_box({x: Bracket(v, v) for x, v in point.items()})}"
                for name, extremes in result.outputs.items()
                for word, point in (("least", extremes.argmin), ("greatest", extremes.argmax))
                if point
            ]
        case Answer() if witness := result.witness:
            if not witness.inputs:
                under = f" when {_box(witness.disturbances)}" if witness.disturbances else ""
                return [f"Out of reach{under}: {_box(witness.outputs)}"]
            if result.problem.disturbances:
                return [f"Reached whatever the disturbances: {_box(witness.outputs)}"]
            return [f"Witness: {_box(witness.inputs)} gives {_box(witness.outputs)}"]
        case Rank() if result.rank < result.upper_bound:
            if result.optimal_for:
                return [f"The search found that no larger one passes {_test(result.optimal_for)}."]
            return ["A larger regular sub-matrix may exist."]
    return []


def _test(name: str) -> str:
    return "any test" if " " in name else f"the {name} test"


def _box(box: Mapping[str, Bracket]) -> str:
    return ", ".join(
        f"{name} = {lo!r}" if lo == hi else f"{name} ∈ {interval(lo, hi)}"
        for name, (lo, hi) in box.items()
    )


def record(result: Outcome) -> dict[str, Any]:
    fields: dict[str, Any]
    match result:
        case Range():
            inner, outer = result.volume
            fields = {
                "outputs": result.outputs,
                "inner_volume": inner,
                "outer_volume": outer,
                "gap": result.gap,
            }
        case Bounds():
            extremes = {name: found._asdict() for name, found in result.outputs.items()}
            fields = {"outputs": extremes, "empty": result.empty}
        case Answer():
            witness = result.witness._asdict() if result.witness else None
            fields = {
                "question": result.question,
                "verdict": result.verdict.value,
                "witness": witness,
            }
        case Rank():
            names = ("rank", "rows", "columns", "upper_bound", "optimal", "optimal_for")
            fields = {name: getattr(result, name) for name in names}
    fields |= {name: getattr(result, name) for name in ("steps", "seconds", "stopped", "notes")}
    return {name: plain(value) for name, value in fields.items()}


def plain(value: Any) -> Any:
    """A value as JSON has it, with null for an infinity."""
    match value:
        case Mapping():
            return {key: plain(item) for key, item in value.items()}
        case tuple() | list():
            return [plain(item) for item in value]
        case float() if not math.isfinite(value):
            return None
    return value
