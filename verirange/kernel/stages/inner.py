"""The inner set of a stage: each new cell is pulled back into the old set (proofs/stages.md)."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Ints, chained, pick, spans
from verirange.kernel.enclosures.ball import CONTINUOUS
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry import slabs
from verirange.kernel.geometry.cells import Cells, heights
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.geometry.polytopes import FAR
from verirange.kernel.geometry.slabs import Parts
from verirange.kernel.stages.graphs import Step
from verirange.kernel.stages.maps import (
    POINT,
    Maps,
    enclosing,
    form_of,
    images,
    off_identity,
    pulled,
    pushed,
    slopes_at,
    tame,
)
from verirange.kernel.stages.states import Region

_REACH = 5  # eighths of a cell's side: how far t goes each way


class Preimages(NamedTuple):
    """For each point y of a cell, the step has the value y at some z of the box from lo to hi.

    That z lies from `least` to `most` above inverse·y / 2^POINT. It may be beyond the limits.
    """

    lo: Ints  # (states + inputs, n)
    hi: Ints
    matrices: Ints  # the step's map on that box
    below: Ints
    above: Ints
    inverses: Ints
    least: Ints
    most: Ints

    @property
    def forward(self) -> Maps:
        return Maps(self.matrices, self.below, self.above)

    @property
    def backward(self) -> Maps:
        return Maps(self.inverses, self.least, self.most)


def preimages_of(
    ev: Evaluator, step: Step, cells: Cells, starts: Ints, inverses: Ints
) -> tuple[Ints, Preimages]:
    """The cells for which Brouwer's theorem gives preimages near the starts, and those.

    They lie on the plane z = start + R·t for the given matrices R.
    """
    reach = (cells.sides * _REACH >> 3) + 1
    radii = -(-abs(inverses).sum(axis=1) * reach >> POINT)
    lo, hi = starts - radii, starts + radii
    rows = np.flatnonzero(((lo >= -EXTENT) & (hi <= 2 * EXTENT)).all(axis=0))
    slopes = slopes_at(ev, step, starts.T[rows].astype(np.float64), len(starts))
    maps, regularity = enclosing(ev, step, spans(lo.T[rows], hi.T[rows]), slopes)
    usable = tame(maps, lo[:, rows], hi[:, rows]) & (regularity >= CONTINUOUS).all(axis=1)
    rows, maps = rows[usable], pick(maps, np.flatnonzero(usable))

    own, reach = pick(cells, rows), reach[rows]
    least, most = _excess(maps, starts[:, rows], inverses[..., rows], reach)
    stays = (own.corners - most >= -reach) & (own.far_corners - least <= reach)
    kept = np.flatnonzero(stays.all(axis=0))
    rows = rows[kept]

    starts, inverses = starts[:, rows], inverses[..., rows]
    bottom, top = heights(inverses, least[:, kept], most[:, kept])
    backward = Maps(inverses, starts + (-top >> POINT), starts - (bottom >> POINT))
    return rows, Preimages(lo[:, rows], hi[:, rows], *pick(maps, kept), *backward)


def _excess(maps: Maps, starts: Ints, inverses: Ints, reach: Ints) -> tuple[Ints, Ints]:
    """A box that holds the value at start + R·t, less t, for each t within `reach` of 0.

    Where R is far from a right inverse, it is instead a box that is wider than t's own.
    """
    r = inverses.shape[1]
    errors = off_identity(np.einsum("ijn,jkn->ikn", maps.matrices[:r], inverses))
    drift = (np.minimum(errors.sum(axis=1), 2**POINT) * reach >> POINT) + 1
    least, most = images(maps, starts, starts)
    return least[:r] - drift, most[:r] + drift


def unreached(cells: Cells, normals: Ints, found: Preimages, doubted: Region) -> Ints:
    """For each cell, a slab off which every preimage counts, and has an inner state."""
    r, count = normals.shape
    values = Maps(*(table[:r] for table in found.forward))
    form, result = form_of(values, normals, found.lo, found.hi), slabs.NOTHING
    for owners, parts in _unfit(found, doubted, r):
        own, backward = pick(cells, owners), pick(found.backward, owners)
        slab = _pulled_into(own, normals.take(owners, axis=1), backward, parts)
        slab = slabs.common(slab, pushed(pick(form, owners), parts))
        result = slabs.hull(result, slabs.hulls(count, owners, slab))
    return result


def _pulled_into(cells: Cells, normals: Ints, backward: Maps, parts: Parts) -> Ints:
    """At each position, a slab that holds the cell's points whose preimages are in the part.

    The part's slab is pulled back alone, and so is each axis of its box.
    """
    box, found = (cells.corners, cells.far_corners), slabs.EVERYTHING
    axes = np.eye(len(parts.lo), dtype=np.int64)[..., None] << POINT
    sides = zip(axes, parts.lo << POINT, parts.hi << POINT, strict=True)
    for normal, least, most in [(parts.normals, parts.least, parts.most), *sides]:
        form = form_of(backward, np.broadcast_to(normal, parts.lo.shape), *box)
        within = Parts(*box, form.normals, *pulled(form, least, most))
        found = slabs.common(found, slabs.extents(within, normals))
    return found


def _unfit(found: Preimages, doubted: Region, r: int) -> Iterator[tuple[Ints, Parts]]:
    """In batches: parts that hold the points of each box that may not do, and the box of each."""
    in_doubt = _in_doubt(found, doubted)
    owners, parts = zip(
        _beyond_limits(found), _infeasible(found, r), *islice(in_doubt, 1), strict=True
    )
    yield np.concatenate(owners), chained(parts)
    yield from in_doubt


def _in_doubt(found: Preimages, doubted: Region) -> Iterator[tuple[Ints, Parts]]:
    """Those in which the state may not be inner."""
    s = len(doubted.cells.corners)
    for owners, (lo, hi, normals, least, most) in doubted.in_batches(found.lo[:s], found.hi[:s]):
        first, last = found.lo[s:, owners], found.hi[s:, owners]
        boxes = np.vstack([lo, first]), np.vstack([hi, last])
        yield owners, Parts(*boxes, np.vstack([normals, 0 * first]), least, most)


def _beyond_limits(found: Preimages) -> tuple[Ints, Parts]:
    """Those in which the state is off the grid, or an input beyond its limits."""
    upper, axes, owners = np.nonzero([found.lo < 0, found.hi > EXTENT])
    lo, hi, each = found.lo[:, owners], found.hi[:, owners], np.arange(len(owners))
    lo[axes, each] = np.where(upper, np.maximum(lo[axes, each], EXTENT), lo[axes, each])
    hi[axes, each] = np.where(upper, hi[axes, each], np.minimum(hi[axes, each], 0))
    return owners, Parts(lo, hi, 0 * lo, 0 * each, 0 * each)


def _infeasible(found: Preimages, r: int) -> tuple[Ints, Parts]:
    """Those in which a constraint may be above 0. Its row is cut to the size of a cell's normal."""
    rows, owners = np.nonzero(images(found.forward, found.lo, found.hi)[1][r:] > 0)
    lo, hi = found.lo[:, owners], found.hi[:, owners]
    matrices = found.matrices[r + rows, :, owners].T
    row = Maps(
        matrices[None], found.below[None, r + rows, owners], found.above[None, r + rows, owners]
    )
    form = form_of(row, np.full((1, len(owners)), 2**POINT), lo, hi)
    return owners, Parts(lo, hi, form.normals, *pulled(form, 0 * owners, 0 * owners + FAR))
