"""A flow of Taylor models: the tubes of its arguments' ends, with the models put in.

proofs/flows.md proves it. The result has the states one after the other, as stacked models do.
"""

from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from math import ceil, comb, floor

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Bools, Floats, Ints, joined
from verirange.base.work import spend, uncounted
from verirange.kernel.claims import Stepping
from verirange.kernel.enclosures.ball import CONTINUOUS, INF, PARTIAL
from verirange.kernel.models import functions, polynomials
from verirange.kernel.models.curves import SPARE_ROUNDS
from verirange.kernel.models.monomials import Monomials, monomials_of, timed_pairs
from verirange.kernel.models.operations import program_of
from verirange.kernel.models.polynomials import (
    LEAST,
    OUTWARD,
    Model,
    above,
    chosen,
    combination,
    combinations,
    exactly,
    interval,
    picked,
    product,
    stacked,
)
from verirange.kernel.models.running import PER_OPERATION, PER_TERM, effort
from verirange.kernel.models.tubes import Tubes, moving, own_symbols, tubes_of
from verirange.kernel.require import inside, require
from verirange.model.derivatives import with_derivatives
from verirange.model.flows import Ode

_TUBE_TERMS = 2**24  # that are kept at once, for all the boxes of some tubes
_PATCHES = 4  # that are remembered
_PER_STEP = 100_000  # nanoseconds, beside the rates


def require_stepping(ode: Ode, stepping: Stepping) -> None:
    high, degree, knots = stepping.variables, stepping.degree, stepping.knots
    distinct = len(set(high) & set(range(ode.constants))) == len(high)
    require(distinct, "a stepping names a start twice, or one that is none")
    order = stepping.weight * (degree + 1) - 1
    require(degree >= 1 and 2 <= order <= quotas.FLOW_ORDER, "a stepping has no such order")
    require(comb(len(high) + degree, degree) <= quotas.FLOW_MONOMIALS, "it has too many monomials")
    require(2 <= len(knots) <= quotas.FLOW_STEPS + 1, "a stepping has no steps, or too many")
    require(all(abs(x) < 1 / LEAST for x in (*knots, *stepping.patch)), "a stepping is too large")
    require(len(stepping.patch) in (0, 2 * _arguments(ode)), "a patch is no box of the arguments")
    require(stepping.shaped or not ode.signals, "a stepping with signals is not shaped")
    _require_knots(knots, ode.pieces * (not ode.signals))
    pairs = comb(2 * len(high) + degree, degree)
    require(pairs <= quotas.MODEL_PAIRS, "a stepping has too many pairs of monomials")
    require(len(ode.rates.nodes) * ode.time <= quotas.RATE_NODES, "its rates have too many slopes")
    require(tube_cost(ode, stepping)[0] <= quotas.TABLE_ENTRIES, "a tube takes too much memory")


@lru_cache(maxsize=256)
def _require_knots(knots: tuple[float, ...], pieces: int) -> None:
    require(knots[0] == 0, "a flow's steps do not start at 0")
    for start, stop in pairwise(knots):
        half = (stop - start) / 2
        require(half > LEAST, "a flow's knots do not rise")
        exact = (
            Fraction(start + half) - Fraction(start)
            == half
            == Fraction(stop) - Fraction(start + half)
        )
        require(exact and 2 * half == stop - start, "a step's middle or length is no double")
        alone = start >= pieces - 1 or ceil(stop) - floor(start) == 1
        require(alone, "a step has more than one piece of the controls")


def _arguments(ode: Ode) -> int:
    return ode.constants + ode.controls * (1 if ode.signals else ode.pieces)


def cost_of(ode: Ode, stepping: Stepping, monomials: Monomials, rows: int) -> tuple[int, int, int]:
    """For one box, with models of so many rows: the terms that are kept, the operations, and the
    work. A box is expected to lie in the patch, if there is one.
    """
    number = comb(len(stepping.variables) + stepping.degree, stepping.degree)
    order, pairs = stepping.weight * (stepping.degree + 1), monomials.factors.shape[1]
    pairs = min(pairs, 4 * monomials.number) if stepping.patch else pairs  # its symbols are sparse
    terms = number * (pairs + 2 * rows) + ode.states * (order * (number + rows) + pairs)
    terms += rows * _arguments(ode)
    kept, once, each = (0, 0, 0) if stepping.patch else tube_cost(ode, stepping)
    operations = 16 + stepping.degree + 2 * order + once // PER_OPERATION
    return terms + kept // 2, operations, PER_TERM * terms + each


@lru_cache(maxsize=256)
def tube_cost(ode: Ode, stepping: Stepping) -> tuple[int, int, int]:
    """The terms that are kept for each box; the work of any boxes at once, and of each."""
    v, degree, steps = len(stepping.variables), stepping.degree, len(stepping.knots) - 1
    number, order, n = comb(v + degree, degree), stepping.weight * (degree + 1), ode.states
    pairs, own = timed_pairs(v, degree, stepping.weight), moving(ode, stepping)
    symbols = _arguments(ode) + own_symbols(ode, stepping) + n * min(steps, 16)
    rates, slopes = (
        program_of(x).operations for x in (ode.rates, with_derivatives(ode.rates, own))
    )
    sums, products = np.sum([effort(x, order) for x in rates], axis=0).tolist()
    linear = sum(effort(x, 2)[0] for x in slopes)
    rows = (
        len(own)
        + v
        + n
        + stepping.shaped * sum(program_of(with_derivatives(ode.rates, own)).shared)
    )
    dense, matrices = number * order * (ode.time + 1), n * len(own) * (3 * rows + 32)
    picard = len(ode.rates.nodes) * (order + SPARE_ROUNDS) * order * number // 8
    terms = products * pairs + sums * number * 2 + 4 * dense + linear * (rows + 16)
    each = PER_TERM * steps * (terms + picard + matrices + n * symbols)
    once = PER_OPERATION * (sums + linear + 4 * ode.time + 40) + _PER_STEP * steps
    kept = pairs + 2 * dense + matrices + n * symbols + number * len(rates) + len(slopes) * rows
    return steps * kept, once, each


def flowed(
    ode: Ode, stepping: Stepping, monomials: Monomials, args: list[Model], first_row: int
) -> Model:
    """The first argument is the duration. Any new symbols have the rows from `first_row`."""
    count, knots, every = len(args[0].error), np.array(stepping.knots), stacked(args)
    time = functions.greater(args[0], exactly(np.zeros(count)))
    ends = polynomials.close_ends(monomials, every).reshape(2, len(args), count).T
    boxes = _boxes(ode, ends[:, 1:])
    usable = functions.moderate(boxes) & (boxes[..., 0] <= boxes[..., 1]).all(axis=1)
    lo, hi = np.maximum(ends[:, 0].T, 0)
    usable &= hi <= knots[-1]
    last = (np.searchsorted(knots, hi) - 1).clip(0, len(knots) - 2)
    first = (np.searchsorted(knots, lo, side="right") - 1).clip(0, last)
    each = np.tile(np.arange(count), ode.states)
    unknown = interval(np.repeat(OUTWARD * INF, len(each), axis=1), np.full(len(each), PARTIAL))
    if not usable.any():
        return unknown
    tubes, owners = _tubes(ode, stepping, boxes, usable)
    usable &= last < tubes.steps[owners]

    given = ode.constants if ode.signals else _arguments(ode)
    own = picked(every, slice(count, count * (1 + given)))
    symbols = _symbols(own, tubes.centre[owners], tubes.radius[owners])
    powers = _powers(monomials, stepping, symbols, count)

    def in_step(steps: Ints) -> Model:
        half = (knots[steps + 1] - knots[steps]) / 2
        tau = combination(np.array([1 / half, -1 / half]), [time, exactly(knots[steps] + half)])
        terms, generators = tubes.terms[owners, steps], tubes.generators[owners, steps]
        error, speed = tubes.error[owners, steps], tubes.speed[owners, steps]
        in_time = combinations(terms.reshape(count, -1, terms.shape[-1]), powers)
        curve = _horner(monomials, in_time, tau, ode.states)
        certain, old, new = np.split(generators, [1, 1 + tubes.centre.shape[1]], axis=2)
        linear = combinations(old[..., :given], symbols)
        drift = above(np.minimum((1 - tau.ends[0]) / 2, 1).clip(0))
        between = np.zeros((count, ode.states, (first_row - 1) * stepping.shaped))
        rest = np.concatenate([certain, between, new], axis=2).T.reshape(-1, ode.states * count)
        rest_model = polynomials.polynomial(rest, above(error + speed * drift[:, None]).T.ravel())
        return combination(np.ones((3, 1)), [curve, linear, rest_model])

    model = in_step(last)
    if (two := first + 1 == last).any():
        model = chosen(two[each], functions.either(in_step(first), model), model)
    error = np.where((last - first > 1)[each], INF, model.error)
    hull = _hull(tubes, owners, first, last)
    ends = np.where(
        error < INF, [np.fmax(hull[0], model.ends[0]), np.fmin(hull[1], model.ends[1])], hull
    )
    levels = every.levels.reshape(len(args), count).min(axis=0, initial=CONTINUOUS)[each]
    return chosen(usable[each], polynomials.finished(model.terms, error, ends, levels), unknown)


def _boxes(ode: Ode, ends: Floats) -> Floats:
    """Each signal has one side, from its lower limit to its upper one."""
    if not ode.signals:
        return ends
    constants, lower, upper = np.split(ends, [ode.constants, ode.time], axis=1)
    return np.hstack([constants, np.stack([lower[..., 0], upper[..., 1]], axis=2)])


def _tubes(ode: Ode, stepping: Stepping, boxes: Floats, usable: Bools) -> tuple[Tubes, Ints]:
    """Also returns for each usable box one of the tubes, whose own box holds it."""
    owners, parts, rest = np.zeros(len(boxes), np.int64), [], usable.copy()
    if stepping.patch:
        rest &= ~inside(boxes, np.reshape(stepping.patch, (-1, 2))).all(axis=1)
        if (rest != usable).any():
            parts.append(patch_of(ode, stepping))
    if rest.any():
        distinct, places = np.unique(boxes[rest], axis=0, return_inverse=True)
        owners[rest], (kept, once, each) = len(parts) + places, tube_cost(ode, stepping)
        for part in np.array_split(
            distinct, min(-(-len(distinct) * kept // _TUBE_TERMS), len(distinct))
        ):
            spend((once + each * len(part)) * bool(stepping.patch))
            parts.append(tubes_of(ode, stepping, part))
    return (joined(parts) if len(parts) > 1 else parts[0]), owners


@lru_cache(maxsize=_PATCHES)
def patch_of(ode: Ode, stepping: Stepping) -> Tubes:
    with uncounted():
        return tubes_of(ode, stepping, np.reshape(stepping.patch, (1, -1, 2)))


def _symbols(args: Model, centre: Floats, radius: Floats) -> Model:
    """Each argument as a share of its tube's radius. Where that is 0, any share will do."""
    centre, radius = (x.T.ravel()[: len(args.error)] for x in (centre, radius))
    shares = combination(
        np.array([[1], [-1]]) / np.where(radius > 0, radius, 1), [args, exactly(centre)]
    )
    return chosen(radius > 0, shares._replace(ends=shares.ends.clip(-1, 1)), exactly(0 * radius))


def _powers(monomials: Monomials, stepping: Stepping, symbols: Model, count: int) -> Model:
    """The monomials of the symbols of high degree, stacked."""
    starts = monomials_of(len(stepping.variables), stepping.degree)

    def taken(model: Model, rows: Ints) -> Model:
        return picked(model, (rows[:, None] * count + np.arange(count)).ravel())

    levels, high = [exactly(np.ones(count))], np.array(stepping.variables, dtype=np.int64)
    bounds = [*starts.starts.tolist(), starts.number]
    for before, start, stop in zip(bounds, bounds[1:], bounds[2:], strict=False):
        parents, variables = (x[start - 1 : stop - 1] for x in starts.parents)
        factors = taken(symbols, high[variables])
        levels.append(
            product(monomials, taken(levels[-1], parents - before), factors) if before else factors
        )
    return stacked(levels)


def _horner(monomials: Monomials, coefficients: Model, tau: Model, states: int) -> Model:
    size, tau = states * len(tau.error), stacked([tau] * states)
    total = picked(coefficients, slice(-size, None))
    for stop in range(len(coefficients.error) - size, 0, -size):
        own = picked(coefficients, slice(stop - size, stop))
        total = combination(np.ones((2, 1)), [product(monomials, total, tau), own])
    return total


def _hull(tubes: Tubes, owners: Ints, first: Ints, last: Ints) -> Floats:
    """The ends of the states, in all steps from the first to the last."""
    steps = np.arange(first.min(), last.max() + 1)
    met = ((first[:, None] <= steps) & (steps <= last[:, None]))[..., None]
    ends = tubes.ends[owners[:, None], steps]
    lo = np.where(met, ends[..., 0], INF).min(axis=1)
    hi = np.where(met, ends[..., 1], -INF).max(axis=1)
    return np.array([lo.T.ravel(), hi.T.ravel()])
