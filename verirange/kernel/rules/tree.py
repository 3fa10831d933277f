"""The boxes of a tree's nodes. The leaves cover the root because each split covers its parent."""

from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Bools, Floats
from verirange.kernel.claims import Rule, Tree
from verirange.kernel.require import require, require_each, require_shape


class Nodes(NamedTuple):
    boxes: Floats
    clear: Bools
    """(n, m, 2): the node's points lie strictly above the lower limit, strictly below the upper."""


def unfold(tree: Tree, root: Floats, leaves: set[Rule], inward: Floats | None = None) -> Nodes:
    """Each node's box. `inward` is the domain rounded inward, which `clear` refers to.

    A point on a cut belongs to both children, unless the cut is at an inward limit: then it belongs
    to the outer child alone. So a cut at a limit peels off that face of the domain.
    """
    require(tree.rules.ndim == 1, "the rules are not a list")
    allowed = np.isin(tree.rules, [Rule.SPLIT, *leaves])
    require_each(allowed, "node {}".format, "its rule has no place in this tree")
    require(len(tree.rules) * len(root) <= quotas.TABLE_ENTRIES, "the tree is too large")
    splits = np.flatnonzero(tree.rules == Rule.SPLIT)
    require(len(tree.rules) == 2 * len(splits) + 1, "the tree has a node too few or too many")
    require((splits <= 2 * np.arange(len(splits))).all(), "a node of the tree has no parent")
    require_shape(tree.axes, splits.shape, "axes")
    require_shape(tree.cuts, splits.shape, "cuts")

    def name(k: int) -> str:
        return f"node {splits[k]} (split)"

    require_each((tree.axes >= 0) & (tree.axes < len(root)), name, "no such axis")
    lo, hi = (root if inward is None else inward)[tree.axes].T
    boxes = np.tile(root, (len(tree.rules), 1, 1))
    clear = np.zeros(boxes.shape, dtype=bool)
    done = 0
    for _ in range(quotas.TREE_DEPTH):
        level = np.arange(done, np.searchsorted(splits, 2 * done, side="right"))
        if not len(level):
            break
        parents, axes, cuts = splits[level], tree.axes[level], tree.cuts[level]
        for child, end, strict in ((1, 1, cuts <= hi[level]), (2, 0, cuts >= lo[level])):
            children = 2 * level + child
            boxes[children], clear[children] = boxes[parents], clear[parents]
            boxes[children, axes, end] = cuts
            clear[children, axes, end] |= strict & (lo[level] < hi[level])
        done += len(level)
    require(done == len(splits), f"the tree is more than {quotas.TREE_DEPTH:,} levels deep")
    lo, hi = boxes[splits, tree.axes].T
    sound = np.isfinite(tree.cuts) & (lo <= tree.cuts) & (tree.cuts <= hi)
    require_each(sound, name, "the cut is outside the node's box")
    return Nodes(boxes, clear)
