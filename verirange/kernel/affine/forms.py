"""A program run on boxes. Each step gets a ball and an affine form, and each tightens the other.

Both hold only at the inputs that count, so the constraints may cut the balls down.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Array, Bools, Floats
from verirange.base.work import spend
from verirange.kernel.affine.collecting import Step
from verirange.kernel.affine.numbers import WHOLE_LINE, Balls, Numbers, constant, is_empty, smooth
from verirange.kernel.affine.programs import Program
from verirange.kernel.affine.quotients import quotient_ends
from verirange.kernel.enclosures.ball import CONTINUOUS, EMPTY, SMOOTH
from verirange.model.derivatives import with_derivatives
from verirange.model.graph import Builder, Graph, Node, Term

_HALF, _QUARTER = Fraction(1, 2), Fraction(1, 4)
_KINKS = ("abs", "min", "max")

_WORK_PER_STEP, _WORK_PER_BOX = 60_000, 150


class Form(NamedTuple):
    """A value is within `error` of centre + Σ slopes·ε, where ε runs over [-1, 1] as x does."""

    centre: Array
    slopes: Array
    """(m, n)"""
    error: Array

    def ends(self, numbers: Numbers) -> Floats:
        radius = self.error + abs(self.slopes).sum(axis=0)
        return numbers.outward(np.array([self.centre - radius, self.centre + radius]))


class Value(NamedTuple):
    balls: Balls
    form: Form


class Line(NamedTuple):
    """An operation is within `error` of value + Σ slope·(argument − its middle), if `holds`."""

    value: Array
    slopes: Sequence[Array]
    error: Array
    holds: Bools | bool


def run(numbers: Numbers, program: Program, boxes: Floats, wanted: Sequence[int]) -> list[Value]:
    """The values of some steps on finite boxes (n, m, 2)."""
    order = program.needed_by(wanted)
    last_use = {arg: i for i in order for arg in program.steps[i].node.args}
    last_use.update(dict.fromkeys(wanted, -1))
    values: dict[int, Value] = {}
    for i in order:
        spend(_WORK_PER_STEP + _WORK_PER_BOX * len(boxes))
        node = program.steps[i].node
        values[i] = _value(numbers, program, i, [values[arg] for arg in node.args], boxes)
        for arg in node.args:
            if last_use[arg] == i:
                values.pop(arg, None)
    return [values[i] for i in wanted]


def _value(numbers: Numbers, program: Program, i: int, args: list[Value], boxes: Floats) -> Value:
    step, (n, m, _) = program.steps[i], boxes.shape
    node = step.node
    if node.op == "var":
        balls = smooth(boxes[:, int(node.value)].T)
        centre, radius = _middle(numbers, balls)
        zero = numbers.exact(0).repeat(n)
        form = Form(centre, np.where(np.arange(m)[:, None] == node.value, radius, zero), zero)
    elif not args:
        balls = constant(node._replace(op="const") if node.op == "sum" else node, n)
        form = _flat(numbers, balls, m)
    elif node.op == "sum":
        balls, form = _sum(numbers, step, args, m)
    elif node.op == "quotient":
        inputs = [x.balls.ends for x in args[1:]]
        ends = quotient_ends(numbers, program.expansions[int(node.value)], inputs)
        balls = _narrowed(args[0].balls, ends)
        form = _or_flat(numbers, args[0].form, True, balls)
    else:
        balls = numbers.apply(node, [x.balls for x in args])
        form = _or_flat(numbers, *_operation(numbers, program, node, args, balls), balls)
    reads = [program.facts[arg].reads for arg in node.args]
    if sum(map(len, reads)) > len(program.facts[i].reads):  # otherwise the ball is as tight
        balls = _narrowed(balls, form.ends(numbers))
    if i in program.limits:
        balls = _narrowed(balls, np.reshape(program.limits[i], (2, 1)))
    return Value(balls, form)


def _narrowed(balls: Balls, ends: Floats) -> Balls:
    """If the two have no point in common, the step is defined at no input that counts."""
    lo, hi = np.maximum(balls.ends[0], ends[0]), np.minimum(balls.ends[1], ends[1])
    empty = (lo > hi) | is_empty(balls.regularity)
    if not empty.any():
        return Balls(np.array([lo, hi]), balls.regularity)
    return Balls(np.where(empty, WHOLE_LINE, [lo, hi]), np.where(empty, EMPTY, balls.regularity))


def _middle(numbers: Numbers, balls: Balls) -> tuple[Array, Array]:
    """The middle and the radius of each."""
    halves = numbers.of(balls.ends) * numbers.exact(_HALF)
    return halves[0] + halves[1], halves[1] - halves[0]


def _flat(numbers: Numbers, balls: Balls, m: int) -> Form:
    centre, radius = _middle(numbers, balls)
    return Form(centre, np.broadcast_to(numbers.exact(0), (m, len(centre))), radius)


def _or_flat(numbers: Numbers, form: Form, holds: Bools | bool, balls: Balls) -> Form:
    """The form where it holds, unless the ball alone has less error. Any such choice is sound."""
    kept = holds & (form.error.astype(np.float64) < balls.ends[1] / 2 - balls.ends[0] / 2)
    return form if kept.all() else _either(kept, form, _flat(numbers, balls, len(form.slopes)))


def _either(first: Bools, a: Form, b: Form) -> Form:
    return Form(*(np.where(first, ours, theirs) for ours, theirs in zip(a, b, strict=True)))


def combined(constant: Array, weights: Sequence[Array], forms: Sequence[Form]) -> Form:
    """constant + Σ weight·form"""
    centres, slopes, errors = zip(*forms, strict=True)
    return Form(
        reduce(np.add, map(np.multiply, weights, centres), constant),
        reduce(np.add, map(np.multiply, weights, slopes)),
        reduce(np.add, map(np.multiply, map(np.abs, weights), errors)),
    )


def _sum(numbers: Numbers, step: Step, args: list[Value], m: int) -> Value:
    regularity = reduce(np.minimum, [x.balls.regularity for x in args])
    live = [(weight, x) for weight, x in zip(step.weights, args, strict=True) if weight]
    if not live:
        balls = constant(Node("const", value=step.node.value), len(regularity))
        return Value(Balls(balls.ends, regularity), _flat(numbers, balls, m))
    offset, weights = numbers.exact(step.node.value), [numbers.exact(w) for w, _ in live]
    sides = [x.balls.ends[:: 1 if weight > 0 else -1] for weight, x in live]
    ends = reduce(np.add, map(np.multiply, weights, sides), offset)
    form = combined(offset, weights, [x.form for _, x in live])
    return Value(Balls(numbers.outward(ends), regularity), form)


def _operation(
    numbers: Numbers, program: Program, node: Node, args: list[Value], balls: Balls
) -> tuple[Form, Bools | bool]:
    """A form, and where it holds."""
    if node.op in ("where", "select"):
        lo, hi = args[0].balls.ends
        first = hi < 0 if node.op == "where" else lo > 0
        return _either(first, args[1].form, args[2].form), (hi < 0) | (lo > 0)
    known = [program.steps[arg].node for arg in node.args]
    constants = tuple(x.value if x.op == "sum" and not x.args else None for x in known)
    if node.op == "mul" or None not in constants:
        constants = (None,) * len(args)
    moving = [x for x, value in zip(args, constants, strict=True) if value is None]
    middles, radii = zip(*(_middle(numbers, x.balls) for x in moving), strict=True)
    if node.op == "mul":
        line = Line(middles[0] * middles[1], middles[::-1], radii[0] * radii[1], True)
    elif len(moving) == 1 and node.op not in _KINKS:
        line = _chord(
            numbers, _alone(node._replace(args=()), constants), moving[0].balls, radii[0], balls
        )
    else:
        line = _tangent(
            numbers, _alone(node._replace(args=()), constants), moving, middles, radii, balls
        )
    offsets = [
        Form(x.form.centre - middle, x.form.slopes, x.form.error)
        for x, middle in zip(moving, middles, strict=True)
    ]
    centre, slopes, error = combined(line.value, line.slopes, offsets)
    return Form(centre, slopes, error + line.error), line.holds


class _Operation(NamedTuple):
    """As a function of the arguments that are not constant."""

    graph: Graph
    slopes: Graph
    bend: Graph
    """The second derivative by the first of them. Its last variable is the operation's value."""


@lru_cache(maxsize=1024)
def _alone(node: Node, constants: tuple[Fraction | int | None, ...]) -> _Operation:
    builder, count = Builder(keep_domain=False), 0
    args = []
    for value in constants:
        args.append(builder.variable(count) if value is None else builder.constant(value))
        count += value is None
    whole = builder.copy(node, args)
    graph = builder.graph([whole])
    slopes = with_derivatives(graph, tuple(range(count))).select(range(1, count + 1))

    def reusing(part: Node, terms: list[Term]) -> Term:
        term = builder.copy(part, terms)
        return builder.variable(count) if term == whole else term

    bend = with_derivatives(graph, (0,), 2).select([2])
    return _Operation(graph, slopes, builder.graph(bend.fold(reusing)))


def _chord(numbers: Numbers, f: _Operation, x: Balls, radius: Array, image: Balls) -> Line:
    """At t in [l, u], f is its chord plus f″(ξ)·(t − l)(t − u)/2, for some ξ there.

    `image` holds f on all of [l, u], not only at the inputs that count.
    """
    holds = (image.regularity == SMOOTH) & (x.ends[0] < x.ends[1]) & np.isfinite(x.ends).all(axis=0)
    half = numbers.exact(_HALF)
    left, right = numbers.at(f.graph, x.ends) * half
    [(bend, _)] = numbers.enclose(f.bend, [x, image])
    depths = numbers.of(np.maximum(bend * [[-1], [1]], 0))
    above, below = depths * (radius * radius * numbers.exact(_QUARTER))  # halves of the most
    return Line(left + right + above - below, [(right - left) / radius], above + below, holds)


def _tangent(
    numbers: Numbers,
    f: _Operation,
    args: Sequence[Value],
    middles: Sequence[Array],
    radii: Sequence[Array],
    image: Balls,
) -> Line:
    """The mean value form, which holds across kinks too."""
    inputs = [x.balls for x in args]
    finite = np.isfinite([x.ends for x in inputs]).all(axis=(0, 1))
    points = [smooth(numbers.outward(np.array([middle, middle]))) for middle in middles]
    value, error = _middle(numbers, numbers.enclose(f.graph, points)[0])
    slopes = [_middle(numbers, slope) for slope in numbers.enclose(f.slopes, inputs)]
    for (_, doubt), radius in zip(slopes, radii, strict=True):
        error = error + doubt * radius
    holds = finite & (image.regularity >= CONTINUOUS)
    return Line(value, [slope for slope, _ in slopes], error, holds)
