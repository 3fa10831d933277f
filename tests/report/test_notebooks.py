"""What results show of themselves, and the line that shows progress."""

import os
import pty
import subprocess
import sys
from types import SimpleNamespace

import pytest
from explained import STORED

import verirange as vr
from verirange.report import progress
from verirange.search import budget

ARM = vr.Problem.example("arm2")


def test_an_answer_shows_its_target_and_witness():
    answer = vr.contains(ARM, {"x": 4, "y": ("pi/4", 1)})
    shown = "<Answer: contains: refuted; target x = 4, y ∈ [pi/4, 1]; out of reach: x = 4, y = "
    assert repr(answer).startswith(shown)
    answer = vr.within(ARM, {"x": ("-inf", 3)})
    a = repr(answer).partition("; witness: an input with a = ")[2].partition(",")[0]
    assert float(a) == answer.witness.inputs["a"].lo


@pytest.mark.parametrize(
    "search",
    [
        lambda **limit: vr.range_of(ARM, 0.1, **limit),
        lambda **limit: vr.bounds(vr.Problem.example("jetEngine"), **limit),
        lambda **limit: vr.contains(ARM, [(1, 2), (2, 2.5)], **limit),
    ],
    ids=["range", "bounds", "answer"],
)
def test_a_result_that_was_cut_short_says_so(search):
    result = search(time_limit=0)
    assert "cut short by the time limit" in repr(result)
    assert "cut short by the time limit" in result._picture().title
    assert "cut short" not in repr(search())


@pytest.fixture
def cell(monkeypatch):
    """All that a stand-in for Jupyter is given to show, where any work counts as long."""
    shown = []

    def display(content, *, raw, display_id):
        shown.append(content["text/plain"])
        return SimpleNamespace(update=lambda content, raw: shown.append(content["text/plain"]))

    shell, module = SimpleNamespace(kernel=object()), SimpleNamespace(display=display)
    ipython = SimpleNamespace(get_ipython=lambda: shell, display=module)
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    monkeypatch.setattr(progress, "_QUICK", 0)
    monkeypatch.setattr(budget, "_REFRESH", 0)
    return shown


def test_a_notebook_shows_a_search_and_wipes_the_line(cell):
    vr.range_of(ARM)
    assert " s  gap " in cell[-2] and cell[-1] == ""


def test_a_notebook_shows_a_check(cell):
    vr.check(STORED / "ring-range.cert")
    assert cell[0].endswith(" s  checking") and cell[-1] == ""


def test_quick_work_and_a_callback_of_ones_own_show_nothing(cell, monkeypatch):
    told = []
    vr.check(STORED / "ring-range.cert", progress=lambda seconds, gap: told.append(gap))
    monkeypatch.setattr(progress, "_QUICK", float("inf"))
    vr.range_of(ARM)
    assert cell == [] and set(told) == {None}


def test_a_terminal_shows_a_check_and_wipes_the_line():
    master, terminal = pty.openpty()
    script = (
        "from verirange.search import budget; budget._REFRESH = 0\n"
        "from verirange.cli import main; main()"
    )
    line = [sys.executable, "-c", script, "check", STORED / "vee-range.cert"]
    done = subprocess.run(line, stdout=subprocess.PIPE, stderr=terminal, timeout=120)
    shown = os.read(master, 2**16).split(b"\r")
    for end in (master, terminal):
        os.close(end)
    assert done.stdout.startswith(b"Valid certificate.")
    assert b" s  checking" in shown[1] and shown[-2].isspace()
