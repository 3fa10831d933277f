"""Cut cells against exact geometry in fractions, for 1 to 8 outputs and the most extreme numbers.

Soundness has no tolerance. Tests of tightness say so in their names.
"""

import math
import random
from fractions import Fraction
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from hypothesis import settings

from verirange.base import quotas
from verirange.base.arrays import pick
from verirange.base.errors import InvalidCertificate
from verirange.kernel.claims import Grid, Tiles
from verirange.kernel.enclosures.evaluator import serially
from verirange.kernel.geometry import cells as cubes
from verirange.kernel.geometry import cuts, slabs
from verirange.kernel.geometry.cells import TOP, cells_of, finest
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.grid import EXTENT, corners
from verirange.kernel.geometry.polytopes import (
    FAR,
    Polytopes,
    Solids,
    plain,
    stacked,
    tile_polytopes,
)
from verirange.kernel.geometry.sides import Layout, regions_of
from verirange.kernel.geometry.volumes import slab_volumes

INF = math.inf
NOTHING, EVERYTHING = [FAR, -FAR], [-FAR, FAR]
any_outputs = pytest.mark.parametrize("r", range(1, 9))
few_outputs = pytest.mark.parametrize("r", range(1, 4))


def draws(r, count):
    """So many seeded generators; fewer for many outputs, and more in a long run."""
    count = max(count * settings().max_examples // 100 // max(2 ** (r - 3), 1), 1)
    return (random.Random(f"{r} {i}") for i in range(count))


def table(rows):
    return np.ascontiguousarray(np.moveaxis(np.array(rows, dtype=np.int64), 0, -1))


def dot(one, other):
    return sum(a * b for a, b in zip(one, other, strict=True))


def normal_of(rng, r, bits):
    size = 2 ** rng.choice([1, bits])
    return [
        rng.choice([0, size, -size, *(rng.randint(-size, size) for _ in "abc")]) for _ in range(r)
    ]


def box_of(rng, r):
    size = 2 ** rng.choice([1, 4, 12, 13, TOP])
    widths = [rng.choice([size, size - 1, rng.randint(0, size)]) for _ in range(r)]
    return [(lo := rng.randint(0, EXTENT - width), lo + width) for width in widths]


def point_in(rng, box):
    """Often on a face, and often not whole."""
    shares = [0, 1, Fraction(1, 2), Fraction(rng.randint(0, 64), 64)]
    return [lo + (hi - lo) * rng.choice(shares) for lo, hi in box]


def holds(box, point):
    return all(lo <= z <= hi for (lo, hi), z in zip(box, point, strict=True))


def span(normal, box):
    return [
        sum(end(n * lo, n * hi) for n, (lo, hi) in zip(normal, box, strict=True))
        for end in (min, max)
    ]


def slab_across(rng, normal, box):
    bottom, top = span(normal, box)
    offsets = [-FAR, FAR, bottom, top, bottom - 1, top + 1]
    return sorted(rng.choices([*offsets, *(rng.randint(bottom, top) for _ in range(8))], k=2))


def layout_of(rng, r, splits=4):
    depths = [0]
    for _ in range(rng.randint(0, splits if r < 5 else 2)):
        i = rng.randrange(len(depths))
        depths[i : i + 1] = [depths[i] + 1] * 2**r
    grid = Grid((0,) * r, (0,) * r, (*[EXTENT] * (r - 1), 1), (*[1] * (r - 1), EXTENT))
    return Layout(
        grid, cells_of(np.array(depths), r), table([normal_of(rng, r, 20) for _ in depths])
    )


def boxes_of(cells):
    return np.stack([cells.corners.T, cells.far_corners.T], axis=2).tolist()


def listed(layout):
    return list(zip(boxes_of(layout.cells), layout.normals.T.tolist(), strict=True))


def as_boxes(points):
    return np.repeat(np.array(points, dtype=float)[..., None], 2, axis=2)


def in_solid(solids, i, point):
    lo, hi, normals, least, most = (column[..., i].tolist() for column in solids)
    levels = [dot(normal, point) for normal in normals]
    return holds(zip(lo, hi, strict=True), point) and holds(zip(least, most, strict=True), levels)


# Cells


@any_outputs
def test_cells_down_to_the_finest_fill_the_root_and_are_found(r):
    rng, depths, at = random.Random(r), [0], 0
    for depth in range(1, TOP - finest(r) + 1):
        depths[at : at + 1] = [depth] * 2**r
        at += rng.randrange(2**r)
    cells = cells_of(np.array(depths), r)
    assert sum(side**r for side in cells.sides.tolist()) == EXTENT**r
    assert (cells.corners % cells.sides == 0).all() and (cells.far_corners <= EXTENT).all()
    for points in (cells.corners, cells.far_corners - 1):
        assert cubes.locate(cells, points).tolist() == list(range(len(depths)))
    assert cubes.locate(cells, np.full((r, 1), EXTENT)) == len(depths) - 1
    with pytest.raises(InvalidCertificate, match="depth is out of range"):
        cells_of(np.array([TOP - finest(r) + 1]), r)


@any_outputs
def test_the_cube_around_a_box_is_tight(r):
    side = 2 ** max(finest(r), 2)
    cube = cubes.around(np.full((r, 1), 3 * side + 1), np.full((r, 1), 4 * side - 1))
    assert boxes_of(cube) == [[[3 * side, 4 * side]] * r]


# One small bound


def exact_extent(box, own, slab, normal):
    """From the corners in the slab, and the points where the box's edges cross its faces."""
    found = []
    for corner in product(*box):
        level, height = dot(own, corner), dot(normal, corner)
        found += [height] * (slab[0] <= level <= slab[1])
        for (lo, hi), z, m, n in zip(box, corner, own, normal, strict=True):
            rises = [x - level for x in slab if z == lo and 0 < (x - level) * m < (hi - lo) * m * m]
            found += [height + Fraction(rise * n, m) for rise in rises]
    return (min(found), max(found)) if found else None


def extent_cases(r):
    for rng in draws(r, 60):
        box, own, normal = box_of(rng, r), normal_of(rng, r, 26), normal_of(rng, r, 20)
        slab = slab_across(rng, own, box)
        part = slabs.Parts(*table([box]).swapaxes(0, 1), table([own]), *table([slab]))
        found = slabs.extents(part, table([normal]))[:, 0].tolist()
        yield found, exact_extent(box, own, slab, normal), box, normal


@any_outputs
def test_extents_hold_the_part(r):
    for (lo, hi), true, *_ in extent_cases(r):
        assert true is None or (lo <= true[0] and true[1] <= hi)


@any_outputs
def test_extents_are_tight(r):
    for (lo, hi), true, box, normal in extent_cases(r):
        unit = max(b - a for a, b in box) // 2**11
        slack = 1 + unit * (1 + (r + 1) * sum(map(abs, normal)))
        if true is None:
            assert [lo, hi] == NOTHING
        else:
            assert true[0] - lo <= slack and hi - true[1] <= slack


def test_the_extent_of_an_empty_box_is_tight():
    part = slabs.Parts(table([(0, 1)]), table([(5, 0)]), table([(0, 0)]), *table([EVERYTHING]))
    assert slabs.extents(part, table([(1, 1)])).T.tolist() == [NOTHING]


def test_extents_do_not_overflow_with_the_largest_numbers():
    box, own = [(1, EXTENT)] * 8, [2**26] * 8
    for normal in ([2**20, *[-(2**20)] * 7], [-(2**20), *[2**20] * 7]):
        for slab in ([-FAR, 2**29], [2**57, FAR], [2**56, 2**56]):
            part = slabs.Parts(*table([box]).swapaxes(0, 1), table([own]), *table([slab]))
            lo, hi = slabs.extents(part, table([normal]))[:, 0].tolist()
            least, most = exact_extent(box, own, slab, normal)
            assert lo <= least and most <= hi


# Polytopes in integers


def double(value, toward):
    """A double on that side of the value."""
    if abs(value) > 2**1023:
        return toward if (value > 0) == (toward > 0) else 2.0**1023 * (1 if value > 0 else -1)
    near = float(value)
    return near if near == value or (near > value) == (toward > 0) else math.nextafter(near, toward)


def polytope_cases(r, *, extreme):
    """A grid, a box in its units, a normal, and a function from units to outputs."""
    for rng in draws(r, 40):
        exponents = rng.choices([-1074, -500, -30, 0, 970] if extreme else [-3, 0, 5], k=r)
        origin = rng.choices([-(2**52), 0, 12345, 2**52] if extreme else [-7, 0, 999], k=r)
        sizes = [0, 5e-324, 1e-300, 1, 1, 1, 1.7e308] if extreme else [0, 1, 1, 1]
        normal = [rng.choice(sizes) * rng.uniform(-1, 1) for _ in range(r)]
        grid, box = Grid(tuple(exponents), tuple(origin), (1,) * r, (1,) * r), box_of(rng, r)

        def outputs(point, grid=grid):
            axes = zip(point, grid.origin, grid.exponents, strict=True)
            return [(z + at) * Fraction(2) ** exponent for z, at, exponent in axes]

        yield rng, grid, box, normal, outputs


def solid(grid, lo, hi, normal, offsets, *, inner):
    box = np.array([lo, hi], dtype=float).T
    polytopes = Polytopes(box[None], np.array([[normal]]), np.array([[offsets]]))
    return cuts.in_units(serially, grid, polytopes, inner=inner)


@any_outputs
@pytest.mark.parametrize("extreme", [False, True])
def test_a_wall_lies_in_its_solid(r, extreme):
    for rng, grid, box, normal, outputs in polytope_cases(r, extreme=extreme):
        point = point_in(rng, box)
        level = dot(map(Fraction, normal), outputs(point))
        lo, hi = (
            [double(y, end) for y in outputs(rng.choice([point, corner]))]
            for end, corner in zip((-INF, INF), zip(*box, strict=True), strict=True)
        )
        offsets = [rng.choice([end, *[double(level, end)] * 3]) for end in (-INF, INF)]
        assert in_solid(solid(grid, lo, hi, normal, offsets, inner=False), 0, point)


@any_outputs
@pytest.mark.parametrize("extreme", [False, True])
def test_a_point_just_off_a_tile_is_not_in_its_solid(r, extreme):
    for rng, grid, box, normal, outputs in polytope_cases(r, extreme=extreme):
        point = point_in(rng, box)
        level, hair = dot(map(Fraction, normal), outputs(point)), Fraction(1, 2**3000)
        lo, hi = (list(map(float, outputs(corner))) for corner in zip(*box, strict=True))
        for offsets in ([double(level + hair, INF), INF], [-INF, double(level - hair, -INF)]):
            assert not in_solid(solid(grid, lo, hi, normal, offsets, inner=True), 0, point)
        past, short = (
            [double(y + step, end) for y in outputs(point)]
            for step, end in ((hair, INF), (-hair, -INF))
        )
        for ends in ((past, [INF] * r), ([-INF] * r, short)):
            assert not in_solid(solid(grid, *ends, [1.0] * r, [-INF, INF], inner=True), 0, point)


@few_outputs
def test_solids_are_tight(r):
    for rng, grid, box, normal, outputs in polytope_cases(r, extreme=False):
        point = point_in(rng, box)
        level = dot(map(Fraction, normal), outputs(point))
        unit = max(abs(a) * 2.0**e for a, e in zip(normal, grid.exponents, strict=True))
        lo, hi = (list(map(float, outputs(corner))) for corner in zip(*box, strict=True))
        near = [float(level) + 8 * r * unit * sign for sign in (-1, 1)]
        if unit:
            assert in_solid(solid(grid, lo, hi, normal, near, inner=True), 0, point)
            for offsets in ([near[1], INF], [-INF, near[0]]):
                assert not in_solid(solid(grid, lo, hi, normal, offsets, inner=False), 0, point)


@pytest.mark.parametrize("rounding", [0.499, -0.499])
def test_a_solid_allows_for_the_worst_rounding_of_its_normal_and_is_tight(rounding):
    grid, normal = Grid((0,) * 8, (-999,) * 8, (1,) * 8, (1,) * 8), 2**25 + 1 + rounding
    found = solid(grid, [0] * 8, [1] * 8, [normal] * 8, [8 * normal] * 2, inner=False)
    assert in_solid(found, 0, [1000] * 8)
    assert found.most - found.least <= 12


def test_the_box_around_a_tile_is_tight_and_a_singular_tile_is_a_point():
    normals = np.array([[[2, -8], [0, 4]], [[1, 1], [1, 1]]])
    tiles = Tiles([], [], normals, [[(2, 4), (4, 8)], [(-INF, INF)] * 2])
    around, point = tile_polytopes(tiles).boxes
    spare = (around - [(5, 10), (1, 2)]) * [-1, 1]
    assert (spare > 0).all() and (spare < 0.01).all() and not point.any()


# Walls and tiles in cells


def solids_through(rng, points, r, reach):
    """For each point, a solid that holds it. Often the point is on its faces."""
    rows = []
    for point in points:
        margins = [0, 1, rng.randint(0, reach), reach, reach]
        lo = [max(math.floor(z) - rng.choice(margins), -1) for z in point]
        hi = [min(math.ceil(z) + rng.choice(margins), EXTENT + 1) for z in point]
        normals = [normal_of(rng, r, 26) for _ in range(2)]
        levels = [(dot(m, point), max(map(abs, m))) for m in normals]
        least = [math.floor(level) - size * rng.choice(margins) for level, size in levels]
        most = [math.ceil(level) + size * rng.choice(margins) for level, size in levels]
        rows.append((lo, hi, normals, least, most))
    return Solids(*map(table, zip(*rows, strict=True)))


def scenes(r, count=12):
    for rng in draws(r, count):
        layout = layout_of(rng, r)
        points = [point_in(rng, box) for box in rng.choices(boxes_of(layout.cells), k=5)]
        yield rng, layout, points, solids_through(rng, points, r, 2 ** rng.choice([3, 26, 28]))


@any_outputs
def test_each_point_of_a_wall_is_in_the_slab_of_every_cell_that_holds_it(r):
    for rng, layout, points, walls in scenes(r):
        cells = listed(layout)
        chosen = np.array(sorted(rng.sample(range(len(cells)), len(cells) * 3 // 4 + 1)))
        pairs = set(zip(*slabs.meetings(pick(layout.cells, chosen), walls), strict=True))
        found = cuts.lay(serially, layout, chosen, walls, inner=False).T.tolist()
        for (i, own), (j, point) in product(enumerate(chosen), enumerate(points)):
            if holds(cells[own][0], point):
                assert (i, j) in pairs
                assert found[i][0] <= dot(cells[own][1], point) <= found[i][1]


@any_outputs
def test_each_point_off_the_untiled_slab_is_in_a_tile(r):
    for rng, layout, centres, tiles in scenes(r):
        cells = listed(layout)
        found = cuts.lay(serially, layout, np.arange(len(cells)), tiles, inner=True).T.tolist()
        near = [[z + Fraction(rng.randint(-3, 3), 2) for z in point] for point in centres * 4]
        for i in rng.sample(range(len(cells)), min(len(cells), 12)):
            (box, normal), (lo, hi) = cells[i], found[i]
            for point in [*near, *(point_in(rng, box) for _ in range(6))]:
                if holds(box, point) and not lo <= dot(normal, point) <= hi:
                    assert any(in_solid(tiles, j, point) for j in range(len(centres)))


@few_outputs
@pytest.mark.parametrize("inner", [False, True])
def test_the_sizes_of_chunks_and_batches_change_nothing(monkeypatch, r, inner):
    for _, layout, _, solids in scenes(r, 3):
        every = np.arange(len(layout.cells.keys))
        whole = cuts.lay(serially, layout, every, solids, inner=inner)
        with monkeypatch.context() as patch:
            patch.setattr(cubes, "_CHUNK", 3)
            patch.setattr(slabs, "_BATCH_CUBES", 2 << r)
            patch.setattr(quotas, "TABLE_ENTRIES", 100)
            assert cuts.lay(serially, layout, every, solids, inner=inner).tolist() == whole.tolist()


def grid_of_cells(depth, normal):
    r = len(normal)
    cells = cells_of(np.full(2 ** (depth * r), depth), r)
    return layout_of(random.Random(0), r)._replace(
        cells=cells, normals=table([normal] * len(cells.keys))
    )


def band(lo, hi, least, most):
    """Between two diagonals of a square, and in a slab that cuts nothing off."""
    row = ([lo] * 2, [hi] * 2, [(5, 0), (1, 1)], [-FAR, least], [FAR, most])
    return Solids(*(table([x]) for x in row))


def test_many_pairs_come_in_small_batches_and_stop_at_the_quota(monkeypatch):
    layout, solids = grid_of_cells(3, (1, 1)), pick(band(0, EXTENT, -FAR, FAR), np.zeros(9, int))
    monkeypatch.setattr(slabs, "_BATCH_CUBES", 64)
    found = list(slabs.batches(layout.cells, solids))
    assert sum(len(pairs.cells) for pairs, _ in found) == 9 * 64
    assert sum(visits for _, visits in found) == 9 * (1 + 4 + 16 + 64)
    assert max(len(pairs.cells) for pairs, _ in found) < 32
    monkeypatch.setattr(quotas, "CELL_VISITS", 0)
    monkeypatch.setattr(slabs, "met", lambda *_, **__: pytest.fail("the pairs were laid"))
    with pytest.raises(InvalidCertificate, match="too many cells"):
        cuts.lay(serially, layout, np.arange(64), solids, inner=False)


def test_a_band_is_laid_tightly_as_a_wall_and_as_a_tile():
    layout, side = grid_of_cells(3, (1, 1)), EXTENT // 8
    least, most, near = 5 * side + side // 4, 7 * side + side // 2, side // 2**8
    solids = band(-1, EXTENT + 1, least, most)
    paired = slabs.meetings(layout.cells, solids).cells.tolist()
    walled, untiled = (cuts.lay(serially, layout, np.arange(64), solids, inner=x) for x in (0, 1))
    for i, (box, normal) in enumerate(listed(layout)):
        bottom, top = span(normal, box)
        assert paired.count(i) == (bottom <= most and least <= top)
        if i in paired:
            assert (abs(walled[:, i] - [max(least, bottom), min(most, top)]) <= near).all()
            assert (
                abs(untiled[:, i] - ([bottom, least] if bottom < least else [most, top])) <= near
            ).all()
        else:
            assert (walled[:, i].tolist(), untiled[:, i].tolist()) == (NOTHING, EVERYTHING)


def test_a_box_is_laid_tightly_on_the_cells_that_it_touches():
    layout, side = grid_of_cells(2, (1, 0)), EXTENT // 4
    for (lo, hi), count in {(1, 2): 1, (side, side): 4, (1, 2 * side - 1): 4, (-1, -1): 0}.items():
        assert len(slabs.meetings(layout.cells, band(lo, hi, -FAR, FAR)).cells) == count
    tile = band(0, side, 0, 2 * side)
    for lo, hi in (((0, EXTENT + 1), (1, EXTENT + 1)), ((0, -1), (1, -1))):
        off_root = tile._replace(lo=table([lo]), hi=table([hi]))
        assert not len(slabs.meetings(layout.cells, off_root).cells)
    assert not len(slabs.meetings(pick(layout.cells, slice(0)), tile).cells)
    second = band(side, 2 * side, -FAR, FAR)
    assert cuts.lay(serially, layout, np.array([3]), second, inner=True).T.tolist() == [NOTHING]
    assert cuts.lay(serially, layout, np.array([0]), tile, inner=True).T.tolist() == [NOTHING]
    assert not len(cuts.near(pick(layout.cells, np.array([15])), tile))
    assert not len(cuts.near(pick(layout.cells, np.array([0])), second._replace(lo=second.lo + 1)))
    assert not len(cuts.near(pick(layout.cells, np.array([1])), tile._replace(hi=tile.hi - 1)))


# Sides and regions


def side_of(normal, slab, point):
    height = dot(normal, point)
    return 0 if height < slab[0] else 1 if height > slab[1] else None


def shared_sides(one, other):
    """The pairs of sides that share a point, for two cells (box, normal, slab) with r ≤ 2."""
    face = [(max(a[0], b[0]), min(a[1], b[1])) for a, b in zip(one[0], other[0], strict=True)]
    if any(lo > hi for lo, hi in face):
        return set()
    start, stop = zip(*face, strict=True)
    shares = {0, 1}
    for _, normal, slab in (one, other):
        if rise := dot(normal, stop) - dot(normal, start):
            shares |= {min(max(Fraction(x - dot(normal, start), rise), 0), 1) for x in slab}
    shares |= {Fraction(a + b, 2) for a, b in combinations(shares, 2)}
    points = ([lo + (hi - lo) * share for lo, hi in face] for share in shares)
    found = {tuple(side_of(*cell[1:], point) for cell in (one, other)) for point in points}
    return {pair for pair in found if None not in pair}


def walled_scenes(r, count):
    for rng in draws(r, count):
        layout = layout_of(rng, r)
        cells = [
            (box, normal, rng.choice([NOTHING, *[slab_across(rng, normal, box)] * 3]))
            for box, normal in listed(layout)
        ]
        yield rng, layout, cells, table([slab for *_, slab in cells])


@pytest.mark.parametrize("r", [1, 2])
def test_the_sides_of_one_region_are_connected(r):
    for _, layout, cells, walled in walled_scenes(r, 40):
        [found] = regions_of(layout, [walled], [np.array([(-INF, INF)] * r)])
        links = nx.empty_graph(product(range(2), range(len(cells))))
        links.add_edges_from(((0, i), (1, i)) for i, x in enumerate(cells) if x[2] == NOTHING)
        for i, j in combinations(range(len(cells)), 2):
            links.add_edges_from(((a, i), (b, j)) for a, b in shared_sides(cells[i], cells[j]))
        labels = [{found.labels[side] for side in part} for part in nx.connected_components(links)]
        assert all(one.isdisjoint(other) for one, other in combinations(labels, 2))
        assert not len(found.beyond)


def test_sides_that_share_the_end_of_an_edge_are_one_region_which_is_tight():
    for _, layout, cells, walled in walled_scenes(2, 40):
        [found] = regions_of(layout, [walled], [np.array([(-INF, INF)] * 2)])
        for (i, one), (j, other) in combinations(enumerate(cells), 2):
            pairs = zip(one[0], other[0], strict=True)
            start, stop = zip(*((max(a[0], b[0]), min(a[1], b[1])) for a, b in pairs), strict=True)
            for end in (start, stop) if start != stop else ():
                a, b = (side_of(*cell[1:], end) for cell in (one, other))
                if None not in (a, b) and holds(one[0], end) and holds(other[0], end):
                    assert found.labels[a, i] == found.labels[b, j]


@pytest.mark.parametrize("r", range(1, 7))
def test_a_plane_parts_two_regions_which_is_tight(monkeypatch, r):
    monkeypatch.setattr(cubes, "_CHUNK", 2**r + 1)
    for rng in draws(r, 12):
        layout, normal = layout_of(rng, r), [1, *normal_of(rng, r - 1, 3)]
        layout = layout._replace(normals=table([normal] * len(layout.cells.keys)))
        level = dot(normal, [EXTENT // 2] * r) + rng.randint(-EXTENT // 4, EXTENT // 4)
        spans = [span(normal, box) for box in boxes_of(layout.cells)]
        walled = table([[level] * 2 if lo <= level <= hi else NOTHING for lo, hi in spans])
        [found] = regions_of(layout, [walled], [np.array([(-INF, INF)] * r)])
        points = [point_in(rng, box) for box in boxes_of(layout.cells)]
        sides = [side_of(normal, [level] * 2, point) for point in points]
        marks = set(zip(sides, found.holding(as_boxes(points)).tolist(), strict=True))
        assert found.number == 2
        assert len(marks) == len(set(sides)) == len({label for _, label in marks})


@few_outputs
def test_a_region_holds_a_box_and_lies_beyond_a_hull_only_if_it_does(r):
    for rng, layout, cells, walled in walled_scenes(r, 25):
        hull = [
            [rng.choice([0, 0, -0.5, 0.5]), EXTENT + rng.choice([0, 0, -0.5, 0.5])]
            for _ in range(r)
        ]
        [found] = regions_of(layout, [walled], [np.array(hull)])
        beyond, having = set(), set()
        for i, (box, normal, slab) in enumerate(cells):
            for corner in product(*box):
                if (side := side_of(normal, slab, corner)) is not None:
                    having.add(found.labels[side, i])
                    beyond |= set() if holds(hull, corner) else {found.labels[side, i]}
        assert set(found.beyond) <= beyond and found.number == len(having)
        for own, *_ in cells:
            ends = [
                [z + rng.choice([0, 0, 0, -0.5, 0.5]) for z in point_in(rng, own)] for _ in "ab"
            ]
            box = np.sort(np.array(ends, dtype=float).T)
            points = list(product(*(map(Fraction, side) for side in box.tolist())))
            hosts = {-1}
            for i, (cell, normal, slab) in enumerate(cells):
                if all(holds(cell, point) for point in points):
                    [side, *more] = {side_of(normal, slab, point) for point in points}
                    hosts |= set() if more or side is None else {found.labels[side, i]}
            assert found.holding(box[None])[0] in hosts


def test_a_box_that_fills_a_cell_is_placed_tightly():
    own, _, whole = grid_of_cells(1, (1,)).place(np.array([[(0.0, EXTENT / 2)]]))
    assert (own.tolist(), whole.tolist()) == ([0], [True])


def test_the_regions_beyond_a_hull_are_tight():
    for normal in ((1, 0), (-1, 0), (0, 1), (0, -1)):
        layout, middle = grid_of_cells(0, normal), sum(normal) * EXTENT // 2
        for hull, low in (((0.5, INF), True), ((-INF, EXTENT - 0.5), False)):
            hulls = [np.array([hull if n else (-INF, INF) for n in normal])]
            [found] = regions_of(layout, [table([[middle] * 2])], hulls)
            side = int(low == (sum(normal) < 0))
            assert found.beyond.tolist() == [found.labels[side, 0]]
            kept = [[middle, FAR], [-FAR, middle]][side]
            assert found.without(found.beyond, np.array([-1])).T.tolist() == [kept]


# Volumes and sets


def volume_below(box, normal, level):
    """By integrating one axis at a time: the volume is a sum of terms c·max(level − at, 0)^d."""
    terms, d = [(Fraction(1), 0)], 0
    for (lo, hi), n in zip(box, normal, strict=True):
        d += n != 0
        steps = (
            [(Fraction(1, n * d), n * lo), (Fraction(-1, n * d), n * hi)] if n else [(hi - lo, 0)]
        )
        terms = [(c * factor, at + step) for c, at in terms for factor, step in steps]
    return sum(c * (level - at) ** d for c, at in terms if level > at)


def exact_volume(box, normal, slab):
    if slab[0] > slab[1] or any(lo >= hi for lo, hi in box):
        return 0
    if not any(normal):
        return math.prod(hi - lo for lo, hi in box) * (slab[0] <= 0 <= slab[1])
    return volume_below(box, normal, slab[1]) - volume_below(box, normal, slab[0])


def test_the_exact_volumes_of_a_triangle_and_of_the_middle_of_a_cube():
    assert exact_volume([(0, 4), (1, 9)], (2, -1), (-1, FAR)) == 16
    assert exact_volume([(0, 1)] * 3, (1, 1, 1), (1, 2)) == Fraction(2, 3)


@any_outputs
def test_the_volume_of_a_slab_is_the_exact_one_rounded_up(r):
    cases = [
        (box := box_of(x, r), n := normal_of(x, r, 20), slab_across(x, n, box))
        for x in draws(r, 60)
    ]
    boxes, normals, across = map(table, zip(*cases, strict=True))
    found = slab_volumes(*boxes.swapaxes(0, 1), normals, across).tolist()
    assert found == [math.ceil(exact_volume(*case)) for case in cases]


def drawn_sets(r, count):
    """A half-space with an undecided band along its face. A cell that the band misses is whole."""
    for rng in draws(r, count):
        layout, normal = layout_of(rng, r), normal_of(rng, r, 20)
        layout = layout._replace(normals=table([normal] * len(layout.cells.keys)))
        lo, hi = slab_across(rng, normal, [(EXTENT // 4, EXTENT * 3 // 4)] * r)
        spans = [span(normal, box) for box in boxes_of(layout.cells)]
        doubted = table([NOTHING if top < lo else [lo, FAR] for _, top in spans])
        possible = table([NOTHING if bottom > hi else [-FAR, hi] for bottom, _ in spans])
        yield rng, CutSets(layout, doubted, possible), normal, (lo, hi)


@few_outputs
def test_the_volumes_of_sets_within_a_box_are_sound_and_tight(r):
    for rng, sets, normal, (lo, hi) in drawn_sets(r, 12):
        window = [
            sorted(rng.randint(-EXTENT // 4, EXTENT * 5 // 4) for _ in "ab") for _ in range(r)
        ]
        box = [(max(a, 0), min(b, EXTENT)) for a, b in window]
        inner, outer = (sets.volume(serially, np.array(window), inner=x) for x in (True, False))
        least = exact_volume(box, normal, EVERYTHING) - exact_volume(box, normal, (lo, FAR))
        cells = len(sets.layout.cells.keys)
        assert 0 <= least - inner < cells
        assert 0 <= outer - exact_volume(box, normal, (-FAR, hi)) < cells


@any_outputs
def test_points_are_classified_soundly_and_whole_ones_tightly(monkeypatch, r):
    monkeypatch.setattr(cuts, "_CHUNK_POINTS", 8)
    for rng, sets, normal, (lo, hi) in drawn_sets(r, 16):
        whole = [point_in(rng, box) for box in rng.choices(boxes_of(sets.layout.cells), k=6)]
        whole += [[EXTENT // 4 * k for k in rng.choices([1, 3], k=r)] for _ in range(6)]
        near = [[z + Fraction(rng.randint(-1, 1), 4) for z in point] for point in whole]
        points = [*whole, *near, [2**1000] * r]
        found = zip(*sets.classify(np.array(points, dtype=float)), strict=True)
        for point, (inner, outside) in zip(points, found, strict=True):
            on_root, height = holds([(0, EXTENT)] * r, point), dot(normal, point)
            true = on_root and height < lo, on_root and height > hi
            assert inner <= true[0] and outside <= true[1]
            assert point not in whole or (inner, outside) == true


def test_sets_of_sheets_are_combined():
    layout = grid_of_cells(0, (1,))
    rows = [([2, 5], [0, 8]), ([3, 6], [1, 9]), (EVERYTHING, [-1, 7])]
    both = cuts.combined([CutSets(layout, table([a]), table([b])) for a, b in rows], 2)
    assert (both.doubted.T.tolist(), both.possible.T.tolist()) == ([[2, 6]], [[1, 7]])
    assert slabs.common(table([[0, 1], [0, 1]]), table([[1, 2], [2, 3]])).T.tolist() == [
        [1, 1],
        NOTHING,
    ]


def rows_over(r, count):
    """They stick out of the root, unless the count is a power of two."""
    strides = (*[-(-EXTENT // count)] * (r - 1), 1)
    return Grid((0,) * r, (0,) * r, strides, (*[count] * (r - 1), EXTENT))


def touches(box, cell, normal, slab):
    shared = [(max(a[0], b[0]), min(a[1], b[1])) for a, b in zip(box, cell, strict=True)]
    bottom, top = span(normal, shared)
    return all(lo <= hi for lo, hi in shared) and bottom <= slab[1] and slab[0] <= top


def run_boxes(grid, runs):
    return np.stack(corners(grid, runs, -FAR, FAR), axis=2).tolist()


@pytest.mark.parametrize("r", range(1, 5))
def test_the_boxes_of_sets_lie_in_those_sets_and_in_the_root(monkeypatch, r):
    monkeypatch.setattr(cuts, "_CHUNK_ROWS", 16)
    for rng, sets, normal, (lo, hi) in drawn_sets(r, 24):
        grid, inner, outside = sets.in_rows(rows_over(r, rng.choice([1, 3, 4, 7])))
        inner, outside = run_boxes(grid, inner), run_boxes(grid, outside)
        assert all(span(normal, box)[1] < lo for box in inner)
        assert all(span(normal, box)[0] > hi for box in outside)
        assert all(0 <= a < b <= EXTENT for box in inner + outside for a, b in box)


@few_outputs
def test_the_boxes_of_sets_are_tight(r):
    for _, sets, normal, (lo, hi) in drawn_sets(r, 24):
        rows = sets.in_rows(rows_over(r, 4))
        for *across, (start, stop) in run_boxes(rows.grid, rows.undecided):
            for end in (start, stop):
                bottom, top = span(normal, [*across, (end - 2, end + 2)])
                assert bottom <= hi and lo <= top


@pytest.mark.parametrize("r", [1, 2])
def test_the_undecided_boxes_are_exactly_those_that_touch_a_slab(r):
    """On the cells of side 4 in the root's corner, so that every tie occurs."""
    depths = [TOP - 2, *(depth for depth in range(TOP - 2, 0, -1) for _ in range(2**r - 1))]
    cells = cells_of(np.array(depths), r)
    small = boxes_of(cells)[: 2**r]
    for rng in draws(r, 60):
        grid = Grid((0,) * r, (0,) * r, (rng.randint(1, 3), 1)[-r:], (4, 9)[-r:])
        normals = [normal_of(rng, r, 2) for _ in depths]
        across = [slab_across(rng, *x) for x in zip(normals, small, strict=False)]
        slab = table(across + [NOTHING] * (len(depths) - len(small)))
        found = CutSets(Layout(grid, cells, table(normals)), slab, slab).in_rows(grid).undecided
        runs = run_boxes(grid, found)
        for index in product(*map(range, grid.shape)):
            box = [(i * step, (i + 1) * step) for i, step in zip(index, grid.strides, strict=True)]
            touched = any(touches(box, *x) for x in zip(small, normals, across, strict=False))
            assert any(holds(run, [(a + b) / 2 for a, b in box]) for run in runs) == touched


def test_a_box_on_the_rim_of_the_doubted_slab_is_not_inner():
    sets = CutSets(grid_of_cells(0, (0,)), table([[0, 0]]), table([NOTHING]))
    grid, inner, outside = sets.in_rows(rows_over(1, 1))
    assert (run_boxes(grid, inner), run_boxes(grid, outside)) == ([], [[[0, EXTENT]]])


def test_a_row_that_passes_a_slab_by_is_decided_which_is_tight():
    """The slab is the lower corner of the upper left cell. The second row is one unit from it."""
    slab = table([NOTHING, NOTHING, [-FAR, EXTENT // 2], NOTHING])
    grid = Grid((0, 0), (0, 0), (1, 1), (2, EXTENT))
    found = CutSets(grid_of_cells(1, (1, 1)), slab, slab).in_rows(grid).undecided
    assert run_boxes(grid, found) == [[[0, 1], [EXTENT // 2 - 1, EXTENT // 2 + 1]]]


def test_one_wall_with_many_normals_does_not_widen_a_great_many_others(monkeypatch):
    def table(k):
        wide = Polytopes(np.zeros((1, 2, 2)), np.zeros((1, k, 2)), np.zeros((1, k, 2)))
        return stacked(plain(np.zeros((9, 2, 2))), wide)

    monkeypatch.setattr(quotas, "TABLE_ENTRIES", 10 * 17 * 4)
    assert table(17).normals.shape == (10, 17, 2)
    with pytest.raises(InvalidCertificate, match="too many normals"):
        table(18)
    monkeypatch.setattr(quotas, "TABLE_ENTRIES", 1)
    assert table(16).normals.shape == (10, 16, 2)
