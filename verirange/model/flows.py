"""The solution of a differential equation, as a node of a graph (proofs/flows.md).

flow(duration, unit, starts…, rates…) is the state that the node's value names, after that duration.
Its rates may read four more kinds of node, which have values only *along* a solution:

    state                   the state that its value names
    time                    since the start
    held(u0, u1, …)         uk from k units of time on
    signal(lo, hi, u0, …)   any measurable signal from lo to hi, whose mean in that time is uk
"""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

from attrs import frozen

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.base.work import spend
from verirange.model.graph import ALONG, Builder, Graph, Node, Term

_CONTROLS = {"held": 0, "signal": 2}  # the arguments before the first piece


@frozen(cache_hash=True)
class Ode:
    """x′ = r(x, p, u, s), in units of time. The control u is new at each whole s."""

    rates: Graph
    """It reads the states, the parameters, the controls, and then s."""
    parameters: int
    controls: int
    pieces: int
    """Of each control. The last has no end."""
    signals: bool
    """Whether the controls may change within a piece."""

    @property
    def states(self) -> int:
        return len(self.rates.roots)

    @property
    def constants(self) -> int:
        """The starts and the parameters."""
        return self.states + self.parameters

    @cached_property
    def kinks(self) -> Graph:
        """For each abs, min and max in the rates, what is 0 at its corner."""
        builder, terms = Builder(keep_domain=False), list[Term]()
        for node in self.rates.nodes:
            terms.append(builder.copy(node, [terms[arg] for arg in node.args]))
        args = (
            [terms[i] for i in x.args] for x in self.rates.nodes if x.op in ("abs", "min", "max")
        )
        return builder.graph(first - sum(other) for first, *other in args)

    @property
    def time(self) -> int:
        """The position of s among the variables of the rates."""
        return self.constants + self.controls


class Call(NamedTuple):
    """A flow, with the positions of the nodes that it reads."""

    ode: Ode
    duration: int
    unit: int
    args: tuple[int, ...]
    """The starts, the parameters, then the controls of each piece in turn."""
    limits: tuple[int, ...]
    """Of signals: all the lower ones, then the upper ones."""


class Flows(NamedTuple):
    calls: Mapping[tuple[int, ...], Call]
    """By the arguments of their nodes."""
    along: frozenset[int]
    """The nodes that have values only along a solution."""


def flow(duration: Term, unit: Term, starts: Sequence[Term], rates: Sequence[Term]) -> list[Term]:
    """The states after a duration. The unit is a constant, and below 0 if time runs backward."""
    args = [duration, unit, *starts, *rates]
    return [unit.builder.copy(Node("flow", value=i), args) for i in range(len(starts))]


@lru_cache(maxsize=64)
def flows_in(graph: Graph) -> Flows:
    """Raises InputError if one is malformed."""
    if not graph.flows:
        return Flows({}, frozenset())
    along, varying, calls, size = set[int](), set[int](), dict[tuple[int, ...], Call](), 0
    for i, (op, args, value) in enumerate(graph.nodes):
        if op in ("var", "flow") or op in ALONG or not varying.isdisjoint(args):
            varying.add(i)
        if op in _CONTROLS:
            _expect(len(args) > _CONTROLS[op], "a control has no pieces")
            _expect(along.isdisjoint(args), "a control reads a state, or the time")
        if op in ("flow", "slope") and args not in calls:
            calls[args] = _call(graph, args, along, varying)
            size += len(calls[args].ode.rates.nodes)
            _expect(size <= quotas.RATE_NODES, "the flows' rates have too many operations in all")
        if op == "flow":
            _expect(0 <= value < calls[args].ode.states, "a flow has no such state")
        elif op in ALONG or (op != "slope" and not along.isdisjoint(args)):
            along.add(i)
    _expect(along.isdisjoint(graph.roots), "a state, a control or the time is read outside a flow")
    return Flows(calls, frozenset(along))


def duration_variables(graph: Graph) -> set[int]:
    """The variables that are the duration of some flow."""
    durations = (graph.nodes[call.duration] for call in flows_in(graph).calls.values())
    return {int(node.value) for node in durations if node.op == "var"}


def _expect(holds: bool, reason: str) -> None:
    if not holds:
        raise InputError(reason)


def _call(graph: Graph, args: tuple[int, ...], along: set[int], varying: set[int]) -> Call:
    n = len(args) // 2 - 1
    _expect(len(args) == 2 * n + 2 and n > 0, "a flow needs one rate for each start")
    _expect(n <= quotas.STATES, f"a flow has at most {quotas.STATES} states")
    (duration, unit), starts, rates = args[:2], args[2 : 2 + n], args[2 + n :]
    _expect(along.isdisjoint(args[: 2 + n]), "a flow is solved within the rates of another")
    _expect(unit not in varying, "a flow's unit of time is no constant")
    order = _reached(graph, (unit, *rates), varying - along)
    parameters = [i for i in order if i in varying and i not in along]
    controls = [i for i in order if graph.nodes[i].op in _CONTROLS]
    nodes = [graph.nodes[i] for i in controls]
    _expect(len({(x.op, len(x.args)) for x in nodes}) <= 1, "a flow's controls are not alike")
    pieces = list(zip(*(x.args[_CONTROLS[x.op] :] for x in nodes), strict=True))
    limits = [x.args[end] for end in (0, 1) for x in nodes if x.op == "signal"]

    builder = Builder(keep_domain=False)
    terms = {i: builder.variable(j) for j, i in enumerate([*parameters, *controls], n)}
    time = builder.variable(n + len(terms))
    for i in (i for i in order if i not in terms):
        node = graph.nodes[i]
        if node.op == "state":
            _expect(0 <= node.value < n, "a rate reads no such state")
            terms[i] = builder.variable(int(node.value))
        elif node.op == "time":
            terms[i] = time * terms[unit]
        else:
            terms[i] = builder.copy(node, [terms[arg] for arg in node.args])
    plain = builder.rational(terms[unit]) == 1
    scaled = (
        terms[i] if plain else builder.copy(Node("mul"), [terms[unit], terms[i]]) for i in rates
    )
    ode = Ode(
        builder.graph(scaled), len(parameters), len(controls), max(len(pieces), 1), bool(limits)
    )
    every = (*starts, *parameters, *(i for piece in pieces for i in piece))
    return Call(ode, duration, unit, every, tuple(limits))


def _reached(graph: Graph, roots: Sequence[int], parameters: set[int]) -> list[int]:
    """The nodes that some roots need, depth first, down to the parameters and the controls."""
    found: dict[int, None] = {}
    stack = list(reversed(roots))
    while stack:
        spend()
        op, args, _ = graph.nodes[i := stack[-1]]
        ends = i in parameters or op in _CONTROLS
        if missing := [arg for arg in reversed(args) if not (ends or arg in found)]:
            stack += missing
        else:
            found.setdefault(stack.pop())
    return list(found)


@lru_cache(maxsize=64)
def held(graph: Graph) -> Graph:
    """With each signal held at its means. That is one of the signals, if they are in its limits."""
    if not any(node.op == "signal" for node in graph.nodes):
        return graph
    builder = Builder(keep_domain=False)

    def step(node: Node, args: list[Term]) -> Term:
        if node.op == "signal":
            return builder.copy(Node("held"), args[_CONTROLS["signal"] :])
        return builder.copy(node, args)

    return builder.graph(graph.fold(step))
