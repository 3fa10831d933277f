"""Certificates that miss a hypothesis by one rounding, one point or one index."""

from fractions import Fraction

import numpy as np
import oracle
import pytest
from attrs import evolve
from by_hand import (
    ALL,
    INF,
    LINE,
    UNIT,
    Leaf,
    Split,
    above,
    accepted,
    altered,
    attained,
    below,
    beneath,
    capped,
    conflicting,
    excluded,
    problem,
    proves,
    reached,
    refutes,
    rejection,
    sloping,
    tile,
)
from drawing import graph_of

from verirange.base import quotas
from verirange.kernel.claims import Jumps, Rule
from verirange.model.jumps import assuming, conditions

assert Fraction(below(0.1)) < Fraction(1, 10) < Fraction(0.1)
TENTH = problem("x", x="0, 0.1")


def at_most(subject, level, proof, **options):
    return proves(subject, "within", (-INF, level), capped(level, proof, **options))


# Ceilings


def test_a_ceiling_covers_a_limit_that_is_no_double():
    assert accepted(at_most(TENTH, 0.1, beneath()))
    assert "needs y ≤" in rejection(at_most(TENTH, below(0.1), beneath()))


def test_a_slope_stops_short_of_a_limit_that_is_no_double():
    assert accepted(at_most(TENTH, 0.1, Split(0, 0.0625, sloping(1), beneath())))
    beyond = at_most(TENTH, 0.1, Split(0, 0.1, sloping(1), beneath()))
    assert rejection(beyond).endswith("it may be at its limit")


@pytest.mark.parametrize("sign", [-1, 1])
def test_the_limit_that_a_constraint_sets_is_rounded_outward(sign):
    subject = problem(f"{sign}*x", f"{sign}*x <= 0.1", x="-1, 1")
    assert accepted(at_most(subject, above(0.1), beneath(0)))
    assert "needs y ≤" in rejection(at_most(subject, below(0.1), beneath(0)))


def test_each_multiplier_weighs_its_own_constraint():
    subject = problem("x + y", "x + 2*y <= 1.5; x - y <= 5", x="0, 1", y="0, 1")
    assert accepted(at_most(subject, 1.25, beneath(0.5, 0)))
    assert "needs y ≤" in rejection(at_most(subject, 1.125, beneath(0, 1)))


def test_one_root_that_is_defined_nowhere_leaves_no_input():
    assert accepted(at_most(problem("x", "log(x - 2) <= 0", x="0, 1"), -5, beneath(0)))


def test_a_numerator_that_vanishes_at_one_end_of_another_variable():
    subject = problem("(x + y)/x", x="0, 1", y="0, 1")
    false = at_most(subject, 1, beneath(), quotients=[(subject.graph.roots[0], 0, 0.0, 1)])
    assert rejection(false).endswith("Arb proves only y ≤ inf")


# Jumps. Node 0 is x, so 0 assumes x ≤ 0 and 1 assumes x > 0.


def avoiding_0(subject, case):
    near = (-0.5, 0.5)
    certificate = proves(subject, "avoids", near, excluded(near, Leaf(Rule.JUMP)))
    table = Jumps([0], [case], np.zeros((1, 0, 2)), [[(1, 1)]])
    return altered(certificate, "claim.exclusions.0.misses.0.cover.jumps", table)


def test_a_case_of_one_point_needs_a_wall():
    assert accepted(avoiding_0(problem("where(x > 0, 1, 0)", x="1, 1"), [1]))
    false = avoiding_0(problem("where(x > 0, 1, 0)", x="0, 0"), [1])
    assert rejection(false).endswith("a case with no wall may hold an input")


def test_an_assumption_about_the_node_after_the_last():
    subject = problem("where(x > 0, 1, 0)", x="1, 1")
    false = avoiding_0(subject, [2 * len(subject.graph.nodes)])
    assert rejection(false).endswith("an assumption is about no node")


def test_a_condition_is_no_constraint_if_only_the_case_makes_it_defined():
    """At x = -1 neither inner condition is defined, so neither is at most 0."""
    graph = graph_of("where(x <= 0, 0, where(where(log(x) <= 0, 2, -3) <= 0, 4, 5))")
    _, *inner = conditions(graph, ())[0]
    case = tuple(2 * node + 1 for node in inner)
    assert len(case) == 2 and oracle.values(assuming(graph, case), [-1]) == [0, -1]


# Tables


def test_the_inputs_of_a_witness_that_has_a_reach():
    reach = reached(UNIT, tile(UNIT, UNIT))
    true = refutes(LINE, "avoids", UNIT, attained(UNIT, UNIT, reach))
    assert accepted(true)
    endless = evolve(true.claim.witness, inputs=[ALL])
    assert rejection(altered(true, "claim.witness", endless)).endswith("its box is not finite")


@pytest.mark.parametrize(
    "certificate",
    [
        at_most(LINE, 1, beneath()),
        proves(problem("x", "x == 3", x="0, 1"), "avoids", ALL, excluded(ALL, conflicting(-1, 0))),
    ],
    ids=["below", "combination"],
)
def test_leaves_need_room(certificate, monkeypatch):
    assert accepted(certificate)
    monkeypatch.setattr(quotas, "TABLE_ENTRIES", 1)
    assert rejection(certificate).endswith("too many steps for so large a problem")
