"""The table of elementary functions. The parser, the tracer and both arithmetics read it."""

import math
from collections.abc import Callable, Mapping
from enum import Enum, auto
from types import MappingProxyType
from typing import Any, Protocol, TypeVar

import numpy as np
from attrs import frozen
from flint import arb

from verirange.base.arrays import Floats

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


@frozen
class Primitive:
    """A function of one argument, analytic inside its domain except at the poles of its shape."""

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

    @property
    def total(self) -> bool:
        """Whether it is defined for every real number."""
        return self.domain == (-math.inf, math.inf) and self.shape is not Shape.BRANCHES


_UNIT = (-1.0, 1.0)
_POSITIVE = (0.0, math.inf)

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
)

PRIMITIVES: Mapping[str, Primitive] = MappingProxyType({f.name: f for f in _TABLE})

FUNCTIONS: Mapping[str, int] = MappingProxyType(
    dict.fromkeys(PRIMITIVES, 1) | {"abs": 1, "atan2": 2, "min": 2, "max": 2}
)
"""Every function that a formula may call, with its number of arguments."""
