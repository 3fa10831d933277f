"""A file is known by what it holds, and a format that is not read is named."""

import re
from pathlib import Path

import pytest

from verirange import InputError, Problem
from verirange.cli import main

FAULTS = Path(__file__).parents[1] / "faults"
MINIBEX = "// a disc\nConstants\n r = 1;\nVariables\n x in [-1, 1];\nConstraints\n x^2 <= r;\nend"
OTHERS = [
    ('<mujoco model="a"><worldbody/></mujoco>', "an MJCF file .* export the model as URDF"),
    ("<!-- a -- b --><mujoco>", "an MJCF file"),
    ('<?xml version="1.0"?>\n<sdf version="1.6"/>', "an SDF file .* export the model as URDF"),
    ("<!DOCTYPE html>\n<html><br></html>", "a web page; download the raw file"),
    ('<robot><xacro:include filename="a"/></robot>', "a xacro file; expand it first"),
    ('<robot><macro name="a"/></robot>', "a xacro file; expand it first"),
    ('<robot><group name="arm"/></robot>', "an SRDF file .* give the robot's URDF"),
    (MINIBEX, r"a Minibex file .* limits under \[variables\]"),
    ("variables x[2];\nminimize x(1);", "a Minibex file"),
    ("function f(x)\n  return x^2;\nend", "a Minibex file"),
    (
        "; a\n(set-logic QF_NRA)\n(assert (> x 0))",
        r"an SMT-LIB file, .* limits under \[variables\]",
    ),
    ("(declare-const x Real)", "an SMT-LIB file"),
    ("(FPCore (x) x)", "FPCore, .* ends in .fpcore"),
]


@pytest.mark.parametrize(("text", "message"), OTHERS)
@pytest.mark.parametrize("name", ["a.xml", "a.urdf", "a.toml", "a"])
def test_another_format_is_named_whatever_the_files_name(tmp_path, capsys, name, text, message):
    (path := tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"this is {message}"):
        Problem.load(path)
    assert main(["bounds", str(path), "--tip", "hand"]) == 2
    assert re.search(f"this is {message}", capsys.readouterr().err)


@pytest.mark.parametrize(
    "text",
    [
        "variables\nx = [0, 1]\noutputs\ny = 'x'",
        "[variables]\nx = [0, 1];\n[outputs]\nfunction f = 'x'\nend",
    ],
)
def test_a_faulty_problem_file_keeps_its_own_error(text):
    with pytest.raises(InputError, match=r"<text>, line \d"):
        Problem.parse(text)


def test_a_urdf_may_have_any_name(capsys):
    path = FAULTS / "arm.xml"
    assert Problem.load(path, limits="elbow=0") == Problem.robot(path, limits="elbow=0")
    assert main(["convert", str(path), "--tip", "fore"]) == 0
    assert Problem.parse(capsys.readouterr().out) == Problem.robot(path, "fore")
    with pytest.raises(InputError, match=r"this is a URDF; give its file to Problem\.robot"):
        Problem.parse(path.read_text())


def test_commas_in_a_urdf(tmp_path):
    with pytest.raises(InputError, match=r"line 7, .* '0 0 0,25'; it has a decimal comma"):
        Problem.load(FAULTS / "comma.urdf")
    text = (FAULTS / "arm.xml").read_text().replace("0 0 0.25", "0, 0, 0.25")
    (path := tmp_path / "a.urdf").write_text(text)
    with pytest.raises(InputError, match="put spaces between the numbers"):
        Problem.load(path)
