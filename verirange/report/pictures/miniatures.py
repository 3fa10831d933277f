"""A set of states in the plane, as a small picture with no axes."""

from io import BytesIO

import numpy as np
from matplotlib.image import imsave

from verirange.kernel.stages.chain import Known
from verirange.report.pictures.paint import painted
from verirange.report.pictures.shapes import Boxes, cuts_of
from verirange.report.pictures.views import frame_around

_SIDE = 144  # pixels
_STROKE = 1.0  # pixels


def miniature(known: Known) -> bytes:
    """A square PNG, which the set fills along each axis."""
    sets, shape = cuts_of(known.sets, known.hull), (_SIDE, _SIDE)
    frame = frame_around(sets.hull[None])
    seen, lo, hi = sets.seen(frame, shape), frame[:, :1], frame[:, 1:]
    pixels = ((x.clip(lo, hi) - lo) / (hi - lo) * _SIDE for x in (seen.inner, seen.undecided))
    rows = painted(Boxes(*pixels), np.full((1, 2, 2), [0.0, _SIDE]), shape, _STROKE)
    imsave(stream := BytesIO(), rows, format="png", origin="lower", metadata={"Software": ""})
    return stream.getvalue()
