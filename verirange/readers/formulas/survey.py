"""Small proofs about a formula on the box of its inputs, made while a problem is read."""

from collections import deque
from collections.abc import Callable, Sequence

from verirange.kernel.enclosures.ball import INF, Ball, enclose
from verirange.model.graph import Graph
from verirange.model.problem import Span

_OPERATIONS = 20_000  # on parts of the box, for all questions together: under a second


class Survey:
    """A box, and what is left of the budget that may go into splitting it."""

    def __init__(self, inputs: Sequence[Span]) -> None:
        self.box = tuple(Ball(_end(span.lo, -INF).lo, _end(span.hi, INF).hi) for span in inputs)
        self._operations = _OPERATIONS

    @property
    def spent(self) -> bool:
        return self._operations <= 0

    def proves(self, graph: Graph, holds: Callable[[list[Ball]], bool]) -> bool:
        """Whether the box splits into parts on each of which the roots' enclosures pass a test."""
        variables = graph.variables
        parts = deque([(self.box, 0)])
        while parts:
            part, depth = parts.popleft()
            self._operations -= len(graph.nodes)
            if holds(enclose(graph, part)):
                continue
            wide = [i for i in variables if part[i].lo < _middle(part[i]) < part[i].hi]
            if self.spent or not wide:
                return False
            i = wide[depth % len(wide)]
            for half in (Ball(part[i].lo, _middle(part[i])), Ball(_middle(part[i]), part[i].hi)):
                parts.append(((*part[:i], half, *part[i + 1 :]), depth + 1))
        return True


def _end(limit: Graph | None, infinity: float) -> Ball:
    return Ball(infinity, infinity) if limit is None else enclose(limit)[0]


def _middle(ball: Ball) -> float:
    return ball.lo / 2 + ball.hi / 2
