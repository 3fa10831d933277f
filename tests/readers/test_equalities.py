import numpy as np
import pytest

from verirange import InputError, Problem

SQUARE = {"x": (0, 1), "y": (0, 1)}


def parsed(*constraints):
    lines = "\n".join(f'c{i} = "{text}"' for i, text in enumerate(constraints))
    return Problem.parse(
        f'variables.x = [0, 1]\nvariables.y = [0, 1]\noutputs.f = "x*y"\n[constraints]\n{lines}'
    )


def traced(constraints):
    return Problem.trace(lambda x, y: x * y, constraints=constraints, **SQUARE)


def test_every_way_to_write_an_equality_gives_one_problem():
    problem = parsed("x + y == 1")
    assert (problem.constraints, problem.pins) == (("c0", "c0"), (0, 0))
    assert parsed("x + y = 1") == traced("x + y == 1") == problem
    assert traced(lambda x, y: x + y == 1) == traced(lambda x, y: np.equal(x + y, 1)) == problem


def test_arrays_are_equal_entry_by_entry():
    problem = traced(lambda x, y: np.stack([x + y, x - y]) == np.array([1, 0]))
    assert problem.pins == (0, 0, 2, 2)
    assert traced(lambda x, y: (x == y) & (x <= 0.5)).pins == (0, 0, -1)


@pytest.mark.parametrize(
    ("constraints", "pins"),
    [
        (["x + y <= 1", "x <= y", "x + y >= 1"], (0, -1, 0)),
        (["1 <= x + y <= 1"], (0, 0)),
        (["x - y <= 0", "x - y >= 0"], (0, 0)),
        (["x*y <= 0", "-(x*y) <= 0"], (0, 0)),
        (["x <= y", "0 <= x - y"], (0, 0)),
        (["x == y", "y == x", "x <= y"], (0, 0, 0, 0, 0)),
        (["0 <= x == y <= 1"], (-1, 1, 1, -1)),
        (["x <= y", "x <= y"], (-1, -1)),
        (["x <= y", "-(y - x) <= 0"], (-1, -1)),
        (["x + y <= 1", "x + y >= 0.999"], (-1, -1)),
        (["x + y <= 0", "y + x <= 0"], (-1, -1)),
        (["1 == 1"], (-1, -1)),
    ],
)
def test_inequalities_that_pin_an_expression_are_an_equality(constraints, pins):
    assert parsed(*constraints).pins == pins


@pytest.mark.parametrize(
    ("solver", "start"), [("fsolve", [0.0]), ("root", [0.0]), ("brentq", [-2, 2]), ("newton", [1])]
)
def test_a_root_finder_is_refused_with_the_remedy(solver, start):
    solve = getattr(pytest.importorskip("scipy.optimize"), solver)

    def model(x):
        return solve(lambda y: y**3 + y - x, *start)

    with pytest.raises(InputError, match=f"test_equalities.py.*optimize.{solver} cannot") as error:
        Problem.trace(model, x=(0, 1))
    remedy = str(error.value).partition("write ")[2].partition("\n")[0]
    assert eval(remedy).pins == (0, 0)
