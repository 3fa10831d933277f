"""Whether a result is true, decided in exact rationals with nothing of the kernel or of Arb.

It knows the problems with one or two outputs that are affine, but for variables that appear only
through one power or one absolute value. Their range is a convex polygon, which Fourier–Motzkin
elimination finds. A single output is judged as if a second one ran from 0 to 1.
"""

import math
from fractions import Fraction
from functools import cache
from itertools import pairwise, product

import numpy as np

from verirange import Answer, Range
from verirange.report.boxes import grid_with

FAR = Fraction(2**4000)  # beyond every range here
ALL, UNIT = (-FAR, FAR), (0, 1)
ROWS = 12  # on which the boxes of cut cells are judged, for a certificate may ask for millions


class Unknown(Exception):
    """The problem is not one that the judge knows."""


def exact(x):
    return Fraction(x) if math.isfinite(x) else FAR if x > 0 else -FAR


def ends(span):
    pairs = zip((span.lo, span.hi), ALL, strict=True)
    return tuple(far if end is None else end.rational for end, far in pairs)


def affine(problem):
    """The roots as rows (inputs..., 1), and the limits of the inputs that these rows read."""
    m, limits = len(problem.inputs), [ends(span) for span in problem.inputs]
    basis, rows, uses = np.eye(m + 1, dtype=int).astype(object), [], {}

    def use(i, how):
        if uses.setdefault(i, how) != how or (how and i >= len(problem.variables)):
            raise Unknown

    def row(k):
        if problem.graph.nodes[k].op == "var":
            use(problem.graph.nodes[k].value, None)
        return rows[k]

    for op, args, value in problem.graph.nodes:
        if op in ("var", "const"):
            rows.append(basis[value] if op == "var" else basis[m] * value)
        elif op in ("add", "sub"):
            rows.append(row(args[0]) + row(args[1]) * (1 if op == "add" else -1))
        elif op in ("abs", "powi") and value >= 0 and problem.graph.nodes[args[0]].op == "var":
            i = problem.graph.nodes[args[0]].value
            use(i, (op, value))
            lo, hi = ends(problem.inputs[i])
            turns = [abs(x) if op == "abs" else x**value for x in (lo, hi, min(max(lo, 0), hi))]
            limits[i] = min(turns), max(turns)
            rows.append(basis[i])
        else:
            raise Unknown
    return [row(root) for root in problem.graph.roots], limits


def clip(polygon, a, b, c):
    """The part where a·u + b·v + c ≤ 0."""
    kept = []
    ends = [((u, v), a * u + b * v + c) for u, v in polygon]
    if all(height <= 0 for _, height in ends):
        return polygon
    for (p, s), (q, t) in zip(ends, ends[1:] + ends[:1], strict=True):
        if s <= 0:
            kept.append(p)
        if s < 0 < t or t < 0 < s:
            kept.append(tuple(x + (y - x) * s / (s - t) for x, y in zip(p, q, strict=True)))
    return tuple(dict.fromkeys(kept))


def part(polygon, box):
    (left, right), (bottom, top) = box
    for side in ((-1, 0, left), (1, 0, -right), (0, -1, bottom), (0, 1, -top)):
        polygon = clip(polygon, *side)
    return polygon


@cache
def range_of(problem):
    """The corners of the range. By convexity, only the corners of the disturbances matter."""
    (roots, limits), n, r = affine(problem), len(problem.variables), len(problem.outputs)
    basis = np.eye(n + 3, dtype=int).astype(object)  # of the variables, the two outputs, and 1
    polygon = part(
        ((-FAR, -FAR), (FAR, -FAR), (FAR, FAR), (-FAR, FAR)), [ALL, UNIT if r == 1 else ALL]
    )
    for w in product(*limits[n:]):
        rows = [np.array([*row[:n], 0, 0, row[n:] @ [*w, 1]], dtype=object) for row in roots]
        system = [sign * (rows[i] - basis[n + i]) for i in range(r) for sign in (1, -1)] + rows[r:]
        for i, (lo, hi) in enumerate(limits[:n]):
            system += [lo * basis[-1] - basis[i], basis[i] - hi * basis[-1]]
        for i in range(n):
            pairs = [q * p[i] - p * q[i] for p, q in product(system, system) if p[i] > 0 > q[i]]
            system = [row for row in system if row[i] == 0] + pairs
        for row in system:
            polygon = clip(polygon, *row[n:])
    return polygon


def area(polygon):
    return abs(sum(p[0] * q[1] - p[1] * q[0] for p, q in pairwise(polygon + polygon[:1]))) / 2


def box_of(spans, names):
    given = {span.name: ends(span) for span in spans}
    return [*(given.get(name, ALL) for name in names), ALL][:2]


def holds(polygon, box):
    """Whether it holds every point of the box, on the axes that the box limits."""
    corners = product(*([side] if side is ALL else [(x, x) for x in side] for side in box))
    return all(part(polygon, corner) for corner in corners)


def is_covered(polygon, boxes):
    """Slab by slab, the boxes that span the slab must leave no hole beside the polygon."""
    if not polygon:
        return True
    left, right = (pick(u for u, _ in polygon) for pick in (min, max))
    cuts = sorted({left, right, *(u for box in boxes for u in box[0] if left < u < right)})
    for lo, hi in list(pairwise(cuts)) or [(left, right)]:
        heights = [v for _, v in part(polygon, [(lo, hi), ALL])]
        level, reached = min(heights), False
        for bottom, top in sorted(v for u, v in boxes if u[0] <= lo and hi <= u[1]):
            if bottom <= level <= top:
                level, reached = top, True
        if not reached or level < max(heights):
            return False
    return True


@cache
def _are_sets_true(polygon, window, inner, outer):
    return all(holds(polygon, box) for box in inner) and is_covered(part(polygon, window), outer)


def _is_cell_true(polygon, box, normal, level, doubted, possible):
    """A height is normal·y + level. The range is closed, so it holds a side if it holds its rim."""
    (a, b), ((left, right), (bottom, top)) = normal, box
    cell = ((left, bottom), (right, bottom), (right, top), (left, top))
    for side in ((a, b, level - doubted[0]), (-a, -b, doubted[1] - level)):
        has_points = any(side[0] * u + side[1] * v + side[2] < 0 for u, v in cell)
        if has_points and not all(holds(polygon, [(u, u), (v, v)]) for u, v in clip(cell, *side)):
            return False
    return all(possible[0] <= a * u + b * v + level <= possible[1] for u, v in part(polygon, box))


@cache
def _judge_of_cells(polygon, exponents, origin):
    """For cells in a grid's units. It remembers them, since an alteration changes few."""
    axes = [(Fraction(2) ** exponent, at) for exponent, at in zip(exponents, origin, strict=True)]

    @cache
    def is_cell_true(corner, normal, doubted, possible, side):
        own = list(zip(axes, corner, normal, strict=True))
        box = (*(((at + z) * unit, (at + z + side) * unit) for (unit, at), z, _ in own), UNIT)[:2]
        slopes = (*(n / unit for (unit, _), _, n in own), 0)[:2]
        level = -sum(n * at for (_, at), _, n in own)
        return _is_cell_true(polygon, box, slopes, level, doubted, possible)

    return is_cell_true


def _are_cells_true(polygon, sets):
    grid, cells, normals = sets.layout
    judge = _judge_of_cells(polygon, tuple(grid.exponents), tuple(grid.origin))
    tables = (cells.corners, normals, sets.doubted, sets.possible)
    return all(map(judge, *(map(tuple, x.T.tolist()) for x in tables), cells.sides.tolist()))


def _is_range_true(polygon, claim, result):
    def boxes(array):
        return tuple(
            (*(tuple(map(exact, side)) for side in box), UNIT)[:2] for box in array.tolist()
        )

    chosen = [[point[i] for i in claim.outputs] for point in polygon]
    if len(claim.outputs) == 1 and chosen:
        (lo,), (hi,) = min(chosen), max(chosen)
        chosen = [(lo, 0), (hi, 0), (hi, 1), (lo, 1)]
    polygon, window = tuple(map(tuple, chosen)), tuple(box_of(claim.window, result.outputs))
    volumes = [(claim.inner_volume, claim.outer_volume), result.volume]
    measured = all(lo <= area(part(polygon, window)) <= hi for lo, hi in volumes)
    if claim.cuts is None:
        inner, outer = result.inner, result.outer
    else:
        paving = result._paving
        measured = measured and _are_cells_true(polygon, paving.sets)
        inner, undecided = paving.boxes(paving.sets.in_rows(grid_with(paving.grid, ROWS)))
        outer = np.concatenate([inner, undecided])
    return measured and _are_sets_true(polygon, window, boxes(inner), boxes(outer))


def is_true(result, problem=None):
    """Whether all that the result says holds of a problem, by default its own."""
    problem, claim = problem or result.problem, result.certificate.claim
    polygon = range_of(problem)
    if isinstance(result, Range):
        return _is_range_true(polygon, claim, result)
    if isinstance(result, Answer):
        target = box_of(claim.target, problem.outputs)
        return (
            claim.holds
            == {
                "contains": holds(polygon, target),
                "within": all(part((point,), target) for point in polygon),
                "avoids": not part(polygon, target),
            }[claim.question]
        )
    for i, (least, most) in enumerate(claim.brackets.tolist()):
        values = [point[i] for point in polygon]
        lo, hi = min(values, default=math.inf), max(values, default=-math.inf)
        if not (least[0] <= lo <= least[1] and most[0] <= hi <= most[1]):
            return False
    return True
