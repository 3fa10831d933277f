"""The strategies draw what they promise, and `assert_agrees` tells right from wrong."""

import math
import subprocess
import sys
from fractions import Fraction
from itertools import product

import numpy as np
import oracle
import pytest
from attrs import evolve
from drawing import examples, graph_of, problem_of, rngs
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st

import verirange as vr
from verirange import testing
from verirange.floats import evaluate
from verirange.model.graph import ARITY
from verirange.testing import assert_agrees, known

SEARCH = settings(max_examples=5000, phases=[Phase.generate])


def test_without_hypothesis_the_import_says_what_to_install():
    code = "import sys; sys.modules['hypothesis'] = None; import verirange.testing"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "the extra [hypothesis]" in run.stderr


def test_expressions_use_every_operation():
    unseen = set(ARITY)

    def completes(formula):
        unseen.difference_update(node.op for node in graph_of(formula).nodes)
        return not unseen

    find(testing.expressions(), completes, settings=SEARCH)
    assert not unseen


@examples(0.5)
@given(testing.expressions(["z"], tame=True))
def test_tame_expressions_are_defined_everywhere_and_use_only_their_names(formula):
    graph = graph_of(formula)
    assert graph.total and set(graph.variables) <= {2}


@pytest.mark.parametrize(
    "wanted",
    [
        lambda lo, hi: lo == hi,
        lambda lo, hi: 0 < hi - lo < 1e-300,
        lambda lo, hi: hi - lo > 1e300,
        lambda lo, hi: lo.denominator % 5 == 0,
        lambda lo, hi: hi == oracle.PI / 2,
    ],
    ids=["degenerate", "tiny", "huge", "decimal", "irrational"],
)
def test_boxes_come_in_every_kind(wanted):
    def limits(box):
        return oracle.limits(vr.Problem.trace(lambda x: x, **box).variables)[0]

    assert wanted(*find(testing.boxes(["x"]).map(limits), lambda x: wanted(*x), settings=SEARCH))


@given(testing.boxes())
def test_a_box_means_the_same_traced_and_in_a_file(box):
    traced = vr.Problem.trace(lambda x, y: x, **box)
    assert problem_of(variables=box, outputs={"f": "x"}).variables == traced.variables


@examples(0.2)
@given(st.integers(1, 3), st.booleans(), st.booleans(), st.data())
def test_problems_have_the_parts_asked_for(outputs, constraints, disturbances, data):
    options = {"outputs": outputs, "constraints": constraints, "disturbances": disturbances}
    drawn = (
        data.draw(testing.problems(**options)),
        data.draw(testing.known_ranges(**options)).problem,
    )
    for problem in drawn:
        parts = len(problem.outputs), bool(problem.constraints), bool(problem.disturbances)
        assert parts == (outputs, constraints, disturbances)


def on_lattice(formula, **limits):
    problem = problem_of(variables=limits, outputs={"f": formula})
    axes = [np.linspace(*ends, 601) for ends in np.array(oracle.limits(problem.variables), float)]
    return evaluate(problem.graph, np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1))[..., 0]


@pytest.mark.parametrize("formula", known._ONTO_UNIT)
def test_the_first_stage_of_a_known_range_fills_the_unit_interval(formula):
    limits = dict(zip("xy", known._ONTO_UNIT[formula], strict=False))
    values = on_lattice(formula.format("x", "y"), **limits)
    assert [np.nanmin(values), np.nanmax(values)] == pytest.approx([0, 1], abs=1e-4)


@pytest.mark.parametrize("formula", known._DISTURBED)
def test_disturbances_leave_the_unit_interval(formula):
    values = on_lattice(formula.format("t"), t=(0, 1), w=known._DISTURBED[formula])
    assert [values.min(axis=0).max(), values.max(axis=0).min()] == pytest.approx([0, 1], abs=1e-4)


@pytest.mark.parametrize("implicit", known._IMPLICIT, ids=lambda x: x.equations[0])
def test_equations_leave_the_unit_interval(implicit):
    names = {"s": "s", "t": "t"}
    problem = problem_of(
        variables={"s": implicit.limits, "t": (0, 1)},
        outputs={"f": implicit.formula.format(**names)},
        constraints={f"h{i}": x.format(**names) for i, x in enumerate(implicit.equations)},
    )
    assert vr.within(problem, (-0.01, 1.01)).verdict == "proved"
    if implicit not in known._IMPLICIT[-2:]:  # those are singular and redundant
        assert vr.contains(problem, (0.01, 0.99)).verdict == "proved"


@pytest.mark.parametrize("cut", known._CUTS, ids=lambda cut: cut.inequality)
def test_a_cut_is_its_inequality_and_keeps_its_share(cut):
    cube = dict.fromkeys(["t0", "t1"], (0, 1))
    problem = problem_of(variables=cube, outputs={"f": "0"}, constraints={"c": cut.inequality})
    for t in product([Fraction(k, 8) for k in range(9)], repeat=2):
        assert cut.holds(t) == bool(oracle.images(problem, [t]))
    # One point in each of the triangles into which their diagonals cut 16 squares.
    offsets = [(1, 2), (3, 2), (2, 1), (2, 3)]
    squares = product(range(4), range(4), offsets)
    kept = [
        cut.holds((Fraction(4 * i + a, 16), Fraction(4 * j + b, 16))) for i, j, (a, b) in squares
    ]
    assert Fraction(sum(kept), len(kept)) == cut.share


@examples(0.4)
@given(st.booleans().flatmap(lambda flag: testing.known_ranges(constraints=flag)), rngs)
def test_a_known_range_holds_its_points_and_the_images_of_its_problem(case, rng):
    assert all(map(case.contains, case.points))
    limits = oracle.limits(case.problem.variables)
    inputs = [[lo + (hi - lo) * Fraction(rng.random()) for lo, hi in limits] for _ in range(4)]
    for image in oracle.images(case.problem, inputs):
        # On a plateau or at a fixed irrational input, the oracle's last bits could decide.
        assert case.contains(y.limit_denominator(10**600) for y in image)


@examples(0.05)
@given(testing.known_ranges(outputs=2, constraints=True).filter(lambda case: case.hull), rngs)
def test_the_volume_of_a_known_range_is_what_membership_measures(case, rng):
    hull = case.hull
    drawn = [[lo + (hi - lo) * Fraction(rng.random()) for lo, hi in hull] for _ in range(900)]
    share = case.volume / math.prod(hi - lo for lo, hi in hull)
    assert sum(map(case.contains, drawn)) / 900 == pytest.approx(share, abs=0.1)


def polar(r, angle):
    return r * np.cos(angle), r * np.sin(angle)


def stretched(r, angle):
    return polar(1.2 * r, angle)


SECTOR = vr.Problem.trace(polar, r=(1, 2), angle=(0, "pi/2"), outputs="x,y")


@pytest.fixture(scope="module")
def sector():
    return vr.range_of(SECTOR, 0.1).certificate


@pytest.mark.parametrize(
    "prove",
    [
        lambda: vr.range_of(SECTOR, 0.1),
        lambda: vr.range_of(SECTOR, 0.1, outputs="y"),
        lambda: vr.range_of(SECTOR, 0.1, window={"x": (1, 3)}),
        lambda: vr.range_of(SECTOR, 0.5, method="bisection"),
        lambda: vr.bounds(SECTOR),
        lambda: vr.within(SECTOR, {"x": (-1, 2.1)}),
        lambda: vr.within(SECTOR, {"x": (0, 1.5)}),
        lambda: vr.avoids(SECTOR, {"x": (2.1, None)}),
        lambda: vr.avoids(SECTOR, {"x": (1.2, 1.7)}),
    ],
)
def test_the_function_itself_agrees_and_a_wrong_one_does_not(prove):
    certificate = prove().certificate
    assert_agrees(polar, certificate, samples=200)
    with pytest.raises(AssertionError, match=r"f gives \{'x': .* at \{'r': .*, 'angle': "):
        assert_agrees(stretched, certificate, samples=200)


def test_a_point_out_of_reach_is_held_against_a_function_only_with_no_slack():
    certificate = vr.contains(SECTOR, [0.5, 0.5]).certificate
    assert_agrees(polar, certificate, samples=50, rtol=0, atol=0)
    with pytest.raises(AssertionError, match="out of reach"):
        assert_agrees(lambda r, angle: (0.5, 0.5), certificate, rtol=0, atol=0)


@pytest.mark.parametrize(
    "f",
    [
        lambda angle, r: polar(r, angle),
        lambda *inputs: np.array(polar(*inputs)),
        lambda **inputs: polar(inputs["r"], inputs["angle"]),
        lambda a, b, unused=0: {"y": a * math.sin(b), "x": a * math.cos(b)},
        lambda r, angle: {"position": np.array(polar(r, angle))},
    ],
)
def test_arguments_and_results_go_by_name_or_in_order(f, tmp_path):
    lopsided = vr.Problem.trace(polar, r=(1, 2), angle=(0, 0.1), outputs="x,y")
    vr.bounds(lopsided, 0.01).certificate.save(tmp_path / "proof")
    assert_agrees(f, tmp_path / "proof", samples=20)


def test_rounding_past_a_bound_is_forgiven_up_to_the_tolerance():
    certificate = vr.within(vr.Problem.trace(np.square, x=(-1, 1)), [(0, 1)]).certificate
    assert_agrees(np.square, certificate, samples=100, rtol=0, atol=0)

    def rounded(x):
        return x * x * (1 + 2**-52)

    assert_agrees(rounded, certificate, samples=100)
    with pytest.raises(AssertionError, match="out of reach"):
        assert_agrees(rounded, certificate, samples=100, rtol=0, atol=0)


def test_nothing_is_said_of_outputs_beyond_the_window():
    certificate = vr.range_of(SECTOR, 0.1, window={"x": (0, 0.5)}).certificate
    assert_agrees(lambda r, angle: (9, 9), certificate, samples=20)


def test_f_is_called_only_where_the_problem_is_defined_and_feasible():
    limits = {"x": (-1, "1/3"), "k": ("pi", "pi")}
    problem = vr.Problem.trace(lambda x, k: k * np.sqrt(x), limits, constraints="x >= 0.1")
    calls = []

    def f(x, k):
        calls.append(x)
        return k * math.sqrt(x)

    assert_agrees(f, vr.bounds(problem, 0.01).certificate, samples=200)
    assert Fraction("0.1") <= min(calls) < 0.15 and 0.333 < max(calls) <= Fraction(1, 3)


def test_overflow_is_no_contradiction():
    problem = vr.Problem.trace(lambda x: x**2, x=(1, 1e300))
    assert_agrees(lambda x: x * x, vr.within(problem, [(0.5, None)]).certificate, samples=20)


@pytest.mark.parametrize(
    ("f", "message"),
    [(lambda r, angle: (math.nan, 1), "f gives"), (lambda r, angle: math.log(r - 1), "f raises")],
)
def test_a_function_that_fails_where_it_is_defined_disagrees(f, message, sector):
    with pytest.raises(AssertionError, match=f"{message} .* where it is defined"):
        assert_agrees(lambda r, angle: f(r, angle) if r == 1 else polar(r, angle), sector)


@pytest.mark.parametrize("returned", [None, 1.0, (1, 2, 3), (), ("a", "b"), (1j, 1)])
def test_a_result_of_the_wrong_form_is_refused(returned, sector):
    with pytest.raises(vr.InputError, match="a real number for each of x, y"):
        assert_agrees(lambda r, angle: returned, sector, samples=1)


@pytest.mark.parametrize("option", [{"samples": 0}, {"rtol": -1}, {"atol": math.nan}])
def test_options_that_would_test_nothing_are_refused(option, sector):
    with pytest.raises(vr.InputError, match=next(iter(option))):
        assert_agrees(polar, sector, **option)


def test_a_false_certificate_is_rejected(sector):
    with pytest.raises(vr.InvalidCertificate):
        assert_agrees(polar, evolve(sector, claim=evolve(sector.claim, inner_volume=100.0)))


@pytest.mark.parametrize(
    ("prove", "message"),
    [
        (lambda: vr.range_of(vr.Problem.example("drift"), 0.5), "under disturbances"),
        (lambda: vr.contains(SECTOR, [(1, 1.1), (1, 1.1)]), "only that some outputs are reached"),
        (lambda: vr.rank([[1]]), "about a matrix"),
        (lambda: vr.bounds(vr.Problem.trace(np.sqrt, x=(-2, -1))), "nothing was tested"),
    ],
)
def test_what_cannot_be_tested_is_refused(prove, message):
    with pytest.raises(vr.InputError, match=message):
        assert_agrees(polar, prove().certificate)
