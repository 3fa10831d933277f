"""The exported page, in headless Chromium with no network."""

import shutil

import attrs
import numpy as np
import pytest
from explained import RANGES, across_the_boundary, outside_by_stages, points_of, range_of

import verirange as vr
from verirange.model.labels import label
from verirange.report.pictures import plots

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
ASK = """points => points.map(point => {
    document.querySelectorAll("input").forEach((input, i) => input.value = point[i]);
    document.querySelector("form").requestSubmit();
    return [...document.querySelectorAll("#explanation p")].map(line => line.textContent);
})"""


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("chromium is not on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page. It may log no error, and may ask for nothing but itself."""
    page, troubles, file = browser.new_page(offline=True), [], tmp_path / "proof.html"
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("console", lambda message: troubles.append(message.text))
    page.on("request", lambda x: x.url.startswith(("file:", "data:")) or troubles.append(x.url))

    def show(html):
        file.write_text(html, encoding="utf-8")
        page.goto(file.as_uri())
        page.wait_for_selector(".row")
        return page

    yield show
    page.close()
    assert troubles == []


def typed_point(page):
    return [float(field.input_value()) for field in page.locator("input").all()]


@pytest.mark.parametrize("name", RANGES)
def test_the_page_explains_points_as_python_does(show, name):
    result = range_of(name)
    points = points_of(result, 6) + across_the_boundary(result, 4)
    for point, lines in zip(points, show(result.export("html")).evaluate(ASK, points), strict=True):
        assert lines[0].endswith(f" is {result.classify(point)}.")
        assert lines[1:] == [line.strip() for line in result.explain(point).splitlines()[1:]]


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
