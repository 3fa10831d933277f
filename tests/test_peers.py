"""The benchmarks' dealings with other programs, for which small scripts stand in."""

import shlex
import sys

import pytest

import verirange as vr
from benchmarks import accuracy, minibex, peers

SQUARE = vr.Problem.parse('[variables]\nx = [1, 3]\n[outputs]\ny = "x^2"')


def program(folder, body):
    (path := folder / "peer").write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return str(path)


def paver(area):
    """Its gap is ε/2, which takes 1/ε² milliseconds."""
    code = f"import sys; e = float(sys.argv[2]); print(1e-3 / e**2, {area} * (1 - e/2), {area})"
    return [sys.executable, "-S", "-c", code]


def test_a_problem_in_minibex():
    problem = vr.Problem.parse(
        '[variables]\nend = [-1, "pi"]\nt = [0.5, 2]\n[outputs]\ny = "end*-0.25 + log(t)^2"'
    ).where("end <= t")
    assert minibex.extreme(problem, greatest=True).splitlines() == [
        "variables",
        "x0 in [-1.0, pi];",
        "x1 in [0.5, 2.0];",
        "minimize -(x0*(-0.25) + ln(x1)^2);",
        "constraints",
        "x0 - x1 <= 0;",
        "end",
    ]


def test_ibex_is_given_only_what_it_would_solve_as_it_stands():
    assert minibex.can_state(SQUARE.where("x <= 2"))
    assert not minibex.can_state(SQUARE.where("x^3 == 2"))
    assert not minibex.can_state(SQUARE.where("erf(x) <= 0.9"))
    assert not minibex.can_state(vr.Problem.example("arm2_uncertain"))


def test_the_time_to_a_gap_is_interpolated():
    found = peers.pavings(paver(32), "", 0.05)
    assert [x.gap for x in found] == [1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32]
    assert peers.seconds_to(0.05, found) == pytest.approx(0.1)
    assert peers.seconds_to(0.9, found) == pytest.approx(0.001)


def test_the_column_needs_a_peer_whose_area_is_ours(monkeypatch, capsys):
    ours = accuracy.Run(0.5, 1e-5, (31.999, 32.001), 6, 90, 1000, 0.01)
    monkeypatch.setattr(accuracy, "best_run", lambda name, gap: ours)

    def printed(*arguments):
        monkeypatch.setattr(sys, "argv", ["accuracy", "--only", "linear", *arguments])
        accuracy.main()
        return capsys.readouterr().out

    assert "IBEX" not in printed()
    assert "| 2.5 (5.0×) |" in printed("--peer", shlex.join(paver(32)))
    with pytest.raises(SystemExit, match="linear: the peer's area is 30"):
        printed("--peer", shlex.join(paver(31)))


@pytest.mark.parametrize(
    ("status", "negated", "outcome", "agreement"),
    [
        ("optimization successful!", "-9.0001,-9", "tolerance", "agree"),
        ("optimization successful!", "-8.0001,-8", "tolerance", "differ"),
        ("time limit 60s. reached", "-inf,-8", "time", "agree"),
        ("unreached precision", "-10,-8", "gave up", "agree"),
    ],
)
def test_what_ibexopt_prints_is_compared(tmp_path, status, negated, outcome, agreement):
    bracket = f'grep -q "minimize -" "$4" && echo "f* in [{negated}]" || echo "f* in [0.9999,1]"'
    ibexopt = program(tmp_path, f'echo "{status}"\n{bracket}')
    found = peers.contest(ibexopt, "square", vr.bounds(SQUARE), 1e-4, 60)
    assert (found.outcome, found.agreement.split(":")[0]) == (outcome, agreement)


def test_a_run_of_ibexopt_that_fails_is_not_counted(tmp_path):
    text = peers.beside_ibexopt(program(tmp_path, "exit 1"), [("y", vr.bounds(SQUARE))], 1e-4, 60)
    assert "| failed |" in text
    assert "| none to compare |" in text
    assert "| verirange | 1 | 0.0 |\n| ibexopt | 0 | 0.0 |" in text
