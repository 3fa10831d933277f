"""A chain of steps that keep distances, as affine maps in integers (proofs/mechanisms.md)."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from attrs import evolve

from verirange.base import quotas
from verirange.base.arrays import Floats, Ints, spans
from verirange.kernel.claims import Grid, Joint, Place
from verirange.kernel.enclosures.ball import enclose
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.mechanisms.stand_ins import likeness
from verirange.kernel.require import at, require, require_graph
from verirange.kernel.stages.graphs import Step, Units, in_units, steps_of
from verirange.kernel.stages.maps import POINT, enclosing, images, in_integers, slopes_at
from verirange.kernel.stages.outer import bulges_of
from verirange.kernel.system import System
from verirange.model.graph import Builder, Graph, Node
from verirange.model.problem import Span

SPACES = (2, 3)
"""The numbers of outputs that a mechanism may have."""
HALF = EXTENT // 2
"""Every set lies within this distance of 0, which for the outputs is the root cell's middle."""
RIGID_BITS = 10
"""No map changes a squared length by more than 2 to the minus this power of it."""

_PI = Graph((Node("pi"),), (0,))
_MINUS_PI = Graph((Node("pi"), Node("neg", (0,))), (1,))


class Motion(NamedTuple):
    """What one joint does to the states within `before` of 0. Lengths are in whole units."""

    matrices: Ints  # (outputs, states, knots)
    shifts: Ints  # (outputs, knots)
    turning: bool
    error: int
    """At a knot, the value is within this of matrix·z / 2^POINT + shift."""
    bulge: int
    """Between two knots, it is within this much more of the chord between those."""
    chord: int
    """No such chord is longer."""
    bend: int
    """Nor is any difference of two chords in a row."""
    strain: int
    """No matrix changes the squared length of a state by more."""
    before: int
    after: int
    """The values are within this of 0."""
    hull: Ints
    """(outputs, 2): and in this box, but for the distance to a stand-in."""

    @property
    def pieces(self) -> int:
        return len(self.shifts[0]) - 1

    @property
    def stretched(self) -> int:
        """No matrix takes a state further from 0."""
        return root_above(self.before**2 + self.strain)


def root_above(square: int) -> int:
    return math.isqrt(square) + 1


def roots_below(squares: Ints) -> Ints:
    """At least 0, and otherwise at most the square roots. A double is off by less than 1."""
    return np.maximum(np.sqrt(np.maximum(squares, 0)).astype(np.int64) - 1, 0)


def squares_of(vectors: Ints) -> Ints:
    """Squared lengths, along the first axis."""
    return np.asarray(np.einsum("i...,i...->...", vectors, vectors))


def _longest(vectors: Ints) -> int:
    """At least the length of each."""
    return root_above(int(squares_of(vectors.astype(object)).max(initial=0)))


def motions_of(
    ev: Evaluator,
    system: System,
    variables: Sequence[Span],
    places: Sequence[Place],
    joints: Sequence[Joint],
    grid: Grid,
    stand_in: Graph | None = None,
) -> list[Motion]:
    """One for each joint, from the point that none has moved yet to the outputs."""
    r = system.outputs
    require(len(system.graph.roots) == r in SPACES, "it has two or three outputs and no more")
    require(len(joints) == len(places) + 1, "it needs one place between each two joints")
    steps = joint_steps(system, places, stand_in)
    for k, step in enumerate(steps):
        require(len(step.inputs) == 1, f"joint {k}, it needs exactly one variable")
    errors = [0] * len(steps)
    if stand_in:
        with at("its stand-in"):
            errors[-1] = _stand_in_error(system.graph, stand_in, variables, steps, joints, grid)
    units = [Units((), ()), *map(_units_of, places), middle_units(grid)]
    motions, radius, hull = [], 0, np.zeros((0, 2), dtype=np.int64)
    for k, (step, joint) in enumerate(zip(steps, joints, strict=True)):
        with at(f"joint {k}"):
            require(0 < joint.pieces <= quotas.JOINT_PIECES, "it has no pieces, or too many")
            limits = list(variables)
            if joint.turning:
                require(turns_fully(step, variables), "its variable may be no angle of a full turn")
                limits[step.inputs[0]] = _one_turn(variables[step.inputs[0]])
            scaled = in_units(step, limits, *units[k : k + 2])
            motions.append(_motion(ev, scaled, joint, radius, hull, errors[k]))
        radius, hull = motions[-1].after, motions[-1].hull
    return motions


def joint_steps(system: System, places: Sequence[Place], stand_in: Graph | None) -> list[Step]:
    if stand_in:
        with at("its stand-in"):
            require_graph(stand_in, system.inputs, system.outputs)
    own = evolve(system, graph=stand_in or system.graph)
    return steps_of(own, [place.state for place in places])


def _stand_in_error(
    graph: Graph,
    stand_in: Graph,
    variables: Sequence[Span],
    steps: Sequence[Step],
    joints: Sequence[Joint],
    grid: Grid,
) -> int:
    """How far its values may be from the graph's, in units, at any input that a box can have."""
    moving = [step.inputs[0] for step in steps]
    order = order_of(moving[::-1], (*graph.variables, *stand_in.variables))
    distances, periodic = likeness(graph, stand_in, order, tuple(variables))
    turns = {variable for variable, joint in zip(moving, joints, strict=True) if joint.turning}
    require(turns <= periodic, "the problem's formulas may not repeat with a joint's turn")
    pairs = zip(distances, middle_units(grid).sizes, strict=True)
    return root_above(math.ceil(sum((Fraction(x) / size) ** 2 for x, size in pairs)))


def order_of(joints: Sequence[int], every: Iterable[int]) -> tuple[int, ...]:
    """The variables of some joints, then any others."""
    return (*joints, *sorted(set(every).difference(joints)))


def _units_of(place: Place) -> Units:
    size = len(place.state.nodes)
    require(len(place.origin) == len(place.sizes) == size, "a place needs units for each axis")
    require(all(0 < x < math.inf for x in place.sizes), "a place's unit is no positive number")
    return Units(place.origin, list(map(Fraction, place.sizes)))


def middle_units(grid: Grid) -> Units:
    return Units.of(grid)._replace(origin=[origin + HALF for origin in grid.origin])


def turns_fully(step: Step, variables: Sequence[Span]) -> bool:
    """Whether only sines and cosines read its variable, whose limits are 2π or more apart."""
    span, nodes = variables[step.inputs[0]], step.graph.nodes
    own = nodes.index(Node("var", value=step.states))
    readers = {node.op for node in nodes if own in node.args}
    if own in step.graph.roots or not readers <= {"sin", "cos"}:
        return False
    turn = _one_turn(span).hi
    assert turn is not None and span.hi is not None
    return (span.lo, span.hi) == (_MINUS_PI, _PI) or enclose(turn)[0].hi <= enclose(span.hi)[0].lo


def _one_turn(span: Span) -> Span:
    assert span.lo is not None
    builder = Builder()
    [lo], [pi] = span.lo.fold(builder.copy), _PI.fold(builder.copy)
    return evolve(span, hi=builder.graph([lo + 2 * pi]))


def knots_of(pieces: int) -> Ints:
    return np.arange(pieces + 1) * EXTENT // pieces


def _motion(ev: Evaluator, step: Step, joint: Joint, before: int, hull: Ints, off: int) -> Motion:
    """The states lie within `before` of 0, and in the hull. The step may be `off` by so much."""
    knots, s = knots_of(joint.pieces), step.states
    bulges, known = bulges_of(ev, step, _with_inputs(hull, knots[:-1], knots[1:]))
    require(known.all(), "it may not be continuous, or may bend without bound")
    bulge = _longest(abs(np.array(in_integers(bulges))).max(axis=0))

    boxes = _with_inputs(hull, knots, knots)
    maps, _ = enclosing(ev, step, boxes, slopes_at(ev, step, boxes.mean(axis=2), s))
    shifts = (maps.lo + maps.hi) >> 1
    error = _longest(maps.hi - shifts) + off

    identity = np.eye(s, dtype=np.int64)[..., None] << 2 * POINT
    change = _norm(_gram(maps.matrices) - identity)
    require(change <= 1 << (2 * POINT - RIGID_BITS), "it does not keep distances")
    strain = (change * before**2 >> 2 * POINT) + 1
    after = root_above(before**2 + strain) + _longest(shifts) + error + bulge
    require(after <= HALF, "its values may leave the grid")

    lo, hi = images(maps, hull[:, :1], hull[:, 1:])
    hull = np.stack([lo.min(axis=1) - bulge, hi.max(axis=1) + bulge], axis=1).clip(-after, after)
    chord, bend = (_moves(np.diff(maps.matrices, n), np.diff(shifts, n), before) for n in (1, 2))
    lengths = error, bulge, chord, bend, strain, before, after
    return Motion(maps.matrices, shifts, joint.turning, *lengths, hull)


def _moves(matrices: Ints, shifts: Ints, radius: int) -> int:
    """No point within the radius of 0 has a longer image, by any of these maps."""
    return (root_above(_norm(_gram(matrices))) * radius >> POINT) + 1 + _longest(shifts)


def _with_inputs(hull: Ints, lo: Ints, hi: Ints) -> Floats:
    return np.hstack([np.tile(hull, (len(lo), 1, 1)), spans(lo, hi)[:, None]])


def _gram(matrices: Ints) -> Ints:
    return np.asarray(np.einsum("jin,jkn->ikn", matrices, matrices))


def _norm(matrices: Ints) -> int:
    """At least the size of every eigenvalue of these symmetric matrices (·, ·, n)."""
    return int(abs(matrices).sum(axis=1).max(initial=0))
