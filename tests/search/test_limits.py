"""A run looks at its limits often, on any graph. Work is counted in calls, and not timed."""

import math
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import verirange as vr
from verirange.cli import main
from verirange.search.budget import Budget, Spent

CALLS = 400_000  # after which a run is told that its time is up
MOST_BETWEEN = 40_000
MOST_PER_NODE = 150  # before the search and after it


def switching(a, b):
    for _ in range(400):
        a, b = a + 0.01 * np.where(b <= 0.5, 0, a * b), b + 0.01 * np.sin(a * b)
    return a, b


def long(y):
    for _ in range(2000):
        y = y + 0.001 * np.sin(y)
    return y


PROBLEMS = {
    "switching": lambda: vr.Problem.trace(switching, a=(1, 2), b=(0, 1)),
    "long": lambda: vr.Problem.trace(long, y=(0.1, 1)),
    "jumps": lambda: vr.Problem.load(Path(__file__).parents[1] / "faults/late.toml"),
    "joints": lambda: vr.Problem.from_dh([(0.1, "pi/2", 0.1, (-1, 1))] * 24),
}
VERBS = {
    "range": lambda problem: vr.range_of(problem, time_limit=math.inf),
    "bounds": lambda problem: vr.bounds(problem, 1e-12, time_limit=math.inf),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_little_is_done_between_two_looks_and_after_the_last(name, monkeypatch):
    problem, calls, looks = PROBLEMS[name](), [0], []

    def count(*_):
        calls[0] += 1

    def look(budget):
        if budget.timed and budget._hurried:
            looks.append(calls[0])
            if calls[0] > CALLS:
                raise Spent("time-limit")

    monkeypatch.setattr(Budget, "_look", look)
    allowed = MOST_BETWEEN + MOST_PER_NODE * len(problem.graph.nodes)
    for verb in VERBS.values():
        calls[0], looks[:] = 0, []
        sys.setprofile(count)
        try:
            result = verb(problem)
        finally:
            sys.setprofile(None)
        assert result.stopped == "time-limit"
        searching = [x for x in looks if x <= CALLS]
        assert np.diff(searching).max() < MOST_BETWEEN + 10 * len(problem.graph.nodes)
        assert looks[0] < allowed and calls[0] - CALLS < 2 * allowed


def test_with_no_first_proof_in_time_all_is_undecided(monkeypatch):
    monkeypatch.setattr("verirange.search.budget._GRACE", -1)
    arm = vr.Problem.example("arm2")
    result = vr.range_of(arm, time_limit=0)
    assert (result.stopped, result.volume, result.gap) == ("time-limit", (0, math.inf), 1)
    assert result.classify([9, 9]) == "undecided" and not len(result.inner)
    assert "every point is undecided" in result.explain([0, 0])
    assert vr.check(vr.Certificate.from_bytes(result.certificate.to_bytes())).volume.lo == 0
    result.plot(), result.export("html")
    assert vr.bounds(arm, time_limit=0)["x"].max == (-math.inf, math.inf)


def test_a_memory_error_keeps_the_best_result(monkeypatch):
    from verirange.search.ranges import sheets

    rounds, lay = [], sheets.lay

    def failing(*arguments):
        rounds.append(None)
        if len(rounds) == 3:
            raise MemoryError
        return lay(*arguments)

    monkeypatch.setattr(sheets, "lay", failing)
    result = vr.range_of(vr.Problem.example("arm2"), 1e-6)
    assert result.stopped == "memory" and 0 < result.volume.lo <= 20.5067 <= result.volume.hi < 40


def test_a_command_counts_its_reading_against_the_time_limit(monkeypatch, capsys):
    limits = []
    plain = vr.bounds
    monkeypatch.setattr(
        "verirange.api.bounds", lambda *a, **k: limits.append(k["time_limit"]) or plain(*a, **k)
    )
    assert main(["bounds", "example:linear", "--time-limit", "1000"]) == 0
    assert 0 < limits[0] < 1000


def test_nothing_is_diagnosed_once_the_time_is_up(monkeypatch):
    monkeypatch.setattr("verirange.search.budget._GRACE", -1)
    monkeypatch.setattr("verirange.api.free_variables", None)
    assert vr.range_of(vr.Problem.example("fivebar"), time_limit=0).stopped == "time-limit"


def test_cells_are_not_split_past_the_memory_with_many_outputs():
    def mixed(x):
        return np.sin(x[:5] + x[1:] / 2) + x[::-1][:5] ** 2

    problem = vr.Problem.trace(mixed, x=[(-1, 1)] * 6)
    tracemalloc.start()
    try:
        result = vr.range_of(problem, memory_limit=3, time_limit=math.inf)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.stopped == "memory" and peak < 150e6
