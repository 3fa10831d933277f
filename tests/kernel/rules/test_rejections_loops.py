"""False loops, and false bounds by Taylor models."""

import numpy as np
import pytest
from attrs import evolve
from by_hand import (
    ALL,
    INF,
    LINE,
    LINEAR,
    NAN,
    PLANE,
    Leaf,
    accepted,
    altered,
    attained,
    confined,
    covered,
    cuts,
    loop,
    paves,
    problem,
    proves,
    refutes,
    rejection,
    sheet,
    wound,
)

from verirange import check
from verirange.base import quotas
from verirange.kernel.claims import Loop, Models, Rule
from verirange.kernel.geometry.cycles import is_closed, winding
from verirange.kernel.models import modelled, polynomials

CORNERS = [(0, 0), (1, 0), (1, 1), (0, 1)]
RIM, MIDDLE = loop(CORNERS), [(0.25, 0.75)] * 2
HERE = "reach, node 0 (loop), "


def reaches(subject, own=RIM, box=MIDDLE):
    certificate = proves(subject, "contains", box, wound(box, own))
    tiles = np.zeros((0, len(subject.inputs), 2))
    return altered(certificate, "claim.reach.tiles.boxes", tiles)


def why(subject, own=RIM, box=MIDDLE):
    return rejection(reaches(subject, own, box)).removeprefix(HERE)


def test_a_loop_reaches_what_it_winds_round_either_way():
    assert accepted(reaches(PLANE))
    assert accepted(reaches(PLANE, loop(CORNERS[::-1])))
    assert check(reaches(PLANE)).rules == {"loop": 1, "facet": 4}


def test_a_loop_of_one_output_is_two_points():
    ends = np.array([0.5, 0, 1])[:, None]
    walls = np.zeros((2, 0, 1)), np.tile([-1e-9, 1e-9], (2, 1, 1))
    own = Loop(np.dstack([ends, ends]), ends, [[1], [2]], [-1, 1], *walls, (0, 1), [[0.5]], LINEAR)
    assert accepted(reaches(LINE, own, [(0.25, 0.75)]))
    assert why(LINE, evolve(own, signs=[1, 1]), [(0.25, 0.75)]) == "its facets do not close up"


def test_a_vertex_outside_the_domain():
    wide = loop([(0, 0), (2, 0), (2, 1), (0, 1)])
    assert why(PLANE, wide, [(0.25, 1.5), (0.25, 0.75)]) == "vertex 2: it is no input"


def test_a_vertex_just_past_a_limit_that_is_no_double():
    subject, over = problem("x; y", x="0, 1.1", y="0, 1"), loop([(0, 0), (1.1, 0), (1, 1), (0, 1)])
    assert why(subject, over) == "vertex 2: it is no input"


def test_an_apex_outside_the_domain():
    assert why(PLANE, loop(CORNERS, apex=(2, 2))) == "vertex 0: it is no input"


def test_a_loop_that_is_not_closed():
    tables = {
        name: getattr(RIM, name)[1:2] for name in ("facets", "signs", "normals", "deviations")
    }
    wall = evolve(RIM, seeds=[(-1, 0.5)], **tables)
    assert why(PLANE, wall, [(-2, -1), (0.25, 0.75)]) == "its facets do not close up"


def test_signs_that_do_not_cancel():
    assert why(PLANE, evolve(RIM, signs=[1, 1, 1, 1])) == "its facets do not close up"


HOLED = problem("x; y", "(x - 0.5)^2 + (y - 0.5)^2 >= 0.01", x="0, 1", y="0, 1")


def test_a_hole_that_a_constraint_makes():
    assert why(HOLED).startswith("facet 0, stretch 0, feasibility: needs a·f ≤ 0.0")


def test_a_hole_where_an_output_is_undefined():
    holed = problem("x + 0*sqrt((x - 0.5)^2 + (y - 0.5)^2 - 0.01); y", x="0, 1", y="0, 1")
    assert why(holed) == "facet 0, stretch 0: f may be undefined in its box"


def test_a_hole_that_a_jump_makes():
    torn = problem("where(max(abs(x - 0.5), abs(y - 0.5)) <= 0.1, 0, x); y", x="0, 1", y="0, 1")
    assert why(torn) == "facet 0, stretch 0: f may jump in its box"


@pytest.mark.parametrize(
    ("knots", "reason"),
    [
        ((0.99, 1), "its knots do not run from 0 to 1"),
        ((0, 0.01), "its knots do not run from 0 to 1"),
        ((0, NAN, 1), "its knots do not rise"),
        ((0, 0, 1), "its knots do not rise"),
        ((0, INF, 1), "its knots do not rise"),
        ((), "it has no knots, or no facets"),
        ([(0, 1)], "it has no knots, or no facets"),
    ],
)
def test_knots_that_skip_the_hole(knots, reason):
    assert why(HOLED, evolve(RIM, knots=knots)) == reason


def test_images_that_are_not_those_of_the_vertices():
    far = loop(CORNERS, images=np.add(CORNERS, (2, 0)), seeds=[(2.5, 0.375)])
    assert why(PLANE, far, [(2.25, 2.75), (0.25, 0.75)]).startswith("facet 0: needs a·f ≥")


def test_a_wall_holds_the_flat_facet_too():
    """The deviations are true, but the loop itself is far from its images."""
    far = loop(CORNERS, images=np.add(CORNERS, (2, 0)), seeds=[(2.5, 0.375)])
    far = evolve(far, deviations=far.deviations - [[2], [0]])
    assert why(PLANE, far, [(2.25, 2.75), (0.25, 0.75)]) == "facet 1: its wall may meet the box"
    back = loop(CORNERS, images=np.add(CORNERS, (-2, 0)), seeds=[(-1.5, 0.375)])
    back = evolve(back, deviations=np.add(back.deviations, [[2], [0]]))
    assert why(PLANE, back, [(-1.75, -1.25), (0.25, 0.75)]) == "facet 3: its wall may meet the box"


def test_a_facet_that_bends_inward():
    bent, box = (
        problem("x; y + 2*x*(1 - x)*(1 - y)", x="0, 1", y="0, 1"),
        [(0.25, 0.75), (0.3, 0.4)],
    )
    assert why(bent, box=box).startswith("facet 0: needs a·f ≤")
    thick = evolve(RIM, deviations=np.add(RIM.deviations, [[[0, 0], [0, 1]], *np.zeros((3, 2, 2))]))
    assert why(bent, thick, box) == "facet 0: its wall may meet the box"


def test_a_seed_outside_the_loop():
    beyond = evolve(RIM, seeds=[(-1, 0.5)])
    assert why(PLANE, beyond, [(-2, -1), (0.25, 0.75)]) == "seed 0: the loop may not wind round it"


def test_a_box_with_no_seed():
    assert why(PLANE, box=[(2, 3), (0.25, 0.75)]) == "its box holds no seed"


def test_a_box_that_sticks_out():
    assert why(PLANE, box=[(0.25, 1.5), (0.25, 0.75)]) == "facet 1: its wall may meet the box"


def test_a_loop_holds_for_all_of_its_leafs_disturbances():
    drifting = problem("x + w; y", x="0, 1", y="0, 1", w="0, 0.5")
    assert why(drifting).startswith("facet 0: needs a·f ≤")
    thick = evolve(
        RIM, deviations=np.add(RIM.deviations, [[0, 0.5], [0, 0]]), seeds=[(0.625, 0.375)]
    )
    assert accepted(reaches(drifting, thick, [(0.6, 0.9), (0.25, 0.75)]))
    assert why(drifting, thick) == "facet 3: its wall may meet the box"


def test_a_loop_leaf_with_no_loop():
    bare = altered(reaches(PLANE, box=[(2, 3)] * 2), "claim.reach.loops", ())
    assert rejection(bare) == "reach, it needs one loop per loop leaf"


def test_a_loop_leaf_in_a_cover():
    assert "its rule has no place" in rejection(paves(PLANE, sheet(Leaf(Rule.LOOP))))


def test_a_witness_cannot_rest_on_a_loop():
    """Its other outputs would be bounded on inputs that the loop does not use."""
    subject = problem("x; y; x + y", x="0, 1", y="0, 1")
    witness = attained([(0, 0)] * 2, [*MIDDLE, (0, 0)], wound(MIDDLE, RIM))
    false = refutes(subject, "avoids", [*MIDDLE, (0, 0)], witness)
    assert rejection(false) == "witness, its reach has a loop"


@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("vertices", np.zeros((5, 3, 2)), "vertices has shape"),
        ("images", np.zeros((4, 2)), "images has shape"),
        ("facets", np.ones((4, 3)), "facets has shape"),
        ("signs", np.ones((4, 1)), "signs has shape"),
        ("normals", np.zeros((4, 0, 3)), "normals has shape"),
        ("deviations", np.zeros((4, 3, 2)), "deviations has shape"),
        ("seeds", (0.5, 0.5), "seeds has shape"),
        ("seeds", [(NAN, 0.5)], "a vertex, an image or a seed is not finite"),
        ("images", np.full((5, 2), INF), "a vertex, an image or a seed is not finite"),
        ("vertices", np.tile(ALL, (5, 2, 1)), "a vertex, an image or a seed is not finite"),
        ("facets", [(1, 2), (2, 3), (3, 5), (1, 5)], "facet 2: no such vertex"),
        ("facets", [(-1, 1), (1, 2), (2, 3), (-1, 3)], "facet 0: no such vertex"),
        ("facets", [(1, 2), (2, 3), (3, 4), (4, 1)], "facet 3: its vertices do not rise"),
        ("facets", [(1, 2), (2, 3), (3, 4), (4, 4)], "facet 3: its vertices do not rise"),
        ("normals", np.zeros(4), "normals has shape"),
        ("signs", [2**62] * 3 + [-(2**62)], "facet 0: its sign is neither 1 nor -1"),
    ],
)
def test_malformed_loops(field, value, reason):
    assert why(PLANE, evolve(RIM, **{field: value})).startswith(reason)


@pytest.mark.parametrize(
    ("quota", "value", "reason"),
    [
        ("PAVED_OUTPUTS", 1, "a loop has at most 1 outputs"),
        ("WALL_NORMALS", -1, "a wall has at most -1 normals"),
        ("LOOP_SEEDS", 0, "a loop has at most 0 seeds"),
        ("TABLE_ENTRIES", 100, "it has too many facets for so large a problem"),
    ],
)
def test_the_quotas_of_a_loop(monkeypatch, quota, value, reason):
    monkeypatch.setattr(quotas, quota, value)
    assert why(PLANE) == reason


def test_a_loop_at_its_quotas(monkeypatch):
    for quota, value in {"PAVED_OUTPUTS": 2, "WALL_NORMALS": 0, "LOOP_SEEDS": 1}.items():
        monkeypatch.setattr(quotas, quota, value)
    monkeypatch.setattr(quotas, "TABLE_ENTRIES", 224)
    monkeypatch.setattr(modelled, "require_models", lambda *_: None)
    assert accepted(reaches(PLANE))


def test_the_apex_may_be_a_vertex_of_a_facet():
    tables = {name: getattr(RIM, name)[1:] for name in ("vertices", "images")}
    assert accepted(reaches(PLANE, evolve(RIM, facets=RIM.facets - 1, **tables)))


def looped(*loops, build=cuts, **options):
    own = sheet(covered(ALL, ALL), loops=loops)
    return build(PLANE, own, **({"normal": (1, 0), "depth": 6} if build is cuts else {}), **options)


def test_a_loop_marks_the_region_of_its_seed_alone():
    result = check(looped(RIM, inner=0.5))
    assert result.classify([(0.5, 0.5), (1.5, 0.5)]).tolist() == ["inside", "undecided"]
    assert rejection(looped(RIM, inner=1.01)).startswith("the inner volume is only 0.")
    unseeded = evolve(RIM, seeds=np.zeros((0, 2)))
    assert rejection(looped(unseeded, inner=0.1)) == "the inner volume is only 0.0"


def test_a_false_loop_in_a_sheet():
    false = looped(evolve(RIM, seeds=[(2, 0.5)]), inner=2.0)
    assert rejection(false) == "sheet 0, loop 0, seed 0: the loop may not wind round it"


def test_loops_on_rows():
    assert rejection(looped(RIM, build=paves)) == "sheet 0, loops need cut cells"


def test_loops_count_against_the_grid_as_sheets_do(monkeypatch):
    monkeypatch.setattr(quotas, "GRID_ROWS", 2**11)
    assert accepted(looped(RIM))
    assert rejection(looped(RIM, RIM)) == "it has too many sheets for so fine a grid"


def test_winding_numbers():
    corners, signs = RIM.images[RIM.facets], RIM.signs
    points = [(0.5, 0.5), (-1, 0.5), (2, 0.5), (0.5, 2), (1, 0.5), (-1, 1), (5e-324, 5e-324)]
    assert [winding(corners, signs, np.array(y, float)) for y in points] == [1, 0, 0, 0, 0, 0, 1]
    assert winding(np.tile(corners, (2, 1, 1)), np.tile(-signs, 2), np.array(points[0])) == -2


def test_a_ray_through_a_vertex_proves_nothing():
    diamond = loop([(0, -1), (1, 0), (0, 1), (-1, 0)])
    corners = diamond.images[diamond.facets]
    assert [winding(corners, diamond.signs, np.array([x, 0.0])) for x in (-2, 0)] == [0, 0]


@pytest.mark.parametrize("way", [1, -1])
def test_a_ray_that_grazes_a_vertex_is_not_counted_on_one_side_of_it(way):
    """It passes the tip of a spike, and then leaves through a side."""
    spiked = loop([(0, 0), (1, 0), (1.5, way), (2, 0), (3, 0), (3, 2 * way), (0, 2 * way)])
    assert winding(spiked.images[spiked.facets], spiked.signs, np.array([0.5, way], float)) == 0


def test_winding_numbers_in_space():
    vertices = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)], dtype=float)
    facets, signs = np.array([(1, 2, 3), (0, 2, 3), (0, 1, 3), (0, 1, 2)]), np.array([1, -1, 1, -1])
    assert is_closed(facets, signs) and not is_closed(facets, abs(signs))
    points = np.random.default_rng(0).uniform(-0.25, 0.75, (200, 3))
    inside = (points > 0).all(axis=1) & (points.sum(axis=1) < 1)
    assert [winding(vertices[facets], signs, y) for y in points] == inside.tolist()


HUMP = problem("x*(1 - x)*(1 - x)", x="0, 1")  # it is 4/27 at 1/3
CUBIC = Models(3, (0,), 1, 0)


def capped_by(hint, top, subject=HUMP):
    certificate = proves(subject, "within", (-1, top), *confined((-1, top), covered((-1, top))))
    for i in (0, 1):
        certificate = altered(certificate, f"claim.exclusions.{i}.misses.0.cover.models", hint)
    return certificate


def test_a_bound_that_models_do_not_show():
    assert accepted(capped_by(CUBIC, 0.34))
    assert "but the models prove only a·f ≤ 0.333" in rejection(capped_by(CUBIC, 0.148))


def test_a_bound_that_needs_fixing():
    rising = problem("x - x*x*x/8 + x*x/16", x="0, 1")
    assert accepted(capped_by(LINEAR, 0.93751, rising))
    assert "the models prove only" in rejection(
        capped_by(evolve(LINEAR, passes=0), 0.93751, rising)
    )
    assert "the models prove only" in rejection(capped_by(LINEAR, 0.9374, rising))


@pytest.mark.parametrize(
    ("formula", "top"),
    [
        ("x*(1 - x)*(1 - x)", 0.01),  # it has no trend
        ("x - where(x <= 0.5, 0, 1)", 0.01),  # it rises wherever it has a slope
        ("sqrt(x) - x/4", 0.7501),  # it rises, but has no slope at 0
    ],
)
def test_a_variable_that_may_not_be_fixed(formula, top):
    subject = problem(formula, "x <= 2", x="0, 1")
    assert "the models prove only" in rejection(capped_by(LINEAR, top, subject))


def test_fixing_across_a_kink():
    rising = problem("x - x*x*x/8 + x*x/16 + abs(x - 0.5)/8", x="0, 1")
    assert accepted(capped_by(LINEAR, 1.00001, rising))


def test_the_least_and_the_greatest_models(monkeypatch):
    assert accepted(capped_by(Models(12, (0,), 1, 16), 0.34))
    cost = modelled.cost_of(HUMP.graph, CUBIC)
    monkeypatch.setattr(quotas, "MODEL_PAIRS", 10)
    monkeypatch.setattr(quotas, "TABLE_ENTRIES", cost.kept)
    monkeypatch.setattr(polynomials, "MOST_TERMS", cost.widest)
    assert accepted(capped_by(CUBIC, 0.34))


def test_a_witness_by_models():
    def witnessing(image, subject=HUMP):
        witness = evolve(attained((0.5, 0.5), image), models=LINEAR)
        return refutes(subject, "avoids", image, witness)

    assert accepted(witnessing((0.12, 0.13)))
    assert "the models prove only" in rejection(witnessing((0.13, 0.14)))
    assert "feasibility" in rejection(witnessing((0, 1), problem("x", "x <= 0.25", x="0, 1")))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"degree": 0}, "its models have no such degree"),
        ({"degree": 13}, "its models have no such degree"),
        ({"passes": -1}, "its models have no such number of passes"),
        ({"passes": 17}, "its models have no such number of passes"),
        ({"variables": (0, 0)}, "its models name a variable twice, or one that is none"),
        ({"variables": (1,)}, "its models name a variable twice, or one that is none"),
    ],
)
def test_malformed_models(change, reason):
    assert rejection(capped_by(evolve(CUBIC, **change), 0.34)).endswith(reason)


@pytest.mark.parametrize(
    ("owner", "name", "value", "reason"),
    [
        (quotas, "MODEL_PAIRS", 9, "its models have too many monomials"),
        (quotas, "TABLE_ENTRIES", 12, "its models take too much memory"),
        (polynomials, "MOST_TERMS", 3, "a model has too many terms"),
        (polynomials, "LEAST", 2.0**-1060, "this process has changed how doubles are rounded"),
    ],
)
def test_the_limits_of_models(monkeypatch, owner, name, value, reason):
    monkeypatch.setattr(owner, name, value)
    assert rejection(capped_by(CUBIC, 0.34)).endswith(reason)
