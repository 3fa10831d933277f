"""Ranges and answers that come from another problem, and from several methods at once."""

import math

import numpy as np
import pytest
from drawing import examples, rngs
from hypothesis import given
from hypothesis import strategies as st

import verirange as vr
from verirange import testing
from verirange.kernel.claims import Part
from verirange.kernel.geometry.slabs import EVERYTHING
from verirange.search.cells.joining import joined
from verirange.search.cells.stairs import Aim
from verirange.search.driver import budget_for, pursued
from verirange.search.goals.ranges import RangeGoal
from verirange.search.methods import METHODS

UNHURRIED = {"time_limit": math.inf}
TURN = ("-pi", "pi")


def hollow(r, a, b, c):
    """A slide, carried by three turns: the shell between the radii 1 and 2."""
    x, z = r * np.cos(a), r * np.sin(a)
    x, y = x * np.cos(b), x * np.sin(b)
    return {"x": x, "y": y * np.cos(c) - z * np.sin(c), "z": y * np.sin(c) + z * np.cos(c)}


SHELL = vr.Problem.trace(hollow, r=(1, 2), a=(-2, 2), b=TURN, c=(0, 1))


def by(names, problem, gap, outputs=(0, 1, 2)):
    """With these methods alone, and walls for a reduced problem of no more inputs than outputs."""

    def allowed(method):
        def turns(budget, goal):
            easy = len(goal.problem.variables) <= len(goal.outputs)
            return (yield from method.turns(budget, goal)) if method.name in names or easy else None

        return method._replace(turns=turns)

    with budget_for(UNHURRIED, list(map(allowed, METHODS))) as budget:
        goal, _ = pursued(budget, RangeGoal(problem, outputs, (), Aim.at(gap)))
    assert goal.met
    saved = vr.Certificate(problem, goal.claim).to_bytes()
    return vr.check(vr.Certificate.from_bytes(saved), problem)


def assert_agrees(result, reached):
    points = np.random.default_rng(0).uniform(-2.2, 2.2, (20_000, len(result.outputs)))
    words, truth = result.classify(points), reached(*points.T)
    assert truth[words == "inside"].all() and not truth[words == "outside"].any()


def test_a_shadow_is_the_projection_of_the_whole_range():
    result = by(["mechanism", "projection"], SHELL, 0.3, outputs=(2, 0))
    assert result.volume.lo <= 4 * math.pi <= result.volume.hi and result.gap <= 0.3
    assert_agrees(result, lambda z, x: x * x + z * z <= 4)
    assert "projected on (z, x)" in result.export(depth=2)


def test_a_constraint_on_the_outputs_cuts_the_range():
    result = by(["mechanism", "fewer constraints"], SHELL.where("z >= x/2"), 0.5)
    assert result.volume.lo <= 14 / 3 * math.pi <= result.volume.hi
    assert_agrees(result, lambda x, y, z: (abs(x * x + y * y + z * z - 2.5) <= 1.5) & (z >= x / 2))
    assert result.rules["allowed"] == 1


def test_a_question_is_settled_without_its_constraints():
    tied = vr.Problem.robot("example:arm6.urdf", pointing="z=1,0,0", cone=60)
    methods = [x for x in METHODS if x.name in ("outer sets", "fewer constraints", "mechanism")]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("verirange.search.methods.METHODS", methods)
        answer = vr.avoids(tied, [(0.8, 2), (0.8, 2), None], **UNHURRIED)
    assert vr.check(answer.certificate).verdict == "proved"
    assert answer.certificate.claim.ranges[0].parts[0].dropped == (0,)


def sets_in(budget, problem, window):
    spans = vr.api.spans_of(problem, window, "window")
    outputs = tuple(range(len(problem.outputs)))
    return pursued(budget, RangeGoal(problem, outputs, spans, Aim.at(0.02)))[0].best


def test_the_sets_of_two_searches_add_up():
    """Each has looked at one half of a disc."""
    disc = vr.Problem.example("disc")
    with budget_for(UNHURRIED) as budget:
        goal = RangeGoal(disc, (0, 1), (), Aim.at(0.1))
        for name, window in (("left", (-1.1, 0.1)), ("right", (-0.1, 1.1))):
            sets = sets_in(budget, disc, [window, None])
            sets = sets.of(sets.claim, sets.known, goal.limits)
            assert sets.gap > 0.3
            goal = goal.knowing(budget, name, sets)
    result = vr.check(vr.Certificate(disc, goal.claim))
    assert 2.2 < result.volume.lo <= math.pi <= result.volume.hi
    assert_agrees(result, lambda x, y: x * x + y * y <= 1)


def test_a_speck_of_inner_set_does_not_outweigh_a_tighter_outer_set(monkeypatch):
    monkeypatch.setattr("verirange.search.goals.ranges._adds_to", lambda *_: False)
    disc = vr.Problem.example("disc")
    with budget_for(UNHURRIED) as budget:
        goal = RangeGoal(disc, (0, 1), (), Aim.at(0.1))
        speck, whole = sets_in(budget, disc, [(0, 0.1)] * 2), pursued(budget, goal)[0].best
        speck = speck.of(speck.claim, speck.known, goal.limits)
        doubted = np.broadcast_to(EVERYTHING, whole.known.sets.doubted.shape)
        known = whole.known._replace(sets=whole.known.sets._replace(doubted=doubted))
        outer = whole.of(whole.claim, known, goal.limits)
        assert speck.gap < outer.gap and speck.outer_volume > 1.1 * outer.outer_volume
        assert goal.knowing(budget, "a", speck).knowing(budget, "b", outer).best is outer


def test_a_join_of_known_ranges_is_true():
    @examples(0.1)
    @given(st.integers(1, 2).flatmap(lambda r: testing.known_chains(outputs=r, steps=1)), rngs)
    def check(known, rng):
        problem, outputs = known.problem, tuple(range(len(known.problem.outputs)))
        with budget_for(UNHURRIED) as budget:
            goals = [RangeGoal(problem, outputs, (), Aim.at(gap)) for gap in (0.6, 0.2)]
            found = [pursued(budget, goal)[0].best for goal in goals]
            parts = [(Part(sets.claim), (sets.known,)) for sets in found]
            claim = joined(budget, outputs, goals[0].limits, parts).claim
        result = vr.check(vr.Certificate(problem, claim))
        assert 0 < result.volume.lo <= known.volume <= result.volume.hi
        marks = np.array(known.points, dtype=float)
        noise = np.random.default_rng(rng.getrandbits(32)).normal(size=(8, *marks.shape))
        probes = np.vstack([marks, *(marks + noise * np.ptp(marks, axis=0) / 32)])
        for probe, word in zip(probes.tolist(), result.classify(probes), strict=True):
            assert word == "undecided" or known.contains(probe) == (word == "inside"), probe

    check()
