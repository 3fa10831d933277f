"""The same certificate from any executor, even from one that loses a worker."""

import json
import math
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest
from distributed import Client, LocalCluster

import verirange as vr
from verirange.cli import main

TORUS = vr.Problem.example("torus")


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
