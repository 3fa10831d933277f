"""End to end, on generated problems: no note, summary line or step of a proof says what is false.

Each test reads the printed words, and holds them against the oracle.
"""

import random
import re
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import oracle
import pytest
from drawing import examples, points, problem_of, rngs
from hypothesis import given
from hypothesis import strategies as st

import verirange as vr
from verirange import testing
from verirange.cli import summary
from verirange.testing.strategies import parsed, problem_text

BRIEF = {"time_limit": 0.1}
FAULTS = Path(__file__).parent / "faults"
EMPTY = "The range is empty"

# Where x ≤ 0 the output does not read w, so what is reached there is reached for all disturbances.
LEFT = ("-1", "x - 1", "x*z - 2", "sqrt(-0.5 - x) - 2", "log(x - 1)", "-1 - abs(z)")
RIGHT = ("1", "x + 1", "1 + z^2", "sqrt(x - 0.5) + 1", "sqrt(-1 - x)", "1/(x - 0.5)")
CONSTRAINTS = ("x + z <= 0", "z^2 >= 0.25", "x >= 2", "sqrt(z) <= 0.5", "sign(z) <= 0", "z == x/2")
TARGETS = ((-0.5, 0.5), (0, 0), (-1, -1), (-9, 9), (5, 6), (-1.5, 1.25))


@st.composite
def torn(draw, *, disturbed=False):
    """Problems with a jump, often an undefined part or a constraint, and at times no range."""
    left, right = draw(st.sampled_from(LEFT)), draw(st.sampled_from(RIGHT))
    constraints = draw(st.lists(st.sampled_from(CONSTRAINTS), max_size=2, unique=True))
    text = problem_text(
        variables={"x": (-1, 1), "z": (-1, 1)},
        disturbances={"w": (0, 3)} if disturbed else {},
        outputs={"y": f"where(x <= 0, {left}, {right}{' + w' * disturbed})"},
        constraints={f"c{i}": constraint for i, constraint in enumerate(constraints)},
    )
    return draw(parsed(text))


def surely_reached(problem):
    """Points of the range of a torn problem."""
    eighths = [Fraction(k, 8) for k in range(-8, 9)]
    xs = [x for x in eighths if x <= 0 or not problem.disturbances]
    return oracle.images(problem, [(x, z, 0) for x in xs for z in eighths])


def printed(result):
    """All that the command prints of a result, and then of its certificate."""
    lines = [summary.text(result), repr(result), *result.notes]
    if getattr(result, "verdict", None) != "undecided":
        lines.append(summary.checked(vr.check(result.certificate)))
    return "\n".join(lines)


def results(problem, target):
    yield vr.range_of(problem, 0.2, **BRIEF)
    yield vr.bounds(problem, 1e-2, **BRIEF)
    for ask in (vr.contains, vr.within, vr.avoids):
        yield ask(problem, target, **BRIEF)


def exact(text):
    return float(text) if "inf" in text else Fraction(Decimal(text))


def ends(clause):
    """Of "… ∈ [lo, hi]", which are decimals, or of "… = value", which is a double."""
    if found := re.fullmatch(r"(.*) ∈ \[(.*), (.*)\]", clause):
        return found[1], exact(found[2]), exact(found[3])
    form, value = clause.split(" = ")
    return form, Fraction(float(value)), Fraction(float(value))


def satisfies(clause, values):
    """Whether some values are as a clause such as "0.5·a - b ∈ [0, 1]" says."""
    form, lo, hi = ends(clause)
    total = 0
    for term in form.replace(" - ", " + -").split(" + "):
        factor, _, name = term.removeprefix("-").rpartition("·")
        value = Fraction(float(factor or 1)) * (values | {"0": 0})[name]
        total += -value if term.startswith("-") else value
    return lo <= total <= hi


@pytest.mark.parametrize("disturbed", [False, True])
@examples(0.12)
@given(data=st.data(), target=st.sampled_from(TARGETS))
def test_what_is_called_empty_or_out_of_reach_has_no_point(disturbed, data, target):
    problem = data.draw(torn(disturbed=disturbed))
    reached = surely_reached(problem)
    for result in results(problem, [target]):
        text = printed(result)
        assert not (reached and "range is empty" in text), text
        for clause in re.findall(r"^Out of reach.*: (.*)$", text, re.MULTILINE):
            assert not any(satisfies(clause, {"y": y}) for [y] in reached), text


@examples(0.1)
@given(st.booleans().flatmap(lambda flag: testing.problems(outputs=1, constraints=flag)), rngs)
def test_so_it_is_on_any_problem(problem, rng):
    reached = oracle.images(problem, points(oracle.limits(problem.variables), rng, 12))
    for result in results(problem, [rng.choice(TARGETS)]):
        assert not (reached and "range is empty" in printed(result))


@examples(0.25)
@given(torn())
def test_a_value_that_is_found_at_a_point_is_taken_there(problem):
    text = summary.text(vr.bounds(problem, 1e-2, **BRIEF))
    for way, value, place in re.findall(r"found is at (most|least) (\S+), at (.*)", text):
        point = [ends(clause)[1] for clause in place.split(", ")]
        [[y]] = oracle.images(problem, [point])
        assert y <= exact(value) if way == "most" else y >= exact(value)


def images_in(problem, node, rng):
    """The outputs by name at some inputs of a wall's box, of those that its words speak of."""
    count, limits = len(problem.outputs), oracle.limits(problem.inputs)
    pairs = zip(node["box"].values(), limits, strict=True)
    inputs = points([(max(a, lo), min(b, hi)) for (a, b), (lo, hi) in pairs], rng, 8)
    if "meets the constraints" in node["conclusion"]:
        images = oracle.images(problem, inputs)
    else:
        images = [y[:count] for _, y in oracle.evaluated(problem.graph, inputs) if None not in y]
    return [dict(zip(problem.outputs, y, strict=True)) for y in images]


def assert_walls_hold(result, rng):
    """Images are as the walls of a proof say. Returns how many were tried."""
    nodes = [node for node in result.graph().nodes.values() if node["rule"] == "cover"]
    tried = 0
    for node in rng.sample(nodes, min(len(nodes), 40)):
        clauses = node["conclusion"].partition(" has ")[2].split(" and ")
        for values in images_in(result.problem, node, rng):
            assert all(satisfies(clause, values) for clause in clauses), node
            tried += 1
    return tried


@examples(0.15)
@given(st.booleans().flatmap(lambda flag: torn(disturbed=flag)), rngs)
def test_images_are_as_their_walls_say(problem, rng):
    assert_walls_hold(vr.range_of(problem, 0.2, **BRIEF), rng)


def test_a_wall_that_rests_on_a_constraint_says_so():
    disc = problem_of(
        variables={"a": (-2, 2), "b": (-2, 2)},
        outputs={"p": "a", "q": "b"},
        constraints={"round": "a^2 + b^2 <= 1"},
    )
    assert assert_walls_hold(vr.avoids(disc, [(0.72, 2), (0.72, 2)]), random.Random(0))


@pytest.mark.parametrize("ask", [vr.avoids, vr.contains])
def test_a_miss_made_of_jump_leaves_alone_is_no_empty_range(ask):
    answer = ask(vr.Problem.load(FAULTS / "not-empty.toml"), {"y": (-0.5, 0.5)})
    assert "jump" in answer.rules and "cover" not in answer.rules
    assert EMPTY not in printed(answer)


@pytest.mark.parametrize("ask", [vr.avoids, vr.contains])
@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        ({"outputs": {"y": "where(x <= 0, log(x - 1), sqrt(-1 - x))"}}, "no input meets"),
        ({"outputs": {"y": "x"}, "constraints": {"far": "x >= 2"}}, "no input meets"),
        ({"outputs": {"y": "x + sqrt(w - 5)"}, "disturbances": {"w": (0, 1)}}, "no output is"),
    ],
)
def test_an_answer_that_rests_on_an_empty_range_says_so(ask, tables, reason):
    answer = ask(problem_of(variables={"x": (-1, 1)}, **tables), {"y": (-0.5, 0.5)})
    assert f"{EMPTY}: {reason}" in printed(answer)


def test_a_gap_of_0_between_sets_with_no_volume_is_explained():
    result = vr.range_of(problem_of(variables={"x": (0, 1)}, outputs={"y": "1"}))
    assert result.gap == 0 and not len(result.inner) and len(result.undecided)
    assert "its points may be undecided" in printed(result)


def test_samples_do_not_show_that_the_inner_set_is_empty():
    spike = problem_of(variables={"x": (0, 1)}, outputs={"y": "max(0, 1e-4 - abs(x - 0.3))"})
    result = vr.range_of(spike, 0.5, method="bisection", epsilon=1e-5)
    assert result.volume.lo > 0 and "inner set is empty" not in printed(result)


def test_a_point_that_solves_no_equality_is_only_near():
    root = problem_of(variables={"x": (0, 2)}, outputs={"y": "x"}, constraints={"h": "x^2 == 2"})
    assert summary.text(vr.bounds(root)).count(", near x = 1.41421356") == 2


def test_a_step_under_disturbances_says_that_it_holds_for_its_own():
    problem = vr.Problem.example("drift")
    nodes = [
        *vr.range_of(problem, 0.1).graph().nodes.values(),
        *vr.contains(problem, dict.fromkeys(problem.outputs, 0)).graph().nodes.values(),
    ]
    partial = [x for x in nodes if x["rule"] in ("sheet", "seed", "tile", "regular", "edge")]
    assert {"sheet", "tile"} <= {node["rule"] for node in partial}
    assert all("disturbances" in node["conclusion"] for node in partial)
