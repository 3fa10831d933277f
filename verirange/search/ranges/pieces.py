"""Which sheets a range has: one for each piece of the disturbances, and some for single values."""

from collections.abc import Sequence

import numpy as np

from verirange.base.arrays import Floats, centres
from verirange.kernel.require import inside
from verirange.search.budget import Budget
from verirange.search.disturbances import Pieces, first_cases, first_pieces, meeting, new_cases
from verirange.search.points import Survey, as_boxes
from verirange.search.ranges import sheets
from verirange.search.ranges.pacing import Round
from verirange.search.ranges.sheets import GrowingSheet, Setting, Snapshot

_MOST_CASES = 64
_CASE_POINTS = 24  # undecided points, for which new cases are sought
_WARM_UP = 3  # rounds before progress is judged
_SLOW = 0.5  # of the undecided volume is left after a round
_SETTLED = 0.97  # of the outer volume is left after a round
_LITTLE_LOSS = 0.1  # of the undecided volume
_STALL_IN_ONE, _STALL_IN_TWO = 0.8, 0.75  # of the undecided volume is left after so many rounds


def first_sheets(budget: Budget, setting: Setting) -> list[GrowingSheet]:
    system = setting.system
    found = inner_sheets(budget, setting, first_pieces(system), [])
    if system.inputs > system.variables:
        found += _outer_sheets(budget, setting, first_cases(system))
    return found


def inner_sheets(
    budget: Budget, setting: Setting, pieces: Pieces, before: Sequence[GrowingSheet]
) -> list[GrowingSheet]:
    """A sheet for each piece of the disturbances, with the tiles of one that held all of it."""
    system, found = setting.system, []
    for box in meeting(system, pieces.leaves.boxes):
        alone = not len(box)
        sheet = sheets.start(budget, system.under(box), setting.scale, inward=True, outward=alone)
        parents = (old for old in before if inside(box, old.system.disturbances.outward).all())
        found.append(sheet._replace(tiles=next(parents, sheet).tiles))
    return found


def _outer_sheets(budget: Budget, setting: Setting, cases: Floats) -> list[GrowingSheet]:
    """A sheet for each single value of the disturbances."""
    systems = map(setting.system.under, as_boxes(setting.system.disturbances, cases))
    return [sheets.start(budget, one, setting.scale, inward=False, outward=True) for one in systems]


def new_outer_sheets(
    budget: Budget, setting: Setting, rounds: Sequence[Round], snapshot: Snapshot
) -> list[GrowingSheet]:
    """When progress is slow: for disturbances that bar undecided points which no sheet bars."""
    slow = len(rounds) >= _WARM_UP and rounds[-1].undecided > _SLOW * rounds[-2].undecided
    outer = [sheet for sheet in snapshot.sheets if not sheet.inward]
    if not (slow and 0 < len(outer) < _MOST_CASES):
        return []
    points = snapshot.undecided.sample(budget.rng, _CASE_POINTS, snapshot.undecided.volumes)
    if not len(points):
        return []
    used = np.array([centres(sheet.system.disturbances.outward) for sheet in outer])
    survey = Survey(setting.system, setting.cloud, setting.scale)
    return _outer_sheets(budget, setting, new_cases(budget.rng, survey, points, used))


def inner_stalls(rounds: Sequence[Round]) -> bool:
    """Whether the outer set has settled, and the inner one has stopped coming nearer to it."""
    if len(rounds) < _WARM_UP or rounds[-1].outer < _SETTLED * rounds[-2].outer:
        return False
    last = rounds[-1]
    if last.loss < _LITTLE_LOSS * last.undecided:  # far from the goal, so there is little to lose
        return last.undecided > _STALL_IN_ONE * rounds[-2].undecided
    return len(rounds) >= 2 * _WARM_UP and last.undecided > _STALL_IN_TWO * rounds[-3].undecided
