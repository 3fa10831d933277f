"""Settings of the whole process: a call neither changes them nor depends on them."""

import math
import sys
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import get_context
from threading import Event

import numpy as np
import pytest
from flint import arb, ctx

import verirange as vr
from verirange.kernel.enclosures import ball

ARM = vr.Problem.example("arm2")
HUNG = 120  # seconds after which a test gives up on a thread or a process
NEARLY_SINGULAR = [[1, 1, 0], [1, 1 + 2**-50, 1], [0, 2**-70, 1]]


@pytest.fixture(autouse=True)
def users_precision():
    with ctx.workprec(200):
        yield


def proof(verb, *arguments, **options):
    return verb(*arguments, time_limit=math.inf, **options).certificate.to_bytes()


def test_threads_that_call_at_once_get_the_certificates_that_they_get_alone():
    calls = [
        (vr.range_of, ARM, 0.05),
        (vr.bounds, vr.Problem.example("torus")),
        *[(vr.rank, NEARLY_SINGULAR, "spectral")] * 8,
        (vr.contains, ARM, {"x": (1, 2), "y": 2.25}),
    ]
    alone = [proof(*call) for call in calls]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(3) as pool:
            together = list(pool.map(lambda call: proof(*call), calls))
    finally:
        sys.setswitchinterval(interval)
    assert (together == alone, ctx.prec) == (True, 200)


def test_a_thread_has_the_precision_to_itself():
    with ThreadPoolExecutor(1) as pool, ball.precision():
        assert not pool.submit(ball._turn.acquire, blocking=False).result()
        with ball.precision(848):
            assert ctx.prec == 848
        assert ctx.prec == 53
    assert ctx.prec == 200


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_that_is_forked_during_another_threads_turn_gets_one():
    inside, forked = Event(), Event()

    def hold():
        with ball.precision():
            inside.set()
            forked.wait(HUNG)

    child = get_context("fork").Process(target=vr.bounds, args=(ARM,), daemon=True)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(hold)
        inside.wait(HUNG)
        child.start()
        forked.set()
    child.join(HUNG)
    assert child.exitcode == 0


def test_a_progress_callback_has_the_callers_settings_and_cannot_change_the_searchs(monkeypatch):
    monkeypatch.setattr("verirange.search.budget._REFRESH", 0)
    pole = vr.Problem.parse('[variables]\nx = [0, 1]\n[outputs]\ny = "sin(x)/x^2"\n')
    seen = []

    def meddle(*_):
        seen.append((ctx.prec, np.geterr()))
        ctx.prec = 5000
        arb.pi()
        ctx.prec = 4
        np.seterr(all="raise")

    calm, errors = proof(vr.range_of, pole, 0.1, window=[(0, 9)]), np.geterr()
    assert proof(vr.range_of, pole, 0.1, window=[(0, 9)], progress=meddle) == calm
    assert seen[:2] == [(200, errors), (4, errors)]
    assert (ctx.prec, np.geterr()) == (4, errors)


def test_a_progress_callback_may_wait_for_another_threads_call(monkeypatch):
    monkeypatch.setattr("verirange.search.budget._REFRESH", 0)
    others = []

    def ask(*_):
        if not others:
            others.append(pool.submit(proof, vr.bounds, ARM).result(HUNG))

    with ThreadPoolExecutor(1) as pool:
        assert [proof(vr.bounds, ARM, progress=ask)] == others


def test_rank_does_not_depend_on_numpys_error_settings():
    wide = [[1e-160, (1, 3), 1], [1e-160, 1, 1e-300], [(-1, 1), 1e-300, 0]]
    calm = proof(vr.rank, wide, "spectral")
    with np.errstate(all="raise"):
        assert proof(vr.rank, wide, "spectral") == calm
