"""Mechanisms whose ranges are known, and claims about them.

In those that are written by hand, the grid runs from -4 to 4, and every place has its unit.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from by_hand import INF, problem
from by_rounds import claim_by_balls

from verirange import Certificate, Problem
from verirange.kernel.claims import (
    Balls,
    Cuts,
    Grid,
    Joint,
    Mechanism,
    Place,
    RangeClaim,
    Rule,
    State,
    Tree,
)
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.mechanisms.joints import HALF, Motion, motions_of
from verirange.kernel.stages.maps import POINT
from verirange.kernel.system import System
from verirange.model.graph import Graph
from verirange.search.mechanisms import kinematics

UNIT = 2**25
GRID = Grid((-25,) * 3, (-HALF,) * 3, (EXTENT, EXTENT, 1), (1, 1, EXTENT))
TURN = "-pi, pi"
EV = Evaluator(remember=True)


class Shape(NamedTuple):
    problem: Problem
    places: tuple[Place, ...]
    joints: tuple[Joint, ...]
    distance: Callable | None
    """From points (3, n) to the range's boundary. It is below 0 inside."""

    @property
    def system(self):
        return System.of(self.problem, range(len(self.problem.outputs)))

    def motions(self):
        return motions_of(EV, self.system, self.problem.variables, self.places, self.joints, GRID)


@cache
def shape(outputs, *states, pieces=48, distance=None, constraints="", **limits):
    """Each variable is a joint, and turns if its limits are TURN. A state is given by formulas."""
    subject = problem(outputs, constraints, **limits)
    nodes = System.of(subject, range(len(subject.outputs))).graph.nodes
    formulas = [Graph(nodes, (i,)).select([0]) for i in range(len(nodes))]
    places = []
    for state in states:
        graph = problem(state, **limits).graph
        own = tuple(formulas.index(graph.select([i])) for i in range(len(graph.roots)))
        state = State(own, np.zeros((len(own), len(own))), ())
        places.append(Place(state, (0,) * len(own), (1 / UNIT,) * len(own)))
    joints = tuple(Joint(pieces, ends == TURN) for ends in limits.values())
    return Shape(subject, tuple(places), joints, distance)


def _from_box(*excesses):
    """For how far a point is past each pair of a box's faces."""
    excesses = np.array(excesses)
    return np.linalg.norm(excesses.clip(0), axis=0) + excesses.max(axis=0).clip(None, 0)


def _from_tube(x, y, z, inner=1, outer=2):
    return _from_box(abs(np.hypot(x, y) - (inner + outer) / 2) - (outer - inner) / 2, abs(z) - 0.5)


def block(outputs="a; b; c", first="a", second="a; b", **changes):
    return shape(outputs, first, second, **dict.fromkeys("abc", "-1, 1") | changes)


def tube(outputs="r*cos(t); r*sin(t); h", second="r*cos(t); r*sin(t)", **changes):
    return shape(outputs, "r", second, **{"r": "1, 2", "t": TURN, "h": "-0.5, 0.5"} | changes)


def _revolved(x, z, **options):
    """A ring in the plane of (x, z), turned round the last axis."""
    outputs = f"({x})*cos(t); ({x})*sin(t); {z}"
    return shape(outputs, "r", "r*cos(s); r*sin(s)", **options, s=TURN, t=TURN)


SHAPES = {
    "block": block(distance=lambda *point: _from_box(*np.abs(point) - 1)),
    "tube": tube(distance=_from_tube),
    "shell": _revolved(
        "r*cos(s)",
        "r*sin(s)",
        r="1, 2",
        distance=lambda *point: abs(np.linalg.norm(point, axis=0) - 1.5) - 0.5,
    ),
    "torus": _revolved(
        "2 + r*cos(s)",
        "r*sin(s)",
        r="0.25, 1",
        distance=lambda x, y, z: abs(np.hypot(np.hypot(x, y) - 2, z) - 0.625) - 0.375,
    ),
    "lathe": shape(
        "a*cos(t) - b*sin(t); a*sin(t) + b*cos(t); c",
        *("a", "a; b", "a; b; c"),
        a="1, 2",
        b="-0.5, 0.5",
        c="-0.5, 0.5",
        t=TURN,
        distance=lambda *point: _from_tube(*point, outer=np.hypot(2, 0.5)),
    ),
}


def _balls(rows, cells):
    """Every cell uses the first, if there is one."""
    table = np.rint(np.reshape(rows, (-1, 4)) * UNIT)
    return Balls(table[:, :3], table[:, 3], [0 if rows else -1] * cells)


def claimed(rigged, *, outside=(), inside=(), box=None, depth=0):
    """A ball is (x, y, z, radius). The box has all knots, unless it is given."""
    cells, count = 8**depth, len(rigged.joints)
    box = box or [(0, joint.pieces) for joint in rigged.joints]
    boxes = np.reshape([box] * bool(inside), (-1, count, 2))
    balls = _balls(outside, cells), _balls(inside, cells)
    mechanism = Mechanism(
        rigged.places, rigged.joints, UNIT // 4, 2 * UNIT, *balls, boxes, [0] * len(inside)
    )
    outputs = tuple(range(len(rigged.problem.outputs)))
    pieces, cuts = Tree([Rule.PIECE], [], []), Cuts([depth] * cells, [(2**20, 0, 0)] * cells, 1.0)
    claim = RangeClaim(outputs, (), 0.0, INF, GRID, pieces, (), cuts, (), mechanism)
    return Certificate(rigged.problem, claim)


@cache
def searched(name, where=None, *, share=0.03, inner=True):
    """A shape's range, with a constraint if one is given, as the search proves it."""
    subject = SHAPES[name].problem.where(where) if where else SHAPES[name].problem
    with patch.object(kinematics, "_JOINTS", range(3, 5)):
        claim = claim_by_balls(subject, share, inner=inner)
    return Certificate(subject, claim)


def motion(matrices, shifts, *, turning=False, **lengths):
    """From a matrix and a shift for each knot. Lengths that are not given are 0."""
    shifts = np.array(shifts, dtype=np.int64).T
    matrices = np.rint(np.moveaxis(matrices, 0, -1) * 2**POINT).astype(np.int64)
    zeros = dict.fromkeys(("error", "bulge", "chord", "bend", "strain", "before", "after"), 0)
    return Motion(matrices, shifts, turning, **zeros | lengths, hull=None)
