"""A program written against each name of docs/api.md keeps working.

A search may find another proof in any release, so only what it promises is tested here.
"""

import csv
import json
import math
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import verirange as vr

from .facts import STORED
from .traced import SUBJECTS

RING, SOLID, GAIN = (vr.Problem.load(STORED / f"{x}.toml") for x in ("ring", "solid", "gain"))
EXAMPLES = (
    *("arm2", "arm2_uncertain", "arm3", "cubic", "curve", "doppler1", "drift", "henon3"),
    *("henon_disc", "jetEngine", "kepler2", "linear", "lissajous", "panda", "puma560"),
    *("sextic", "shower", "sphere", "torus"),
)
SEARCHES = {
    "range_of": lambda **options: vr.range_of(RING, 0.3, **options),
    "bounds": lambda **options: vr.bounds(RING, 0.01, **options),
    "contains": lambda **options: vr.contains(RING, [1.5, 0], **options),
    "within": lambda **options: vr.within(RING, [(-3, 3), None], **options),
    "avoids": lambda **options: vr.avoids(RING, [0, 0], **options),
}
KINDS = {
    "ring-range": (vr.Range, "range"),
    "functions-bounds": (vr.Bounds, "bounds"),
    "ring-avoids": (vr.Answer, "query"),
    "rows-rank": (vr.Rank, "rank"),
}


@pytest.fixture(scope="module")
def ring():
    return vr.range_of(problem=RING, gap=0.1)


def stored(name):
    return vr.check(STORED / f"{name}.cert")


def test_the_names_are_exported():
    assert set(vr.__all__) >= {
        *("Problem", "Certificate", "InputError", "InvalidCertificate"),
        *("Range", "Bounds", "Answer", "Verdict", "Rank"),
        *("range_of", "bounds", "contains", "within", "avoids", "rank", "check"),
    }
    assert all(hasattr(vr, name) for name in vr.__all__)
    assert issubclass(vr.InputError, ValueError)


def test_a_problem_is_loaded_parsed_or_traced():
    path = STORED / "notch.toml"
    problem = vr.Problem.load(path=path)
    assert problem == vr.Problem.load(str(path)) == vr.Problem.parse(text=path.read_text("utf-8"))
    assert problem == SUBJECTS["notch"]()
    assert problem != RING
    assert (problem.outputs, problem.constraints) == (("y",), ("hole",))


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_still_there(name):
    assert isinstance(vr.Problem.example(name=name), vr.Problem)


def test_tracing_names_vectors_and_outputs():
    problem = vr.Problem.trace(lambda q: (q[0] + q[1], q[0]), q=[(0, 1), (0, 2)])
    assert problem.outputs == ("f0", "f1")
    assert list(vr.bounds(problem)["f0"].argmax) == ["q0", "q1"]
    assert vr.Problem.trace(lambda x: x, x=(0, 1)).outputs == ("f",)


@pytest.mark.parametrize(
    "name", ["tip", "base", "name", "limits", "where", "offset", "parameters", "check", "seed"]
)
def test_tracing_takes_no_new_keyword_from_the_variables(name):
    problem = vr.Problem.trace(eval(f"lambda {name}: 2 * {name}"), **{name: (0, 1)})
    assert list(vr.bounds(problem)["f"].argmax) == [name]


def test_a_statement_marks_a_float_with_no_short_exact_form():
    assert "float(0.1)" in vr.bounds(vr.Problem.trace(lambda x: x + 0.1, x=(0, 1))).statement


@pytest.mark.parametrize(
    "call",
    [
        lambda: vr.Problem.parse("[variables]\nx = [1, 0]\n[outputs]\ny = 'x'"),
        lambda: vr.Problem.load(STORED / "absent.toml"),
        lambda: vr.Problem.example("absent"),
        lambda: vr.Problem.trace(lambda x: math.sin(x), x=(0, 1)),
        lambda: vr.range_of(RING, gap=-1),
        lambda: vr.range_of(RING, outputs=["z"]),
        lambda: vr.range_of(GAIN, outputs=["u"]),
        lambda: vr.range_of(GAIN, method="bisection"),
        lambda: vr.bounds(RING, tolerance=-1),
        lambda: vr.contains(RING, {"x": (0, math.inf)}),
        lambda: vr.contains(GAIN, {"u": 0.5}),
        lambda: vr.within(RING, {"z": 0}),
        lambda: vr.rank([[1, 2], [3]]),
        lambda: vr.Certificate.from_bytes(b"{}"),
        lambda: vr.check(STORED / "ring.toml"),
    ],
)
def test_bad_input_raises(call):
    with pytest.raises(vr.InputError):
        call()


@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
def test_a_search_takes_the_common_keywords(search):
    result = search(time_limit=60, memory_limit=2000, jobs=1, progress=lambda seconds, gap: None)
    assert result.done is True
    assert result.stopped in ("gap", "tolerance", "decided")
    assert result.problem == RING
    assert result.seconds >= 0
    assert all(isinstance(note, str) for note in result.notes)
    assert vr.check(result.certificate, RING).statement == result.statement
    with ThreadPoolExecutor(1) as pool:
        assert search(executor=pool).certificate.to_bytes() == result.certificate.to_bytes()


def test_progress_is_told_and_an_interrupt_keeps_what_is_proved():
    def progress(seconds, gap):
        assert seconds >= 0
        if gap is not None and not interrupts:
            interrupts.append(gap)
            raise KeyboardInterrupt

    interrupts = []
    result = vr.range_of(RING, 1e-9, progress=progress)
    assert (result.done, result.stopped) == (False, "interrupted")
    assert 0 <= interrupts[0] <= 1
    assert result.volume.lo < 3 * math.pi < result.volume.hi


@pytest.mark.parametrize("name", KINDS)
def test_what_every_result_has(name):
    result = stored(name)
    assert (type(result), result.certificate.kind) == KINDS[name]
    assert (result.done, result.stopped) == (True, None)
    assert isinstance(result.seconds, float)
    assert isinstance(result.notes, tuple)
    with pytest.raises(AttributeError):
        result.seconds = 0

    assert result.export("text") == result.export()
    assert "digraph" in result.export("dot", depth=1)
    assert "<html" in result.export(format="html", depth=1)
    tree = json.loads(result.export("json", depth=1))
    assert tree.keys() >= {"statement", "steps", "rules", "omitted", "nodes"}
    for node in tree["nodes"]:
        assert node.keys() >= {"id", "parent", "rule", "box", "conclusion", "depth", "omitted"}
        assert node["depth"] <= 1
    graph = result.graph(depth=1)
    assert isinstance(graph, nx.DiGraph)
    assert set(graph) == {node["id"] for node in tree["nodes"]}
    assert len(result.graph()) == len(graph) + tree["omitted"]


def test_a_range(ring):
    assert isinstance(ring, vr.Range)
    assert (ring.outputs, ring.stopped) == (("x", "y"), "gap")
    lo, hi = ring.volume
    assert ring.volume.lo == lo < 3 * math.pi < hi == ring.volume.hi
    assert 0 < ring.gap <= 0.1
    for boxes in (ring.inner, ring.undecided, ring.outer):
        assert boxes.shape[1:] == (2, 2)
        assert not boxes.flags.writeable


def test_the_default_gap_is_one_percent():
    assert vr.range_of(RING).gap <= 0.01


def test_points_are_classified_and_explained():
    ring = stored("ring-range")
    assert ring.classify([1.5, 0]) == "inside"
    assert ring.classify(points=[[0, 0], [0, 2]]).tolist() == ["outside", "undecided"]
    assert ring.classify({"y": 0, "x": [1.5, 9]}).tolist() == ["inside", "outside"]
    assert ring.classify(np.zeros((3, 4, 2))).shape == (3, 4)
    assert "miss" in ring.explain(point=(0, 0))
    assert ring.explain({"x": 1.5, "y": 0}) == ring.explain([1.5, 0]) != ring.explain([0, 2])


@pytest.mark.parametrize("window", [{"x": (0, "pi")}, [(0, math.inf), None]])
def test_a_window(window):
    result = vr.range_of(RING, 0.2, window=window)
    assert result.volume.lo < 1.5 * math.pi < result.volume.hi
    assert result.gap <= 0.2
    assert result.classify([[-1.5, 0], [-9, 0]]).tolist() == ["undecided", "undecided"]


def test_a_projection():
    result = vr.range_of(SOLID, 0.1, outputs=["z", "x"])
    assert result.outputs == ("z", "x")
    assert result.volume.lo <= 1.5 <= result.volume.hi
    assert result.gap <= 0.1


def test_bisection():
    result = vr.range_of(RING, method="bisection", epsilon=0.5)
    assert (result.done, result.stopped) == (True, "epsilon")
    assert result.volume.lo < 3 * math.pi < result.volume.hi
    inside, boundary = result.bisection_lists()
    assert inside.shape[1:] == boundary.shape[1:] == (2, 2)
    assert vr.range_of(RING, 0.3, method="tiles").done


def test_boxes_are_saved(tmp_path):
    result = stored("gain-range")
    result.save_boxes(path=tmp_path / "boxes.npz")
    with np.load(tmp_path / "boxes.npz") as saved:
        assert np.array_equal(saved["inner"], result.inner)
        assert np.array_equal(saved["undecided"], result.undecided)
        assert saved["outputs"].tolist() == ["u", "v"]

    result.save_boxes(str(tmp_path / "boxes.csv"))
    header, *rows = csv.reader((tmp_path / "boxes.csv").read_text("utf-8").splitlines())
    assert header == ["set", "u_lo", "u_hi", "v_lo", "v_hi"]
    assert [row[0] for row in rows].count("inner") == len(result.inner)
    assert [[float(x) for x in row[1:]] for row in rows] == result.outer.reshape(-1, 4).tolist()


@pytest.mark.parametrize("name", ["ring-range", "gain-bounds", "ring-not-within"])
def test_a_plot_is_drawn_on_the_axes_given(name):
    ax = Figure().subplots()
    assert stored(name).plot(ax=ax) is ax.figure
    assert ax.has_data()


def test_bounds():
    result = vr.bounds(problem=SOLID, tolerance=1e-3)
    assert isinstance(result, vr.Bounds)
    assert (list(result.outputs), result.empty) == (["x", "y", "z"], False)
    y = result["y"]
    assert y == result.outputs["y"]
    for (lo, hi), value in ((y.min, 0), (y.max, 1.25)):
        assert lo <= value <= hi <= lo + 1.25e-3
    assert list(y.argmin) == list(y.argmax) == ["a", "b", "c"]
    assert y.argmin["b"] + y.argmin["a"] ** 2 / 4 <= y.min.hi
    assert y.argmax["b"] + y.argmax["a"] ** 2 / 4 >= y.max.lo


def test_the_default_tolerance_is_a_millionth():
    lo, hi = vr.bounds(RING)["x"].max
    assert lo <= 2 <= hi <= lo + 4e-6


def test_bounds_under_disturbances_and_of_nothing():
    y = vr.bounds(SUBJECTS["wave"](), 0.1)["y"]
    assert y.min.lo <= 0.5 <= y.min.hi
    assert y.max.lo <= 1.5 <= y.max.hi
    assert (y.argmin, y.argmax) == (None, None)
    assert vr.bounds(SUBJECTS["empty"]()).empty is True


@pytest.mark.parametrize(
    ("question", "problem", "target", "verdict"),
    [
        ("contains", RING, {"x": (1.1, "pi/2"), "y": 0.25}, "proved"),
        ("contains", RING, [(0, 1.5), 0], "refuted"),
        ("within", RING, [None, (-math.inf, 2.1)], "proved"),
        ("within", RING, {"y": ("-inf", 1.9)}, "refuted"),
        ("avoids", RING, [(-0.5, 0.5), 0], "proved"),
        ("avoids", RING, {"x": (1, 3)}, "refuted"),
        ("contains", GAIN, [(0.3, 0.9), 0.5], "proved"),
        ("contains", GAIN, [0.1, 0.5], "refuted"),
        ("within", GAIN, {"u": (0.2, 1.1)}, "proved"),
        ("within", GAIN, {"u": (0.5, 2)}, "refuted"),
        ("avoids", GAIN, {"u": (0, 0.2)}, "proved"),
        ("avoids", GAIN, [(0.5, 0.6), (0.5, 0.6)], "refuted"),
    ],
)
def test_a_question(question, problem, target, verdict):
    answer = getattr(vr, question)(problem=problem, target=target)
    assert isinstance(answer, vr.Answer)
    assert isinstance(answer.verdict, vr.Verdict)
    assert (answer.question, answer.verdict, answer.stopped) == (question, verdict, "decided")
    assert (answer.witness is None) == (verdict == "proved")
    assert vr.check(answer.certificate, problem).verdict == verdict


def test_witnesses():
    answer = vr.within(RING, {"y": (-3, 1.5)})
    assert answer.target == {"y": (-3, 1.5)}
    assert list(answer.witness.inputs) == ["r", "t"]
    assert answer.witness.outputs["y"].lo > 1.5
    assert answer.witness.disturbances == {}

    witness = vr.contains(GAIN, [0.125, 0.5]).witness
    assert witness.inputs == {}
    assert witness.outputs["u"].lo <= 0.125 <= witness.outputs["u"].hi
    assert witness.disturbances["w"].lo ** 2 > 0.125


def test_an_undecided_answer_has_no_proof_and_no_truth_value():
    zero = vr.Problem.parse("[variables]\nx = [0, 1]\n[outputs]\ny = 'sin(x)^2 + cos(x)^2 - 1'")
    answer = vr.within(zero, [0], time_limit=0.1)
    assert (answer.verdict, answer.done, answer.witness) == ("undecided", False, None)
    for member in ("certificate", "statement"):
        with pytest.raises(vr.InputError):
            getattr(answer, member)
    assert {verdict.value for verdict in vr.Verdict} == {"proved", "refuted", "undecided"}
    for verdict in vr.Verdict:
        with pytest.raises(TypeError):
            bool(verdict)


@pytest.mark.parametrize("test", ["dominant", "h-matrix", "spectral", "best"])
def test_rank(test):
    result = vr.rank(matrix=SUBJECTS["rows"](), test=test, time_limit=60, seed=1, tries=10)
    assert isinstance(result, vr.Rank)
    assert (result.rank, result.upper_bound, result.done) == (2, 2, True)
    assert (result.optimal, result.optimal_for) == (True, "all")
    assert (sorted(result.rows), len(set(result.columns))) == ([0, 1], 2)


def test_rank_reads_a_file():
    assert vr.rank(STORED / "turned.csv").rank == 2


@pytest.mark.parametrize("name", ["ring.cert", "ring.json"])
def test_a_certificate_is_saved_and_checked(ring, name, tmp_path):
    path = tmp_path / name
    ring.certificate.save(path=path)
    assert path.read_bytes().startswith(b"{" if name.endswith(".json") else b"\x1f\x8b")
    loaded = vr.Certificate.load(path=path)
    assert isinstance(loaded, vr.Certificate)
    assert loaded.to_bytes() == vr.Certificate.from_bytes(data=path.read_bytes()).to_bytes()
    assert vr.check(str(path), str(STORED / "ring.toml"), jobs=1).volume == ring.volume
    with ThreadPoolExecutor(1) as pool:
        assert vr.check(certificate=loaded, problem=RING, executor=pool).volume == ring.volume
