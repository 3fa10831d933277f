import pytest
from attrs import evolve

import verirange as vr
from verirange import InputError, Problem

TEXT = """
variables.a = [-1, 1]
disturbances.w = [0, 1]
let.u = 'a^3'
outputs = {y = 'u + w', u = 'u', a = 'a', 'flow (l/s)' = '2*a'}
[constraints]
where1 = 'a <= w'
"""
PROBLEM = Problem.parse(TEXT)


@pytest.mark.parametrize("constraint", ["y >= 0", "0 <= u*w <= a", "y == u", "w^sqrt(4) <= y"])
@pytest.mark.parametrize("problem", [PROBLEM, evolve(PROBLEM, wording=None)])
def test_it_is_the_problem_with_one_more_line(problem, constraint):
    assert problem.where(constraint) == Problem.parse(f"{TEXT}where2 = '{constraint}'")
    assert problem.where(constraint).worst_case() == problem.worst_case().where(constraint)


def test_an_exponent_is_read_as_in_a_file():
    assert "pow" not in {node.op for node in PROBLEM.where("a^sqrt(4) <= y").graph.nodes}


def test_the_names_stay():
    text = PROBLEM.where("y >= 0").where("u <= 1").to_toml()
    assert text.endswith('where2 = "0 <= y"\nwhere3 = "u <= 1"\n')
    assert 'u = "a^3"' in text


def test_it_cuts_the_range():
    half = vr.range_of(Problem.trace(lambda x: 2 * x, x=(-1, 1)).where("f >= 0.5"))
    assert half.volume.lo <= 1.5 <= half.volume.hi < 1.6


@pytest.mark.parametrize(
    ("constraint", "cause"),
    [
        ("yy >= 0", "the constraint 'yy >= 0': column 1: unknown name 'yy'; did you mean 'y'"),
        ("y", "compares nothing"),
        ("y > 0", "cannot be strict"),
        (lambda y: y >= 0, "expected a constraint such as"),
        (" <= ".join(["a"] * 254), "at most 256 outputs and constraints"),
    ],
)
def test_refusals(constraint, cause):
    with pytest.raises(InputError, match=cause):
        PROBLEM.where(constraint)


def test_a_joint_that_turns_without_end_needs_limits_first():
    arm = "example:arm6.urdf"
    assert Problem.robot(arm, offset="1,0,0").where("z >= waist").constraints
    with pytest.raises(InputError, match=r"'hand_roll' turns without end.*--limit"):
        Problem.robot(arm).where("hand_roll >= 4")
    assert Problem.robot(arm, limits="hand_roll=[-7,7]").where("hand_roll >= 4").constraints
