"""Affine maps in integers that enclose a step, and what they do to boxes (proofs/stages.md)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Array, Bools, Floats, Ints
from verirange.kernel.enclosures.arithmetic import FAST
from verirange.kernel.enclosures.ball import INF, PARTIAL, precision
from verirange.kernel.enclosures.bounds import bound
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry.cells import heights
from verirange.kernel.geometry.slabs import NORMAL_BITS, NOTHING, Parts, extents
from verirange.kernel.stages.graphs import Step
from verirange.model.derivatives import with_derivatives
from verirange.model.graph import Builder, Graph

POINT = 20
"""Bits after the binary point, in the entries of a matrix."""
STEEPEST = 2**26
"""The largest entry."""
TAME = 2**33
"""A map is used only on a box whose image is within this many units of 0."""

_WILD = 2**39  # an offset that is cut to this makes the map not tame


class Maps(NamedTuple):
    """On its box, each root lies from lo to hi above matrix·z / 2^POINT."""

    matrices: Ints  # (..., rows, columns, n)
    lo: Ints  # (..., rows, n)
    hi: Ints


def natural(graph: Graph, boxes: Floats) -> Array:
    """Per box: the `ends` of each root, infinite where the fast arithmetic gives up."""
    found = np.zeros(len(boxes), [("ends", "f8", (len(graph.roots), 2))])
    if len(boxes):
        with precision():
            values, levels = FAST.evaluate(graph, boxes)
            found["ends"] = np.where(levels[..., None] > PARTIAL, FAST.ends(values), [-INF, INF])
    return found


def slopes_at(ev: Evaluator, step: Step, points: Floats, columns: int) -> Floats:
    """(n, rows, columns): about the Jacobian by the first few variables. Any matrix is sound."""
    if not columns:
        return np.zeros((len(points), step.rows, 0))
    graph = _slopes(step.graph, step.rows, columns)
    ends = ev.rows(natural, graph, np.stack([points, points], axis=2))["ends"]
    with np.errstate(all="ignore"):
        slopes: Floats = np.nan_to_num(ends[..., 0], posinf=0.0, neginf=0.0)
    return np.swapaxes(slopes.reshape(len(points), columns, step.rows), 1, 2)


@lru_cache(maxsize=512)
def _slopes(graph: Graph, rows: int, columns: int) -> Graph:
    jets = with_derivatives(graph.select(range(rows)), tuple(range(columns)))
    return jets.select(range(rows, len(jets.roots)))


def fixed_point(matrices: Floats) -> Ints:
    """Matrices (n, ·, ·) with POINT bits after the point, and their items along the last axis."""
    scaled = np.nan_to_num(matrices).clip(-STEEPEST >> POINT, STEEPEST >> POINT) * 2**POINT
    return np.ascontiguousarray(np.moveaxis(np.rint(scaled).astype(np.int64), 0, -1))


def off_identity(products: Ints) -> Ints:
    """For products P (..., k, k, n) of two matrices, a matrix at least as large as |I − P|."""
    identity = np.eye(products.shape[-2], dtype=np.int64)[..., None] << 2 * POINT
    errors: Ints = identity - products
    return (abs(errors) >> POINT) + 1


def enclosing(ev: Evaluator, step: Step, boxes: Floats, slopes: Floats) -> tuple[Maps, Ints]:
    """Maps with about these slopes that hold the step on each box, and its roots' regularity."""
    matrices, graph = fixed_point(slopes), _with_variables(step.graph, slopes.shape[2])
    found = ev.rows(_offsets, graph, boxes, np.moveaxis(matrices, -1, 0) / 2**POINT)
    regularity = found["regularity"][:, : len(step.graph.roots)]
    return Maps(matrices, *in_integers(found["ends"])), regularity


def _offsets(graph: Graph, boxes: Floats, matrices: Floats) -> Array:
    """Bounds on the first roots, less matrices (n, rows, columns) times the last ones."""
    n, rows, columns = matrices.shape
    directions = np.zeros((n, rows, len(graph.roots)))
    directions[:, range(rows), range(rows)] = 1
    directions[..., len(graph.roots) - columns :] = -matrices
    return bound(graph, boxes, directions)


def in_integers(ends: Floats) -> tuple[Ints, Ints]:
    """Intervals (n, rows, 2) rounded outward, as two tables (rows, n)."""
    lo, hi = np.ascontiguousarray(ends.clip(-_WILD, _WILD).T)
    return np.floor(lo).astype(np.int64), np.ceil(hi).astype(np.int64)


@lru_cache(maxsize=512)
def _with_variables(graph: Graph, count: int) -> Graph:
    """The graph's roots, then its first few variables."""
    builder = Builder(keep_domain=False)
    return builder.graph([*graph.fold(builder.copy), *map(builder.variable, range(count))])


def images(maps: Maps, lo: Ints, hi: Ints) -> tuple[Ints, Ints]:
    """The boxes (..., rows, n) that hold the images of boxes (columns, n)."""
    bottom, top = heights(maps.matrices, lo, hi)
    return (bottom >> POINT) + maps.lo, -(-top >> POINT) + maps.hi


def tame(maps: Maps, lo: Ints, hi: Ints) -> Bools:
    """Whether the maps at each position keep its box within TAME of 0."""
    least, most = images(maps, lo, hi)
    return np.asarray(((least >= -TAME) & (most <= TAME)).all(axis=tuple(range(least.ndim - 1))))


class Form(NamedTuple):
    """On a box, a·(a map's value) lies from lo to hi above (normal·z − base)·2^shift."""

    normals: Ints
    shifts: Ints
    bases: Ints
    """normal·z at the box's lower corner."""
    lo: Ints
    hi: Ints


def form_of(maps: Maps, normals: Ints, lo: Ints, hi: Ints) -> Form:
    """For one map, one normal (rows, n) and one box at each position."""
    exact = (maps.matrices * normals[:, None]).sum(axis=0)
    bits = np.frexp(abs(exact).max(axis=0))[1].astype(np.int64)
    shifts = np.maximum(bits - NORMAL_BITS - POINT, 0)
    coarse = exact >> (shifts + POINT)  # each entry is too low by less than 1
    least, most = heights(normals, *images(maps, lo, lo))
    lost = (hi - lo).sum(axis=0) << shifts
    return Form(coarse, shifts, (coarse * lo).sum(axis=0), least, most + lost)


def pushed(form: Form, parts: Parts) -> Ints:
    """A slab that holds the image of each part, which lies in the form's box."""
    lo, hi = slabs = extents(parts, form.normals)
    empty = lo > hi
    rises = np.where(empty, 0, slabs - form.bases) << form.shifts
    return np.where(empty, NOTHING, rises + np.array([form.lo, form.hi]))


def pulled(form: Form, least: Ints, most: Ints) -> tuple[Ints, Ints]:
    """Offsets for the form's normal, between which lie the points that have a value in a slab."""
    lo = ((least - form.hi) >> form.shifts) + form.bases
    hi = -((form.lo - most) >> form.shifts) + form.bases
    return lo, hi
