"""The same certificate from any executor, even from one that fails; and no worker left behind."""

import json
import math
import os
import signal
import subprocess
import sys
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from types import SimpleNamespace

import pytest
from distributed import Client, LocalCluster

import verirange as vr
from verirange.cli import main
from verirange.processes import workers
from verirange.search.budget import Budget

TORUS = vr.Problem.example("torus")
HUNG = 120  # seconds after which a test gives up on a process


def certificate(**options):
    return vr.range_of(TORUS, 0.005, time_limit=math.inf, **options).certificate.to_bytes()


@pytest.fixture(scope="module")
def alone():
    return certificate()


class Saboteur:
    """An executor that calls `strike` once it has been given some chunks."""

    def __init__(self, executor, strike):
        self.executor, self.strike, self.chunks = executor, strike, 0

    def submit(self, *arguments):
        future = self.executor.submit(*arguments)
        self.chunks += 1
        if self.chunks == 3:
            self.strike()
        return future


@pytest.mark.parametrize("jobs", [2, 3])
def test_the_number_of_jobs_changes_nothing(alone, jobs):
    assert certificate(jobs=jobs) == alone


def test_a_check_runs_on_any_executor(alone):
    with ThreadPoolExecutor(2) as pool:
        counted = Saboteur(pool, lambda: None)
        result = vr.check(vr.Certificate.from_bytes(alone), executor=counted)
    assert counted.chunks > 0
    assert result.volume == vr.check(vr.Certificate.from_bytes(alone)).volume


def test_a_pool_that_breaks_is_replaced_by_this_process(alone):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        worker = pool.submit(os.getpid).result()
        saboteur = Saboteur(pool, lambda: os.kill(worker, signal.SIGKILL))
        assert certificate(executor=saboteur) == alone
    assert saboteur.chunks >= 3


def refuses(*_):
    raise RuntimeError("cannot schedule new futures after shutdown")


def fails(*_):
    future = Future()
    future.set_exception(ModuleNotFoundError("No module named 'verirange'"))
    return future


def cancels(*_):
    future = Future()
    future.cancel()
    return future


def is_silent(*_):
    return Future()


@pytest.mark.parametrize(
    ("submit", "cause"),
    [(refuses, "RuntimeError"), (fails, "ModuleNotFoundError"), (cancels, "CancelledError")],
)
def test_an_executor_that_fails_is_replaced_by_this_process(alone, submit, cause):
    executor = SimpleNamespace(submit=submit)
    found = vr.range_of(TORUS, 0.005, time_limit=math.inf, executor=executor)
    checked = vr.check(found.certificate, executor=executor)
    assert (found.certificate.to_bytes(), checked.volume) == (alone, found.volume)
    note = f"The workers failed ({cause}), so the rest was computed in this process."
    assert found.notes == checked.notes == (note,)


def test_an_executor_may_be_shut_down_during_the_run(alone):
    with ThreadPoolExecutor(1) as pool:
        saboteur = Saboteur(pool, lambda: pool.shutdown(wait=False, cancel_futures=True))
        assert certificate(executor=saboteur) == alone
    assert saboteur.chunks == 3


def test_silent_workers_do_not_keep_a_run_that_is_overdue(monkeypatch):
    monkeypatch.setattr("verirange.search.budget._PATIENCE", 0)
    budget = Budget(0, math.inf, SimpleNamespace(submit=is_silent), None, (), remember=False)
    assert list(budget.map(abs, [(-1,), (-2,)])) == [1, 2]
    assert budget.workers_failure == "no answer came"


def test_an_error_of_a_chunk_or_of_the_callback_is_not_blamed_on_the_workers(monkeypatch):
    monkeypatch.setattr("verirange.search.budget._REFRESH", 0)
    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(ZeroDivisionError):
            list(Budget(60, math.inf, pool, None, (), remember=False).map(divmod, [(1, 1), (1, 0)]))
        budget = Budget(60, math.inf, pool, refuses, (), remember=False)
        budget.timed = True
        with pytest.raises(RuntimeError):
            list(budget.map(abs, [(-1,), (-2,)]))
    assert budget.workers_failure is None


@pytest.mark.parametrize(("platform", "size"), [("win32", 61), ("linux", 64)])
def test_windows_gets_at_most_61_processes(monkeypatch, platform, size):
    def pool(size, **_):
        return SimpleNamespace(size=size, shutdown=lambda **_: None)

    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(workers, "ProcessPoolExecutor", pool)
    with workers.local(64) as made:
        assert made.size == size


IDLE_POOL = """
import multiprocessing, sys
from verirange.processes import workers
multiprocessing.set_start_method(sys.argv[1])
with workers.local(2) as pool:
    print(*pool.map(abs, [-1, -2]), flush=True)
    sys.stdin.read()
"""


@contextmanager
def own_group(*arguments):
    """Python with pipes that its workers inherit, so these close only when all have ended."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, *arguments], start_new_session=True, **pipes) as process:
        try:
            yield process
        except BaseException:
            os.killpg(process.pid, signal.SIGKILL)
            raise


@pytest.mark.parametrize(
    ("method", "number"),
    [
        ("fork", signal.SIGTERM),
        ("fork", signal.SIGKILL),
        ("spawn", signal.SIGKILL),
        ("forkserver", signal.SIGKILL),
    ],
)
def test_workers_end_with_their_parent(method, number):
    with own_group("-c", IDLE_POOL, method) as process:
        assert process.stdout.readline() == b"1 2\n"
        process.send_signal(number)
        assert process.wait() == -number
        assert process.communicate(timeout=HUNG)[0] == b""


TELLS_OF_ITS_WORKERS = """
import sys
from concurrent.futures import ProcessPoolExecutor as Pool
from verirange.cli import main
from verirange.search.budget import Budget
def submit(pool, *arguments, plain=Pool.submit, chunks=[]):
    chunks.append(plain(pool, *arguments))
    if len(chunks) == 8:
        print("working", file=sys.stderr, flush=True)
    return chunks[-1]
Pool.submit = submit
sys.exit(main())
"""


@pytest.mark.parametrize("send", [os.kill, os.killpg])
def test_sigterm_keeps_the_proof_and_leaves_no_worker(tmp_path, send):
    line = "range example:torus --gap 1e-7 --time-limit inf --jobs 2 --json --certificate"
    with own_group("-c", TELLS_OF_ITS_WORKERS, *line.split(), tmp_path / "t.cert") as process:
        assert process.stderr.readline() == b"working\n"
        send(process.pid, signal.SIGTERM)
        send(process.pid, signal.SIGTERM)
        out, err = process.communicate(timeout=HUNG)
    record = json.loads(out)
    assert (process.returncode, record["stopped"], b"Traceback" in err) == (3, "interrupted", False)
    assert vr.check(tmp_path / "t.cert").volume.hi == record["outer_volume"]


SCHEDULER = """
import sys
from distributed import LocalCluster
with LocalCluster(
    n_workers=1, threads_per_worker=1, processes=False, protocol="tcp://", host="127.0.0.1",
    dashboard_address=None, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""


@pytest.mark.parametrize("command", ["range", "check"])
def test_a_run_outlives_its_dask_scheduler(alone, tmp_path, capsys, monkeypatch, command):
    path = tmp_path / "torus.json"
    line = ["range", "example:torus", "--gap", "0.005", "--time-limit", "inf", "--certificate"]
    if command == "check":
        path.write_bytes(alone)
        line = ["check"]
    connect = workers.cluster
    with own_group("-c", SCHEDULER) as scheduler:

        @contextmanager
        def doomed(address):
            with connect(address) as executor:
                yield Saboteur(executor, scheduler.kill)

        monkeypatch.setattr(workers, "cluster", doomed)
        address = scheduler.stdout.readline().decode().strip()
        assert address.startswith("tcp://127.0.0.1:")
        assert main([*line, str(path), "--scheduler", address, "--json"]) == 0
    assert "The workers failed" in json.loads(capsys.readouterr().out)["notes"][0]
    assert path.read_bytes() == alone


def test_a_dask_cluster_survives_a_killed_worker(alone, tmp_path, capsys):
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))
        saboteur = Saboteur(
            client.get_executor(pure=False), lambda: os.kill(victim, signal.SIGKILL)
        )
        assert certificate(executor=saboteur) == alone
        assert saboteur.chunks > 3
        assert victim not in client.run(os.getpid, on_error="ignore").values()

        path = tmp_path / "torus.json"
        flags = ["--scheduler", cluster.scheduler_address, "--time-limit", "inf", "--json"]
        assert (
            main(["range", "example:torus", "--gap", "0.005", "--certificate", str(path), *flags])
            == 0
        )
    assert json.loads(capsys.readouterr().out)["stopped"] == "gap"
    assert path.read_bytes() == alone
