"""The parser of formulas and inequalities. It executes nothing, and does not recurse."""

import re
from collections.abc import Mapping, Sequence
from functools import partial, reduce
from itertools import pairwise

from attrs import Factory, define

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.base.messages import advice, caret, quoted
from verirange.model.graph import Builder, Term, bits
from verirange.model.names import PI, canonical
from verirange.readers.formulas import refusals
from verirange.readers.formulas.conditions import SIGNS, Condition, compared
from verirange.readers.formulas.degrees import DEGREES, radians
from verirange.readers.formulas.numerals import decimal
from verirange.readers.formulas.refusals import DECIMAL_COMMA, HINTS
from verirange.readers.formulas.tokens import Token, plain, tokens
from verirange.readers.formulas.vocabulary import ARGUMENTS, RECIPES, SPELLINGS

_OPERATORS = {"+": "add", "-": "sub", "*": "mul", "/": "div", "^": "pow"}
_CONNECTIVES = {"and": "and", "&": "and", "or": "or", "|": "or"}
_PRECEDENCE = (
    {"or": 1, "and": 2}
    | dict.fromkeys(SIGNS, 3)
    | {"add": 4, "sub": 4, "mul": 5, "div": 5, "neg": 6, "pow": 7}
)
_VARIADIC = ("min", "max", "hypot")
_KEYWORDS = ("if", "then", "else", "mod", "in")
_NUMBER_OVER = re.compile(r"(?<![\w.])[0-9.][0-9._eE]*+\s*+(?:/|\^|\*\*)\s*+$")
_LOOK_BACK = 40  # characters
_BRANCHING = re.compile(r"\bif\b|\?")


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


def filled(formula: str, operands: Sequence[Term]) -> Term:
    """The value of a formula in x, y and z, with these terms for them."""
    return parse(formula, Scope(operands[0].builder, dict(zip("xyz", operands, strict=False))))


def called(name: str, *operands: Term) -> Term:
    """A function of SPELLINGS or RECIPES on its arguments."""
    if name in SPELLINGS:
        return operands[0].apply(SPELLINGS[name], *operands[1:])
    return filled(RECIPES[name], operands)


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
    in_condition: bool
    """It stands in the first argument of a `where`."""
    commas: list[int] = Factory(list)
    """The positions of a function's commas."""


@define
class _Parser:
    """Dijkstra's shunting yard."""

    formula: str
    scope: Scope
    comparing: bool
    values: list[Term | Condition] = Factory(list)
    pending: list[_Pending] = Factory(list)
    comparisons: list[str] = Factory(list)
    opposites: dict[Term, Term] = Factory(dict)
    """Those of the angles so far, so that -45deg is the formula -pi/4."""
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
        return self.taken(len(self.values)), self.comparisons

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
            self.values.append(self.taken(1)[0] ** decimal(text))
        elif (kind, text) == ("name", DEGREES):
            self.values.append(self.angle(previous))
        elif text in _OPERATORS:
            if text != "^":
                self.settle(_PRECEDENCE[_OPERATORS[text]])
            self.push(_OPERATORS[text])
        elif text == ")":
            self.close()
        elif text == "," and (call := self.settle()) and call.op in ARGUMENTS:
            call.commas.append(token.position)
        elif text in (*SIGNS, "="):
            self.compare("==" if text == "=" else text)
        elif text in _CONNECTIVES:
            self.connect(token)
        elif kind == "end":
            if bracket := self.settle():
                self.position = bracket.position
                raise InputError("this bracket is never closed")
        elif text == "," and self.comparisons and self.formula[token.position + 1 :][:1] == " ":
            raise InputError(f"unexpected ','; {refusals.BOTH}")
        elif text in _KEYWORDS or (kind == "sign" and text != "("):
            raise _unexpected(token, "an operator (+ - * / ^) should come here")
        elif previous.kind == "number" and (cause := self.foreign_number(previous, token)):
            self.position = previous.position
            raise InputError(cause)
        else:
            hint = "write 2*x, not 2x" + ", and leave units out" * (previous.kind == "number")
            raise InputError(f"an operator is missing before {quoted(text)}; {hint}")
        return kind == "superscript" or text in (")", DEGREES)

    def angle(self, number: Token) -> Term:
        """The number that was just read, as degrees."""
        if number.kind != "number":
            raise InputError("an operator is missing, or deg follows no number; write radians(x)")
        if DEGREES in self.scope.terms:
            product, angle = f"{number.text}*deg", f"radians({number.text})"
            raise InputError(f"deg is a name here too, so write either {product} or {angle}")
        before = self.formula[max(number.position - _LOOK_BACK, 0) : number.position]
        if _NUMBER_OVER.search(plain(before)):
            raise InputError("deg is ambiguous here; write radians(45/2), or 45/(2deg)")
        (count,) = self.taken(1)
        self.opposites[radians(count)] = radians(self.scope.builder.constant(-decimal(number.text)))
        return radians(count)

    def foreign_number(self, number: Token, token: Token) -> str | None:
        """Why a number such as 1j cannot be read, unless it may be a product, as 2j of a name j."""
        name = canonical(token.text)
        if name in self.scope.terms or name in self.scope.withheld:
            return None
        return refusals.for_number(plain(self.formula)[number.position :])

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
            return self.scope.builder.pi()
        if name in self.scope.terms:
            return self.scope.terms[name]
        if name in self.scope.withheld:
            raise InputError(self.scope.withheld[name])
        if name in SPELLINGS:
            raise InputError(f"{name!r} is a function; write {name}(x), or {name}(x)^2")
        following = self.formula[self.position + len(name) :][:1]
        hint = {".": refusals.DOTTED, "[": refusals.NO_ARRAYS}.get(following) or HINTS.get(name)
        if not hint:
            hint = advice(name, ["pi", *self.scope.terms])
            hint += f" (the function is written {name}(…))" * (name in ARGUMENTS)
        raise InputError(f"unknown name {quoted(name)}; {hint}")

    def function(self, name: str) -> str:
        if name in ARGUMENTS:
            return name
        if name in self.scope.terms or name in PI:
            raise InputError(f"{name!r} is no function; to multiply, write {name}*(…)")
        hint = refusals.UNKNOWN_FUNCTIONS.get(name.lower()) or advice(name, ARGUMENTS)
        hint = refusals.OFFERED if hint.startswith("choose") else hint
        raise InputError(f"unknown function {quoted(name)}; {hint}")

    def push(self, op: str) -> None:
        nests = op == "pow" or op not in _PRECEDENCE
        depth = (self.pending[-1].depth if self.pending else 0) + nests
        if depth > quotas.NESTING:
            raise InputError(
                f"brackets, calls and powers may nest at most {quotas.NESTING} deep; "
                "name parts of the formula in [let]"
            )
        self.pending.append(_Pending(op, self.position, depth, self.in_condition))

    @property
    def in_condition(self) -> bool:
        """Whether a comparison here would belong to a `where`."""
        if not self.pending:
            return False
        last = self.pending[-1]
        return not last.commas if last.op == "where" else last.in_condition

    def taken(self, count: int) -> list[Term]:
        """The last few values, which must be numbers."""
        values = [self.values.pop() for _ in range(count)]
        terms = [value for value in reversed(values) if isinstance(value, Term)]
        if len(terms) < count:
            raise InputError(refusals.NOT_A_NUMBER)
        return terms

    def taken_condition(self, otherwise: str) -> Condition:
        if not isinstance(value := self.values.pop(), Condition):
            raise InputError(otherwise)
        return value

    def settle(self, precedence: int = 1) -> _Pending | None:
        """Applies the operators that bind at least so tightly, and gives what waits below them."""
        while self.pending and _PRECEDENCE.get(self.pending[-1].op, 0) >= precedence:
            self.values.append(self.operated(self.pending.pop().op))
        return self.pending[-1] if self.pending else None

    def operated(self, op: str) -> Term | Condition:
        if op in SIGNS:
            a, b = self.taken(2)
            return compared(a, op, b)
        if op in _CONNECTIVES:
            right, left = (self.taken_condition(f"{op!r} joins comparisons") for _ in range(2))
            return left & right if op == "and" else left | right
        operands = self.taken(1 if op == "neg" else 2)
        if op == "neg" and operands[0] in self.opposites:
            return self.opposites[operands[0]]
        return self.scope.builder.apply(op, *operands)

    def close(self) -> None:
        if not (call := self.settle()):
            raise InputError("this bracket was never opened")
        self.pending.pop()
        if call.op == "(":
            return
        self.position, count, arity = call.position, len(call.commas) + 1, ARGUMENTS[call.op]
        variadic = SPELLINGS.get(call.op, call.op) in _VARIADIC
        around = [self.formula[comma - 1 : comma + 2] for comma in call.commas]
        decimal_comma = any(text[::2].isdigit() for text in around)
        if count < arity or (count > arity and not variadic):
            wanted = f"{arity}{' or more' * variadic} argument{'s' * (arity > 1)}"
            hints = [refusals.MISCOUNTED.get(call.op, ""), DECIMAL_COMMA * decimal_comma]
            cause = f"{call.op} takes {wanted}, not {count}"
            raise InputError("; ".join(filter(None, [cause, *hints])))
        if decimal_comma and any(text[-1].isspace() for text in around):
            raise InputError(f"a comma is ambiguous: put a space after it, or {DECIMAL_COMMA}")
        if call.op == "where":
            branches = self.taken(2)
            value = self.taken_condition(refusals.NO_CONDITION).choose(*branches)
        elif variadic:
            value = reduce(partial(called, call.op), self.taken(count))
        else:
            value = called(call.op, *self.taken(count))
        self.values.append(value)

    def compare(self, sign: str) -> None:
        if self.in_condition:
            self.test(sign)
        elif _BRANCHING.search(self.formula):
            raise InputError(f"unexpected {sign!r}; {refusals.BRANCH}")
        elif self.comparing:
            self.constrain(sign)
        else:
            raise InputError(
                f"unexpected {sign!r}; only [constraints] and where compare values: "
                f"{refusals.BRANCH}"
            )

    def test(self, sign: str) -> None:
        """A comparison in a condition. a < b < c is read as a < b and b < c."""
        before = self.settle(_PRECEDENCE["add"])
        if before and before.op in SIGNS:
            middle = self.values[-1]
            self.settle(_PRECEDENCE["and"])
            self.push("and")
            self.values.append(middle)
        self.push(sign)

    def connect(self, token: Token) -> None:
        op = _CONNECTIVES[token.text]
        if not self.in_condition:
            hint = refusals.for_joining(token.text) if self.comparing else refusals.BRANCH
            if token.text == "|" and not self.comparisons and self.formula.count("|") > 1:
                hint = HINTS["|"]
            raise InputError(f"unexpected {token.text!r}; {hint}")
        self.settle(_PRECEDENCE[op])
        self.push(op)
        if token.kind == "call":  # as in and (x > 0)
            self.push("(")

    def constrain(self, sign: str) -> None:
        if sign == "!=":
            raise InputError(f"unexpected '!='; {HINTS[sign]}")
        if self.settle():
            hint = refusals.for_joining(self.formula)
            raise InputError(f"a constraint cannot be inside brackets; {hint}")
        if sign in ("<", ">"):
            raise InputError(refusals.STRICT)
        if len(self.comparisons) == quotas.OUTPUTS:
            raise InputError(f"a problem may have at most {quotas.OUTPUTS} outputs and constraints")
        self.comparisons.append(sign)


def _unexpected(token: Token, expectation: str) -> InputError:
    return InputError(f"unexpected {quoted(token.text)}; {HINTS.get(token.text, expectation)}")
