"""Sets of integers as sorted runs. A set of grid cells is one, through the cells' numbers."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Ints, joined, ramps, take

_FAR = 2**62


class Runs(NamedTuple):
    """The union of the ranges [start, stop), which are in order and neither touch nor are empty."""

    starts: Ints
    stops: Ints

    def locate(self, numbers: Ints) -> Ints:
        """The run that holds each number, or -1."""
        run = np.searchsorted(self.starts, numbers, side="right") - 1
        return np.where(numbers < np.append(self.stops, -_FAR)[run], run, -1)


NONE = Runs(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64))


def merged(starts: Ints, stops: Ints, *, nearly_sorted: bool = False) -> Runs:
    """The union of any ranges."""
    keep = starts < stops
    starts, stops = (np.sort(ends[keep], stable=nearly_sorted) for ends in (starts, stops))
    gaps = starts[1:] > stops[:-1]
    return Runs(np.append(starts[:1], starts[1:][gaps]), np.append(stops[:-1][gaps], stops[-1:]))


def union(sets: Iterable[Runs]) -> Runs:
    return merged(*joined([NONE, *sets]), nearly_sorted=True)


def complement(runs: Runs) -> Runs:
    starts, stops = np.append(-_FAR, runs.stops), np.append(runs.starts, _FAR)
    return take(Runs(starts, stops), starts < stops)


def difference(runs: Runs, removed: Runs) -> Runs:
    return complement(union([complement(runs), removed]))


def intersection(sets: Iterable[Runs]) -> Runs:
    return complement(union(map(complement, sets)))


def overlaps(runs: Runs, starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """The pairs of a given range, none empty, and a run that share a number."""
    first = np.searchsorted(runs.stops, starts, side="right")
    counts = np.searchsorted(runs.starts, stops, side="left") - first
    return np.repeat(np.arange(len(starts)), counts), np.repeat(first, counts) + ramps(counts)


def components(count: int, ones: Ints, others: Ints) -> Ints:
    """A label per node, the least node that the edges (ones, others) connect it to."""
    labels = np.arange(count)
    while (open_edges := ones != others).any():
        ones, others = ones[open_edges], others[open_edges]
        labels[np.maximum(ones, others)] = np.minimum(ones, others)
        while ((jumped := labels[labels]) != labels).any():
            labels = jumped
        ones, others = labels[ones], labels[others]
    return labels
