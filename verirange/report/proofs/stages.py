"""The stages of a range, in the names of its problem.

Stages are numbered as the kernel numbers them. Stage 0 gives the first state, which the sheets are
about. Stage k gives the state sk_1, sk_2, …, and the last one gives the outputs.
"""

from collections.abc import Sequence
from itertools import count

from attrs import evolve, frozen

from verirange.kernel.claims import RangeClaim, State
from verirange.kernel.enclosures.evaluator import serially
from verirange.kernel.rules.paving import Paving, volume_of
from verirange.kernel.stages import graphs
from verirange.kernel.stages.chain import Known
from verirange.kernel.system import Limits, System
from verirange.model.labels import label
from verirange.model.names import canonical
from verirange.model.problem import Problem
from verirange.report.words.notation import formulas, span_text
from verirange.report.words.numbers import above, interval
from verirange.report.words.phrases import counted, joined, listed
from verirange.report.words.statement import measure

_SHORT = 400  # characters: a stage whose formulas take more is given by its place


@frozen(eq=False)
class StageWords:
    """One stage: what it reads, what it gives, and what is known of that."""

    problem: Problem
    outputs: int
    """How many outputs the range has."""
    step: graphs.Step
    reads: Sequence[str]
    gives: Sequence[str]
    state: State | None
    """The one that it gives. None for the last stage."""
    known: Known

    @property
    def as_problem(self) -> Problem:
        """Stage 0, as the problem that the sheets are about."""
        start = graphs.first_problem(self.problem, self.outputs, self.step)
        return evolve(start, outputs=(*self.gives, *start.outputs[len(self.gives) :]))

    def conclusion(self) -> str:
        spans = [span_text(self.problem.variables[i]) for i in self.step.inputs]
        new = f"the new variable{'s' * (len(spans) > 1)} {', '.join(spans)}"
        parts = [f"{self._values()}, with {new if spans else 'no new variable'}", *self._tests()]
        return "; ".join([*parts, self._size()])

    def _values(self) -> str:
        what = "the state" if self.state else f"the output{'s' * (len(self.gives) > 1)}"
        inputs = [label(self.problem.variables[i].name) for i in self.step.inputs]
        graph = self.step.graph.select(range(self.step.outputs))
        taken = [*(span.name for span in self.problem.inputs), *self.problem.outputs]
        definitions, texts = formulas(graph, [*self.reads, *inputs, *taken], doubles=True)
        text = ", ".join(f"{label(x)} = {y}" for x, y in zip(self.gives, texts, strict=True))
        if definitions:
            text += f" (where {', '.join(f'{x} = {y}' for x, y in definitions)})"
        if len(text) <= _SHORT:
            return f"{what} {text}"
        source = f", from {listed(self.reads)}" if self.reads else ""
        return f"{what} {listed(self.gives)}{_place(self.state) if self.state else ''}{source}"

    def _tests(self) -> list[str]:
        roots = self.step.tests[: self.step.constraints]
        names = [self.problem.constraints[root - self.outputs] for root in roots]
        tests = [f"from here on, inputs must meet {joined(names)}"] if names else []
        return tests + ["other outputs must be defined"] * (len(self.step.tests) > len(roots))

    def _size(self) -> str:
        sets, hull, _ = self.known
        inner, outer, _ = volume_of(serially, Limits.on(self.gives, ()), hull, sets)
        size = f"in {interval(inner, outer)}" if inner else f"at most {above(outer)}"
        return (
            f"on {counted(len(sets.layout.cells.keys), 'cell')}, the {measure(len(hull))} "
            f"of all values of {listed(self.gives)} is {size}"
        )


def _place(state: State) -> str:
    nodes = ", ".join(map(str, state.nodes))
    sheared = ", sheared" * bool(state.shear.any())
    return f" at operation{'s' * (len(state.nodes) > 1)} {nodes} of the graph{sheared}"


def stages_of(problem: Problem, claim: RangeClaim, paving: Paving) -> list[StageWords]:
    """For a range by stages, each of them from stage 0 on."""
    states = [stage.state for stage in claim.stages]
    steps = graphs.steps_of(System.of(problem, claim.outputs), states)
    names = _state_names(problem, [len(state.nodes) for state in states])
    outputs = [problem.outputs[i] for i in claim.outputs]
    rows = zip(steps, [[], *names], [*names, outputs], [*states, None], paving.states, strict=True)
    return [StageWords(problem, len(outputs), *row) for row in rows]


def _state_names(problem: Problem, sizes: Sequence[int]) -> list[list[str]]:
    """They start with as many letters s as it takes to differ from all of the problem's names."""
    inputs = (span.name for span in problem.inputs)
    taken = set(map(canonical, [*inputs, *problem.outputs, *problem.constraints]))
    choices = (
        [[f"{'s' * letters}{k}_{i + 1}" for i in range(size)] for k, size in enumerate(sizes)]
        for letters in count(1)
    )
    return next(names for names in choices if all(map(taken.isdisjoint, names)))
