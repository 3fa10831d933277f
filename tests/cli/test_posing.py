"""The flags that pose a problem mean the same for every command."""

import json
import shlex
from pathlib import Path

import pytest

from verirange import Problem
from verirange.cli import main

FLAGS = (
    "--tip hand --base turret --offset -0.1,0,0 --limit 'elbow=[0,pi/2]' --limit hand_roll=0 "
    "--pointing z=1,0,0 --cone 60 --where 'z >= 0' --where -x<=1"
)
OPTIONS = {"offset": ("-0.1", 0, 0), "limits": {"elbow": (0, "pi/2"), "hand_roll": 0}}
ROBOT = Problem.robot("example:arm6.urdf", "hand", "turret", pointing="z=1,0,0", cone=60, **OPTIONS)
POSED = ROBOT.where("z >= 0").where("-x <= 1")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        assert main(shlex.split(line)) == code
        printed = capsys.readouterr()
        return printed.err if code == 2 else printed.out

    Path("arm.URDF").write_text(run("examples arm6.urdf"))
    return run


def test_convert_prints_or_writes(run):
    text = run(f"convert arm.URDF {FLAGS}")
    assert Problem.parse(text) == POSED
    assert json.loads(run(f"convert example:arm6.urdf {FLAGS} --json")) == {"text": text}
    assert run(f"convert arm.URDF {FLAGS} --output arm.toml") == ""
    assert Path("arm.toml").read_text() == text


def test_convert_takes_the_flags_for_any_problem(run):
    text = run("convert example:drift --worst-case --where 'x <= w'")
    assert Problem.parse(text) == Problem.example("drift").worst_case().where("x <= w")


def test_a_certificate_is_checked_against_the_robot_with_its_flags(run):
    summary = run(f"avoids arm.URDF {FLAGS} --target 'x=[5,6]' --certificate a.cert")
    assert "Collisions are not modelled" in summary
    assert "link hand" in run(f"check a.cert --problem arm.URDF {FLAGS}")
    refusal = run("check a.cert --problem arm.URDF", 1)
    assert "another problem" in refusal and "the same tip, offset" in refusal
    assert "another problem" in run(f"check a.cert --problem arm.URDF {FLAGS} --cone 61", 1)
    assert "--tip needs --problem" in run("check a.cert --tip hand", 2)
    run(f"convert arm.URDF {FLAGS} --output arm.toml")
    run("check a.cert --problem arm.toml")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("range example:arm2 --tip hand", "--tip is for a robot's .urdf file"),
        ("bounds arm6.urdf", "the built-in example is example:arm6.urdf"),
        ("range arm.URDF --where 'h >= 0'", "unknown name 'h'"),
        ("convert arm.URDF --output arm.URDF", "already reads or writes that file"),
        ("convert arm.urdf.xacro", "this is a xacro file"),
    ],
)
def test_refusals(run, line, message):
    Path("arm.urdf.xacro").write_text("<robot><xacro:include filename='x'/></robot>")
    assert message in run(line, 2)
