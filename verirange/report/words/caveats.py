"""What a theorem does not say, though a reader may think so. It goes wherever the claim goes."""

from functools import lru_cache
from typing import NamedTuple

from verirange.kernel.check import Claim, Theorem
from verirange.kernel.claims import QueryClaim
from verirange.kernel.enclosures.ball import Ball, enclose
from verirange.kernel.system import Limits
from verirange.model.graph import Graph
from verirange.model.problem import Problem
from verirange.readers.namesakes import namesakes
from verirange.writers.formulas import pruned
from verirange.writers.linkage import NO_COLLISIONS

_REMEMBERED = 8  # problems: one export asks several times about the same one


class Caveat(NamedTuple):
    sentence: str
    brief: str
    """For a title or a repr."""


NOT_WORST_CASE = Caveat(
    "The range does not bound what can happen: it holds only the outputs that can be reached "
    "whatever the disturbances are. To ask what can happen, use --worst-case or "
    "problem.worst_case().",
    "does not bound what can happen: see --worst-case",
)
NEGATIVE_BASES = Caveat(
    "A real power drops negative bases: any input at which its base is negative is left out, "
    "even if the exponent there is an integer.",
    "a real power drops negative bases",
)
NAMESAKE = Caveat(
    "An output has the name of an input, but is not that input. In a formula the name is the "
    "input, and in a claim, a target or a window it is the output.",
    "an output is named like an input",
)
LOST_SOLUTIONS = Caveat(
    "It is not shown that every solution lasts to the horizon. One that blows up or leaves the "
    "domain of its rates has no point in the range, so nothing is said of it.",
    "some solutions may blow up",
)
COLLISIONS = Caveat(NO_COLLISIONS, "collisions are not modelled")


def caveats(theorem: Theorem) -> tuple[Caveat, ...]:
    problem = theorem.subject
    if not isinstance(problem, Problem):
        return ()
    applies = {
        NOT_WORST_CASE: bool(problem.disturbances) and _rules_out(theorem.claim),
        NEGATIVE_BASES: _may_drop_bases(problem),
        NAMESAKE: bool(namesakes(problem)),
        LOST_SOLUTIONS: problem.graph.flows and theorem.partial,
        COLLISIONS: problem.linkage is not None,
    }
    return tuple(caveat for caveat in applies if applies[caveat])


def _rules_out(claim: Claim) -> bool:
    """Whether it says of some outputs that they are not in the range."""
    if isinstance(claim, QueryClaim):
        return not claim.holds if claim.question == "contains" else claim.holds
    return True


@lru_cache(_REMEMBERED)
def _may_drop_bases(problem: Problem) -> bool:
    """False only if no real power has a negative base anywhere on the box."""
    nodes = pruned(problem.graph).nodes
    bases = pruned(Graph(nodes, tuple(node.args[0] for node in nodes if node.op == "pow")))
    box = [Ball(*ends) for ends in Limits.of(problem.inputs).outward.tolist()]
    return not all(base.lo >= 0 for base in enclose(bases, box))
