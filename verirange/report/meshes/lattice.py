"""The equal cubes on which a mesh is made. Single precision holds every place for a vertex."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, Ints, spans
from verirange.base.errors import InputError

_RIM = 2  # cubes beyond the frame on each side, so that the mesh closes
_STEPS = 256  # places for a vertex along a cube's edge, where single precision has so many
_LEAST_STEPS = 16
_SINGLE = np.finfo(np.float32)


class Lattice(NamedTuple):
    """Each field has an entry per axis."""

    quanta: Floats
    """Powers of two. Vertices lie at their multiples."""
    first: Ints
    """The lowest corner, in quanta."""
    steps: Ints
    """A cube's side, in quanta."""
    shape: tuple[int, ...]

    @property
    def origin(self) -> Floats:
        return self.first * self.quanta

    @property
    def sides(self) -> Floats:
        return self.steps * self.quanta

    @property
    def box(self) -> Floats:
        return spans(self.origin, self.origin + self.sides * self.shape)

    def in_cubes(self, boxes: Floats) -> Floats:
        return (boxes - self.origin[:, None]) / self.sides[:, None]


def lattice_around(frame: Floats, count: int, units: Floats) -> Lattice:
    """About so many cubes along each side of a box, with no quantum below the grid's units."""
    far, widths = abs(frame).max(axis=1), frame[:, 1] - frame[:, 0]
    if not (far + units * _STEPS < float(_SINGLE.max) / count).all():
        raise InputError("the range reaches too far for a mesh; ask for a window")
    # The rim may pass the next power of two, where single precision is half as fine.
    finest = np.maximum(2 * far * float(_SINGLE.eps), float(_SINGLE.tiny))
    wanted = np.max([widths / count / _STEPS, finest, units], axis=0)
    quanta = np.exp2(np.ceil(np.log2(wanted)))
    steps = np.maximum(np.ceil(widths / count / quanta), _LEAST_STEPS).astype(np.int64)
    first = np.floor(frame[:, 0] / quanta).astype(np.int64) - _RIM * steps
    shape = np.ceil(widths / (steps * quanta)).astype(np.int64) + 2 * _RIM
    return Lattice(quanta, first, steps, tuple(shape.tolist()))
