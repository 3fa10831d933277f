"""The three facts from which answers are made: a box missed, a box reached, a point attained.

proofs/answers.md proves each. Conclusions are boxes over all of the problem's outputs.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, spans
from verirange.kernel.claims import Exclusion, Loop, Reach, Rule, Witness
from verirange.kernel.enclosures.arithmetic import support
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.require import at, inside, ordered, require, require_each, require_shape
from verirange.kernel.rules.ceilings import check_ceiling
from verirange.kernel.rules.covers import apart, check_miss
from verirange.kernel.rules.inequalities import confirm
from verirange.kernel.rules.loops import check_loop
from verirange.kernel.rules.paving import Paving
from verirange.kernel.rules.tiles import check_tiles, require_counting, require_inputs
from verirange.kernel.rules.tree import unfold
from verirange.kernel.system import System
from verirange.model.problem import Problem


class Projection(NamedTuple):
    """A range that is proved, of some of the outputs."""

    outputs: tuple[int, ...]
    paving: Paving


def cylinder(problem: Problem, fact: Exclusion | Reach) -> Floats:
    """The fact's box, with no limit on the outputs that it leaves out."""
    return _cylinder(problem, fact.outputs, fact.box)


def _cylinder(problem: Problem, outputs: Sequence[int], sides: Floats) -> Floats:
    box = np.tile([-INF, INF], (len(problem.outputs), 1))
    box[list(outputs)] = sides
    return box


def _system_for(problem: Problem, fact: Exclusion | Reach) -> System:
    system = System.of(problem, fact.outputs)
    require_shape(fact.box, (system.outputs, 2), "box")
    require(ordered(fact.box).all(), "its box is empty")
    return system


def check_exclusion(
    ev: Evaluator, problem: Problem, exclusion: Exclusion, ranges: Sequence[Projection] = ()
) -> bool:
    """If each part of a box is missed under some disturbance, the range has no point in the box.

    A part may instead lie outside one of some ranges that are proved, or past a ceiling.
    Returns whether f may be undefined somewhere.
    """
    system, tree = _system_for(problem, exclusion), exclusion.tree
    boxes = unfold(tree, exclusion.box, {Rule.MISSED, Rule.OUTSIDE, Rule.CEILING}).boxes
    for node in np.flatnonzero(tree.rules == Rule.OUTSIDE):
        box = _cylinder(problem, exclusion.outputs, boxes[node])
        with at(f"node {node} (outside)"):
            found = (paving.excludes(box[list(outputs)]) for outputs, paving in ranges)
            require(any(found), "its box is outside none of the ranges")
    nodes = np.flatnonzero(tree.rules == Rule.MISSED)
    require(len(nodes) == len(exclusion.misses), "it needs one miss per leaf")
    partial = False
    require(
        bool(exclusion.ceiling) == (Rule.CEILING in tree.rules),
        "it needs a ceiling just if a leaf does",
    )
    if exclusion.ceiling:
        with at("ceiling"):
            require(exclusion.open, "it excludes only the interior of a box")
            partial = check_ceiling(ev, system, exclusion.ceiling, exclusion.box)
    for node, miss in zip(nodes, exclusion.misses, strict=True):
        with at(f"node {node} (missed)"):
            partial |= check_miss(ev, system, miss, exclusion.box if exclusion.open else None)
            require(inside(boxes[node], miss.box).all(), "the box missed leaves out some of it")
    return partial


def check_reach(ev: Evaluator, problem: Problem, reach: Reach) -> None:
    """If each part of box × disturbances lies in a tile or a loop, all of the box is reached."""
    system, tiles = _system_for(problem, reach), reach.tiles
    r, disturbances = system.outputs, system.disturbances.outward
    require(r == len(problem.outputs) or not len(disturbances), "it leaves out an output")
    boxes = unfold(reach.tree, np.vstack([reach.box, disturbances]), {Rule.TILE, Rule.LOOP}).boxes
    nodes = np.flatnonzero(reach.tree.rules == Rule.TILE)
    check_tiles(ev, system, tiles)
    require(len(nodes) == len(tiles.boxes), "it needs one tile per leaf")

    def name(i: int) -> str:
        return f"node {nodes[i]} (tile {i})"

    held = inside(support(tiles.normals[..., :r], boxes[nodes, :r]), tiles.offsets)
    require_each(held, name, "needs lo ≤ Cy ≤ hi for every y in its box")
    robust = inside(boxes[nodes, r:], tiles.boxes[:, system.variables :])
    require_each(robust, name, "the tile does not hold for all of its disturbances")
    wound = np.flatnonzero(reach.tree.rules == Rule.LOOP)
    require(len(wound) == len(reach.loops), "it needs one loop per loop leaf")
    for node, loop in zip(wound, reach.loops, strict=True):
        with at(f"node {node} (loop)"):
            _check_wound(ev, system.under(boxes[node, r:]), loop, boxes[node, :r])


def _check_wound(ev: Evaluator, system: System, loop: Loop, box: Floats) -> None:
    """A box is connected, so it is reached if it meets no wall of a loop, and holds a seed."""
    walls = check_loop(ev, system, loop)
    require_each(apart(walls, box, None), "facet {}".format, "its wall may meet the box")
    holds = inside(spans(loop.seeds, loop.seeds), box).all(axis=1)
    require(holds.any(), "its box holds no seed")


def check_witness(ev: Evaluator, problem: Problem, witness: Witness) -> Bools:
    """The range has a point in the image. Returns the outputs in which any point will do."""
    n, reach, name = len(problem.outputs), witness.reach, "inputs".format
    system, inputs = System.of(problem, range(n)).held, witness.inputs[None]
    require_inputs(system, inputs, name)
    require_shape(witness.image, (n, 2), "image")
    require(ordered(witness.image).all(), "its image is empty")
    if reach is None:
        require(not problem.disturbances, "under disturbances, one input proves nothing")
        require_counting(ev, system, inputs, witness.solutions, name, witness.models)
    else:
        with at("reach"):
            check_reach(ev, problem, reach)
        require(not reach.loops, "its reach has a loop")
        require(inside(reach.tiles.boxes, inputs).all(), "a tile lies outside its inputs")
        require(inside(witness.image, cylinder(problem, reach)).all(), "its image is not reached")
    bounded = [i for i in range(n) if reach is None or i not in reach.outputs]
    axes, image = system.axes(1, bounded), witness.image[None, bounded]
    confirm(ev, system.graph, inputs, axes, image, name, models=witness.models)
    return np.isin(np.arange(n), bounded, invert=True)
