"""A linear model of the constraints on a box, and the multipliers that make the most of them."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, centres, radii, spans
from verirange.floats import evaluate
from verirange.kernel.enclosures.ball import CONTINUOUS
from verirange.kernel.system import System
from verirange.model.derivatives import with_derivatives
from verirange.search.equations.natural import Tests
from verirange.search.intervals import estimate
from verirange.search.points import finite, solutions_of

_RIDGE = 1e-13  # of a matrix's diagonal, so that redundant equations leave it regular
_LEAST_RESIDUAL = 1e-9  # of the largest


def spread_over_constraints(system: System, weights: Floats) -> Floats:
    """Weights (..., k) of the `Tests`, as weights (..., c) of all constraints."""
    spread = np.zeros((*weights.shape[:-1], system.constraints))
    spread[..., np.subtract(system.equalities + system.inequalities, system.outputs)] = weights
    return spread


class Linear(NamedTuple):
    """At centre + radii·s, with |sⱼ| ≤ 1, each of the `Tests` is values + slopes·s ± Σ errors."""

    values: Floats  # (n, k)
    slopes: Floats  # (n, k, m)
    errors: Floats  # (n, k, m)
    ends: Floats
    """(n, k, 2): bounds on the roots, by this model and by their natural form."""

    @property
    def bending(self) -> Floats:
        """(n, k, m): the share of each root's variation that is error, by the variable to blame."""
        whole = (abs(self.slopes) + self.errors).sum(axis=2, keepdims=True)
        return np.where(np.isfinite(self.errors), finite(self.errors / finite(whole, 1.0)), 1.0)


def linear(system: System, boxes: Floats) -> Linear:
    graph, n = Tests.of(system).graph, len(boxes)
    used, k = graph.variables, len(graph.roots)
    found, regularity = estimate(with_derivatives(graph, used), boxes)
    found = found.reshape(n, len(used) + 1, k, 2)
    lo, hi = np.zeros((2, n, k, system.inputs))
    lo[..., used], hi[..., used] = found[:, 1:].transpose(3, 0, 2, 1)
    halves = radii(boxes)[:, None] / 2
    slopes, errors = (np.where(halves > 0, x * halves, 0.0) for x in (lo + hi, hi - lo))
    errors[(regularity[:, :k, None] < CONTINUOUS) & (abs(slopes) + errors > 0)] = np.inf
    values = evaluate(graph, centres(boxes))
    reach = (abs(slopes) + errors).sum(axis=2)
    least, most = (
        np.fmax(found[:, 0, :, 0], values - reach),
        np.fmin(found[:, 0, :, 1], values + reach),
    )
    ends = np.where(np.isnan(spans(least, most)), [-np.inf, np.inf], spans(least, most))
    return Linear(values, slopes, errors, ends)


class Program(NamedTuple):
    """Where the constraints hold, values + columns·s = 0 for some s with every |sⱼ| ≤ 1.

    The first m columns are the variables'. Then each row has one for its error and its slack.
    """

    values: Floats  # (n, k)
    columns: Floats  # (n, k, m + k)
    sizes: Floats
    """(n, k): each row has been divided by this. It is infinite for a row that says nothing."""
    signed: Bools
    """(n, k): the inequalities."""

    def ceilings(self, slopes: Floats, multipliers: Floats) -> Floats:
        """(n, p): the most that slopes·s + multipliers·g can be, for p objectives on each box."""
        residuals = slopes + multipliers @ self.columns
        return np.asarray(
            (multipliers @ self.values[..., None])[..., 0] + abs(residuals).sum(axis=2)
        )


def program(system: System, model: Linear) -> Program:
    n, k = model.values.shape
    signed = np.tile(np.arange(k) >= len(system.equalities), (n, 1))
    slack = np.where(signed, np.maximum(-model.ends[..., 0], 0) / 2, 0.0)
    spare = model.errors.sum(axis=2) + slack
    columns = np.concatenate([model.slopes, spare[..., None] * np.eye(k)], axis=2)
    sizes = abs(columns).sum(axis=2) + abs(model.values)
    telling = np.isfinite(sizes) & (sizes > 0) & ~(signed & (model.ends[..., 1] <= 0))
    sizes = np.where(telling, sizes, np.inf)
    values, columns = (model.values + slack) / sizes, columns / sizes[..., None]
    return Program(finite(values), finite(columns), sizes, signed)


def best_multipliers(rows: Program, slopes: Floats, rounds: int) -> tuple[Floats, Floats]:
    """For objectives (n, p, m): multipliers μ (n, p, k) that make the most of slopes·s + μ·g on
    the box small, with μ ≤ 0 for an inequality; and that most.

    This is the dual of a linear program, solved by reweighted least squares. With no objective, a
    most below 0 shows that the constraints conflict.
    """
    k = rows.values.shape[1]
    size = abs(slopes).sum(axis=2, keepdims=True)
    size = np.where(size > 0, size, 1.0)
    slopes = np.pad(slopes / size, [(0, 0), (0, 0), (0, k)])
    columns, spreads = rows.columns[:, None], np.ones(slopes.shape)
    for _ in range(rounds):
        weighted = columns / spreads[:, :, None]
        pull = rows.values[:, None] + (weighted @ slopes[..., None])[..., 0]
        multipliers = -_solved(weighted @ columns.mT, pull[..., None])[..., 0]
        spreads = abs(slopes + multipliers @ rows.columns)
        spreads += _LEAST_RESIDUAL * np.maximum(spreads.max(axis=2, keepdims=True), _LEAST_RESIDUAL)
    multipliers = np.where(rows.signed[:, None], np.minimum(multipliers, 0), multipliers)
    ceilings = rows.ceilings(slopes, multipliers) * size[..., 0]
    return finite(multipliers * size / rows.sizes[:, None]), ceilings


def along_solutions(
    system: System, values: Floats, slopes: Floats
) -> tuple[Floats, Floats, Floats]:
    """Roots (n, q) and their slopes (n, q, m), less the multiples (n, q, e) of the equalities that
    leave the least slope. So they are as the roots vary from one solution to the next.
    """
    if not (own := system.equalities):
        return values, slopes, slopes[..., :0]
    sizes = abs(slopes[:, own]).max(axis=2, keepdims=True, initial=0)
    across = finite(slopes[:, own] / sizes)
    shares = finite(_solved(across @ across.mT, across @ slopes.mT) / sizes).mT
    values = values - (shares @ finite(values[:, own, None]))[..., 0]
    return values, slopes - shares @ slopes[:, own], shares


def _solved(squares: Floats, sides: Floats) -> Floats:
    """The solutions of linear systems whose matrices are A·Aᵀ."""
    diagonal = np.einsum("...ii->...i", squares)
    diagonal += np.where(diagonal > 0, _RIDGE * diagonal, 1.0)
    return solutions_of(squares, sides)
