"""The kernel's one entry point: from a subject and a claim to a theorem, or a rejection.

Read the kernel in this order:

    enclosures/  ball, arithmetic, bounds     the one primitive: bound a·f over a box
                 determinants                 and a large determinant
                 claims, system               what a certificate holds, and what it is about
                                              (system reads model/equalities)
    models/      monomials, polynomials       Taylor models in doubles, and their rounding
    models/      functions, operations        a graph on models
    models/      running, curves              and a guess at an equation's solutions (model/flows)
    models/      deviations, tubes, flows     how far they stray from it
    models/      modelled                     the primitive again, for long graphs
    rules/       tree                         the boxes of its trees
    rules/       inequalities, covers, edges  outer facts (edges reads model/kinks)
    rules/       tiles, loops                 inner facts (loops reads geometry/cycles)
    geometry/    grid, polytopes              the outputs in whole units
    geometry/    runs, raster, rows           exact geometry on rows of equal cells
    geometry/    cells, slabs, sides          cut cells, what lies in each, and their regions
    geometry/    volumes, cuts                inner and outer sets of cut cells
    stages/      graphs, maps, states         a chain of steps, and what encloses one
    stages/      outer, inner, chain          the sets of each state from those of the last
    mechanisms/  expansions, stand_ins        how far apart two ways to write a function are
    mechanisms/  joints, clearances           rigid steps, and balls that hold none of their values
    mechanisms/  windings, faces, balls       what a box of joints reaches, and the sets from both
    geometry/    relaying                     cut cells laid on other cut cells
    rules/       parts                        a range from other ranges
    rules/       regions, paving              the inner and outer sets of a range
    affine/      collecting, programs         a graph with its like terms collected
    affine/      numbers, forms, quotients    balls and affine forms at the inputs that count
    affine/      aims                         what those show of one output
    rules/       ceilings                     a level that one output does not pass
    rules/       evidence, answers            contains, within, avoids and bounds
    rules/       matrices                     regular sub-matrices
                 wording                      whether the author's formulas may be shown
"""

from typing import TypeAlias

from attrs import frozen

from verirange.base import quotas
from verirange.base.errors import InputError, InvalidCertificate
from verirange.kernel.claims import BoundsClaim, QueryClaim, RangeClaim
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.require import require, require_graph
from verirange.kernel.rules.answers import check_bounds, check_query
from verirange.kernel.rules.matrices import RankClaim, check_rank
from verirange.kernel.rules.paving import Paving, check_range
from verirange.kernel.system import Limits
from verirange.model.graph import Graph, Node
from verirange.model.matrix import IntervalMatrix
from verirange.model.names import canonical, check_name
from verirange.model.problem import Problem, Span

Subject: TypeAlias = Problem | IntervalMatrix
Claim: TypeAlias = RangeClaim | QueryClaim | BoundsClaim | RankClaim


@frozen(eq=False)
class Theorem:
    """What `check` returns when the claim is true of the subject. Nothing else makes one."""

    subject: Subject
    claim: Claim
    partial: bool = False
    """The proof met inputs at which f may be undefined."""
    paving: Paving | None = None
    ranges: tuple[Paving, ...] = ()
    """For an answer or bounds, the paving of each range in the claim."""
    empty: bool = False
    """For an answer or bounds: the exclusions show that the range is empty."""


def check(subject: Subject, claim: Claim, ev: Evaluator) -> Theorem:
    """Raises InvalidCertificate unless every step of the claim's proof holds."""
    if isinstance(subject, IntervalMatrix) and isinstance(claim, RankClaim):
        check_rank(subject, claim)
        return Theorem(subject, claim)
    if not isinstance(subject, Problem) or isinstance(claim, RankClaim):
        raise InvalidCertificate("the claim is not one that can be made of its subject")
    try:
        _require_problem(subject)
        match claim:
            case RangeClaim():
                _require_spans(claim.window)
                paving = check_range(ev, subject, claim)
                return Theorem(subject, claim, paving.partial, paving)
            case QueryClaim():
                _require_spans(claim.target)
                partial, ranges, empty = check_query(ev, subject, claim)
                return Theorem(subject, claim, partial, ranges=ranges, empty=empty)
            case BoundsClaim():
                partial, ranges, empty = check_bounds(ev, subject, claim)
                return Theorem(subject, claim, partial, ranges=ranges, empty=empty)
    except InputError as error:  # a bad name, or limits that are out of order or not real
        raise InvalidCertificate(str(error)) from None


def _require_problem(problem: Problem) -> None:
    inputs, roots = problem.inputs, len(problem.outputs) + len(problem.constraints)
    require(0 < len(inputs) <= quotas.VARIABLES, "the problem has no inputs, or too many")
    require(len(problem.outputs) > 0 and roots <= quotas.OUTPUTS, "it has no outputs, or too many")
    # The statement shows formulas, so an input must not be named like anything else in one.
    for names in ([canonical(check_name(span.name)) for span in inputs], problem.outputs):
        require(len(set(names)) == len(names), "a name is used twice")
    require_graph(problem.graph, len(inputs), roots, flows=True)
    _require_spans(inputs)
    for node in (node for node in problem.graph.nodes if node.op == "signal"):
        require(_is_signal(problem, node), "a signal's means are not variables with its limits")


def _is_signal(problem: Problem, signal: Node) -> bool:
    nodes, ends, means = problem.graph.nodes, signal.args[:2], signal.args[2:]
    limits = tuple(Graph(nodes, (end,)).select([0]) for end in ends)
    own = {Node("var", value=i) for i, x in enumerate(problem.variables) if (x.lo, x.hi) == limits}
    return len({nodes[i] for i in means} & own) == len(means)


def _require_spans(spans: tuple[Span, ...]) -> None:
    for end in (end for span in spans for end in (span.lo, span.hi) if end is not None):
        require_graph(end, 0, 1)
    Limits.of(spans)
