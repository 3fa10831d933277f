"""Ranges that end on curved constraints and slanted kinks: all that is proved is true, and cheap.

Each range is a set of u, known exactly, under a shear that keeps volumes.
"""

import math
import random
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest
from drawing import problem_of

import verirange as vr

HALVINGS = 40
DRIFT = Fraction(1, 16)


class Shape(NamedTuple):
    formulas: list[str]
    """Of u, in variables from -1 to 1."""
    constraints: list[str]
    holds: Callable[[list[Fraction]], bool]
    """Whether u is reached. The set is convex along the first axis."""


def eighths(rng, least=1, most=4):
    return Fraction(rng.randint(least, most), 8)


def in_cube(u):
    return all(abs(x) <= 1 for x in u)


def ellipsoid(rng, names):
    """It may stick out of the cube."""
    weights = [1 + eighths(rng, -2, 8) for _ in names]
    terms = " + ".join(f"({a})*{x}^2" for a, x in zip(weights, names, strict=True))
    return Shape(
        list(names), [f"{terms} <= 1"], lambda u: in_cube(u) and np.dot(weights, np.square(u)) <= 1
    )


def lens(rng, names):
    """Two constraints that meet at an angle."""
    shift, rest = eighths(rng), " + ".join(f"{x}^2" for x in names[1:])
    balls = [f"({names[0]} {sign} {shift})^2 + {rest} <= 1" for sign in "+-"]
    return Shape(
        list(names), balls, lambda u: (abs(u[0]) + shift) ** 2 + sum(x * x for x in u[1:]) <= 1
    )


def wedge(rng, names):
    """A kink within a constraint."""
    slope, (a, b, *_) = eighths(rng), names
    constraint = f"abs({a} - ({slope})*{b}) + {b}^2/2 <= 3/4"
    return Shape(
        list(names),
        [constraint],
        lambda u: in_cube(u) and abs(u[0] - slope * u[1]) + u[1] ** 2 / 2 <= Fraction(3, 4),
    )


def fold(rng, names):
    """The range ends where the first variable, on a curved kink, is folded back."""
    slope, bend, (a, b, *_) = eighths(rng), eighths(rng), names
    crease = f"({slope})*{b} + ({bend})*{names[-1]}^2/2"

    def holds(u):
        middle = slope * u[1] + bend * u[-1] ** 2 / 2
        return in_cube(u[1:]) and 0 <= u[0] - u[1] ** 2 / 4 <= 1 + abs(middle)

    return Shape([f"abs({a} - ({crease})) + {b}^2/4", *names[1:]], [], holds)


def floor(rng, names):
    """The first variable saturates on a curved surface."""
    bend, (a, b, *_) = eighths(rng), names
    return Shape(
        [f"max({a}, ({bend})*({b}^2 + {names[-1]}) - 1/2)", *names[1:]],
        [],
        lambda u: in_cube(u) and u[0] >= bend * (u[1] ** 2 + u[-1]) - Fraction(1, 2),
    )


def shadow(rng, names):
    """A ball with one more variable, seen from the side."""
    size, terms = eighths(rng, 5, 7), " + ".join(f"{x}^2" for x in [*names, "spare"])
    return Shape(list(names), [f"{terms} <= {size}"], lambda u: sum(x * x for x in u) <= size)


def generated(kind, r, seed, *, disturbed):
    """A problem, and an exact test of whether a point is in its range."""
    rng, names = random.Random(seed), "abc"[:r]
    (first, *others), constraints, holds = kind(rng, names)
    slant, bend = eighths(rng, -4, 4), eighths(rng, -2, 2)
    last = others[-1]
    outputs = [f"{first} + ({slant})*{last} + ({bend})*{last}^2" + " + w" * disturbed, *others]
    problem = problem_of(
        variables=dict.fromkeys([*names, *["spare"] * (kind is shadow)], (-1, 1)),
        disturbances={"w": (f"-{DRIFT}", str(DRIFT))} if disturbed else {},
        outputs={f"y{i}": formula for i, formula in enumerate(outputs)},
        constraints={f"g{i}": formula for i, formula in enumerate(constraints)},
    )

    def contains(point):
        y, *rest = map(Fraction, point)
        u = y - slant * rest[-1] - bend * rest[-1] ** 2
        return all(holds([u - w, *rest]) for w in ((-DRIFT, DRIFT) if disturbed else (0,)))

    return problem, contains


def across_the_edges(result, word, rng):
    """Points with this word that are as near as can be to points without it."""
    points = rng.uniform(-2, 2, (6000, len(result.outputs)))
    has = result.classify(points) == word
    count = min(has.sum(), (~has).sum(), 250)
    near, far = points[has][:count], points[~has][:count]
    for _ in range(HALVINGS):
        middle = (near + far) / 2
        moves = (result.classify(middle) == word)[:, None]
        near, far = np.where(moves, middle, near), np.where(moves, far, middle)
    return near.tolist()


THIN_WALLED = (ellipsoid, lens, wedge, fold)


@pytest.mark.parametrize(
    ("kind", "r", "disturbed", "gap"),
    [
        *((kind, 2, False, 0.03) for kind in (*THIN_WALLED, floor)),
        (shadow, 2, False, 0.1),
        *((kind, 2, True, 0.15) for kind in (*THIN_WALLED, floor)),
        *((kind, 3, False, 0.4) for kind in (*THIN_WALLED, floor)),
        (ellipsoid, 3, True, 0.4),
        (wedge, 3, True, 0.4),
    ],
)
def test_the_last_inner_and_outside_points_are_what_they_are_said_to_be(kind, r, disturbed, gap):
    problem, contains = generated(kind, r, seed=r + 2 * disturbed, disturbed=disturbed)
    result = vr.range_of(problem, gap, time_limit=math.inf)
    assert (result.stopped, result.gap <= gap) == ("gap", True)
    rng = np.random.default_rng(0)
    inside, outside = (across_the_edges(result, word, rng) for word in ("inside", "outside"))
    assert min(len(inside), len(outside)) > 50
    assert all(map(contains, inside))
    assert not any(map(contains, outside))


@pytest.mark.parametrize("kind", THIN_WALLED)
def test_a_tenth_of_the_gap_takes_at_most_four_times_the_steps(kind):
    problem, _ = generated(kind, 2, seed=0, disturbed=False)
    coarse, fine = (vr.range_of(problem, gap, time_limit=math.inf) for gap in (5e-3, 5e-4))
    assert (coarse.stopped, fine.stopped) == ("gap", "gap")
    assert fine.steps <= 4 * coarse.steps
