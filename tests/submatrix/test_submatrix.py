import itertools
import math
import signal
import subprocess
import sys
from fractions import Fraction as F

import numpy as np
import pytest
from flint import fmpz_mat
from hypothesis import given, settings
from hypothesis import strategies as st
from pysat.solvers import Minicard

from verirange.base.errors import InputError
from verirange.kernel.rules.matrices import RankClaim, check_rank
from verirange.model.matrix import IntervalMatrix
from verirange.readers.matrices.file import matrix_of
from verirange.submatrix import dominant, h_matrix, task
from verirange.submatrix.matching import smallest_cover
from verirange.submatrix.select import TESTS, select

quick = settings(derandomize=True, deadline=None, database=None, max_examples=60)


def around(mid, rad):
    return matrix_of(np.stack([mid - rad, mid + rad], axis=-1))


def checked(matrix, test="best", **options):
    selection = select(matrix, test, **options)
    check_rank(matrix, selection.claim)
    return selection


def small(seed):
    """Midpoints and radii in small integers, so that ties and zeros are common."""
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 6, 2)
    mid = rng.integers(-3, 4, shape) * rng.choice([0, 1, 1, 1, 3], shape)
    return mid, rng.choice([0, 0, 0, 1], shape)


def thick(side, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(side, side // 2)) @ rng.normal(size=(side // 2, side)), 0.1


def is_dominant(comparison):
    return (comparison.sum(0) > 0).all() or (comparison.sum(1) > 0).all()


def is_h_matrix(comparison):
    return all(
        fmpz_mat(comparison[:k, :k].tolist()).det() > 0 for k in range(1, len(comparison) + 1)
    )


def brute_force(mid, rad, passes):
    mig, mag = np.maximum(abs(mid) - rad, 0), abs(mid) + rad
    for size in range(min(mid.shape), 0, -1):
        for rows in itertools.combinations(range(mid.shape[0]), size):
            for columns in itertools.permutations(range(mid.shape[1]), size):
                comparison = -mag[np.ix_(rows, columns)]
                np.fill_diagonal(comparison, mig[rows, columns])
                if passes(comparison):
                    return size
    return 0


@pytest.mark.parametrize(
    ("test", "search", "passes"),
    [
        ("dominant", dominant.exhaustive, is_dominant),
        ("h-matrix", h_matrix.exhaustive, is_h_matrix),
    ],
)
def test_exhaustive_searches_agree_with_brute_force(test, search, passes):
    for seed in range(150):
        mid, rad = small(seed)
        matrix, largest = around(mid, rad), brute_force(mid, rad, passes)
        selection = checked(matrix, test)
        assert (selection.claim.rank, selection.optimal) == (largest, True)
        nothing = RankClaim((), (), tuple(range(len(mid))), ())
        *_, unaided = nothing, *search(task.prepare(matrix, math.inf, 0, 1), nothing)
        check_rank(matrix, unaided)
        assert unaided.rank == largest


def test_the_cover_is_as_small_as_a_maximum_matching():
    for seed in range(100):
        mid, rad = small(seed)
        rows, columns = smallest_cover(abs(mid) > rad)
        check_rank(around(mid, rad), RankClaim((), (), rows, columns))
        assert len(rows + columns) == brute_force(mid, rad, lambda c: c.diagonal().all())


def test_spectral_finds_what_brute_force_finds():
    for seed in range(15):
        mid, rad = thick(5, seed)[0] + np.eye(5) / 3, np.full((5, 5), 0.1)
        largest = max(
            size
            for size in range(1, 6)
            for rows, columns in itertools.product(itertools.combinations(range(5), size), repeat=2)
            if 0.1 * abs(np.linalg.inv(mid[np.ix_(rows, columns)])).sum()
            < 1  # ρ of a rank-one matrix
        )
        assert checked(around(mid, rad), "spectral").claim.rank == largest


@quick
@given(st.integers(0, 10**6))
def test_best_is_the_largest_and_ignores_scaling(seed):
    mid, rad = small(seed)
    best = checked(around(mid, rad)).claim.rank
    assert best == max(checked(around(mid, rad), test).claim.rank for test in list(TESTS)[:3])
    rng = np.random.default_rng(seed)
    scale = np.outer(*([F(10) ** int(e) for e in rng.integers(-400, 400, n)] for n in mid.shape))
    assert checked(around(mid * scale, rad * scale)).claim.rank == best


@quick
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=12, max_size=12))
def test_any_doubles_give_a_valid_claim(values):
    assert checked(matrix_of(np.sort(np.reshape(values, (2, 3, 2))))).stopped is None


@quick
@given(st.integers(0, 10**6))
def test_a_matrix_of_numbers_gets_its_exact_rank(seed):
    rng = np.random.default_rng(seed)
    mid = rng.integers(-3, 4, (7, 4)) @ rng.integers(-3, 4, (4, 9))
    selection = checked(matrix_of(mid))
    assert (selection.claim.rank, selection.optimal) == (fmpz_mat(mid.tolist()).rank(), True)


def test_a_matrix_too_ill_conditioned_for_doubles():
    hilbert = matrix_of([[F(1, i + j + 1) for j in range(20)] for i in range(20)])
    assert checked(hilbert).claim.rank == 20


def test_an_unlucky_prime_does_not_lower_the_rank():
    assert checked(matrix_of([[1, 1], [1, 1 + task._PRIME]]), "h-matrix").claim.rank == 2


def test_an_h_matrix_by_a_hair():
    assert checked(matrix_of([[1, 3], [1, 3 + F(1, 10**60)]]), "h-matrix").claim.rank == 2
    selection = checked(matrix_of([[1, 3], [1, 3 + F(1, 10**5000)]]), "h-matrix")
    assert (selection.claim.rank, selection.optimal, selection.stopped) == (1, False, "precision")


def test_the_fixed_scaling_is_tried_first():
    assert checked(matrix_of([[1, 5], [0, 10]]), "h-matrix").claim.scaling == (1, F(1, 10))


def test_a_planted_matrix():
    rng = np.random.default_rng(0)
    mid, columns = rng.integers(1, 10, (40, 40)), rng.permutation(40)
    mid[range(40), columns] = 500
    assert checked(around(mid, 1), "dominant").claim.columns == tuple(columns)


@pytest.mark.parametrize(
    ("entries", "test", "expected"),
    [
        ([[1, 1], [-1, 1]], "dominant", (1, True, "dominant")),
        ([[1, 1], [-1, 1]], "h-matrix", (1, True, "h-matrix")),
        ([[1, 1], [-1, 1]], "best", (2, True, "all")),
        ([[1, 2], [2, 4]], "spectral", (1, True, "all")),
        ([[1, 1], [1, (0, 3)]], "spectral", (1, False, None)),
        ([[1, 1], [1, (0, 3)]], "best", (1, False, "h-matrix")),
        ([[0, (-1, 2)]], "best", (0, True, "all")),
    ],
)
def test_what_is_said_of_optimality(entries, test, expected):
    selection = checked(matrix_of(entries), test)
    assert (selection.claim.rank, selection.optimal, selection.optimal_for) == expected
    assert selection.stopped is None


def test_the_same_input_gives_the_same_answer():
    assert select(around(*thick(10)), seed=3) == select(around(*thick(10)), seed=3)


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("looks", [0, 12])
def test_the_time_limit_leaves_a_valid_claim(test, looks, monkeypatch):
    monkeypatch.setattr(task.time, "monotonic", itertools.count().__next__)
    selection = checked(around(*thick(12)), test, time_limit=looks)
    assert (selection.stopped, selection.optimal) == ("time limit", False)
    assert (selection.claim.rank > 0) == (looks > 0)


def test_the_clock_is_read_inside_a_hard_sat_call(monkeypatch):
    monkeypatch.setattr(task.time, "monotonic", itertools.count().__next__)
    holes = np.arange(1, 20 * 19 + 1).reshape(20, 19)
    with Minicard(bootstrap_with=holes.tolist()) as solver:
        for pigeons in holes.T.tolist():
            solver.add_atmost(pigeons, 1)
        with pytest.raises(task.Stopped, match="time limit"):
            dominant.solve(task.prepare(matrix_of([[1]]), 2, 0, 1), solver)


def test_ctrl_c_keeps_what_was_found(monkeypatch):
    monkeypatch.setattr(Minicard, "prop_budget", lambda *_: signal.default_int_handler(2, None))
    selection = checked(around(*thick(8)), "dominant")
    assert (selection.stopped, selection.optimal) == ("interrupted", False)
    assert selection.claim.rank > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"test": "fast"}, "unknown test 'fast'"),
        ({"time_limit": math.nan}, "time limit"),
        ({"time_limit": "1"}, "time limit"),
        ({"seed": -1}, "seed"),
        ({"tries": 0}, "tries"),
        ({"matrix": IntervalMatrix((), ())}, "0×0"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(InputError, match=message):
        select(**{"matrix": matrix_of([[1]])} | options)


def test_importing_the_search_loads_no_solver():
    code = "import sys, verirange.submatrix.select; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"networkx", "pysat", "scipy"} & set(loaded)
