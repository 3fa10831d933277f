"""What people write in a formula that cannot be taken, and what to write instead."""

import re
from collections.abc import Mapping
from types import MappingProxyType

from verirange.base.messages import quoted

STRICT = "a constraint cannot be strict, since domains are closed: write <= or >="
DECIMAL_COMMA = "write decimals with a point (1.5, not 1,5) and no thousands separator"
BRANCH = "a branch is written where(x > 0, a, b), which is a if x > 0, and else b"
NOT_A_NUMBER = "a comparison is not a number; write where(x > 0, 1, 0)"
NO_CONDITION = "where needs a comparison first, as in where(x > 0, a, b)"
BOTH = "give each condition a constraint of its own, or chain them as in 0 <= x <= 1"
EITHER = "for a <= 0 or b <= 0, write the one constraint min(a, b) <= 0"

DOTTED = "write a function by its name alone, as in sin(x), or after np., math. or scipy.special."
NO_ARRAYS = "a formula has no arrays: name each item, as in q0 and q1, or trace NumPy code"
OFFERED = (
    "there are sqrt, cbrt, hypot, exp, log and their kin, the circular and hyperbolic functions "
    "and their inverses, atan2, erf, erfc, sigmoid, sinc, abs, min, max, sign and where"
)

ROUNDING = (
    "rounding to whole numbers is not offered. Write a few steps as {0}where(x < 1, 0, 1). To "
    "allow for any rounding error, write x + e, with a new variable e from -1/2 to 1/2 (from -1 to "
    "0 for floor, and 0 to 1 for ceil)"
)
REMAINDER = (
    "a remainder is not offered. An angle needs no wrapping before sin or cos, and "
    "{0}arctan2({0}sin(t), {0}cos(t)) wraps it to (-pi, pi]. Otherwise write each period as in "
    "{0}where(x < p, x, x - p)"
)
"""These two take a prefix for the functions that they name."""

ROUNDINGS = ("floor", "ceil", "round", "around", "rint", "trunc", "fix", "int", "floor_divide")
REMAINDERS = ("mod", "fmod", "rem", "remainder", "divmod", "modf", "frac", "unwrap")

_NEGATION = "turn the comparison round: x <= 0 for not x > 0"
_FORMULAS = {
    **dict.fromkeys(("sgn", "signum"), "sign(x)"),
    **dict.fromkeys(("step", "unitstep"), "where(x >= 0, 1, 0)"),
    **dict.fromkeys(("clamp", "saturate", "sat"), "clip(x, lo, hi)"),
    **dict.fromkeys(("relu", "ramp"), "max(x, 0)"),
    **dict.fromkeys(("root", "nthroot"), "x^(1/n), or cbrt(x)"),
    **{name: f"1/{of}(x)" for name, of in (("sec", "cos"), ("csc", "sin"), ("sech", "cosh"))},
    **{name: f"{name[:-1]}(radians(x))" for name in ("sind", "cosd", "tand")},
    "cot": "cos(x)/sin(x)",
    "coth": "cosh(x)/sinh(x)",
    "lg": "log10(x) or log2(x)",
    "sqr": "x^2 or sqrt(x)",
    "logistic": "sigmoid(x)",
    "softplus": "log1p(exp(x))",
    "norm": "hypot(x, y, z)",
    "sum": "a + b + c",
    "prod": "a*b*c",
    "mean": "(a + b + c)/3",
    "dot": "a1*b1 + a2*b2",
    "float": "x",
}
_DYNAMICS = "a formula has no calculus: write the result out, or use Problem.from_sympy"
_COMPLEX = "complex numbers are not offered; give the real and the imaginary part each a formula"
CHANCE = "make the unknown quantity a variable, with limits"

UNKNOWN_FUNCTIONS: Mapping[str, str] = MappingProxyType(
    {name: f"write it as {formula}" for name, formula in _FORMULAS.items()}
    | dict.fromkeys(ROUNDINGS, ROUNDING.format(""))
    | dict.fromkeys(REMAINDERS, REMAINDER.format(""))
    | dict.fromkeys(("if", "iif", "ifelse", "piecewise", "select", "cond"), BRANCH)
    | dict.fromkeys(("diff", "derivative", "integrate", "integral"), _DYNAMICS)
    | dict.fromkeys(("rand", "random", "uniform", "normal"), CHANCE)
    | dict.fromkeys(("complex", "real", "imag", "re", "im", "conj"), _COMPLEX)
    | {"not": _NEGATION}
)
"""By the name in lower case."""

MISCOUNTED: Mapping[str, str] = MappingProxyType(
    {
        "log": "for the base b, write log(x)/log(b)",
        "heaviside": "the second is its value at 0",
        "where": "write where(x > 0, a, b), and put another where in b for more cases",
        **dict.fromkeys(("atan", "arctan"), "the angle of a point is atan2(y, x)"),
    }
)
"""For a function that is given too few arguments or too many."""

HINTS: Mapping[str, str] = MappingProxyType(
    {
        ",": DECIMAL_COMMA,
        "°": "angles are in radians; write 30deg for 30°",
        "√": "write sqrt(x)",
        "|": "write abs(x)",
        "%": f"for a percentage, divide by 100; {REMAINDER.format('')}",
        "//": ROUNDING.format(""),
        "=<": "write <=",
        "=>": "write >=",
        "<>": "write !=",
        "!=": "a constraint uses <=, >= or ==",
        "!": f"there is no factorial; for a negation, {_NEGATION}",
        ".": DOTTED,
        "'": _DYNAMICS,
        "in": "for x in [a, b], write a <= x <= b",
        "@": "a formula has no matrices: write each component, or trace NumPy code",
        ";": "an entry holds one formula; name its parts in [let]",
        "\\": "LaTeX is not read; write sin(x), pi and (a)/(b)",
        "±": "for a ± b, make a variable with the limits [a - b, a + b]",
        "e": "write exp(1) for Euler's number, and exp(x) for e^x",
        "mod": REMAINDER.format(""),
        **dict.fromkeys(("not", "~"), _NEGATION),
        **dict.fromkeys(("if", "then", "else", "?", ":"), BRANCH),
        **dict.fromkeys("[]", "only round brackets group a formula, and there are no arrays"),
        **dict.fromkeys("{}", "only round brackets group a formula"),
        **dict.fromkeys(("inf", "∞", "nan"), "numbers must be finite"),
    }
)
"""For a sign or a word that has no place where it stands."""


_DECIMAL = r"[\d._]++(?:[eE][+-]?\d++)?+"
_FOREIGN_NUMBERS = {
    rf"{_DECIMAL}(?:[ijIJ]|im)": f"is imaginary, and {_COMPLEX}",
    r"0(?:[xX][\da-fA-F_.]++(?:[pP][+-]?\d++)?|[bB][01_]++|[oO][0-7_]++)": (
        "is in another base; write it in decimal"
    ),
    r"[\d._]++[dD][+-]?\d++": "has Fortran's exponent; write it with e, as in 1e-3",
    r"\d*+\.\d*+(?:[eE][+-]?\d++)?+[fL]": "has C's suffix; leave it out, as every number is exact",
    r"\d{1,3}(?:\s\d{3})++": "has spaces between its digits; write 1000 or 1_000",
}


def for_number(text: str) -> str | None:
    """If a text starts with a number as another language writes it, what is wrong with that."""
    for pattern, cause in _FOREIGN_NUMBERS.items():
        if match := re.match(rf"{pattern}(?!\w)", text):
            return f"the number {quoted(match[0])} {cause}"
    return None


def for_joining(formula: str) -> str:
    """For a constraint that is made of several."""
    return EITHER if re.search(r"\||\bor\b", formula) else BOTH
