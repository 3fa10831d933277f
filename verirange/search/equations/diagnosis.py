"""What the equalities seem to leave of a problem, as samples show it. None of it is proved."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from verirange.base.arrays import Floats, radii
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.system import System
from verirange.search.equations.solving import counting
from verirange.search.points import FOUND, finite, jets, room, scatter, toward_solutions

_SAMPLES = 512
_PROOFS = 32  # solutions that Arb is asked to confirm
_FULL_RANK = 1e-7  # a singular value of a balanced Jacobian

Trouble: TypeAlias = Literal["unsolved", "redundant", "singular"]


def trouble_with(system: System) -> Trouble | None:
    """Why no solution can be proved to exist, if that seems to be so."""
    anywhere = scatter(np.random.default_rng(0), system, _SAMPLES)
    points, residuals = toward_solutions(system, anywhere)
    if not len(solutions := points[residuals < FOUND]):
        return "unsolved"
    if counting(Evaluator(), system, solutions[:_PROOFS])[1].any():
        return None
    independent = rank(system, system.equalities, anywhere) == len(system.equalities)
    return "singular" if independent else "redundant"


def free_variables(system: System) -> int:
    """How many of the variables can move, less one for each equality."""
    moving = (radii(room(system)) > 0)[: system.variables]
    return int(np.isin(np.flatnonzero(moving), system.graph.variables).sum()) - len(
        system.equalities
    )


def rank(system: System, roots: Sequence[int], points: Floats) -> int:
    """The largest that the Jacobian of these roots has at any of the points."""
    slopes = (jets(system, points)[1][:, roots] * radii(room(system)))[..., : system.variables]
    for axis in (2, 1):
        slopes = finite(slopes / abs(slopes).max(axis=axis, keepdims=True))
    return int((np.linalg.svd(slopes, compute_uv=False) > _FULL_RANK).sum(axis=1).max())
