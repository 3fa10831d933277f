"""The inner set of a stage: each new cell is pulled back into the old set (proofs/stages.md)."""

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
    r, slopes = step.outputs, slopes_at(ev, step, starts.T.astype(np.float64), len(starts))
    reach = (cells.sides * _REACH >> 3) + 1
    radii = -(-abs(inverses).sum(axis=1) * reach >> POINT)
    lo, hi = starts - radii, starts + radii
    rows = np.flatnonzero(((lo >= -EXTENT) & (hi <= 2 * EXTENT)).all(axis=0))
    maps, regularity = enclosing(ev, step, spans(lo.T[rows], hi.T[rows]), slopes[rows])
    usable = tame(maps, lo[:, rows], hi[:, rows]) & (regularity >= CONTINUOUS).all(axis=1)
    rows, maps = rows[usable], pick(maps, np.flatnonzero(usable))
    cells, starts, inverses, reach = (
        pick(cells, rows),
        starts[:, rows],
        inverses[..., rows],
        reach[rows],
    )

    # The value at start + R·t is t more than some point of the box from `least` to `most`.
    products = np.einsum("ijn,jkn->ikn", maps.matrices[:r], inverses)
    errors = (abs(products - (np.eye(r, dtype=np.int64)[..., None] << 2 * POINT)) >> POINT) + 1
    drift = (np.minimum(errors.sum(axis=1), 2**POINT) * reach >> POINT) + 1
    least, most = (x[:r] for x in images(maps, starts, starts))
    least, most = least - drift, most + drift
    stays = (cells.corners - most >= -reach) & (cells.far_corners - least <= reach)
    kept = np.flatnonzero(stays.all(axis=0))
    bottom, top = heights(inverses[..., kept], least[:, kept], most[:, kept])
    offsets = starts[:, kept] + (-top >> POINT), starts[:, kept] - (bottom >> POINT)
    rows = rows[kept]
    return rows, Preimages(
        lo[:, rows], hi[:, rows], *pick(maps, kept), inverses[..., kept], *offsets
    )


def unreached(cells: Cells, normals: Ints, found: Preimages, doubted: Region) -> Ints:
    """For each cell, a slab off which every preimage counts, and has an inner state."""
    r, count = normals.shape
    kinds = (_in_doubt(found, doubted), _beyond_limits(found), _infeasible(found, r))
    owners, parts = np.concatenate([x for x, _ in kinds]), chained([x for _, x in kinds])
    values = Maps(*(table[:r] for table in found.forward))
    slab = pushed(pick(form_of(values, normals, found.lo, found.hi), owners), parts)

    # The same parts, pulled into the cell by one slab at a time.
    own, across, backward = (
        pick(cells, owners),
        normals.take(owners, 1),
        pick(found.backward, owners),
    )
    box = own.corners, own.far_corners
    axes = np.eye(len(parts.lo), dtype=np.int64)[..., None] << POINT
    sides = zip(axes, parts.lo << POINT, parts.hi << POINT, strict=True)
    for normal, least, most in [parts[2:], *sides]:
        form = form_of(backward, np.broadcast_to(normal, parts.lo.shape), *box)
        within = Parts(*box, form.normals, *pulled(form, least, most))
        slab = slabs.common(slab, slabs.extents(within, across))
    return slabs.hulls(count, owners, slab)


def _in_doubt(found: Preimages, doubted: Region) -> tuple[Ints, Parts]:
    """The parts of each box whose state may not be inner."""
    s = len(doubted.cells.corners)
    owners, (lo, hi, normals, least, most) = doubted.within(found.lo[:s], found.hi[:s])
    first, last = found.lo[s:, owners], found.hi[s:, owners]
    boxes = np.vstack([lo, first]), np.vstack([hi, last])
    return owners, Parts(*boxes, np.vstack([normals, 0 * first]), least, most)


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
    row = Maps(
        found.matrices[r + rows, :, owners].T[None],
        *(x[r + rows, owners][None] for x in found.forward[1:]),
    )
    form = form_of(row, np.full((1, len(owners)), 2**POINT), lo, hi)
    return owners, Parts(lo, hi, form.normals, *pulled(form, 0 * owners, 0 * owners + FAR))
