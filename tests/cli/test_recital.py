"""A verdict answers the question that was typed, and its summary says which that was."""

import json
import shlex
from pathlib import Path

import pytest

from verirange import InputError, Problem
from verirange.cli import main

ARM = "example:arm6.urdf"
FLAGS = (
    "--tip hand --base turret --offset 0,0,0.1 --limit 'elbow=[0,90deg]' --limit hand_roll=0 "
    "--pointing z=1,0,0 --cone 60 --where 'z >= 0' --where 'x <= 1'"
)
RECITAL = """\
Tip: hand. Base: turret.
Offset: 0,0,0.1, in the tip's frame.
Direction: pointing z=1,0,0, within a cone of 60 (in degrees).
Limits: elbow=[0,90deg]; hand_roll=0.
Where: z >= 0; x <= 1.
"""
CORES = "(FPCore a (x) (+ x 1)) (FPCore b (x) (* x 2))"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("two.fpcore").write_text(CORES)

    def run(line):
        return main(shlex.split(line)), *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    "verb", ["range", "bounds", *(f"{x} --target x=0.3" for x in ("contains", "within", "avoids"))]
)
def test_every_summary_names_all_that_posed_the_problem(run, verb):
    assert RECITAL in run(f"{verb} {ARM} {FLAGS} --time-limit 0")[1]


def test_so_does_that_of_a_proof_and_its_check(run):
    code, out, _ = run(f"avoids {ARM} {FLAGS} --target x=5 --certificate a.cert")
    assert code == 0 and RECITAL in out
    assert RECITAL in run(f"check a.cert --problem {ARM} {FLAGS}")[1]
    alone = run("check a.cert")[1]
    for words in ("a point fixed to a robot's link hand", "its link turret", "elbow ∈ [0, pi/2]"):
        assert words in alone
    for words in ("where1: 0 ≤ z", "where2: x ≤ 1", "an axis of the tip stays within a cone"):
        assert words in alone


def test_defaults_and_other_kinds_of_file(run):
    assert "\nTip: flange. Base: base.\nThe proof" in run(f"avoids {ARM} --target x=5")[1]
    out = run("bounds example:drift --worst-case --where 'x <= w' --tolerance 1%")[1]
    assert "\nWhere: x <= w.\nWorst case: any disturbances are taken as variables.\n" in out
    assert "\nCore: b.\nLimits: x=[0,1].\n" in run("bounds two.fpcore --name b --limit x=[0,1]")[1]
    assert "\nLimits: x=[0,1].\nOf 2 cores" in run("bounds two.fpcore --limit x=[0,1]")[1]


@pytest.mark.parametrize("second", ["z=0,0,1", "x=1,0,0"])
def test_a_second_direction_is_refused(run, second):
    code, out, err = run(f"contains {ARM} --pointing z=0,0,-1 --pointing {second} --target x=0.4")
    assert (code, out) == (2, "")
    assert "--pointing: given twice" in err
    for pointing in (["z=0,0,-1", second], {"z": (0, 0, -1), "x": (1, 0, 0)}):
        with pytest.raises(InputError, match="only one axis can be given a direction"):
            Problem.robot(ARM, pointing=pointing)


@pytest.mark.parametrize(
    ("line", "flag", "first", "last"),
    [
        (f"avoids {ARM} --target x=5", "--tip", "wrist", "hand"),
        (f"avoids {ARM} --target x=5", "--base", "base", "turret"),
        (f"avoids {ARM} --target x=5", "--offset", "0,0,9", "-1,0,0"),
        (f"convert {ARM} --pointing z=0,0,1", "--cone", "5", "20"),
        (f"convert {ARM}", "--tip", "wrist", "hand"),
        ("bounds two.fpcore --limit x=[0,1]", "--name", "a", "b"),
        ("bounds example:linear", "--tolerance", "0.5", "0.1"),
        ("range example:linear", "--outputs", "u", "v"),
        ("range example:linear", "--gap", "0.1", "0.5"),
        ("range example:linear", "--method", "bisection", "tiles"),
    ],
)
def test_the_last_wins_with_a_note(run, line, flag, first, last):
    note = f"Dropped {flag} {first}: only the last counts, {flag} {last}."
    twice = f"{line} {flag} {first} {flag} {last}"
    assert f"Note: {note}\n" in run(twice)[2]
    found, once = (json.loads(run(f"{x} --json")[1]) for x in (twice, f"{line} {flag} {last}"))
    assert found.pop("notes") == [*once.pop("notes", []), note]
    assert found | {"seconds": 0} == once | {"seconds": 0}


def test_so_it_does_in_a_check(run):
    run("bounds example:linear --certificate a.cert")
    code, out, _ = run("check a.cert --problem example:arm2 --problem example:linear --json")
    assert code == 0 and "Dropped --problem example:arm2" in json.loads(out)["notes"][0]


def test_the_same_value_twice_drops_nothing(run):
    assert run(f"avoids {ARM} --target x=5 --tip hand --tip hand")[::2] == (0, "")


@pytest.mark.parametrize(
    "line",
    [
        "avoids example:linear --target u=9 --target u=8",
        "range example:linear --window u=[0,1] --window u=[0,2]",
        f"bounds {ARM} --limit elbow=0 --limit elbow=1",
        "bounds two.fpcore --limit x=0 --limit x=1",
    ],
)
def test_a_name_twice_is_refused(run, line):
    code, _, err = run(line)
    assert code == 2 and "twice" in err


def test_a_warning_goes_with_the_verdict_in_every_output(run):
    posed, words = f"{ARM} --limit waist=[-45,45]", "Angles that look like degrees"
    asked, checked = (
        f"avoids {posed} --target x=5 --certificate a.cert",
        f"check a.cert --problem {posed}",
    )
    for line in (asked, checked, f"contains {posed} --target x=0.3 --time-limit 0"):
        assert "".join(run(line)[1:]).count(words) == 1
        assert f"\nWarning: {words}" in run(line)[1]
        assert json.loads(run(f"{line} --json")[1])["notes"][0].startswith(words)
    assert f"Warning: {words}" in run(f"convert {posed}")[2]
    assert json.loads(run(f"convert {posed} --json")[1])["notes"][0].startswith(words)
