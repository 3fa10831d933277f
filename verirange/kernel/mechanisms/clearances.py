"""How far points are from a mechanism's sets, by a table for each (proofs/mechanisms.md).

A table holds lower bounds on |z − p|² − |p|² over the set's points z. That is concave in p, so
what lies between the nodes of a table is a lower bound too.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Ints, chained
from verirange.base.work import spend
from verirange.kernel.enclosures.evaluator import Evaluator, Mapper
from verirange.kernel.geometry.polytopes import FAR
from verirange.kernel.mechanisms.joints import HALF, Motion, roots_below, squares_of
from verirange.kernel.require import require
from verirange.kernel.stages.maps import POINT

FRACTION = 14
"""Bits of a position between two nodes."""
LEAST_PITCH, MOST_PITCH = 2**FRACTION, HALF // 4

_BATCH = 2**15  # lookups that are taken at once, so that their arrays stay in the cache
_WORK_PER_BATCH, _WORK_PER_LOOKUP = 100_000, 90
_FEWEST, _CHUNK, _CHUNKS = 2**10, 2**17, 4  # points in a chunk; and chunks, if that allows
_NODES_PER_POINT = 2**7  # of a table that is sent to a worker, at most
_STRETCHES = 4  # the fewest into which a joint is cut at first
_MOST_SAG = 2**61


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
    parts = _chunks(len(values), old)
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
    parts = _chunks(points.shape[1], table)
    chunks = [(motion, table, points[:, part]) for part in parts]
    return np.concatenate(list(mapper(_clearances, chunks)))


def _chunks(count: int, table: Table) -> list[slice]:
    fewest = max(_FEWEST, table.values.size // _NODES_PER_POINT)
    return _parts(count, min(max(count // _CHUNKS + 1, fewest), _CHUNK))


def _parts(count: int, size: int) -> list[slice]:
    """There is always one."""
    return [slice(i, min(i + size, count)) for i in range(0, max(count, 1), size)]


def _clearances(motion: Motion, table: Table, points: Ints) -> Ints:
    stride = _first_stride(motion)
    parts = _parts(points.shape[1], _BATCH * stride // (motion.pieces + stride) + 1)
    at_knots = np.concatenate([_least_at_knots(motion, table, points[:, x], stride) for x in parts])
    return np.maximum(roots_below(at_knots - _on_chords(motion)) - motion.error - motion.bulge, 0)


class _Stretches(NamedTuple):
    """Of knots, each with a point. The last three are bounds on squared distances from it."""

    rows: Ints
    firsts: Ints
    at_first: Ints
    at_last: Ints
    floors: Ints
    """At all its knots."""


def _least_at_knots(motion: Motion, table: Table, points: Ints, stride: int) -> Ints:
    """A bound on the squared distance from each point to the images by the knots' maps.

    It halves each stretch that may hold a nearer image. Or it shows that there is no clearance.
    """
    knots = np.append(np.arange(0, motion.pieces, stride), motion.pieces)
    count = points.shape[1]
    rows, firsts = np.tile(np.arange(count), len(knots)), knots.repeat(count)
    found = _at_knots(motion, table, points.take(rows, axis=1), firsts)
    least, last = found.reshape(len(knots), count).min(axis=0), len(rows) - count
    ends = found[:last], found[count:], np.full(last, -FAR)
    pending = [(stride, _Stretches(rows[:last], firsts[:last], *ends))] * (stride > 1)
    while pending:
        stride, own = pending.pop()
        own = own._replace(floors=np.maximum(own.floors, _floors(motion, stride, own)))
        due = np.where(least > _on_chords(motion), least, -FAR)
        kept = np.flatnonzero(own.floors < due.take(own.rows))
        rows, firsts, a, b, floors = (column.take(kept) for column in own)
        middles = np.minimum(firsts + stride // 2, motion.pieces)
        found = np.maximum(_at_knots(motion, table, points.take(rows, axis=1), middles), floors)
        np.minimum.at(least, rows, found)
        if stride > 2 and len(rows):
            halves = [
                _Stretches(rows, firsts, a, found, floors),
                _Stretches(rows, middles, found, b, floors),
            ]
            pending += [
                (stride // 2, x) for x in (halves if len(rows) > _BATCH else [chained(halves)])
            ]
    return np.asarray(least)


def _floors(motion: Motion, stride: int, own: _Stretches) -> Ints:
    """By how far the images may sag from the chord between those at the ends."""
    low, high = np.minimum(own.at_first, own.at_last), np.maximum(own.at_first, own.at_last)
    sag = stride**2 * (motion.chord**2 + motion.bend * (roots_below(high) + 3))
    return np.asarray(low - (np.maximum(sag - (high - low), 0) + 3) // 4)


def _first_stride(motion: Motion) -> int:
    """A power of 2, for which no sag overflows."""
    most = math.isqrt(_MOST_SAG // (motion.chord**2 + (motion.bend << 30) + 1))
    return 1 << max(min(most, motion.pieces // _STRETCHES), 1).bit_length() - 1


def _on_chords(motion: Motion) -> int:
    """How much less a squared distance may be between two knots in a row."""
    return motion.chord**2 // 4 + 1


def _at_knots(motion: Motion, table: Table, points: Ints, knots: Ints) -> Ints:
    """A bound on the squared distance from each point to the image by its knot's map.

    With v the point less the shift, |Mz − v|² is at least |z|² − 2z·Mᵀv + |v|², less the strain.
    """
    spend(_WORK_PER_BATCH + _WORK_PER_LOOKUP * points.shape[1])
    ways = points - motion.shifts.take(knots, axis=1)
    squares = squares_of(ways)
    found = np.maximum(roots_below(squares) - motion.stretched, 0) ** 2
    rows = np.flatnonzero(squares <= table.reach**2)
    matrices = motion.matrices.take(knots.take(rows), axis=2)
    pulled = reduce(np.add, map(np.multiply, matrices, ways.take(rows, axis=1))) >> POINT
    rounding = 4 * motion.before * (table.step + 1)
    found[rows] = table.at(pulled) + squares[rows] - (motion.strain + rounding)
    return found
