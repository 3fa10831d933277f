"""A chain of steps that keep distances, as affine maps in integers (proofs/mechanisms.md)."""

import math
from collections.abc import Sequence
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
from verirange.kernel.require import at, require
from verirange.kernel.stages.graphs import Step, Units, in_units, steps_of
from verirange.kernel.stages.maps import POINT, enclosing, images, in_integers, slopes_at
from verirange.kernel.stages.outer import bulges_of
from verirange.kernel.system import System
from verirange.model.graph import Builder, Graph, Node
from verirange.model.problem import Span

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
    strain: int
    """No matrix changes the squared length of a state by more."""
    before: int
    after: int
    """The values are within this of 0."""
    hull: Ints
    """(outputs, 2): and in this box."""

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
    return root_above(int(squares_of(vectors.astype(object)).max()))


def motions_of(
    ev: Evaluator,
    system: System,
    variables: Sequence[Span],
    places: Sequence[Place],
    joints: Sequence[Joint],
    grid: Grid,
) -> list[Motion]:
    """One for each joint, from the point that none has moved yet to the outputs."""
    require(len(system.graph.roots) == system.outputs == 3, "it has three outputs and no more")
    require(len(joints) == len(places) + 1, "it needs one place between each two joints")
    steps = steps_of(system, [place.state for place in places])
    units = [Units((), ()), *map(_units_of, places), middle_units(grid)]
    motions, radius, hull = [], 0, np.zeros((0, 2), dtype=np.int64)
    for k, (step, joint) in enumerate(zip(steps, joints, strict=True)):
        with at(f"joint {k}"):
            require(len(step.inputs) == 1, "it needs exactly one variable")
            require(0 < joint.pieces <= quotas.JOINT_PIECES, "it has no pieces, or too many")
            limits = list(variables)
            if joint.turning:
                require(turns_fully(step, variables), "its variable may be no angle of a full turn")
                limits[step.inputs[0]] = _one_turn(variables[step.inputs[0]])
            motions.append(
                _motion(ev, in_units(step, limits, *units[k : k + 2]), joint, radius, hull)
            )
        radius, hull = motions[-1].after, motions[-1].hull
    return motions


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


def _motion(ev: Evaluator, step: Step, joint: Joint, before: int, hull: Ints) -> Motion:
    """The states lie within `before` of 0, and in the hull."""
    knots, s = knots_of(joint.pieces), step.states
    bulges, known = bulges_of(ev, step, _with_inputs(hull, knots[:-1], knots[1:]))
    require(known.all(), "it may not be continuous, or may bend without bound")
    bulge = _longest(abs(np.array(in_integers(bulges))).max(axis=0))

    boxes = _with_inputs(hull, knots, knots)
    maps, _ = enclosing(ev, step, boxes, slopes_at(ev, step, boxes.mean(axis=2), s))
    shifts = (maps.lo + maps.hi) >> 1
    error = _longest(maps.hi - shifts)

    identity = np.eye(s, dtype=np.int64)[..., None] << 2 * POINT
    change = _norm(_gram(maps.matrices) - identity)
    require(change <= 1 << (2 * POINT - RIGID_BITS), "it does not keep distances")
    strain = (change * before**2 >> 2 * POINT) + 1
    turn = (root_above(_norm(_gram(np.diff(maps.matrices)))) * before >> POINT) + 1
    after = root_above(before**2 + strain) + _longest(shifts) + error + bulge
    require(after <= HALF, "its values may leave the grid")

    lo, hi = images(maps, hull[:, :1], hull[:, 1:])
    hull = np.stack([lo.min(axis=1) - bulge, hi.max(axis=1) + bulge], axis=1).clip(-after, after)
    chord = turn + _longest(np.diff(shifts))
    lengths = error, bulge, chord, strain, before, after
    return Motion(maps.matrices, shifts, joint.turning, *lengths, hull)


def _with_inputs(hull: Ints, lo: Ints, hi: Ints) -> Floats:
    return np.hstack([np.tile(hull, (len(lo), 1, 1)), spans(lo, hi)[:, None]])


def _gram(matrices: Ints) -> Ints:
    return np.asarray(np.einsum("jin,jkn->ikn", matrices, matrices))


def _norm(matrices: Ints) -> int:
    """At least the size of every eigenvalue of these symmetric matrices (·, ·, n)."""
    return int(abs(matrices).sum(axis=1).max(initial=0))
