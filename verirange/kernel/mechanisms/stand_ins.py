"""How far another graph, a stand-in, is from a problem's own (proofs/stand-ins.md)."""

import math
from collections.abc import Sequence
from functools import lru_cache, reduce
from itertools import chain, starmap
from operator import add
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import arb, arb_mat

from verirange.base import quotas
from verirange.base.work import spend
from verirange.kernel.enclosures.ball import INF, precision, up
from verirange.kernel.mechanisms.expansions import UNIT_RATE, Expansion, Link, Wave, levels_of
from verirange.kernel.require import require
from verirange.kernel.system import Limits
from verirange.model.graph import Graph
from verirange.model.problem import Span

_BITS = 256
_PRODUCTS_PER_WORK = 32  # of two entries of matrices

_Train: TypeAlias = list[dict[Wave, arb_mat]]


class Likeness(NamedTuple):
    """Of two graphs, which are defined and continuous within the limits."""

    distances: tuple[float, ...]
    """There, each root of the one is within this of that of the other."""
    periodic: frozenset[int]
    """Variables in which both have the period 2π."""


class Expanded(NamedTuple):
    """A graph as products of matrices of waves."""

    trains: list[_Train]
    """For each root, in the order of the variables. A train of one row and column is its value."""
    waves: list[frozenset[Wave]]
    """Those of each variable."""
    drifting: frozenset[int]


@lru_cache(maxsize=16)
def likeness(
    first: Graph, second: Graph, order: tuple[int, ...], variables: tuple[Span, ...]
) -> Likeness:
    """The order is not empty, and has each variable that they read once. Any such is sound."""
    ours, theirs = (expanded(graph, order, variables) for graph in (first, second))
    waves = [a | b for a, b in zip(ours.waves, theirs.waves, strict=True)]
    count, distances = math.prod(map(len, waves)), []
    pairs = [((f, f), (f, g), (g, g)) for f, g in zip(ours.trains, theirs.trains, strict=True)]
    work = sum(_work_of(*pair) for own in pairs for pair in own)
    require(work <= quotas.EXPANSION, "it takes too much work to compare")
    with precision(_BITS):
        for own in pairs:
            ff, fg, gg = starmap(_inner, own)
            distances.append(up((abs(ff - 2 * fg + gg).upper() * count).sqrt()))
    require(all(x < INF for x in distances), "it is not shown to be near the problem's formulas")
    whole = (
        variable
        for variable, own in zip(order, waves, strict=True)
        if all(wave.power == wave.rate % UNIT_RATE == 0 for wave in own)
    )
    drifting = ours.drifting | theirs.drifting
    return Likeness(tuple(distances), frozenset(whole) - drifting)


def sizes_of(variables: Sequence[Span]) -> list[int]:
    """Within its limits, each is no larger than 2 to this power."""
    exponents: list[int] = np.frexp(abs(Limits.of(variables).outward).max(axis=1))[1].tolist()
    return exponents


@lru_cache(maxsize=4)
def expanded(graph: Graph, order: tuple[int, ...], variables: tuple[Span, ...]) -> Expanded:
    """It is multiplied out in the order, or against it, whichever keeps its nodes' levels lower."""
    against = sum(levels_of(graph, order[::-1])) < sum(levels_of(graph, order))
    with precision(_BITS):
        sizes = [arb((1, exponent)) for exponent in sizes_of(variables)]
        expansion = Expansion(order[::-1] if against else order, sizes)
        trains = [_train(expansion, links) for links in expansion.trains(graph)]
    if not against:
        trains = [[{w: x.transpose() for w, x in own.items()} for own in t[::-1]] for t in trains]
    waves = [frozenset().union(*own) for own in zip(*trains, strict=True)]
    return Expanded(trains, waves, frozenset(expansion.drifting))


def _train(expansion: Expansion, links: Sequence[Link]) -> _Train:
    train, rows = _Train(), 1
    for link in links:
        columns, waves = max((j + 1 for *_, j in link), default=1), {wave for wave, *_ in link}
        expansion.count(len(waves) * rows * columns)
        train.append({wave: arb_mat(rows, columns) for wave in sorted(waves)})
        for (wave, i, j), x in link.items():
            train[-1][wave][i, j] = x
        rows = columns
    return train


def _shared(ours: dict[Wave, arb_mat], theirs: dict[Wave, arb_mat]) -> list[tuple[arb_mat, ...]]:
    return [(ours[wave], theirs[wave]) for wave in ours if wave in theirs]


def _work_of(first: _Train, second: _Train) -> int:
    pairs = chain.from_iterable(map(_shared, first, second))
    sizes = ((a.nrows(), a.ncols(), b.nrows(), b.ncols()) for a, b in pairs)
    return sum(j * (k + m) + j * k * (i + m) // _PRODUCTS_PER_WORK for i, j, k, m in sizes)


def _inner(first: _Train, second: _Train) -> arb:
    """The sum, over all products of waves, of the one's coefficient times the other's."""
    total = arb_mat([[1]])
    for pairs in map(_shared, first, second):
        spend()
        if not pairs:
            return arb(0)
        total = reduce(add, [a.transpose() * total * b for a, b in pairs])
    return total[0, 0]
