"""URDF files written for the occasion: the function that they state, and the faults of others."""

from fractions import Fraction

import frames
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import verirange as vr
from verirange import InputError, Problem
from verirange.examples import example_text
from verirange.kernel.wording import vouched
from verirange.report.words.notation import span_text
from verirange.search.stages.chains import chain_of

ARM = "example:arm6.urdf"
LIMIT = '<limit lower="-1" upper="2"/>'
SHIFT = '<origin xyz="1 0 0"/>'


def joint(name="j", parent="a", child="b", kind="revolute", parts=LIMIT):
    ends = f'<parent link="{parent}"/><child link="{child}"/>'
    return f'<joint name="{name}" type="{kind}">{ends}{parts}</joint>'


def robot(*elements):
    return "\n".join(['<robot name="r">', *elements, "</robot>"])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("robots") / "r.urdf"

    def read(text, **options):
        path.write_text(text, "utf-8")
        return Problem.robot(path, **options)

    return read


def spans(problem):
    return list(map(span_text, problem.variables))


NUMBERS = st.sampled_from(["0", "0", "1", "-1", ".106", "-4.9E-36", "1.5708", "+2.", "-0.3"])
TRIPLES = st.lists(NUMBERS, min_size=3, max_size=3).map(" ".join)
AXES = TRIPLES.filter(lambda text: set(text.split()) != {"0"})


@st.composite
def trees(draw):
    """Its text, a base and a tip. Joint 1 moves, and lies between the two."""
    elements, moving, sides = [], [], [["l0"], ["l1"]]
    for i in range(1, draw(st.integers(2, 7))):
        side = draw(st.sampled_from(sides))
        parent = "l0" if i == 1 else draw(st.sampled_from(side[::-1]))
        side += [f"l{i}"] * (i > 1)
        kind = draw(st.sampled_from(["revolute", "prismatic", *["fixed"] * (i > 1)]))
        origin = "".join(
            f' {key}="{draw(TRIPLES)}"' for key in ("xyz", "rpy") if draw(st.booleans())
        )
        parts = LIMIT + f"<origin{origin}/>" * draw(st.booleans())
        parts += f'<axis xyz="{draw(AXES)}"/>' * draw(st.booleans())
        if moving and draw(st.booleans()):
            leader = draw(st.sampled_from(moving))
            parts += (
                f'<mimic joint="{leader}" multiplier="{draw(NUMBERS)}" offset="{draw(NUMBERS)}"/>'
            )
        moving += [f"j{i}"] * (kind != "fixed")
        elements.append(joint(f"j{i}", parent, f"l{i}", kind, parts))
    base, tip = draw(st.permutations([side[-1] for side in sides]))
    return robot(*draw(st.permutations(elements))), base, tip


@given(trees())
def test_any_two_links_of_any_tree_agree_with_other_kinematics(read, tree):
    text, base, tip = tree
    problem = read(text, tip=tip, base=base, offset=(0.5, "-1/4", 2))
    frames.assert_agrees(problem, text, base, tip, (0.5, -0.25, 2))
    assert vouched(problem)


@given(trees(), st.sampled_from("xyz"), st.sampled_from([(0, 0, -1), (2, 0, 0), (1, -2, 2)]))
def test_so_does_the_angle_to_any_direction(read, tree, axis, aim):
    text, base, tip = tree
    problem = read(text, tip=tip, base=base, pointing={axis: aim}, cone=10)
    joints, names = frames.joints_of(text), [span.name for span in problem.variables]
    for point, (_, _, _, *tested) in frames.samples(problem):
        pose = frames.pose(joints, base, tip, dict(zip(names, point, strict=True)))
        g = np.linalg.norm(aim) * np.cos(np.pi / 18) - pose[:3, "xyz".index(axis)] @ aim
        assert tested == pytest.approx([g])


def test_the_example_agrees_and_has_stages():
    problem = Problem.example("arm6.urdf")
    assert problem == Problem.robot(ARM, tip="flange", base="base") == Problem.load(ARM)
    frames.assert_agrees(problem, example_text("arm6.urdf"), "base", "flange")
    for staged in (problem, problem.where("z >= 0"), Problem.robot(ARM, offset="0.1,0,0.1")):
        states = chain_of(staged, (0, 1, 2)).states
        assert len(states) >= len(staged.graph.variables) - 3


def test_nothing_is_multiplied_by_0_or_1(read):
    turning = joint(parts=f'{LIMIT}<axis xyz="0 0 -2"/><origin xyz="0 0 .5" rpy="0 -0 0.0"/>')
    problem = read(robot(turning, joint("k", "b", "c", "fixed", SHIFT)))
    expected = "variables.j = [-1, 2]\noutputs = {x = 'cos(j)', y = '-sin(j)', z = 0.5}"
    assert problem == Problem.parse(expected)


def test_numbers_are_exact_as_written(read):
    tilted = joint(kind="prismatic", parts=f'{LIMIT}<origin rpy="0 0 1.5708" xyz="0 0 0.1"/>')
    problem = read(robot(tilted), limits={"j": (1, 2)})
    assert problem.graph.select([2]).rational == Fraction(1, 10)
    assert vr.within(problem, {"x": ("-8e-6", "-3e-6")}).verdict == "proved"


def test_what_real_files_have(read):
    text = robot(
        '<link name="b"><visual><mesh filename="${path}/$(find x)"/></visual></link>',
        '<gazebo><sensor:camera xmlns:a="b" c:d="${e}"/><xacro:left/></gazebo>',
        '<transmission><joint name="j"><role>x</role></joint></transmission>',
        joint(parts=f"{LIMIT}<drake:parent link='c'/>"),
        joint("k", "b", "c", "fixed", '<axis xyz="0 0 0"/><origin xyz=" 0\n1\t0 "/>'),
        joint("free", "a", "elsewhere", "floating", '<origin xyz="${x}"/>'),
        "<!-- <joint name='j'/> -->",
    )
    prologue = "\ufeff\n<!-- © -->\n<?xml version='1.0' encoding='latin-1'?><!DOCTYPE robot>"
    expected = "variables.j = [-1, 2]\noutputs = {x = 0, y = 'cos(j)', z = 'sin(j)'}"
    assert (problem := read(prologue + text, tip="c")) == Problem.parse(expected)
    assert problem.warnings == ()


@pytest.mark.parametrize(
    ("kind", "limits", "shown", "endless"),
    [
        ("revolute", 'lower="0.5" upper="0.5"', "j = 0.5", False),
        ("revolute", 'upper="2"', "j ∈ [0, 2]", False),
        ("revolute", 'lower="-6.2832" upper="6.2832"', "j ∈ [-6.2832, 6.2832]", False),
        ("revolute", 'lower="-999999" upper="999999"', "j ∈ [-pi, pi]", True),
        ("revolute", 'lower="4" upper="999999"', "j ∈ [4, 999999]", False),
        ("prismatic", 'lower="-999999" upper="999999"', "j ∈ [-999999, 999999]", False),
        ("continuous", 'lower="0" upper="0"', "j ∈ [-pi, pi]", True),
    ],
)
def test_limits(read, kind, limits, shown, endless):
    text = robot(joint(kind=kind, parts=f"<limit {limits}/>"))
    problem = read(text, offset=(1, 2, 3))
    assert (spans(problem), problem.linkage.endless) == ([shown], ("j",) * endless)
    frames.assert_agrees(problem, text, "a", "b", (1, 2, 3))


@pytest.mark.parametrize(
    "limits",
    [
        {"waist": ("-pi/2", 4), "elbow": "pi/2", "hand_roll": (-200, 200)},
        ["waist=[-pi/2, 4]", "elbow = pi/2", "hand_roll=[-200,200]"],
    ],
)
def test_other_limits_and_a_locked_joint(limits):
    problem = Problem.robot(ARM, limits=limits, offset=(1, 2, 3))
    waist, _, elbow, *_, roll = spans(problem)
    assert (waist, elbow, roll) == ("waist ∈ [-pi/2, 4]", "elbow = pi/2", "hand_roll ∈ [-200, 200]")
    assert (problem.graph.variables, problem.linkage.endless) == ((0, 1, 3, 4, 5), ())
    frames.assert_agrees(problem, example_text("arm6.urdf"), "base", "flange", (1, 2, 3))


@pytest.mark.parametrize(("kind", "multiplier"), [("revolute", "0.5"), ("prismatic", "1")])
def test_one_turn_does_not_stand_for_all_if_a_follower_is_not_back(read, kind, multiplier):
    follower = joint("k", "b", "c", kind, f'<mimic joint="j" multiplier="{multiplier}"/>')
    with pytest.raises(InputError, match=r"not back in place .* --limit 'j=\[lo,hi\]'"):
        read(robot(joint(kind="continuous"), follower))
    wide = joint(parts='<limit lower="-999" upper="999"/>')
    assert spans(read(robot(wide, follower))) == ["j ∈ [-999, 999]"]


def test_joints_whose_names_suit_no_formula(read):
    names = ["arm/1", "arm_1", "x", "2nd", "sin", "θ", "x_l3", "a b" * 66]
    parts = f'{LIMIT}{SHIFT}<axis xyz="0 0 1"/>'
    problem = read(
        robot(*(joint(x, f"l{i}", f"l{i + 1}", parts=parts) for i, x in enumerate(names)))
    )
    variables = [span.name for span in problem.variables]
    assert variables[:-1] == ["arm_1_2", "arm_1", "x_2", "q_2nd", "q_sin", "θ", "x_l3"]
    assert problem.linkage.joints == tuple(names)
    assert vouched(problem)
    assert Problem.parse(problem.to_toml()) == problem


ONE, FORK = robot(joint()), robot(joint(), joint("k", "a", "c"))
MIMICS = [joint(i, "a", i, parts=f'<mimic joint="{i + 1}"/>') for i in range(40)]
LAUGHS = '<!DOCTYPE robot [<!ENTITY a "1 1"><!ENTITY b "&a;&a;">]>'


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (FORK, {}, r"--tip LINK .* 2 ends are 'b', 'c'"),
        (ONE, {"tip": "bb"}, r"the tip 'bb' is no link; did you mean 'b'"),
        (ONE, {"base": 3}, r"the base 3 is no link"),
        (ONE, {"base": "b"}, r"no joint moves between 'b' and 'b'"),
        (robot(joint(), joint("k", "c", "d")), {"base": "c", "tip": "b"}, "no joints lead from"),
        (robot(joint(parts="")), {}, r"line 2, joint 'j': it has no <limit.*--limit 'j=\[lo,hi\]'"),
        (robot(joint(parts='<limit effort="1"/>')), {}, "it has no <limit"),
        (robot(joint(parts='<limit lower="1"/>')), {}, "lower limit is above"),
        (robot(joint(parts='<limit lower="-inf" upper="inf"/>')), {}, "lower of <limit>: expected"),
        (robot(joint(kind="floating")), {}, "floating joint .* --base 'b'"),
        (robot(joint(kind="planar")), {}, "planar joint .* --base 'b'"),
        (robot(joint(kind="revolut")), {}, "did you mean 'revolute'"),
        (robot(joint(parts='<axis xyz="0 0 0"/>')), {}, "its axis is 0 0 0"),
        (robot(joint(parts='<origin xyz="0,1 0 0"/>')), {}, "xyz of <origin>: expected"),
        (robot(joint(parts='<origin rpy="0 0"/>')), {}, "rpy of <origin>: expected"),
        (robot(joint(parts='<origin xyz="1e99999 0 0"/>')), {}, "exponent may be at most"),
        (robot(joint(parts='<origin quat_xyzw="0 0 1 0"/>')), {}, "quat_xyzw .* not read"),
        (robot(joint(parts=SHIFT * 2)), {}, "it has <origin> on line 2 and on line 2"),
        (robot(joint(parts='<origin xyz="${l} 0 0"/>')), {}, "xacro robot.urdf.xacro > robot.urdf"),
        (robot(joint(), "<xacro:arm/>"), {}, "line 3: this is a xacro file"),
        (robot(joint(parts='<xacro:insert_block name="o"/>')), {}, "this is a xacro file"),
        (robot(joint(parts='<mimic joint="k"/>')), {}, "mimics 'k', which is no joint that moves"),
        (robot(joint(parts='<mimic joint="j"/>')), {}, "mimics 'j', which in turn follows it"),
        (robot(joint(), joint("j", "b", "c")), {}, "line 3: line 2 has a joint 'j' too"),
        (robot(joint(), joint("k", "c", "b")), {}, "cannot close a loop"),
        (robot(joint(), joint("k", "b", "a")), {}, "form a loop"),
        (robot(joint(), joint("k", "b", "a")), {"tip": "b"}, "form a loop"),
        (robot('<joint name="j"/>'), {}, "line 2: the joint has no <parent"),
        (robot(joint("a&#10;b")), {}, "cannot be a name"),
        (robot(joint(child="b" * 201)), {}, "at most 200 characters"),
        (robot(), {}, "no <joint>"),
        ("<model/>", {}, "starts with <robot>, not 'model'"),
        ("", {}, "line 1: this is not valid XML"),
        (robot(joint(), "<link>"), {}, "line 4: this is not valid XML: mismatched tag"),
        (robot(joint("&a;")), {}, "undefined entity"),
        (LAUGHS + ONE, {}, "never expanded"),
        ('<!DOCTYPE robot SYSTEM "other.dtd">' + ONE, {}, "never expanded"),
        (robot(*(joint(i, i, i + 1) for i in range(513))), {}, "at most 512 variables"),
        (robot(*(joint(i, i, i + 1, "fixed") for i in range(1001))), {}, "at most 1,000 joints"),
        (robot(*MIMICS), {"tip": "0"}, "at most 32 joints may mimic each other"),
        (robot(joint(parts=f'{LIMIT}<axis xyz="1e9999 1e-9999 0"/>')), {}, "urdf: an exact const"),
        (FORK, {"tip": "b", "limits": "k=0"}, "'k', which is no joint that moves by itself"),
        (ONE, {"limits": ["j=0", "j=1"]}, "'j' is given limits twice"),
        (ONE, {"limits": "j=[2,1]"}, "limits: 'j': the limits are reversed"),
        (ONE, {"limits": [(0, 1)]}, r"limits: cannot read \(0, 1\)"),
        (ONE, {"offset": "0,1"}, "offset: expected three numbers"),
        (ONE, {"offset": (0, 0, float("nan"))}, "offset: .*not a finite number"),
        (ONE, {"cone": 5}, "a cone needs a direction"),
        (ONE, {"pointing": "w=0,0,1"}, "name one of x, y and z"),
        (ONE, {"pointing": "0,0,1"}, "write it like 'z=0,0,-1'"),
        (ONE, {"pointing": "z=0,0,0"}, "the direction is 0"),
        (ONE, {"pointing": "z=sin(pi),0,0"}, "the direction is 0"),
        (ONE, {"pointing": "z=0,0,1", "cone": 181}, "from 0 to 180 degrees"),
        (ONE, {"pointing": "z=0,0,1", "cone": "-1"}, "from 0 to 180 degrees"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def tip_axis(problem, point, axis):
    joints = frames.joints_of(example_text("arm6.urdf"))
    values = {span.name: value for span, value in zip(problem.variables, point, strict=True)}
    return frames.pose(joints, "base", "flange", values)[:3, "xyz".index(axis)]


DIRECTIONS = [("z", (0, 0, -1)), ("x", (1, -2, 0.5)), ("y", (-3, 0, 1))]


@pytest.mark.parametrize(("axis", "direction"), DIRECTIONS)
def test_pointing_is_two_independent_equalities_and_a_side(axis, direction):
    problem = Problem.robot(ARM, pointing={axis: direction}, limits={"waist": 0})
    assert problem.pins == (0, 0, 2, 2, -1)
    points, values = zip(*frames.samples(problem, 8), strict=True)
    axes = np.array([tip_axis(problem, point, axis) for point in points])
    constraints = np.array(values)[:, [3, 5, 7]]
    forms = np.linalg.lstsq(axes, constraints)[0].T
    np.testing.assert_allclose(axes @ forms.T, constraints, atol=1e-12)
    np.testing.assert_allclose(forms[:2] @ direction, 0, atol=1e-12)
    np.testing.assert_allclose(-forms[2], direction, atol=1e-12)
    assert np.linalg.matrix_rank(forms, tol=1e-3) == 3


@pytest.mark.parametrize(("axis", "direction"), DIRECTIONS)
@pytest.mark.parametrize("cone", [40, "90", 120.5])
def test_a_cone_holds_the_directions_within_its_angle(axis, direction, cone):
    problem = Problem.robot(ARM, pointing={axis: direction}, cone=cone)
    for point, (*_, g) in frames.samples(problem):
        room = tip_axis(problem, point, axis) @ direction
        assert g == pytest.approx(
            np.linalg.norm(direction) * np.cos(np.radians(float(cone))) - room
        )


def test_a_vertical_direction_is_asked_for_beyond_the_waist():
    problem = Problem.robot(ARM, pointing="z=0,0,-1")
    assert problem.graph.select(range(3, 8)).variables == (1, 2, 3, 4)
    for point, values in frames.samples(problem):
        x, y, z = tip_axis(problem, point, "z")
        assert [np.hypot(values[3], values[5]), values[7]] == pytest.approx([np.hypot(x, y), z])
    assert 0 in Problem.robot(ARM, pointing="z=0,1e-30,-1").graph.select(range(3, 8)).variables


def test_a_cone_of_no_width_is_the_direction():
    assert Problem.robot(ARM, pointing="z=0,0,1", cone=0) == Problem.robot(ARM, pointing="z=0,0,1")


def test_an_equality_that_always_holds_is_left_out(read):
    assert read(ONE, pointing="z=0,1,1").pins == (0, 0, -1)
    assert read(ONE, pointing="x=2,0,0").constraints == ()
    assert vr.bounds(read(ONE, pointing="x=-1,0,0")).empty


def test_the_statement_names_the_robot_also_from_its_certificate():
    problem = Problem.robot(ARM, tip="wrist", base="turret")
    data = vr.avoids(problem, {"x": (2, 3)}).certificate.to_bytes()
    result = vr.check(vr.Certificate.from_bytes(data))
    for words in (
        "the origin of a robot's link wrist, in the frame of its link turret",
        "are turret, upper_arm, elbow_block, forearm, wrist.",
        "are shoulder, elbow, forearm_roll, wrist_pitch.",
        "z_upper_arm = cos(elbow)*0.36 + sin(elbow)*0.035 + 0.4",
        "Collisions are not modelled",
    ):
        assert words in result.statement
    assert "collisions are not modelled" in repr(result)
