"""How fine each part of a set of states is made, and which parts bear on a target."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, Ints, pick, spans
from verirange.kernel.claims import Grid
from verirange.kernel.geometry.cells import Cells
from verirange.kernel.geometry.grid import EXTENT, from_units, to_units
from verirange.kernel.stages.chain import Known
from verirange.kernel.stages.outer import Sweeps, senders, sources
from verirange.kernel.stages.states import Region, box_hulls, boxes_meeting


class Zone(NamedTuple):
    boxes: Floats
    """(n, r, 2), in the state's own numbers."""
    share: float


class Detail(NamedTuple):
    """The thickness that a set's edge may lose, as a share of the set's size."""

    share: float
    zones: tuple[Zone, ...] = ()
    """Where it is less."""

    @property
    def finest(self) -> float:
        return min([self.share, *(zone.share for zone in self.zones)])

    def shares(self, grid: Grid, cells: Cells) -> Floats:
        found = np.full(len(cells.keys), self.share)
        for boxes, share in self.zones:
            met = boxes_meeting(cells, *_in_units(grid, boxes)).cells
            found[met] = np.minimum(found[met], share)
        return found

    def scaled(self, factor: float) -> "Detail":
        zones = (Zone(boxes, share * factor) for boxes, share in self.zones)
        return Detail(self.share * factor, tuple(zones))

    def within(self, boxes: Floats, share: float) -> "Detail":
        return self._replace(zones=(*self.zones, Zone(boxes, share)))


def _in_units(grid: Grid, boxes: Floats) -> tuple[Ints, Ints]:
    lo, hi = to_units(grid, boxes[..., 0])[0], to_units(grid, boxes[..., 1])[1]
    return lo.T.clip(0, EXTENT + 1), hi.T.clip(-1, EXTENT)


def bearing_on(targets: Floats, states: Sequence[Known], sweeps: Sequence[Sweeps]) -> list[Floats]:
    """For each set, boxes around the part of it that may lead into one of the target boxes.

    `sweeps[k]` leads from `states[k]` to the next.
    """
    grid = states[-1].sets.grid
    part = _part_in(states[-1], [_in_units(grid, targets)])
    found = [_as_boxes(grid, part)]
    for known, own in zip(states[-2::-1], sweeps[::-1], strict=True):
        boxes = (
            sources(part.parts.lo[:, rows], part.parts.hi[:, rows], some)
            for rows, some in senders(part.cells, own)
        )
        part = _part_in(known, boxes)
        found.append(_as_boxes(known.sets.grid, part))
    return found[::-1]


def _part_in(known: Known, boxes: Iterable[tuple[Ints, Ints]]) -> Region:
    """The cells whose slabs meet some of the boxes, each cut down to where it does."""
    cells, parts = region = known.possible
    lo, hi = np.full_like(parts.lo, EXTENT), np.full_like(parts.hi, -1)
    for some in boxes:
        owners, _, met = region.meeting(*some)
        own_lo, own_hi = box_hulls(len(cells.keys), owners, met)
        lo, hi = np.minimum(lo, own_lo), np.maximum(hi, own_hi)
    rows = np.flatnonzero((lo <= hi).all(axis=0))
    return Region(pick(cells, rows), pick(parts._replace(lo=lo, hi=hi), rows))


def _as_boxes(grid: Grid, region: Region) -> Floats:
    return spans(from_units(grid, region.parts.lo.T), from_units(grid, region.parts.hi.T))
