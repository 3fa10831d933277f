"""Balls as the search sees them: in floats, one for each of some cells of one size."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, pick
from verirange.kernel.geometry.cells import Cells
from verirange.kernel.mechanisms.joints import HALF
from verirange.search.vectors import lengths_of

SPARE = 2**8
"""Units that a radius leaves, so that another build of Arb proves it too."""

_ROUNDED = 1 + 2**-14  # for the kernel's rounding of the way
_BATCH = 2**7


class Spheres(NamedTuple):
    centres: Floats  # (r, n): whole numbers
    radii: Floats
    """0 where there is no ball."""

    @staticmethod
    def at(centres: Floats | Ints, radii: Floats | Ints) -> "Spheres":
        return Spheres(centres.astype(np.float64), radii.astype(np.float64))

    def copied(self) -> "Spheres":
        return Spheres(self.centres.copy(), self.radii.copy())


class Cubes(NamedTuple):
    """Cells, in units from the root's middle."""

    middles: Floats  # (r, n)
    sides: Floats

    @staticmethod
    def of(cells: Cells) -> "Cubes":
        return Cubes(cells.corners + cells.sides / 2 - HALF, cells.sides.astype(np.float64))

    def cuts(self, lengths: Floats, radii: Floats) -> Floats:
        """For balls whose centres are so far from the middles, as the kernel finds them."""
        corners = len(self.middles) / 4 * self.sides**2
        return np.asarray((radii**2 - lengths**2 - corners) / (2 * lengths))


class Bites(NamedTuple):
    """What balls hold of cubes: the points y with way·(y − middle) below the cut."""

    ways: Floats  # (r, n): from the centre, of length 1
    cuts: Floats
    depths: Floats
    """Of the middles in the balls. The cuts come nearer to these as the cubes shrink."""
    tops: Floats
    """The most of way·(y − middle) in the cube."""

    @staticmethod
    def of(spheres: Spheres, cubes: Cubes) -> "Bites":
        ways = cubes.middles - spheres.centres + 0.5  # so that none is 0
        lengths, there = lengths_of(ways), spheres.radii > 0
        cuts = np.where(there, cubes.cuts(lengths, spheres.radii), -np.inf)
        depths, ways = np.where(there, spheres.radii - lengths, -np.inf), ways / lengths
        return Bites(ways, cuts, depths, abs(ways).sum(axis=0) * cubes.sides / 2)

    @property
    def whole(self) -> Bools:
        return self.cuts > self.tops * _ROUNDED + SPARE

    @property
    def some(self) -> Bools:
        return self.cuts > -self.tops


def deepest(spheres: Spheres, points: Floats) -> Spheres:
    """For each point (r, n), the sphere in which it lies deepest, or that it is nearest to."""
    centres, radii = spheres.centres.astype(np.float32), spheres.radii.astype(np.float32)
    squares, best = (centres**2).sum(axis=0), []
    for part in np.array_split(points.astype(np.float32), points.shape[1] // _BATCH + 1, axis=1):
        lengths = np.sqrt(abs(part.T @ (-2 * centres) + squares + (part**2).sum(axis=0)[:, None]))
        best.append((lengths - radii).argmin(axis=1))
    return pick(spheres, np.concatenate(best))
