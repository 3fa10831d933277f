"""The stand-ins for numbers and arrays on which NumPy code runs while it is traced."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NoReturn, cast

import numpy as np
from attrs import frozen

from verirange.base.errors import InputError
from verirange.floats import nearest
from verirange.model.graph import Builder, Term
from verirange.model.primitives import FUNCTIONS
from verirange.readers.formulas.numerals import exact
from verirange.readers.formulas.parser import Scope, parse
from verirange.readers.formulas.vocabulary import RECIPES, SPELLINGS
from verirange.readers.tracing.places import is_users
from verirange.readers.tracing.tape import Tape

STACK = (
    "build arrays of traced values with np.stack([x, y, 1.0]) rather than np.array([...]), "
    "so that NumPy lets verirange handle them"
)
IN_PLACE = (
    "an array of floats cannot hold traced values: write a = a + b for a += b, "
    "or create the array with dtype=object"
)
ONLY_CONSTRAINTS = "a comparison can only be a constraint, and only & joins comparisons"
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
_LOGICAL = ("logical_and", "logical_or", "logical_xor")
_POWERS = ("power", "pow", "float_power")


def _tape(term: Term) -> Tape:
    return cast(Tape, term.builder)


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
        _tape(self.terms[0]).refuse(_BRANCH)

    def _refuse(self, *_: object) -> NoReturn:
        _tape(self.terms[0]).refuse(f"a comparison is not a number: {ONLY_CONSTRAINTS}")

    __eq__ = __ne__ = __or__ = __ror__ = __xor__ = __rxor__ = __invert__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _refuse
    __int__ = __index__ = __float__ = _refuse
    __hash__ = object.__hash__


def _symbols(values: Iterable[object]) -> Iterator[Symbol]:
    """The symbols among some arguments."""
    for value in values:
        if isinstance(value, Symbol):
            yield value
        elif isinstance(value, list | tuple):
            yield from _symbols(value)
        elif isinstance(value, np.ndarray) and value.dtype == object:
            yield from _symbols(np.asarray(value).flat)


def _tape_among(values: Iterable[object]) -> Tape | None:
    return next((_tape(symbol.term) for symbol in _symbols(values)), None)


def term_of(value: object, builder: Builder) -> Term:
    """The term of a symbol or a number."""
    if isinstance(value, Inequality):
        raise InputError(f"a comparison is not a number: {_BRANCH}")
    if not isinstance(value, Symbol):
        return builder.constant(exact(value))
    if value.term.builder is not builder:
        raise InputError("a traced value was kept from another call of Problem.trace")
    return value.term


def _operate(tape: Tape, name: str, *operands: object) -> Symbol | Inequality:
    """NumPy's function of this name, on symbols and numbers. The tape notes a refusal."""
    try:
        result = _operation(tape, name, *operands)
    except InputError as error:
        tape.note(error)
        raise
    if isinstance(result, Symbol) and _absorbs(tape, name, operands):
        for symbol in _symbols(operands):
            tape.absorb("pow" if name in _POWERS else name, symbol.term, result.term)
    return result


def _absorbs(tape: Tape, name: str, operands: Iterable[object]) -> bool:
    """Whether floats give a number here when an operand is NaN."""
    if name in _POWERS:
        base, exponent = (tape.rational(term_of(operand, tape)) for operand in operands)
        return base == 1 or exponent == 0
    return name in ("fmax", "fmin")


def _operation(tape: Tape, name: str, *operands: object) -> Symbol | Inequality:
    if name == "clip":
        value, lo, hi = operands
        return _operation(tape, "minimum", _operation(tape, "maximum", value, lo), hi)
    for operand in operands:
        if isinstance(operand, np.floating):
            tape.meet(operand.dtype)
    if (op := _OPERATIONS.get(name)) in _NEUTRAL:
        kept = [x for x in operands if not (isinstance(x, float) and x == _NEUTRAL[op])]
        if len(kept) == 1:
            return Symbol(term_of(kept[0], tape))
    terms = [term_of(operand, tape) for operand in operands]
    if op:
        return Symbol(tape.apply(op, *terms))
    if name in RECIPES:
        return Symbol(parse(RECIPES[name], Scope(tape, dict(zip("xy", terms, strict=False)))))
    if name in _COMPARISONS:
        smaller, larger = terms if name.startswith("less") else terms[::-1]
        return Inequality((smaller - larger,), strict=not name.endswith("equal"))
    if name == "equal":
        return Inequality((terms[0] - terms[1], terms[1] - terms[0]))
    if name == "not_equal":
        raise InputError("traced values cannot be tested with !=; a constraint uses <=, >= or ==")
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
    indices = 1 if method in ("at", "reduceat") else None
    operands = [x if i == indices else np.asarray(x, dtype=object) for i, x in enumerate(inputs)]
    found = _tape_among(operands)
    tape = found or Tape()
    for value in inputs:
        if isinstance(value, np.ndarray | np.generic):
            tape.meet(value.dtype)
    if found and ufunc.__name__ in _LOGICAL:
        tape.refuse(_BRANCH)
    written = inputs[:1] if method == "at" else options.get("out", ())
    if not all(isinstance(array, np.ndarray) and array.dtype == object for array in written):
        tape.refuse(IN_PLACE)
    options = _for_objects(ufunc, method, options, tape)
    elementwise = ufunc
    if ufunc.signature is None:  # matmul and its kin already work on objects
        element = partial(_operate, tape, ufunc.__name__) if found else partial(_on_numbers, ufunc)
        elementwise = np.frompyfunc(element, ufunc.nin, 1, identity=ufunc.identity)
    result = _traced(getattr(elementwise, method)(*operands, **options))
    if ufunc is np.hypot and method == "reduce" and "initial" not in options:
        # Floats start from hypot(0, x), and objects from x. A second element hides the difference.
        alone = np.size(result) == operands[0].size
        return np.abs(result, out=options.get("out")) if alone else result
    return result


def _on_numbers(ufunc: np.ufunc, *numbers: object) -> object:
    """np.full_like(q, 2) holds ints when q is traced, and floats when it is not."""
    return ufunc(*(float(x) if type(x) is int and nearest(x) == x else x for x in numbers))


def _for_objects(
    ufunc: np.ufunc, method: str, options: dict[str, Any], tape: Tape
) -> dict[str, Any]:
    """A ufunc's options, such that they do to objects what they would do to floats."""
    options = {name: _untraced(x) if name == "where" else x for name, x in options.items()}
    if "signature" in options:
        tape.refuse(f"np.{ufunc.__name__} cannot be traced with a signature; leave it out")
    if (asked := options.pop("dtype", None)) is not None:
        dtype = np.dtype(asked)
        decides = ufunc.__name__ in (*_COMPARISONS, *_LOGICAL, "equal", "not_equal")
        if dtype.kind not in ("bO" if decides else "fO"):
            tape.refuse(
                f"dtype={dtype} cannot be traced, since traced values are real numbers and stay "
                "so; leave it out, or write dtype=float"
            )
        tape.meet(dtype)
    if "out" in options:
        options["out"] = tuple(map(_untraced, options["out"]))
    if options.get("where", True) is not True:
        options["where"] = np.asarray(options["where"], dtype=bool)
        if method == "reduce" and ufunc.identity is not None:
            options.setdefault("initial", ufunc.identity)
    return options


def _function(
    self: object, func: Callable[..., Any], types: Iterable[type], args: Any, kwargs: Any
) -> Any:
    """NumPy's __array_function__ protocol: its own code runs, and the result stays traced."""
    given = [*args, *kwargs.values()]
    if func is np.nan_to_num:
        for symbol in _symbols(args[:1] or [kwargs["x"]]):
            _tape(symbol.term).absorb("nan_to_num", symbol.term, symbol.term)
    if func is np.linalg.norm and args and np.ndim(args[0]) == 1:
        norm = _vector_norm(*args, **kwargs)
        if norm is not None:
            return norm
    args = [_untraced(x).view(SymbolArray) if isinstance(x, Symbol) else x for x in args]
    try:
        return _traced(np.empty(0).__array_function__(func, (np.ndarray,), tuple(args), kwargs))
    except (TypeError, AttributeError, np.linalg.LinAlgError) as error:
        # NumPy's own code catches some of these, and then takes another way to the same result.
        caller = getattr(inspect.currentframe(), "f_back", None)
        if caller and is_users(caller) and (tape := _tape_among(given)):
            tape.note(error)
        raise


def _vector_norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    """The norms for which NumPy's own code needs an array of floats, and None for the others."""
    if ord == math.inf:
        return np.abs(x).max(axis, keepdims=keepdims)
    if ord is not None and ord > 2:
        return (np.abs(x) ** ord).sum(axis, keepdims=keepdims) ** (1 / exact(ord))
    return None


class SymbolArray(np.ndarray[Any, np.dtype[np.object_]]):
    """An object array on which every ufunc that can be traced works, with numbers mixed in."""

    __array_ufunc__ = _ufunc
    __array_function__ = _function


def _operator(ufunc: np.ufunc, *, reflected: bool = False) -> Callable[..., Any]:
    def method(self: Symbol, *others: object) -> Any:
        operands = (*others, self) if reflected else (self, *others)
        if others and isinstance(others[0], np.ndarray | list | tuple):
            return ufunc(*operands)
        return _operate(_tape(self.term), ufunc.__name__, *operands)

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
    __eq__ = _operator(np.equal)
    __ne__ = _operator(np.not_equal)
    __neg__ = _operator(np.negative)
    __pos__ = _operator(np.positive)
    __abs__ = _operator(np.absolute)
    __hash__ = object.__hash__

    def __getattr__(self, name: str) -> Callable[..., Symbol | Inequality]:
        """On a plain object array, np.sin calls the method `sin` of each element."""
        if name in ("max", "min"):  # as on NumPy's floats, where the argument is an axis
            return partial(getattr(np, name), self)
        if name in SPELLINGS or name in RECIPES:
            return partial(_operate, _tape(self.term), name, self)
        raise AttributeError(f"a traced value has no attribute {name!r}")

    @property
    def real(self) -> Symbol:
        return self

    @property
    def imag(self) -> float:
        return 0.0

    def __deepcopy__(self, _: object) -> Symbol:
        return self

    def __bool__(self) -> NoReturn:
        _tape(self.term).refuse(_BRANCH)

    def __float__(self, *_: object) -> NoReturn:
        _tape(self.term).refuse(_FLOAT)

    __int__ = __index__ = __round__ = __trunc__ = __divmod__ = __rdivmod__ = __float__
    is_integer = as_integer_ratio = hex = __float__

    def __repr__(self) -> str:
        return "<traced value>"
