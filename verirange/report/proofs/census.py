"""How many steps of a proof each rule accepted."""

from collections import Counter

import attrs
import numpy as np

from verirange.kernel.claims import (
    BoundsClaim,
    Inclusions,
    Loop,
    Mechanism,
    Part,
    QueryClaim,
    RangeClaim,
    Rule,
    Sheet,
    Stage,
    Tiles,
    Tree,
    Witness,
)
from verirange.kernel.rules.matrices import RankClaim

STRUCTURE = ("split", "piece", "missed", "ceiling", "part", "allowed")
"""Nodes that only arrange other steps."""


def census(part: object) -> Counter[str]:
    """The count per rule in a claim, or in any part of one."""
    counts: Counter[str] = Counter()
    match part:
        case Tree():
            found = np.bincount(part.rules, minlength=len(Rule)).tolist()
            own = (rule for rule in Rule if rule not in (Rule.TILE, Rule.LOOP))  # in tables too
            counts.update({rule.name.lower(): found[rule] for rule in own})
        case Tiles() | Inclusions():
            counts["tile" if isinstance(part, Tiles) else "inclusion"] = len(part.boxes)
        case Loop():
            counts.update(loop=1, facet=len(part.facets))
        case Stage():
            counts["stage"] = 1
        case RangeClaim() if part.mechanism:
            counts = census((part.mechanism, part.stages))
        case RangeClaim() if part.parts is not None:
            counts = census((part.parts, part.stages)) + Counter(join=1)
        case Part():
            counts = census((part.claim, part.allowed))
            counts.update(part=1, allowed=int(part.allowed is not None))
        case Mechanism():
            counts.update(joint=len(part.joints), clearance=1, winding=len(part.boxes))
            counts["stand-in"] = int(part.stand_in is not None)
        case RankClaim():
            counts.update([part.rule, "vertex-cover"])
        case tuple():
            counts = sum(map(census, part), counts)
        case _ if attrs.has(kind := type(part)):
            counts = census(tuple(getattr(part, field.name) for field in attrs.fields(kind)))
            counts["seed"] += len(part.seeds) if isinstance(part, Sheet) else 0
            counts["witness"] += isinstance(part, Witness)
    return +counts


def steps(claim: object) -> int:
    return sum(count for rule, count in census(claim).items() if rule not in STRUCTURE)


def stages_in(claim: object) -> list[Stage]:
    """Those of a range, or of all the ranges behind an answer."""
    if isinstance(claim, QueryClaim | BoundsClaim):
        return [stage for own in claim.ranges for stage in stages_in(own)]
    if not isinstance(claim, RangeClaim):
        return []
    return [
        *(stage for part in claim.parts or () for stage in stages_in(part.claim)),
        *claim.stages,
    ]
