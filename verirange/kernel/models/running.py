"""One operation of a program, or all of a program with no flows, on Taylor models."""

from collections.abc import Sequence

import numpy as np

from verirange.base.arrays import Floats
from verirange.base.work import spend
from verirange.kernel.enclosures.ball import enclose
from verirange.kernel.models import functions, polynomials
from verirange.kernel.models.monomials import Monomials
from verirange.kernel.models.operations import Operation, program_of
from verirange.kernel.models.polynomials import LEAST, Model
from verirange.model.graph import Graph

# Nanoseconds of work: for an operation, and for each term of it. Arb's is counted as it is done.
PER_OPERATION, PER_TERM = 70_000, 7

_FINE = 8  # units to the width of some ends, for each degree


def operate(
    monomials: Monomials, x: Operation, weights: Floats, args: list[Model], boxes: int
) -> Model:
    match x.op:
        case "sum":
            return polynomials.combination(weights, args)
        case "mul":
            return polynomials.product(monomials, *args)
        case "max":
            return functions.greater(*args)
        case "where" | "select":
            return functions.branched(*args, strict=x.op == "select")
        case "state":
            return polynomials.picked(args[0], slice(x.variable * boxes, (x.variable + 1) * boxes))
    assert x.graph is not None
    if args:
        return functions.applied(monomials, x.graph, args)
    [ball] = enclose(x.graph)
    return polynomials.interval(np.repeat([[ball.lo], [ball.hi]], boxes, axis=1))


def effort(x: Operation, degree: int) -> tuple[int, int]:
    """About how many sums or products an operation takes, and how many of those are products."""
    products = {"mul": 1, "function": max(degree, 1)}.get(x.op, 0)
    steps = {"sum": 1, "mul": 1, "function": 2 * products + 8}.get(x.op, len(x.args) or 1)
    return steps, products


def run(
    graph: Graph, monomials: Monomials, variables: Sequence[Model], row: int = 0
) -> list[Model]:
    """The roots' models, from those of the variables.

    Given a `row` past all of theirs, the errors of shared values become generators from there on.
    """
    program, values, boxes = program_of(graph), dict[int, Model](), len(variables[0].error)
    for i, x in enumerate(program.operations):
        spend()
        args = [values[j] for j in x.args]
        if x.op == "var":
            values[i] = variables[x.variable]
        elif x.graph and args:  # a fit would take long, and gain little
            values[i] = functions.expanded(
                monomials, x.graph, [_coarse(y, monomials.degree) for y in args]
            )
        else:
            values[i] = operate(monomials, x, program.weights[i], args, boxes)
        if row and program.shared[i] and x.op != "var":
            values[i], row = polynomials.with_symbol(values[i], row), row + 1
        for j in program.last_uses[i]:
            del values[j]
    return [values[root] for root in program.roots]


def _coarse(model: Model, degree: int) -> Model:
    """With wider ends, which it often shares with others. Arb is then asked once for them all."""
    lo, hi = model.ends
    unit = np.ldexp(1.0, np.frexp(np.maximum((hi - lo) / (_FINE * (degree + 1)), LEAST))[1])
    ends = [np.fmin(lo, np.floor(lo / unit) * unit), np.fmax(hi, np.ceil(hi / unit) * unit)]
    return model._replace(ends=np.where(np.isfinite(ends), ends, model.ends))
