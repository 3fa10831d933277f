"""Certificates of version 1 hold asinh, expm1 and log1p written out, and still fit their code."""

from collections.abc import Sequence

from verirange.model.graph import Builder, Graph, Node, Term
from verirange.model.wording import rebuilt
from verirange.readers.formulas.parser import filled

_WRITTEN_OUT = {"asinh": "log(x + sqrt(x^2 + 1))", "expm1": "exp(x) - 1", "log1p": "log(1 + x)"}


def is_written_out(stored: Graph, graph: Graph) -> bool:
    """Whether the two differ only in how they write those functions."""
    return any(node.op in _WRITTEN_OUT for node in graph.nodes) and _plain(stored) == _plain(graph)


def _plain(graph: Graph) -> Graph:
    """The same function, with the same domain."""
    builder = Builder()

    def step(node: Node, args: Sequence[Term]) -> Term:
        if node.op == "pow":  # it must not become an integer power
            return builder.copy(node, args)
        if node.op in _WRITTEN_OUT:
            return _as_asinh(filled(_WRITTEN_OUT[node.op], args))
        return _as_asinh(rebuilt(builder, node, args))

    return builder.graph(graph.fold(step))


def _as_asinh(term: Term) -> Term:
    """Only so is it seen to be defined everywhere, and dropped from a product with 0."""
    builder = term.builder
    if builder.node(term).op == "log":
        for x in builder.arguments(*builder.arguments(term))[:1]:
            if filled(_WRITTEN_OUT["asinh"], [x]) == term:
                return x.apply("asinh")
    return term
