"""The NumPy functions that a second try replaces are replaced for that call and thread alone."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import verirange as vr


def replaceable():
    return [np.eye, np.identity, np.linalg.det, np.linalg.inv, np.linalg.solve]


def rotated(x):
    total = np.eye(2)
    total @= np.array([[x, 1], [-1, x]])
    return total[0, 0]


@pytest.mark.parametrize("failure", [KeyboardInterrupt, ZeroDivisionError])
def test_they_are_put_back_after_a_failure(failure):
    before, kept = replaceable(), []

    def fails(x):
        rotated(x)
        kept.append(np.eye)
        raise failure

    with pytest.raises(failure):
        vr.Problem.trace(fails, x=(0, 1))
    assert replaceable() == before
    assert kept[0] is not np.eye and kept[0](2).dtype == np.float64


def test_another_thread_gets_plain_arrays_meanwhile():
    kinds = []

    def asks(x):
        value = rotated(x)
        with ThreadPoolExecutor(1) as pool:
            kinds.append((np.eye(2).dtype, pool.submit(lambda: np.eye(2)).result().dtype))
        return value

    vr.Problem.trace(asks, x=(0, 1))
    assert kinds[0] == (object, np.float64)


def test_threads_that_trace_at_once_leave_numpy_as_it_was():
    before = replaceable()
    with ThreadPoolExecutor(4) as pool:
        problems = set(pool.map(lambda _: vr.Problem.trace(rotated, x=(0, 1)), range(8)))
    assert len(problems) == 1 and replaceable() == before
