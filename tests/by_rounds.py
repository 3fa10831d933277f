"""One round of one method of the search, however easy the problem is for another."""

import math

from verirange.search.driver import budget_for
from verirange.search.mechanisms.method import mechanism_before, passes, tail_of_mechanism
from verirange.search.scheduler import finished
from verirange.search.stages.detail import Detail
from verirange.search.stages.rounds import round_of


def claim_by(chain, share, **options):
    details = [Detail(share)] * len(chain.steps)
    with budget_for({"time_limit": math.inf}) as budget:
        return finished(round_of(budget, chain, details, **{"inner": True} | options)).claim


def claim_by_balls(problem, share, *, inner=True):
    """As a mechanism, with stages after it if it needs any."""
    outputs = range(len(problem.outputs))
    with budget_for({}):
        found = mechanism_before(problem, outputs, []) or tail_of_mechanism(problem, outputs)
    chain, kinematics = found
    return claim_by(chain, share, inner=inner, start=passes(kinematics))
