"""Chooses how each flow is enclosed: its degree, its steps, and any patch."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from attrs import evolve

from verirange.base import quotas
from verirange.base.arrays import Floats, centres, spans
from verirange.base.work import SECOND, spend, uncounted
from verirange.floats import evaluate
from verirange.kernel.claims import Stepping
from verirange.kernel.enclosures.ball import INF, Ball, enclose, precision
from verirange.kernel.models.flows import patch_of, tube_cost
from verirange.kernel.system import System
from verirange.model.flows import Call, Ode, flows_in
from verirange.model.graph import Graph
from verirange.search.models.knots import Demand, demand_of, for_set, knots_for
from verirange.search.points import corners, finite

_SPILL = 2.0**-30  # of a patch, past its arguments
_ORDER, _SHORT_ORDER, _POINT_ORDER = 8, 5, 11  # at least, in time
_SHORT = 0.5  # of a step that the solver would take
_MOST_HIGH = 12  # starts and parameters
_DEGREES, _LEAF_DEGREE, _HARD_DEGREE = (2, 3, 5, 7, 10, 12), 3, 7
_PATCH_WORK, _LEAF_WORK, _HARD_WORK = 2 * SECOND, SECOND // 8, SECOND // 2
_GAIN = 0.6  # a higher degree must leave no more of the error


class Sampled(NamedTuple):
    """One flow at some inputs."""

    call: Call
    unit: float
    durations: Floats
    """In that unit."""
    args: Floats
    """(arguments, inputs)"""


class _Plan(NamedTuple):
    """What samples show of one flow on the whole domain."""

    ode: Ode
    unit: float
    demand: Demand
    high: tuple[int, ...]
    """The starts and parameters that vary, by falling spread."""
    patch: tuple[float, ...]
    """Empty if it starts from another flow."""
    timed: bool
    """Whether its duration varies."""


def sampled(graph: Graph, points: Floats) -> Iterator[Sampled]:
    calls = list(flows_in(graph).calls.values())
    roots = tuple(i for x in calls for i in (x.unit, x.duration, *x.args))
    values = evaluate(Graph(graph.nodes, roots).select(range(len(roots))), points).T
    for call in calls:
        (units, durations, *args), values = np.split(values, [2 + len(call.args)])
        yield Sampled(call, float(units[0]), finite(durations / units), np.array(args))


def spread_over(box: Floats) -> Floats:
    return np.vstack([centres(box), corners(box)])


def for_points(graph: Graph, points: Floats) -> tuple[Stepping, ...]:
    """For boxes that are all but these points."""

    def stepping(own: Sampled) -> Stepping:
        ode, duration = own.call.ode, max(own.durations.max(), _SPILL) * (1 + _SPILL**0.5)
        knots = knots_for(ode, demand_of(ode, duration, own.args))
        return Stepping(1, (), ((_ORDER if ode.kinks.roots else _POINT_ORDER) + 1) // 2, knots)

    return tuple(map(stepping, sampled(graph, points))) if graph.flows else ()


def for_boxes(system: System, error: float, *, wide: bool = True) -> tuple[Stepping, ...]:
    """With a patch, if one is found whose error is this share of its states' spread.

    The boxes are not `wide` if they are all close to segments or triangles.
    """
    if not system.graph.flows:
        return ()
    return tuple(_best(plan, error, wide) for plan in _plans_for(system))


def step_times(system: System) -> Floats:
    """About where the steps end, in the flows whose durations vary."""
    plans = (x for x in _plans_for(system) if x.timed)
    return np.hstack([[], *(x.unit * np.array(knots_for(x.ode, x.demand)) for x in plans)])


def _plans_for(system: System) -> tuple[_Plan, ...]:
    with uncounted():
        return _plans(system.graph, tuple(system.limits.outward.flat))


@lru_cache(maxsize=8)
def _plans(graph: Graph, limits: tuple[float, ...]) -> tuple[_Plan, ...]:
    box, every = np.reshape(limits, (-1, 2)), Graph(graph.nodes, tuple(range(len(graph.nodes))))
    ends = np.array([(x.lo, x.hi) for x in enclose(every, [Ball(*x) for x in box.tolist()])])
    return tuple(_plan(own, ends) for own in sampled(graph, spread_over(box)))


def _plan(own: Sampled, ends: Floats) -> _Plan:
    """`ends` has those of every node on the domain."""
    call, ode, constants = own.call, own.call.ode, own.args[: own.call.ode.constants]
    duration = max(*own.durations, *finite(ends[call.duration] / own.unit), _SPILL)
    spreads = finite(np.ptp(constants, axis=1) / abs(constants).max(axis=1))
    high = [j for j in np.argsort(-spreads, kind="stable").tolist() if spreads[j] > _SPILL]
    box = ends[list(call.args)]
    if ode.signals:
        lower, upper = np.split(ends[list(call.limits)], 2)
        box = np.vstack([box[: ode.constants], spans(lower[:, 0], upper[:, 1])])
    box = box + _SPILL * abs(box).max(axis=1, keepdims=True) * [-1, 1]
    patch, timed = (
        tuple(box.ravel().tolist()) * bool(np.isfinite(box).all()),
        np.ptp(own.durations) > 0,
    )
    return _Plan(ode, own.unit, demand_of(ode, duration, own.args), tuple(high), patch, bool(timed))


def _best(plan: _Plan, wanted: float, wide: bool) -> Stepping:
    """The degree rises while that helps. If none is enough, each box gets a tube of its own."""
    ode, high = plan.ode, tuple(sorted(plan.high[:_MOST_HIGH]))
    knots = knots_for(ode, for_set(plan.demand, wanted))
    shaped = wide and (ode.controls > 0 or len(plan.high) > _MOST_HIGH)
    short = ode.controls or ode.kinks.roots or plan.demand.steps < _SHORT

    def stepping(degree: int) -> Stepping:
        weight = math.ceil(((_SHORT_ORDER if short else _ORDER) + 1) / (degree + 1))
        return Stepping(degree, high, max(weight, 2), knots, shaped)

    least, best = INF, _LEAF_DEGREE
    for tried in (evolve(stepping(degree), patch=plan.patch) for degree in _DEGREES):
        if not (plan.patch and _affordable(ode, tried, _PATCH_WORK)):
            break
        if (error := _error(plan, tried)) <= wanted:
            return tried
        if error < _GAIN * least:
            best, least = tried.degree, error
        elif least < INF or short:
            break
    hard = wide and plan.patch and least == INF and not short  # a high degree saves many splits
    top, work = (
        (_HARD_DEGREE, _HARD_WORK)
        if hard
        else (min(best, _LEAF_DEGREE + bool(plan.patch)), _LEAF_WORK)
    )
    cheap = (x for x in map(stepping, range(top, 1, -1)) if _affordable(ode, x, work))
    return next(cheap, stepping(2 if _affordable(ode, stepping(2), _PATCH_WORK) else 1))


def _affordable(ode: Ode, stepping: Stepping, work: int) -> bool:
    """The models that are put into it may have one variable more."""
    v, degree = len(stepping.variables), stepping.degree
    if math.comb(v + degree, degree) > quotas.FLOW_MONOMIALS:
        return False
    kept, _, each = tube_cost(ode, stepping)
    pairs = math.comb(2 * (v + 1) + degree, degree)
    return pairs <= quotas.MODEL_PAIRS and kept <= quotas.TABLE_ENTRIES and each <= work


def _error(plan: _Plan, stepping: Stepping) -> float:
    """Of a patch, beside the states' spread: at the end, or over all times."""
    spend(sum(tube_cost(plan.ode, stepping)[1:]))
    with precision():
        tubes = patch_of(plan.ode, stepping)
    if tubes.steps[0] < len(stepping.knots) - 1:
        return INF
    steps = slice(None if plan.timed else -1, None)
    given, new = np.split(abs(tubes.generators[0, steps]), [1 + tubes.centre.shape[1]], axis=2)
    errors = (tubes.error[0, steps] + new.sum(axis=2)).max(axis=0)
    spreads = abs(tubes.terms[0, steps].sum(axis=1)[..., 1:]).sum(axis=2) + given.sum(axis=2)
    spreads = spreads.max(axis=0) + np.ptp(tubes.terms[0, steps, 0, :, 0], axis=0) / 2
    return float(finite(errors / np.maximum(spreads, _SPILL * spreads.max()), INF).max())
