"""When a descent has its turn beside a hunt, and when Arb is asked about its tree."""

from collections.abc import Mapping

from verirange.search.budget import Budget
from verirange.search.ceilings.descents import Descent
from verirange.search.misses import Hunt
from verirange.search.stages.efforts import effort_of_leaves

_HEAD_START = 0.5  # the descent's, as an effort
_LEADS = (0.5, 6.0)  # after which it spends this many times what the hunt does: behind, and ahead
_LEAVES_PER_PASS = 100  # a pass of the hunt takes as long as so many leaves more
_CROWD = 1.5  # the effort past which one that is still wide gives way to stages
_FIRST_MILESTONE = 0.15  # of its effort in floats; easy problems end before it
_CAUTION = 1.5  # Arb begins when this many times what it is expected to need is left
_USABLE = 0.9  # of the time that is left
_SKETCH, _GROWTH = 1 / 12, 3  # this share is confirmed, each time it has grown so much


def is_owed(descent: Descent, hunt: Hunt, *, ahead: bool) -> bool:
    """Whether it has had less than its share of the work."""
    leaves = hunt.size + _LEAVES_PER_PASS * len(hunt.closed)
    return descent.effort < _HEAD_START + _LEADS[ahead] * effort_of_leaves(hunt.system, leaves)


def as_leaves(descent: Descent) -> int:
    """Its work so far, as a number of a hunt's leaves."""
    return int(descent.float_effort / effort_of_leaves(descent.system, 1))


def crowded(descent: Descent) -> bool:
    return descent.effort > _CROWD


def milestones(descent: Descent) -> int:
    """How many it has passed. Each is at twice the effort of the last."""
    return int(descent.float_effort / _FIRST_MILESTONE).bit_length()


def due_for_arb(budget: Budget, unfinished: Mapping[int, Descent]) -> dict[int, float]:
    """The share of each tree that is to be confirmed now, if any.

    That is all of it as time runs out, and now and then a little, in case of Ctrl-C.
    """
    waiting = {i: descent for i, descent in unfinished.items() if descent.pending_seconds}
    needed = sum(descent.pending_seconds for descent in waiting.values())
    if waiting and budget.remaining < _CAUTION * needed:
        return dict.fromkeys(waiting, min(max(_USABLE * budget.remaining / needed, 0), 1))
    grown = (i for i, x in waiting.items() if x.leaves * _SKETCH > _GROWTH * x.confirmed)
    return {i: _SKETCH for i in grown if milestones(waiting[i])}
