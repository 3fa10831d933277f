"""Ranges by stages, coarsely, against exact values and against the direct method."""

import math
import random
from itertools import groupby, islice

import numpy as np
import oracle
import pytest
from chained import (
    TORQUE,
    UNIT,
    arm,
    checked,
    coarsely,
    cubics,
    iterated,
    jerk,
    reactors,
    swung,
    trace,
)
from drawing import examples, points, rngs
from hypothesis import given
from hypothesis import strategies as st

from verirange import testing
from verirange.readers.targets import spans_of
from verirange.search.budget import Method
from verirange.search.cells.stairs import Aim
from verirange.search.driver import budget_for, pursued
from verirange.search.goals.ranges import RangeGoal
from verirange.search.ranges.method import by_walls
from verirange.search.scheduler import scheduled
from verirange.search.stages.chains import Unstaged
from verirange.search.stages.method import by_stages

POSITIVE, GAIN = [(1, 2)], [(1, 1.25)]
DIRECT_ROUNDS = 2


def twice(step, start=UNIT * 2, inputs=TORQUE, **options):
    return iterated(step, start, inputs, 2, **options)


SOLID = {
    "a fold": lambda: twice(lambda x, y, u: (x * x + u, y + x / 4)),
    "a fold of one number": lambda: iterated(lambda x, r: [r * x * (1 - x)], [(0, 1)], [(3, 4)], 3),
    "slanted": lambda: twice(lambda x, y, u: (2 * x + y + u, x + y)),
    "shrinking": lambda: twice(lambda x, y, u: (x * u / 1e9, (y - x) / 1e9), POSITIVE * 2, GAIN),
    "growing": lambda: twice(lambda x, y, u: (x * u * 1e9, (y - x) * 1e9), POSITIVE * 2, GAIN),
    "in space": lambda: iterated(jerk, UNIT * 3, TORQUE, 1),
    "one output of two states": lambda: swung(3, then=lambda a, w: a + w),
    "two inputs a step": lambda: twice(
        lambda x, y, u, v: (x + u * y, y + v * x), GAIN * 2, TORQUE * 2
    ),
    "no input": lambda: iterated(lambda x: [x + np.sin(x) / 128], POSITIVE, [], 150),
    "constrained outputs": lambda: swung(constraints="f0 + f1 <= 0.5"),
    "constrained states": lambda: swung(each=lambda a, w, u: w >= -0.5),
    "constrained inputs": lambda: swung(each=lambda a, w, u: u**2 >= 1 / 64),
    "two full turns": lambda: trace(
        lambda x, y, a: ((x + 1) * np.cos(a) - y * np.sin(a), (x + 1) * np.sin(a) + y * np.cos(a)),
        x=(0, 2),
        y=(-1, 1),
        a=("-2*pi", "2*pi"),
    ),
    "a kink": lambda: twice(lambda x, y, u: (x + u, y + abs(x))),
    "a clamp": lambda: twice(lambda x, y, u: (x + y / 4, np.clip(y + u, -1, 1))),
    "a root at its edge": lambda: twice(lambda x, u: [np.sqrt(x) + u], [(0, 1)], [(0, 0.25)]),
    "a root across its edge": lambda: twice(lambda x, u: [np.sqrt(x) + u], [(0, 1)], TORQUE),
    "near a pole": lambda: twice(lambda x, y, u: (x + u, y + 1 / x), [(0.5, 2), (0, 4)]),
    "no width": lambda: iterated(
        lambda x, y, u, v: (x + u * v, y + x / 4), UNIT * 2, [*TORQUE, ("pi", "pi")], 2
    ),
    "unused variables": lambda: trace(lambda z, q: (q**2).sum(), z=UNIT * 2, q=UNIT * 4),
    "far from zero": lambda: swung(then=lambda a, w: (a + 1e5, w - 1e5)),
    "units in series": lambda: trace(reactors, volumes=[(1, 3)] * 2, heats=[(3, 4)] * 2),
    "a sum": lambda: cubics(4),
}
"""Chains in which a coarse pass finds some inner set."""

BARE = {
    "two outputs of three states": lambda: iterated(
        jerk, UNIT * 3, TORQUE, 1, then=lambda x, v, a: (x + a, v + a * x / 8)
    ),
    "very far from zero": lambda: swung(then=lambda a, w: (a + 1e9, w)),
    "a thin arc": lambda: trace(arm, q=[(-0.125, 0.125)] * 4),
}
"""And those of which that is not asked."""

EMPTY = {
    "at first": lambda: swung(constraints="s0 >= 2"),
    "on the way": lambda: swung(3, each=lambda a, w, u: w >= 0.25),
    "at last": lambda: swung(constraints="f1 >= 2"),
    "defined nowhere": lambda: iterated(lambda x, u: [np.sqrt(x + u) - 9], POSITIVE, TORQUE, 3),
}


def by_the_direct_method(problem):
    with budget_for({"time_limit": math.inf}, [Method("walls", RangeGoal, by_walls)]) as budget:
        goal = goal_of(problem, (), 0.2)
        *_, last = islice(groupby(x.goal for x in scheduled(budget, goal)), 1 + DIRECT_ROUNDS)
    return checked(problem, last[0].claim)


def goal_of(problem, window, gap):
    return RangeGoal(problem, tuple(range(len(problem.outputs))), window, Aim.at(gap))


def assert_not_outside(result, reached):
    """Of a point that is no double, some double beside it stands for it."""
    for point in reached:
        around = np.stack(np.meshgrid(*map(oracle.neighbours, point)), axis=-1)
        assert (result.classify(around) != "outside").any(), point


def probes_of(result, rng, count=2000):
    hull = result._paving.hull
    return np.random.default_rng(rng.getrandbits(32)).uniform(*hull.T, (count, len(hull)))


@pytest.mark.parametrize("name", SOLID | BARE)
def test_each_kind_of_chain_holds_its_values_and_agrees_with_the_direct_method(name):
    problem, rng = (SOLID | BARE)[name](), random.Random(0)
    staged, direct = coarsely(problem), by_the_direct_method(problem)
    assert staged.volume.hi < math.inf and (name in BARE or staged.volume.lo > 0)
    reached = oracle.images(problem, points(oracle.limits(problem.variables), rng, 24))
    assert reached
    assert_not_outside(staged, reached)

    assert staged.volume.lo <= direct.volume.hi and direct.volume.lo <= staged.volume.hi
    probes = probes_of(staged, rng)
    words = set(zip(staged.classify(probes), direct.classify(probes), strict=True))
    assert words.isdisjoint({("inside", "outside"), ("outside", "inside")})


@pytest.mark.parametrize("name", EMPTY)
def test_an_empty_range_is_shown_to_be(name):
    result = coarsely(EMPTY[name]())
    assert result.volume.hi == 0 and len(result.outer) == 0


@pytest.mark.parametrize(("outputs", "share"), [(1, 0.1), (2, 0.04)])
def test_a_known_range_lies_between_the_inner_and_the_outer_set(outputs, share):
    def chains(constraints):
        return testing.known_chains(outputs=outputs, steps=4 - outputs, constraints=constraints)

    @examples(share)
    @given(st.booleans().flatmap(chains), rngs)
    def check(known, rng):
        result = coarsely(known.problem)
        assert result.volume.lo <= known.volume <= result.volume.hi
        assert_not_outside(result, known.points)
        # Beside the boundary, where the known points are, a false cell would show first.
        marks = np.array(known.points, dtype=float)
        offsets = (probes_of(result, rng, 8) - marks.mean(axis=0))[:, None] / 64
        probes = np.vstack([probes_of(result, rng, 200), marks, *(marks + offsets)])
        for probe, word in zip(probes.tolist(), result.classify(probes), strict=True):
            assert word == "undecided" or known.contains(probe) == (word == "inside"), probe

    check()


def rounds(problem, window, gap, **options):
    spans = () if window is None else spans_of(problem, window, "window")
    alone = [Method("stages", RangeGoal, by_stages)]
    with budget_for({"time_limit": math.inf, **options}, alone) as budget:
        goal, stopped = pursued(budget, goal_of(problem, spans, gap))
    return checked(problem, goal.claim), "gap" if goal.met else stopped


@pytest.mark.parametrize(
    ("window", "length"),
    [
        pytest.param(None, 16, id="none"),
        pytest.param([(7.875, 8.125)], 0.125, id="small"),
        pytest.param([(4, math.inf)], 4, id="half infinite"),
        pytest.param([(0, 1)], 1, id="all reached"),
        pytest.param([(9, 10)], 0, id="none reached"),
    ],
)
def test_the_rounds_close_the_gap_in_a_window(window, length):
    result, stopped = rounds(cubics(4), window, 0.002)
    assert stopped == "gap" and result.gap <= 0.002
    assert result.volume.lo <= length <= result.volume.hi


def test_the_rounds_close_the_gap_in_a_window_of_the_plane():
    bent = twice(lambda x, y, u: (x + u, y + x * x / 4))
    result, stopped = rounds(bent, [(1, math.inf), None], 0.05)
    assert stopped == "gap" and 0 < result.gap <= 0.05


def test_a_flat_window_has_no_volume():
    result, _ = rounds(cubics(4), [(1, 1)], 0.01)
    assert (result.volume.hi, result.classify([1])) == (0, "inside")


def test_the_rounds_stop_when_the_memory_has_no_room_for_a_finer_one():
    result, stopped = rounds(cubics(4), None, 1e-9, memory_limit=0.1)
    assert stopped == "memory" and result.volume.lo <= 16 <= result.volume.hi


def test_a_stage_through_a_pole_is_given_up():
    with pytest.raises(Unstaged):
        coarsely(iterated(lambda x, u: [1 / x + u], UNIT, TORQUE, 3))
