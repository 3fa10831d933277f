"""Differential equations in words: in a statement, and in notes on a search that fell short."""

from collections.abc import Sequence
from fractions import Fraction

from attrs import evolve

from verirange.base import quotas
from verirange.base.arrays import Floats
from verirange.model.equalities import NO_EQUALITY
from verirange.model.graph import Builder
from verirange.model.labels import label
from verirange.model.problem import Problem
from verirange.readers.flows.equation import START, TIME, Equation
from verirange.report.words.notation import constant_text, span_text
from verirange.report.words.phrases import Rounding, box_text
from verirange.writers.flows import Written, written

EXISTS = "the exact solution lasts to that time"
NOTATION = (
    "Here flow(i, T, h, starts…, rates…) is state i of the exact solution of an equation, a time "
    "T after its start, or at its start if T/h is negative. In its rates, state(i) is that state, "
    "and time() is the time since the start. From a time k·h on, held(u0, u1, …) is uk, and "
    "signal(lo, hi, u0, u1, …) is any signal from lo to hi whose mean over h is uk."
)

FEW_INNER_OUTPUTS = (
    "The range of a differential equation gets an inner set only on up to three outputs. "
    "Name those with --outputs."
)
_NO_SOLUTIONS = (
    "With a differential equation, nothing is shown to meet an equality. Give it a small width, "
    "as in 0.99 <= x <= 1.01."
)
_NO_WITNESSES = (
    "With a differential equation, only a range and contains show what is reached whatever the "
    "disturbances are. To ask what can happen, use --worst-case or problem.worst_case()."
)
_LOOSE = (
    "Enclosures of a differential equation widen where its solutions spread and bend. Narrower "
    "starts{} would help most. So would a shorter horizon, or a question in place of a range."
)


def names_in(own: Written) -> list[str]:
    """The states at the horizon read as x(7), or x(t)."""
    equation = own.equation
    assert equation.horizon.hi is not None
    time, names = TIME if equation.timed else constant_text(equation.horizon.hi), own.names()
    count = len(equation.states)
    return [*map(label, names[:-count]), *(f"{label(x)}({time})" for x in names[-count:])]


def equation_lines(own: Written, rates: Sequence[str]) -> list[str]:
    names = (label(x.name) for x in own.equation.states)
    lines = [
        f"d{x}/d{TIME} = {rate}, from {x}(0) = {x}{START}"
        for x, rate in zip(names, rates, strict=False)
    ]
    length = _times(own.equation, 1) if own.equation.controls else ""
    held = "{0} is held: for k*({1}) ≤ t < (k + 1)*({1}) it is {0}_k"
    free = "{0} may change at any time; {0}_k is its mean for k*({1}) ≤ t < (k + 1)*({1})"
    text = held if own.equation.period else free
    return [*lines, *(text.format(label(x.name), length) for x in own.equation.controls)]


def inputs_of(problem: Problem) -> str | None:
    """For an equation with controls: its variables, with each control's pieces as one."""
    if not (own := written(problem)) or not own.equation.controls:
        return None
    equation = own.equation
    first = len(equation.states) + equation.timed
    texts = [span_text(x) for x in (*problem.variables[:first], *equation.variables)]
    for x in equation.controls:
        name, limits = label(x.name), span_text(evolve(x, name="_")).removeprefix("_")
        if equation.period:
            texts.append(f"{name}_0, …, {name}_{equation.pieces - 1}{limits}")
        else:
            texts.append(f"signal {name}({TIME}){limits}")
    return ", ".join(texts)


def box_of(problem: Problem, box: Sequence[Sequence[float]], rounding: Rounding) -> str:
    """A box of the variables. A control's pieces are given by the times at which it changes."""
    names, own = [span.name for span in problem.variables], written(problem)
    if not (own and own.equation.controls):
        return box_text(names, box, rounding)
    equation, first = own.equation, len(own.equation.states) + own.equation.timed
    plain = [*range(first), *range(len(names) - len(equation.variables), len(names))]
    texts = [box_text((names[i] for i in plain), (box[i] for i in plain), rounding)]
    for i, control in enumerate(equation.controls):
        pieces = [tuple(x) for x in box[first + i * equation.pieces :][: equation.pieces]]
        changes = (k for k, x in enumerate(pieces) if not k or x != pieces[k - 1] or x[0] != x[1])
        phases = (
            f"{box_text([control.name], [pieces[k]], rounding)} from {TIME} = {_times(equation, k)}"
            for k in changes
        )
        texts.append(", ".join(phases))
    return "; ".join(texts)


def _times(equation: Equation, pieces: int) -> str:
    """When a piece starts."""
    builder, length = Builder(), equation.period or equation.horizon.hi
    assert length is not None
    share = Fraction(pieces, 1 if equation.period else equation.pieces)
    return constant_text(builder.graph([share * length.fold(builder.copy)[0]]))


def on_trouble(problem: Problem, kind: str, inputs: Floats, time: float, decay: float) -> str:
    if kind == "stiff":
        return (
            f"The equation seems to be stiff: part of it decays in about {decay:.2g} units of "
            f"time, and no step may be longer. The {quotas.FLOW_STEPS:,} steps of a flow get "
            f"as far as t = {time:.2g}, and take long. Give a shorter horizon, or put the fast "
            "states' steady values in their place."
        )
    own = written(problem)
    shown = len(own.equation.states) if own else len(problem.inputs)
    pairs = (
        f"{label(x.name)} = {value:.6g}"
        for x, value in zip(problem.inputs[:shown], inputs, strict=False)
    )
    fate = "blow up" if kind == "blows up" else "leave the domain of its rates, or reach its edge,"
    return (
        f"The solution with {', '.join(pairs)} seems to "
        f"{fate} about {time:.4g} after its start. Give a shorter horizon, or narrower starts."
    )


def on_limits(problem: Problem, stopped: str) -> tuple[str, ...]:
    """For a search that fell short, where every sample has its solution."""
    if any(pin != NO_EQUALITY for pin in problem.pins):
        return (_NO_SOLUTIONS,)
    if problem.disturbances:
        return (_NO_WITNESSES,)
    controls = any(node.op in ("held", "signal") for node in problem.graph.nodes)
    return (_LOOSE.format(" and controls" * controls),) * (stopped != "resolution")
