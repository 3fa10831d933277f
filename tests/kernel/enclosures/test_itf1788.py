"""The test vectors of IEEE 1788, read from the folder that VERIRANGE_ITF1788 names."""

import os
import re
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import oracle
import pytest
from drawing import graph_of

from verirange.kernel.enclosures.arithmetic import FAST
from verirange.kernel.enclosures.ball import (
    CONTINUOUS,
    DEFINED,
    EMPTY,
    INF,
    NOWHERE,
    PARTIAL,
    SMOOTH,
    Ball,
    enclose,
    precision,
)
from verirange.model.primitives import PRIMITIVES

FOLDER = os.environ.get("VERIRANGE_ITF1788")
pytestmark = pytest.mark.skipif(
    not FOLDER, reason="set VERIRANGE_ITF1788 to a folder with the .itl files of ITF1788"
)

WITHOUT_VECTORS = ("expm1", "log1p", "cbrt", "erf", "erfc", "sigmoid", "sinc")
FORMULAS = {
    **{name: f"{name}(x)" for name in PRIMITIVES if name not in WITHOUT_VECTORS},
    **{name: f"{name}(x)" for name in ("abs", "sign", "acosh", "atanh")},
    **{name: f"{name}(x)" for name in ("exp2", "exp10", "log2", "log10")},
    **{name: f"{name}(x, y)" for name in ("atan2", "min", "max")},
    "pos": "+x",
    "neg": "-x",
    "recip": "1/x",
    "sqr": "x^2",
    "pown": "x^({})",
    "pow": "x^y",
    "add": "x + y",
    "sub": "x - y",
    "mul": "x*y",
    "div": "x/y",
    "fma": "x*y + z",
}
_LINE = re.compile(r"^\s*(\w+)\s+(\[.*?)\s*(-?\d+)?\s*=\s*(\[[^;]*);", re.MULTILINE)
_INTERVAL = re.compile(r"\[([^\]]*)\](?:_(\w+))?")


class Vector(NamedTuple):
    text: str
    formula: str
    arguments: list[Ball]
    expected: Ball
    most: int
    """The greatest regularity that the decorations allow."""


def number(text, side):
    """A decimal that is no double is rounded outward, as in the standard's own literals."""
    if "x" in text.lower() or "inf" in text:
        return float.fromhex(text)
    return oracle.neighbours(Fraction(text))[side]


def ball(text):
    if text in ("empty", "entire"):
        return NOWHERE if text == "empty" else Ball(-INF, INF)
    return Ball(*(number(end.strip(), side) for side, end in enumerate(text.split(","))))


def allowed(name, given, decoration):
    """A result's decoration tells of the operation only if it is below those of the arguments."""
    order = ["trv", "def", "dac", "com", ""]
    if order.index(decoration) >= min(map(order.index, given)):
        return SMOOTH
    # dac in place of com may only mean overflow, except on the cut of atan2.
    return {"trv": PARTIAL, "def": DEFINED, "dac": CONTINUOUS if name == "atan2" else SMOOTH}[
        decoration
    ]


@cache
def vectors(name):
    found = []
    for path in sorted(Path(FOLDER).glob("*.itl")):
        text = re.sub(r"(?s:/\*.*?\*/)|//.*", "", path.read_text())
        lines = [line for line in _LINE.finditer(text) if line[1] == name]
        assert len(lines) == len(re.findall(rf"^\s*{name}\s", text, re.MULTILINE))
        for line in (line for line in lines if "[nai]" not in line[0]):
            *arguments, (result, decoration) = _INTERVAL.findall(line[2] + line[4])
            balls, most = [ball(x) for x, _ in arguments], [d for _, d in arguments]
            formula = FORMULAS[name].format(line[3])
            found.append(
                Vector(
                    line[0].strip(), formula, balls, ball(result), allowed(name, most, decoration)
                )
            )
    assert found, f"{FOLDER} has no vectors for {name}"
    return found


@cache
def graph(formula):
    return graph_of(formula)


def fast(vector):
    box = np.array([[(x.lo, x.hi) for x in vector.arguments]])
    with precision():
        values, levels = FAST.evaluate(graph(vector.formula), box)
        lo, hi = FAST.ends(values)[0, 0].tolist()
    return Ball(lo, hi, levels[0, 0]) if levels[0, 0] > PARTIAL else Ball(-INF, INF, PARTIAL)


def holds(found, vector):
    if vector.expected == NOWHERE:
        return found.regularity <= PARTIAL or NOWHERE in vector.arguments
    contained = found.lo <= vector.expected.lo and vector.expected.hi <= found.hi
    return contained and EMPTY < found.regularity <= vector.most


@pytest.mark.parametrize("name", FORMULAS)
def test_balls_hold_the_expected_interval(name, record_property):
    record_property("vectors", len(vectors(name)))
    results = [(enclose(graph(v.formula), v.arguments)[0], v) for v in vectors(name)]
    assert [(v.text, found) for found, v in results if not holds(found, v)] == []


@pytest.mark.parametrize("name", FORMULAS)
def test_the_fast_arithmetic_holds_it_on_bounded_arguments(name, record_property):
    bounded = [v for v in vectors(name) if np.isfinite([(x.lo, x.hi) for x in v.arguments]).all()]
    record_property("vectors", len(bounded))
    assert bounded and [(v.text, fast(v)) for v in bounded if not holds(fast(v), v)] == []


@pytest.mark.parametrize("name", FORMULAS)
def test_an_empty_result_is_recognised(name):
    empty = [v for v in vectors(name) if v.expected == NOWHERE and v.formula != "x^(0)"]
    assert {enclose(graph(v.formula), v.arguments)[0] for v in empty} == {NOWHERE}
