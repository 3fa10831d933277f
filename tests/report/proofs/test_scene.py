"""A range of three outputs in the page and in a notebook: turned, cut open and asked about."""

import io

import numpy as np
import pytest
from browsing import ASK, assert_explains_as_python, typed_point
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from solids import solid

import verirange as vr
from verirange.model.labels import label
from verirange.report.pictures import paint
from verirange.report.proofs import viewer

DRAWN = "#solid[aria-busy=false]"

pytest.importorskip("plotly", reason="the extra [viewer] is not installed")


def image_of(page, selector):
    page.wait_for_selector(DRAWN)
    return imread(io.BytesIO(page.locator(selector).screenshot()))[..., :3]


def blue(image):
    return image[..., 2] > image[..., 0] + 0.15


def test_the_scene_turns_shows_a_hole_opens_and_answers_clicks(show):
    result = solid("cut cells")  # 1 ≤ x² + y² ≤ 4, 0 ≤ z ≤ 1
    page = show(result.export("html"), DRAWN)
    box = page.locator("#space").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y - 100)
    page.mouse.down()
    page.mouse.move(x, y + 200, steps=3)  # until it is seen from above
    page.mouse.up()
    page.mouse.move(0, 0)
    assert not page.locator("#decision").is_visible()
    whole = blue(image_of(page, "#space"))
    row, column = np.array(whole.shape) // 2
    across, down = (np.flatnonzero(np.diff(line)) for line in (whole[row], whole[:, column]))
    assert len(across) == 4 and across[1] < column - 20 and column + 20 < across[2]
    assert down - row == pytest.approx(across - column, abs=15)

    page.mouse.move(box["x"] + across[:2].mean(), y, steps=2)
    page.wait_for_selector(".hovertext")
    page.mouse.down()
    page.mouse.up()
    *place, height = typed_point(page)
    assert (np.hypot(*place), height) == pytest.approx((1.5, 1), abs=0.25)
    assert page.inner_text("#explanation p").endswith(" is inside.")

    page.mouse.move(0, 0)
    page.fill("#level", "0.5")
    one = blue(image_of(page, "#space"))
    page.check("#other")
    other = blue(image_of(page, "#space"))
    assert one.sum() == pytest.approx(whole.sum() / 2, rel=0.1)
    assert ((one ^ other) != whole).sum() < 0.05 * whole.sum()
    assert_explains_as_python(page, result)


@pytest.mark.parametrize("name", ["stages", "version 1"])
def test_without_the_library_the_slice_and_the_form_still_answer(show, monkeypatch, name):
    monkeypatch.setattr(viewer, "has_scenes", lambda: False)
    result = solid(name)
    page = show(result.export("html"), DRAWN)
    assert "verirange[viewer]" in page.inner_text("#solid") and result._repr_html_() is None
    assert page.locator("#picture").is_visible() and not page.locator("#open").is_visible()
    assert_explains_as_python(page, result)


def test_a_notebook_gets_a_frame_whose_slice_agrees_with_classify(show):
    result = solid("window")
    page = show(result._repr_html_(), "iframe")
    frame = page.frames[1]
    frame.wait_for_selector(DRAWN)
    frame.select_option("#axis", "2")
    frame.fill("#level", "0.6")
    assert blue(image_of(frame, "#space")).mean() > 0.01
    image, verdicts = image_of(frame, "#slice"), []
    height, width, _ = image.shape
    for x, y in ((0.1, 0.5), (0.45, 0.5), (0.9, 0.2)):
        frame.click("#slice", position={"x": x * width, "y": y * height})
        verdicts.append(result.classify(typed_point(frame)))
        assert frame.inner_text("#explanation p").endswith(f" is {verdicts[-1]}.")
        ink = paint.INNER if verdicts[-1] == "inside" else paint.OUTSIDE
        assert image[int(y * height), int(x * width)] == pytest.approx(to_rgb(ink.colour), abs=0.01)
    assert verdicts == ["outside", "inside", "outside"]


def test_an_unbounded_range_is_shown_and_its_names_stay_text(show):
    names = ["</script><i>$title", "Infinity", '"><a href="x">b</a>']
    problem = vr.Problem.trace(lambda q: (1 / q[0], *q[1:]), q=[(0, 1)] * 3, outputs=names)
    result = vr.range_of(problem, 0.5, time_limit=0.3)
    frame = show(result._repr_html_(), "iframe").frames[1]
    frame.wait_for_selector(DRAWN)
    [lines] = frame.evaluate(ASK, [(2, 5, 0.5)])
    first, second, third = map(label, names)
    assert lines == [f"{first} = 2, {second} = 5, {third} = 0.5 is outside."]
    assert frame.locator("i, a").count() == 0


def test_only_three_outputs_get_a_frame():
    assert vr.range_of(vr.Problem.example("linear"))._repr_html_() is None
