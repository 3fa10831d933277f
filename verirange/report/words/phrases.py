"""Boxes and polytopes in words, rounded so that what is said of them stays true.

What holds for every point of a box is said of one rounded inward. A box that holds something is
rounded outward.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import TypeAlias

from verirange.model.labels import label
from verirange.model.problem import Problem
from verirange.report.words.numbers import interval, interval_within, number

Rounding: TypeAlias = Callable[[float, float], str]
Box: TypeAlias = Iterable[Sequence[float]]

_REMEMBERED = 2**16  # the nodes of a tree share most of their intervals

outward: Rounding = lru_cache(_REMEMBERED)(interval)
inward: Rounding = lru_cache(_REMEMBERED)(interval_within)


def box_text(names: Iterable[str], box: Box, rounding: Rounding, joint: str = ", ") -> str:
    """Such as "a ∈ [0, 1], b = 2"."""
    return joint.join(
        f"{name} = {number(lo)}" if lo == hi else f"{name} ∈ {rounding(lo, hi)}"
        for name, (lo, hi) in zip(map(label, names), box, strict=True)
    )


def slabs_text(names: Sequence[str], normals: Box, offsets: Box, rounding: Rounding) -> list[str]:
    """Each slab that leaves out a point. Coefficients are printed as the doubles that they are."""
    return [
        f"{_linear(names, normal)} ∈ {rounding(lo, hi)}"
        for normal, (lo, hi) in zip(normals, offsets, strict=True)
        if ((lo, hi) != (-math.inf, math.inf) if any(normal) else not lo <= 0 <= hi)
    ]


def image(problem: Problem) -> str:
    """What an outer fact speaks of. It says nothing of inputs that break a constraint."""
    return "image of an input that meets the constraints" if problem.constraints else "image"


def boundary_point(problem: Problem) -> str:
    """A point inside what each disturbance allows may yet be on the boundary of the range."""
    of = " of what is reached under its disturbances" if problem.disturbances else ""
    return f"a boundary point{of}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[str]) -> str:
    return label(names[0]) if len(names) == 1 else f"({joined(names)})"


def joined(names: Iterable[str]) -> str:
    return ", ".join(map(label, names))


def _linear(names: Sequence[str], normal: Sequence[float]) -> str:
    terms = "".join(
        f" {'-' if a < 0 else '+'} {name if abs(a) == 1 else f'{number(abs(a))}·{name}'}"
        for a, name in zip(normal, map(label, names), strict=True)
        if a
    )
    return f"-{terms[3:]}" if terms.startswith(" -") else terms[3:] or "0"
