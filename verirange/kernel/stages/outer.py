"""The outer set of a stage: what each new cell can receive from the old ones (proofs/stages.md)."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Bools, Floats, Ints, centres, pick, spans
from verirange.kernel.enclosures.arithmetic import arbs, downs, ups
from verirange.kernel.enclosures.ball import CONTINUOUS, DEFINED, EMPTY, SMOOTH, precision
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry import slabs
from verirange.kernel.geometry.cells import Cells, child_offsets, heights
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.geometry.slabs import Parts
from verirange.kernel.require import require
from verirange.kernel.stages.graphs import Step
from verirange.kernel.stages.maps import (
    POINT,
    STEEPEST,
    Form,
    Maps,
    enclosing,
    fixed_point,
    form_of,
    images,
    in_integers,
    natural,
    off_identity,
    pushed,
    slopes_at,
    tame,
)
from verirange.kernel.stages.states import Region, batched
from verirange.model.derivatives import with_derivatives
from verirange.model.graph import Graph

_BATCH = 2**12  # pairs of a cell and a sweep that are taken at once
_BATCH_ENTRIES = 2**20  # of the sweeps' matrices, in any batch
_NARROWINGS = 2
_DAMPING = 2.0**-30  # far below the square of any slope whose inverse a matrix can hold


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

    @property
    def batch(self) -> int:
        """How many may be copied at once."""
        return _BATCH_ENTRIES // math.prod(self.matrices.shape[:-1])

    def images(self) -> tuple[Ints, Ints]:
        """Boxes (rows, n) that hold their values."""
        return _swept(self.maps, self.lo, self.hi)


def most_sweeps(step: Step) -> int:
    return min(quotas.SWEEPS, quotas.SWEEP_BOUNDS // (step.rows << len(step.inputs)))


def sweeps_of(ev: Evaluator, step: Step, lo: Ints, hi: Ints, knots: Sequence[Ints]) -> Sweeps:
    """For blocks (states, n), and the pieces between each input's knots. They may not be tame.

    A pair on which the step is nowhere defined is left out.
    """
    boxes, s = _products(step, lo, hi, knots), step.states
    bulges, interpolable = bulges_of(ev, step, boxes)
    at_corners = _at_corners(boxes, s, interpolable)
    every = at_corners.reshape(-1, *boxes.shape[1:])
    distinct, positions = np.unique(every, axis=0, return_inverse=True)
    maps, regularity = _maps_on(ev, step, distinct)

    positions = positions.reshape(at_corners.shape[:2])
    levels = regularity[positions[:, 0]].min(axis=1)
    kept = np.flatnonzero(levels != EMPTY)
    matrices, least, most = (np.stack([x[..., own] for own in positions[kept].T]) for x in maps)
    below, above = in_integers(bulges[kept])
    lo, hi = np.ascontiguousarray(boxes[kept, :s].T.astype(np.int64))
    inputs = np.moveaxis(at_corners[kept, :, s:, 0], 0, -1).astype(np.int64)
    maps = Maps(matrices, least + below, most + above)
    inverses = _inverses(matrices[:, : step.outputs])
    return Sweeps(lo, hi, inputs, *maps, *inverses, levels[kept] >= DEFINED)


def _maps_on(ev: Evaluator, step: Step, boxes: Floats) -> tuple[Maps, Ints]:
    """By the slopes at the middles. A row that those fit badly, as beside a root, is flat."""
    slopes = slopes_at(ev, step, centres(boxes), step.states)
    maps, regularity = enclosing(ev, step, boxes, slopes)
    if (loose := (maps.hi - maps.lo > EXTENT).T).any():
        return enclosing(ev, step, boxes, np.where(loose[..., None], 0.0, slopes))
    return maps, regularity


def _at_corners(boxes: Floats, states: int, chosen: Bools) -> Floats:
    """(n, corners, ·, 2): chosen boxes with their inputs at each corner, and the others whole."""
    inputs = np.arange(states, boxes.shape[1])
    found = np.repeat(boxes[:, None], 2 ** len(inputs), axis=1)
    for corner, ends in enumerate(child_offsets(len(inputs)).T):
        found[chosen, corner, states:] = boxes[chosen][:, inputs, ends, None]
    return found


def _products(step: Step, lo: Ints, hi: Ints, knots: Sequence[Ints]) -> Floats:
    """(n, states + inputs, 2): each block with each piece."""
    for own in knots:
        require(own.ndim == 1 and len(own) > 1, "an input's knots are not a list of two or more")
        require(own[0] == 0 and own[-1] == EXTENT, "an input's pieces leave out some of it")
        require((own[:-1] < own[1:]).all(), "an input's knots do not rise")
    shape = (lo.shape[1], *(len(own) - 1 for own in knots))
    pairs = max(shape[0], 1) * math.prod(shape[1:])
    require(pairs <= most_sweeps(step), "it has too many blocks and pieces")
    block, *pieces = np.indices(shape).reshape(len(shape), -1)
    inputs = [spans(own[i], own[i + 1])[:, None] for own, i in zip(knots, pieces, strict=True)]
    return np.concatenate([spans(lo.T[block], hi.T[block]), *inputs], axis=1)


def bulges_of(ev: Evaluator, step: Step, boxes: Floats) -> tuple[Floats, Bools]:
    """How far each root may be from the multilinear mean of its values at a piece's corners.

    Also returns the boxes on which that is known. On the others it is 0.
    """
    n, q = len(boxes), len(step.inputs)
    if not q:
        return np.zeros((n, step.rows, 2)), np.zeros(n, dtype=bool)
    no_directions = np.zeros((n, 0, len(step.graph.roots)))
    levels = ev.bound(step.graph, boxes, no_directions)["regularity"].min(axis=1)
    found = np.full((n, step.rows, 2), np.inf)
    for order, rows in ((1, levels == CONTINUOUS), (2, levels == SMOOTH)):
        graph = _along_inputs(step.graph, step.rows, step.states, q, order)
        ends = ev.rows(natural, graph, boxes[rows])["ends"].reshape(-1, q, step.rows, 2)
        with precision():
            widths = arbs(np.diff(boxes[rows, step.states :])[..., None])  # whole, so exact
            if order == 1:  # (u − a)(b − u)/(b − a) times a difference of two slopes
                terms = (arbs(ends) - arbs(ends[..., ::-1])) * widths / 4
            else:  # −(u − a)(b − u)/2 times a second derivative
                bends = spans(np.minimum(-ends[..., 1], 0), np.maximum(-ends[..., 0], 0))
                terms = arbs(bends) * (widths * widths / 8)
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
    """`Sweeps.inverses` and `Sweeps.residuals`. A row of R that does not help is made 0."""
    inverses = _pseudo_inverses(matrices.sum(axis=0) // len(matrices))
    residuals = off_identity(np.einsum("ijn,vjkn->vikn", inverses, matrices)).max(axis=0)
    useful = (residuals <= STEEPEST).all(axis=1, keepdims=True)
    identity = np.eye(len(inverses), dtype=np.int64)[..., None] << POINT
    return inverses * useful, np.where(useful, residuals, identity)


def _pseudo_inverses(matrices: Ints) -> Ints:
    """About Mᵀ(MMᵀ + εI)⁻¹, by elimination. Unlike LAPACK, it rounds alike on all machines."""
    r = len(matrices)
    squares = np.einsum("ijn,kjn->ikn", matrices, matrices) / 4**POINT
    table = np.hstack([squares + _DAMPING * np.eye(r)[..., None], matrices / 2**POINT])
    for i in range(r):
        row = table[i] / table[i, i]
        table -= table[:, i, None] * row
        table[i] = row
    return fixed_point(table[:, r:].T)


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
        for rows, slab in _received(pick(cells, own), normals.take(own, axis=1), some, old):
            found = slabs.hull(found, slabs.hulls(len(cells.keys), own[rows], slab))
    return found


def senders(cells: Cells, sweeps: Sweeps) -> Iterator[tuple[Ints, Sweeps]]:
    """In batches, each pair of a cell and a sweep that may have a value in it that counts."""
    r, (least, most) = len(cells.corners), sweeps.images()
    alive = np.flatnonzero((least[r:] <= 0).all(axis=0))
    for own, swept in batched(cells, least[:r, alive], most[:r, alive], min(_BATCH, sweeps.batch)):
        yield own, pick(sweeps, alive[swept])


def sources(lo: Ints, hi: Ints, sweeps: Sweeps) -> tuple[Ints, Ints]:
    """For a box and a sweep at each position: a box around the states that have a value in it."""
    states = sweeps.lo, sweeps.hi
    for _ in range(_NARROWINGS):
        states = _narrowed(lo, hi, sweeps, *states)
    return states


def _received(
    cells: Cells, normals: Ints, sweeps: Sweeps, old: Region
) -> Iterator[tuple[Ints, Ints]]:
    """For a cell, a normal and a sweep at each position: batches of slabs, and their positions."""
    r, (lo, hi) = len(cells.corners), sources(cells.corners, cells.far_corners, sweeps)
    corners = [Maps(*maps) for maps in zip(*sweeps.maps, strict=True)]

    def forms(normals: Ints) -> list[Form]:
        return [form_of(maps, normals, lo, np.maximum(lo, hi)) for maps in corners]

    tied = np.asarray(normals[r:].any(axis=0))
    plain = forms(np.vstack([normals[:r], 0 * normals[r:]]))
    weighted = forms(normals) if tied.any() else []
    for rows, parts in old.in_batches(lo, hi, sweeps.batch):
        kept = _may_send(pick(sweeps.maps, rows), parts, pick(cells, rows))
        rows, parts = rows[kept], pick(parts, kept)
        found = _pushed(plain, rows, parts)
        if len(some := np.flatnonzero(tied[rows])):
            ceilings = _pushed(weighted, rows[some], pick(parts, some))[1]
            found[1, some] = np.minimum(found[1, some], ceilings)
        yield rows, slabs.tidied(found)


def _may_send(maps: Maps, parts: Parts, cells: Cells) -> Ints:
    """The positions at which a state of the part's box may have a value in the cell that counts."""
    r, (least, most) = len(cells.corners), _swept(maps, parts.lo, parts.hi)
    meets = ((least[:r] <= cells.far_corners) & (most[:r] >= cells.corners)).all(axis=0)
    return np.flatnonzero(meets & (least[r:] <= 0).all(axis=0))


def _pushed(forms: Sequence[Form], rows: Ints, parts: Parts) -> Ints:
    """Slabs that hold each part's images by the forms of all corners, at its row."""
    return reduce(slabs.hull, (pushed(pick(form, rows), parts) for form in forms))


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
