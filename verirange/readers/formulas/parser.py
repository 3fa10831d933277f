"""The parser of formulas and inequalities. It executes nothing, and does not recurse."""

from collections.abc import Mapping
from functools import partial, reduce
from itertools import pairwise

from attrs import Factory, define

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.base.messages import advice, caret, quoted
from verirange.model.graph import Builder, Node, Term, bits
from verirange.model.names import PI, canonical
from verirange.model.primitives import FUNCTIONS
from verirange.readers.formulas.numerals import decimal
from verirange.readers.formulas.tokens import Token, tokens
from verirange.readers.formulas.vocabulary import JUMPS, RECIPES, SPELLINGS

STRICT = "a constraint cannot be strict, since domains are closed: write <= or >="
DECIMAL_COMMA = "write decimals with a point (1.5, not 1,5) and no thousands separator"

_OPERATORS = {"+": "add", "-": "sub", "*": "mul", "/": "div", "^": "pow"}
_PRECEDENCE = {"add": 1, "sub": 1, "mul": 2, "div": 2, "neg": 3, "pow": 4}
_COMPARISONS = {"<=": "", ">=": "", "<": STRICT, ">": STRICT, "=": "", "==": ""}
_HINTS = {
    ",": DECIMAL_COMMA,
    "°": "angles are in radians; write 30*pi/180 for 30°",
    "√": "write sqrt(x)",
    "|": "write abs(x)",
    "%": "there is no remainder operator; for a percentage, divide by 100",
    "=<": "write <=",
    "=>": "write >=",
    "!=": "a constraint uses <=, >= or ==",
    "e": "write exp(1) for Euler's number, and exp(x) for e^x",
    **dict.fromkeys("[]{}", "only round brackets group a formula"),
    **dict.fromkeys(("inf", "∞", "nan"), "numbers must be finite"),
}


@define
class Scope:
    """The names that formulas may use, by their canonical spelling."""

    builder: Builder = Factory(Builder)
    terms: dict[str, Term] = Factory(dict)
    withheld: Mapping[str, str] = Factory(dict)
    """For names that exist but are not among the terms, why they cannot be used."""
    constant_bits: int = 0
    """The size of the numbers read so far."""


def parse(formula: str, scope: Scope) -> Term:
    """The value of a formula."""
    (term,), _ = _Parser(formula, scope, comparing=False).run()
    return term


def parse_inequality(formula: str, scope: Scope) -> list[Term]:
    """A term g, meaning g ≤ 0, for each link of an inequality such as 0 <= x + y <= 1.

    An equality is two links, one each way.
    """
    sides, signs = _Parser(formula, scope, comparing=True).run()
    if not signs:
        raise InputError(f"{quoted(formula)} compares nothing: a constraint needs <= or >=, or ==")
    terms = []
    for (a, b), sign in zip(pairwise(sides), signs, strict=True):
        if sign != ">=":
            terms.append(a - b)
        if sign != "<=":
            terms.append(b - a)
    return terms


@define
class _Pending:
    """An operator, a function or a "(" that waits for its operands."""

    op: str
    position: int
    depth: int
    commas: list[int] = Factory(list)
    """The positions of a function's commas."""


@define
class _Parser:
    """Dijkstra's shunting yard."""

    formula: str
    scope: Scope
    comparing: bool
    values: list[Term] = Factory(list)
    pending: list[_Pending] = Factory(list)
    comparisons: list[str] = Factory(list)
    position: int = 0
    """Where an error would be."""

    def run(self) -> tuple[list[Term], list[str]]:
        complete, previous = False, Token("start", "", 0)
        try:
            for token in tokens(self.formula):
                self.position = token.position
                complete = self.operator(token, previous) if complete else self.operand(token)
                previous = token
        except InputError as error:
            mark = caret(self.formula, self.position)
            raise InputError(f"column {self.position + 1}: {error}{mark}") from None
        return self.values, self.comparisons

    def operand(self, token: Token) -> bool:
        """Reads a token where a value starts, and tells whether it completes that value."""
        match token.kind, token.text:
            case "number", numeral:
                self.values.append(self.number(numeral))
            case "name", name:
                self.values.append(self.named(canonical(name)))
            case "call", name:
                self.push(self.function(canonical(name)))
            case "sign", "(":
                self.push("(")
            case "sign", "-":
                self.push("neg")
            case "end", _:
                raise InputError("the formula ends where a value should come")
            case _ if token.text != "+":
                raise _unexpected(token, "a number, a name or '(' should come here")
        return token.kind in ("number", "name")

    def operator(self, token: Token, previous: Token) -> bool:
        """Reads a token that follows a value, and tells whether a value is complete after it."""
        kind, text, _ = token
        if previous.kind == "superscript" and (kind == "superscript" or text == "^"):
            raise InputError("a power of a superscript is ambiguous; add brackets")
        if kind == "superscript":
            self.values[-1] **= self.scope.builder.constant(decimal(text))
        elif text in _OPERATORS:
            if text != "^":
                self.settle(_PRECEDENCE[_OPERATORS[text]])
            self.push(_OPERATORS[text])
        elif text == ")":
            self.close()
        elif text == "," and (call := self.settle()) and call.op in FUNCTIONS:
            call.commas.append(token.position)
        elif text in _COMPARISONS:
            self.compare(text)
        elif kind == "end":
            if bracket := self.settle():
                self.position = bracket.position
                raise InputError("this bracket is never closed")
        elif kind != "sign" or text == "(":
            raise InputError(f"an operator is missing before {quoted(text)}; write 2*x, not 2x")
        else:
            raise _unexpected(token, "an operator (+ - * / ^) should come here")
        return kind == "superscript" or text == ")"

    def number(self, numeral: str) -> Term:
        if numeral[0] == "0" and numeral[1:2].isdigit():
            raise InputError(f"a number cannot have a leading zero; {DECIMAL_COMMA}")
        value = decimal(numeral)
        self.scope.constant_bits += bits(value)
        if self.scope.constant_bits > 8 * quotas.FILE_BYTES:
            raise InputError("the exact numbers together take more room than a file may have")
        return self.scope.builder.constant(value)

    def named(self, name: str) -> Term:
        if name in PI:
            return self.scope.builder.copy(Node("pi"), ())
        if name in self.scope.terms:
            return self.scope.terms[name]
        if name in self.scope.withheld:
            raise InputError(self.scope.withheld[name])
        if name in SPELLINGS:
            raise InputError(f"{name!r} is a function; write {name}(x), or {name}(x)^2")
        hint = _HINTS.get(name) or advice(name, ["pi", *self.scope.terms])
        raise InputError(f"unknown name {quoted(name)}; {hint}")

    def function(self, name: str) -> str:
        if name in SPELLINGS:
            return SPELLINGS[name]
        if name in self.scope.terms or name in PI:
            raise InputError(f"{name!r} is no function; to multiply, write {name}*(…)")
        hint = f"write it as {RECIPES[name]}" if name in RECIPES else advice(name, FUNCTIONS)
        if name in JUMPS:
            hint = "a function that jumps is not offered; use abs, min and max, or a constraint"
        raise InputError(f"unknown function {quoted(name)}; {hint}")

    def push(self, op: str) -> None:
        nests = op == "pow" or op not in _PRECEDENCE
        depth = (self.pending[-1].depth if self.pending else 0) + nests
        if depth > quotas.NESTING:
            raise InputError(
                f"brackets, calls and powers may nest at most {quotas.NESTING} deep; "
                "name parts of the formula in [let]"
            )
        self.pending.append(_Pending(op, self.position, depth))

    def settle(self, precedence: int = 1) -> _Pending | None:
        """Applies the operators that bind at least so tightly, and gives what waits below them."""
        while self.pending and _PRECEDENCE.get(self.pending[-1].op, 0) >= precedence:
            op = self.pending.pop().op
            count = 1 if op == "neg" else 2
            self.values[-count:] = [self.scope.builder.apply(op, *self.values[-count:])]
        return self.pending[-1] if self.pending else None

    def close(self) -> None:
        if not (call := self.settle()):
            raise InputError("this bracket was never opened")
        self.pending.pop()
        if call.op == "(":
            return
        self.position, count, arity = call.position, len(call.commas) + 1, FUNCTIONS[call.op]
        variadic = call.op in ("min", "max")
        around = [self.formula[comma - 1 : comma + 2] for comma in call.commas]
        decimal_comma = any(text[::2].isdigit() for text in around)
        if count < arity or (count > arity and not variadic):
            wanted = f"{arity}{' or more' * variadic} argument{'s' * (arity > 1)}"
            hint = f"; {DECIMAL_COMMA}" * decimal_comma
            raise InputError(f"{call.op} takes {wanted}, not {count}{hint}")
        if decimal_comma and any(text[-1].isspace() for text in around):
            raise InputError(f"a comma is ambiguous: put a space after it, or {DECIMAL_COMMA}")
        apply, operands = partial(self.scope.builder.apply, call.op), self.values[-count:]
        self.values[-count:] = [reduce(apply, operands) if variadic else apply(*operands)]

    def compare(self, sign: str) -> None:
        if not self.comparing:
            raise InputError(f"unexpected {sign!r}; only [constraints] compare values")
        if refusal := _COMPARISONS[sign]:
            raise InputError(refusal)
        if self.settle():
            raise InputError("a comparison cannot be inside brackets")
        if len(self.comparisons) == quotas.OUTPUTS:
            raise InputError(f"a problem may have at most {quotas.OUTPUTS} outputs and constraints")
        self.comparisons.append(sign)


def _unexpected(token: Token, expectation: str) -> InputError:
    return InputError(f"unexpected {quoted(token.text)}; {_HINTS.get(token.text, expectation)}")
