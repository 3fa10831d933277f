"""The bound primitive by Taylor models: a·f over boxes, and its trends (proofs/models.md)."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from attrs import frozen

from verirange.base import quotas
from verirange.base.arrays import Array, Floats, Ints, spans
from verirange.base.work import spend
from verirange.kernel.claims import Models, Stepping
from verirange.kernel.enclosures.ball import CONTINUOUS, DEFINED, INF, precision
from verirange.kernel.enclosures.evaluator import Evaluator, Pace
from verirange.kernel.models import flows, polynomials
from verirange.kernel.models.monomials import monomials_of
from verirange.kernel.models.operations import generators_of, program_of
from verirange.kernel.models.polynomials import Model
from verirange.kernel.models.running import PER_OPERATION, PER_TERM, effort, operate
from verirange.kernel.models.tubes import own_symbols
from verirange.kernel.require import require
from verirange.model.derivatives import with_gradient
from verirange.model.flows import Ode, flows_in
from verirange.model.graph import Graph

_SIGNS = np.array([-1, 1])
_CHUNK_TERMS = 2**24  # that are kept at once, on all of a chunk's boxes
_MODEL_TERMS = 2**17  # of one model, on all of them


class Cost(NamedTuple):
    """What the models of a graph take."""

    widest: int
    """The most terms of one."""
    kept: int
    """The most terms that are kept at once."""
    pace: Pace


def require_models(hint: Models, graph: Graph, inputs: int) -> None:
    high = hint.variables
    distinct = len(set(high) & set(range(inputs))) == len(high)
    require(distinct, "its models name a variable twice, or one that is none")
    require(1 <= hint.degree <= quotas.MODEL_DEGREE, "its models have no such degree")
    pairs = math.comb(2 * len(high) + hint.degree, hint.degree)
    require(pairs <= quotas.MODEL_PAIRS, "its models have too many monomials")
    require(0 <= hint.passes <= quotas.MODEL_PASSES, "its models have no such number of passes")
    require(
        len(flows_in(graph).calls) == len(hint.flows), "its models need one stepping for each flow"
    )
    for x, stepping in _steppings(graph, hint).values():
        flows.require_stepping(x, stepping)
    cost = cost_of(graph, hint)
    require(cost.widest <= polynomials.MOST_TERMS, "a model has too many terms")
    require(cost.kept <= quotas.TABLE_ENTRIES, "its models take too much memory")


def _steppings(graph: Graph, hint: Models) -> dict[int, tuple[Ode, Stepping]]:
    """For each operation that is a flow."""
    operations = enumerate(program_of(graph).operations if hint.flows else ())
    return {i: (x.ode, hint.flows[x.variable]) for i, x in operations if x.ode}


@lru_cache(maxsize=64)
def cost_of(graph: Graph, hint: Models) -> Cost:
    program, monomials = program_of(graph), monomials_of(len(hint.variables), hint.degree)
    rows, pairs, steppings = _rows(graph, hint), monomials.factors.shape[1], _steppings(graph, hint)
    widths, kept, most, operations, work, spare = list[int](), 0, 0, 0, 0, 0
    for i, x in enumerate(program.operations):
        spend()
        widths.append(max(rows.get(i, 0) + 1, monomials.number, *(widths[j] for j in x.args)))
        steps, products = effort(x, monomials.degree)
        if i in steppings:
            widths[i] = max(widths[i], rows.get(i, 0) + own_symbols(*steppings[i]))
            terms, steps, own = flows.cost_of(*steppings[i], monomials, widths[i])
            spare, work = max(spare, terms), work + own
        else:
            work += PER_TERM * ((steps + len(x.args) // 3) * (widths[i] + 16) + products * pairs)
        most = max(most, kept + widths[i])
        kept += widths[i] - sum(widths[j] for j in program.last_uses[i])
        operations += steps
    widest, most = max(*widths, pairs), most + pairs + spare
    boxes = max(min(_CHUNK_TERMS // most, _MODEL_TERMS // widest), 1)
    return Cost(widest, most, Pace(boxes, PER_OPERATION * operations, work))


def _rows(graph: Graph, hint: Models) -> dict[int, int]:
    """For each operation whose error becomes a symbol, the row of that symbol's coefficient.

    For a flow, it is the first row of its own symbols.
    """
    high, row = hint.variables, monomials_of(len(hint.variables), hint.degree).number
    rows, steppings = {}, _steppings(graph, hint)
    for i in sorted([*generators_of(graph, high, hint.spacing), *steppings]):
        rows[i], row = row, row + (own_symbols(*steppings[i]) if i in steppings else 1)
    for i, x in enumerate(program_of(graph).operations):
        if x.op == "var" and x.variable in high:
            rows[i] = 1 + high.index(x.variable)
    return rows


def models_of(graph: Graph, hint: Models, boxes: Floats) -> list[Model]:
    """The roots' models on finite boxes (n, m, 2). Arb's precision must be set."""
    program, monomials = program_of(graph), monomials_of(len(hint.variables), hint.degree)
    rows, sides = _rows(graph, hint), np.ascontiguousarray(boxes.transpose(1, 2, 0))
    values, steppings = dict[int, Model](), _steppings(graph, hint)
    for i, x in enumerate(program.operations):
        spend()
        args = [values[j] for j in x.args]
        if i in steppings:
            model = flows.flowed(*steppings[i], monomials, args, rows[i])
        elif x.op == "var":
            model = polynomials.interval(sides[x.variable])
        else:
            model = operate(monomials, x, program.weights[i], args, len(boxes))
        values[i] = polynomials.with_symbol(model, rows[i]) if i in rows and not x.ode else model
        for j in program.last_uses[i]:
            del values[j]
    return [values[root] for root in program.roots]


@frozen
class Modelled:
    """`bound` by Taylor models. With `trends`, each box has one direction."""

    hint: Models
    trends: bool = False

    def __call__(self, graph: Graph, boxes: Floats, normals: Floats) -> Array:
        """A record per box, with `ends`, `regularity` and `trend` as `bound` gives them."""
        (n, k, roots), m = normals.shape, boxes.shape[1]
        fields = [("ends", "f8", (k, 2)), ("regularity", "i1", (roots,)), ("trend", "i1", (m,))]
        found = np.zeros(n, fields)
        if not n:
            return found
        require(polynomials.rounds_as_usual(), "this process has changed how doubles are rounded")
        if self.trends:
            boxes = np.hstack([boxes, spans(normals[:, 0], normals[:, 0])])
        with precision():
            models = models_of(self._graph(graph, m), self.hint, boxes)
            values, slopes = models[:roots], models[roots:]
            for i in range(k):
                found["ends"][:, i] = self._ends(values, normals[:, i].T).T
            found["regularity"] = np.transpose([x.levels for x in values])
            continuous = (found["regularity"] >= CONTINUOUS).all(axis=1)
            for j, slope in zip(graph.variables, slopes, strict=False):
                (lo, hi), known = self._close(slope), continuous & (slope.levels >= DEFINED)
                found["trend"][:, j] = np.select([~known, lo >= 0, hi <= 0], [0, 1, -1], 0)
        return found

    def _graph(self, graph: Graph, inputs: int) -> Graph:
        return with_gradient(graph, inputs) if self.trends else graph

    def _close(self, model: Model) -> Floats:
        monomials = monomials_of(len(self.hint.variables), self.hint.degree)
        return polynomials.close_ends(monomials, model)

    def _ends(self, values: list[Model], weights: Floats) -> Floats:
        """A root with weight 0 takes no part, whether or not it is bounded or defined."""
        zero, used = polynomials.exactly(np.zeros(weights.shape[1])), weights.any(axis=1)
        if not used.any():
            return zero.ends
        terms = [polynomials.chosen(weights[i] != 0, values[i], zero) for i in np.flatnonzero(used)]
        return self._close(polynomials.combination(weights[used], terms))

    def rows(self, ev: Evaluator, graph: Graph, boxes: Floats, normals: Floats) -> Array:
        require(not (self.trends and graph.flows), "its models have passes through a flow")
        modelled = self._graph(graph, boxes.shape[1])
        require_models(self.hint, modelled, boxes.shape[1])
        return ev.rows(self, graph, boxes, normals, pace=cost_of(modelled, self.hint).pace)


def bound_by(ev: Evaluator, hint: Models, graph: Graph, boxes: Floats, normals: Floats) -> Array:
    """One model of each box serves all its directions."""
    return Modelled(hint).rows(ev, graph, boxes, normals)


def highest(
    ev: Evaluator, hint: Models, graph: Graph, boxes: Floats, normals: Floats
) -> tuple[Floats, Floats]:
    """An upper bound on a·f over each box, for one direction a (n, roots) per box.

    In each pass, every variable along which it is monotone is fixed at the end where it is largest.
    Also returns the boxes so narrowed.
    """
    boxes, best, rows = boxes.copy(), np.full(len(boxes), INF), np.arange(len(boxes))
    for left in range(hint.passes, -1, -1):
        box = boxes[rows]
        found = Modelled(hint, trends=left > 0).rows(ev, graph, box, normals[rows, None])
        best[rows] = np.minimum(best[rows], found["ends"][:, 0, 1])
        trend = found["trend"][..., None]
        boxes[rows] = np.select([trend > 0, trend < 0], [box[..., 1:], box[..., :1]], box)
        if not len(rows := rows[(boxes[rows] != box).any(axis=(1, 2))]):
            break
    return best, boxes


def proved_by(
    ev: Evaluator, hint: Models, graph: Graph, boxes: Floats, normals: Floats, claimed: Floats
) -> tuple[Floats, Ints]:
    """Bounds on each a·f, by `highest` where they fall short of those claimed; regularity."""
    found = bound_by(ev, hint, graph, boxes, normals)
    proved = found["ends"] * _SIGNS  # upper bounds on -a·f and a·f
    row, direction, side = failing = np.nonzero(~(proved <= claimed * _SIGNS))
    if len(row):
        outward = normals[row, direction] * _SIGNS[side, None] + 0.0
        proved[failing] = highest(ev, hint, graph, boxes[row], outward)[0]
    return proved * _SIGNS, np.array(found["regularity"], dtype=np.int64)
