"""A program written against each name that docs/api.md gained keeps working."""

import math

import numpy as np
import pytest
import sympy as sp
import trimesh
from matplotlib.figure import Figure

import verirange as vr

from .facts import CORES, CRANE, POSED, STORED, checked, path_of

DISC, DRIFT = (vr.Problem.load(STORED / f"{name}.toml") for name in ("disc", "drift"))
EXAMPLES = (
    *("arm6.urdf", "arm8", "ball", "delta", "disc", "fivebar", "pendulum20", "reactor"),
    *("series", "shell", "stewart"),
)


def holds(bracket, value):
    lo, hi = bracket
    return lo - 1e-12 <= value <= hi + 1e-12 and hi - lo < 1e-6


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_still_there(name):
    assert isinstance(vr.Problem.example(name), vr.Problem)


def test_a_core_is_loaded_by_name_and_with_limits():
    problem = vr.Problem.load(path=CORES, name="halving", limits={"x": (1, 2), "n": 3})
    assert problem == checked("cores-halving").problem
    product = vr.Problem.load(CORES, "product")
    assert (product.outputs, product.constraints) == (("f",), ("pre1",))


def test_a_robot_takes_the_texts_of_the_flags():
    problem = vr.Problem.robot(
        path=str(CRANE),
        tip="hook",
        base="foot",
        offset="0.25,0,0",
        limits=["rock=0", "extend=[1,3]"],
        pointing="x=1,0,0",
        cone="30",
    )
    assert problem == checked("crane-pointing").problem
    assert problem.outputs == ("x", "y", "z")


def test_a_robot_with_one_end_needs_no_tip(tmp_path):
    text = CRANE.read_text("utf-8").replace('<link name="lamp"/>', "")
    path = tmp_path / "bare.urdf"
    path.write_text(text[: text.index('<joint name="mount"')] + "</robot>", "utf-8")
    assert vr.Problem.load(path) == vr.Problem.robot(path) == checked("crane-range").problem


@pytest.mark.parametrize(("modified", "point"), [(False, (2, -1, 3)), (True, (2, -4, 0))])
def test_a_table_in_either_convention(modified, point):
    problem = vr.Problem.from_dh(rows=[(2, "pi/2", (3, 3), 0)], modified=modified, offset=(0, 0, 1))
    found = vr.bounds(problem)
    assert all(holds(found[name].max, x) for name, x in zip("xyz", point, strict=True))
    assert list(found["x"].argmax) == ["q1"]


def test_a_table_with_named_rows_and_a_direction():
    rows = [{"name": "turn", "a": 1, "theta": (-3, 3), "offset": "pi/2"}]
    found = vr.bounds(vr.Problem.from_dh(rows, pointing={"x": (0, 1, 0)}, cone=60), 1e-7)["y"]
    assert holds(found.min, 0.5)
    assert list(found.argmax) == ["turn"]
    assert abs(found.argmax["turn"]) < 0.01


def test_sympy():
    a, b, x, w = sp.symbols("a b x w")
    disc = vr.Problem.from_sympy(
        outputs=sp.Matrix([a + b / 2, b]),
        variables={a: (-3, 3), b: sp.Interval(-3, 3)},
        names=["x", "y"],
        constraints={"round": a**2 + b**2 <= 4},
    )
    assert (disc.outputs, disc.constraints) == (("x", "y"), ("round",))
    assert vr.contains(disc, [2, 1]).verdict == "proved"
    assert vr.avoids(disc, [2, -1]).verdict == "proved"

    limits = {w: (0, sp.Rational(1, 2))}
    assert vr.Problem.from_sympy({"y": x + w**2}, {x: (0, 1)}, disturbances=limits) == DRIFT


def test_where_adds_a_constraint():
    problem = DISC.where("x >= 1").where("b <= 0")
    assert problem.constraints == ("round", "where1", "where2")
    assert vr.avoids(problem, [0, -1]).verdict == vr.avoids(problem, [1.5, 1]).verdict == "proved"
    assert vr.contains(problem, [1.25, -0.5]).verdict == "proved"


def test_the_worst_case_makes_variables_of_the_disturbances():
    expected = vr.Problem.trace(lambda x, w: {"y": x + w**2}, x=(0, 1), w=(0, 0.5))
    assert DRIFT.worst_case() == expected != DRIFT


@pytest.mark.parametrize(
    "name", [*POSED, "cone-range", "drift-range", "special-bounds", "tear-range"]
)
def test_a_problem_is_written_as_a_file_that_reads_back_equal(name):
    problem = checked(name).problem
    assert vr.Problem.parse(problem.to_toml()) == problem


def test_problems_that_differ_only_in_their_wording_are_equal():
    traced = vr.Problem.trace(
        lambda a, b: {"x": a + b / 2, "y": b},
        a=(-3, 3),
        b=(-3, 3),
        constraints={"round": lambda a, b: a**2 + b**2 <= 4},
    )
    assert traced == DISC


@pytest.mark.parametrize(
    "call",
    [
        lambda: vr.Problem.load(CORES),
        lambda: vr.Problem.load(CORES, "halving"),
        lambda: vr.Problem.load(CRANE),
        lambda: vr.Problem.robot(CRANE, "absent"),
        lambda: vr.Problem.robot(CRANE, "hook", limits={"absent": 0}),
        lambda: vr.Problem.robot(CRANE, "hook", pointing="z=0,0,1", cone=181),
        lambda: vr.Problem.from_dh([(1, 2)]),
        lambda: vr.Problem.from_sympy(sp.Symbol("x"), {}),
        lambda: DISC.where("absent >= 0"),
        lambda: checked("swing-range").bisection_lists(),
    ],
)
def test_bad_input_raises(call):
    with pytest.raises(vr.InputError):
        call()


def test_coverage_is_the_share_of_a_finite_window():
    result = checked("disc-window")
    assert tuple(result.coverage) == pytest.approx([volume / 3 for volume in result.volume])
    assert checked("disc-range").coverage is None
    assert vr.range_of(DISC, 0.5, window={"x": (0, 3)}).coverage is None


def test_an_answer_gives_inputs_for_one_point():
    inputs = vr.contains(DISC, {"x": 1, "y": 0.5}).inputs
    assert list(inputs) == ["a", "b"]
    assert holds(inputs["a"], 0.75)
    assert holds(inputs["b"], 0.5)
    assert vr.contains(DISC, [(0, 1), 0.5]).inputs is None
    assert vr.contains(DISC, [9, 0]).inputs is None


def test_a_range_gives_inputs_for_a_point():
    disc = checked("disc-range")
    assert holds(disc.inputs_for((1, 0.5))["a"], 0.75)
    assert holds(disc.inputs_for(point={"y": 1, "x": 0})["a"], -0.5)
    assert disc.inputs_for((9, 0)) is None


def test_inputs_under_disturbances():
    drift = checked("drift-range")
    assert holds(drift.inputs_for([0.75], disturbances={"w": 0.5})["x"], 0.5)
    lo, hi = drift.inputs_for([0.75])["x"]
    assert lo <= 0.5 < 0.75 <= hi


def test_a_mesh_lies_within_the_range(tmp_path):
    checked("ball-range").save_mesh(path=tmp_path / "inner.glb")
    mesh = trimesh.load_mesh(tmp_path / "inner.glb")
    assert mesh.is_watertight
    assert 0 < mesh.volume < math.pi / 6
    assert np.linalg.norm(mesh.vertices, axis=1).max() <= 1


def test_a_mesh_needs_three_outputs(tmp_path):
    with pytest.raises(vr.InputError, match="three"):
        checked("disc-range").save_mesh(tmp_path / "outer.obj", outer=True)


def test_a_range_is_sliced_along_the_outputs_given():
    ax, ball = Figure().subplots(), checked("ball-range")
    answer = vr.contains(ball.problem, [0.25, 0.25, 0.25])
    options = {"at": {"y": 0.25}, "outputs": ["z", "x"], "colors": {"inner": "green"}}
    assert ball.plot(ax, answer=answer, **options) is ax.figure
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("z", "x")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("disc-bounds", {"outputs": ["y"], "colors": {"spanned": "green"}}),
        ("disc-within", {"outputs": ["y", "x"], "colors": {"target": "red"}, "time_limit": 1}),
    ],
)
def test_the_keywords_of_the_other_plots(name, options):
    ax = Figure().subplots()
    assert checked(name).plot(ax, **options) is ax.figure
    assert ax.has_data()


def test_a_check_takes_a_callback_for_its_progress():
    result = vr.check(path_of("cone-range"), progress=lambda seconds, gap: None)
    assert result.volume == checked("cone-range").volume
