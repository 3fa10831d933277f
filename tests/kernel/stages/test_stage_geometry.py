"""The integer geometry of a stage, against exact rationals at sampled points."""

import math
from contextlib import nullcontext
from fractions import Fraction
from itertools import product

import numpy as np
import oracle
import pytest
from by_hand import problem

from verirange import InvalidCertificate
from verirange.base.arrays import pick, spans
from verirange.kernel.claims import Grid
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry.cells import Cells, finest, heights, keys_of
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.geometry.polytopes import FAR
from verirange.kernel.geometry.sides import Layout
from verirange.kernel.geometry.slabs import Parts
from verirange.kernel.stages import chain, inner, maps, outer, states
from verirange.kernel.stages.graphs import Step
from verirange.kernel.stages.maps import POINT, STEEPEST, TAME, Maps
from verirange.kernel.stages.states import Region

EV, ONE = Evaluator(), 2**POINT


def exact(table):
    return np.asarray(table).astype(object)


def points_in(rng, lo, hi, count=4):
    """The corners of a box, and some points that are not whole."""
    sides = [(int(a), int(b)) for a, b in zip(lo, hi, strict=True)]
    shares = rng.integers(0, 1001, (count, len(sides))).tolist()
    others = [
        [a + (b - a) * Fraction(t, 1000) for (a, b), t in zip(sides, own, strict=True)]
        for own in shares
    ]
    return [np.array(point, dtype=object) for point in [*product(*sides), *others]]


def within(point, lo, hi):
    return bool(((exact(lo) <= point) & (point <= exact(hi))).all())


def in_slab(normal, point, slab):
    return int(slab[0]) <= exact(normal) @ point <= int(slab[1])


def in_part(parts, i, point):
    slab = parts.least[i], parts.most[i]
    return within(point, parts.lo[:, i], parts.hi[:, i]) and in_slab(
        parts.normals[:, i], point, slab
    )


def in_any(parts, point):
    rough = point.astype(float)[:, None]
    near = ((parts.lo <= rough + 1) & (rough - 1 <= parts.hi)).all(axis=0)
    return any(in_part(parts, i, point) for i in np.flatnonzero(near))


def random_slabs(rng, normals, lo, hi):
    """Some hold all of their box, some none, and most a part."""
    bottom, top = heights(normals, lo, hi)
    shares = np.sort(rng.uniform(-0.6, 1.6, (2, len(bottom))), axis=0)
    return bottom + (shares * (top - bottom)).astype(np.int64)


def lattice(r, level, count=4):
    """Equal cells at the root's lower corner."""
    corners = np.indices((count,) * r).reshape(r, -1) << level
    order = np.argsort(keys := keys_of(corners))
    return Cells(keys[order], corners[:, order], np.full(len(keys), level))


def random_normals(rng, cells, size=ONE):
    return rng.integers(-size, size + 1, cells.corners.shape)


def grid_of(r):
    return Grid((0,) * r, (0,) * r, (*[EXTENT] * (r - 1), 1), (*[1] * (r - 1), EXTENT))


def random_region(rng, r, level, size=ONE):
    cells = lattice(r, level)
    normals = random_normals(rng, cells, size)
    slabs = random_slabs(rng, normals, cells.corners, cells.far_corners)
    return Region.of(Layout(grid_of(r), cells, normals), slabs)


def step_of(outputs, constraints="", *, names):
    """A step in units, of the states x, y and z and the inputs u and v. Constraints are ≤ 0."""
    constraints = ";".join(f"{g} <= 0" for g in constraints.split(";") if g)
    subject = problem(outputs, constraints, **dict.fromkeys(names, "0, 1"))
    inputs = tuple(range(sum(name in "uv" for name in names)))
    sizes = len(subject.outputs), len(subject.constraints)
    return Step(subject.graph, len(names) - len(inputs), inputs, (), *sizes)


def value_of(step, point):
    found = oracle.values(step.graph, point)
    return None if None in found else np.array(found, dtype=object)


def ends_of(own, z):
    """What one map allows at a point."""
    linear = exact(own.matrices) @ z * Fraction(1, ONE)
    return linear + exact(own.lo), linear + exact(own.hi)


# Maps


def random_maps(rng, rows, columns, side, steepest, n=40):
    """Tame maps, with their boxes."""
    lo = rng.integers(-side, side + 1, (columns, n))
    hi = lo + rng.integers(0, side + 1, (columns, n))
    least = rng.integers(-side, side + 1, (rows, n))
    matrices = rng.integers(-steepest, steepest + 1, (rows, columns, n))
    found = Maps(matrices, least, least + rng.integers(0, 3, (rows, n)))
    kept = np.flatnonzero(maps.tame(found, lo, hi))
    assert len(kept) > 3
    return pick(found, kept), lo[:, kept], hi[:, kept]


SIZES = [(1, 1, 3, ONE), (2, 2, 9, 3 * ONE), (3, 2, 2**14, STEEPEST), (3, 3, 2**27, STEEPEST)]


@pytest.mark.parametrize("sizes", SIZES)
def test_an_image_is_the_least_whole_box_around_a_maps_values(sizes):
    rng = np.random.default_rng(1)
    found, lo, hi = random_maps(rng, *sizes)
    least, most = maps.images(found, lo, hi)
    for i in range(lo.shape[1]):
        own = Maps(*(x[..., i] for x in found))
        ends = np.array([ends_of(own, z) for z in points_in(rng, lo[:, i], hi[:, i], 0)])
        assert least[:, i].tolist() == list(map(math.floor, ends[:, 0].min(axis=0)))
        assert most[:, i].tolist() == list(map(math.ceil, ends[:, 1].max(axis=0)))


@pytest.mark.parametrize("size", [1, ONE])
@pytest.mark.parametrize("sizes", SIZES)
def test_slabs_that_are_pushed_or_pulled_lose_no_point(sizes, size):
    rng = np.random.default_rng(2)
    found, lo, hi = random_maps(rng, *sizes)
    across, normals = (rng.integers(-size, size + 1, x.shape) for x in (found.lo, lo))
    parts = Parts(lo, hi, normals, *random_slabs(rng, normals, lo, hi))
    form = maps.form_of(found, across, lo, hi)
    assert abs(form.normals).max() <= ONE
    slabs = maps.pushed(form, parts)
    for i in range(lo.shape[1]):
        own = Maps(*(x[..., i] for x in found))
        for z in points_in(rng, lo[:, i], hi[:, i], 2):
            ends = exact(across[:, i]) * np.array(ends_of(own, z))
            for height in (ends.min(axis=0).sum(), ends.max(axis=0).sum()):
                assert not in_part(parts, i, z) or int(slabs[0, i]) <= height <= int(slabs[1, i])
                back = maps.pulled(pick(form, [i]), math.floor(height), math.ceil(height))
                assert in_slab(form.normals[:, i], z, np.ravel(back))


def test_a_slab_is_pushed_and_pulled_with_little_loss():
    double = Maps(np.array([[[2 * ONE]]]), np.array([[5]]), np.array([[7]]))
    lo, hi, normal = np.array([[100]]), np.array([[200]]), np.array([[ONE]])
    form = maps.form_of(double, normal, lo, hi)
    part = Parts(lo, hi, normal, np.array([120 * ONE]), np.array([130 * ONE]))
    assert np.rint(maps.pushed(form, part) / ONE).ravel().tolist() == [245, 267]
    assert maps.pushed(form, part._replace(most=part.least - 1)).ravel().tolist() == [FAR, -FAR]
    back = np.array(maps.pulled(form, 247 * ONE, 265 * ONE)) / form.normals
    assert np.rint(back).ravel().tolist() == [120, 130]


@pytest.mark.parametrize(
    ("least", "most", "tame"),
    [(-TAME, TAME, True), (-TAME - 1, 0, False), (0, TAME + 1, False)],
)
def test_a_map_is_tame_only_if_every_row_is(least, most, tame):
    found = Maps(np.zeros((2, 1, 1), int), np.array([[0], [least]]), np.array([[0], [most]]))
    assert maps.tame(found, np.array([[0]]), np.array([[1]])).tolist() == [tame]


@pytest.mark.parametrize("sign", [1, -1])
def test_no_matrix_brings_an_infinite_offset_back(sign):
    ends = np.sort(np.array([[[0, sign * np.inf]]]), axis=-1)
    lo, hi = maps.in_integers(ends)
    found = Maps(np.full((1, 6, 1), -sign * STEEPEST), *[lo if sign < 0 else hi] * 2)
    corner = np.full((6, 1), 2 * EXTENT)
    assert not maps.tame(found, corner, corner).any()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("box", [(0, EXTENT), (-EXTENT, 0)])
def test_a_map_is_tame_only_if_it_is_at_both_ends_of_its_box(box, sign):
    found, (lo, hi) = (
        Maps(np.array([[[sign * STEEPEST]]]), *np.zeros((2, 1, 1), int)),
        np.reshape(box, (2, 1, 1)),
    )
    assert not maps.tame(found, lo, hi).any()
    with pytest.raises(InvalidCertificate):
        outer.require_tame(outer.sweeps_of(EV, step_of(f"{sign} * 64 * x", names="x"), lo, hi, []))


def test_an_enclosure_is_infinite_where_the_fast_arithmetic_gives_up():
    graph = step_of("atan2(x, -1); x", names="x").graph
    found = maps.natural(graph, np.array([[[-1.0, 1.0]]]))["ends"][0]
    assert found[0].tolist() == [-np.inf, np.inf] and np.isfinite(found[1]).all()


def test_any_slopes_become_a_matrix_of_bounded_entries():
    found = maps.fixed_point(np.array([[[np.nan, np.inf, -1e300, 0.75]]]))
    assert found.ravel().tolist() == [0, STEEPEST, -STEEPEST, 3 * ONE // 4]


# Regions


@pytest.mark.parametrize(("r", "level", "size"), [(1, 2, 1), (2, 1, 3), (2, 26, ONE), (3, 9, ONE)])
@pytest.mark.parametrize("rise", [0, 1, 2])
def test_a_merged_region_holds_the_first(r, level, size, rise):
    rng = np.random.default_rng(3)
    region = random_region(rng, r, level, size)
    merged = region.merged(level + rise)
    assert (merged.cells.levels == level + rise).all() and abs(merged.parts.normals).max() <= ONE
    assert rise or (merged.parts.normals == region.parts.normals).all()
    for i in range(len(region.cells.keys)):
        for z in points_in(rng, region.parts.lo[:, i], region.parts.hi[:, i]):
            assert not in_part(region.parts, i, z) or in_any(merged.parts, z)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_half_plane_is_merged_into_itself(sign):
    cells = lattice(2, 4)
    normals = np.tile([[sign * ONE], [sign * ONE // 2]], 16)
    slab = np.repeat(np.sort([[-sign * FAR], [sign * 40 * ONE]], axis=0), 16, axis=1)
    parts = Region.of(Layout(grid_of(2), cells, normals), slab).merged(6).parts
    assert parts.normals.ravel().tolist() == [sign * ONE, sign * ONE // 2]
    assert 40 * ONE <= max(sign * parts.least[0], sign * parts.most[0]) < 41 * ONE


@pytest.mark.parametrize("r", [1, 2, 3])
def test_closed_boxes_meet_closed_cells_in_batches_of_any_size(r):
    rng, level = np.random.default_rng(4), finest(r) + 1
    cells = pick(lattice(r, level), slice(1, None))
    lo, hi = np.sort(rng.integers(-2, 11, (2, r, 60)), axis=0) << (level - 1)
    lo[0, :5] = hi[0, :5] + 1
    meets = (cells.corners[..., None] <= hi[:, None]) & (
        cells.far_corners[..., None] >= lo[:, None]
    )
    wanted = sorted(map(tuple, np.argwhere((meets & (lo <= hi)[:, None]).all(axis=0))))
    assert sorted(zip(*states.boxes_meeting(cells, lo, hi), strict=True)) == wanted
    batches = list(states.batched(cells, lo, hi, 7))
    assert all(0 < len(own) <= 7 for own, _ in batches)
    assert sorted(pair for own in batches for pair in zip(*own, strict=True)) == wanted


def test_a_regions_shares_of_a_box_are_its_points_in_the_box():
    rng = np.random.default_rng(5)
    region = random_region(rng, 2, 1, 2)
    lo, hi = np.sort(rng.integers(-1, 10, (2, 2, 20)), axis=0)
    owners, parts = region.within(lo, hi)
    for z in (np.array(z, dtype=object) for z in product(range(9), repeat=2)):
        found = {owners[i] for i in range(len(owners)) if in_part(parts, i, z)}
        boxes = {i for i in range(20) if within(z, lo[:, i], hi[:, i])}
        assert found == (boxes if in_any(region.parts, z) else set())


def test_a_region_has_just_the_cells_whose_slabs_meet_the_hull():
    cells, hull = lattice(2, 3), np.array([[9.0, 32.0], [0.0, 32.0]])
    slabs = np.repeat([[9], [17]], 16, axis=1)
    layout = Layout(grid_of(2), cells, np.tile([[0], [1]], 16))
    corners = Region.of(layout, slabs, hull).cells.corners.T.tolist()
    assert sorted(corners) == [[x, y] for x in (8, 16, 24) for y in (8, 16)]


def test_a_hull_is_rounded_outward_to_cut_a_region():
    cells = lattice(1, 3)
    layout, whole = Layout(grid_of(1), cells, 0 * cells.corners), np.tile([[-FAR], [FAR]], 4)
    parts = Region.of(layout, whole, np.array([[9.5, 17.5]])).parts
    assert (parts.lo.tolist(), parts.hi.tolist()) == ([[9, 16]], [[16, 18]])
    for hull in ([np.inf, -np.inf], [-9, -1], [33, 1e300]):
        assert not len(Region.of(layout, whole, np.array([hull])).cells.keys)


# The outer set. States run from 0 to 2^12, and so do the pieces of the inputs but the last.

KNOTS = np.array([0, 1000, 2**12, EXTENT])
LEVEL = 10
STEPS = {
    "no input": step_of("x + y^2 / 9000; y - x * y / 7000", names="xy"),
    "turn": step_of("x + u * y / 8192; y - u * x / 16384 + u / 3", names="xyu"),
    "convex": step_of("x / 2 + u^2 / 9000", names="xu"),
    "concave": step_of("2000 + x / 2 - u^3 / 40000000", names="xu"),
    "two inputs": step_of("x / 3 + u * v / 8000 + v^2 / 9000; u - u^2 / 5000 + x", names="xuv"),
    "kinks": step_of("x / 2 + abs(u - 500) - max(u - x, 0) / 2", names="xu"),
    "peak": step_of("x / 2 + min(u, 5000 - u)", names="xu"),
    "projection": step_of("x / 2 + y / 3 - z / 5 + u / 7", names="xyzu"),
    "singular": step_of("(x + y) / 2; (x + y) / 2 + u / 64", names="xyu"),
    "hole": step_of("x + u / 3 + 0 * sqrt(2000 - u)", names="xu"),
    "constraints": step_of("x + u / 2; y", "x + u - 3000; y^2 / 4000 - u - 500", names="xyu"),
    "space": step_of("x + z / 4; y - u / 5; z + x * u / 9000", "x - y - u", names="xyzu"),
}


def tame_sweeps(step, region):
    """Those of the pieces that end by 2^12."""
    blocks = chain.blocks_of(lattice(step.states, LEVEL + 1, 2), region)
    found = outer.sweeps_of(EV, step, *blocks, [KNOTS] * len(step.inputs))
    found = pick(found, np.flatnonzero((found.inputs[0] < 2**12).all(axis=0)))
    outer.require_tame(found)
    return found


def pieces_of(sweeps, i):
    first = sweeps.inputs[0, :, i]
    return first, KNOTS[np.searchsorted(KNOTS, first) + 1]


@pytest.mark.parametrize("name", STEPS)
def test_a_value_is_a_mean_of_the_corners_maps_and_its_state_is_among_its_sources(name):
    rng, step = np.random.default_rng(6), STEPS[name]
    sweeps, s, r = (
        tame_sweeps(step, random_region(rng, step.states, LEVEL)),
        step.states,
        step.outputs,
    )
    assert len(sweeps.defined) and sweeps.defined.all() == (name != "hole")
    for i in range(len(sweeps.defined)):
        (first, last), own = pieces_of(sweeps, i), pick(sweeps, [i])
        box = np.append(own.lo, first), np.append(own.hi, last)
        for point in points_in(rng, *box, 8):
            if (value := value_of(step, point)) is None:
                continue
            shares = (point[s:] - exact(first)) * [Fraction(1, int(w)) for w in last - first]
            least = most = 0
            for corner, ends in enumerate(zip(*own.maps, strict=True)):
                weight = math.prod(t if corner >> j & 1 else 1 - t for j, t in enumerate(shares))
                lo, hi = ends_of(Maps(*(x[..., 0] for x in ends)), point[:s])
                least, most = least + weight * lo, most + weight * hi
            assert within(value, least, most)
            around = (np.array([[f(y)] for y in value[:r]]) for f in (math.floor, math.ceil))
            assert within(point[:s], *(x[:, 0] for x in outer.sources(*around, own)))


def test_the_bulge_of_a_parabola_and_of_a_kink_are_no_larger_than_they_must_be():
    knots, block = [np.array([0, 1024, EXTENT])], np.array([[0]])
    for formula, ends in [("u^2 / 1024", -256), ("-u^2 / 1024", 256), ("abs(u - 512)", 512)]:
        sweeps = outer.sweeps_of(EV, step_of(formula, names="xu"), block, block, knots)
        width = (sweeps.most - sweeps.least)[0, 0, 0]
        assert 0 <= width - abs(ends) * (2 if "abs" in formula else 1) <= 2


@pytest.mark.parametrize(
    ("formula", "names", "least", "most"),
    [
        ("u^3", "xu", Fraction(-27, 2), 0),
        ("-u^3", "xu", 0, Fraction(27, 2)),
        ("u^2 / 3", "xu", Fraction(-1, 3), 0),
        ("-u^2 / 3", "xu", 0, Fraction(1, 3)),
        ("u^2 - 3 * v^2 + 5 * u * v", "xuv", -1, 3),
    ],
)
def test_a_bulge_holds_an_eighth_of_each_second_derivative_times_the_width_squared(
    formula, names, least, most
):
    box = np.tile([2.5, 4.5], (1, len(names), 1))
    [[(lo, hi)]], [known] = outer.bulges_of(EV, step_of(formula, names=names), box)
    assert (
        known and least - Fraction(1, 1000) < lo <= least and most <= hi < most + Fraction(1, 1000)
    )


@pytest.mark.parametrize("formula", ["u; atan2(u - 1, -1)", "u; sqrt(u)", "u; 1 / (u - 1)"])
def test_no_bulge_is_known_if_one_root_jumps_or_is_steep(formula):
    found, known = outer.bulges_of(EV, step_of(formula, names="xu"), np.tile([0.0, 2.0], (1, 2, 1)))
    assert not known.any() and not found.any()


def test_no_bulge_is_known_if_a_root_that_need_only_be_defined_may_not_be():
    step = step_of("u; sqrt(u - 1)", names="xu")._replace(outputs=1)
    assert not outer.bulges_of(EV, step, np.tile([0.0, 2.0], (1, 2, 1)))[1].any()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_bulge_is_rounded_outward(sign):
    step = step_of(f"{sign} * (1 + 2^-52) * u^2", names="xu")
    [[(lo, hi)]], _ = outer.bulges_of(EV, step, np.tile([1.0, 4.0], (1, 2, 1)))
    assert lo <= -sign * (1 + Fraction(1, 2**52)) * Fraction(9, 4) <= hi


def test_a_step_that_jumps_is_still_defined():
    block, knots = np.array([[0]]), [np.array([0, EXTENT])]
    assert outer.sweeps_of(
        EV, step_of("atan2(u - 1, -1)", names="xu"), block, block, knots
    ).defined.all()


def test_residuals_hold_every_corners_and_are_bounded():
    matrices = np.random.default_rng(11).integers(-ONE, ONE, (2, 2, 2, 200))
    matrices[:, 0, 0, 100:] += np.array([[-60 * ONE], [60 * ONE]])
    inverses, residuals = outer._inverses(matrices)
    assert residuals.max() <= STEEPEST and 0 < (inverses == 0).all(axis=1).sum() < 200
    for own, i in product(matrices, range(200)):
        rest = np.eye(2, dtype=int) * ONE**2 - exact(inverses[..., i]) @ exact(own[..., i])
        assert (abs(rest) <= exact(residuals[..., i]) * ONE).all()


@pytest.mark.parametrize("block", [(3, 10), (4, 10), (EXTENT - 1, EXTENT), (EXTENT, EXTENT)])
def test_every_state_is_a_source_of_a_constant(block):
    lo, hi = np.reshape(block, (2, 1, 1))
    sweeps = outer.sweeps_of(EV, step_of("5", names="x"), lo, hi, [])
    assert np.ravel(outer.sources(np.array([[5]]), np.array([[5]]), sweeps)).tolist() == list(block)


def test_a_part_sends_nothing_to_a_cell_that_it_misses_or_if_it_breaks_a_constraint():
    lo = np.array([[8, 0, 17, 8, 8, 16], [8, 8, 8, 17, 8, 0]])
    parts = Parts(lo, lo + np.array([[0], [8]]), 0 * lo, 0 * lo[0], 0 * lo[0])
    offsets = np.array([[[0] * 6, [0] * 6, [-1, -1, -1, -1, 1, 0], [-1] * 6]])
    shifts = Maps(np.tile(np.eye(4, 2, dtype=int)[..., None] * ONE, (1, 1, 1, 6)), offsets, offsets)
    assert outer._may_send(shifts, parts, pick(lattice(2, 3), [3] * 6)).tolist() == [0, 5]


def test_the_sources_of_a_box_under_an_affine_step_are_close_around_its_preimage():
    step, lo = step_of("2 * y + 100; 500 - x / 2", names="xy"), np.zeros((2, 1), int)
    sweeps = outer.sweeps_of(EV, step, lo, lo + 1000, [])
    found = outer.sources(np.array([[300], [200]]), np.array([[400], [250]]), sweeps)
    assert abs(np.array(found)[..., 0] - [[500, 100], [600, 150]]).max() <= 3


@pytest.mark.parametrize("shape", list(product((1, 2, 3), repeat=2)))
def test_the_inverses_that_narrow_are_pseudo_inverses(shape):
    matrices = np.random.default_rng(7).integers(-2 * ONE, 2 * ONE, (*shape, 20))
    matrices[..., 0], matrices[..., 1], matrices[..., 2] = 0, ONE, STEEPEST
    wanted = np.linalg.pinv(np.moveaxis(matrices, -1, 0) / ONE)
    usable = abs(wanted).max(axis=(1, 2)) < 8
    assert abs(outer._pseudo_inverses(matrices) - maps.fixed_point(wanted))[..., usable].max() < 64


@pytest.mark.parametrize("name", STEPS)
def test_a_cell_receives_every_value_that_counts(name, monkeypatch):
    rng, step, tested = np.random.default_rng(8), STEPS[name], 0
    region, r = random_region(rng, step.states, LEVEL), step.outputs
    sweeps, cells = tame_sweeps(step, region), lattice(r, LEVEL + (r > 2), 4 if r > 2 else 6)
    multipliers = rng.integers(-ONE, 2 * ONE, (step.constraints, len(cells.keys))).clip(0)
    normals = np.vstack([random_normals(rng, cells), -multipliers])
    found = chain.outer_slabs(EV, cells, normals, sweeps, region)
    whole = Parts(cells.corners, cells.far_corners, normals[:r], *found)
    inputs = np.zeros(len(step.inputs), int)
    for i in range(len(region.cells.keys)):
        box = (
            np.append(region.parts.lo[:, i], inputs),
            np.append(region.parts.hi[:, i], inputs + 2**12),
        )
        for point in points_in(rng, *box, 400 // len(region.cells.keys)):
            value = (
                value_of(step, point) if in_part(region.parts, i, point[: step.states]) else None
            )
            if value is not None and (value[r:] <= 0).all():
                y = value[:r, None]
                for j in np.flatnonzero(((whole.lo <= y) & (y <= whole.hi)).all(axis=0)):
                    assert in_part(whole, j, value[:r])
                    tested += 1
    assert tested > 20

    monkeypatch.setattr(outer, "_BATCH_ENTRIES", 50 * sweeps.matrices[..., 0].size)
    monkeypatch.setattr(chain, "_CHUNK", 8 * len(sweeps.inputs))
    assert (chain.outer_slabs(EV, cells, normals, sweeps, region) == found).all()


# The inner set


def solved(matrix, vector):
    """By elimination, for a matrix that is close to I."""
    table = np.hstack([matrix, vector[:, None]])
    for i in range(len(table)):
        row = table[i] / Fraction(table[i, i])
        table = table - np.outer(table[:, i], row)
        table[i] = row
    return table[:, -1]


AFFINE = {
    "line": step_of("3 * x / 4 + 300", names="x"),
    "reversed": step_of("3900 - x", "u - x / 3 - 100", names="xu"),
    "sum": step_of("x / 2 + u - 300", names="xu"),
    "far end": step_of(f"x / 2 + u - {EXTENT} + 1500", names="xu"),
    "turn": step_of("(4 * x + 3 * y) / 5 - 700; (4 * y - 3 * x) / 5 + 1500", names="xy"),
    "slide": step_of("x + u / 3; y - u / 2", "x + y - u - 5000; 600 - y", names="xyu"),
    "space": step_of("x + z / 4; y - x / 8; z + u / 5 - 100", names="xyzu"),
}


def planes_for(rng, step, cells, start):
    """Starts and inverses that are a little off; and the step's own offset and matrix."""
    r, m = step.outputs, step.states + len(step.inputs)
    base = value_of(step, [0] * m)
    matrix = np.array([value_of(step, axis) - base for axis in np.eye(m, dtype=int).tolist()]).T
    inverse, n = np.linalg.pinv(matrix[:r].astype(float)), len(cells.keys)
    guesses = start[:, None] + rng.integers(-200, 1200, (m, n))
    misses = cells.corners + cells.sides / 2 - (matrix @ guesses + base[:, None])[:r].astype(float)
    starts = np.rint(guesses + inverse @ misses + rng.normal(0, 0.05, (m, n)) * cells.sides)
    inverses = inverse[..., None] * ONE * rng.normal(1, 0.05, (m, r, n))
    return starts.astype(np.int64), inverses.astype(np.int64), base, matrix


@pytest.mark.parametrize(("name", "size"), [*product(AFFINE, [ONE]), ("line", 1), ("sum", 1)])
def test_a_point_off_the_slab_has_a_preimage_that_counts(name, size, monkeypatch):
    rng, step, tested = np.random.default_rng(9), AFFINE[name], 0
    s, r = step.states, step.outputs
    doubted = random_region(rng, s, LEVEL)
    doubted = Region(*(pick(x, np.arange(0, len(doubted.cells.keys), 3)) for x in doubted))
    cells = lattice(r, (6, 8, 9)[r - 1], (64, 12, 4)[r - 1])
    start = np.array([0] * s + [EXTENT * (name == "far end")] * len(step.inputs))
    starts, inverses, base, matrix = planes_for(rng, step, cells, start)
    normals = random_normals(rng, cells, size)
    slabs = chain.inner_slabs(EV, step, cells, normals, starts, inverses, doubted)
    rows, found = inner.preimages_of(EV, step, cells, starts, inverses)
    assert (np.delete(slabs, rows, axis=1).T == [-FAR, FAR]).all()
    for k, i in enumerate(rows):
        first, slide = exact(starts[:, i]), exact(inverses[..., i]) * Fraction(1, ONE)
        backward = Maps(*(x[..., k] for x in found.backward))
        for y in points_in(rng, cells.corners[:, i], cells.far_corners[:, i], 3):
            z = first + slide @ solved(matrix[:r] @ slide, y - (base + matrix @ first)[:r])
            assert within(z, found.lo[:, k], found.hi[:, k]) and within(z, *ends_of(backward, y))
            if not in_slab(normals[:, i], y, slabs[:, i]):
                assert within(z, 0, EXTENT) and ((base + matrix @ z)[r:] <= 0).all()
                assert not in_any(doubted.parts, z[:s])
                tested += 1
    assert tested > 20

    monkeypatch.setattr(Region.in_batches, "__defaults__", (5,))
    assert (chain.inner_slabs(EV, step, cells, normals, starts, inverses, doubted) == slabs).all()


@pytest.mark.parametrize("normal", [ONE, -ONE])
@pytest.mark.parametrize("bend", ["+", "-"])
def test_the_one_preimage_under_a_curved_step_counts_if_its_value_is_off_the_slab(bend, normal):
    step = step_of(
        f"x {bend} (x - 2048)^2 / 80000", f"(x - 2048) * (x {bend} 900) / 100 - 9000", names="x"
    )
    cells, doubted, tested = (
        lattice(1, 8, 16),
        Region(*(pick(x, [1]) for x in random_region(np.random.default_rng(1), 1, 9))),
        0,
    )
    values = {z: value_of(step, [z]) for z in range(-100, 4200, 3)}
    starts = [
        [min(values, key=lambda z: abs(float(values[z][0]) - y - 128)) for y in cells.corners[0]]
    ]
    planes = np.array(starts), np.full((1, 1, 16), ONE)
    slabs = chain.inner_slabs(EV, step, cells, np.full((1, 16), normal), *planes, doubted)
    rows, found = inner.preimages_of(EV, step, cells, *planes)
    assert len(rows) == 16
    for z, value in values.items():
        if 0 <= (i := value[0] // 256) < 16:
            forward, backward = (
                Maps(*(x[..., i] for x in own)) for own in (found.forward, found.backward)
            )
            assert within(value, *ends_of(forward, [z])) and within(
                z, *ends_of(backward, value[:1])
            )
            if not in_slab([normal], value[:1], slabs[:, i]):
                assert z >= 0 and value[1] <= 0 and not in_any(doubted.parts, exact([z]))
                tested += 1
    assert tested > 300


def has_preimages(formula, start, inverse, level=10):
    cells = Cells(*(np.array(x) for x in ([0], [[0]], [level])))
    planes = np.array([[start]]), np.array([[[round(inverse * ONE)]]])
    return bool(len(inner.preimages_of(EV, step_of(formula, names="x"), cells, *planes)[0]))


@pytest.mark.parametrize(
    ("formula", "start", "inverse", "found"),
    [
        ("x", 512, 1, True),
        ("x", 512 + 120, 1, True),
        ("x", 512 - 120, 1, True),
        ("x", 512 + 130, 1, False),
        ("x", 512 - 130, 1, False),
        ("x", 512, 0.79, False),
        ("x", 512, 0, False),
        ("x", 512, -1, False),
        ("64 * x", 8, 64, False),
        ("x + abs(x - 512) / 16", 512, 1, True),
        ("x - (x - 512)^2 / 2048", 512, 1, False),
        ("x + (x - 512)^2 / 2048", 512, 1, False),
        ("x + 0 * sqrt(x)", 512, 1, False),
        ("x + atan2(x - 512, -1)", 512, 1, False),
        (f"x + {EXTENT}", 512 - EXTENT, 1, False),
        (f"x - {2 * EXTENT} + 1024", 2 * EXTENT - 512, 1, False),
    ],
)
def test_brouwers_theorem_is_used_only_where_it_applies(formula, start, inverse, found):
    assert has_preimages(formula, start, inverse) == found


@pytest.mark.parametrize(
    ("u", "found"), [(-EXTENT, 1), (-EXTENT - 1, 0), (2 * EXTENT, 1), (2 * EXTENT + 1, 0)]
)
def test_every_axis_of_a_box_of_preimages_stays_near_the_root(u, found):
    planes = np.array([[512], [u]]), np.array([[[ONE]], [[0]]])
    assert (
        len(inner.preimages_of(EV, step_of("x", names="xu"), lattice(1, 10, 1), *planes)[0])
        == found
    )


@pytest.mark.parametrize(
    "constraint",
    ["x - 2^40", "atan2(x - 512, -1) - 9", f"64 * x + {TAME - 2**15}", f"-64 * x + {TAME - 2**12}"],
)
def test_a_constraint_that_is_wild_or_jumps_gives_no_preimage(constraint):
    planes = np.array([[512]]), np.array([[[ONE]]])
    step = step_of("x", constraint, names="x")
    assert not len(inner.preimages_of(EV, step, lattice(1, 10, 1), *planes)[0])


def preimages(lo, hi, rows, below, above):
    """Of one cell, with one state. The rows and their offsets are those of the forward map."""
    forward = (
        np.reshape(x, shape)
        for x, shape in ((rows, (-1, 1, 1)), (below, (-1, 1)), (above, (-1, 1)))
    )
    return inner.Preimages(np.array([[lo]]), np.array([[hi]]), *forward, None, None, None)


@pytest.mark.parametrize(
    ("box", "beyond"),
    [
        ((0, EXTENT), []),
        ((-9, -5), [[-9, -5]]),
        ((EXTENT + 5, EXTENT + 9), [[EXTENT + 5, EXTENT + 9]]),
        ((-9, EXTENT + 9), [[-9, 0], [EXTENT, EXTENT + 9]]),
    ],
)
def test_the_parts_of_a_box_that_are_beyond_the_limits(box, beyond):
    _, parts = inner._beyond_limits(preimages(*box, [ONE], [0], [0]))
    assert np.vstack([parts.lo, parts.hi]).T.tolist() == beyond


@pytest.mark.parametrize("sign", [1, -1])
def test_the_part_of_a_box_in_which_a_constraint_may_fail(sign):
    """The first constraint is at most 0. The second is ±(z − 60), give or take 10."""
    rows, offsets = [ONE, 0, sign * ONE], np.array([900, -10, -60 * sign])
    _, parts = inner._infeasible(preimages(20, 100, rows, offsets - 10, offsets + 10), 1)
    assert len(parts.least) == 1
    inside = [z for z in range(120) if in_part(parts, 0, exact([z]))]
    assert inside == list(range(50, 101) if sign > 0 else range(20, 71))


@pytest.mark.parametrize("formula", ["x^3 / 100000 + u", "abs(x - u) * 100", "x / (u + 1)"])
def test_a_map_with_any_slopes_holds_the_step(formula):
    rng, step = np.random.default_rng(10), step_of(formula, names="xu")
    lo, hi = np.sort(rng.integers(0, 1000, (2, 2, 10)), axis=0)
    found, _ = maps.enclosing(EV, step, spans(lo.T, hi.T), rng.normal(0, 50, (10, 1, 2)))
    for i in range(10):
        for z in points_in(rng, lo[:, i], hi[:, i]):
            assert within(value_of(step, z), *ends_of(Maps(*(x[..., i] for x in found)), z))


def test_a_steep_constraint_may_fail_from_where_it_is_0():
    slope = 3 * ONE + 3  # too long for a normal
    offsets = [0, -100 * slope]
    _, parts = inner._infeasible(preimages(0, 2**27, [ONE, slope], offsets, offsets), 1)
    assert in_part(parts, 0, exact([100 * ONE]))


# What is claimed, and what is known


def layout_of(r):
    """Of the root cell alone. Its normal is the first axis."""
    return Layout(grid_of(r), lattice(r, 28, 1), np.eye(r, 1, dtype=int))


def test_marks_run_from_a_cells_bottom_to_past_its_top():
    _, cells, normals = layout_of(1)
    for marks, slab in [
        ((0, chain.MARKS), (0, EXTENT + chain.MARKS)),
        ((-1, chain.MARKS + 1), (-FAR, FAR)),
        ((2, 1), (FAR, -FAR)),
    ]:
        assert tuple(chain.slabs_at(cells, normals, np.array(marks)[:, None]).flat) == slab


@pytest.mark.parametrize(
    ("slab", "cut"), [((0, EXTENT), 0), ((1, EXTENT), 1), ((0, EXTENT - 1), 1)]
)
def test_a_slab_cuts_a_cell_if_it_leaves_out_any_of_it(slab, cut):
    assert len(chain.cut_by(layout_of(1), np.array(slab)[:, None])) == cut


@pytest.mark.parametrize(
    ("found", "holds"),
    [((5, 9), True), ((-9, -1), True), ((4, 9), False), ((5, 10), False), ((4, 4), False)],
)
def test_a_claimed_slab_must_hold_what_is_found_in_the_cell(found, holds):
    slabs = np.array([found, (5, 9)])[..., None]
    with nullcontext() if holds else pytest.raises(InvalidCertificate, match="cell 0: no"):
        chain._require_within(layout_of(1), np.array([0]), *slabs, "no")


def known_after(outputs, constraints=""):
    """For states from 0 to 100, if the outer set is claimed to end where the first axis is 50."""
    step, lo = step_of(outputs, constraints, names="xy"), np.zeros((2, 1), int)
    sets = CutSets(layout_of(2), np.array([[-FAR], [FAR]]), np.array([[-FAR], [50]]))
    return chain.known_of(sets, outer.sweeps_of(EV, step, lo, lo + 100, []))


def test_the_hull_is_the_outer_sets_only_if_every_image_is_on_the_root():
    for outputs in ("5; 0", f"5; {EXTENT}"):
        known = known_after(outputs)
        assert known.on_root and known.hull[0, 1] >= 50 and known.hull[1, 1] == EXTENT
        assert known.excludes(np.array([[51, 60], [0, 9]]))
    for outputs in ("5; y - 50", f"5; y + {EXTENT - 50}"):
        known = known_after(outputs)
        assert not known.on_root and known.hull[0].tolist() == [5, 5]
        assert known.excludes(np.array([[6, 7], [-np.inf, np.inf]]))
        assert not known.excludes(np.array([[5, 7], [-np.inf, np.inf]]))


@pytest.mark.parametrize(
    ("constraints", "counts"), [("0; -1", True), ("x - 50", True), ("-1; 1", False)]
)
def test_the_hull_leaves_out_only_sweeps_that_break_a_constraint_throughout(constraints, counts):
    assert known_after("-5; -5", constraints).on_root != counts
