"""A tree while it grows: its splits in the order they were made, and its open leaves."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, centres, joined, radii
from verirange.kernel.claims import Rule, Tree

NO_INTS: Ints = np.zeros(0, dtype=np.int64)
_FINEST = 2.0**-70  # of the root's width


class Splits(NamedTuple):
    """The k-th split divides node parents[k] into nodes 2k + 1 and 2k + 2."""

    parents: Ints = NO_INTS
    axes: Ints = NO_INTS
    cuts: Floats = np.zeros(0)


class Leaves(NamedTuple):
    nodes: Ints
    boxes: Floats
    clear: Bools
    """(n, m, 2): whether the leaf is clear of each limit of the domain, as the kernel tracks it."""


def root(box: Floats) -> Leaves:
    return Leaves(np.zeros(1, dtype=np.int64), box[None].copy(), np.zeros((1, *box.shape), bool))


def cut(
    splits: Splits, leaves: Leaves, axes: Ints, cuts: Floats, inward: Floats
) -> tuple[Splits, Leaves, Leaves]:
    """Split each leaf. Returns the lower children and the upper ones."""
    each, (lo, hi) = np.arange(len(axes)), inward[axes].T
    children = []
    for child, end, strict in ((1, 1, cuts <= hi), (2, 0, cuts >= lo)):
        boxes, clear = leaves.boxes.copy(), leaves.clear.copy()
        boxes[each, axes, end] = cuts
        clear[each, axes, end] |= strict & (lo < hi)
        children.append(Leaves(2 * (len(splits.axes) + each) + child, boxes, clear))
    return joined([splits, Splits(leaves.nodes, axes, cuts)]), children[0], children[1]


def halve(splits: Splits, leaves: Leaves, axes: Ints, inward: Floats) -> tuple[Splits, Leaves]:
    middles = centres(leaves.boxes[np.arange(len(axes)), axes])
    splits, lower, upper = cut(splits, leaves, axes, middles, inward)
    return splits, joined([lower, upper])


def shares(boxes: Floats, whole: Floats) -> Floats:
    """Each side as a share of the whole's; 0 for a side that is too short to be halved."""
    share = radii(boxes) / np.maximum(radii(whole), 5e-324)
    middle = centres(boxes)
    return share * ((share > _FINEST) & (boxes[..., 0] < middle) & (middle < boxes[..., 1]))


def best_axes(weights: Floats, share: Floats) -> Ints:
    """The axis of most weight, or failing that the longest, among those with a share; else -1."""
    weights = np.where(share > 0, weights, 0.0)
    axes = np.where(weights.max(axis=1) > 1e-9, weights.argmax(axis=1), share.argmax(axis=1))
    return np.where(share.any(axis=1), axes, -1)


def extremes(keys: Floats, first: int, last: int) -> Bools:
    """Which rows have the `first` least keys or the `last` greatest."""
    order, chosen = np.argsort(keys, kind="stable"), np.zeros(len(keys), dtype=bool)
    chosen[order[:first]] = chosen[order[::-1][:last]] = True
    return chosen


def single(rule: Rule) -> Tree:
    """The tree that is one leaf."""
    return Tree([rule], NO_INTS, np.zeros(0))


def finished(splits: Splits, nodes: Ints, rules: Ints | Rule) -> tuple[Tree, Ints]:
    """The tree whose leaves `nodes` have these rules, and each leaf's position in it."""
    count = 2 * len(splits.axes) + 1
    split_of = np.full(count, -1)
    split_of[splits.parents] = np.arange(len(splits.axes))
    levels = [np.zeros(1, dtype=np.int64)]
    while len(made := (k := split_of[levels[-1]])[k >= 0]):
        levels.append((2 * made[:, None] + [1, 2]).ravel())
    order = np.concatenate(levels)
    every, positions = np.full(count, Rule.SPLIT), np.empty(count, dtype=np.int64)
    every[nodes], positions[order] = rules, np.arange(count)
    made = split_of[order][split_of[order] >= 0]
    return Tree(every[order], splits.axes[made], splits.cuts[made]), positions[nodes]
