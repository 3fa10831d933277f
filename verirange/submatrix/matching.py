"""The bipartite graph of the entries that exclude zero, and the bound that it puts on the rank."""

import numpy as np

from verirange.base.arrays import Bools


def smallest_cover(edges: Bools) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The fewest rows and columns that hold every edge: as many as a maximum matching has edges.

    By König's theorem they are the rows that no alternating path from an unmatched row reaches,
    and the columns that one does.
    """
    import networkx as nx

    height, width = edges.shape
    rows, columns, source = range(height), range(height, height + width), -1
    links = [(i, height + j) for i, j in np.argwhere(edges).tolist()]
    graph: nx.Graph[int] = nx.Graph(links)
    partner = nx.bipartite.hopcroft_karp_matching(graph, [i for i in rows if i in graph])
    paths: nx.DiGraph[int] = nx.DiGraph(links)
    paths.add_node(source)
    paths.add_edges_from((partner.get(i, source), i) for i in rows)
    reached = nx.descendants(paths, source)
    return (
        tuple(i for i in rows if i not in reached),
        tuple(j - height for j in columns if j in reached),
    )
