"""Inputs at which the inner ends of bounds are attained."""

import numpy as np

from verirange.base.arrays import centres
from verirange.floats import evaluate
from verirange.kernel.check import Claim
from verirange.kernel.claims import BoundsClaim, Witness
from verirange.kernel.system import Limits
from verirange.model.problem import Problem, Span


def between_doubles(problem: Problem) -> dict[str, Span]:
    """The variables, such as x = 0.1, within whose limits no double is known to lie."""
    pairs = zip(problem.variables, Limits.of(problem.variables).inward.tolist(), strict=True)
    return {span.name: span for span, (lo, hi) in pairs if lo > hi}


def is_approximate(claim: Claim) -> bool:
    """Whether argmin or argmax may be the middle of a box that holds a solution, and not one."""
    return isinstance(claim, BoundsClaim) and any(witness.solutions for witness in _plain(claim))


def argmin(problem: Problem, claim: BoundsClaim, output: int) -> dict[str, float] | None:
    best = min(_plain(claim), key=lambda witness: witness.image[output, 1], default=None)
    attains = best and best.image[output, 1] <= claim.brackets[output, 0, 1]
    return _point(problem, best) if best and attains else None


def argmax(problem: Problem, claim: BoundsClaim, output: int) -> dict[str, float] | None:
    best = max(_plain(claim), key=lambda witness: witness.image[output, 0], default=None)
    attains = best and best.image[output, 0] >= claim.brackets[output, 1, 0]
    return _point(problem, best) if best and attains else None


def _plain(claim: BoundsClaim) -> list[Witness]:
    """A witness with no reach is bounded on all of its inputs, so any of them will do."""
    return [witness for witness in claim.witnesses if witness.reach is None]


def _point(problem: Problem, witness: Witness) -> dict[str, float]:
    """One of its inputs: within the limits or, where no double is, as near to them as can be."""
    limits = Limits.of(problem.variables).inward
    point = centres(witness.inputs)
    for i in np.flatnonzero(limits[:, 0] > limits[:, 1]):
        end = problem.variables[i].lo
        assert end is not None
        [point[i]] = evaluate(end, np.empty(0))
    point = np.clip(np.nan_to_num(point), *np.sort(limits).T)
    return dict(zip((span.name for span in problem.variables), point.tolist(), strict=True))
