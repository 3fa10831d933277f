"""Differential equations, from their readers to their words, as users meet them."""

import math
from fractions import Fraction

import numpy as np
import pytest
from equations import equation, mp
from hypothesis import given, settings
from hypothesis import strategies as st

import verirange as vr
from verirange.cli import main
from verirange.floats import evaluate
from verirange.model.derivatives import with_gradient
from verirange.model.flows import flow
from verirange.model.graph import Builder, Node, constant
from verirange.model.problem import Span
from verirange.testing import known_flows
from verirange.writers.flows import written

TURN = equation("y; -x", "pi/2", x="1, 2", y="0, 1")  # its range is [0, 1] × [-2, -1]
PUSHED = equation("u - x", 1, "[controls]\nu = [0, 1]", x="0, 0")
HEAD = "horizon = 1\n[states]\nx = [0, 1]\n"


@pytest.mark.parametrize("kind", [{}, {"controls": True}, {"constraints": True}], ids=str)
@settings(max_examples=settings().max_examples // 16)
@given(data=st.data())
def test_a_known_range_lies_between_the_sets(kind, data):
    known = data.draw(known_flows(**kind))
    result = vr.range_of(known.problem, 0.5, outputs=known.problem.outputs, time_limit=1)
    assert result.volume.lo <= known.volume <= result.volume.hi
    assert not any(
        result.classify([float(y) for y in point]) == "outside"
        for point in known.points
        if known.contains(map(float, point))
    )
    assert all(known.contains(corner) for box in result.inner[:200] for corner in box.T)


@settings(max_examples=settings().max_examples // 8)
@given(known_flows(outputs=1) | known_flows(outputs=1, controls=True))
def test_known_bounds_lie_in_their_brackets(known):
    [found], [(least, most)] = (
        vr.bounds(known.problem, 0.5).outputs.values(),
        known.hull,
    )
    assert found.min.lo <= least <= found.min.hi < found.max.lo <= most <= found.max.hi


def test_all_five_verbs_and_their_certificates(tmp_path):
    results = [
        vr.range_of(TURN, 0.01),
        vr.bounds(TURN),
        vr.contains(TURN, [(0.1, 0.9), (-1.9, -1.1)]),
        vr.within(TURN, {"y": (-2.01, -0.99)}),
        vr.avoids(TURN, [(1.01, 2), None]),
    ]
    assert all(x.done and not x.notes for x in results)
    assert results[0].volume.lo <= 1 <= results[0].volume.hi
    assert results[1]["y"].min.lo <= -2 <= results[1]["y"].min.hi
    assert [x.verdict for x in results[2:]] == ["proved"] * 3
    for result in results:
        result.certificate.save(tmp_path / "turn.cert")
        assert vr.check(tmp_path / "turn.cert", TURN).statement == result.statement
    assert "dy/dt = -x, from y(0) = y_start\n    x = x(pi/2)" in results[0].statement
    start = results[0].inputs_for([0.25, -1.5])["x_start"]
    assert start.lo <= 1.5 <= start.hi < start.lo + 1e-3


def test_a_witness_gives_the_start_the_time_and_the_controls():
    problem = equation("u*(0.5 - t) - x/100", "[0, 1]", "[controls]\nu = [-1, 1]", x="0, 0")
    answer = vr.within(problem.where("t >= 0.9"), {"x": (-1, 0.24)})
    assert answer.witness.inputs["t"].lo >= 0.9
    assert "x_start = 0, t = 1; u = 1 from t = 0, u = -1 from t = 0.5 gives" in repr(answer)
    assert "signal u(t) ∈ [-1, 1]" in answer.statement
    assert "u may change at any time" in answer.statement


def test_a_held_control_reaches_less_than_a_signal():
    free, held = (
        equation("u*cos(2*pi*t)", f"1\n{x}", "[controls]\nu = [-1, 1]", x="0, 0")
        for x in ("", "period = 0.5")
    )
    assert vr.contains(free, {"x": (-0.6, 0.6)}).verdict == "proved"
    answer = vr.within(held, {"x": (-0.01, 0.01)})
    assert answer.verdict == "proved"
    assert "u is held: for k*(0.5) ≤ t < (k + 1)*(0.5) it is u_k" in answer.statement
    assert "u_0, …, u_1 ∈ [-1, 1]" in answer.statement


def test_a_tube_has_a_hollow():
    ring = equation("y; -x", "[0, 7]", x="1, 2", y="0, 0")
    result = vr.range_of(ring, 0.3)
    assert result.volume.lo <= 3 * math.pi <= result.volume.hi
    assert [result.classify(x) for x in ([0, 0], [0, 1.5])] == ["outside", "inside"]


def test_a_limit_just_above_the_highest_value_gets_a_close_enough_tube():
    problem = vr.Problem.load("example:van_der_pol", horizon=(0, 7))
    assert vr.within(problem, {"y": ("-inf", 2.7)}).verdict == "proved"


def test_a_blow_up_just_after_the_horizon_is_bounded():
    found = vr.bounds(equation("x^2", x="0.9, 0.98"), 0.01)
    assert found.done and not found.notes
    assert found["x"].max.lo <= 49 <= found["x"].max.hi


@pytest.mark.parametrize(
    ("rate", "start", "words"),
    [
        ("x^2", "1.001, 1.001", "blow up about 0.999 after"),
        ("-sqrt(x)", "0.16, 0.16", "leave the domain"),
    ],
)
def test_a_solution_that_ends_just_before_the_horizon_is_not_dropped(rate, start, words):
    answer = vr.within(equation(rate, x=start), {"x": (-1, 1)})
    assert (answer.verdict, answer.stopped) == ("undecided", "unbounded")
    assert words in answer.notes[-1]


def test_a_claim_says_when_solutions_may_be_lost():
    result = vr.bounds(equation("x^2", 1, '[outputs]\ny = "tanh(x)"', x="-1, 2"), 10)
    assert "not shown that every solution lasts" in result.statement
    assert "some solutions may blow up" in repr(result)


def test_a_stiff_equation_says_how_far_it_can_get():
    result = vr.bounds(equation("-1e6*(x - cos(t))", 10, x="0, 1"), time_limit=0)
    assert "stiff" in result.notes[-1]
    assert "as far as t = 0.0041" in result.notes[-1]


def test_a_band_is_drawn_against_the_time():
    figure = vr.bounds(equation("-x", "[0, 1]", x="1, 2"), 0.1).plot(time_limit=20)
    [axes] = figure.axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("t", "x")
    assert axes.get_ylim()[0] < math.exp(-1) < 2 < axes.get_ylim()[1]


def test_floats_follow_the_solution_and_its_slopes():
    problem = equation(
        "k*x*u", "[0, 1]\nperiod = 0.5", "[controls]\nu = [0, 1]\n[variables]\nk = [0, 3]", x="1, 2"
    )
    x = 1.5 * math.exp(2 * (0.5 + 0.25 * 0.25))
    found = evaluate(with_gradient(problem.graph, 5), np.array([1.5, 0.75, 1, 0.25, 2, 1]))
    assert found[0] == pytest.approx(x, 1e-9)
    assert found[1:] == pytest.approx(x * np.array([1 / 1.5, 0.5, 1, 0.5, 0.5625]), 1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[states]\nx = [0, 1]\n[rates]\nx = 1", "needs a line such as horizon = 5"),
        ("horizon = 1\n[variables]\nx = [0, 1]", r"at least one entry in \[states\]"),
        (HEAD, r"line 3, states.x: it has no entry in \[rates\]"),
        (HEAD + "[rates]\nx = 1\ny = 1", "line 6, rates.y: there is no such state"),
        (HEAD + "[rates]\nx = 1\nx = 2", "already defined"),
        (HEAD + '[rates]\nx = "where(x < 1, 1, 2)"', "line 5, rates.x: a rate jumps"),
        (HEAD + '[rates]\nx = "where(t < 1, 1, 2)"', "a rate jumps"),
        (HEAD + "t = [0, 1]\n[rates]\nx = 1\nt = 1", "states.t: t is the time"),
        (HEAD + "[variables]\nx_start = [0, 1]\n[rates]\nx = 1", "'x_start' has two meanings"),
        (HEAD + "[parameters]\nx_start = 1\n[rates]\nx = 1", "the name of a state's start"),
        (HEAD + '[let]\nx_start = "x"\n[rates]\nx = 1', "the name of a state's start"),
        (HEAD + '[controls]\nu = [0, 1]\n[rates]\nx = "u"\n[outputs]\ny = "u"', "'u' is a control"),
        (
            HEAD + '[controls]\nu = [0, 1]\n[let]\nv = "2*u"\n[rates]\nx = "v"\n[outputs]\ny = "v"',
            "'v' reads a control",
        ),
        ("period = 0.1\n" + HEAD + "[rates]\nx = 1", "there are none"),
        ("period = 0\n" + HEAD + "[rates]\nx = 1", "line 1, period: it must be above 0"),
        ("period = 1e-4\n" + HEAD + '[controls]\nu = [0, 1]\n[rates]\nx = "u"', "longer period"),
        ("horizon = 2\n" + HEAD + "[rates]\nx = 1", "line 2, horizon"),
        (
            "horizon = [-1, 1]\n[states]\nx = [0, 1]\n[rates]\nx = 1",
            "line 1, horizon: time starts at 0",
        ),
    ],
)
def test_a_file_that_is_wrong_is_told_where(text, message):
    with pytest.raises(vr.InputError, match=message):
        vr.Problem.parse(text)


FULL = """horizon = [1, 2]
period = 0.5
[parameters]
c = 0.1
[states]
x = [0, 1]
y = [1, 1]
[controls]
u = [-1, 1]
[variables]
k = [1, 2]
[let]
energy = "x^2 + y^2"
[rates]
y = "-k*x - c*energy + u"
x = "y + sin(t)"
[outputs]
e = "energy + t"
"""


def test_python_says_what_the_file_says():
    def rate(t, s, u, k):
        return s[1] + np.sin(t), -k * s[0] - Fraction(1, 10) * (s[0] ** 2 + s[1] ** 2) + u[0]

    options = {"controls": {"u": (-1, 1)}, "period": 0.5, "variables": {"k": (1, 2)}}
    for outputs in ({"e": "x^2 + y^2 + t"}, lambda t, s, k: {"e": s[0] ** 2 + s[1] ** 2 + t}):
        traced = vr.Problem.from_ode(
            rate, {"x": (0, 1), "y": 1}, (1, 2), outputs=outputs, **options
        )
        assert traced == vr.Problem.parse(FULL)


@pytest.mark.parametrize("problem", [TURN, PUSHED, vr.Problem.parse(FULL).where("e <= 3")])
def test_an_equation_is_written_as_it_is_read(problem):
    assert vr.Problem.parse(problem.to_toml()) == problem
    assert "[rates]" in problem.to_toml()


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        (lambda t, x: [1, 2], "returns 2 values for 1 states"),
        (lambda x: x, r"called as f\(t, x\)"),
        (lambda t, x: [np.where(x[0] > 0, 1, 2)], "a rate jumps"),
        (lambda t, x: [np.fmax(np.sqrt(x[0]), 0)], "makes a number of NaN"),
        (lambda t, x: [x[0] if isinstance(x[0], float) else 2 * x[0]], "what was traced gives"),
        (lambda t, x: vr.flow(lambda s, y: y, (0, 1), x), "within an equation"),
    ],
)
def test_a_rate_that_cannot_be_traced(rate, message):
    with pytest.raises(vr.InputError, match=message):
        vr.Problem.from_ode(rate, {"x": (1, 2)}, 1)


@pytest.mark.parametrize(
    ("duration", "unit", "control"), [(-1, 1, False), (1, -1, True), (1, 0, True), ("t", 1, False)]
)
def test_a_flow_that_does_not_run_forward_is_not_stated_as_a_solution(duration, unit, control):
    def problem(duration, unit, first):
        builder, limits = Builder(), (constant(first), constant(1))
        other, rate = builder.variable(1), builder.copy(Node("state"), ())
        rate += builder.copy(Node("held"), [other]) if control else 0
        length = other if duration == "t" else builder.constant(duration)
        ends = flow(length, builder.constant(unit), [builder.variable(0)], [rate])
        names = ["x_start", *["u_0"] * control, *["t"] * (duration == "t")]
        return vr.Problem(
            tuple(Span(x, *limits) for x in names), (), ("x",), (), builder.graph(ends)
        )

    assert written(problem("t" if duration == "t" else 1, 1, 0))
    assert written(problem(duration, unit, -1)) is None


def test_a_flow_with_fewer_variables_than_states_has_a_statement():
    problem = vr.Problem.trace(
        lambda a: vr.flow(lambda t, s: [s[1], -s[0]], (0, 1), [a, 0]), a=(1, 2)
    )
    assert "flow(i, T, h" in vr.bounds(problem, 0.1).statement


def test_flow_on_floats():
    assert vr.flow(lambda t, x, k: k * x * t, (1, 2), [3], args=(2,)) == pytest.approx(
        [3 * math.exp(3)], 1e-9
    )
    assert vr.flow(lambda t, x: x, (1, 0), [1]) == pytest.approx([math.exp(-1)], 1e-9)
    with pytest.raises(vr.InputError, match=r"lost near t = 0\.5"):
        vr.flow(lambda t, x: x**2, (0, 1), [2])


def test_a_controller_around_a_continuous_plant():
    def closed_loop(x):
        for k in range(3):
            u = np.clip(-x, -2, 2)
            [x] = vr.flow(lambda t, s, u: s + 2 * u, (k / 4, (k + 1) / 4), [x], args=(u,))
        return x

    problem, factor = vr.Problem.trace(closed_loop, x=(0.5, 1)), (2 - mp.exp(0.25)) ** 3
    result = vr.bounds(problem, 1e-4)
    assert result.done
    assert result["f"].max.lo <= factor <= result["f"].max.hi
    assert "flow(i, T, h, starts…, rates…)" in result.statement
    with pytest.raises(vr.InputError, match="a file has one equation"):
        problem.to_toml()


@pytest.mark.parametrize(
    ("f", "most"),
    [
        (lambda a: vr.flow(lambda t, s: -a * s, (0, 1), [1]), mp.exp(-1)),
        (lambda a: vr.flow(lambda t, s: t * s, (1, 0), [a]), 2 * mp.exp(-0.5)),
        (lambda a: vr.flow(lambda t, s: [t], (a / 2, a), [0]), 1.5),
    ],
    ids=["a closure", "backward", "uncertain times"],
)
def test_flow_in_traced_code(f, most):
    found = vr.bounds(vr.Problem.trace(f, a=(1, 2)), 1e-3)["f"].max
    assert found.lo <= most <= found.hi < found.lo + 1e-2


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (lambda a: vr.flow(lambda t, s: s, (1.5, a), [1]), "time must run forward"),
        (
            lambda a: vr.flow(lambda t, s: vr.flow(lambda r, y: s, (0, 1), [a]), (0, 1), [a]),
            "within the rate of another",
        ),
        (
            lambda a: vr.flow(lambda t, s: s * (1 + isinstance(t, float)), (0, 1), [a]),
            "what was traced gives",
        ),
        (lambda a: vr.flow(lambda t, s: s, 1, [a]), r"the times \(t0, t1\)"),
        (lambda a: vr.flow(lambda t, s: s, (0, 1), a), "a start such as"),
    ],
)
def test_a_flow_that_cannot_be_traced(f, message):
    with pytest.raises(vr.InputError, match=message):
        vr.Problem.trace(f, a=(1, 2))


def test_the_command_takes_a_horizon(tmp_path, capsys):
    (path := tmp_path / "decay.toml").write_text(HEAD + '[rates]\nx = "-x"')
    assert main(["within", str(path), "--target", "x=[-1,0.5]"]) == 0
    assert main(["within", str(path), "--horizon", "[0.5,1]", "--target", "x=[-1,0.5]"]) == 1
    assert main(["bounds", "example:arm2", "--horizon", "1"]) == 2
    assert "has no [rates]" in capsys.readouterr().err
    assert vr.Problem.load(path, horizon=2) == equation("-x", 2, x="0, 1")
