"""Alter any field of a chain in the plane: it is rejected, or its sets are still true."""

from collections import Counter
from functools import cache, reduce

import attrs
import numpy as np
import pytest
from by_hand import altered, problem
from by_rounds import claim_by

from verirange import Certificate, InvalidCertificate
from verirange.kernel.check import check
from verirange.kernel.claims import Cuts, Grid, Stage, State
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.stages.graphs import steps_of
from verirange.kernel.system import System
from verirange.search.stages.chains import Chain

OCTAGON = problem("a + c + d; b + c - d", "a + c + d <= 2.5", **dict.fromkeys("abcd", "0, 1"))
POINTS = np.random.default_rng(0).integers(-1200, 3300, (4000, 2)) / 1024
PARTS = {"state": State, "grid": Grid, "cuts": Cuts}
FIELDS = [
    *(field.name for field in attrs.fields(Stage) if field.name not in PARTS),
    *(f"{name}.{field.name}" for name, kind in PARTS.items() for field in attrs.fields(kind)),
]
EXTREMES = [0, -1, 2**20, 2**26, 2**28, 2**62 - 1, 1 - 2**62]
EV = Evaluator(remember=True)


def in_range(x, y):
    """Exact, for the points' few bits."""
    return (
        (abs(x - 1.25) <= 1.25)
        & (abs(y - 0.5) <= 1.5)
        & (abs(x + y - 2) <= 2)
        & (abs(x - y - 1) <= 2)
    )


@cache
def proved():
    """Its states are (a, b), then (a + c, b + c) with a shear."""
    system = System.of(OCTAGON, (0, 1))
    nodes = system.graph.nodes
    second = tuple(nodes[root].args[0] for root in system.graph.roots[:2])
    first = tuple(nodes[node].args[0] for node in second)
    states = [State(first, np.zeros((2, 2)), ()), State(second, [[0, 0], [0.5, 0]], (2,))]
    chain = Chain(OCTAGON, (0, 1), system, states, steps_of(system, states))
    return claim_by(chain, 1e-2)


def decided(claim):
    """The shares of the points in the range, and not in it, that it decides; all rightly."""
    inner, outside = check(OCTAGON, claim, EV).paving.classify(POINTS)
    truth = in_range(*POINTS.T)
    assert not (inner & ~truth).any() and not (outside & truth).any()
    return inner.sum() / truth.sum(), outside.sum() / (~truth).sum()


def variants(value, rng):
    if isinstance(value, tuple):
        yield from (value[1:], value * 2, value[::-1])
        if value:
            yield from ((one, *value[1:]) for one in variants(value[0], rng))
    elif isinstance(value, np.ndarray):
        yield from (value[1:], value[::-1], value.ravel(), value[None], -value, 0 * value)
        for extreme in rng.choice(EXTREMES, 2):
            yield np.where(rng.random(value.shape) < 0.3, extreme, value)
    else:
        yield from (value + 1, value - 1, *rng.choice(EXTREMES, 2).tolist())


def test_a_chain_in_the_plane_is_true_and_close_after_its_file_is_read():
    loaded = Certificate.from_bytes(Certificate(OCTAGON, proved()).to_bytes())
    assert min(decided(loaded.claim)) > 0.6


@pytest.mark.parametrize("stage", [0, 1])
def test_an_altered_stage_proves_nothing_false(stage):
    rng, tally = np.random.default_rng(stage), Counter()
    for field in FIELDS:
        value = reduce(getattr, field.split("."), proved().stages[stage])
        for other in variants(value, rng):
            try:
                decided(altered(proved(), f"stages.{stage}.{field}", other))
                tally["true"] += 1
            except InvalidCertificate:
                tally["rejected"] += 1
    assert tally["rejected"] > tally["true"] > 0
