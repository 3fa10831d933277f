"""Whether a problem's formulas, as its author put them, are the function that theorems are about.

Wording that fails here is not shown, and the graph is shown in its place. The theorem stands.
"""

from collections import Counter

from verirange.base import quotas
from verirange.base.errors import InputError, InvalidCertificate
from verirange.kernel.require import require_graph
from verirange.model.graph import Graph, Node
from verirange.model.names import canonical, is_name
from verirange.model.problem import Problem
from verirange.model.wording import Wording


def vouched(problem: Problem) -> Wording | None:
    """Its wording, if each name has one meaning and the formulas expand to just its graph."""
    if (wording := problem.wording) is None:
        return None
    inputs, defined = len(problem.inputs), len(wording.names)
    try:
        names = inputs + defined + len(problem.outputs)
        require_graph(wording.graph, names, defined + len(problem.graph.roots))
        faithful = (
            _is_in_order(wording.graph, inputs)
            and _is_short(wording.graph)
            and _is_unambiguous(problem, wording)
            and wording.expanded(inputs) == problem.graph
        )
    except (InputError, InvalidCertificate):  # it is malformed, or past a quota
        return None
    return wording if faithful else None


def _is_in_order(graph: Graph, inputs: int) -> bool:
    """Whether each root comes before its name is read, so that none is defined by itself."""
    return all(
        graph.roots[int(node.value) - inputs] < i
        for i, node in enumerate(graph.nodes)
        if node.op == "var" and node.value >= inputs
    )


def _is_short(graph: Graph) -> bool:
    """A formula repeats what a graph shares, so a few nodes could stand for endless text."""
    most = quotas.WORDED_NODES
    sizes: list[int] = graph.fold(lambda _, args: min(1 + sum(args), most + 1))
    return sum(sizes) <= most


def _is_unambiguous(problem: Problem, wording: Wording) -> bool:
    """Whether the names that formulas may read stand for one value each."""
    graph, values = wording.graph, [*(span.name for span in problem.inputs), *wording.names]
    places = {canonical(name): Node("var", value=i) for i, name in enumerate(values)}
    if len(places) < len(values) or not all(map(is_name, values)):
        return False
    outputs, read = Counter(map(canonical, problem.outputs)), set(graph.variables)
    for i, name in enumerate(problem.outputs):
        key, formula = canonical(name), graph.nodes[graph.roots[len(wording.names) + i]]
        if places.get(key, formula) != formula:  # an output may only pass a name through
            return False
        if len(values) + i in read and not (is_name(name) and outputs[key] == 1):
            return False
    return True
