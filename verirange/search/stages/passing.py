"""One stage: from what is known of the states, its claim and what that says of its values."""

import math
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, Ints, radii, spans
from verirange.floats import evaluate
from verirange.kernel.claims import Cuts, Grid, Stage
from verirange.kernel.geometry.cells import TOP, Cells, cells_of, heights
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.grid import EXTENT, from_units
from verirange.kernel.geometry.polytopes import hull_of
from verirange.kernel.geometry.sides import Layout
from verirange.kernel.stages.chain import MARKS, Known, blocks_of, cut_by, known_of, slabs_at
from verirange.kernel.stages.graphs import Step, Units, in_units
from verirange.kernel.stages.maps import tame
from verirange.kernel.stages.outer import Sweeps, sweeps_of
from verirange.kernel.stages.states import Region
from verirange.search.budget import Budget
from verirange.search.cells.grids import as_outputs
from verirange.search.points import finite, room
from verirange.search.scheduler import Turn, Working
from verirange.search.stages import pieces
from verirange.search.stages.carving import Job, carve, usual_side
from verirange.search.stages.chains import Chain, Unstaged
from verirange.search.stages.charts import atlas_of
from verirange.search.stages.detail import Detail
from verirange.search.stages.guides import Guide, guide_of
from verirange.search.stages.settling import Premises

_MARGINS = (0.6, 0.1, 0.5)  # of each frame that is tried: the box of a turned block sticks out
_MERGED_SIDE = 0.5  # of the usual one: in space, smaller cells of the states are merged
_SPARE_MARKS = 256  # so that another build of Arb proves the slabs too
_WORK_PER_NODE = 2000  # at one corner of a sweep
_LARGEST = 1e300


class Passed(NamedTuple):
    stage: Stage
    known: Known
    sweeps: Sweeps


class _Enclosure(NamedTuple):
    step: Step
    """In units."""
    grid: Grid
    scales: tuple[int, ...]
    size: float
    knots: list[Ints]
    blocks: Ints
    sweeps: Sweeps


def size_of(box: Floats, grid: Grid) -> float:
    """The mean side of a box, in units."""
    sides = np.ldexp(2 * radii(box), np.negative(grid.exponents))
    return float(np.exp(np.log(finite(sides, EXTENT).clip(1, EXTENT)).mean()))


def passed(
    budget: Budget, chain: Chain, k: int, old: Known, details: tuple[Detail, Detail], *, inner: bool
) -> Working[Passed]:
    """Stage k. The details are those of its states and of its values."""
    layout, doubted, possible = old.sets
    s, old_size = len(layout.normals), size_of(old.hull, layout.grid)
    side = float(usual_side(details[0].finest * old_size, old_size, s))
    merging = int(np.log2(_MERGED_SIDE * side).clip(0, TOP)) if s > 2 else 0
    states = old.possible.merged(merging)
    guides = [guide_of(layout, possible, inverted=False)]
    guides += [guide_of(layout, doubted, inverted=True)] if inner else []
    step, grid, scales, size, knots, blocks, sweeps = yield from _enclosure(
        budget, chain, k, layout.grid, states, guides[0], details
    )

    def tolerances(cells: Cells) -> Floats:
        return details[1].shares(grid, cells) * size

    premises = Premises(step, sweeps, states, old.doubted.merged(merging) if inner else None)
    carved = yield from carve(
        budget, Job(premises, atlas_of(sweeps, step.outputs), tuple(guides), tolerances, size)
    )
    layout = Layout(grid, carved.cells, carved.normals)
    marks = [_marks(layout, slab) for slab in (carved.doubted, carved.possible)]
    sets = CutSets(layout, *(slabs_at(carved.cells, carved.normals, own) for own in marks))
    with_inner = cut_by(layout, sets.doubted)
    stage = Stage(
        state=chain.states[k - 1],
        merging=merging,
        blocks=blocks,
        knots=tuple(knots),
        grid=grid,
        scales=scales,
        cuts=Cuts(TOP - carved.levels, carved.normals.T, 0.0),
        multipliers=carved.multipliers.T,
        doubted=marks[0].T,
        possible=marks[1].T,
        starts=carved.starts.T[with_inner],
        inverses=np.moveaxis(carved.inverses, -1, 0)[with_inner],
    )
    return Passed(stage, known_of(sets, sweeps), sweeps)


def _enclosure(
    budget: Budget,
    chain: Chain,
    k: int,
    old: Grid,
    states: Region,
    outer: Guide,
    details: tuple[Detail, Detail],
) -> Working[_Enclosure]:
    """On a frame that holds every sweep."""
    plain = chain.steps[k]
    s, r = plain.states, plain.outputs
    samples = pieces.samples_of(budget.rng, states, len(plain.inputs))
    limits = room(chain.system)[list(plain.inputs)]
    inputs = limits[:, 0] + samples[:, s:] / EXTENT * 2 * radii(limits)
    values = evaluate(plain.graph, np.hstack([as_outputs(old, samples[:, :s].T), inputs]))
    scales = pieces.scales_of(values[:, r : plain.rows])
    values = values[(abs(values[:, :r]) < _LARGEST).all(axis=1), :r]
    box = around = hull_of(spans(values, values)) if len(values) else np.tile([0.0, 1.0], (r, 1))

    for margin in _MARGINS:
        grid = pieces.frame_of(around, margin)
        step = in_units(plain, chain.problem.variables, Units.of(old), Units.of(grid, scales))
        size = size_of(box, grid)
        tolerance = details[1].finest * size

        def tolerances(blocks: Cells, least: float = tolerance) -> Floats:
            return least * details[0].shares(old, blocks) / details[0].finest

        knots = pieces.knots_of(step, samples, tolerance, size)
        blocks = pieces.blocks_for(budget, step, states, outer, knots, tolerances)
        lo, hi = blocks_of(cells_of(blocks, s), states)
        corners = lo.shape[1] * math.prod(len(own) - 1 for own in knots) << len(knots)
        yield Turn(busy=True, ahead=_WORK_PER_NODE * len(step.graph.nodes) * corners)
        sweeps = sweeps_of(budget.ev, step, lo, hi, knots)
        if not tame(sweeps.maps, sweeps.lo, sweeps.hi).all():
            break
        lo, hi = (ends[:r] for ends in sweeps.images())
        if (lo >= 0).all() and (hi <= EXTENT).all():
            return _Enclosure(step, grid, scales, size, knots, blocks, sweeps)
        around = spans(from_units(grid, lo.min(axis=1)), from_units(grid, hi.max(axis=1)))
        if not (abs(around) < _LARGEST).all():
            break
    raise Unstaged


def _marks(layout: Layout, slab: Ints) -> Ints:
    """Marks for slabs that hold these."""
    bottom, top = heights(layout.normals, layout.cells.corners, layout.cells.far_corners)
    lo, hi = (slab.clip(bottom, top) - bottom) // ((top - bottom) // MARKS + 1)
    lo = np.where(slab[0] <= bottom, -1, np.maximum(lo - _SPARE_MARKS, -1))
    hi = np.where(slab[1] >= top, MARKS + 1, np.minimum(hi + 1 + _SPARE_MARKS, MARKS + 1))
    empty = np.maximum(slab[0], bottom) > np.minimum(slab[1], top)
    return np.where(empty, [[MARKS + 1], [-1]], [lo, hi])
