"""A proof as one tree of steps. A step's words are made only when they are asked for.

A step is named as the kernel names the place of a rejection, such as "sheet 0, node 12".
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from attrs import field, frozen

from verirange.base.arrays import Floats
from verirange.kernel.claims import Rule, Tree
from verirange.kernel.rules.tree import unfold
from verirange.model.labels import label
from verirange.report.words.numbers import number
from verirange.report.words.phrases import Rounding, box_text, inward


class Place(NamedTuple):
    """The box that a step speaks of, and which way it may be rounded."""

    names: Sequence[str] = ()
    box: Floats = np.zeros((0, 2))
    rounding: Rounding = inward

    def __str__(self) -> str:
        return box_text(self.names, self.box.tolist(), self.rounding)


NOWHERE = Place()


@frozen(eq=False, repr=False)
class Step:
    name: str
    rule: str
    place: Place
    conclusion: Callable[[], str]
    children: Sequence[Step] = ()
    below: int = field(init=False)
    """How many steps lie under this one."""

    @below.default
    def _count(self) -> int:
        return sum(child.below + 1 for child in self.children)

    def __str__(self) -> str:
        return line(self.name, self.rule, str(self.place), self.conclusion())


def line(name: str, rule: str, place: str, conclusion: str) -> str:
    return f"{name} ({rule}){' on ' * bool(place)}{place}: {conclusion}"


class Visit(NamedTuple):
    step: Step
    parent: Step | None
    depth: int
    omitted: int
    """How many steps under this one the depth limit leaves out."""


def walk(root: Step, limit: int | None = None) -> Iterator[Visit]:
    """Each step before its children, down to a depth."""
    pending: list[tuple[Step, Step | None, int]] = [(root, None, 0)]
    while pending:
        step, parent, depth = pending.pop()
        yield Visit(step, parent, depth, step.below if depth == limit else 0)
        if depth != limit:
            pending += [(child, step, depth + 1) for child in reversed(step.children)]


Leaf = Callable[[str, Rule, int, Place], Step]
"""Makes a leaf's step from its name, its rule, its number among that rule's leaves, and its box."""


def tree_steps(prefix: str, tree: Tree, root: Place, leaf: Leaf) -> Step:
    """The steps of a certificate's tree, built from the leaves up."""
    boxes = unfold(tree, root.box, set(Rule)).boxes
    rules, left = list(map(Rule, tree.rules.tolist())), np.bincount(tree.rules).tolist()
    steps: dict[int, Step] = {}
    for node, rule in reversed(list(enumerate(rules))):
        left[rule] -= 1
        name, k, place = f"{prefix}node {node}", left[rule], Place(root.names, boxes[node])
        if rule == Rule.SPLIT:
            says = partial(_split, root.names[tree.axes[k]], float(tree.cuts[k]))
            steps[node] = Step(name, "split", place, says, [steps[2 * k + 1], steps[2 * k + 2]])
        else:
            steps[node] = leaf(name, rule, k, place)
    return steps[0]


def _split(name: str, cut: float) -> str:
    return f"two cases, at {label(name)} = {number(cut)}"
