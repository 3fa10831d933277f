"""The kinks of a graph, and the smooth branches that meet at each (proofs/edges.md)."""

from functools import lru_cache

from verirange.model.graph import Builder, Graph, Node, Term

_ZERO = Node("const")


def switch_of(graph: Graph, position: int) -> tuple[Node, Node] | None:
    """If this node is abs, min or max: the a and b for which it bends where a = b."""
    op, args, _ = graph.nodes[position]
    if op not in ("abs", "min", "max"):
        return None
    return graph.nodes[args[0]], _ZERO if op == "abs" else graph.nodes[args[1]]


@lru_cache(maxsize=512)
def branch(graph: Graph, kink: int, sign: int) -> Graph:
    """The graph's roots as they are where sign·k ≥ 0, then the kink's k = a − b.

    Every node that bends where the same a and b are equal is replaced by one of its branches.
    """
    builder, switch = Builder(keep_domain=False), switch_of(graph, kink)
    terms: list[Term] = []
    for position, node in enumerate(graph.nodes):
        args, own = [terms[arg] for arg in node.args], switch_of(graph, position)
        if own is None or switch not in (own, own[::-1]):
            terms.append(builder.copy(node, args))
        elif node.op == "abs":
            terms.append(args[0] if (own == switch) == (sign > 0) else -args[0])
        else:
            larger, smaller = args if (own == switch) == (sign > 0) else args[::-1]
            terms.append(larger if node.op == "max" else smaller)
    a, *b = (terms[arg] for arg in graph.nodes[kink].args)
    k = builder.copy(Node("sub"), [a, *b]) if b else a
    return builder.graph([*(terms[root] for root in graph.roots), k])
