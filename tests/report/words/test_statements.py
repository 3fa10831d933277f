"""A statement says just what was proved, wherever it is shown."""

import json
import math
from fractions import Fraction
from pathlib import Path

import pytest
from attrs import evolve
from explained import range_of
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import verirange as vr
from verirange.cli import summary
from verirange.model.graph import Graph, Node
from verirange.report.pictures import plots
from verirange.report.words.numbers import interval, interval_within, number

FAULTS = Path(__file__).parents[2] / "faults"
SHIFT = vr.Problem.trace(lambda x, w: x + w, x=(-1, 1), disturbances={"w": (-0.25, 0.25)})
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=400)


def views(result):
    """Each place where a result's claim is shown."""
    ax = Figure().add_subplot()
    result.plot(ax)
    page = result.export("html")
    return {
        "statement": result.statement,
        "repr": repr(result),
        "summary": summary.text(result),
        "checked": summary.checked(vr.check(result.certificate)),
        "record": json.dumps(summary.record(result)),
        "root": result.graph(depth=0).nodes["claim"]["conclusion"],
        "headline": page[page.index("<h1>") : page.index("</h1>")],
        "title": plots.figure_of(result._picture()).get_suptitle(),
        "legend": ax.get_legend().get_title().get_text(),
        **{form: result.export(form, depth=0) for form in ("text", "json", "dot")},
    }


def silent(result, *words):
    return [name for name, text in views(result).items() if not all(x in text for x in words)]


@pytest.mark.parametrize(
    "ask",
    [
        lambda: vr.within(SHIFT, [("-inf", 0.8)]),
        lambda: vr.avoids(SHIFT, [(0.8, "inf")]),
        lambda: vr.contains(SHIFT, [(0.8, 0.9)]),
        lambda: vr.bounds(SHIFT, 0.1),
        lambda: vr.range_of(SHIFT, 0.1),
    ],
    ids=["within", "avoids", "not contains", "bounds", "range"],
)
def test_under_disturbances_no_view_passes_for_the_worst_case(ask):
    assert silent(ask(), "does not bound what can happen", "--worst-case") == []


@pytest.mark.parametrize(
    "ask",
    [
        lambda: vr.contains(SHIFT, [(0, 0.5)]),
        lambda: vr.within(SHIFT, [("-inf", 0.5)]),
        lambda: vr.avoids(SHIFT, [(0, 0.5)]),
        lambda: vr.within(SHIFT.worst_case(), [("-inf", 2)]),
    ],
)
def test_what_holds_in_the_worst_case_has_no_warning(ask):
    answer = ask()
    assert "worst-case" not in answer.statement + repr(answer)


def test_a_point_outside_may_yet_happen():
    result = vr.range_of(SHIFT, 0.1)
    assert "does not bound what can happen" in result.explain(1.1)
    assert "does not bound what can happen" not in result.explain(0)
    legend = [text.get_text() for text in plots.figure_of(result._picture()).legends[0].texts]
    assert legend[-1] == "outside: not always reachable"


def test_the_size_of_a_range_names_its_window():
    result = range_of("window")
    assert "area within the window" in repr(result)
    assert "area within the window" in plots.figure_of(result._picture()).get_suptitle()


def power(base, x):
    return vr.Problem.parse(f"[variables]\nx = {x}\nn = [2, 3]\n[outputs]\ny = '({base})^n'")


def test_every_view_says_that_negative_bases_are_dropped():
    answer = vr.within(power("x", [-3, 1]), {"y": (-1, 2)})
    assert answer.verdict == "proved"
    assert silent(answer, "real power drops negative bases") == []


@pytest.mark.parametrize(("base", "x"), [("x", [0, 1]), ("1 - x", [-1, 1]), ("x^2", [-1, 1])])
def test_a_base_that_is_never_negative_needs_no_word(base, x):
    assert "negative" not in vr.within(power(base, x), {"y": (-1, 9)}).statement


def test_nodes_that_nothing_needs_are_not_shown():
    assert vr.check(FAULTS / "unused-nodes.json").statement.splitlines()[:3] == [
        "Let",
        "    y = x^2",
        "The range is the set of values of y that are reached, by some x ∈ [0, 2].",
    ]


def test_nor_in_a_limit_or_as_a_power():
    problem = vr.Problem.trace(lambda x: x, x=(-1, 1))
    long = Node("const", value=Fraction(10**30 + 1, 7))
    limit = Graph((Node("const", value=Fraction(1)), long, Node("add", (1, 1))), (0,))
    padded = evolve(
        problem,
        variables=(evolve(problem.variables[0], hi=limit),),
        graph=Graph((Node("var"), Node("pow", (0, 0))), (0,)),
    )
    assert vr.within(padded, [(-2, 2)]).statement == vr.within(problem, [(-2, 2)]).statement


def test_a_seed_is_not_offered_as_an_input_for_the_point():
    _, reason, seed, _ = vr.range_of(vr.Problem.example("arm2"), 0.05).explain((2, 2)).splitlines()
    assert "inputs are not inputs for this point" in reason
    assert "these inputs reach one point of a region" in seed


@pytest.mark.parametrize(("limit", "nearest"), [("0.1", 0.1), ("0.3", 0.3), ("pi", math.pi)])
def test_an_input_that_no_double_fits(limit, nearest):
    result = vr.bounds(vr.Problem.trace(lambda x, y: x + y, x=(limit, limit), y=(0, 1)))
    assert result["f"].argmin == {"x": nearest, "y": 0}
    assert result["f"].argmax == {"x": nearest, "y": 1}
    assert f"at x = {limit}, y = 0\n" in summary.text(result)
    assert any("limits of x, so argmin and argmax give the nearest" in x for x in result.notes)


def test_an_input_is_within_limits_that_are_no_doubles():
    result = vr.bounds(vr.Problem.trace(lambda x: x, x=("0.3", "0.4")))
    assert Fraction("0.3") <= result["f"].argmin["x"] <= result["f"].argmax["x"] <= Fraction("0.4")
    assert result.notes == ()


def test_rank_says_what_size_it_read():
    result = vr.rank([[1, 0, 0], [0, 1, 0]])
    assert summary.text(result).startswith("Read a 2×3 matrix.\n")
    assert (result.shape, summary.record(result)["shape"]) == ((2, 3), [2, 3])


DOUBLES = (
    st.floats(allow_nan=False)
    | st.floats(-1e-307, 1e-307)
    | st.integers(-99, 99).map(lambda n: n / 10)
)


@st.composite
def intervals(draw):
    lo = draw(DOUBLES)
    near = st.integers(0, 2000).map(lambda steps: lo + steps * min(math.ulp(lo), 1e292))
    return sorted((lo, draw(DOUBLES | near)))


def ends_of(text):
    return [float(end) if "inf" in end else Fraction(end) for end in text.strip("[]").split(", ")]


@seeded
@given(intervals())
@example([1.8773742593866e-311] * 2)
@example([1.8773742593866e-311, math.nextafter(1.8773742593866e-311, 1)])
@example([0.1, math.nextafter(0.1, 1)])
@example([5e-324, 1e-323])
def test_printed_intervals_are_in_order_and_on_their_side(ends):
    lo, hi = ends
    inner, outer = ends_of(interval_within(lo, hi)), ends_of(interval(lo, hi))
    assert outer[0] <= lo <= inner[0] <= inner[1] <= hi <= outer[1]
    if math.isfinite(lo) and math.isfinite(hi):
        assert inner[1] - inner[0] >= Fraction(99, 100) * (Fraction(hi) - Fraction(lo))


def test_an_empty_interval_is_not_printed_reversed():
    assert interval_within(2.0, 1.0) == "∅"


@seeded
@given(DOUBLES.filter(math.isfinite))
@example(0.001)
def test_a_number_has_few_digits_only_if_it_is_exact(value):
    text = number(value)
    digits = text.partition("e")[0].replace(".", "").strip("-0")
    assert float(text) == value
    assert Fraction(text) == value or len(digits) >= 16
