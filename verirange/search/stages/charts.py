"""Affine maps in floats that stand for a step, and how near they bring a set to a point."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats
from verirange.kernel.stages.maps import POINT, images
from verirange.kernel.stages.outer import Sweeps
from verirange.search.points import finite
from verirange.search.stages.guides import Guide
from verirange.search.vectors import lengths_of

_BLOCK_MARGIN = 0.25  # of a block's side: how far past it its map is believed
_MOST_STRETCH = 3.0  # times a map's mean gain: a depth is never believed to grow by more
_RIDGE = 1e-12
_ROUNDING = 1e-6  # of a step's length: a preimage that misses by less has not missed


def times(matrices: Floats, vectors: Floats) -> Floats:
    """For matrices (i, j, n) and vectors (j, n)."""
    return np.asarray(np.einsum("ijn,jn->in", matrices, vectors))


def products(left: Floats, right: Floats) -> Floats:
    return np.asarray(np.einsum("ijn,jkn->ikn", left, right))


def right_inverses(matrices: Floats) -> Floats:
    """They are damped where there are none."""
    own = np.moveaxis(finite(matrices), -1, 0)
    gram = own @ own.mT
    ridge = (_RIDGE * np.trace(gram, axis1=1, axis2=2) + _RIDGE**2)[:, None, None]
    return np.moveaxis(np.linalg.solve(gram + ridge * np.eye(len(matrices)), own).mT, 0, -1)


class Charts(NamedTuple):
    """Each is a map of the states near a point, at fixed inputs."""

    points: Floats  # (states + inputs, n)
    reach: Floats  # (states + inputs, n): how far from it the map is of use
    values: Floats  # (rows, n)
    matrices: Floats  # (rows, states, n)
    inverses: Floats  # (states, outputs, n)


class Atlas(NamedTuple):
    """A chart for each block of a stage, at each corner of each piece."""

    charts: Charts
    errors: Floats
    """How far the step may be from the chart."""
    sweeps: Floats
    """How far the image moves, halfway to the next inputs."""


def atlas_of(sweeps: Sweeps, r: int) -> Atlas:
    corners, count = len(sweeps.inputs), sweeps.lo.shape[1]
    owners = np.tile(np.arange(count), corners)
    middles, sides = (sweeps.lo + sweeps.hi) // 2, sweeps.hi - sweeps.lo
    points = np.vstack([middles[:, owners], np.concatenate(list(sweeps.inputs), axis=-1)])
    distinct = np.unique(points.T, axis=0, return_index=True)[1]
    owners, points = owners[distinct], points[:, distinct].astype(np.float64)
    matrices, least, most = (np.concatenate(list(x), axis=-1)[..., distinct] for x in sweeps.maps)

    slopes = matrices / 2**POINT
    values = times(slopes, points[: len(sides)]) + (least + most) / 2
    reach = np.vstack([sides * (0.5 + _BLOCK_MARGIN), np.ptp(sweeps.inputs, axis=0)])
    charts = Charts(points, reach[:, owners], values, slopes, right_inverses(slopes[:r]))

    moves = np.ptp(images(sweeps.maps, middles, middles)[0][:, :r], axis=0)
    turns = times(np.ptp(sweeps.matrices[:, :r], axis=0) / 2**POINT, sides / 2)
    return Atlas(charts, (most - least)[:r].max(axis=0) / 2, lengths_of(moves + turns)[owners] / 2)


class Glimpses(NamedTuple):
    """How points seem to lie to the images of a set under some charts."""

    distances: Floats
    """Below 0 inside."""
    normals: Floats
    """The direction in which they grow."""
    facings: Floats
    """The way out at the nearest part of the edge."""
    states: Floats
    misses: Floats
    """How far the point is from the image of the chart's block."""
    multipliers: Floats
    """(constraints, n)"""


def glimpses(charts: Charts, guide: Guide, targets: Floats) -> Glimpses:
    """For a chart and a target at each position."""
    s, r = charts.inverses.shape[:2]
    wanted = targets - charts.values[:r]
    steps = times(charts.inverses, wanted).clip(-charts.reach[:s], charts.reach[:s])
    moved, states = times(charts.matrices, steps), charts.points[:s] + steps

    distances, normals, facings = guide.bearings(states)
    normals, stretches = _carried(charts, normals)
    gains = np.sqrt((charts.matrices[:r] ** 2).sum(axis=(0, 1)) / r)
    distances = distances * np.minimum(stretches, _MOST_STRETCH * gains)
    facings = _carried(charts, facings)[0]

    # A constraint, or the end of the block, may be nearer than the edge of the set.
    multipliers = np.zeros((len(moved) - r, len(distances)))
    for j in range(r, len(moved)):
        ways, stretches = _carried(charts, charts.matrices[j])
        own = (charts.values[j] + moved[j]) * stretches
        worse = own > distances
        distances = np.where(worse, own, distances)
        normals, facings = np.where(worse, ways, normals), np.where(worse, ways, facings)
        multipliers[:, worse] = 0
        multipliers[j - r, worse] = stretches[worse]
    off = wanted - moved[:r]
    misses = lengths_of(off)
    misses *= misses > 1 + _ROUNDING * lengths_of(wanted)
    if misses.any():
        worse, ways = misses > np.maximum(distances, 0), finite(off / misses)
        normals, facings = np.where(worse, ways, normals), np.where(worse, ways, facings)
        distances = np.where(misses > 0, np.hypot(np.maximum(distances, 0), misses), distances)
    return Glimpses(distances, normals, facings, states, misses, multipliers)


def _carried(charts: Charts, gradients: Floats) -> tuple[Floats, Floats]:
    """Gradients among the states: their directions among the values, and 1 over their lengths."""
    gradients = times(charts.inverses.swapaxes(0, 1), gradients)
    stretches = 1 / np.maximum(lengths_of(gradients), _RIDGE)
    return gradients * stretches, stretches
