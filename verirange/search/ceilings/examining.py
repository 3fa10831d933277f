"""What floats expect the kernel to find on some boxes, and where to look and to split next."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, centres, radii
from verirange.kernel.affine.aims import premises, tops
from verirange.kernel.affine.forms import Form, run
from verirange.kernel.affine.programs import Program
from verirange.kernel.system import System
from verirange.search.ceilings.blaming import by_slopes, by_widths
from verirange.search.ceilings.simplex import maximise
from verirange.search.intervals import FLOATS
from verirange.search.points import finite, room

NO_MOVE = 2
_MARGIN = 2.0**-44  # of a constraint's size: how far inside it a point is kept
_IF_FLAT = 0.02  # the weight of the slopes' blame, where the output's form has no slope


class Findings(NamedTuple):
    """They hold for a part of a box too."""

    tops: Floats
    multipliers: Floats
    """(n, c)"""
    moves: Ints
    """(n, m): the way in which a `slope` leaf could move each variable, or NO_MOVE."""
    blame: Floats
    """(n, m): how much each variable loosens the top, in shares of about 1."""


def examine(
    system: System, program: Program, signs: Ints, boxes: Floats
) -> tuple[Findings, Floats]:
    """Each box has its own sign. Also returns inputs (n, 2, m) at which sign·y may be large."""
    (n, m, _), half = boxes.shape, radii(boxes)
    inner = program.needed_by(program.roots[:1])
    wanted = [*program.roots, *inner, *(step for own in program.slopes.values() for step in own)]
    values = dict(zip(wanted, run(FLOATS, program, boxes, wanted), strict=True))
    roots = [values[step] for step in program.roots]
    output, *constraints = roots[: 1 + system.constraints]

    moves, slopes = np.full((n, m), NO_MOVE), np.zeros((1 + system.constraints, 2, n, m))
    for axis, steps in program.slopes.items():
        own = [values[step] for step in steps]
        slopes[..., axis] = [x.balls.ends for x in own]
        ways = signs * ((slopes[0, 0, :, axis] > 0) * 1 - (slopes[0, 1, :, axis] < 0))
        holds = premises(program, roots, own, signs, axis, ways).all(axis=1)
        moves[holds, axis] = ways[holds]

    crossing = np.array([x.balls.ends[1] >= 0 for x in constraints], bool).reshape(-1, n).T
    flat = np.asarray(~output.form.slopes.any(axis=0))
    gains = signs[:, None] * finite(output.form.slopes.T)
    aims = np.where(flat[:, None], signs[:, None] * finite(slopes[0].mean(axis=0)) * half, gains)
    multipliers, steps_up = _solved(gains, aims, [x.form for x in constraints], crossing)

    blame = by_slopes(slopes, half, multipliers, crossing)
    if flat.any():
        ends = {step: values[step].balls.ends[:, flat] for step in inner}
        weight = np.where(crossing[flat].any(axis=1, keepdims=True), 1.0, _IF_FLAT)
        blame[flat] = weight * blame[flat] + by_widths(program, ends, m)

    highest = np.where(signs > 0, *(tops(FLOATS, roots, sign, multipliers) for sign in (1, -1)))
    points = np.stack([centres(boxes) + steps_up * half, centres(boxes)], axis=1)
    return Findings(highest, multipliers, moves, blame), np.clip(points, *room(system).T)


def _solved(
    gains: Floats, aims: Floats, constraints: Sequence[Form], crossing: Bools
) -> tuple[Floats, Floats]:
    """The best multipliers for gains·ε, and the ε that counts at which aims·ε is largest."""
    multipliers, best = np.zeros(crossing.shape), np.sign(aims)
    rows, used = np.flatnonzero(crossing.any(axis=1)), np.flatnonzero(crossing.any(axis=0))
    if not len(rows):
        return multipliers, best
    parts = zip(*(constraints[i] for i in used.tolist()), strict=True)
    centre, slopes, error = (np.moveaxis(np.array(part), -1, 0)[rows] for part in parts)
    live = crossing[np.ix_(rows, used)] & np.isfinite(centre + error + slopes.sum(axis=2))
    margin = _MARGIN * (abs(centre) + abs(slopes).sum(axis=2))
    slopes = np.where(live[..., None], slopes, 0.0)
    # Each box is solved twice: over all that may count, and over what surely does.
    limits = np.where(live, [error - centre, -error - centre - margin], 1.0)
    found, weights = maximise(
        np.vstack([gains[rows], aims[rows]]), np.vstack([slopes, slopes]), np.concatenate(limits)
    )
    multipliers[np.ix_(rows, used)], best[rows] = weights[: len(rows)], found[len(rows) :]
    return multipliers, best
