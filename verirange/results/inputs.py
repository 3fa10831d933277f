"""Inputs for points of a range. The range's proof has none, so each gets a proof of its own."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from attrs import evolve

from verirange.base.arrays import Floats, centres
from verirange.base.errors import InputError
from verirange.base.messages import advice, at, quoted
from verirange.kernel.check import Theorem
from verirange.kernel.system import Limits
from verirange.model.labels import label
from verirange.model.problem import Span
from verirange.problem import Problem
from verirange.readers.formulas.parser import Scope
from verirange.readers.intervals import span_between
from verirange.report.inputs import inputs_text

Prover: TypeAlias = Callable[[Problem, Sequence[Mapping[str, float]]], list[Theorem | None]]
"""For each of some points, a theorem that says whether it is reached, if one is found."""

_FOR_THE_MIDDLE = " That is for the middle of the disturbances; other values need other inputs."


class Solver(NamedTuple):
    """Answers for points of these outputs."""

    prove: Prover
    problem: Problem
    outputs: tuple[str, ...]

    def theorems(self, points: Floats) -> list[Theorem | None]:
        named = [dict(zip(self.outputs, point, strict=True)) for point in points.tolist()]
        return self.prove(self.problem, named) if named else []

    def sentences(self, points: Floats) -> list[str]:
        """For each point, how it is reached, or no text."""
        spans = self.problem.disturbances
        middle = centres(Limits.of(spans).outward).tolist()
        fixed = self.under({span.name: x for span, x in zip(spans, middle, strict=True)})
        texts = map(inputs_text, fixed.theorems(points))
        return [text and f"{text}.{_FOR_THE_MIDDLE * bool(spans)}" for text in texts]

    def under(self, values: object) -> "Solver":
        """With each disturbance as one more variable, which has only the given value."""
        spans = {span.name: span for span in self.problem.disturbances}
        with at("disturbances"):
            if not isinstance(values, Mapping):
                raise InputError(f"map each one's name to a number, not {quoted(values)}")
            for name in values.keys() - spans.keys():
                hint = advice(str(name), spans) if spans else "the problem has none"
                raise InputError(f"unknown name {quoted(name)}; {hint}")
            fixed = [_fixed(span, values.get(name)) for name, span in spans.items()]
        return self._replace(problem=evolve(self.problem, disturbances=tuple(fixed)).worst_case())


def _fixed(span: Span, value: object) -> Span:
    with at(label(span.name)):
        if value is None:
            raise InputError("it needs a value too")
        point = span_between(span.name, value, value, Scope())
        (lo, hi), (least, most) = Limits.of([span, point]).outward.tolist()
        if most < lo or least > hi:
            raise InputError(f"{quoted(value)} is beyond its limits")
    return point
