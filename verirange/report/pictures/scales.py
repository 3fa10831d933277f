"""Whether a picture's axes seem to measure the same kind of thing, so that they share a scale."""

import re
from collections.abc import Sequence

import numpy as np

from verirange.base.arrays import Floats, radii

_COORDINATE = re.compile(r"^[xyz](?![a-z])|[xyz]$", re.IGNORECASE)
_LONGEST_COORDINATE = 8  # times the shortest: beyond this, one scale would leave a narrow strip
_LONGEST_OTHER = 2


def to_scale(names: Sequence[str], frame: Floats) -> bool:
    """Coordinates such as x and y, or tip_x and tip_y, are alike. So are axes with like values."""
    ratio = radii(frame).max() / radii(frame).min()
    if len({_COORDINATE.sub(" ", name, count=1) for name in names}) == 1:
        return bool(ratio < _LONGEST_COORDINATE)
    return bool(ratio < _LONGEST_OTHER and frame[:, 0].max() < frame[:, 1].min())


def proportions(names: Sequence[str], frame: Floats) -> Floats:
    """How long to draw each axis. The longest is 1."""
    return radii(frame) / radii(frame).max() if to_scale(names, frame) else np.ones(len(names))
