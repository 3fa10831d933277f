"""Malformed flows, false steppings, and the rules that may not be used on a flow."""

import numpy as np
import pytest
from attrs import evolve
from by_hand import (
    ALL,
    UNDEFINED,
    accepted,
    altered,
    attained,
    beneath,
    capped,
    confined,
    covered,
    proves,
    refutes,
    rejection,
)
from equations import equation

import verirange as vr
from verirange.base import quotas
from verirange.kernel.claims import Models, Stepping
from verirange.model.graph import Graph, Node, constant

DECAY = equation("-x", x="1, 2")  # its range is [0.3679, 0.7358]
PUSHED = equation("u*cos(128*pi*t)", 1, "[controls]\nu = [-1, 1]", x="0, 0")
HELD = equation("u", "1\nperiod = 0.5", "[controls]\nu = [-1, 1]", x="0, 0")
STEPPING = Stepping(2, (0,), 3, (0, 0.5, 1.25))


def stays(subject=DECAY, ends=(0.36, 0.74), *steppings, passes=0):
    proof = proves(subject, "within", [ends], *confined(ends, covered(ends)))
    hint = Models(2, (0,), 1, passes, steppings or (STEPPING,))
    for i in range(2):
        proof = altered(proof, f"claim.exclusions.{i}.misses.0.cover.models", hint)
    return proof


def test_a_true_bound_is_accepted_and_a_false_one_is_not():
    assert accepted(stays())
    assert "the models prove only" in rejection(stays(ends=(0.36, 0.7357)))
    assert "the models prove only" in rejection(stays(ends=(0.3679, 0.74)))


def test_arb_knows_nothing_of_a_flow():
    assert "Arb proves only" in rejection(
        proves(DECAY, "within", [(0, 1)], *confined((0, 1), covered((0, 1))))
    )


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"variables": (0, 0)}, "names a start twice"),
        ({"variables": (1,)}, "names a start twice, or one that is none"),
        ({"degree": 0}, "no such order"),
        ({"degree": 1, "weight": 1}, "no such order"),
        ({"weight": 9}, "no such order"),
        ({"knots": (0,)}, "no steps, or too many"),
        ({"knots": tuple(range(quotas.FLOW_STEPS + 2))}, "no steps, or too many"),
        ({"knots": (0, np.inf)}, "too large"),
        ({"knots": (0, 1, 2.0**1001)}, "too large"),
        ({"patch": (0, np.nan)}, "too large"),
        ({"patch": (0, 1, 2)}, "no box of the arguments"),
        ({"knots": (0.25, 1)}, "do not start at 0"),
        ({"knots": (0, 1, 0.5, 1)}, "do not rise"),
        ({"knots": (0, 2.0**-1010, 1)}, "do not rise"),
        ({"knots": (0, 0.1, 1)}, "middle or length is no double"),
        ({"knots": (0, 0.5, 0.5 + 2.0**-53, 1)}, "middle or length is no double"),
    ],
)
def test_a_false_stepping(changes, reason):
    assert reason in rejection(stays(DECAY, (0.36, 0.74), evolve(STEPPING, **changes)))


@pytest.mark.parametrize(
    ("count", "degree", "steps", "reason"),
    [
        (20, 4, 1, "too many monomials"),
        (3, 12, 8000, "too much memory"),
        (5, 9, 1, "too many monomials"),
    ],
)
def test_a_stepping_has_quotas(count, degree, steps, reason):
    subject = equation(
        ";".join(["x0*x1"] * count),
        1,
        '[outputs]\nx0 = "x0"',
        **{f"x{i}": "0, 0" for i in range(count)},
    )
    stepping = Stepping(degree + (count == 5), tuple(range(count)), 2, tuple(range(steps + 1)))
    assert reason in rejection(stays(subject, (-1, 1), stepping))


def test_each_flow_has_one_stepping_and_no_passes():
    assert "one stepping for each flow" in rejection(stays(DECAY, (0, 1), STEPPING, STEPPING))
    assert "passes through a flow" in rejection(stays(ends=(0.5, 0.6), passes=1))


def test_a_step_reads_one_piece_of_a_held_control():
    assert accepted(stays(HELD, (-1.01, 1.01), Stepping(2, (), 2, (0, 1, 2 + 2.0**-20))))
    assert "more than one piece" in rejection(
        stays(HELD, (-1.01, 1.01), Stepping(2, (), 2, (0, 2)))
    )


def test_signals_need_generators():
    assert "not shaped" in rejection(stays(PUSHED, (-9, 9), Stepping(2, (), 2, (0, 64))))


def test_a_signal_reaches_what_its_means_do_not():
    """Held at any means it gives 0. Following the cosine's sign it gives 2/π."""
    stepping = Stepping(2, (), 3, tuple(np.arange(0, 64.2, 0.125).tolist()), shaped=True)
    assert accepted(stays(PUSHED, (-0.8, 0.8), stepping))
    assert "the models prove only" in rejection(stays(PUSHED, (-0.63, 0.63), stepping))


def test_a_witness_holds_its_signal_at_its_means():
    subject = equation("u", 1, "[controls]\nu = [-1, 1]", x="0, 0")
    hint = Models(1, (), 1, 0, (Stepping(2, (), 2, (*range(64), 64.5)),))

    def passes(mean):
        witness = attained([(0, 0), *[(mean, mean)] * 64], [(mean - 0.01, mean + 0.01)])
        return refutes(subject, "within", [(-0.5, 0.5)], evolve(witness, models=hint))

    assert accepted(passes(0.75))
    assert "outside the domain" in rejection(passes(1.5))


@pytest.mark.parametrize("change", ["limits", "twice", "disturbance"])
def test_a_signals_means_are_variables_with_its_limits(change):
    nodes, (first, *rest) = list(PUSHED.graph.nodes), PUSHED.variables
    [i] = [i for i, node in enumerate(nodes) if node.op == "signal"]
    nodes[i] = nodes[i]._replace(args=(*nodes[i].args[:-1], nodes[i].args[-2]))
    subject = {
        "limits": evolve(PUSHED, variables=(first, evolve(rest[0], hi=constant(2)), *rest[1:])),
        "twice": evolve(PUSHED, graph=Graph(tuple(nodes), PUSHED.graph.roots)),
        "disturbance": evolve(PUSHED, variables=(first, *rest[:-1]), disturbances=(rest[-1],)),
    }[change]
    assert "means are not variables with its limits" in rejection(proves(subject, "within", [ALL]))


ONE, START, STATE = Node("const", value=1), Node("var"), Node("state")


@pytest.mark.parametrize(
    ("nodes", "reason"),
    [
        ([], "read outside a flow"),
        ([Node("time"), Node("neg", (3,))], "read outside a flow"),
        ([Node("flow", (0, 0))], "one rate for each start"),
        ([Node("flow", (0, 0, 1, 2, 2))], "one rate for each start"),
        ([Node("flow", (0, 0, *[1] * 65, *[2] * 65))], "at most 64 states"),
        ([Node("flow", (0, 0, 1, 2), 1)], "no such state"),
        ([Node("flow", (0, 0, 1, 2), -1)], "wrong number"),
        ([Node("state", value=1), Node("flow", (0, 0, 1, 3))], "reads no such state"),
        ([Node("state", (0,))], "wrong arguments"),
        ([Node("flow", (0, 0, 2, 2))], "within the rates of another"),
        ([Node("flow", (2, 0, 1, 2))], "within the rates of another"),
        ([Node("flow", (0, 1, 1, 2))], "unit of time is no constant"),
        ([Node("held"), Node("flow", (0, 0, 1, 3))], "no pieces"),
        ([Node("signal", (0, 0)), Node("flow", (0, 0, 1, 3))], "no pieces"),
        ([Node("held", (2,)), Node("flow", (0, 0, 1, 3))], "a control reads a state"),
        (
            [
                Node("held", (1,)),
                Node("held", (1, 1)),
                Node("add", (3, 4)),
                Node("flow", (0, 0, 1, 5)),
            ],
            "not alike",
        ),
        ([Node("slope", (0, 0, 1, 2))], "is unknown"),
    ],
)
def test_a_malformed_flow(nodes, reason):
    graph = Graph((ONE, START, STATE, *nodes), (2 + len(nodes),))
    assert reason in rejection(proves(evolve(DECAY, graph=graph), "within", [ALL]))


def test_a_limit_has_no_flow():
    flow = Graph((ONE, Node("flow", (0, 0, 0, 0))), (1,))
    subject = evolve(DECAY, variables=(evolve(DECAY.variables[0], hi=flow),))
    assert "is unknown" in rejection(proves(subject, "within", [ALL]))


def test_rates_have_a_quota(monkeypatch):
    monkeypatch.setattr(quotas, "RATE_NODES", 3)
    assert "too many operations in all" in rejection(
        proves(
            evolve(
                DECAY,
                graph=Graph(
                    (
                        ONE,
                        START,
                        STATE,
                        Node("sin", (2,)),
                        Node("cos", (3,)),
                        Node("sin", (4,)),
                        Node("flow", (0, 0, 1, 5)),
                    ),
                    (6,),
                ),
            ),
            "within",
            [ALL],
        )
    )
    assert "too many slopes" in rejection(
        stays(HELD, (-2, 2), Stepping(2, (), 2, (0, 1, 2 + 2.0**-20)))
    )


def test_only_cover_leaves_serve_a_flow():
    assert "has no place" in rejection(
        proves(DECAY, "within", [(0, 1)], *confined((0, 1), UNDEFINED))
    )
    assert "no ceiling" in rejection(proves(DECAY, "within", [(-np.inf, 1)], capped(1, beneath())))
    staged = vr.Certificate.load("proofs/worked/sweeps-range.cert")
    subject = equation("-x; -y", x="0, 1", y="0, 1")
    assert "no stages" in rejection(evolve(staged, subject=subject))


def test_a_stepping_with_few_monomials_may_have_too_many_pairs():
    subject = equation("y; z; x", 1, '[outputs]\nx = "x"', x="0, 0", y="0, 0", z="0, 0")
    stepping = Stepping(21, (0, 1, 2), 1, tuple(range(100)))
    assert "too many pairs" in rejection(stays(subject, (-1, 1), stepping))
