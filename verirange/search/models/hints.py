"""Which problems Taylor models serve, and with which degree and spacing."""

import numpy as np
from attrs import evolve

from verirange.base.arrays import Floats, centres, radii
from verirange.base.work import SECOND
from verirange.kernel.claims import Models
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.models.modelled import bound_by
from verirange.kernel.models.operations import program_of
from verirange.kernel.system import System
from verirange.model.graph import Graph
from verirange.search.models import steps
from verirange.search.models.ascent import gradients
from verirange.search.models.shapes import Shape, shape_of
from verirange.search.points import finite
from verirange.search.scheduler import Turn

DEGREES = {1: 5, 2: 5, 3: 4, 4: 3}
"""For so many variables. Where there are more, those along which f is monotone are fixed."""

BEGUN = Turn(busy=True, expected=0.1)
"""In the first rounds, which on a system that suits models mostly leave no more than this."""

_LEAST_NODES = 50  # on a shorter graph, Arb's second-order forms do as well
_LARGE, _VERY_LARGE = (8, 200), (16, 1500)  # variables, or nodes
_BENT, _CURLED = 0.12, 1.0
_SOLID_ROUND = 20 * SECOND
_PASSES = 2
_GENERATORS, _WIDEST_SPACING = 192, 16  # about so many are wanted, unless errors would wrap
_LEADING, _LEADING_DEGREE = 8, 3  # so many of the variables may get this degree,
_TIGHT, _WORTHWHILE = 0.2, 0.5  # if degree 1 has a larger excess, and that leaves this share of it
_OUTPUTS = 3  # the last so many are looked at


def shape_for(system: System) -> Shape | None:
    """None unless models suit the system: it is very large, or large and not far from linear."""
    nodes, variables = len(system.graph.nodes), len(system.graph.variables)
    large = nodes >= _LEAST_NODES and (variables >= _LARGE[0] or nodes >= _LARGE[1])
    very = system.graph.flows or variables >= _VERY_LARGE[0] or nodes >= _VERY_LARGE[1]
    if not (large or system.graph.flows) or (system.equalities and not very):
        return None
    shape = shape_of(np.random.default_rng(0), system)
    return shape if shape and (very or _bend(shape) < _BENT) else None


def first_turn(shape: Shape) -> Turn:
    """In space a first round is long, and promises nothing if the outputs bend much."""
    doubtful = shape.system.outputs == 3 and _bend(shape) > _CURLED
    return Turn(busy=True, ahead=_SOLID_ROUND) if doubtful else BEGUN


def _bend(shape: Shape) -> float:
    """How far the outputs are from their tangent, beside their sizes."""
    r, (inputs, roots) = shape.system.outputs, (x - x[0] for x in (shape.inputs, shape.roots))
    _, [slopes] = gradients(shape.system, shape.inputs[:1], np.eye(r)[-_OUTPUTS:])
    errors = (roots[:, :r][:, -_OUTPUTS:] - inputs @ slopes.T) / shape.sizes[:r][-_OUTPUTS:]
    return float(errors.std(axis=0).max())


def linear_hint(graph: Graph) -> Models:
    return Models(1, (), min(sum(program_of(graph).shared) // _GENERATORS + 1, _WIDEST_SPACING), 0)


def point_hint(system: System, points: Floats) -> Models:
    return evolve(linear_hint(system.graph), flows=steps.for_points(system.graph, points))


def free_variables(system: System) -> tuple[int, ...]:
    """Those along which it helps to split. A model holds for any means of a signal."""
    (lo, hi), graph = system.limits.inward.T, system.graph
    means = {graph.nodes[i].value for x in graph.nodes if x.op == "signal" for i in x.args[2:]}
    return tuple(j for j in graph.variables if lo[j] < hi[j] and j not in means)


def _flow_hint(system: System, error: float) -> Models:
    """The variables that matter most have the degree of the flows."""
    flows, box = steps.for_boxes(system, error), system.limits.outward[None]
    axes, degree = system.axes(1, range(system.outputs)), max(x.degree for x in flows)
    [effects] = abs(gradients(system, centres(box), axes)[1]) * radii(box)
    shares = finite(effects / effects.sum(axis=1, keepdims=True)).mean(axis=0)
    graph = system.graph
    pieces = {graph.nodes[i].value for x in graph.nodes if x.op == "held" for i in x.args}
    high = sorted(set(free_variables(system)) - pieces, key=lambda j: -shares[j])
    most = max(len(x.variables) for x in flows) + 1 if len(flows) == 1 else _LEADING
    if len(flows) > 1:
        degree = DEGREES.get(len(high), _LEADING_DEGREE)
    return evolve(
        linear_hint(graph), degree=degree, variables=tuple(sorted(high[:most])), flows=flows
    )


def few_hint(system: System) -> Models | None:
    """If the variables are so few that all have a high degree, and none is fixed."""
    free = free_variables(system)
    few = evolve(linear_hint(system.graph), degree=DEGREES.get(len(free), 1), variables=free)
    return few if len(free) <= max(DEGREES) else None


def hint_for(ev: Evaluator, system: System, error: float) -> Models:
    """For boxes of the system's inputs. A flow aims at this share of its spread as its error."""
    if system.graph.flows:
        return _flow_hint(system, error)
    if few := few_hint(system):
        return few
    box, axes = system.limits.outward[None], system.axes(1, range(system.outputs))
    linear = evolve(linear_hint(system.graph), passes=_PASSES)
    [effects] = abs(gradients(system, centres(box), axes[:, -_OUTPUTS:])[1]) * radii(box)

    def excess(hint: Models) -> float:
        """Of a model's width over that of the linear part."""
        [widths] = radii(bound_by(ev, hint, system.graph, box, axes)["ends"])[:, -_OUTPUTS:]
        return float(finite(widths / effects.sum(axis=1), INF).max()) - 1

    shares = finite(effects / effects.sum(axis=1, keepdims=True)).mean(axis=0)
    leading = np.argsort(-shares, kind="stable")[:_LEADING]
    high = evolve(linear, degree=_LEADING_DEGREE, variables=tuple(leading.tolist()))
    plain = excess(linear)
    return linear if plain <= _TIGHT or excess(high) > _WORTHWHILE * plain else high
