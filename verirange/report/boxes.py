"""A range's sets as boxes, and those as a file for NumPy or for a spreadsheet."""

import csv
import io
from collections.abc import Mapping, Sequence
from os import PathLike

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Floats
from verirange.base.errors import InvalidCertificate
from verirange.files.writing import TABLES, ending, replacing
from verirange.kernel.check import Theorem
from verirange.kernel.claims import Grid, RangeClaim
from verirange.kernel.enclosures.evaluator import serially
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.rules.paving import volume_of

_FIRST_ROWS = 2**10
_AIM = 0.92  # of the room that the gap leaves for the rows' steps
_LEAST_REFINEMENT = 0.85
_TRIAL = 16  # a large grid is first tried with this many times fewer rows, to learn what it needs
_SPARE = 1 / 3  # of the cells' gap: the room, where the certificate asks for less than none


def boxes_gap(claim: RangeClaim) -> float:
    """The gap that the cut cells of the outputs ask of boxes; 0 if there are no cut cells."""
    cuts = claim.stages[-1].cuts if claim.stages else claim.cuts
    return cuts.boxes_gap if cuts else 0.0


def boxes_of(theorem: Theorem) -> tuple[Floats, Floats]:
    """The inner and the undecided boxes: about as few as meet the gap, or as fine as is allowed."""
    claim, paving = theorem.claim, theorem.paving
    assert isinstance(claim, RangeClaim) and paving is not None
    if not isinstance(paving.sets, CutSets):
        return paving.boxes(paving.sets)
    axes, gap, asked = len(paving.hull) - 1, paving.volume.gap, boxes_gap(claim)
    room = asked - gap if asked >= gap else _SPARE * gap
    rows = float(_FIRST_ROWS)
    sets = paving.sets.in_rows(grid_with(paving.grid, rows))
    while True:
        stairs = volume_of(serially, paving.window, paving.hull, sets).gap - gap
        if stairs <= room or not axes or rows == quotas.GRID_ROWS:
            return paving.boxes(sets)
        # The steps go with the height of the rows.
        finer = min(_AIM * room / stairs, _LEAST_REFINEMENT)
        needed = min(rows / max(finer**axes, 1 / quotas.GRID_ROWS), quotas.GRID_ROWS)
        rows = needed / _TRIAL if needed > 4 * _TRIAL * rows else needed
        try:
            sets = paving.sets.in_rows(grid_with(paving.grid, rows))
        except InvalidCertificate:  # there would be more runs than the quota allows
            return paving.boxes(sets)


def grid_with(grid: Grid, rows: float) -> Grid:
    """A grid with the same units and origin, and at most so many rows over the same frame."""
    *lengths, last = np.multiply(grid.strides, grid.shape).tolist()
    count = max(int(rows ** (1 / max(len(lengths), 1)) + 1e-9), 1)
    strides = [-(-length // count) for length in lengths]
    shape = [-(-length // stride) for length, stride in zip(lengths, strides, strict=True)]
    return Grid(grid.exponents, grid.origin, (*strides, 1), (*shape, last))


def save_boxes(
    path: str | PathLike[str],
    outputs: Sequence[str],
    sets: Mapping[str, Floats],
    overlapping: Mapping[str, Floats],
) -> None:
    """The lists of overlapping boxes go only into a file for NumPy."""
    suffix = ending(path, TABLES)
    with replacing(path) as stream:
        if suffix == ".npz":
            np.savez(stream, allow_pickle=False, outputs=np.array(outputs), **sets, **overlapping)
            return
        text = io.TextIOWrapper(stream, "utf-8", newline="")
        writer = csv.writer(text)
        writer.writerow(
            ["set", *(_inert(f"{name}_{end}") for name in outputs for end in ("lo", "hi"))]
        )
        for name, boxes in sets.items():
            writer.writerows([name, *row] for row in boxes.reshape(-1, 2 * len(outputs)).tolist())
        text.detach()


def _inert(cell: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell
