"""Ranges, and points of them, that between them need every reason that `explain` has."""

import re
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
from attrs import evolve
from by_rounds import claim_by, claim_by_balls
from long_graphs import masses

import verirange as vr
from verirange.kernel.claims import BoundsClaim, Cover, Cuts, Grid, QueryClaim, Rule, Tiles, Tree
from verirange.readers.targets import spans_of
from verirange.report.proofs.explain import NO_INPUTS, explain
from verirange.search.budget import Method
from verirange.search.cells.stairs import Aim
from verirange.search.driver import budget_for, pursued
from verirange.search.goals.levels import outside
from verirange.search.goals.ranges import RangeGoal
from verirange.search.methods import METHODS
from verirange.search.ranges.method import by_walls
from verirange.search.stages import states
from verirange.search.stages.chains import chain_of

example = vr.Problem.example
RING = vr.Problem.trace(lambda r, t: (r * np.cos(t), r * np.sin(t)), r=(1, 2), t=(0, 7))
POLE = vr.Problem.trace(lambda x, y: (1 / (x - 1), y), x=(0, 2), y=(0, 1))
SQUARE = vr.Problem.trace(lambda x, y: (x, y), x=(-1, 1), y=(-1, 1))
TILE = Tiles([[(-1, 1), (-1, 1)]], [(0, 1)], [[(1, 0.25), (-0.25, 1)]], [[(-2 / 3, 2 / 3)] * 2])
DISC = vr.Problem.trace(
    lambda x, y: (x, y), x=(-2, 2), y=(-2, 2), constraints={"round": "x^2 + y^2 <= 1"}
)
FOLD = vr.Problem.trace(lambda x, y: (abs(x + y / 3), y), x=(-1, 2), y=(-1, 1))
STORED = Path(__file__).parent / "release" / "stored"


def without_marks(result, **facts):
    claim = result.certificate.claim
    sheets = tuple(
        evolve(sheet, seeds=sheet.seeds[:0], misses=(), **facts) for sheet in claim.sheets
    )
    claim = evolve(claim, sheets=sheets, inner_volume=0.0, outer_volume=np.inf)
    return vr.check(evolve(result.certificate, claim=claim))


def two_slabs():
    """One cell, [0, 1]². Two pieces leave open x ∈ [0.2, 0.3] and x ∈ [0.7, 0.8]."""
    limits = {"x": (-2, 2), "y": (-2, 2)}
    problem = vr.Problem.trace(lambda x, y, w: (x, y), limits, disturbances={"w": (0, 1)})
    certificate = vr.range_of(problem, 0.5).certificate
    first, none = certificate.claim.sheets[0], np.zeros((0, 2), dtype=int)
    cover = Cover(Tree([Rule.COVER], [], []), np.zeros((1, 0, 2)), [[(-3, 3)] * 2], none, [])

    def sheet(lo, hi):
        offsets = [[(-1, lo), (-1, 1.5)], [(hi, 1.5), (-1, 1.5)]]
        tiles = Tiles([[(-2, 2), (-2, 2), (0, 1)]] * 2, [(0, 1)] * 2, [np.eye(2)] * 2, offsets)
        facts = {"cover": cover, "tiles": tiles, "seeds": first.seeds[:0], "misses": ()}
        return evolve(first, disturbances=[(0, 1)], buried=[], **facts)

    claim = evolve(
        certificate.claim,
        grid=Grid((-28, -28), (0, 0), (2**28, 1), (1, 2**28)),
        cuts=Cuts([0], [(1, 0)], 1.0),
        pieces=Tree([Rule.SPLIT, Rule.PIECE, Rule.PIECE], [0], [0.5]),
        sheets=(sheet(0.2, 0.3), sheet(0.7, 0.8)),
        inner_volume=0.0,
        outer_volume=np.inf,
    )
    return vr.check(evolve(certificate, claim=claim))


def sheared_twice(x, y, u, v):
    """A square, sheared and swept twice. The areas are 1, 1 + 1/2 and 3/2 + 1/4 · 2."""
    x, y = x + y / 2 + u, y
    return x, y + x / 4 + v


SHEARS = vr.Problem.trace(
    sheared_twice, x=(0, 1), y=(0, 1), u=(0, 0.5), v=(0, 0.25), outputs=["p", "q"]
)


def claim_by_stages(problem, *, inner=True, share=2e-3):
    """With as few variables in the first stage as may be."""
    with budget_for({}), patch.object(states, "_SPARE", (0, 0, 0)):
        return claim_by(chain_of(problem, range(len(problem.outputs))), share, inner=inner)


def by_stages(problem):
    """A range by stages, however easy the problem is."""
    claim = evolve(claim_by_stages(problem), inner_volume=0.0, outer_volume=np.inf)
    return vr.check(vr.Certificate(problem, claim))


def by_balls():
    """A robot with four joints, as a mechanism."""
    robot = vr.Problem.robot("example:arm6.urdf", limits={"forearm_roll": 0})
    problem = evolve(robot, wording=None)  # so that nothing is said of collisions
    return vr.check(vr.Certificate(problem, claim_by_balls(problem, 0.04)))


def by_parts():
    """A sheared square, cut by a constraint on its outputs."""
    problem = SHEARS.where("p + q <= 2")
    methods = [x for x in METHODS if x.name == "fewer constraints"]
    with budget_for({}, [*methods, Method("walls", RangeGoal, by_walls_unless_cut)]) as budget:
        goal, _ = pursued(budget, RangeGoal(problem, (0, 1), (), Aim.at(0.1)))
    return vr.check(vr.Certificate(problem, goal.claim))


def by_walls_unless_cut(budget, goal):
    return (yield from by_walls(budget, goal)) if goal.reduced else None


@cache
def outside_by_stages(question):
    """An answer for a point that SHEARS misses, or its bounds, with OUTSIDE leaves alone."""
    ranges = (claim_by_stages(SHEARS, inner=False),)
    if question == "bounds":
        sides = [outside([0], [ends], opened=True) for ends in ((-np.inf, -0.5), (2.5, np.inf))]
        brackets = [[(-0.5, np.inf), (-np.inf, 2.5)], [(-np.inf, np.inf)] * 2]
        claim = BoundsClaim(brackets, tuple(sides), (), ranges)
    else:
        proof = outside([0, 1], [(0.125, 0.125), (1.25, 1.25)])
        target = spans_of(SHEARS, [0.125, 1.25])
        claim = QueryClaim(question, target, question == "avoids", (proof,), ranges=ranges)
    return vr.check(vr.Certificate(SHEARS, claim))


RANGES = {
    "ring": lambda: vr.range_of(RING, 0.1),
    "tile": lambda: without_marks(vr.range_of(SQUARE), tiles=TILE),
    "window": lambda: vr.range_of(example("arm2"), 0.1, window={"x": (0, 3)}),
    "robust": lambda: vr.range_of(example("drift"), 0.05),
    "bisection": lambda: vr.range_of(example("linear"), method="bisection", epsilon=0.3),
    "pole": lambda: vr.range_of(POLE, 0.1),
    "disc": lambda: vr.range_of(DISC, 0.01),
    "kink": lambda: vr.range_of(FOLD, 0.01),
    "two slabs": two_slabs,
    "stages": lambda: by_stages(SHEARS),
    "mechanism": by_balls,
    "parts": by_parts,
    "loop": lambda: vr.range_of(masses(8), 0.05),
    "stored ring": lambda: vr.check(STORED / "ring-range.cert"),
    "stored window": lambda: vr.check(STORED / "ring-window.cert"),
}


@cache
def range_of(name):
    return RANGES[name]()


def without_inputs(result, point):
    """The lines of `explain` that are about the range's own proof."""
    lines = explain(result._proved, np.array(point, dtype=float), lambda _: [""]).splitlines()
    return [line for line in lines if line != NO_INPUTS]


def points_of(result, count):
    """Points all around the range, then in its inner and undecided boxes and at their corners."""
    rng = np.random.default_rng(0)
    ends = result.outer[np.isfinite(result.outer).all(axis=(1, 2))]
    lo, hi = ends.min(axis=(0, 2)), ends.max(axis=(0, 2))
    found = [lo + (hi - lo) * rng.uniform(-0.15, 1.15, (2 * count, len(lo)))]
    for boxes in (result.inner, result.undecided):
        finite = boxes[np.isfinite(boxes).all(axis=(1, 2))]
        if len(finite):
            chosen = rng.choice(finite, count)
            found += [rng.uniform(chosen[..., 0], chosen[..., 1]), chosen[: count // 2, :, 1]]
    return np.concatenate(found).tolist()


def across_the_boundary(result, count):
    """Neighbouring points, a few doubles apart, on which `classify` differs."""
    points = np.array(points_of(result, count))
    one, other = points, np.roll(points, len(points) // 2 + 1, axis=0)
    differ = result.classify(one) != result.classify(other)
    one, other = one[differ][:count], other[differ][:count]
    for _ in range(60):
        middle = (one + other) / 2
        same = (result.classify(middle) == result.classify(one))[:, None]
        one, other = np.where(same, middle, one), np.where(same, other, middle)
    return np.concatenate([one, other]).tolist()


def meets(conclusion, **point):
    """Whether a point passes each printed inequality, to the digits that it is printed with."""
    for clause in conclusion.partition("has ")[2].split(" and "):
        form, _, ends = re.split(" (∈|=) ", clause)
        ends = [float(end) for end in ends.strip("[]").split(", ")]
        if not ends[0] - 1e-6 <= eval(form.replace("·", "*"), point) <= ends[-1] + 1e-6:
            return False
    return True
