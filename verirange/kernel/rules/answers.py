"""From evidence to the answers to contains, within, avoids and bounds (proofs/answers.md)."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from verirange.base.arrays import Floats, spans
from verirange.base.errors import InvalidCertificate
from verirange.kernel.claims import BoundsClaim, Exclusion, QueryClaim
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.require import (
    at,
    inside,
    meets,
    ordered,
    require,
    require_each,
    require_shape,
)
from verirange.kernel.rules.covers import polytopes_of
from verirange.kernel.rules.evidence import (
    Projection,
    check_exclusion,
    check_reach,
    check_witness,
    cylinder,
)
from verirange.kernel.rules.paving import Paving, check_range
from verirange.kernel.system import Limits
from verirange.model.labels import label
from verirange.model.problem import Problem

F = TypeVar("F")
T = TypeVar("T")


class Learnt(NamedTuple):
    """What the evidence shows besides the answer."""

    partial: bool
    """f may be undefined somewhere."""
    ranges: tuple[Paving, ...]
    empty: bool
    """The range has no point at all."""


def check_query(ev: Evaluator, problem: Problem, claim: QueryClaim) -> Learnt:
    require(len(claim.target) > 0, "the target names no output")
    target = Limits.on(problem.outputs, claim.target)
    named = np.isin(problem.outputs, [span.name for span in claim.target])
    learnt = _check_exclusions(ev, problem, claim)
    closed = [cylinder(problem, fact) for fact in claim.exclusions if not fact.open]
    reach, witness = claim.reach, claim.witness
    if reach is not None:
        with at("reach"):
            check_reach(ev, problem, reach)
    hits = leaves = False
    if witness is not None:
        with at("witness"):
            free = check_witness(ev, problem, witness)
        image, (lo, hi) = witness.image, target.outward.T
        hits = all(np.where(free, meets(image, target.inward), inside(image, target.inward)))
        leaves = any((image[:, 1] < lo) | (image[:, 0] > hi))
    match claim.question, claim.holds:
        case "contains", True if reach is not None:
            require(named[list(reach.outputs)].sum() == named.sum(), "an output is left out")
            covered = inside(target.outward, cylinder(problem, reach))[named]
            require(covered.all(), "the box reached leaves out some of the target")
        case "contains", True:
            point = (target.outward[named, 0] == target.outward[named, 1]).all()
            require(point and hits, "nothing shows that the target is reached")
        case "contains", False:
            found = (misses_target(problem, claim, fact) for fact in claim.exclusions)
            require(any(found), "no box that is missed holds a point of the target")
        case "within", True:
            confined = inside(enclosure(problem, claim.exclusions), target.inward)
            require_each(confined, _output_name(problem), "it is not confined to the target")
        case "within", False:
            require(leaves, "no witness lies outside the target")
        case "avoids", True:
            found = (bool(inside(target.outward, box).all()) for box in closed)
            require(any(found), "no box that is missed holds the target")
        case "avoids", False:
            require(hits, "no witness lies in the target")
        case _:
            raise InvalidCertificate("no such question")
    return learnt


def misses_target(problem: Problem, claim: QueryClaim, fact: Exclusion) -> bool:
    """Whether the fact rules out a point of the target, whatever the outputs that it leaves out."""
    box, target = cylinder(problem, fact), Limits.on(problem.outputs, claim.target)
    unnamed = np.isin(problem.outputs, [span.name for span in claim.target], invert=True)
    return bool(not fact.open and meets(box, target.inward).all() and np.isinf(box[unnamed]).all())


def check_bounds(ev: Evaluator, problem: Problem, claim: BoundsClaim) -> Learnt:
    """inf ≥ an excluded half-space's end, inf ≤ a witness's image, and the same for sup."""
    n, brackets, name = len(problem.outputs), claim.brackets, _output_name(problem)
    require_shape(brackets, (n, 2, 2), "brackets")
    learnt = _check_exclusions(ev, problem, claim)
    outer = spans(brackets[:, 0, 0], brackets[:, 1, 1])
    require_each(inside(enclosure(problem, claim.exclusions), outer), name, "it is not so confined")
    least, most = np.full(n, INF), np.full(n, -INF)
    _check_each(ev, "witness", partial(check_witness, ev, problem), claim.witnesses)
    for witness in claim.witnesses:
        least, most = np.minimum(least, witness.image[:, 1]), np.maximum(most, witness.image[:, 0])
    attained = (least <= brackets[:, 0, 1]) & (most >= brackets[:, 1, 0])
    require_each(attained, name, "no witness goes as far as its brackets say")
    return learnt


def _output_name(problem: Problem) -> Callable[[int], str]:
    return lambda i: label(problem.outputs[i])


def _check_exclusions(ev: Evaluator, problem: Problem, claim: QueryClaim | BoundsClaim) -> Learnt:
    ranges = []
    for i, own in enumerate(claim.ranges):
        with at(f"range {i}"):
            require(not own.window, "it has a window")
            ranges.append(Projection(own.outputs, check_range(ev, problem, own)))
    check = partial(check_exclusion, ev, problem, ranges=ranges)
    found, pavings = (
        _check_each(ev, "exclusion", check, claim.exclusions),
        tuple(x for _, x in ranges),
    )
    undefined = any(found) or any(paving.partial for paving in pavings)
    return Learnt(undefined, pavings, _leave_nothing(problem, claim.exclusions))


def _check_each(ev: Evaluator, kind: str, check: Callable[[F], T], facts: Sequence[F]) -> list[T]:
    def one(i: int) -> T:
        with at(f"{kind} {i}"):
            return check(facts[i])

    return ev.together([partial(one, i) for i in range(len(facts))])


def _leave_nothing(problem: Problem, exclusions: Sequence[Exclusion]) -> bool:
    """Whether they confine the range to no real number, or one of their misses has no wall."""
    walls = (polytopes_of(x.cover, len(fact.outputs)) for fact in exclusions for x in fact.misses)
    confined = enclosure(problem, exclusions)
    return not ordered(confined).all() or any(not len(own.boxes) for own in walls)


def enclosure(problem: Problem, exclusions: Sequence[Exclusion]) -> Floats:
    """The box that excluded half-spaces leave; (inf, -inf) if the whole space is excluded."""
    lo, hi = np.full(len(problem.outputs), -INF), np.full(len(problem.outputs), INF)
    for box in (cylinder(problem, exclusion) for exclusion in exclusions):
        match np.argwhere(np.isfinite(box)).tolist():
            case []:
                lo[:], hi[:] = INF, -INF
            case [[output, 0]]:
                hi[output] = min(hi[output], box[output, 0])
            case [[output, 1]]:
                lo[output] = max(lo[output], box[output, 1])
    return spans(lo, hi)
