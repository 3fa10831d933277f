"""The highest point near a given one that seems to be reached under each of some disturbances."""

import numpy as np

from verirange.base.arrays import Floats, centres, radii, spans
from verirange.search.ceilings.simplex import maximise
from verirange.search.disturbances import approach
from verirange.search.leaves import clipped
from verirange.search.points import Survey, finite, jets, room

_ROUNDS, _SHRINK = 24, 0.55  # each round's moves are at most this share of the last one's
_STILL = 1e-13  # of a variable's range: a smaller move ends the search
_MOST_ENTRIES = 20_000  # in a linear program


def summit(survey: Survey, cases: Floats, point: Floats, output: int, sign: int) -> Floats:
    """Each case gets inputs of its own. Linear programs raise them while their images agree.

    So it follows a ridge, where the ranges of two cases cross, up to a corner.
    """
    system, _, scale = survey
    k, r, m, box = len(cases), system.outputs, system.variables, room(system)[: system.variables]
    if k * (2 * r + system.constraints) * k * m > _MOST_ENTRIES:
        return point
    inputs = approach(survey, spans(point, point)[None], cases)[1][0]
    for reach in _SHRINK ** np.arange(_ROUNDS):
        near = clipped(inputs[:, :m, None] + reach * radii(box)[:, None] * [-1, 1], box)
        found, jacobian = jets(system, inputs)
        found = found + (jacobian[..., :m] @ (centres(near) - inputs[:, :m])[..., None])[..., 0]
        # Case i's roots, as affine functions of all cases' steps ε within `near`.
        own = jacobian[..., :m] * radii(near)[:, None]
        slopes = (own[:, :, None] * np.eye(k)[:, None, :, None]).reshape(k, -1, k * m)
        affine = finite(np.concatenate([slopes, found[..., None]], axis=2))
        apart = (affine[1:, :r] - affine[0, :r]).reshape(-1, k * m + 1)
        rows = np.vstack([apart, -apart, *affine[:, system.constraint_roots]])
        gains = sign * slopes[None, 0, output] / scale[output]
        steps, _ = maximise(gains, rows[None, :, :-1], -rows[None, :, -1])
        moved = centres(near) + steps.reshape(k, m) * radii(near)
        still = (abs(moved - inputs[:, :m]) <= _STILL * radii(box)).all()
        inputs[:, :m] = moved
        if still:
            break
    top = jets(system, inputs[0])[0][:r]
    return top if np.isfinite(top).all() else point
