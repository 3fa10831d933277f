"""About how many seconds some work takes, by a model. So a choice does not depend on the clock."""

from typing import NamedTuple

from verirange.kernel.claims import RangeClaim
from verirange.kernel.stages.graphs import Step
from verirange.kernel.system import System
from verirange.search.stages.chains import Chain

HEAD_START = 0.25
"""The direct method's. It settles easy problems before any stage is sought."""


class Pace(NamedTuple):
    """How a kind of stage gains from a finer share, and what that costs."""

    coarsest: float
    """The largest share that is worth a trial."""
    gap: float
    """Times its share: what it usually adds to the gap."""
    order: float
    """The power of the share to which that falls."""
    stride: float
    """The most by which one round makes the share smaller."""
    least: float
    """The effort of any such stage."""
    factor: float
    power: float
    """And it takes the factor times 1 / share to this power more. Its cells grow no faster."""
    checking: float
    """Of a trial's time, for the final check."""

    def effort(self, share: float) -> float:
        return float(self.least + self.factor * share**-self.power)


_BY_WIDTH = (
    Pace(1e-3, 3.0, 1.0, 1 / 256, 0.05, 0.005, 0.25, 0.2),
    Pace(2e-3, 6.0, 1.0, 1 / 32, 0.2, 0.004, 0.5, 0.2),
    Pace(1.6e-2, 22.0, 1.0, 1 / 4, 0.5, 0.011, 1.4, 0.55),
)
_MECHANISM = Pace(2e-2, 15.0, 0.9, 1 / 6, 0.5, 1e-3, 1.7, 0.3)

_PER_OPERATION, _LEAF_OPERATIONS = 5e-7, 30
_PER_DERIVATIVE = 4e-4
_DOUBLING_NODES = 250  # a step with so many takes twice as long
_PER_INPUT = 4  # and each new variable past the first, this many times
_OUTER_ALONE = 0.5  # of the effort for both sets


def pace_of(chain: Chain) -> Pace:
    """That of its slowest stage."""
    return _BY_WIDTH[chain.width - 1] if chain.states else _MECHANISM


def effort_of_leaves(system: System, leaves: int) -> float:
    operations = (len(system.graph.nodes) + _LEAF_OPERATIONS) * (system.variables + 1)
    return leaves * operations * _PER_OPERATION


def effort_of_claim(system: System, claim: RangeClaim) -> float:
    leaves = sum(len(sheet.cover.tree.rules) + len(sheet.tiles.boxes) for sheet in claim.sheets)
    return effort_of_leaves(system, leaves)


def effort_to_begin(system: System) -> float:
    """Of the direct method's first round, however few its leaves."""
    return len(system.graph.nodes) * (system.variables + 1) * _PER_DERIVATIVE


def effort_of_trial(chain: Chain, share: float, *, inner: bool = True) -> float:
    both = sum(_effort_of_stage(step, share) for step in chain.steps[1:])
    both += _MECHANISM.effort(share) if chain.rig else 0.0
    return both if inner else both * _OUTER_ALONE


def _effort_of_stage(step: Step, share: float) -> float:
    plain = _BY_WIDTH[max(step.states, step.outputs) - 1].effort(share)
    pieces = _PER_INPUT ** max(len(step.inputs) - 1, 0)
    return float(plain * pieces * (1 + len(step.graph.nodes) / _DOUBLING_NODES))
