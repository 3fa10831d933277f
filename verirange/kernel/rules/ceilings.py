"""A level that one output does not pass: the rules for its leaves (proofs/ceilings.md)."""

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Bools, Floats, Ints, groups
from verirange.base.errors import InvalidCertificate
from verirange.kernel.affine.aims import Aim, Premises, Tops
from verirange.kernel.claims import Ceiling, Quotient, Rule
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.require import at, require, require_each, require_shape
from verirange.kernel.rules.inequalities import Name
from verirange.kernel.rules.tree import unfold
from verirange.kernel.system import System
from verirange.model.graph import Graph


def check_ceiling(ev: Evaluator, system: System, ceiling: Ceiling, interval: Floats) -> bool:
    """If sign·y never passes the near end of an interval, then y is never strictly inside it.

    Returns whether f may be undefined somewhere.
    """
    require(system.outputs == 1, "it is about one output alone")
    require(not system.graph.flows, "a flow has no ceiling")
    require(ceiling.sign in (-1, 1), "its sign is neither 1 nor -1")
    for i, quotient in enumerate(ceiling.quotients):
        with at(f"quotient {i}"):
            require(i < quotas.QUOTIENTS, "there are too many")
            _require_quotient(system.graph, quotient)
    tree, limits = ceiling.tree, system.limits
    boxes, clear = unfold(tree, limits.outward, {Rule.BELOW, Rule.SLOPE}, limits.inward)
    aim = Aim(system.constraints, ceiling.quotients, ceiling.sign)

    def leaves(rule: Rule) -> tuple[Floats, Name]:
        nodes = np.flatnonzero(tree.rules == rule)
        return boxes[nodes], lambda i: f"node {nodes[i]} ({rule.name.lower()})"

    _slope(ev, system, aim, ceiling.moves, clear[tree.rules == Rule.SLOPE], *leaves(Rule.SLOPE))
    level = float((ceiling.sign * interval).min())
    return _below(ev, system, aim, ceiling.multipliers, level, *leaves(Rule.BELOW))


def _require_quotient(graph: Graph, quotient: Quotient) -> None:
    require(len(graph.nodes) <= quotas.QUOTIENT_NODES, "the problem is too large for one")
    require(0 <= quotient.inner < quotient.node < len(graph.nodes), "no such nodes")
    require(graph.nodes[quotient.node].op == "div", "its node is no division")
    require(np.isfinite(quotient.at), "its point is not finite")
    require(1 <= quotient.order <= quotas.QUOTIENT_ORDER, "no such order")


def _below(
    ev: Evaluator,
    system: System,
    aim: Aim,
    multipliers: Floats,
    level: float,
    boxes: Floats,
    name: Name,
) -> bool:
    """Where g ≤ 0 and μ ≥ 0, sign·y is at most sign·y − μ·g."""
    require_shape(multipliers, (len(boxes), system.constraints), "multipliers")
    require_each((multipliers >= 0) & (multipliers < INF), name, "a multiplier is out of range")
    system.require_room(len(boxes), 1)
    found = ev.rows(Tops(aim), system.graph, boxes, multipliers)
    for row in np.flatnonzero(~(found["top"] <= level))[:1]:
        relation = "y ≤" if aim.sign > 0 else "y ≥"
        raise InvalidCertificate(
            f"{name(row)}: needs {relation} {aim.sign * level} on {boxes[row].tolist()}, "
            f"but Arb proves only {relation} {aim.sign * found['top'][row]}"
        )
    return bool(found["partial"].any())


def _slope(
    ev: Evaluator, system: System, aim: Aim, moves: Ints, clear: Bools, boxes: Floats, name: Name
) -> None:
    """From each input of the box that counts, a small move leads to one that is no lower."""
    require_shape(moves, (len(boxes), 2), "moves")
    require(has_slopes(system) or not len(boxes), "the problem is too large for slope leaves")
    axes, ways = moves.T
    require_each(np.isin(axes, system.graph.variables), name, "no such variable is read")
    require_each(np.isin(ways, (-1, 0, 1)), name, "its way is not -1, 0 or 1")
    lower, upper = clear[np.arange(len(boxes)), axes].T
    require_each((lower | (ways > 0)) & (upper | (ways < 0)), name, "it may be at its limit")
    smooth, rising, free = premises_on(ev, system, aim, boxes, moves).T
    require_each(smooth, name, "f may not be smooth around its box")
    require_each(rising, name, "its move may lower sign·y")
    require_each(free, name, "a constraint may bar its move")


def premises_on(ev: Evaluator, system: System, aim: Aim, boxes: Floats, moves: Ints) -> Bools:
    """The `premises` for each box and its move, by Arb."""
    found = np.zeros((len(boxes), 3), dtype=bool)
    for rows in groups(moves[:, :1]):
        ask = Premises(aim, int(moves[rows[0], 0]))
        own = ev.rows(ask, system.graph, boxes[rows], moves[rows, 1:], derives=False)
        found[rows] = own["hold"]
    return found


def has_slopes(system: System) -> bool:
    return len(system.graph.nodes) * len(system.graph.variables) <= quotas.SLOPE_NODES
