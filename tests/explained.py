"""Ranges, and points of them, that between them need every reason that `explain` has."""

import re
from functools import cache

import numpy as np
from attrs import evolve

import verirange as vr
from verirange.kernel.claims import Tiles

example = vr.Problem.example
RING = vr.Problem.trace(lambda r, t: (r * np.cos(t), r * np.sin(t)), r=(1, 2), t=(0, 7))
POLE = vr.Problem.trace(lambda x, y: (1 / x, y), x=(-1, 1), y=(0, 1))
SQUARE = vr.Problem.trace(lambda x, y: (x, y), x=(-1, 1), y=(-1, 1))
TILE = Tiles([[(-1, 1), (-1, 1)]], [(0, 1)], [[(1, 0.25), (-0.25, 1)]], [[(-2 / 3, 2 / 3)] * 2])


def without_marks(result, **facts):
    claim = result.certificate.claim
    sheets = tuple(
        evolve(sheet, seeds=sheet.seeds[:0], misses=(), **facts) for sheet in claim.sheets
    )
    claim = evolve(claim, sheets=sheets, inner_volume=0.0, outer_volume=np.inf)
    return vr.check(evolve(result.certificate, claim=claim))


RANGES = {
    "ring": lambda: vr.range_of(RING, 0.1),
    "tile": lambda: without_marks(vr.range_of(SQUARE), tiles=TILE),
    "window": lambda: vr.range_of(example("arm2"), 0.1, window={"x": (0, 3)}),
    "robust": lambda: vr.range_of(example("drift"), 0.05),
    "bisection": lambda: vr.range_of(example("linear"), method="bisection", epsilon=0.3),
    "pole": lambda: vr.range_of(POLE, 0.1),
}


@cache
def range_of(name):
    return RANGES[name]()


def points_of(result, count):
    """Points all around the range, then in its inner and undecided boxes and at their corners."""
    rng = np.random.default_rng(0)
    ends = result.outer[np.isfinite(result.outer).all(axis=(1, 2))]
    lo, hi = ends.min(axis=(0, 2)), ends.max(axis=(0, 2))
    found = [lo + (hi - lo) * rng.uniform(-0.15, 1.15, (2 * count, 2))]
    for boxes in (result.inner, result.undecided):
        finite = boxes[np.isfinite(boxes).all(axis=(1, 2))]
        if len(finite):
            chosen = rng.choice(finite, count)
            found += [rng.uniform(chosen[..., 0], chosen[..., 1]), chosen[: count // 2, :, 1]]
    return np.concatenate(found).tolist()


def meets(conclusion, **point):
    """Whether a point passes each printed inequality, to the digits that it is printed with."""
    for clause in conclusion.partition("has ")[2].split(" and "):
        form, _, ends = re.split(" (∈|=) ", clause)
        ends = [float(end) for end in ends.strip("[]").split(", ")]
        if not ends[0] - 1e-6 <= eval(form.replace("·", "*"), point) <= ends[-1] + 1e-6:
            return False
    return True
