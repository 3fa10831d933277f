"""What a `where` changes in a graph: a branch that is not taken is not read (proofs/jumps.md)."""

from functools import lru_cache

from verirange.model.graph import Graph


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
