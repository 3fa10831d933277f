import numpy as np
from hypothesis import given, settings
from hypothesis.extra.numpy import array_shapes, arrays

from verirange.submatrix.elimination import pivots


def test_the_second_pivot_is_chosen_after_elimination():
    rows, columns = pivots(np.array([[[8.0, 7, 0], [7, 6.125, 1]]]), 2)
    assert (rows.tolist(), columns.tolist()) == ([[0, 1]], [[0, 2]])


def test_pivots_of_a_low_rank_matrix_form_a_regular_block():
    rng = np.random.default_rng(0)
    matrices = rng.normal(size=(50, 5, 3)) @ rng.normal(size=(50, 3, 7))
    matrices[:, 1] = matrices[:, 0]
    for matrix, rows, columns in zip(matrices, *pivots(matrices, 3), strict=True):
        assert np.linalg.matrix_rank(matrix[np.ix_(rows, columns)]) == 3


def test_entries_that_are_not_finite_count_as_zero():
    rows, columns = pivots(np.array([[[np.inf, 1], [np.nan, 0.5]]]), 1)
    assert (rows.item(), columns.item()) == (0, 1)


def test_an_empty_batch():
    assert pivots(np.empty((0, 2, 3)), 2)[0].shape == (0, 2)


@settings(derandomize=True, deadline=None, database=None)
@given(arrays(np.float64, array_shapes(min_dims=3, max_dims=3, max_side=4)))
def test_no_row_or_column_is_taken_twice(matrices):
    before, count = matrices.copy(), min(matrices.shape[1:])
    for indices in pivots(matrices, count):
        assert all(len(set(line)) == count for line in indices.tolist())
    assert np.array_equal(matrices, before, equal_nan=True)
