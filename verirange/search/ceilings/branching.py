"""The tree of a search for a ceiling. It keeps every node, so it can be pruned to any level."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, centres, joined, take
from verirange.kernel.system import System
from verirange.search.ceilings.examining import NO_MOVE
from verirange.search.trees import Leaves, Splits, best_axes, cut, root, shares

_INDIFFERENCE = 0.02  # the blame of the longest side, for its length alone
_LEANING = 0.25  # and the power of its length by which any side's blame is multiplied
_RELIEF = 0.25  # what is left of a variable's blame when its side is halved


class Nodes(NamedTuple):
    boxes: Floats
    clear: Bools
    tops: Floats
    """This and the next three are a node's Findings, or else those of its parent."""
    multipliers: Floats
    moves: Ints
    blame: Floats
    axes: Ints
    cuts: Floats
    children: Ints
    """The lower one, which the upper one follows; 0 if there are none."""


def sapling(system: System) -> Nodes:
    """The root alone, of which nothing is known yet."""
    _, boxes, clear = root(system.limits.outward)
    return Nodes(
        boxes,
        clear,
        tops=np.full(1, np.inf),
        multipliers=np.zeros((1, system.constraints)),
        moves=np.full((1, system.inputs), NO_MOVE),
        blame=np.zeros((1, system.inputs)),
        axes=np.zeros(1, dtype=np.int64),
        cuts=np.zeros(1),
        children=np.zeros(1, dtype=np.int64),
    )


def escapes(moves: Ints, clear: Bools) -> Bools:
    """(n, m): along which variables each box could be a `slope` leaf."""
    room: Bools = (clear[..., 0] | (moves > 0)) & (clear[..., 1] | (moves < 0))
    return np.where(moves == NO_MOVE, False, room)


def escaping(nodes: Nodes) -> Bools:
    return np.asarray(escapes(nodes.moves, nodes.clear).any(axis=1))


def pruned(nodes: Nodes, level: float) -> tuple[Ints, Bools]:
    """The nodes that are needed at this level, breadth first, and which of them are split."""
    split = (nodes.children > 0) & (nodes.tops > level)
    layers = [np.zeros(1, dtype=np.int64)]
    while len(lower := nodes.children[layers[-1][split[layers[-1]]]]):
        layers.append((lower[:, None] + np.arange(2)).ravel())
    order = np.concatenate(layers)
    return order, split[order]


def open_leaves(nodes: Nodes, level: float) -> tuple[Ints, int]:
    """The leaves that may pass the level, and the number of all leaves."""
    order, split = pruned(nodes, level)
    high = order[~split & (nodes.tops[order] > level)]
    return high[~escaping(take(nodes, high))], int((~split).sum())


def peelable(system: System, nodes: Nodes) -> tuple[Bools, Bools]:
    """(n, m): where a face at the lower limit, or at the upper, keeps a move from being made."""
    (lo, hi), moves = system.limits.inward.T, nodes.moves
    wide = (moves != NO_MOVE) & (nodes.boxes[..., 0] < hi) & (nodes.boxes[..., 1] > lo) & (lo < hi)
    return wide & (moves <= 0) & ~nodes.clear[..., 0], wide & (moves >= 0) & ~nodes.clear[..., 1]


def pinned(system: System, nodes: Nodes) -> Bools:
    """Whether one face is all that is left to search of each box."""
    lower, upper = peelable(system, nodes)
    return np.asarray((lower != upper).any(axis=1))


def cuts_for(system: System, nodes: Nodes) -> tuple[Ints, Floats]:
    """An axis, which is -1 for a box that is too small to split, and a cut on it.

    A variable that has a move is cut at its limit, and any other in the middle.
    """
    lower, upper = peelable(system, nodes)
    share = shares(nodes.boxes, system.limits.outward)
    share[:, list({*range(system.inputs)} - {*system.graph.variables})] = 0
    relative = share / np.maximum(share.max(axis=1, keepdims=True), 5e-324)
    axes = best_axes(nodes.blame * relative**_LEANING + _INDIFFERENCE * relative, share)
    axes = np.where((lower != upper).any(axis=1), (lower != upper).argmax(axis=1), axes)
    each, (lo, hi) = (np.arange(len(axes)), axes), system.limits.inward[axes].T
    cuts = np.where(upper[each], hi, centres(nodes.boxes[each]))
    return axes, np.where(lower[each], lo, cuts)


def grown(system: System, nodes: Nodes, chosen: Ints, batch: int) -> tuple[Nodes, Ints]:
    """The chosen leaves split, and their parts again until about `batch` of them want examining.

    Faces are peeled off however many there are. Returns the tree and those parts.
    A leaf that is too small to split gets the axis -1.
    """
    tables, wanted, count = [nodes], [chosen[:0]], len(nodes.tops)
    made: list[tuple[Ints, Ints, Floats, Ints]] = []
    parents, due = take(nodes, chosen), np.ones(len(chosen), dtype=bool)
    while True:
        if sum(map(len, wanted)) + 2 * len(chosen) > batch and made:
            chosen, parents = chosen[due], take(parents, due)
        if not len(chosen):
            break
        axes, cuts = cuts_for(system, parents)
        can = axes >= 0
        made.append((chosen, axes, cuts, np.where(can, count + 2 * np.cumsum(can) - 2, 0)))
        parts = _halves(system, take(parents, can), axes[can], cuts[can])
        tables.append(parts)
        chosen, count = count + np.arange(len(parts.tops)), count + len(parts.tops)
        left = ~escaping(parts)
        chosen, parents = chosen[left], take(parts, left)
        due = pinned(system, parents)
        wanted.append(chosen[~due])
    nodes = joined(tables)
    for rows, *columns in made:
        nodes.axes[rows], nodes.cuts[rows], nodes.children[rows] = columns
    return nodes, np.concatenate(wanted)


def _halves(system: System, parents: Nodes, axes: Ints, cuts: Floats) -> Nodes:
    leaves = Leaves(axes, parents.boxes, parents.clear)
    _, lower, upper = cut(Splits(), leaves, axes, cuts, system.limits.inward)
    _, boxes, clear = take(joined([lower, upper]), np.argsort(np.append(lower.nodes, upper.nodes)))
    parts = take(parents, np.repeat(np.arange(len(axes)), 2))
    parts.blame[np.arange(len(boxes)), np.repeat(axes, 2)] *= _RELIEF
    none = np.zeros(len(boxes), dtype=np.int64)
    return parts._replace(boxes=boxes, clear=clear, axes=none, children=none)
