"""The table of elementary functions. The parser, the tracer and both arithmetics read it."""

import math
from collections.abc import Callable, Mapping
from enum import Enum, auto
from functools import partial
from types import MappingProxyType
from typing import Any, Protocol, TypeVar

import numpy as np
from attrs import frozen
from flint import arb

from verirange.base.arrays import Floats
from verirange.model import special

Term = TypeVar("Term", bound=Any)  # graph.Term, which is built on this table


class Slope(Protocol):
    """A derivative, from the argument and the function's own value."""

    def __call__(self, x: Term, y: Term, /) -> Term: ...


class Shape(Enum):
    """Where a function rises and falls, which tells where its extremes on an interval are."""

    RISING = auto()
    FALLING = auto()
    VALLEY = auto()  # even, and rising from 0
    WAVE = auto()  # 1 at (phase + 2k)π, -1 at (phase + 2k + 1)π, monotone between
    BRANCHES = auto()  # rising between poles at (phase + k)π
    RIPPLE = auto()  # even, and falling from 0 to special.LOBE


@frozen
class Primitive:
    """A function of one argument, analytic inside its domain except at poles or a cusp."""

    name: str
    floats: Callable[[Floats], Floats]
    ball: Callable[[arb], arb]
    slope: Slope
    shape: Shape = Shape.RISING
    phase: float = 0.0
    domain: tuple[float, float] = (-math.inf, math.inf)
    closed: bool = True
    """Whether it is defined, and continuous, at the finite ends of its domain."""
    image: tuple[float, float] = (-math.inf, math.inf)
    cusp: bool = False
    """At 0 it is only continuous."""

    @property
    def total(self) -> bool:
        """Whether it is defined for every real number."""
        return self.domain == (-math.inf, math.inf) and self.shape is not Shape.BRANCHES


_UNIT = (-1.0, 1.0)
_POSITIVE = (0.0, math.inf)
_ABOVE_MINUS_ONE = (-1.0, math.inf)
_RIPPLES = 6  # sinc, and what its first five derivatives need; the rules take at most three


def _bell(x: Term) -> Any:
    return 2 / x.builder.pi().apply("sqrt") * (-(x**2)).apply("exp")


def _ripple(k: int) -> Primitive:
    def slope(x: Term, _: Term) -> Any:
        return x.builder.pi() ** 2 / -(2 * k + 3) * x * x.apply(f"sinc'{k + 1}")

    name, floats = (f"sinc'{k}", partial(special.ripple, k)) if k else ("sinc", np.sinc)
    ball = partial(special.ripple_ball, k)
    return Primitive(name, floats, ball, slope, Shape.RIPPLE, image=(-0.25, 1.0))


_TABLE = (
    Primitive("sqrt", np.sqrt, arb.sqrt, lambda x, y: 1 / (2 * y), domain=_POSITIVE),
    Primitive("exp", np.exp, arb.exp, lambda x, y: y, image=_POSITIVE),
    Primitive("log", np.log, arb.log, lambda x, y: 1 / x, domain=_POSITIVE, closed=False),
    Primitive("sin", np.sin, arb.sin, lambda x, y: x.apply("cos"), Shape.WAVE, 0.5, image=_UNIT),
    Primitive("cos", np.cos, arb.cos, lambda x, y: -x.apply("sin"), Shape.WAVE, image=_UNIT),
    Primitive("tan", np.tan, arb.tan, lambda x, y: 1 + y**2, Shape.BRANCHES, 0.5),
    Primitive("asin", np.arcsin, arb.asin, lambda x, y: 1 / (1 - x**2).apply("sqrt"), domain=_UNIT),
    Primitive(
        "acos",
        np.arccos,
        arb.acos,
        lambda x, y: -1 / (1 - x**2).apply("sqrt"),
        Shape.FALLING,
        domain=_UNIT,
    ),
    Primitive("atan", np.arctan, arb.atan, lambda x, y: 1 / (1 + x**2)),
    Primitive("sinh", np.sinh, arb.sinh, lambda x, y: x.apply("cosh")),
    Primitive(
        "cosh", np.cosh, arb.cosh, lambda x, y: x.apply("sinh"), Shape.VALLEY, image=(1.0, math.inf)
    ),
    Primitive("tanh", np.tanh, arb.tanh, lambda x, y: 1 - y**2, image=_UNIT),
    Primitive("asinh", np.arcsinh, arb.asinh, lambda x, y: 1 / (1 + x**2).apply("sqrt")),
    Primitive("expm1", np.expm1, arb.expm1, lambda x, y: x.apply("exp"), image=_ABOVE_MINUS_ONE),
    Primitive(
        "log1p",
        np.log1p,
        arb.log1p,
        lambda x, y: 1 / (1 + x),
        domain=_ABOVE_MINUS_ONE,
        closed=False,
    ),
    Primitive("cbrt", np.cbrt, special.cbrt_ball, lambda x, y: 1 / (3 * y**2), cusp=True),
    Primitive("erf", special.erf, arb.erf, lambda x, y: _bell(x), image=_UNIT),
    Primitive(
        "erfc", special.erfc, arb.erfc, lambda x, y: -_bell(x), Shape.FALLING, image=(0.0, 2.0)
    ),
    Primitive(
        "sigmoid",
        special.expit,
        special.sigmoid_ball,
        lambda x, y: (x / 2).apply("cosh") ** -2 / 4,
        image=(0.0, 1.0),
    ),
    _ripple(0),
)

PRIMITIVES: Mapping[str, Primitive] = MappingProxyType({f.name: f for f in _TABLE})

UNARY: Mapping[str, Primitive] = MappingProxyType(
    {f.name: f for f in (*_TABLE, *map(_ripple, range(1, _RIPPLES)))}
)
"""Those, and the functions that only derivatives use."""

FUNCTIONS: Mapping[str, int] = MappingProxyType(
    dict.fromkeys(PRIMITIVES, 1) | {"abs": 1, "atan2": 2, "min": 2, "max": 2}
)
"""The functions that are one operation of a graph, with their numbers of arguments."""
