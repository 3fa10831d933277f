"""A problem as its author put it, with names for its parts. No proof reads it."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

from attrs import frozen

from verirange.model.graph import Builder, Graph, Node, Term

Closure: TypeAlias = Literal["<", "!="]


@frozen
class Linkage:
    """What a robot's problem is said to be about. Nothing can check that it is."""

    links: tuple[str, ...]
    """From the base to the tip."""
    joints: tuple[str, ...]
    """One between each link and the next."""
    endless: tuple[str, ...]
    """The variables for which one turn stands for all."""
    offset: bool
    """Whether the point is other than the tip's origin."""


@frozen
class Wording:
    """A problem's formulas, with their definitions apart and no constant folded.

    Show them only if `kernel.wording.vouched` gives them.
    """

    names: tuple[str, ...]
    """Those of the definitions: the parameters and the [let] entries."""
    graph: Graph
    """Its roots are the definitions, then the problem's roots. Its variables are the problem's
    inputs, then its own roots, each of which comes before any node that reads it."""
    linkage: Linkage | None = None
    closed: tuple[Closure, ...] = ()
    """The comparisons that its author wrote, and that were widened to make the domain closed."""

    def expanded(self, inputs: int) -> Graph:
        """The problem's graph: every name is replaced by what it stands for."""
        builder, terms = Builder(), list[Term]()
        for node in self.graph.nodes:
            if node.op == "var" and node.value >= inputs:
                terms.append(terms[self.graph.roots[int(node.value) - inputs]])
            else:
                terms.append(rebuilt(builder, node, [terms[arg] for arg in node.args]))
        return builder.graph(terms[root] for root in self.graph.roots[len(self.names) :])


class Verbatim(Builder):
    """A builder that keeps every operation as it is written."""

    def apply(self, op: str, *args: Term) -> Term:
        return self.copy(Node(op), args)


def rebuilt(builder: Builder, node: Node, args: Sequence[Term]) -> Term:
    """A node as the parser would make it of these arguments."""
    if node.op == "powi":
        return args[0] ** int(node.value)
    return builder.apply(node.op, *args) if args else builder.copy(node, ())
