"""Runs, grids and rasters, against brute force in fractions."""

import math
from fractions import Fraction
from itertools import combinations, pairwise, product

import networkx as nx
import numpy as np
import oracle
import pytest
from drawing import MAX, examples
from hypothesis import given
from hypothesis import strategies as st

from verirange.base import quotas
from verirange.base.errors import InvalidCertificate
from verirange.kernel.claims import Grid
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry import grid as cells
from verirange.kernel.geometry import runs as sets
from verirange.kernel.geometry.raster import rasterise
from verirange.kernel.rules.covers import Polytopes

ranges = st.lists(st.tuples(st.integers(-12, 12), st.integers(-12, 12)), max_size=6)


def columns(pairs):
    return np.array(pairs, dtype=np.int64).reshape(-1, 2).T


def members(runs):
    """The numbers in a set, whose runs must be in order and neither touch nor be empty."""
    assert all(a < b for a, b in pairwise(np.column_stack(runs).ravel()))
    return {n for start, stop in zip(*runs, strict=True) for n in range(start, stop)}


@given(ranges, ranges)
def test_runs_are_sets(first, second):
    ones, others = (sets.merged(*columns(pairs)) for pairs in (first, second))
    a, b = ({n for pair in pairs for n in range(*pair)} for pairs in (first, second))
    assert members(ones) == a
    assert members(sets.union([ones, others])) == a | b
    assert members(sets.intersection([ones, others])) == a & b
    assert members(sets.difference(ones, others)) == a - b

    spans = [set(range(*pair)) for pair in zip(*ones, strict=True)]
    holders = [next((i for i, span in enumerate(spans) if n in span), -1) for n in range(-14, 14)]
    assert ones.locate(np.arange(-14, 14)).tolist() == holders
    asked = [pair for pair in second if pair[0] < pair[1]]
    sharing = product(enumerate(asked), enumerate(spans))
    assert list(zip(*sets.overlaps(ones, *columns(asked)), strict=True)) == [
        (i, j) for (i, pair), (j, span) in sharing if span & set(range(*pair))
    ]


@given(st.lists(st.tuples(st.integers(0, 19), st.integers(0, 19)), max_size=25))
def test_components_are_labelled_by_their_least_node(edges):
    graph = nx.empty_graph(20)
    graph.add_edges_from(edges)
    expected = [min(nx.node_connected_component(graph, node)) for node in range(20)]
    assert sets.components(20, *columns(edges)).tolist() == expected


@st.composite
def grids(draw, dimensions=(1, 2, 3)):
    """Grids of few cells, often at the limits of unit, origin and stride."""
    r = draw(st.sampled_from(dimensions))

    def per_axis(*choices):
        return tuple(draw(st.sampled_from(choices)) for _ in range(r))

    shape = per_axis(4, 1, 2, 3, 5)
    if draw(st.booleans()):
        exponents, origin, strides = per_axis(0, -2, 1), per_axis(0, -3, 7), per_axis(1, 2, 3)
    else:
        exponents = per_axis(0, -30, cells.EXPONENTS[0], cells.EXPONENTS[-1])
        origin, strides = per_axis(0, -(2**52), 2**52, -2), per_axis(1, 1000, cells.EXTENT // 5)
    grid = Grid(exponents, origin, (*strides[:-1], 1), shape)
    cells.require_grid(grid, r)
    return grid


def place(grid, axis, steps):
    """The coordinate so many cells along an axis."""
    return (grid.origin[axis] + steps * grid.strides[axis]) * Fraction(2) ** grid.exponents[axis]


def cell(grid, index):
    return [(place(grid, axis, k), place(grid, axis, k + 1)) for axis, k in enumerate(index)]


def numbered(grid):
    """Each cell's index under its number: row by row, with one number skipped between rows."""
    *rows, length = grid.shape
    padded = enumerate(product(*map(range, rows), range(length + 1)))
    return {number: index for number, index in padded if index[-1] < length}


def runs_of(numbers):
    return sets.merged(*columns([(n, n + 1) for n in numbers]))


@st.composite
def cell_sets(draw):
    grid = draw(grids())
    every = numbered(grid)
    mask = draw(st.randoms(use_true_random=True)).choices((True, False), (2, 1), k=len(every))
    return grid, {n: index for (n, index), keep in zip(every.items(), mask, strict=True) if keep}


@st.composite
def boxes_on(draw, grid):
    """Boxes of doubles whose ends are on grid lines, next to them, between them or far away."""

    def end(axis):
        steps = Fraction(draw(st.integers(-2, 2 * grid.shape[axis] + 2)), 2)
        x = float(place(grid, axis, steps))
        near = (x, x, x, x, math.nextafter(x, INF), math.nextafter(x, -INF))
        return draw(st.sampled_from((*near, *near, 5e-324, -5e-324, MAX, -MAX)))

    return np.sort([[end(axis), end(axis)] for axis in range(len(grid.shape))])


@given(grids())
def test_cells_are_numbered_and_placed_exactly(grid):
    every = numbered(grid)
    assert members(cells.all_cells(grid)) == set(every)
    assert list(map(tuple, cells.indices(grid, np.array(list(every))))) == list(every.values())
    ends = [[place(grid, axis, 0), place(grid, axis, n)] for axis, n in enumerate(grid.shape)]
    assert cells.extent(grid).tolist() == ends


@given(grids(), st.data())
def test_the_cells_that_meet_a_box_or_lie_in_it(grid, data):
    box = data.draw(boxes_on(grid))
    meeting, inside = cells.cells_meeting(grid, box), cells.cells_inside(grid, box)
    for axis, (lo, hi) in enumerate(box.tolist()):
        for k in range(-2, grid.shape[axis] + 2):
            a, b = place(grid, axis, k), place(grid, axis, k + 1)
            assert (meeting[0][axis] <= k <= meeting[1][axis]) == (a <= hi and lo <= b)
            assert (inside[0][axis] <= k <= inside[1][axis]) == (lo <= a and b <= hi)


@given(cell_sets(), st.data())
def test_a_run_that_is_said_to_hold_a_box_does(case, data):
    grid, chosen = case
    runs, drawn = runs_of(chosen), data.draw(boxes_on(grid))
    each = np.array([cell(grid, index) for index in numbered(grid).values()], dtype=float)
    holders = cells.run_holding(grid, runs, each)
    assert (holders >= 0).tolist() == [number in chosen for number in numbered(grid)]

    nudged = [np.nextafter(each, way) for way in (-INF, INF)]
    boxes = np.concatenate([[drawn], each[..., [0, 0]], each[..., [1, 1]], *nudged])
    for box, run in zip(boxes.tolist(), cells.run_holding(grid, runs, boxes), strict=True):
        if run >= 0:
            first, last = (cell(grid, chosen[n]) for n in (runs.starts[run], runs.stops[run] - 1))
            for (lo, hi), (least, _), (_, most) in zip(box, first, last, strict=True):
                assert least <= lo and hi <= most


@given(cell_sets())
def test_runs_share_a_label_just_when_faces_connect_them(case):
    grid, chosen = case
    graph = nx.empty_graph(chosen)
    graph.add_edges_from(
        (m, n) for m, n in combinations(chosen, 2) if math.dist(chosen[m], chosen[n]) == 1
    )
    runs = runs_of(chosen)
    labels = cells.connected(grid, runs)
    parts = [members(sets.Runs(*(ends[labels == x] for ends in runs))) for x in set(labels)]
    assert sorted(map(sorted, parts)) == sorted(map(sorted, nx.connected_components(graph)))


@given(grids(), st.integers(0, 3), st.randoms(use_true_random=True))
def test_refined_cells_are_those_that_the_coarse_cells_hold(grid, level, rng):
    coarse = cells.coarsened(grid, level)
    assert members(cells.refined(coarse, grid, cells.all_cells(coarse))) == set(numbered(grid))
    chosen = {n: cell(coarse, index) for n, index in numbered(coarse).items() if rng.random() < 0.5}

    def held(box, host):
        return all(c <= a and b <= d for (a, b), (c, d) in zip(box, host, strict=True))

    fine = {n: cell(grid, index) for n, index in numbered(grid).items()}
    expected = {n for n, box in fine.items() if any(held(box, host) for host in chosen.values())}
    assert members(cells.refined(coarse, grid, runs_of(chosen))) == expected


@given(cell_sets(), st.data())
def test_the_volume_within_a_box_is_exact(case, data):
    grid, chosen = case
    lengths = [stride * count for stride, count in zip(grid.strides, grid.shape, strict=True)]
    lo = [data.draw(st.integers(-1, length // 2) | st.just(-(2**60))) for length in lengths]
    hi = [data.draw(st.integers(length // 3, length + 1) | st.just(2**60)) for length in lengths]
    units = sum(
        math.prod(
            max(0, min((k + 1) * stride, b) - max(k * stride, a))
            for k, stride, a, b in zip(index, grid.strides, lo, hi, strict=True)
        )
        for index in chosen.values()
    )
    found = cells.volume(grid, runs_of(chosen), np.array(lo), np.array(hi))
    assert found == units * math.prod(Fraction(2) ** exponent for exponent in grid.exponents)


def test_the_volume_of_a_grid_too_large_for_int64_is_exact():
    grid = Grid((0,) * 8, (0,) * 8, (*[cells.EXTENT // 2] * 7, 1), (*[2] * 7, cells.EXTENT))
    cells.require_grid(grid, 8)
    lo, hi = np.ones(8, dtype=np.int64), np.full(8, 2**60)
    assert cells.volume(grid, cells.all_cells(grid), lo, hi) == (cells.EXTENT - 1) ** 8


def along(normal, box):
    """The least and the greatest value of a·y on a box."""
    terms = [sorted(Fraction(a) * y for y in side) for a, side in zip(normal, box, strict=True)]
    return sum(term[0] for term in terms), sum(term[1] for term in terms)


@st.composite
def polytopes_on(draw, grid):
    """A box and slabs whose faces pass through grid points, or as near to them as doubles can."""
    r, normals, offsets = len(grid.shape), [], []
    entries = st.sampled_from((1.0, -1.0, 0.0, 2.0, 0.1, -1 / 3, 1e-9, -1e-30, 1e30))
    for _ in range(draw(st.integers(0, 2))):
        # Most normals are scaled to the cells, so that every axis matters.
        scales = [-grid.exponents[i] - grid.strides[i].bit_length() for i in range(r)]
        shift = min(0, 900 - max(scales)) if draw(st.integers(0, 3)) < 3 else None
        normal = [math.ldexp(draw(entries), 0 if shift is None else s + shift) for s in scales]
        ends = []
        for _ in range(2):
            index = [draw(st.integers(-1, count + 1)) for count in grid.shape]
            exact = sum(Fraction(normal[i]) * place(grid, i, index[i]) for i in range(r))
            ends.append(draw(st.sampled_from((*oracle.neighbours(exact) * 3, -INF, INF))))
        normals.append(normal)
        offsets.append((min(*ends, MAX), max(*ends, -MAX)))
    box = draw(st.just(np.tile([-INF, INF], (r, 1))) | boxes_on(grid))
    return Polytopes(box[None], np.reshape(normals, (1, -1, r)), np.reshape(offsets, (1, -1, 2)))


def relation(polytope, box):
    """Whether a cell lies in a polytope, and whether it meets its box and each of its slabs."""
    ours = [*box, *(along(normal, box) for normal in polytope.normals[0].tolist())]
    pairs = list(
        zip(ours, [*polytope.boxes[0].tolist(), *polytope.offsets[0].tolist()], strict=True)
    )
    return (
        all(lo <= a and b <= hi for (a, b), (lo, hi) in pairs),
        all(a <= hi and lo <= b for (a, b), (lo, hi) in pairs),
    )


def rasters(grid, polytopes):
    return [rasterise(Evaluator(), grid, polytopes, inner=inner) for inner in (True, False)]


@examples(2)
@given(grids(), st.data())
def test_inner_cells_lie_in_the_polytope_and_outer_cells_cover_it(grid, data):
    polytope, every = data.draw(polytopes_on(grid)), numbered(grid)
    inner, outer = map(members, rasters(grid, polytope))
    truth = {n: relation(polytope, cell(grid, index)) for n, index in every.items()}
    assert inner <= {n for n in every if truth[n][0]}
    assert {n for n in every if truth[n][1]} <= outer <= set(every)


@given(grids((2,)), st.data())
def test_the_ends_of_runs_are_right_on_the_longest_rows(small, data):
    grid = Grid(small.exponents, small.origin, (cells.EXTENT // 4, 1), (4, cells.EXTENT))
    polytope = data.draw(polytopes_on(grid))
    inner, outer = rasters(grid, polytope)

    def truth(number):
        row, column = divmod(number, cells.EXTENT + 1)
        return relation(polytope, cell(grid, (row, column)))

    # A polytope is convex, so the cells of a row that lie in it, or meet it, are one run.
    assert all(truth(n)[0] for n in [*inner.starts.tolist(), *(inner.stops - 1).tolist()])
    whole = cells.all_cells(grid)
    gaps = sets.difference(whole, outer)
    assert not any(truth(n)[1] for n in [*gaps.starts.tolist(), *(gaps.stops - 1).tolist()])


def test_a_diamond_is_rasterised_to_the_cell_and_several_polytopes_as_their_union():
    grid = Grid((0, 0), (-8, -8), (1, 1), (16, 16))
    normals = np.array([[[1.0, 1.0], [1.0, -1.0]]])
    parts = [
        Polytopes(np.full((1, 2, 2), (-9.0, 9.0)), normals, np.array([offsets]))
        for offsets in ([(-3.5, 2.5), (-2.5, 4.5)], [(1.5, 6.5), (-5.5, 0.5)])
    ]
    truth = {n: [relation(p, cell(grid, i)) for p in parts] for n, i in numbered(grid).items()}
    both = Polytopes(*map(np.concatenate, zip(*parts, strict=True)))
    for k, runs in enumerate(rasters(grid, both)):
        assert members(runs) == {n for n, found in truth.items() if any(x[k] for x in found)}


@pytest.mark.parametrize(
    ("grid", "reason"),
    [
        (Grid((0,), (0,), (1,), (1, 1)), "one axis per output"),
        (Grid((971,), (0,), (1,), (1,)), "beyond the doubles"),
        (Grid((-1075,), (0,), (1,), (1,)), "beyond the doubles"),
        (Grid((0,), (-(2**52) - 1,), (1,), (1,)), "too far out"),
        (Grid((0,), (0,), (1,), (0,)), "no cells"),
        (Grid((0,), (0,), (1,), (cells.EXTENT + 1,)), "too many units"),
        (Grid((0, 0), (0, 0), (2**62, 1), (4, 1)), "too many units"),
        (Grid((0,), (0,), (2,), (1,)), "last stride"),
        (Grid((0, 0), (0, 0), (1, 1), (quotas.GRID_ROWS + 1, 1)), "rows"),
        (Grid((0,) * 9, (0,) * 9, (1,) * 9, (1,) * 9), "axes"),
    ],
)
def test_a_grid_past_the_limits_is_rejected(grid, reason):
    with pytest.raises(InvalidCertificate, match=reason):
        cells.require_grid(grid, len(grid.exponents))
