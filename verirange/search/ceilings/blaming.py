"""Which variables are to blame for a box's top being loose."""

from collections.abc import Mapping

import numpy as np

from verirange.base.arrays import Bools, Floats
from verirange.floats import nearest
from verirange.kernel.affine.programs import Program
from verirange.search.points import finite

_CROSSING = 0.25  # the weight of a constraint that cuts a box, beside the top's own of 1
_WAVES, _SATURATED = ("sin", "cos"), 4 * np.pi


def by_slopes(slopes: Floats, radii: Floats, multipliers: Floats, crossing: Bools) -> Floats:
    """(n, m), for a top from affine forms. `slopes` (1 + c, 2, n, m) are the roots' derivatives."""
    doubts = np.where(radii > 0, (slopes[:, 1] - slopes[:, 0]) * radii, 0.0)
    weights = multipliers.T[..., None]
    own = doubts[0] + np.where(weights > 0, weights * doubts[1:], 0.0).sum(axis=0)
    across: Floats = (_shares(doubts[1:]) * crossing.T[..., None]).sum(axis=0)
    return _shares(own) + _CROSSING * across


def by_widths(program: Program, ends: Mapping[int, Floats], inputs: int) -> Floats:
    """(n, m), for a top from balls. `ends` has those of the output's steps, in order.

    The output's width is handed down to the variables. A wave that has a variable to itself, and
    runs through several turns, hands on nothing: to split it would not lower its peaks.
    """
    count, facts = ends[program.roots[0]].shape[1], program.facts
    waves = [i for i in ends if program.steps[i].node.op in _WAVES]
    owed, found = {program.roots[0]: np.ones(count)}, np.zeros((count, inputs))
    for i in reversed(list(ends)):
        (op, args, value), weights = program.steps[i]
        if op == "var":
            found[:, int(value)] = owed[i]
        if not args:
            continue
        sides = np.stack([ends[arg] for arg in args], axis=2)
        widths = sides[1] - sides[0]
        if op == "sum":
            widths *= [abs(nearest(weight)) for weight in weights]
        elif op == "mul":
            widths *= abs(sides).max(axis=0)[:, ::-1]
        elif op in _WAVES and facts[i].reads.difference(*(facts[x].reads for x in waves if x != i)):
            widths[widths > _SATURATED] = 0
        for arg, share in zip(args, _shares(widths).T, strict=True):
            owed[arg] = owed.get(arg, 0.0) + owed[i] * share
    return _shares(found)


def _shares(amounts: Floats) -> Floats:
    """Of their sum along the last axis. If some are not finite, those share it all."""
    endless = ~np.isfinite(amounts)
    amounts = np.where(endless.any(axis=-1, keepdims=True), endless, amounts)
    return finite(amounts / amounts.sum(axis=-1, keepdims=True))
