"""Chooses the cut cells on which the sets of some parts are joined.

It starts from the first part's cells, and splits those in which the parts' edges differ.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, chained, pick
from verirange.kernel.claims import Cuts, Grid, Part, RangeClaim, Rule
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.geometry import slabs
from verirange.kernel.geometry.cells import TOP, Cells, cells_of, children, finest, heights
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.polytopes import Solids
from verirange.kernel.geometry.relaying import Source, overlapping
from verirange.kernel.geometry.sides import Layout
from verirange.kernel.geometry.slabs import Pairs
from verirange.kernel.rules.parts import Carried, slabs_from
from verirange.kernel.rules.paving import axes_of, carried_by, common
from verirange.kernel.stages.chain import Known
from verirange.kernel.system import Limits
from verirange.search.budget import Budget
from verirange.search.cells.grids import grid_on, one_row, sides_of
from verirange.search.cells.losses import mean_normals
from verirange.search.cells.sets import Sets, counted, volume_off
from verirange.search.cells.shares import slab_shares, whole_normals, within
from verirange.search.trees import extremes, single
from verirange.search.vectors import put, unit

Proved: TypeAlias = tuple[Part, tuple[Known, ...]]
"""A part with its sets, then any of the points that are allowed."""

_FEWEST_CELLS = 2**11  # among which the undecided volume is spread; or as many as the parts have
_MOST_GROWTH = 3  # times that many cells are added, at most
_LITTLE = 0.02  # of the undecided volume: cells that hold no more are not worth a pass


class _Laid(NamedTuple):
    keys: Ints
    corners: Ints
    levels: Ints
    normals: Ints
    doubted: Ints
    possible: Ints
    volumes: Floats
    """What is undecided."""
    mixed: Bools
    """Some part has an edge in the cell that is not across its normal."""

    @property
    def cells(self) -> Cells:
        return Cells(self.keys, self.corners, self.levels)


def of_nothing(outputs: tuple[int, ...]) -> RangeClaim:
    """The claim that leaves every point undecided."""
    r = len(outputs)
    grid = one_row([0] * r, [0] * r, [1] * r)
    return _claim(outputs, grid, Cuts(np.zeros(1), np.zeros((1, r)), 1.0), ())


def _claim(outputs: tuple[int, ...], grid: Grid, cuts: Cuts, parts: tuple[Part, ...]) -> RangeClaim:
    return RangeClaim(outputs, (), 0.0, INF, grid, single(Rule.PIECE), (), cuts, parts=parts)


def joined(
    budget: Budget, outputs: tuple[int, ...], window: Limits, parts: Sequence[Proved]
) -> Sets:
    hull = common([x.hull[axes_of(part, outputs)] for part, own in parts for x in own])
    grid, cells, normals = _first_layout(outputs, *parts[0], common([window.outward, hull]))
    carried = [carried_by(budget.map, *part, outputs, grid)[0] for part in parts]
    box = counted(grid, common([window.outward, hull]))
    every = [known for _, own in parts for known in own]
    laid = _refined(cells, normals, carried, box, every)
    sets = CutSets(Layout(grid, laid.cells, laid.normals), laid.doubted, laid.possible)
    cuts = Cuts(TOP - laid.levels, laid.normals.T, 0.0)
    claim = _claim(outputs, grid, cuts, tuple(part for part, _ in parts))
    return Sets.of(claim, Known(sets, hull, partial=False), window)


def _first_layout(
    outputs: tuple[int, ...], part: Part, known: tuple[Known, ...], hull: Floats
) -> Layout:
    """The part's own. For a projection it is one cell, and so it is where more room is needed."""
    old, axes, r = known[0].sets.grid, axes_of(part, outputs), len(outputs)
    grid = one_row(*(np.take(x, axes).tolist() for x in (old.exponents, old.origin, sides_of(old))))
    if 0 < volume_off(grid, hull) < INF:
        grid = grid_on(hull)
    elif part.claim.outputs == outputs:
        return known[0].sets.layout
    none = np.zeros((r, 1), dtype=np.int64)
    return Layout(grid, cells_of(none[0], r), none)


def _refined(
    cells: Cells, normals: Ints, carried: Sequence[Carried], box: Ints, every: Sequence[Known]
) -> _Laid:
    r = len(box)
    counts = (len(known.sets.layout.cells.keys) ** (r / len(known.hull)) for known in every)
    spread = max(sum(counts), _FEWEST_CELLS)
    splits = int(_MOST_GROWTH * spread) // (2**r - 1)
    laid, carried = _laid(cells, normals, carried, box)
    while True:
        share = laid.volumes / laid.volumes.sum()
        split = laid.mixed & (share * spread > 1) & (laid.levels > finest(r))
        split &= extremes(share * split, 0, splits)
        if not share[split].sum() > _LITTLE:
            return laid
        splits -= int(split.sum())
        parents = np.repeat(np.flatnonzero(split), 2**r)
        cells = children(laid.cells, parents, np.tile(np.arange(2**r), split.sum()))
        below, _ = _laid(cells, laid.normals[:, parents], carried, box)
        laid = chained([pick(laid, np.flatnonzero(~split)), below])
        laid = pick(laid, np.argsort(laid.keys))


def _laid(
    cells: Cells, normals: Ints, carried: Sequence[Carried], box: Ints
) -> tuple[_Laid, Sequence[Carried]]:
    """Each cell keeps its normal, or takes that of some source's edge if this decides more.

    Also returns the parts, with only the solids that bear on the cells that are mixed.
    """
    laid = _across(cells, normals, carried, box)
    if not len(rows := np.flatnonzero(laid.volumes)):
        return laid, carried
    some = pick(cells, rows)
    edges = [_edges(some, normals[:, rows], x) for part in carried for x in part.sources]
    mixed = np.any([own for own, _ in edges], axis=0)
    rows, some = rows[mixed], pick(some, np.flatnonzero(mixed))
    carried = [
        part._replace(sources=tuple(_near(some, x) for x in part.sources)) for part in carried
    ]
    for own, facings in edges:
        chosen = np.flatnonzero(own[mixed])
        tried = _across(pick(some, chosen), facings[:, mixed][:, chosen], carried, box)
        better = np.flatnonzero(tried.volumes < laid.volumes[rows[chosen]])
        put(laid, rows[chosen[better]], pick(tried, better))
    laid.mixed[rows] = True
    return laid, carried


def _across(cells: Cells, normals: Ints, carried: Sequence[Carried], box: Ints) -> _Laid:
    (doubted, possible), (lo, hi) = slabs_from(cells, normals, carried), within(cells, box)
    shares = slab_shares(lo, hi, normals, slabs.common(doubted, possible))
    volumes = shares * (hi - lo).prod(axis=0, dtype=float)
    mixed = np.zeros(len(volumes), dtype=bool)
    return _Laid(*cells, normals.copy(), doubted, possible, volumes, mixed)


def _pairs(cells: Cells, solids: Solids) -> Pairs:
    none = Pairs(*np.zeros((2, 0), dtype=np.int64))
    return chained([none, *overlapping(cells, solids)])


def _near(cells: Cells, source: Source) -> Source:
    return Source._make(x and pick(x, np.unique(_pairs(cells, x).solids)) for x in source)


def _edges(cells: Cells, normals: Ints, source: Source) -> tuple[Bools, Ints]:
    """Where a source has an edge that is not across the cell's normal; and its mean normal."""
    solids = chained([x for x in source if x])
    pairs = _pairs(cells, solids)
    lo, hi, [facings], [least], [most] = pick(solids, pairs.solids)
    own = pick(cells, pairs.cells)
    smaller = ((lo > own.corners) | (hi < own.far_corners)).any(axis=0)
    lo, hi = np.maximum(lo, own.corners), np.minimum(hi, own.far_corners)
    bottom, top = heights(facings, lo, hi)
    cutting = ((least > bottom) & (least <= top)) | ((most < top) & (most >= bottom))
    askew = cutting & (facings != normals[:, pairs.cells]).any(axis=0)
    mixed = np.bincount(pairs.cells, smaller | askew, len(cells.keys)) > 0
    areas = cutting * (hi - lo).clip(0).prod(axis=0, dtype=float) ** (1 - 1 / len(lo))
    means = mean_normals(len(cells.keys), pairs.cells, unit(facings), areas)
    return mixed, whole_normals(means)
