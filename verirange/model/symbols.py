"""The stand-ins for numbers and arrays on which NumPy code runs while it is traced."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NoReturn

import numpy as np
from attrs import frozen

from verirange.errors import InputError
from verirange.model.formula import EQUALITY, Scope, parse
from verirange.model.graph import Builder, Term
from verirange.model.numerals import exact
from verirange.model.primitives import FUNCTIONS
from verirange.model.vocabulary import RECIPES, SPELLINGS

STACK = (
    "build arrays of traced values with np.stack([x, y, 1.0]) rather than np.array([...]), "
    "so that NumPy lets verirange handle them"
)
IN_PLACE = (
    "an array of floats cannot hold traced values: write a = a + b for a += b, "
    "or create the array with dtype=object"
)
_BRANCH = (
    "a traced value cannot decide a branch (if, and, or, a <= x <= b, np.where, sorting, the "
    "built-in max and min). Write np.maximum(x, y), np.minimum(x, y), np.clip or abs(x), and give "
    f"conditions as constraints, joined with &. If you already do, {STACK}"
)
_FLOAT = (
    "a traced value is not one number, so float(x), int(x) and math.sin(x) cannot take it: write "
    "np.sin(x) and so on, and use x itself. An array that it is stored in needs dtype=object"
)
_OPERATIONS = dict(
    SPELLINGS, add="add", subtract="sub", multiply="mul", divide="div", negative="neg", power="pow"
)
_NEUTRAL = {"max": -math.inf, "min": math.inf}
_COMPARISONS = ("less_equal", "greater_equal", "less", "greater")


@frozen(eq=False)
class Inequality:
    """What comparing traced values gives: g ≤ 0, or g < 0 if strict, for each term g."""

    terms: tuple[Term, ...]
    strict: bool = False

    def __and__(self, other: object) -> Inequality:
        if not isinstance(other, Inequality):
            return NotImplemented
        return Inequality(self.terms + other.terms, self.strict or other.strict)

    def __bool__(self) -> NoReturn:
        raise InputError(_BRANCH)


def term_of(value: object, builder: Builder) -> Term:
    """The term of a symbol or a number."""
    if isinstance(value, Inequality):
        raise InputError(f"a comparison is not a number: {_BRANCH}")
    if not isinstance(value, Symbol):
        return builder.constant(exact(value))
    if value.term.builder is not builder:
        raise InputError("a traced value was kept from another call of Problem.trace")
    return value.term


def _operate(builder: Builder, name: str, *operands: object) -> Symbol | Inequality:
    """NumPy's function of this name, on symbols and numbers."""
    if name == "clip":
        value, lo, hi = operands
        return _operate(builder, "minimum", _operate(builder, "maximum", value, lo), hi)
    if (op := _OPERATIONS.get(name)) in _NEUTRAL:
        kept = [x for x in operands if not (isinstance(x, float) and x == _NEUTRAL[op])]
        if len(kept) == 1:
            return Symbol(term_of(kept[0], builder))
    terms = [term_of(operand, builder) for operand in operands]
    if op:
        return Symbol(builder.apply(op, *terms))
    if name in RECIPES:
        return Symbol(parse(RECIPES[name], Scope(builder, dict(zip("xy", terms, strict=False)))))
    if name in _COMPARISONS:
        smaller, larger = terms if name.startswith("less") else terms[::-1]
        return Inequality((smaller - larger,), strict=not name.endswith("equal"))
    if name in ("equal", "not_equal"):
        raise InputError(f"traced values cannot be tested with == or !=, and {EQUALITY}")
    raise InputError(f"np.{name} cannot be traced; use + - * / ** and {', '.join(FUNCTIONS)}")


def _untraced(value: Any) -> Any:
    """An operand in a form that NumPy does not hand back to this module."""
    return np.asarray(value, dtype=object) if isinstance(value, Symbol | SymbolArray) else value


def _traced(value: Any) -> Any:
    """A result in a form that NumPy hands to this module again."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(SymbolArray)
    return type(value)(map(_traced, value)) if type(value) in (list, tuple) else value


def _ufunc(_: object, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    """NumPy's __array_ufunc__ protocol, element by element."""
    operands = [np.asarray(value, dtype=object) for value in inputs]
    options.pop("dtype", None)
    if out := options.get("out"):
        if any(array.dtype != object for array in out):
            raise InputError(IN_PLACE)
        options["out"] = tuple(map(_untraced, out))
    if ufunc.signature is None:  # matmul and its kin already work on objects
        symbol = next((x for array in operands for x in array.flat if isinstance(x, Symbol)), None)
        element: Callable[..., object] = (
            ufunc if symbol is None else partial(_operate, symbol.term.builder, ufunc.__name__)
        )
        ufunc = np.frompyfunc(element, ufunc.nin, 1, identity=ufunc.identity)
    return _traced(getattr(ufunc, method)(*operands, **options))


def _function(
    self: object, func: Callable[..., Any], types: Iterable[type], args: Any, kwargs: Any
) -> Any:
    """NumPy's __array_function__ protocol: its own code runs, and the result stays traced."""
    if func is np.linalg.norm and args and np.ndim(args[0]) == 1:
        order = args[1] if len(args) > 1 else kwargs.get("ord")
        if order == math.inf:  # NumPy's own code for these needs an array of floats
            return np.abs(args[0]).max()
        if order is not None and order > 2:
            return (np.abs(args[0]) ** order).sum() ** (1 / exact(order))
    args = [_untraced(x).view(SymbolArray) if isinstance(x, Symbol) else x for x in args]
    return _traced(np.empty(0).__array_function__(func, (np.ndarray,), tuple(args), kwargs))


class SymbolArray(np.ndarray[Any, np.dtype[np.object_]]):
    """An object array on which every ufunc that can be traced works, with numbers mixed in."""

    __array_ufunc__ = _ufunc
    __array_function__ = _function


def _operator(ufunc: np.ufunc, *, reflected: bool = False) -> Callable[..., Any]:
    def method(self: Symbol, *others: object) -> Any:
        operands = (*others, self) if reflected else (self, *others)
        if others and isinstance(others[0], np.ndarray | list | tuple):
            return ufunc(*operands)
        return _operate(self.term.builder, ufunc.__name__, *operands)

    return method


def _operators(ufunc: np.ufunc) -> tuple[Callable[..., Any], Callable[..., Any]]:
    return _operator(ufunc), _operator(ufunc, reflected=True)


@frozen(eq=False, repr=False)
class Symbol:
    """A real number that depends on the inputs, and records what is computed from it."""

    term: Term

    __array_ufunc__ = _ufunc
    __array_function__ = _function

    __add__, __radd__ = _operators(np.add)
    __sub__, __rsub__ = _operators(np.subtract)
    __mul__, __rmul__ = _operators(np.multiply)
    __truediv__, __rtruediv__ = _operators(np.divide)
    __floordiv__, __rfloordiv__ = _operators(np.floor_divide)
    __mod__, __rmod__ = _operators(np.remainder)
    __pow__, __rpow__ = _operators(np.power)
    __le__, __ge__ = _operators(np.less_equal)
    __lt__, __gt__ = _operators(np.less)
    __eq__ = __ne__ = _operator(np.equal)
    __neg__ = _operator(np.negative)
    __pos__ = _operator(np.positive)
    __abs__ = _operator(np.absolute)
    __hash__ = object.__hash__

    def __getattr__(self, name: str) -> Callable[..., Symbol | Inequality]:
        """On a plain object array, np.sin calls the method `sin` of each element."""
        if name not in SPELLINGS and name not in RECIPES:
            raise AttributeError(f"a traced value has no attribute {name!r}")
        return partial(_operate, self.term.builder, name, self)

    def __deepcopy__(self, _: object) -> Symbol:
        return self

    def __bool__(self) -> NoReturn:
        raise InputError(_BRANCH)

    def __float__(self, *_: object) -> NoReturn:
        raise InputError(_FLOAT)

    __int__ = __index__ = __round__ = __trunc__ = __float__

    def __repr__(self) -> str:
        return "<traced value>"
