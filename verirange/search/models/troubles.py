"""What seems to keep a differential equation from being enclosed."""

from itertools import islice
from typing import Any, Literal, NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Floats
from verirange.floats.solver import slopes_in, steps_of
from verirange.kernel.system import System
from verirange.search.budget import Budget
from verirange.search.models.knots import TURN
from verirange.search.models.steps import Sampled, sampled, spread_over
from verirange.search.scheduler import Goal, Turns

_LOOKED_AT = 200  # steps of the solver
_STIFF = 500  # the fastest decay, times the duration
_GROWN = 1e3  # times the size of a start
_NEAR = 1e-6  # of the time so far: a solution whose steps are shorter is about to end


class Trouble(NamedTuple):
    kind: Literal["blows up", "leaves", "stiff"]
    inputs: Floats
    time: float
    """Since the start of the flow: when the solution ends, or how far steps can follow it."""
    decay: float = 0.0
    """If it is stiff, the time in which its fastest part decays."""


def by_giving_up(_budget: Budget, goal: Goal) -> Turns[Any]:
    """No tube holds a solution that ends too soon, so others may go on only while they gain."""
    system = System.of(goal.problem, range(len(goal.problem.outputs)))
    trouble = trouble_in(system)
    yield from ()
    return "unbounded" if trouble and trouble.kind != "stiff" else None


def trouble_in(system: System) -> Trouble | None:
    if not system.graph.flows:
        return None
    points = spread_over(system.limits.outward)
    found = (_trouble(own, points) for own in sampled(system.graph, points))
    return next(filter(None, found), None)


def _trouble(own: Sampled, points: Floats) -> Trouble | None:
    ode, n, duration = own.call.ode, own.call.ode.states, own.durations.max()
    times, lengths, decays = np.zeros((3, len(points)))
    sizes = abs(own.args[:n]).max(axis=0)
    for step in islice(steps_of(ode, np.full(len(points), duration), own.args), _LOOKED_AT):
        [slopes] = slopes_in(ode, step, own.args, np.zeros(1))[..., 1 : n + 1]
        decays[step.rows] = -np.linalg.eigvals(np.nan_to_num(slopes)).real.min(axis=1)
        times[step.rows], lengths[step.rows] = step.start + step.length, step.natural
        sizes[step.rows] = abs(step.ends).max(axis=0)
    ending = np.isfinite(sizes) & (times < duration * (1 - _NEAR)) & (lengths <= _NEAR * times)
    if ending.any():
        i = np.where(ending, times, np.inf).argmin()
        grown = sizes[i] > _GROWN * abs(own.args[:n, i]).max()
        return Trouble("blows up" if grown else "leaves", points[i], times[i] * abs(own.unit))
    if decays.max() * duration > _STIFF:
        i, unit = decays.argmax(), abs(own.unit)
        reach = min(quotas.FLOW_STEPS * TURN[False] / decays[i], duration)
        return Trouble("stiff", points[i], reach * unit, unit / decays[i])
    return None
