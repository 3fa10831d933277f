"""What lies in each cell, as a slab across the cell's own normal (proofs/cells.md).

A slab is a pair of offsets, (2, n): the points z of the cell with lo ≤ n·z ≤ hi.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Ints, chained, pick
from verirange.kernel.geometry.cells import Cells, around, child_offsets, children, heights
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.geometry.polytopes import FAR, FEW_NORMALS, Solids

NORMAL_BITS = 20
"""No entry of a cell's normal is larger than 2 to this power."""
NOTHING, EVERYTHING = np.array([[FAR], [-FAR]]), np.array([[-FAR], [FAR]])

_WIDTH_BITS = 12  # with the bits of the two normals, it keeps every product in int64
_BATCH_CUBES = 2**18  # the most children that are made at once


class Pairs(NamedTuple):
    """Positions of a cell and of a solid that may meet it."""

    cells: Ints
    solids: Ints


class Parts(NamedTuple):
    """Sets {z from lo to hi : least ≤ normal·z ≤ most}, each within one cell."""

    lo: Ints  # (r, n)
    hi: Ints
    normals: Ints  # (r, n)
    least: Ints
    most: Ints


def meetings(cells: Cells, solids: Solids) -> Pairs:
    """Every pair of a cell and a solid that meet, and some that nearly do."""
    return chained([pairs for pairs, _ in batches(cells, solids)])


def batches(cells: Cells, solids: Solids) -> Iterator[tuple[Pairs, int]]:
    """`meetings` in batches of bounded size, each with the number of cubes visited for it."""
    size = (_BATCH_CUBES >> len(cells.corners)) // max(len(solids.least) // FEW_NORMALS, 1)
    stops = cells.keys + cells.lengths
    owners = np.flatnonzero(((solids.lo <= EXTENT) & (solids.hi >= 0)).all(axis=0))
    pending = _divided(pick(around(solids.lo, solids.hi), owners), owners, size)
    none = Pairs(owners[:0], owners[:0])
    found, visits = [none], 0
    while pending and len(stops):
        nodes, owners = pending.pop()
        last = np.searchsorted(cells.keys, nodes.keys + nodes.lengths) - 1
        overlaps = (last >= 0) & (stops[last] > nodes.keys)
        arrived = overlaps & (cells.levels[last] >= nodes.levels)
        found.append(Pairs(last[arrived], owners[arrived]))
        going = Pairs(np.flatnonzero(overlaps & ~arrived), owners[overlaps & ~arrived])
        going, _, nodes = descend(nodes, solids, going)
        pending += _divided(nodes, going.solids, size)
        visits += len(owners)
        if visits >= size:
            yield chained(found), visits
            found, visits = [none], 0
    yield chained(found), visits


def _divided(nodes: Cells, owners: Ints, size: int) -> list[tuple[Cells, Ints]]:
    parts = (slice(i, i + size) for i in range(0, len(owners), size))
    return [(pick(nodes, part), owners[part]) for part in parts]


def descend(cells: Cells, solids: Solids, pairs: Pairs) -> tuple[Pairs, Ints, Cells]:
    """For each child that may meet its parent's solid: the pair, the child's number, the child."""
    lo, hi = solids.lo.take(pairs.solids, axis=1), solids.hi.take(pairs.solids, axis=1)
    middles = cells.corners.take(pairs.cells, axis=1) + (1 << (cells.levels[pairs.cells] - 1))
    halves = np.stack([lo <= middles, hi >= middles])
    numbers, rows = np.nonzero(halves[child_offsets(len(lo)), np.arange(len(lo))[:, None]].all(0))
    pairs = pick(pairs, rows)
    nodes = children(cells, pairs.cells, numbers)
    meets = np.flatnonzero(_may_meet(_within(nodes, pick(solids, pairs.solids))))
    return pick(pairs, meets), numbers[meets], pick(nodes, meets)


def _within(cells: Cells, solids: Solids) -> Solids:
    """Each solid's share of the cell at the same position."""
    lo, hi = np.maximum(solids.lo, cells.corners), np.minimum(solids.hi, cells.far_corners)
    return solids._replace(lo=lo, hi=hi)


def _may_meet(solids: Solids) -> Bools:
    bottom, top = heights(solids.normals, solids.lo, solids.hi)
    return np.asarray(((solids.least <= top) & (solids.most >= bottom)).all(axis=0))


def parts_of(cells: Cells, solids: Solids, pairs: Pairs, along: Ints | None = None) -> Parts:
    """For each pair, a set that holds all that the two share: a box, and one slab.

    That is the thinnest, or the one whose normal is most nearly `along` another. Any is sound.
    """
    lo, hi, normals, least, most = _within(pick(cells, pairs.cells), pick(solids, pairs.solids))
    bottom, top = heights(normals, lo, hi)
    least, most = np.maximum(least, bottom), np.minimum(most, top)
    if along is None:
        best = ((most - least + 1) / (abs(top - bottom) + 1)).argmin(axis=0)[None]
    else:
        lengths = np.linalg.norm(normals, axis=1) + 1
        best = (abs((normals * along).sum(axis=1)) / lengths).argmax(axis=0)[None]
    [normal] = np.take_along_axis(normals, best[None], axis=0)
    [least], [most] = (np.take_along_axis(x, best, axis=0) for x in (least, most))
    return Parts(lo, hi, normal, least, most)


def extents(parts: Parts, normals: Ints) -> Ints:
    """(2, n): bounds on n·z over each part; NOTHING for one that is found to be empty.

    For each axis i, mᵢ(n·z) = nᵢ(m·z) + Σⱼ (mᵢnⱼ − nᵢmⱼ)zⱼ, where m is the part's own normal.
    Below, z is twice the step from the middle of the box, in a coarser unit.
    """
    lo, hi, own, least, most = parts
    bottom, top = heights(own, lo, hi)
    least, most = np.maximum(least, bottom), np.minimum(most, top)
    empty = (least > most) | (lo > hi).any(axis=0)
    widths = np.where(empty, 0, hi - lo)
    shift = np.maximum(np.frexp(widths.max(axis=0))[1] - _WIDTH_BITS, 0).astype(np.int64)
    widths = -(-widths >> shift)
    below = np.where(empty, 0, 2 * least - bottom - top) >> shift
    above = -(np.where(empty, 0, bottom + top - 2 * most) >> shift)
    rise = fall = (abs(normals) * widths).sum(axis=0)
    for n, m in zip(normals, own, strict=True):
        rest = (abs(m * normals - n * own) * widths).sum(axis=0)
        one, other = n * np.sign(m) * below, n * np.sign(m) * above
        rest[m == 0], size = FAR, np.maximum(abs(m), 1)
        rise = np.minimum(rise, (rest + np.maximum(one, other)) // size + 1)
        fall = np.minimum(fall, (rest - np.minimum(one, other)) // size + 1)
    bottom, top = heights(normals, lo, hi)
    lower = np.maximum(bottom, (bottom + top - (fall << shift)) >> 1)
    upper = np.minimum(top, (bottom + top + (rise << shift) + 1) >> 1)
    return np.where(empty, NOTHING, [lower, upper])


def hulls(count: int, owners: Ints, slabs: Ints) -> Ints:
    """For each of `count` owners, the least slab that holds all of its slabs."""
    found = np.repeat(NOTHING, count, axis=1)
    np.minimum.at(found[0], owners, slabs[0])
    np.maximum.at(found[1], owners, slabs[1])
    return found


def overlaps(count: int, owners: Ints, slabs: Ints) -> Ints:
    """For each of `count` owners, what all of its slabs share."""
    return tidied(hulls(count, owners, slabs[::-1])[::-1])


def tidied(slabs: Ints) -> Ints:
    return np.where(slabs[0] <= slabs[1], slabs, NOTHING.reshape(2, *[1] * (slabs.ndim - 1)))


def common(one: Ints, other: Ints) -> Ints:
    return tidied(np.array([np.maximum(one[0], other[0]), np.minimum(one[1], other[1])]))


def hull(one: Ints, other: Ints) -> Ints:
    return np.array([np.minimum(one[0], other[0]), np.maximum(one[1], other[1])])


def met(cells: Cells, normals: Ints, walls: Solids, pairs: Pairs, *, blunt: bool = False) -> Ints:
    """For each cell, a slab that holds its share of every wall that it is paired with.

    The thinnest slab of a `blunt` wall may lie across the cell's, so a second one is used too.
    """
    normals = normals.take(pairs.cells, axis=1)
    slabs = extents(parts_of(cells, walls, pairs), normals)
    if blunt:
        slabs = common(slabs, extents(parts_of(cells, walls, pairs, normals), normals))
    return hulls(len(cells.keys), pairs.cells, slabs)


def beyond(cells: Cells, tiles: Solids, pairs: Pairs) -> tuple[Ints, Parts]:
    """Parts that hold all of each pair's cell but its tile, and the pair that each is of."""
    own, tiles = pick(cells, pairs.cells), pick(tiles, pairs.solids)
    lo, hi = own.corners, own.far_corners
    axes = np.broadcast_to(np.eye(len(lo), dtype=np.int64)[..., None], (len(lo), *lo.shape))
    faces = np.concatenate([-axes, axes, -tiles.normals, tiles.normals])
    limits = np.concatenate([-tiles.lo, tiles.hi, -tiles.least, tiles.most])
    bottom, top = heights(tiles.normals, lo, hi)
    face, pair = np.nonzero(np.concatenate([-lo, hi, -bottom, top]) > limits)
    normals = np.ascontiguousarray(faces[face, :, pair].T)
    endless = np.full(len(pair), FAR)
    return pair, Parts(lo.take(pair, 1), hi.take(pair, 1), normals, limits[face, pair], endless)


def untiled(cells: Cells, normals: Ints, tiles: Solids, pairs: Pairs) -> Ints:
    """For each cell, a slab beyond which every point lies in a tile."""
    owners, parts = beyond(cells, tiles, pairs)
    slabs = extents(parts, normals.take(pairs.cells[owners], axis=1))
    return overlaps(len(cells.keys), pairs.cells, hulls(len(pairs.cells), owners, slabs))
