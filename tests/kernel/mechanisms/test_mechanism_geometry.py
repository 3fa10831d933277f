"""Each bound of a mechanism, against exact arithmetic or a range that is known."""

import math
import tracemalloc
from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import oracle
import pytest
from attrs import evolve
from rigging import GRID, SHAPES, TURN, UNIT, block, motion, tube

from verirange.kernel.claims import Joint
from verirange.kernel.enclosures.evaluator import Evaluator, serially
from verirange.kernel.geometry.cells import Cells
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.mechanisms import clearances as tables
from verirange.kernel.mechanisms import windings
from verirange.kernel.mechanisms.balls import off_balls
from verirange.kernel.mechanisms.clearances import (
    FRACTION,
    LEAST_PITCH,
    MOST_PITCH,
    Table,
    clearances,
    last_table,
    table_sizes,
)
from verirange.kernel.mechanisms.joints import (
    HALF,
    knots_of,
    middle_units,
    root_above,
    roots_below,
)
from verirange.kernel.mechanisms.windings import depths, placed, quads_of, surface_of
from verirange.kernel.stages.graphs import Units, steps_of
from verirange.kernel.stages.maps import POINT


def exact(array):
    return np.asarray(array).astype(object)


def square(vector):
    return sum(x * x for x in exact(vector))


def image(own, knot, state):
    return exact(own.matrices[..., knot]) @ state * Fraction(1, 2**POINT) + own.shifts[:, knot]


def scattered(count, size=3.3, seed=0):
    return np.random.default_rng(seed).integers(-size * UNIT, size * UNIT, (3, count))


def peak_of(f, *arguments):
    tracemalloc.start()
    try:
        return f(*arguments), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


# Joints


def test_roots_are_rounded_the_right_way():
    roots = [0, 1, 2, 3, 2**26 + 1, 2**30 - 1, 2**31 - 1]
    squares = np.array([x * x + more for x in roots for more in (-1, 0, 1)])
    for whole, found in zip(squares.clip(0).tolist(), roots_below(squares), strict=True):
        assert max(math.isqrt(whole) - 1, 0) <= found <= math.isqrt(whole)
        assert (root_above(whole) - 1) ** 2 <= whole < root_above(whole) ** 2


def with_place(rigged, k, **fields):
    places = list(rigged.places)
    places[k] = evolve(places[k], **fields)
    return rigged._replace(places=tuple(places))


MOVERS = {
    "lathe": SHAPES["lathe"]._replace(joints=(*[Joint(2, False)] * 3, Joint(7, True))),
    "torus": SHAPES["torus"]._replace(joints=(Joint(1, False), Joint(5, True), Joint(6, True))),
    "kink": block("a; b; abs(c)", c="-1/3, 1", pieces=1),
    "bend": block("a; b; -c^2", c="0, 1", pieces=1),
    "bend up": block("a; b; c^2 - 1", c="0, 1", pieces=1),
    "arc": tube(t="0.1, 1.3", pieces=3),
    "far origin": with_place(block(pieces=1), 0, origin=(-UNIT // 3,)),
    "stretched": with_place(block(pieces=1), 0, sizes=(1.0004 / UNIT,)),
    "shrunk": with_place(block(pieces=1), 1, sizes=(0.9996 / UNIT, 1 / UNIT)),
    "warped": block("a*(1 + 0.0003*c); b + 0.0002*a^2; c", pieces=2),
}


def exact_steps(rigged):
    """Each as a function from a state, and a variable from 0 to EXTENT, to the next state."""
    steps = steps_of(rigged.system, [place.state for place in rigged.places])
    units = [list(zip(x.origin, map(Fraction, x.sizes), strict=True)) for x in rigged.places]
    units = [[], *units, [(0, Fraction(1, UNIT))] * 3]

    def function(step, joint, old, new):
        lo, hi = oracle.limits(rigged.problem.variables)[step.inputs[0]]
        width = 2 * oracle.PI if joint.turning else hi - lo

        def moved(state, u):
            state = [(z + origin) * size for z, (origin, size) in zip(state, old, strict=True)]
            values = oracle.values(step.graph, [*state, lo + width * Fraction(u) / EXTENT])
            return exact([x / size - origin for x, (origin, size) in zip(values, new, strict=True)])

        return moved

    return list(map(function, steps, rigged.joints, units, units[1:]))


@pytest.mark.parametrize("name", MOVERS)
def test_each_length_of_a_motion_bounds_what_it_says(name):
    rigged, rng = MOVERS[name], np.random.default_rng(0)
    states = [exact([])]
    for own, moved in zip(rigged.motions(), exact_steps(rigged), strict=True):
        knots, values = knots_of(own.pieces).tolist(), []
        assert knots[0] == 0 and knots[-1] == EXTENT
        for z, (j, (lo, hi)) in product(states, enumerate(pairwise(knots))):
            first, last = image(own, j, z), image(own, j + 1, z)
            turned = square(first - own.shifts[:, j])
            assert square(z) <= own.before**2 and turned <= own.stretched**2
            assert abs(turned - square(z)) <= own.strain
            assert square(last - first) <= own.chord**2
            for share in map(Fraction, (0, 0.25, 0.5, 1)):
                values.append(y := moved(z, lo + share * (hi - lo)))
                room = own.error + own.bulge * (0 < share < 1)
                assert square(y - first - share * (last - first)) <= room**2
                assert square(y) <= own.after**2
                assert (own.hull[:, 0] <= y).all() and (y <= own.hull[:, 1]).all()
        states = [min(values, key=sum), max(values, key=sum), values[rng.integers(len(values))]]


def test_the_lengths_of_slides_and_turns_are_close():
    slide, turn, lift = tube(pieces=16).motions()
    angle, radius = math.pi / 16, 2 * UNIT
    assert slide.error <= 2 and slide.bulge <= 2 and 0 < slide.after - radius < 8
    assert 0 <= slide.chord - UNIT // 16 < 8 and abs(slide.hull - [[UNIT, radius]]).max() < 4
    assert 1 <= turn.chord / (2 * radius * math.sin(angle)) < 1.001
    assert 1 <= turn.bulge / (radius * (1 - math.cos(angle))) < 1.25
    assert turn.error < 100 and turn.strain < radius**2 >> 18 and lift.strain == 1


@pytest.mark.parametrize("stretch", [1.0004, 0.9996])
def test_the_strain_of_a_matrix_with_one_column_is_exact(stretch):
    own = with_place(block(pieces=1), 0, sizes=(stretch / UNIT,)).motions()[1]
    z = exact([own.before])
    assert 0 <= own.strain - abs(square(image(own, 0, z) - own.shifts[:, 0]) - square(z)) <= 1


def test_a_shift_lies_in_the_middle_of_what_its_matrix_leaves():
    """That is 0.0002·a², from 0 to 0.0002."""
    own = block("a; b; c + 0.0002*a^2", pieces=1).motions()[2]
    assert 0.0001 <= own.error / UNIT < 0.00011


@pytest.mark.parametrize("limits", ["1, 2", "0, 1e-5"])
def test_a_chord_holds_the_turn_of_the_furthest_state(limits):
    own = tube(r=limits, pieces=5).motions()[1]
    z = exact([own.before])
    longest = max(square(image(own, j + 1, z) - image(own, j, z)) for j in range(5))
    assert longest <= own.chord**2


def test_the_outputs_are_measured_from_the_middle_of_the_root():
    grid = evolve(GRID, exponents=(1, 0, -1), origin=(0, 5, -HALF))
    assert middle_units(grid) == Units([HALF, HALF + 5, 0], [2, 1, 0.5])


# Tables

PITCHES = LEAST_PITCH, MOST_PITCH


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_a_lookup_is_just_below_the_multilinear_mean(axes):
    rng, step = np.random.default_rng(axes), 37
    values, pitch = rng.integers(-(2**60), 2**60, (5,) * axes), step << FRACTION
    points = rng.integers(-2 * pitch, 2 * pitch, (axes, 60))
    points[:, :3] = -2 * pitch, 2 * pitch - 1, -1
    for point, found in zip(points.T.tolist(), Table(values, step, 0).at(points), strict=True):
        mean = exact(values)
        for x in point:
            node, share = divmod(Fraction(x // step * step, pitch) + 2, 1)
            mean = (1 - share) * mean[node] + share * mean[node + 1]
        assert 0 <= mean - int(found) <= axes << FRACTION


def one_point(point, **lengths):
    """A first joint that stays at a point."""
    after = root_above(square(point))
    return motion(np.zeros((2, len(point), 0)), [point] * 2, after=after, **lengths)


def holding(axes, before, stretch=1.0, shifts=((0, 0, 0),) * 2, **lengths):
    """A last joint that stretches its states, and shifts them."""
    matrix = np.rint(np.eye(3, axes) * stretch * 2**POINT) / 2**POINT
    strain = math.ceil(abs(Fraction(matrix[0, 0]) ** 2 - 1) * before**2)
    return motion([matrix] * len(shifts), shifts, before=before, strain=strain, **lengths)


@pytest.mark.parametrize("pitch", [*PITCHES, 3 * LEAST_PITCH - 1])
@pytest.mark.parametrize("radius", [1, 2**20 - 2, HALF - 1])
def test_a_table_holds_every_point_that_is_looked_up(pitch, radius):
    """With rising values in its place, an index that wraps round would show."""
    first, margin = one_point([radius]), radius
    motions = [first, holding(1, first.after)]
    table = last_table(Evaluator(), motions, pitch, margin)
    assert table.reach == first.after + margin
    assert [table.values.size] == table_sizes(motions, pitch, margin)
    steps = (np.arange(table.values.size) - table.values.size // 2) << FRACTION
    points = np.array([[-1, 1]]) * (table.reach + (table.reach >> 11) + 1)
    assert np.array_equal(table._replace(values=steps).at(points), points[0] // table.step)


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_each_node_is_a_lower_bound_and_the_near_ones_are_close(axes):
    point = [UNIT, -UNIT // 2, UNIT // 3][:axes]
    first, pitch = one_point(point), UNIT // 2
    table = last_table(Evaluator(), [first, holding(axes, first.after)], pitch, UNIT // 3)
    for index in np.ndindex(table.values.shape):
        p = (exact(index) - len(table.values) // 2) * pitch
        loss = square(point) - 2 * exact(point) @ p - int(table.values[index])
        ball = max(math.sqrt(square(p)) - first.after - 2, 0) ** 2
        assert 0 <= loss <= square(p - point) - ball + 1e3
        assert loss < 2**31 or square(p) > (table.reach + 2 * pitch) ** 2


@pytest.mark.parametrize("stretch", [1.0, 1.0004, 0.9996])
@pytest.mark.parametrize("z", [UNIT + 12345, -UNIT - 1])
@pytest.mark.parametrize(("margin", "pitch"), [(0, MOST_PITCH), *product([HALF], PITCHES)])
def test_a_clearance_keeps_off_every_chord_by_its_error_and_bulge(stretch, z, margin, pitch):
    """One point is moved along y. Its table is exact, so nothing else hides a slip."""
    half, error, bulge, nodes = UNIT // 8, 1000, 30000, EXTENT // pitch
    shifts = [(7, -half, 0), (7, half, 0)]
    last = holding(1, abs(z), stretch, shifts, chord=2 * half, error=error, bulge=bulge)
    values = z * z - 2 * z * pitch * np.arange(-nodes, nodes + 1)
    table = Table(values, pitch >> FRACTION, abs(z) + margin)
    x = image(last, 0, exact([z]))[0]
    ways = scattered(200, 2.5) >> np.arange(200) % 8
    ways[1, ::2] = ways[2, ::4] = 0
    points = ways + np.array([[int(x)], [0], [0]])
    found = clearances(serially, last, table, points)
    for (a, b, c), own in zip(points.T.tolist(), found.tolist(), strict=True):
        truth = (a - x) ** 2 + max(abs(b) - half, 0) ** 2 + c**2
        assert own == 0 or 0 < (own + error + bulge) ** 2 <= truth
        if margin and b == 0:
            lost = 2 * last.strain + 8 * abs(z) * (table.step + 2)
            assert (own + error + bulge + 3) ** 2 >= truth - lost
        if b == c == 0 and a * z > 0 and abs(a) > 2 * abs(z):
            assert own > abs(a - x) - half / 10
    assert np.count_nonzero(found) > 20


def test_a_clearance_is_rounded_down_where_the_rest_is_exact():
    """Beside the chord's middle, the bound is attained."""
    last = motion(np.zeros((2, 3, 0)), [(0, -5, 0), (0, 5, 0)], chord=10)
    table = last_table(Evaluator(), [last], MOST_PITCH, 0)
    points = np.array([[0, 1, 2, 3, 100, EXTENT, -EXTENT], [0] * 7, [0] * 7])
    found = clearances(serially, last, table, points)
    assert (found <= abs(points[0])).all() and (found >= abs(points[0]) - 5).all()


@pytest.mark.parametrize("name", SHAPES)
def test_a_clearance_is_at_most_the_distance_and_not_much_less(name):
    motions, points = SHAPES[name].motions(), scattered(1500)
    table = last_table(Evaluator(), motions, UNIT // 4, UNIT)
    found = clearances(serially, motions[-1], table, points) / UNIT
    truth = SHAPES[name].distance(*points / UNIT).clip(0)
    assert (found <= truth).all() and (found >= 0).all()
    assert (truth - found)[(truth > 0.3) & (truth < 1)].max() < 0.2


def test_the_furthest_centres_and_the_largest_tables_do_not_overflow():
    first = one_point([HALF // 2 - 9, 0, 0])
    last = holding(3, first.after, shifts=[(HALF // 2, 0, 0)] * 2)
    table = last_table(Evaluator(), [one_point([0, HALF - 2, 0]), last], MOST_PITCH, HALF)
    assert abs(table.values).max() < 2**60 and table.values.min() < -(2**56)
    table = last_table(Evaluator(), [first, last], MOST_PITCH, HALF)
    points = np.array(list(product([-EXTENT, 0, EXTENT], repeat=3))).T
    truth = np.linalg.norm(points - [[HALF - 9], [0], [0]], axis=0)
    found = clearances(serially, last, table, points)
    assert (found <= truth).all() and (found >= truth - HALF).all()


def test_tables_are_made_a_few_nodes_at_a_time(monkeypatch):
    first = one_point([UNIT, 0, 0])
    arguments = Evaluator(), [first, holding(3, first.after)], UNIT // 24, 0
    whole = last_table(*arguments)
    monkeypatch.setattr(tables, "_CHUNK", 1000)
    monkeypatch.setattr(tables, "_BATCH", 700)
    table, peak = peak_of(last_table, *arguments)
    assert np.array_equal(table.values, whole.values) and peak < 2 * table.values.nbytes
    points = scattered(2500, 1.5)
    found = clearances(serially, arguments[1][1], table, points)
    monkeypatch.undo()
    assert np.array_equal(found, clearances(serially, arguments[1][1], table, points))


# Windings


def sliders(*paths, **lengths):
    """Each joint shifts the point to the corners of its path in turn."""
    matrices = [np.eye(3, 3 * (k > 0)) for k in range(len(paths))]
    return [motion([m] * len(x), x, **lengths) for m, x in zip(matrices, paths, strict=True)]


def along(axis, stops):
    return np.outer(stops, np.eye(3, dtype=int)[axis])


def whole_box(motions):
    return np.array([(0, own.pieces) for own in motions])


def triangles_of(motions, box):
    """(n, corners, 3), found apart from the kernel's patches."""
    lattice = np.ix_(*(np.arange(lo, hi + 1) for lo, hi in box))
    cube, found = np.moveaxis(placed(motions, lattice).squeeze(), 0, -1), []
    for _ in range(3):
        for face in (cube[-1], cube[0, ::-1]):
            a, b, c, d = face[:-1, :-1], face[1:, :-1], face[1:, 1:], face[:-1, 1:]
            found += [np.stack(x, axis=-2).reshape(-1, 3, 3) for x in ((a, b, c), (a, c, d))]
        cube = np.moveaxis(cube, 0, 2)
    return np.concatenate(found)


def winding(triangles, point):
    """By solid angles."""
    ways = (triangles - point).swapaxes(0, 1)
    a, b, c = ways / np.linalg.norm(ways, axis=2, keepdims=True)
    dots = 1 + (a * b + b * c + c * a).sum(axis=1)
    return round(np.arctan2((a * np.cross(b, c)).sum(axis=1), dots).sum() / (2 * math.pi))


BOXES = [
    ("block", [(0, 48), (0, 48), (0, 48)]),
    ("tube", [(0, 48), (-7, 50), (0, 48)]),
    ("tube", [(0, 48), (-48, 96), (0, 48)]),
    ("shell", [(0, 48), (12, 36), (-3, 40)]),
    ("torus", [(0, 48), (5, 55), (-2, 49)]),
    ("lathe", [(0, 48), (48, 48), (0, 48), (30, 80)]),
    ("lathe", [(0, 48), (0, 48), (0, 48), (-5, -5)]),
]


@pytest.mark.parametrize(("name", "box"), BOXES)
def test_a_depth_is_at_most_the_true_one_and_only_where_the_faces_wind(name, box):
    motions, points = SHAPES[name].motions(), scattered(15_000, 3)
    truth = -SHAPES[name].distance(*points / UNIT)
    points, truth = points[:, truth > -0.2][:, :500], truth[truth > -0.2][:500]
    found = depths(surface_of(motions, np.array(box)), points) / UNIT
    assert (found <= truth.clip(0)).all() and (found >= 0).all()
    assert (found > truth - 0.1)[found > 0].mean() > 0.5
    triangles = triangles_of(motions, box)
    for point, own in zip(points.T[:12], found, strict=False):
        nearest = np.linalg.norm(triangles - point, axis=2).min() / UNIT
        assert (own > 0) == (winding(triangles, point) != 0) or (own == 0 and nearest < 0.3)


@pytest.mark.parametrize("seed", range(4))
def test_crumpled_faces_wind_as_their_solid_angles_say(seed, monkeypatch):
    monkeypatch.setattr(windings, "_PAIRS", 200)
    rng = np.random.default_rng(seed)
    motions = sliders(*(rng.integers(-UNIT, UNIT, (count, 3)) for count in (3, 4, 6)))
    surface, points = surface_of(motions, whole_box(motions)), scattered(150, 1.2, seed)
    triangles = triangles_of(motions, whole_box(motions))
    truth = [winding(triangles, point) != 0 for point in points.T]
    assert windings.wound(surface, points).tolist() == truth and 5 < sum(truth) < 145
    nearest = windings._least_squares(surface, points)
    inner = np.einsum("tca,sc->tsa", triangles, rng.dirichlet([1] * 3, 20)).reshape(-1, 3)
    assert (nearest <= ((inner[:, None] - points.T) ** 2).sum(axis=2).min(axis=0)).all()


def test_a_ray_through_an_edge_or_a_vertex_proves_nothing_false():
    """Every whole point near a slanted block, whose triangles have whole corners."""
    steps = np.array([(4, 0, 2), (0, 4, -2), (2, 2, 6)])
    motions = sliders(*(np.outer(range(3), step) for step in steps))
    points = np.indices((15, 15, 23)).reshape(3, -1) - [[1], [1], [5]]
    shares = np.linalg.solve(2 * steps.T, points)
    wound = windings.wound(surface_of(motions, whole_box(motions)), points)
    assert (abs(shares[:, wound] - 0.5) < 0.501).all()
    assert 0.1 < wound[(abs(shares - 0.5) < 0.499).all(axis=0)].mean() < 1


@pytest.mark.parametrize(
    ("corners", "sign", "grazed"),
    [
        ([(-1, -1, 1), (2, -1, 1), (-1, 2, 1)], 1, False),
        ([(-1, -1, 1), (-1, 2, 1), (2, -1, 1)], -1, False),
        ([(-1, -1, -3), (2, -1, 1), (-1, 2, 1)], 0, False),
        ([(-1, -1, -2), (2, -1, 1), (-1, 2, 1)], 0, False),
        ([(-1, -1, -1), (2, -1, 1), (-1, 2, 1)], 1, False),
        ([(-1, 2, 1), (2, -1, 1), (2, 2, 1)], 0, False),
        ([(-1, 1, 1), (1, -1, 1), (2, 2, 1)], 0, True),
        ([(-1, 1, 1), (2, 2, 1), (1, -1, 1)], 0, True),
        ([(0, 0, 1), (1, 0, 1), (0, 1, 1)], 0, True),
        ([(0, 0, 1), (-1, 0, 1), (0, -1, 1)], 0, True),
        ([(-1, -1, 1), (1, 1, 1), (1, 1, 1)], 0, True),
        ([(-1, 2, 1), (2, -1, 1), (2, -1, 1)], 0, False),
        *(([way] * 3, 0, False) for way in [(1, 0, 1), (-1, 0, 1), (0, 1, 1), (0, -1, 1)]),
    ],
)
@pytest.mark.parametrize("size", [1, HALF])
def test_how_a_ray_meets_one_triangle(corners, sign, grazed, size):
    found = windings._crossings(*np.transpose([corners]) * size)
    assert [x.item() for x in found] == [sign, grazed]


def test_no_ball_where_two_sheets_cancel():
    """A whole turn of the latitude covers the shell twice, once each way."""
    motions, points = SHAPES["shell"].motions(), scattered(600, 1.3)
    deep = SHAPES["shell"].distance(*points / UNIT) < -0.3
    once, twice = (np.array([(0, 48), ends, (0, 48)]) for ends in ((12, 36), (12, 60)))
    assert depths(surface_of(motions, once), points)[deep].astype(bool).mean() > 0.7
    assert not depths(surface_of(motions, twice), points).any()


@pytest.mark.parametrize("count", [1, 2, 7, 30])
def test_the_depth_in_a_cube_is_short_only_by_its_slack(count):
    """Under the middle of a quad, the spread is exactly what the nearest vertices are off by."""
    side, depth = 840 * 2**14, 3_000_001
    motions = sliders(*(along(axis, np.arange(count + 1) * side // count) for axis in range(3)))
    surface = surface_of(motions, whole_box(motions))
    middle = (count // 2 * 2 + 1) * side // count // 2
    for axis, end in product(range(3), (0, side)):
        point = np.array([[middle + 1], [middle], [middle - 2]])
        point[axis] = abs(end - depth)
        [found] = depths(surface, point)
        assert -16 <= found + surface.slack - depth <= 0
    assert quads_of(motions, whole_box(motions)) == 3 * count**2


@pytest.mark.parametrize("lean", [-1, 1])
def test_a_depth_keeps_off_the_inside_of_slanted_quads(lean):
    """The top is made of triangles with about equal sides, whose middles are far from a vertex."""
    steps = np.array([(8, 0, 0), (4 * lean, 7, 0), (0, 0, 8)]) << 20
    motions = sliders(*(np.outer(range(7), step) for step in steps))
    shares = np.random.default_rng(0).uniform((2, 2, 4.5), (4, 4, 6), (300, 3))
    points = (shares @ steps).T.astype(np.int64)
    found = depths(surface_of(motions, whole_box(motions)), points)
    assert (found <= 6 * steps[2, 2] - points[2]).all() and np.count_nonzero(found) > 100


def test_the_slack_holds_each_error_as_later_joints_stretch_it():
    paths = [along(k % 3, [0, UNIT]) for k in range(5)]
    for error, bulge in (0, 0), (700, 0), (10**5, 10**6):
        box, due = np.array([(0, 1), (1, 1), (0, 1), (0, 0), (0, 1)]), 0
        for lo, hi in box:
            due = due * (1 + 2**-11) + error + bulge * (lo < hi) + math.sqrt(3)
        slack = surface_of(sliders(*paths, error=error, bulge=bulge), box).slack
        assert due <= slack <= 1.002 * due + 8


@pytest.mark.parametrize("name", ["lathe", "torus", "warped"])
def test_the_point_is_within_the_slack_of_its_cell_s_vertices(name):
    rigged, rng = MOVERS[name], np.random.default_rng(0)
    motions, steps = rigged.motions(), exact_steps(rigged)
    for _ in range(8):
        firsts = [rng.integers(-own.pieces * own.turning, own.pieces) for own in motions]
        widths = rng.permutation([1, 1, 1, 0][: len(motions)])
        box = np.transpose([firsts, firsts + widths])
        point, mean = [], exact(placed(motions, np.ix_(*box)))
        for own, moved, first, width in zip(motions, steps, firsts, widths.tolist(), strict=True):
            share = Fraction(int(rng.integers(5)), 4) * width
            lo, hi = knots_of(own.pieces)[first % own.pieces :][:2].tolist()
            point = moved(point, lo + share * (hi - lo))
            mean = (1 - share) * mean[:, 0] + share * mean[:, 1]
        assert square(point - mean) <= surface_of(motions, box).slack ** 2


def test_faces_that_all_lie_over_each_point_are_taken_a_few_at_a_time(monkeypatch):
    monkeypatch.setattr(windings, "_PAIRS", 2**12)
    motions = sliders(*[np.zeros((17, 3))] * 3)
    surface = surface_of(motions, whole_box(motions))
    found, peak = peak_of(depths, surface, np.zeros((3, 80), dtype=np.int64))
    assert not found.any() and peak < 2**22


def test_a_turn_that_is_not_called_one_has_no_seam():
    rigged = tube(t=TURN)._replace(joints=(Joint(4, False), Joint(48, False), Joint(4, False)))
    motions = rigged.motions()
    points = np.array([(1.5, 0.01, 0.01), (-1.5, 0.01, 0.01)]).T * UNIT
    front, seam = depths(surface_of(motions, whole_box(motions)), points.astype(np.int64))
    assert front > 0.4 * UNIT and seam == 0


# Cells


@pytest.mark.parametrize("level", [8, 14, 21, 28])
def test_a_part_holds_all_of_its_cell_that_is_off_its_ball(level):
    """Each ball is the largest that leaves out some corner. Nothing is lost there but rounding."""
    rng, count, side = np.random.default_rng(level), 400, 2**level
    corners = rng.integers(0, EXTENT // side, (3, count)) * side
    cells = Cells(np.arange(count), corners, np.full(count, level))
    ways = rng.integers(-2 * EXTENT, 2 * EXTENT, (3, count)) >> rng.integers(0, 30, count)
    centres = (corners + side // 2 - HALF + ways).clip(-EXTENT, EXTENT)
    points = corners + side * rng.integers(0, 2, (3, count))
    radii = np.array([math.isqrt(x) for x in square(points - HALF - centres)])
    parts = off_balls(cells, centres, radii)
    spare = (parts.normals * points).sum(axis=0) - parts.least
    assert (spare >= 0).all() and (spare <= 3 * side + 2 * np.minimum(radii, 2**21) + 2).all()
    assert abs(parts.normals).max() <= 2**20 and (parts.most > 2**52).all()
    assert np.array_equal([parts.lo, parts.hi], [corners, corners + side])
