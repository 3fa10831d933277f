"""The fewest nodes of a graph that part some of its nodes from its variables.

By Menger's theorem they are as many as the most paths between the two that share no node. Paths are
added one by one. Each is sought from the given nodes, so only the graph near them is looked at.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

Args = Mapping[int, Sequence[int]]
"""What each node reads. Only a variable reads nothing."""


class Cut(NamedTuple):
    nodes: tuple[int, ...]
    variables: tuple[int, ...]
    """Those at which its paths end. No narrower cut parts them all."""


class _Door(NamedTuple):
    """A path goes into a node by one door, and out to an argument by the other."""

    node: int
    out: bool


_START = _Door(-1, out=True)


def narrowest(args: Args, starts: Sequence[int], most: int, horizon: int) -> Cut | None:
    """The cut that is nearest to the starts, unless it has more than `most` nodes.

    A search that has passed about `horizon` nodes takes the next for a variable.
    """
    before: dict[int, int] = {}  # for each node on a path, the one before it
    for _ in range(most + 1):
        came_from, end = _search(args, starts, before, horizon)
        if end is None:
            nodes = (x for x in before if (x, False) in came_from and (x, True) not in came_from)
            return Cut(tuple(sorted(nodes)), tuple(x for x in before if not args[x]))
        way = [end]
        while way[-1] != _START:
            way.append(came_from[way[-1]])
        for door, last in pairwise(way):
            if last.out and last.node == door.node:
                del before[door.node]
            elif last.out:
                before[door.node] = last.node
    return None


def _search(
    args: Args, starts: Sequence[int], before: Mapping[int, int], horizon: int
) -> tuple[dict[_Door, _Door], _Door | None]:
    """How each door is reached, and the end of one more path. It may go back along the others."""
    came_from = {_START: _START} | {_Door(node, False): _START for node in starts}
    pending = deque(_Door(node, False) for node in starts)
    while pending:
        node, out = door = pending.popleft()
        if not out:
            onward = [_Door(before.get(node, node), True)]
        elif node in before:
            onward = [_Door(x, False) for x in (*args[node], node)]
        elif args[node] and len(came_from) < 2 * horizon:
            onward = [_Door(x, False) for x in args[node]]
        else:
            return came_from, door
        for other in onward:
            if other not in came_from:
                came_from[other] = door
                pending.append(other)
    return came_from, None
