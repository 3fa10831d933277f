"""An output may be named like an input, and nothing then has two meanings."""

import json

import pytest

import verirange as vr
from verirange import testing
from verirange.base import quotas
from verirange.cli import summary

UNIT = (0, 1)
AMBIGUOUS = "'x' is both an input and an output; write x_in for the input, or x_out for the output"
INPUTS = "[variables]\nx = [0, 1]\nu = [2, 3]\n"


def step(x, u):
    return {"x": x + u}


def logistic(x):
    """Its output is long enough to get a name of its own in a file."""
    for _ in range(4):
        x = 3 * x * (1 - x) + x**2 / 7
    return {"x": x, "y": x * x + x}


def by_sympy(**options):
    x, u = pytest.importorskip("sympy").symbols("x u")
    return vr.Problem.from_sympy({x: x + u}, {x: UNIT, u: (2, 3)}, **options)


def by_file(constraints=None):
    table = f'[constraints]\nc0 = "{constraints}"\n' if constraints else ""
    return vr.Problem.parse(f'[outputs]\nx = "x + u"\n{INPUTS}{table}')


def by_tracing(**options):
    return vr.Problem.trace(step, x=UNIT, u=(2, 3), **options)


STEP = by_tracing()
every_reader = pytest.mark.parametrize("read", [by_tracing, by_file, by_sympy])


def hull(problem, name="x"):
    found = vr.bounds(problem)[name]
    return round(found.min.hi, 3), round(found.max.lo, 3)


@every_reader
def test_each_reader_takes_it(read):
    problem = read()
    assert problem.outputs == ("x",) and hull(problem) == (2, 4)
    assert [span.name for span in problem.variables] == ["x", "u"]


def test_a_target_and_a_window_mean_the_output():
    assert vr.avoids(STEP, {"x": UNIT}).verdict == "proved"
    assert vr.range_of(STEP, window={"x": (0, 3)}).volume.lo > 0.9
    way = vr.contains(STEP, "x=3.875").inputs
    assert 0.875 <= way["x"].hi <= 1 and way["x"].lo + way["u"].lo <= 3.875


def test_a_witness_keeps_the_two_apart():
    answer = vr.within(STEP, {"x": (0, 3.5)})
    assert answer.witness.inputs["x"].hi <= 1 and answer.witness.outputs["x"].lo > 3.5
    assert "In a formula the name is the input" in summary.text(answer)
    assert "    the output x = x + u" in answer.statement.splitlines()


@every_reader
@pytest.mark.parametrize(("text", "ends"), [("x_in <= 0.5", (2, 3.5)), ("x_out <= 2.5", (2, 2.5))])
def test_a_constraint_says_which_it_means(read, text, ends):
    assert hull(read(constraints=text)) == hull(read().where(text)) == ends
    for attempt in (lambda: read(constraints="x <= 1"), lambda: read().where("x <= 1")):
        with pytest.raises(vr.InputError, match=AMBIGUOUS):
            attempt()


def test_a_function_as_a_constraint_gets_the_input():
    assert by_tracing(constraints=lambda x: x <= 0.5) == by_tracing(constraints="x_in <= 0.5")


def test_a_later_output_of_a_file_says_which_it_means():
    text = f'{INPUTS}[let]\nhalf = "x/2"\n[outputs]\nx = "x + u"\nu = "u - {{}} + half"\n'
    assert hull(vr.Problem.parse(text.format("x_in")), "u") == (1.5, 3)
    assert hull(vr.Problem.parse(text.format("x_out")), "u") == (-0.5, 0)
    with pytest.raises(vr.InputError, match=f"line 8, outputs.u: column 5: {AMBIGUOUS}"):
        vr.Problem.parse(text.format("x"))


def test_an_output_that_is_its_input_needs_no_alias():
    traced = vr.Problem.trace(lambda x, u: {"x": x, "y": u}, x=UNIT, u=(2, 3))
    written = vr.Problem.parse(f'{INPUTS}[outputs]\nx = "(x)"\ny = "u + 0*x"')
    assert traced == written and hull(traced.where("x <= 0.5")) == (0, 0.5)


LONG = "a" * quotas.NAME_LENGTH


@pytest.mark.parametrize(
    "problem",
    [
        STEP.where("x_in + x_out <= 4"),
        vr.Problem.trace(logistic, x=UNIT).where("x_out^2 + x_out <= x_in"),
        vr.Problem.trace(lambda x, v: {"x": x + v, "v": v - x}, x=UNIT, v=UNIT),
        vr.Problem.trace(lambda x, v: {"x": v, "v": x}, x=UNIT, v=(2, 3)),
        vr.Problem.trace(lambda q, u: {"q": q[::-1] * (q @ q + u)}, q=[UNIT] * 2, u=UNIT),
        vr.Problem.trace(lambda x, x_in: {"x": x + x_in, "x_out": x}, x=UNIT, x_in=UNIT),
        vr.Problem.trace(lambda x, w: {"w": x + w / 4}, x=UNIT, disturbances={"w": UNIT}),
        vr.Problem.trace(lambda x1: {"x₁": 2 * x1, "y": x1}, x1=UNIT),
        vr.Problem.trace(lambda **a: {LONG: 2 * a[LONG], "y": a[LONG]}, {LONG: UNIT}),
    ],
)
def test_it_reads_back_from_a_file_and_from_a_certificate(problem):
    assert vr.Problem.parse(problem.to_toml()) == problem
    result = vr.bounds(problem, 0.1)
    again = vr.check(vr.Certificate.from_bytes(result.certificate.to_bytes()), problem)
    assert again.statement == result.statement


def test_an_alias_takes_no_name_that_is_in_use():
    problem = vr.Problem.trace(lambda x, x_in: {"x": x + x_in}, x=UNIT, x_in=(2, 3))
    assert hull(problem.where("x_in2 <= 0.5").where("x_in >= 2.25")) == (2.25, 3.5)


def test_a_proof_calls_the_input_by_its_alias():
    problem = vr.Problem.trace(lambda x, w: {"w": x + w / 4}, x=UNIT, disturbances={"w": UNIT})
    nodes = json.loads(vr.contains(problem, {"w": 0.5}).export("json"))["nodes"]
    assert nodes[0]["conclusion"].endswith("Below, the input w is called w_in.")
    assert {tuple(node["box"]) for node in nodes if node["rule"] == "tile"} == {("w", "w_in")}
    assert "∂x/∂x_in is regular" in vr.range_of(vr.Problem.trace(step, x=UNIT, u=(2, 2))).export()


def test_code_is_tested_against_its_certificate():
    certificate = vr.bounds(STEP).certificate
    testing.assert_agrees(step, certificate, samples=20)
    with pytest.raises(AssertionError, match="proved"):
        testing.assert_agrees(lambda x, u: {"x": x}, certificate, samples=20)
