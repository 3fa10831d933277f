import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from verirange.base.errors import InputError
from verirange.problem import Problem
from verirange.readers.targets import output_positions, spans_of
from verirange.report.words.notation import span_text

ARM = Problem.example("arm2")


def texts(target, problem=ARM):
    return [span_text(span) for span in spans_of(problem, target)]


@pytest.mark.parametrize(
    "target",
    [
        {"y": 0.5, "x": (1, 2)},
        {"x": "[1, 2]", "y": "1/2"},
        [(1, 2), 0.5],
        ([Decimal(1), np.int8(2)], Fraction(1, 2)),
        [np.array([1, 2]), np.array(0.5)],
        np.array([[1, 2], [0.5, 0.5]]),
        ["y=0.5", " x = [1,2] "],
    ],
)
def test_forms_of_one_target(target):
    assert texts(target) == ["x ∈ [1, 2]", "y = 0.5"]


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        ([None, (0, np.inf)], ["y ∈ [0, inf]"]),
        ({"y": (None, 0)}, ["y ∈ [-inf, 0]"]),
        ("x=[−∞, 0.1]", ["x ∈ [-inf, 0.1]"]),
        (["x=[-pi/2, atan2(1, 2)]"], ["x ∈ [-pi/2, atan2(1, 2)]"]),
        (np.array([1.0, 2.0]), ["x = 1", "y = 2"]),
    ],
)
def test_partial_and_unbounded_targets(target, expected):
    assert texts(target) == expected


def test_a_float_is_its_double_and_a_string_its_decimal():
    x, y = spans_of(ARM, [0.1, "0.1"])
    assert (x.lo.rational, y.lo.rational) == (Fraction(0.1), Fraction(1, 10))


def test_one_output_takes_a_bare_pair_or_number():
    problem = Problem.example("doppler1")
    assert texts((1, 2), problem) == texts([(1, 2)], problem) == ["f ∈ [1, 2]"]
    assert texts(3, problem) == texts([3], problem) == ["f = 3"]


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        (["x=[2,1]"], "window for x: the limits are reversed"),
        ({"x": (np.nan, 1)}, "not a finite number"),
        ({"x": np.inf}, "no number lies between"),
        ({"x": 10**5000}, "beyond the largest double"),
        ({"x": 1j}, "expected a real number"),
        ({"x": (1, 2, 3)}, "two limits"),
        (["x=1,5"], "1.5, not 1,5"),
        (["x=[1,2"], "']' should come here"),
        (["x="], "ends where a value should come"),
        (["x=1", "x=2"], "named twice"),
        (["X=1"], "did you mean 'x'"),
        ({"x": 1, "z": None}, "unknown output 'z'"),
        (["x=1", "2"], "name outputs as in"),
        ([(1, 2)], "one entry for each output (x, y)"),
        ([], "no output is named"),
        ([None, None], "no output is limited"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_targets(target, cause):
    with pytest.raises(InputError, match=re.escape(cause)) as caught:
        spans_of(ARM, target, "window")
    assert str(caught.value).startswith("window")


def test_output_positions_keep_the_order_given():
    sphere = Problem.example("sphere")
    assert output_positions(sphere, "z, x") == output_positions(sphere, ["z", "x"]) == (2, 0)
    for names, cause in [("x,x", "twice"), ("x,zz", "did you mean 'z'"), ([0], "unknown output")]:
        with pytest.raises(InputError, match=cause):
            output_positions(sphere, names)
