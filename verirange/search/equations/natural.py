"""What the natural form of one constraint at a time seems to rule out, in floats."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, centres, frozen_floats, radii
from verirange.kernel.system import System, selection
from verirange.model.graph import Graph
from verirange.search.intervals import estimate

LEAST_SLICE = 0.15
"""Of a side: a thinner slice is not worth cutting off."""
SIGNS = np.array([-1, 1])
"""The way to each end of a side."""

_LADDER = np.linspace(LEAST_SLICE, 0.97, 12)  # the shares of a side that are tried
_MOST_PASSES = 32
_LEAST_WIDTH = 1e-3, 1e-9  # of a side around the solutions: as shares of its middle, and its limits


class Tests(NamedTuple):
    """A graph whose k roots are a system's equalities, then its inequalities."""

    graph: Graph
    equalities: int

    @staticmethod
    def of(system: System) -> "Tests":
        roots = (*system.equalities, *system.inequalities)
        return Tests(selection(system.graph, roots), len(system.equalities))

    def violations(self, ends: Floats) -> Floats:
        """(n, k): ±1 for the first root whose bounds rule out the box, if there is one."""
        equality = np.arange(len(self.graph.roots)) < self.equalities
        signs = 1.0 * (ends[..., 0] > 0) - ((ends[..., 1] < 0) & equality)
        return np.asarray(signs * (np.cumsum(abs(signs), axis=1) == 1))

    def slices(self, boxes: Floats) -> tuple[Floats, Floats]:
        """(n, m, 2): the share of each side that is ruled out at each end; and the `violations`."""
        k = len(self.graph.roots)
        shares, weights = np.zeros(boxes.shape), np.zeros((*boxes.shape, k))
        own = np.nonzero(np.broadcast_to(radii(boxes)[..., None] > 0, boxes.shape))
        for rungs in (_LADDER[:1], _LADDER):  # most ends lose not even the thinnest
            rows, axes, ends = own
            slices, each = np.repeat(boxes[rows, None], len(rungs), axis=1), np.arange(len(rows))
            lengths = 2 * SIGNS[ends] * radii(boxes[rows, axes])
            slices[each, :, axes, 1 - ends] = boxes[own][:, None] - lengths[:, None] * rungs
            found = estimate(self.graph, slices.reshape(-1, *boxes.shape[1:]))[0]
            found = self.violations(found).reshape(len(rows), len(rungs), k)
            reached = rungs * found.any(axis=2)
            shares[own], weights[own] = reached.max(axis=1), found[each, reached.argmax(axis=1)]
            own = np.nonzero(shares)
        return shares, weights


def without(boxes: Floats, shares: Floats) -> Floats:
    """The boxes less these shares of each side, at each end."""
    return np.asarray(boxes - SIGNS * 2 * shares * radii(boxes)[..., None])


def around_solutions(system: System, limits: Floats) -> Floats:
    """The part of a box in which there seem to be solutions, with as much again on each side."""
    box = limits.copy()
    found = _around(Tests.of(system), tuple(map(tuple, limits.tolist())))
    box[: system.variables] = found[: system.variables]
    return box


@lru_cache(maxsize=256)
def _around(tests: Tests, sides: tuple[tuple[float, ...], ...]) -> Floats:
    box = limits = np.array(sides)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_PASSES):
            [shares], _ = tests.slices(box[None])
            shares *= shares.sum(axis=1, keepdims=True) < 1
            if not shares.any():
                break
            box = without(box, shares)
        least = _LEAST_WIDTH[0] * abs(centres(box)) + _LEAST_WIDTH[1] * radii(limits)
        wider = box + SIGNS * np.maximum(2 * radii(box), least)[:, None]
    return frozen_floats(np.clip(wider, limits[:, :1], limits[:, 1:]))
