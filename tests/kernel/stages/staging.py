"""Ranges of one output by one stage, written with no search. The state is x, from 0 to 1.

Both grids run from -4 to 4. The stage has 64 equal cells.
"""

from fractions import Fraction

import numpy as np
from attrs import evolve
from by_hand import LINE, cuts, problem, sheet
from by_hand.valid import ENDS

from verirange import Certificate
from verirange.kernel.claims import Cuts, Stage, State
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.stages.chain import MARKS
from verirange.kernel.stages.maps import POINT
from verirange.kernel.system import System
from verirange.model.graph import Node

DEPTH, NORMAL, UNIT_BITS = 6, 2**20, 25
FIRST = cuts(LINE, sheet(ENDS, seeds=[(0.5, 0.5)]), normal=(NORMAL,), depth=5).claim
SIDE = Fraction(8, 2**DEPTH)
WHOLE, EMPTY = (-1, MARKS + 1), (MARKS + 1, -1)
SLACK = 3e-4


def node_of(subject, op, value=0, outputs=(0,)):
    """The first node of this kind in the system's graph."""
    nodes = System.of(subject, outputs).graph.nodes
    return next(i for i, node in enumerate(nodes) if node._replace(args=()) == Node(op, (), value))


def state_of(nodes, tests=()):
    return State(tuple(nodes), np.zeros((len(nodes), len(nodes))), tuple(tests))


def _mark(y, corner):
    share = (y - corner) / SIDE
    return -1 if share < 0 else MARKS + 1 if share > 1 else round(share * MARKS)


def _doubted(inner, corner):
    """The part of a cell that is not in the interval, which is longer than it."""
    if inner is None or inner[0] > corner + SIDE or inner[1] < corner:
        return WHOLE
    if inner[0] >= corner:
        return -1, _mark(inner[0], corner)
    return (_mark(inner[1], corner), MARKS + 1) if inner[1] <= corner + SIDE else EMPTY


def staged(subject, outer, inner=None, plane=None, *, pieces=1, blocks=0, multiplier=0):
    """The range lies between two intervals.

    At y, `plane` gives x and each later variable's share of its limits, then their rates.
    """
    system = System.of(subject, [0])
    m, c = len(subject.variables), system.constraints
    corners = [i * SIDE - 4 for i in range(2**DEPTH)]
    doubted = [_doubted(inner, corner) for corner in corners]
    middles = [x + SIDE / 2 for x, own in zip(corners, doubted, strict=True) if own != WHOLE]
    points, rates = np.reshape([plane(float(y)) for y in middles], (-1, 2, m)).swapaxes(0, 1)
    scales = np.array([2**UNIT_BITS] + [EXTENT] * (m - 1))
    stage = Stage(
        state=state_of([node_of(subject, "var")], range(1, len(system.graph.roots))),
        merging=0,
        blocks=[blocks] * 2**blocks,
        knots=(np.arange(pieces + 1) * EXTENT // pieces,) * (m - 1),
        grid=FIRST.grid,
        scales=(-UNIT_BITS,) * c,
        cuts=Cuts([DEPTH] * len(corners), [[NORMAL]] * len(corners), 1.0),
        multipliers=np.full((len(corners), c), multiplier * NORMAL),
        doubted=doubted,
        possible=[[_mark(end, corner) for end in outer] for corner in corners],
        starts=points * scales + np.eye(m)[0] * EXTENT / 2,
        inverses=(rates * scales * 2.0 ** (POINT - UNIT_BITS))[..., None],
    )
    return Certificate(subject, evolve(FIRST, stages=(stage,)))


def around(lo, hi):
    return lo - SLACK, hi + SLACK


def within(lo, hi):
    return lo + SLACK, hi - SLACK


def halves(y):
    """The plane on which x and u are equal, for x + u."""
    return (y / 2, y / 2), (0.5, 0.5)


SUM = problem("x + u", x="0, 1", u="0, 1")
CAPPED = problem("x + u", "x + u <= 1.3", x="0, 1", u="0, 1")
SUM_RANGE = staged(SUM, around(0, 2), within(0, 2), halves)
CAPPED_RANGE = staged(CAPPED, around(0, 1.3), within(0, 1.3), halves, multiplier=1)
