"""The command: its JSON keys, exit codes, files and messages."""

import csv
import errno
import io
import json
import os
import pty
import signal
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pytest

import verirange as vr
from verirange.cli import main
from verirange.examples import example_names, example_text

COMMAND = [sys.executable, "-m", "verirange"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder. Gives its code, its output or JSON, and its errors."""
    monkeypatch.chdir(tmp_path)

    def strict(word):
        raise AssertionError(f"{word} is not JSON")

    def call(line, *more):
        code = main([*line.split(), *more])
        out, err = capsys.readouterr()
        return code, json.loads(out, parse_constant=strict) if "--json" in line else out, err

    return call


def write(name, text):
    with open(name, "w", encoding="utf-8") as file:
        file.write(text)


def test_range_then_check(run):
    write("arm.toml", example_text("arm2"))
    code, made, _ = run(
        "range arm.toml --gap 2% --json --certificate a.cert --boxes a.npz --plot a.svg"
    )
    assert (code, made["outputs"], made["stopped"]) == (0, ["x", "y"], "gap")
    assert made["inner_volume"] <= 20.5067 <= made["outer_volume"]
    with np.load("a.npz") as boxes:
        inner, undecided = (
            np.diff(boxes[name]).prod(axis=1).sum() for name in ("inner", "undecided")
        )
    assert inner <= made["inner_volume"] and made["outer_volume"] <= inner + undecided
    assert undecided / (inner + undecided) <= 0.02
    assert sorted(os.listdir()) == ["a.cert", "a.npz", "a.svg", "arm.toml"]

    code, checked, _ = run("check a.cert --problem arm.toml --json")
    assert (code, checked["valid"], checked["reason"]) == (0, True, None)
    assert "x = 2*cos(a) + 1.5*cos(a + b)" in checked["statement"]
    same = made.keys() - {"seconds", "stopped"}
    assert {key: checked[key] for key in same} == {key: made[key] for key in same}


def test_printed_volumes_stay_true(run):
    _, out, _ = run("range example:cubic --certificate c.cert")
    words, volume = out.split(), vr.check("c.cert").volume
    assert Decimal(words[words.index("least") + 1]) <= Decimal(volume.lo)
    assert Decimal(words[words.index("most") + 1].rstrip(".")) >= Decimal(volume.hi)


def test_a_certificate_for_another_problem_is_invalid(run):
    run("bounds example:linear --certificate l.cert")
    write("other.toml", example_text("linear").replace("y - x", "y - 2*x"))
    code, record, _ = run("check l.cert --problem other.toml --json")
    assert (code, record["valid"]) == (1, False)
    assert "its formulas differ" in record["reason"]


def test_an_altered_certificate_names_the_node_and_the_inequality(run):
    run("within example:linear --target u=[-5,5] --certificate l.json")
    with open("l.json") as file:
        write(
            "l.json", file.read().replace('"hi":"2"', '"hi":"3"').replace('"hi": "2"', '"hi": "3"')
        )
    for command in ("check", "export"):
        code, out, _ = run(f"{command} l.json")
        assert code == 1
        assert "node 0 (cover): needs a·f ≤" in out


@pytest.mark.parametrize(
    ("line", "code", "verdict"),
    [
        ("contains example:arm2 --target x=[1,2] --target y=2.25", 0, "proved"),
        ("within example:arm2 --target x=[-inf,3]", 1, "refuted"),
        ("avoids example:arm2 --target x=[3.6,inf]", 0, "proved"),
        ("contains example:arm2 --target x=[2.5,3.5] --target y=0", 3, "undecided"),
    ],
)
def test_verdicts_and_their_exit_codes(run, line, code, verdict):
    found, record, _ = run(f"{line} --json --certificate q.cert")
    assert (found, record["verdict"]) == (code, verdict)
    assert (record["witness"] is not None) == (verdict == "refuted")
    assert os.path.exists("q.cert") == (verdict != "undecided")
    if verdict != "undecided":
        assert run("check q.cert --json")[:1] == (0,)
        assert verdict.capitalize() in run(line)[1]


def test_what_is_unbounded_is_null_and_exits_3(run):
    write("p.toml", '[variables]\nx = [0, 1]\n[outputs]\ny = "1/x"\n')
    code, record, err = run("bounds p.toml --json")
    assert (code, record["outputs"]["y"]["min"], record["outputs"]["y"]["max"][1]) == (
        3,
        [1, 1],
        None,
    )
    assert "unbounded" in err
    code, record, _ = run("range p.toml --json")
    assert (code, record["outer_volume"], record["stopped"]) == (3, None, "unbounded")


def test_at_the_time_limit_the_files_are_still_written(run):
    code, record, err = run("range example:arm2 --time-limit 0 --json --certificate a.cert")
    assert (code, record["stopped"]) == (3, "time-limit")
    assert "time limit" in err
    assert run("check a.cert")[0] == 0


def test_rank_then_check(run):
    write("m.csv", '"[2, 3]",1,0\n0,"[-1, 1]",4\n')
    code, record, _ = run("rank m.csv --json --certificate m.cert")
    assert code == 0
    assert [record[key] for key in ("rank", "upper_bound", "optimal")] == [2, 2, True]
    assert sorted(zip(record["rows"], record["columns"], strict=True)) in (
        [(0, 0), (1, 2)],
        [(0, 1), (1, 2)],
    )
    code, out, _ = run("check m.cert --problem m.csv")
    assert (code, "[2, 3]  1  0" in out) == (0, True)
    assert run("check m.cert --problem example:arm2")[0] == 1


def test_bisection_also_writes_the_papers_lists(run):
    assert run("range example:linear --method bisection --epsilon 0.3 --boxes b.npz")[0] == 0
    with np.load("b.npz") as boxes:
        assert min(len(boxes["inside"]), len(boxes["boundary"])) > 0


def test_names_stay_text_in_a_spreadsheet(run):
    write("p.toml", '[variables]\nx = [0, 1]\n[outputs]\n"=1+1, \\"a\\"" = "x"\n')
    run("range p.toml --boxes b.csv")
    with open("b.csv", newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header == ["set", '\'=1+1, "a"_lo', '\'=1+1, "a"_hi']
    assert {row[0] for row in rows} == {"inner", "undecided"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[variables]\nx = [1, 0]\n[outputs]\ny = "x"', "variables.x"),
        ('[variables]\nx = [0, inf]\n[outputs]\ny = "x"', "variables.x"),
        ('[variables]\nx = ["pi", "4*atan(1)"]\n[outputs]\ny = "x"', "x: the lower limit"),
        ('[variables]\nspeed = [0, 1]\n[outputs]\ny = "sped"', "did you mean 'speed'"),
        ("[variables\n", "p.toml"),
    ],
)
def test_a_bad_file_exits_2_with_its_cause_and_place(run, text, message):
    write("p.toml", text)
    code, record, err = run("range p.toml --json")
    assert code == 2
    assert message in err
    assert message in record["error"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("range missing.toml", "missing.toml"),
        ("range arm2", "example:arm2"),
        ("range example:arm", "did you mean"),
        ("range example:arm2 --gap some", "not a number"),
        ("range example:arm2 --gpa 1", "did you mean --gap?"),
        ("range example:arm2 --jobs 2 --scheduler tcp://127.0.0.1:1", "not both"),
        ("contains example:arm2", "--target"),
        ("contains example:arm2 --target x=[2,1]", "target for x"),
        ("contains example:arm2 --target x=(1,2)", "write an interval as [1, 2]"),
        ("contains example:arm2 --target x=1..2", "write an interval as [1, 2]"),
        ("contains example:arm2 --target x<=3", "such as x=[-inf,3]"),
        ("contains example:arm2 --target x=1,y=2", "each output on its own"),
        ("contains example:arm2 --target x=[1, 2]", "needs quotes"),
        ("range example:arm2 --gap 1", "for 1%, write 0.01"),
        ("check missing.cert", "cannot read missing.cert"),
    ],
)
def test_bad_arguments_exit_2(run, line, message):
    code, _, err = run(line)
    assert (code, message in err) == (2, True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--plot nowhere/a.png", "there is no folder nowhere"),
        ("--plot a.jpg", "must end in .png or .svg or .pdf"),
        ("--boxes a.txt", "must end in .npz or .csv"),
        ("--certificate .", "it is a folder"),
        ("--certificate p.toml", "already reads or writes"),
        ("--certificate a.csv --boxes a.csv", "already reads or writes"),
    ],
)
def test_output_paths_are_checked_before_the_search(run, monkeypatch, flags, message):
    write("p.toml", example_text("linear"))
    monkeypatch.setattr("verirange.api.range_of", lambda *_, **__: pytest.fail("it searched"))
    code, _, err = run(f"range p.toml {flags}")
    assert (code, message in err, os.listdir()) == (2, True, ["p.toml"])


def full_disk(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


SAVES = {
    "a.cert": "verirange.certificates.file.Certificate.save",
    "a.csv": "verirange.report.boxes.save_boxes",
    "a.svg": "verirange.report.pictures.plots.save_picture",
}
SAVING = "range example:linear --certificate a.cert --boxes a.csv --plot a.svg"


@pytest.mark.parametrize("failing", [["a.cert"], ["a.csv"], ["a.svg"], ["a.cert", "a.svg"]])
def test_a_failed_save_skips_no_other_and_is_told_in_the_one_object(run, monkeypatch, failing):
    for name in failing:
        monkeypatch.setattr(SAVES[name], full_disk)
    code, record, err = run(f"{SAVING} --json")
    assert (code, record["stopped"], set(os.listdir())) == (2, "gap", SAVES.keys() - failing)
    for text in (record["error"], err):
        assert [name for name in SAVES if f"cannot write {name}: " in text] == failing


@pytest.mark.parametrize(("error", "code"), [(MemoryError, 2), (ZeroDivisionError, 70)])
def test_no_error_of_a_save_loses_the_answer_or_another_file(run, monkeypatch, error, code):
    def save(*_):
        raise error

    monkeypatch.setattr(SAVES["a.cert"], save)
    found, out, err = run(SAVING)
    assert (found, sorted(os.listdir())) == (code, ["a.csv", "a.svg"])
    assert "The proof has" in out
    assert "cannot write a.cert" in err


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_device_is_a_failed_save(run):
    code, record, _ = run("range example:linear --certificate /dev/full --boxes a.csv --json")
    assert (code, os.listdir()) == (2, ["a.csv"])
    assert record["error"] == "cannot write /dev/full: No space left on device"


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("~nosuchuser/a", "no home folder is known for ~nosuchuser"),
        ("loop", "levels of symbolic links"),
        ("loop.csv/a", "levels of symbolic links"),
        ("nul\0", "null"),
    ],
)
@pytest.mark.parametrize(
    "line",
    [
        "range {}.toml",
        "rank {}.csv",
        "check {}.cert",
        "export {}.cert",
        "check good.cert --problem {}.toml",
        "export good.cert --output {}.csv",
        "range example:linear --certificate {}.cert",
        "range example:linear --boxes {}.csv",
        "range example:linear --plot {}.svg",
    ],
)
def test_a_path_that_leads_nowhere_exits_2(run, line, path, cause):
    for name in ("loop.toml", "loop.csv", "loop.cert", "loop.svg"):
        os.symlink(name, name)
    if "good" in line:
        run("bounds example:linear --certificate good.cert")
    code, record, _ = run(f"{line.format(path)} --json")
    assert (code, path in record["error"], cause in record["error"]) == (2, True, True)


def test_a_tilde_does_not_hide_that_an_output_is_the_input(run, monkeypatch):
    monkeypatch.setenv("HOME", os.getcwd())
    write("p.toml", example_text("linear"))
    for line in ("bounds ~/p.toml --certificate p.toml", "bounds p.toml --certificate ~/p.toml"):
        assert "already reads or writes" in run(line)[2]


def printed_in_cp1252(monkeypatch, line):
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        assert main(line.split()) == 0
    return stream.buffer.getvalue().decode("utf-8")


@pytest.mark.parametrize("form", ["dot", "html", "json"])
def test_a_document_is_utf8_whatever_standard_output_is(run, monkeypatch, form):
    write("p.toml", '[variables]\n"θ" = [0, 1]\n[outputs]\n"é" = "2*θ"\n')
    run("bounds p.toml --certificate p.cert")
    printed = printed_in_cp1252(monkeypatch, f"export p.cert --format {form}")
    assert printed == vr.check("p.cert").export(form)
    assert list(json.loads(printed_in_cp1252(monkeypatch, "check p.cert --json"))["outputs"]) == [
        "é"
    ]


def test_a_printed_example_is_utf8(monkeypatch):
    monkeypatch.setattr("verirange.cli.commands.example_text", lambda _: "# θ ≤ 90°\n")
    assert printed_in_cp1252(monkeypatch, "examples arm2") == "# θ ≤ 90°\n"


def test_examples_are_listed_and_printed(run):
    assert run("examples --json")[1] == {
        "examples": list(example_names()),
        "robots": ["arm6.urdf"],
    }
    assert "example:drift" in run("examples")[1]
    assert vr.Problem.parse(run("examples drift")[1]) == vr.Problem.example("drift")


def test_export_prints_or_writes(run):
    run("bounds example:linear --certificate l.cert")
    assert run("export l.cert --format dot")[1].startswith("digraph")
    assert run("export l.cert --json")[1] == json.loads(vr.check("l.cert").export("json"))
    assert run("export l.cert --output t.txt --json")[1]["output"] == "t.txt"
    assert os.path.getsize("t.txt") > 0


@pytest.mark.parametrize(
    ("flag", "text"), [("--version", vr.__version__), ("--help", "exit codes")]
)
def test_version_and_help(flag, text):
    done = subprocess.run([*COMMAND, flag], capture_output=True, text=True, check=True)
    assert text in done.stdout


def test_a_terminal_without_unicode_is_no_error():
    plain = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*COMMAND, "bounds", "example:linear"], capture_output=True, env=plain)
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"inf u in [-4" in done.stdout


def test_no_failure_exits_as_a_refutation(run, monkeypatch):
    monkeypatch.setattr("verirange.api.bounds", lambda *_, **__: 1 / 0)
    assert run("bounds example:linear")[0] == 70


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_one_line():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, "examples"], stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)


def test_a_closed_pipe_loses_no_file(tmp_path):
    line = [*COMMAND, "bounds", "example:linear", "--certificate", tmp_path / "l.cert"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert vr.check(tmp_path / "l.cert")["u"].max.hi >= 4


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_proof(tmp_path, jobs):
    master, terminal = pty.openpty()
    line = [
        "range",
        "example:torus",
        "--gap",
        "1e-7",
        "--json",
        "--time-limit",
        "600",
        "--jobs",
        jobs,
    ]
    with subprocess.Popen(
        [*COMMAND, *line, "--certificate", tmp_path / "t.cert"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        os.close(terminal)
        while (shown := os.read(master, 4096)).count(b"gap ") == shown.count(b"gap 100%"):
            pass
        os.killpg(process.pid, signal.SIGINT)
        record = json.load(process.stdout)
    os.close(master)
    assert (process.returncode, record["stopped"]) == (3, "interrupted")
    assert 0 < vr.check(tmp_path / "t.cert").volume.lo == record["inner_volume"]
