"""How a step is enclosed: its frame, its blocks of states, and the pieces of its inputs."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Bools, Floats, Ints, centres, chained, pick, radii, spans
from verirange.floats import evaluate
from verirange.kernel.claims import Grid
from verirange.kernel.enclosures.ball import EMPTY
from verirange.kernel.geometry.cells import TOP, Cells, cells_of, children
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.stages.graphs import Step
from verirange.kernel.stages.maps import enclosing, images, slopes_at
from verirange.kernel.stages.outer import most_sweeps
from verirange.kernel.stages.states import Region, box_hulls
from verirange.search.budget import Budget
from verirange.search.cells.grids import one_row
from verirange.search.points import finite, within
from verirange.search.stages.guides import Guide
from verirange.search.vectors import lengths_of

_SAMPLES = 2048
_SPILL = 0.5  # the share of their coordinates that lie at a limit

_ORIGIN_BITS = 50
_MOST_WIDENING = 14  # bits
_MIDDLE = 0.4937  # of the frame; an odd share, so that round numbers do not fall on cells' faces
_LEAST_UNIT = 1e-280
_CONSTRAINT_BITS = TOP - 2  # a constraint's largest sample is about 2 to this power, in its units

_BULGE = 0.5  # of the tolerance: how far a piece's sweep may be from straight
_SWEEPS = (1, 16, 64)  # by inputs: a piece's sweep² is at most this × the tolerance × the size
_PROBES = 64  # states, and pieces of an input, on which that is measured
_LEAST_PIECES = 1e-9  # per probed piece, so that the knots are defined where nothing moves
_MOST_PIECES = 1024

_BLOCK_ERROR = 0.5  # of the tolerance: what a block's map may be off by, at the set's edge
_DEEP_ERROR = 0.2  # and of the block's depth, inside
_FOLDING = 32  # a step's curvature is at most about this times a block's error over its width²
_DEEPEST_BLOCK = 12
_PROJECTED_DEPTH = 4  # with spare states, each block's middle is where their search starts
_MOST_SWEEPS = quotas.SWEEPS // 8


def samples_of(rng: np.random.Generator, states: Region, inputs: int) -> Floats:
    """(n, states + inputs), in units."""
    count = len(states.cells.keys)
    parts = pick(states.parts, rng.integers(max(count, 1), size=_SAMPLES if count else 0))
    limits = np.tile([0.0, EXTENT], (len(parts.least), inputs, 1))
    return within(rng, np.concatenate([spans(parts.lo.T, parts.hi.T), limits], axis=1), _SPILL)


def frame_of(box: Floats, margin: float) -> Grid:
    """A grid that is its own root cell, around a finite box and a share of its radius more.

    If the box is too far from zero for so fine a unit, all units grow alike, and keep its shape.
    """
    fitting = np.frexp(np.maximum(radii(box) / EXTENT * 2 * (1 + margin), _LEAST_UNIT))[1]
    least = np.frexp(np.maximum(abs(centres(box)) / 2**_ORIGIN_BITS, _LEAST_UNIT))[1]
    exponents = np.maximum(fitting + (least - fitting).max().clip(0, _MOST_WIDENING), least)
    origin = np.rint(np.ldexp(centres(box), -exponents)).astype(np.int64) - int(EXTENT * _MIDDLE)
    return one_row(exponents.tolist(), origin.tolist(), [EXTENT] * len(box))


def scales_of(constraints: Floats) -> tuple[int, ...]:
    """For samples (n, c): the exponents of units in which they are about as large as a frame."""
    sizes = abs(finite(constraints)).max(axis=0, initial=_LEAST_UNIT)
    return tuple((np.frexp(sizes)[1] - _CONSTRAINT_BITS).tolist())


def knots_of(step: Step, samples: Floats, tolerance: float, size: float) -> list[Ints]:
    """For each input, pieces that neither bulge much nor sweep far. `size` is that of the set."""
    found, even = [], np.linspace(0, EXTENT, _PROBES + 1)
    for j in range(step.states, samples.shape[1]):
        probes = np.repeat(samples[:_PROBES, None], len(even), axis=1)
        probes[..., j] = even
        values = evaluate(step.graph, probes)[..., : step.rows]
        sweeps = _largest(np.diff(values[..., : step.outputs], axis=1))
        bulges = np.pad(_largest(np.diff(values, 2, axis=1)) / 8, 1, mode="edge")
        bulges = np.maximum(bulges[:-1], bulges[1:])
        due = np.maximum(
            sweeps / np.sqrt(_SWEEPS[len(step.inputs) - 1] * tolerance * size),
            np.sqrt(bulges / (_BULGE * tolerance)),
        )
        total = np.append(0, np.cumsum(due.clip(_LEAST_PIECES, _MOST_PIECES)))
        count = min(math.ceil(total[-1]), int(_MOST_PIECES ** (1 / len(step.inputs))))
        knots = np.interp(np.linspace(0, total[-1], count + 1), total, even)
        found.append(np.unique(np.rint(knots).astype(np.int64)))
    return found


def _largest(differences: Floats) -> Floats:
    """Over the states, of vectors (states, pieces, rows)."""
    return np.asarray(finite(np.linalg.norm(differences, axis=2)).max(axis=0, initial=0.0))


def blocks_for(
    budget: Budget,
    step: Step,
    states: Region,
    outer: Guide,
    knots: Sequence[Ints],
    tolerances: Callable[[Cells], Floats],
) -> Ints:
    """The depths of blocks on which the step is nearly affine; the more so, the nearer the edge."""
    s, done = step.states, list[Cells]()
    room = min(_MOST_SWEEPS, most_sweeps(step)) // math.prod(len(own) - 1 for own in knots)
    blocks, occupied = cells_of(np.zeros(1, dtype=np.int64), s), 0
    while len(blocks.keys):
        depth = TOP - int(blocks.levels[0])
        owners, parts = states.within(blocks.corners, blocks.far_corners)
        rows, split = np.unique(owners), np.zeros(len(blocks.keys), dtype=bool)
        lo, hi = (ends[:, rows] for ends in box_hulls(len(split), owners, parts))
        split[rows] = _too_curved(
            budget, step, lo, hi, outer, knots, tolerances(pick(blocks, rows))
        )
        split[rows] |= s > step.outputs and depth < _PROJECTED_DEPTH
        occupied += len(rows) - split.sum()
        split &= depth < _DEEPEST_BLOCK and occupied + (split.sum() << s) <= room
        done.append(pick(blocks, np.flatnonzero(~split)))
        rows = np.flatnonzero(split)
        blocks = children(blocks, np.repeat(rows, 2**s), np.tile(np.arange(2**s), len(rows)))
    whole = chained(done)
    return TOP - whole.levels[np.argsort(whole.keys)]


def _too_curved(
    budget: Budget,
    step: Step,
    lo: Ints,
    hi: Ints,
    outer: Guide,
    knots: Sequence[Ints],
    tolerances: Floats,
) -> Bools:
    """For boxes of states, each at some knot of each input."""
    (s, count), r = lo.shape, step.outputs
    inputs = [budget.rng.choice(own, count) for own in knots]
    boxes = spans(np.vstack([lo, *inputs]).T, np.vstack([hi, *inputs]).T)
    slopes = slopes_at(budget.ev, step, centres(boxes), s)
    maps, regularity = enclosing(budget.ev, step, boxes, slopes)
    least, most = images(maps, lo, hi)
    binding = most[r:] >= 0
    errors = ((maps.hi - maps.lo) * np.vstack([np.ones((r, count)), binding])).max(axis=0) / 2

    # The image has an edge where the states do, and also where the step folds.
    gains, widths = np.linalg.svd(slopes[:, :r], compute_uv=False)[:, -1], lengths_of(hi - lo)
    to_fold = gains * widths**2 / (_FOLDING * (errors + 1))
    depths = np.minimum(-outer.bearings((lo + hi) / 2).distances, to_fold) - widths / 2
    gains *= s == r
    deep = _DEEP_ERROR * depths * gains * ~binding.any(axis=0)
    barred = (least[r:] > 0).any(axis=0) & (not knots)
    barred |= (regularity == EMPTY).any(axis=1)
    return np.asarray((errors > np.maximum(_BLOCK_ERROR * tolerances, deep)) & ~barred)
