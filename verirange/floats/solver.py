"""Differential equations solved in plain floats, by collocation. Each point has its own steps."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Floats, Ints
from verirange.base.work import spend
from verirange.model.derivatives import with_derivatives
from verirange.model.flows import Ode
from verirange.model.guesses import compiled, gauss, picard

TOLERANCE = 1e-8
"""For the last term of a step's series, beside the state's size. Its end is far more exact."""

_ORDER, _ROUNDS = 8, 12
_SETTLED = 1e-3  # of the tolerance: what the last round of Picard's iteration may change
_LEAST_STEP = 2.0**-40  # of the duration
_CHANGE, _CAUTION = (0.2, 3.0), 0.85  # of a step's length, from one to the next
_FLOOR = 1e-6  # of the largest state: no other counts as smaller
_PLACES = np.linspace(-1, 1, 5)  # of two Runge-Kutta steps, which carry the slopes through one
_WORK_PER_STEP, _WORK_PER_ENTRY = 200_000, 40


class Step(NamedTuple):
    """One step of some of the points."""

    rows: Ints
    start: Floats
    length: Floats
    natural: Floats
    """The length that the tolerance would allow."""
    args: Ints
    """(variables of the rates, ·): the argument of each, but for the time."""
    states: Floats
    """(states, ·): at its start."""
    rates: Floats
    """(states, nodes, ·): times half its length."""

    @property
    def ends(self) -> Floats:
        return np.asarray(self.states + 2 * gauss(_ORDER).series[0] @ self.rates)


def steps_of(
    ode: Ode, durations: Floats, args: Floats, tolerance: float = TOLERANCE
) -> Iterator[Step]:
    """For arguments (·, points). A point whose solution is lost has no step that ends in time."""
    n, rule, durations = ode.states, gauss(_ORDER), np.maximum(durations, 0)
    states, times, lengths = args[:n].copy(), np.zeros(len(durations)), durations.copy()
    sizes, own = abs(states), np.arange(ode.time)[:, None]
    rows = np.flatnonzero(np.isfinite(durations) & np.isfinite(args).all(axis=0))
    for _ in range(2 * quotas.FLOW_STEPS):
        if not len(rows):
            return
        spend(_WORK_PER_STEP)
        start, piece = times[rows], np.minimum(times[rows], ode.pieces - 1).astype(np.int64)
        limit = np.minimum(np.where(piece < ode.pieces - 1, piece + 1, np.inf), durations[rows])
        stop = np.minimum(start + lengths[rows], limit)
        half, read = (stop - start) / 2, own + (own >= ode.constants) * piece * ode.controls
        others = [*args[read[n:], rows], start + half * (1 + rule.nodes[:, None])]
        rates, before = picard(ode.rates, rule, states[:, rows], others, half, _ROUNDS)
        size = np.maximum(sizes[:, rows], abs(rates).min(axis=1))
        size = np.maximum(size, _FLOOR * size.max(axis=0)) + np.finfo(float).tiny
        errors = abs(rule.series[-2:] @ rates) * [[tolerance ** (1 / _ORDER)], [1]]
        errors = np.hstack([errors, abs(rates - before) / _SETTLED]).max(axis=1)
        excess = np.nan_to_num((errors / size).max(axis=0) / tolerance, nan=np.inf)
        good = excess <= 1
        change = np.clip(_CAUTION * excess ** (-1 / _ORDER), *_CHANGE)
        lengths[rows] = np.maximum(2 * half * change, lengths[rows] * (good & (stop == limit)))
        step = Step(
            rows[good],
            start[good],
            2 * half[good],
            lengths[rows[good]],
            read[:, good],
            states[:, rows[good]],
            rates[..., good],
        )
        if good.any():
            yield step
            states[:, step.rows], times[step.rows] = step.ends, stop[good]
            sizes[:, step.rows] = np.maximum(sizes[:, step.rows], abs(states[:, step.rows]))
        over = (good & (stop == durations[rows])) | (lengths[rows] <= _LEAST_STEP * durations[rows])
        rows = rows[~over]


@lru_cache(maxsize=4)
def _integrals(places: tuple[float, ...]) -> Floats:
    return gauss(_ORDER).integral_to(np.array(places))


def variables_in(ode: Ode, step: Step, args: Floats, places: Floats) -> list[Floats]:
    """Those of the rates, at some places of a step, from −1 to 1."""
    states = step.states[:, None] + _integrals(tuple(places)) @ step.rates
    times = step.start + step.length * (1 + places[:, None]) / 2
    return [*states, *args[step.args[ode.states :], step.rows], times]


def slopes_in(ode: Ode, step: Step, args: Floats, places: Floats = _PLACES) -> Floats:
    """The rates there, then their derivatives: (places, ·, n, 1 + variables)."""
    roots, shape = (
        compiled(with_derivatives(ode.rates, tuple(range(ode.time)))),
        (len(places), len(step.rows)),
    )
    found = roots(variables_in(ode, step, args, places), shape)
    return found.reshape(-1, ode.states, *shape).transpose(2, 3, 1, 0)


def solved(ode: Ode, durations: Floats, args: Floats, *, slopes: bool) -> tuple[Floats, Floats]:
    """The states (n, points), or NaN; and if asked, their slopes by the duration and arguments."""
    n, count = ode.states, len(durations)
    ends, steps = np.full((n, count), np.nan), []
    for step in steps_of(ode, durations, args):
        over = np.isclose(step.start + step.length, durations[step.rows].clip(0), 1e-15, 0)
        ends[:, step.rows[over]] = step.ends[:, over]
        steps += [step] * slopes
    found, weights = (
        np.zeros((count * slopes, n, 1 + len(args))),
        np.tile(np.eye(n), (count * slopes, 1, 1)),
    )
    fresh = np.ones(count, dtype=bool)
    for step in reversed(steps):
        spend(_WORK_PER_STEP + _WORK_PER_ENTRY * len(step.rows) * n * ode.time)
        table, rows = slopes_in(ode, step, args), step.rows
        found[rows[fresh[rows]], :, 0], fresh[rows] = table[-1, fresh[rows], :, 0], False
        table = table[..., 1:] * (step.length / 2)[:, None, None]
        total = np.zeros(table.shape[1:])
        total[..., :n] = weights[rows]
        for late, middle, early in (table[4:1:-1], table[2::-1]):
            first = total[..., :n] @ late
            second = (total + first / 2)[..., :n] @ middle
            third = (total + second / 2)[..., :n] @ middle
            total = total + (first + 2 * (second + third) + (total + third)[..., :n] @ early) / 6
        weights[rows] = total[..., :n]
        found[rows, :, 1 + step.args[n:]] += total[..., n:].transpose(2, 0, 1)
    found[..., 1 : n + 1] = weights
    return ends, found.transpose(1, 2, 0)
