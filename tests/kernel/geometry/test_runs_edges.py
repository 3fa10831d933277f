"""Runs against Python's sets, on every small case. test_geometry.py draws larger ones."""

from itertools import combinations, pairwise, product

import numpy as np

from verirange.kernel.geometry import runs

NUMBERS = range(-1, 3)
SETS = [set(chosen) for size in range(5) for chosen in combinations(NUMBERS, size)]


def runs_of(numbers):
    """From each number's own range, out of order, with an empty and a reversed range beside."""
    starts = np.array([7, 9, *sorted(numbers, reverse=True)])
    return runs.merged(starts, np.array([7, 5, *(starts[2:] + 1)]))


def parts(found):
    """Each run's numbers. The runs must be in order, and neither touch nor be empty."""
    assert all(a < b for a, b in pairwise(np.column_stack(found).ravel()))
    assert (found.stops - found.starts <= len(NUMBERS)).all()
    return [set(range(start, stop)) for start, stop in zip(*found, strict=True)]


def members(found):
    return set().union(*parts(found))


def test_sets_are_joined_met_and_subtracted():
    for a, b in product(SETS, repeat=2):
        ones, others = runs_of(a), runs_of(b)
        assert members(runs.union([ones, others])) == a | b
        assert members(runs.intersection([ones, others])) == a & b
        assert members(runs.difference(ones, others)) == a - b


def test_numbers_and_ranges_find_their_runs():
    numbers = range(-3, 5)
    ranges = list(combinations(numbers, 2))
    for found in map(runs_of, SETS):
        each = list(enumerate(parts(found)))
        holders = [next((i for i, part in each if n in part), -1) for n in numbers]
        assert found.locate(np.array(numbers)).tolist() == holders
        sharing = product(enumerate(ranges), each)
        expected = [(i, j) for (i, ends), (j, part) in sharing if part & set(range(*ends))]
        assert list(zip(*runs.overlaps(found, *np.array(ranges).T), strict=True)) == expected


def test_a_chain_is_labelled_by_its_least_node_beside_a_loop_and_a_pair():
    ones, others = np.array([(5, 4), (3, 4), (2, 3), (2, 1), (6, 6), (7, 0)]).T
    assert runs.components(9, ones, others).tolist() == [0, 1, 1, 1, 1, 1, 6, 0, 8]
