"""What the values of a program's roots show about sign·y: its top, and the moves that raise it."""

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from verirange.base.arrays import Array, Bools, Floats, Ints
from verirange.kernel.affine.forms import Form, Value, combined, run
from verirange.kernel.affine.numbers import ARB, Numbers
from verirange.kernel.affine.programs import Program, program_of
from verirange.kernel.claims import Quotient
from verirange.kernel.enclosures.ball import DEFINED, EMPTY, INF, SMOOTH, precision
from verirange.kernel.enclosures.bounds import bound
from verirange.model.graph import Graph


def tops(numbers: Numbers, roots: Sequence[Value], sign: int, multipliers: Floats) -> Floats:
    """An upper bound on sign·y at the inputs that count, which is -inf if none does."""
    found = sign * roots[0].balls.ends[int(sign > 0)]
    void = np.any([root.balls.regularity == EMPTY for root in roots], axis=0)
    if multipliers.any():
        zero, used = numbers.exact(0), np.flatnonzero(multipliers.any(axis=0)).tolist()
        # A constraint of weight 0 takes no part, whether or not its form is finite.
        forms = [
            Form(*(np.where(multipliers[:, i] > 0, part, zero) for part in roots[1 + i].form))
            for i in used
        ]
        penalty = combined(zero, list(numbers.of(multipliers.T[used])), forms)
        relaxed = combined(zero, [numbers.exact(sign), numbers.exact(-1)], [roots[0].form, penalty])
        found = np.minimum(found, np.where(multipliers.any(axis=1), relaxed.ends(numbers)[1], INF))
        void |= penalty.ends(numbers)[0] > 0
    return np.where(void, -INF, found)


def premises(
    program: Program,
    roots: Sequence[Value],
    slopes: Sequence[Value],
    sign: Ints | int,
    axis: int,
    ways: Array,
) -> Bools:
    """(n, 3): all is smooth, the output does not lose, and no constraint bars the move.

    `slopes` are those of the output and the constraints along the move's variable.
    """
    smooth = np.all([root.balls.regularity == SMOOTH for root in roots], axis=0)
    gains = (sign * ways * slopes[0].balls.ends > 0).all(axis=0)
    straight = (ways == 0) & (axis not in program.facts[program.roots[0]].bent)
    free = np.ones_like(smooth)
    for step, root, slope in zip(program.roots[1:], roots[1:], slopes[1:], strict=False):
        if axis in program.facts[step].reads:
            free &= (root.balls.ends[1] < 0) | (ways * slope.balls.ends < 0).all(axis=0)
    return np.stack([smooth, gains | straight, free], axis=1)


@frozen
class Aim:
    """To bound sign·y, in a graph whose roots are y, so many constraints, and any others."""

    constraints: int
    quotients: tuple[Quotient, ...]
    sign: int

    def program(self, graph: Graph, *, sloped: bool) -> Program:
        return program_of(graph, self.constraints, self.quotients, sloped=sloped)


@frozen
class Tops:
    """The row function that asks Arb for `top`, and if f may be undefined in the box, `partial`."""

    aim: Aim

    def __call__(self, graph: Graph, boxes: Floats, multipliers: Floats) -> Array:
        found = np.zeros(len(boxes), [("top", "f8"), ("partial", "?")])
        if not len(boxes):
            return found
        program = self.aim.program(graph, sloped=False)
        with precision():
            roots = run(ARB, program, boxes, program.roots)
            found["top"] = tops(ARB, roots, self.aim.sign, multipliers)
        found["partial"] = np.any([root.balls.regularity < DEFINED for root in roots], axis=0)
        # The constraints, too, make balls EMPTY. Where no input counts, ask without them.
        void = found["partial"] & (found["top"] == -INF)
        if graph.defined:
            found["partial"] = False
        elif void.any():
            plain = bound(graph, boxes[void], np.zeros((void.sum(), 0, len(graph.roots))))
            found["partial"][void] = (plain["regularity"] == EMPTY).any(axis=1)
        return found


@frozen
class Premises:
    """The row function that asks Arb which `premises` hold, for moves along one variable."""

    aim: Aim
    axis: int

    def __call__(self, graph: Graph, boxes: Floats, ways: Floats) -> Array:
        found = np.zeros(len(boxes), [("hold", "?", (3,))])
        if not len(boxes):
            return found
        program = self.aim.program(graph, sloped=True)
        with precision():
            values = run(ARB, program, boxes, [*program.roots, *program.slopes[self.axis]])
            roots, slopes = values[: len(program.roots)], values[len(program.roots) :]
            found["hold"] = premises(program, roots, slopes, self.aim.sign, self.axis, ways[:, 0])
        return found
