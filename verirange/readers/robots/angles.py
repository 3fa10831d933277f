"""Angles in degrees, and the doubts about an angle that seems to be in the other unit."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from verirange.base.errors import InputError
from verirange.base.messages import quoted, some_of
from verirange.floats import evaluate
from verirange.model.graph import Builder, Graph
from verirange.model.problem import Problem
from verirange.readers.formulas.degrees import DEGREES, radians
from verirange.readers.formulas.tokens import tokens
from verirange.readers.intervals import constant_of
from verirange.readers.robots.motions import multiple_of_pi

ONE_TURN = 7
"""In radians, with room to spare. Few people type an angle beyond it."""
TWO_TURNS = 13
"""The same for the limits in a file, since real wrists turn that far."""

_MOST_DEGREES = 720  # a larger limit, such as 999999, stands for none
_ROUNDING = 0.04  # radians: 12.6 is two turns
_COMPUTED = 1e-9  # relative: how near np.radians comes to whole degrees
_TYPED = 1e-3  # relative: how near three digits come to round degrees
_ROUND_DEGREES = 5
_SUMS = ("var", "add", "sub", "neg", "abs")


def degrees_of(given: object) -> Graph:
    """A number that counts degrees, where 20deg says the same as 20."""
    words = list(tokens(given)) if isinstance(given, str) else []
    if not (isinstance(given, str) and any(word.text == DEGREES for word in words)):
        return constant_of(given)
    if [x.kind for x in words if x.text not in ("+", "-")] != ["number", "name", "end"]:
        raise InputError(f"this is in degrees already, so leave deg out of {quoted(given)}")
    return constant_of(given[: words[-2].position] + given[words[-2].position + len(DEGREES) :])


def in_radians(degrees: Graph) -> Graph:
    builder = Builder()
    return builder.graph([radians(degrees.fold(builder.copy)[0])])


def seem_degrees(angles: Iterable[Graph | None], beyond: float = ONE_TURN) -> bool:
    """Of angles that are taken as radians. One that is written with pi or deg never does."""
    sizes = (abs(x.rational) for x in angles if x and x.rational is not None)
    return any(beyond < x <= _MOST_DEGREES and not _is_round_radians(float(x)) for x in sizes)


def _is_round_radians(size: float) -> bool:
    right_angles = abs(math.remainder(size, math.pi / 2)) <= _ROUNDING
    return not size.is_integer() and (right_angles or _is_multiple(size, 1, _COMPUTED))


def seem_radians(angles: Iterable[Graph]) -> bool:
    """Of angles that are taken as degrees, such as pi/6 or 0.5236."""
    for angle in angles:
        size = abs(float(evaluate(angle, np.empty(0))[0]))
        rounded = _is_multiple(size, 1, _COMPUTED) or _is_multiple(size, _ROUND_DEGREES, _TYPED)
        if 0 < size < ONE_TURN and (rounded or multiple_of_pi(angle)):
            return True
    return False


def _is_multiple(size: float, degrees: int, tolerance: float) -> bool:
    return abs(math.remainder(size, math.radians(degrees))) <= tolerance * size


def taken_as_radians(places: Sequence[str], remedy: str) -> tuple[str, ...]:
    """One warning for all the places, or none."""
    sentence = f"Angles that look like degrees were taken as radians: {some_of(places)}. {remedy}"
    return (sentence,) if places else ()


def taken_as_degrees(places: Sequence[str], remedy: str) -> tuple[str, ...]:
    sentence = f"Angles that look like radians were taken as degrees: {some_of(places)}. {remedy}"
    return (sentence,) if places else ()


def doubts_on_constraint(robot: Problem, text: str, links: Graph) -> tuple[str, ...]:
    """For a constraint such as waist <= 45, given a g ≤ 0 for each of its links."""
    places = [f"the constraint {quoted(text)}"] * seem_degrees(_bounds_on_angles(robot, links))
    return taken_as_radians(places, "For degrees, write 45deg.")


def _bounds_on_angles(robot: Problem, links: Graph) -> Iterator[Graph]:
    """The sides that are compared with a sum of joints that turn."""
    nodes = robot.graph.nodes
    angles = Graph(nodes, tuple(node.args[0] for node in nodes if node.op in ("sin", "cos")))
    turning = _inputs_of(angles)
    for link in (links.nodes[root] for root in links.roots):
        sides = [Graph(links.nodes, (arg,)).select([0]) for arg in link.args if link.op == "sub"]
        for side, other in zip(sides, reversed(sides), strict=True):
            if all(node.op in _SUMS for node in side.nodes) and _inputs_of(side) <= turning:
                yield other


def _inputs_of(graph: Graph) -> set[int]:
    return set(graph.select(range(len(graph.roots))).variables)
