"""Grows a cycle of inputs whose image follows the boundary of the range, in floats.

It starts from the extremes along the axes of a round frame. Edges are split, and vertices pushed
outward, so the cycle follows hollows too. All lengths are in that frame.
"""

import math
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, centres, spans
from verirange.floats import evaluate
from verirange.search.models.ascent import Aims, gradients, maxima, subject_to
from verirange.search.models.ribbons import ribbon
from verirange.search.models.shapes import Shape, across, normalised
from verirange.search.points import finite, room
from verirange.search.trees import extremes
from verirange.search.vectors import square_to

_MARGIN = 1e-3  # of a constraint's size: vertices keep this clear of it
_FIRST_ROUNDS, _ROUNDS = 24, 5  # of ascent
_SIDEWAYS = 0.2  # of an edge's length: how far its ends may slide
_SLIDING_PRICE = 1 / 4  # beside that of passing a constraint
_CLOSE = 0.01  # times the square of an edge: an ascent that would add less is over
_BULGE = 1 / 6  # of a facet's area, times its length and the angle to its neighbours
_SPLIT_SHARE, _FEWEST_SPLITS = 0.6, 8  # of the facets, between two pushes
_NEARLY = 0.15  # of the facets that are wanted may be lacking


class Cycle(NamedTuple):
    inputs: Floats
    images: Floats
    """Of the vertices. The first is the apex."""
    facets: Ints
    """(s, r): in the order for which the normal points outward."""
    fixed: bool = False
    """Its vertices are not to be pushed."""

    def normals(self, frame: Floats) -> Floats:
        """As long as the facets' areas."""
        corners = self.images[self.facets] @ frame.T
        if len(frame) == 1:
            return np.array([[1.0], [-1.0]])
        return across(corners[:, 1:] - corners[:, :1])

    def volume(self, frame: Floats) -> float:
        """In the frame, times (r − 1)!, as those areas are."""
        heights = (self.images[self.facets[:, 0]] - self.images[0]) @ frame.T
        return float((self.normals(frame) * heights).sum()) / len(frame)


def first_cycle(shape: Shape) -> Cycle | None:
    """None if no input is found that is well within the constraints."""
    system, r = shape.system, len(shape.frame)
    if rim := _rim(shape):
        return rim
    if (inputs := ribbon(shape, _boxes(shape, 1)[0])) is not None:
        ring = np.arange(1, len(inputs))
        return Cycle(
            inputs,
            evaluate(system.graph, inputs)[:, :r],
            np.array([ring, np.roll(ring, -1)]).T,
            fixed=True,
        )
    apex = shape.inputs[shape.excess.argmin()][None]
    if system.constraints:
        aims = subject_to(system, shape.sizes, np.zeros((1, r)), margin=1.0)
        apex, roots, _ = maxima(system, _boxes(shape, 1), apex, aims, _FIRST_ROUNDS)
        if not (roots / shape.sizes)[0, system.constraint_roots].max() < -_MARGIN:
            return None
    weights = np.vstack([shape.frame, -shape.frame])
    aims = subject_to(system, shape.sizes, weights, _MARGIN)
    boxes = _boxes(shape, 2 * r)
    starts = np.clip(shape.best_for(aims), boxes[..., 0], boxes[..., 1])
    inputs = np.vstack([apex, maxima(system, boxes, starts, aims, _FIRST_ROUNDS).points])
    sides = np.array(list(product((0, 1), repeat=r)))
    facets, odd = 1 + np.arange(r) + r * sides, sides.sum(axis=1) % 2 == 1
    facets[odd, :2] = facets[odd, 1::-1]
    return Cycle(inputs, evaluate(system.graph, inputs)[:, :r], facets)


def _rim(shape: Shape) -> Cycle | None:
    """The boundary of the domain, if f has as many variables as outputs and seems not to fold."""
    system, r, [box] = shape.system, len(shape.frame), _boxes(shape, 1)
    free = [j for j in system.graph.variables if box[j, 0] < box[j, 1]]
    if r == 1 or len(free) != r or system.constraints:
        return None
    signs = np.sign(np.linalg.det(gradients(system, shape.inputs, shape.frame)[1][..., free]))
    if abs(signs.sum()) != len(signs):
        return None
    corners, facets = cube(r)
    inputs = np.tile(centres(box), (len(corners), 1))
    inputs[1:, free] = np.where(corners[1:] > 0, box[free, 1], box[free, 0])
    facets[:, :2] = facets[:, :2][:, :: int(signs[0])]
    return Cycle(inputs, finite(evaluate(system.graph, inputs)[:, :r]), facets, fixed=True)


def cube(r: int) -> tuple[Floats, Ints]:
    """The origin and the corners of [-1, 1]ʳ, and simplices that make its boundary."""
    corners = np.vstack([np.zeros(r), list(product((-1, 1), repeat=r))])
    paths = np.cumsum([[1, *order] for order in permutations(2 ** np.arange(r))], axis=1)
    facets = np.vstack([paths[:, :-1], paths[:, 1:]])
    inward = np.linalg.det(corners[facets]) < 0
    facets[inward, :2] = facets[inward, 1::-1]
    return corners, facets


def _boxes(shape: Shape, count: int) -> Floats:
    """The domain, with the disturbances at their centre."""
    box, own = room(shape.system).copy(), shape.system.variables
    box[own:] = spans(centres(box[own:]), centres(box[own:]))
    return np.tile(box, (count, 1, 1))


def refined(shape: Shape, cycle: Cycle, facets: float, thick: Floats) -> Cycle:
    """With about so many facets. `thick` is the volume that each is known to lose already."""
    while (wanted := facets - len(cycle.facets)) > _NEARLY * facets:
        losses = _losses(shape, cycle) + thick
        count = min(
            wanted / (len(shape.frame) - 1), max(len(losses) * _SPLIT_SHARE, _FEWEST_SPLITS)
        )
        cycle = _bisected(shape, cycle, extremes(losses, 0, math.ceil(count)))
        cycle = cycle if cycle.fixed else _pushed(shape, cycle)
        thick = np.zeros(len(cycle.facets))
    return cycle


def _at_vertices(shape: Shape, cycle: Cycle) -> Floats:
    """The direction in which moving each vertex adds most to the volume."""
    ways = np.zeros(cycle.images.shape)
    np.add.at(ways, cycle.facets, cycle.normals(shape.frame)[:, None])
    return normalised(ways)


def _edges(shape: Shape, cycle: Cycle) -> tuple[Ints, Ints, Floats]:
    """The edges, those of each facet, and their lengths."""
    pairs = np.array(list(combinations(range(len(shape.frame)), 2)))
    each = np.sort(cycle.facets[:, pairs]).reshape(-1, 2)
    edges, owners = np.unique(each, axis=0, return_inverse=True)
    steps = np.diff(cycle.images[edges], axis=1)[:, 0] @ shape.frame.T
    return edges, owners.reshape(len(cycle.facets), -1), np.linalg.norm(steps, axis=1)


def _losses(shape: Shape, cycle: Cycle) -> Floats:
    """About the volume between each facet and a smooth surface through its vertices."""
    normals, (_, owners, lengths) = cycle.normals(shape.frame), _edges(shape, cycle)
    turns = _at_vertices(shape, cycle)[cycle.facets] - normalised(normals)[:, None]
    angles = np.linalg.norm(turns, axis=2).mean(axis=1)
    return finite(np.linalg.norm(normals, axis=1) * lengths[owners].max(axis=1) * angles * _BULGE)


def _bisected(shape: Shape, cycle: Cycle, chosen: Bools) -> Cycle:
    """Any facet that is split has its longest edge split first, so that none grows thin."""
    edges, owners, lengths = _edges(shape, cycle)
    longest = owners[np.arange(len(owners)), lengths[owners].argmax(axis=1)]
    split = np.zeros(len(edges), dtype=bool)
    while not split[longest[chosen]].all():
        split[longest[chosen]] = True
        chosen = np.asarray(split[owners].any(axis=1))
    edges = edges[split][np.argsort(-lengths[split], kind="stable")]
    middles = cycle.inputs[edges].mean(axis=1)
    found = finite(evaluate(shape.system.graph, middles)[:, : len(shape.frame)])
    inputs, images = np.vstack([cycle.inputs, middles]), np.vstack([cycle.images, found])
    return Cycle(inputs, images, _split(cycle.facets, edges, len(cycle.inputs)), cycle.fixed)


def _pushed(shape: Shape, cycle: Cycle) -> Cycle:
    """With each vertex moved outward. One at which f is undefined goes to the apex."""
    r, n, (edges, _, lengths) = len(shape.frame), len(cycle.inputs), _edges(shape, cycle)
    ways, places = _at_vertices(shape, cycle), cycle.images @ shape.frame.T
    shortest, ahead = np.full(n, np.inf), np.zeros(n)
    np.minimum.at(shortest, edges, lengths[:, None])
    np.add.at(ahead, edges, ((places[edges] - places[edges[:, ::-1]]) * ways[edges]).sum(axis=2))
    widths = _SIDEWAYS * shortest * (ahead > 0)  # from a hollow it would slide out
    aims = _outward(shape, ways[1:], places[1:], widths[1:])
    enough = _CLOSE * float(lengths.mean()) ** 2
    inputs, roots, _ = maxima(
        shape.system, _boxes(shape, n - 1), cycle.inputs[1:], aims, _ROUNDS, enough
    )
    defined = np.isfinite(roots).all(axis=1, keepdims=True)
    pairs = ((cycle.inputs[0], inputs), (cycle.images[0], roots[:, :r]))
    inputs, images = (np.vstack([apex, np.where(defined, own, apex)]) for apex, own in pairs)
    return Cycle(inputs, images, cycle.facets)


def _outward(shape: Shape, ways: Floats, middles: Floats, widths: Floats) -> Aims:
    """As far as may be along each way, and no further than a width to its side."""
    aims = subject_to(shape.system, shape.sizes, ways @ shape.frame, _MARGIN)
    sideways = square_to(ways.T).transpose(2, 0, 1)
    sideways = _SLIDING_PRICE * np.hstack([sideways, -sideways])
    rows = np.pad(sideways @ shape.frame, [(0, 0), (0, 0), (0, len(shape.sizes) - ways.shape[1])])
    return aims.also(
        rows, (sideways @ middles[..., None])[..., 0] + _SLIDING_PRICE * widths[:, None]
    )


def _split(facets: Ints, edges: Ints, first: int) -> Ints:
    """With new vertices, numbered from `first`, on these edges. Earlier edges are split first."""
    numbers = {(a, b): first + i for i, (a, b) in enumerate(edges.tolist())}
    pending, done = facets.tolist(), []
    while pending:
        facet = pending.pop()
        if own := [edge for edge in combinations(sorted(facet), 2) if edge in numbers]:
            edge = min(own, key=numbers.__getitem__)
            pending += [[numbers[edge] if v == end else v for v in facet] for end in edge]
        else:
            done.append(facet)
    return np.array(done)
