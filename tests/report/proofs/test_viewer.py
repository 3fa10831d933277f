"""The exported page, in headless Chromium with no network."""

import re

import attrs
import numpy as np
import pytest
from browsing import ASK, assert_explains_as_python, typed_point
from explained import RANGES, RING, outside_by_stages, range_of

import verirange as vr
from verirange.kernel.claims import Rule
from verirange.model.labels import label
from verirange.report.pictures import plots
from verirange.report.proofs.legend import MEANINGS
from verirange.report.proofs.proof import _MATRIX_RULES


@pytest.mark.parametrize("name", RANGES)
def test_the_page_explains_points_as_python_does(show, name):
    result = range_of(name)
    assert_explains_as_python(page := show(result.export("html")), result)
    rules = {rule for _, rule in result.graph().nodes(data="rule")}
    assert set(page.locator("#legend dt").all_inner_texts()) == rules


def test_a_click_finds_its_point_and_opens_the_step(show):
    result = range_of("ring")
    page, figure = show(result.export("html")), plots.figure_of(result._picture())
    figure.draw_without_rendering()
    size = page.locator("#picture").bounding_box()
    for point, rule in (((1.2, 0.9), "seed"), ((0.2, -0.3), "miss"), ((-1.9, 1.9), "sheet")):
        x, y = (figure.axes[0].transData - figure.transFigure).transform(point)
        page.click("#picture", position={"x": x * size["width"], "y": (1 - y) * size["height"]})
        assert typed_point(page) == pytest.approx(point, abs=0.03)
        assert result.classify(point) in page.inner_text("#explanation p")
        assert page.locator(".chosen .rule").inner_text() == rule
    before = typed_point(page)
    page.click("#loupe", position={"x": 170, "y": 10})
    assert np.subtract(typed_point(page), before) == pytest.approx([0.1, 0.1], abs=0.03)


def test_inputs_are_shown_only_for_the_point_that_they_are_proved_for(show):
    page = show(range_of("ring").export("html"))
    page.evaluate(ASK, [(1.23456, 0.9)])
    assert "Reached" not in page.inner_text("#explanation")
    page.click(".inputs a")
    x, y = typed_point(page)
    assert np.hypot(x - 1.23456, y - 0.9) < 0.5
    r, t = np.array(re.findall(r"\[(\S+), (\S+)\]", page.inner_text(".inputs")), dtype=float)
    assert np.array([r * np.cos(t), r * np.sin(t)]).T.ravel() == pytest.approx([x, y] * 2, abs=1e-9)
    page.evaluate(ASK, [(0, 0)])
    assert page.locator(".inputs").count() == 0

    answer = vr.contains(RING, (1.25, 0.5))
    assert show(answer.export("html")).inner_text("#inputs") == answer._evidence[0]


def test_fifty_thousand_steps_are_shown_a_batch_at_a_time(show):
    result = range_of("tile")
    theorem = result._proved
    [first] = theorem.claim.sheets
    columns = attrs.asdict(first.tiles)
    tiles = {name: np.repeat(column[:1], 50_000, axis=0) for name, column in columns.items()}
    tiles["offsets"][:-1] = -1  # so that only the last one holds the point
    first = attrs.evolve(first, tiles=type(first.tiles)(**tiles))
    theorem = attrs.evolve(theorem, claim=attrs.evolve(theorem.claim, sheets=(first,)))
    page = show(attrs.evolve(result, theorem=theorem).export("html"))
    assert "50,000" in page.inner_text("#rules") and page.locator(".row").count() < 50
    page.evaluate(ASK, [(0.3, 0.2)])
    assert page.inner_text(".chosen .name") == "sheet 0, tile 49999"
    page.get_by_role("button", name="49,800 more").click()
    assert page.locator("#tree .tile").count() == 300
    page.click("summary:has-text('sheet 0, tiles')")
    assert not page.locator(".chosen").is_visible()


def test_a_depth_limit_still_names_the_step(show):
    page = show(range_of("ring").export("html", depth=1))
    [lines] = page.evaluate(ASK, [(0, 0)])
    assert lines[-1] == "sheet 0, miss 0, which the depth limit leaves out"
    assert page.locator(".row").count() == 2


@pytest.mark.parametrize("prefix", ["", "range 0, "])
def test_each_stage_has_a_picture_that_leads_to_its_step(show, prefix):
    result = outside_by_stages("avoids") if prefix else range_of("stages")
    page, names = show(result.export("html")), [f"{prefix}stage {k}" for k in range(3)]
    assert page.locator("#states a").all_inner_texts() == names
    assert page.locator("#tree .start, #tree .stage").count() == 3
    page.locator("#states img").nth(1).click()
    assert page.inner_text(".chosen .name") == names[1]
    assert page.inner_text(".chosen .conclusion") == result.graph().nodes[names[1]]["conclusion"]


def test_every_rule_has_a_meaning():
    assert {rule.name.lower() for rule in Rule} | set(_MATRIX_RULES) <= MEANINGS.keys()


def test_names_stay_text(show):
    names = ["</script><i>$title", '"><img src=x> Infinity &lt;']
    problem = vr.Problem.trace(lambda x, y: (x, y), x=(0, 1), y=(0, 1), outputs=names)
    result = vr.range_of(problem)
    page = show(result.export("html"))
    [lines] = page.evaluate(ASK, [(0.5, 0.5)])
    assert lines[0] == f"{label(names[0])} = 0.5, {label(names[1])} = 0.5 is inside."
    assert page.text_content("#statement") == result.statement
    assert page.locator("i").count() == 0 and page.locator("img").count() == 1


@pytest.mark.parametrize(
    ("make", "pictures"),
    [
        (lambda: vr.within(vr.Problem.example("arm2"), {"x": (-4, "inf")}), 1),
        (lambda: vr.bounds(vr.Problem.example("shower"), 0.01), 1),
        (lambda: vr.rank([[2, 1], [0, 3]]), 0),
    ],
    ids=["query", "bounds", "rank"],
)
def test_other_claims_have_a_page(show, make, pictures):
    result = make()
    page = show(result.export("html"))
    assert page.text_content("#statement") == result.statement
    assert page.locator("#rules tr").count() == len(result.rules)
    assert page.locator("#picture").count() == pictures and not page.locator("form").is_visible()
    assert page.locator(".row").count() == len(result.graph(depth=1))
    assert not page.locator("#states").is_visible()
    assert page.locator("#legend dt").count() == len({x for _, x in result.graph().nodes("rule")})
