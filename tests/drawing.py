"""What the soundness tests draw: graphs, boxes of doubles, and points that are likely to hurt."""

import math
import random
import sys
from fractions import Fraction
from functools import cache

import numpy as np
import oracle
from hypothesis import settings
from hypothesis import strategies as st

from verirange import testing
from verirange.kernel.system import Limits
from verirange.problem import Problem
from verirange.testing.strategies import problem_text

MAX = sys.float_info.max
NAMES = ("x", "y", "z", "v")

rngs = st.integers(0, 2**32).map(random.Random)


def examples(share):
    """Settings with this share of the profile's examples."""
    return settings(max_examples=math.ceil(settings.default.max_examples * share))


def problem_of(**tables):
    return Problem.parse(problem_text(**tables))


def graph_of(*formulas):
    """Its variables are NAMES, in order."""
    outputs = {f"f{i}": formula for i, formula in enumerate(formulas)}
    return problem_of(variables=dict.fromkeys(NAMES, (0, 1)), outputs=outputs).graph


@cache
def formulas(count, roots=1, **options):
    each = testing.expressions(NAMES[:count], **options)
    return st.lists(each, min_size=roots, max_size=roots)


def _doubles(limits):
    return Limits.of(problem_of(variables=limits, outputs={"f": "0"}).variables).outward


def _narrowed(box, share, shrink):
    lo, hi = box.T
    centre = np.clip(lo / 2 * (1 - share) + hi / 2 * share, lo / 2, hi / 2)
    with np.errstate(over="ignore"):
        ends = 2 * (centre[:, None] * (1 - shrink) + box / 2 * shrink)
    return np.sort(np.clip(ends, box[:, :1], box[:, 1:]))


@cache
def boxes(count, *, tame=False):
    """Finite boxes (count, 2). Many are narrow, since that is where the centred forms decide."""
    whole = testing.boxes(NAMES[:count], tame=tame).map(_doubles)
    modest = testing.boxes(NAMES[:count], tame=True).map(_doubles)
    shrinks = st.sampled_from((1e-1, 1e-2, 1e-4, 1e-8))
    return whole | st.builds(_narrowed, modest, st.sampled_from((0.5, 0, 1, 0.3)), shrinks)


def landmarks(lo, hi):
    """The ends of an interval, and the places in it where a function turns, kinks or ends."""
    lo, hi = Fraction(max(lo, -MAX)), Fraction(min(hi, MAX))
    quarter = oracle.PI / 2
    turns = [(math.ceil(lo / quarter) + k) * quarter for k in range(4)]
    return [x for x in dict.fromkeys([lo, hi, 0, 1, -1, *turns]) if lo <= x <= hi]


def points(box, rng, count):
    """Exact points of a box: two opposite corners, then landmarks mixed with anything between."""
    marks = [landmarks(lo, hi) for lo, hi in box]
    ends = [(min(axis), max(axis)) for axis in marks]

    def coordinate(axis, lo, hi):
        between = lo + (hi - lo) * Fraction(rng.randrange(1025), 1024)
        return Fraction(rng.choice([lo, hi, rng.choice(axis), between, between]))

    drawn = (
        tuple(coordinate(axis, *pair) for axis, pair in zip(marks, ends, strict=True))
        for _ in range(count)
    )
    return list(dict.fromkeys([*zip(*ends, strict=True), *drawn]))
