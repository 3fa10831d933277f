"""Problems whose range is known exactly.

Each is built in three stages. Maps that fold, kink or have spare variables fill the unit cube,
perhaps through equations, of which a constraint may cut away a part. Shears, straight or bent, then
move it without changing its volume. Last, each axis is scaled and shifted. Shears and scales have
rational inverses, so membership is decided in fractions.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from attrs import field, frozen
from hypothesis import strategies as st

from verirange.problem import Problem
from verirange.testing.strategies import Pair, output_count, parsed, problem_text

Point = tuple[Fraction, ...]
Tables = Mapping[str, Mapping[str, str | Pair]]

_HALF, _QUARTER = Fraction(1, 2), Fraction(1, 4)

_ONTO_UNIT: Mapping[str, tuple[Pair, ...]] = {
    "{0}": ((0, 1),),
    "10*{0} - 1": (("0.1", "0.2"),),
    "1e6*{0}": ((0, "1e-6"),),
    "{0}/1e6 - 1": ((1e6, 2e6),),
    "log({0})": ((1, "exp(1)"),),
    "tan({0})": ((0, "pi/4"),),
    "2/{0} - 1": ((1, 2),),
    "{0}^2": (("-0.5", 1),),
    "({0}^3 - 3*{0} + 2)/4": ((-1.5, 1.75),),
    "sin({0})": ((0, 2),),
    "(1 + cos({0}))/2": ((-1, 4),),
    "abs({0})": ((-1, "1/3"),),
    "min(max({0}, 0), 1)": ((-1, 2),),
    "sqrt({0})": ((-1, 1),),
    "acos({0})/pi": ((-2, 2),),
    "({0} + {1})/3": ((0, 1), (0, 2)),
    "{0}*{1}": ((0, 2), (0, 0.5)),
    "max({0}, {1})": ((0, 1), (-1, 0.5)),
    "({0}^2 + {1}^2)/2": ((-1, 1), (-0.5, 1)),
    "{0}*{1}/pi": ((0, 1), ("pi", "pi")),
    "{0} + 0*{1}": ((0, 1), (-5, 5)),
}
"""Formulas whose range, on these limits, is [0, 1]."""

_DISTURBED: Mapping[str, Pair] = {
    "1.2*{} - 0.1 + w": ("-0.1", "0.1"),
    "{}*(1 + w)": (0, 0.5),
    "1.25*{} - 0.125 + sin(w)/8": (-2, 2),
    "1.25*{} - abs(w)": (-0.25, 0.125),
}
"""Formulas in a number from 0 to 1 whose ranges, for all w in these limits, share just [0, 1]."""


class _Implicit(NamedTuple):
    """Equations that tie an unknown s to a number t, and a formula in s.

    As t runs from 0 to 1, so does the formula. For any other t, it is t or lies between 0 and 1.
    """

    equations: tuple[str, ...]
    limits: Pair
    formula: str = "{s}"


_IMPLICIT = (
    _Implicit(("{s} + {t} == 1",), (-10, 10), "1 - {s}"),
    _Implicit(("{s} == {t}",), (0, 1)),
    _Implicit(("{t} <= 2*{s} <= {t}",), (-1, "pi"), "2*{s}"),
    _Implicit(("{s}^3 + {s} == {t}^3 + {t}",), (-1000, 1000)),
    _Implicit(("log({s}) == {t}",), (-1, 1e6), "log({s})"),
    _Implicit(("1/{s} == 2 + {t}",), (-1, 1), "1/{s} - 2"),
    _Implicit(("{s}^2 + {t}^2 == 1",), (-3, 2), "1 - {s}^2"),
    _Implicit(("{s}^3 - 3*{s} == 4*{t} - 2",), (-5, 5), "({s}^3 - 3*{s} + 2)/4"),
    _Implicit(("sin({s}) == {t}",), (-7, 7), "sin({s})"),
    _Implicit(("abs({s}) == {t}",), (-2, 0.5), "abs({s})"),
    _Implicit(("({s} - {t})^2 == 0",), (-2, 2)),
    _Implicit(("{s} == {t}", "exp({s}) == exp({t})"), (-2, 2)),
)


class _Cut(NamedTuple):
    """A part of the unit cube whose vertices are multiples of 1/4."""

    inequality: str
    holds: Callable[[Point], bool]
    share: Fraction
    axes: int = 1


_WHOLE = _Cut("", lambda t: True, Fraction(1))
_CUTS = (
    _Cut("t0 <= 0.75", lambda t: t[0] <= 3 * _QUARTER, 3 * _QUARTER),
    _Cut("(t0 - 0.5)^2 >= 1/16", lambda t: abs(t[0] - _HALF) >= _QUARTER, _HALF),
    _Cut("t0 + t1 <= 1", lambda t: t[0] + t[1] <= 1, _HALF, 2),
    _Cut("-0.5 <= t0 - t1 <= 0.5", lambda t: abs(t[0] - t[1]) <= _HALF, 3 * _QUARTER, 2),
    _Cut(
        "max(abs(t0 - 0.5), abs(t1 - 0.5)) >= 0.25",
        lambda t: max(abs(t[0] - _HALF), abs(t[1] - _HALF)) >= _QUARTER,
        3 * _QUARTER,
        2,
    ),
)

_STRAIGHT = "{}"
_BENDS: Mapping[str, Callable[[Fraction], Fraction]] = {
    _STRAIGHT: lambda u: u,
    "{}^2": lambda u: u**2,
    "abs({} - 0.5)": lambda u: abs(u - _HALF),
    "1/(1 + {}^2)": lambda u: 1 / (1 + u**2),
}


class _Shear(NamedTuple):
    """Adds weight × bend(source) to the target axis."""

    target: int
    source: int
    weight: Fraction
    bend: str

    def apply(self, u: Point, sign: int = 1) -> Point:
        moved = u[self.target] + sign * self.weight * _BENDS[self.bend](u[self.source])
        return (*u[: self.target], moved, *u[self.target + 1 :])


class _Axis(NamedTuple):
    scale: Fraction
    shift: int


@frozen
class KnownRange:
    """A problem, and exact facts about its range. The `known_…` strategies make them."""

    problem: Problem
    _cut: _Cut = field(repr=False)
    _shears: tuple[_Shear, ...] = field(repr=False)
    _axes: tuple[_Axis, ...] = field(repr=False)

    def contains(self, point: Iterable[float | Fraction]) -> bool:
        """Whether a finite point, with a coordinate per output, is in the range."""
        pairs = zip(point, self._axes, strict=True)
        u = tuple(Fraction(y) / axis.scale - axis.shift for y, axis in pairs)
        for shear in reversed(self._shears):
            u = shear.apply(u, -1)
        return all(0 <= t <= 1 for t in u) and self._cut.holds(u)

    @property
    def volume(self) -> Fraction:
        return Fraction(math.prod(abs(axis.scale) for axis in self._axes)) * self._cut.share

    @property
    def points(self) -> tuple[Point, ...]:
        """Some points of the range, with its corners among them."""
        lattice = product([k * _QUARTER for k in range(5)], repeat=len(self._axes))
        return tuple(self._image(t) for t in lattice if self._cut.holds(t))

    @property
    def hull(self) -> tuple[tuple[Fraction, Fraction], ...] | None:
        """The least and the greatest value of each output, or None if the range is bent."""
        if any(shear.bend != _STRAIGHT for shear in self._shears):
            return None
        return tuple((min(values), max(values)) for values in zip(*self.points, strict=True))

    def _image(self, u: Point) -> Point:
        for shear in self._shears:
            u = shear.apply(u)
        return tuple((t + axis.shift) * axis.scale for t, axis in zip(u, self._axes, strict=True))


@st.composite
def known_ranges(
    draw: st.DrawFn,
    *,
    outputs: int | None = None,
    constraints: bool = False,
    disturbances: bool = False,
    equalities: bool = False,
    width: int = 0,
) -> KnownRange:
    """Problems with a known range, which have one or two outputs unless told how many.

    constraints, disturbances, equalities: whether each problem has one, or more.
    width: so many more variables join the others in one state, which many steps mix and unmix.
    """
    r = output_count(draw, outputs)
    variables: dict[str, Pair] = {}
    uncertain: dict[str, Pair] = {}
    let: dict[str, str] = {}
    for i in range(r):
        formula = draw(st.sampled_from(list(_ONTO_UNIT)))
        own = {f"x{len(variables) + k}": pair for k, pair in enumerate(_ONTO_UNIT[formula])}
        variables |= own
        let[f"t{i}"] = formula.format(*own)
    if disturbances:
        formula = draw(st.sampled_from(list(_DISTURBED)))
        let["t0"], uncertain["w"] = formula.format(f"({let['t0']})"), _DISTURBED[formula]
    equations: dict[str, str] = {}
    for i in range(draw(st.integers(1, r)) if equalities else 0):
        implicit, names = draw(st.sampled_from(_IMPLICIT)), {"s": f"s{i}", "t": f"given{i}"}
        variables[names["s"]], let[names["t"]] = implicit.limits, let[f"t{i}"]
        let[f"t{i}"] = implicit.formula.format(**names)
        equations |= {f"h{i}_{k}": x.format(**names) for k, x in enumerate(implicit.equations)}
    if width > 0:
        variables |= {f"z{k}": (0, 1) for k in range(width)}
        let = draw(_widened(let, r, width))
    tables: Tables = {
        "variables": variables,
        "disturbances": uncertain,
        "let": let,
        "constraints": equations,
    }
    return draw(moved_cubes(r, tables, cut_away=constraints))


@st.composite
def _widened(draw: st.DrawFn, let: dict[str, str], r: int, width: int) -> dict[str, str]:
    """Each of t0, t1, … becomes its mean with some of z0, z1, …, after shears that are undone."""
    let = dict(let)
    for i in range(r):
        let[f"narrow{i}"] = let.pop(f"t{i}")
    state = [*(f"narrow{i}" for i in range(r)), *(f"z{k}" for k in range(width))]
    shears = draw(st.lists(_shears(len(state)), min_size=len(state), max_size=2 * len(state)))
    steps = [*(("+", shear) for shear in shears), *(("-", shear) for shear in reversed(shears))]
    for k, (sign, (target, source, weight, bend)) in enumerate(steps):
        let[f"m{k}"] = f"{state[target]} {sign} ({weight / 8})*({bend.format(state[source])})"
        state[target] = f"m{k}"
    return let | {f"t{i}": f"({' + '.join(state[i::r])})/{len(state[i::r])}" for i in range(r)}


@st.composite
def moved_cubes(
    draw: st.DrawFn, r: int, tables: Tables, *, cut_away: bool, head: str = ""
) -> KnownRange:
    """From the tables of a problem file in which t0, t1, … fill the unit cube of r dimensions.

    The `head` of the file stands before them.
    """
    cut = draw(st.sampled_from([cut for cut in _CUTS if cut.axes <= r])) if cut_away else _WHOLE

    shears = draw(st.lists(_shears(r), max_size=3)) if r > 1 else []
    let, latest = dict(tables["let"]), [f"t{i}" for i in range(r)]
    for k, (target, source, weight, bend) in enumerate(shears):
        let[f"u{k}"] = f"{latest[target]} + ({weight})*({bend.format(latest[source])})"
        latest[target] = f"u{k}"
    axes = [
        _Axis(draw(_fractions("1", "-1", "3", "0.1", "1e-6", "1e6")), draw(_SHIFTS)) for _ in latest
    ]
    scaled = (f"({u} + ({a.shift}))*({a.scale})" for u, a in zip(latest, axes, strict=True))
    outputs = {f"y{i}": formula for i, formula in enumerate(scaled)}
    constraints = {**tables.get("constraints", {}), **({"c": cut.inequality} if cut_away else {})}
    text = problem_text(**{**tables, "let": let, "outputs": outputs, "constraints": constraints})
    return KnownRange(draw(parsed(head + text)), cut, tuple(shears), tuple(axes))


_SHIFTS = st.sampled_from((0, -1, 2, 1000))


def _fractions(*texts: str) -> st.SearchStrategy[Fraction]:
    return st.sampled_from([Fraction(text) for text in texts])


def _shears(r: int) -> st.SearchStrategy[_Shear]:
    def shear(axes: Sequence[int], weight: Fraction, bend: str) -> _Shear:
        return _Shear(axes[0], axes[1], weight, bend)

    bends = st.just(_STRAIGHT) | st.sampled_from(list(_BENDS))
    return st.builds(shear, st.permutations(range(r)), _fractions("1", "-1", "1/2", "-1/3"), bends)
