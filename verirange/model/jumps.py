"""What a graph with a `where` surely reads, and what it is in each case (proofs/jumps.md)."""

from functools import lru_cache

from verirange.model.equalities import sides_of
from verirange.model.graph import Builder, Graph, Term

Case = tuple[int, ...]
"""Assumptions: 2i that node i is defined and at most 0, and 2i + 1 that it is not."""


@lru_cache(maxsize=16)
def always_read(graph: Graph) -> frozenset[int]:
    """The nodes that some root reads by a path through no branch of a `where`."""
    found = set(graph.roots)
    for position in reversed(range(len(graph.nodes))):
        if position in found:
            op, args, _ = graph.nodes[position]
            found.update(args[:1] if op == "where" else args)
    return frozenset(found)


@lru_cache(maxsize=16)
def surely_defined(graph: Graph) -> frozenset[int]:
    """The nodes that the graph's form shows to be defined wherever all its roots are."""
    found = set(always_read(graph))
    for position, node in enumerate(graph.nodes):
        if node.defined and found.issuperset(node.args):
            found.add(position)
    return frozenset(found)


@lru_cache(maxsize=512)
def assuming(graph: Graph, case: Case) -> Graph:
    """The graph's roots as they are in a case, then a g that is at most 0 there."""
    builder, terms = _resolved(graph, case)
    node, above = divmod(case[-1], 2)
    g = -terms[node] if above else terms[node]
    roots = [terms[root] for root in graph.roots]
    return builder.graph([*roots, g if node in surely_defined(graph) else builder.constant(-1)])


@lru_cache(maxsize=512)
def conditions(graph: Graph, case: Case) -> tuple[tuple[int, ...], Graph]:
    """The conditions that a case leaves open: their nodes, and a graph of them in that case."""
    builder, terms = _resolved(graph, case)
    used = builder.below(terms[root] for root in graph.roots)
    tested = {builder.arguments(term)[0] for term in used if builder.node(term).op == "where"}
    wheres = (node for node in graph.nodes if node.op == "where")
    found = sorted({node.args[0] for node in wheres if terms[node.args[0]] in tested})
    return tuple(found), builder.graph(terms[node] for node in found)


def _resolved(graph: Graph, case: Case) -> tuple[Builder, list[Term]]:
    """Each node, with every `where` that the case decides replaced by its branch."""
    builder, terms = Builder(keep_domain=False), list[Term]()
    for node in graph.nodes:
        args = [terms[arg] for arg in node.args]
        taken = _taken(graph, case, node.args[0]) if node.op == "where" else None
        terms.append(builder.copy(node, args) if taken is None else args[1 + taken])
    return builder, terms


def _taken(graph: Graph, case: Case, condition: int) -> int | None:
    """0 or 1, if the case shows that this node is at most 0, or above 0, where it is defined."""
    for node, above in (divmod(assumption, 2) for assumption in case):
        if node == condition:
            return above
        if above and sides_of(graph, node) == sides_of(graph, condition)[::-1]:
            return 0
    return None
