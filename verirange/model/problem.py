"""A problem: a function, the box that its inputs range over, and the names of both."""

from collections.abc import Sequence
from typing import Self

from attrs import evolve, field, frozen

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.model.equalities import pins
from verirange.model.graph import Graph
from verirange.model.labels import label
from verirange.model.wording import Linkage, Wording

SINCE_2, SINCE_3 = {"since": 2}, {"since": 3}
"""Mark a field that earlier versions of the certificate lack. There it has its default."""
UNSTORED = {"stored": False}
"""Marks a field that no certificate has."""


@frozen
class Span:
    """A name and the closed interval it lies in. An end is a constant graph, or None: infinity."""

    name: str
    lo: Graph | None
    hi: Graph | None


@frozen(repr=False)
class Problem:
    """A function f(x, w) on a box, with its constraints.

    Its range is the set of y such that, for every w within `disturbances`, some x within
    `variables` has every output and constraint defined, meets the constraints, and has f(x, w) = y.
    """

    variables: tuple[Span, ...]
    disturbances: tuple[Span, ...]
    outputs: tuple[str, ...]
    constraints: tuple[str, ...]
    """One name per inequality. The links of a chain share theirs, and an equality has two."""
    graph: Graph
    """Reads the variables, then the disturbances. Its roots are the outputs, then a g per g ≤ 0."""
    wording: Wording | None = field(default=None, eq=False, metadata=SINCE_2)
    """How its author put it. Problems that differ only in this are equal."""
    warnings: tuple[str, ...] = field(default=(), eq=False, metadata=UNSTORED)
    """Where its reader doubts that it is what its author meant. Every result has them as notes."""

    @property
    def inputs(self) -> tuple[Span, ...]:
        return self.variables + self.disturbances

    @property
    def pins(self) -> tuple[int, ...]:
        """For each constraint: the first that is part of the same equality, or -1."""
        return pins(self.graph, range(len(self.outputs), len(self.graph.roots)))

    @property
    def linkage(self) -> Linkage | None:
        """For a robot, what it is said to be."""
        return self.wording.linkage if self.wording else None

    def worst_case(self) -> Self:
        """The problem with its disturbances as variables. Its range is all that can happen."""
        return evolve(self, variables=self.inputs, disturbances=())

    def warned(self, *sentences: str) -> Self:
        """An equal problem, with these warnings too."""
        return evolve(self, warnings=tuple(dict.fromkeys((*self.warnings, *sentences))))

    def __repr__(self) -> str:
        parts = [f"{_listed([span.name for span in self.variables])} → {_listed(self.outputs)}"]
        if self.constraints:
            parts.append(f"subject to {_listed(list(dict.fromkeys(self.constraints)))}")
        if self.disturbances:
            parts.append(f"for every {_listed([span.name for span in self.disturbances])}")
        return f"<Problem: {'; '.join(parts)}>"


def check_dimensions(inputs: int, roots: int) -> None:
    """Refuses too many variables and disturbances, or too many outputs and constraints."""
    if inputs > quotas.VARIABLES:
        raise InputError(
            f"a problem may have at most {quotas.VARIABLES} variables and disturbances"
        )
    if roots > quotas.OUTPUTS:
        raise InputError(
            f"a problem may have at most {quotas.OUTPUTS} outputs and constraints, "
            "of which an equality is two"
        )


def _listed(names: Sequence[str]) -> str:
    shown = list(map(label, names))
    return ", ".join(shown if len(shown) <= 8 else [*shown[:3], "…", shown[-1]])
