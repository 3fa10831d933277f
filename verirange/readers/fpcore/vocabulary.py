"""The constants and operations of FPCore, in the words of a problem file."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction

CONSTANTS: Mapping[str, str] = {
    "E": "exp(1)",
    "LOG2E": "1/log(2)",
    "LOG10E": "1/log(10)",
    "LN2": "log(2)",
    "LN10": "log(10)",
    "PI": "pi",
    "PI_2": "pi/2",
    "PI_4": "pi/4",
    "M_1_PI": "1/pi",
    "M_2_PI": "2/pi",
    "M_2_SQRTPI": "2/sqrt(pi)",
    "SQRT2": "sqrt(2)",
    "SQRT1_2": "sqrt(1/2)",
}

ARITHMETIC: Mapping[str, str] = {"+": "add", "-": "sub", "*": "mul", "/": "div"}

ARGUMENTS = "xyz"
_SAME_NAME = """
    sqrt cbrt exp exp2 expm1 log log2 log10 log1p sin cos tan asin acos atan
    sinh cosh tanh asinh acosh atanh erf erfc
"""
FORMULAS: Mapping[str, tuple[int, str]] = {
    **{name: (1, f"{name}(x)") for name in _SAME_NAME.split()},
    "fabs": (1, "abs(x)"),
    "cast": (1, "x"),
    "pow": (2, "x^y"),
    "hypot": (2, "hypot(x, y)"),
    "atan2": (2, "atan2(x, y)"),
    "fmax": (2, "max(x, y)"),
    "fmin": (2, "min(x, y)"),
    "fdim": (2, "max(x - y, 0)"),
    "copysign": (2, "where(y < 0, -abs(x), abs(x))"),
    "fma": (3, "x*y + z"),
}
"""How many arguments each takes, and its formula in them."""

ON_CONSTANTS: Mapping[str, tuple[int, Callable[..., Fraction | int]]] = {
    "floor": (1, math.floor),
    "ceil": (1, math.ceil),
    "trunc": (1, math.trunc),
    "round": (1, lambda x: math.trunc(x + Fraction(1 if x > 0 else -1, 2))),
    "nearbyint": (1, round),
    "fmod": (2, lambda x, y: x - y * math.trunc(x / y)),
    "remainder": (2, lambda x, y: x - y * round(x / y)),
}
"""These jump again and again, so they are taken only of exact numbers, such as a loop's counter."""

TESTS: Mapping[str, bool] = {"isfinite": True, "isinf": False, "isnan": False}
"""What each says of every real number."""

REFUSALS: Mapping[str, str] = {
    **dict.fromkeys(("INFINITY", "NAN"), "is no real number"),
    **dict.fromkeys(("isnormal", "signbit"), "is about floats, and a core is read over the reals"),
    **dict.fromkeys(("tgamma", "lgamma"), "is not among the functions that verirange has"),
    **dict.fromkeys(("tensor", "tensor*", "dim", "size"), "needs tensors, which are not read"),
}
