"""When a range search gives up short of its gap, and for what reason."""

from collections.abc import Sequence

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import radii
from verirange.search.budget import Budget, Stop
from verirange.search.ranges.pacing import Round, idle
from verirange.search.ranges.sheets import Setting, Snapshot

_BYTES_PER_CELL = 600  # and sheet, at the peak
_CELLS_SHARE = 1 / 2  # of the memory, and of a certificate
_NEARLY_ALL = 0.7  # of the most cells that there may be
_CELLS_AT_FAULT = 1 / 2  # of the undecided volume
_HOPELESS_LEAVES = 10_000  # the most that are spent on a gap that cannot close
_LAYING_MARGIN = 1.3  # times the last laying: no round fits in less
_IDLE_ROUNDS = 8  # after so many, each with finer walls and cells asked for, none will help


def given_up(
    budget: Budget,
    setting: Setting,
    rounds: Sequence[Round],
    snapshot: Snapshot,
    gap: float,
    *,
    flat: bool,
) -> Stop | None:
    """Why to stop after the last round, if at all."""
    last, endless = rounds[-1], _endless(snapshot)
    hopeless = last.leaves > _HOPELESS_LEAVES
    full = last.cells > _NEARLY_ALL * most_cells(budget, len(snapshot.hull), len(snapshot.sheets))
    if not (radii(setting.window.inward) > 0).all():  # no two doubles lie across the window
        return "resolution"
    if flat and (last.undecided <= gap or hopeless):
        return "no-volume"
    if endless and (last.undecided <= gap * last.outer or hopeless):
        return "unbounded"
    if full and last.loss > max(_CELLS_AT_FAULT * last.undecided, gap * last.outer):
        return "memory"
    if idle(rounds, _IDLE_ROUNDS):
        return "memory" if full else "unbounded" if endless else "resolution"
    if budget.remaining < _LAYING_MARGIN * last.laying:
        return "time-limit"
    return None


def _endless(snapshot: Snapshot) -> bool:
    """Whether the hull has no end, and each sheet has an unbounded wall too small to split."""
    r = len(snapshot.hull)
    walls = (sheet.cover.walls for sheet in snapshot.sheets)
    stuck = ((own.unbounded(r) & ~own.splittable).any() for own in walls)
    return bool(np.isinf(snapshot.hull).any()) and all(stuck)


def most_cells(budget: Budget, r: int, sheet_count: int) -> float:
    """As many as the memory, the kernel's quota and a certificate allow."""
    in_memory = _CELLS_SHARE * budget.memory_limit / (_BYTES_PER_CELL * sheet_count)
    in_kernel = 4 * quotas.GRID_ROWS / sheet_count
    in_certificate = _CELLS_SHARE * quotas.CERTIFICATE_VALUES / (r + 2)
    return min(in_memory, in_kernel, in_certificate)
