"""A true certificate of each kind, with as little slack as its rules allow."""

from by_hand import (
    DRIFT,
    INF,
    LINE,
    LINEAR,
    PIECE,
    PLANE,
    SQUARE,
    UNIT,
    Split,
    above,
    altered,
    at_point,
    attained,
    below,
    beneath,
    brackets,
    capped,
    confined,
    conflicting,
    covered,
    cuts,
    edge,
    excluded,
    inclusion,
    infeasible,
    loop,
    missed,
    paves,
    peeled,
    problem,
    proves,
    reached,
    refutes,
    regular,
    sheet,
    sloping,
    solved,
    tile,
    wall,
    wound,
)

SHEAR = problem("x + y; y", x="0, 1", y="0, 1")
FOLD = problem("x^2", x="-1, 1.5")
WEDGE = problem("x; y", "x + y <= 1", x="0, 1", y="0, 1")
CUT = problem("x", "x <= 0.5", x="0, 1")
SUM = problem("x + y", "x <= y", x="0, 1", y="0, 1")
VEE = problem("abs(x)", x="-1.5, 0.5")
GUTTER = problem("abs(x) + y", x="-1, 1", y="0, 1")

ENDS = peeled(UNIT, covered((0, 0)), regular(0), covered((1, 1)))
"""A cover of LINE whose only walls are the ends of its range."""

SHEAR_TILE = tile(SQUARE, SQUARE, normals=[[1, -1], [0, 1]])


def _shear_wall(x, y):
    return covered((x[0] + y[0], x[1] + y[1]), y, normal=[1, -1], offsets=x)


_SHEAR_SIDES = peeled(
    UNIT,
    _shear_wall((0, 0), UNIT),
    peeled(UNIT, _shear_wall(UNIT, (0, 0)), regular(0, 1), _shear_wall(UNIT, (1, 1)), axis=1),
    _shear_wall((1, 1), UNIT),
)
_FOLD_SIDES = peeled(
    (-1, 1.5),
    covered((1, 1)),
    peeled((-0.25, 0.25), regular(0), covered((0, 0.0625)), regular(0)),
    covered((2.25, 2.25)),
)
_CUT_SIDES = Split(
    0, 0, covered((0, 0)), peeled((0.4, 0.6), regular(0), covered((0.4, 0.6)), infeasible())
)
_WEDGE_WALL = covered(UNIT, UNIT, normal=[1, 1, -1], offsets=(-INF, 1))
_SLANT = covered((0, 2), UNIT, normal=[1, -1], offsets=UNIT)


def _drift_sheet(lo, hi):
    walls = peeled((0, 2), covered((lo, hi)), regular(0), covered((2 + lo, 2 + hi)))
    return sheet(walls, w=(lo, hi), seeds=[[(1, 1), (hi, hi)]])


_DRIFT_REACH = reached(
    (1, 2),
    Split(1, 0.5, tile([(0, 2), (0, 0.5)], (0.5, 2)), tile([(0, 2), (0.5, 1)], (1, 2.5))),
)
_DRIFT_LIMITS = (
    excluded((-INF, 1), covered((1, 3)), w=(1, 1), open=True),
    excluded((2, INF), covered((0, 2)), w=(0, 0), open=True),
)

CUT_WALL = wall(0, (0, 0.75), [1, -1, 0], (0.5, 0.5))
VEE_WALL = wall(0, (-1.5, 0.5), [1, -1], (0, 0))


def cut_sides(leaf):
    return Split(0, 0, covered((0, 0)), Split(0, 0.75, leaf, infeasible()))


def vee_sides(leaf):
    return peeled((-1.5, 0.5), covered((1.5, 1.5)), leaf, covered((0.5, 0.5)))


def _sum_side(pivot, at):
    """Where the other variable is `at`, g is 0 only at a corner."""
    return edge([pivot], wall(0, (0, 2), [1, 1 if pivot else -1, 0], (2 * at, 2 * at)))


def _sum_face(x):
    return peeled(UNIT, covered((x, x)), _sum_side(1, x), covered((x + 1, x + 1)), axis=1)


_SUM_INSIDE = peeled(UNIT, _sum_side(0, 0), edge([0, 1]), _sum_side(0, 1), axis=1)


def _gutter_face(y):
    ends, fold = covered((y + 1, y + 1)), wall(0, (y - 1, y + 1), [1, -1], (y, y))
    return peeled((-1, 1), ends, edge([0], fold, kink=0), ends)


_GUTTER_INSIDE = peeled((-1, 1), regular(1), edge([1, 0], kink=0), edge([1], kink=0))
SEGMENT = problem("x", "x + y == 1", x="0, 1", y="0.25, 2")  # its range is [0, 0.75]
SEGMENT_END = covered(UNIT, normal=[1, -1, 0], offsets=(0.75, 0.75))
SEGMENT_SEED = [(0.5, 0.5), (0.25, 0.75)]
SEGMENT_TILE = tile(
    [(0.25, 0.5), (0.5, 0.75)], [(0.25, 0.5), (0.5 - 1, 0.75 - 1)], normals=[[1, 0], [-1, 1]]
)


def segment_sides(inside):
    along_y = peeled((0.25, 2), SEGMENT_END, inside, infeasible(0), axis=1)
    return peeled(UNIT, covered((0, 0), normal=[0, 0, 0]), along_y, conflicting(0, -1))


_NEARLY = 2**-11
"""More than rounding costs on these cut cells."""

_HALF_SQUARE = problem("x + y", "x + y + y <= 1.5", x="0, 1", y="0, 1")

_RIM = loop([(0, 0), (1, 0), (1, 1), (0, 1)])
_RISING = proves(
    LINE, "within", (-INF, 1.125), excluded((1.125, INF), covered((-1, 1.125)), open=True)
)

SINCE_2 = {
    "loop": proves(PLANE, "contains", [(0.125, 0.875)] * 2, wound([(0.125, 0.875)] * 2, _RIM)),
    "loop in a sheet": cuts(PLANE, sheet(covered(*SQUARE), loops=[_RIM]), normal=(1, 0), depth=5),
    "models": altered(_RISING, "claim.exclusions.0.misses.0.cover.models", LINEAR),
    "ceiling": proves(_HALF_SQUARE, "within", (-INF, 1.25), capped(1.25, beneath(0.5))),
    "ceiling with a slope": proves(
        LINE, "within", (-INF, 1), capped(1, Split(0, 1, sloping(1), beneath()))
    ),
    "cut tiles": cuts(
        SHEAR,
        sheet(_SLANT, tiles=[SHEAR_TILE]),
        normal=(1, -1),
        depth=4,
        inner=0.25 - _NEARLY,
        outer=1 + _NEARLY,
    ),
    "cut inclusions": cuts(
        LINE,
        sheet(covered(UNIT), inclusions=[inclusion(UNIT, 0.5, (0.125, 0.875))]),
        depth=4,
        inner=0.75 - _NEARLY,
        outer=1.0,
    ),
    "cut fold": cuts(
        FOLD,
        sheet(
            _FOLD_SIDES,
            seeds=[(0.75, 0.75), (1.25, 1.25)],
            misses=[missed((3, 3), covered((0, 2.5)))],
        ),
        depth=4,
        inner=2.1875 - _NEARLY,
        outer=2.25,
    ),
    "cut disturbance": cuts(
        DRIFT,
        *(_drift_sheet(*w) for w in ((0, 0.5), (0.5, 1), (0, 0), (1, 1))),
        pieces=Split(0, 0.5, PIECE, PIECE),
        depth=4,
        inner=1 - _NEARLY,
        outer=1.0,
    ),
    "buried": cuts(
        LINE, sheet(ENDS, seeds=[(0.5, 0.5)], buried=[15, 16]), depth=5, inner=0.75, outer=1.0
    ),
    "edge": cuts(
        CUT,
        sheet(cut_sides(edge([0], CUT_WALL)), seeds=[(0.125, 0.125)]),
        depth=5,
        inner=0.5 - _NEARLY,
        outer=0.5 + _NEARLY,
    ),
    "held": cuts(
        SUM,
        sheet(
            peeled(UNIT, _sum_face(0), _SUM_INSIDE, _sum_face(1)),
            seeds=[[(0.125, 0.125), (0.25, 0.25)], [(0.5, 0.5), (0.75, 0.75)]],
        ),
        depth=4,
        inner=2 - _NEARLY,
        outer=2.0,
    ),
    "kink": cuts(
        VEE,
        sheet(vee_sides(edge([0], VEE_WALL, kink=0)), seeds=[(0.125, 0.125), (-1, -1)]),
        depth=5,
        inner=1.5 - _NEARLY,
        outer=1.5 + _NEARLY,
    ),
    "held kink": cuts(
        GUTTER,
        sheet(
            peeled(UNIT, _gutter_face(0), _GUTTER_INSIDE, _gutter_face(1), axis=1),
            seeds=[[(0, 0), (0.25, 0.25)], [(0.5, 0.5), (0.75, 0.75)]],
        ),
        depth=4,
        inner=2 - _NEARLY,
        outer=2 + _NEARLY,
    ),
    "equality": cuts(
        SEGMENT,
        sheet(segment_sides(edge([0, 1])), seeds=[SEGMENT_SEED], solutions=solved([1])),
        depth=5,
        inner=0.75 - _NEARLY,
        outer=0.75 + _NEARLY,
    ),
    "solving tiles": cuts(
        SEGMENT, sheet(covered(UNIT), tiles=[SEGMENT_TILE]), depth=7, inner=0.125
    ),
    "solution": refutes(
        SEGMENT, "avoids", (0.5, 1), attained(SEGMENT_SEED, (0.5, 0.5), solutions=solved([1]))
    ),
    "combination": proves(
        problem("x", "x + y == 1; x + y >= 1.25", x="0, 1", y="0, 1"),
        "avoids",
        UNIT,
        excluded(UNIT, conflicting(1, 0, 1)),
    ),
    "edge on rows": paves(
        CUT, sheet(cut_sides(edge([0], CUT_WALL)), seeds=[(0.25, 0.25)]), inner=0.25, outer=0.625
    ),
}

VALID = SINCE_2 | {
    "tiles": paves(SHEAR, sheet(_SLANT, tiles=[SHEAR_TILE]), inner=0.46875, outer=1.34375),
    "seed": paves(
        SHEAR, sheet(_SHEAR_SIDES, seeds=[[(0.5, 0.5)] * 2]), inner=0.46875, outer=1.34375
    ),
    "fold": paves(
        FOLD,
        sheet(
            _FOLD_SIDES,
            seeds=[(0.75, 0.75), (1.25, 1.25)],
            misses=[missed((3, 3), covered((0, 2.5)))],
        ),
        inner=1.75,
        outer=2.25,
    ),
    "inclusions": paves(
        LINE,
        sheet(covered(UNIT), inclusions=[inclusion(UNIT, 0.5, (0.125, 0.875))]),
        inner=0.75,
        outer=1.0,
    ),
    "constraint": paves(CUT, sheet(_CUT_SIDES, seeds=[(0.25, 0.25)]), inner=0.25, outer=0.625),
    "multiplier": paves(
        WEDGE,
        sheet(_WEDGE_WALL, tiles=[tile([(0, 0.5)] * 2, [(0, 0.5)] * 2)]),
        inner=0.0625,
        outer=0.671875,
    ),
    "disturbance": paves(
        DRIFT,
        *(_drift_sheet(*w) for w in ((0, 0.5), (0.5, 1), (0, 0), (1, 1))),
        pieces=Split(0, 0.5, PIECE, PIECE),
        inner=0.75,
        outer=1.0,
    ),
    "window": paves(
        LINE, sheet(ENDS, seeds=[(0.5, 0.5)]), window=(0.25, 0.75), inner=0.5, outer=0.5
    ),
    "contains": proves(
        SHEAR, "contains", [(0.5, 1), (0, 0.5)], reached([(0.5, 1), (0, 0.5)], SHEAR_TILE)
    ),
    "contains, solving": proves(
        SEGMENT, "contains", (0.25, 0.5), reached((0.25, 0.5), SEGMENT_TILE)
    ),
    "contains a point": proves(PLANE, "contains", [1, 0], at_point(1, 0)),
    "contains, disturbed": proves(DRIFT, "contains", (1, 2), _DRIFT_REACH),
    "does not contain": refutes(
        LINE, "contains", (0, above(1)), excluded((above(1), 2), covered(UNIT))
    ),
    "within": proves(FOLD, "within", (0, 2.25), *confined((0, 2.25), covered((0, 2.25)))),
    "not within": refutes(CUT, "within", (0, below(0.5)), at_point(0.5)),
    "avoids": proves(
        WEDGE, "avoids", [(0.5, 1), (0.625, 1)], excluded([(0.5, 1), (0.625, 1)], _WEDGE_WALL)
    ),
    "does not avoid": refutes(
        PLANE,
        "avoids",
        [(1, 2), (-1, 0)],
        attained([UNIT, (0, 0)], [UNIT, (0, 0)], reached(UNIT, tile([UNIT, (0, 0)], UNIT))),
    ),
    "bounds": brackets(
        FOLD,
        [(0, 0), (2.25, 2.25)],
        *confined((0, 2.25), covered((0, 2.25))),
        attained((0, 0), (0, 0)),
        attained((1.5, 1.5), (2.25, 2.25)),
    ),
    "bounds, disturbed": brackets(
        DRIFT,
        [(1, 1), (2, 2)],
        *_DRIFT_LIMITS,
        *(attained([(0, 2), UNIT], (y, y), _DRIFT_REACH) for y in (1, 2)),
    ),
}
