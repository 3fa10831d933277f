"""The box that `inputs` and `inputs_for` give holds a true solution, and is small."""

import json
import re

import mpmath
import numpy as np
import pytest
from attrs import evolve
from explained import RING, SQUARE, range_of

import verirange as vr
from verirange import api
from verirange.cli import main
from verirange.floats import evaluate
from verirange.kernel.system import Limits
from verirange.report.proofs.explain import NO_INPUTS
from verirange.search.questions import inputs

ARM = vr.Problem.example("arm2")
SHIFT = vr.Problem.trace(lambda x, w: x + 2 * w, x=(-1, 1), disturbances={"w": (0, 0.25)})
WIDTH = 1e-9


def holds(box, **solution):
    return all(box[name].lo <= value <= box[name].hi for name, value in solution.items())


def is_small(box):
    return all(0 <= hi - lo <= WIDTH for lo, hi in box.values())


def solves_arm(box, x, y):
    """Whether one of the two exact solutions lies in the box."""
    with mpmath.workdps(50):
        x, y = mpmath.mpf(x), mpmath.mpf(y)
        elbow = mpmath.acos((x**2 + y**2 - 6.25) / 6)
        for b in (elbow, -elbow):
            a = mpmath.atan2(y, x) - mpmath.atan2(1.5 * mpmath.sin(b), 2 + 1.5 * mpmath.cos(b))
            if holds(box, a=a, b=b):
                return True
    return False


def unsearched(problem, **choices):
    """`inputs_for` does not read the sets, so the first ones will do."""
    return vr.range_of(problem, time_limit=0, **choices)


@pytest.mark.parametrize("point", [(2, 2), ("1.1", "2.3"), ("3.4999", 0)])
def test_an_answer_has_inputs_and_so_has_its_certificate(point):
    answer = vr.contains(ARM, point)
    assert list(answer.inputs) == ["a", "b"] and is_small(answer.inputs)
    assert solves_arm(answer.inputs, *point)
    assert vr.check(answer.certificate).inputs == answer.inputs and answer.witness is None


@pytest.mark.parametrize(
    ("ask", "target"),
    [(vr.contains, (4, 0)), (vr.contains, [(1, 1.1), 2]), (vr.avoids, (4, 0)), (vr.avoids, (2, 2))],
)
def test_other_answers_have_none(ask, target):
    assert ask(ARM, target).inputs is None


def test_the_command_prints_inputs_that_still_hold_the_solution(capsys):
    line = ["contains", "example:arm2", "--target", "x=1.1", "--target", "y=2.3"]
    assert main([*line, "--json"]) == 0
    box = json.loads(capsys.readouterr().out)["inputs"]
    assert main(line) == 0
    printed = re.findall(r"(\w) ∈ \[(\S+), (\S+)\]", capsys.readouterr().out.splitlines()[1])
    assert [name for name, *_ in printed] == list(box) == ["a", "b"]
    for name, lo, hi in printed:
        assert box[name][0] - WIDTH < float(lo) <= box[name][0] <= box[name][1] <= float(hi)


def test_inner_points_of_a_range_have_inputs():
    result = vr.check(vr.range_of(ARM, 0.05).certificate)
    corners = np.random.default_rng(0).choice(result.inner, 12)[..., 0]
    for point in corners[result.classify(corners) == "inside"].tolist():
        assert is_small(box := result.inputs_for(point)) and solves_arm(box, *point)
    assert result.inputs_for({"x": 0, "y": 0}) is None and result.inputs_for((np.nan, 0)) is None
    assert result.explain((2, 2)).splitlines()[-1].startswith("Reached by some input with a ∈ [")
    assert "Reached" not in result.explain((0, 0))


@pytest.mark.parametrize("name", ["panda", "pendulum20"])
def test_long_chains_have_inputs_also_near_their_limits(name):
    problem = vr.Problem.example(name)
    result, (lo, hi) = unsearched(problem), Limits.of(problem.variables).inward.T
    shares = np.random.default_rng(0).uniform(-0.5, 1.5, (3, len(lo))).clip(0.01, 0.99)
    for point in evaluate(problem.graph, lo + shares * (hi - lo)):
        box = result.inputs_for(point)
        assert is_small(box)
        found = np.mean(list(box.values()), axis=1)
        assert ((lo <= found) & (found <= hi)).all()
        assert evaluate(problem.graph, found) == pytest.approx(point, abs=1e-9)


def test_a_range_by_stages_has_inputs():
    x, y, u, v = (lo for lo, _ in range_of("stages").inputs_for((1, 0.75)).values())
    assert (x + y / 2 + u, y + 1 / 4 + v) == pytest.approx((1, 0.75), abs=1e-9)


def test_inputs_solve_the_equalities():
    problem = vr.Problem.parse(
        "variables = {a = [0, 2], b = [0, 2]}\noutputs.y = 'a + b'\nconstraints.h = 'a^2 == 2*b'"
    )
    with mpmath.workdps(50):
        a = mpmath.sqrt(5) - 1
        for box in (vr.contains(problem, [2]).inputs, unsearched(problem).inputs_for(2)):
            assert is_small(box) and holds(box, a=a, b=2 - a)


def test_a_projection_keeps_its_order_and_meets_the_constraints():
    problem = vr.Problem.trace(
        lambda a, b: (a * a, b, a + b), a=(-2, 2), b=(0, 1), constraints="a <= 0"
    )
    assert holds(unsearched(problem, outputs="f1,f0").inputs_for((0.25, 2.25)), a=-1.5, b=0.25)


def test_outputs_whose_names_read_alike_keep_their_own_values():
    certificate = evolve(
        unsearched(SQUARE).certificate, subject=evolve(SQUARE, outputs=("ﬁ", "fi"))
    )
    assert holds(vr.check(certificate).inputs_for((0.25, 0.5)), x=0.25, y=0.5)


def test_a_point_that_no_tile_holds_may_have_an_exact_input():
    line = vr.Problem.trace(lambda x: (x, 2 * x), x=(0, 1))
    assert unsearched(line, outputs="f0,f1").inputs_for((1, 2)) == {"x": (1, 1)}


def test_under_disturbances_the_box_holds_an_input_for_each_value():
    result = vr.range_of(SHIFT, 0.1)
    for box in (vr.contains(SHIFT, [0.25]).inputs, result.inputs_for(0.25)):
        assert list(box) == ["x"] and holds(box, x=0.25) and holds(box, x=-0.25)
    box = result.inputs_for(0.25, disturbances={"w": 0.1875})
    assert list(box) == ["x"] and is_small(box) and holds(box, x=-0.125)
    assert "for each value of the disturbances" in repr(vr.contains(SHIFT, [0.25]))
    assert "w = 0.125. That is for the middle of the disturbances" in result.explain(0.25)
    assert result.inputs_for(1.25) is None
    assert holds(result.inputs_for(1.25, disturbances={"w": "1/4"}), x=0.75)


@pytest.mark.parametrize(
    ("problem", "point", "disturbances", "message"),
    [
        (SHIFT, 0, {}, "disturbances: w: it needs a value"),
        (SHIFT, 0, {"w": 1}, "w: 1 is beyond its limits"),
        (SHIFT, 0, {"v": 0}, "unknown name 'v'; choose from w"),
        (SHIFT, 0, 0.1, "map each one's name"),
        (SQUARE, (0, 0), {"w": 0}, "the problem has none"),
        (SQUARE, [(0, 0)] * 2, None, "inputs_for takes one point"),
    ],
)
def test_bad_arguments_are_named(problem, point, disturbances, message):
    with pytest.raises(vr.InputError, match=message):
        unsearched(problem).inputs_for(point, disturbances=disturbances)


def test_where_no_box_is_proved_none_is_shown():
    assert unsearched(RING).inputs_for((0.5, 0.5)) is None
    result = evolve(range_of("ring"), prove=lambda problem, targets: [None] * len(targets))
    assert result.explain((1.2, 0.9)).endswith(NO_INPUTS)


def test_the_kernel_checks_what_the_search_proposes(monkeypatch):
    def misplaced(budget, problem, targets):
        [claim] = inputs.claims_for(budget, problem, targets)
        tiles = evolve(claim.reach.tiles, boxes=claim.reach.tiles.boxes + 1e-6)
        return [evolve(claim, reach=evolve(claim.reach, tiles=tiles))]

    monkeypatch.setattr(api, "claims_for", misplaced)
    with pytest.raises(vr.InvalidCertificate):
        unsearched(RING).inputs_for((1.2, 0.5))
