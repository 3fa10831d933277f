"""How far points are from a mechanism's sets, by a table for each (proofs/mechanisms.md).

A table holds lower bounds on |z − p|² − |p|² over the set's points z. That is concave in p, so
what lies between the nodes of a table is a lower bound too.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Ints
from verirange.base.work import spend
from verirange.kernel.enclosures.evaluator import Evaluator, Mapper
from verirange.kernel.geometry.polytopes import FAR
from verirange.kernel.mechanisms.joints import HALF, Motion, roots_below, squares_of
from verirange.kernel.require import require
from verirange.kernel.stages.maps import POINT

FRACTION = 14
"""Bits of a position between two nodes."""
LEAST_PITCH, MOST_PITCH = 2**FRACTION, HALF // 4

_BATCH = 2**13  # points that are taken at once, so that their arrays stay in the cache
_WORK_PER_KNOT, _WORK_PER_LOOKUP = 60_000, 50
_CHUNK_LOOKUPS, _CHUNK_POINTS = 2**23, 2**18


class Table(NamedTuple):
    """A cube of nodes, step·2^FRACTION apart, with the middle one at 0."""

    values: Ints
    step: int
    reach: int
    """It is used only for the images of points within this of 0."""

    def at(self, points: Ints) -> Ints:
        """A bound at each point (s, n), rounded down to a multiple of the step."""
        places = points // self.step + (max(self.values.shape, default=0) // 2 << FRACTION)
        index, shares = places >> FRACTION, places & (2**FRACTION - 1)
        values, pitches = self.values.ravel(), np.array(self.values.strides) // self.values.itemsize

        def along(axis: int, first: Ints, offset: int) -> Ints:
            if axis == len(points):
                return values[offset:].take(first)
            lower = along(axis + 1, first, offset)
            upper = along(axis + 1, first, offset + pitches[axis])
            upper -= lower
            upper >>= FRACTION
            upper *= shares[axis]
            upper += lower
            return upper

        return along(0, np.einsum("i,in->n", pitches.astype(np.int64), index), 0)


def last_table(ev: Evaluator, motions: Sequence[Motion], pitch: int, margin: int) -> Table:
    """That of the states which the last joint moves."""
    require(LEAST_PITCH <= pitch <= MOST_PITCH, "the pitch of its tables is out of range")
    require(0 <= margin <= HALF, "the margin of its tables is out of range")
    step, sizes = pitch >> FRACTION, table_sizes(motions, pitch, margin)
    lookups = sum(size * (motion.pieces + 1) for size, motion in zip(sizes, motions, strict=False))
    require(max(sizes, default=0) <= quotas.TABLE_ENTRIES, "a table has too many nodes")
    require(lookups <= quotas.LOOKUPS, "its tables take too much work")
    return ev.once(_last_table, tuple(motions), step, margin)


def _last_table(mapper: Mapper, motions: Sequence[Motion], step: int, margin: int) -> Table:
    table = Table(np.zeros((), dtype=np.int64), step, 2 * HALF)  # with no state, z and p are 0
    for motion in motions[:-1]:
        table = _table_after(mapper, motion, table, motion.after + margin)
    table.values.flags.writeable = False  # the search sees the table that the check relies on
    return table


def _nodes(reach: int, step: int) -> int:
    """So many each way hold the images of the points within `reach`, with a node to spare."""
    return (reach + (reach >> 9)) // (step << FRACTION) + 2


def table_sizes(motions: Sequence[Motion], pitch: int, margin: int) -> list[int]:
    """How many nodes there are after each joint but the last."""
    sides = (2 * _nodes(motion.after + margin, pitch >> FRACTION) + 1 for motion in motions)
    return [side ** len(motion.shifts) for side, motion in zip(sides, motions[:-1], strict=False)]


def _table_after(mapper: Mapper, motion: Motion, old: Table, reach: int) -> Table:
    shape = (2 * _nodes(reach, old.step) + 1,) * len(motion.shifts)
    values = np.zeros(math.prod(shape), dtype=np.int64)
    parts = _parts(len(values), 2 * _chunk_size(motion))  # about half of a cube is looked up
    chunks = [(motion, old, reach, shape, part) for part in parts]
    for part, own in zip(parts, mapper(_values, chunks), strict=True):
        values[part] = own
    return Table(values.reshape(shape), old.step, reach)


def _values(motion: Motion, old: Table, reach: int, shape: tuple[int, ...], part: slice) -> Ints:
    """Those of some of the new table's nodes."""
    pitch, nodes = old.step << FRACTION, np.unravel_index(np.arange(part.start, part.stop), shape)
    points = (np.array(nodes) - shape[0] // 2) * pitch
    squares = squares_of(points)
    distances = np.maximum(roots_below(squares) - motion.after, 0)
    used = np.flatnonzero(squares <= (reach + 2 * pitch) ** 2)
    distances[used] = np.maximum(distances[used], _clearances(motion, old, points.take(used, 1)))
    return np.asarray(distances**2 - squares)


def clearances(mapper: Mapper, motion: Motion, table: Table, points: Ints) -> Ints:
    """No value of the joint, at a state of the table's set, is nearer to each point (r, n)."""
    parts = _parts(points.shape[1], _chunk_size(motion))
    chunks = [(motion, table, points[:, part]) for part in parts]
    return np.concatenate(list(mapper(_clearances, chunks)))


def _chunk_size(motion: Motion) -> int:
    return min(max(_CHUNK_LOOKUPS // (motion.pieces + 1), _BATCH), _CHUNK_POINTS)


def _parts(count: int, size: int) -> list[slice]:
    """There is always one."""
    return [slice(i, min(i + size, count)) for i in range(0, max(count, 1), size)]


def _clearances(motion: Motion, table: Table, points: Ints) -> Ints:
    batches = np.array_split(points, points.shape[1] // _BATCH + 1, axis=1)
    at_knots = np.concatenate([_least_at_knots(motion, table, batch) for batch in batches])
    on_chords = at_knots - (motion.chord**2 // 4 + 1)
    return np.maximum(roots_below(on_chords) - motion.error - motion.bulge, 0)


def _least_at_knots(motion: Motion, table: Table, points: Ints) -> Ints:
    """A bound on the squared distance from each point to the images by the knots' maps.

    With v the point less the shift, |Mz − v|² is at least |z|² − 2z·Mᵀv + |v|², less the strain.
    """
    near, far = np.full((2, points.shape[1]), FAR)
    for matrix, shift in zip(motion.matrices.T, motion.shifts.T, strict=True):
        spend(_WORK_PER_KNOT + _WORK_PER_LOOKUP * points.shape[1])
        ways = points - shift[:, None]
        squares = squares_of(ways)
        within = squares <= table.reach**2
        np.minimum(far, squares, out=far, where=~within)
        rows = np.flatnonzero(within)
        pulled = np.einsum("ij,jn->in", matrix, ways.take(rows, axis=1)) >> POINT
        near[rows] = np.minimum(near[rows], table.at(pulled) + squares[rows])
    rounding = 4 * motion.before * (table.step + 1)
    beyond = np.maximum(roots_below(far) - motion.stretched, 0)
    return np.asarray(np.minimum(near - motion.strain - rounding, beyond**2))
