"""The stages that are found in a graph."""

import random

import networkx
import numpy as np
import pytest
from chained import (
    SWING,
    TORQUE,
    UNIT,
    arm,
    cubics,
    iterated,
    jerk,
    pendulum,
    reactors,
    swung,
    trace,
    whole_chain,
)
from drawing import examples, rngs
from hypothesis import given
from hypothesis import strategies as st

import verirange as vr
from verirange import testing
from verirange.base import quotas
from verirange.floats import evaluate
from verirange.search.points import scatter
from verirange.search.stages.chains import chain_of
from verirange.search.stages.separators import narrowest
from verirange.search.stages.states import LONG_GRAPH


def link(angle, axis):
    matrix, (i, j) = np.eye(4, dtype=object), np.delete(range(3), axis)
    matrix[:3, 3] = 0.25, 0.5, 0.75
    matrix[[i, i, j, j], [i, j, i, j]] = np.cos(angle), -np.sin(angle), np.sin(angle), np.cos(angle)
    return matrix


def robot(q):
    point = np.array([1, 0, 0.5, 1])
    for k, angle in enumerate(q):
        point = link(angle, k % 3) @ point
    return point[:3]


def unicycle(x, y, heading, speed, turn):
    return x + speed * np.cos(heading), y + speed * np.sin(heading), heading + turn


def pushed(x, y, u, v):
    return x + u * np.cos(v + y), y + u * np.sin(v + x)


def predation(x, y, birth=1.5):
    return x + x * (birth - y) / 256, y + y * (x - 3) / 256


def held(a, w, u):
    """One input for more operations than a short stage has."""
    for _ in range(LONG_GRAPH // 4):
        a, w = a + w / 256, w + (u - np.sin(a)) / 256
    return a, w


def with_cost(a, w, cost, u):
    return *pendulum(a, w, u), cost + a**2 + u**2


def summed_angles(q):
    return np.cos(np.cumsum(q)).sum(), np.sin(np.cumsum(q)).sum()


def valley(q):
    return ((q[1:] - q[:-1] ** 2) ** 2 + q[:-1]).sum()


CHAINS = {
    "pendulum": (lambda: swung(8), 2, 1),
    "250 steps": (lambda: swung(250), 2, 1),
    "from one point": (lambda: iterated(pendulum, [(1, 1), (0, 0)], TORQUE, 8), 2, 1),
    "one output of two states": (lambda: swung(8, then=lambda a, w: a), 2, 1),
    "one output of three": (
        lambda: iterated(jerk, UNIT * 3, TORQUE, 9, then=lambda *s: s[0]),
        3,
        1,
    ),
    "two inputs a step": (lambda: iterated(pushed, SWING, UNIT * 2, 8), 2, 2),
    "inputs at two depths": (
        lambda: iterated(unicycle, UNIT * 3, UNIT * 2, 30, then=lambda *s: s[:2]),
        3,
        1,
    ),
    "long steps": (lambda: iterated(held, SWING, TORQUE, 5), 2, 1),
    "a running cost": (
        lambda: iterated(with_cost, [*SWING, (0, 0)], TORQUE, 8, then=lambda *s: s[2]),
        3,
        1,
    ),
    "each state constrained": (lambda: swung(8, each=lambda a, w, u: a * a + w * w <= 2), 2, 1),
    "each input constrained": (lambda: swung(8, each=lambda a, w, u: u * w <= 0.1), 2, 1),
    "all inputs constrained": (lambda: swung(8, constraints=lambda s, u: u @ u <= 0.1), 3, 1),
    "a slack variable": (
        lambda: trace(lambda q, z: arm(q), q=UNIT * 7, z=(0, 1), constraints="q5 + z <= 0.5"),
        2,
        2,
    ),
    "arm": (lambda: trace(arm, q=UNIT * 8), 2, 1),
    "arm by sums of angles": (lambda: trace(summed_angles, q=UNIT * 8), 3, 1),
    "robot by matrices": (lambda: trace(robot, q=UNIT * 7), 3, 1),
    "its height": (lambda: trace(lambda q: robot(q)[2], q=UNIT * 9), 3, 3),
    "units in series": (lambda: trace(reactors, volumes=[(1, 3)] * 5, heats=[(2, 9)] * 5), 2, 2),
    "a sum": (lambda: cubics(200), 1, 1),
    "a sum of pairs": (
        lambda: trace(lambda p, q: np.sin(p * q).sum(), p=UNIT * 9, q=UNIT * 9),
        1,
        2,
    ),
    "a sum over neighbours": (lambda: trace(valley, q=UNIT * 12), 2, 1),
    "too thin for differences": (
        lambda: iterated(lambda x, y, u: (2 * x + y + u, x + y), UNIT * 2, TORQUE, 30),
        2,
        1,
    ),
}
"""Each with the widest state, and the most inputs of a stage, that it should need."""

LONG_MAPS = {
    "plain": (lambda: iterated(predation, SWING, [], 1250), 2),
    "to a fixed point": (
        lambda: iterated(lambda x, y: (x + (y - x**3) / 8, y + (1 - x - y) / 8), SWING, [], 500),
        2,
    ),
    "with a parameter": (
        lambda: iterated(
            lambda x, y, p: (*predation(x, y, p), p),
            [*SWING, (1, 2)],
            [],
            500,
            then=lambda *s: s[:2],
        ),
        3,
    ),
    "with a running sum": (
        lambda: iterated(lambda x, y, c: (*predation(x, y), c + x), [*SWING, (0, 1)], [], 500),
        3,
    ),
}


def assert_composes(chain):
    """Between them, the steps read each variable once and test each root once."""
    system = chain.system
    assert sorted(x for step in chain.steps for x in step.inputs) == list(system.graph.variables)
    tests = sorted(root for step in chain.steps for root in step.tests)
    assert tests == list(range(system.outputs, len(system.graph.roots)))
    assert all(step.states >= step.outputs for step in chain.steps[1:])


@pytest.mark.parametrize("name", CHAINS)
def test_a_chain_is_taken_apart_to_its_first_few_variables(name):
    make, width, inputs = CHAINS[name]
    chain = whole_chain(make())
    first, *later = chain.steps
    assert max(step.states for step in later) <= width
    assert max(len(step.inputs) for step in later) <= inputs
    assert len(first.inputs) <= 5
    assert_composes(chain)


@pytest.mark.parametrize("name", LONG_MAPS)
def test_a_long_map_is_cut_into_short_stages(name):
    make, width = LONG_MAPS[name]
    chain = whole_chain(make())
    assert {step.states for step in chain.steps[1:]} == {width}
    assert max(len(step.graph.nodes) for step in chain.steps) < 2 * LONG_GRAPH
    assert_composes(chain)


def test_the_steps_compose_to_the_function():
    chain = whole_chain(iterated(lambda x, y, u: (2 * x + y + u, x + y), UNIT * 2, TORQUE, 6))
    assert any(state.shear.any() for state in chain.states)
    points, state = scatter(np.random.default_rng(0), chain.system, 8), np.zeros((8, 0))
    for step in chain.steps:
        state = evaluate(step.graph, np.hstack([state, points[:, step.inputs]]))
    assert state == pytest.approx(evaluate(chain.system.graph, points))


def test_the_first_stage_in_the_plane_keeps_a_variable_with_width_to_spare():
    limits = [(-1, 1), (0.5, 0.5), *UNIT * 4]
    assert whole_chain(trace(arm, q=limits)).steps[0].inputs == (0, 1, 2, 3)


@pytest.mark.parametrize("rough", [lambda y: np.clip(y, 1, 2), np.sqrt, lambda y: 1 / y])
def test_but_not_where_it_would_have_a_clamp_a_root_or_a_pole(rough):
    problem = iterated(lambda x, y, u: (x + y / 4, rough(y + u)), [(1, 2)] * 2, TORQUE, 3)
    assert len(whole_chain(problem).steps[0].inputs) == 2


def test_a_few_variables_are_not_worth_a_wider_state():
    def f(q, u):
        """Its first four variables could be taken one by one, through a state of three."""
        a, w = np.sin(q @ [1, 2, 3, 4]) * q[3], np.cos(q.prod()) + q[3]
        return pendulum(*pendulum(a, w, u[0]), u[1])

    assert {len(x.nodes) for x in whole_chain(trace(f, q=UNIT * 4, u=UNIT * 2)).states} == {2}


@pytest.mark.parametrize(
    "f",
    [
        pytest.param(
            lambda q: np.tanh(np.random.default_rng(0).random((6, 8)) @ q).prod(), id="dense"
        ),
        pytest.param(lambda q: (*arm(q), 1), id="a constant output"),
        pytest.param(lambda q: (q.sum(), q.sum()), id="one output twice"),
    ],
)
def test_some_functions_are_no_chain(f):
    assert whole_chain(trace(f, q=UNIT * 8)) is None


@examples(0.3)
@given(st.data(), st.integers(1, 3), st.booleans())
def test_generated_chains_are_found(data, outputs, constraints):
    known = data.draw(testing.known_chains(outputs=outputs, steps=6, constraints=constraints))
    chain = whole_chain(known.problem)
    assert len(chain.steps[0].inputs) <= outputs + 2
    assert_composes(chain)


@examples(0.5)
@given(rngs)
def test_the_kernel_accepts_the_stages_of_a_random_graph(rng):
    def terms(q):
        own, found, unread = random.Random(seed), list(q[:2]), list(q[2:])
        for _ in range(24):
            other = unread.pop() if unread and own.random() < 0.3 else own.choice(found[-4:])
            found.append(np.sin(found[-1]) + other if own.random() < 0.5 else found[-2] * other)
        return found

    seed, r, tested = rng.random(), rng.randint(1, 3), rng.sample(range(26), rng.randint(0, 2))
    limited = (lambda q: [terms(q)[i] <= 1 for i in tested]) if tested else None
    if chain := whole_chain(trace(lambda q: terms(q)[-r:], q=UNIT * 9, constraints=limited)):
        assert_composes(chain)


@given(rngs)
def test_a_cut_parts_the_starts_from_the_variables_and_none_is_narrower(rng):
    variables, count = range(rng.randint(1, 6)), 30
    args = {i: [] if i in variables else rng.choices(range(i)[-8:], k=2) for i in range(count)}
    starts = rng.sample(range(count), rng.randint(1, 6))
    links = {"starts": starts} | {i: own or ["variables"] for i, own in args.items()}
    graph = networkx.DiGraph(links)
    least = networkx.node_connectivity(graph, "starts", "variables")
    assert narrowest(args, starts, least - 1, horizon=2 * count) is None
    cut = narrowest(args, starts, least, horizon=2 * count)
    assert len(cut.nodes) == len(set(cut.variables) & set(variables)) == least

    hurried = narrowest(args, starts, len(starts), horizon=rng.randint(1, count))
    for nodes in cut.nodes, hurried.nodes:
        assert not networkx.has_path(
            graph.subgraph(graph.nodes - set(nodes)), "starts", "variables"
        )


def test_a_chain_past_a_quota_is_none(monkeypatch):
    problem = vr.Problem.example("arm8")
    assert chain_of(problem, (0, 1)) is not None
    monkeypatch.setattr(quotas, "STAGES", 1)
    assert chain_of(problem, (0, 1)) is None
