"""Robots that are read as they are written, with a warning that they may not be meant so."""

from pathlib import Path

import numpy as np
import pytest

import verirange as vr
from verirange import InputError, Problem

FAULTS = Path(__file__).parents[2] / "faults"
ARM = "example:arm6.urdf"
SMALL = (FAULTS / "arm.xml").read_text()
ELBOW = '<limit lower="-0.5" upper="2.5"'


@pytest.fixture
def changed(tmp_path):
    def changed(old, new, **options):
        assert old in SMALL
        (path := tmp_path / "r.urdf").write_text(SMALL.replace(old, new))
        return Problem.robot(path, **options)

    return changed


def only_warning(problem):
    (warning,) = problem.warnings
    return warning


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("degrees", "degrees were taken as radians: the limits of 'shoulder' (line 7), the"),
        ("capital", "line 17: the element 'Origin' is not read; did you mean <origin>?"),
        ("misspelt", "line 19: the attribute 'uper' of <limit> is not read; did you mean 'upper'?"),
        ("stray-parent", "2 roots, 'base', 'uper', where a URDF has one"),
        ("stray-parent", "No <link> is named 'uper'; did you mean 'upper'?"),
    ],
)
def test_the_warning_goes_with_the_verdict(name, words):
    answer = vr.avoids(Problem.robot(FAULTS / f"{name}.urdf", "tool").where("x >= 0"), {"x": 5})
    assert answer.verdict == "proved"
    assert words in answer.notes[0]


def test_a_point_that_only_radians_reach_is_proved_with_a_warning():
    behind = {"x": -0.4, "y": 0.3, "z": 0.3}
    answer = vr.contains(Problem.robot(ARM, "wrist", limits="waist=[-45,45]"), behind)
    assert answer.verdict == "proved"
    assert "the limits given for 'waist'. For degrees, write [-45deg,45deg]." in answer.notes[0]
    meant = Problem.robot(ARM, "wrist", limits=["waist=[-45deg,45deg]", "shoulder=[0,60deg]"])
    assert meant == Problem.robot(
        ARM, "wrist", limits={"waist": "[-pi/4,pi/4]", "shoulder": (0, "pi/3")}
    )
    assert meant.warnings == ()


@pytest.mark.parametrize(
    "limits", [(-10, 10), 90, (0, 22.5), (-180, 180), (-360.0, 360.0), (0, 720)]
)
def test_given_limits_in_degrees(limits):
    assert "given for 'elbow'" in only_warning(Problem.robot(ARM, limits={"elbow": limits}))


@pytest.mark.parametrize(
    "limits",
    [(-6.3, 7), (-12.57, 12.6), (0, "30*pi"), (0, "720deg"), np.radians([-610, 610]), (-1e6, 1e6)],
)
def test_given_limits_in_radians(limits):
    assert Problem.robot(ARM, limits={"elbow": limits}).warnings == ()


@pytest.mark.parametrize("end", ["15", "166.003", "170", "180", "360", "400"])
def test_a_files_limits_in_degrees(changed, end):
    limit = f'<limit lower="-{end}" upper="{end}"'
    assert "the limits of 'elbow' (line 14)" in only_warning(changed(ELBOW, limit))
    assert changed(ELBOW, limit, limits="elbow=[0,1]").warnings == ()
    assert changed(ELBOW, limit, tip="upper").warnings == ()


@pytest.mark.parametrize(
    "end", ["6.9813", "10", "12.566", "13", "18.85", "47.12", "999999", "1e16"]
)
def test_a_files_limits_in_radians(changed, end):
    assert changed(ELBOW, f'<limit lower="-{end}" upper="{end}"').warnings == ()


def test_a_joint_that_slides_has_no_angles(changed):
    slides = changed('"revolute"', '"prismatic"', limits="elbow=[0,90]")
    assert slides.where("elbow <= 45").warnings == ()


def test_a_files_other_angles_in_degrees(changed):
    assert "the rpy of 'shoulder'" in only_warning(changed('rpy="0 0 0"', 'rpy="0 -90 0"'))
    assert changed('rpy="0 0 0"', 'rpy="6.2832 -4.71 7.854"').warnings == ()
    mimic = f'<mimic joint="shoulder" offset="30"/>{ELBOW}'
    assert "the mimic offset of 'elbow'" in only_warning(changed(ELBOW, mimic))


@pytest.mark.parametrize(
    "text", ["waist <= 45", "-30 <= elbow + shoulder <= 1", "abs(waist) == 90"]
)
def test_a_constraint_in_degrees(text):
    assert f"the constraint {text!r}" in only_warning(Problem.robot(ARM).where(text))


@pytest.mark.parametrize(
    "text", ["waist <= 45deg", "degrees(waist) <= 45", "z <= 45", "waist <= 2"]
)
def test_a_constraint_in_radians(text):
    assert Problem.robot(ARM).where(text).warnings == ()


def cone(angle):
    return Problem.robot(ARM, pointing="z=0,0,-1", cone=angle)


@pytest.mark.parametrize("angle", ["pi/6", "pi/7", np.radians(12), "0.349", 1.57])
def test_a_cone_in_radians(angle):
    assert "radians were taken as degrees: the cone" in only_warning(cone(angle))


@pytest.mark.parametrize("angle", [1e-4, 0.1, 0.25, 0.5, 1, 1.5, 2, 3, 5, 20, "degrees(pi/6)"])
def test_a_cone_in_degrees(angle):
    assert cone(angle).warnings == ()


def test_a_cone_with_deg_is_not_converted_twice():
    assert cone("20deg") == cone(" 20 deg ") == cone(20)
    with pytest.raises(InputError, match="cone: this is in degrees already"):
        cone("2*10deg")


TABLE = [(1, 90, 30, (-170, 170)), {"alpha": -45, "theta": "22.5deg", "d": (0, 90), "offset": 15}]


def test_a_table_in_degrees():
    exact = [
        (1, "pi/2", 30, ("-17*pi/18", "17*pi/18")),
        {"alpha": "-45deg", "theta": "pi/8", "d": (0, 90), "offset": 15},
    ]
    problem = Problem.from_dh(TABLE, degrees=True)
    assert problem == Problem.from_dh(exact)
    assert problem.warnings == Problem.from_dh(exact).warnings == ()
    turned = Problem.from_dh([{"a": 1, "theta": "[0, 90deg]", "offset": -90}], degrees=True)
    assert turned == Problem.from_dh([{"a": 1, "theta": (0, "pi/2"), "offset": "-pi/2"}])


def test_a_table_in_the_other_unit():
    warning = only_warning(Problem.from_dh(TABLE))
    assert (
        "alpha in row 1, theta in row 1, alpha in row 2. For degrees, give degrees=True" in warning
    )
    warning = only_warning(Problem.from_dh([(1, np.pi / 2, 0, (0, "pi"))], degrees=True))
    assert "taken as degrees: alpha in row 1, theta in row 1." in warning


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('<origin xyz="0.4', '<orgin xyz="0.4', "'orgin' is not read; did you mean <origin>?"),
        ('<origin xyz="0.4', '<pose xyz="0.4', "'pose' is not read; did you mean <origin>?"),
        ('xyz="0.4', 'XYZ="0.4', "'XYZ' of <origin> is not read; did you mean 'xyz'?"),
        ('xyz="0.4', 'xzy="0.4', "'xzy' of <origin> is not read; did you mean 'xyz'?"),
        ('xyz="0.4', 'pos="0.4', "'pos' of <origin> is not read; did you mean 'xyz'?"),
        ("rpy=", "ypr=", "'ypr' of <origin> is not read; did you mean 'rpy'?"),
        ("rpy=", "rpy_deg=", "'rpy_deg' of <origin> is not read; did you mean 'rpy'?"),
        ('upper="2.5"', 'max="2.5"', "'max' of <limit> is not read; did you mean 'upper'?"),
        ("<axis", "<axes", "'axes' is not read; did you mean <axis>?"),
        ('<axis xyz="0 0 1"/>', "<axis>0 0 1</axis>", "what stands inside <axis> is not read"),
        ('<axis xyz="0 0 1"/>', "<axis><xyz/></axis>", "what stands inside <axis> is not read"),
        ('"fixed"', '"fixed" xyz="1 0 0"', "'xyz' of <joint> is not read"),
        (ELBOW, f'<mimick joint="shoulder"/>{ELBOW}', "did you mean <mimic>?"),
        (ELBOW, f'<mimic joint="shoulder" multipler="2"/>{ELBOW}', "did you mean 'multiplier'?"),
        ("</robot>", "<Joint/></robot>", "the element 'Joint' is not read; did you mean <joint>?"),
        (
            '<child link="tool"',
            '<child link="Tool"',
            "No <link> is named 'Tool'; did you mean 'tool'",
        ),
        ("</robot>", '<link name="camera"/></robot>', "2 roots, 'base', 'camera',"),
    ],
)
def test_a_near_miss(changed, old, new, words):
    assert words in changed(old, new).warnings[0]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (ELBOW, f'{ELBOW} acceleration="1" jerk="1" power="1" drake:lower="0"'),
        (ELBOW, f"<dynamics/><calibration/><safety_controller/><joint_properties/>{ELBOW}"),
        ("<axis", '<axis rpy="0 0 0"'),
        ('"fixed"', '"fixed" dont_collapse="true"'),
        ("</robot>", "<gazebo/><material/><mujoco/><loop_joint/><joint_state/><sensor/></robot>"),
    ],
)
def test_an_extension_is_none(changed, old, new):
    assert changed(old, new).warnings == ()


def test_a_near_miss_off_the_arm_does_not_matter():
    assert Problem.robot(FAULTS / "capital.urdf", "upper").warnings == ()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<limit", "<Limit", r"no <limit .*\n.* did you mean <limit>\?"),
        ("<parent", "<parnet", r"no <parent .*\n.* did you mean <parent>\?"),
        ('<parent link="upper"', '<parent link="uper"', r"2 ends .*\n.* did you mean 'upper'\?"),
    ],
)
def test_a_refusal_tells_of_the_slip_behind_it(changed, old, new, message):
    with pytest.raises(InputError, match=message):
        changed(old, new)
