import frames
import numpy as np
import pytest
from frames import rotation, translation

from verirange import InputError, Problem
from verirange.floats import evaluate

X, Z = np.eye(3)[[0, 2]]
ROWS = [
    (0.1, "pi/2", 0.3, (-2, 2)),
    {"a": -0.4, "alpha": 0.7, "theta": (0, 3), "offset": "-pi/2"},
    {"alpha": "3*pi/2", "theta": 0.2, "d": (0, 1), "offset": 0.25, "name": "lift"},
    np.array([0.2, -1.1, -0.3, 0.6]),
    {"a": 0.05, "alpha": "pi", "d": 0.1, "theta": "[-pi, pi]"},
]


def table(q):
    return [
        (0.1, np.pi / 2, 0.3, q[0]),
        (-0.4, 0.7, 0, q[1] - np.pi / 2),
        (0, 1.5 * np.pi, q[2] + 0.25, 0.2),
        (0.2, -1.1, -0.3, 0.6),
        (0.05, np.pi, 0.1, q[3]),
    ]


@pytest.mark.parametrize("modified", [False, True])
def test_both_conventions_are_the_textbook_products(modified):
    problem = Problem.from_dh(ROWS, modified, offset=(1, 2, 3), pointing="y=1,0,0", cone=90)
    assert [span.name for span in problem.variables] == ["q1", "q2", "lift", "q5"]
    for point, values in frames.samples(problem):
        pose = np.eye(4)
        for a, alpha, d, theta in table(point):
            along_x = rotation(X, alpha) @ translation(a * X)
            along_z = rotation(Z, theta) @ translation(d * Z)
            pose = pose @ (along_x @ along_z if modified else along_z @ along_x)
        np.testing.assert_allclose(values, [*(pose @ [1, 2, 3, 1])[:3], -pose[0, 1]], atol=1e-13)
    assert Problem.parse(problem.to_toml()) == problem


def test_the_panda_is_the_example_that_was_worked_out_by_hand():
    a = [0, 0, 0, "0.0825", "-0.0825", 0, "0.088"]
    alpha = [0, "-pi/2", "pi/2", "pi/2", "-pi/2", "pi/2", "pi/2"]
    d = ["0.333", 0, "0.316", 0, "0.384", 0, "0.107"]
    problem = Problem.from_dh(list(zip(a, alpha, d, [(-3, 3)] * 7, strict=True)), modified=True)
    by_hand = Problem.example("panda").graph
    for point, values in frames.samples(problem):
        np.testing.assert_allclose(values, evaluate(by_hand, point), atol=1e-14)
    assert len(problem.graph.nodes) <= len(by_hand.nodes) + 6
    assert "pi" not in {node.op for node in problem.graph.nodes}


@pytest.mark.parametrize("angle", [np.pi / 2, "pi/3", "pi*pi/2", "pi/2 + 1e-9", "1/2"])
def test_only_a_whole_quarter_turn_is_simplified(angle):
    problem = Problem.from_dh([(0, angle, 0, 0), (0, 0, (1, 2), 0)])
    assert problem.graph.select([2]).variables == (0,)
    assert "cos" in {node.op for node in problem.graph.nodes}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([], "a row for each joint"),
        ([(1, 0, 0)], r"row 1: expected \(a, alpha, d, theta\)"),
        ([(1, 0, 0, 0)], "no joint moves"),
        ([(1, 0, 0, (0, 1)), {"alfa": 1}], "row 2: unknown key 'alfa'; did you mean 'alpha'"),
        ([(1, 0, (0, 1), (0, 1))], "a pair of limits is for theta"),
        ([((0, 1), 0, 0, 0)], "a pair of limits is for theta"),
        ([{"offset": 1}], "an offset is added to"),
        ([(1, "q", 0, (0, 1))], "row 1: alpha: .*unknown name 'q'"),
        ([(1, 0, 0, (1, 0))], "row 1: theta: the limits are reversed"),
        ([{"name": "q2"}, (1, 0, 0, (0, 1))], "row 2: an earlier row is named 'q2' too"),
    ],
)
def test_refusals(rows, message):
    with pytest.raises(InputError, match=message):
        Problem.from_dh(rows)
