"""The cells of a stage. From the root down, each is split until its slabs fit the edge."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, chained, pick, ramps
from verirange.kernel.geometry.cells import Cells, cells_of, children, finest
from verirange.kernel.geometry.slabs import Pairs
from verirange.kernel.stages.states import boxes_meeting
from verirange.search.budget import Budget, Spent
from verirange.search.scheduler import Turn, Working
from verirange.search.stages.charts import Atlas, glimpses, times
from verirange.search.stages.guides import Guide
from verirange.search.stages.settling import Carved, Premises, blank, settled, too_deep, too_far
from verirange.search.stages.sighting import Sights, middles_of, radii_of, sighted, unsighted
from verirange.search.trees import extremes
from verirange.search.vectors import put

_FIRST_BITS = 6  # there are about 2 to this power cells to start with
_CLEARANCE = 1.1  # times a cell's radius: an edge that seems nearer may pass through it
_RIVALRY = 2.0  # and a chart that seems so much worse than the best is dropped below the cell
_FEW_SPLITS = 32
_BATCH = 2**15  # pairs of a cell and a chart
_BYTES_PER_PAIR, _FEW_BYTES = 300, 2**25
_WORK_PER_PAIR, _WORK_PER_CELL = 2000, 200_000


class _Habits(NamedTuple):
    """How freely cells are split."""

    flatness: float
    """An edge's usual cell has a side² of this times the tolerance × the set's size."""
    blame: float
    """The share of what a slab loses that is put down to the size of its cell."""
    splits: float
    """For each usual cell, the most that may be split at that level."""
    fading: float
    """The factor by which that falls at each finer level."""


_HABITS = _Habits(13, 1, 5, 0.6), _Habits(13, 1, 5, 0.6), _Habits(1.1, 0.5, 0.7, 0.3)  # by r
_LENIENCE = 0.5  # the power of its area by which the loss of a cell below the usual is weighed


class Job(NamedTuple):
    premises: Premises
    atlas: Atlas
    guides: tuple[Guide, ...]
    """Of the outer set of states, then of any inner one."""
    tolerances: Callable[[Cells], Floats]
    """The thickness that each cell may lose, in units."""
    size: float
    """The set's mean width."""


def usual_side(tolerances: Floats | float, size: float, r: int) -> Floats:
    """Cells on the edge are split, unseen, down to this."""
    return np.asarray(np.sqrt(_HABITS[r - 1].flatness * tolerances * size))


def carve(budget: Budget, job: Job) -> Working[Carved]:
    step = job.premises.step
    r, depth = step.outputs, _FIRST_BITS // step.outputs
    habits = _HABITS[r - 1]
    parents = blank(step, cells_of(np.full(2 ** (depth * r), depth), r))
    pairs, found, most_splits = _charts_near(parents.cells, job.atlas), [], 0.0
    while len(parents.keys):
        if len(pairs.cells) * _BYTES_PER_PAIR > budget.memory_limit + _FEW_BYTES:
            raise Spent("memory")
        yield Turn(busy=True, ahead=_WORK_PER_PAIR * len(pairs.cells))
        cells = parents.cells
        tolerances, divisible = job.tolerances(cells), cells.levels > finest(r)
        views, rivals = _viewed(job, cells, pairs)
        pairs = pick(pairs, np.flatnonzero(rivals))
        near = np.any([abs(x.distances) < _CLEARANCE * radii_of(cells) for x in views], axis=0)
        sizes = cells.sides / usual_side(tolerances, job.size, r)
        if (large := near & divisible & (sizes > 1)).any():  # the others wait, to go in one batch
            parents, pairs = _below(parents, pairs, large, ~large)
            continue

        yield Turn(busy=True, ahead=_WORK_PER_CELL * len(sizes))
        usual = near & (sizes > 1 / 2)
        most_splits = max(most_splits * habits.fading, usual.sum() * habits.splits, _FEW_SPLITS)
        carved, losses = _examined(budget, job, parents, views, tolerances)
        losses *= np.minimum(sizes, 1) ** (_LENIENCE * (r - 1)) / tolerances
        split = divisible & (losses > 1) & (extremes(losses, 0, int(most_splits)) | (sizes > 1))
        found.append(pick(carved, np.flatnonzero(~split)))
        parents, pairs = _below(carved, pairs, split, np.zeros_like(split))
    whole = chained(found)
    return pick(whole, np.argsort(whole.keys))


def _charts_near(cells: Cells, atlas: Atlas) -> Pairs:
    charts = atlas.charts
    s, r = charts.inverses.shape[:2]
    radii = times(abs(charts.matrices[:r]), charts.reach[:s]) + atlas.sweeps
    lo, hi = ((charts.values[:r] + sign * radii).astype(np.int64) for sign in (-1, 1))
    return boxes_meeting(cells, lo, hi)


def _below(parents: Carved, pairs: Pairs, split: Bools, kept: Bools) -> tuple[Carved, Pairs]:
    """The cells that are kept, and the children of those that are split, with their charts."""
    counts = np.where(split, 2 ** len(parents.corners), kept)
    copies, firsts = counts[pairs.cells], (np.cumsum(counts) - counts)[pairs.cells]
    below = Pairs(np.repeat(firsts, copies) + ramps(copies), np.repeat(pairs.solids, copies))
    owners = np.repeat(np.arange(len(counts)), counts)
    found, rows = pick(parents, owners), np.flatnonzero(split[owners])
    put(found.cells, rows, children(parents.cells, owners[rows], ramps(counts)[rows]))
    return found, below


class _View(NamedTuple):
    """Each cell's middle, by the chart that puts it deepest inside."""

    distances: Floats
    hopes: Floats
    """The least that they may be, for inputs between those of the charts."""
    charts: Ints
    """-1 where none comes near."""
    states: Floats


def _viewed(job: Job, cells: Cells, pairs: Pairs) -> tuple[list[_View], Bools]:
    """By each guide. Also returns the pairs whose chart may be the best somewhere in the cell."""
    sweeps, middles = job.atlas.sweeps[pairs.solids], middles_of(cells)
    margins = _RIVALRY * radii_of(cells)[pairs.cells] + sweeps
    views, rivals = [], np.zeros(len(margins), dtype=bool)
    for guide in job.guides:
        batches = []
        for start in range(0, len(margins) + 1, _BATCH):
            some = pick(pairs, slice(start, start + _BATCH))
            seen = glimpses(pick(job.atlas.charts, some.solids), guide, middles[:, some.cells])
            batches.append(np.vstack([seen.distances, seen.misses, seen.states]))
        table = np.hstack(batches)
        least, best = _least_of(len(cells.keys), pairs.cells, table[0])
        rivals |= (table[0] < least[pairs.cells] + margins) & (table[1] < margins)
        hopes = least - np.append(sweeps, 0)[best]
        states = np.pad(table[2:], [(0, 0), (0, 1)])[:, best]
        views.append(_View(least, hopes, np.append(pairs.solids, -1)[best], states))
    return views, rivals


def _least_of(count: int, owners: Ints, values: Floats) -> tuple[Floats, Ints]:
    """Each owner's least value, and where it is; infinity and -1 if it has none."""
    least, where = np.full(count, np.inf), np.full(count, -1)
    np.fmin.at(least, owners, values)
    rows = np.flatnonzero(values == least[owners])
    where[owners[rows]] = rows
    return least, where


def _examined(
    budget: Budget, job: Job, parents: Carved, views: list[_View], tolerances: Floats
) -> tuple[Carved, Floats]:
    """The slabs of some cells, and the thickness that splitting each might save."""
    cells, step = parents.cells, job.premises.step
    radii = _CLEARANCE * radii_of(cells)
    outward, inward = views[0].distances > -2 * radii, views[-1].hopes < radii
    inward &= len(views) > 1
    hopeful = views[0].hopes < 2 * radii
    outer = _sights(job, cells, views[0], job.guides[0], (outward | inward) & hopeful)
    inner = unsighted(step, np.full(len(radii), np.inf))
    if len(views) > 1:
        inner = _sights(job, cells, views[1], job.guides[1], views[1].hopes < 2 * radii)
    own = settled(budget.ev, job.premises, parents, (inner, outer), (inward, outward), tolerances)

    cut = (own.shares > 0) & (own.shares < 1)
    bends = np.maximum(inner.bends * cut[0], outer.bends * cut[1])
    errors = np.append(job.atlas.errors, 0)[views[0].charts]
    lost = np.maximum(too_far(own, outer) - 2 * errors, too_deep(own, inner))
    return own, np.maximum(bends, _HABITS[step.outputs - 1].blame * np.minimum(lost, cells.sides))


def _sights(job: Job, cells: Cells, view: _View, guide: Guide, wanted: Bools) -> Sights:
    """A closer look at the cells that are wanted."""
    step = job.premises.step
    found = unsighted(step, view.distances)
    if len(rows := np.flatnonzero(wanted)):
        charts = pick(job.atlas.charts, view.charts[rows])
        put(found, rows, sighted(step, pick(cells, rows), charts, guide, view.states[:, rows]))
    return found
