"""Why some code cannot be traced, and what to write instead."""

import math
import re
from collections.abc import Mapping
from numbers import Rational
from types import FrameType

import numpy as np

from verirange.base.errors import InputError
from verirange.readers.formulas.refusals import (
    CHANCE,
    OFFERED,
    REMAINDER,
    REMAINDERS,
    ROUNDING,
    ROUNDINGS,
)
from verirange.readers.formulas.vocabulary import ARGUMENTS
from verirange.readers.tracing.places import FOREIGN, Place, module_of

STACK = (
    "build arrays of traced values with np.stack([x, y, 1.0]) rather than np.array([...]), "
    "so that NumPy lets verirange handle them"
)
IN_PLACE = (
    "an array of floats cannot hold traced values: write a = a + b for a += b, "
    "or create the array with dtype=object"
)
MATMUL = "the ufunc 'matmul' cannot put traced values in an array of floats: write T = T @ A"
NOT_A_NUMBER = (
    "a comparison is not a number: it can only be a constraint, or a condition as in "
    "np.where(x > 0, 1, 0); & and | join comparisons"
)
_IF = (
    "a traced value cannot decide a branch. Write np.where(x > 0, a, b) for `a if x > 0 else b`, "
    "or better np.maximum, np.minimum, np.clip or abs where one will do. Comparisons are joined "
    "with & and |, as in (a <= x) & (x <= b). To leave inputs out, give a constraint"
)
BRANCH = f"{_IF}. If you already do, {STACK}"
FLOAT = (
    "a traced value is not one number, so float(x) and math.sin(x) cannot take it: write "
    "np.sin(x) and so on, and use x itself. An array that it is stored in needs dtype=object"
)
INDEX = (
    "a traced value cannot be an index or a count. For a table write np.interp(x, xs, ys), and for "
    "a choice np.where(x < 1, a, b)"
)
BRACKETS = "& and | join comparisons, each in brackets: write (x > 0) & (y < 1)"
UNEQUAL = "a constraint cannot be tested with !=; it uses <=, >= or =="
EITHER = (
    "only & joins the comparisons of a constraint. For (a <= 0) | (b <= 0) write "
    "np.minimum(a, b) <= 0, and for ~ turn the comparison round"
)
NOT_FINITE = (
    "a branch of np.where must be a finite number. To leave inputs out, give a constraint; those "
    "at which a formula is undefined are left out anyway"
)
PRINTED = "a traced value has no digits to format; take the printing out, or use repr(x)"

MASK = "a traced value cannot pick items: write y = np.where(x > 0, a, y) for y[x > 0] = a"
_COMPLEX = "carry the real and the imaginary part: exp(1j*t) is the pair np.cos(t), np.sin(t)"
_SYMPY = (
    "give the expressions to Problem.from_sympy, or call sympy.lambdify(symbols, expression, "
    "'numpy') first, and trace what it returns"
)
_OF_MATH = {
    "fsum": "write sum(x)",
    "dist": "write np.linalg.norm(p - q)",
    "isclose": "write the comparison abs(x - y) <= 1e-9",
}
_PROSE = re.compile(r"""#.*|"[^"]*"|'[^']*'""")  # comments and strings
_ROOTS = "fsolve|root|root_scalar|brent[qh]|bisect|ridder|toms748|newton|fixed_point"

_BY_LINE: Mapping[str, Mapping[str, str]] = {
    BRANCH: {
        r"^while\b": "a traced value cannot decide a branch, or end a loop. Take a fixed number of "
        "turns, as in `for _ in range(5): x = np.where(x > 1, x/2, x)`",
        r"^assert\b": "a traced value cannot decide a branch, or an assert. Take it out; to leave "
        "inputs out, give a constraint",
        r"\b(if|elif|and|or|not)\b": _IF,
        r"(?<![\w.])(max|min)\(": "a traced value cannot decide a branch, as in the built-in max "
        "and min: write np.maximum(x, y) or np.minimum(x, y), or np.max(np.stack([x, y, z]))",
        r"[<>]=?[^<>&|,()]+[<>]": _IF,
        r"np\.array\(": f"a traced value cannot decide a branch inside NumPy: {STACK}",
    },
    FLOAT: {
        r"\bcmath\.": f"complex numbers cannot be traced: {_COMPLEX}",
        r"\brandom\.": f"chance cannot be traced: {CHANCE}",
        r"dtype\s*=\s*(float|np\.float)|astype\(": "an array of floats cannot hold traced values: "
        "leave out dtype=float or astype(float), or write dtype=object",
    },
}
"""A refusal that fits better, where the user's line shows more of what was meant."""

_BY_CALL: Mapping[str, str] = {
    rf"scipy\.optimize\..*\.({_ROOTS})": (
        "it is not needed. Make the unknown an argument with limits, and its residual a "
        "constraint. For y = fsolve(lambda y: y**3 + y - x, 0), write Problem.trace(lambda x, y: "
        "y, x=(0, 1), y=(-10, 10), constraints=lambda x, y: y**3 + y - x == 0)"
    ),
    r"scipy\.optimize\..*": (
        "it iterates on numbers. To bound a least value, trace the objective with its unknowns as "
        "arguments, and call verirange.bounds. Or make the unknowns arguments, and give the "
        "equations that they meet as constraints with =="
    ),
    r"scipy\.integrate\..*_ivp.*": (
        "it works on floats only. In place of solve_ivp(f, (t0, t1), y0, args=args).y[:, -1], "
        "write vr.flow(f, (t0, t1), y0, args=args), which stands for the exact solution"
    ),
    r"scipy\.integrate\..*_ode.*": (
        "it works on floats only. In place of odeint(f, y0, [t0, t1], args)[-1], write "
        "vr.flow(lambda t, y: f(y, t, *args), (t0, t1), y0), which stands for the exact solution"
    ),
    r"scipy\.integrate\..*_bvp.*": (
        "it works on floats only. Make the unknown starts variables, solve with vr.flow, and "
        "give the conditions at the other end as constraints"
    ),
    r"scipy\.integrate\..*": (
        "it works on floats only. Write a sum over fixed nodes, such as those of "
        "np.polynomial.legendre.leggauss. What is proved is then about that sum"
    ),
    r"scipy\.spatial\.transform\..*": (
        "it works on floats only. Write the rotation as a matrix: with c, s = np.cos(t), "
        "np.sin(t), the one about z is np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]]), and @ "
        "composes and applies them. A fixed rotation is r.as_matrix(). For a robot, see "
        "Problem.robot and Problem.from_dh"
    ),
    r"scipy\.interpolate\..*": (
        "it works on floats only. For straight lines between points write np.interp(x, xs, ys). "
        "For a curve write np.polyval(coefficients, x), with np.where between pieces"
    ),
    r"scipy\.stats\..*": (
        "it works on floats only. Write the formula: the normal distribution has the density "
        "np.exp(-x**2/2)/np.sqrt(2*np.pi), and scipy.special.ndtr(x) is its integral"
    ),
    r"(scipy|numpy)\.linalg\..*\.(solve|inv|det)": (
        "write np.linalg.solve, np.linalg.inv or np.linalg.det, with the whole name at the call"
    ),
    r"(scipy|numpy)\.linalg\..*": (
        "of linear algebra, only @ and np.linalg.solve, inv, det, norm and matrix_power can. Least "
        "squares is np.linalg.solve(A.T @ A, A.T @ b); write anything else out with + - * /"
    ),
    r"sympy\..*": _SYMPY,
    r"numpy\..*\.((arg)?(sort|partition)|arg(max|min)|median|percentile|quantile|unique)": (
        "an order is a branch. Use np.max and np.min, or np.where(x < y, a, b)"
    ),
    r"numpy\..*\.(searchsorted|digitize)": (
        "for a table write np.interp(x, xs, ys), or np.where(x < 1, a, b) for steps"
    ),
    r"numpy\..*\.(isclose|allclose)": _OF_MATH["isclose"],
    r"numpy\..*\.linspace": "write a + (b - a)*np.linspace(0, 1, n)",
    r"numpy\..*\.(interp|sinc)": STACK,
    r"numpy\..*\.(roots|\w*fft\w*)": f"it needs complex numbers; {_COMPLEX}",
    r"numpy\..*\.nan(?!_to_num)\w+": "it skips NaN. Use the function without nan in its name",
    r"numpy\..*vectorize\.__call__": "drop np.vectorize, and write np.where for each if",
    rf"({'|'.join(FOREIGN)})\..*": "write this step with + - * / ** and NumPy's functions",
}
"""By the full name of a library's function. The first that fits is taken."""


def for_function(name: str) -> str:
    """For a function of NumPy's or SciPy's that is not offered."""
    return f"{'np.' * hasattr(np, name)}{name} cannot be traced: {_without(name)}"


def _without(name: str) -> str:
    if name in ROUNDINGS:
        return ROUNDING.format("np.")
    if name in REMAINDERS:
        return REMAINDER.format("np.")
    if name in ("isnan", "isinf", "isfinite"):
        return "drop the test, since inputs at which a formula is undefined are left out anyway"
    return (
        f"write it with + - * / ** and the functions of NumPy and scipy.special that can; {OFFERED}"
    )


def for_operand(value: object) -> str | None:
    """For what is no real number, if its kind has a remedy."""
    if isinstance(value, complex | np.complexfloating):
        return f"expected a real number, not {value}; {_COMPLEX}"
    if type(value).__module__.startswith("sympy.") and not isinstance(value, Rational):
        return f"SymPy's expressions cannot be traced: {_SYMPY}"
    return None


def for_call(frame: FrameType) -> str | None:
    """For the function of a library that is running in this frame, if it has a remedy."""
    module, name = module_of(frame), frame.f_code.co_qualname
    remedy = next((x for key, x in _BY_CALL.items() if re.fullmatch(key, f"{module}.{name}")), None)
    [package] = re.findall(r"^(?:scipy\.spatial\.transform|scipy\.\w+|numpy\.linalg|\w+)", module)
    shown = f"this call to {package}" if re.search(r"\b_|<", name) else f"{package}.{name}"
    return remedy and f"{shown} cannot be traced: {remedy}"


def picks_items(error: Exception) -> bool:
    """Whether NumPy was given objects as indices."""
    signs = ("arrays used as indices", "valid indices")
    return isinstance(error, IndexError) and any(sign in str(error) for sign in signs)


def cause_of(error: Exception, place: Place) -> str:
    """For a refusal of ours, or an error that NumPy or Python raised on traced values."""
    text = str(error)
    if isinstance(error, InputError):
        code = _PROSE.sub("", place.code)
        better = [x for key, x in _BY_LINE.get(text, {}).items() if re.search(key, code)]
        return (text == FLOAT and _for_math(code)) or next(iter(better), text)
    if picks_items(error):
        return MASK
    if "Cannot cast ufunc 'matmul'" in text:
        return MATMUL
    if "Cannot cast ufunc" in text:
        hint = IN_PLACE
    elif "Cannot cast" in text:
        hint = "this NumPy function takes only numbers, so write it out with + - * / and ufuncs"
    elif "Inequality" in text:
        hint = NOT_A_NUMBER
    elif "ufunc" in text or "'float' object has no attribute" in text:
        hint = STACK
    else:
        return f"tracing failed with {type(error).__name__}: {error}"
    return f"this cannot be traced ({error}); {hint}"


def _for_math(code: str) -> str:
    """What to write for each function of the module math on a line."""
    names = dict.fromkeys(x for x in re.findall(r"\bmath\.(\w+)\(", code) if hasattr(math, x))
    for name in names:
        if name not in ARGUMENTS:
            return f"math.{name} cannot be traced: {_OF_MATH.get(name) or _without(name)}"
    libraries = {name: "np" if hasattr(np, name) else "scipy.special" for name in names}
    others = [f", {library}.{x} for math.{x}" for x, library in libraries.items() if x != "sin"]
    advice = f"math takes only floats: write np.sin(x) for math.sin(x){''.join(others)}"
    return advice if names else ""
