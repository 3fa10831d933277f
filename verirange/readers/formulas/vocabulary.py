"""Other names for the functions of a formula, and functions that are written with them."""

from collections.abc import Mapping
from types import MappingProxyType

from verirange.model.primitives import FUNCTIONS, PRIMITIVES

SPELLINGS: Mapping[str, str] = MappingProxyType(
    {name: name for name in FUNCTIONS}
    | {primitive.floats.__name__: name for name, primitive in PRIMITIVES.items()}
    | {"ln": "log", "arctan2": "atan2", "absolute": "abs", "fabs": "abs"}
    | {"minimum": "min", "maximum": "max", "fmin": "min", "fmax": "max"}
)
"""The function that each accepted name stands for, NumPy's names included."""

RECIPES: Mapping[str, str] = MappingProxyType(
    {
        "square": "x^2",
        "reciprocal": "1/x",
        "hypot": "sqrt(x^2 + y^2)",
        "exp2": "2^x",
        "expm1": "exp(x) - 1",
        "log2": "log(x)/log(2)",
        "log10": "log(x)/log(10)",
        "log1p": "log(1 + x)",
        "logaddexp": "log(exp(x) + exp(y))",
        "arccosh": "log(x + sqrt(x - 1)*sqrt(x + 1))",
        "arcsinh": "log(x + sqrt(x^2 + 1))",
        "arctanh": "log((1 + x)/(1 - x))/2",
    }
    | dict.fromkeys(("pow", "float_power"), "x^y")
    | dict.fromkeys(("radians", "deg2rad"), "x*(pi/180)")
    | dict.fromkeys(("degrees", "rad2deg"), "x*(180/pi)")
    | dict.fromkeys(("positive", "conjugate"), "x")
)
"""Formulas in x and y. Tracing expands them; a problem file is told to write them out."""

JUMPS = frozenset(("sign", "sgn", "floor", "ceil", "round", "mod", "heaviside", "step"))
"""Functions that people ask for, and that are not offered."""
