"""Random sets of cut cells, laid on other cells, against exact arithmetic at many points."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from verirange.base.errors import InvalidCertificate
from verirange.kernel.claims import Grid
from verirange.kernel.enclosures.evaluator import serially
from verirange.kernel.geometry import slabs
from verirange.kernel.geometry.cells import cells_of, heights
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.geometry.relaying import source_of
from verirange.kernel.geometry.sides import Layout


def grid_of(exponents, origin):
    others = len(origin) - 1
    return Grid(tuple(exponents), tuple(origin), (*[EXTENT] * others, 1), (*[1] * others, EXTENT))


def random_layout(rng, grid, deepest):
    r = len(grid.origin)

    def depths(depth):
        if depth == deepest or (depth and rng.random() < 0.3):
            return [depth]
        return [x for _ in range(2**r) for x in depths(depth + 1)]

    cells = cells_of(np.array(depths(0)), r)
    normals = rng.integers(-(2**20), 2**20 + 1, (r, len(cells.keys)))
    return Layout(grid, cells, normals * (rng.random(normals.shape) < 0.8))


def random_sets(rng, grid):
    layout = random_layout(rng, grid, 2)
    bottom, top = heights(layout.normals, layout.cells.corners, layout.cells.far_corners)

    def slab():
        shares = rng.uniform(-0.6, 1.6, (2, len(top)))
        return slabs.tidied(bottom + (shares * (top - bottom + 1)).astype(np.int64))

    return CutSets(layout, slab(), slab())


def exact(grid, units):
    return [
        (z + o) * Fraction(2) ** e
        for z, o, e in zip(units, grid.origin, grid.exponents, strict=True)
    ]


def said_by(sets, point, axes):
    """Whether some cell calls a point over this one inner, and whether all of them are outside."""
    grid, cells, normals = sets.layout
    z = {
        i: y / Fraction(2) ** grid.exponents[i] - grid.origin[i]
        for i, y in zip(axes, point, strict=True)
    }
    inner, possible, outside = False, False, False
    for k in range(len(cells.keys)):
        lo, hi = cells.corners[:, k].tolist(), cells.far_corners[:, k].tolist()
        if all(lo[i] <= z[i] <= hi[i] for i in axes):
            ends = [[z[i]] if i in z else [lo[i], hi[i]] for i in range(len(lo))]
            found = [np.dot(normals[:, k].astype(object), x) for x in product(*ends)]
            (a, b), (c, d) = sets.doubted[:, k].tolist(), sets.possible[:, k].tolist()
            inner |= min(found) < a or max(found) > b
            meets = max(min(found), c) <= min(max(found), d)
            possible, outside = possible or meets, outside or not meets
    on_face = any(z[i] * 4 % EXTENT == 0 for i in axes)
    return inner, outside if on_face or len(axes) == len(grid.origin) else outside and not possible


@pytest.mark.parametrize("seed", range(24))
def test_what_new_cells_decide_the_old_ones_did(seed):
    rng = np.random.default_rng(seed)
    r = 1 + seed % 3
    axes = rng.permutation(r)[: r - (r > 1 and seed % 2)].tolist()
    exponents = rng.integers(-60, 60, r) if seed % 4 else np.full(r, -900)
    origin = rng.integers(-(2**50), 2**50, r) if seed % 5 else np.zeros(r, dtype=np.int64)
    old = random_sets(rng, grid_of(exponents.tolist(), origin.tolist()))
    exponents, origin = exponents[axes], origin[axes]
    if seed % 8 < 5:  # other units, and a root that only overlaps
        steps = rng.integers(-1, 2, len(axes))
        shifted = origin + rng.integers(-EXTENT // 3, EXTENT // 3, len(axes))
        exponents, origin = exponents + steps, np.ldexp(shifted, -steps).astype(np.int64)
    grid, cells, normals = random_layout(rng, grid_of(exponents.tolist(), origin.tolist()), 3)
    source = source_of(serially, old, np.tile([-np.inf, np.inf], (r, 1)), axes, grid)
    inner, outer = source.inner_slabs(cells, normals), source.outer_slabs(cells, normals)
    decided = 0
    for k in rng.integers(len(cells.keys), size=150):
        shares = np.where(
            rng.random(len(axes)) < 0.3, rng.integers(2, size=len(axes)), rng.random(len(axes))
        )
        z = cells.corners[:, k] + (shares * cells.sides[k]).astype(np.int64)
        height = int(normals[:, k] @ z)
        is_inner, is_outside = (not lo <= height <= hi for lo, hi in (inner[:, k], outer[:, k]))
        was_inner, was_outside = said_by(old, exact(grid, z.tolist()), axes)
        assert was_inner or not is_inner
        assert was_outside or not is_outside
        decided += is_inner or is_outside
    assert decided


def test_the_same_cells_lose_almost_nothing():
    old = random_sets(np.random.default_rng(0), grid_of([-28] * 2, [0, 0]))
    grid, cells, normals = old.layout
    source = source_of(serially, old, np.tile([0.01, 0.99], (2, 1)), [0, 1], grid)
    new = CutSets(
        old.layout, source.inner_slabs(cells, normals), source.outer_slabs(cells, normals)
    )
    points = np.random.default_rng(1).random((4000, 2))
    for before, after in zip(old.classify(points), new.classify(points), strict=True):
        assert (before != after).sum() <= 4 < before.sum()


def test_a_cell_that_is_all_inner_is_projected_into_other_units():
    cells, none = cells_of(np.zeros(1, dtype=np.int64), 2), np.zeros((2, 1), dtype=np.int64)
    old = CutSets(Layout(grid_of([-28] * 2, [0, 0]), cells, none), slabs.NOTHING, slabs.EVERYTHING)
    new = nothing_in(grid_of([-29], [EXTENT // 2])).layout
    source = source_of(serially, old, np.tile([0.0, 1.0], (2, 1)), [1], new.grid)
    assert (source.inner_slabs(new.cells, new.normals) == slabs.NOTHING).all()


def nothing_in(grid):
    cells = cells_of(np.zeros(1, dtype=np.int64), 1)
    return CutSets(
        Layout(grid, cells, np.ones((1, 1), dtype=np.int64)), slabs.EVERYTHING, slabs.NOTHING
    )


@pytest.mark.parametrize(("end", "possible"), [(0.5, False), (1.0, True), (1.5, True)])
def test_beyond_the_old_root_only_the_hull_rules_anything_out(end, possible):
    old, new = (nothing_in(grid_of([-28], [origin])) for origin in (0, EXTENT))
    source = source_of(serially, old, np.array([[0.25, end]]), [0], new.grid)
    [[lo], [hi]] = source.outer_slabs(*new.layout[1:])
    assert (lo <= 0 <= hi) == possible
    [[lo], [hi]] = source.inner_slabs(*new.layout[1:])
    assert lo <= 0 and hi >= EXTENT


def test_a_normal_that_no_double_holds_is_rejected():
    old = nothing_in(grid_of([-1074], [0]))
    with pytest.raises(InvalidCertificate, match="its unit is too small"):
        source_of(serially, old, np.array([[0.0, 0.0]]), [0], grid_of([0], [0]))
