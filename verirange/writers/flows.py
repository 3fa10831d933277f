"""A problem as the differential equation that it was read from, if it has that form."""

from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from attrs import evolve

from verirange.base.errors import InputError
from verirange.kernel.enclosures.ball import enclose
from verirange.model.flows import flows_in
from verirange.model.graph import Builder, Graph, Term
from verirange.model.names import canonical
from verirange.model.problem import Problem, Span
from verirange.readers.flows.equation import START, TIME, Equation, at_horizon, terms_of
from verirange.writers.formulas import pruned

_REMEMBERED = 8


class Written(NamedTuple):
    equation: Equation
    graph: Graph
    """It has no flow. Its roots are the rates, then the problem's. Its variables are the
    problem's inputs, the states, the time, the controls, and then the states at the horizon."""

    def names(self, at_horizon: str = "") -> list[str]:
        """Of those variables. The last ones end in this."""
        own, states = self.equation, [x.name for x in self.equation.states]
        along = [*states, TIME, *(x.name for x in own.controls)]
        return [*(x.name for x in own.inputs), *along, *(x + at_horizon for x in states)]


@lru_cache(_REMEMBERED)
def written(problem: Problem) -> Written | None:
    """None unless a reader would make this problem of it, so that each name has one meaning."""
    graph = pruned(problem.graph)
    if len(flows_in(graph).calls) == 1:
        with suppress(InputError):
            return _written(problem, graph, _equation(problem, graph))
    return None


def time_in(problem: Problem) -> int | None:
    """The input that is an equation's time, if it has one."""
    own = written(problem)
    return len(own.equation.states) if own and own.equation.timed else None


def _equation(problem: Problem, graph: Graph) -> Equation:
    """A guess."""
    [call], variables = flows_in(graph).calls.values(), problem.variables
    n, controls, pieces = call.ode.states, call.ode.controls, call.ode.pieces
    duration, unit = (Graph(graph.nodes, (i,)).select([0]) for i in (call.duration, call.unit))
    first = n + bool(duration.variables)
    times = variables[n:first] or (Span(TIME, duration, duration),)
    signals = variables[first : first + controls * pieces : pieces]
    return Equation(
        states=tuple(evolve(x, name=x.name.removesuffix(START)) for x in variables[:n]),
        variables=variables[first + controls * pieces :],
        disturbances=problem.disturbances,
        horizon=times[0],
        controls=tuple(evolve(x, name=x.name.removesuffix("_0")) for x in signals),
        period=unit if controls and not call.ode.signals else None,
    )


def _runs_forward(equation: Equation) -> bool:
    """A flow that does not stays at its start, and so is not the solution at its horizon."""
    lo, hi, period = equation.horizon.lo, equation.horizon.hi, equation.period
    if lo is None or hi is None or lo.variables or hi.variables:
        return False
    return enclose(lo)[0].lo >= 0 and (period is None or enclose(period)[0].lo > 0)


def _written(problem: Problem, graph: Graph, equation: Equation) -> Written | None:
    [call] = flows_in(graph).calls.values()
    if len(equation.states) < call.ode.states or not _runs_forward(equation):
        return None
    if equation.inputs != problem.inputs or equation.horizon.name != TIME:
        return None
    builder, [args], n = Builder(), flows_in(graph).calls, len(equation.states)
    terms, own = terms_of(equation, builder), list[Term]()
    for node in graph.nodes:
        own.append(builder.copy(node, [own[arg] for arg in node.args]))
    rates, roots = [own[i] for i in args[2 + n :]], [own[i] for i in graph.roots]
    ends = at_horizon(equation, terms, rates)
    if any(ends.get(canonical(x), y) != y for x, y in zip(problem.outputs, roots, strict=False)):
        return None
    named = [*terms.along.values(), *list(ends.values())[:n]]
    places = {term: len(problem.inputs) + i for i, term in enumerate(named)}
    plain, found = Builder(), list[Term]()
    for node, term in zip(graph.nodes, own, strict=True):
        found.append(
            plain.variable(places[term])
            if term in places
            else plain.copy(node, [found[i] for i in node.args])
        )
    result = plain.graph(found[i] for i in (*args[2 + n :], *graph.roots))
    reads_horizon = equation.timed and n in result.select(range(n)).variables
    return None if result.flows or reads_horizon else Written(equation, result)
