"""The box of disturbances: cut into pieces for inner sets, and sampled for outer ones."""

from typing import NamedTuple

import numpy as np

from verirange.arrays import Floats, centres, joined, take
from verirange.kernel.system import System
from verirange.search.growth import Leaves, Splits, best_axes, halve, root, shares
from verirange.search.points import as_boxes

_CORNERS = 16
_MOST_PIECES = 64


class Pieces(NamedTuple):
    splits: Splits
    leaves: Leaves


def first_pieces(system: System) -> Pieces:
    return Pieces(Splits(), root(system.disturbances.outward))


def halved(system: System, pieces: Pieces) -> Pieces | None:
    """Each piece cut across its longest side; None if they are too many, or single points."""
    whole, leaves = system.disturbances.outward, pieces.leaves
    share = shares(leaves.boxes, whole)
    if not share.any() or len(share) >= _MOST_PIECES:
        return None
    axes = best_axes(share, share)
    chosen = axes >= 0
    splits, halves = halve(pieces.splits, take(leaves, chosen), axes[chosen], whole)
    return Pieces(splits, joined([take(leaves, ~chosen), halves]))


def corners(box: Floats, most: int = _CORNERS) -> Floats:
    """All of a box's corners or, if they are too many, some pairs of opposite ones."""
    if 2 ** len(box) <= most:
        sides = np.arange(2 ** len(box))[:, None] >> np.arange(len(box)) & 1
    else:
        sides = np.random.default_rng(0).integers(2, size=(most // 2, len(box)))
        sides = np.vstack([sides, 1 - sides])
    return np.where(sides, box[:, 1], box[:, 0])


def samples(system: System, pieces: Pieces) -> Floats:
    """Corners of the whole box, and the centres of the pieces."""
    values = np.vstack([corners(system.disturbances.outward), centres(pieces.leaves.boxes)])
    return np.unique(as_boxes(system.disturbances, values), axis=0)
