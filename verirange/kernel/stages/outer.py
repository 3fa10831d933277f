"""The outer set of a stage: what each new cell can receive from the old ones (proofs/stages.md)."""

from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Array, Bools, Floats, Ints, centres, pick, spans
from verirange.kernel.enclosures.arithmetic import arbs, downs, ups
from verirange.kernel.enclosures.ball import CONTINUOUS, DEFINED, EMPTY, SMOOTH, precision
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry import slabs
from verirange.kernel.geometry.cells import Cells, child_offsets, heights
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.require import require
from verirange.kernel.stages.graphs import Step
from verirange.kernel.stages.maps import (
    POINT,
    STEEPEST,
    Maps,
    enclosing,
    fixed_point,
    form_of,
    images,
    in_integers,
    natural,
    pushed,
    slopes_at,
    tame,
)
from verirange.kernel.stages.states import Region, boxes_meeting
from verirange.model.derivatives import with_derivatives
from verirange.model.graph import Graph

_BATCH = 2**12
_NARROWINGS = 2


class Sweeps(NamedTuple):
    """Pairs of a block of states and a piece of the inputs.

    At each state of the block, the step's values are weighted means of the corners' maps.
    """

    lo: Ints  # (states, n): the block
    hi: Ints
    inputs: Ints  # (corners, inputs, n)
    matrices: Ints  # (corners, rows, states, n)
    least: Ints  # (corners, rows, n)
    most: Ints
    inverses: Ints
    """(states, outputs, n): any matrix R."""
    residuals: Ints
    """(states, states, n): at least the size of I − RM, for each corner's matrix M."""
    defined: Bools
    """The step has a value everywhere on the pair."""

    @property
    def maps(self) -> Maps:
        return Maps(self.matrices, self.least, self.most)

    def images(self) -> tuple[Ints, Ints]:
        return _swept(self.maps, self.lo, self.hi)


def sweeps_of(ev: Evaluator, step: Step, lo: Ints, hi: Ints, knots: Sequence[Ints]) -> Sweeps:
    """For blocks (states, n), and the pieces between each input's knots. They may not be tame."""
    boxes, s = _products(lo, hi, knots), step.states
    at_corners = np.repeat(boxes[:, None], 2 ** len(knots), axis=1)
    bulges, interpolable = _bulges(ev, step, boxes)
    for corner, ends in enumerate(child_offsets(len(knots)).T):
        own = boxes[interpolable][:, s + np.arange(len(knots)), ends]
        at_corners[interpolable, corner, s:] = own[..., None]
    distinct, positions = np.unique(
        at_corners.reshape(-1, *boxes.shape[1:]), axis=0, return_inverse=True
    )
    maps, regularity = enclosing(ev, step, distinct, slopes_at(ev, step, centres(distinct), s))
    positions = positions.reshape(at_corners.shape[:2])
    kept = np.flatnonzero((regularity[positions[:, 0]] != EMPTY).all(axis=1))
    matrices, least, most = (np.stack([x[..., own] for own in positions[kept].T]) for x in maps)
    below, above = in_integers(bulges[kept])
    inputs = np.moveaxis(at_corners[kept, :, s:, 0], 0, -1).astype(np.int64)
    lo, hi = np.ascontiguousarray(boxes[kept, :s].T.astype(np.int64))
    inverses, residuals = _inverses(matrices[:, : step.outputs])
    defined = (regularity[positions[kept, 0]] >= DEFINED).all(axis=1)
    least, most = least + below, most + above
    return Sweeps(lo, hi, inputs, matrices, least, most, inverses, residuals, defined)


def _products(lo: Ints, hi: Ints, knots: Sequence[Ints]) -> Floats:
    """(n, states + inputs, 2): each block with each piece."""
    for own in knots:
        require(own.ndim == 1 and len(own) > 1, "an input's knots are not a list of two or more")
        require(own[0] == 0 and own[-1] == EXTENT, "an input's pieces leave out some of it")
        require((own[:-1] < own[1:]).all(), "an input's knots do not rise")
    shape = (lo.shape[1], *(len(own) - 1 for own in knots))
    require(reduce(int.__mul__, shape) <= quotas.SWEEPS, "it has too many blocks and pieces")
    block, *pieces = np.indices(shape).reshape(len(shape), -1)
    inputs = [spans(own[i], own[i + 1])[:, None] for own, i in zip(knots, pieces, strict=True)]
    return np.concatenate([spans(lo.T[block], hi.T[block]), *inputs], axis=1)


def _bulges(ev: Evaluator, step: Step, boxes: Floats) -> tuple[Floats, Array]:
    """How far each root may be from the multilinear mean of its values at a piece's corners.

    Also returns the boxes on which that is known. On the others it is 0.
    """
    n, q = len(boxes), len(step.inputs)
    if not q:
        return np.zeros((n, step.rows, 2)), np.zeros(n, dtype=bool)
    levels = ev.bound(step.graph, boxes, np.zeros((n, 0, len(step.graph.roots))))["regularity"]
    smooth, found = levels.min(axis=1) == SMOOTH, np.full((n, step.rows, 2), np.inf)
    for order, rows in ((2, smooth), (1, ~smooth & (levels.min(axis=1) >= CONTINUOUS))):
        graph = _along_inputs(step.graph, step.rows, step.states, q, order)
        ends = ev.rows(natural, graph, boxes[rows])["ends"].reshape(-1, q, step.rows, 2)
        widths = np.diff(boxes[rows, step.states :])  # whole numbers, so this is exact
        with precision():
            if order == 2:  # −(u − a)(b − u)/2 times a second derivative
                bends = spans(np.minimum(-ends[..., 1], 0), np.maximum(-ends[..., 0], 0))
                terms = arbs(bends) * arbs(widths[..., None]) ** 2 / 8
            else:  # (u − a)(b − u)/(b − a) times a difference of two slopes
                terms = (arbs(ends) - arbs(ends[..., ::-1])) * arbs(widths[..., None]) / 4
            found[rows] = spans(downs(terms[..., 0].sum(axis=1)), ups(terms[..., 1].sum(axis=1)))
    known = np.isfinite(found).all(axis=(1, 2))
    return np.where(known[:, None, None], found, 0.0), known


@lru_cache(maxsize=512)
def _along_inputs(graph: Graph, rows: int, states: int, inputs: int, order: int) -> Graph:
    """For each input in turn, the rows' derivatives of this order by it."""
    jets = with_derivatives(graph.select(range(rows)), tuple(range(states, states + inputs)), order)
    first, second = np.triu_indices(inputs)
    blocks = 1 + (inputs + np.flatnonzero(first == second) if order == 2 else np.arange(inputs))
    return jets.select((blocks[:, None] * rows + np.arange(rows)).ravel().tolist())


def _inverses(matrices: Ints) -> tuple[Ints, Ints]:
    states, mean = matrices.shape[2], np.moveaxis(matrices.mean(axis=0), -1, 0) / 2**POINT
    inverses = fixed_point(np.linalg.pinv(mean))
    products = np.einsum("ijn,vjkn->vikn", inverses, matrices)
    identity = np.eye(states, dtype=np.int64)[..., None]
    residuals = (abs((identity << 2 * POINT) - products).max(axis=0) >> POINT) + 1
    useful = (residuals <= STEEPEST).all(axis=1, keepdims=True)
    return inverses * useful, np.where(useful, residuals, identity << POINT)


def require_tame(sweeps: Sweeps) -> None:
    require(tame(sweeps.maps, sweeps.lo, sweeps.hi).all(), "a block's image is far off the grid")


def _swept(maps: Maps, lo: Ints, hi: Ints) -> tuple[Ints, Ints]:
    least, most = images(maps, lo, hi)
    return least.min(axis=0), most.max(axis=0)


def received(cells: Cells, normals: Ints, sweeps: Sweeps, old: Region) -> Ints:
    """For each cell, a slab that holds every value in it of a state of the old region.

    `normals` (rows, n) also has a multiplier of at most 0 for each constraint.
    """
    found = np.repeat(slabs.NOTHING, len(cells.keys), axis=1)
    for own, some in senders(cells, sweeps):
        rows, slab = _received(pick(cells, own), normals.take(own, axis=1), some, old)
        found = slabs.hull(found, slabs.hulls(len(cells.keys), own[rows], slab))
    return found


def senders(cells: Cells, sweeps: Sweeps) -> Iterator[tuple[Ints, Sweeps]]:
    """In batches, each pair of a cell and a sweep that may have a value in it that counts."""
    r, (least, most) = len(cells.corners), sweeps.images()
    alive = np.flatnonzero((least[r:] <= 0).all(axis=0))
    pairs = boxes_meeting(cells, least[:r, alive], most[:r, alive])
    for start in range(0, len(pairs.cells), _BATCH):
        own, swept = pick(pairs, slice(start, start + _BATCH))
        yield own, pick(sweeps, alive[swept])


def sources(lo: Ints, hi: Ints, sweeps: Sweeps) -> tuple[Ints, Ints]:
    """For a box and a sweep at each position: a box around the states that have a value in it."""
    states = sweeps.lo, sweeps.hi
    for _ in range(_NARROWINGS):
        states = _narrowed(lo, hi, sweeps, *states)
    return states


def _received(cells: Cells, normals: Ints, sweeps: Sweeps, old: Region) -> tuple[Ints, Ints]:
    """For a cell, a normal and a sweep at each position: slabs, and the position of each."""
    r, (lo, hi) = len(cells.corners), sources(cells.corners, cells.far_corners, sweeps)
    rows, parts = old.within(lo, hi)
    least, most = _swept(pick(sweeps.maps, rows), parts.lo, parts.hi)
    own = pick(cells, rows)
    meets = ((least[:r] <= own.far_corners) & (most[:r] >= own.corners)).all(axis=0)
    kept = np.flatnonzero(meets & (least[r:] <= 0).all(axis=0))
    rows, parts = rows[kept], pick(parts, kept)
    hi = np.maximum(lo, hi)

    def along(normals: Ints, chosen: Ints | slice) -> Ints:
        forms = (form_of(Maps(*maps), normals, lo, hi) for maps in zip(*sweeps.maps, strict=True))
        some = pick(parts, chosen)
        return reduce(slabs.hull, (pushed(pick(form, rows[chosen]), some) for form in forms))

    found = along(normals * (np.arange(len(normals)) < r)[:, None], slice(None))
    if len(tied := np.flatnonzero(normals[r:, rows].any(axis=0))):
        found[1, tied] = np.minimum(found[1, tied], along(normals, tied)[1])
    return rows, slabs.tidied(found)


def _narrowed(first: Ints, last: Ints, sweeps: Sweeps, lo: Ints, hi: Ints) -> tuple[Ints, Ints]:
    """Boxes of states, cut down to those that can have a value from `first` to `last`.

    With c in the box, z − c = R(y − the value at c) + (I − RM)(z − c), up to the map's offsets.
    """
    r, middle = len(first), ((lo + hi) >> 1).clip(sweeps.lo, sweeps.hi)
    least, most = (x[:, None, :r] for x in images(sweeps.maps, middle, middle))
    bottom, top = heights(sweeps.inverses, first - most, last - least)
    rest = (sweeps.residuals * np.maximum(hi - middle, middle - lo).clip(0, EXTENT)).sum(axis=1)
    below, above = (bottom.min(axis=0) - rest) >> POINT, -(-(top.max(axis=0) + rest) >> POINT)
    return (middle + below).clip(lo, EXTENT + 1), (middle + above).clip(-1, hi)
