"""contains, within, avoids and bounds: verdicts, witnesses, and a certificate either way."""

import math

import numpy as np
import pytest

import verirange as vr

trace, example, inf = vr.Problem.trace, vr.Problem.example, math.inf
SQUARE = {"x": (-1, 1), "y": (-1, 1)}
ARM, DRIFT, CURVE = example("arm2"), example("drift"), example("curve")
EMPTY = trace(lambda x, y: (x, y), **SQUARE, constraints="x^2 <= -1")


def rechecked(result):
    return vr.check(vr.Certificate.from_bytes(result.certificate.to_bytes()))


@pytest.mark.parametrize(
    ("ask", "problem", "target", "verdict"),
    [
        (vr.contains, ARM, [(1, 2), (2, 2.5)], "proved"),
        (vr.contains, ARM, [(1, 3), (2, 2.5)], "refuted"),
        (vr.contains, ARM, [1, 2], "proved"),
        (vr.contains, ARM, [0, 0], "refuted"),
        (vr.contains, ARM, {"x": (-2, 3.4)}, "proved"),
        (vr.contains, ARM, [(2.5, 3.500001), 0], "refuted"),
        (vr.contains, CURVE, {"a": (0, 0.5), "b": (0, 0.5)}, "refuted"),
        (vr.contains, example("henon_disc"), [(0.5, 1.2), (-0.1, 0.1)], "proved"),
        (vr.contains, example("henon_disc"), [(0.5, 2.2), (-0.1, 0.1)], "refuted"),
        (vr.contains, EMPTY, [(0, 1), (0, 1)], "refuted"),
        (vr.contains, DRIFT, [(-0.74, 0.74), (-0.87, 0.87)], "proved"),
        (vr.contains, DRIFT, [(-0.76, 0.74), (-0.87, 0.87)], "refuted"),
        (vr.avoids, ARM, [(-0.5, 0.5), (-0.5, 0.5)], "proved"),
        (vr.avoids, ARM, [(2.48, 3), (2.48, 3)], "proved"),
        (vr.avoids, ARM, {"x": (3.4, inf)}, "refuted"),
        (vr.avoids, CURVE, {"a": "0.5", "b": (0, 0.5)}, "refuted"),
        (vr.avoids, EMPTY, [(-inf, inf), None], "proved"),
        (vr.avoids, DRIFT, {"u": (0.76, 2)}, "proved"),
        (vr.avoids, DRIFT, {"u": (0.74, 2)}, "refuted"),
        (vr.within, ARM, [(-3.6, 3.6), (-3.6, 3.6)], "proved"),
        (vr.within, ARM, {"x": (-inf, 3.499999)}, "refuted"),
        (vr.within, trace(lambda x, y: np.hypot(x, y), **SQUARE), (0, 2), "proved"),
        (vr.within, trace(lambda x, y: 1 / (x - y), **SQUARE), (-1e9, 1e9), "refuted"),
        (vr.within, DRIFT, [(-0.76, 0.76), (-0.9, 0.9)], "proved"),
        (vr.within, DRIFT, {"u": (-0.74, inf)}, "refuted"),
    ],
)
def test_either_answer_has_a_certificate(ask, problem, target, verdict):
    answer = ask(problem, target, time_limit=inf)
    assert answer.verdict == rechecked(answer).verdict == verdict
    assert (answer.witness is None) == (verdict == "proved")
    assert rechecked(answer).witness == answer.witness


def test_a_witness_is_an_input_that_leaves_the_target():
    witness = vr.within(ARM, {"x": (-inf, 3.4)}).witness
    (a, _), (b, _) = witness.inputs.values()
    assert -1 <= a <= 2
    assert -2 <= b <= 2.5
    assert 2 * math.cos(a) + 1.5 * math.cos(a + b) > 3.4


def test_a_witness_is_a_part_of_the_target_that_is_out_of_reach():
    witness = vr.contains(DRIFT, [(0, 0.8), (0, 0.1)]).witness
    (u, _), (v, _) = witness.outputs.values()
    assert u - witness.disturbances["w"].hi > 1
    assert u <= 0.8
    assert 0 <= v <= 0.1


def test_a_target_that_touches_the_edge_is_undecided_and_says_why():
    answer = vr.contains(ARM, [(2.5, 3.5), 0], time_limit=inf)
    assert (answer.verdict, answer.stopped) == ("undecided", "resolution")
    assert "touch" in answer.notes[0]
    with pytest.raises(vr.InputError, match="undecided"):
        _ = answer.certificate


def test_a_verdict_has_no_truth_value():
    answer = vr.contains(ARM, [1, 2])
    for value in (answer, answer.verdict):
        with pytest.raises(TypeError, match="undecided"):
            bool(value)


def test_the_statement_spells_out_the_quantifiers():
    statement = vr.contains(DRIFT, [0, 0.1]).statement
    assert "for every w ∈ [-0.25, 0.25], by some x ∈ [-1, 1], y ∈ [-1, 1]" in statement
    assert "v = float(0.1)" in statement


@pytest.mark.parametrize(
    ("problem", "target", "message"),
    [
        (ARM, {"x": (0, inf)}, "finite"),
        (DRIFT, {"u": 0}, "every output"),
        ("arm2.toml", [0], "Problem.load"),
    ],
)
def test_what_contains_cannot_answer_is_refused(problem, target, message):
    with pytest.raises(vr.InputError, match=message):
        vr.contains(problem, target)


@pytest.mark.parametrize(
    ("f", "options", "least", "most"),
    [
        pytest.param(
            lambda x, y: np.sqrt(x + 1) + y * (1 - y) / 2,
            {},
            -1,
            math.sqrt(2) + 1 / 8,
            id="root at 0",
        ),
        pytest.param(lambda x, y: np.sqrt(1 - x**2 - y**2), {}, 0, 1, id="defined on a disc"),
        pytest.param(lambda x, y: np.sqrt(x) - x, {}, 0, 0.25, id="defined on a half"),
        pytest.param(lambda x, y: abs(x - 0.25) + abs(y + 1 / 3), {}, 0, 1.25 + 4 / 3, id="kinks"),
        pytest.param(
            lambda x, y: x + y, {"constraints": "x + y <= 0.5"}, -2, 0.5, id="along a constraint"
        ),
        pytest.param(
            lambda x, y: 3 * x + 4 * y, {"constraints": "x^2 + y^2 <= 1"}, -5, 5, id="on a circle"
        ),
        pytest.param(lambda x, y: x * y - y / 4 + 2, {}, 0.75, 3.25, id="at corners"),
        pytest.param(lambda x, y: 0 * x + 0.5, {}, 0.5, 0.5, id="constant"),
        pytest.param(
            lambda x, y, w: x + np.sin(w) / 8,
            {"disturbances": {"w": (-2, 2)}},
            -0.875,
            0.875,
            id="disturbed",
        ),
    ],
)
def test_bounds_reach_their_tolerance(f, options, least, most):
    result = vr.bounds(trace(f, **SQUARE, **options), time_limit=inf)
    found = rechecked(result)["f"]
    assert result.stopped == "tolerance"
    assert found.min.lo <= least <= found.min.hi <= found.min.lo + 1e-6 * (most - least)
    assert found.max.hi - 1e-6 * (most - least) <= found.max.lo <= most <= found.max.hi


def test_bounds_give_inputs_that_attain_them():
    found = vr.bounds(trace(lambda x, y: (x - 0.3) ** 2 - y, **SQUARE))["f"]
    assert found.argmax == {"x": -1, "y": -1}
    assert found.argmin == pytest.approx({"x": 0.3, "y": 1}, abs=1e-2)


def test_an_unbounded_side_is_reported_and_the_other_is_exact():
    result = vr.bounds(trace(lambda x: 1 / x**2, x=(-1, 2)), time_limit=inf)
    assert (result.stopped, result["f"].max.hi) == ("unbounded", inf)
    assert 0.25 - 1e-9 < result["f"].min.lo <= 0.25 <= result["f"].min.hi < 0.25 + 1e-9


@pytest.mark.parametrize(
    "problem", [EMPTY, trace(lambda x, w: x + 3 * w, x=(-1, 1), disturbances={"w": (-1, 1)})]
)
def test_an_empty_range_is_proved(problem):
    result = rechecked(vr.bounds(problem))
    assert result.empty
    assert result.statement.endswith("The range is empty.")


def test_a_point_is_reached_when_the_disturbance_moves_only_one_pivot():
    problem = trace(
        lambda x, y, w: (x + w + y**2, y + x**2 / 4), **SQUARE, disturbances={"w": (0, 0.5)}
    )
    assert vr.contains(problem, [0.25, 0], time_limit=inf).verdict == "proved"


@pytest.mark.parametrize(
    ("result", "remark"),
    [
        (lambda: vr.avoids(DRIFT, {"u": (1, inf)}), "does not bound what can happen"),
        (lambda: vr.bounds(DRIFT, 0.1), "does not bound what can happen"),
        (lambda: vr.within(EMPTY, [(7, 8), None]), "The range is empty"),
        (lambda: vr.range_of(ARM, window={"x": 1}), "The window is flat"),
        (lambda: vr.range_of(EMPTY), "The range is empty"),
    ],
)
def test_a_yes_that_could_mislead_has_a_note(result, remark):
    assert any(remark in note for note in rechecked(result()).notes)


def test_bounds_are_looked_up_by_name():
    result = vr.bounds(ARM, 0.1)
    assert (list(result), "x" in result, result.done) == (["x", "y"], True, True)
    with pytest.raises(KeyError, match="choose from x, y"):
        result["z"]


def test_check_takes_the_problem_as_a_file(tmp_path):
    (path := tmp_path / "p.toml").write_text('[variables]\nx = [0, 1]\n[outputs]\ny = "x"\n')
    assert vr.check(vr.bounds(vr.Problem.load(path)).certificate, path)["y"].max == (1, 1)
    with pytest.raises(vr.InvalidCertificate, match="another problem"):
        vr.check(vr.bounds(ARM, 0.1).certificate, path)


@pytest.mark.parametrize("tolerance", [0.5, 0.1, 0.05])
def test_bounds_under_disturbances_reach_a_coarse_tolerance(tolerance):
    problem = vr.Problem.trace(
        lambda x, y, w: (x + w**2, y * (1 + w)), x=(0, 1), y=(0, 1), disturbances={"w": (0, 0.5)}
    )
    result = vr.bounds(problem, tolerance, time_limit=math.inf)
    assert result.stopped == "tolerance"
    for found, (least, most) in zip(result.outputs.values(), [(0.25, 1), (0, 1)], strict=True):
        assert found.min.lo <= least <= found.min.hi <= found.min.lo + tolerance * (most - least)
        assert found.max.hi - tolerance * (most - least) <= found.max.lo <= most <= found.max.hi
