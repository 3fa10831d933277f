"""End to end, on generated problems: nothing that is proved is false.

The time limits only keep the runs short. Whatever a run has proved when it stops must be true.
"""

import math
import random
from fractions import Fraction
from itertools import product

import numpy as np
import oracle
import pytest
from drawing import MAX, examples, points, problem_of, rngs
from hypothesis import given
from hypothesis import strategies as st

import verirange as vr
from verirange import testing
from verirange.floats import evaluate

BRIEF = {"time_limit": 0.2}
KINDS = {
    "plain": {},
    "constrained": {"constraints": True},
    "disturbed": {"disturbances": True},
    "both": {"constraints": True, "disturbances": True},
    "implicit": {"equalities": True},
    "all three": {"constraints": True, "disturbances": True, "equalities": True},
}
every_kind = pytest.mark.parametrize("kind", KINDS)
undisturbed = st.booleans().flatmap(lambda flag: testing.problems(constraints=flag))


def rechecked(result):
    """What the certificate proves after a round trip through bytes: all that the run did."""
    again = vr.check(vr.Certificate.from_bytes(result.certificate.to_bytes()), result.problem)
    assert again.statement == result.statement
    return again


def some(boxes, rng, count=25):
    """A few of the boxes, with those that reach farthest each way among them."""
    flat = boxes.reshape(len(boxes), math.prod(boxes.shape[1:]))
    rows = rng.sample(range(len(boxes)), min(count, len(boxes)))
    return boxes[[*rows, *flat.argmin(axis=0), *flat.argmax(axis=0)] if rows else []]


def corners(box):
    return product(*box)


def holds(box, point):
    return all(lo <= y <= hi for y, (lo, hi) in zip(point, box, strict=True))


def sampled_images(problem, rng):
    return oracle.images(problem, points(oracle.limits(problem.variables), rng, 12))


def assert_in_outer_set(result, reached):
    outer = result.outer
    for point in reached:
        below, above = np.transpose([oracle.neighbours(y) for y in point])
        assert ((outer[..., 0] <= below) & (above <= outer[..., 1])).all(axis=1).any(), point
        assert (below != above).any() or result.classify([below]) != "outside", point


def exact_volume(boxes):
    solid = boxes[(boxes[..., 0] < boxes[..., 1]).all(axis=1)]
    if not np.isfinite(solid).all():
        return math.inf
    return sum(math.prod(Fraction(b) - Fraction(a) for a, b in box) for box in solid.tolist())


def assert_consistent(result, rng):
    """The boxes are disjoint, and agree with the volumes, the gap and `classify`.

    They follow the cut cells in steps, so they decide a little less, as the certificate says.
    """
    outer, (least, most) = result.outer, result.volume
    assert (outer[..., 0] <= outer[..., 1]).all() and 0 <= least <= most
    for box in some(outer, rng):
        common = np.maximum(outer[..., 0], box[:, 0]) < np.minimum(outer[..., 1], box[:, 1])
        assert common.all(axis=1).sum() <= 1
    if len(outer) < 5000:
        within, around = exact_volume(result.inner), exact_volume(outer)
        assert within <= most and least <= around
        if result.stopped == "gap" and within > 0:
            assert 1 - within / around <= result.certificate.claim.cuts.boxes_gap
    assert 0 <= result.gap <= 1
    for box in np.clip(some(outer, rng, 8), -MAX / 2, MAX / 2):
        nearby = [np.nextafter(box[:, 0], -MAX), np.nextafter(box[:, 1], MAX)]
        probes = np.array([box.mean(axis=1), *box.T, *nearby])
        for probe, word in zip(probes, result.classify(probes), strict=True):
            hosts = ((outer[..., 0] <= probe) & (probe <= outer[..., 1])).all(axis=1)
            assert word == "inside" or not hosts[: len(result.inner)].any(), probe
            assert word == "outside" or hosts.any(), probe


def assert_range_agrees(result, known, rng):
    assert result.volume.lo <= known.volume <= result.volume.hi
    assert_in_outer_set(result, known.points)
    for box in some(result.inner, rng).tolist():
        assert all(map(known.contains, corners(box))), box
    probes = [point for box in some(result.undecided, rng) for point in corners(box)]
    probes = np.clip(np.reshape(probes, (-1, len(result.outputs))), -MAX / 2, MAX / 2)
    between = [points(box, rng, 6) for box in some(result.undecided, rng).clip(-MAX, MAX).tolist()]
    between = np.array([point for own in between for point in own], dtype=float)
    nearby = [np.nextafter(probes, MAX), np.nextafter(probes, -MAX)]
    probes = np.concatenate([probes, *nearby, between.reshape(-1, len(result.outputs))])
    for probe, word in zip(probes.tolist(), result.classify(probes), strict=True):
        assert word == "undecided" or known.contains(probe) == (word == "inside"), probe


@every_kind
@examples(0.07)
@given(data=st.data(), rng=rngs)
def test_a_known_range_lies_between_the_inner_and_the_outer_set(kind, data, rng):
    known = data.draw(testing.known_ranges(**KINDS[kind]))
    result = vr.range_of(known.problem, 0.05, outputs=known.problem.outputs, **BRIEF)
    assert_range_agrees(result, known, rng)
    assert_consistent(result, rng)
    assert np.array_equal(rechecked(result).outer, result.outer)


@examples(0.04)
@given(testing.known_ranges(outputs=3), rngs)
def test_so_it_does_in_three_dimensions(known, rng):
    result = vr.range_of(known.problem, 0.3, outputs=known.problem.outputs, **BRIEF)
    assert_range_agrees(rechecked(result), known, rng)


@examples(0.12)
@given(st.booleans().flatmap(lambda flag: testing.known_ranges(constraints=flag)), rngs)
def test_so_it_does_with_bisection(known, rng):
    outputs = known.problem.outputs
    result = vr.range_of(known.problem, 0.2, outputs=outputs, method="bisection", **BRIEF)
    assert_range_agrees(rechecked(result), known, rng)
    assert_consistent(result, rng)


@st.composite
def targets(draw, reached):
    """Boxes with ends at, just beside or well away from values that the outputs take."""
    box = []
    for values in zip(*reached, strict=True):
        size = max(max(values) - min(values), Fraction(1, 10**9))
        shifts = st.sampled_from((0, "1/10", "1/100", "-1/100", "1e-12", "-1e-12", 1, "-1/10"))
        lo, hi = sorted(draw(st.sampled_from(values)) for _ in range(2))
        if draw(st.booleans()):
            lo, hi = draw(st.sampled_from([(min(values), max(values)), (lo, lo)]))
        margin = size * Fraction(draw(shifts))
        box.append(tuple(sorted((lo - margin * draw(st.sampled_from((1, -1))), hi + margin))))
    return box


@examples(0.1)
@given(testing.known_ranges(), st.data(), rngs)
def test_so_it_does_within_a_window(known, data, rng):
    window = data.draw(targets(known.points))
    result = vr.range_of(known.problem, 0.1, outputs=known.problem.outputs, window=window, **BRIEF)
    assert_in_outer_set(result, [point for point in known.points if holds(window, point)])
    for box in some(rechecked(result).inner, rng).tolist():
        assert all(known.contains(point) for point in corners(box) if holds(window, point))
    assert result.volume.lo <= min(known.volume, math.prod(hi - lo for lo, hi in window))


@pytest.mark.parametrize("method", ["tiles", "bisection"])
@examples(0.2)
@given(problem=undisturbed, rng=rngs)
def test_sampled_images_lie_in_the_outer_set(method, problem, rng):
    result = vr.range_of(problem, 0.2, method=method, **BRIEF)
    chosen = [problem.outputs.index(name) for name in result.outputs]
    assert_in_outer_set(result, [[y[i] for i in chosen] for y in sampled_images(problem, rng)])
    assert_consistent(result, rng)
    assert np.array_equal(rechecked(result).outer, result.outer)


@pytest.mark.parametrize("method", ["tiles", "bisection"])
@pytest.mark.parametrize(
    ("x", "y", "outputs"),
    [
        ((1e-300, 1.0000001e-300), (1e150, 3e150), ("x", "y", "x*y")),
        ((1e-237, 1.0000001e-237), (1e-237, 2e-237), ("x + x*x^-2", "y + x*x^-2")),
        ((-1e-310, 3e-310), (-1e200, 1e-200), ("x + y", "x - y")),
        ((-MAX, MAX), (0.0, 5e-324), ("x", "y")),
    ],
)
def test_so_they_do_where_widths_and_volumes_leave_the_doubles(x, y, outputs, method):
    formulas = {f"f{i}": formula for i, formula in enumerate(outputs)}
    problem, rng = problem_of(variables={"x": x, "y": y}, outputs=formulas), random.Random(0)
    result = rechecked(vr.range_of(problem, 0.1, outputs=problem.outputs, method=method, **BRIEF))
    assert_in_outer_set(result, sampled_images(problem, rng))
    assert_consistent(result, rng)


@examples(0.1)
@given(testing.problems(equalities=True))
def test_on_any_equality_the_range_and_the_bounds_agree(problem):
    ranged = rechecked(vr.range_of(problem, 0.2, outputs=problem.outputs[0], **BRIEF))
    found = rechecked(vr.bounds(problem, 1e-3, **BRIEF))[problem.outputs[0]]
    assert (ranged.inner >= found.min.lo).all() and (ranged.inner <= found.max.hi).all()
    assert ranged.outer.min(initial=math.inf) <= found.min.hi
    assert ranged.outer.max(initial=-math.inf) >= found.max.lo


def test_a_disturbance_may_be_fixed_at_a_number_that_is_no_double():
    problem = vr.Problem.trace(lambda x, w: x + w, x=(0, 1), disturbances={"w": ("2*pi", "2*pi")})
    least, most = vr.range_of(problem, 1e-9, time_limit=1).volume
    assert least <= 1 <= most


def preimage(problem, outputs, targets):
    """For each box of outputs, an input found by a random search that aims at its middle."""
    rng, r = np.random.default_rng(0), len(problem.outputs)
    lo, hi = np.array(oracle.limits(problem.variables), dtype=float).T
    lo, hi = np.nextafter(lo, hi), np.nextafter(hi, lo)  # within the exact limits
    middles, scale = targets.mean(axis=2), np.ptp(targets, axis=2)

    def distance(inputs):
        roots = evaluate(problem.graph, inputs)
        far = (((roots[..., outputs] - middles[:, None]) / scale[:, None]) ** 2).sum(axis=-1)
        return np.where((roots[..., r:] < 0).all(axis=-1) & ~np.isnan(far), far, np.inf)

    with np.errstate(all="ignore"):
        best = rng.uniform(lo, hi, (len(targets), 500, len(lo)))
        for _ in range(400):
            if ((far := distance(best)).min(axis=1) < 0.01).all():
                break
            other, another = (best[:, rng.permutation(500)] for _ in range(2))
            step = (other - another) * 10 ** rng.uniform(-4, 0, (*best.shape[:2], 1))
            trial = np.clip(best + step, lo, hi)
            best = np.where((distance(trial) < far)[..., None], trial, best)
        return best[np.arange(len(targets)), distance(best).argmin(axis=1)]


@examples(0.15)
@given(st.booleans().flatmap(lambda flag: testing.problems(constraints=flag, tame=True)), rngs)
def test_an_independent_search_finds_an_image_in_each_inner_box(problem, rng):
    # Unlike a time limit, this budget gives the same boxes on any machine.
    result = vr.range_of(problem, 0.2, memory_limit=1)
    outputs = [problem.outputs.index(name) for name in result.outputs]
    boxes = some(result.inner, rng, 4)
    for box, found in zip(boxes.tolist(), preimage(problem, outputs, boxes).tolist(), strict=True):
        assert holds(oracle.limits(problem.variables), found)
        for _, roots in oracle.evaluated(problem.graph, [found]):
            assert all(g <= 0 for g in roots[len(problem.outputs) :])
            assert holds(box, [roots[i] for i in outputs])


def assert_attained(problem, inputs, outputs):
    """Some input of the box is in the domain, and the oracle puts its image in the outputs' box."""
    limits = oracle.limits(problem.variables)
    point = [max(Fraction(side.lo), lo) for side, (lo, _) in zip(inputs, limits, strict=True)]
    assert holds(limits, point) and holds(inputs, point)
    for _, roots in oracle.evaluated(problem.graph, [point]):
        assert None not in roots and all(g <= 0 for g in roots[len(outputs) :])
        assert holds(outputs, roots[: len(outputs)])


@every_kind
@examples(0.05)
@given(data=st.data())
def test_bounds_bracket_known_extremes(kind, data):
    known = data.draw(testing.known_ranges(**KINDS[kind]))
    found = list(rechecked(vr.bounds(known.problem, 1e-3, **BRIEF)).outputs.values())
    assert all(holds([(x.min.lo, x.max.hi) for x in found], point) for point in known.points)
    for extremes, hull in zip(found, known.hull or (), strict=False):
        assert holds((extremes.min, extremes.max), hull)


@examples(0.25)
@given(undisturbed, rngs)
def test_bounds_hold_sampled_images(problem, rng):
    result = rechecked(vr.bounds(problem, 1e-3, **BRIEF))
    hull = [(x.min.lo, x.max.hi) for x in result.outputs.values()]
    assert all(holds(hull, image) for image in sampled_images(problem, rng))
    if not any(lo == hi for lo, hi in oracle.limits(problem.variables)):
        for i, x in enumerate(result.outputs.values()):
            for _, y in oracle.evaluated(
                problem.graph, [list(x.argmin.values())] if x.argmin else []
            ):
                assert y[i] <= x.min.hi
            for _, y in oracle.evaluated(
                problem.graph, [list(x.argmax.values())] if x.argmax else []
            ):
                assert y[i] >= x.max.lo


def assert_answer_agrees(answer, target, reached):
    """The answer agrees with some points of the range, and a witness is where it should be."""
    if answer.verdict == "undecided":
        return
    witness, hits = rechecked(answer).witness, [holds(target, point) for point in reached]
    if witness is None:
        assert {"contains": True, "within": all(hits), "avoids": not any(hits)}[answer.question]
        return
    image = list(witness.outputs.values())
    if answer.question == "contains":
        missed = [witness.outputs.get(name, (-MAX, MAX)) for name in answer.problem.outputs]
        assert not any(holds(missed, point) for point in reached)
    elif answer.certificate.claim.witness.reach is None:
        if answer.certificate.claim.witness.solutions is None:
            assert_attained(answer.problem, list(witness.inputs.values()), image)
        assert {holds(target, point) for point in corners(image)} == {answer.question == "avoids"}


@every_kind
@examples(0.07)
@given(data=st.data(), rng=rngs)
def test_answers_agree_with_a_known_range(kind, data, rng):
    known = data.draw(testing.known_ranges(**KINDS[kind]))
    target = data.draw(targets(known.points))
    inside = points(target, rng, 20)
    reached = [*known.points, *filter(known.contains, inside)]
    for ask in (vr.contains, vr.within, vr.avoids):
        answer = ask(known.problem, target, time_limit=0.1)
        assert_answer_agrees(answer, target, reached)
        match answer.question, answer.verdict:
            case "contains", "proved":
                assert all(map(known.contains, inside))
            case "within", "refuted" if known.hull:
                assert not all(holds(target, point) for point in known.points)
            case "avoids", "refuted" if kind == "implicit" and known.hull:
                assert all(
                    a <= d and c <= b for (a, b), (c, d) in zip(target, known.hull, strict=True)
                )
            case "within" | "avoids", "refuted" if known.problem.disturbances:
                assert all(map(known.contains, corners(answer.witness.outputs.values())))


@examples(0.2)
@given(undisturbed, st.data(), rngs)
def test_answers_agree_with_sampled_images(problem, data, rng):
    reached = sampled_images(problem, rng)
    rounded = [list(map(Fraction, map(float, y))) for y in reached if max(map(abs, y)) < 1e307]
    target = data.draw(targets(rounded or [[0] * len(problem.outputs)]))
    for ask in (vr.contains, vr.within, vr.avoids):
        assert_answer_agrees(ask(problem, target, time_limit=0.1), target, reached)
