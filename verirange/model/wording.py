"""A problem as its author put it, with names for its parts. No proof reads it."""

from attrs import frozen

from verirange.model.graph import Builder, Graph, Node, Term


@frozen
class Formulas:
    """A problem's formulas, with their definitions apart and no constant folded."""

    names: tuple[str, ...]
    """Those of the definitions: the parameters and the [let] entries."""
    graph: Graph
    """Its roots are the definitions, then the problem's roots. Its variables are the problem's
    inputs, then its own roots, each of which comes before any node that reads it."""

    def expanded(self, inputs: int) -> Graph:
        """The problem's graph: every name is replaced by what it stands for."""
        builder, terms = Builder(), list[Term]()
        for node in self.graph.nodes:
            if node.op == "var" and node.value >= inputs:
                terms.append(terms[self.graph.roots[int(node.value) - inputs]])
            else:
                terms.append(rebuilt(builder, node, [terms[arg] for arg in node.args]))
        return builder.graph(terms[root] for root in self.graph.roots[len(self.names) :])


def rebuilt(builder: Builder, node: Node, args: list[Term]) -> Term:
    """A node as the parser would make it of these arguments."""
    if node.op == "powi":
        return args[0] ** int(node.value)
    return builder.apply(node.op, *args) if args else builder.copy(node, ())
