"""A test written against each name of docs/testing.md keeps working."""

import math
from fractions import Fraction

import pytest
from hypothesis import given, settings

import verirange as vr
from verirange.testing import KnownRange, assert_agrees, boxes, expressions, known_ranges, problems

from .facts import STORED
from .traced import functions

FEW = settings(max_examples=5)


def ring(r, t, scale=1.0):
    return scale * r * math.cos(t), scale * r * math.sin(t)


@pytest.mark.parametrize(
    ("name", "wrong_scale"),
    [
        ("range", 1.5),
        ("window", 1.5),
        ("within", 1.5),
        ("avoids", 0.1),
        ("not-within", 1.5),
        ("not-avoids", 1.5),
    ],
)
def test_a_function_is_held_to_a_certificate(name, wrong_scale):
    path = STORED / f"ring-{name}.cert"
    assert_agrees(ring, path, samples=100)
    with pytest.raises(AssertionError):
        assert_agrees(lambda r, t: ring(r, t, wrong_scale), path, samples=100)


def test_a_function_is_held_to_bounds_and_to_a_part_out_of_reach():
    assert_agrees(functions, STORED / "functions-bounds.cert", samples=100)
    with pytest.raises(AssertionError):
        assert_agrees(lambda x, y: functions(x, y) | {"kinks": 1}, STORED / "functions-bounds.cert")

    refuted = vr.check(STORED / "ring-not-contains.cert")
    missed = {name: lo for name, (lo, _) in refuted.witness.outputs.items()}
    assert_agrees(ring, refuted.certificate, samples=100)
    with pytest.raises(AssertionError):
        assert_agrees(lambda r, t: missed, refuted.certificate, rtol=0, atol=0)


def test_the_options_of_assert_agrees():
    def calls(**options):
        seen = []
        assert_agrees(lambda *q: seen.append(q) or ring(*q), certificate, **options)
        return seen

    def stretched(t, r):
        return ring(r, t, 1.001)

    certificate = vr.Certificate.load(STORED / "ring-within.cert")
    assert calls(samples=20, seed=1) == calls(samples=20, seed=1) != calls(samples=20, seed=2)
    assert len(calls(samples=20)) < len(calls())
    assert_agrees(f=stretched, certificate=certificate, rtol=0.01)
    assert_agrees(stretched, certificate, atol=0.01)
    for wrong in (stretched, lambda r, t: (math.nan, 0), lambda r, t: 1 / 0):
        with pytest.raises(AssertionError):
            assert_agrees(wrong, certificate)


@pytest.mark.parametrize("name", ["gain-range", "ring-contains", "rows-rank", "empty-range"])
def test_a_certificate_with_nothing_to_test_is_refused(name):
    with pytest.raises(vr.InputError):
        assert_agrees(lambda *q: q, STORED / f"{name}.cert")


@FEW
@given(expressions(["x", "y"]) | expressions(names=["x"], max_operations=3, tame=True))
def test_expressions(formula):
    text = f"[variables]\nx = [0, 1]\ny = [0, 1]\n[outputs]\nf = '{formula}'"
    assert vr.Problem.parse(text).outputs == ("f",)


@FEW
@given(boxes(["x", "y"]) | boxes(names=["x", "y"], tame=True))
def test_boxes(box):
    assert vr.Problem.trace(lambda x, y: x + y, **box).outputs == ("f",)


@FEW
@given(problems(), problems(outputs=3, constraints=True, disturbances=True, tame=True))
def test_problems(plain, full):
    assert isinstance(plain, vr.Problem)
    assert len(plain.outputs) in (1, 2)
    assert len(full.outputs) == 3


@FEW
@given(known_ranges() | known_ranges(outputs=2, constraints=True, disturbances=True))
def test_known_ranges(known):
    assert isinstance(known, KnownRange)
    assert isinstance(known.problem, vr.Problem)
    assert isinstance(known.volume, Fraction)
    assert known.points
    assert all(known.contains(point) for point in known.points)
    if known.hull is not None:
        assert list(known.hull) == [(min(x), max(x)) for x in zip(*known.points, strict=True)]
        assert not known.contains([hi + 1 for _, hi in known.hull])
