"""The rule loop: every point that the image of a closed loop of inputs winds round is reached.

proofs/loops.md proves it. For r outputs a loop is a cycle of simplices with r vertices each.
"""

from functools import lru_cache

import numpy as np
from attrs import evolve

from verirange.base import quotas
from verirange.base.arrays import Floats, spans
from verirange.kernel.claims import Loop
from verirange.kernel.enclosures.arithmetic import support
from verirange.kernel.enclosures.ball import CONTINUOUS, INF
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry.cycles import is_closed, winding
from verirange.kernel.geometry.polytopes import Polytopes
from verirange.kernel.require import meets, require, require_each, require_shape
from verirange.kernel.rules.covers import cover_directions
from verirange.kernel.rules.inequalities import confirm, require_feasible
from verirange.kernel.system import System
from verirange.model.graph import Builder, Graph, Node, Term

WHOLE = np.array([[1.0, 1.0]])
"""The stretch of the way from the apex at which the facets themselves lie."""


def check_loop(ev: Evaluator, system: System, loop: Loop) -> Polytopes:
    """Returns the walls. A connected set that meets none of them, and holds a seed, is reached."""
    _require_tables(system, loop)
    vertices, knots, limits = loop.vertices, loop.knots, system.limits.inward[: system.variables]
    require_each(meets(vertices, limits), "vertex {}".format, "it is no input")
    require(is_closed(loop.facets, loop.signs), "its facets do not close up")
    require(knots[0] == 0 and knots[-1] == 1, "its knots do not run from 0 to 1")
    require((knots[:-1] < knots[1:]).all(), "its knots do not rise")

    cones, stretches = cones_of(system), spans(knots[:-1], knots[1:])
    boxes = cone_boxes(system, loop, stretches)

    def cone(i: int) -> str:
        return f"facet {i // len(stretches)}, stretch {i % len(stretches)}"

    require_feasible(ev, cones, boxes, CONTINUOUS, cone, loop.models)
    boxes, directions = cone_boxes(system, loop, WHOLE), cover_directions(cones, loop.normals)
    name = "facet {}".format
    confirm(ev, cones.graph, boxes, directions, loop.deviations, name, models=loop.models)
    corners = loop.images[loop.facets]
    windings = np.array([winding(corners, loop.signs, seed) for seed in loop.seeds])
    require_each(windings != 0, "seed {}".format, "the loop may not wind round it")
    return walls_of(loop)


def _require_tables(system: System, loop: Loop) -> None:
    r, k = system.outputs, loop.normals.shape[1] if loop.normals.ndim > 1 else 0
    v, s, n = (len(np.atleast_1d(x)) for x in (loop.vertices, loop.signs, loop.seeds))
    require(r <= quotas.PAVED_OUTPUTS, f"a loop has at most {quotas.PAVED_OUTPUTS} outputs")
    require_shape(loop.vertices, (v, system.variables, 2), "vertices")
    require_shape(loop.images, (v, r), "images")
    require_shape(loop.facets, (s, r), "facets")
    require_shape(loop.signs, (s,), "signs")
    require_shape(loop.normals, (s, k, r), "normals")
    require_shape(loop.deviations, (s, r + k, 2), "deviations")
    require_shape(loop.seeds, (n, r), "seeds")
    require(loop.knots.ndim == 1 and min(len(loop.knots), s) > 0, "it has no knots, or no facets")
    require(k <= quotas.WALL_NORMALS, f"a wall has at most {quotas.WALL_NORMALS} normals")
    require(n <= quotas.LOOP_SEEDS, f"a loop has at most {quotas.LOOP_SEEDS} seeds")
    bounds = s * (r + k + len(loop.knots) * (system.constraints + 1))
    size = bounds * ((r + 1) * (system.inputs + r) + len(system.graph.roots))
    require(size <= quotas.TABLE_ENTRIES, "it has too many facets for so large a problem")
    finite = all(np.isfinite(x).all() for x in (loop.vertices, loop.images, loop.seeds))
    require(finite, "a vertex, an image or a seed is not finite")
    require_each((loop.facets >= 0) & (loop.facets < v), "facet {}".format, "no such vertex")
    require_each(np.diff(loop.facets) > 0, "facet {}".format, "its vertices do not rise")
    require_each(np.isin(loop.signs, (-1, 1)), "facet {}".format, "its sign is neither 1 nor -1")


def cones_of(system: System) -> System:
    """The system on the simplex from the apex to a facet, less the flat facet through its images.

    Its inputs are those that `cone_boxes` gives.
    """
    graph = _cone_graph(system.held.graph, system.outputs, system.variables)
    return evolve(system, graph=graph)


@lru_cache(maxsize=16)
def _cone_graph(graph: Graph, r: int, variables: int) -> Graph:
    builder = Builder(keep_domain=False)
    way, *places = map(builder.variable, range(r))
    shares = [builder.constant(1)]
    for place in places:  # a cube is folded onto the simplex
        shares[-1:] = shares[-1] * (1 - place), shares[-1] * place
    weights, first_image = [1 - way, *(way * share for share in shares)], r + (r + 1) * variables

    def mixed(weights: list[Term], first: int, stride: int) -> Term:
        terms = (w * builder.variable(first + i * stride) for i, w in enumerate(weights))
        return sum(terms, builder.constant(0))

    def step(node: Node, args: list[Term]) -> Term:
        if node.op != "var":
            return builder.copy(node, args)
        if (j := int(node.value)) < variables:
            return mixed(weights, r + j, variables)
        return builder.variable(first_image + r * r + j - variables)

    roots = graph.fold(step)
    flat = (mixed(shares, first_image + i, r) for i in range(r))
    less = (builder.copy(Node("sub"), pair) for pair in zip(roots, flat, strict=False))
    return builder.graph([*less, *roots[r:]])


def cone_boxes(system: System, loop: Loop, stretches: Floats) -> Floats:
    """For each facet, and each stretch of the way from the apex to it, a box of inputs.

    They are the way, the place in the facet, the apex, the facet's vertices, their images, and the
    disturbances.
    """
    (s, r), images = loop.facets.shape, loop.images[loop.facets]
    corners = loop.vertices[np.pad(loop.facets, [(0, 0), (1, 0)])]
    parts = [
        np.tile([0.0, 1.0], (s, r, 1)),
        corners.reshape(s, -1, 2),
        spans(images, images).reshape(s, -1, 2),
        np.tile(system.disturbances.outward, (s, 1, 1)),
    ]
    boxes = np.repeat(np.hstack(parts), len(stretches), axis=0)
    boxes[:, 0] = np.tile(stretches, (s, 1))
    return boxes


def walls_of(loop: Loop) -> Polytopes:
    """Each holds the flat facet through its images, and all within its deviations of that."""
    r, corners = loop.images.shape[1], loop.images[loop.facets].swapaxes(0, 1)
    along = np.array([support(loop.normals, spans(y, y)) for y in corners])
    heights = np.concatenate([spans(corners, corners), along], axis=2)
    with np.errstate(all="ignore"):
        lo = heights[..., 0].min(axis=0) + np.minimum(loop.deviations[..., 0], 0)
        hi = heights[..., 1].max(axis=0) + np.maximum(loop.deviations[..., 1], 0)
        offsets = np.nextafter(spans(lo, hi), [-INF, INF])
    return Polytopes(offsets[:, :r], loop.normals, offsets[:, r:])
