"""Pictures, judged by their pixels."""

import io
import pickle
import subprocess
import sys
from functools import cache, partial

import matplotlib
import numpy as np
import pytest
from explained import DISC, range_of
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.image import imread

import verirange as vr
from verirange.cli import main
from verirange.report.pictures import paint, plots
from verirange.report.pictures.pixels import coverage
from verirange.report.pictures.shapes import Boxes
from verirange.report.pictures.surfaces import surface

INKS = {"inside": paint.INNER, "undecided": paint.UNDECIDED, "outside": paint.OUTSIDE}
EVERYWHERE = np.array([[-np.inf, np.inf]] * 2)
NO_BOXES = np.zeros((0, 2, 2))


@cache
def arm():
    return vr.range_of(vr.Problem.example("arm2"), 0.05)


@cache
def block(outputs):
    """The box [0, 1] × [0, 2] × …"""
    limits = {f"x{i}": (0, i + 1) for i in range(outputs)}
    return vr.range_of(vr.Problem.trace(lambda **x: tuple(x.values()), limits), 0.6)


def axes(**options):
    return FigureCanvasAgg(Figure(figsize=(4, 4), dpi=100)).figure.add_subplot(**options)


def pixels(figure):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255


def painted(image, ink, tolerance=0.01):
    return abs(image - to_rgb(ink.colour)).max(axis=-1) < tolerance


def seen(ax, points):
    """The colour at each point, as the word that classify has for it."""
    image = pixels(ax.figure)
    x, y = ax.transData.transform(points).astype(int).T
    return np.select([painted(image[y, x], ink) for ink in INKS.values()], list(INKS), "").tolist()


def boxes_drawn(inner, undecided):
    ax = axes(xlim=(0, 1), ylim=(0, 1))
    ax.add_artist(paint.Sets(Boxes(np.array(inner), np.array(undecided)), EVERYWHERE))
    return ax


def legend_of(owner):
    return [text.get_text() for text in owner.get_texts()]


def test_coverage_is_the_exact_share_of_each_pixel():
    found = coverage(np.array([[[0.5, 2.25], [-7.0, 1.5]]]), (3, 2))
    assert found == pytest.approx(np.outer([0.5, 1, 0.25], [1, 0.5]))


def test_colours_agree_with_classify():
    figure = plots.figure_of(arm()._picture())
    points = np.random.default_rng(0).uniform([-2.2, -3], [3.4, 3.4], (400, 2))
    around = arm().classify(points[:, None] + np.mgrid[-4:5, -4:5].reshape(2, -1).T / 100)
    clear = (around == around[:, :1]).all(axis=1)
    assert set(around[clear, 0]) >= {"inside", "outside"}
    assert np.mean(seen(figure.axes[0], points[clear]) == around[clear, 0]) > 0.99
    assert legend_of(figure.legends[0]) == [ink.label for ink in INKS.values()]


def test_a_million_cells_leave_no_seam():
    cuts = np.linspace(0, 1, 1001)
    sides = np.column_stack([cuts[:-1], cuts[1:]])
    cells = np.stack([np.repeat(sides, 1000, axis=0), np.tile(sides, (1000, 1))], axis=1)
    figure = boxes_drawn(cells, NO_BOXES).figure
    assert painted(pixels(figure)[50:345, 55:355], paint.INNER).all()
    drawing = plots.rendered(figure, "svg", 72)
    assert drawing.count(b"<image") == 1 and len(drawing) < 100_000


def test_a_thin_band_and_a_thin_strip_stay_visible():
    band = boxes_drawn([[[0, 0.5], [0, 1]]], [[[0.5, 0.5 + 1e-9], [0, 1]]])
    assert painted(pixels(band.figure), paint.UNDECIDED, 0.5)[50:345, 200:210].any(axis=1).all()
    strip = boxes_drawn([[[0.5, 0.5001], [0, 1]]], [[[0.5001, 0.500101], [0, 1]]])
    assert painted(pixels(strip.figure), paint.INNER, 0.5)[50:345, 200:210].any(axis=1).all()


def test_a_closer_view_is_painted_afresh():
    ax = boxes_drawn([[[0, 0.5], [0, 1]]], [[[0.5, 0.5 + 1e-6], [0, 1]]])
    ax.set_xlim(0.5 + 2e-6, 0.5 - 1e-6)
    assert seen(ax, [(0.5 + x * 1e-6, 0.5) for x in (-0.5, 0.5, 1.5)]) == list(INKS)


def agrees_where_clear(result, ax, at=()):
    """The words that `classify` has for pixels with no other word near; all are so painted."""
    ax.get_legend().remove()
    spots = np.random.default_rng(0).integers((60, 55), (350, 340), (300, 1, 2)) + 0.5
    near = spots + np.mgrid[-3:3.1:0.5, -3:3.1:0.5].reshape(2, -1).T
    points = ax.transData.inverted().transform(near.reshape(-1, 2)).reshape(near.shape)
    words = result.classify(np.insert(points, 2, at, axis=2) if at else points)
    clear = (words == words[:, :1]).all(axis=1)
    assert seen(ax, points[clear, near.shape[1] // 2]) == words[clear, 0].tolist()
    return set(words[clear, 0])


def test_a_close_view_shows_the_true_band_of_cut_cells():
    result = vr.range_of(DISC, 1e-4)
    result.plot(ax := axes())
    radii = 1 + np.linspace(-1e-3, 1e-3, 20_001)
    band = radii[result.classify(np.outer(radii, (0.6, 0.8))) == "undecided"]
    reach = 2 * np.ptp(band)
    ax.set(xlim=(0.6 - reach, 0.6 + reach), ylim=(0.8 + reach, 0.8 - reach))
    assert agrees_where_clear(result, ax) == set(INKS)


def test_a_slice_of_cut_cells_agrees_with_classify():
    limits = dict.fromkeys("xyz", (-2, 2))
    ball = vr.Problem.trace(lambda x, y, z: (x, y, z), limits, constraints="x^2 + y^2 + z^2 <= 1")
    result = vr.range_of(ball, 0.2)
    result.plot(ax := axes(), at={"f2": 0.6})
    assert agrees_where_clear(result, ax, at=0.6) >= {"inside", "outside"}


@pytest.mark.parametrize("name", ["two slabs", "stored ring"])
def test_coarse_cells_and_rows_agree_with_classify(name):
    range_of(name).plot(ax := axes())
    ax.set(xlim=(-0.5, 3.3), ylim=(-0.5, 1.5))
    assert agrees_where_clear(range_of(name), ax) >= {"inside", "outside"}


def test_nothing_is_claimed_beyond_the_window():
    ax = axes()
    vr.range_of(arm().problem, 0.1, window={"x": (0, 3)}).plot(ax)
    assert ax.get_xlim() == (0, 3)
    ax.set_xlim(-3, 3)
    ax.get_legend().remove()
    assert seen(ax, [(-1, 2), (1, 2), (0.3, 0)]) == ["", "inside", "outside"]


def test_one_output_is_a_bar():
    problem = vr.Problem.trace(lambda x: x, x=(-2, 2), constraints="x^2 >= 1")
    ax = axes()
    assert vr.range_of(problem, 0.05).plot(ax) is ax.figure
    assert seen(ax, [(-1.5, 0.5), (0, 0.5), (1.5, 0.5)]) == ["inside", "outside", "inside"]


def test_three_outputs_have_a_surface_and_three_slices():
    figure = plots.figure_of(block(3)._picture())
    solid, *planes = figure.axes
    assert [solid.get_xlabel(), solid.get_ylabel(), solid.get_zlabel()] == ["f0", "f1", "f2"]
    assert len(solid.collections) == 2
    assert [ax.get_title() for ax in planes] == ["f2 = 1.5", "f1 = 1", "f0 = 0.5"]
    assert seen(planes[0], [(0.5, 1)]) == ["inside"]


def test_a_surface_lies_on_its_set_and_faces_outward():
    radius = np.linalg.norm(np.mgrid[:30, :30, :30] + 0.5 - 15, axis=0)
    squares, normals = surface(np.clip(10.5 - radius, 0, 1))
    assert np.linalg.norm(squares - 15, axis=2) == pytest.approx(10, abs=0.4)
    assert ((squares.mean(axis=1) - 15) * normals).sum(axis=1).min() > 9


def test_four_outputs_have_a_slice_for_each_pair():
    figure = plots.figure_of(block(4)._picture())
    assert len({(ax.get_xlabel(), ax.get_ylabel()) for ax in figure.axes}) == 6


def test_a_slice_is_taken_where_asked():
    ax = axes()
    block(3).plot(ax, at={"f1": 1})
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title()) == ("f0", "f2", "f1 = 1")
    assert seen(ax, [(0.5, 1.5)]) == ["inside"]
    block(3).plot(ax := axes(), at={"f1": 7})
    assert seen(ax, [(0.5, 1)]) == ["outside"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": {"z": 0}}, "unknown output 'z'"),
        ({"at": {"x": np.nan}}, "finite number"),
        ({"at": {"x": 0, "y": 0}}, "one output free"),
        ({"at": 0.5}, "map outputs to values"),
        ({"answer": "yes"}, "same problem"),
        ({"ax": [axes()]}, "one matplotlib Axes"),
        ({"ax": axes(projection="3d")}, "three free outputs"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(vr.InputError, match=message):
        arm().plot(**options)


@pytest.mark.parametrize(
    ("f", "constraint", "ink"),
    [
        (lambda x, y: (x, y), "x >= 5", paint.OUTSIDE),
        (lambda x, y: (1 / (x - 0.5), y), "x <= 5", paint.UNDECIDED),
        (lambda x, y: (x, 0 * y + 3), "x <= 5", paint.UNDECIDED),
        (lambda x, y: (1e-9 * x, 1e9 + y), "x <= 5", paint.INNER),
    ],
    ids=["empty", "unbounded", "flat", "badly scaled"],
)
def test_odd_ranges_are_drawn(f, constraint, ink):
    problem = vr.Problem.trace(f, x=(-1, 1), y=(0, 1), constraints=constraint)
    result = vr.range_of(problem, 0.2, outputs="f0,f1")
    result.plot(ax := axes())
    ax.get_legend().remove()
    assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all()
    assert painted(pixels(ax.figure)[50:345, 55:355], ink, 0.5).sum() > 200
    assert bool(ax.texts) == (not len(result.outer))


def test_an_answer_shows_its_target_and_witness():
    answer = vr.contains(arm().problem, [(2, 5), (1, 2)])
    answer.plot(ax := axes())
    [target], witness = ax.patches, ax.lines[-1]
    assert target.get_bbox().extents.tolist() == [2, 1, 5, 2] and ax.get_xlim()[1] > 5
    assert witness.get_xydata()[0] == pytest.approx([x.lo for x in answer.witness.outputs.values()])
    assert legend_of(ax.get_legend())[3:] == ["target", "witness"]


def test_slices_pass_through_the_witness():
    answer = vr.within(block(3).problem, {"f2": (0, 2)})
    block(3).plot(ax := axes(), answer=answer)
    assert float(ax.get_title().removeprefix("f2 = ")) > 2
    block(3).plot(solid := axes(projection="3d"), answer=answer)
    assert {"target", "witness"} <= set(legend_of(solid.get_legend()))


def test_bounds_do_not_claim_the_values_between():
    figure = plots.figure_of(
        vr.bounds(vr.Problem.trace(lambda x: (x, 1e6 * x), x=(1, 2)))._picture()
    )
    image = pixels(figure)
    assert painted(image, paint.SPANNED).any() and not painted(image, paint.INNER).any()
    assert [text.get_text() for text in figure.axes[0].texts] == ["least: 1", "greatest: 2"]


def test_bounds_of_an_empty_range_have_no_bar():
    problem = vr.Problem.trace(lambda x: x, x=(0, 1), constraints="x >= 2")
    vr.bounds(problem).plot(ax := axes())
    assert [text.get_text() for text in ax.texts] == ["empty"]
    assert seen(ax, [(0, 0.2)]) == ["outside"]


def test_names_are_not_read_as_mathematics():
    names = ["$\\unknown{$", "$x_1$"]
    problem = vr.Problem.trace(lambda x, y: (x, y), x=(0, 1), y=(0, 1), outputs=names)
    for result in (vr.range_of(problem), vr.bounds(problem)):
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            drawing = plots.rendered(plots.figure_of(result._picture()), "svg", 30).decode()
        assert all(f">{name}</text>" in drawing for name in names)


@pytest.mark.parametrize(
    ("name", "start"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_a_picture_is_saved_in_the_format_of_its_name(tmp_path, name, start):
    plots.save_picture(arm()._picture(), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_an_unknown_ending_writes_nothing(tmp_path):
    with pytest.raises(vr.InputError, match=r"must end in \.png"):
        plots.save_picture(arm()._picture(), tmp_path / "a.bmp")
    assert not list(tmp_path.iterdir())


def test_a_notebook_gets_a_picture_and_a_figure_can_be_pickled():
    assert painted(imread(io.BytesIO(arm()._repr_png_()))[..., :3], paint.INNER).mean() > 0.1
    figure = pickle.loads(pickle.dumps(plots.figure_of(arm()._picture())))
    assert seen(figure.axes[0], [(2, 2)]) == ["inside"]


def test_only_plot_uses_pyplot_and_no_setting_changes(tmp_path):
    script = """
import sys
import verirange as vr
result = vr.range_of(vr.Problem.example("linear"))
result.export("text"), result.explain((0, 0))
assert not {"matplotlib", "networkx"} & sys.modules.keys()
import matplotlib
from verirange.report.pictures.plots import save_picture
matplotlib.use("pdf")
settings = dict(matplotlib.rcParams)
save_picture(result._picture(), sys.argv[1])
assert "matplotlib.pyplot" not in sys.modules
figure = result.plot()
assert sys.modules["matplotlib.pyplot"].gcf() is figure and settings == dict(matplotlib.rcParams)
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "a.png"]).returncode == 0


def shifted_block(outputs):
    """The unit box, moved along its first axis by a disturbance."""
    return vr.Problem.trace(
        lambda q, w: (q[0] + w, *q[1:]), q=[(0, 1)] * outputs, disturbances={"w": (0, 0.25)}
    )


@pytest.mark.parametrize("outputs", [1, 3, 4, 9])
@pytest.mark.parametrize(
    ("ask", "ends", "verdict"),
    [
        (vr.within, ("-inf", 2), "proved"),
        (vr.avoids, (0.5, 0.75), "refuted"),
        (partial(vr.within, time_limit=1e-9), (0.25, 1), "undecided"),
    ],
    ids=["proved", "refuted", "undecided"],
)
def test_a_partial_target_under_disturbances_is_drawn(outputs, ask, ends, verdict):
    problem = shifted_block(outputs)
    answer = ask(problem, {problem.outputs[0]: ends})
    assert answer.verdict == verdict
    ax = axes()
    answer.plot(ax, time_limit=0.3)
    assert ax.get_xlabel() == problem.outputs[0]
    assert "target" in legend_of(ax.get_legend())


def test_a_projection_under_disturbances_claims_no_inner_point():
    ax = axes()
    vr.within(shifted_block(4), {"f0": (-1, 2), "f1": (-1, 2)}).plot(ax)
    ax.get_legend().remove()
    for patch in ax.patches:
        patch.remove()
    assert seen(ax, [(0.1, 0.5), (1.6, 0.5)]) == ["undecided", "outside"]


def test_the_command_draws_three_outputs_under_disturbances(tmp_path):
    (file := tmp_path / "p.toml").write_text(
        "variables = {a = [0, 1], b = [0, 1], c = [0, 1]}\ndisturbances.w = [0, 0.25]\n"
        "outputs = {x = 'a + w', y = 'b', z = 'c'}"
    )
    picture = tmp_path / "p.png"
    assert main(["within", str(file), "--target", "x=[-inf,2]", "--plot", str(picture)]) == 0
    assert picture.read_bytes().startswith(b"\x89PNG")
