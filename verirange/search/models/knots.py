"""Where the steps of a flow end, from the solutions through some samples."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Bools, Floats
from verirange.floats.solver import Step, slopes_in, steps_of, variables_in
from verirange.model.flows import Ode
from verirange.model.guesses import compiled
from verirange.search.points import finite

TURN = {False: 0.5, True: 0.15}
"""A step's length times its fastest rate, without controls or kinks, and with them."""

_TOLERANCE = 1e-7  # of the solver, whose steps are taken
_BLIND = 32  # steps, where no sample has a solution
_BITS, _PAST = 36, 2.0**-26  # of the duration: the digits of a knot, and how far the last lies past
_AT_KINKS, _MOST_AT_KINKS = 4, 1024  # steps for each turn, over the root of the error; and in all
_AROUND, _MOST_CROSSINGS = 2.0**-18, 256  # of the duration: the step at a crossing, to each side
_MIDDLE, _PLACES = np.zeros(1), np.linspace(-1, 1, 33)


class Demand(NamedTuple):
    """What the samples need between some times, which run from 0 to the duration."""

    times: Floats
    density: Floats
    """Steps per unit of time."""
    fastest: float
    """The largest rate of change, beside the states."""
    kinked: Bools
    """Where some solution between the samples seems to cross a kink."""
    crossings: Floats
    """When the samples' own solutions do."""

    @property
    def steps(self) -> float:
        return float(np.diff(self.times) @ self.density)


def demand_of(ode: Ode, duration: float, args: Floats) -> Demand:
    """For arguments (·, samples). A solution that is lost asks for nothing."""
    tables, crossings, ended = [], [np.zeros(0)], set[int]()
    for step in steps_of(ode, np.full(args.shape[1], duration), args, _TOLERANCE):
        *variables, times = variables_in(ode, step, args, _PLACES)
        kinks = compiled(ode.kinks)([*variables, times], times.shape)
        crossings.append(_zeros(kinks, times))
        sides = kinks[:, len(_PLACES) // 2] > 0
        tables.append(
            np.vstack([step.rows, step.start, step.natural, _fastest(ode, step, args), sides])
        )
        ended.update(step.rows[step.start + step.length >= duration * (1 - _PAST)].tolist())
    if not ended:
        return Demand(
            np.array([0, duration]),
            np.array([_BLIND / duration]),
            0.0,
            np.zeros(1, bool),
            np.zeros(0),
        )
    table = np.hstack(tables)
    each = [table[1:, table[0] == row] for row in sorted(ended)]
    times = np.union1d(np.hstack([own[0] for own in each]), [duration])
    found = np.array(
        [own[1:, np.searchsorted(own[0], times[:-1], side="right") - 1] for own in each]
    )
    natural, fastest, sides = found[:, 0], found[:, 1], found[:, 2:]
    density = np.maximum(1 / natural, fastest / TURN[bool(ode.controls or ode.kinks.roots)]).max(
        axis=0
    )
    return Demand(
        times,
        density,
        float(fastest.max()),
        np.ptp(sides, axis=0).any(axis=0),
        np.hstack(crossings),
    )


def _zeros(values: Floats, times: Floats) -> Floats:
    """When some values (·, places, points) change their signs, about."""
    kink, place, point = np.nonzero(values[:, :-1] * values[:, 1:] < 0)
    before, after = values[kink, place, point], values[kink, place + 1, point]
    return np.asarray(
        times[place, point] + np.diff(times, axis=0)[place, point] * before / (before - after)
    )


def _fastest(ode: Ode, step: Step, args: Floats) -> Floats:
    """For each of its points, how fast the sizes of the rates' slopes could make an error grow."""
    [slopes] = slopes_in(ode, step, args, _MIDDLE)[..., 1 : ode.states + 1]
    return np.asarray(abs(np.linalg.eigvals(finite(abs(slopes)))).max(axis=1))


def for_set(demand: Demand, error: float) -> Demand:
    """A step through a kink has an error like its length squared, for every solution in a set."""
    if not demand.kinked.any():
        return demand
    crossing, duration = np.diff(demand.times) @ demand.kinked, demand.times[-1]
    wanted = _AT_KINKS * max(demand.fastest, 1 / duration) / math.sqrt(max(error, _PAST))
    dense = min(wanted, _MOST_AT_KINKS / crossing)
    return demand._replace(
        density=np.where(demand.kinked, dense, np.minimum(demand.density, dense))
    )


def knots_for(ode: Ode, demand: Demand) -> tuple[float, ...]:
    """Each piece of the controls starts at one."""
    times, duration, pieces = demand.times, demand.times[-1], 1 if ode.signals else ode.pieces
    counts = np.append(0, np.cumsum(np.diff(times) * demand.density))
    counts *= min(1, (quotas.FLOW_STEPS - pieces - 1 - 2 * _MOST_CROSSINGS) / counts[-1])
    unit = 2.0 ** (math.frexp(duration)[1] - _BITS)
    end = round(duration * (1 + _PAST) / unit) * unit
    whole = np.arange(min(pieces, math.ceil(end)))
    marks = np.interp([*whole, duration], times, counts)
    parts = (np.linspace(a, b, math.ceil(b - a) + 1)[1:-1] for a, b in pairwise(marks))
    between = np.interp(np.hstack(list(parts)), counts, times)
    around = demand.crossings[:_MOST_CROSSINGS, None] + _AROUND * duration * np.array([-1, 1])
    between = np.append(between, around).clip(0, end)
    return tuple(np.union1d([*whole, end], np.round(between / unit) * unit).tolist())
