"""Inner facts: the rules that prove that a set of outputs is reached (proofs/tiles.md)."""

import numpy as np
from flint import arb_mat

from verirange.base.arrays import Array, Bools, Floats, Ints, groups, spans
from verirange.kernel.claims import Inclusions, Models, Solutions, Tiles
from verirange.kernel.enclosures.arithmetic import FAST, arb_intervals, arbs
from verirange.kernel.enclosures.ball import CONTINUOUS, DEFINED, INF, precision
from verirange.kernel.enclosures.bounds import bound, bound_closely, expand
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.require import inside, meets, ordered, require, require_each, require_shape
from verirange.kernel.rules.inequalities import Bound, Name, confirm, pivot_mask, require_feasible
from verirange.kernel.system import System
from verirange.model.graph import Graph


def check_tiles(ev: Evaluator, system: System, tiles: Tiles) -> None:
    """With a pivot for each equality h too, they are tiles of (f, h), and serve where h = 0."""
    if tiles.pivots.shape[1:] != (system.outputs,):
        _poincare_miranda(ev, system.lifted(), tiles, "tile {}".format, bound_closely)
    else:
        _poincare_miranda(ev, system, tiles, "tile {}".format)


def _poincare_miranda(
    ev: Evaluator, system: System, tiles: Tiles, name: Name, first: Bound = bound
) -> None:
    """Let f be continuous on the box and C invertible. If for each pivot i,
    (Cf)ᵢ ≤ loᵢ on the lower face and (Cf)ᵢ ≥ hiᵢ on the upper face, then every y with
    lo ≤ Cy ≤ hi is reached, whatever values the other inputs take in the box.
    """
    r, count = system.outputs, _require_slices(ev, system, tiles, name)
    require_shape(tiles.offsets, (count, r, 2), "offsets")
    lo, hi = tiles.offsets[..., 0], tiles.offsets[..., 1]
    claimed = np.stack([spans(-INF, lo), spans(hi, INF)], axis=2).reshape(-1, 1, 2)

    def face(i: int) -> str:
        return f"{name(i // (2 * r))}, {('lower', 'upper')[i % 2]} face {i // 2 % r}"

    boxes, directions = faces(system, tiles.boxes, tiles.pivots, tiles.normals)
    confirm(ev, system.graph, boxes, directions, claimed, face, first)


def faces(system: System, boxes: Floats, pivots: Ints, normals: Floats) -> tuple[Floats, Floats]:
    """For each box and pivot, the lower and the upper face, each with that pivot's row of C."""
    count, r = pivots.shape
    system.require_room(count, 2 * r)
    result = np.repeat(boxes, 2 * r, axis=0).reshape(count, r, 2, system.inputs, 2)
    box, pivot, side = np.indices((count, r, 2))
    result[box, pivot, side, pivots[box, pivot]] = boxes[box, pivots[box, pivot], side, None]
    directions = system.widened(np.repeat(normals.reshape(-1, 1, r), 2, axis=0))
    return result.reshape(-1, system.inputs, 2), directions


def check_inclusions(ev: Evaluator, system: System, facts: Inclusions) -> None:
    """Hansen-Sengupta. If the step H from the centre, for all y in the image box, lies strictly
    inside the pivots' intervals, then every such y is reached.
    """
    r, name = system.outputs, "inclusion {}".format
    count = _require_slices(ev, system, facts, name)
    require_shape(facts.centres, (count, r), "centres")
    require_shape(facts.images, (count, r, 2), "images")
    require_each(ordered(facts.images), name, "its image is no box")
    own = np.take_along_axis(facts.boxes, facts.pivots[..., None], axis=1)
    require_each(inside(spans(facts.centres, facts.centres), own), name, "its centre is outside")
    arrays = (facts.boxes, facts.pivots, facts.normals, facts.centres, facts.images)
    step = ev.rows(hansen_sengupta, system.graph, *arrays)["step"]
    strictly = (step[..., 0] > own[..., 0]) & (step[..., 1] < own[..., 1])
    require_each(strictly, name, "needs H strictly inside its box")


def hansen_sengupta(
    graph: Graph, boxes: Floats, pivots: Ints, normals: Floats, centres: Floats, images: Floats
) -> Array:
    """Per row, `step` = c + Diag(A)⁻¹(C(y - f(c)) - OffDiag(A)(u - c)), where A = C·J(box)."""
    count, r = pivots.shape
    found = np.zeros(count, [("step", "f8", (r, 2))])
    with precision():
        for rows in groups(pivots):
            free, box, centre = pivots[rows[0]], boxes[rows], arbs(centres[rows])
            directions = np.pad(normals[rows], [(0, 0), (0, 0), (0, len(graph.roots) - r)])
            form = expand(FAST, graph, free, 1, box, centres[rows], directions)
            slopes, central = form.on_box[..., 1:], form.at_centre[..., 0]
            wanted = (arbs(normals[rows]) * arb_intervals(images[rows])[:, None]).sum(axis=2)
            terms = slopes * (arb_intervals(box[:, free]) - centre)[:, None]
            terms[:, range(r), range(r)] = 0
            diagonal = slopes[:, range(r), range(r)]
            step = FAST.ends(centre + (wanted - central - terms.sum(axis=2)) / diagonal)
            found["step"][rows] = np.where(form.complete[:, None, None], step, [-INF, INF])
    return found


def invertible(matrices: Floats) -> Bools:
    with precision():
        return np.array([abs(arb_mat(rows).det()) > 0 for rows in matrices.tolist()], dtype=bool)


def require_inputs(system: System, boxes: Floats, name: Name) -> int:
    """Each box is finite, and holds a point of the domain. Returns their number."""
    require_shape(boxes, (*boxes.shape[:1], system.inputs, 2), "the boxes of inputs")
    require_each(np.isfinite(boxes), name, "its box is not finite")
    require_each(meets(boxes, system.limits.inward), name, "its box is outside the domain")
    return len(boxes)


def _require_slices(ev: Evaluator, system: System, facts: Tiles | Inclusions, name: Name) -> int:
    """The premises of both rules. Returns the number of facts."""
    count = require_inputs(system, facts.boxes, name)
    mask = pivot_mask(system, facts.pivots, count, name)
    within = inside(facts.boxes, system.limits.inward)
    require_each(within | ~mask, name, "a pivot leaves the domain")
    require_shape(facts.normals, (count, system.outputs, system.outputs), "normals")
    require_each(np.isfinite(facts.normals), name, "its matrix C is not finite")
    require_each(invertible(facts.normals), name, "its matrix C may be singular")
    require_feasible(ev, system, facts.boxes, CONTINUOUS, name)
    return count


def require_counting(
    ev: Evaluator,
    system: System,
    boxes: Floats,
    solutions: Solutions | None,
    name: Name,
    models: Models | None = None,
) -> int:
    """Each box holds an input that counts. Returns their number.

    Either all of the box is feasible, or it is a tile of the equalities alone that reaches 0.
    """
    count = require_inputs(system, boxes, name)
    if solutions is None:
        require_feasible(ev, system, boxes, DEFINED, name, models)
        return count
    require(len(system.equalities) > 0, "it has solutions, but there is no equality")
    zeros = np.zeros((count, len(system.equalities), 2))
    tiles = Tiles(boxes, solutions.pivots, solutions.normals, zeros)
    _poincare_miranda(ev, system.lifted(outputs=False), tiles, name)
    return count


def images(
    ev: Evaluator, system: System, boxes: Floats, solutions: Solutions | None, name: Name
) -> Floats:
    """Boxes of outputs, in each of which f takes a value at an input that counts."""
    count = require_counting(ev, system, boxes, solutions, name)
    ends: Floats = ev.bound(system.graph, boxes, system.axes(count, range(system.outputs)))["ends"]
    return ends
