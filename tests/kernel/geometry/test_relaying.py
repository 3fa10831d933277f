"""Random sets of cut cells, laid on other cells, against exact arithmetic at many points."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from verirange.base import quotas
from verirange.base.errors import InvalidCertificate
from verirange.kernel.claims import Grid
from verirange.kernel.enclosures.evaluator import serially
from verirange.kernel.geometry import cuts, relaying, slabs
from verirange.kernel.geometry.cells import cells_of, heights
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.geometry.polytopes import Solids
from verirange.kernel.geometry.relaying import overlapping, source_of
from verirange.kernel.geometry.sides import Layout
from verirange.kernel.geometry.slabs import Parts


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


@pytest.mark.parametrize(
    "hull", [[(0, 0.5), (0.25, 0.5)], [(0.25, 0.5), (0.25, 1)], [(0.25, 0.5), (-1, 0.5)]]
)
def test_a_hull_that_is_not_strictly_within_the_root_on_one_side(hull):
    cells, none = cells_of(np.zeros(1, dtype=np.int64), 2), np.zeros((2, 1), dtype=np.int64)
    old = CutSets(Layout(grid_of([-28] * 2, [0, 0]), cells, none), slabs.EVERYTHING, slabs.NOTHING)
    source = source_of(serially, old, np.array(hull, float), [0, 1], grid_of([-27] * 2, [-9, -9]))
    [[lo], [hi]] = source.outer_slabs(cells, none)
    assert lo <= 0 <= hi


def test_a_piece_that_is_one_unit_wide_is_not_passed_over():
    layout = nothing_in(grid_of([0], [0])).layout
    piece = Solids(*(np.array(x) for x in ([[5]], [[6]], [[[0]]], [[0]], [[0]])))
    assert [pairs.solids.tolist() for pairs in overlapping(layout.cells, piece)] == [[0]]


def test_there_is_a_quota_on_pairs(monkeypatch):
    old = random_sets(np.random.default_rng(0), grid_of([-28] * 2, [0, 0]))
    source = source_of(serially, old, np.tile([0.01, 0.99], (2, 1)), [0, 1], old.grid)
    monkeypatch.setattr(quotas, "CELL_VISITS", count := source.possible.lo.shape[1])
    source.outer_slabs(*old.layout[1:])
    monkeypatch.setattr(quotas, "CELL_VISITS", count - 1)
    with pytest.raises(InvalidCertificate, match="its cells meet too many others"):
        source.outer_slabs(*old.layout[1:])


@pytest.mark.parametrize("doubted", [(EXTENT // 2,) * 2, (EXTENT // 4, EXTENT // 2)])
def test_a_projection_has_no_point_of_a_doubted_slab_and_has_both_sides(doubted):
    cells, normal = cells_of(np.zeros(1, dtype=np.int64), 2), np.array([[1], [0]])
    slab = np.array(doubted)[:, None]
    old = CutSets(Layout(grid_of([-28] * 2, [0, 0]), cells, normal), slab, slabs.EVERYTHING)
    tiles = source_of(serially, old, np.tile([0.0, 1.0], (2, 1)), [0], grid_of([-28], [0])).tiles
    assert (tiles.most[0, 0], tiles.least[0, 1]) == (doubted[0] - 1, doubted[1] + 1)


def random_parts(rng, r, count=200):
    lo = rng.integers(0, 2**20, (r, count))
    hi, normals = lo + rng.integers(1, 2**20, (r, count)), rng.integers(-999, 999, (r, count))
    bottom, top = heights(normals, lo, hi)
    least, most = np.sort(rng.integers(2 * bottom - top, 2 * top - bottom + 1, (2, count)), axis=0)
    return Parts(lo, hi, normals, np.minimum(least, top), np.maximum(most, bottom))


def test_a_projection_is_exact():
    rng = np.random.default_rng(0)
    parts = random_parts(rng, 2)
    shadow = relaying._projected(parts, [0])
    for z in rng.integers(parts.lo[0], parts.hi[0] + 1, (20, 200)):
        ends = np.sort(parts.normals[0] * z + parts.normals[1] * [parts.lo[1], parts.hi[1]], axis=0)
        height = shadow.normals[0] * z
        held = (shadow.least <= height) & (height <= shadow.most)
        assert (held == ((ends[0] <= parts.most) & (ends[1] >= parts.least))).all()


@pytest.mark.parametrize("inner", [False, True])
def test_offsets_that_no_double_holds_are_rounded_the_right_way(inner, monkeypatch):
    monkeypatch.setattr(cuts, "in_units", lambda _mapper, _grid, polytopes, inner: polytopes)
    parts, origin = random_parts(np.random.default_rng(0), 1), 2**52 - 12345
    old, new = grid_of([0], [origin]), grid_of([1], [0])
    offsets = relaying._in_units(serially, old, [0], parts, new, inner=inner).offsets[:, 0]
    bottom, top = heights(parts.normals, parts.lo, parts.hi)
    for k, (lo, hi) in enumerate(offsets.tolist()):
        least, most = (int(x[k]) + origin * int(parts.normals[0, k]) for x in parts[3:])
        assert (lo == -np.inf, hi == np.inf) == (
            parts.least[k] <= bottom[k],
            parts.most[k] >= top[k],
        )
        assert lo == -np.inf or (lo >= least if inner else lo <= least)
        assert hi == np.inf or (hi <= most if inner else hi >= most)


def test_a_normal_that_no_double_holds_is_rejected():
    old = nothing_in(grid_of([-1074], [0]))
    with pytest.raises(InvalidCertificate, match="its unit is too small"):
        source_of(serially, old, np.array([[0.0, 0.0]]), [0], grid_of([0], [0]))
