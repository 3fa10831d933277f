"""Finds the joints of a mechanism in a graph: steps of one variable each that keep distances."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve

from verirange.base import quotas
from verirange.base.arrays import Floats, centres, spans
from verirange.base.errors import InvalidCertificate
from verirange.floats import evaluate
from verirange.kernel.claims import Grid, Joint, Place, State
from verirange.kernel.geometry.grid import EXPONENTS, EXTENT
from verirange.kernel.mechanisms.joints import HALF, RIGID_BITS, SPACES, order_of, turns_fully
from verirange.kernel.mechanisms.stand_ins import likeness
from verirange.kernel.stages.graphs import MOST_STATES, Step, steps_of
from verirange.kernel.system import System
from verirange.model.graph import Graph, Node
from verirange.model.problem import Problem
from verirange.search.cells.grids import one_row
from verirange.search.mechanisms.fitting import stand_ins
from verirange.search.points import room
from verirange.search.stages.separators import Args, narrowest
from verirange.search.stages.states import has_volume, reached, slopes_of, wiring_of

_JOINTS = range(4, 65)  # on fewer, walls do better
_SAMPLES, _PROBES = 256, 96  # of the states, and pieces of a variable
_STRAIN = 2.0 ** -(RIGID_BITS + 1)  # of a length: a step that changes it by more is not rigid
_NOISE = 1e-9  # of the largest entry of a frame
_CENTRING_STEPS = 200
_ROOM = 1.12  # times the radius, for what the kernel's enclosures add
_MOST_ORIGIN = 2**50

_BULGE = 0.15  # of the tolerance: how far a piece's arc may be from its chord
_CHORD = 0.5  # a chord's square is at most this × the tolerance × the radius
_FEWEST_PIECES = 4


class Kinematics(NamedTuple):
    """A problem of two or three outputs, cut at its joints."""

    problem: Problem
    system: System
    stand_in: Graph | None
    """The formulas in which the places are, if they are not the problem's own."""
    places: tuple[Place, ...]
    grid: Grid
    variables: tuple[int, ...]
    """That of each joint."""
    turning: tuple[bool, ...]
    limits: Floats
    """(joints, 2): of the variables, with one turn for a joint that has more."""
    travels: Floats
    """For each joint: the longest way along which it moves a state, in units."""
    bends: Floats
    """And its largest second derivative, if its variable runs from 0 to 1."""
    radius: float
    """Of a ball around the range, in units."""

    def joints(self, tolerance: float) -> tuple[Joint, ...]:
        """With pieces that lose about so many units together."""
        tolerance /= len(self.turning)
        by_bulge = np.sqrt(self.bends / (8 * _BULGE * tolerance))
        by_chord = self.travels / math.sqrt(_CHORD * tolerance * self.radius)
        counts = np.ceil(np.maximum(by_bulge, by_chord)).clip(_FEWEST_PIECES, quotas.JOINT_PIECES)
        return tuple(map(Joint, counts.astype(int).tolist(), self.turning))


def kinematics_of(problem: Problem) -> Kinematics | None:
    """None unless the outputs are a point that each variable moves rigidly in turn."""
    if len(problem.outputs) not in SPACES or problem.constraints or problem.disturbances:
        return None
    system = System.of(problem, range(len(problem.outputs)))
    if len(system.graph.variables) not in _JOINTS:
        return None
    if not has_volume(slopes_of(system, np.random.default_rng(0)), system.graph.roots):
        return None
    if found := _cut_at(problem, system, None, _cuts_of(system)):
        return found
    for stand_in, cuts in stand_ins(system.graph, problem.variables):
        if found := _cut_at(problem, system, stand_in, cuts):
            return found
    return None


def _cut_at(
    problem: Problem, system: System, stand_in: Graph | None, cuts: Sequence[tuple[int, ...]]
) -> Kinematics | None:
    if len(cuts) + 1 not in _JOINTS:
        return None
    states = [State(nodes, np.zeros((len(nodes),) * 2), ()) for nodes in cuts]
    try:
        steps = steps_of(evolve(system, graph=stand_in or system.graph), states)
    except InvalidCertificate:
        return None
    if any(len(step.inputs) != 1 for step in steps):
        return None
    turning = tuple(turns_fully(step, problem.variables) for step in steps)
    variables = tuple(step.inputs[0] for step in steps)
    if stand_in:
        order = order_of(variables[::-1], system.graph.variables)
        periodic = likeness(system.graph, stand_in, order, problem.variables).periodic
        turning = tuple(own and x in periodic for own, x in zip(turning, variables, strict=True))
    limits = room(system)[list(variables)]
    limits[:, 1] = np.where(turning, limits[:, 0] + 2 * math.pi, limits[:, 1])
    if not (shape := _shape_of(steps, limits)) or not (grid := _grid_of(shape)):
        return None
    unit = 2.0 ** grid.exponents[0]
    places = tuple(map(_place, cuts, shape.frames, shape.origins, [unit] * len(cuts)))
    if any(abs(origin) > _MOST_ORIGIN for place in places for origin in place.origin):
        return None
    lengths = shape.travels / unit, shape.bends / unit, shape.radius / unit
    return Kinematics(problem, system, stand_in, places, grid, variables, turning, limits, *lengths)


def _cuts_of(system: System) -> list[tuple[int, ...]]:
    """The states between the variables, peeled from the outputs back; none if one is wide."""
    graph, wiring = system.graph, wiring_of(system)
    linear = {i: own if _is_linear(graph.nodes[i], own) else [] for i, own in wiring.args.items()}
    left = {node for node, own in wiring.args.items() if not own}
    ends, peeled, cuts = graph.roots, set[int](), []
    while len(left) > 1:
        after = {x: set(reached([x], wiring.readers, avoiding=peeled)) for x in sorted(left)}
        free = [x for x in after if not _is_carried(graph, linear, x, after[x])]
        for variable in sorted(free, key=lambda x: len(after[x])):
            if cut := _cut_before(wiring.args, linear, ends, after[variable]):
                break
        else:
            return []
        ends = cut
        left.remove(variable)
        peeled |= after[variable]
        cuts.append(ends)
    return cuts[::-1]


def _is_carried(graph: Graph, linear: Args, variable: int, late: set[int]) -> bool:
    """Whether it is a length that a later joint turns: a product reads it, and not as an angle."""
    sums = {variable}
    for node in sorted(late):
        if sums.intersection(linear[node]):
            sums.add(node)
        elif graph.nodes[node].op == "mul" and sums.intersection(graph.nodes[node].args):
            return True
    return False


def _is_linear(node: Node, varying: Sequence[int]) -> bool:
    scaled = len(varying) == 1 and (
        node.op == "mul" or (node.op == "div" and node.args[0] in varying)
    )
    return scaled or node.op in ("add", "sub", "neg")


def _cut_before(args: Args, linear: Args, ends: Sequence[int], late: set[int]) -> tuple[int, ...]:
    """The fewest nodes of which all that the late ones read is linear; none, if too many."""
    near = reached([end for end in ends if end in args], {node: args[node] for node in late})
    read = [node for node in near if node not in late]
    cut = narrowest(linear, read, MOST_STATES, len(args) * 2)
    return cut.nodes if cut else ()


class _Shape(NamedTuple):
    """A mechanism in floats. A state v lies at frame·v − origin."""

    frames: list[Floats]
    origins: list[Floats]
    travels: Floats
    bends: Floats
    radius: float


def _shape_of(steps: Sequence[Step], limits: Floats) -> _Shape | None:
    rng, states, arcs = np.random.default_rng(0), [np.zeros((_SAMPLES, 0))], []
    for step, (lo, hi) in zip(steps, limits, strict=True):
        arcs.append(_arcs(step, states[-1], lo, hi))
        states.append(arcs[-1][np.arange(_SAMPLES), rng.integers(_PROBES + 1, size=_SAMPLES)])
    if not all(np.isfinite(own).all() for own in arcs):
        return None
    frames, size = [np.eye(steps[-1].outputs)], np.ptp(states[-1], axis=0).max()
    for step, (lo, hi), own in zip(steps[:0:-1], limits[:0:-1], states[-2:0:-1], strict=True):
        if (frame := _frame_before(step, frames[0], own, (lo, hi), size, rng)) is None:
            return None
        frames.insert(0, frame)

    origins, radius, travels, bends = [], 0.0, [], []
    middle: Floats = np.zeros((1, 0))
    for step, (lo, hi), frame, own in zip(steps, limits, frames, arcs, strict=True):
        [path] = _arcs(step, middle, lo, hi) @ frame.T
        origins.append(_middle_of(path))
        radius += np.linalg.norm(path - origins[-1], axis=1).max()
        middle = np.asarray(np.linalg.solve(frame, origins[-1]), dtype=np.float64)[None]
        moves = np.diff(own @ frame.T, axis=1) * _PROBES
        travels.append(np.linalg.norm(moves, axis=2).max())
        bends.append(np.linalg.norm(np.diff(moves, axis=1), axis=2).max() * _PROBES)
    return _Shape(frames, origins, np.array(travels), np.array(bends), float(radius))


def _arcs(step: Step, states: Floats, lo: float, hi: float) -> Floats:
    """(states, probes, outputs): the values as the variable runs over its limits."""
    points = np.zeros((len(states), _PROBES + 1, step.states + 1))
    points[..., :-1], points[..., -1] = states[:, None], np.linspace(lo, hi, _PROBES + 1)
    return evaluate(step.graph, points)


def _frame_before(
    step: Step,
    frame: Floats,
    states: Floats,
    limits: tuple[float, float],
    least_size: float,
    rng: np.random.Generator,
) -> Floats | None:
    """A lower triangular matrix by which the step keeps the distances of states near these."""
    size = max(np.ptp(states, axis=0).max(), least_size)
    ways = np.vstack([np.zeros(step.states), np.eye(step.states), rng.normal(size=states.shape)])
    arcs = _arcs(step, states[0] + size * ways, *limits) @ frame.T
    moves = (arcs - arcs[0]) / size
    slopes = moves[1 : step.states + 1].reshape(step.states, -1).T / math.sqrt(_PROBES + 1)
    if not np.isfinite(moves).all() or np.linalg.matrix_rank(slopes) < step.states:
        return None
    upper = np.linalg.qr(slopes[:, ::-1], mode="r")
    found = (upper * np.sign(np.diag(upper))[:, None])[::-1, ::-1]
    lengths = np.linalg.norm(ways @ found.T, axis=1, keepdims=True)
    rigid = abs(np.linalg.norm(moves, axis=2) - lengths) <= _STRAIN * lengths
    return found * (abs(found) > _NOISE * abs(found).max()) if rigid.all() else None


def _middle_of(points: Floats) -> Floats:
    """About that of the least ball around them. Each step goes toward the furthest."""
    middle = centres(spans(points.min(axis=0), points.max(axis=0)))
    best, least = middle, np.inf
    for count in range(_CENTRING_STEPS // 8, _CENTRING_STEPS):
        distances = np.linalg.norm(points - middle, axis=1)
        if distances.max() < least:
            best, least = middle, distances.max()
        middle = middle + (points[distances.argmax()] - middle) / count
    return best


def _grid_of(shape: _Shape) -> Grid | None:
    """One that is its own root cell, unless the range is too small or too far off for doubles."""
    exponent = math.frexp(_ROOM * shape.radius / HALF)[1]
    if not (0 < shape.radius < math.inf and exponent in EXPONENTS):
        return None
    middle = np.rint(np.ldexp(shape.origins[-1], -exponent))
    if not (abs(middle) <= _MOST_ORIGIN).all():
        return None
    r = len(middle)
    return one_row([exponent] * r, (middle.astype(np.int64) - HALF).tolist(), [EXTENT] * r)


def _place(nodes: tuple[int, ...], frame: Floats, origin: Floats, unit: float) -> Place:
    scales = np.diag(frame)
    shear = -np.tril(frame / scales[:, None], -1) + 0.0
    whole = tuple(round(x / unit) for x in origin.tolist())
    return Place(State(nodes, shear, ()), whole, tuple((unit / scales).tolist()))
