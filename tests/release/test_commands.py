"""A script written against each flag, exit code and JSON key of docs/commands.md keeps working."""

import gzip
import json
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from distributed import LocalCluster

import verirange as vr

from .facts import STORED, recorded

RING, SOLID, GAIN, POLE = (STORED / f"{x}.toml" for x in ("ring", "solid", "gain", "pole"))
COMMON = {"steps", "seconds", "stopped", "notes"}
KEYS = {
    "range": {"outputs", "inner_volume", "outer_volume", "gap"},
    "bounds": {"outputs", "empty"},
    "query": {"question", "verdict", "witness"},
    "rank": {"rank", "rows", "columns", "upper_bound", "optimal", "optimal_for"},
}
SEARCHES = {
    "range": ("range", RING, "--gap", "0.3"),
    "bounds": ("bounds", RING, "--tolerance", "0.01"),
    "contains": ("contains", RING, "--target", "x=1.5", "--target", "y=0"),
    "within": ("within", RING, "--target", "x=[-inf, 3]"),
    "avoids": ("avoids", RING, "--target", "x=[3, inf]"),
}


@pytest.mark.parametrize("command", SEARCHES)
def test_the_flags_of_every_search(ask, command):
    limits = ("--time-limit", "60", "--memory-limit", "2000", "--jobs", "1")
    made = ask(*SEARCHES[command], *limits, "--certificate", "a.cert")
    keys = KEYS.get(command, KEYS["query"])
    assert made.keys() >= keys | COMMON
    assert made["stopped"] == {"range": "gap", "bounds": "tolerance"}.get(command, "decided")
    assert isinstance(made["seconds"], float)
    assert isinstance(made["notes"], list)

    checked = ask("check", "a.cert", "--problem", RING)
    assert all(checked[key] == made[key] for key in {*keys, "steps"})


@pytest.mark.parametrize(
    ("command", "name", "start"),
    [("range", "a.png", b"\x89PNG"), ("bounds", "a.pdf", b"%PDF"), ("within", "a.svg", b"<?xml")],
)
def test_plots(run, tmp_path, command, name, start):
    assert run(*SEARCHES[command], "--plot", name)[0] == 0
    assert (tmp_path / name).read_bytes().startswith(start)


def test_several_cores(ask, tmp_path):
    ask(*SEARCHES["range"], "--certificate", "alone.cert")
    alone = (tmp_path / "alone.cert").read_bytes()

    def agrees(*flags):
        ask(*SEARCHES["range"], "--certificate", "a.cert", *flags)
        assert (tmp_path / "a.cert").read_bytes() == alone
        assert ask("check", "a.cert", *flags)["valid"] is True

    agrees("--jobs", "2")
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        agrees("--scheduler", cluster.scheduler_address)


def test_range(ask):
    window = ("--window", "z=[0, 0.5]", "--window", "x=[0, 1/2]")
    found = ask("range", SOLID, "--outputs", "x,z", *window, "--gap", "5%", "--boxes", "a.npz")
    assert found["outputs"] == ["x", "z"]
    assert found["inner_volume"] <= 0.25 <= found["outer_volume"]
    assert found["gap"] <= 0.05
    with np.load("a.npz") as saved:
        assert saved["inner"].shape[1:] == saved["undecided"].shape[1:] == (2, 2)
        assert saved["outputs"].tolist() == ["x", "z"]


def test_bisection(ask):
    flags = ("--method", "bisection", "--epsilon", "0.5", "--boxes", "a.npz")
    assert ask("range", "example:linear", *flags)["stopped"] == "epsilon"
    with np.load("a.npz") as saved:
        assert set(saved) >= {"inner", "undecided", "outputs", "inside", "boundary"}


def test_dependent_outputs_are_projected_with_a_note(ask, tmp_path):
    (tmp_path / "a.toml").write_text("[variables]\nt = [0, 1]\n[outputs]\nx = 't'\ny = '2*t'")
    found = ask("range", "a.toml")
    assert len(found["outputs"]) == 1
    assert found["notes"]
    assert ask("range", "a.toml", "--outputs", "x,y", code=3)["stopped"] == "no-volume"


@pytest.mark.parametrize(
    ("flag", "value", "stopped"),
    [("--time-limit", "0.2", "time-limit"), ("--memory-limit", "1", "memory")],
)
def test_a_search_cut_short_still_writes_what_it_proved(ask, tmp_path, flag, value, stopped):
    files = ("--certificate", "a.cert", "--boxes", "a.csv")
    found = ask("range", RING, "--gap", "1e-9", flag, value, *files, code=3)
    assert found["stopped"] == stopped
    assert found["inner_volume"] < 3 * math.pi < (found["outer_volume"] or math.inf)
    assert vr.check("a.cert", RING).volume.lo == found["inner_volume"]
    assert (tmp_path / "a.csv").exists()


def test_bounds(ask):
    found = ask("bounds", SOLID, "--tolerance", "1e-3")
    assert (list(found["outputs"]), found["empty"]) == (["x", "y", "z"], False)
    z = found["outputs"]["z"]
    for (lo, hi), value in ((z["min"], 0), (z["max"], 1.5)):
        assert lo <= value <= hi <= lo + 1.5e-3
    assert list(z["argmin"]) == list(z["argmax"]) == ["a", "b", "c"]


def test_an_unbounded_end_is_null(ask):
    found = ask("bounds", POLE, code=3)
    assert (found["outputs"]["y"]["max"][1], found["stopped"]) == (None, "unbounded")
    assert ask("check", STORED / "pole-range.cert")["outer_volume"] is None


@pytest.mark.parametrize(
    ("question", "problem", "targets", "names"),
    [
        ("within", RING, ["y=[-inf, 1.5]"], ("rt", "xy", "")),
        ("avoids", RING, ["x=[1, pi/2]"], ("rt", "xy", "")),
        ("contains", RING, ["x=0", "y=0"], ("", "xy", "")),
        ("within", GAIN, ["u=[0.5, 2]"], ("xy", "uv", "")),
        ("contains", GAIN, ["u=0.125", "v=0.5"], ("", "uv", "w")),
    ],
)
def test_a_refutation(ask, question, problem, targets, names):
    found = ask(question, problem, *(f"--target={target}" for target in targets), code=1)
    assert (found["question"], found["verdict"]) == (question, "refuted")
    parts = [found["witness"][part] for part in ("inputs", "outputs", "disturbances")]
    assert tuple("".join(part) for part in parts) == names
    assert all(lo <= hi for part in parts for lo, hi in part.values())


def test_an_undecided_answer_writes_no_certificate(ask, tmp_path):
    text = "[variables]\nx = [0, 1]\n[outputs]\ny = 'sin(x)^2 + cos(x)^2 - 1'"
    (tmp_path / "a.toml").write_text(text)
    flags = ("--target", "y=0", "--time-limit", "0.1", "--certificate", "a.cert")
    found = ask("within", "a.toml", *flags, code=3)
    assert (found["verdict"], found["witness"]) == ("undecided", None)
    assert not (tmp_path / "a.cert").exists()


def test_rank(ask):
    flags = ("--test", "spectral", "--seed", "1", "--tries", "10", "--jobs", "1")
    matrix = STORED / "turned.csv"
    found = ask("rank", matrix, *flags, "--time-limit", "60", "--certificate", "a.cert")
    assert found.keys() >= KEYS["rank"] | COMMON
    assert (found["rank"], found["upper_bound"]) == (2, 2)
    assert (found["optimal"], found["optimal_for"]) == (True, "all")
    assert ask("check", "a.cert", "--problem", matrix)["rows"] == found["rows"]


@pytest.mark.parametrize(
    "name", ["ring-range.cert", "functions-bounds.cert", "gain-not-contains.cert", "rows-rank.cert"]
)
def test_check(ask, run, name):
    proved = recorded()[name]["facts"]
    found = ask("check", STORED / name)
    assert found.keys() >= KEYS[proved["kind"]] | COMMON
    assert (found["valid"], found["reason"], found["stopped"]) == (True, None, None)
    assert found["statement"] == vr.check(STORED / name).statement

    if proved["kind"] == "range":
        proved["inner_volume"], proved["outer_volume"] = proved["volume"]
    if proved["kind"] == "bounds":
        brackets, attained = proved["brackets"], proved["attained"]
        proved["outputs"] = {output: brackets[output] | attained[output] for output in brackets}
    assert all(found[key] == proved[key] for key in {*KEYS[proved["kind"]], "steps"})

    code, output = run("check", STORED / name)
    assert code == 0
    assert found["statement"] in output


def test_an_invalid_certificate(ask, tmp_path):
    document = json.loads(gzip.decompress((STORED / "ring-range.cert").read_bytes()))
    document["claim"]["inner_volume"] = 9.5
    (tmp_path / "false.json").write_text(json.dumps(document))
    for arguments in (["false.json"], [STORED / "ring-range.cert", "--problem", "example:arm2"]):
        found = ask("check", *arguments, code=1)
        assert (found["valid"], found["statement"]) == (False, None)
        assert isinstance(found["reason"], str)


@pytest.mark.parametrize("form", ["text", "json", "dot", "html"])
def test_export(run, tmp_path, form):
    path = STORED / "rows-rank.cert" if form == "html" else STORED / "ring-avoids.cert"
    expected = vr.check(path).export(form, depth=2)
    assert run("export", path, "--format", form, "--depth", "2") == (0, expected)
    assert run("export", path, "--format", form, "--depth", "2", "--output", "tree")[0] == 0
    assert (tmp_path / "tree").read_text("utf-8") == expected


def test_examples(run):
    code, listing = run("examples")
    assert code == 0
    assert "example:arm2" in listing
    code, text = run("examples", "arm2")
    assert code == 0
    assert vr.Problem.parse(text) == vr.Problem.example("arm2")


@pytest.mark.parametrize(
    "arguments",
    [
        ("range", "absent.toml"),
        ("range", RING, "--gap", "wide"),
        ("range", RING, "--certificate", "absent/a.cert"),
        ("contains", RING),
        ("contains", RING, "--target", "x=[0, inf]"),
        ("check", RING),
        ("rank", RING),
        ("examples", "absent"),
    ],
)
def test_bad_input(ask, arguments):
    assert isinstance(ask(*arguments, code=2)["error"], str)


def test_a_fault_is_no_refutation(ask, monkeypatch):
    monkeypatch.setattr(vr.Certificate, "load", lambda path: 1 / 0)
    assert "error" in ask("check", STORED / "rows-rank.cert", code=70)


@pytest.mark.skipif(sys.platform == "win32", reason="a closed pipe is another error there")
def test_a_closed_standard_output():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        ended = subprocess.run([sys.executable, "-m", "verirange", "examples"], stdout=closed)
    assert ended.returncode == 141
