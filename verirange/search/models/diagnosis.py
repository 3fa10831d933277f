"""Where in a long graph the Taylor models of the whole domain grow too wide."""

from typing import NamedTuple

import numpy as np
from attrs import evolve

from verirange.base.arrays import centres, radii
from verirange.floats import evaluate
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.models.modelled import bound_by
from verirange.kernel.system import System
from verirange.model.graph import Graph
from verirange.search.models.ascent import gradients
from verirange.search.models.hints import few_hint, linear_hint, shape_for
from verirange.search.models.leaves import blame_for

_PROBES = 64  # nodes, evenly spread
_WIDE = 1.5  # times the width that the slopes at the centre, or samples, give
_BLAMED, _MOST_NAMED = 0.5, 3  # beside the worst variable


class Loss(NamedTuple):
    share: float
    """Of the operations, which come before it."""
    read: int
    """The last variable that those read for the first time."""
    blamed: tuple[int, ...]
    """The variables whose limits matter most."""


def loss_in(system: System) -> Loss | None:
    """None if models do not suit the system, or are tight on its outputs."""
    if not (shape := shape_for(system)):
        return None
    nodes, box, r = system.graph.nodes, system.limits.outward[None], system.outputs
    probes = np.linspace(0, len(nodes) - 1, _PROBES).astype(int)
    graph = Graph(nodes, (*probes.tolist(), *system.graph.roots[:r]))
    axes = np.eye(len(graph.roots))[None]
    hint = few_hint(system) or linear_hint(graph)
    [widths] = radii(bound_by(Evaluator(), hint, graph, box, axes)["ends"])
    _, [slopes] = gradients(evolve(system, graph=graph), centres(box), axes)
    sampled = np.ptp(evaluate(graph, shape.inputs), axis=0) / 2
    wide = widths > _WIDE * np.maximum(abs(slopes) @ radii(box[0]), sampled)
    wide &= sampled > 0
    if not wide[_PROBES:].any():
        return None
    # Most of the probes from there on are wide, so that one value that is small misleads nobody.
    first = probes[np.cumsum(np.where(wide[:_PROBES], 1, -1)[::-1])[::-1].argmax()]
    read = [int(node.value) for node in nodes[: first + 1] if node.op == "var"]
    weights = (np.eye(r) / shape.sizes[:r])[None]
    [blame] = blame_for(np.random.default_rng(0), system, box, weights)
    worst = np.argsort(-blame, kind="stable")[:_MOST_NAMED]
    blamed = tuple(worst[blame[worst] >= _BLAMED * blame.max()].tolist())
    return Loss(first / len(nodes), read[-1] if read else blamed[0], blamed)
