"""The stand-ins for numbers and arrays on which NumPy code runs while it is traced."""

from __future__ import annotations

import inspect
import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, cast

import numpy as np
from attrs import frozen

from verirange.base.errors import InputError
from verirange.floats import nearest
from verirange.model.graph import Builder, Term
from verirange.readers.formulas.conditions import Condition, compared
from verirange.readers.formulas.numerals import exact
from verirange.readers.formulas.parser import called
from verirange.readers.formulas.refusals import REMAINDERS, ROUNDINGS, STRICT
from verirange.readers.formulas.vocabulary import RECIPES, SPELLINGS
from verirange.readers.tracing import linear, piecewise, remedies
from verirange.readers.tracing.places import is_users
from verirange.readers.tracing.remedies import BRANCH, NOT_A_NUMBER
from verirange.readers.tracing.tape import Tape

LINEAR: Mapping[Callable[..., Any], Callable[..., Any]] = {
    np.linalg.det: linear.det,
    np.linalg.inv: linear.inv,
    np.linalg.solve: linear.solve,
}
_PIECEWISE: Mapping[Callable[..., Any], Callable[..., Any]] = {
    np.select: piecewise.select,
    np.piecewise: piecewise.piecewise,
}
_OPERATIONS = dict(
    SPELLINGS, add="add", subtract="sub", multiply="mul", divide="div", negative="neg", power="pow"
)
_NEUTRAL = {"max": -math.inf, "min": math.inf}
_COMPARISONS = {
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
    "equal": "==",
    "not_equal": "!=",
}
_CONNECTIVES: Mapping[str, Callable[..., Condition]] = {
    **dict.fromkeys(("logical_and", "bitwise_and"), operator.and_),
    **dict.fromkeys(("logical_or", "bitwise_or"), operator.or_),
    **dict.fromkeys(("logical_xor", "bitwise_xor"), operator.xor),
    **dict.fromkeys(("logical_not", "invert"), operator.invert),
}
_POWERS = ("power", "pow", "float_power")


def _tape(term: Term) -> Tape:
    return cast(Tape, term.builder)


def _symbols(values: Iterable[object]) -> Iterator[Symbol | Inequality]:
    """The traced values among some arguments."""
    for value in values:
        if isinstance(value, Symbol | Inequality):
            yield value
        elif isinstance(value, list | tuple):
            yield from _symbols(value)
        elif isinstance(value, np.ndarray) and value.dtype == object:
            yield from _symbols(np.asarray(value).flat)


def tape_among(values: Iterable[object]) -> Tape | None:
    return next((_tape(symbol.term) for symbol in _symbols(values)), None)


def term_of(value: object, builder: Builder) -> Term:
    """The term of a symbol or a number."""
    if isinstance(value, Inequality):
        raise InputError(NOT_A_NUMBER)
    if not isinstance(value, Symbol):
        if remedy := remedies.for_operand(value):
            raise InputError(remedy)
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
    if name in _CONNECTIVES:
        return _joined(tape, name, operands)
    if name == "where":
        return _chosen(tape, *operands)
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
    if not (op or name in RECIPES or name in _COMPARISONS):
        raise InputError(remedies.for_function(name))
    terms = [term_of(operand, tape) for operand in operands]
    if name in _COMPARISONS:
        return _comparison(terms[0], _COMPARISONS[name], terms[1])
    return Symbol(tape.apply(op, *terms) if op else called(name, *terms))


def _comparison(a: Term, sign: str, b: Term) -> Inequality:
    terms = [a - b] * (sign in ("<=", "==")) + [b - a] * (sign in (">=", "=="))
    unfit = "" if terms else remedies.UNEQUAL if sign == "!=" else STRICT
    return Inequality(compared(a, sign, b), tuple(terms), unfit)


def _joined(tape: Tape, name: str, operands: Sequence[object]) -> Inequality:
    if any(isinstance(operand, Symbol) for operand in operands):
        raise InputError(BRANCH if name.startswith("logical") else remedies.BRACKETS)
    parts = [_as_comparison(tape, operand) for operand in operands]
    condition = _CONNECTIVES[name](*(part.condition for part in parts))
    if _CONNECTIVES[name] is not operator.and_:
        return Inequality(condition, (), remedies.EITHER)
    left, right = parts
    return Inequality(condition, left.terms + right.terms, left.unfit or right.unfit)


def _as_comparison(tape: Tape, value: object) -> Inequality:
    """What NumPy would take it for. As a constraint, True needs no term, and False is 1 ≤ 0."""
    if isinstance(value, Inequality):
        term_of(Symbol(value.term), tape)
        return value
    if isinstance(value, Symbol):
        return _comparison(term_of(value, tape), "!=", tape.constant(0))
    terms = () if value else (tape.constant(1),)
    return Inequality(Condition(tape.constant(int(bool(value)))), terms)


def _chosen(tape: Tape, test: object, a: object, b: object) -> Symbol:
    if not isinstance(test, Symbol | Inequality):
        return Symbol(term_of(a if test else b, tape))
    if any(isinstance(x, float) and not math.isfinite(x) for x in (a, b)):
        raise InputError(remedies.NOT_FINITE)
    condition = _as_comparison(tape, test).condition
    result = condition.choose(term_of(a, tape), term_of(b, tape))
    tape.absorb("where", condition.indicator, result)
    return Symbol(result)


def _untraced(value: Any) -> Any:
    """An operand in a form that NumPy does not hand back to this module."""
    ours = isinstance(value, Symbol | Inequality | SymbolArray)
    return np.asarray(value, dtype=object) if ours else value


def handed_over(value: Any) -> Any:
    """An argument in a form that NumPy hands to this module, if it holds a traced value."""
    return np.asarray(value, dtype=object).view(SymbolArray) if tape_among([value]) else value


def _traced(value: Any) -> Any:
    """A result in a form that NumPy hands to this module again."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(SymbolArray)
    return type(value)(map(_traced, value)) if type(value) in (list, tuple) else value


def _ufunc(_: object, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    """NumPy's __array_ufunc__ protocol, element by element."""
    indices = 1 if method in ("at", "reduceat") else None
    operands = [x if i == indices else np.asarray(x, dtype=object) for i, x in enumerate(inputs)]
    found = tape_among(operands)
    tape = found or Tape()
    for value in inputs:
        if isinstance(value, np.ndarray | np.generic):
            tape.meet(value.dtype)
    if ufunc.__name__.startswith("logical") and Symbol in map(type, _symbols(operands)):
        tape.refuse(BRANCH)
    written = inputs[:1] if method == "at" else options.get("out", ())
    if not all(isinstance(array, np.ndarray) and array.dtype == object for array in written):
        tape.refuse(remedies.MATMUL if ufunc is np.matmul else remedies.IN_PLACE)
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
        decides = ufunc.__name__ in (*_COMPARISONS, *_CONNECTIVES)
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
    tape = tape_among(given)
    try:
        if tape and (own := _own_version(tape, func, given)):
            return _traced(own(*args, **kwargs))
        if func in LINEAR:  # no item is traced
            return func(*(np.asarray(x, dtype=np.float64) for x in args), **kwargs)
        args = [handed_over(x) if isinstance(x, Symbol | Inequality) else x for x in args]
        return _traced(np.empty(0).__array_function__(func, (np.ndarray,), tuple(args), kwargs))
    except (InputError, TypeError, AttributeError, np.linalg.LinAlgError) as error:
        # NumPy's own code catches some of these, and then takes another way to the same result.
        caller = getattr(inspect.currentframe(), "f_back", None)
        if tape and (isinstance(error, InputError) or (caller and is_users(caller))):
            tape.note(error)
        raise


def _own_version(
    tape: Tape, func: Callable[..., Any], args: Sequence[object]
) -> Callable[..., Any] | None:
    """What stands for a function whose code in NumPy needs numbers."""
    name = func.__name__
    if name in (*ROUNDINGS, *REMAINDERS):
        tape.refuse(remedies.for_function(name))
    if func is np.where and len(args) == 1:
        tape.refuse(remedies.MASK)
    if func is np.sinc or (func is np.where and len(args) == 3 and tape_among(args[:1])):
        return partial(_elementwise, partial(_operate, tape, name))
    if func in _PIECEWISE and Inequality in map(type, _symbols(args)):
        return _PIECEWISE[func]
    if func in LINEAR:
        return partial(_linear, tape, LINEAR[func])
    return piecewise.interp if func is np.interp else None


def _elementwise(f: Callable[..., object], *args: object, **named: object) -> Any:
    operands = [np.asarray(x, dtype=object) for x in (*args, *named.values())]
    return np.frompyfunc(f, len(operands), 1)(*operands)


def _linear(tape: Tape, f: Callable[..., Any], *args: object, **named: object) -> Any:
    """Plain numbers become symbols first, so that nothing is rounded."""
    lifted = partial(_elementwise, partial(_operate, tape, "positive"))
    arrays = [np.asarray(lifted(x), dtype=object) for x in args]
    others = {name: np.asarray(lifted(x), dtype=object) for name, x in named.items()}
    result = f(*arrays, **others)
    tape.mixed.update(x.term for x in _symbols([*arrays, *others.values(), result]))
    return result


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
    def method(self: Symbol | Inequality, *others: object) -> Any:
        operands = (*others, self) if reflected else (self, *others)
        if others and isinstance(others[0], np.ndarray | list | tuple):
            return ufunc(*operands)
        return _operate(_tape(self.term), ufunc.__name__, *operands)

    return method


def _operators(ufunc: np.ufunc) -> tuple[Callable[..., Any], Callable[..., Any]]:
    return _operator(ufunc), _operator(ufunc, reflected=True)


def _refusal(cause: str) -> Callable[..., Any]:
    return lambda self, *_: _tape(self.term).refuse(cause)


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
    __and__, __rand__ = _operators(np.bitwise_and)
    __or__, __ror__ = _operators(np.bitwise_or)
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
        if name in SPELLINGS or name in RECIPES or name in (*ROUNDINGS, *REMAINDERS):
            return partial(_operate, _tape(self.term), name, self)
        raise AttributeError(f"a traced value, like a Python float, has no attribute {name!r}")

    @property
    def real(self) -> Symbol:
        return self

    @property
    def imag(self) -> float:
        return 0.0

    def __deepcopy__(self, _: object) -> Symbol:
        return self

    __bool__ = _refusal(BRANCH)
    __float__ = is_integer = as_integer_ratio = hex = _refusal(remedies.FLOAT)
    __index__ = _refusal(remedies.INDEX)
    __int__ = __trunc__ = _refusal(remedies.for_function("int"))
    __round__ = _refusal(remedies.for_function("round"))
    __floor__ = _refusal(remedies.for_function("floor"))
    __ceil__ = _refusal(remedies.for_function("ceil"))
    __divmod__ = __rdivmod__ = _refusal(remedies.for_function("divmod"))
    __xor__ = __rxor__ = _refusal("in Python ^ is not a power: write x**2")

    def __format__(self, digits: str) -> str:
        return _tape(self.term).refuse(remedies.PRINTED) if digits else repr(self)

    def __repr__(self) -> str:
        return "<traced value>"


@frozen(eq=False, repr=False)
class Inequality:
    """What comparing traced values gives. As a constraint, it is g ≤ 0 for each term g."""

    condition: Condition
    terms: tuple[Term, ...]
    unfit: str = ""
    """Why it cannot be a constraint, if it cannot."""

    @property
    def term(self) -> Term:
        return self.condition.indicator

    __array_ufunc__ = _ufunc
    __array_function__ = _function

    __and__, __rand__ = _operators(np.bitwise_and)
    __or__, __ror__ = _operators(np.bitwise_or)
    __xor__, __rxor__ = _operators(np.bitwise_xor)
    __invert__ = _operator(np.invert)

    __bool__ = _refusal(BRANCH)
    __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = __neg__ = _refusal(NOT_A_NUMBER)
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _refusal(NOT_A_NUMBER)
    __int__ = __index__ = __float__ = astype = _refusal(NOT_A_NUMBER)
    __hash__ = object.__hash__

    def __repr__(self) -> str:
        return "<traced comparison>"
