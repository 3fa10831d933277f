"""What a user may choose of a plot, and how its words and scales read."""

import re
import warnings
from functools import cache

import matplotlib
import numpy as np
import pytest
from matplotlib.text import Text
from test_plots import arm, axes, block, legend_of, painted, pixels, seen

import verirange as vr
from verirange.report.pictures import paint, plots
from verirange.report.pictures.scales import to_scale


def texts_of(result):
    figure = plots.figure_of(result._picture())
    return [text.get_text() for text in figure.findobj(Text)]


@cache
def refuted():
    return vr.contains(arm().problem, [(2, 5), (1, 2)])


@pytest.mark.parametrize(
    ("names", "frame", "alike"),
    [
        (("flow", "temp"), [(2, 20), (65, 115)], False),
        (("flow", "temp"), [(10, 20), (70, 80)], False),
        (("x", "y"), [(2, 20), (65, 115)], True),
        (("tip_x", "tip_z"), [(0, 3), (5, 6)], True),
        (("X (m)", "Y (m)"), [(0, 3), (5, 6)], True),
        (("yield", "x"), [(0, 3), (5, 6)], False),
        (("x", "y"), [(0, 100), (0, 1)], False),
        (("f0", "f1"), [(-2, 3), (-3, 3)], True),
        (("f0", "f1"), [(0, 1), (0, 5)], False),
    ],
)
def test_only_axes_that_are_alike_share_a_scale(names, frame, alike):
    assert to_scale(names, np.array(frame, dtype=float)) == alike


def test_flow_against_temperature_fills_the_figure():
    figure = plots.figure_of(vr.range_of(vr.Problem.example("shower"), 0.05)._picture())
    figure.draw_without_rendering()
    assert figure.axes[0].get_position().width > 0.8
    assert plots.figure_of(arm()._picture()).axes[0].get_aspect() == 1


def test_colours_can_be_chosen():
    colors = {"inner": "green", "outside": (1, 1, 0), "target": "red"}
    arm().plot(ax := axes(), answer=refuted(), colors=colors)
    assert ax.lines[0].get_markerfacecolor() == "#008000ff"
    assert ax.patches[0].get_edgecolor() == (1, 0, 0, 1)
    image = pixels(ax.figure)
    assert all(painted(image, paint.Ink(x, "")).mean() > 0.1 for x in ("green", "yellow"))
    assert not painted(image, paint.INNER).any()
    vr.bounds(block(2).problem).plot(ax := axes(), colors={"spanned": "green"})
    assert painted(pixels(ax.figure), paint.Ink("green", "")).mean() > 0.1


def test_outputs_can_be_chosen_and_ordered():
    arm().plot(ax := axes(), outputs="y,x")
    ax.get_legend().remove()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("y", "x")
    assert seen(ax, [(2.5, -1), (-1.5, -1.5), (-1, 2.5)]) == ["inside", "outside", "inside"]
    block(4).plot(ax := axes(), outputs=["f3", "f0"], at={"f1": 0.25})
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("f3", "f0")
    assert ax.get_title() == "f1 = 0.25, f2 = 1.5" and seen(ax, [(3, 0.3)]) == ["inside"]


def test_bounds_and_answers_draw_the_outputs_that_are_chosen():
    vr.bounds(block(3).problem).plot(ax := axes(), outputs="f2,f0")
    assert [label.get_text() for label in ax.get_yticklabels()] == ["f2", "f0"]
    assert [text.get_text() for text in ax.texts][1::2] == ["greatest: 3", "greatest: 1"]
    vr.within(block(3).problem, {"f2": (-1, 2)}).plot(ax := axes(), outputs="f2,f1")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("f2", "f1")
    assert ax.patches[0].get_bbox().intervalx.tolist() == [-1, 2]
    assert legend_of(ax.get_legend())[3:] == ["target", "witness"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"colors": "red"}, "colors: map parts to colours"),
        ({"colors": {"iner": "red"}}, "did you mean 'inner'"),
        ({"colors": {"inner": "reddish"}}, "inner needs a matplotlib colour"),
        ({"outputs": "x,q"}, "outputs: unknown output 'q'"),
        ({"outputs": "x,x"}, "named twice"),
        ({"outputs": "x", "at": {"x": 1}}, "'x' cannot be drawn; choose from y"),
    ],
)
def test_a_bad_choice_is_named(options, message):
    with pytest.raises(vr.InputError, match=message):
        arm().plot(axes(), **options)


def test_numbers_have_few_digits_and_are_rounded_outward():
    bounds = vr.bounds(vr.Problem.trace(lambda x: (np.sin(x), 1e6 + x), x=(0.5, 1)))
    extremes = [text for text in texts_of(bounds) if re.match("least:|greatest:", text)]
    assert extremes[:2] == ["least: 0.4794 to 0.4795", "greatest: 0.8414 to 0.8415"]
    assert "1000000.5" in extremes[2]
    lo, hi = map(float, re.search(r"\[(.{1,5}), (.{1,5})\]", arm()._picture().title).groups())
    assert lo <= arm().volume.lo <= arm().volume.hi <= hi
    block(3).plot(ax := axes(), at={"f2": 1 / 3})
    assert ax.get_title() == "f2 ≈ 0.3333"


def test_no_picture_says_inf():
    pole = vr.Problem.trace(lambda x: 1 / x, x=(0, 1))
    for result in (vr.bounds(pole, time_limit=0.2), vr.range_of(pole, time_limit=0.2)):
        words = " ".join(texts_of(result))
        assert "∞" in words and not re.search(r"\b(inf|sup)\b", words)


@pytest.mark.parametrize("font", ["DejaVu Sans", "cmss10"])
def test_no_name_gives_a_font_warning(font):
    names = ["温度", "a, b: ก", "θ𝔸"]
    problem = vr.Problem.trace(lambda q: tuple(q), q=[(0, 1)] * 3, outputs=names)
    settings = {"font.family": font, "axes.unicode_minus": False}
    with warnings.catch_warnings(action="error"), matplotlib.rc_context(settings):
        for result, at in (
            (vr.bounds(problem), {}),
            (vr.range_of(problem), {"at": {"θ𝔸": 1 / 3}}),
        ):
            assert plots.rendered(plots.figure_of(result._picture(**at)), dpi=30)
    assert paint.short("θ𝔸") == "θ𝔸"
