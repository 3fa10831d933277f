"""Alter any one field of a true certificate's JSON: it is refused, rejected, or still true."""

import json
import math
import random
from collections import Counter, defaultdict
from fractions import Fraction
from functools import partial, reduce
from operator import getitem

import pytest
from by_hand import DRIFT, LINE, PLANE, judge, problem
from by_hand.valid import CUT, FOLD, SHEAR, VALID, WEDGE
from hypothesis import settings

import verirange
from verirange import Certificate, InputError, InvalidCertificate, check
from verirange.kernel.enclosures.evaluator import Evaluator

SLIDE = problem("x + w; y - w", x="0, 2", y="0, 2", w="0, 0.25")
KINK = problem("abs(x) + y; y", x="-1, 0.5", y="0, 1")
SEARCHES = {
    "found tiles": partial(verirange.range_of, SHEAR, 0.5),
    "found bisection": partial(verirange.range_of, FOLD, method="bisection", epsilon=0.25),
    "found constraint": partial(verirange.range_of, CUT, 0.5),
    "found edge": partial(verirange.range_of, WEDGE, 0.5),
    "found kink": partial(verirange.range_of, KINK, 0.5),
    "found disturbance": partial(verirange.range_of, DRIFT, 0.5),
    "found window": partial(verirange.range_of, SHEAR, 0.5, outputs="f0", window={"f0": (1, 3)}),
    "found contains": partial(verirange.contains, SLIDE, [(0.5, 1.5), (0.5, 1.5)]),
    "found does not contain": partial(verirange.contains, SLIDE, [(0, 1), (0, 1)]),
    "found within": partial(verirange.within, KINK, [(-0.125, 2.125), (-0.125, 1.125)]),
    "found not within": partial(verirange.within, DRIFT, (1.25, 3)),
    "found avoids": partial(verirange.avoids, SHEAR, [(1.5, 2), (0, 0.25)]),
    "found does not avoid": partial(verirange.avoids, WEDGE, [(0.25, 1), (0.5, 1)]),
    "found bounds": partial(verirange.bounds, KINK, 0.01),
}

WORDS = [
    ["split", "cover", "regular", "infeasible", "undefined", "tile", "missed", "piece", "edge"],
    ["contains", "within", "avoids"],
    ["range", "query", "bounds", "rank"],
    ["add", "sub", "var", "const", "powi", "abs"],
    ["x", "y", "w", "f0", "f1", "g0", "g1"],
    ["inf", "-inf", 0.0, 1.0],
]
JUNK = [None, True, -1, 0.5, 2**31, 2**63, -(10**400), math.nan, "nan", "inf", "-inf", "", [], {}]


def original(kind):
    return (VALID[kind] if kind in VALID else SEARCHES[kind]().certificate).to_bytes()


def neighbours(value, rng):
    """Values of the same type, which the reader is likely to let through to the kernel."""
    match value:
        case None:
            return ["0", "1"]
        case bool():
            return [not value]
        case int():
            return [value - 1, value + 1, -value, 0, 2 * value]
        case float():
            near = [math.nextafter(value, end) for end in (-math.inf, math.inf)]
            moved = [value + step for step in (-1, -0.25, 0.25, 1)]
            return [*near, *moved, -value, 0.0, 2 * value, value / 2, 1e308, "inf", "-inf"]
        case str() if words := [word for group in WORDS if value in group for word in group]:
            return words
        case str() if value[-1].isdigit():
            steps = [sign * Fraction(size) for sign in (1, -1) for size in ("1e-30", "1/4", "3/2")]
            return [None, *(str(Fraction(value) + step) for step in steps)]
        case {"shape": [count, *rest], "data": data} if count:
            rows = [data[i * math.prod(rest) :][: math.prod(rest)] for i in range(count)]
            tables = neighbours(rows, rng)
            return [
                {"shape": [len(x), *rest], "data": [n for row in x for n in row]} for x in tables
            ]
        case [_, *_]:
            i = rng.randrange(len(value))
            return [value[:i] + value[i + 1 :], value[: i + 1] + value[i:], value[::-1], []]
        case dict():
            return [None, dict(list(value.items())[1:])]
    return JUNK


def fields(value, path=()):
    """Each value below this one, with its path."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*path, key), item
            yield from fields(item, (*path, key))


def alterations(text, rng):
    """Each field of the format, at one of its places; then more of the single numbers and names."""
    places, atoms = defaultdict(list), defaultdict(list)
    for path, value in fields(json.loads(text)):
        field = tuple(step for step in path if isinstance(step, str)), len(path)
        places[field].append(path)
        if not isinstance(value, dict | list) and "shape" not in path and len(path) > 1:
            atoms[field].append(path)
    more = rng.choices(list(atoms.values()), k=settings().max_examples // 2)
    for paths in [*places.values(), *more]:
        *steps, last = path = rng.choice(paths)
        document = json.loads(text)
        owner = reduce(getitem, steps, document)
        choices = JUNK if rng.random() < 0.1 else neighbours(owner[last], rng)
        owner[last] = rng.choice([x for x in choices if x != owner[last]])
        yield f"{path} = {owner[last]}", json.dumps(document).encode()


def outcome(data, subject):
    try:
        result = check(Certificate.from_bytes(data))
    except InputError:
        return "refused"
    except InvalidCertificate:
        return "rejected"
    assert result.statement.endswith(".")
    try:
        return "true" if judge.is_true(result) else "false"
    except judge.Unknown:
        assert result.problem != subject
        return "about another kind of problem"


@pytest.mark.parametrize("kind", [*VALID, *SEARCHES])
def test_an_altered_certificate_proves_nothing_false(kind, monkeypatch):
    text, tally, shared = original(kind), Counter(), Evaluator(remember=True)
    monkeypatch.setattr("verirange.search.budget.Evaluator", lambda *_, **__: shared)
    subject = Certificate.from_bytes(text).subject
    assert outcome(text, subject) == "true"
    for change, data in alterations(text, random.Random(kind)):
        tally[outcome(data, subject)] += 1
        assert not tally["false"], change
    assert tally["refused"] and tally["rejected"]


@pytest.mark.parametrize(
    ("kind", "other"),
    [
        ("tiles", PLANE),
        ("seed", problem("x + y; y", x="0.25, 1.25", y="0, 1")),
        ("fold", problem("x^2", x="-1, 1.5 + 1e-30")),
        ("inclusions", problem("x", x="0.125 + 1e-30, 1")),
        ("constraint", LINE),
        ("multiplier", problem("x; y", "x + y <= 1.25", x="0.125, 1", y="0.125, 1")),
        ("disturbance", problem("x + w", x="0, 2", w="0, 1.25")),
        ("window", CUT),
        ("cut tiles", problem("x + y; y", x="1e-6, 1 + 1e-6", y="0, 1")),
        ("edge", problem("x", "x <= 0.5 + 1e-6", x="1e-6, 1")),
        ("kink", problem("abs(x)", x="-1.5 - 1e-6, -1e-6")),
        ("contains", problem("x + y; y", x="1e-30, 1", y="0, 1")),
        ("contains a point", problem("x; y", x="0, 1", y="1e-30, 1")),
        ("contains, disturbed", problem("x + w", x="0, 2", w="0, 1 + 1e-30")),
        ("does not contain", problem("x", x="0, 2")),
        ("within", problem("x^3", x="-1e-9, 1")),
        ("not within", problem("x", "x <= 0.25", x="0, 1")),
        ("avoids", problem("x; y", "x + y <= 1.125", x="0, 1", y="0, 1")),
        ("does not avoid", problem("x; y", x="0, 1 - 1e-30", y="0, 1")),
        ("bounds", problem("x^2", x="1e-30, 1.5")),
        ("bounds, disturbed", problem("x + w", x="0, 2", w="0, 3")),
    ],
)
def test_the_judge_tells_a_result_from_that_of_a_nearby_problem(kind, other):
    result = check(VALID[kind])
    assert judge.is_true(result)
    assert not judge.is_true(result, other)
