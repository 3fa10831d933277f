"""About how many seconds some work takes, by a model. So a choice does not depend on the clock."""

from verirange.kernel.claims import RangeClaim
from verirange.kernel.stages.graphs import Step
from verirange.kernel.system import System
from verirange.search.stages.chains import Chain

HEAD_START = 0.25
"""The direct method's. It settles easy problems before any stage is sought."""

COST_POWERS = (0.25, 0.5, 1.4)
"""By the size of the state: the power of 1 / share to which a stage's time and cells grow."""

_PER_OPERATION, _LEAF_OPERATIONS = 5e-7, 30
_PER_DERIVATIVE = 4e-4
_LEAST = (0.05, 0.2, 0.5)  # likewise: the effort of any stage
_FACTORS = (0.005, 0.004, 0.011)  # and what that power is multiplied by
_DOUBLING_NODES = 250  # a step with so many takes twice as long
_PER_INPUT = 4  # and each new variable past the first, this many times
_OUTER_ALONE = 0.5  # of the effort for both sets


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
    return both if inner else both * _OUTER_ALONE


def _effort_of_stage(step: Step, share: float) -> float:
    i = max(step.states, step.outputs) - 1
    plain = _LEAST[i] + _FACTORS[i] * share ** -COST_POWERS[i]
    pieces = _PER_INPUT ** max(len(step.inputs) - 1, 0)
    return float(plain * pieces * (1 + len(step.graph.nodes) / _DOUBLING_NODES))
