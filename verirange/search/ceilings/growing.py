"""Branch and bound for a ceiling on one output, one pass at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve

from verirange.base import quotas
from verirange.base.arrays import Floats, Ints, take
from verirange.kernel.affine.aims import Aim, Tops
from verirange.kernel.affine.programs import Program
from verirange.kernel.claims import Ceiling, Rule, Tree
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.rules.ceilings import has_slopes, premises_on
from verirange.kernel.system import System
from verirange.search.budget import Budget
from verirange.search.ceilings.branching import (
    Nodes,
    escapes,
    escaping,
    grown,
    open_leaves,
    pinned,
    pruned,
    sapling,
)
from verirange.search.ceilings.examining import NO_MOVE, Findings, examine
from verirange.search.ceilings.quotients import quotients_of
from verirange.search.trees import extremes

_BATCH = 192  # boxes in a pass, below which its time hardly depends on their number
_WIDEST, _WIDEST_SHARE = 256, 1 / 16  # a pass splits so many boxes, or this share of the tree
_ENDLESS = 24  # of the boxes with no finite top, which multiply along a pole
_MOST_ENTRIES = 2**20  # boxes in a pass times steps
_MOST_DOUBTS = 6  # times that Arb may refuse what floats expected
_BYTES_PER_ENTRY = 80  # for each variable or constraint of a node, with the copies of a pass
_MEMORY_SHARE, _MOST_TABLE = 1 / 8, quotas.TABLE_ENTRIES / 8  # that one tree may take
_SLACK = 2.0**-10  # of the room between what Arb proves and what was asked
_TIMED_LEAVES = 256  # the time for fewer is mostly that of starting


class Proof(NamedTuple):
    """Arb has confirmed it."""

    ceiling: Ceiling
    level: float


class GrowingCeiling(NamedTuple):
    system: System
    aim: Aim
    nodes: Nodes | None = None
    """None before the first pass."""
    top: float = INF
    """The least level that floats expect Arb to confirm."""
    leaves: int = 0
    """How many that takes."""
    proof: Proof | None = None
    """The best that Arb has confirmed."""
    confirmed: int = 0
    """How many leaves Arb was last asked about."""
    pace: float = 0.0
    """The most seconds for a leaf that it has been seen to take."""
    doubts: int = 0
    """How often Arb has proved less than floats expected."""
    over: bool = False

    @property
    def proved(self) -> float:
        return self.proof.level if self.proof else INF

    @property
    def pending_seconds(self) -> float:
        """For Arb to confirm the tree as it stands."""
        return self.pace * max(self.leaves - self.confirmed, 0)

    @property
    def program(self) -> Program:
        return self.aim.program(self.system.graph, sloped=True)


def begin(system: System, sign: int) -> GrowingCeiling:
    """Nothing is computed yet."""
    return GrowingCeiling(system, Aim(system.constraints, (), sign), over=not has_slopes(system))


def advance(
    budget: Budget, ceilings: Sequence[GrowingCeiling], levels: Sequence[float]
) -> list[tuple[GrowingCeiling, Floats]]:
    """Split the highest leaves above each level, or have Arb confirm that there are none.

    The ceilings are on one output, so one run of its program serves them all. Each comes back with
    inputs at which its sign·y may be large, those of the highest boxes first.
    """
    passes = [_begun(budget, *pair) for pair in zip(ceilings, levels, strict=True)]
    first, counts = passes[0].ceiling, [len(x.fresh) for x in passes]
    if not any(counts):
        return [(x.ceiling, np.zeros((0, first.system.inputs))) for x in passes]
    signs = np.repeat([x.ceiling.aim.sign for x in passes], counts)
    boxes = np.concatenate([x.nodes.boxes[x.fresh] for x in passes])
    found, points = examine(first.system, first.program, signs, boxes)
    shares = np.split(np.arange(len(boxes)), np.cumsum(counts)[:-1])
    return [
        _ended(x, take(found, rows), points[rows]) for x, rows in zip(passes, shares, strict=True)
    ]


class _Pass(NamedTuple):
    ceiling: GrowingCeiling
    nodes: Nodes
    fresh: Ints
    """Those that want examining."""


def _begun(budget: Budget, ceiling: GrowingCeiling, level: float) -> _Pass:
    system, nodes = ceiling.system, ceiling.nodes
    if nodes is None:
        ceiling = ceiling._replace(aim=evolve(ceiling.aim, quotients=quotients_of(system)))
        nodes, fresh = sapling(system), np.zeros(1, dtype=np.int64)
    else:
        leaves, count = open_leaves(nodes, level)
        top = float(nodes.tops[leaves].max(initial=level))
        ceiling = ceiling._replace(top=top, leaves=count)
        floor = nodes.tops[leaves[nodes.axes[leaves] < 0]].max(initial=level)
        if top <= floor or _is_full(budget, nodes):
            return _Pass(_concluded(budget, ceiling, level), nodes, leaves[:0])
        most = max(_MOST_ENTRIES // len(ceiling.program.steps), 1)
        chosen = _highest(nodes, leaves[nodes.tops[leaves] > floor], most)
        nodes, fresh = grown(system, nodes, chosen, min(_BATCH, most))
    return _Pass(ceiling._replace(nodes=nodes), nodes, fresh)


def _ended(begun: _Pass, found: Findings, points: Floats) -> tuple[GrowingCeiling, Floats]:
    ceiling, nodes, fresh = begun
    nodes.tops[fresh], nodes.multipliers[fresh], nodes.moves[fresh], nodes.blame[fresh] = found
    own = take(nodes, fresh)  # a split that was made ahead is undone, if a move is better
    nodes.children[fresh[pinned(ceiling.system, own) | escaping(own)]] = 0
    return ceiling, points[np.argsort(-found.tops)].reshape(-1, ceiling.system.inputs)


def _is_full(budget: Budget, nodes: Nodes) -> bool:
    entries = nodes.moves.size + nodes.multipliers.size
    room = min(_MEMORY_SHARE * budget.memory_limit / _BYTES_PER_ENTRY, _MOST_TABLE)
    return entries + len(nodes.tops) > room


def _highest(nodes: Nodes, leaves: Ints, most: int) -> Ints:
    if len(endless := leaves[nodes.tops[leaves] == INF]):
        return np.asarray(endless[-min(_ENDLESS, most) :])
    width = min(max(_WIDEST, int(_WIDEST_SHARE * len(nodes.tops))), most)
    return leaves[extremes(nodes.tops[leaves], 0, width)]


def _concluded(budget: Budget, ceiling: GrowingCeiling, level: float) -> GrowingCeiling:
    """The tree seems to show the level, or can get no better."""
    ceiling = _confirmed(budget, ceiling, ceiling.top)
    doubts = ceiling.doubts + (ceiling.proved > ceiling.top)
    return ceiling._replace(doubts=doubts, over=ceiling.top > level or doubts > _MOST_DOUBTS)


def sketched(budget: Budget, ceiling: GrowingCeiling, share: float) -> GrowingCeiling:
    """With what Arb proves of about this share of the tree's leaves."""
    if (nodes := ceiling.nodes) is None or ceiling.over:
        return ceiling
    order, split = pruned(nodes, ceiling.top)
    levels = np.append(-np.sort(-nodes.tops[order[split]]), ceiling.top)
    return _confirmed(budget, ceiling, float(levels[int(share * (len(levels) - 1))]))


def _confirmed(budget: Budget, ceiling: GrowingCeiling, level: float) -> GrowingCeiling:
    """With what Arb proves of the tree as pruned to this level, and its faults marked."""
    system, aim, nodes = ceiling.system, ceiling.aim, ceiling.nodes
    if nodes is None or level >= ceiling.proved:
        return ceiling
    order, split = pruned(nodes, level)
    leaves, began = order[~split], budget.seconds
    moves, tops = nodes.moves.copy(), nodes.tops.copy()

    ways_out = escapes(moves[leaves], nodes.clear[leaves])
    sloped = ways_out.any(axis=1) & (tops[leaves] > level)
    axes = ways_out.argmax(axis=1)
    own = np.stack([axes, moves[leaves, axes]], axis=1)
    asked = premises_on(budget.ev, system, aim, nodes.boxes[leaves[sloped]], own[sloped])
    refused = np.flatnonzero(sloped)[~asked.all(axis=1)]
    moves[leaves[refused], axes[refused]], sloped[refused] = NO_MOVE, False

    below = leaves[~sloped]
    multipliers = nodes.multipliers[below]
    found = budget.ev.rows(Tops(aim), system.graph, nodes.boxes[below], multipliers, derives=False)
    tops[below] = found["top"]

    rules = np.full(len(order), Rule.SPLIT)
    rules[~split] = np.where(sloped, Rule.SLOPE, Rule.BELOW)
    tree = Tree(rules, nodes.axes[order[split]], nodes.cuts[order[split]])
    proof = Proof(
        Ceiling(aim.sign, tree, multipliers, own[sloped], aim.quotients),
        _with_slack(float(tops[below].max(initial=-INF)), level),
    )
    return ceiling._replace(
        nodes=nodes._replace(moves=moves, tops=tops),
        proof=proof if proof.level < ceiling.proved else ceiling.proof,
        confirmed=len(leaves),
        pace=max(ceiling.pace, (budget.seconds - began) / max(len(leaves), _TIMED_LEAVES)),
    )


def _with_slack(top: float, level: float) -> float:
    """So that another build of Arb proves it too. A round number is one that needed no rounding."""
    exact = top == np.float32(top) or not top < level < INF
    return top if exact else top + _SLACK * (level - top)
