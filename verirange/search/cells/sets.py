"""A claim about a range, with the sets that the kernel will find from it and their sizes."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, Ints, radii
from verirange.kernel.claims import Grid, RangeClaim
from verirange.kernel.rules.paving import common, in_units, off_grid
from verirange.kernel.stages.chain import Known
from verirange.kernel.system import Limits
from verirange.search.cells.grids import sides_of
from verirange.search.cells.shares import inner_volume
from verirange.search.cells.undecided import Undecided


class Sets(NamedTuple):
    """Sizes are within a window, as floats estimate them."""

    claim: RangeClaim
    """With no window, and no volumes."""
    known: Known
    undecided: Undecided
    inner: float
    """The volume, in the grid's units."""
    beyond: float
    """The volume of the hull that is off the grid, in the same. It is undecided too."""

    @staticmethod
    def of(claim: RangeClaim, known: Known, window: Limits) -> "Sets":
        sets, hull = known.sets, common([window.outward, known.hull])
        box, beyond = counted(sets.grid, hull), volume_off(sets.grid, hull)
        return Sets(claim, known, Undecided.of(sets, box), inner_volume(sets, box), beyond)

    @property
    def gap(self) -> float:
        return self.undecided.gap(self.inner, self.beyond)

    @property
    def inner_volume(self) -> float:
        return self._in_outputs(self.inner)

    @property
    def outer_volume(self) -> float:
        return self._in_outputs(self.inner + self.undecided.volumes.sum() + self.beyond)

    @property
    def undecided_volume(self) -> float:
        return self._in_outputs(self.undecided.volumes.sum() + self.beyond)

    @property
    def rank(self) -> tuple[float, float]:
        """The less, the better."""
        return self.gap, self.outer_volume

    def _in_outputs(self, volume: float) -> float:
        return float(np.ldexp(volume, sum(self.known.sets.grid.exponents)))


def volume_off(grid: Grid, hull: Floats) -> float:
    """In its units."""
    boxes = off_grid(grid, hull)
    sides = np.ldexp(2 * radii(boxes), np.negative(grid.exponents))
    return float(sides.prod(axis=1).sum()) if np.isfinite(sides).all() else np.inf


def counted(grid: Grid, hull: Floats) -> Ints:
    """The box of units in which volume counts. It is never flat, so that a curve is refined too."""
    lengths = sides_of(grid)[:, None]
    return np.asarray((in_units(grid, hull, inward=False) + np.array([-1, 1])).clip(0, lengths))
