"""The functions of a formula and of traced code: other names, and those made from operations."""

import re
from collections.abc import Mapping
from types import MappingProxyType

from verirange.model.primitives import FUNCTIONS, PRIMITIVES

SPELLINGS: Mapping[str, str] = MappingProxyType(
    {name: name for name in FUNCTIONS}
    | {primitive.floats.__name__: name for name, primitive in PRIMITIVES.items()}
    | {"ln": "log", "arctan2": "atan2", "absolute": "abs", "fabs": "abs"}
    | {"minimum": "min", "maximum": "max", "fmin": "min", "fmax": "max"}
)
"""The operation that each accepted name stands for, NumPy's names included."""

RECIPES: Mapping[str, str] = MappingProxyType(
    {
        "square": "x^2",
        "reciprocal": "1/x",
        "hypot": "sqrt(x^2 + y^2)",
        "exp2": "2^x",
        "exp10": "10^x",
        "log2": "log(x)/log(2)",
        "log10": "log(x)/log(10)",
        "logaddexp": "log(exp(x) + exp(y))",
        "logit": "log(x/(1 - x))",
        "ndtr": "erfc(-x/sqrt(2))/2",
        "clip": "min(max(x, y), z)",
        "sign": "where(x > 0, 1, where(x < 0, -1, 0))",
        "heaviside": "where(x > 0, 1, where(x < 0, 0, y))",
        "copysign": "where(y < 0, -abs(x), abs(x))",
    }
    | dict.fromkeys(("acosh", "arccosh"), "log(x + sqrt(x - 1)*sqrt(x + 1))")
    | dict.fromkeys(("atanh", "arctanh"), "log((1 + x)/(1 - x))/2")
    | dict.fromkeys(("pow", "power", "float_power"), "x^y")
    | dict.fromkeys(("radians", "deg2rad"), "x*(pi/180)")
    | dict.fromkeys(("degrees", "rad2deg"), "x*(180/pi)")
    | dict.fromkeys(("positive", "conjugate"), "x")
)
"""Functions that stand for formulas in x, y and z. Stored certificates hold these very formulas."""

ARGUMENTS: Mapping[str, int] = MappingProxyType(
    {name: FUNCTIONS[op] for name, op in SPELLINGS.items()}
    | {name: len(set(re.findall(r"\b[xyz]\b", text))) for name, text in RECIPES.items()}
    | {"where": 3}
)
"""Every name that a formula may call, with its number of arguments."""
