"""A problem: a function, the box that its inputs range over, and the names of both."""

from __future__ import annotations

from attrs import frozen

from verirange.model.graph import Graph


@frozen
class Span:
    """A name and the closed interval it lies in. An end is a constant graph, or None for infinity."""

    name: str
    lo: Graph | None
    hi: Graph | None


@frozen
class Problem:
    """A function f(x, w) on a box, with its constraints.

    Its range is the set of y such that, for every w within `disturbances`, some x within
    `variables` has every output and constraint defined, meets the constraints, and has f(x, w) = y.
    """

    variables: tuple[Span, ...]
    disturbances: tuple[Span, ...]
    outputs: tuple[str, ...]
    constraints: tuple[str, ...]
    """One name per inequality; the links of a chained one share theirs."""
    graph: Graph
    """Reads the variables, then the disturbances. Its roots are the outputs, then a g per g ≤ 0."""

    @property
    def inputs(self) -> tuple[Span, ...]:
        return self.variables + self.disturbances
