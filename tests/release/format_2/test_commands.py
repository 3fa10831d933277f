"""A script written against each flag and JSON key that docs/commands.md gained keeps working."""

import math

import pytest
import trimesh

import verirange as vr

from .facts import CORES, CRANE, STORED, checked, path_of, recorded

DISC, DRIFT, BALL = (STORED / f"{name}.toml" for name in ("disc", "drift", "ball"))
POSED = {
    "cores-halving": (CORES, "--name", "halving", "--limit", "x=[1,2]", "--limit", "n=3"),
    "cores-product": (CORES, "--name", "product"),
    "crane-floor": (CRANE, "--tip", "hook", "--where", "z >= 1"),
    "crane-pointing": (
        *(CRANE, "--tip", "hook", "--base", "foot", "--offset", "0.25,0,0"),
        *("--limit", "rock=0", "--limit", "extend=[1,3]", "--pointing", "x=1,0,0", "--cone", "30"),
    ),
    "drift-worst": (DRIFT, "--worst-case"),
}
SEARCHES = {
    "range": ("--gap", "0.3"),
    "bounds": ("--tolerance", "0.01"),
    "contains": ("--target", "y=1.125"),
    "within": ("--target", "y=[0.875, 2]"),
    "avoids": ("--target", "y=0.5"),
}


@pytest.mark.parametrize("name", POSED)
def test_check_takes_the_flags_that_pose_the_problem(ask, name):
    found = ask("check", path_of(name), "--problem", *POSED[name])
    assert (found["valid"], found["steps"]) == (True, recorded()[name]["facts"]["steps"])


def test_check_needs_the_same_flags_as_the_search(ask):
    assert ask("check", path_of("drift-worst"), "--problem", DRIFT, code=1)["valid"] is False


@pytest.mark.parametrize("name", POSED)
def test_convert_states_the_very_same_problem(ask, name):
    assert vr.Problem.parse(ask("convert", *POSED[name])["text"]) == checked(name).problem


def test_convert_prints_or_writes(ask, run, tmp_path):
    assert ask("convert", DISC, "--output", "a.toml")["output"] == "a.toml"
    text = (tmp_path / "a.toml").read_text("utf-8")
    assert run("convert", DISC) == (0, text)
    assert "lean" in text
    assert vr.Problem.parse(text) == vr.Problem.load(DISC)


@pytest.mark.parametrize("command", SEARCHES)
def test_every_search_is_posed_by_flags_and_has_a_statement(ask, command):
    posed = ("--worst-case", "--where", "y >= 1", "--where", "x <= 0.95")
    found = ask(command, DRIFT, *posed, *SEARCHES[command], "--certificate", "a.cert")
    problem = vr.Problem.load(DRIFT).worst_case().where("y >= 1").where("x <= 0.95")
    assert found["statement"] == vr.check("a.cert", problem).statement


def test_a_search_takes_a_robot(ask):
    targets = ("--target", "x=3", "--target", "y=0.5", "--target", "z=0.5")
    found = ask("contains", *POSED["crane-pointing"], *targets)
    assert list(found["inputs"]) == ["rock", "slew", "luff", "extend"]
    assert found["inputs"]["extend"] == pytest.approx([math.sqrt(9.5) - 0.25] * 2)


def test_bounds_of_every_core(ask):
    cores = ask("bounds", CORES, "--tolerance", "0.01", code=3)["cores"]
    assert list(cores) == ["product", "halving"]
    assert isinstance(cores["halving"]["error"], str)

    cores = ask("bounds", CORES, "--tolerance", "0.01", "--limit", "x=[1,2]", "--limit", "n=3")
    brackets = [core["outputs"]["f"]["max"] for core in cores["cores"].values()]
    assert [lo <= 0.25 <= hi for lo, hi in brackets] == [True, True]


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("disc-window", "coverage"),
        ("disc-range", "coverage"),
        ("disc-contains", "inputs"),
        ("cone-contains", "inputs"),
        ("disc-within", "inputs"),
    ],
)
def test_the_new_keys_of_check(ask, name, key):
    assert ask("check", path_of(name))[key] == recorded()[name]["facts"][key]


def test_coverage(ask):
    lo, hi = ask("range", DRIFT, "--window", "y=[0, 0.5]")["coverage"]
    assert 0.45 < lo <= 0.5 <= hi < 0.55
    assert ask("range", DRIFT)["coverage"] is None


def test_the_shape_of_a_matrix(ask):
    assert ask("rank", STORED / "wide.csv")["shape"] == [2, 3]
    assert ask("check", path_of("wide-rank"))["shape"] == [2, 3]


def test_an_undecided_answer_has_no_statement(ask, tmp_path):
    text = "[variables]\nx = [0, 1]\n[outputs]\ny = 'sin(x)^2 + cos(x)^2 - 1'"
    (tmp_path / "a.toml").write_text(text)
    found = ask("within", "a.toml", "--target", "y=0", "--time-limit", "0.1", code=3)
    assert (found["statement"], found["inputs"]) == (None, None)


def test_meshes(ask, tmp_path):
    ask("range", BALL, "--gap", "60%", "--mesh", "inner.stl", "--outer-mesh", "outer.ply")
    inner, outer = (trimesh.load_mesh(tmp_path / name) for name in ("inner.stl", "outer.ply"))
    assert 0 < inner.volume < math.pi / 6 < outer.volume


def test_a_file_that_cannot_be_written_leaves_the_others(ask, tmp_path, monkeypatch):
    def full(*_):
        raise vr.InputError("the disk is full")

    monkeypatch.setattr(vr.Range, "save_boxes", full)
    found = ask("range", DRIFT, "--boxes", "a.npz", "--certificate", "a.cert", code=2)
    assert "the disk is full" in found["error"]
    assert vr.check(tmp_path / "a.cert").volume.lo == found["inner_volume"]


def test_examples(ask, tmp_path):
    listed = ask("examples")
    assert "disc" in listed["examples"]
    assert "arm6.urdf" in listed["robots"]

    robot = ask("examples", "arm6.urdf")
    assert robot["name"] == "arm6.urdf"
    (tmp_path / "a.urdf").write_text(robot["text"], "utf-8")
    built_in = ask("convert", "example:arm6.urdf", "--tip", "flange")["text"]
    assert vr.Problem.parse(built_in) == vr.Problem.robot("a.urdf", "flange")


@pytest.mark.parametrize(
    "arguments",
    [
        ("convert", CRANE),
        ("convert", CRANE, "--tip", "hook", "--offset", "1,2"),
        ("convert", CORES),
        ("convert", CORES, "--name", "absent"),
        ("convert", DISC, "--tip", "hook"),
        ("convert", DISC, "--where", "absent >= 0"),
        ("range", DISC, "--mesh", "a.stl"),
    ],
)
def test_bad_input(ask, arguments):
    assert isinstance(ask(*arguments, code=2)["error"], str)
