"""range_of on awkward problems, at its limits, and with each of its options."""

import math
import pickle

import numpy as np
import pytest

import verirange as vr

trace, example = vr.Problem.trace, vr.Problem.example
SQUARE = {"x": (-1, 1), "y": (-1, 1)}


def settled(problem, gap=0.02, **options):
    return vr.range_of(problem, gap, time_limit=math.inf, **options)


def scaled_arm(a, b):
    a, b = a * 2**20, b / 2**20
    return (2 * np.cos(a) + 1.5 * np.cos(a + b)) * 2**20, (
        2 * np.sin(a) + 1.5 * np.sin(a + b)
    ) / 2**20


@pytest.mark.parametrize(
    ("problem", "volume"),
    [
        pytest.param(
            trace(lambda x, y: (x + y, x * y), **SQUARE), 4 / 3, id="fold on the diagonal"
        ),
        pytest.param(
            trace(lambda x, y: (np.minimum(x, y), np.maximum(x, y)), **SQUARE), 2, id="kink"
        ),
        pytest.param(
            trace(lambda x, y: np.clip(np.stack([2 * x + y / 4, 2 * y]), -1, 1), **SQUARE),
            4,
            id="saturation",
        ),
        pytest.param(
            trace(lambda x, y, z, t: (x + t * y**2, y), **SQUARE, z=(0, 1e9), t=("pi", "pi")),
            4,
            id="unused and constant",
        ),
        pytest.param(
            trace(lambda x, y: (x + y**2 + 1e9, y), **SQUARE), 4, id="far from the origin"
        ),
        pytest.param(
            trace(lambda x, y: (np.sqrt(x), y), x=(0, 4), y=(0, 1)), 2, id="root at its edge"
        ),
        pytest.param(
            trace(lambda x, y: (x, y), x=(0, 2.0**900), y=(0, 2.0**-900)), 1, id="huge and tiny"
        ),
        pytest.param(
            trace(lambda q: np.sin(q * np.arange(2, 10)).sum(), q=[(-1, 1)] * 8),
            16,
            id="eight to one",
        ),
        pytest.param(
            trace(lambda x, y: (x, y), **SQUARE, constraints="max(abs(x), abs(y)) >= 0.5"),
            3,
            id="hole",
        ),
    ],
)
def test_awkward_problems_close_their_gap(problem, volume):
    result = settled(problem)
    assert result.stopped == "gap"
    assert result.volume.lo <= volume <= result.volume.hi


def test_units_hardly_matter():
    plain = settled(example("arm2"))
    scaled = settled(trace(scaled_arm, a=(-(2.0**-20), 2.0**-19), b=(-(2.0**21), 2.5 * 2**20)))
    assert scaled.steps < 1.2 * plain.steps
    assert scaled.volume.lo <= 20.5067 <= scaled.volume.hi


@pytest.mark.parametrize(("size", "offset", "gap"), [(2, 1e11, 0.01), (3, 1e9, 0.1)])
def test_an_output_far_from_zero_takes_few_more_cells(size, offset, gap):
    def cells(shift):
        bent = trace(lambda q: [q[0] + shift, *(q[1:] + q[:-1] ** 2 / 2)], q=[(-1, 1)] * size)
        result = settled(bent, gap)
        assert result.stopped == "gap"
        assert result.volume.lo <= 2**size <= result.volume.hi
        return len(result.certificate.claim.cuts.depths)

    assert cells(offset) < 4 * cells(0)


def test_tiles_step_in_where_a_pole_keeps_the_walls_thick():
    pole = trace(lambda x, y: (x + 0.1 / y, y + x / 2), **SQUARE)
    window = [(-3, 3), (-2, 2)]
    result = vr.range_of(pole, window=window, time_limit=math.inf, memory_limit=8)
    assert result.rules["tile"] > 0
    assert result.classify([1, 0.25]) == "inside"


@pytest.mark.parametrize(("size", "gap"), [(3, 0.1), (4, 0.3)])
def test_three_outputs_and_more(size, gap):
    result = settled(trace(lambda q: [q[0], *(q[1:] + q[:-1] ** 2 / 8)], q=[(0, 1)] * size), gap)
    assert result.stopped == "gap"
    assert result.volume.lo <= 1 <= result.volume.hi
    assert result.inner.shape[1:] == (size, 2)


def test_a_graph_of_ten_thousand_nodes():
    def loop(x):
        for _ in range(3400):
            x = x - np.sin(x) / 8192
        return x

    problem = trace(loop, x=(0, 1))
    result = settled(problem, 0.1)
    assert len(problem.graph.nodes) > 10_000
    assert result.stopped == "gap"
    assert result.classify([0.3, loop(1.0) + 1]).tolist() == ["inside", "outside"]
    assert pickle.loads(pickle.dumps(problem)) == problem


def test_the_same_input_gives_the_same_certificate():
    for problem in map(example, ("arm2", "linear")):
        first, second = (vr.range_of(problem, 1e-3, time_limit=limit) for limit in (math.inf, 1e6))
        assert first.certificate.to_bytes() == second.certificate.to_bytes()


def test_a_fresh_run_asks_arb_each_question_once(monkeypatch):
    from verirange.kernel.enclosures import bounds

    asked, inner = [], bounds._bound

    def recorded(arithmetic, graph, order, boxes, normals):
        asked.extend(
            (graph, box.tobytes(), a.tobytes()) for box, a in zip(boxes, normals, strict=True)
        )
        return inner(arithmetic, graph, order, boxes, normals)

    monkeypatch.setattr(bounds, "_bound", recorded)
    steps = settled(example("cubic"), 0.005).steps
    assert len(set(asked)) == len(asked) > steps


def test_an_unbounded_range_says_so():
    result = settled(trace(lambda x: 1 / x, x=(-1, 1)))
    assert (result.stopped, result.volume.hi, result.gap) == ("unbounded", math.inf, 1)
    assert result.classify([-3, 3, 1e30]).tolist() == ["inside", "inside", "undecided"]
    assert any("unbounded" in note for note in result.notes)


def test_a_window_makes_an_unbounded_range_finite():
    result = settled(trace(lambda x: 1 / x, x=(-1, 1)), window=(-5, 5))
    assert result.stopped == "gap"
    assert result.volume.lo <= 8 <= result.volume.hi


@pytest.mark.parametrize("place", [0.5, "0.1", "pi"])
def test_a_flat_window_ends_at_once_and_says_why(place):
    result = settled(example("arm2"), window={"x": place})
    assert (result.stopped, result.volume, result.steps) == ("gap", (0, 0), 1)
    assert ["window is flat" in note for note in result.notes] == [True]


def test_so_does_one_that_lies_between_two_doubles():
    result = settled(example("arm2"), window={"x": ("0.1", "0.1 + 1e-20")})
    assert (result.stopped, result.steps) == ("resolution", 1)
    assert ["window is too thin" in note for note in result.notes] == [True]


def test_rounds_that_the_clock_cuts_short_are_no_stall():
    from verirange.search.ranges.pacing import Plan, Round, idle

    same = Round(Plan(), 1, 0.1, 0, 0, 0, 0, 1000, 64, 0.1, 1, 1)
    assert idle([same] * 10, 8)
    assert not idle([same] * 9 + [same._replace(plan=Plan(hurried=True))], 8)


def test_a_partly_undefined_function_says_so():
    result = settled(trace(lambda x: np.sqrt(x), x=(-1, 4)))
    assert result.volume.lo <= 2 <= result.volume.hi
    assert any("undefined" in note for note in result.notes)


def test_an_output_that_is_not_asked_for_still_limits_the_inputs():
    result = settled(trace(lambda x: {"a": x, "b": np.sqrt(x)}, x=(-1, 1)), outputs="a")
    assert result.classify([-0.5, 0.5]).tolist() == ["outside", "inside"]


def test_an_empty_domain_is_a_proved_answer():
    result = settled(trace(lambda x, y: (x, y), **SQUARE, constraints="x^2 + y^2 <= -1"))
    assert (result.stopped, result.volume, len(result.outer)) == ("gap", (0, 0), 0)


def test_dependent_outputs_are_projected_and_the_user_is_told():
    result = settled(trace(lambda x, y: {"u": x + y, "v": 2 * (x + y), "w": x * y}, **SQUARE))
    assert result.outputs in (("u", "w"), ("v", "w"))
    assert "projection" in result.notes[0]


def test_a_singular_point_does_not_lower_the_rank():
    assert len(settled(trace(lambda x, y: (x**3, y**3, x * y), **SQUARE), 0.1).outputs) == 2


def test_a_window_steers_the_projection():
    assert settled(example("sphere"), window={"z": (0, 0.5)}).outputs == ("x", "z")


def test_named_outputs_with_no_volume_get_an_outer_set_and_a_reason():
    result = settled(example("curve"), outputs="a,b")
    t = np.linspace(0.01, 3.1, 200)
    assert (result.stopped, len(result.inner)) == ("no-volume", 0)
    assert (result.classify(np.stack([np.sin(2 * t), np.sin(t)], axis=1)) == "undecided").all()
    assert result.classify([0.5, 0.5]) == "outside"
    assert "no volume" in result.notes[0]


def test_with_no_time_there_is_still_a_proved_result():
    result = vr.range_of(example("arm2"), time_limit=0)
    assert result.stopped == "time-limit"
    assert vr.check(result.certificate).volume == result.volume
    assert result.volume.lo <= 20.5 <= result.volume.hi < math.inf


def test_the_memory_budget_keeps_what_is_proved():
    result = settled(example("arm2"), 1e-6, memory_limit=8)
    assert result.stopped == "memory"
    assert 0 < result.volume.lo <= 20.5067 <= result.volume.hi


def test_ctrl_c_keeps_what_is_proved():
    def interrupt(seconds, gap):
        if gap is not None and gap < 0.5:
            raise KeyboardInterrupt

    result = settled(example("arm2"), 1e-7, progress=interrupt)
    assert (result.stopped, result.gap < 0.5) == ("interrupted", True)
    assert vr.check(result.certificate).volume == result.volume


def test_a_huge_first_enclosure_costs_no_huge_grid(monkeypatch):
    from verirange.search.ranges import sheets

    cells, lay = [], sheets.lay

    def recorded(*arguments):
        snapshot = lay(*arguments)
        cells.append(len(snapshot.sets.layout.cells.keys))
        return snapshot

    monkeypatch.setattr(sheets, "lay", recorded)
    loose = trace(lambda x, y: (x + np.exp(40 * (y * y - y - y * y + y)) - 1, y), **SQUARE)
    assert settled(loose, 0.05).volume.lo > 3.8
    assert max(cells) < 10_000


def test_points_may_be_named():
    assert settled(example("linear")).classify({"v": 0, "u": [0, 5]}).tolist() == [
        "inside",
        "outside",
    ]


def test_results_are_read_only():
    result = settled(example("linear"))
    with pytest.raises(ValueError, match="read-only"):
        result.inner[0] = 0
    with pytest.raises(AttributeError):
        result.stopped = "gap"


def test_bisection_gives_the_papers_lists_and_improves_with_epsilon():
    coarse, fine = (
        settled(example("sphere"), None, method="bisection", epsilon=e) for e in (0.1, 0.03)
    )
    inside, boundary = fine.bisection_lists()
    assert fine.stopped == "epsilon"
    assert coarse.volume.lo < fine.volume.lo <= 0.6717358 <= fine.volume.hi < coarse.volume.hi
    assert (len(inside), len(inside) + len(boundary)) == (
        fine.rules["inclusion"],
        fine.rules["cover"],
    )
    assert (np.hypot(*abs(inside).max(axis=2).T) <= math.cos(0.1)).all()


def test_bisection_picks_pivots_per_box():
    result = settled(
        trace(lambda x, y, z: (x**2 + z, y), **SQUARE, z=(0, 1)), 0.3, method="bisection"
    )
    pivots = result.certificate.claim.sheets[0].inclusions.pivots
    assert result.volume.lo <= 4 <= result.volume.hi
    assert {(0, 1), (1, 2)} == set(map(tuple, pivots.tolist()))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("arm2", {"gap": 0}, "the gap must be a number above 0"),
        ("arm2", {"gap": math.nan}, "the gap must be"),
        ("arm2", {"time_limit": -1}, "the time limit must be"),
        ("arm2", {"jobs": 0}, "jobs must be"),
        ("arm2", {"method": "bisect"}, "did you mean 'bisection'"),
        ("arm2", {"epsilon": 0.1}, "epsilon belongs to"),
        ("arm2", {"outputs": "x,z"}, "'z'"),
        ("sphere", {"outputs": "x,y", "window": {"z": (0, 1)}}, "the window limits z"),
        ("drift", {"outputs": "u"}, "needs every output"),
        ("drift", {"method": "bisection"}, "cannot handle disturbances"),
    ],
)
def test_bad_arguments_name_their_cause(name, options, message):
    with pytest.raises(vr.InputError, match=message):
        vr.range_of(example(name), **options)


def test_a_misspelt_option_is_not_ignored():
    with pytest.raises(TypeError, match="time_limit"):
        vr.range_of(example("arm2"), timelimit=1)
