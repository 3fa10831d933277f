"""Encloses all solutions from some boxes: curves, and how far they stray (proofs/flows.md).

The models here have a column for each step and box, so one pass through the rates serves them all.
"""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, spans
from verirange.kernel.claims import Stepping
from verirange.kernel.enclosures.ball import CONTINUOUS, DEFINED, INF
from verirange.kernel.models.curves import curves
from verirange.kernel.models.deviations import ROUNDING, Deviations, Linear, deviations, new_symbols
from verirange.kernel.models.monomials import Timed, monomials_of, timed_of
from verirange.kernel.models.polynomials import (
    ULP,
    Model,
    above,
    combination,
    interval,
    padded,
    polynomial,
    stacked,
)
from verirange.kernel.models.running import run
from verirange.model.derivatives import with_derivatives
from verirange.model.flows import Ode

_FIRST_REACH = (2.0**-8, 2.0**-30)  # of a curve's radius, and of its size
_LEAST_REACH = (2.0**-100, 2.0**-900)  # of the largest curve's size, and at all
_ROOMS = (1.125, 1.5, 3)  # each later reach, beside the deviation that was found
_IN_TIME = monomials_of(1, 2)
_BACKWARD = np.array([[1, 1, 1], [0, -2, -4], [0, 0, 4.0]])  # from powers of τ to those of σ


class Tubes(NamedTuple):
    """Each table has the boxes first. In a step, the time τ runs from −1 to 1.

    Argument j is centre + radius·tⱼ. A solution is the polynomial in the tⱼ of high degree and τ,
    plus the generators times 1, the tⱼ and new symbols, to within error + speed·(1 − τ)/2.
    """

    centre: Floats
    radius: Floats
    terms: Floats
    """(·, steps, powers of τ, states, monomials)"""
    generators: Floats
    """(·, steps, states, symbols)"""
    error: Floats
    speed: Floats
    ends: Floats
    """(·, steps, states, 2)"""
    steps: Ints
    """How many of the first steps are proved."""


def own_symbols(ode: Ode, stepping: Stepping) -> int:
    """How many new symbols the result has."""
    steps, signals = len(stepping.knots) - 1, ode.controls * ode.signals
    return new_symbols(steps, ode.states, len(moving(ode, stepping)), signals) * stepping.shaped


def moving(ode: Ode, stepping: Stepping) -> tuple[int, ...]:
    """The variables of the rates that may stray from their curves."""
    return tuple(j for j in range(ode.time) if j < ode.states or j not in stepping.variables)


class _Curves(NamedTuple):
    """The variables of the rates in each step, before any strays."""

    timed: Timed
    terms: Floats
    """(monomials, powers of τ, variables, steps, boxes)"""
    lengths: Floats
    """Of the steps, for each column."""
    defects: Floats
    jumps: Floats


def tubes_of(ode: Ode, stepping: Stepping, boxes: Floats) -> Tubes:
    """For boxes (·, arguments, 2) of moderate size. A signal is one argument: its limits."""
    timed, n = timed_of(len(stepping.variables), stepping.degree, stepping.weight), ode.states
    sides, shape = interval(boxes.T.reshape(2, -1)), (len(stepping.knots) - 1, len(boxes))
    centre, radius = (x.reshape(-1, len(boxes)) for x in (sides.terms[0], sides.error))
    starts = _starts(stepping, timed, centre, radius)
    terms, lengths = (
        _all_terms(ode, stepping, timed, starts),
        np.repeat(np.diff(stepping.knots), len(boxes)),
    )
    variables = _models(timed, terms)
    defects = _table(_defects(ode, timed, terms, variables, lengths), shape)
    own, states = (
        _Curves(timed, terms, lengths, defects, _jumps(terms[:, :, :n], starts)),
        stacked(variables[:n]),
    )

    radii, sizes = _table(states.radius, shape), _table(states.size, shape)
    least = _LEAST_REACH[0] * sizes.max(axis=2, keepdims=True) + _LEAST_REACH[1]
    reach = _FIRST_REACH[0] * radii + _FIRST_REACH[1] * sizes + least
    found, steps = _tried(ode, stepping, own, radius, reach)
    last = found
    for room in _ROOMS:
        if (steps == shape[0]).all():
            break
        reach = np.where(np.isfinite(room * last.size), room * last.size + least, reach)
        last, last_steps = _tried(ode, stepping, own, radius, reach)
        for table, new in zip(found, last, strict=True):
            table[:, last_steps > steps] = new[:, last_steps > steps]
        steps = np.maximum(steps, last_steps)

    lo, hi = (_table(x, shape) for x in states.ends)
    spare = above(found.size + ULP * np.maximum(-lo, hi))
    return Tubes(
        centre=centre.T,
        radius=radius.T,
        terms=terms[:, :, :n].transpose(4, 3, 1, 2, 0),
        generators=found.generators.swapaxes(0, 1),
        error=found.error.swapaxes(0, 1),
        speed=found.speed.swapaxes(0, 1),
        ends=spans(lo - spare, hi + spare).swapaxes(0, 1),
        steps=steps,
    )


def _tried(
    ode: Ode, stepping: Stepping, own: _Curves, radius: Floats, reach: Floats
) -> tuple[Deviations, Ints]:
    """The deviations, and for how many steps they are shown to stay within a reach."""
    n, strays, signals = ode.states, moving(ode, stepping), ode.controls * ode.signals
    args = _arguments(ode, stepping)[:, strays[n:]]
    first = np.zeros((radius.shape[1], n, 1 + len(radius)))
    for j in set(range(n)) - set(stepping.variables):
        first[:, j, 1 + j] = radius[j]
    every = np.concatenate([reach, radius[args].transpose(0, 2, 1)], axis=2)
    linear, regular = _linear(ode, stepping, own, every)
    found = deviations(
        linear, first, 1 + args[:, : args.shape[1] - signals], signals, stepping.shaped
    )
    holds = regular & (found.size < reach).all(axis=2)
    return found, np.cumprod(holds, axis=0).sum(axis=0)


def _table(values: Floats, shape: tuple[int, int]) -> Floats:
    """From the columns of some stacked models, to (steps, boxes, models)."""
    return np.moveaxis(values.reshape(-1, *shape), 0, 2)


def _arguments(ode: Ode, stepping: Stepping) -> Ints:
    """For each step, the argument of each variable of the rates, but for the time."""
    pieces = np.minimum(stepping.knots[:-1], 0 if ode.signals else ode.pieces - 1).astype(np.int64)
    own = np.arange(ode.time)
    return np.asarray(own + (own >= ode.constants) * pieces[:, None] * ode.controls)


def _starts(stepping: Stepping, timed: Timed, centre: Floats, radius: Floats) -> Floats:
    """The terms (monomials, arguments, boxes) of the arguments, without their generators."""
    terms = np.zeros((timed.starts.number, *centre.shape))
    terms[0] = centre
    for row, j in enumerate(stepping.variables, 1):
        terms[row, j] = radius[j]
    return terms


def _all_terms(ode: Ode, stepping: Stepping, timed: Timed, starts: Floats) -> Floats:
    knots = np.array(stepping.knots)
    terms = np.zeros((*timed.places.shape, ode.time + 1, len(knots) - 1, starts.shape[2]))
    args, half = _arguments(ode, stepping), np.diff(knots)[:, None] / 2
    terms[:, 0, :-1] = starts[:, args.T]
    terms[0, 0, -1], terms[0, 1, -1] = knots[:-1, None] + half, half
    terms[:, :, : ode.states] = curves(ode, timed, knots, args, starts)
    terms[timed.places < 0] = 0
    return terms


def _models(timed: Timed, terms: Floats) -> list[Model]:
    """Of each polynomial, exactly."""
    own = terms[timed.of_starts, timed.of_time].reshape(len(timed.of_time), terms.shape[2], -1)
    return [
        polynomial(x if x[1:].any() else x[:1], np.zeros(own.shape[2])) for x in own.swapaxes(0, 1)
    ]


def _defects(
    ode: Ode, timed: Timed, terms: Floats, variables: list[Model], lengths: Floats
) -> Floats:
    """At least the size of h·r − 2·dp/dτ on the curves p, for steps of length h."""
    slopes = np.zeros_like(terms[:, :, : ode.states])
    slopes[:, :-1] = terms[:, 1:, : ode.states] * np.arange(1, timed.order + 1).reshape(-1, 1, 1, 1)
    slope, rate = stacked(_models(timed, slopes)), stacked(run(ode.rates, timed.whole, variables))
    weights = np.tile([lengths, np.full(len(lengths), -2.0)], ode.states)
    defect = combination(weights, [rate, slope])
    return above(abs(defect.ends).max(axis=0) + 2 * ULP * slope.size)


def _jumps(terms: Floats, starts: Floats) -> Floats:
    """At least the distance from the end of each curve, or the start, to the start of the next."""
    n, signs = terms.shape[2], (-1.0) ** np.arange(terms.shape[1])

    def before(values: Floats, first: Floats) -> Floats:
        return np.concatenate([first[:, :n, None], values[:, :, :-1]], axis=2)

    sizes = abs(terms).sum(axis=1)
    steps = before(terms.sum(axis=1), starts) - np.tensordot(terms, signs, (1, 0))
    rounding = (len(signs) + 2) * ULP * (sizes + before(sizes, abs(starts)))
    return np.moveaxis(above((abs(steps) + rounding).sum(axis=0)), 0, 2)


def _widened(timed: Timed, terms: Floats, n: int, reach: dict[int, Floats]) -> list[Model]:
    """Of degree 2 in τ. Their generators are the starts, the rest of each curve, and each reach."""
    terms = terms.reshape(*terms.shape[:3], -1)
    kept = np.zeros(timed.places.shape, dtype=bool)
    kept[0, : _IN_TIME.number], kept[1 : timed.starts.exponents.shape[1] + 1, 0] = True, True
    rests = above(abs(terms[~kept & (timed.places >= 0), :n]).sum(axis=0))
    more = np.zeros((n + len(reach), *terms.shape[2:]))
    for row, (j, own) in enumerate([*enumerate(rests), *reach.items()]):
        more[row, j] = own
    every = np.vstack([terms[kept], more])
    return [polynomial(x, np.zeros(x.shape[1])) for x in every.swapaxes(0, 1)]


def _linear(ode: Ode, stepping: Stepping, own: _Curves, reach: Floats) -> tuple[Linear, Bools]:
    """From models of the rates' derivatives. Also returns the steps in which it holds."""
    (steps, boxes, m), n, strays = reach.shape, ode.states, moving(ode, stepping)
    reaches = dict(zip(strays, reach.reshape(-1, m).T, strict=True))
    variables, shaped = _widened(own.timed, own.terms, n, reaches), stepping.shaped
    rows = _IN_TIME.number + len(stepping.variables) + n + m
    found = run(with_derivatives(ode.rates, strays), _IN_TIME, variables, rows * shaped)
    values, slopes = stacked(found[:n]), stacked(found[n:])
    regular = np.hstack([values.levels >= CONTINUOUS, slopes.levels >= DEFINED])

    def matrices(table: Floats) -> Floats:
        scaled = table.reshape(len(table), m, n, -1) * own.lengths
        return scaled.reshape(len(table), m, n, steps, boxes).transpose(0, 3, 4, 2, 1)

    terms = matrices(padded(slopes.terms, max(rows, len(slopes.terms))))
    in_time = terms[: _IN_TIME.number]
    changes = np.vstack([terms[rows:], terms[_IN_TIME.number : rows]])  # the reaches' come last
    [error, size], ends = matrices(np.array([slopes.error, slopes.size])), matrices(slopes.ends)
    changes[-m:] /= 2  # their mean on the way from the curve to the solution
    ways, along = _directions(changes) if shaped else (0 * error, np.zeros((*changes.shape[:3], m)))
    rest = abs(changes - ways * along[..., None, :]) if shaped else abs(changes)
    rest[0] += error + ROUNDING * (size + abs(ways) * abs(along).sum(axis=0)[..., None, :])
    linear = Linear(
        slopes=np.tensordot(_BACKWARD, in_time, 1),
        ways=ways,
        along=np.moveaxis(np.vstack([[above(abs(along[:-m]).sum(axis=0))], along[-m:]]), 0, 3),
        slack=np.moveaxis(above(np.vstack([[rest[:-m].sum(axis=0)], rest[-m:]])), 0, 4),
        ends=np.array([np.nextafter(ends[0], -INF), np.nextafter(ends[1], INF)]),
        reach=reach,
        defects=own.defects,
        jumps=own.jumps,
    )
    return linear, np.asarray(regular.reshape(-1, steps, boxes).all(axis=0))


def _directions(changes: Floats) -> tuple[Floats, Floats]:
    """For each column, the largest of its changes, and the nearest multiple of that to each."""
    largest = abs(changes).sum(axis=3, keepdims=True).argmax(axis=0)
    [ways] = np.take_along_axis(changes, largest[None], axis=0)
    ways = np.nan_to_num(ways / abs(ways).max(axis=2, keepdims=True))
    return ways, (changes * ways).sum(axis=3) / np.maximum((ways**2).sum(axis=2), 1)
