"""A short notation for certificates, so that tests can write true and false ones with no search.

A box is a list of pairs, or one pair. Outputs are named f0, f1, and so on.
"""

import math
from typing import NamedTuple

import numpy as np
import pytest
from attrs import evolve

from verirange import Certificate, InvalidCertificate, Problem, check
from verirange.kernel import claims
from verirange.kernel.claims import Rule
from verirange.kernel.system import System
from verirange.model.kinks import switch_of
from verirange.readers.targets import spans_of

INF, NAN = math.inf, math.nan
ALL = (-INF, INF)


def above(x):
    return math.nextafter(x, INF)


def below(x):
    return math.nextafter(x, -INF)


def problem(outputs, constraints="", **limits):
    """As in problem("x + w; y", "x <= y", x="0, 1", ...). A name in w is a disturbance."""
    inputs = [(name.startswith("w"), f'{name} = "[{ends}]"') for name, ends in limits.items()]
    tables = {
        "variables": [line for disturbs, line in inputs if not disturbs],
        "disturbances": [line for disturbs, line in inputs if disturbs],
        "outputs": [f'f{i} = "{text}"' for i, text in enumerate(outputs.split(";"))],
        "constraints": [
            f'g{i} = "{text}"' for i, text in enumerate(constraints.split(";")) if text
        ],
    }
    return Problem.parse("".join("\n".join([f"[{k}]", *v, ""]) for k, v in tables.items() if v))


LINE = problem("x", x="0, 1")
PLANE = problem("x; y", x="0, 1", y="0, 1")
DRIFT = problem("x + w", x="0, 2", w="0, 1")  # its range is [1, 2]
UNIT, SQUARE = (0, 1), [(0, 1), (0, 1)]


def _box(box):
    return np.reshape(np.array(box, dtype=float), (-1, 2))


def _table(rows, *shape):
    return np.reshape(rows, (len(rows), *shape))


# Trees


class Split(NamedTuple):
    axis: int
    cut: float
    below: object
    above: object


class Leaf(NamedTuple):
    rule: Rule
    data: object = None


UNDEFINED, PIECE = Leaf(Rule.UNDEFINED), Leaf(Rule.PIECE)


def covered(*box, normal=None, offsets=ALL):
    return Leaf(Rule.COVER, ([normal], [*box, offsets]) if normal else ([], box))


def regular(*pivots):
    return Leaf(Rule.REGULAR, pivots)


def edge(pivots, *walls, kink=None):
    """Constraints past the pivots given have none. `kink` counts the abs, min and max nodes."""
    return Leaf(Rule.EDGE, (kink, pivots, walls))


def wall(constraint, box, normal, offsets):
    return constraint, [normal], [*_box(box), offsets]


def infeasible(constraint=0):
    return Leaf(Rule.INFEASIBLE, constraint)


def conflicting(*weights):
    return Leaf(Rule.INFEASIBLE, weights)


def missed(box, cover, w=()):
    return Leaf(Rule.MISSED, (_box(box), _box(w), cover))


def beneath(*multipliers):
    return Leaf(Rule.BELOW, multipliers)


def sloping(way, axis=0):
    return Leaf(Rule.SLOPE, (axis, way))


def tile(inputs, offsets, pivots=None, normals=None):
    r = len(_box(offsets))
    return Leaf(Rule.TILE, (_box(inputs), pivots or range(r), normals or np.eye(r), _box(offsets)))


def inclusion(inputs, centre, image, **options):
    *premises, image = tile(inputs, image, **options).data
    return *premises, centre, image


def peeled(limits, lower, middle, upper, axis=0):
    """A tree in which each of the two faces on an axis is a node of its own."""
    return Split(axis, limits[0], lower, Split(axis, limits[1], middle, upper))


def _flat(root):
    """The tree, and a function that gives the data of one rule's leaves."""
    nodes = [root]
    for node in nodes:
        nodes += node[2:]
    splits = [node for node in nodes if isinstance(node, Split)]
    rules = [getattr(node, "rule", Rule.SPLIT) for node in nodes]
    tree = claims.Tree(rules, [node.axis for node in splits], [node.cut for node in splits])
    return tree, lambda rule: [x.data for x in nodes if isinstance(x, Leaf) and x.rule == rule]


def _cover(root, r, subject):
    tree, leaves = _flat(root)
    normals, offsets = ([leaf[i] for leaf in leaves(Rule.COVER)] for i in (0, 1))
    k = max(map(len, normals), default=0)
    normals, offsets = _table(normals, k, r + len(subject.constraints)), _table(offsets, r + k, 2)
    pivots = _table(leaves(Rule.REGULAR), r)
    edges = _edges(leaves(Rule.EDGE), r, subject) if leaves(Rule.EDGE) else None
    combinations = [x for x in leaves(Rule.INFEASIBLE) if isinstance(x, tuple)]
    numbers = {x: i for i, x in enumerate(combinations, len(subject.constraints))}
    violated = [numbers.get(x, x) for x in leaves(Rule.INFEASIBLE)]
    return claims.Cover(tree, normals, offsets, pivots, violated, edges, combinations)


def _edges(leaves, r, subject):
    graph, width = System.of(subject, range(r)).graph, r + len(subject.constraints) + 1
    nodes = [i for i in range(len(graph.nodes)) if switch_of(graph, i)]
    kinks = [-1 if kink is None else nodes[kink] for kink, _, _ in leaves]
    pivots = [[*own, *[-1] * (width - len(own))] for _, own, _ in leaves]
    walls = [(i, *one) for i, (_, _, own) in enumerate(leaves) for one in own]
    return claims.Edges(kinks, pivots, *_columns(walls, (), (), (1, width), (r + 1, 2)))


def _miss(box, w, cover, subject):
    return claims.Miss(box, w, _cover(cover, len(box), subject))


def _columns(rows, *shapes):
    return (_table([row[i] for row in rows], *shape) for i, shape in enumerate(shapes))


def _tiles(rows, m, r):
    r = len(rows[0][-1]) if rows else r  # more than the outputs, if they solve equalities
    return claims.Tiles(*_columns(rows, (m, 2), (r,), (r, r), (r, 2)))


# Evidence. Where its tables' shapes depend on the problem, it is a function of the problem.


def excluded(box, proof, *, w=(), open=False, outputs=None):
    """The proof is a cover, or a tree whose leaves are misses."""
    tree, leaves = _flat(proof)
    if not leaves(Rule.MISSED):
        tree, leaves = _flat(missed(box, proof, w))
    chosen = outputs or tuple(range(len(_box(box))))
    return lambda subject: claims.Exclusion(
        chosen, _box(box), open, tree, tuple(_miss(*x, subject) for x in leaves(Rule.MISSED))
    )


def capped(level, proof, *, sign=1, quotients=()):
    """The exclusion of all that is past a ceiling on sign·f0."""
    tree, leaves = _flat(proof)
    box, moves = _box((level, INF) if sign > 0 else (-INF, -level)), _table(leaves(Rule.SLOPE), 2)

    def build(subject):
        multipliers = _table(leaves(Rule.BELOW), len(subject.constraints))
        named = tuple(claims.Quotient(*fields) for fields in quotients)
        ceiling = claims.Ceiling(sign, tree, multipliers, moves, named)
        return claims.Exclusion((0,), box, True, _flat(Leaf(Rule.CEILING))[0], (), ceiling)

    return build


def confined(box, cover, **options):
    """Open exclusions of what lies below and above an interval."""
    return [excluded(x, cover, open=True, **options) for x in ((-INF, box[0]), (box[1], INF))]


def reached(box, proof, outputs=None):
    (tree, leaves), r = _flat(proof), len(_box(box))
    tiles = _tiles(leaves(Rule.TILE), len(leaves(Rule.TILE)[0][0]), r)
    return claims.Reach(outputs or tuple(range(r)), _box(box), tree, tiles)


def solved(pivots, normals=None):
    """For one box of inputs."""
    return claims.Solutions([pivots], [normals or np.eye(len(pivots))])


def attained(inputs, image, reach=None, solutions=None):
    return claims.Witness(_box(inputs), _box(image), reach, solutions)


def at_point(*point):
    """A witness for a problem whose outputs are its variables."""
    return attained([(x, x) for x in point], [(x, x) for x in point])


LINEAR = claims.Models(1, (), 1, 2)


def loop(corners, *, apex=None, images=None, seeds=((0.5, 0.375),), deviation=2**-20):
    """A polygon of inputs. Unless images are given, the first two variables are the outputs."""
    n = len(corners)
    points = np.array([np.mean(corners, axis=0) if apex is None else apex, *corners], dtype=float)
    images = points[:, :2] if images is None else [images[0], *images]
    facets, signs = [*((i, i + 1) for i in range(1, n)), (1, n)], [*[1] * (n - 1), -1]
    walls = np.zeros((n, 0, 2)), np.tile([-deviation, deviation], (n, 2, 1))
    vertices, hint = np.stack([points, points], axis=2), claims.Models(2, (0, 1), 1, 0)
    return claims.Loop(vertices, images, facets, signs, *walls, (0, 1), seeds, hint)


def wound(box, own):
    """The reach of a box by one loop."""
    tiles = _tiles([], own.vertices.shape[1], len(box))
    return claims.Reach(tuple(range(len(box))), _box(box), _flat(Leaf(Rule.LOOP))[0], tiles, (own,))


def sheet(
    cover,
    *,
    w=(),
    tiles=(),
    inclusions=(),
    seeds=(),
    misses=(),
    buried=(),
    solutions=None,
    loops=(),
):
    def build(subject, r):
        m, walls = len(subject.inputs), _cover(cover, r, subject)
        return claims.Sheet(
            _box(w),
            walls,
            [0] * sum(len(table.offsets) for table in (walls, walls.edges) if table),
            _tiles([leaf.data for leaf in tiles], m, r),
            claims.Inclusions(*_columns(inclusions, (m, 2), (r,), (r, r), (r,), (r, 2))),
            _table(seeds, m, 2),
            tuple(_miss(*leaf.data, subject) for leaf in misses),
            buried,
            solutions,
            tuple(loops),
        )

    return build


# Certificates


def _sorted(subject, facts):
    facts = [fact(subject) if callable(fact) else fact for fact in facts]
    kinds = (claims.Exclusion, claims.Reach, claims.Witness)
    return (tuple(fact for fact in facts if isinstance(fact, kind)) for kind in kinds)


def proves(subject, question, target, *facts, holds=True):
    exclusions, reaches, witnesses = _sorted(subject, facts)
    evidence = (exclusions, *(next(iter(found), None) for found in (reaches, witnesses)))
    claim = claims.QueryClaim(question, spans_of(subject, target), holds, *evidence)
    return Certificate(subject, claim)


def refutes(*arguments):
    return proves(*arguments, holds=False)


def brackets(subject, ends, *facts):
    exclusions, _, witnesses = _sorted(subject, facts)
    claim = claims.BoundsClaim(np.reshape(ends, (-1, 2, 2)), exclusions, witnesses)
    return Certificate(subject, claim)


def paves(subject, *sheets, inner=0.0, outer=INF, window=None, pieces=PIECE, outputs=None):
    """On a grid from -4 to 4, whose cells are 1/8 wide."""
    outputs = outputs or tuple(range(len(subject.outputs)))
    r, spans = len(outputs), spans_of(subject, window) if window else ()
    grid = claims.Grid((-3,) * r, (-32,) * r, (1,) * r, (64,) * r)
    built = tuple(build(subject, r) for build in sheets)
    claim = claims.RangeClaim(outputs, spans, inner, outer, grid, _flat(pieces)[0], built)
    return Certificate(subject, claim)


def cuts(subject, *sheets, normal=(1,), depth=3, **options):
    """On equal cut cells from -4 to 4, all with one normal. At depth 3 they are 1 wide."""
    r, count = len(normal), 2 ** (depth * len(normal))
    shape = (*[1] * (r - 1), 2**28)
    grid = claims.Grid((-25,) * r, (-(2**27),) * r, (*[2**28] * (r - 1), 1), shape)
    cells = claims.Cuts([depth] * count, [normal] * count, 1.0)
    claim = evolve(paves(subject, *sheets, **options).claim, grid=grid, cuts=cells)
    return Certificate(subject, claim)


def altered(value, path, new):
    """A copy with one field replaced. A path is such as "claim.sheets.0.seeds"."""
    if not path:
        return new
    step, _, rest = path.partition(".")
    if step.isdigit():
        i = int(step)
        return (*value[:i], altered(value[i], rest, new), *value[i + 1 :])
    return evolve(value, **{step: altered(getattr(value, step), rest, new)})


def rejection(certificate):
    with pytest.raises(InvalidCertificate) as caught:
        check(certificate)
    return str(caught.value)


def accepted(certificate):
    return check(certificate).certificate.claim is certificate.claim
