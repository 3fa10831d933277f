"""SymPy's expressions as terms. They are read over the reals: a complex value is undefined."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from typing import Any

import sympy
from attrs import Factory, define
from sympy.core.function import AppliedUndef

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.base.messages import quoted
from verirange.model.graph import Builder, Term
from verirange.readers.formulas import refusals
from verirange.readers.formulas.conditions import Condition, compared
from verirange.readers.formulas.numerals import exact
from verirange.readers.formulas.parser import Scope, called, filled, parse
from verirange.readers.formulas.vocabulary import ARGUMENTS

_CONSTANTS = {"Pi": "pi", "Exp1": "exp(1)", "GoldenRatio": "(1 + sqrt(5))/2"}
_FORMULAS: Mapping[str, str] = {
    "Abs": "abs(x)",
    "sinc": "sinc(x/pi)",
    "Heaviside": "heaviside(x, y)",
    "sec": "1/cos(x)",
    "csc": "1/sin(x)",
    "cot": "cos(x)/sin(x)",
    "sech": "1/cosh(x)",
    "csch": "1/sinh(x)",
    "coth": "1/tanh(x)",
    "asec": "acos(1/x)",
    "acsc": "asin(1/x)",
    "acot": "where(x == 0, pi/2, atan(1/x))",
    "im": "0*x",
    **dict.fromkeys(("re", "conjugate", "UnevaluatedExpr"), "x"),
}
"""By the name of SymPy's class, where that is not the function of this name in a formula."""

_REMEDIES: Mapping[str, str] = {
    **dict.fromkeys(("floor", "ceiling"), refusals.ROUNDING.format("")),
    **dict.fromkeys(("Mod", "frac"), refusals.REMAINDER.format("")),
    **dict.fromkeys(
        ("Derivative", "Integral", "Sum", "Product", "Limit", "Subs", "Determinant", "Trace"),
        "call .doit() first, to get a closed form",
    ),
    **dict.fromkeys(("Infinity", "NegativeInfinity", "ComplexInfinity"), "numbers must be finite"),
    "ImaginaryUnit": "make symbols real=True, and give both parts of .as_real_imag() as outputs",
    "Order": "call .removeO() first",
    "LambertW": "make it a variable w, with the constraint Eq(w*exp(w), x)",
    "DiracDelta": "it is no function; put 0 for it with .replace(DiracDelta, lambda *_: 0)",
}
_OTHERWISE = "write it with elementary functions, erf and Piecewise; .rewrite or .evalf may help"


@define
class Reader:
    """It remembers what it has read, so an expression costs only its distinct parts."""

    builder: Builder = Factory(Builder)
    known: dict[Any, Term | Condition] = Factory(dict)
    """At first, the inputs."""

    def term(self, value: object) -> Term:
        """Of an expression or a number."""
        if not isinstance(value, sympy.Basic):
            return self.builder.constant(exact(value))
        pending = [value]
        while value not in self.known:
            parts = _parts(pending[-1])
            if missing := [part for part in parts if part not in self.known]:
                pending += missing
            else:
                expression = pending.pop()
                self.known[expression] = self._made(expression, [self.known[x] for x in parts])
        return _number(self.known[value])

    def _made(self, expression: Any, args: Sequence[Any]) -> Term | Condition:
        name = type(expression).__name__
        if isinstance(expression, sympy.logic.boolalg.Boolean):
            return self._condition(expression, args)
        if name == "Piecewise":
            found = self._undefined()
            for value, condition in reversed([*zip(args[::2], args[1::2], strict=True)]):
                found = _condition(condition).choose(_number(value), found)
            return found
        terms = [_number(arg) for arg in args]
        match name:
            case _ if expression.is_Rational or expression.is_Float:
                return self.builder.constant(_value(expression))
            case "NaN":
                return self._undefined()
            case "Add":
                return reduce(_plus, terms)
            case "Mul":
                return _product(terms)
            case "Pow":
                return _power(*terms)
            case "Min" | "Max":
                return reduce(partial(called, name.lower()), terms)
            case "log" if len(terms) == 2:
                return filled("log(x)/log(y)", terms)
            case _ if name in _CONSTANTS:
                return parse(_CONSTANTS[name], Scope(self.builder))
        return filled(_FORMULAS[name], terms) if name in _FORMULAS else called(name, *terms)

    def _condition(self, expression: Any, args: Sequence[Any]) -> Condition:
        if expression.is_Relational:
            return compared(_number(args[0]), expression.rel_op, _number(args[1]))
        parts = [_condition(arg) for arg in args]
        match type(expression).__name__:
            case "And":
                return reduce(Condition.__and__, parts)
            case "Or":
                return reduce(Condition.__or__, parts)
            case "Xor":
                return reduce(Condition.__xor__, parts)
            case "Not":
                return ~parts[0]
            case "ITE":
                return Condition(parts[0].choose(parts[1].indicator, parts[2].indicator))
        return Condition(self.builder.constant(int(bool(expression))))

    def _undefined(self) -> Term:
        return self.builder.constant(0) / 0


_OTHERS = frozenset(
    ("Add", "Mul", "Pow", "Min", "Max", "Piecewise", "NaN", *_CONSTANTS, *_FORMULAS)
) | {"And", "Or", "Xor", "Not", "ITE", "BooleanTrue", "BooleanFalse"}


def _parts(expression: Any) -> Sequence[Any]:
    """What an expression that is no input is made of, unless it is refused."""
    kind = type(expression)
    if isinstance(expression, sympy.Symbol | sympy.Indexed | AppliedUndef):
        raise InputError(
            f"{quoted(str(expression))} has no limits: add it to the variables, or give it a value "
            "with .subs. Symbols of one name differ if their assumptions do"
        )
    name = kind.__name__
    plain = expression.is_Rational or expression.is_Float or expression.is_Relational
    if not (
        kind.__module__.startswith("sympy.") and (plain or name in _OTHERS or name in ARGUMENTS)
    ):
        raise InputError(f"{name} cannot be read: {_REMEDIES.get(name, _OTHERWISE)}")
    args: Sequence[Any] = expression.args
    return [part for piece in args for part in piece.args] if name == "Piecewise" else args


def _number(value: Term | Condition) -> Term:
    if isinstance(value, Condition):
        raise InputError(
            "a comparison is not a number: give it as a constraint, or write "
            "Piecewise((1, x > 0), (0, True))"
        )
    return value


def _condition(value: Term | Condition) -> Condition:
    if isinstance(value, Term):
        raise InputError("a condition must be made of comparisons, such as x > 0")
    return value


def _value(number: Any) -> Fraction:
    """A Float is the binary number that it is."""
    if number.is_Float:
        if abs(number._mpf_[2]) > quotas.CONSTANT_BITS:
            raise InputError(f"an exact constant may have at most {quotas.CONSTANT_BITS:,} bits")
        number = sympy.Rational(number)
    return exact(Fraction(int(number.p), int(number.q)))


def _plus(a: Term, b: Term) -> Term:
    """SymPy has no differences, quotients or roots. These three put them back."""
    builder = a.builder
    return a - builder.arguments(b)[0] if builder.node(b).op == "neg" else a + b


def _product(factors: Sequence[Term]) -> Term:
    builder = factors[0].builder
    found, divisors = builder.constant(1), list[Term]()
    for factor in factors:
        args, value = builder.arguments(factor), builder.rational(factor)
        if value is not None and abs(value.numerator) == 1:
            divisors.append(builder.constant(value.denominator))
        elif value is not None:
            found = found * abs(value)
        elif builder.node(factor).op == "div" and builder.rational(args[0]) == 1:
            divisors.append(args[1])
        else:
            found = found * factor
    negative = sum((builder.rational(factor) or 0) < 0 for factor in factors) % 2
    found = reduce(Term.__truediv__, divisors, found)
    return -found if negative else found


def _power(base: Term, exponent: Term) -> Term:
    value = base.builder.rational(exponent)
    if value is None:
        return base**exponent
    power = base.apply("sqrt") if abs(value) == Fraction(1, 2) else base ** abs(value)
    return 1 / power if value < 0 else power
