"""The proof tree in each format, and the truth of what it prints."""

import json
import shutil
import subprocess
from collections import Counter
from functools import cache
from xml.etree import ElementTree

import networkx
import numpy as np
import pytest
from attrs import evolve
from explained import meets, outside_by_stages, range_of

import verirange as vr
from verirange.kernel.claims import Edges, Rule, Tree
from verirange.kernel.system import System
from verirange.model.labels import label
from verirange.report.proofs.edges import leaf_text

example = vr.Problem.example
PARTIAL = vr.Problem.trace(
    lambda x, y: (np.sqrt(x) + y, y * y), x=(-1, 1), y=(-1, 1), constraints={"low": "x + y <= 1"}
)
RESULTS = {
    "range": lambda: vr.range_of(example("arm2"), 0.05),
    "partial": lambda: vr.range_of(PARTIAL, 0.3, memory_limit=2),
    "disc": lambda: range_of("disc"),
    "kink": lambda: range_of("kink"),
    "stored": lambda: range_of("stored ring"),
    "robust": lambda: vr.range_of(example("drift"), 0.05),
    "bisection": lambda: vr.range_of(example("linear"), method="bisection", epsilon=0.5),
    "contains": lambda: vr.contains(example("drift"), [(0, 0.5), (0, 0.5)]),
    "missed": lambda: vr.contains(example("arm2"), [0, 0]),
    "within": lambda: vr.within(example("arm2"), {"x": (-4, "inf")}),
    "witness": lambda: vr.avoids(example("arm2"), {"x": (1, 2)}),
    "bounds": lambda: vr.bounds(example("shower"), 0.01),
    "stages": lambda: range_of("stages"),
    "outside": lambda: outside_by_stages("contains"),
    "bounds by stages": lambda: outside_by_stages("bounds"),
    "rank": lambda: vr.rank([[2, (0, 1)], [(-1, 1), 3]]),
}


@cache
def result_of(name):
    return RESULTS[name]()


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize("name", RESULTS)
def test_every_format_holds_the_same_tree(name):
    result = result_of(name)
    graph, record = result.graph(), strict_json(result.export("json"))
    assert networkx.is_arborescence(graph)
    assert [node["id"] for node in record["nodes"]] == list(graph)
    assert {(node["parent"], node["id"]) for node in record["nodes"][1:]} == set(graph.edges)
    counts = Counter(rule for _, rule in graph.nodes(data="rule"))
    assert {rule: counts[rule] for rule in result.rules} == result.rules == record["rules"]
    text, dot = result.export("text"), result.export("dot")
    assert text.startswith(result.statement) and dot.count('" -> "') == len(graph) - 1
    for line, node in zip(text.splitlines()[-len(graph) :], record["nodes"], strict=True):
        depth = node["depth"]
        indent = "  " * depth if depth <= 32 else f"{'  ' * 32}[depth {depth}] "
        assert line.startswith(f"{indent}{node['id']} ({node['rule']})")
        assert line.endswith(node["conclusion"])


@pytest.mark.parametrize("depth", [0, 3, 6])
def test_a_depth_limit_says_what_it_leaves_out(depth):
    result = result_of("range")
    whole, part = result.graph(), result.graph(depth=depth)
    assert set(part) == {name for name, level in whole.nodes(data="depth") if level <= depth}
    for name, node in part.nodes.items():
        below = len(networkx.descendants(whole, name))
        assert node["omitted"] == (below if node["depth"] == depth else 0)
    left_out = len(whole) - len(part)
    assert strict_json(result.export("json", depth=depth))["omitted"] == left_out
    for form in ("text", "dot"):
        assert f"leaves out {left_out:,} of {len(whole):,} nodes" in result.export(
            form, depth=depth
        )


def test_what_is_printed_of_a_cover_is_true_of_the_arm():
    rng = np.random.default_rng(0)
    covers = [node for node in result_of("range").graph().nodes.values() if node["rule"] == "cover"]
    assert covers
    for node in covers:
        a, b = (rng.uniform(*node["box"][name]) for name in "ab")
        x, y = 2 * np.cos(a) + 1.5 * np.cos(a + b), 2 * np.sin(a) + 1.5 * np.sin(a + b)
        assert meets(node["conclusion"], x=x, y=y) and not meets(node["conclusion"], x=9, y=0)


def walls_of(result):
    return [node for node in result.graph().nodes.values() if node["rule"] == "wall"]


def test_what_is_printed_of_an_edge_is_true_of_the_circle():
    angles, tested = np.linspace(0, 2 * np.pi, 500), 0
    for node in walls_of(result_of("disc")):
        assert node["conclusion"].startswith("where the constraint round is met with equality, ")
        (left, right), (bottom, top) = node["box"].values()
        for x, y in zip(np.cos(angles), np.sin(angles), strict=True):
            if left <= x <= right and bottom <= y <= top:
                assert meets(node["conclusion"], f0=x, f1=y)
                assert not meets(node["conclusion"], f0=0.9 * x, f1=0.9 * y)
                tested += 1
    assert tested > 400


def test_a_wall_names_its_kink():
    walls = walls_of(result_of("kink"))
    start = "where k = 0, in which k is x + y/3, every image has "
    assert walls and all(node["conclusion"].startswith(start) for node in walls)


REGULAR = "∂f/∂x is regular"
KINK = " on both branches of the kink at k = 0, where k is x - y"
INTERIOR = "no image of an input that meets the constraints is a boundary point"


@pytest.mark.parametrize(
    ("has_kink", "pivots", "walled", "text"),
    [
        (False, (0, -1, -1), [0], f"{REGULAR}, so with x off the limits, {INTERIOR}, except "
         "perhaps where the constraint low is met with equality"),
        (False, (0, 1, -1), [], "∂(f, low)/∂(x, y) is regular, so with (x, y) off the limits and "
         f"low held fixed, {INTERIOR}"),
        (True, (0, -1, -1), [], f"{REGULAR}, with one sign,{KINK}, so with x off the limits, "
         f"{INTERIOR}"),
        (True, (0, -1, 1), [], f"∂(f, k)/∂(x, y) is regular{KINK}, so with (x, y) off the limits "
         f"and k held fixed, {INTERIOR}"),
        (True, (0, -1, -1), [1, 0], f"{REGULAR}{KINK}, so with x off the limits, {INTERIOR}, "
         "except perhaps where the constraint low is met with equality or k = 0"),
    ],
)  # fmt: skip
def test_an_edge_says_what_is_held_and_what_has_a_wall(has_kink, pivots, walled, text):
    limits = {"x": (0, 1), "y": (0, 1)}
    problem = vr.Problem.trace(
        lambda x, y: np.maximum(x, y), limits, constraints={"low": "x + y <= 1"}
    )
    operations = [node.op for node in System.of(problem, [0]).graph.nodes]
    kink = operations.index("max") if has_kink else -1
    edges = Edges([kink], [pivots], [0] * len(walled), walled, [], [])
    assert leaf_text(problem, (0,), edges, 0, list(range(len(walled)))) == text


def test_a_tile_is_printed_rounded_inward():
    assert range_of("tile").graph().nodes["sheet 0, tile 0"]["conclusion"] == (
        "every point is reached that has f0 + 0.25·f1 ∈ [-0.6666666, 0.6666666] "
        "and -0.25·f0 + f1 ∈ [-0.6666666, 0.6666666]"
    )


def test_a_constraint_is_called_by_its_name():
    problem = vr.Problem.trace(lambda x: x, x=(0, 1), constraints={"far": "x >= 2"})
    assert "no input meets the constraint far" in vr.range_of(problem).export()


def test_a_deep_tree_needs_no_recursion():
    certificate = vr.avoids(vr.Problem.trace(lambda x: x, x=(0, 1)), [(2, 3)]).certificate
    [exclusion], depth = certificate.claim.exclusions, 3000
    [miss] = exclusion.misses
    rules = [Rule.SPLIT, *[Rule.COVER, Rule.SPLIT] * (depth - 1), Rule.COVER, Rule.COVER]
    cover = evolve(
        miss.cover,
        tree=Tree(rules, [0] * depth, np.arange(depth) / depth),
        normals=np.zeros((depth + 1, 0, 1)),
        offsets=np.tile([-0.5, 1.5], (depth + 1, 1, 1)),
    )
    exclusion = evolve(exclusion, misses=(evolve(miss, cover=cover),))
    result = vr.check(evolve(certificate, claim=evolve(certificate.claim, exclusions=(exclusion,))))
    assert strict_json(result.export("json"))["nodes"][-1]["depth"] == depth + 3
    last = result.export("text").splitlines()[-1]
    assert f"[depth {depth + 3}]" in last and len(last) < 200


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz's dot is not on PATH")
def test_names_stay_text_in_dot():
    name = 'a"]; \\N <b>&amp; \\'
    problem = vr.Problem.trace(lambda x: x, x=(0, 1), outputs=[name])
    source = vr.range_of(problem).export("dot").encode()
    drawn = subprocess.run(["dot", "-Tsvg"], input=source, capture_output=True, check=True)
    texts = [node.text for node in ElementTree.fromstring(drawn.stdout).findall(".//{*}text")]
    assert any(text.startswith(f"every image has {label(name)} ") for text in texts)


@pytest.mark.parametrize(
    ("form", "depth", "message"),
    [("htm", None, "did you mean 'html'"), ("text", -1, "depth"), ("json", 1.5, "depth")],
)
def test_bad_arguments_are_named(form, depth, message):
    with pytest.raises(vr.InputError, match=message):
        result_of("rank").export(form, depth=depth)
