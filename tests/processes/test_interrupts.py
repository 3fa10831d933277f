"""Ctrl-C and SIGTERM at each stage of a run. A signal is raised from within the stage."""

import json
import os
import pkgutil
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

import verirange as vr
from verirange.cli import main

INF = float("inf")
CTRL_C, SIGTERM = signal.SIGINT, signal.SIGTERM
CHECK, TICK = "verirange.kernel.check.check", "verirange.search.budget.Budget.tick"
ARM = vr.Problem.example("arm2")
VERBS = {
    "range": lambda: vr.range_of(ARM, 0.1),
    "bounds": lambda: vr.bounds(ARM),
    "within": lambda: vr.within(ARM, {"x": (-4, 4)}),
    "rank": lambda: vr.rank([[2, 1], [0, 3]]),
}


@pytest.fixture(autouse=True)
def usual_handlers(tmp_path, monkeypatch):
    """Each test starts with Python's own handlers, and must end with them."""
    monkeypatch.chdir(tmp_path)
    usual = {CTRL_C: signal.default_int_handler, SIGTERM: signal.SIG_DFL}
    before = {number: signal.signal(number, handler) for number, handler in usual.items()}
    yield
    assert {number: signal.signal(number, handler) for number, handler in before.items()} == usual


@pytest.fixture
def send(monkeypatch):
    """Has signals come when a function is first called, or first called as `when` asks."""

    def arrange(name, *numbers, when=lambda *_: True):
        plain, unsent = pkgutil.resolve_name(name), list(numbers)

        def signalled(*arguments, **keywords):
            while unsent and when(*arguments):
                signal.raise_signal(unsent.pop(0))
            return plain(*arguments, **keywords)

        monkeypatch.setattr(name, signalled)

    return arrange


def command(capsys, line):
    return main([*line.split(), "--json"]), json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("verb", VERBS)
def test_ctrl_c_waits_for_the_final_check_and_says_so(send, capsys, verb):
    calm = VERBS[verb]()
    send(CHECK, CTRL_C)
    result = VERBS[verb]()
    assert result.certificate.to_bytes() == calm.certificate.to_bytes()
    assert result.stopped == calm.stopped
    assert "Interrupted too late" in result.notes[-1]
    assert "Ctrl-C again" in capsys.readouterr().err
    assert VERBS[verb]().notes == calm.notes


@pytest.mark.parametrize("verb", VERBS)
def test_a_second_ctrl_c_gives_up(send, verb):
    send(CHECK, CTRL_C, CTRL_C)
    with pytest.raises(KeyboardInterrupt):
        VERBS[verb]()
    assert VERBS[verb]().done


def test_a_check_that_fails_after_ctrl_c_still_fails(send, monkeypatch):
    def reject(*_):
        raise vr.InvalidCertificate("no")

    monkeypatch.setattr(CHECK, reject)
    send(CHECK, CTRL_C)
    with pytest.raises(vr.InvalidCertificate):
        VERBS["range"]()


def test_the_ctrl_c_that_ended_the_search_does_not_count_against_the_check(send):
    send(TICK, CTRL_C, when=lambda budget: budget.timed)
    send(CHECK, CTRL_C)
    result = vr.range_of(ARM, 1e-6)
    assert result.stopped == "interrupted"
    assert vr.check(result.certificate).volume == result.volume


@pytest.mark.parametrize("verb", ["range", "bounds"])
def test_ctrl_c_before_anything_is_proved_leaves_all_undecided(send, verb):
    send(TICK, CTRL_C)
    result = VERBS[verb]()
    assert result.stopped == "interrupted"
    assert vr.check(result.certificate).statement == result.statement
    assert (result.volume if verb == "range" else result["x"].max) in [(0, INF), (-INF, INF)]


def test_ctrl_c_leaves_a_question_undecided(send):
    send(TICK, CTRL_C)
    answer = VERBS["within"]()
    assert (answer.verdict, answer.stopped) == ("undecided", "interrupted")


@pytest.mark.parametrize("stage", ["select.prepare", "task.Task.check_time"])
def test_ctrl_c_in_rank_keeps_the_upper_bound(send, stage):
    send(f"verirange.submatrix.{stage}", CTRL_C)
    result = VERBS["rank"]()
    assert (result.stopped, result.rank, result.upper_bound) == ("interrupted", 0, 2)


def test_a_handler_of_the_program_is_left_in_charge(send):
    heard = []
    signal.signal(CTRL_C, lambda number, _: heard.append(number))
    send(CHECK, CTRL_C, CTRL_C)
    result = VERBS["bounds"]()
    signal.signal(CTRL_C, signal.default_int_handler)
    assert (heard, result.notes) == ([CTRL_C, CTRL_C], ())


def test_a_ctrl_c_that_waits_does_not_end_the_search_of_another_thread(monkeypatch):
    plain = pkgutil.resolve_name(CHECK)

    def check(*arguments):
        monkeypatch.setattr(CHECK, plain)
        signal.raise_signal(CTRL_C)
        with ThreadPoolExecutor(1) as pool:
            other = pool.submit(VERBS["range"]).result()
        assert (other.stopped, other.notes) == ("gap", ())
        return plain(*arguments)

    monkeypatch.setattr(CHECK, check)
    assert "Interrupted too late" in VERBS["bounds"]().notes[-1]


SAVING = "range example:arm2 --gap 0.1 --certificate a.cert --boxes a.csv --plot a.svg"


@pytest.mark.parametrize("numbers", [[CTRL_C], [SIGTERM, SIGTERM]])
@pytest.mark.parametrize("stage", [CHECK, "os.fsync"])
def test_a_signal_after_the_search_loses_no_file(send, capsys, stage, numbers):
    send(stage, *numbers)
    code, record = command(capsys, SAVING)
    assert (code, sorted(os.listdir())) == (0, ["a.cert", "a.csv", "a.svg"])
    assert vr.check("a.cert").volume.lo == record["inner_volume"]


def test_a_signal_while_rank_writes_loses_no_file(send, capsys, tmp_path):
    (tmp_path / "m.csv").write_text("2,1\n0,3\n")
    send("os.fsync", CTRL_C)
    assert command(capsys, "rank m.csv --certificate m.cert")[0] == 0
    assert vr.check("m.cert").rank == 2


def test_giving_up_on_the_files_keeps_the_answer_and_the_old_file(send, capsys, tmp_path):
    (tmp_path / "a.csv").write_text("old")
    send("os.fsync", CTRL_C, CTRL_C, when=lambda _: os.path.exists("a.cert"))
    code, record = command(capsys, SAVING)
    assert (code, record["stopped"], sorted(os.listdir())) == (2, "gap", ["a.cert", "a.csv"])
    assert record["error"] == "cannot write a.csv: interrupted; cannot write a.svg: interrupted"
    assert (tmp_path / "a.csv").read_text() == "old"


def test_giving_up_on_the_check_reports_and_writes_nothing(send, capsys):
    send(CHECK, CTRL_C, CTRL_C)
    assert command(capsys, SAVING) == (3, {"error": "interrupted, with no result"})
    assert os.listdir() == []


@pytest.mark.parametrize("number", [CTRL_C, SIGTERM])
def test_the_check_command_has_nothing_to_keep_and_stops_at_once(send, capsys, number):
    VERBS["bounds"]().certificate.save("b.cert")
    send(CHECK, number)
    assert command(capsys, "check b.cert") == (3, {"error": "interrupted, with no result"})
    assert VERBS["bounds"]().done
